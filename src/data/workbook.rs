//! Tables as xlsx workbooks, which `read` turns into the same table again.
//!
//! `read` takes "007" in other workbooks for a number. Ours name sfm as the last to have changed
//! them, and until a spreadsheet saves one again its text is read as text.

use std::borrow::Cow;

use rust_xlsxwriter::{DocProperties, Format, FormatAlign, Workbook, Worksheet, XlsxError};

use super::{Column, Table, cell, limits};
use crate::diagnostic::{Error, Result, codes, interrupt};

pub(super) const AUTHOR: &str = "sfm";

/// A cell has no number for these, so they are saved as text.
const STAND_INS: [&str; 3] = ["Inf", "-Inf", "NA"];
/// The rows by which the widths of columns are chosen.
const ROWS_MEASURED: u32 = 200;
const WIDEST_COLUMN_PIXELS: u32 = 400;

pub fn to_xlsx(table: &Table) -> Result<Vec<u8>> {
    let (rows, columns) = (table.row_count(), table.columns().len());
    limits::SAVED_ROWS.check(rows, "this table")?;
    limits::SAVED_COLUMNS.check(columns, "this table")?;
    limits::SAVED_CELLS.check(rows * columns, "this table")?;
    let mut workbook = Workbook::new();
    workbook.set_properties(&DocProperties::new().set_author(AUTHOR));
    let sheet = workbook.add_worksheet();
    for (place, (name, column)) in (0..).zip(table.columns()) {
        interrupt::check()?;
        put_column(sheet, place, name, column)
            .map_err(|fault| unsaved(&format!("column {}", cell::quoted(name)), &fault))?;
    }
    let whole = |fault| unsaved("the table", &fault);
    // A row with nothing in it would be passed over when it is read.
    for row in (0..rows).filter(|&row| table.columns().all(|(_, column)| is_blank(column, row))) {
        sheet.write_string(row as u32 + 1, 0, "NA").map_err(whole)?;
    }
    sheet.set_freeze_panes(1, 0).map_err(whole)?;
    sheet
        .set_autofit_max_row(ROWS_MEASURED)
        .set_autofit_max_width(WIDEST_COLUMN_PIXELS)
        .autofit();
    workbook.save_to_buffer().map_err(whole)
}

fn put_column(
    sheet: &mut Worksheet,
    place: u16,
    name: &str,
    column: &Column,
) -> std::result::Result<(), XlsxError> {
    let (bold, right) = (
        Format::new().set_bold(),
        Format::new().set_align(FormatAlign::Right),
    );
    match column {
        Column::Numbers(numbers) => {
            sheet.write_string_with_format(0, place, stored(name), &bold.merge(&right))?;
            for (row, &x) in (1..).zip(numbers.iter()).filter(|(_, x)| !x.is_nan()) {
                match x.is_finite() {
                    true => sheet.write_number(row, place, x)?,
                    false => sheet.write_string_with_format(row, place, cell::exact(x), &right)?,
                };
            }
        }
        Column::Texts(texts) => {
            sheet.write_string_with_format(0, place, stored(name), &bold)?;
            // This keeps it text even if someone edits the cell.
            let literal = Format::new().set_quote_prefix();
            for (row, text) in (1..).zip(texts.iter()) {
                match text.as_deref() {
                    None | Some("") => continue,
                    Some(text) if cell::needs_apostrophe(text) => {
                        sheet.write_string_with_format(row, place, stored(text), &literal)?
                    }
                    Some(text) => sheet.write_string(row, place, text)?,
                };
            }
        }
    }
    Ok(())
}

fn is_blank(column: &Column, row: usize) -> bool {
    match column {
        Column::Numbers(numbers) => numbers[row].is_nan(),
        Column::Texts(texts) => texts[row].as_deref().is_none_or(str::is_empty),
    }
}

fn is_like_a_stand_in(text: &str) -> bool {
    STAND_INS.contains(&text.trim_start_matches('\''))
}

fn stored(text: &str) -> Cow<'_, str> {
    match is_like_a_stand_in(text) {
        true => format!("'{text}").into(),
        false => text.into(),
    }
}

/// The text of a cell in one of our workbooks, as our CSV would have it.
pub(super) fn as_in_csv(stored: &str) -> Cow<'_, str> {
    match is_like_a_stand_in(stored) {
        true => stored.into(),
        false => super::write::as_text(stored),
    }
}

fn unsaved(what: &str, fault: &XlsxError) -> Error {
    let message = format!("cannot write {what} in a workbook: {fault}");
    Error::new(&codes::CANNOT_SAVE, message, "save it as .csv")
}
