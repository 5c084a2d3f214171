//! Blocks, tables and lists as aligned text.

use std::sync::atomic::{AtomicUsize, Ordering};

use unicode_width::UnicodeWidthStr;

use super::block::Block;
use crate::data::{Column, Table};
use crate::diagnostic::wording::{counted, number};
use crate::numeric::extent;

/// Longer tables show only their first and last rows. Data files are cut sooner than results.
const MOST_ROWS: usize = 100;
pub(super) const MOST_ROWS_OF_A_FILE: usize = 20;
const FIRST_ROWS: usize = 10;
const LAST_ROWS: usize = 3;
const MOST_COLUMNS: usize = 40;
const WIDEST_CELL: usize = 60;

/// Longer lines of prose are hard to read, however wide the terminal.
const WIDEST_LINE: usize = 100;
const NARROWEST_LINE: usize = 30;
static LINE_WIDTH: AtomicUsize = AtomicUsize::new(WIDEST_LINE);

/// The width of a plot that goes anywhere but to a terminal.
const PLOT_WIDTH: usize = 80;

pub const MISSING: &str = "missing";

pub fn number_or_missing(x: f64) -> String {
    if x.is_nan() {
        MISSING.to_owned()
    } else {
        number(x)
    }
}

/// The blocks as a script shows them, with no final newline.
pub fn printed(blocks: &[Block]) -> String {
    let lines = |block: &Block| match block {
        Block::Heading(text) | Block::Prose(text) | Block::Value(text) | Block::Code(text) => {
            text.clone()
        }
        Block::Items(text) => wrapped(text, " "),
        Block::Table(columns) => table(columns),
        Block::Rows { header: [], rows } => aligned(rows),
        Block::Rows { header, rows } => {
            let header = header.iter().map(|&name| name.to_owned()).collect();
            aligned(&[&[header], &rows[..]].concat())
        }
        Block::Figure(figure) => figure.to_text(PLOT_WIDTH, false).trim_end().to_owned(),
        Block::Gap => String::new(),
    };
    blocks.iter().map(lines).collect::<Vec<_>>().join("\n")
}

/// A table under its header. One from a file also says what was read.
fn table(table: &Table) -> String {
    let count = table.row_count();
    let most = if table.file().is_some() {
        MOST_ROWS_OF_A_FILE
    } else {
        MOST_ROWS
    };
    let rows = shown_rows(count, most);
    let shown = table.columns().take(MOST_COLUMNS);
    let columns: Vec<_> = shown
        .map(|(name, column)| cells(name, column, &rows))
        .collect();
    let line = |row: usize| columns.iter().map(|cells| cells[row].clone()).collect();
    let body = aligned(&(0..=rows.len()).map(line).collect::<Vec<_>>());
    let size = size(table);
    match table.file() {
        Some(file) => {
            let ranges = aligned(&summary(table, MOST_COLUMNS));
            format!("{file}: {size}\n\n{body}\n\n{ranges}")
        }
        None if count > most || count == 0 || columns.len() < table.columns().len() => {
            format!("{body}\n({size})")
        }
        None => body,
    }
}

pub(super) fn size(table: &Table) -> String {
    let rows = counted(table.row_count(), "row");
    format!("{rows}, {}", counted(table.columns().len(), "column"))
}

/// Rows of cells, each column as wide as its widest cell and set to the left.
pub fn aligned(rows: &[Vec<String>]) -> String {
    let count = rows.iter().map(Vec::len).max().unwrap_or(0);
    let width = |column| widest(rows.iter().filter_map(|row| row.get(column)));
    let widths: Vec<usize> = (0..count).map(width).collect();
    let line = |row: &Vec<String>| {
        let padded = row
            .iter()
            .zip(&widths)
            .map(|(cell, &width)| pad_right(cell, width));
        padded.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// Has prose wrap for a terminal with this many columns.
pub fn wrap_to(columns: usize) {
    LINE_WIDTH.store(
        columns.clamp(NARROWEST_LINE, WIDEST_LINE),
        Ordering::Relaxed,
    );
}

/// Breaks a long line between words, starting each new line with `indent`.
pub fn wrapped(text: &str, indent: &str) -> String {
    let (mut lines, width) = (Vec::<String>::new(), LINE_WIDTH.load(Ordering::Relaxed));
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.width() + word.width() < width => *line += &format!(" {word}"),
            Some(_) => lines.push(format!("{indent}{word}")),
            None => lines.push(word.to_owned()),
        }
    }
    lines.join("\n")
}

