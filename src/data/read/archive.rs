//! A look inside a zipped workbook before calamine opens it, which lays every ods sheet out densely
//! and says nothing of its merged cells.

use std::io::{BufRead, BufReader, Cursor, Read};

use calamine::Dimensions;
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::grid::{cell_name, damaged};
use crate::data::{limits, workbook};
use crate::diagnostic::{Error, Result, codes};

/// What a workbook says that calamine does not pass on.
#[derive(Default)]
pub struct Outline {
    /// For each sheet of an ods file, its merged cells.
    pub merged: Vec<Vec<Dimensions>>,
    pub counts_from_1904: bool,
    /// Whether it is an xlsx file that sfm was the last to save.
    pub is_ours: bool,
}

/// Refuses a workbook that would not fit in memory.
pub fn outline(bytes: &[u8], file: &str) -> Result<Outline> {
    let Ok(mut archive) = ZipArchive::new(Cursor::new(bytes)) else {
        return Ok(Outline::default());
    };
    let unpacked = archive
        .decompressed_size()
        .unwrap_or(0)
        .try_into()
        .unwrap_or(usize::MAX);
    limits::UNPACKED_BYTES.check(unpacked, file)?;
    let is_ours = archive.by_name("docProps/core.xml").is_ok_and(names_us);
    match archive.by_name("content.xml") {
        Ok(content) => of_ods(
            BufReader::new(content.take(limits::UNPACKED_BYTES.most as u64)),
            file,
        ),
        Err(_) => Ok(Outline {
            is_ours,
            ..Outline::default()
        }),
    }
}

fn names_us(properties: impl Read) -> bool {
    const MOST_BYTES: u64 = 10_000;
    let mark = format!("<cp:lastModifiedBy>{}<", workbook::AUTHOR);
    std::io::read_to_string(properties.take(MOST_BYTES)).is_ok_and(|xml| xml.contains(&mark))
}

fn of_ods(content: impl BufRead, file: &str) -> Result<Outline> {
    let (mut xml, mut buffer) = (quick_xml::Reader::from_reader(content), Vec::new());
    xml.config_mut().check_end_names = false;
    let mut outline = Outline::default();
    // The rows and columns that reach the farthest cell so far, and the cells of earlier sheets.
    let (mut extent, mut earlier) = ([0u32; 2], 0usize);
    let (mut row, mut next_row, mut column) = (0u32, 0u32, 0u32);
    loop {
        buffer.clear();
        let tag = match xml
            .read_event_into(&mut buffer)
            .map_err(|_| damaged(file))?
        {
            Event::Start(tag) | Event::Empty(tag) => tag,
            Event::Eof => return Ok(outline),
            _ => continue,
        };
        match tag.name().0 {
            "table:null-date" => {
                outline.counts_from_1904 =
                    attribute(&tag, "table:date-value").is_some_and(|date| date.starts_with("1904"))
            }
            "table:table" => {
                earlier += extent[0] as usize * extent[1] as usize;
                (extent, next_row) = ([0; 2], 0);
                outline.merged.push(Vec::new());
            }
            "table:table-row" => {
                (row, next_row, column) = (
                    next_row,
                    next_row.saturating_add(count(&tag, "table:number-rows-repeated")),
                    0,
                )
            }
            "table:table-cell" | "table:covered-table-cell" => {
                let start = (row, column);
                column = column.saturating_add(count(&tag, "table:number-columns-repeated"));
                let filling = [
                    "office:value-type",
                    "office:value",
                    "office:string-value",
                    "office:date-value",
                    "office:time-value",
                    "office:boolean-value",
                    "table:formula",
                ];
                if filling.iter().all(|name| attribute(&tag, name).is_none()) {
                    continue;
                }
                extent = [next_row, extent[1].max(column)];
                if earlier.saturating_add(extent[0] as usize * extent[1] as usize)
                    > limits::SHEET_CELLS.most
                {
                    return Err(too_far(file, (next_row.max(1) - 1, column - 1)));
                }
                let end = (
                    row.saturating_add(count(&tag, "table:number-rows-spanned") - 1),
                    start.1,
                );
                if let Some(merged) = outline.merged.last_mut().filter(|_| end != start) {
                    merged.push(Dimensions { start, end });
                }
            }
            _ => {}
        }
    }
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    Some(tag.try_get_attribute(name).ok()??.value.into_owned())
}

/// A number of repeats, which is 1 unless the tag says otherwise.
fn count(tag: &BytesStart, name: &str) -> u32 {
    attribute(tag, name).map_or(1, |text| text.parse().unwrap_or(u32::MAX).max(1))
}

fn too_far(file: &str, cell: (u32, u32)) -> Error {
    let message = format!(
        "{file} reaches as far as cell {}, which makes more than 10 million cells",
        cell_name(cell)
    );
    Error::new(
        &codes::OVER_LIMIT,
        message,
        "if that cell is a stray, delete it; or save the sheet as xlsx or CSV",
    )
}
