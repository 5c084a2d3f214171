//! Applying an operation on numbers to any operands: numbers, lists item by item, or symbols.
//!
//! A missing operand gives a missing result. A NaN made from real numbers is an error, except in a
//! branch of an item-by-item `if`. There it is [`UNDEFINED`], a NaN that can be told from a missing
//! value, and becomes an error only if some item chooses it.

use std::sync::Arc;

use super::Interpreter;
use crate::data::{Origin, Values};
use crate::diagnostic::wording::{counted, number};
use crate::diagnostic::{Error, Result, codes};
use crate::graph::{Graph, Node};
use crate::script::value::{Items, Symbol};
use crate::script::{List, Value};

pub const UNDEFINED: f64 = f64::from_bits(f64::NAN.to_bits() | 1);

pub fn is_undefined(x: f64) -> bool {
    x.to_bits() == UNDEFINED.to_bits()
}

/// An operation on `N` numbers, with its two meanings.
pub struct Operation<'a, const N: usize, F> {
    /// A function's name, or an operator's symbol.
    pub name: &'a str,
    pub gives_truth: bool,
    /// Whether `on_numbers` deals with NaNs itself, as `false and missing` must.
    pub sees_missing: bool,
    pub on_numbers: F,
    pub on_nodes: &'a dyn Fn(&mut Graph, [Node; N]) -> Node,
}

impl<'a, const N: usize, F: Fn([f64; N]) -> f64> Operation<'a, N, F> {
    pub fn new(
        name: &'a str,
        on_numbers: F,
        on_nodes: &'a dyn Fn(&mut Graph, [Node; N]) -> Node,
    ) -> Self {
        Self {
            name,
            gives_truth: false,
            sees_missing: false,
            on_numbers,
            on_nodes,
        }
    }

    /// The result, which is [`UNDEFINED`] if there is none.
    #[inline]
    fn at(&self, operands: [f64; N]) -> f64 {
        let result = (self.on_numbers)(operands);
        let has_gap = operands.iter().any(|x| x.is_nan());
        if has_gap && self.sees_missing || !has_gap && !result.is_nan() {
            result
        } else if has_gap && !operands.into_iter().any(is_undefined) {
            f64::NAN
        } else {
            UNDEFINED
        }
    }

    fn no_answer(&self, operands: [f64; N], place: Option<String>) -> Error {
        let operands = operands.map(number);
        let written = match &operands[..] {
            [a, b] if !self.name.starts_with(char::is_alphabetic) => {
                let a = if a.starts_with('-') {
                    format!("({a})")
                } else {
                    a.clone()
                };
                format!("{a} {} {b}", self.name)
            }
            all => format!("{}({})", self.name, all.join(", ")),
        };
        let place = place.map_or(String::new(), |place| format!(", at {place}"));
        let help = "check the values that go in, or guard it, as in `if x > 0 then ln(x) else 0`";
        Error::new(
            &codes::NOT_A_NUMBER,
            format!("{written} is not a number{place}"),
            help,
        )
    }
}

impl Interpreter<'_> {
    pub(in crate::script) fn elementwise<const N: usize>(
        &self,
        operation: &Operation<N, impl Fn([f64; N]) -> f64>,
        operands: [&Value; N],
    ) -> Result<Value> {
        if let Some(numbers) = all(operands.map(scalar)) {
            return match operation.at(numbers) {
                x if is_undefined(x) && !self.speculating => {
                    Err(operation.no_answer(numbers, None))
                }
                x if operation.gives_truth => Ok(Value::truth_or_missing(x)),
                x => Ok(Value::Number(x)),
            };
        }
        if let Some(odd) = operands.iter().find(|operand| !may_be_numeric(operand)) {
            return Err(not_numeric(&format!("`{}`", operation.name), odd));
        }
        let Some(length) = common_length(&operands)? else {
            return self.symbolically(operation, operands);
        };
        let apply =
            |items: &[Value]| self.elementwise(operation, std::array::from_fn(|i| &items[i]));
        match all(operands.map(flat)) {
            Some(columns) => self.keeping_keys(
                self.on_flat_lists(operation, operands, columns, length)?,
                &operands,
                &apply,
            ),
            None => self.item_by_item(&operands, length, &apply),
        }
    }

    /// The same as a formula, even of numbers that are known.
    pub(in crate::script) fn symbolically<const N: usize>(
        &self,
        operation: &Operation<N, impl Fn([f64; N]) -> f64>,
        operands: [&Value; N],
    ) -> Result<Value> {
        if let Some(length) = common_length(&operands)? {
            return self.item_by_item(&operands, length, &|items| {
                self.symbolically(operation, std::array::from_fn(|i| &items[i]))
            });
        }
        let nodes = operands
            .into_iter()
            .map(|operand| self.node(operand))
            .collect::<Result<Vec<Node>>>()?;
        let node =
            self.build(|graph| (operation.on_nodes)(graph, std::array::from_fn(|i| nodes[i])))?;
        Ok(Value::Symbol(Symbol {
            node,
            is_truth: operation.gives_truth,
        }))
    }

    fn on_flat_lists<const N: usize>(
        &self,
        operation: &Operation<N, impl Fn([f64; N]) -> f64>,
        operands: [&Value; N],
        columns: [&[f64]; N],
        length: usize,
    ) -> Result<List> {
        self.spend_on_items(length)?;
        let row = |index: usize| columns.map(|column| column[index.min(column.len() - 1)]);
        let results: Arc<[f64]> = (0..length).map(|index| operation.at(row(index))).collect();
        let mut full = operands
            .iter()
            .filter_map(|operand| as_list(operand).filter(|list| list.len() == length));
        let source = full
            .clone()
            .find(|list| list.origin().is_some())
            .or_else(|| full.next());
        if !self.speculating
            && let Some(index) = results.iter().position(|&x| is_undefined(x))
        {
            return Err(operation.no_answer(row(index), source.map(|list| list.place(index))));
        }
        if operation.gives_truth {
            return Ok(List::new(Items::Truths(results), None));
        }
        // The rows are still the file's, but the values no longer those of its column.
        let origin = source.and_then(List::origin).map(|origin| Origin {
            column: self.site.text().chars().take(60).collect::<String>().into(),
            rows: origin.rows.clone(),
            is_as_read: false,
        });
        Ok(List::new(Items::Numbers(results), origin))
    }

    /// The list of `apply`'s results, for operands whose lists are `length` or 1 long.
    pub(in crate::script) fn item_by_item(
        &self,
        operands: &[&Value],
        length: usize,
        apply: &dyn Fn(&[Value]) -> Result<Value>,
    ) -> Result<Value> {
        let result = |index: usize| {
            self.spend(2)?;
            apply(
                &operands
                    .iter()
                    .map(|operand| item(operand, index))
                    .collect::<Vec<_>>(),
            )
        };
        self.keeping_keys(List::try_collect((0..length).map(result))?, operands, apply)
    }

    /// A number, a truth or a symbol as a node of the graph.
    pub(in crate::script) fn node(&self, value: &Value) -> Result<Node> {
        match (value, scalar(value)) {
            (Value::Symbol(symbol), _) => Ok(symbol.node),
            (_, Some(x)) if !x.is_nan() || is_undefined(x) => self.build(|graph| graph.constant(x)),
            (_, Some(_)) => Err(Error::new(
                &codes::MISSING_VALUE,
                "a rule cannot use a missing value",
                "leave such rows out first, as in t[not is_missing(t.size)]",
            )),
            (other, None) => Err(not_numeric("a rule", other)),
        }
    }
}

