//! Values as people read them.

use super::{List, Record, Value};
use crate::data::Table;
use crate::diagnostic::wording::counted;
use crate::output::block::{Block, spaced};
use crate::output::report::fragment;
use crate::output::text::{number_or_missing, printed, shown_rows};
use crate::syntax;

/// Longer lists show only their ends, and sooner if they lie within another value.
const MOST_ITEMS: usize = 200;
const MOST_INNER_ITEMS: usize = 20;
/// Past this depth, lists and records are named and not written out.
const MOST_LEVELS: usize = 4;

impl Value {
    /// The value as a script shows it, with no final newline.
    pub fn text(&self) -> String {
        printed(&self.blocks())
    }

    /// The value as a piece of a page, with all its text escaped and its plots as inline SVG.
    pub fn html(&self) -> String {
        fragment(&self.blocks())
    }

    fn blocks(&self) -> Vec<Block> {
        let only = match self {
            Self::Text(text) => Block::Value(text.to_string()),
            Self::List(list) if let Some(keyed) = list.keyed() => {
                let row = |index: Option<usize>| match index {
                    Some(index) => vec![
                        keyed.keys.labels()[index].to_string(),
                        list.item(index).brief(),
                    ],
                    None => vec!["...".to_owned()],
                };
                let shown = shown_rows(list.len(), MOST_ITEMS);
                Block::rows(shown.into_iter().map(row).collect())
            }
            Self::List(list)
                if list.len() <= MOST_ITEMS && list.iter().any(|item| item.is_block()) =>
            {
                return spaced(list.iter().map(|item| item.blocks()));
            }
            Self::List(list) => Block::Items(list_text(list, MOST_ITEMS, MOST_LEVELS)),
            Self::Record(record) if record.fields().len() > 0 => return record_blocks(record),
            Self::Table(table, _) => Block::Table(Table::clone(table)),
            Self::Function(function) => Block::Code(function.text()),
            Self::Model(model) => Block::Code(model.text()),
            Self::Object(object) => return object.blocks(),
            other => Block::Value(other.brief()),
        };
        vec![only]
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
fn record_blocks(record: &Record) -> Vec<Block> {
    let (blocks, plain): (Vec<_>, Vec<_>) = record.fields().partition(|(_, value)| {
        value.is_block() || matches!(value, Value::List(list) if list.keyed().is_some())
    });
    let row = |(name, value): (&str, &Value)| match value {
        Value::Text(text) => vec![name.to_owned(), text.to_string()],
        other => vec![name.to_owned(), other.brief()],
    };
    let rows: Vec<_> = plain.into_iter().map(row).collect();
    let lines = (!rows.is_empty()).then(|| vec![Block::rows(rows)]);
    let named = |(name, value): (&str, &Value)| {
        let heading = Block::Heading(format!("{name}:"));
        [heading].into_iter().chain(value.blocks()).collect()
    };
    spaced(lines.into_iter().chain(blocks.into_iter().map(named)))
}
