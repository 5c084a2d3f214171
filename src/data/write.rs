//! Tables as CSV that spreadsheets and R open, and that `read` turns into the same table again.

use std::borrow::Cow;

use csv::{QuoteStyle, WriterBuilder};

use super::{Column, Table, cell};
use crate::diagnostic::{Error, Result, codes, interrupt};

pub fn to_csv(table: &Table) -> Result<Vec<u8>> {
    let fault = |error: &dyn std::error::Error| {
        let message = format!("cannot write the table as CSV: {error}");
        Error::new(&codes::CANNOT_SAVE, message, "save it as .json")
    };
    let mut writer = WriterBuilder::new()
        .quote_style(QuoteStyle::NonNumeric)
        .from_writer(Vec::new());
    let names = table.names().map(as_text);
    writer
        .write_record(names.map(Cow::into_owned))
        .map_err(|error| fault(&error))?;
    for row in 0..table.row_count() {
        interrupt::check()?;
        // A row with nothing in it would be passed over when it is read.
        let is_blank = table
            .columns()
            .all(|(_, column)| field(column, row).is_empty());
        for (_, column) in table.columns() {
            let text = if is_blank {
                "NA".into()
            } else {
                field(column, row)
            };
            writer
                .write_field(text.as_bytes())
                .map_err(|error| fault(&error))?;
        }
        writer
            .write_record(None::<&[u8]>)
            .map_err(|error| fault(&error))?;
    }
    let bytes = writer.into_inner().map_err(|error| fault(&error))?;
    // Without the mark, Excel takes UTF-8 for a code page.
    Ok(if bytes.is_ascii() {
        bytes
    } else {
        ["\u{feff}".as_bytes(), &bytes].concat()
    })
}

fn field(column: &Column, row: usize) -> Cow<'_, str> {
    match column {
        Column::Numbers(numbers) if numbers[row].is_nan() => "NA".into(),
        Column::Numbers(numbers) => cell::exact(numbers[row]).into(),
        Column::Texts(texts) => texts[row].as_deref().map_or("NA".into(), as_text),
    }
}

/// An apostrophe keeps a spreadsheet from running text as a formula, or making 7 of 007.
pub(super) fn as_text(text: &str) -> Cow<'_, str> {
    if !text.is_empty() && cell::needs_apostrophe(text) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}
