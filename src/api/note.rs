//! Notes and warnings, as callers get them.

use std::fmt;

use crate::diagnostic::{self, Level};

/// Something to know about a result. It displays as `note: ...` or `warning: ...`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note(pub(super) diagnostic::Note);

impl Note {
    /// Whether the result may mislead. Otherwise it stands, and this only adds to it.
    pub fn is_warning(&self) -> bool {
        self.0.level == Level::Warning
    }

    /// What there is to know, in the modeller's words.
    pub fn message(&self) -> &str {
        &self.0.message
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.0.level.word(), self.message())
    }
}
