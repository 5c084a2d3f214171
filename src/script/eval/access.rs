//! Fields, positions and filters.

use std::sync::Arc;

use super::choice::{is_condition, refuse_undefined};
use super::elementwise::{UNDEFINED, flat};
use super::{Interpreter, not_a_formula};
use crate::data::Table;
use crate::diagnostic::wording::{counted, listed, nearest, number};
use crate::diagnostic::{Error, Note, Result, codes};
use crate::script::value::{FromValue, Items, TextSymbol};
use crate::script::{List, Record, Value};
use crate::syntax::Operator;

impl Interpreter<'_> {
    pub fn field(&self, value: &Value, name: &str) -> Result<Value> {
        let found = match value {
            Value::Record(record) => record.get(name).cloned(),
            Value::Table(table, _)
                if let Some(extra) = value.attachment::<Record>().and_then(|r| r.get(name))
                    && table.column(name).is_err() =>
            {
                Some(extra.clone())
            }
            Value::Table(table, _) => Some(List::of_column(table.column(name)?).into()),
            Value::Model(model) => model.field(name, self)?,
            Value::Object(object) => object.field(name, self)?,
            _ => None,
        };
        found.ok_or_else(|| unknown_field(value, name))
    }

    /// `written` is how the script wrote `value`.
    pub(super) fn index(&self, value: &Value, index: &Value, written: &str) -> Result<Value> {
        let is_filter = || matches!(index, Value::List(mask) if mask.len() > 0 && is_mask(mask));
        match (value, index) {
            (Value::List(list), _) if let Some(keyed) = list.keyed().filter(|_| !is_filter()) => {
                self.look_up(list, &keyed.keys, index, written)
            }
            (_, _) if index.downcast::<TextSymbol>().is_some() => Err(Error::new(
                &codes::BAD_KEY,
                format!("`{written}` has no keys, so a `const` that is text cannot pick from it"),
                "declare it in the model with its keys, as in `const M[[\"north\", \"south\"]] = [0.2, 0.3]`",
            )),
            (_, Value::Text(name)) => self.field(value, name),
            (Value::List(list), _) => self.index_list(list, index),
            (Value::Table(table, _), _) => self.index_table(table, index),
            _ => Err(Error::new(
                &codes::WRONG_KIND,
                format!(
                    "{} has no positions, so it cannot be indexed by {}",
                    value.kind(),
                    index.kind()
                ),
                match value {
                    Value::Function(function) => {
                        format!("call it with round brackets, as in {}", function.heading())
                    }
                    Value::Number(_) | Value::Symbol(_) => {
                        "to multiply, write `*` and round brackets".to_owned()
                    }
                    _ => "take a field by its name, as in r.size or r[\"size\"]".to_owned(),
                },
            )),
        }
    }

    fn index_list(&self, list: &List, index: &Value) -> Result<Value> {
        match index {
            Value::Number(x) if x.is_nan() => Ok(index.clone()),
            Value::Number(x) => match position(*x, list.len()) {
                Ok(position) => Ok(list.item(position)),
                Err(_) if self.speculating => Ok(Value::Number(UNDEFINED)),
                Err(error) => Err(error),
            },
            Value::Symbol(symbol) if !symbol.is_truth => self.index_by_symbol(list, index),
            Value::List(mask) if mask.len() > 0 && is_mask(mask) => {
                let keep = self.kept(index, list.len(), "item")?;
                let kept: Vec<usize> = (0..keep.len()).filter(|&index| keep[index]).collect();
                list.select(&kept).map(Value::List)
            }
            Value::List(positions) => {
                let exact = |xs: &[f64]| {
                    xs.iter()
                        .map(|&x| position(x, list.len()).ok())
                        .collect::<Option<Vec<_>>>()
                };
                self.spend_on_items(positions.len())?;
                match flat(index).and_then(exact) {
                    Some(positions) => list.select(&positions).map(Value::List),
                    None => self.item_by_item(&[index], positions.len(), &|one| {
                        self.index_list(list, &one[0])
                    }),
                }
            }
            other => Err(Error::new(
                &codes::BAD_INDEX,
                format!("a list cannot be indexed by {}", other.kind()),
                "give a position, as in xs[2], or a condition on every item, as in xs[xs > 3]",
            )),
        }
    }

    /// A chain of choices, which is not a number unless the position is one of the list's.
    fn index_by_symbol(&self, list: &List, index: &Value) -> Result<Value> {
        let mut chosen = match list.iter().next() {
            Some(first) => undefined_like(&first),
            None => return position(1.0, 0).map(Value::from),
        };
        for (position, item) in list.iter().enumerate() {
            let test = self.operate(Operator::Equal, index, &Value::from(position + 1))?;
            chosen = self.speculate().select(&test, &item, &chosen)?;
        }
        Ok(chosen)
    }

    fn index_table(&self, table: &Table, index: &Value) -> Result<Value> {
        match index {
            Value::Number(_) if let Some(position) = usize::from_value(index) => {
                Ok(List::of_column(table.column_at(position)?).into())
            }
            Value::List(_) if is_condition(index) => {
                let keep = self.kept(index, table.row_count(), "row")?;
                self.spend_on_items(table.row_count() * table.columns().len())?;
                Ok(Value::Table(Arc::new(table.filter(&keep)?), None))
            }
            Value::Symbol(_) => Err(not_a_formula("the choice of a column")),
            other => Err(Error::new(
                &codes::BAD_INDEX,
                format!("a table cannot be indexed by {}", other.brief()),
                "take a column with t[2] or t[\"size\"], and rows with a condition, as in t[t.size > 3]",
            )),
        }
    }

    /// Which of `length` items a filter keeps.
    fn kept(&self, mask: &Value, length: usize, noun: &str) -> Result<Vec<bool>> {
        refuse_undefined(mask)?;
        let truths = flat(mask).ok_or_else(|| not_a_formula("a filter"))?;
        if truths.len() != length {
            let message = format!(
                "the filter has {}, but is applied to {}",
                counted(truths.len(), "item"),
                counted(length, noun)
            );
            let help = "make the condition from the same list or table that it filters";
            return Err(Error::new(&codes::UNEQUAL_LENGTHS, message, help));
        }
        self.spend_on_items(2 * length)?;
        match truths.iter().filter(|truth| truth.is_nan()).count() {
            0 => {}
            unknown => self.note_undecided(&counted(unknown, noun)),
        }
        Ok(truths.iter().map(|&truth| truth == 1.0).collect())
    }

    pub(super) fn note_undecided(&self, items: &str) {
        let filter = self.site.text();
        self.note(Note::info(format!(
            "`{filter}` leaves out {items} where the condition meets a missing value"
        )));
    }
}

