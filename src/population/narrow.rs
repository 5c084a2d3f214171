//! Steps and domes that are narrow in size, such as a logistic gear that is nearly a knife edge.
//!
//! One could hide between a solver's nodes, or after the last of them, where no estimate of error sees it.
//! So its two feet are treated as guards. Cuts for a wide one would only cost time.

use std::sync::Arc;

use crate::diagnostic::Result;
use crate::jit::Points;
use crate::model::{Animal, Function, Guards, Sigmoid};

use super::recruits::Recruits;

/// The range is read at this many sizes.
const SIZES: usize = 24;

/// A curve is narrow if its argument changes by this much from one to the next. That is so for a dome whose SD,
/// or a logistic whose rise from 50% to 95%, is under a fiftieth of the range.
const STEEP: f64 = 6.0;

/// The guards of `functions`, with the feet of their narrow curves.
pub fn guards_with_feet<'f, const N: usize>(
    animal: &Animal<N>,
    functions: impl IntoIterator<Item = &'f Function>,
) -> Arc<Guards> {
    let mut all = Vec::from_iter(functions);
    all.extend(narrow_windows(animal, all.iter().copied()));
    animal.model.guards(all)
}

/// The windows of the curves in `functions` that are narrow for a middling animal.
pub fn narrow_windows<'f, const N: usize>(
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
    let sizes = sizes(&mut animal);
    let is_narrow = |curve: &&Sigmoid| {
        let (Ok(size), time, age) = (&sizes, &[0.0; SIZES], &[1.0; SIZES]) else {
            return true;
        };
        let pairs = animal
            .values(&curve.argument, Points { size, time, age })
            .windows(2);
        let middle = pairs.min_by(|a, b| (a[0] + a[1]).abs().total_cmp(&(b[0] + b[1]).abs()));
        middle.is_some_and(|x| (STEEP..f64::INFINITY).contains(&(x[1] - x[0]).abs()))
    };
    curves
        .filter(is_narrow)
        .map(|curve| &curve.window)
        .collect()
}

fn sizes<const N: usize>(animal: &mut Animal<N>) -> Result<[f64; SIZES]> {
    let recruits = Recruits::all(animal)?[0];
    let step = recruits.range(animal)? / SIZES as f64;
    Ok(std::array::from_fn(|k| {
        recruits.size.value + step * (k as f64 + 0.5)
    }))
}
