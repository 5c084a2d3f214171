//! Fitting from many scattered starts, to learn whether there is a better optimum than the nearest.

use nalgebra::DVector;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use crate::diagnostic::{Result, interrupt};
use crate::model::Rule;
use crate::numeric::sort_on;
use crate::population::Resolution;

use super::fit::LocalOptimum;
use super::optimise::{Optimum, Scale, minimise_until};
use super::{Fit, Parameter, Problem, Role};

/// Optima whose objectives are closer than this are taken to be one.
const SAME: f64 = 0.01;

/// The SD of a start about the model's own, on the optimiser's scale: about a factor of 2.
const SPREAD: f64 = 0.7;

/// A search this near an optimum, in squared standard errors, will end at it.
const NEAR: f64 = 0.1;

/// A search is given up if mortality has fallen by this factor, and it is still this much worse than another.
const FARTHEST: f64 = 10.0;
const WORSE: f64 = 2.0;

impl Fit {
    /// The best of the fits from the models' own values and from `starts - 1` points around them.
    pub fn from_starts(problem: Problem, starts: usize, seed: u64) -> Result<Self> {
        if starts <= 1 {
            return Self::new(problem);
        }
        let own = Self::new(problem.clone());
        let from = |number| Self::new(problem.starting_from(&start(&problem, seed, number)));
        let end = |fit: &Self, first| {
            let (objective, estimates) = (fit.evaluation.objective, fit.estimates.clone());
            (
                LocalOptimum {
                    objective,
                    estimates,
                    starts: 1,
                    first,
                },
                fit.converged,
            )
        };
        let known = own
            .as_ref()
            .ok()
            .filter(|own| own.converged && problem.is_slow() && problem.random.is_empty());
        let scattered = |number| {
            let heading = known.map(|known| {
                (
                    known,
                    known.heading_of(&problem.starting_from(&start(&problem, seed, number))),
                )
            });
            match heading {
                Some((known, Heading::Home)) => Some(end(known, number)),
                Some((_, Heading::Astray)) => None,
                _ => Some(end(&from(number).ok()?, number)),
            }
        };
        let mut ends = Vec::from_iter(own.as_ref().map(|own| end(own, 0)));
        ends.par_extend((1..starts).into_par_iter().filter_map(scattered));
        interrupt::check()?;
        let optima = distinct(ends);
        let best = match optima.first().map_or(0, |best| best.first) {
            0 => own?,
            number => from(number)?,
        };
        let free = problem.free;
        Ok(Self {
            problem: Problem {
                free,
                ..best.problem
            },
            optima,
            ..best
        })
    }

    /// Where a rough search from the start of `problem` is heading. Where cohorts are followed, it
    /// saves much not to finish a search whose end is known, or that has animals live for centuries.
    fn heading_of(&self, problem: &Problem) -> Heading {
        let (start, deadly) = (problem.start(), problem.free_in(Rule::Mortality));
        let heading = |reached: &Optimum| {
            let worse = reached.evaluation.objective - self.evaluation.objective;
            let gap = DVector::from_fn(start.len(), |i, _| reached.values[i] - self.estimates[i]);
            let has_fallen = |&i: &usize| {
                reached.values[i].abs() * FARTHEST < start[i].abs().min(self.estimates[i].abs())
            };
            if (-SAME..NEAR).contains(&worse)
                && gap.dot(&(&self.evaluation.information * &gap)) < NEAR
            {
                Heading::Home
            } else if worse > WORSE && deadly.iter().all(has_fallen) && !deadly.is_empty() {
                Heading::Astray
            } else {
                Heading::Unknown
            }
        };
        let Ok(Some(first)) = problem.try_at(&start, Resolution::ROUGH) else {
            return Heading::Unknown;
        };
        let is_known = |reached: &Optimum| heading(reached) != Heading::Unknown;
        let end = minimise_until(
            problem,
            (start.clone(), first),
            Resolution::ROUGH,
            &is_known,
        );
        end.map_or(Heading::Unknown, |end| heading(&end))
    }
}

#[derive(PartialEq)]
enum Heading {
    /// To the optimum that the models' own values lead to.
    Home,
    /// Along a ridge towards no deaths at all.
    Astray,
    Unknown,
}

/// The optima among `ends`, the best first. An end that did not converge counts only if it beats them all.
fn distinct(ends: Vec<(LocalOptimum, bool)>) -> Vec<LocalOptimum> {
    let (converged, stuck): (Vec<_>, Vec<_>) = ends.into_iter().partition(|end| end.1);
    let mut optima: Vec<LocalOptimum> = Vec::new();
    for (end, _) in converged {
        let same = |known: &&mut LocalOptimum| (known.objective - end.objective).abs() < SAME;
        match optima.iter_mut().find(same) {
            Some(known) => known.starts += 1,
            None => optima.push(end),
        }
    }
    let beats_all = |end: &LocalOptimum| {
        optima
            .iter()
            .all(|known| end.objective < known.objective - SAME)
    };
    let stuck = stuck.into_iter().map(|end| end.0).filter(beats_all);
    let lowest = stuck.min_by(|a, b| a.objective.total_cmp(&b.objective));
    optima.extend(lowest);
    sort_on(&mut optima, |optimum| optimum.objective);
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
    problem.rescale_shares(&mut values);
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
