//! Minimising a problem's objective within its bounds.
//!
//! argmin runs the search. Its own gradient solvers have no bounds and stop at a NaN, so the step
//! is ours: a trust region on the Fisher information, which forward derivatives give for free,
//! corrected by the gradients seen once the optimum is near.

mod scale;
mod step;

use argmin::core::{
    CostFunction, Executor, IterState, KV, Solver, TerminationReason, TerminationStatus,
};
use nalgebra::{DMatrix, DVector};

use crate::diagnostic::{Error, Result, codes};
use crate::population::Resolution;

use super::Problem;
use super::objective::{Evaluation, Point};
pub use scale::Scale;
use step::Quadratic;

const MOST_STEPS: u64 = 300;

/// The widest trust region, in units of the scales: about a factor of 4.
const WIDEST: f64 = 1.4;

/// Where a search ended.
#[derive(Clone)]
pub struct Optimum {
    pub values: Vec<f64>,
    pub evaluation: Evaluation,
    pub converged: bool,
    pub steps: usize,
}

/// Searches from `start`, at which the objective is `first`.
pub fn minimise(
    problem: &Problem,
    start: Vec<f64>,
    first: Evaluation,
    resolution: Resolution,
) -> Result<Optimum> {
    let search = Search {
        scales: problem.free.iter().map(Scale::of).collect(),
        bounds: problem
            .free
            .iter()
            .map(|parameter| [parameter.lower, parameter.upper])
            .collect(),
        noise: 1e-9 + 3e-8 * problem.n(),
        best: Optimum {
            values: start,
            evaluation: first,
            converged: false,
            steps: 0,
        },
        radius: 0.7,
        secants: Vec::new(),
        trial: None,
        idle: 0,
    };
    let run = Executor::new(
        Objective {
            problem,
            resolution,
        },
        search,
    )
    .configure(|state| state.max_iters(MOST_STEPS))
    .run();
    match run.map_err(argmin::core::Error::downcast::<Error>) {
        Ok(result) => Ok(result.solver.best),
        Err(Ok(ours)) => Err(ours),
        Err(Err(other)) => Err(Error::new(
            &codes::FIT_FAILED,
            format!("the search failed: {other}"),
            "try other starting values",
        )),
    }
}

struct Objective<'p> {
    problem: &'p Problem,
    resolution: Resolution,
}

impl CostFunction for Objective<'_> {
    type Param = Vec<f64>;
    /// `None` where the model is not valid, which rejects the step.
    type Output = Option<Evaluation>;

    fn cost(&self, values: &Vec<f64>) -> std::result::Result<Self::Output, argmin::core::Error> {
        Ok(self.problem.try_at(values, self.resolution)?)
    }
}

impl Problem {
    /// The objective, or `None` if the model is not valid at `values`.
    pub(super) fn try_at(
        &self,
        values: &[f64],
        resolution: Resolution,
    ) -> Result<Option<Evaluation>> {
        match self.evaluate(Point::Free(values), resolution) {
            Err(error) if error.is(&codes::INTERRUPTED) => Err(error),
            found => Ok(found.ok().filter(|found| found.objective.is_finite())),
        }
    }
}

type State = IterState<Vec<f64>, (), (), (), (), f64>;

struct Search {
    scales: Vec<Scale>,
    /// As declared, or a hair inside where the model is not valid on the bound itself.
    bounds: Vec<[f64; 2]>,
    /// How far rounding and quadrature can move the objective.
    noise: f64,
    best: Optimum,
    radius: f64,
    /// Recent steps near the optimum, each with the change in gradient that it brought.
    secants: Vec<(DVector<f64>, DVector<f64>)>,
    /// The values to try next, and the fall in the objective expected there.
    trial: Option<(Vec<f64>, f64)>,
    /// Steps in a row that gained nothing to speak of.
    idle: usize,
}

impl Search {
    fn positions(&self, values: &[f64]) -> DVector<f64> {
        DVector::from_fn(values.len(), |i, _| self.scales[i].position(values[i]))
    }

    fn slopes(&self, values: &[f64]) -> DVector<f64> {
        DVector::from_fn(values.len(), |i, _| self.scales[i].slope(values[i]))
    }

    /// The model of the objective around the best point, on the optimiser's scales.
    fn quadratic(&self) -> Quadratic {
        let Optimum {
            values, evaluation, ..
        } = &self.best;
        let (slopes, here) = (self.slopes(values), self.positions(values));
        let mut curvature = DMatrix::from_fn(values.len(), values.len(), |i, j| {
            evaluation.information[(i, j)] * slopes[i] * slopes[j]
        });
        for (step, change) in &self.secants {
            let modelled = &curvature * step;
            let (expected, found) = (step.dot(&modelled), step.dot(change));
            if found > 0.05 * expected && expected > 0.0 {
                curvature += change * change.transpose() / found
                    - &modelled * modelled.transpose() / expected;
            }
        }
        let room = |i: usize| {
            self.bounds[i].map(|bound| {
                if bound.is_finite() {
                    self.scales[i].position(bound) - here[i]
                } else {
                    bound
                }
            })
        };
        // A parameter with no scale of its own is measured in its standard errors.
        let unit = |i: usize| {
            if self.scales[i].is_relative() {
                1.0
            } else {
                30.0 / curvature[(i, i)].sqrt().max(1e-100)
            }
        };
        Quadratic {
            gradient: evaluation.gradient.component_mul(&slopes),
            units: DVector::from_fn(values.len(), |i, _| unit(i)),
            room: (0..values.len()).map(room).collect(),
            curvature,
        }
    }

