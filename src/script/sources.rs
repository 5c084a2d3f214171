//! Getting the text of a script.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::limits::{self, SCRIPT_BYTES};
use crate::data;
use crate::diagnostic::{Error, Result, Source, codes};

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
    Ok(at(path, &data::decode(&bytes, None)?))
}

/// The script at `path`, were this its text.
pub fn at(path: &Path, text: &str) -> Arc<Source> {
    let folder = path.parent().unwrap_or(Path::new("")).to_owned();
    source(path.display().to_string(), folder, text)
}

/// Text that was typed, whose paths are relative to the working folder.
pub fn typed(name: &str, text: &str) -> Arc<Source> {
    source(name.to_owned(), PathBuf::new(), text)
}

pub fn source(name: String, folder: PathBuf, text: &str) -> Arc<Source> {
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
