//! How well fits to simulated data recover the values that made the data.

use statrs::statistics::Statistics;

use super::replicates::{Estimates, Replicates};
use crate::numeric::special::normal_quantile;

/// One parameter's record. What cannot be worked out, such as a percent of 0, is NaN.
pub struct Recovery {
    pub truth: f64,
    /// The mean error, in percent of the truth.
    pub bias: f64,
    /// The SD of the estimates, in percent of the truth.
    pub precision: f64,
    /// The Monte Carlo standard error of `bias`.
    pub bias_se: f64,
    pub mean_se: f64,
    /// The share of 95% intervals that hold the truth, of the replicates with a standard error.
    pub coverage: f64,
    /// Replicates that gave no estimate.
    pub failed: usize,
    /// Replicates that gave an estimate at a bound, and so no standard error.
    pub at_bound: usize,
}

impl Recovery {
    pub fn of(replicates: &Replicates<Estimates>, name: &str, truth: f64) -> Self {
        let values = replicates.values(name);
        let with_se: Vec<(f64, f64)> = replicates
            .of(name)
            .filter_map(|estimate| estimate?.value.zip(estimate?.se))
            .collect();
        let percent = if truth == 0.0 {
            f64::NAN
        } else {
            100.0 / truth.abs()
        };
        let (precision, reach) = (values.iter().std_dev() * percent, normal_quantile(0.975));
        let covers = |&(value, se): &(f64, f64)| match truth.is_nan() {
            true => f64::NAN,
            false => f64::from((value - truth).abs() <= reach * se),
        };
        Self {
            truth,
            bias: (values.iter().mean() - truth) * percent,
            precision,
            bias_se: precision / (values.len() as f64).sqrt(),
            mean_se: with_se.iter().map(|(_, se)| se).mean(),
            coverage: with_se.iter().map(covers).sum::<f64>() / with_se.len() as f64,
            failed: replicates.0.len() - values.len(),
            at_bound: values.len() - with_se.len(),
        }
    }
}
