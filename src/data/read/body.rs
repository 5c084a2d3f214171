//! The rows of data to a table, in two passes: one to choose the rows and learn what each column
//! holds, and one to fill the columns.

use std::collections::HashSet;
use std::sync::Arc;

use super::Reader;
use super::layout::Layout;
use super::record::{Cell, Form, Record, Records};
use super::split::Separator;
use super::survey::{self, Kind, Survey};
use crate::data::cell::{self, Decimal, is_among, quoted};
use crate::data::{Column, Rows, Table, limits};
use crate::diagnostic::wording::counted;
use crate::diagnostic::{Error, Result, codes, interrupt};

pub fn table<'a>(records: impl Records<'a>, layout: &Layout, reader: &mut Reader) -> Result<Table> {
    let mut body = Body::default();
    body.surveys
        .resize_with(layout.names.len(), Survey::default);
    body.scan(records.clone(), layout, reader)?;
    body.remark(reader);

    let name = |column: usize| layout.names.get(column).filter(|name| !name.is_empty());
    let is_used = |&column: &usize| name(column).is_some() || body.surveys[column].filled;
    let mut used = (0..body.surveys.len()).filter(is_used);
    let first = used.next().unwrap_or(0);
    let columns = first
        ..body
            .surveys
            .len()
            .min(used.next_back().unwrap_or(first) + 1);
    let name_of = |column| {
        name(column)
            .cloned()
            .unwrap_or_else(|| format!("column{}", column - first + 1))
    };
    let names: Vec<String> = columns.clone().map(name_of).collect();

    let kinds = survey::kinds(&body.surveys[columns], &names, reader)?;
    let mut fillers: Vec<Filler> = kinds
        .iter()
        .map(|&kind| Filler::new(kind, body.rows.len()))
        .collect();
    let (mut wanted, blank) = (body.rows.iter().peekable(), Cell::default());
    for record in records.map_while(Result::ok) {
        if wanted.next_if_eq(&&record.row).is_some() {
            interrupt::check()?;
            for (filler, column) in fillers.iter_mut().zip(first..) {
                filler.push(record.cells.get(column).unwrap_or(&blank), reader);
            }
        }
    }
    let table = Table::new(
        names
            .into_iter()
            .zip(fillers.into_iter().map(Filler::finish)),
    )?;
    Ok(table.with_rows(Rows::of_file(
        &reader.file,
        body.rows,
        reader.counts_from_1904,
    )))
}

#[derive(Default)]
struct Body {
    rows: Vec<u32>,
    /// Where the last of `rows` ends.
    last_row: u32,
    surveys: Vec<Survey>,
    commented_out: Oddity,
    short: Oddity,
    run_on: Oddity,
    totals: Oddity,
}

/// Rows of one unusual kind.
#[derive(Default)]
struct Oddity {
    count: usize,
    first: u32,
}

impl Oddity {
    fn count_if(&mut self, odd: bool, record: &Record) {
        if odd && self.count == 0 {
            self.first = record.row;
        }
        self.count += usize::from(odd);
    }

    fn rows(&self) -> Option<String> {
        match self.count {
            0 => None,
            1 => Some(format!("row {}", self.first)),
            count => Some(format!("row {} and {} more", self.first, count - 1)),
        }
    }
}

