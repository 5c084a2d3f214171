//! Values as people read them.

use super::{List, Record, Value};
use crate::diagnostic::wording::counted;
use crate::output::text::{aligned, number_or_missing, shown_rows, table, wrapped};
use crate::syntax;

/// Longer lists show only their ends, and sooner if they lie within another value.
const MOST_ITEMS: usize = 200;
const MOST_INNER_ITEMS: usize = 20;
/// Past this depth, lists and records are named and not written out.
const MOST_LEVELS: usize = 4;

impl Value {
    /// The value as a script shows it, with no final newline.
    pub fn text(&self) -> String {
        match self {
            Self::Text(text) => text.to_string(),
            Self::List(list) if let Some(keyed) = list.keyed() => {
                let row = |index: Option<usize>| match index {
                    Some(index) => vec![
                        keyed.keys.labels()[index].to_string(),
                        list.item(index).brief(),
                    ],
                    None => vec!["...".to_owned()],
                };
                aligned(&Vec::from_iter(
                    shown_rows(list.len(), MOST_ITEMS).into_iter().map(row),
                ))
            }
            Self::List(list)
                if list.len() <= MOST_ITEMS && list.iter().any(|item| item.is_block()) =>
            {
                list.iter()
                    .map(|item| item.text())
                    .collect::<Vec<_>>()
                    .join("\n\n")
            }
            Self::List(list) => wrapped(&list_text(list, MOST_ITEMS, MOST_LEVELS), " "),
            Self::Record(record) if record.fields().len() > 0 => record_text(record),
            Self::Table(columns, _) => table(columns),
            Self::Function(function) => function.text(),
            Self::Model(model) => model.text(),
            Self::Object(object) => object.text(),
            other => other.brief(),
        }
    }

    /// The value on one line, as a message quotes it.
    pub fn brief(&self) -> String {
        self.inline(MOST_LEVELS)
    }

    fn inline(&self, levels: usize) -> String {
        match self {
            Self::Number(x) => number_or_missing(*x),
            Self::Truth(truth) => truth.to_string(),
            Self::Text(text) => format!("{text:?}"),
            Self::List(list) if levels > 0 => list_text(list, MOST_INNER_ITEMS, levels),
            Self::Record(record) if levels > 0 => {
                let field = |(name, value): (&str, &Value)| {
                    let name = if syntax::is_word(name) {
                        name.to_owned()
                    } else {
                        format!("{name:?}")
                    };
                    format!("{name} = {}", value.inline(levels - 1))
                };
                format!(
                    "{{{}}}",
                    record.fields().map(field).collect::<Vec<_>>().join(", ")
                )
            }
            Self::Table(table, _) => format!("a table of {}", counted(table.row_count(), "row")),
            Self::Function(function) => function.heading(),
            Self::Model(model) => format!("model {}", model.model.name()),
            Self::Pair(pair) => format!("{} ~ {}", pair.0.inline(0), pair.1.inline(0)),
            other => other.kind().to_owned(),
        }
    }

    /// Whether the value needs lines of its own.
    pub fn is_block(&self) -> bool {
        matches!(self, Self::Table(..) | Self::Model(_) | Self::Object(_))
    }
}

fn list_text(list: &List, most: usize, levels: usize) -> String {
    let key = |index: usize| {
        list.keyed().map_or(String::new(), |keyed| {
            format!("{}: ", keyed.keys.labels()[index])
        })
    };
    let item = |index: Option<usize>| {
        index.map_or("...".to_owned(), |i| {
            key(i) + &list.item(i).inline(levels - 1)
        })
    };
    let items: Vec<String> = shown_rows(list.len(), most).into_iter().map(item).collect();
    match list.len() > most {
        true => format!("[{}] ({} items)", items.join(", "), list.len()),
        false => format!("[{}]", items.join(", ")),
    }
}

/// A line for each field, and then each table or the like under its name.
fn record_text(record: &Record) -> String {
    let (blocks, plain): (Vec<_>, Vec<_>) = record.fields().partition(|(_, value)| {
        value.is_block() || matches!(value, Value::List(list) if list.keyed().is_some())
    });
    let row = |(name, value): (&str, &Value)| match value {
        Value::Text(text) => vec![name.to_owned(), text.to_string()],
        other => vec![name.to_owned(), other.brief()],
    };
    let rows: Vec<_> = plain.into_iter().map(row).collect();
    let lines = (!rows.is_empty()).then(|| aligned(&rows));
    let blocks = blocks
        .into_iter()
        .map(|(name, value)| format!("{name}:\n{}", value.text()));
    lines
        .into_iter()
        .chain(blocks)
        .collect::<Vec<_>>()
        .join("\n\n")
}
