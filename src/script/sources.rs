//! Getting the text of a script.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::limits::{self, SCRIPT_BYTES};
use crate::data;
use crate::diagnostic::{Error, Result, Source, codes};

/// A file that a run has opened or tried to open, as it then was.
#[derive(Clone)]
pub struct Input {
    pub path: PathBuf,
    /// Its time of change and its length; `None` if it was not there.
    stamp: Option<(SystemTime, u64)>,
}

impl Input {
    pub fn now(path: &Path) -> Self {
        let facts = path.metadata().ok();
        Self {
            path: path.to_owned(),
            stamp: facts.and_then(|facts| Some((facts.modified().ok()?, facts.len()))),
        }
    }

    pub fn has_changed(&self) -> bool {
        Self::now(&self.path).stamp != self.stamp
    }
}

/// A script file, in whatever encoding it was saved.
pub fn file(path: &Path) -> Result<Arc<Source>> {
    let mut bytes = Vec::new();
    let read =
        File::open(path).and_then(|file| file.take(SCRIPT_BYTES + 1).read_to_end(&mut bytes));
    read.map_err(|fault| cannot_open(path, &fault))?;
    if bytes.len() as u64 > SCRIPT_BYTES {
        let message = format!(
            "{} is over {} MB, too large for a script",
            path.display(),
            SCRIPT_BYTES / 1_000_000
        );
        return Err(limits::exceeded(
            message,
            "keep data in a CSV file, and open it with `read`",
        ));
    }
    let folder = path.parent().unwrap_or(Path::new("")).to_owned();
    Ok(source(
        path.display().to_string(),
        folder,
        &data::decode(&bytes, None)?,
    ))
}

/// Text that was typed, whose paths are relative to the working folder.
pub fn typed(name: &str, text: &str) -> Arc<Source> {
    source(name.to_owned(), PathBuf::new(), text)
}

fn source(name: String, folder: PathBuf, text: &str) -> Arc<Source> {
    let text = text
        .replace("\r\n", "\n")
        .replace(['\r', '\u{2028}', '\u{2029}'], "\n");
    Arc::new(Source { name, folder, text })
}

fn cannot_open(path: &Path, fault: &io::Error) -> Error {
    let (cause, help) = match fault.kind() {
        io::ErrorKind::NotFound => (
            "there is no such file".to_owned(),
            "check its name and its folder",
        ),
        _ if path.is_dir() => ("it is a folder".to_owned(), "name a .sfm file in it"),
        _ => (fault.to_string(), "check that you may read it"),
    };
    Error::new(
        &codes::BAD_USE,
        format!("cannot open the script {}: {cause}", path.display()),
        help,
    )
}
