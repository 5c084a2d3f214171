//! The negative log-likelihoods of sizes, tags and ages, observation by observation.

mod forecast;
mod normal;
pub mod overdispersion;
mod pulses;
mod recorded;
mod records;
pub mod sizes;

use crate::diagnostic::Error;
use crate::numeric::Dual;

pub use pulses::{Mixture, age_classes};
pub use records::{AGE_RULES, Records};
pub use sizes::expected_shares;

/// How far to differentiate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    Value,
    Gradient,
    Information,
}

/// A data set's part in a fit.
pub struct Scores<const N: usize> {
    /// The negative log-likelihood of each bin, tag or row of ages.
    pub parts: Vec<Dual<N>>,
    /// For counts in bins: the share expected in each, and last the share above them. For a series, its residuals.
    pub shares: Vec<f64>,
    /// Vectors whose outer products sum to about the Fisher information, if that is asked for.
    /// Their number depends on the data alone.
    pub information: Vec<[f64; N]>,
    /// Names an observation to which the model gives no chance.
    pub impossible: Option<Error>,
}
