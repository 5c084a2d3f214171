//! Fitting from many scattered starts, to learn whether there is a better optimum than the nearest.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use crate::diagnostic::{Result, interrupt};
use crate::numeric::sort_on;

use super::optimise::Scale;
use super::{Fit, Parameter, Problem, Role};

/// Optima whose objectives are closer than this are taken to be one.
const SAME: f64 = 0.01;

/// The SD of a start about the model's own, on the optimiser's scale: about a factor of 2.
const SPREAD: f64 = 0.7;

/// An optimum, and how many starts led to it.
#[derive(Clone, Debug)]
pub struct Valley {
    pub objective: f64,
    pub estimates: Vec<f64>,
    pub starts: usize,
    /// The earliest of them. The models' own values are start 0.
    pub first: usize,
}

impl Fit {
    /// The best of the fits from the models' own values and from `starts - 1` points around them.
    pub fn from_starts(problem: Problem, starts: usize, seed: u64) -> Result<Self> {
        if starts <= 1 {
            return Self::new(problem);
        }
        let from = |number| Self::new(problem.starting_from(&start(&problem, seed, number)));
        let end = |number| {
            let fit = from(number).ok()?;
            let valley = Valley {
                objective: fit.evaluation.objective,
                estimates: fit.estimates,
                starts: 1,
                first: number,
            };
            Some((valley, fit.converged))
        };
        let ends = (0..starts).into_par_iter().filter_map(end).collect();
        interrupt::check()?;
        let optima = distinct(ends);
        let best = from(optima.first().map_or(0, |best| best.first))?;
        Ok(Self {
            problem,
            optima,
            ..best
        })
    }
}

/// The optima among `ends`, the best first. An end that did not converge counts only if it beats them all.
fn distinct(ends: Vec<(Valley, bool)>) -> Vec<Valley> {
    let (converged, stuck): (Vec<_>, Vec<_>) = ends.into_iter().partition(|end| end.1);
    let mut optima: Vec<Valley> = Vec::new();
    for (end, _) in converged {
        let same = |known: &&mut Valley| (known.objective - end.objective).abs() < SAME;
        match optima.iter_mut().find(same) {
            Some(known) => known.starts += 1,
            None => optima.push(end),
        }
    }
    let beats_all = |end: &Valley| {
        optima
            .iter()
            .all(|known| end.objective < known.objective - SAME)
    };
    let stuck = stuck.into_iter().map(|end| end.0).filter(beats_all);
    let lowest = stuck.min_by(|a, b| a.objective.total_cmp(&b.objective));
    optima.extend(lowest);
    sort_on(&mut optima, |valley| valley.objective);
    optima
}

/// Each start has its own stream of random numbers, so threads cannot change it.
fn start(problem: &Problem, seed: u64, number: usize) -> Vec<f64> {
    let mut values = problem.start();
    if number == 0 {
        return values;
    }
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    random.set_stream(number as u64);
    for (value, parameter) in values.iter_mut().zip(&problem.free) {
        *value = scattered(parameter, *value, &mut random);
    }
    let shares = problem.free_shares();
    let scale = problem.share_left() / shares.iter().map(|&i| values[i]).sum::<f64>();
    shares.iter().for_each(|&i| values[i] *= scale);
    values
}

fn scattered(parameter: &Parameter, value: f64, random: &mut ChaCha8Rng) -> f64 {
    let (lower, upper, scale) = (parameter.lower, parameter.upper, Scale::of(parameter));
    // Two bounds say where the answer may lie, so half of the starts range over all of that.
    if (upper - lower).is_finite() && random.random_bool(0.5) {
        return lower + (upper - lower) * random.random::<f64>();
    }
    let step = SPREAD * random.sample::<f64, _>(StandardNormal);
    if parameter.role == Role::Share {
        return value * step.exp();
    }
    let either_way = [step, -step].map(|step| scale.value(scale.position(value) + step));
    let inside = either_way.into_iter().find(|x| (lower..=upper).contains(x));
    inside.unwrap_or(value)
}
