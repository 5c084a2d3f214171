//! What is known of the file being read, and what there is to say of it.

use super::ReadOptions;
use super::record::Cell;
use super::split::Separator;
use crate::diagnostic::Note;

/// The reading of one file.
pub struct Reader<'a> {
    pub file: String,
    pub options: &'a ReadOptions,
    /// A sheet has none.
    pub separator: Option<Separator>,
    /// Whether a workbook's day 0 is in 1904, as in old ones from a Mac.
    pub counts_from_1904: bool,
    pub notes: &'a mut Vec<Note>,
}

impl Reader<'_> {
    pub fn is_word(&self, cell: &Cell) -> bool {
        cell.is_word() && !self.options.missing.has_text(&cell.text)
    }

    pub fn note(&mut self, message: impl AsRef<str>) {
        self.notes
            .push(Note::info(format!("{}: {}", self.file, message.as_ref())));
    }

    pub fn warn(&mut self, message: String) {
        self.notes
            .push(Note::warning(format!("{}: {message}", self.file)));
    }
}
