//! The Hessian at an optimum: standard errors, and the directions that the data do not determine.
//!
//! The Fisher information is exactly singular where the data cannot tell parameters apart, so it
//! picks out those directions. In the others, the Hessian comes from differences of the exact
//! gradient along the information's own axes, which keeps it accurate even in a narrow valley.

use nalgebra::{DMatrix, DVector};

use crate::diagnostic::Result;
use crate::numeric::sort_on;
use crate::population::Resolution;

use super::colouring::{STEP, sparse_hessian};
use super::optimise::{Optimum, Scale};
use super::{Problem, kinds};

/// A direction with less information than this, relative to that of its parameters, is undetermined.
const NULL: f64 = 1e-8;

/// With no direction weaker than this, differences along single parameters are accurate enough.
const WELL_CONDITIONED: f64 = 1e-4;

/// The same with random values, whose modes are not found exactly enough for a short one: without
/// solvers, and with.
const MARGINAL_STEP: [f64; 2] = [0.03, 0.15];

/// A parameter is undetermined if its standard error, the others being known, is this many times itself.
const NO_EFFECT: f64 = 300.0;

#[derive(Clone)]
pub struct Curvature {
    /// Of all free parameters. Rows of those that are undetermined or at a bound describe only what
    /// is determined: they serve for a function that does not change along any flat direction.
    pub covariance: DMatrix<f64>,
    /// Directions in which the parameters can move without changing the fit.
    pub flat: Vec<DVector<f64>>,
    /// For each parameter, whether it moves along one of those.
    pub undetermined: Vec<bool>,
    /// A direction in which the objective curves down, so that this is no minimum.
    pub downhill: Option<DVector<f64>>,
    /// With random values, the part of the true gradient that the objective lacked.
    pub drift: DVector<f64>,
}

impl Curvature {
    /// `pinned` says which parameters are at a bound.
    pub fn at(
        problem: &Problem,
        optimum: &Optimum,
        pinned: &[bool],
        resolution: Resolution,
    ) -> Result<Self> {
        let count = pinned.len();
        let mut found = Self {
            covariance: DMatrix::zeros(count, count),
            flat: Vec::new(),
            undetermined: vec![false; count],
            downhill: None,
            drift: DVector::zeros(count),
        };
        // The records' own scores add what the normal outline of their information misses.
        let mut information = optimum.evaluation.information.clone();
        for (term, binding) in problem.terms.iter().zip(&problem.bindings) {
            if kinds::of(&term.data).is_outlined() {
                optimum.evaluation.scores[binding.first_stratum]
                    .products(1e-2)
                    .add_at(|row| row, &mut information);
            }
        }
        let own = information.diagonal().map(f64::sqrt);
        let sizes = DVector::from_fn(count, |i, _| {
            Scale::of(&problem.free[i]).size(optimum.values[i])
        });
        let (open, idle): (Vec<usize>, Vec<usize>) = (0..count)
            .filter(|&i| !pinned[i])
            .partition(|&i| own[i] * sizes[i] * NO_EFFECT > 1.0 && own[i] > 0.0);
        idle.into_iter().for_each(|i| {
            found.add_flat(
                DVector::from_fn(count, |j, _| f64::from(i == j)),
                &DVector::from_element(count, 1.0),
            )
        });
        let scaled = DMatrix::from_fn(open.len(), open.len(), |i, j| {
            information[(open[i], open[j])] / (own[open[i]] * own[open[j]])
        });
        let (mut axes, mut weakest) = (Vec::new(), 1.0);
        for (strength, axis) in eigen(scaled) {
            weakest = strength;
            let mut direction = DVector::zeros(count);
            open.iter()
                .zip(&axis)
                .for_each(|(&i, part)| direction[i] = part / own[i]);
            match strength > NULL {
                true => axes.push(direction / strength.sqrt()),
                false => found.add_flat(direction, &own),
            }
        }
        let sparse = (weakest > WELL_CONDITIONED)
            .then(|| sparse_hessian(problem, optimum, (&open, &sizes), resolution));
        let hessian = match sparse.transpose()?.flatten() {
            Some(hessian) => {
                let axes = DMatrix::from_fn(count, axes.len(), |i, j| axes[j][i]);
                axes.transpose() * (hessian * &axes)
            }
            None => {
                let (hessian, drift) = hessian_along(problem, optimum, &axes, &sizes, resolution)?;
                found.drift = &information * drift;
                hessian
            }
        };
        for (strength, axis) in eigen(hessian) {
            let direction = axes
                .iter()
                .zip(&axis)
                .fold(DVector::zeros(count), |sum, (along, &part)| {
                    sum + along * part
                });
            if strength > 2e-3 {
                found.covariance += &direction * direction.transpose() / strength;
                continue;
            }
            found.downhill = (strength < -0.05)
                .then(|| direction.clone())
                .or(found.downhill);
            found.add_flat(direction, &own);
        }
        Ok(found)
    }

