//! `sfm new`, which copies a built-in example and its data to the working folder.

use super::errors::bad_usage;
use std::fs;
use std::path::Path;

use crate::data::write_atomically;
use crate::diagnostic::wording::suggestion;
use crate::diagnostic::wording::{listed, nearest};
use crate::diagnostic::{Error, Result, codes};
use crate::output::text::aligned;
use crate::syntax::tokens::tokens;

/// A path within `examples/`, and the bytes there.
type File = (&'static str, &'static [u8]);

static FILES: &[File] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

fn scripts() -> impl Iterator<Item = (&'static str, File)> {
    let beside_the_data = FILES.iter().filter(|(path, _)| !path.contains('/'));
    beside_the_data.filter_map(|&file| Some((file.0.strip_suffix(".sfm")?, file)))
}

pub struct Example {
    pub name: &'static str,
    /// Its first comment.
    pub summary: String,
    pub code: String,
    /// The other files that it needs.
    pub files: Vec<File>,
}

pub fn all() -> impl Iterator<Item = Example> {
    scripts().map(|(name, script)| {
        let code = String::from_utf8_lossy(script.1).into_owned();
        let comment = code.lines().find(|line| line.starts_with('#'));
        let summary = comment.unwrap_or_default().trim_start_matches('#').trim();
        Example {
            name,
            summary: summary.to_owned(),
            files: with_all_it_needs(script).split_off(1),
            code,
        }
    })
}

pub fn index() -> String {
    let rows = all().map(|example| vec![example.name.to_owned(), example.summary]);
    aligned(&rows.collect::<Vec<_>>())
        + "\n\n`sfm new NAME` copies one to this folder, with its data."
}

/// Writes nothing if any file is in the way, and says what it did.
pub fn copy(name: &str) -> Result<String> {
    let script = find(name.strip_suffix(".sfm").unwrap_or(name))?;
    let mut absent = Vec::new();
    for (path, bytes) in with_all_it_needs(script) {
        if fs::symlink_metadata(path).is_err() {
            absent.push((path, bytes));
        } else if path == script.0 || fs::read(path).ok().as_deref() != Some(bytes) {
            let message = format!("{path} is already here, and `sfm new` overwrites nothing");
            let help = "rename that file, or run this in another folder";
            return Err(Error::new(&codes::CANNOT_SAVE, message, help));
        }
    }
    // The script goes last, so that it is never here without its data.
    for (path, bytes) in absent.iter().rev() {
        // If the folder cannot be made, writing in it gives the error.
        let _ = Path::new(path).parent().map(fs::create_dir_all);
        write_atomically(Path::new(path), bytes)?;
    }
    let written = listed(absent.iter().map(|(path, _)| path));
    Ok(format!("Wrote {written}. To run it: sfm run {}", script.0))
}

fn find(name: &str) -> Result<File> {
    let found = scripts().find(|(known, _)| *known == name);
    found.map(|(_, file)| file).ok_or_else(|| {
        let guess = suggestion(nearest(name, scripts().map(|(known, _)| known as &str)));
        bad_usage(
            format!("there is no example `{name}`"),
            format!("{guess}`sfm new` lists them all"),
        )
    })
}

/// The script, the files that it names, and those that they name.
fn with_all_it_needs(script: File) -> Vec<File> {
    let (mut needed, mut next) = (vec![script], 0);
    while let Some(&(path, bytes)) = needed.get(next) {
        next += 1;
        if !path.ends_with(".sfm") {
            continue;
        }
        let text = String::from_utf8_lossy(bytes);
        for named in tokens(&text).filter_map(|token| token.quoted()) {
            let is_new = needed.iter().all(|(path, _)| *path != named);
            needed.extend(FILES.iter().find(|(path, _)| is_new && *path == named));
        }
    }
    needed
}
