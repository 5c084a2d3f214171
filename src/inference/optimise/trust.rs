//! The trust region: which point to try next, and what to make of the result.

use nalgebra::{DMatrix, DVector};

use crate::inference::Problem;
use crate::inference::objective::Evaluation;

use crate::population::Resolution;

use super::step::Quadratic;
use super::valley::Floor;
use super::{NEAR_BOUND, Optimum, Scale, WORTH_NEARING};

/// The widest trust region, in units of the scales: about a factor of 4.
const WIDEST: f64 = 1.4;

/// A direction with less curvature than this, relative to that of its parameters, is a narrow valley.
const NARROW: f64 = 2e-3;

/// A step, and the change in gradient that it brought.
type Secant = (DVector<f64>, DVector<f64>);

pub struct Trial {
    pub values: Vec<f64>,
    /// The fall from the best objective that the step was expected to bring.
    expected: f64,
    /// Whether this corrects a step that overshot the side of a curved valley.
    corrects: bool,
}

pub struct Search {
    pub best: Optimum,
    /// None when the search is over.
    pub trial: Option<Trial>,
    scales: Vec<Scale>,
    /// As declared, or a hair inside where the model is not valid on the bound itself.
    bounds: Vec<[f64; 2]>,
    /// How far rounding and quadrature can move the objective.
    noise: f64,
    /// The number of animals.
    n: f64,
    /// What may always be left to gain.
    negligible: f64,
    radius: f64,
    secants: Vec<Secant>,
    /// Whether the optimum lies in a narrow valley, where secants mislead.
    narrow: bool,
    /// In such a valley, the best point before this one, and this one.
    floors: [Option<Floor>; 2],
    /// Steps in a row that gained nothing to speak of.
    idle: usize,
}

impl Search {
    pub fn new(
        problem: &Problem,
        values: Vec<f64>,
        evaluation: Evaluation,
        resolution: Resolution,
    ) -> Self {
        Self {
            best: Optimum::starting(values, evaluation),
            trial: None,
            scales: problem.free.iter().map(Scale::of).collect(),
            bounds: problem
                .free
                .iter()
                .map(|parameter| [parameter.lower, parameter.upper])
                .collect(),
            noise: problem.noise(resolution),
            n: problem.n(),
            negligible: 2e-5 * (problem.slack() - 1.0),
            radius: 0.7,
            secants: Vec::new(),
            narrow: false,
            floors: [None, None],
            idle: 0,
        }
    }

    fn positions(&self, values: &[f64]) -> DVector<f64> {
        DVector::from_fn(values.len(), |i, _| self.scales[i].position(values[i]))
    }

    fn slopes(&self, values: &[f64]) -> DVector<f64> {
        DVector::from_fn(values.len(), |i, _| self.scales[i].slope(values[i]))
    }

