//! Files as people save them, to tables.
//!
//! Text and sheets both become records, in which `layout` finds the table and `body` reads it.
//! A reading that is all but certain is taken, with a note; where two readings are likely and
//! give different numbers, the error names the argument that settles it.

mod archive;
mod body;
mod grid;
mod layout;
mod options;
mod reader;
mod record;
mod separator;
mod shape;
mod sheet;
mod split;
mod survey;
#[cfg(test)]
mod tests;

pub use options::{Missing, ReadOptions, Sheet};
use reader::Reader;
pub use split::Separator;

use self::layout::Layout;
use self::record::Record;
use self::split::Lines;
use super::Table;
use super::encoding::Decoded;
use crate::diagnostic::{Error, Note, Result, codes};

/// The table in the bytes of a text file or a workbook. `file` is its name in messages.
pub fn read_table(
    bytes: &[u8],
    file: &str,
    options: &ReadOptions,
    notes: &mut Vec<Note>,
) -> Result<Table> {
    let mut reader = Reader {
        file: file.to_owned(),
        options,
        separator: None,
        counts_from_1904: false,
        notes,
    };
    if sheet::is_workbook(bytes) {
        return reader.workbook(bytes);
    }
    if options.sheet.is_some() {
        let message = format!("{file} is a text file, so it has no sheets");
        return Err(Error::new(
            &codes::BAD_ARGUMENT,
            message,
            "leave `sheet` out",
        ));
    }
    let decoded = Decoded::of_file(bytes, file, options.encoding.as_deref())?;
    if let Some(encoding) = decoded.guessed {
        reader.note(format!(
            "it does not declare its encoding, and was read as {encoding}; if letters look wrong, give `encoding`"
        ));
    }
    reader.text(Lines {
        file,
        rest: &decoded.text,
        row: 1,
    })
}

impl Reader<'_> {
    fn workbook(&mut self, bytes: &[u8]) -> Result<Table> {
        let mut records = sheet::records(bytes, self)?;
        records.retain(|record| record.row as usize > self.options.skip.unwrap_or(0));
        let records = records.iter().map(|record: &Record| Ok(record.clone()));
        let layout = Layout::find(records.clone(), self)?;
        body::table(records, &layout, self)
    }

    fn text(&mut self, mut lines: Lines) -> Result<Table> {
        self.refuse_markup(lines.rest)?;
        let declared = declared_separator(&mut lines);
        while lines.row as usize <= self.options.skip.unwrap_or(0) && lines.next().is_some() {}
        let separator = match self.options.separator.or(declared) {
            Some(separator) => separator,
            None => separator::detect(lines, self.options)?,
        };
        self.separator = Some(separator);
        let mut records = lines.split(separator);
        let layout = Layout::find(records.clone(), self)?;
        if let Separator::Spaces(_) = separator {
            records = records.aligned_to(layout.top_row, layout.names.len());
        }
        body::table(records, &layout, self)
    }

    /// A download that failed, or a web page saved under the name of a workbook.
    fn refuse_markup(&self, text: &str) -> Result<()> {
        let start: String = text.trim_start().chars().take(10).collect();
        let openings = ["<!doctype", "<html", "<?xml", "<table", "%pdf", "{\\rtf"];
        if openings
            .iter()
            .any(|opening| start.to_lowercase().starts_with(opening))
        {
            let message = format!("{} is a web page or a document, not a table", self.file);
            let help = "open it in a spreadsheet, and save the table as CSV or xlsx";
            return Err(Error::new(&codes::BAD_FILE, message, help));
        }
        Ok(())
    }
}

/// Takes off a first line such as `sep=;`, which Excel obeys.
fn declared_separator(lines: &mut Lines) -> Option<Separator> {
    let mut rest = *lines;
    let line = rest.next()?.trim_start_matches('"');
    let (key, value) = (line.get(..4)?, line.get(4..5)?);
    let separator = Separator::named(value)
        .ok()
        .filter(|_| key.eq_ignore_ascii_case("sep="))?;
    *lines = rest;
    Some(separator)
}
