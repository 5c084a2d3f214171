//! Getting from a start, however poor, to the best optimum nearby.
//!
//! One run of the optimiser usually does. It can also begin where the data are impossible, or end on
//! a plateau, on a saddle or against a bound that is no minimum; each of those gets a push and another run.

use nalgebra::DVector;

use crate::diagnostic::wording::listed;
use crate::diagnostic::{Error, Result, codes};
use crate::model::Rule;
use crate::population::Resolution;

use super::curvature::Curvature;
use super::likelihood::Order;
use super::objective::{Evaluation, Point};
use super::optimise::{NEAR_BOUND, Optimum, Scale, WORTH_NEARING, minimise};
use super::{Parameter, Problem, Role, prior};

/// A move that gains less than this is under a tenth of a standard error, and leaves the curvature as it was.
const SAME_CURVATURE: f64 = 5e-3;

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

    /// Whether the parameters that are now at a bound are those that were when it was examined.
    fn keeps_its_bounds(&self, problem: &Problem) -> bool {
        let now = self.optimum.values.iter().zip(&problem.free);
        now.zip(&self.bounds)
            .all(|((&value, parameter), bound)| match bound {
                Some(bound) => (value - bound).abs() < NEAR_BOUND * size_at(parameter, value),
                None => value != parameter.lower && value != parameter.upper,
            })
    }

    /// The parameters that went far towards an open bound, and that nothing holds there.
    pub fn runaways(&self, problem: &Problem) -> Vec<usize> {
        /// No start, nor 1, is wrong by this factor for a parameter that the data cannot even see.
        const FAR: f64 = 1e4;
        let ran_off = |&i: &usize| {
            let (parameter, value) = (&problem.free[i], self.optimum.values[i]);
            let bound = if value > 0.0 {
                parameter.upper
            } else {
                parameter.lower
            };
            self.curvature.undetermined[i]
                && bound.is_infinite()
                && value.abs() > FAR * parameter.start.abs().max(1.0)
        };
        let mut all: Vec<usize> = (0..problem.free.len()).filter(ran_off).collect();
        // An infinite dispersion is a sound answer: a simpler distribution will do.
        all.retain(|&i| problem.dispersions().iter().all(|&(place, _)| place != i));
        all.extend(self.lost_spreads(problem));
        all.sort_unstable();
        all.dedup();
        all
    }

    /// The parameters whose growth made the search give up.
    pub fn lost_spreads(&self, problem: &Problem) -> Vec<usize> {
        if self.optimum.converged {
            Vec::new()
        } else {
            problem.boundless_spreads(&self.optimum.values)
        }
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
    problem.anchor_at(&mut found.optimum.evaluation, None);
    found
        .optimum
        .evaluation
        .impossible
        .take()
        .map_or(Ok(found), Err)
}

/// The optimum next to one that `search` found at a coarser resolution. `first` is the objective there.
pub fn refine(
    problem: &Problem,
    coarse: Found,
    first: Evaluation,
    resolution: Resolution,
) -> Result<Found> {
    let was_minimum = coarse.is_minimum() && first.impossible.is_none();
    let mut start = coarse.optimum.values;
    if was_minimum {
        let before = first.objective;
        let mut found = Found {
            optimum: minimise(problem, start, first, resolution)?,
            curvature: coarse.curvature,
            bounds: coarse.bounds,
        };
        let is_near = before - found.optimum.evaluation.objective < SAME_CURVATURE;
        if !(problem.is_slow() && is_near && found.keeps_its_bounds(problem)) {
            found = examine(problem, found.optimum, resolution)?;
        }
        if found.is_minimum() && found.optimum.evaluation.impossible.is_none() {
            return Ok(found);
        }
        start = found.optimum.values;
    }
    search(problem, start, resolution)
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
            .unwrap_or_else(|| impossible_start(problem))),
    }
}

/// `values` with parameter `index` moved along its scale, within its bounds.
fn moved(problem: &Problem, values: &[f64], index: usize, by: f64) -> Vec<f64> {
    let (parameter, mut values) = (&problem.free[index], values.to_vec());
    let scale = Scale::of(parameter);
    let value = scale
        .value(scale.position(values[index]) + if scale.is_relative() { by } else { 0.02 * by });
    values[index] = parameter.bounded(value);
    values
}