impl Body {
    fn scan<'a>(
        &mut self,
        mut records: impl Records<'a>,
        layout: &Layout,
        reader: &mut Reader,
    ) -> Result<()> {
        while let Some(record) = records.next() {
            let record = record?;
            interrupt::check()?;
            if record.row < layout.first_row || layout.repeats_header(&record) {
                continue;
            }
            if record.is_commented() && !layout.hashes_are_data {
                let like_data = record.cells.len() == self.surveys.len()
                    && record.cells.iter().any(Cell::is_value);
                self.commented_out.count_if(like_data, &record);
                continue;
            }
            let after_gap = !self.rows.is_empty() && record.row > self.last_row + 1;
            if layout.starts_footer(&record, after_gap, &records) {
                let (last, text) = (record.row, quoted(record.first_text()));
                reader.note(format!(
                    "the table ends above row {last}, which starts with {text}"
                ));
                break;
            }
            self.check_width(&record, layout, reader)?;
            self.add(&record, reader)?;
        }
        Ok(())
    }

    fn check_width(&mut self, record: &Record, layout: &Layout, reader: &Reader) -> Result<()> {
        let Some(separator) = reader.separator else {
            return Ok(());
        };
        let (cells, columns) = (record.cells.len(), self.surveys.len());
        let spaced = matches!(separator, Separator::Spaces(_));
        let help = if record.width() > columns
            && (!layout.names.is_empty() || (spaced && columns > 0))
        {
            "put quotes round a cell that holds the separator, or name every column; `separator` and `skip` tell read how the file is laid out"
        } else if spaced && cells < columns {
            "between spaces an empty cell cannot be seen: write NA in it"
        } else {
            self.short.count_if(
                cells < columns && layout.names.get(cells).is_some_and(|name| !name.is_empty()),
                record,
            );
            return Ok(());
        };
        let (row, top, file, cells) = (
            record.row,
            layout.top_row,
            &reader.file,
            counted(cells, "cell"),
        );
        let message = format!("row {row} of {file} has {cells}, but row {top} has {columns}");
        Err(Error::new(&codes::BAD_FILE, message, help))
    }

    fn add(&mut self, record: &Record, reader: &Reader) -> Result<()> {
        if self.surveys.len() < record.cells.len() {
            self.surveys
                .resize_with(record.cells.len(), Survey::default);
        }
        for (survey, cell) in self.surveys.iter_mut().zip(&record.cells) {
            survey.add(cell, record.row, reader);
        }
        if let Some(Separator::Sign(sign)) = reader.separator {
            // Two stray quotes, such as ditto marks, make one cell of the rows between them.
            let holds_rows =
                |cell: &Cell| cell.form == Form::Quoted && cell.text.contains(sign as char);
            self.run_on.count_if(
                record.last_row > record.row && record.cells.iter().any(holds_rows),
                record,
            );
        }
        self.totals.count_if(
            is_among(record.first_text(), &["total", "totals", "subtotal"]),
            record,
        );
        self.rows.push(record.row);
        self.last_row = record.last_row;
        limits::CELLS.check(self.rows.len() * self.surveys.len(), &reader.file)
    }

    fn remark(&self, reader: &mut Reader) {
        if let Some(rows) = self.commented_out.rows() {
            reader.note(format!("left out for starting with #: {rows}"));
        }
        if let Some(rows) = self.short.rows() {
            reader.note(format!(
                "the last cells are absent, and so missing, in {rows}"
            ));
        }
        if let Some(rows) = self.run_on.rows() {
            reader.warn(format!("a quoted cell runs over several lines in {rows}; if a quote is stray, it has swallowed rows"));
        }
        if let Some(rows) = self.totals.rows() {
            reader.warn(format!(
                "what looks like a total was read as data, in {rows}"
            ));
        }
    }
}

enum Filler {
    Numbers(Decimal, Vec<f64>),
    /// The set lets the rows of one site or sex share their text.
    Texts(HashSet<Arc<str>>, Vec<Option<Arc<str>>>),
}

impl Filler {
    fn new(kind: Kind, rows: usize) -> Self {
        match kind {
            Kind::Numbers(decimal) => Self::Numbers(decimal, Vec::with_capacity(rows)),
            Kind::Texts => Self::Texts(HashSet::new(), Vec::with_capacity(rows)),
        }
    }

    fn push(&mut self, cell: &Cell, reader: &Reader) {
        const MOST_SHARED: usize = 1 << 16;
        let missing = &reader.options.missing;
        match self {
            Self::Numbers(decimal, numbers) => {
                let number = cell.numeral().and_then(|numeral| numeral.value(*decimal));
                let number =
                    number.filter(|x| !missing.has_number(*x) && !missing.has_text(&cell.text));
                numbers.push(number.unwrap_or(f64::NAN));
            }
            Self::Texts(_, texts)
                if cell::is_missing(&cell.text) || missing.matches(&cell.text) =>
            {
                texts.push(None)
            }
            Self::Texts(seen, texts) => {
                let text = seen.get(cell.content()).cloned().unwrap_or_else(|| {
                    let text: Arc<str> = cell.content().into();
                    if seen.len() < MOST_SHARED {
                        seen.insert(text.clone());
                    }
                    text
                });
                texts.push(Some(text));
            }
        }
    }

    fn finish(self) -> Column {
        match self {
            Self::Numbers(_, numbers) => numbers.into(),
            Self::Texts(_, texts) => Column::Texts(texts.into()),
        }
    }
}
