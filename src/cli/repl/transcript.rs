//! The entries that succeeded, as a script for `:save`.
//!
//! Two things would not mean the same in a file. `_` is the REPL's own, so each value that it was
//! used for gets a `let`. And paths start from a script's folder, so they are led from there.

use std::path::{self, Component, Path, PathBuf};
use std::sync::Arc;

use crate::cli::settings::Edit;
use crate::diagnostic::{Source, Span};
use crate::script::{LAST_VALUE, Session};
use crate::syntax::tokens::{Token, quote, tokens};

#[derive(Default)]
pub struct Transcript {
    entries: Vec<Entry>,
    /// The statement whose value `_` now is, with the place of its entry, until it gets a `let`.
    unnamed: Option<(usize, Span)>,
}

struct Entry {
    source: Arc<Source>,
    edits: Vec<Edit>,
}

impl Transcript {
    /// `shown` holds the statements that showed a value, in order.
    pub fn add(&mut self, source: &Arc<Source>, edits: Vec<Edit>, shown: Vec<Span>) {
        let (place, mut shown) = (self.entries.len(), shown.into_iter().peekable());
        self.entries.push(Entry {
            source: source.clone(),
            edits,
        });
        for mention in tokens(&source.text).filter(|token| token.text == LAST_VALUE) {
            while let Some(earlier) = shown.next_if(|earlier| earlier.end <= mention.start) {
                self.unnamed = Some((place, earlier));
            }
            self.name_last_value();
        }
        if let Some(last) = shown.last() {
            self.unnamed = Some((place, last));
        }
    }

    fn name_last_value(&mut self) {
        let Some((place, statement)) = self.unnamed.take() else {
            return;
        };
        let inside = tokens(statement.text()).filter(|token| token.is_code());
        let end = statement.start + inside.last().map_or(0, |token| token.range().end);
        let start = statement.start;
        self.entries[place].edits.extend([
            (start..start, format!("let {LAST_VALUE} = ")),
            (end..end, format!("; {LAST_VALUE}")),
        ]);
    }

    /// The script to save at `path`.
    pub fn script_at(&self, path: &Path, session: &Session) -> String {
        let home = resolved(path.parent().unwrap_or(Path::new("")));
        let text = |entry: &Entry| {
            let (text, folder) = (entry.edited(), &entry.source.folder);
            let moved = |token: Token| {
                let name = token
                    .quoted()
                    .filter(|name| Path::new(name).is_relative())?;
                let file = folder.join(&name);
                let is_path = session.has_input(&file) || name.contains('.') && file.is_file();
                is_path.then(|| quote(&route(&home, &resolved(folder).join(name))))
            };
            let keeps_paths = resolved(folder) == home;
            let piece = |token: Token| match keeps_paths {
                false if let Some(path) = moved(token) => path,
                _ => token.text.to_owned(),
            };
            let text: String = tokens(&text).map(piece).collect();
            format!("{}\n", text.trim_end())
        };
        self.entries.iter().map(text).collect()
    }
}

impl Entry {
    fn edited(&self) -> String {
        let (mut text, mut edits) = (self.source.text.clone(), self.edits.clone());
        edits.sort_by_key(|(range, _)| range.start);
        for (range, new) in edits.into_iter().rev() {
            text.replace_range(range, &new);
        }
        text
    }
}

fn resolved(folder: &Path) -> PathBuf {
    let folder = Path::new(".").join(folder);
    let whole = folder.canonicalize().or_else(|_| path::absolute(&folder));
    whole.unwrap_or(folder)
}

/// The way from a folder to a file, both given in full.
fn route(folder: &Path, file: &Path) -> String {
    let pairs = folder.components().zip(file.components());
    let shared = pairs.take_while(|(a, b)| a == b).count();
    if shared == 0 {
        return file.display().to_string();
    }
    let up = folder
        .components()
        .skip(shared)
        .map(|_| Component::ParentDir);
    let steps = up.chain(file.components().skip(shared));
    let steps: Vec<_> = steps
        .map(|step| step.as_os_str().to_string_lossy())
        .collect();
    steps.join("/")
}
