//! Steps and domes that are narrow, such as a logistic gear that is nearly a knife edge.
//!
//! One could hide between a solver's nodes, or after the last of them, where no estimate of error sees it.
//! So its feet and its middle are treated as guards. Cuts for a wide one would only cost time.

use std::sync::Arc;

use crate::diagnostic::Result;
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
pub fn guards_with_narrows<'f, const N: usize>(
    animal: &Animal<N>,
    functions: impl IntoIterator<Item = &'f Function>,
) -> Arc<Guards> {
    let mut all = Vec::from_iter(functions);
    all.extend(narrow_cuts(animal, all.iter().copied()));
    animal.model.guards(all)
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
    let life = nominal_life(&mut animal);
    let is_narrow = |curve: &&Sigmoid| {
        let Ok([size, age]) = &life else {
            return true;
        };
        let pairs = animal
            .values(
                &curve.argument,
                Points {
                    size,
                    time: age,
                    age,
                },
            )
            .windows(2);
        let middle = pairs.min_by(|a, b| (a[0] + a[1]).abs().total_cmp(&(b[0] + b[1]).abs()));
        let factor = if curve.is_of_one_clock() {
            OF_ONE_CLOCK
        } else {
            1.0
        };
        middle.is_some_and(|x| {
            (factor * Sigmoid::STEEP..f64::INFINITY).contains(&(x[1] - x[0]).abs())
        })
    };
    curves.filter(is_narrow).map(|curve| &curve.cuts).collect()
}

/// Evenly spaced sizes over the range, and the ages at which recruits would reach them if they kept their first pace.
fn nominal_life<const N: usize>(animal: &mut Animal<N>) -> Result<[[f64; POINTS]; 2]> {
    let recruits = Recruits::all(animal)?[0];
    let growth = animal.model.stages()[recruits.stage].need(Rule::Growth)?;
    let start = [recruits.size, Dual::ZERO, recruits.age];
    let growing = moment_of_growing(animal, growth, &start, None).map(|x| x.value);
    let step = recruits.range(animal)? / POINTS as f64;
    let time = step / animal.value(growth, growing);
    let from = |first: f64, step: f64| std::array::from_fn(|k| first + step * (k as f64 + 0.5));
    Ok([
        from(recruits.size.value, step),
        from(
            recruits.age.value,
            if time.is_normal() { time } else { 0.0 },
        ),
    ])
}