/// The positions to show out of `count`, with `None` for the gap if there are more than `most`.
pub fn shown_rows(count: usize, most: usize) -> Vec<Option<usize>> {
    if count <= most.max(FIRST_ROWS + LAST_ROWS) {
        return (0..count).map(Some).collect();
    }
    let last = (count - LAST_ROWS..count).map(Some);
    (0..FIRST_ROWS)
        .map(Some)
        .chain([None])
        .chain(last)
        .collect()
}

/// The header and the cells of one column. Numbers line up on their decimal points.
fn cells(name: &str, column: &Column, rows: &[Option<usize>]) -> Vec<String> {
    let cell = |row: &Option<usize>| match (*row, column) {
        (None, _) => "...".to_owned(),
        (Some(row), Column::Numbers(numbers)) => number_or_missing(numbers[row]),
        (Some(row), Column::Texts(texts)) => one_line(texts[row].as_deref().unwrap_or(MISSING)),
    };
    let body: Vec<String> = rows.iter().map(cell).collect();
    let header = std::iter::once(one_line(name));
    if let Column::Texts(_) = column {
        return header.chain(body).collect();
    }
    let tail = |cell: &String| fraction(cell).len();
    let longest = body.iter().map(tail).max().unwrap_or(0);
    let body = body
        .iter()
        .map(|cell| format!("{cell}{}", " ".repeat(longest - tail(cell))));
    let cells: Vec<String> = header.chain(body).collect();
    let width = widest(&cells);
    cells
        .iter()
        .map(|cell| " ".repeat(width - cell.width()) + cell)
        .collect()
}

/// What follows the whole part of a number.
pub(super) fn fraction(cell: &str) -> &str {
    cell.find(['.', 'e'])
        .filter(|_| cell.contains(|c: char| c.is_ascii_digit()))
        .map_or("", |point| &cell[point..])
}

/// The range of each of the first `most` columns, and how much of it is missing.
pub(super) fn summary(table: &Table, most: usize) -> Vec<Vec<String>> {
    let describe = |(name, column): (&str, &Column)| {
        let (range, missing) = match column {
            Column::Texts(texts) => (
                "text".to_owned(),
                texts.iter().filter(|t| t.is_none()).count(),
            ),
            Column::Numbers(numbers) => {
                let ends = extent(numbers.iter().copied());
                let range = match ends[0] > ends[1] {
                    true => "empty".to_owned(),
                    false => ends.map(number).join(" to "),
                };
                (range, numbers.iter().filter(|x| x.is_nan()).count())
            }
        };
        let missing = (missing > 0).then(|| format!("{missing} missing"));
        vec![one_line(name), range, missing.unwrap_or_default()]
    };
    table.columns().take(most).map(describe).collect()
}

/// A file's text must not break the layout, nor send codes to the terminal.
fn one_line(text: &str) -> String {
    let mut characters = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let start: String = characters.by_ref().take(WIDEST_CELL).collect();
    if characters.next().is_some() {
        start + "..."
    } else {
        start
    }
}

fn widest<'a>(cells: impl IntoIterator<Item = &'a String>) -> usize {
    cells
        .into_iter()
        .map(|cell| cell.width())
        .max()
        .unwrap_or(0)
}

fn pad_right(cell: &str, width: usize) -> String {
    format!("{cell}{}", " ".repeat(width - cell.width()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_line_up_on_their_points() {
        let sites = Column::from_iter(["礁", "a\nb", "c"]);
        let sizes = Column::from(vec![1.5, 120.0, 0.25]);
        let shown = table(&Table::new([("site", sites), ("size", sizes)]).unwrap());
        assert_eq!(shown, "site    size\n礁      1.5\na b   120\nc       0.25");
    }

    #[test]
    fn a_long_table_is_cut_and_gives_its_size() {
        let numbers: Vec<f64> = (1..=500).map(f64::from).collect();
        let shown = table(&Table::new([("x", Column::from(numbers))]).unwrap());
        assert!(
            shown.ends_with(" 10\n...\n498\n499\n500\n(500 rows, 1 column)"),
            "{shown}"
        );
    }
}
