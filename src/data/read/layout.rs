//! Finding the table in a file: its header, and where its data start and end.

use super::Reader;
use super::record::{Cell, Form, Record, Records};
use super::shape::{MOST_TITLES, Shape, has_row_names};
use crate::data::cell::{is_among, quoted};
use crate::diagnostic::{Error, Result, codes};

const SAMPLE_ROWS: usize = 500;
const SAMPLE_CELLS: usize = 200_000;
const MOST_FOOTNOTES: usize = 20;

pub struct Layout {
    /// Empty if there is no header; a name is empty where the header has a blank.
    pub names: Vec<String>,
    /// The header, or the first row of data if there is none.
    pub top_row: u32,
    /// The data are in this row and those below.
    pub first_row: u32,
    /// Whether a row that opens with `#` is data, as where tags are numbered #1, #2.
    pub hashes_are_data: bool,
    shape: Shape,
}

impl Layout {
    pub fn find<'a>(records: impl Records<'a>, reader: &mut Reader) -> Result<Self> {
        let (sample, hashes_are_data) = sample(records.clone())?;
        let shape = Shape::of(&sample, reader);
        let is_title = |&index: &usize| {
            reader.options.skip.is_none() && shape.is_title(&sample[index..], reader)
        };
        let titles = (0..sample.len().min(MOST_TITLES))
            .take_while(is_title)
            .count();
        let [top, below @ ..] = &sample[titles..] else {
            let message = format!("{} is empty", reader.file);
            let help =
                "check that it is the right file, and that `skip` does not pass all its rows";
            return Err(Error::new(&codes::BAD_FILE, message, help));
        };
        if titles > 0 {
            let title = quoted(sample[0].first_text());
            reader.note(format!(
                "the table starts at row {}; above it is {title}",
                top.row
            ));
        }
        let mut layout = Self {
            names: Vec::new(),
            top_row: top.row,
            first_row: top.row,
            hashes_are_data,
            shape,
        };
        if let Some(header) = layout.commented_header(records, top, reader) {
            reader.note(format!(
                "the comment in row {} was read as the header",
                header.row
            ));
            layout.take_header(&header, &sample[titles..], reader);
        } else if reader
            .options
            .header
            .map_or_else(|| layout.shape.is_header(top, below, reader), Ok)?
        {
            layout.take_header(top, below, reader);
        }
        Ok(layout)
    }

    /// A header such as `#,size` or `# size age`, right above a row that cannot be one.
    fn commented_header<'a>(
        &self,
        records: impl Records<'a>,
        top: &Record,
        reader: &Reader,
    ) -> Option<Record<'a>> {
        let above = records
            .map_while(Result::ok)
            .take_while(|record| record.row < top.row);
        let mut header = above.last().filter(Record::is_commented)?;
        let spaced = header.first_text().starts_with("# ");
        if header.first_text() == "#" && header.cells.len() > top.cells.len() {
            header.cells.remove(0);
        } else if header.first_text() != "#" {
            let name = header.first_text().trim_start_matches('#').to_owned();
            header.cells[0] = Cell::new(name.into(), Form::Bare);
        }
        let wanted = reader.options.header.is_none_or(|header| header && !spaced);
        let fits =
            header.cells.len() == top.cells.len() && !header.cells.iter().any(Cell::is_value);
        let (values, words) = self.shape.tally(top, reader);
        (wanted && fits && values > 0 && words == 0).then_some(header)
    }

    fn take_header(&mut self, header: &Record, below: &[Record], reader: &mut Reader) {
        self.names = header.cells.iter().map(name_in).collect();
        (self.top_row, self.first_row) = (header.row, header.row + 1);
        if has_row_names(header, below, reader) {
            reader.note("the header is one name short, so the first column was read as row names");
            self.names.insert(0, String::new());
        }
        if let Some(units) = below.first().filter(|row| self.shape.is_units(row)) {
            reader.note(format!(
                "row {} was left out, as it holds units or a rule",
                units.row
            ));
            self.first_row = units.row + 1;
        }
    }

    /// Whether `record` is the header again, as in files that were joined.
    pub fn repeats_header(&self, record: &Record) -> bool {
        let same = |(cell, name): (&Cell, &String)| cell.text == *name;
        record.cells.len() == self.names.len()
            && record.cells.iter().zip(&self.names).all(same)
            && self.shape.typed_cells(record).any(Cell::is_word)
    }

    /// Whether `record` and all the rows after it are totals or footnotes.
    pub fn starts_footer<'a>(
        &self,
        record: &Record,
        after_gap: bool,
        rest: &impl Records<'a>,
    ) -> bool {
        let is_total = |row: &Record| {
            is_among(
                row.first_text().trim_end_matches(':'),
                &["total", "totals", "sum", "grand total"],
            )
        };
        let is_note = |row: &Record| row.filled_count() == 1 && self.shape.width > 1;
        let among_numbers = |row: &Record| {
            row.filled()
                .take(1)
                .all(|(column, _)| self.shape.is_typed(column))
        };
        let is_footer = |row: &Record| {
            let set_apart = if is_total(row) {
                // Saved tables quote their text, and keep a row of that name.
                after_gap || among_numbers(row) || row.cells[0].form == Form::Bare
            } else {
                after_gap && is_note(row)
            };
            set_apart && row.filled().take(1).all(|(_, cell)| cell.is_word())
        };
        is_footer(record) && {
            let rest: Vec<_> = rest.clone().take(MOST_FOOTNOTES).collect();
            rest.len() < MOST_FOOTNOTES && rest.iter().all(|row| row.as_ref().is_ok_and(is_footer))
        }
    }
}

/// The top rows without comments, and whether rows that open with `#` are data after all.
fn sample<'a>(records: impl Records<'a>) -> Result<(Vec<Record<'a>>, bool)> {
    let (mut sample, mut cells) = (Vec::new(), 0);
    let is_comment = |record: &Result<Record>| record.as_ref().is_ok_and(Record::is_commented);
    for record in records.skip_while(is_comment) {
        let record = record?;
        cells += record.cells.len();
        sample.push(record);
        if sample.len() >= SAMPLE_ROWS || cells > SAMPLE_CELLS {
            break;
        }
    }
    let is_numbered = |row: &Record| {
        row.is_commented() && row.first_text()[1..].starts_with(char::is_alphanumeric)
    };
    let hashes_are_data = sample.len() > 1 && sample[1..].iter().all(is_numbered);
    sample.retain(|record| hashes_are_data || !record.is_commented());
    Ok((sample, hashes_are_data))
}

/// A header cell on one line.
fn name_in(cell: &Cell) -> String {
    match cell.form {
        Form::Literal => cell.content().to_owned(),
        _ => cell.text.split_whitespace().collect::<Vec<_>>().join(" "),
    }
}
