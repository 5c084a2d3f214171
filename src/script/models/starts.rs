//! The parts of a model that are plain numbers from the outset: keys, starts, bounds and priors.

use std::collections::HashSet;
use std::sync::Arc;

use super::blueprint::Member;
use super::declared::Declared;
use super::forms::not_one_number;
use super::forms::{self, bad_declaration};
use super::members::Members;
use crate::diagnostic::wording::{counted, nearest, number};
use crate::diagnostic::{Error, Result, Span, codes};
use crate::graph::{Keys, text_code};
use crate::model::{Family, Named, PriorSpec, ValueKind, ValueSpec};
use crate::script::scope::Scope;
use crate::script::value::{FromValue, Items};
use crate::script::{Interpreter, Value, limits};
use crate::syntax::{Distributed, Expr, ValueDeclaration, ValueForm};

/// Works out expressions with a model's names at their starting values.
pub struct Starts<'a> {
    pub members: &'a Arc<Members>,
    pub interpreter: &'a Interpreter<'a>,
}

impl Starts<'_> {
    /// All but its bounds, which may depend on it in turn.
    pub fn unbounded(&self, declaration: &ValueDeclaration, scope: Scope) -> Result<Declared> {
        let mut declared = self.as_written(declaration, scope)?;
        if let Some(sliders) = &self.interpreter.world.sliders {
            for value in &mut declared.values {
                sliders.apply(self.members.model_name(), value);
            }
        }
        Ok(declared)
    }

    fn as_written(&self, declaration: &ValueDeclaration, scope: Scope) -> Result<Declared> {
        let (name, span) = (&*declaration.name.text, &declaration.span);
        let keys = declaration.keys.as_ref().map(|expr| {
            checked_keys(&self.eval(expr, scope, span)?, name).map_err(|error| error.at(&expr.span))
        });
        let keys = keys.transpose()?.map(Arc::new);
        let (kind, start, what) = match &declaration.form {
            ValueForm::Param(start) => (
                ValueKind::Param,
                self.eval(start, scope, span)?,
                "the start",
            ),
            ValueForm::Const(start) => (
                ValueKind::Const,
                self.eval(start, scope, span)?,
                "the value",
            ),
            ValueForm::Random(_) => (ValueKind::Random, 0.0.into(), "the mean"),
        };
        let (what, mut text) = (format!("{what} of `{name}`"), None);
        let (names, starts) = match (&keys, &start) {
            (Some(keys), _) => (
                keys.names(name).collect(),
                one_for_each(&start, keys, &what).map_err(|error| error.at(span))?,
            ),
            (None, Value::Text(own)) if kind == ValueKind::Const => (
                vec![name.to_owned()],
                vec![text_code(text.insert(Arc::clone(own)))],
            ),
            _ => (
                vec![name.to_owned()],
                vec![f64::from_value(&start).ok_or_else(|| not_one_number(&what, &start, span))?],
            ),
        };
        if let Some(start) = starts
            .iter()
            .find(|start| start.is_infinite() && kind == ValueKind::Param)
        {
            return Err(bad_declaration(
                format!("`{name}` cannot start at {start}"),
                "start it at your best guess",
                span,
            ));
        }
        let (lower, upper) = (f64::NEG_INFINITY, f64::INFINITY);
        let value = |(name, start)| ValueSpec {
            name,
            span: span.clone(),
            kind,
            start,
            text: text.clone(),
            lower,
            upper,
        };
        Ok(Declared {
            keys,
            values: names.into_iter().zip(starts).map(value).collect(),
            is_given: kind != ValueKind::Random,
        })
    }

    pub fn declared(&self, declaration: &ValueDeclaration, member: &Member) -> Result<Declared> {
        let (mut declared, span) = (
            self.as_written(declaration, member.scope)?,
            &declaration.span,
        );
        let what = format!("a bound of `{}`", declaration.name.text);
        for (bound, is_upper) in [(&declaration.lower, false), (&declaration.upper, true)] {
            let Some(bound) = bound else { continue };
            if declared.values[0].text.is_some() {
                return Err(bad_declaration("text has no bounds", "remove them", span));
            }
            let bounds = match &declared.keys {
                Some(keys) => one_for_each(&self.eval(bound, member.scope, span)?, keys, &what)
                    .map_err(|error| error.at(span))?,
                None => vec![self.number(bound, member.scope, span, &what)?],
            };
            for (value, bound) in declared.values.iter_mut().zip(bounds) {
                *(if is_upper {
                    &mut value.upper
                } else {
                    &mut value.lower
                }) = bound;
            }
        }
        if let Some(sliders) = &self.interpreter.world.sliders {
            for value in &mut declared.values {
                sliders.declare(self.members.model_name(), declaration, value);
            }
        }
        Ok(declared)
    }

    /// The prior of each value that it names.
    pub fn priors(
        &self,
        prior: &Distributed,
        scope: Scope,
        all: &[Named],
    ) -> Result<Vec<PriorSpec>> {
        let (name, span) = (&*prior.name.text, &prior.span);
        let Some(named) = all
            .iter()
            .find(|named| *named.name == *name && named.random.is_none())
        else {
            let help = match nearest(name, all.iter().map(|named| &*named.name)) {
                Some(own) if own == name => {
                    "a `random` has a distribution already: put the prior on its mean or its SD"
                        .to_owned()
                }
                Some(near) => format!("did you mean `{near}`?"),
                None => "put the prior on a `param`; a trait or a `let` cannot have one".to_owned(),
            };
            return Err(bad_declaration(
                format!("`{name}` has a prior, but is not a `param`"),
                help,
                span,
            ));
        };
        let (family, moments) = forms::family(prior)?;
        let [mean, sd] =
            moments.map(|expr| self.number(expr, scope, span, &format!("the prior of `{name}`")));
        let (mean, sd) = (mean?, sd?);
        if !(mean.is_finite()
            && sd.is_finite()
            && sd > 0.0
            && (mean > 0.0 || family == Family::Normal))
        {
            let help = "its SD must be above 0, as must the mean of a gamma or a lognormal; to fix a value, use `const`";
            return Err(bad_declaration(
                format!("the prior of `{name}` cannot have mean {mean} and SD {sd}"),
                help,
                span,
            ));
        }
        Ok(named
            .indices()
            .map(|value| PriorSpec {
                value,
                span: span.clone(),
                family,
                mean,
                sd,
            })
            .collect())
    }

    fn eval(&self, expr: &Expr, scope: Scope, span: &Span) -> Result<Value> {
        self.members.eval(expr, scope, span, self.interpreter)
    }

    fn number(&self, expr: &Expr, scope: Scope, span: &Span, what: &str) -> Result<f64> {
        let value = self.eval(expr, scope, span)?;
        f64::from_value(&value).ok_or_else(|| not_one_number(what, &value, span))
    }
}

