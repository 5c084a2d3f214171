//! A model's `param`s, `const`s and `random` values: reading them, changing them, and which a rule needs.

use std::ops::Range;
use std::sync::Arc;

use crate::diagnostic::wording::{first_few, nearest, number};
use crate::diagnostic::{Error, Note, Result, codes};
use crate::graph::{Input, KeyedValues, Keys, MAX_TRAITS, text_code};
use crate::jit::Points;

use super::{Function, KeyUse, Model, Named, Process, ValueKind, ValueSpec};

impl Model {
    pub fn declared(&self) -> &[ValueSpec] {
        &self.compiled.values
    }

    /// A text is there as its code.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The text of the value at `index`, if it is one.
    pub fn text(&self, index: usize) -> Option<&Arc<str>> {
        self.texts
            .iter()
            .find(|(own, _)| *own == index)
            .map(|(_, text)| text)
    }

    pub fn named(&self) -> &[Named] {
        &self.compiled.named
    }

    /// The place among [`Self::named`] of the name that the value at `index` belongs to.
    pub fn place_of(&self, index: usize) -> usize {
        self.named().partition_point(|named| named.first <= index) - 1
    }

    /// Of one value, such as `K` or `F[2005]`.
    pub fn index_of(&self, name: &str) -> Option<usize> {
        self.compiled.indices.get(name).copied()
    }

    /// Of one value, or of all that a keyed name has.
    pub fn indices_of(&self, name: &str) -> Option<Range<usize>> {
        let all = || {
            self.named()
                .iter()
                .find(|named| *named.name == *name)
                .map(Named::indices)
        };
        self.index_of(name)
            .map(|index| index..index + 1)
            .or_else(all)
    }

    /// The mean and the SD of the name at `place`, if it is `random`.
    pub fn random_moments(&self, place: usize) -> Option<&[Arc<Function>; 2]> {
        self.compiled.random_moments[place].as_ref()
    }

    /// Whether the name at `place` is `random`, and has not been given values other than its means.
    pub fn is_ungiven(&self, place: usize) -> bool {
        self.ungiven.contains(&place)
    }

    /// The value of the name at `place` outside its keys, unless that is the nearest key's.
    pub fn outside_keys(&self, place: usize) -> Option<f64> {
        let is_independent = self.named()[place].random.as_ref()?.process != Process::Walk;
        let [mean, _] = self.random_moments(place).filter(|_| is_independent)?;
        Some(value_of(mean, &self.values, 0.0))
    }

    pub(super) fn at_their_means(&self) -> impl Iterator<Item = (&Named, &[Arc<Function>; 2])> {
        self.ungiven
            .iter()
            .filter_map(|&place| Some((&self.named()[place], self.random_moments(place)?)))
    }

    /// A copy with other values, which are not checked against their bounds. A `random` that has not
    /// been given values follows its mean.
    pub fn with_values(&self, mut values: Vec<f64>) -> Self {
        for (named, [mean, _]) in self.at_their_means() {
            let mean = value_of(mean, &values, 0.0);
            values[named.indices()].fill(mean);
        }
        Self {
            compiled: Arc::clone(&self.compiled),
            values,
            texts: self.texts.clone(),
            ungiven: self.ungiven.clone(),
        }
    }

    /// Makes the `random` at `place` keep the values that it has or is given, whatever its mean becomes.
    pub fn give(&mut self, place: usize) {
        self.ungiven.retain(|&own| own != place);
    }

    /// A copy in which the `const` at `index` has another text.
    pub fn with_text(&self, index: usize, text: &Arc<str>) -> Self {
        let mut values = self.values.clone();
        values[index] = text_code(text);
        let mut model = self.with_values(values);
        model.texts.retain(|(own, _)| *own != index);
        model.texts.push((index, Arc::clone(text)));
        model
    }

    /// Each text that a rule compares with a `const`.
    pub fn compared_texts(&self) -> impl Iterator<Item = &str> {
        compared(self.compiled.key_uses.iter().map(|(_, usage)| usage))
    }

    /// The keys that the `const` at `index` picks from, and the texts that it is compared with.
    pub fn texts_known_for(&self, index: usize) -> Vec<Arc<str>> {
        let uses = self.compiled.key_uses.iter();
        let own = uses.filter(|(input, _)| *input == Input::Value(index));
        let texts = own.flat_map(|(_, usage)| match usage {
            KeyUse::Picks(keys, _) => keys.labels(),
            KeyUse::Compared(text) => text.as_slice(),
        });
        Vec::from_iter(texts.cloned().collect::<indexmap::IndexSet<_>>())
    }

    /// Refuses a text at `index` that is not among the keys that it picks from, and doubts a number
    /// that is not, or a text that nearly equals one that it is compared with.
    pub fn check_key(&self, index: usize) -> Result<Option<Note>> {
        let uses = self
            .compiled
            .key_uses
            .iter()
            .filter(|(input, _)| *input == Input::Value(index));
        let subject = || format!("`{}` is", self.declared()[index].name);
        check_key(
            uses.map(|(_, usage)| usage),
            (self.values[index], self.text(index)),
            &subject,
        )
    }

