//! Getting from a start, however poor, to the best optimum nearby.
//!
//! One run of the optimiser usually does. It can also begin where the data are impossible, or end on
//! a plateau, on a saddle or against a bound that is no minimum; each of those gets a push and another run.

use crate::diagnostic::Result;
use crate::population::Resolution;

use super::Problem;
use super::curvature::Curvature;
use super::objective::{Evaluation, Point};
use super::optimise::{Optimum, Scale, minimise};

/// An optimum, and the shape of the objective there.
pub struct Found {
    pub optimum: Optimum,
    pub curvature: Curvature,
    /// For each parameter, the bound that it ended at.
    pub bounds: Vec<Option<f64>>,
}

impl Found {
    pub fn is_minimum(&self) -> bool {
        self.optimum.converged && self.curvature.downhill.is_none()
    }
}

pub fn search(problem: &Problem, start: Vec<f64>, resolution: Resolution) -> Result<Found> {
    let (start, first) = possible_start(problem, start, resolution)?;
    let mut found = examine(
        problem,
        minimise(problem, start, first, resolution)?,
        resolution,
    )?;
    for _ in 0..4 {
        match better_than(problem, &found, resolution)? {
            Some(optimum) => found = examine(problem, optimum, resolution)?,
            None => break,
        }
    }
    found
        .optimum
        .evaluation
        .impossible
        .take()
        .map_or(Ok(found), Err)
}

/// `start`, or if the data are impossible there, the best point that changing one parameter gives.
fn possible_start(
    problem: &Problem,
    start: Vec<f64>,
    resolution: Resolution,
) -> Result<(Vec<f64>, Evaluation)> {
    let first = problem.evaluate(Point::Free(&start), resolution);
    if let Ok(first) = &first
        && first.objective.is_finite()
    {
        return Ok((start, first.clone()));
    }
    let on_bound =
        |i: usize| start[i] == problem.free[i].lower || start[i] == problem.free[i].upper;
    // A rule that is wrong at the start is the user's to hear of, unless a bound is the cause.
    let movable = (0..start.len()).filter(|&i| first.is_ok() || on_bound(i));
    let nearby =
        movable.flat_map(|i| [-2.0, -0.7, 0.7, 2.0, 4.0].map(|by| moved(problem, &start, i, by)));
    match lowest(problem, nearby, resolution)? {
        Some(best) => Ok(best),
        None => Err(first?
            .impossible
            .unwrap_or_else(|| super::prior::impossible_start(problem))),
    }
}

/// `values` with parameter `index` moved along its scale, within its bounds.
fn moved(problem: &Problem, values: &[f64], index: usize, by: f64) -> Vec<f64> {
    let (parameter, mut values) = (&problem.free[index], values.to_vec());
    let scale = Scale::of(parameter);
    let value = scale
        .value(scale.position(values[index]) + if scale.is_relative() { by } else { 0.02 * by });
    values[index] = value.clamp(parameter.lower, parameter.upper);
    values
}

fn lowest(
    problem: &Problem,
    points: impl Iterator<Item = Vec<f64>>,
    resolution: Resolution,
) -> Result<Option<(Vec<f64>, Evaluation)>> {
    let mut best: Option<(Vec<f64>, Evaluation)> = None;
    for point in points {
        if let Some(found) = problem.try_at(&point, resolution)?
            && best
                .as_ref()
                .is_none_or(|best| found.objective < best.1.objective)
        {
            best = Some((point, found));
        }
    }
    Ok(best)
}

