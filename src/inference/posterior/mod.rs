//! Draws from the posterior, by the No-U-Turn sampler of Hoffman and Gelman (2014), as nuts-rs has it.
//!
//! | file | job |
//! |---|---|
//! | `target` | the density, in coordinates where it is nearly a standard normal |
//! | `quadratic` | a cheap stand-in for the likelihood, where it is good enough |
//! | `chain`, `metric` | one chain, and the map that it learns |
//! | `priors` | each parameter's prior as a distribution, and draws from those alone |
//! | `convergence` | R̂ and the effective size |
//! | `checks` | when to refuse, and when to warn |

mod chain;
mod checks;
mod convergence;
mod metric;
mod priors;
mod quadratic;
mod target;

use rayon::prelude::*;

use super::Fit;
use super::replicates::Plan;
use crate::diagnostic::Result;
pub use chain::WARM_UP;
pub use checks::notes;
pub use convergence::Marginal;
pub use priors::{Prior, from_priors};
use quadratic::Quadratic;
use target::Target;

/// Draws that a quadratic proposed are made again without it if each is worth less than this.
const LEAST_WORTH: f64 = 0.1;

pub struct Posterior {
    /// Those of the free parameters, and then of the random values.
    pub names: Vec<String>,
    /// For each of those, the draws of one chain after another.
    pub draws: Vec<Vec<f64>>,
    pub chains: usize,
    pub divergent: usize,
    /// False for draws from the priors alone.
    pub has_data: bool,
}

impl Posterior {
    /// `plan.count` draws in each of the `chains`, whose progress includes their warm-up.
    pub fn sample(fit: &Fit, chains: usize, plan: &Plan) -> Result<Self> {
        checks::check_proper(fit)?;
        let target = Target::new(fit)?;
        let limits = checks::Limits::of(fit);
        let sampled = |quadratic: Option<&Quadratic>| {
            let run = |number: usize| chain::run(&target, quadratic, &limits, number as u64, plan);
            let all = Vec::from_par_iter((0..chains).into_par_iter().with_max_len(1).map(run));
            let (draws, divergent): (Vec<_>, Vec<usize>) =
                all.into_iter().collect::<Result<_>>()?;
            Ok(Self {
                divergent: divergent.iter().sum(),
                ..Self::of(fit, draws.concat(), chains, true)
            })
        };
        if let Some(quadratic) = Quadratic::worth_using(fit, &target)? {
            let found = sampled(Some(&quadratic))?;
            // Chains that stick have met a tail that the quadratic lacks.
            if fit.problem.is_slow()
                || found
                    .marginals(0.5)
                    .iter()
                    .all(|own| own.ess > LEAST_WORTH * found.len() as f64)
            {
                return Ok(found);
            }
        }
        sampled(None)
    }

    /// From the unknowns of each draw in turn.
    fn of(fit: &Fit, mut draws: Vec<Vec<f64>>, chains: usize, has_data: bool) -> Self {
        let problem = &fit.problem;
        draws
            .iter_mut()
            .for_each(|draw| problem.rescale_shares(draw));
        let names = Vec::from_iter(fit.names().chain(problem.random.names()).map(str::to_owned));
        let draws = (0..names.len())
            .map(|unknown| draws.iter().map(|draw| draw[unknown]).collect())
            .collect();
        Self {
            names,
            draws,
            chains,
            divergent: 0,
            has_data,
        }
    }

    /// The number of draws, in all chains together.
    pub fn len(&self) -> usize {
        self.draws[0].len()
    }

    pub fn unknowns(&self, draw: usize) -> Vec<f64> {
        self.draws.iter().map(|own| own[draw]).collect()
    }

    /// One for each unknown, with intervals that hold the share `level`.
    pub fn marginals(&self, level: f64) -> Vec<Marginal> {
        self.draws
            .par_iter()
            .map(|own| Marginal::of(own, self.chains, level))
            .collect()
    }
}
