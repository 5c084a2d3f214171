//! Steps and domes that are narrow, such as a logistic gear that is nearly a knife edge.
//!
//! One could hide between a solver's nodes, or after the last of them, where no estimate of error sees it.
//! So its feet and its middle are treated as guards. Cuts for a wide one would only cost time.

use std::sync::Arc;

use crate::jit::Points;
use crate::model::{Animal, Function, Guards, Rule, Sigmoid};
use crate::numeric::Dual;

use super::recruits::Recruits;
use super::traits::moment_of_growing;

/// A life is read at this many points.
const POINTS: usize = 24;

/// A timeline finds where steps must end in a rule of one clock, so such a curve must be this many times narrower to count.
const OF_ONE_CLOCK: f64 = 20.0;

/// The guards of `functions`, with the cuts of their narrow curves.
pub fn guards_of<'f, const N: usize>(
    animal: &Animal<N>,
    functions: impl IntoIterator<Item = &'f Function>,
) -> Arc<Guards> {
    let mut all = Vec::from_iter(functions);
    all.extend(narrow_cuts(animal, all.iter().copied()));
    animal.model.sharp_guards(all)
}

/// The cuts of the curves in `functions` that are narrow for a middling animal.
pub fn narrow_cuts<'f, const N: usize>(
    animal: &Animal<N>,
    functions: impl IntoIterator<Item = &'f Function>,
) -> Vec<&'f Function> {
    let mut curves = functions
        .into_iter()
        .flat_map(Function::sigmoids)
        .peekable();
    if curves.peek().is_none() {
        return Vec::new();
    }
    let mut animal = animal.clone();
    animal.centre_traits();
    let [size, age] = &nominal_life(&mut animal).unwrap_or_else(any_sizes);
    let (time, mut narrow) = (age, Vec::new());
    for curve in curves {
        let arguments = animal.values(&curve.argument, Points { size, time, age });
        let remoteness = |pair: &[f64]| (pair[0] + pair[1]).abs();
        let middle = (arguments.windows(2)).min_by(|a, b| remoteness(a).total_cmp(&remoteness(b)));
        let change = middle.map_or(0.0, |pair| (pair[1] - pair[0]).abs());
        let factor = if curve.is_of_one_clock() {
            OF_ONE_CLOCK
        } else {
            1.0
        };
        if change.is_finite() && change >= factor * Sigmoid::STEEP {
            narrow.push(&curve.cuts);
        }
    }
    narrow
}

/// Evenly spaced sizes over the range, and the ages at which recruits would reach them at their fastest pace.
fn nominal_life<const N: usize>(animal: &mut Animal<N>) -> Option<[Vec<f64>; 2]> {
    let recruits = Recruits::all(animal).ok()?[0];
    let growth = animal.model.stages()[recruits.stage].law(Rule::Growth)?;
    let start = [recruits.size, Dual::ZERO, recruits.age];
    let [first, date, age] = moment_of_growing(animal, growth, &start, None).map(|x| x.value);
    let from = |first, step| Vec::from_iter((0..POINTS).map(|k| first + step * (k as f64 + 0.5)));
    let step = recruits.range(animal).ok()? / POINTS as f64;
    let (size, time, age) = (&from(first, step), &[date; POINTS], &[age; POINTS]);
    let paces = animal.values(growth, Points { size, time, age });
    let fastest = paces.iter().copied().fold(0.0, f64::max);
    let grows = fastest > 0.0 && animal.value(growth, [first, date, age[0]]) > 0.0;
    grows.then(|| [size.clone(), from(recruits.age.value, step / fastest)])
}

/// A model of growth alone may have no range, so its curves are held to their own sizes, in any likely unit.
fn any_sizes() -> [Vec<f64>; 2] {
    const RATIO: f64 = 1.12;
    let sizes = Vec::from_iter((-100..100).map(|power| RATIO.powi(power)));
    let ages = vec![0.0; sizes.len()];
    [sizes, ages]
}