fn examine(problem: &Problem, mut optimum: Optimum, resolution: Resolution) -> Result<Found> {
    let mut bounds = vec![None; optimum.values.len()];
    for (i, parameter) in problem.free.iter().enumerate() {
        let (value, size) = (
            optimum.values[i],
            Scale::of(parameter)
                .size(optimum.values[i])
                .min(1e3 * optimum.values[i].abs().max(1e-3)),
        );
        let nearest = if value - parameter.lower <= parameter.upper - value {
            parameter.lower
        } else {
            parameter.upper
        };
        if (value - nearest).abs() <= 1e-7 * size {
            bounds[i] = Some(nearest);
        } else if (value - nearest).abs() < 0.05 * size
            && (value - nearest).powi(2) * optimum.evaluation.information[(i, i)] < 1e-2
        {
            // An SD creeps towards 0 ever more slowly, since only its square matters.
            let mut there = optimum.values.clone();
            there[i] = nearest;
            if let Some(found) = problem
                .try_at(&there, resolution)?
                .filter(|found| found.objective < optimum.evaluation.objective + 1e-6)
            {
                (optimum.values, optimum.evaluation, bounds[i]) = (there, found, Some(nearest));
            }
        }
    }
    let pinned: Vec<bool> = bounds.iter().map(Option::is_some).collect();
    Ok(Found {
        curvature: Curvature::at(problem, &optimum, &pinned, resolution)?,
        optimum,
        bounds,
    })
}

/// A better optimum, if `found` looks doubtful and a push leads to one.
fn better_than(
    problem: &Problem,
    found: &Found,
    resolution: Resolution,
) -> Result<Option<Optimum>> {
    let Found {
        optimum,
        curvature,
        bounds,
    } = found;
    let (values, objective) = (&optimum.values, optimum.evaluation.objective);
    // An SD has no slope at 0, so the search cannot see whether to leave that bound.
    let level = |&i: &usize| bounds[i].is_some() && optimum.evaluation.gradient[i] == 0.0;
    let inward = |i: usize| {
        if bounds[i] == Some(problem.free[i].upper) {
            -1.0
        } else {
            1.0
        }
    };
    let off_bounds = (0..values.len())
        .filter(level)
        .flat_map(|i| [0.3, 1.5, 3.0].map(|by| moved(problem, values, i, by * inward(i))));
    let within = |i: usize, value: f64| value.clamp(problem.free[i].lower, problem.free[i].upper);
    let along = |direction: &nalgebra::DVector<f64>, by: f64| {
        (0..values.len())
            .map(|i| within(i, values[i] + by * direction[i]))
            .collect()
    };
    let downhill = curvature
        .downhill
        .iter()
        .flat_map(|direction| [-1.0, -0.1, 0.1, 1.0].map(|by| along(direction, by)));
    let blind = optimum.evaluation.impossible.is_some();
    let widened = (0..values.len())
        .filter(|_| blind)
        .flat_map(|i| [-0.7, 0.2, 0.7, 1.5].map(|by| moved(problem, values, i, by)));
    let mut starts = Vec::from_iter(
        lowest(
            problem,
            off_bounds.chain(downhill).chain(widened),
            resolution,
        )?
        .filter(|best| best.1.objective < objective - 1e-6),
    );
    // A parameter that ran off to where it has no effect goes back to its start, now that the others are better.
    let lost = |i: usize| {
        (curvature.undetermined[i] || bounds[i].is_some() || !optimum.converged)
            && problem.free[i].role == super::Role::Param
    };
    let returned: Vec<f64> = problem
        .start()
        .into_iter()
        .enumerate()
        .map(|(i, start)| if lost(i) { start } else { values[i] })
        .collect();
    let retries = [returned, values.clone()]
        .into_iter()
        .filter(|point| *point != problem.start() && (point != values || !optimum.converged));
    for point in retries {
        starts.extend(
            problem
                .try_at(&point, resolution)?
                .map(|first| (point, first)),
        );
    }
    for (start, first) in starts {
        let other = minimise(problem, start, first, resolution)?;
        let gain = objective - other.evaluation.objective;
        if gain > 1e-4 || (other.converged && !optimum.converged && gain > -1e-4) {
            return Ok(Some(other));
        }
    }
    Ok(None)
}
