//! Finding the separator: split the top of the file in each way, and see which way leaves the
//! most digits inside whole numbers and dates.

use super::ReadOptions;
use super::record::{Cell, Form, Record};
use super::split::{Lines, Separator};
use crate::data::cell::{Decimal, quoted};
use crate::diagnostic::{Error, Result, codes};

const SAMPLE_ROWS: usize = 500;
const SAMPLE_BYTES: usize = 1 << 20;

pub fn detect(lines: Lines, options: &ReadOptions) -> Result<Separator> {
    let rest = &lines.rest[..lines.rest.floor_char_boundary(SAMPLE_BYTES)];
    let trial = |separator| Trial::new(Lines { rest, ..lines }, separator);
    let whole = trial(Separator::None);
    // Of equals the last wins, and commas are the likeliest to be there for another reason.
    let signs = [b',', b'|', b';', b'\t'].map(|sign| trial(Separator::Sign(sign)));
    if let Some(trial) = signs.iter().find(|trial| trial.has_quoted_header()) {
        return Ok(trial.separator);
    }
    let splitting = signs.iter().filter(|trial| trial.split_rows() > 0);
    let sign = splitting.max_by_key(|trial| (trial.digits, trial.split_rows()));
    let rival = sign
        .filter(|sign| sign.digits >= whole.digits)
        .unwrap_or(&whole);

    let spaces = [2, 1].map(|least| trial(Separator::Spaces(least)));
    let spaces = spaces
        .iter()
        .max_by_key(|trial| (trial.regular_rows(), trial.digits));
    if let Some(spaces) = spaces.filter(|spaces| spaces.beats(rival)) {
        return Ok(spaces.separator);
    }
    if rival.separator == Separator::COMMA && whole.is_mostly_values() {
        return comma_or_one_column(&whole.records, lines.file, options);
    }
    Ok(rival.separator)
}

struct Trial<'a> {
    separator: Separator,
    records: Vec<Record<'a>>,
    /// The digits that ended up in numbers and dates.
    digits: usize,
}

impl<'a> Trial<'a> {
    fn new(lines: Lines<'a>, separator: Separator) -> Self {
        let records = lines
            .split(separator)
            .map_while(Result::ok)
            .take(SAMPLE_ROWS);
        let mut records: Vec<Record> = records.collect();
        if records
            .iter()
            .filter(|record| !record.is_commented())
            .count()
            > 1
        {
            records.retain(|record| !record.is_commented());
        }
        let intact = records
            .iter()
            .filter(|record| !record.cells.iter().any(is_torn_quote));
        let cells = intact.flat_map(|record| &record.cells);
        let values = cells.filter(|cell| cell.is_value());
        let digits = values
            .flat_map(|cell| cell.text.bytes())
            .filter(u8::is_ascii_digit)
            .count();
        Self {
            separator,
            records,
            digits,
        }
    }

    /// As R and `save` write it, which leaves no doubt.
    fn has_quoted_header(&self) -> bool {
        let is_quoted = |cell: &Cell| matches!(cell.form, Form::Quoted | Form::Literal);
        let first = self.records.first();
        first.is_some_and(|header| header.cells.len() > 1 && header.cells.iter().all(is_quoted))
    }

    fn split_widths(&self) -> impl Iterator<Item = usize> {
        let widths = self.records.iter().map(|record| record.cells.len());
        widths.filter(|&width| width > 1)
    }

    fn split_rows(&self) -> usize {
        self.split_widths().count()
    }

    /// How many rows split into the most common number of cells.
    fn regular_rows(&self) -> usize {
        let mut widths: Vec<usize> = self.split_widths().collect();
        widths.sort_unstable();
        let runs = widths.chunk_by(|a, b| a == b);
        runs.map(<[usize]>::len).max().unwrap_or(0)
    }

    fn is_mostly_values(&self) -> bool {
        let from_first = self
            .records
            .iter()
            .skip_while(|record| !record.cells[0].is_value());
        let (values, others): (Vec<_>, Vec<_>) =
            from_first.partition(|record| !record.cells[0].is_word());
        values.len() > others.len()
    }

    /// Spaces are in all kinds of text, so they must do clearly better than a sign.
    fn beats(&self, rival: &Trial) -> bool {
        let holds_sign = |cell: &Cell| {
            cell.form == Form::Bare && cell.text.contains([',', ';', '|']) && cell.is_word()
        };
        let torn = self
            .records
            .iter()
            .filter(|r| r.cells.iter().any(holds_sign))
            .count();
        let (regular, rivals) = (self.regular_rows(), rival.regular_rows());
        if self.digits <= rival.digits {
            // Columns lined up with runs of tabs.
            let all_regular = regular == self.records.len() && rivals < regular;
            return self.digits == rival.digits && rival.separator == Separator::TAB && all_regular;
        }
        let decimal_commas = rival.separator == Separator::COMMA && torn == 0;
        let widespread =
            2 * self.split_rows() > self.records.len() && 2 * torn < self.records.len();
        widespread && (regular > rivals || (regular == rivals && decimal_commas))
    }
}

/// A wrong separator misses the quotes round a cell, and may find numbers in the text between them.
fn is_torn_quote(cell: &Cell) -> bool {
    let opens = |pair: &[u8]| b",;|\t".contains(&pair[0]) && pair[1] == b'"';
    cell.form == Form::Bare
        && (cell.text.starts_with('"') || cell.text.as_bytes().windows(2).any(opens))
}

/// Lines such as `12,5` are one number or two, and only the header can tell.
fn comma_or_one_column(lines: &[Record], file: &str, options: &ReadOptions) -> Result<Separator> {
    let is_value = |line: &Record| line.cells[0].is_value();
    let has_comma =
        |line: &Record| line.cells[0].form == Form::Bare && line.first_text().contains(',');
    let (above, body) = lines.split_at(lines.iter().position(is_value).unwrap_or(0));
    let header = above.last().filter(|_| options.header != Some(false));
    let separates = match header {
        Some(header) if !has_comma(header) => Some(false),
        Some(header) if !header.first_text().contains(", ") => Some(true),
        _ if options.decimal == Some(Decimal::Comma) => Some(false),
        None if body.iter().all(has_comma) => Some(true),
        _ => None,
    };
    match (separates, body.iter().find(|line| has_comma(line))) {
        (Some(true), _) => Ok(Separator::COMMA),
        (Some(false), _) | (None, None) => Ok(Separator::None),
        (None, Some(line)) => Err(Error::new(
            &codes::AMBIGUOUS_FILE,
            format!(
                "{} in row {} of {file} could be one number or two",
                quoted(line.first_text()),
                line.row
            ),
            "give read separator = \",\" if it is two, or decimal = \",\" if it is one",
        )),
    }
}
