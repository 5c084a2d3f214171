//! Tagged animals, measured at release and at recapture.

use super::{Intake, Method, Quantity, amount, options, range};
use crate::data::Values;
use crate::diagnostic::{Note, Result};

#[derive(Clone, Debug, Default)]
pub struct TagData {
    pub first: Vec<f64>,
    pub second: Vec<f64>,
    /// Each animal's time at large.
    pub time: Vec<f64>,
    /// Each animal's date of release.
    pub released: Option<Vec<f64>>,
    pub method: Method,
    pub stage: Option<String>,
    /// The share of records that are taken to be mistakes.
    pub outliers: f64,
    pub intake: Intake,
}

impl TagData {
    pub fn new(first: Vec<f64>, second: Vec<f64>, time: Vec<f64>) -> Self {
        Self {
            first,
            second,
            time,
            ..Self::default()
        }
    }

    /// Checks the user's lists. `time` and `released` may each be one number.
    pub fn checked(
        first: &Values,
        second: &Values,
        time: &Values,
        released: Option<&Values>,
        notes: &mut Vec<Note>,
    ) -> Result<Self> {
        let undated = Values::all("released", 0.0);
        let lists = [
            (first, Quantity::Size),
            (second, Quantity::Size),
            (time, Quantity::TimeAtLarge),
            (released.unwrap_or(&undated), Quantity::Date),
        ];
        let ([first, second, time, dates], intake) = Intake::take(lists, notes)?;
        let tags = Self {
            released: released.and(Some(dates)),
            intake,
            ..Self::new(first, second, time)
        };
        notes.extend(tags.mix_up().or_else(|| tags.zero_size()));
        Ok(tags)
    }

    /// Animals that mostly shrank were most likely given in the wrong columns.
    fn mix_up(&self) -> Option<Note> {
        let count = |test: fn(f64, f64) -> bool| {
            let pairs = self.first.iter().zip(&self.second);
            pairs
                .filter(|&(&first, &second)| test(first, second))
                .count()
        };
        let (shrank, grew) = (count(|a, b| b < a), count(|a, b| b > a));
        let question = if 2 * count(|a, b| b < 0.5 * a) > shrank {
            "are `first` and `second` swapped, or is `second` the increment and not the size at recapture?"
        } else {
            "are `first` and `second` swapped?"
        };
        let tags = self.first.len();
        let warning = || {
            Note::warning(format!(
                "{shrank} of the {tags} tagged animals shrank and {grew} grew: {question}"
            ))
        };
        (shrank > grew && shrank > 1).then(warning)
    }

    fn zero_size(&self) -> Option<Note> {
        let index = self.second.iter().position(|&size| size == 0.0)?;
        let place = self.place(index);
        Some(Note::warning(format!(
            "a size at recapture is 0 ({place}): does it stand for a missing value?"
        )))
    }

    /// The rows of the animals that were recorded at the same size twice.
    pub fn unchanged(&self) -> impl Iterator<Item = usize> {
        (0..self.first.len()).filter(|&row| self.first[row] == self.second[row])
    }

    pub fn n(&self) -> f64 {
        self.first.len() as f64
    }

    /// Where the user finds the tag at `index`: "row 12 of tags.csv", or "row 3".
    pub fn place(&self, index: usize) -> String {
        self.intake.rows.place(index)
    }

    pub fn summary(&self) -> String {
        let tags = amount(self.n(), "tag");
        let clauses = [
            Some(format!("{tags} released at size {}", range(&self.first))),
            Some(format!("recaptured at {}", range(&self.second))),
            Some(format!("at large for {}", range(&self.time))),
            (self.released.as_ref()).map(|dates| format!("from time {}", range(dates))),
        ];
        let options = options(self.method, self.stage.as_deref(), self.outliers);
        self.intake.summary(clauses.into_iter().chain(options))
    }
}