fn lowest(
    problem: &Problem,
    points: impl IntoIterator<Item = Vec<f64>>,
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

/// The shape of the objective at `optimum`. If it is anchored, that also shows a slope which the
/// search could not see, and so moves the optimum a little.
fn examine(problem: &Problem, optimum: Optimum, resolution: Resolution) -> Result<Found> {
    /// A move that gains less than this changes the standard errors and that slope by a few percent.
    const NEAR: f64 = 0.1;
    const MOST_MOVES: usize = 6;
    let mut found = shape_at(problem, optimum, resolution)?;
    for _ in 0..MOST_MOVES {
        if !problem.is_anchored() || !found.optimum.converged {
            return Ok(found);
        }
        let Optimum {
            values,
            mut evaluation,
            ..
        } = found.optimum;
        problem.anchor_at(&mut evaluation, Some(&found.curvature.drift));
        let gain = 0.5
            * evaluation
                .gradient
                .dot(&(&found.curvature.covariance * &evaluation.gradient));
        found.optimum = minimise(problem, values, evaluation, resolution)?;
        if gain < NEAR && found.keeps_its_bounds(problem) {
            return Ok(found);
        }
        found = shape_at(problem, found.optimum, resolution)?;
    }
    found.optimum.converged = false;
    Ok(found)
}

/// A change that is large for `parameter` at `value`.
fn size_at(parameter: &Parameter, value: f64) -> f64 {
    (Scale::of(parameter).size(value)).min(1e3 * value.abs().max(1e-3))
}

fn shape_at(problem: &Problem, mut optimum: Optimum, resolution: Resolution) -> Result<Found> {
    let mut bounds = vec![None; optimum.values.len()];
    for (i, parameter) in problem.free.iter().enumerate() {
        let (value, size) = (optimum.values[i], size_at(parameter, optimum.values[i]));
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
            let (away, here) = (value - nearest, &optimum.evaluation);
            // Whether Newton's step would pass the bound, though next to nothing is left to gain.
            let is_pressed = here.gradient[i] / away > here.information[(i, i)]
                && here.gradient[i] * away < WORTH_NEARING;
            match problem.try_at(&there, resolution)? {
                Some(found) if found.objective < here.objective + 1e-6 => {
                    (optimum.values, optimum.evaluation, bounds[i]) = (there, found, Some(nearest));
                }
                None if is_pressed && away.abs() < NEAR_BOUND * size => bounds[i] = Some(nearest),
                _ => {}
            }
        }
    }
    problem.anchor_at(&mut optimum.evaluation, None);
    // Differences of a gradient mean nothing where every row has a kink of its own.
    let mut curvatures = problem
        .terms
        .iter()
        .filter_map(|term| term.data.rows())
        .flat_map(|rows| &rows.observation.curvatures);
    optimum.on_kink |= curvatures.any(|own| own.by_parts.is_none());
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
    if !found.lost_spreads(problem).is_empty() {
        return Ok(None);
    }
    let optimum = &found.optimum;
    let objective = optimum.evaluation.objective;
    let lower = lowest(problem, nearby(problem, found), resolution)?
        .filter(|best| best.1.objective < objective - 1e-6);
    let mut starts = Vec::from_iter(lower);
    let mut far = rescaled(problem, found);
    if !problem.random.is_empty() && !far.is_empty() {
        // Modes are slow to find at a wild point, so it must first beat the start with the values at their means.
        let at_means = |values: &[f64]| {
            let unknowns = problem
                .unknowns_at(values, &DVector::zeros(problem.random.len()))
                .ok()?;
            Some(
                problem
                    .conditional(&unknowns, Order::Value, resolution)
                    .ok()?
                    .evaluation
                    .nll,
            )
        };
        let first = at_means(&problem.start()).unwrap_or(f64::INFINITY);
        far.retain(|point| at_means(point).is_some_and(|nll| nll < first - 1.0));
    }
    starts.extend(lowest(problem, far, resolution)?);
    for point in retries(problem, found) {
        starts.extend(
            problem
                .try_at(&point, resolution)?
                .map(|first| (point, first)),
        );
    }
    for (start, first) in starts {
        let other = minimise(problem, start, first, resolution)?;
        let gain = objective - other.evaluation.objective;
        // Two anchored objectives differ by this much at one and the same optimum.
        let least = if problem.is_anchored() { 0.05 } else { 1e-4 };
        if gain > least || (other.converged && !optimum.converged && gain > -least) {
            return Ok(Some(other));
        }
    }
    Ok(None)
}

/// Points that may be lower, although the gradient does not lead to them.
fn nearby(problem: &Problem, found: &Found) -> Vec<Vec<f64>> {
    let Optimum {
        values, evaluation, ..
    } = &found.optimum;
    let mut points = Vec::new();
    for (i, parameter) in problem.free.iter().enumerate() {
        // An SD has no slope at 0, and a bin that is given no chance has none at all.
        if found.bounds[i].is_some() && evaluation.gradient[i] == 0.0 {
            let inward = if found.bounds[i] == Some(parameter.upper) {
                -1.0
            } else {
                1.0
            };
            points.extend([0.3, 1.5, 3.0].map(|by| moved(problem, values, i, by * inward)));
        }
        if evaluation.impossible.is_some() {
            points.extend([-0.7, 0.2, 0.7, 1.5].map(|by| moved(problem, values, i, by)));
        }
    }
    if let Some(direction) = &found.curvature.downhill {
        let along = |by: f64| {
            (0..values.len())
                .map(|i| problem.free[i].bounded(values[i] + by * direction[i]))
                .collect()
        };
        points.extend([-1.0, -0.1, 0.1, 1.0].map(along));
    }
    points
}