    /// Chooses the next trial, or none if the search is over.
    fn plan(&mut self) {
        let quadratic = self.quadratic();
        let (left, conditioning) = quadratic.gain_left();
        // In a narrow valley the curvature, and so the standard errors, change fast with the position.
        let close_enough = 1e-5 * (10.0 * conditioning).clamp(1e-4, 1.0);
        let stuck = self.idle >= 6 || self.radius < 1e-10;
        self.best.converged =
            left < close_enough || (stuck && left < f64::max(1e-3, 30.0 * self.noise));
        self.trial = (!self.best.converged && !stuck).then(|| {
            let step = quadratic.step(self.radius);
            let moved = self.positions(&self.best.values) + &step;
            let value = |i: usize| match quadratic.room[i].iter().position(|&room| room == step[i])
            {
                Some(side) => self.bounds[i][side],
                None => self.scales[i]
                    .value(moved[i])
                    .clamp(self.bounds[i][0], self.bounds[i][1]),
            };
            self.radius = self.radius.min(2.0 * quadratic.length(&step).max(1e-3));
            ((0..step.len()).map(value).collect(), quadratic.gain(&step))
        });
    }

    fn judge(&mut self, values: Vec<f64>, expected: f64, found: Option<Evaluation>) {
        self.best.steps += 1;
        let Some(found) = found else {
            return self.back_off(&values);
        };
        let gain = self.best.evaluation.objective - found.objective;
        let step = self.positions(&values) - self.positions(&self.best.values);
        let scaled =
            |values: &[f64], at: &Evaluation| at.gradient.component_mul(&self.slopes(values));
        let slope_there = scaled(&values, &found);
        let change = &slope_there - scaled(&self.best.values, &self.best.evaluation);
        if expected > 3.0 || self.secants.len() > step.len() {
            self.secants.drain(
                ..if expected > 3.0 {
                    self.secants.len()
                } else {
                    1
                },
            );
        }
        // A gain too small to measure is judged by the slopes at the two ends instead.
        let gain = if expected < self.noise && gain > -self.noise {
            -step.dot(&slope_there) + 0.5 * step.dot(&change)
        } else {
            gain
        };
        if expected <= 3.0 {
            self.secants.push((step, change));
        }
        self.radius = match gain / expected {
            ratio if ratio > 0.6 => (self.radius * 2.0).min(WIDEST),
            ratio if ratio > 0.2 => self.radius,
            ratio if ratio > 0.0 => self.radius * 0.35,
            _ => self.radius * 0.15,
        };
        self.idle = if gain.abs() < f64::max(1e-7, 0.01 * self.noise) {
            self.idle + 1
        } else {
            0
        };
        if gain > 0.0 {
            (self.best.values, self.best.evaluation) = (values, found);
        }
    }

    /// After a step to where the model is not valid.
    fn back_off(&mut self, values: &[f64]) {
        let mut on_bound = false;
        for (i, &value) in values
            .iter()
            .enumerate()
            .filter(|&(i, &value)| value != self.best.values[i])
        {
            if let Some(side) = self.bounds[i].iter().position(|&bound| bound == value) {
                self.bounds[i][side] += 1e-6 * (self.best.values[i] - value);
                on_bound = true;
            }
        }
        self.radius *= if on_bound { 0.4 } else { 0.2 };
    }
}

impl Solver<Objective<'_>, State> for Search {
    fn name(&self) -> &str {
        "bounded Fisher scoring"
    }

    fn init(
        &mut self,
        _: &mut argmin::core::Problem<Objective>,
        state: State,
    ) -> std::result::Result<(State, Option<KV>), argmin::core::Error> {
        self.plan();
        Ok((state, None))
    }

    fn next_iter(
        &mut self,
        problem: &mut argmin::core::Problem<Objective>,
        state: State,
    ) -> std::result::Result<(State, Option<KV>), argmin::core::Error> {
        if let Some((values, expected)) = self.trial.take() {
            let found = problem.cost(&values)?;
            self.judge(values, expected, found);
            self.plan();
        }
        Ok((state.cost(self.best.evaluation.objective), None))
    }

    fn terminate(&mut self, _: &State) -> TerminationStatus {
        match self.trial {
            Some(_) => TerminationStatus::NotTerminated,
            None if self.best.converged => {
                TerminationStatus::Terminated(TerminationReason::SolverConverged)
            }
            None => TerminationStatus::Terminated(TerminationReason::SolverExit(
                "no step gains anything".to_owned(),
            )),
        }
    }
}
