//! One sheet of an xlsx, xls, xlsb or ods workbook, as records.

use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{Data, Reader as _, SheetVisible, Sheets};

use super::Reader;
use super::record::{Cell, Form, Record};
use crate::data::cell::{self, quoted};
use crate::data::limits;
use crate::diagnostic::wording::listed;
use crate::diagnostic::{Error, Result, codes};

/// Which sheet to read.
#[derive(Clone, Debug)]
pub enum Sheet {
    Named(String),
    /// Counted from 1. A workbook with too few sheets may have one of that name, such as 2019.
    Numbered(usize),
}

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

pub fn records(bytes: &[u8], reader: &mut Reader) -> Result<Vec<Record<'static>>> {
    limits::WORKBOOK_BYTES.check(bytes.len(), &reader.file)?;
    // calamine indexes without checks in places, so a damaged workbook can make it panic.
    let outcome = catch_unwind(AssertUnwindSafe(|| chosen_sheet(bytes, reader)));
    outcome.unwrap_or_else(|_| Err(damaged(&reader.file)))
}

fn damaged(file: &str) -> Error {
    let message = format!("{file} is damaged, has a password, or is not a workbook");
    let help = "open it in a spreadsheet, and save it again as xlsx or CSV";
    Error::new(&codes::BAD_FILE, message, help)
}

fn chosen_sheet(bytes: &[u8], reader: &mut Reader) -> Result<Vec<Record<'static>>> {
    let opened = calamine::open_workbook_auto_from_rs(Cursor::new(bytes));
    let mut workbook = opened.map_err(|_| damaged(&reader.file))?;
    let names = workbook.sheet_names();
    let all = listed(names.iter().map(|name| quoted(name)));
    let candidates = match &reader.options.sheet {
        Some(sheet) => vec![sheet.among(&names, &reader.file, &all)?],
        None => visible_sheets(&workbook),
    };
    let Some((name, records)) = first_with_data(&mut workbook, candidates, &reader.file)? else {
        return Ok(Vec::new());
    };
    if names.len() > 1 {
        if reader.options.sheet.is_none() {
            let name = quoted(&name);
            reader.note(format!(
                "sheet {name} was read, of {all}; `sheet` picks another"
            ));
        }
        reader.file = format!("{} (sheet {name})", reader.file);
    }
    Ok(records)
}

/// The first sheet with numbers or dates, since a cover sheet has none; or else the first with anything.
fn first_with_data(
    workbook: &mut Workbook,
    names: Vec<String>,
    file: &str,
) -> Result<Option<(String, Vec<Record<'static>>)>> {
    let mut wordy = None;
    for name in names {
        let records = sheet_records(workbook, &name, file)?;
        if records
            .iter()
            .flat_map(|record| &record.cells)
            .any(Cell::is_value)
        {
            return Ok(Some((name, records)));
        }
        if !records.is_empty() {
            wordy.get_or_insert((name, records));
        }
    }
    Ok(wordy)
}

fn visible_sheets(workbook: &Workbook) -> Vec<String> {
    let sheets = workbook.sheets_metadata().iter();
    let visible = sheets.filter(|sheet| {
        sheet.visible == SheetVisible::Visible && sheet.typ == calamine::SheetType::WorkSheet
    });
    visible.map(|sheet| sheet.name.clone()).collect()
}

impl Sheet {
    fn among(&self, names: &[String], file: &str, all: &str) -> Result<String> {
        let (wanted, by_position) = match self {
            Self::Named(name) => (name.clone(), None),
            Self::Numbered(number) => (number.to_string(), names.get(number.wrapping_sub(1))),
        };
        let key = |name: &str| name.trim().to_lowercase();
        let found = by_position.or_else(|| names.iter().find(|name| key(name) == key(&wanted)));
        found.cloned().ok_or_else(|| {
            let message = format!("{file} has no sheet {}", quoted(&wanted));
            Error::new(
                &codes::CANNOT_READ,
                message,
                format!("its sheets are {all}"),
            )
        })
    }
}

fn sheet_records(workbook: &mut Workbook, name: &str, file: &str) -> Result<Vec<Record<'static>>> {
    let mut grid = Grid {
        file,
        records: Vec::new(),
        cells: 0,
    };
    if let Sheets::Xlsx(workbook) = workbook {
        // Cell by cell, since a whole range costs memory for every blank up to its farthest cell.
        let mut cells = workbook
            .worksheet_cells_reader(name)
            .map_err(|_| damaged(file))?;
        while let Some(cell) = cells.next_cell().map_err(|_| damaged(file))? {
            let (row, column) = cell.get_position();
            grid.put(
                row as usize,
                column as usize,
                &cell.get_value().clone().into(),
            )?;
        }
    } else {
        let range = workbook.worksheet_range(name).map_err(|_| damaged(file))?;
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, data) in range.used_cells() {
            grid.put(top as usize + row, left as usize + column, data)?;
        }
    }
    Ok(grid.records)
}

struct Grid<'a> {
    file: &'a str,
    records: Vec<Record<'static>>,
    cells: usize,
}

impl Grid<'_> {
    /// Cells come row by row, and count from 0.
    fn put(&mut self, row: usize, column: usize, data: &Data) -> Result<()> {
        let cell = cell_of(data);
        if cell.text.is_empty() {
            return Ok(());
        }
        limits::COLUMNS.check(column + 1, self.file)?;
        let row = u32::try_from(row + 2).map_err(|_| damaged(self.file))? - 1;
        if self.records.last().is_none_or(|last| last.row < row) {
            self.records.push(Record {
                row,
                last_row: row,
                cells: Vec::new(),
            });
        }
        let record = self.records.last_mut().filter(|last| last.row == row);
        let cells = &mut record.ok_or_else(|| damaged(self.file))?.cells;
        if cells.len() <= column {
            self.cells += column + 1 - cells.len();
            cells.resize_with(column + 1, Cell::default);
        }
        cells[column] = cell;
        limits::SHEET_CELLS.check(self.cells, self.file)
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
