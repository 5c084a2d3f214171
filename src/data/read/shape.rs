//! Telling titles, headers and units from data. The clue is a word standing over a column of
//! numbers or dates.

use super::Reader;
use super::record::{Cell, Form, Record};
use super::split::Separator;
use crate::data::cell::{is_among, quoted};
use crate::diagnostic::{Error, Result, codes};

pub const MOST_TITLES: usize = 50;

/// What the bulk of the rows look like.
pub struct Shape {
    /// The median number of filled cells.
    pub width: usize,
    /// For each column, whether it mostly holds numbers or dates.
    typed: Vec<bool>,
}

impl Shape {
    pub fn of(sample: &[Record], reader: &Reader) -> Self {
        let is_typed = |column: usize| {
            let cells = sample.iter().filter_map(|record| record.cells.get(column));
            let from_first = cells.skip_while(|cell| !cell.is_value());
            let values = from_first.clone().filter(|cell| cell.is_value()).count();
            values > 0 && values >= from_first.filter(|cell| reader.is_word(cell)).count()
        };
        let columns = sample.iter().map(Record::width).max().unwrap_or(0);
        let mut widths: Vec<usize> = sample.iter().map(Record::filled_count).collect();
        widths.sort_unstable();
        Self {
            width: widths.get(widths.len() / 2).copied().unwrap_or(0),
            typed: (0..columns).map(is_typed).collect(),
        }
    }

    pub fn is_typed(&self, column: usize) -> bool {
        self.typed.get(column) == Some(&true)
    }

    pub fn typed_cells<'r>(&self, record: &'r Record) -> impl Iterator<Item = &'r Cell<'r>> {
        let typed = record.filled().filter(|&(column, _)| self.is_typed(column));
        typed.map(|(_, cell)| cell)
    }

    /// How many values and how many words `record` has in the typed columns.
    pub fn tally(&self, record: &Record, reader: &Reader) -> (usize, usize) {
        let values = self.typed_cells(record).filter(|cell| cell.is_value());
        let words = self.typed_cells(record).filter(|cell| reader.is_word(cell));
        (values.count(), words.count())
    }

    /// Whether the first of `rows` stands above the table.
    pub fn is_title(&self, rows: &[Record], reader: &Reader) -> bool {
        let [row, next, ..] = rows else {
            return false;
        };
        let filled = row.filled_count();
        let heads = row.filled().next().map(|(column, _)| column)
            <= next.filled().next().map(|(column, _)| column);
        let set_apart = filled == 1
            || row.first_text().ends_with(':')
            || (next.row > row.last_row + 1 && is_prose(row));
        let narrow = filled < self.width
            && heads
            && set_apart
            && row.filled().take(1).all(|(_, cell)| reader.is_word(cell));
        let is_data = self.tally(row, reader).1 == 0
            && reader.options.header == Some(false)
            && !is_prose(row);
        let over_bare_column = reader.options.header == Some(false)
            && self.width == 1
            && is_prose(row)
            && self.tally(row, reader) == (0, 1);
        (narrow && !is_data && !has_row_names(row, &rows[1..], reader))
            || over_bare_column
            || self.has_better_header_below(rows, reader)
    }

    fn has_better_header_below(&self, rows: &[Record], reader: &Reader) -> bool {
        let typed = self.typed.iter().filter(|&&typed| typed).count();
        let row = &rows[0];
        for (above, below) in rows.iter().zip(&rows[1..]).take(MOST_TITLES) {
            let (values, words) = self.tally(above, reader);
            let is_setting = above.filled_count() <= 2 && above.filled_count() < self.width;
            if values > words && !is_setting {
                return false;
            }
            let (values, words) = self.tally(below, reader);
            let is_heading = values == 0 && 2 * words > typed && !self.is_units(below);
            let (filled, wanted) = (below.filled_count(), row.filled_count());
            let set_apart = below.row > above.last_row + 1 || (is_prose(row) && !is_prose(below));
            if is_heading && (filled > wanted || (set_apart && filled >= self.width)) {
                return true;
            }
        }
        false
    }

    /// A row of `mm`, `(years)` or `-----` under the header.
    pub fn is_units(&self, record: &Record) -> bool {
        const UNITS: &[&str] = &[
            "mm", "cm", "m", "µm", "um", "in", "inches", "g", "kg", "mg", "lb", "d", "day", "days",
            "y", "yr", "yrs", "year", "years", "months", "n", "no.", "%",
        ];
        let is_rule = |text: &str| text.len() > 3 && text.chars().all(|c| "-=:+".contains(c));
        let is_unit = |cell: &Cell| {
            let bracketed = cell.text.starts_with(['(', '[']) && cell.text.ends_with([')', ']']);
            bracketed || is_among(&cell.text, UNITS) || is_rule(&cell.text)
        };
        let mut cells = self
            .typed_cells(record)
            .filter(|cell| cell.is_word() || cell.is_value())
            .peekable();
        cells.peek().is_some() && cells.all(is_unit)
    }

    pub fn is_header(&self, top: &Record, below: &[Record], reader: &mut Reader) -> Result<bool> {
        let (values, words) = self.tally(top, reader);
        if words > 0 || !top.cells.iter().any(Cell::is_value) && values == 0 {
            return Ok(true);
        }
        if names_a_series(top, below) {
            reader.note(format!(
                "row {} was read as the header; if it is data, give header = false",
                top.row
            ));
            return Ok(true);
        }
        let cells: Vec<&str> = top.cells.iter().take(6).map(Cell::content).collect();
        let (file, row, cells) = (&reader.file, top.row, quoted(&cells.join(", ")));
        Err(Error::new(
            &codes::AMBIGUOUS_FILE,
            format!("row {row} of {file} could be a header or data: {cells}"),
            "give read header = true if it names the columns, or header = false if it is data",
        ))
    }
}

