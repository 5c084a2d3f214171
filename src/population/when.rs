//! Which animals a result counts: those alive at a date, at an age, or ever.

use crate::numeric::{Dual, extent};

#[derive(Clone, Copy)]
pub enum When<'a, const N: usize> {
    /// The steady state, per unit of recruitment. Equally, the whole life of one recruit.
    Steady,
    /// The population at each date, under its own recruitment.
    Dates(&'a [f64]),
    /// The survivors of one recruit at each age. Its age is 0 at the date `born`.
    Ages { ages: &'a [f64], born: Option<f64> },
    /// The survivors of one recruit this long after recruitment and each unit of time later, summed.
    Anniversaries(Dual<N>),
}

impl<const N: usize> When<'_, N> {
    /// The number of results.
    pub fn count(&self) -> usize {
        match self {
            Self::Dates(list) | Self::Ages { ages: list, .. } => list.len(),
            _ => 1,
        }
    }

    /// The dates that it names: of the results, or of the cohort's birth.
    pub(super) fn dates(&self) -> &[f64] {
        match self {
            Self::Dates(dates) => dates,
            Self::Ages { born, .. } => born.as_slice(),
            _ => &[],
        }
    }

    /// The first and the last of those, or 0.
    pub(super) fn date_range(&self) -> [f64; 2] {
        match self.dates() {
            [] => [0.0; 2],
            dates => extent(dates.iter().copied()),
        }
    }
}
