//! `m(K = 0.5)`, `m(record)` and `m(a_fit)`: a copy of a model with other values.

use super::ModelValue;
use super::blueprint::Kind;
use super::show::bounds;
use crate::diagnostic::wording::{listed, nearest, number};
use crate::diagnostic::{Error, Note, Result, codes};
use crate::script::eval::{Argument, not_a_formula};
use crate::script::value::FromValue;
use crate::script::{Interpreter, Record, Value};

impl ModelValue {
    /// A copy with the named values changed. Each must be a `param` or a `const`, within its bounds.
    pub fn with<'a>(&self, changes: impl IntoIterator<Item = (&'a str, f64)>) -> Result<Self> {
        let mut values = self.model.values().to_vec();
        for (name, x) in changes {
            let index = self.settable(name)?;
            let declared = &self.model.declared()[index];
            if !(declared.lower..=declared.upper).contains(&x) {
                let message = format!(
                    "`{name}` cannot be {}, outside its bounds {}",
                    number(x),
                    bounds(declared)
                );
                return Err(Error::new(
                    &codes::OUTSIDE_BOUNDS,
                    message,
                    "choose a value within them, or widen them in the model",
                ));
            }
            if declared.is_param && x.is_infinite() {
                return Err(bad_override(
                    format!("the `param` `{name}` cannot be {x}"),
                    "give a finite number",
                ));
            }
            values[index] = x;
        }
        Ok(Self {
            model: self.model.with_values(values),
            blueprint: self.blueprint.clone(),
        })
    }

    /// The position of a `param` or a `const` among the model's values.
    pub fn settable(&self, name: &str) -> Result<usize> {
        self.model.index_of(name).ok_or_else(|| {
            let model = self.model.name();
            let names = || self.model.declared().iter().map(|value| value.name.as_str());
            let member = self.blueprint.body.members().find(|member| member.name() == name);
            let help = match (member.map(|member| &member.kind), nearest(name, names())) {
                (Some(Kind::Trait { .. }), _) => format!("`{name}` is a trait: make its mean a `param` or a `const`, and set that"),
                (Some(_), _) => format!("set what `{name}` is made from, or replace it in `model other extends {model} {{ ... }}`"),
                (None, Some(near)) => format!("did you mean `{near}`?"),
                (None, None) if names().len() == 0 => format!("declare it in the model, as in `const {name} = 1`"),
                (None, None) => format!("it has {}", listed(names().map(|name| format!("`{name}`")))),
            };
            bad_override(format!("model `{model}` has no `param` or `const` called `{name}`"), help)
        })
    }

    /// Records and fits apply from the left, and named values last.
    pub(in crate::script) fn with_arguments(
        &self,
        arguments: &[Argument],
        interpreter: &Interpreter,
    ) -> Result<Value> {
        interpreter.spend(4 * self.model.values().len() as u64)?;
        let unnamed = arguments.iter().filter(|argument| argument.name.is_none());
        let records: Vec<Record> = unnamed
            .map(|argument| self.record_of(&argument.value))
            .collect::<Result<_>>()?;
        let mut changes = Vec::new();
        for record in &records {
            let before = changes.len();
            changes.extend(
                record
                    .fields()
                    .filter(|(name, _)| self.model.index_of(name).is_some()),
            );
            if changes.len() == before && record.fields().len() > 0 {
                let (model, names) = (
                    self.model.name(),
                    listed(record.fields().take(10).map(|(name, _)| name)),
                );
                interpreter.note(Note::warning(format!(
                    "model `{model}` is unchanged: it has no `param` or `const` among {names}"
                )));
            }
        }
        changes.extend(
            arguments
                .iter()
                .filter_map(|argument| Some((argument.name?, &argument.value))),
        );
        let numbers = changes
            .into_iter()
            .map(|(name, value)| Ok((name, one_number(name, value)?)));
        self.with(numbers.collect::<Result<Vec<_>>>()?)
            .map(Value::from)
    }

    fn record_of(&self, value: &Value) -> Result<Record> {
        let record = match value {
            Value::Record(record) => Some(record.clone()),
            Value::Object(object) => object.values(),
            Value::Model(other) => Some(other.values()),
            _ => None,
        };
        record.ok_or_else(|| {
            let model = self.model.name();
            let help = format!(
                "name the value, as in {model}(K = 0.5); to call a rule, write {model}.growth(20)"
            );
            bad_override(
                format!(
                    "a model takes named values, a record or a fit, not {}",
                    value.kind()
                ),
                help,
            )
        })
    }
}

fn one_number(name: &str, value: &Value) -> Result<f64> {
    let help = match value {
        Value::Truth(truth) => return Ok(f64::from(*truth)),
        _ if value.is_symbolic() => return Err(not_a_formula("the values of another model")),
        Value::List(_) => format!("for a model for each value, write [m({name} = x) for x in xs]"),
        _ => "give a number".to_owned(),
    };
    f64::from_value(value).ok_or_else(|| {
        bad_override(
            format!("`{name}` must be one number, but is given {}", value.kind()),
            help,
        )
    })
}

fn bad_override(message: String, help: impl Into<String>) -> Error {
    Error::new(&codes::BAD_OVERRIDE, message, help)
}