/// The length that the lists among the operands share, if there are any.
pub fn common_length(operands: &[&Value]) -> Result<Option<usize>> {
    let mut lengths = operands
        .iter()
        .filter_map(|operand| as_list(operand))
        .map(List::len);
    lengths.try_fold(None, |common, length| match common {
        None | Some(1) => Ok(Some(length)),
        Some(common) if length == common || length == 1 => Ok(Some(common)),
        Some(common) => Err(Error::new(
            &codes::UNEQUAL_LENGTHS,
            format!(
                "one list has {}, but another has {length}",
                counted(common, "item")
            ),
            "lists are combined item by item, so they must be equally long, or one item long",
        )),
    })
}

/// What an operand gives to the item at `index`.
pub(super) fn item(operand: &Value, index: usize) -> Value {
    match operand {
        Value::List(list) => list.item(index.min(list.len() - 1)),
        other => other.clone(),
    }
}

/// `user`, which needs numbers, was given something else.
pub fn not_numeric(user: &str, value: &Value) -> Error {
    let help = match value {
        Value::Function(function) => format!("call it, as in {}", function.heading()),
        Value::Table(..) | Value::Record(_) | Value::Model(_) | Value::Object(_) => {
            match value.field_names().first() {
                Some(name) => format!("take one of its parts with a dot, as in x.{name}"),
                None => "give it a number".to_owned(),
            }
        }
        Value::List(list) if let Some(stray) = stray_word(list) => stray,
        Value::Text(_) => {
            "write a number without quotes; to join text and numbers, write join(\"K is \", K)"
                .to_owned()
        }
        _ => "give it a number or a list of numbers".to_owned(),
    };
    Error::new(
        &codes::WRONG_KIND,
        format!("{user} needs numbers, but is given {}", value.kind()),
        help,
    )
}

/// Names the first cell that keeps a file's column from being numbers.
fn stray_word(list: &List) -> Option<String> {
    let origin = list.origin()?.clone();
    let error = Values::new("", list.to_column()?, Some(origin)).err()?;
    Some(format!("{}; {}", error.message(), error.help()))
}

fn as_list(value: &Value) -> Option<&List> {
    match value {
        Value::List(list) => Some(list),
        _ => None,
    }
}

/// True and false count as 1 and 0, so that `F * (l > 50)` works.
fn scalar(value: &Value) -> Option<f64> {
    match *value {
        Value::Number(x) => Some(x),
        Value::Truth(truth) => Some(f64::from(truth)),
        _ => None,
    }
}

pub(super) fn flat(value: &Value) -> Option<&[f64]> {
    match value {
        Value::Number(x) => Some(std::slice::from_ref(x)),
        Value::Truth(truth) => Some(if *truth { &[1.0] } else { &[0.0] }),
        Value::List(list) => match list.items() {
            Items::Numbers(numbers) | Items::Truths(numbers) => Some(numbers),
            _ => None,
        },
        _ => None,
    }
}

fn may_be_numeric(value: &Value) -> bool {
    match value {
        Value::List(list) => !matches!(list.items(), Items::Texts(_)),
        other => matches!(other, Value::Number(_) | Value::Truth(_) | Value::Symbol(_)),
    }
}

fn all<T: Default, const N: usize>(options: [Option<T>; N]) -> Option<[T; N]> {
    options
        .iter()
        .all(Option::is_some)
        .then(|| options.map(Option::unwrap_or_default))
}
