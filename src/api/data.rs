//! Data sets made from a caller's numbers.

use std::fmt;

use super::{Note, call};
use crate::diagnostic::Error;
use crate::script::Value;

/// A data set, checked and ready to [`fit`](crate::fit). It displays as a summary.
///
/// A NaN is a missing value: its row is left out, with a note.
#[derive(Clone)]
pub struct Data {
    pub(super) value: Value,
    notes: Vec<Note>,
}

impl Data {
    /// A sample of measured sizes, to be counted in bins of width `bin`.
    pub fn sizes(sizes: &[f64], bin: f64) -> Result<Self, Error> {
        let arguments = [("x", sizes.to_vec().into()), ("bin", bin.into())];
        let (value, notes) = call("size_data", arguments)?;
        Ok(Self { value, notes })
    }

    /// A sample of sizes already counted: the `count` in each bin from `lower` up to `upper`.
    pub fn counts(lower: &[f64], upper: &[f64], count: &[f64]) -> Result<Self, Error> {
        let columns = [("lower", lower), ("upper", upper), ("count", count)];
        Self::of("size_data", &columns)
    }

    /// Tagged animals: their sizes at release and at recapture, and the time between.
    pub fn tags(first: &[f64], second: &[f64], time: &[f64]) -> Result<Self, Error> {
        let columns = [("first", first), ("second", second), ("time", time)];
        Self::of("tag_data", &columns)
    }

    /// Animals of known age and size.
    pub fn ages(age: &[f64], size: &[f64]) -> Result<Self, Error> {
        Self::of("age_data", &[("age", age), ("size", size)])
    }

    /// What was left out or looks amiss. A fit repeats these.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    fn of(builtin: &str, columns: &[(&str, &[f64])]) -> Result<Self, Error> {
        let argument = |&(name, numbers): &(_, &[f64])| (name, numbers.to_vec().into());
        let (value, notes) = call(builtin, columns.iter().map(argument))?;
        Ok(Self { value, notes })
    }
}

impl fmt::Display for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.value.text())
    }
}

impl fmt::Debug for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Data").field(&self.value.text()).finish()
    }
}
