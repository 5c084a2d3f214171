//! Text to records. General CSV parsers forgive a quote that is never closed, which swallows
//! rows, and know nothing of aligned columns or comments; hence this one.

use std::borrow::Cow;
use std::ops::Range;

use super::record::{Cell, Form, Record};
use crate::data::limits;
use crate::diagnostic::{Error, Result, codes};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    /// An ASCII sign, such as a comma or a tab.
    Sign(u8),
    /// A tab or at least this many spaces, and any more that follow.
    Spaces(usize),
    /// The file has one column.
    None,
}

impl Separator {
    pub const COMMA: Self = Self::Sign(b',');
    pub const SEMICOLON: Self = Self::Sign(b';');
    pub const TAB: Self = Self::Sign(b'\t');

    /// The separator that the user or a `sep=` line names.
    pub fn named(name: &str) -> Result<Self> {
        match (name, name.as_bytes()) {
            ("tab" | "\\t", _) => Ok(Self::TAB),
            ("space" | " ", _) => Ok(Self::Spaces(1)),
            ("none", _) => Ok(Self::None),
            (_, &[sign]) if sign == b'\t' || (sign.is_ascii_punctuation() && sign != b'"') => {
                Ok(Self::Sign(sign))
            }
            _ => Err(Error::new(
                &codes::BAD_ARGUMENT,
                format!("\"{name}\" cannot be a separator"),
                "give one sign, such as \",\" or \";\", or else \"tab\", \"space\" or \"none\"",
            )),
        }
    }

    fn starts(self, bytes: &[u8]) -> bool {
        match self {
            Self::Sign(sign) => bytes.first() == Some(&sign),
            Self::Spaces(least) => {
                let blanks = bytes.iter().take(least).take_while(|&&byte| is_blank(byte));
                bytes.first() == Some(&b'\t') || blanks.count() == least
            }
            Self::None => false,
        }
    }
}

fn is_blank(byte: u8) -> bool {
    byte == b' ' || byte == b'\t'
}

/// The length of the line end that `bytes` start with, if they do.
fn line_end(bytes: &[u8]) -> Option<usize> {
    match bytes {
        [b'\r', b'\r', b'\n', ..] => Some(3),
        [b'\r', b'\n', ..] => Some(2),
        [b'\r' | b'\n', ..] => Some(1),
        _ => None,
    }
}

/// What is left of a file's text.
#[derive(Clone, Copy)]
pub struct Lines<'a> {
    pub file: &'a str,
    pub rest: &'a str,
    /// The row on which `rest` starts.
    pub row: u32,
}

impl<'a> Lines<'a> {
    pub fn split(self, separator: Separator) -> Splitter<'a> {
        Splitter {
            lines: self,
            separator,
            stops: Vec::new(),
        }
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        if self.rest.is_empty() {
            return None;
        }
        let end = self
            .rest
            .bytes()
            .position(|byte| byte == b'\r' || byte == b'\n');
        let (line, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        self.rest = &rest[line_end(rest.as_bytes()).unwrap_or(0)..];
        self.row += 1;
        Some(line)
    }
}

#[derive(Clone)]
pub struct Splitter<'a> {
    lines: Lines<'a>,
    separator: Separator,
    /// In aligned text, where the header's cells stand on their line, in characters.
    stops: Vec<Range<usize>>,
}

impl<'a> Splitter<'a> {
    /// Lets aligned rows have blank cells, by matching their cells to those of `row` above them.
    pub fn aligned_to(mut self, row: u32, names: usize) -> Self {
        let mut header = self.clone();
        while header.lines.row < row && header.lines.next().is_some() {}
        let stops = header.extents();
        // Row names and a commented header shift the names against their columns.
        if names == 0 || names == stops.len() {
            self.stops = stops;
        }
        self
    }