pub fn too_many_values() -> Error {
    limits::exceeded(
        format!(
            "a model may have up to {} values, counting one for each key",
            limits::VALUES
        ),
        "check the range of the keys; if they come from a column of data, write sort(unique(column))",
    )
}

pub fn checked_keys(value: &Value, name: &str) -> Result<Keys> {
    let refuse = |fault: String, help: &str| {
        Err(Error::new(
            &codes::BAD_KEY,
            format!("the keys of `{name}` {fault}"),
            help,
        ))
    };
    let list = match value {
        Value::List(list) if list.len() > 0 => list,
        _ => {
            return refuse(
                format!("must be a list, but are {}", value.kind()),
                "write a range, as in F[2001..2020], or a list, as in M[[\"north\", \"south\"]]",
            );
        }
    };
    if let Some(gap) = list.iter().position(|key| key.is_missing()) {
        return refuse(
            format!("have a missing value, at {}", list.place(gap)),
            "leave it out, as in xs[not is_missing(xs)]",
        );
    }
    let mut seen = HashSet::new();
    let is_repeat = |key: &Value| match key {
        Value::Text(text) => !seen.insert(text_code(text).to_bits()),
        Value::Number(x) => !seen.insert(x.to_bits()),
        _ => false,
    };
    if let Some(repeat) = list.iter().take(limits::VALUES + 1).find(is_repeat) {
        return refuse(
            format!("repeat {}", repeat.brief()),
            "give each key once; for a column of data, write sort(unique(column))",
        );
    }
    match list.items() {
        _ if list.len() > limits::VALUES => Err(too_many_values()),
        Items::Texts(texts) => Ok(Keys::of_texts(texts.iter().flatten().cloned().collect())),
        Items::Numbers(numbers) if numbers.iter().all(|key| key.is_finite()) => {
            match numbers.windows(2).find(|pair| pair[0] >= pair[1]) {
                Some(pair) => refuse(
                    format!(
                        "must rise, but {} follows {}",
                        number(pair[1]),
                        number(pair[0])
                    ),
                    "put them in order, with `sort`",
                ),
                None => Ok(Keys::of_numbers(numbers.to_vec())),
            }
        }
        _ => refuse(
            "must be all finite numbers or all text".to_owned(),
            "write a range, as in F[2001..2020], or a list of names in quotes",
        ),
    }
}

/// A number for each of `keys`: one for all, a list in their order, or a keyed list that has them all.
pub fn one_for_each(value: &Value, keys: &Keys, what: &str) -> Result<Vec<f64>> {
    let Some(numbers) = Vec::<f64>::from_value(value) else {
        let found = match value {
            Value::List(list) if list.iter().any(|item| item.is_missing()) => {
                "a list with a missing value"
            }
            other => other.kind(),
        };
        let message = format!("{what} must be a number or a list of numbers, but is {found}");
        return Err(Error::new(
            &codes::WRONG_KIND,
            message,
            "give one number for all the keys, or one for each",
        ));
    };
    match value {
        Value::List(list) if let Some(own) = list.keyed() => {
            let at = |(&key, label): (&f64, &Arc<str>)| {
                let missing = || {
                    Error::new(
                        &codes::BAD_KEY,
                        format!("{what} has no value for the key {label}"),
                        "a keyed list must have every key; to take the nearest, read it at them, as in F[2001..2030]",
                    )
                };
                own.keys
                    .exactly(key)
                    .map(|position| numbers[position])
                    .ok_or_else(missing)
            };
            keys.numbers().iter().zip(keys.labels()).map(at).collect()
        }
        _ if numbers.len() == keys.len() => Ok(numbers),
        Value::Number(x) => Ok(vec![*x; keys.len()]),
        _ => Err(Error::new(
            &codes::UNEQUAL_LENGTHS,
            format!(
                "{what} has {}, but there {} {}",
                counted(numbers.len(), "number"),
                if keys.len() == 1 { "is" } else { "are" },
                counted(keys.len(), "key")
            ),
            "give one number for all the keys, or one for each",
        )),
    }
}