    /// Which values `functions` depend on, directly or through a trait or a mean.
    pub fn values_behind<'a>(
        &'a self,
        functions: impl IntoIterator<Item = &'a Function>,
    ) -> Vec<bool> {
        self.values_until(functions, f64::INFINITY)
    }

    /// The same, leaving out those that are read only after `date`.
    pub fn values_until<'a>(
        &'a self,
        functions: impl IntoIterator<Item = &'a Function>,
        date: f64,
    ) -> Vec<bool> {
        let mut used = vec![false; self.values.len()];
        let mut pending: Vec<&Function> = functions.into_iter().collect();
        let mut means: Vec<_> = self.at_their_means().collect();
        while let Some(function) = pending.pop() {
            for &input in function.inputs() {
                match input {
                    Input::Value(index) => used[index] = true,
                    Input::Trait(index) => {
                        pending.extend(self.trait_moments(index).iter().map(|f| &**f))
                    }
                    _ => {}
                }
            }
            for (lookup, key) in &function.lookups {
                used[self.picked(&lookup.values, key, date)].fill(true);
            }
            let read = means.extract_if(.., |(named, _)| used[named.indices()].contains(&true));
            pending.extend(read.map(|(_, [mean, _])| &**mean));
        }
        used
    }

    /// The indices of those of `values` that `key` can pick, up to `date`.
    fn picked(&self, values: &KeyedValues, key: &Function, date: f64) -> Range<usize> {
        let is_fixed = |index: usize| self.declared()[index].kind == ValueKind::Const;
        let at = |date| value_of(key, &self.values, date);
        let (all, by_date) = (values.indices(), key.uses(Input::Time));
        if key.uses_traits()
            || key.uses(Input::Size)
            || key.uses(Input::Age)
            || !key.values().all(is_fixed)
        {
            return all;
        }
        match values.index(at(if by_date { date } else { 0.0 })) {
            Some(only) if !by_date => only..only + 1,
            Some(last) if key.is_linear_in(Input::Time) && at(1.0) > at(0.0) => all.start..last + 1,
            _ => all,
        }
    }
}

fn compared<'u>(uses: impl Iterator<Item = &'u KeyUse>) -> impl Iterator<Item = &'u str> {
    uses.filter_map(|usage| match usage {
        KeyUse::Compared(text) => text.as_deref(),
        KeyUse::Picks(..) => None,
    })
}

/// As [`Model::check_key`], for a value that has these `uses`. `subject` introduces it, as in "`site` is".
pub fn check_key<'u>(
    uses: impl Iterator<Item = &'u KeyUse> + Clone,
    (value, text): (f64, Option<&Arc<str>>),
    subject: &dyn Fn() -> String,
) -> Result<Option<Note>> {
    if text.is_some_and(|text| compared(uses.clone()).any(|other| **text == *other)) {
        return Ok(None);
    }
    for usage in uses.clone() {
        match (usage, text) {
            (KeyUse::Picks(keys, _), _) if keys.exactly(value).is_some() => {}
            (KeyUse::Picks(keys, list), Some(text)) => return Err(no_such_key(text, keys, list)),
            (KeyUse::Picks(keys, list), None) if is_code(value, keys) => {
                return Ok(Some(not_a_key(&subject(), value, keys, list)));
            }
            _ => {}
        }
    }
    let near = text.and_then(|text| Some((text, nearest(text, compared(uses))?)));
    Ok(near.map(|(text, near)| {
        Note::warning(format!(
            "{} {text:?}, but the model compares it with {near:?}",
            subject()
        ))
    }))
}

/// A formula of the values and the date.
fn value_of(function: &Function, values: &[f64], date: f64) -> f64 {
    let (uniforms, mut out) = ([&[0.0; MAX_TRAITS], values].concat(), [0.0]);
    let points = Points {
        size: &[0.0],
        time: &[date],
        age: &[0.0],
    };
    function.value_code().run(&uniforms, points, &mut out);
    out[0]
}

/// Whether `x` and all the keys are whole numbers, as the codes of sites and years are.
pub fn is_code(x: f64, keys: &Keys) -> bool {
    keys.numbers()
        .iter()
        .chain([&x])
        .all(|key| key.fract() == 0.0)
}

/// The warning that `x`, which `subject` introduces, falls between or beyond the keys of `list`.
pub fn not_a_key(subject: &str, x: f64, keys: &Keys, list: &str) -> Note {
    let taken = match keys.side_of(x) {
        Some(_) => format!(
            "lies outside them, from {} to {}",
            keys.labels()[0],
            keys.labels()[keys.len() - 1]
        ),
        None => format!(
            "takes the value for {}",
            keys.labels()[keys.position(x).unwrap_or(0)]
        ),
    };
    Note::warning(format!(
        "{subject} {}, which is not one of the keys of `{list}` and {taken}: check it, or add it to the keys",
        number(x)
    ))
}

pub fn no_such_key(text: &str, keys: &Keys, list: &str) -> Error {
    let labels = || keys.labels().iter().map(|label| &**label);
    let help = match nearest(text.trim(), labels()) {
        _ if !keys.are_texts() => {
            "its keys are numbers, so write the key without quotes".to_owned()
        }
        Some(near) => format!("did you mean {near:?}? Capitals and spaces count"),
        None => format!(
            "its keys are {}",
            first_few(labels().map(|label| format!("{label:?}")).collect())
        ),
    };
    Error::new(
        &codes::BAD_KEY,
        format!("`{list}` has no key {text:?}"),
        help,
    )
}
