//! The parametric bootstrap: the scatter of fits to data simulated from a fit.

use statrs::statistics::{Data, OrderStatistics, Statistics};

use super::Fit;
use super::replicates::{Estimates, Plan, Replicates};
use super::simulate::Replica;
use crate::diagnostic::Result;

pub fn bootstrap(fit: &Fit, plan: &Plan) -> Result<Replicates<Estimates>> {
    let replica = Replica::of(fit)?;
    plan.run(&|seed| Ok(Estimates::of(&Fit::new(replica.draw(seed)?)?)))
}

/// The scatter of one parameter's estimates; NaN if there are too few.
pub struct Scatter {
    pub se: f64,
    pub lower: f64,
    pub upper: f64,
    pub failed: usize,
}

impl Scatter {
    /// A share `level` of the estimates lies between `lower` and `upper`.
    pub fn of(replicates: &Replicates<Estimates>, name: &str, level: f64) -> Self {
        let values = replicates.values(name);
        let (se, failed) = (values.iter().std_dev(), replicates.0.len() - values.len());
        let mut values = Data::new(values);
        let [lower, upper] = [-level, level].map(|side| values.quantile(0.5 * (1.0 + side)));
        Self {
            se,
            lower,
            upper,
            failed,
        }
    }
}
