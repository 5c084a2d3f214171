//! One call of a built-in: its arguments by name, as Rust types, with errors that name the argument.

use std::path::PathBuf;

use super::Builtin;
use crate::data::{Column, Origin};
use crate::diagnostic::wording::{listed, number};
use crate::diagnostic::{Error, Note, Result, codes};
use crate::population::Settled;
use crate::script::eval::{Argument, not_a_formula, not_numeric};
use crate::script::signature::Need;
use crate::script::value::{FromValue, Items};
use crate::script::{Interpreter, List, ModelValue, Object, Value};

pub struct Call<'a> {
    builtin: &'static Builtin,
    /// For calling the script's functions.
    pub interpreter: Interpreter<'a>,
    /// Each argument, and each default that applies, with the position of its parameter.
    arguments: Vec<(usize, Argument<'a>)>,
}

impl<'a> Call<'a> {
    pub(in crate::script) fn new(
        builtin: &'static Builtin,
        interpreter: Interpreter<'a>,
        given: Vec<Argument<'a>>,
        slots: Vec<usize>,
    ) -> Self {
        let defaults = builtin
            .parameters
            .iter()
            .enumerate()
            .filter_map(|(slot, parameter)| match parameter.need {
                Need::Default(text) if !slots.contains(&slot) => Some((
                    slot,
                    Argument {
                        name: None,
                        value: literal(text),
                        span: None,
                    },
                )),
                _ => None,
            });
        let arguments = slots.iter().copied().zip(given).chain(defaults).collect();
        Self {
            builtin,
            interpreter,
            arguments,
        }
    }