fn is_mask(list: &List) -> bool {
    !matches!(list.items(), Items::Numbers(_)) && is_condition(&list.clone().into())
}

/// A value of the same shape, with no number in it defined.
fn undefined_like(value: &Value) -> Value {
    match value {
        Value::Record(record) => Record::new(
            record
                .fields()
                .map(|(name, value)| (name, undefined_like(value))),
        )
        .into(),
        _ => Value::Number(UNDEFINED),
    }
}

/// A script's position, which counts from 1, as an index.
fn position(x: f64, length: usize) -> Result<usize> {
    if x.fract() == 0.0 && x >= 1.0 && x <= length as f64 {
        return Ok(x as usize - 1);
    }
    let help = match x {
        _ if x.is_finite() && x.fract() != 0.0 => {
            "a position is a whole number: use `round` or `floor`"
        }
        ..1.0 => "positions count from 1, and the last item of xs is xs[len(xs)]",
        _ => "the last item of xs is xs[len(xs)]",
    };
    let written = if number(x).contains('.') || x.fract() == 0.0 {
        number(x)
    } else {
        x.to_string()
    };
    let message = format!("there is no item {written} in a list of {length}");
    Err(Error::new(&codes::BAD_INDEX, message, help))
}

fn unknown_field(value: &Value, name: &str) -> Error {
    const MOST_LISTED: usize = 40;
    let names = value.field_names();
    let all = listed(
        names
            .iter()
            .take(MOST_LISTED)
            .map(|name| format!("`{name}`")),
    );
    let help = match (nearest(name, names.iter().map(String::as_str)), value) {
        (Some(near), _) => format!("did you mean `{near}`? It has {all}"),
        (None, _) if !names.is_empty() => format!("it has {all}"),
        (None, Value::List(list)) if matches!(list.items(), Items::Mixed(_)) => {
            format!("take it from each item, as in [x.{name} for x in xs]")
        }
        (None, Value::Function(function)) => {
            format!("a name cannot hold a dot; call {}", function.heading())
        }
        _ => {
            "only records, tables, models and results have fields; a function is called as mean(xs)"
                .to_owned()
        }
    };
    let owner = match value {
        Value::Model(_) => value.brief(),
        other => other.kind().replacen("a ", "this ", 1),
    };
    Error::new(
        &codes::UNKNOWN_FIELD,
        format!("{owner} has no `{name}`"),
        help,
    )
}
