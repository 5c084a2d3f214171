//! What the user says of a file.

use super::split::Separator;
use crate::data::cell::{self, Decimal, Numeral};

/// Whatever is left out is detected.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub header: Option<bool>,
    pub missing: Missing,
    pub sheet: Option<Sheet>,
    pub separator: Option<Separator>,
    pub decimal: Option<Decimal>,
    pub encoding: Option<String>,
    /// The number of rows above the table.
    pub skip: Option<usize>,
}

/// The user's own codes for a missing value.
#[derive(Clone, Debug, Default)]
pub struct Missing {
    numbers: Vec<f64>,
    texts: Vec<String>,
}

impl Missing {
    pub fn add_number(&mut self, code: f64) {
        self.numbers.push(code);
    }

    pub fn add_text(&mut self, code: &str) {
        let code = cell::trim(code);
        self.numbers.extend(unambiguous(code));
        self.texts.push(code.to_owned());
    }

    pub(super) fn has_text(&self, text: &str) -> bool {
        self.texts
            .iter()
            .any(|code| code.eq_ignore_ascii_case(text))
    }

    pub(in crate::data) fn matches(&self, text: &str) -> bool {
        let is_code = |x| self.has_number(x);
        self.has_text(text) || (!self.numbers.is_empty() && unambiguous(text).is_some_and(is_code))
    }

    pub(in crate::data) fn has_number(&self, x: f64) -> bool {
        self.numbers.contains(&x)
    }
}

fn unambiguous(text: &str) -> Option<f64> {
    match Numeral::parse(text)? {
        Numeral::Plain(x) | Numeral::Marked(_, x) => Some(x),
        Numeral::Ambiguous { .. } => None,
    }
}

/// Which sheet to read.
#[derive(Clone, Debug)]
pub enum Sheet {
    Named(String),
    /// Counted from 1. A workbook with too few sheets may have one of that name, such as 2019.
    Numbered(usize),
}