    fn record(&mut self) -> Result<Record<'a>> {
        let (start, row) = (self.lines, self.lines.row);
        let mut cells = Vec::new();
        // The quotes of a comment need not pair up.
        let quoting = !start.rest.starts_with("# ");
        loop {
            self.skip_padding();
            cells.push(self.cell(quoting)?);
            limits::COLUMNS.check(cells.len(), start.file)?;
            if !self.pass_separator() {
                break;
            }
        }
        let last_row = self.lines.row;
        self.lines.next();
        if cells.len() < self.stops.len() {
            cells = self.under_stops(cells, start);
        }
        Ok(Record {
            row,
            last_row,
            cells,
        })
    }

    fn skip_padding(&mut self) {
        self.lines.rest = match self.separator {
            Separator::TAB => self.lines.rest.trim_start_matches(' '),
            _ => self.lines.rest.trim_start_matches([' ', '\t']),
        };
    }

    /// Steps over the separator, if another cell follows on this line.
    fn pass_separator(&mut self) -> bool {
        if let Separator::Spaces(_) = self.separator {
            self.skip_padding();
            return !self.lines.rest.is_empty() && line_end(self.lines.rest.as_bytes()).is_none();
        }
        let found = self.separator.starts(self.lines.rest.as_bytes());
        self.lines.rest = &self.lines.rest[usize::from(found)..];
        found
    }

    fn ends_cell(&self, bytes: &[u8]) -> bool {
        matches!(bytes, [] | [b'\r' | b'\n', ..]) || self.separator.starts(bytes)
    }

    fn cell(&mut self, quoting: bool) -> Result<Cell<'a>> {
        if quoting
            && self.lines.rest.starts_with('"')
            && let Some(text) = self.quoted()?
        {
            return Ok(Cell::new(text, Form::Quoted));
        }
        let bytes = self.lines.rest.as_bytes();
        let end = (0..bytes.len()).find(|&at| self.ends_cell(&bytes[at..]));
        let (text, rest) = self.lines.rest.split_at(end.unwrap_or(bytes.len()));
        self.lines.rest = rest;
        Ok(Cell::new(text.into(), Form::Bare))
    }

    /// The text between quotes, unless more follows them in the cell, as in `"Big" Reef`.
    fn quoted(&mut self) -> Result<Option<Cow<'a, str>>> {
        let inside = &self.lines.rest[1..];
        let mut end = 0;
        loop {
            end += inside[end..].find('"').ok_or_else(|| self.unclosed())?;
            if !inside[end + 1..].starts_with('"') {
                break;
            }
            end += 2;
        }
        let (text, after) = (&inside[..end], &inside[end + 1..]);
        let mut ends = [after, after.trim_start_matches(' ')].into_iter();
        let line_ends = text.matches('\n').count().max(text.matches('\r').count());
        match ends.find(|rest| self.ends_cell(rest.as_bytes())) {
            Some(rest) => self.lines.rest = rest,
            None if line_ends > 0 => return Err(self.unclosed()),
            None => return Ok(None),
        }
        self.lines.row += line_ends as u32;
        Ok(Some(if text.contains('"') {
            text.replace("\"\"", "\"").into()
        } else {
            text.into()
        }))
    }

    fn unclosed(&self) -> Error {
        let Lines { file, row, .. } = self.lines;
        let message = format!("a quote in row {row} of {file} is never closed");
        Error::new(&codes::BAD_FILE, message, "close the quote, or remove it")
    }

    /// Where the cells of the next line stand on it.
    fn extents(mut self) -> Vec<Range<usize>> {
        let (mut extents, mut seen, mut column) = (Vec::new(), self.lines.rest, 0);
        let mut column_at = |rest: &'a str| {
            column += seen[..seen.len() - rest.len()].chars().count();
            seen = rest;
            column
        };
        loop {
            self.skip_padding();
            let start = column_at(self.lines.rest);
            let closed = self.cell(true).is_ok();
            extents.push(start..column_at(self.lines.rest));
            if !closed || !self.pass_separator() {
                return extents;
            }
        }
    }

    /// Spreads the cells of a short row, if each lines up with one header cell of its own.
    fn under_stops(&self, cells: Vec<Cell<'a>>, line: Lines<'a>) -> Vec<Cell<'a>> {
        let padded = self
            .stops
            .windows(2)
            .any(|pair| pair[1].start > pair[0].end + 1);
        let has_tabs = line.take(1).any(|text| text.contains('\t'));
        let column_of = |extent: Range<usize>| {
            let first = self.stops.partition_point(|stop| stop.end <= extent.start);
            let past = self.stops.partition_point(|stop| stop.start < extent.end);
            let flush = |stop: &Range<usize>| stop.start == extent.start || stop.end == extent.end;
            (past == first + 1 && flush(&self.stops[first])).then_some(first)
        };
        let extents = line.split(self.separator).extents();
        let columns: Option<Vec<usize>> = extents.into_iter().map(column_of).collect();
        match columns {
            Some(columns) if padded && !has_tabs && columns.is_sorted_by(|a, b| a < b) => {
                let mut spread = vec![Cell::default(); self.stops.len()];
                for (column, cell) in columns.into_iter().zip(cells) {
                    spread[column] = cell;
                }
                spread
            }
            _ => cells,
        }
    }
}

impl<'a> Iterator for Splitter<'a> {
    type Item = Result<Record<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.lines.rest.is_empty() {
            match self.record() {
                Ok(record) if record.width() == 0 => {}
                Ok(record) => return Some(Ok(record)),
                Err(error) => {
                    self.lines.rest = "";
                    return Some(Err(error));
                }
            }
        }
        None
    }
}
