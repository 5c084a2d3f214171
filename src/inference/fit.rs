//! A maximum likelihood fit.

use std::sync::OnceLock;

use nalgebra::{DMatrix, DVector};

use crate::data::DataSet;
use crate::diagnostic::{Error, Result, codes};
use crate::population::Resolution;

use super::kinds::Fitted;
use super::objective::{Evaluation, Point};
use super::search::{Found, refine, search};
use super::slope_check::gradient_agrees;
use super::{Problem, Summary};

/// A Newton step that gains less than this moves each estimate by under 2% of its standard error.
const SHORT_STEP: f64 = 2e-4;

/// What was unusual about the place where the search ended.
#[derive(Clone, PartialEq)]
pub enum Ending {
    Ordinary,
    OnKink,
    /// Differences of the objective belie its gradient.
    WrongSlope,
    /// These parameters were on their way to infinity.
    RanOff(Vec<usize>),
}

/// An optimum, and how many starts led to it.
#[derive(Clone, Debug)]
pub struct LocalOptimum {
    pub objective: f64,
    pub estimates: Vec<f64>,
    pub starts: usize,
    /// The earliest of them. The models' own values are start 0.
    pub first: usize,
}

#[derive(Clone)]
pub struct Fit {
    pub problem: Problem,
    /// One for each of the problem's free parameters.
    pub estimates: Vec<f64>,
    /// The mode of each of its random values.
    pub modes: Vec<f64>,
    /// The inverse Hessian, over the directions that are determined and off their bounds.
    pub covariance: DMatrix<f64>,
    /// Directions in which the estimates can move without changing the fit.
    pub flat: Vec<DVector<f64>>,
    pub undetermined: Vec<bool>,
    /// For each parameter, the bound that it ended at.
    pub bounds: Vec<Option<f64>>,
    pub converged: bool,
    pub ending: Ending,
    /// The objective at the estimates, with its derivatives.
    pub evaluation: Evaluation,
    pub resolution: Resolution,
    /// How much the negative log-likelihood still changed at the finest resolution, if that was too much.
    pub doubt: Option<f64>,
    /// The optima that scattered starts reached, the best first; empty after a single start.
    pub optima: Vec<LocalOptimum>,
    pub(super) summary: OnceLock<Summary>,
}

impl Fit {
    pub fn new(mut problem: Problem) -> Result<Self> {
        if let Some(unused) = problem
            .free
            .iter()
            .find(|parameter| !parameter.used && parameter.prior.is_none())
        {
            let message = format!(
                "these data do not depend on `{}`, so it cannot be estimated",
                unused.name
            );
            return Err(Error::new(
                &codes::BAD_PARAMETERS,
                message,
                "take it out of `free`, or add data that depend on it",
            ));
        }
        let mut resolution = if problem.solved_terms().next().is_some() {
            Resolution::ROUGH
        } else {
            Resolution::STANDARD
        };
        let mut found = search(&problem, problem.start(), resolution)?;
        if problem.floor_vanishing_errors(&found.optimum.values) {
            let values = problem.free.iter().zip(&found.optimum.values);
            let start = values
                .map(|(parameter, &value)| parameter.bounded(value))
                .collect();
            found = search(&problem, start, resolution)?;
        }
        let mut doubt = None;
        // The optimum stands only if a finer solution agrees with it.
        while let Some(finer) = problem
            .finer(resolution)
            .filter(|_| found.lost_spreads(&problem).is_empty())
        {
            // Past the first step, a value that agrees spares the derivatives, where those are slow.
            if resolution != Resolution::ROUGH && problem.is_slow() {
                let check = problem.value(Point::Free(&found.optimum.values), finer)?;
                if problem.change(&found.optimum.evaluation, &check) <= problem.nll_tolerance() {
                    doubt = None;
                    break;
                }
            }
            let check = problem.evaluate(Point::Free(&found.optimum.values), finer)?;
            let change = (check.nll - found.optimum.evaluation.nll).abs();
            // Each level is some thirty times as accurate as the last, and the finer one's values are kept.
            let allowed = 10.0 * problem.nll_tolerance();
            let shift = &check.gradient - &found.optimum.evaluation.gradient;
            let stays = 0.5 * shift.dot(&(&found.curvature.covariance * &shift))
                < 0.5 * SHORT_STEP * problem.slack();
            (resolution, doubt) = (finer, (change > allowed).then_some(change));
            if stays && found.is_minimum() && check.impossible.is_none() {
                found.optimum.evaluation = check;
                problem.anchor_at(&mut found.optimum.evaluation, None);
            } else {
                found = refine(&problem, found, check, finer)?;
            }
            if doubt.is_none() {
                break;
            }
        }
        let ran_off = found.runaways(&problem);
        let ending = match found.is_minimum() {
            _ if !ran_off.is_empty() => Ending::RanOff(ran_off),
            true if !gradient_agrees(&problem, &found, resolution)? => Ending::WrongSlope,
            true if found.optimum.on_kink => Ending::OnKink,
            _ => Ending::Ordinary,
        };
        found.optimum.converged &= matches!(ending, Ending::Ordinary | Ending::OnKink);
        Self::from(problem, (found, ending), resolution, doubt)
    }

