//! What is typed or pasted, cut into commands and code.

use crate::diagnostic::{Error, codes};
use crate::script::Session;

pub fn is_command(text: &str) -> bool {
    text.trim_start().starts_with(':')
}

/// Each command alone, and the stretches of code between them.
pub fn entries(text: &str) -> Vec<&str> {
    let lines: Vec<&str> = text.split_inclusive('\n').collect();
    let mut rest = text;
    let stretch = |lines: &[&str]| {
        let entry;
        (entry, rest) = rest.split_at(lines.iter().map(|line| line.len()).sum());
        entry.trim_end()
    };
    let stretches = lines.chunk_by(|a, b| !is_command(a) && !is_command(b));
    let entries = stretches.map(stretch);
    entries.filter(|entry| !entry.is_empty()).collect()
}

pub fn is_incomplete(text: &str) -> bool {
    let last = entries(text).pop();
    last.is_some_and(|entry| !is_command(entry) && Session::is_incomplete(entry))
}

pub fn cannot_read(fault: impl std::fmt::Display) -> Error {
    let message = format!("cannot read what is typed: {fault}");
    let help = "put the script in a file, and use `sfm run FILE`";
    Error::new(&codes::CANNOT_READ, message, help)
}
