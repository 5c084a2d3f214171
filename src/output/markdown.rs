//! A table in Markdown, for a manuscript. Numbers have the digits that a script shows.

use unicode_width::UnicodeWidthStr;

use crate::data::{Column, Table};
use crate::diagnostic::wording::number;
use crate::diagnostic::{Result, interrupt};

/// The rule under a header needs room for its colon.
const NARROWEST: usize = 3;
/// Cells are padded no further, so that one long text does not swell every row.
const WIDEST: usize = 60;

pub fn table(table: &Table) -> Result<String> {
    let mut lines = vec!["|".to_owned(); table.row_count() + 2];
    for (name, column) in table.columns() {
        interrupt::check()?;
        for (line, cell) in lines.iter_mut().zip(cells(name, column)) {
            *line += &format!(" {cell} |");
        }
    }
    Ok(lines.join("\n") + "\n")
}

/// The header, the rule and the cells of one column. A missing value is left blank.
fn cells(name: &str, column: &Column) -> Vec<String> {
    let mut cells = vec![escaped(name)];
    match column {
        Column::Numbers(numbers) => {
            let cell = |&x: &f64| if x.is_nan() { String::new() } else { number(x) };
            cells.extend(numbers.iter().map(cell));
        }
        Column::Texts(texts) => cells.extend(
            texts
                .iter()
                .map(|text| escaped(text.as_deref().unwrap_or_default())),
        ),
    }
    let widest = cells.iter().map(|cell| cell.width()).max().unwrap_or(0);
    let width = widest.clamp(NARROWEST, WIDEST);
    let (is_text, rule) = (matches!(column, Column::Texts(_)), "-".repeat(width - 1));
    cells.insert(
        1,
        if is_text {
            format!(":{rule}")
        } else {
            rule + ":"
        },
    );
    let padded = |cell: String| {
        let padding = " ".repeat(width.saturating_sub(cell.width()));
        if is_text {
            cell + &padding
        } else {
            padding + &cell
        }
    };
    cells.into_iter().map(padded).collect()
}

/// Text on one line, with none of it taken for markup. `L_inf` and `F[2005]` need no escapes.
fn escaped(text: &str) -> String {
    let mut cell = String::new();
    for (at, c) in text.char_indices() {
        let (before, after) = (&text[..at], &text[at + c.len_utf8()..]);
        let is_mark = match c {
            '_' => {
                !(before.ends_with(char::is_alphanumeric)
                    && after.starts_with(char::is_alphanumeric))
            }
            '(' | '[' | '{' => before.ends_with(']'),
            _ => "\\|*`<&~^$@".contains(c),
        };
        cell.extend(is_mark.then_some('\\'));
        cell.push(if c.is_control() { ' ' } else { c });
    }
    cell
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text() {
        assert_eq!(escaped("L_inf F[2005] (mm)"), "L_inf F[2005] (mm)");
        assert_eq!(
            escaped("a|b\n*c* _d_ <e> [f](g)"),
            r"a\|b \*c\* \_d\_ \<e> [f]\(g)"
        );
    }
}
