//! `m(K = 0.5)`, `m(record)` and `m(a_fit)`: a copy of a model with other values.

use std::ops::Range;

use super::ModelValue;
use super::blueprint::Kind;
use super::show::bounds;
use super::starts::one_for_each;
use crate::diagnostic::wording::{first_few, listed, nearest, number};
use crate::diagnostic::{Error, Note, Result, codes};
use crate::model::{Model, Process, Rule, ValueKind};
use crate::script::eval::{Argument, not_a_formula};
use crate::script::value::FromValue;
use crate::script::{Interpreter, Record, Value};

impl ModelValue {
    /// A copy with the named values changed. Each must be within its bounds, and a keyed name sets all its values.
    pub fn with<'a>(&self, changes: impl IntoIterator<Item = (&'a str, f64)>) -> Result<Self> {
        let mut numbers = Vec::new();
        for (name, x) in changes {
            numbers.extend(self.indices(name)?.map(|index| (index, x)));
        }
        self.with_numbers(&numbers)
    }

    /// A copy with the value at each index changed.
    pub fn with_numbers(&self, changes: &[(usize, f64)]) -> Result<Self> {
        let (mut model, mut values) = (self.model.clone(), self.model.values().to_vec());
        for &(index, x) in changes {
            self.check(index, x)?;
            values[index] = x;
        }
        // The values of a `random` that are not given are at its new mean, or where its walk last was.
        let mut filled = model.with_values(values).values().to_vec();
        let mut is_given = vec![false; filled.len()];
        for &(index, x) in changes {
            (filled[index], is_given[index]) = (x, true);
        }
        for (place, named) in self.model.named().iter().enumerate() {
            if self.model.is_ungiven(place) && is_given[named.indices()].contains(&true) {
                model.give(place);
                let is_walk = named
                    .random
                    .as_ref()
                    .is_some_and(|random| random.process == Process::Walk);
                for index in named
                    .indices()
                    .skip(1)
                    .filter(|&index| is_walk && !is_given[index])
                {
                    filled[index] = filled[index - 1];
                }
            }
        }
        Ok(self.holding(model.with_values(filled)))
    }

    /// The same declarations, with the values of `model`, which is a copy of their own.
    pub fn holding(&self, model: Model) -> Self {
        Self {
            model,
            blueprint: self.blueprint.clone(),
        }
    }

    fn check(&self, index: usize, x: f64) -> Result<()> {
        let declared = &self.model.declared()[index];
        let name = &declared.name;
        if let Some(text) = self.model.text(index) {
            return Err(bad_override(
                format!("`{name}` is text, but is given a number"),
                format!("give text in quotes, as in {name} = {text:?}"),
            ));
        }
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
        let keyword = if declared.kind == ValueKind::Param {
            "param"
        } else {
            "random"
        };
        match declared.kind != ValueKind::Const && x.is_infinite() {
            true => Err(bad_override(
                format!("the `{keyword}` `{name}` cannot be {x}"),
                "give a finite number",
            )),
            false => Ok(()),
        }
    }

    /// The index of the one number that `name` means. A keyed name means the value that the rates read.
    pub fn settable(&self, name: &str) -> Result<usize> {
        let (all, model) = (self.indices(name)?, &self.model);
        let read = || model.values_behind(model.rates_and(Rule::ALL).map(|law| &**law));
        let read = if all.len() > 1 { read() } else { Vec::new() };
        match Vec::from_iter(all.clone().filter(|&index| all.len() == 1 || read[index]))[..] {
            [only] => self.check(only, model.values()[only]).map(|()| only),
            _ => Err(bad_override(
                format!("`{name}` has a value for each key, and the rules do not read just one"),
                format!(
                    "name one, as in \"{}\"; or extend the model with rules that pick one by a `const`, as in {name}[year]",
                    model.declared()[all.start].name
                ),
            )),
        }
    }

    /// The indices of the values that `name` means.
    pub fn indices(&self, name: &str) -> Result<Range<usize>> {
        self.model.indices_of(name).ok_or_else(|| {
            let model = self.model.name();
            let names = || self.model.named().iter().map(|named| &*named.name);
            let member = self.blueprint.body.members().find(|member| member.name() == name);
            let entries = self.model.declared().iter().map(|value| value.name.as_str());
            let near = if name.contains('[') { nearest(name, entries) } else { nearest(name, names()) };
            let help = match (member.map(|member| &member.kind), near) {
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
    ) -> Result<Self> {
        interpreter.spend(4 * self.model.named().len() as u64)?;
        interpreter.spend_on_items(self.model.values().len())?;
        let mut changes = Changes {
            model: self.clone(),
            numbers: Vec::new(),
            single: Vec::new(),
        };
        for argument in arguments.iter().filter(|argument| argument.name.is_none()) {
            let record = self.record_of(&argument.value)?;
            let mut own = record
                .fields()
                .filter(|(name, _)| self.model.indices_of(name).is_some())
                .peekable();
            if own.peek().is_none() && record.fields().len() > 0 {
                let names = first_few(record.fields().map(|(name, _)| name.to_owned()).collect());
                interpreter.note(Note::warning(format!(
                    "model `{}` is unchanged: it has no `param` or `const` among {names}",
                    self.model.name()
                )));
            }
            own.try_for_each(|(name, value)| changes.add(name, value, false))?;
        }
        for argument in arguments {
            argument
                .name
                .iter()
                .try_for_each(|name| changes.add(name, &argument.value, true))?;
        }
        let changed = changes.model.with_numbers(&changes.numbers)?;
        for index in changes.single {
            changed
                .model
                .check_key(index)?
                .into_iter()
                .for_each(|note| interpreter.note(note));
        }
        Ok(changed)
    }

    fn record_of(&self, value: &Value) -> Result<Record> {
        let record = match value {
            Value::Record(record) => Some(record.clone()),
            Value::Object(object) => object.values(),
            Value::Model(other) => Some(other.values_where(|place| !other.model.is_ungiven(place))),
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

/// What one call of a model changes.
struct Changes {
    /// With the texts so far.
    model: ModelValue,
    numbers: Vec<(usize, f64)>,
    /// The indices of the values without keys, which may themselves be keys.
    single: Vec<usize>,
}

impl Changes {
    /// A keyed list that `is_named` in the call must have no other keys than the model's, but a fit's may.
    fn add(&mut self, name: &str, value: &Value, is_named: bool) -> Result<()> {
        let (first, model) = (self.model.indices(name)?.start, &self.model.model);
        let keys = model.named()[model.place_of(first)]
            .keys
            .as_ref()
            .filter(|_| model.index_of(name).is_none());
        match (keys, value) {
            (_, _) if value.is_symbolic() => {
                return Err(not_a_formula("the values of another model"));
            }
            (Some(_), Value::List(list)) if let Some(own) = list.keyed() => {
                for (entry, item) in own.keys.names(name).zip(list.iter()) {
                    match model.index_of(&entry) {
                        Some(index) if !item.is_missing() => {
                            self.numbers.push((index, one_number(&entry, &item)?))
                        }
                        None if is_named => {
                            return Err(Error::new(
                                &codes::BAD_KEY,
                                format!("model `{}` has no `{entry}`", model.name()),
                                format!(
                                    "read the list at the model's keys, as in x[keys({}.{name})]",
                                    model.name()
                                ),
                            ));
                        }
                        _ => {}
                    }
                }
            }
            (Some(keys), _) => {
                self.numbers
                    .extend((first..).zip(one_for_each(value, keys, &format!("`{name}`"))?))
            }
            (None, Value::Text(text)) if model.text(first).is_some() => {
                self.model = self.model.holding(model.with_text(first, text));
                self.single.push(first);
            }
            (None, _) => {
                self.numbers.push((first, one_number(name, value)?));
                self.single.push(first);
            }
        }
        Ok(())
    }
}

fn one_number(name: &str, value: &Value) -> Result<f64> {
    let help = match value {
        Value::Truth(truth) => return Ok(f64::from(*truth)),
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
