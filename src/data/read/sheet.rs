//! One sheet of an xlsx, xls, xlsb or ods workbook, as records.

use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{Data, Dimensions, Reader as _, SheetVisible, Sheets};

use super::Reader;
use super::Sheet;
use super::archive::{self, Outline};
use super::grid::{Grid, cell_name, damaged};
use super::record::{Cell, Record};
use crate::data::cell::quoted;
use crate::data::limits;
use crate::diagnostic::wording::listed;
use crate::diagnostic::{Error, Result, codes};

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

fn chosen_sheet(bytes: &[u8], reader: &mut Reader) -> Result<Vec<Record<'static>>> {
    let outline = archive::outline(bytes, &reader.file)?;
    let opened = calamine::open_workbook_auto_from_rs(Cursor::new(bytes));
    let mut workbook = opened.map_err(|_| damaged(&reader.file))?;
    let names = workbook.sheet_names();
    let all = listed(names.iter().map(|name| quoted(name)));
    let candidates = match &reader.options.sheet {
        Some(sheet) => vec![sheet.among(&names, &reader.file, &all)?],
        None => visible_sheets(&workbook),
    };
    let Some((name, mut grid)) =
        first_with_data(&mut workbook, candidates, &reader.file, outline.is_ours)?
    else {
        return Ok(Vec::new());
    };
    if names.len() > 1 {
        if reader.options.sheet.is_none() {
            let name = quoted(&name);
            reader.note(format!(
                "sheet {name} was read, of {all}; `sheet` picks another"
            ));
        }
        if matches!(reader.options.sheet, Some(Sheet::Numbered(_)))
            && !visible_sheets(&workbook).contains(&name)
        {
            reader.warn(format!("hidden sheets count too, so this number is the hidden sheet {}, of {all}; `sheet` also takes a name", quoted(&name)));
        }
        reader.file = format!("{} (sheet {name})", reader.file);
    }
    let (merged, from_1904) = layout(&mut workbook, &name, outline);
    reader.counts_from_1904 = from_1904;
    if let Some(first) = grid.fill_down(&merged)? {
        reader.note(format!(
            "cells that are merged over several rows, such as {}, give their value to each",
            cell_name(first)
        ));
    }
    if let Some(warning) = grid.formula_warning() {
        reader.warn(warning);
    }
    Ok(grid.records)
}

/// A sheet's merged cells, and whether its dates count from 1904.
fn layout(workbook: &mut Workbook, name: &str, outline: Outline) -> (Vec<Dimensions>, bool) {
    let place = workbook
        .sheet_names()
        .iter()
        .position(|other| other == name);
    let (merged, from_1904) = match workbook {
        Sheets::Xlsx(book) => (
            book.merge_cells_by_sheet_name(name).ok(),
            book.has_1904_epoch(),
        ),
        Sheets::Xlsb(book) => (
            book.merge_cells_by_sheet_name(name).ok(),
            book.has_1904_epoch(),
        ),
        Sheets::Xls(book) => (
            book.merge_cells_by_sheet_name(name).ok(),
            book.has_1904_epoch(),
        ),
        Sheets::Ods(_) => (
            place.and_then(|place| outline.merged.into_iter().nth(place)),
            outline.counts_from_1904,
        ),
    };
    (merged.unwrap_or_default(), from_1904)
}

/// The first sheet with numbers or dates, since a cover sheet has none; or else the first with anything.
fn first_with_data(
    workbook: &mut Workbook,
    names: Vec<String>,
    file: &str,
    is_ours: bool,
) -> Result<Option<(String, Grid)>> {
    let mut wordy = None;
    for name in names {
        let grid = grid_of(workbook, &name, file, is_ours)?;
        if grid
            .records
            .iter()
            .flat_map(|record| &record.cells)
            .any(Cell::is_value)
        {
            return Ok(Some((name, grid)));
        }
        if !grid.records.is_empty() {
            wordy.get_or_insert((name, grid));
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

/// Cell by cell where calamine allows it, since a whole range costs memory for every blank up to its farthest cell.
fn grid_of(workbook: &mut Workbook, name: &str, file: &str, is_ours: bool) -> Result<Grid> {
    let mut grid = Grid::new(file, is_ours);
    match workbook {
        Sheets::Xlsx(book) => {
            let mut cells = book
                .worksheet_cells_reader(name)
                .map_err(|_| damaged(file))?;
            while let Some(cell) = cells
                .next_cell_with_formula_metadata()
                .map_err(|_| damaged(file))?
            {
                let data = Data::from(cell.value);
                if cell.formula.is_some() {
                    grid.note_formula(cell.pos, &data);
                }
                grid.put(cell.pos.0 as usize, cell.pos.1 as usize, &data)?;
            }
        }
        Sheets::Xlsb(book) => {
            let mut cells = book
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
        }
        _ => {
            let range = workbook.worksheet_range(name).map_err(|_| damaged(file))?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, data) in range.used_cells() {
                grid.put(top as usize + row, left as usize + column, data)?;
            }
        }
    }
    Ok(grid)
}
