//! Whether a column holds numbers or text, and with which decimal mark. A cell such as 1,250 is
//! settled by its own column, then by the other columns, then by the separator.

use super::Reader;
use super::record::{Cell, Form};
use super::split::Separator;
use crate::data::cell::{self, Decimal, Example, Marks, Numeral, quoted};
use crate::diagnostic::{Error, Result, codes};

#[derive(Clone, Copy)]
pub enum Kind {
    Numbers(Decimal),
    Texts,
}

/// What has been seen in one column.
#[derive(Default)]
pub struct Survey {
    pub filled: bool,
    has_word: bool,
    has_plain: bool,
    marks: Marks,
}

impl Survey {
    pub fn add(&mut self, cell: &Cell, row: u32, reader: &Reader) {
        self.filled |= !cell.text.is_empty();
        if self.has_word || reader.options.missing.matches(&cell.text) {
            return;
        }
        match cell.numeral() {
            Some(Numeral::Plain(_)) if is_long_code(cell) => self.has_word = true,
            Some(Numeral::Plain(_)) => self.has_plain = true,
            Some(numeral) => self.marks.add(numeral, row as usize, &cell.text),
            None => self.has_word = !cell::is_no_value(&cell.text),
        }
    }

    fn is_text(&self) -> bool {
        self.has_word || (self.marks.point.is_some() && self.marks.comma.is_some())
    }
}

/// As numbers, two tags of so many digits could become the same.
fn is_long_code(cell: &Cell) -> bool {
    let stored_as_number = matches!(cell.form, Form::Number(_));
    !stored_as_number && cell.text.len() > 15 && cell.text.bytes().all(|byte| byte.is_ascii_digit())
}

pub fn kinds(surveys: &[Survey], names: &[String], reader: &mut Reader) -> Result<Vec<Kind>> {
    let numeric = surveys.iter().filter(|survey| !survey.is_text());
    let mut proven = numeric.filter_map(|survey| survey.marks.proven());
    let elsewhere = proven
        .next()
        .filter(|&first| proven.all(|other| other == first));
    let kind = |(survey, name): (&Survey, &String)| {
        if survey.is_text() {
            return Ok(Kind::Texts);
        }
        let decimal = match (reader.options.decimal, &survey.marks.ambiguous) {
            (Some(given), _) => check_given(given, &survey.marks, name, reader)?,
            (None, Some((mark, example))) => settle(survey, *mark, example, elsewhere, reader)?,
            (None, None) => {
                note_lone_commas(survey, reader);
                survey.marks.proven().unwrap_or(Decimal::Point)
            }
        };
        Ok(Kind::Numbers(decimal))
    };
    surveys.iter().zip(names).map(kind).collect()
}

/// One column under its name looks just like two under a title, if every row has a comma.
fn note_lone_commas(survey: &Survey, reader: &mut Reader) {
    let detected = reader.separator == Some(Separator::None) && reader.options.separator.is_none();
    if let Some(Example { row, text }) = survey
        .marks
        .comma
        .as_ref()
        .filter(|_| detected && !survey.has_plain)
    {
        let text = quoted(text);
        reader.note(format!(
            "{text} in row {row} was read as one number; if it is two, give separator = \",\""
        ));
    }
}

/// A column may have the other mark than the one given, so long as none of its cells is in doubt.
fn check_given(given: Decimal, marks: &Marks, name: &str, reader: &Reader) -> Result<Decimal> {
    let contrary = match given {
        Decimal::Point => &marks.comma,
        Decimal::Comma => &marks.point,
    };
    match (contrary, &marks.ambiguous) {
        (Some(Example { row, text }), Some(_)) => Err(Error::new(
            &codes::BAD_FILE,
            format!(
                "{} does not have the decimal mark that was given (row {row} of {}, column `{name}`)",
                quoted(text),
                reader.file
            ),
            "correct the cell, or leave `decimal` out",
        )),
        _ => Ok(marks.proven().unwrap_or(given)),
    }
}

/// The decimal mark of a column in which `example` could be read in two ways.
fn settle(
    survey: &Survey,
    mark: Decimal,
    example: &Example,
    elsewhere: Option<Decimal>,
    reader: &mut Reader,
) -> Result<Decimal> {
    let (text, row) = (quoted(&example.text), example.row);
    let between_commas = reader.separator == Some(Separator::COMMA);
    let customary = (between_commas && mark == Decimal::Point).then_some(mark);
    let shown = survey.marks.proven().or(customary).or(elsewhere);
    let likely = match (reader.separator, mark) {
        (Some(Separator::SEMICOLON), Decimal::Point) => None,
        (Some(Separator::SEMICOLON), Decimal::Comma) | (_, Decimal::Point) => Some(mark),
        (_, Decimal::Comma) => (between_commas && survey.has_plain).then_some(Decimal::Point),
    };
    let Some(decimal) = shown.or(likely) else {
        return Err(Error::new(
            &codes::AMBIGUOUS_FILE,
            format!(
                "{text} in row {row} of {} could be a whole number or have three decimals",
                reader.file
            ),
            "tell read the file's decimal mark: decimal = \".\" or decimal = \",\"",
        ));
    };
    // Whole numbers beside it are what a column with thousands marks would have.
    let doubtful = shown.is_none() && (survey.has_plain || mark == Decimal::Comma);
    if decimal != mark || doubtful {
        let value = Numeral::parse(&example.text).and_then(|numeral| numeral.value(decimal));
        let value = value.map(cell::exact).unwrap_or_default();
        let other = if decimal == Decimal::Point { ',' } else { '.' };
        reader.note(format!(
            "{text} in row {row} was read as {value}; if that is wrong, give decimal = \"{other}\""
        ));
    }
    Ok(decimal)
}