    /// The model of the objective around `values`, on the optimiser's scales.
    fn quadratic(&self, values: &[f64], evaluation: &Evaluation, secants: &[Secant]) -> Quadratic {
        let (slopes, here) = (self.slopes(values), self.positions(values));
        let mut curvature = DMatrix::from_fn(values.len(), values.len(), |i, j| {
            evaluation.information[(i, j)] * slopes[i] * slopes[j]
        });
        for (step, change) in secants {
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
        // A parameter with no scale of its own is measured in the standard errors of a sample of usual
        // size, until it has a size to go by.
        let unit = |i: usize| {
            if self.scales[i].is_relative() {
                1.0
            } else {
                let se = (self.n / 1000.0).max(1.0).sqrt() / curvature[(i, i)].sqrt().max(1e-100);
                f64::max(30.0 * se, 2.0 * here[i].abs())
            }
        };
        Quadratic {
            gradient: evaluation.gradient.component_mul(&slopes),
            units: DVector::from_fn(values.len(), |i, _| unit(i)),
            room: (0..values.len()).map(room).collect(),
            curvature,
        }
    }

    /// `from` after `step`, landing exactly on any bound that the step runs up to.
    fn stepped(&self, from: &[f64], quadratic: &Quadratic, step: &DVector<f64>) -> Vec<f64> {
        let moved = self.positions(from) + step;
        let value = |i: usize| match quadratic.room[i].iter().position(|&room| room == step[i]) {
            Some(side) => self.bounds[i][side],
            None => self.scales[i]
                .value(moved[i])
                .clamp(self.bounds[i][0], self.bounds[i][1]),
        };
        (0..step.len()).map(value).collect()
    }

    /// Chooses the next trial from the best point, or none if the search is over.
    pub fn plan(&mut self) {
        let mut quadratic = self.quadratic(&self.best.values, &self.best.evaluation, &self.secants);
        let (conditioning, weakest) = quadratic.weakest();
        self.narrow = conditioning < NARROW;
        self.floors[1] = weakest
            .filter(|_| self.narrow && self.secants.is_empty())
            .map(|direction| Floor::new(self.positions(&self.best.values), direction, &quadratic));
        let left = quadratic.gain_left();
        let valley = match &self.floors {
            [Some(before), Some(here)] => here.since(before, &mut quadratic),
            _ => None,
        };
        // In a narrow valley or a small sample, the standard errors change fast with the position.
        let close_enough = 1e-5 * (100.0 * conditioning).min(self.n / 400.0).clamp(1e-2, 6.0);
        let stuck = self.idle >= 6 || self.radius < 1e-10;
        self.best.converged = left < close_enough.max(self.negligible)
            || (stuck && left < f64::max(1e-3, self.noise));
        self.trial = (!self.best.converged && !stuck).then(|| {
            let step = quadratic.step(self.radius);
            self.radius = self.radius.min(2.0 * quadratic.length(&step).max(1e-3));
            let expected = quadratic.gain(&step);
            let step = match &valley {
                Some(valley) => valley.bent(step, &quadratic),
                None => step,
            };
            Trial {
                values: self.stepped(&self.best.values, &quadratic, &step),
                expected,
                corrects: false,
            }
        });
    }

    /// Takes in the objective `found` at a trial, and chooses the next.
    pub fn update(&mut self, trial: Trial, found: Option<Evaluation>) {
        let Some(found) = found else {
            self.back_off(&trial.values);
            return self.plan();
        };
        let step = self.positions(&trial.values) - self.positions(&self.best.values);
        let slope_there = found.gradient.component_mul(&self.slopes(&trial.values));
        let change = &slope_there
            - self
                .best
                .evaluation
                .gradient
                .component_mul(&self.slopes(&self.best.values));
        let gain = match self.best.evaluation.objective - found.objective {
            // A gain too small to measure is judged by the slopes at the two ends instead.
            gain if trial.expected < self.noise && gain > -self.noise => {
                0.5 * step.dot(&change) - step.dot(&slope_there)
            }
            gain => gain,
        };
        if gain <= 0.0 && !trial.corrects && self.plan_correction(&trial, &found) {
            return;
        }
        if trial.expected > 3.0 || self.narrow {
            self.secants.clear();
        } else {
            self.secants
                .drain(..usize::from(self.secants.len() > step.len()));
            self.secants.push((step, change));
        }
        self.radius = match gain / trial.expected {
            ratio if ratio > 0.6 => (self.radius * 2.0).min(WIDEST),
            ratio if ratio > 0.2 => self.radius,
            ratio if ratio > 0.0 => self.radius * 0.5,
            _ => self.radius * 0.25,
        };
        self.idle = if gain.abs() < f64::max(1e-8, 1e-4 * self.noise) {
            self.idle + 1
        } else {
            0
        };
        if gain > 0.0 {
            (self.best.values, self.best.evaluation) = (trial.values, found);
            self.floors.swap(0, 1);
        }
        self.plan();
    }

    /// A straight step along a curved valley ends a little way up its side. A short step from there
    /// back to the floor keeps the progress, where shrinking the region would lose it.
    fn plan_correction(&mut self, failed: &Trial, found: &Evaluation) -> bool {
        let quadratic = self.quadratic(&failed.values, found, &[]);
        let step = quadratic.step(0.1 * self.radius);
        let promising = found.objective - quadratic.gain(&step)
            < self.best.evaluation.objective - 0.05 * failed.expected;
        self.trial = promising.then(|| Trial {
            values: self.stepped(&failed.values, &quadratic, &step),
            expected: failed.expected,
            corrects: true,
        });
        promising
    }

    /// After a step to where the model is not valid.
    fn back_off(&mut self, values: &[f64]) {
        /// A bound that is not valid is moved in by this share of the way.
        const HAIR: f64 = 1e-6;
        let mut on_bound = false;
        for (i, &value) in values
            .iter()
            .enumerate()
            .filter(|&(i, &value)| value.is_finite() && value != self.best.values[i])
        {
            if let Some(side) = self.bounds[i].iter().position(|&bound| bound == value) {
                let away = self.best.values[i] - value;
                let gain = (away * self.best.evaluation.gradient[i]).abs();
                let scale = self.scales[i];
                let is_near = scale.is_relative() && away.abs() < NEAR_BOUND * scale.size(value);
                match is_near && gain < WORTH_NEARING {
                    true => self.bounds[i][side] = self.best.values[i],
                    false => self.bounds[i][side] += HAIR * away,
                }
                on_bound = true;
            }
        }
        self.radius *= if on_bound { 0.4 } else { 0.2 };
    }
}
