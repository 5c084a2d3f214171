//! One row of a text file or a sheet, split into cells but not yet understood.

use std::borrow::Cow;

use crate::data::cell::{self, Numeral};
use crate::data::dates;
use crate::diagnostic::Result;

/// The rows of a file that are not empty. A clone walks them again, so none need be stored.
pub trait Records<'a>: Iterator<Item = Result<Record<'a>>> + Clone {}

impl<'a, I: Iterator<Item = Result<Record<'a>>> + Clone> Records<'a> for I {}

#[derive(Clone, Debug)]
pub struct Record<'a> {
    /// As an editor or a spreadsheet counts it.
    pub row: u32,
    /// Past `row` if a quoted cell holds line ends.
    pub last_row: u32,
    pub cells: Vec<Cell<'a>>,
}

impl Record<'_> {
    pub fn filled(&self) -> impl Iterator<Item = (usize, &Cell<'_>)> + Clone {
        self.cells
            .iter()
            .enumerate()
            .filter(|(_, cell)| !cell.text.is_empty())
    }

    pub fn filled_count(&self) -> usize {
        self.filled().count()
    }

    /// The number of cells up to the last that is filled.
    pub fn width(&self) -> usize {
        let last = self.cells.iter().rposition(|cell| !cell.text.is_empty());
        last.map_or(0, |index| index + 1)
    }

    pub fn first_text(&self) -> &str {
        self.filled().next().map_or("", |(_, cell)| &cell.text)
    }

    /// Whether it opens with `#`, other than as a spreadsheet's `#N/A` does.
    pub fn is_commented(&self) -> bool {
        self.cells.first().is_some_and(|cell| {
            cell.form == Form::Bare && cell.text.starts_with('#') && !cell::is_no_value(&cell.text)
        })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Cell<'a> {
    pub text: Cow<'a, str>,
    pub form: Form,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Form {
    #[default]
    Bare,
    Quoted,
    /// Behind an apostrophe, and so text whatever it looks like.
    Literal,
    /// A number that a spreadsheet holds as one, and so has no decimal mark to doubt.
    Number(f64),
}

impl<'a> Cell<'a> {
    pub fn new(text: Cow<'a, str>, form: Form) -> Self {
        let literal = text.strip_prefix('\'').is_some_and(cell::needs_apostrophe);

        let form = if literal { Form::Literal } else { form };
        let text = match text {
            whole if literal => whole,
            Cow::Borrowed(text) => cell::as_typed(cell::trim(text)),
            Cow::Owned(text) => cell::as_typed(cell::trim(&text)).into_owned().into(),
        };
        Self { text, form }
    }

    /// The text that the cell stands for.
    pub fn content(&self) -> &str {
        &self.text[usize::from(self.form == Form::Literal)..]
    }

    pub fn numeral(&self) -> Option<Numeral> {
        match self.form {
            Form::Number(x) => Some(Numeral::Plain(x)),
            _ => Numeral::parse(&self.text),
        }
    }

    /// Whether it is a number or a date.
    pub fn is_value(&self) -> bool {
        self.numeral().is_some() || dates::is_date(&self.text)
    }

    pub fn is_word(&self) -> bool {
        !self.is_value() && !cell::is_no_value(&self.text)
    }
}