    pub fn name(&self) -> &'static str {
        self.builtin.name
    }

    /// All that went to a parameter, in order: several for a variadic or an any-named one.
    pub fn all(
        &self,
        parameter: &str,
    ) -> impl Iterator<Item = &Argument<'a>> + Clone + use<'_, 'a> {
        let slot = self
            .builtin
            .parameters
            .iter()
            .position(|p| p.name == parameter);
        debug_assert!(
            slot.is_some(),
            "`{}` has no parameter `{parameter}`",
            self.name()
        );
        self.arguments
            .iter()
            .filter(move |(filled, _)| Some(*filled) == slot)
            .map(|(_, argument)| argument)
    }

    /// The argument or its default, if there is either.
    pub fn given(&self, parameter: &str) -> Option<&Value> {
        self.all(parameter).next().map(|argument| &argument.value)
    }

    pub fn value(&self, parameter: &str) -> Result<&Value> {
        self.given(parameter).ok_or_else(|| {
            let message = format!("`{}` needs a value for `{parameter}`", self.name());
            Error::new(&codes::BAD_CALL, message, self.usage())
        })
    }

    /// The argument as any [`FromValue`] type, as in `call.get::<f64>("bin")`.
    pub fn get<T: FromValue>(&self, parameter: &str) -> Result<T> {
        let value = self.value(parameter)?;
        T::from_value(value).ok_or_else(|| self.wrong(parameter, T::EXPECTED, value))
    }

    pub fn optional<T: FromValue>(&self, parameter: &'static str) -> Result<Option<T>> {
        self.if_given(parameter, Self::get)
    }

    /// `read` of the argument, if it was given.
    pub fn if_given<T>(
        &self,
        parameter: &'static str,
        read: impl FnOnce(&Self, &'static str) -> Result<T>,
    ) -> Result<Option<T>> {
        self.given(parameter)
            .map(|_| read(self, parameter))
            .transpose()
    }

    /// A number that passes `test`; `expected` completes "must be ...".
    pub fn number_where(
        &self,
        parameter: &str,
        expected: &str,
        test: impl Fn(f64) -> bool,
    ) -> Result<f64> {
        let value = self.value(parameter)?;
        f64::from_value(value)
            .filter(|&x| test(x))
            .ok_or_else(|| self.wrong(parameter, expected, value))
    }

    pub fn finite(&self, parameter: &str) -> Result<f64> {
        self.number_where(parameter, "a finite number", f64::is_finite)
    }

    pub fn positive(&self, parameter: &str) -> Result<f64> {
        self.number_where(parameter, "a number above 0", |x| x > 0.0 && x.is_finite())
    }

    /// A whole number from `least` to `most`.
    pub fn count(&self, parameter: &str, least: u64, most: u64) -> Result<u64> {
        let fits = |x: f64| x.fract() == 0.0 && (least as f64..=most as f64).contains(&x);
        let expected = format!("a whole number from {least} to {most}");
        Ok(self.number_where(parameter, &expected, fits)? as u64)
    }

    /// Makes the arguments' lists equally long, by repeating those of one number.
    pub fn match_lengths(&self, lists: &mut [(&str, Vec<f64>)]) -> Result<()> {
        let mut lengths = lists.iter().map(|(_, list)| list.len());
        let rows = lengths.find(|&length| length != 1).unwrap_or(1);
        for (name, list) in lists {
            match list[..] {
                [one] => list.resize(rows, one),
                _ if list.len() == rows => {}
                _ => {
                    let expected = format!("one number or a list of {rows}, like the others");
                    return Err(self.wrong(name, &expected, self.value(name)?));
                }
            }
        }
        Ok(())
    }

    /// A number or a list of them, all finite and none below `least`.
    pub fn finite_list(&self, parameter: &str, least: f64) -> Result<Vec<f64>> {
        let list: Vec<f64> = self.get(parameter)?;
        let expected = match least.is_finite() {
            true => format!("finite, and {} or more", number(least)),
            false => "finite".to_owned(),
        };
        match list.iter().find(|x| !x.is_finite() || **x < least) {
            Some(&bad) => Err(self.wrong(parameter, &expected, &bad.into())),
            None => Ok(list),
        }
    }

    /// What the argument's text stands for among `choices`.
    pub fn choice<T: Copy>(&self, parameter: &str, choices: &[(&str, T)]) -> Result<T> {
        let value = self.value(parameter)?;
        let chosen = choices
            .iter()
            .find(|(name, _)| matches!(value, Value::Text(text) if **text == **name));
        chosen.map(|&(_, choice)| choice).ok_or_else(|| {
            let names = listed(choices.iter().map(|(name, _)| format!("{name:?}")));
            self.wrong(parameter, &format!("one of {names}"), value)
        })
    }

    /// An [`Object`] of one kind, such as a fit; `expected` completes "must be ...".
    pub fn object<T: Object>(&self, parameter: &str, expected: &str) -> Result<&T> {
        let value = self.value(parameter)?;
        value
            .downcast()
            .ok_or_else(|| self.wrong(parameter, expected, value))
    }

    /// A model as the script has it, which can make checked copies. `get::<Model>` gives it bare.
    pub fn model(&self, parameter: &str) -> Result<&ModelValue> {
        match self.value(parameter)? {
            Value::Model(model) => Ok(model),
            other => Err(self.wrong(parameter, "a model", other)),
        }
    }

    /// A path, taken from the folder of the script that makes the call.
    pub fn path(&self, parameter: &str) -> Result<PathBuf> {
        Ok(self
            .interpreter
            .site()
            .source
            .folder
            .join(self.get::<String>(parameter)?))
    }

    /// The argument as the script wrote it, for a label.
    pub fn written(&self, parameter: &str) -> Option<&'a str> {
        Some(self.all(parameter).next()?.span?.text())
    }

    pub fn note(&self, note: Note) {
        self.interpreter.note(note);
    }

    /// A flat list, with its gaps and its origin; `expected` completes "must be ...".
    pub fn column(&self, parameter: &str, expected: &str) -> Result<(Column, Option<Origin>)> {
        let value = self.value(parameter)?;
        let list = List::from_value(value);
        let column = list.and_then(|list| Some((list.to_column()?, list.origin().cloned())));
        column.ok_or_else(|| self.wrong(parameter, expected, value))
    }

    /// Passes on the notes of `run`, even if it fails: they may explain why.
    pub fn noting<T>(&self, run: impl FnOnce(&mut Vec<Note>) -> Result<T>) -> Result<T> {
        let mut notes = Vec::new();
        let outcome = run(&mut notes);
        notes.into_iter().for_each(|note| self.note(note));
        outcome
    }

    /// The result, once its warning has been passed on.
    pub fn noted<T>(&self, settled: Settled<T>) -> T {
        settled.warning.into_iter().for_each(|note| self.note(note));
        settled.value
    }

    /// The error for an argument that is not what it must be.
    pub fn wrong(&self, parameter: &str, expected: &str, value: &Value) -> Error {
        let argument = format!("`{parameter}` of `{}`", self.name());
        if value.is_symbolic() {
            return not_a_formula(&argument);
        }
        let (found, help) = match value {
            Value::List(list) if let Some(gap) = list.iter().position(|item| item.is_missing()) => {
                (
                    format!(
                        "{} with a missing value at {}",
                        value.kind(),
                        list.place(gap)
                    ),
                    "leave missing values out with a filter, as in xs[not is_missing(xs)]"
                        .to_owned(),
                )
            }
            Value::List(list)
                if matches!(list.items(), Items::Texts(_)) && list.origin().is_some() =>
            {
                (
                    value.kind().to_owned(),
                    not_numeric(&argument, value).help().to_owned(),
                )
            }
            Value::Number(_) | Value::Truth(_) | Value::Text(_) => (value.brief(), self.usage()),
            other => (other.kind().to_owned(), self.usage()),
        };
        Error::new(
            &codes::BAD_ARGUMENT,
            format!("{argument} must be {expected}, but is {found}"),
            help,
        )
    }

    fn usage(&self) -> String {
        format!(
            "call it as {}; `sfm doc {}` has an example",
            self.builtin.signature().heading(),
            self.name()
        )
    }
}

fn literal(text: &str) -> Value {
    let number = text.parse().map(Value::Number).ok();
    let truth = || text.parse().map(Value::Truth).ok();
    number
        .or_else(truth)
        .unwrap_or_else(|| text.trim_matches('"').into())
}
