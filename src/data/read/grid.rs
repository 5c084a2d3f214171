//! The cells of one sheet, gathered into records.

use calamine::{Data, Dimensions};

use super::record::{Cell, Form, Record};
use crate::data::cell::{self, quoted};
use crate::data::{limits, workbook};
use crate::diagnostic::{Error, Result, codes};

pub struct Grid {
    file: String,
    /// Whether sfm saved it, so that its text is text whatever it looks like.
    is_ours: bool,
    pub records: Vec<Record<'static>>,
    cells: usize,
    /// The places of formulas that hold no value, and of those that hold 0; and how many hold anything else.
    unworked: Vec<(u32, u32)>,
    zeros: Vec<(u32, u32)>,
    worked: usize,
}

impl Grid {
    pub fn new(file: &str, is_ours: bool) -> Self {
        Self {
            file: file.to_owned(),
            is_ours,
            records: Vec::new(),
            cells: 0,
            unworked: Vec::new(),
            zeros: Vec::new(),
            worked: 0,
        }
    }

    /// Notes that the cell at `place` has a formula, whose value is `data`.
    pub fn note_formula(&mut self, place: (u32, u32), data: &Data) {
        match data {
            Data::Empty => self.unworked.push(place),
            Data::Float(0.0) | Data::Int(0) => self.zeros.push(place),
            _ => self.worked += 1,
        }
    }

    /// A warning on formulas that no spreadsheet has worked out. Programs leave those empty, or 0.
    pub fn formula_warning(&self) -> Option<String> {
        let (places, held) = match self.unworked.is_empty() {
            false => (&self.unworked, "no value, and were read as missing"),
            true if self.worked == 0 && self.zeros.len() > 2 => (
                &self.zeros,
                "0, all of them, as if they had never been worked out",
            ),
            true => return None,
        };
        let (row, column) = places[0];
        let above = self.records.iter().take_while(|record| record.row <= row);
        let mut names = above
            .filter(|record| record.filled_count() > 1)
            .filter_map(|record| record.cells.get(column as usize));
        let name = names
            .find(|cell| cell.is_word())
            .map_or(String::new(), |name| {
                format!(" in column {}", quoted(&name.text))
            });
        Some(format!(
            "formulas hold {held}, starting with cell {}{name}: open the file in a spreadsheet, and save it again",
            cell_name(places[0])
        ))
    }

    /// Gives each row of data the values of the `merged` cells that reach down into it. Returns the first such cell.
    pub fn fill_down(&mut self, merged: &[Dimensions]) -> Result<Option<(u32, u32)>> {
        let mut first = None;
        for &Dimensions { start, end } in merged.iter().filter(|cells| cells.end.0 > cells.start.0)
        {
            // Records count rows from 1.
            let [top, bottom] = [start.0, end.0]
                .map(|row| self.records.partition_point(|record| record.row <= row));
            let record = self
                .records
                .get(top)
                .filter(|record| record.row - 1 == start.0);
            let Some(cell) = record
                .and_then(|record| record.cells.get(start.1 as usize))
                .filter(|cell| !cell.text.is_empty())
                .cloned()
            else {
                continue;
            };
            for place in top + 1..self.records.len().min(bottom + 1) {
                let record = &self.records[place];
                // A name merged over two rows of a header is not data.
                if record.row - 1 <= end.0 && record.cells.iter().any(Cell::is_value) {
                    self.cells += 1 + cell.text.len() / 32;
                    self.set(place, start.1 as usize, cell.clone())?;
                    first = first.or(Some(start));
                }
            }
        }
        Ok(first)
    }

    /// Cells come row by row, and count from 0.
    pub fn put(&mut self, row: usize, column: usize, data: &Data) -> Result<()> {
        let cell = match data {
            Data::String(text) if self.is_ours => {
                Cell::new(workbook::as_in_csv(text).into_owned().into(), Form::Quoted)
            }
            _ => cell_of(data),
        };
        if cell.text.is_empty() {
            return Ok(());
        }
        limits::COLUMNS.check(column + 1, &self.file)?;
        let row = u32::try_from(row + 2).map_err(|_| damaged(&self.file))? - 1;
        if self.records.last().is_none_or(|last| last.row < row) {
            self.records.push(Record {
                row,
                last_row: row,
                cells: Vec::new(),
            });
        }
        match self.records.last().is_some_and(|last| last.row == row) {
            true => self.set(self.records.len() - 1, column, cell),
            false => Err(damaged(&self.file)),
        }
    }

    fn set(&mut self, record: usize, column: usize, cell: Cell<'static>) -> Result<()> {
        let cells = &mut self.records[record].cells;
        if cells.len() <= column {
            self.cells += column + 1 - cells.len();
            cells.resize_with(column + 1, Cell::default);
        }
        cells[column] = cell;
        limits::SHEET_CELLS.check(self.cells, &self.file)
    }
}

fn cell_of(data: &Data) -> Cell<'static> {
    let number = |x: f64| (cell::exact(x), Form::Number(x));
    let (text, form) = match data {
        Data::Int(x) => number(*x as f64),
        Data::Float(x) => number(*x),
        Data::DateTime(time) if time.is_duration() => number(time.as_f64()),
        Data::DateTime(time) => (iso_date(time), Form::Bare),
        Data::Error(_) => ("NA".to_owned(), Form::Bare),
        Data::Bool(truth) => (truth.to_string().to_uppercase(), Form::Bare),
        other => (other.to_string(), Form::Bare),
    };
    Cell::new(text.into(), form)
}

fn iso_date(time: &calamine::ExcelDateTime) -> String {
    let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    let clock = format!("{hour:02}:{minute:02}:{second:02}");
    match time.as_f64() {
        serial if serial < 1.0 => clock,
        _ if (hour, minute, second) == (0, 0, 0) => date,
        _ => format!("{date} {clock}"),
    }
}

pub fn damaged(file: &str) -> Error {
    let message = format!("{file} is damaged, has a password, or is not a workbook");
    let help = "open it in a spreadsheet, and save it again as xlsx or CSV";
    Error::new(&codes::BAD_FILE, message, help)
}

/// "B7", for a row and a column that count from 0.
pub fn cell_name((row, column): (u32, u32)) -> String {
    let columns = std::iter::successors(Some(column), |column| (column / 26).checked_sub(1));
    let letters: Vec<char> = columns
        .map(|column| char::from(b'A' + (column % 26) as u8))
        .collect();
    format!(
        "{}{}",
        String::from_iter(letters.into_iter().rev()),
        u64::from(row) + 1
    )
}