    /// `weights` puts the parameters on one scale, to tell which of them really move.
    fn add_flat(&mut self, mut direction: DVector<f64>, weights: &DVector<f64>) {
        let parts = direction.component_mul(weights).normalize();
        for (i, part) in parts.iter().enumerate() {
            self.undetermined[i] |= part.abs() > 2e-3;
            direction[i] = if part.abs() > 2e-3 { direction[i] } else { 0.0 };
        }
        self.flat.push(direction);
    }
}

/// The eigenvalues and eigenvectors of a symmetric matrix, the largest first.
fn eigen(matrix: DMatrix<f64>) -> Vec<(f64, DVector<f64>)> {
    let Some(found) = (!matrix.is_empty())
        .then(|| matrix.try_symmetric_eigen(1e-15, 10_000))
        .flatten()
    else {
        return Vec::new();
    };
    let mut pairs: Vec<_> = found
        .eigenvalues
        .iter()
        .zip(found.eigenvectors.column_iter())
        .map(|(&value, vector)| (value, vector.into_owned()))
        .collect();
    sort_on(&mut pairs, |&(value, _)| -value);
    pairs
}

/// The Hessian in the coordinates of `axes`, each about one standard error long, the stiffest first;
/// and the sum of the axes, each times the slope of the drift along it.
fn hessian_along(
    problem: &Problem,
    optimum: &Optimum,
    axes: &[DVector<f64>],
    sizes: &DVector<f64>,
    resolution: Resolution,
) -> Result<(DMatrix<f64>, DVector<f64>)> {
    let (mut hessian, mut drift) = (
        DMatrix::identity(axes.len(), axes.len()),
        DVector::zeros(sizes.len()),
    );
    let step = if problem.random.is_empty() {
        STEP
    } else {
        MARGINAL_STEP[usize::from(problem.solved_terms().next().is_some())]
    };
    if optimum.on_kink {
        // Differences would straddle the kink, so the information stands in.
        return Ok((hessian, drift));
    }
    let here = DVector::from_column_slice(&optimum.values);
    for (j, axis) in axes.iter().enumerate() {
        let length = step / axis.component_div(sizes).amax().max(1.0);
        for length in [length, -length] {
            let there = &here + axis * length;
            let Some(found) = (if problem.admits(there.as_slice()) {
                problem.try_at(there.as_slice(), resolution)?
            } else {
                None
            }) else {
                continue;
            };
            drift += axis
                * (found
                    .marginal
                    .as_ref()
                    .map_or(0.0, |marginal| marginal.drift())
                    / length);
            let change = (found.gradient - &optimum.evaluation.gradient) / length;
            // A step along the stiffer of two axes is the shorter, and so gives the better cross term.
            for (i, other) in axes.iter().enumerate().skip(j) {
                hessian[(i, j)] = other.dot(&change);
                hessian[(j, i)] = hessian[(i, j)];
            }
            break;
        }
    }
    Ok((hessian, drift))
}
