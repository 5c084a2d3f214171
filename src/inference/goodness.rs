//! Whether data look as the fitted model says they should: residuals, and a χ² judged by simulation.

use nalgebra::DVector;

use super::Fit;
use super::kinds::{self, Classes, Residual};
use super::replicates::{Plan, Replicates};
use super::simulate::{Purpose, Replica, normal, stream};
use crate::diagnostic::Result;

/// A data set's χ², and those of the simulations.
pub struct Goodness {
    pub chi_square: f64,
    pub classes: usize,
    pub simulated: Vec<f64>,
}

/// `seed` spreads each count's residual over its step.
pub fn residuals(fit: &Fit, term: usize, seed: u64) -> Result<Vec<Residual>> {
    let mut random = stream(seed, Purpose::Residuals, [term as u64, 0]);
    kinds::of(&fit.problem.terms[term].data).residuals(&fit.fitted(term), &mut random)
}

/// The χ² of each data set in each simulation. Without `refit` the parameters stay at the estimates,
/// where a record's quantile is uniform, so only the counts in the classes need be drawn.
pub fn simulate(fit: &Fit, plan: &Plan, refit: bool) -> Result<Replicates<Vec<f64>>> {
    if refit {
        let replica = Replica::of(fit)?;
        return plan.run(&|seed| {
            let again = Fit::new(replica.draw(seed)?)?;
            let statistics = |all: Vec<Classes>| all.iter().map(Classes::chi_square).collect();
            again
                .converged
                .then(|| classes(&again, seed).map(statistics))
                .transpose()
        });
    }
    let all = classes(fit, 0)?;
    plan.run(&|seed| {
        let mut random = stream(seed, Purpose::Goodness, [0; 2]);
        Ok(Some(
            all.iter()
                .map(|classes| classes.simulated(&mut random))
                .collect(),
        ))
    })
}

impl Goodness {
    /// One for each data set.
    pub fn all(fit: &Fit, simulations: &Replicates<Vec<f64>>, seed: u64) -> Result<Vec<Self>> {
        let of_term = |(term, classes): (usize, &Classes)| Self {
            chi_square: classes.chi_square(),
            classes: classes.len(),
            simulated: simulations.results().map(|each| each[term]).collect(),
        };
        Ok(classes(fit, seed)?
            .iter()
            .enumerate()
            .map(of_term)
            .collect())
    }

    /// The share of samples, the real one among them, that fit no better than it.
    pub fn p(&self) -> f64 {
        let least = self.chi_square * (1.0 - 1e-12);
        let no_better = self.simulated.iter().filter(|&&other| other >= least);
        (1 + no_better.count()) as f64 / (1 + self.simulated.len()) as f64
    }
}

fn classes(fit: &Fit, seed: u64) -> Result<Vec<Classes>> {
    let (problem, drawn) = (&fit.problem, with_drawn_values(fit, seed));
    let of_term = |term: usize| {
        let fitted = if problem.is_table(term) {
            problem.fitted(term, &drawn, fit.resolution)
        } else {
            fit.fitted(term)
        };
        kinds::of(&problem.terms[term].data).classes(
            &fitted,
            &mut stream(seed, Purpose::Residuals, [term as u64, 0]),
        )
    };
    (0..problem.terms.len()).map(of_term).collect()
}

/// The unknowns, with one draw of the random values given the data in place of their modes. A mode
/// follows its few rows too closely, whereas quantiles at a draw are uniform (Waagepetersen 2006).
fn with_drawn_values(fit: &Fit, seed: u64) -> Vec<f64> {
    let (mut unknowns, mut random) = (fit.unknowns(), stream(seed, Purpose::Residuals, [0, 1]));
    let positive = fit.problem.positive_values(&fit.estimates);
    for linked in fit
        .evaluation
        .marginal
        .iter()
        .flat_map(|marginal| marginal.linked())
    {
        let Some(factors) = linked.covariance.cholesky() else {
            continue;
        };
        let moves = factors.l() * DVector::from_fn(linked.places.len(), |_, _| normal(&mut random));
        for (&place, by) in linked.places.iter().zip(&moves) {
            let value = &mut unknowns[fit.estimates.len() + place];
            *value = if positive[place] {
                *value * (by / *value).exp()
            } else {
                *value + by
            };
        }
    }
    unknowns
}
