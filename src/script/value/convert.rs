//! Rust values to script values and back.

use std::sync::Arc;

use super::{Items, List, Record, Value};
use crate::data::{Column, Table};
use crate::model::Model;
use crate::script::Function;

impl Value {
    /// 1 and 0 as true and false; a NaN stays missing.
    pub(in crate::script) fn truth_or_missing(x: f64) -> Self {
        if x.is_nan() {
            Self::Number(x)
        } else {
            Self::Truth(x != 0.0)
        }
    }
}

macro_rules! into_value {
    ($($type:ty: $x:ident => $value:expr;)*) => {
        $(impl From<$type> for Value {
            fn from($x: $type) -> Self {
                $value
            }
        })*
    };
}

into_value! {
    f64: x => Self::Number(x);
    usize: count => Self::Number(count as f64);
    bool: truth => Self::Truth(truth);
    &str: text => Self::Text(text.into());
    String: text => Self::Text(text.into());
    List: list => Self::List(list);
    Record: record => Self::Record(record);
    Table: table => Self::Table(Arc::new(table), None);
    Column: column => List::of_column((column, None)).into();
    Vec<f64>: numbers => Column::from(numbers).into();
    Vec<String>: texts => Column::from_iter(texts.iter().map(String::as_str)).into();
}

/// A Rust type that a built-in can ask an argument to be.
pub trait FromValue: Sized {
    /// Completes "must be ...".
    const EXPECTED: &'static str;

    fn from_value(value: &Value) -> Option<Self>;
}

macro_rules! from_value {
    ($($type:ty, $expected:literal: $($pattern:pat $(if $guard:expr)? => $result:expr),+;)*) => {
        $(impl FromValue for $type {
            const EXPECTED: &'static str = $expected;

            fn from_value(value: &Value) -> Option<Self> {
                match value {
                    $($pattern $(if $guard)? => $result,)+
                    _ => None,
                }
            }
        })*
    };
}

// A single number or text passes for a list of one, and the reverse for a number. Only `List` lets missing values through.
from_value! {
    f64, "a number":
        Value::Number(x) if !x.is_nan() => Some(*x),
        Value::List(list) if list.len() == 1 => f64::from_value(&list.item(0));
    u64, "a whole number, 0 or more": Value::Number(x) => whole(*x);
    usize, "a whole number, 0 or more": Value::Number(x) => whole(*x)?.try_into().ok();
    bool, "true or false": Value::Truth(truth) => Some(*truth);
    String, "text in quotes": Value::Text(text) => Some(text.to_string());
    Record, "a record, such as {K = 0.3}": Value::Record(record) => Some(record.clone());
    Table, "a table": Value::Table(table, _) => Some(Table::clone(table));
    Function, "a function": Value::Function(function) => Some(function.clone());
    Model, "a model": Value::Model(model) => Some(model.model.clone());
    List, "a list":
        Value::List(list) => Some(list.clone()),
        one @ (Value::Number(_) | Value::Truth(_) | Value::Text(_) | Value::Symbol(_)) =>
            List::try_collect([Ok(one.clone())]).ok();
    Vec<f64>, "a number or a list of numbers":
        Value::Number(x) if !x.is_nan() => Some(vec![*x]),
        Value::List(list) => match list.items() {
            Items::Numbers(xs) if !xs.iter().any(|x| x.is_nan()) => Some(xs.to_vec()),
            _ => None,
        };
    Vec<String>, "text in quotes, or a list of texts":
        Value::Text(text) => Some(vec![text.to_string()]),
        Value::List(list) => list.iter().map(|item| String::from_value(&item)).collect();
}

/// Past 2^53, whole numbers can no longer be told from their neighbours.
fn whole(x: f64) -> Option<u64> {
    (x >= 0.0 && x.fract() == 0.0 && x <= 2f64.powi(53)).then_some(x as u64)
}
