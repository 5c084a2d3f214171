//! Values as JSON. They are serialised straight to the writer, so a long list costs no memory.

use serde::ser::{Serialize, Serializer};

use super::{List, Value};

impl Value {
    pub fn json(&self) -> serde_json::Value {
        serde_json::to_value(self).unwrap_or_default()
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Number(x) => number(*x, out),
            Self::Truth(truth) => out.serialize_bool(*truth),
            Self::Text(text) => out.serialize_str(text),
            Self::List(list) => out.collect_seq(list.iter()),
            Self::Record(record) => out.collect_map(record.fields()),
            Self::Table(table, _) => {
                out.collect_map(table.columns().map(|(name, column)| {
                    (name, Self::List(List::of_column((column.clone(), None))))
                }))
            }
            Self::Function(function) => out.collect_map([("function", function.heading())]),
            Self::Model(model) => Self::Record(model.summary()).serialize(out),
            Self::Pair(pair) => out.collect_map([("data", &pair.0), ("model", &pair.1)]),
            Self::Object(object) => object.json().serialize(out),
            Self::Symbol(_) | Self::Nothing => out.serialize_none(),
        }
    }
}

fn number<S: Serializer>(x: f64, out: S) -> Result<S::Ok, S::Error> {
    match x {
        f64::INFINITY => out.serialize_str("inf"),
        f64::NEG_INFINITY => out.serialize_str("-inf"),
        _ if x.is_nan() => out.serialize_none(),
        _ if x.fract() == 0.0 && x.abs() < 1e15 => out.serialize_i64(x as i64),
        _ => out.serialize_f64(x),
    }
}
