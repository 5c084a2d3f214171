//! Averaging over the traits that differ between animals.
//!
//! Each trait is a smooth function of a score z that is normal or nearly so. What is averaged is
//! rarely smooth in z: a size class's number has a cusp where an animal can only just grow to the
//! class's edge. So each axis is cut at such places, and its nodes crowd towards the cusps.

mod axis;
mod growers;
mod kinks;
mod meetings;
mod nodes;

use crate::graph::MAX_TRAITS;
use crate::model::Animal;
use crate::numeric::{Dual, sort_on};

use super::Resolution;
pub use axis::Axis;
pub use growers::{Growers, Slice, differs_by_date, moment_of_growing};
pub use kinks::{Kinks, strictly};

/// A node of the quadrature over traits: one set of their values, and its share of all animals.
#[derive(Clone, Copy)]
pub struct TraitNode<const N: usize> {
    pub traits: [Dual<N>; MAX_TRAITS],
    pub weight: Dual<N>,
}

/// What becomes of the last axis in [`nodes`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LastAxis {
    /// It gets nodes like the others.
    Smooth,
    /// It gets panels even if it has no cuts, and all panels run further into the tails as the resolution rises.
    Dense,
    /// It is left at its centre, for the caller to integrate.
    Left,
}

/// Quadrature nodes over `axes`, the first changing slowest.
pub fn nodes<const N: usize>(
    animal: &mut Animal<N>,
    axes: &[Axis<N>],
    last: LastAxis,
    kinks: &Kinks<N>,
    resolution: Resolution,
) -> Vec<TraitNode<N>> {
    for axis in axes {
        animal.set_trait(axis.index, axis.at(Dual::ZERO));
    }
    let centre = animal.traits();
    let mut nodes = vec![TraitNode {
        traits: centre,
        weight: Dual::ONE,
    }];
    for (depth, axis) in axes.iter().enumerate() {
        let inner = &axes[depth + 1..];
        if inner.is_empty() && last == LastAxis::Left {
            break;
        }
        let panels = match last {
            LastAxis::Dense => (inner.is_empty(), resolution.further()),
            _ => (false, 0.0),
        };
        for outer in std::mem::take(&mut nodes) {
            animal.set_traits(&outer.traits);
            let cuts = kinks.along(animal, axis, inner);
            nodes.extend(
                nodes::along(axis, &cuts, inner.is_empty(), panels, resolution)
                    .into_iter()
                    .map(|(z, weight)| {
                        let mut traits = outer.traits;
                        traits[axis.index] = axis.at(z);
                        TraitNode {
                            traits,
                            weight: outer.weight * weight,
                        }
                    }),
            );
        }
    }
    animal.set_traits(&centre);
    nodes
}

/// Keeps the nodes that pass `test`, and makes their shares sum to 1.
pub fn condition<const N: usize>(
    nodes: &mut Vec<TraitNode<N>>,
    test: impl FnMut(&TraitNode<N>) -> bool,
) {
    nodes.retain(test);
    let over_total = nodes
        .iter()
        .map(|node| node.weight)
        .sum::<Dual<N>>()
        .recip();
    for node in nodes {
        node.weight *= over_total;
    }
}

/// The scores at which a trait is tried, to see how strongly it acts.
pub const TRIAL_SCORES: [f64; 4] = [-2.0, -1.0, 1.0, 2.0];

/// How strongly a trait acts on both sides of its mean. One that acts by a jump, or levels off,
/// scores low, because it would not smooth what is averaged over the other traits.
pub fn steady_strength(effects: [f64; 4]) -> f64 {
    let [low, high] = [effects[1] - effects[0], effects[3] - effects[2]].map(f64::abs);
    low.min(high).max(0.0)
}

/// Moves to the end the axis that acts most strongly on `effect`.
pub fn put_strongest_last<'m, const N: usize>(
    animal: &mut Animal<'m, N>,
    axes: &mut [Axis<N>],
    mut effect: impl FnMut(&mut Animal<'m, N>) -> f64,
) {
    if axes.len() < 2 {
        return;
    }
    let traits = animal.traits();
    let mut strength = [0.0; MAX_TRAITS];
    for axis in axes.iter() {
        let effects = TRIAL_SCORES.map(|z| {
            animal.set_trait(axis.index, axis.at(z.into()));
            effect(animal)
        });
        strength[axis.index] = steady_strength(effects);
        animal.set_traits(&traits);
    }
    sort_on(axes, |axis| strength[axis.index]);
}
