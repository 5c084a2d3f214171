//! The script's file: following it on the disk, and saving to it without losing anyone's work.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use serde_json::{Value as Json, json};

use crate::data::write_atomically;
use crate::diagnostic::{Error, Result, codes};
use crate::script::files::Input;
use crate::script::sources;
use crate::serve::{Outbox, Request};
use crate::sync::locked;

pub struct Document {
    state: Mutex<State>,
    outbox: Outbox,
}

#[derive(Default)]
struct State {
    path: Option<PathBuf>,
    /// The file as the page last heard of it.
    told: Option<Input>,
    /// The file at the last look. An editor may save in several steps, so a change is told only
    /// once two looks agree.
    seen: Option<Input>,
}

impl Document {
    pub fn new(path: Option<&Path>, outbox: Outbox) -> Self {
        let state = State {
            path: path.map(Path::to_owned),
            told: None,
            seen: path.map(Input::now),
        };
        let state = Mutex::new(state);
        Self { state, outbox }
    }

    pub fn tell_of_change(&self) {
        let mut state = self.state();
        let Some(path) = state.path.clone() else {
            return;
        };
        let last = state.seen.replace(Input::now(&path));
        let is_still = last.is_some_and(|last| !last.has_changed());
        if is_still && state.told.as_ref().is_none_or(Input::has_changed) {
            state.told = state.seen.clone();
            let mut message = whereabouts(&path);
            message["type"] = "document".into();
            match sources::file(&path) {
                Ok(source) => message["code"] = source.text.as_str().into(),
                Err(error) => message["fault"] = error.message().into(),
            }
            (self.outbox)(&message);
        }
    }

    /// The page has turned to a script that has no file.
    pub fn leave(&self) {
        *self.state() = State::default();
    }

    /// With a `name`, it makes a new file in the `folder`. Without, it replaces the script's own,
    /// provided that this still holds the text `base`.
    pub fn save(&self, request: &Request) -> Result<Json> {
        let (code, mut state) = (request.text("code")?, self.state());
        let path = match (request.optional_text("name")?, &state.path) {
            (Some(name), _) => create(&request.folder()?, name)?,
            (None, Some(path)) => {
                let base = request.text("base")?;
                if path.exists() && sources::file(path)?.text != base {
                    return Err(refusal(
                        format!("{} has been changed elsewhere", path.display()),
                        "save under another name, or take the file's version",
                    ));
                }
                path.clone()
            }
            (None, None) => return Err(refusal("the script has no file", "give it a name")),
        };
        let has_returns = fs::read(&path).is_ok_and(|old| old.contains(&b'\r'));
        let code = code.replace('\n', if has_returns { "\r\n" } else { "\n" });
        write_atomically(&path, code.as_bytes())?;
        // The next look tells the page what the file holds, in case another program wrote just then.
        let answer = whereabouts(&path);
        (state.path, state.told) = (Some(path), None);
        Ok(answer)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        locked(&self.state)
    }
}

/// Takes the name, unless a file has it.
fn create(folder: &Path, name: &str) -> Result<PathBuf> {
    let stem = name.trim().trim_end_matches(".sfm");
    if stem.is_empty() || stem.contains(['/', '\\', ':']) {
        let message = format!("a script cannot be called \"{name}\"");
        return Err(refusal(
            message,
            "give a name with no folder, such as snails.sfm",
        ));
    }
    let path = folder.join(format!("{stem}.sfm"));
    match File::create_new(&path) {
        Ok(_) => Ok(path),
        Err(_) if path.exists() => Err(refusal(
            format!("there is a file called {stem}.sfm already"),
            "choose another name",
        )),
        Err(fault) => Err(refusal(
            format!("cannot save {}: {}", path.display(), fault.kind()),
            "choose another name, or start the lab in a folder where you may write",
        )),
    }
}

fn whereabouts(path: &Path) -> Json {
    let name = path.file_name().unwrap_or_default();
    let folder = path.parent().unwrap_or(Path::new(""));
    json!({ "name": name.to_string_lossy(), "folder": folder.to_string_lossy() })
}

fn refusal(message: impl Into<String>, help: &str) -> Error {
    Error::new(&codes::CANNOT_SAVE, message, help)
}