fn is_prose(record: &Record) -> bool {
    let least_words = if record.filled_count() == 1 { 2 } else { 3 };
    record.first_text().split_whitespace().count() >= least_words
        || record.first_text().ends_with(':')
}

/// A row such as `site, 2010, 2011`: a word that its column never repeats, and rising years or
/// evenly spaced classes.
fn names_a_series(top: &Record, below: &[Record]) -> bool {
    let numbers: Vec<f64> = top
        .cells
        .iter()
        .filter_map(|cell| cell.text.parse().ok())
        .collect();
    let steps: Vec<f64> = numbers.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let years = !steps.is_empty()
        && numbers
            .iter()
            .all(|x| (1900.0..2100.0).contains(x) && x.fract() == 0.0);
    let even = steps.len() >= 3 && steps.iter().all(|&step| step == steps[0]);
    let is_new = below.iter().all(|row| row.first_text() != top.first_text());
    top.cells[0].is_word() && is_new && steps.iter().all(|&step| step > 0.0) && (years || even)
}

/// R writes no name over its row names. Decimal commas between commas also lengthen rows, so
/// the first cells must look like R's.
pub fn has_row_names(header: &Record, below: &[Record], reader: &Reader) -> bool {
    let longer = |row: &Record| row.cells.len() == header.cells.len() + 1;
    let firsts = || below.iter().map(|row| &row.cells[0]);
    let numbers: Option<Vec<usize>> = firsts().map(|cell| cell.text.parse().ok()).collect();
    let counts_rows = numbers.is_some_and(|numbers| match reader.separator {
        Some(Separator::COMMA) => numbers.into_iter().eq(1..=below.len()),
        _ => numbers.is_sorted_by(|a, b| a < b),
    });
    let mut names: Vec<&str> = firsts().map(Cell::content).collect();
    names.sort_unstable();
    let named = names.is_sorted_by(|a, b| a < b)
        && firsts().all(|cell| {
            cell.form == Form::Quoted
                || (cell.is_word() && reader.separator != Some(Separator::COMMA))
        });
    reader.separator.is_some()
        && below.iter().all(longer)
        && below.iter().any(|row| row.width() > header.cells.len())
        && (counts_rows || named)
}