    fn from(
        problem: Problem,
        (found, ending): (Found, Ending),
        resolution: Resolution,
        doubt: Option<f64>,
    ) -> Result<Self> {
        let converged = found.is_minimum();
        let Found {
            optimum,
            curvature,
            bounds,
        } = found;
        let mut fit = Self {
            problem,
            estimates: optimum.values,
            modes: Vec::new(),
            covariance: curvature.covariance,
            flat: curvature.flat,
            undetermined: curvature.undetermined,
            bounds,
            converged,
            ending,
            evaluation: optimum.evaluation,
            resolution,
            doubt,
            optima: Vec::new(),
            summary: OnceLock::new(),
        };
        fit.polish();
        fit.settle_shares();
        fit.modes = fit.problem.modes_near(&fit.estimates, &fit.evaluation)?;
        fit.problem.random.start = fit.modes.iter().copied().map(Some).collect();
        Ok(fit)
    }

    /// One Newton step with the true Hessian, if it is so short that it needs no checking.
    fn polish(&mut self) {
        let step = -(&self.covariance * &self.evaluation.gradient);
        let gain = -0.5 * step.dot(&self.evaluation.gradient);
        let polished: Vec<f64> = self
            .estimates
            .iter()
            .zip(&step)
            .map(|(value, step)| value + step)
            .collect();
        // Where the data determine nothing, a step that gains little can be of any length.
        let is_small = |i: usize| step[i].abs() <= 1e-3 * self.estimates[i].abs();
        let is_short = |i: usize| !self.undetermined[i] || is_small(i);
        let is_safe =
            self.converged && self.ending == Ending::Ordinary && (0..step.len()).all(is_short);
        // Nor does it know where the model ends, as at 0 for a rate that was given no bound.
        let is_valid = || {
            (0..step.len()).all(is_small)
                || (self.problem.value(Point::Free(&polished), self.resolution)).is_ok()
        };
        let is_near = gain < SHORT_STEP * self.problem.slack();
        if is_safe && is_near && self.problem.admits(&polished) && is_valid() {
            let prior_change = self.problem.prior_penalty(&polished) - self.evaluation.penalty;
            self.estimates = polished;
            self.evaluation.penalty += prior_change;
            self.evaluation.nll -= gain + prior_change;
            self.evaluation.objective -= gain;
        }
    }

    /// Makes the shares of pulses sum to exactly 1, and takes the variance of their sum out of the covariance.
    fn settle_shares(&mut self) {
        let (shares, count) = (self.problem.free_shares(), self.estimates.len());
        let sum: f64 = shares.iter().map(|&i| self.estimates[i]).sum();
        let mut projection = DMatrix::identity(count, count);
        for &i in &shares {
            shares
                .iter()
                .for_each(|&j| projection[(i, j)] -= self.estimates[i] / sum);
            self.estimates[i] *= self.problem.share_left() / sum;
        }
        self.covariance = &projection * &self.covariance * projection.transpose();
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.problem
            .free
            .iter()
            .map(|parameter| parameter.name.as_str())
    }

    /// The standard error of a parameter; none if it is undetermined or at a bound, or the fit did not converge.
    pub fn se(&self, index: usize) -> Option<f64> {
        let has_one = self.converged && !self.undetermined[index] && self.bounds[index].is_none();
        has_one.then(|| self.covariance[(index, index)].max(0.0).sqrt())
    }

    pub fn correlation(&self, a: usize, b: usize) -> Option<f64> {
        let scale = self.se(a)? * self.se(b)?;
        (scale > 0.0).then(|| {
            if a == b {
                1.0
            } else {
                (self.covariance[(a, b)] / scale).clamp(-1.0, 1.0)
            }
        })
    }

    pub fn nll(&self) -> f64 {
        self.evaluation.nll
    }

    /// The number of free parameters, less one if there are shares that must sum to 1, and with each q.
    pub fn parameter_count(&self) -> usize {
        let factors = self
            .problem
            .terms
            .iter()
            .filter(|term| matches!(*term.data, DataSet::Series(_)))
            .count();
        self.estimates.len() + factors - self.problem.free_shares().len().min(1)
    }

    /// The estimates, and then the modes.
    pub fn unknowns(&self) -> Vec<f64> {
        [&self.estimates[..], &self.modes].concat()
    }

    /// A term's model at the estimates.
    pub fn fitted(&self, term: usize) -> Fitted {
        self.problem.fitted(term, &self.unknowns(), self.resolution)
    }
}
