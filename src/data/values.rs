//! A list of numbers given to a function, with enough of its past to say where a bad one is.

use std::sync::Arc;

use super::cell::{self, Decimal, Marks, Numeral, quoted};
use super::origin::place;
use super::{Column, Origin, Texts};
use crate::diagnostic::{Error, Result, codes};

#[derive(Clone, Debug)]
pub struct Values {
    /// The argument that they were given as.
    pub name: &'static str,
    pub numbers: Arc<[f64]>,
    pub origin: Option<Origin>,
}

impl Values {
    /// Text will do if all of it reads as numbers, as it does once a stray word is filtered out.
    pub fn new(name: &'static str, column: Column, origin: Option<Origin>) -> Result<Self> {
        let numbers = match column {
            Column::Numbers(numbers) => numbers,
            Column::Texts(texts) => numbers_in(&texts, name, origin.as_ref())?,
        };
        Ok(Self {
            name,
            numbers,
            origin,
        })
    }

    /// The name that the user knows them by: that of their column, if they have one.
    pub(super) fn title(&self) -> &str {
        self.origin
            .as_ref()
            .map_or(self.name, |origin| &origin.column)
    }

    /// One number for every row, in place of a list that was not given.
    pub(super) fn all(name: &'static str, x: f64) -> Self {
        Self {
            name,
            numbers: [x].into(),
            origin: None,
        }
    }

    pub(super) fn place(&self, index: usize) -> String {
        place(self.name, self.origin.as_ref(), index)
    }
}

/// The numbers that `texts` spell, or an error at the first cell that is not one.
fn numbers_in(texts: &Texts, name: &str, origin: Option<&Origin>) -> Result<Arc<[f64]>> {
    let fault = |index: usize, text: &str, what: &str, help: String| {
        let message = format!("{} {what} ({})", quoted(text), place(name, origin, index));
        Error::new(&codes::STRAY_WORD, message, help)
    };
    let cells = texts
        .iter()
        .map(|text| text.as_deref().map_or("", cell::trim));
    let mut marks = Marks::default();
    for (index, text) in cells.clone().enumerate() {
        match Numeral::parse(text) {
            Some(numeral) => marks.add(numeral, index, text),
            None if cell::is_no_value(text) => {}
            None => return Err(fault(index, text, "is not a number", help_for_word(text))),
        }
    }
    if let (Some(point), Some(comma)) = (&marks.point, &marks.comma) {
        let (usual, odd) = if point.row < comma.row {
            (point, comma)
        } else {
            (comma, point)
        };
        let what = format!(
            "has another decimal mark than {} above it",
            quoted(&usual.text)
        );
        let help = "write all the numbers of a column with the same decimal mark";
        return Err(fault(odd.row, &odd.text, &what, help.to_owned()));
    }
    if let (None, Some((_, cell))) = (marks.proven(), &marks.ambiguous) {
        let help =
            "name the words of this column in read's `missing`, so that it is read as numbers";
        return Err(fault(
            cell.row,
            &cell.text,
            "is text, and could be either of two numbers",
            help.to_owned(),
        ));
    }
    let decimal = marks.proven().unwrap_or(Decimal::Point);
    let number = |text| Numeral::parse(text).and_then(|numeral| numeral.value(decimal));
    Ok(cells.map(|text| number(text).unwrap_or(f64::NAN)).collect())
}

fn help_for_word(text: &str) -> String {
    if super::dates::is_date(text) {
        return "turn dates into numbers with days(...) or years(...)".to_owned();
    }
    let word = quoted(text);
    format!("correct it or, if it stands for a missing value, say so: read(..., missing = {word})")
}
