//! Script text, and places in it.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

/// One script, REPL entry or library file.
#[derive(Debug)]
pub struct Source {
    /// The name that messages use.
    pub name: String,
    /// The folder that paths in this text are relative to.
    pub folder: PathBuf,
    pub text: String,
}

/// A range of bytes in a source. It keeps the source alive, so an error can always quote it.
#[derive(Clone)]
pub struct Span {
    pub source: Arc<Source>,
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn text(&self) -> &str {
        self.source.text.get(self.start..self.end).unwrap_or("")
    }

    /// The line on which the span starts, counted from 1.
    pub fn line(&self) -> usize {
        let before = self.source.text.bytes().take(self.start);
        1 + before.filter(|&byte| byte == b'\n').count()
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.source.name, self.line())
    }
}
