//! A value's blocks as HTML, for a report or any other page. `fragment.css` has their styles.

use super::code::highlighted;
use super::prose::code_spans;
use crate::data::{Column, Table};
use crate::output::block::Block;
use crate::output::plot::escape;
use crate::output::text::{
    self, MISSING, MOST_ROWS_OF_A_FILE, fraction, number_or_missing, shown_rows,
};

/// A page has more room than a terminal. Longer tables show only their ends.
const MOST_ROWS: usize = 1_000;
const MOST_COLUMNS: usize = 200;

pub fn fragment(blocks: &[Block]) -> String {
    let inside: String = blocks.iter().map(element).collect();
    format!("<div class=\"sfm-result\">\n{inside}</div>\n")
}

/// A block of highlighted script.
pub fn code(code: &str) -> String {
    format!("<pre class=\"sfm-code\">{}</pre>\n", highlighted(code))
}

fn element(block: &Block) -> String {
    match block {
        Block::Heading(text) => format!("<p class=\"heading\">{}</p>\n", escape(text)),
        Block::Prose(text) => {
            let lines = Vec::from_iter(text.lines().map(str::trim));
            format!("<p>{}</p>\n", code_spans(&lines.join(" ")))
        }
        Block::Value(text) | Block::Items(text) => {
            format!("<p class=\"value\">{}</p>\n", escape(text))
        }
        Block::Code(text) => code(text),
        Block::Table(columns) => table(columns),
        Block::Rows { header, rows } => named_rows(header, rows),
        Block::Figure(figure) => format!("<figure>\n{}</figure>\n", figure.to_svg()),
        Block::Gap => String::new(),
    }
}

/// One from a file is cut sooner, and also says what was read.
fn table(table: &Table) -> String {
    let most = table.file().map_or(MOST_ROWS, |_| MOST_ROWS_OF_A_FILE);
    let rows = shown_rows(table.row_count(), most);
    let shown = table.columns().take(MOST_COLUMNS);
    let columns = Vec::from_iter(shown.map(|(name, column)| cells(name, column, &rows)));
    let line = |row: usize| columns.iter().map(|cells| cells[row].as_str()).collect();
    let body = grid(line(0), (1..=rows.len()).map(line));
    let size = text::size(table);
    let is_whole = (1..=most).contains(&table.row_count()) && table.names().len() <= MOST_COLUMNS;
    match table.file() {
        Some(file) => {
            let heading = element(&Block::Heading(format!("{file}: {size}")));
            heading + &body + &named_rows(&[], &text::summary(table, MOST_COLUMNS))
        }
        None if is_whole => body,
        None => format!("{body}<p>The whole table has {size}.</p>\n"),
    }
}

/// The header and the cells of one column.
fn cells(name: &str, column: &Column, rows: &[Option<usize>]) -> Vec<String> {
    let cell = |row: &Option<usize>| match (*row, column) {
        (None, _) => "…".to_owned(),
        (Some(row), Column::Numbers(numbers)) => number_or_missing(numbers[row]),
        (Some(row), Column::Texts(texts)) => texts[row].as_deref().unwrap_or(MISSING).to_owned(),
    };
    let (name, body) = (escape(name), Vec::from_iter(rows.iter().map(cell)));
    if let Column::Texts(_) = column {
        let header = format!("<th class=\"text\">{name}</th>");
        let body = body.iter().map(|cell| text_cell(cell));
        return [header].into_iter().chain(body).collect();
    }
    // Unseen padding lines numbers up on their points, and is not copied with them.
    let fractions = body.iter().map(|cell| fraction(cell));
    let longest = fractions.max_by_key(|own| own.len()).unwrap_or_default();
    let padded = |cell: &String| match &longest[fraction(cell).len()..] {
        _ if !cell.contains(|c: char| c.is_ascii_digit()) => format!("<td>{cell}</td>"),
        "" => format!("<td>{cell}</td>"),
        padding => format!("<td data-pad=\"{padding}\">{cell}</td>"),
    };
    let header = format!("<th>{name}</th>");
    [header]
        .into_iter()
        .chain(body.iter().map(padded))
        .collect()
}

fn named_rows(header: &[&str], rows: &[Vec<String>]) -> String {
    let heading = |name: &&str| format!("<th class=\"text\">{}</th>", escape(name));
    let row = |cells: &Vec<String>| {
        let cell = |(place, text): (usize, &String)| match place {
            0 => format!("<th class=\"text\" scope=\"row\">{}</th>", escape(text)),
            _ => text_cell(text),
        };
        cells.iter().enumerate().map(cell).collect()
    };
    grid(header.iter().map(heading).collect(), rows.iter().map(row))
}

fn text_cell(text: &str) -> String {
    format!("<td class=\"text\">{}</td>", escape(text))
}

/// A table of these cells, with no header if that is empty.
fn grid(header: String, rows: impl Iterator<Item = String>) -> String {
    let head = match header.is_empty() {
        true => header,
        false => format!("<thead><tr>{header}</tr></thead>\n"),
    };
    let body: String = rows.map(|cells| format!("<tr>{cells}</tr>\n")).collect();
    format!("<div class=\"table\"><table>\n{head}<tbody>\n{body}</tbody></table></div>\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_numbers(numbers: Vec<f64>) -> String {
        table(&Table::new([("x", Column::from(numbers))]).unwrap())
    }

    #[test]
    fn numbers_are_padded_to_the_longest_fraction() {
        let html = of_numbers(vec![120.0, 1.5, 0.125, f64::NAN]);
        for cell in [
            "<td data-pad=\".125\">120</td>",
            "<td data-pad=\"25\">1.5</td>",
            "<td>0.125</td>",
            "<td>missing</td>",
        ] {
            assert!(html.contains(cell), "{cell} in {html}");
        }
    }

    #[test]
    fn only_a_table_that_is_cut_gives_its_size() {
        let of_length = |rows: u32| of_numbers((1..=rows).map(f64::from).collect());
        assert!(of_length(1_000).ends_with("<td>1000</td></tr>\n</tbody></table></div>\n"));
        assert!(of_length(1_001).ends_with("<p>The whole table has 1001 rows, 1 column.</p>\n"));
    }
}
