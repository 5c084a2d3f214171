//! Keyed lists: reading them by key, and keeping their keys through arithmetic.

use std::sync::Arc;

use super::Interpreter;
use super::elementwise::UNDEFINED;
use crate::diagnostic::wording::{counted, number};
use crate::diagnostic::{Error, Note, Result, codes};
use crate::graph::{Binary, Input, Keys, Node, text_code};
use crate::model::{KeyUse, is_code, no_such_key, not_a_key};
use crate::script::value::{Items, Keyed, Symbol, TextSymbol};
use crate::script::{List, Value};
use crate::sync::locked;
use crate::syntax::Operator;

impl Interpreter<'_> {
    /// The item of `list` that `key` picks. `written` is how the script wrote the list.
    pub(super) fn look_up(
        &self,
        list: &List,
        keys: &Arc<Keys>,
        key: &Value,
        written: &str,
    ) -> Result<Value> {
        let of_other_kind = || {
            let (kind, help) = match keys.are_texts() {
                true => (
                    "text",
                    format!(
                        "give a key, as in {written}[{:?}], and not a position",
                        keys.labels()[0]
                    ),
                ),
                false => (
                    "numbers",
                    format!("give a number, as in {written}[{}]", keys.labels()[0]),
                ),
            };
            Error::new(
                &codes::BAD_KEY,
                format!(
                    "the keys of `{written}` are {kind}, but it is given {}",
                    key.kind()
                ),
                help,
            )
        };
        match key {
            _ if key.is_missing() => Ok(key.clone()),
            Value::Number(x) if !keys.are_texts() => {
                self.check_position(*x, keys, written);
                Ok(keys.side_of(*x).map_or_else(
                    || list.item(keys.position(*x).unwrap_or(0)),
                    |side| list.beyond(side),
                ))
            }
            Value::Text(text) => match keys.exactly(text_code(text)) {
                Some(position) => Ok(list.item(position)),
                None if self.speculating && !self.is_tracing() && keys.are_texts() => {
                    Ok(Value::Number(UNDEFINED))
                }
                None => Err(no_such_key(text, keys, written)),
            },
            Value::List(several) => {
                self.check_codes(several, keys, written);
                self.item_by_item(&[key], several.len(), &|one| {
                    self.look_up(list, keys, &one[0], written)
                })
            }
            Value::Symbol(symbol) if !keys.are_texts() => {
                self.look_up_later(list, keys, symbol.node, written)
            }
            _ if let Some(input) = self.as_text(key).filter(|_| keys.are_texts()) => {
                self.look_up_later(list, keys, self.build(|graph| graph.input(input))?, written)
            }
            _ => Err(of_other_kind()),
        }
    }

    /// Warns of a number that is no key, but would be a position.
    fn check_position(&self, x: f64, keys: &Keys, written: &str) {
        let ends_in = |key: &str| self.site.text().ends_with(&format!("[{key}]"));
        // The date, size or age of a rule may well be a small whole number.
        let is_suspect = || {
            ends_in(&number(x))
                || (keys.side_of(x).is_some() && !["t", "l", "age"].into_iter().any(ends_in))
        };
        if x.fract() == 0.0
            && (1.0..=keys.len() as f64).contains(&x)
            && keys.exactly(x).is_none()
            && is_suspect()
        {
            let (x, meant) = (number(x), &keys.labels()[x as usize - 1]);
            self.note(Note::warning(format!("`{written}` is read by key and not by position, and {x} is not one of its keys; for item {x}, write {written}[{meant}]")));
        }
    }

    /// Warns of whole numbers in a file's column that are not keys, such as a site that the model lacks.
    fn check_codes(&self, column: &List, keys: &Keys, written: &str) {
        let (Items::Numbers(codes), Some(_)) = (column.items(), column.origin()) else {
            return;
        };
        let mut present = codes.iter().filter(|code| !code.is_nan());
        if keys.are_texts() || !present.all(|code| code.fract() == 0.0) || !is_code(0.0, keys) {
            return;
        }
        if let Some(row) = codes
            .iter()
            .position(|&code| !code.is_nan() && keys.exactly(code).is_none())
        {
            self.note(not_a_key(
                &format!("{} has", column.place(row)),
                codes[row],
                keys,
                written,
            ));
        }
    }

    /// The formula that picks an item once `key` is known.
    fn look_up_later(
        &self,
        list: &List,
        keys: &Arc<Keys>,
        key: Node,
        written: &str,
    ) -> Result<Value> {
        let items = list
            .iter()
            .map(|item| self.node(&item))
            .collect::<Result<Vec<_>>>()?;
        let (node, own) =
            self.build(|graph| (graph.picked(keys, &items, key), graph.as_input(key)))?;
        if let Some(input @ (Input::Value(_) | Input::Column(_))) = own {
            self.record_use(input, KeyUse::Picks(Arc::clone(keys), written.into()));
        }
        let is_truth = super::is_condition(&list.item(0));
        let (mut picked, key) = (
            Value::Symbol(Symbol { node, is_truth }),
            Value::Symbol(Symbol {
                node: key,
                is_truth: false,
            }),
        );
        if let (Some([below, above]), [first, .., end]) = (
            list.keyed().and_then(|keyed| keyed.outside.as_ref()),
            keys.edges(),
        ) {
            picked = self.select(
                &self.operate(Operator::Less, &key, &(*end).into())?,
                &picked,
                above,
            )?;
            picked = self.select(
                &self.operate(Operator::Less, &key, &(*first).into())?,
                below,
                &picked,
            )?;
        }
        Ok(picked)
    }

    /// The column of an `observe` that `value` stands for. It is of text if it is used so.
    pub(super) fn as_column(&self, value: &Value) -> Option<Input> {
        let Value::Symbol(symbol) = value else {
            return None;
        };
        locked(self.graph?)
            .as_input(symbol.node)
            .filter(|input| matches!(input, Input::Column(_)))
    }

    /// The input that `value` stands for, if that may be text.
    pub(super) fn as_text(&self, value: &Value) -> Option<Input> {
        let own = value
            .downcast::<TextSymbol>()
            .map(|text| Input::Value(text.index));
        own.or_else(|| self.as_column(value))
    }

    /// Whether an input that is text equals `other`, as a formula.
    pub(super) fn equals_text(&self, own: Input, other: &Value) -> Result<Value> {
        let code = match other {
            Value::Text(text) => {
                self.record_use(own, KeyUse::Compared(Some(Arc::clone(text))));
                text_code(text).into()
            }
            Value::List(list) => {
                return self
                    .item_by_item(&[other], list.len(), &|one| self.equals_text(own, &one[0]));
            }
            _ if let Some(input) = self.as_text(other) => {
                self.record_use(input, KeyUse::Compared(None));
                self.symbol(input)?
            }
            _ => {
                let message = format!("text cannot be compared with {}", other.kind());
                return Err(Error::new(
                    &codes::WRONG_KIND,
                    message,
                    "compare it with text in quotes",
                ));
            }
        };
        self.binary("==", Binary::Equal, &self.symbol(own)?, &code)
    }

    fn record_use(&self, input: Input, usage: KeyUse) {
        if let Some(uses) = self.key_uses {
            locked(uses).push((input, usage));
        }
    }

    /// `result`, which `apply` made of `operands` item by item, with their keys if they have any.
    pub(in crate::script) fn keeping_keys(
        &self,
        result: List,
        operands: &[&Value],
        apply: &dyn Fn(&[Value]) -> Result<Value>,
    ) -> Result<Value> {
        let keyed = |operand: &&Value| match operand {
            Value::List(list) if list.len() == result.len() => list.keyed().cloned(),
            _ => None,
        };
        let all: Vec<Keyed> = operands.iter().filter_map(keyed).collect();
        let Some(keys) = all.first().map(|first| Arc::clone(&first.keys)) else {
            return Ok(result.into());
        };
        if let Some(other) = all.iter().find(|other| other.keys != keys) {
            let mut pairs = keys.labels().iter().zip(other.keys.labels());
            let differing = pairs
                .find(|(own, other)| own != other)
                .map(|(own, other)| format!(": one has {own} where the other has {other}"));
            let message = format!(
                "these lists of {} have different keys{}",
                counted(keys.len(), "item"),
                differing.unwrap_or_default()
            );
            return Err(Error::new(
                &codes::BAD_KEY,
                message,
                "read one at the keys of the other, as in a * b[keys(a)]",
            ));
        }
        let beyond = |side: usize| {
            let end = |operand: &&Value| match operand {
                Value::List(list) => list.beyond(side),
                other => (*other).clone(),
            };
            apply(&Vec::from_iter(operands.iter().map(end))).unwrap_or(Value::Number(UNDEFINED))
        };
        let outside = all
            .iter()
            .any(|keyed| keyed.outside.is_some())
            .then(|| [0, 1].map(beyond));
        Ok(result.with_keys(Some(Keyed { keys, outside })).into())
    }
}