/// The start, moved far along each direction in which the fit is level. An asymptote below all the
/// data has no effect, and yearly rates have none but their ratios when the times are days.
fn rescaled(problem: &Problem, found: &Found) -> Vec<Vec<f64>> {
    const FACTORS: [f64; 6] = [0.003, 0.03, 0.3, 3.0, 10.0, 100.0];
    let (values, mut points) = (&found.optimum.values, Vec::new());
    let times = Vec::from_iter(
        problem
            .terms
            .iter()
            .filter_map(|term| term.data.usual_time()),
    );
    for direction in &found.curvature.flat {
        let moving: Vec<usize> = (0..values.len()).filter(|&i| direction[i] != 0.0).collect();
        // Without a clock in the data, rates can be told only as ratios on any scale.
        if moving.len() > 1 && times.is_empty() {
            continue;
        }
        let relative = |i: usize| {
            if moving.len() == 1 {
                1.0
            } else {
                direction[i] / values[i]
            }
        };
        let largest = moving
            .iter()
            .map(|&i| relative(i))
            .max_by(|a, b| a.abs().total_cmp(&b.abs()));
        let largest = largest.filter(|largest| largest.is_normal());
        // A rate shows best when it times the data's usual time is about 1.
        let per_time = times.iter().take(2).map(|time| time.recip());
        for (factor, largest) in FACTORS
            .into_iter()
            .chain(per_time)
            .filter_map(|factor| Some((factor, largest?)))
        {
            let mut start = problem.start();
            for &i in &moving {
                start[i] = problem.free[i].bounded(start[i] * factor.powf(relative(i) / largest));
            }
            points.push(start);
        }
    }
    // Those rates may also be idle one by one, and then only a move of them all shows any.
    let rates = [Rule::Growth, Rule::Mortality, Rule::Fishing]
        .map(|rule| problem.free_in(rule))
        .concat();
    let lost = |i: &usize| found.curvature.undetermined[*i] && rates.contains(i);
    for time in times
        .iter()
        .take(2)
        .filter(|_| (0..values.len()).filter(lost).count() > 1)
    {
        let mut start = problem.start();
        (0..values.len())
            .filter(lost)
            .for_each(|i| start[i] = problem.free[i].bounded(start[i] / time));
        points.push(start);
    }
    points
}

/// Where to search again: with lost parameters back at their starts, now that the others are better,
/// and from the end itself if the search gave up there.
fn retries(problem: &Problem, found: &Found) -> Vec<Vec<f64>> {
    let Optimum {
        values, converged, ..
    } = &found.optimum;
    // Where each search is slow, a bound above 0 that the gradient presses on is believed.
    let pressed = |i: usize| {
        problem.is_slow() && values[i] != 0.0 && found.optimum.evaluation.gradient[i] != 0.0
    };
    let lost = |i: usize| {
        (found.curvature.undetermined[i]
            || (found.bounds[i].is_some() && !pressed(i))
            || !converged)
            && problem.free[i].role == Role::Param
    };
    let start = problem.start();
    let returned = (0..start.len())
        .map(|i| if lost(i) { start[i] } else { values[i] })
        .collect();
    let mut points = vec![returned, values.clone()];
    points.retain(|point| *point != start && (point != values || !converged));
    points
}

/// The error for a start at which a prior has no density.
#[cold]
fn impossible_start(problem: &Problem) -> Error {
    let outside = |parameter: &&Parameter| {
        parameter
            .prior
            .as_ref()
            .is_some_and(|prior| !prior::penalty(prior, parameter.start).0.value.is_finite())
    };
    let names = problem
        .free
        .iter()
        .filter(outside)
        .map(|parameter| format!("`{}`", parameter.name));
    let message = format!(
        "the prior gives no chance to the starting value of {}",
        listed(names)
    );
    let error = Error::new(
        &codes::FIT_FAILED,
        message,
        "a gamma or lognormal prior needs a start above 0",
    );
    match problem
        .free
        .iter()
        .find(outside)
        .and_then(|parameter| parameter.prior.as_ref())
    {
        Some(prior) => error.at(&prior.span),
        None => error,
    }
}
