//! The scores at which a jump that an animal's own traits place meets the end of its growth, or another such jump.
//!
//! Both of the two may move with the trait, so neither can be read at a fixed size.

use crate::model::{Animal, At, Function, Guard};
use crate::numeric::{Dual, MAX_NODES, Panel, Pattern};
use crate::population::resolution::USUAL;

use super::Axis;
use super::kinks::{BLURRED, Cause, Cut, SAME, sides_of};

/// The ascending sizes at which an animal's own rules jump.
pub type OwnJumps<'a, const N: usize> = &'a dyn Fn(&mut Animal<N>) -> Vec<Dual<N>>;

pub struct Meetings<'a, const N: usize> {
    pub jumps: OwnJumps<'a, N>,
    /// The ascending sizes at which the rules jump for all.
    pub common: &'a [Dual<N>],
    pub guards: &'a [Guard],
    pub growths: &'a [&'a Function],
}

impl<const N: usize> Meetings<'_, N> {
    /// Those along `axis`, but for any that averaging over an `inner` trait smooths away.
    pub fn along(&self, animal: &mut Animal<N>, axis: &Axis<N>, inner: &[Axis<N>]) -> Vec<Cut<N>> {
        let traits = animal.traits();
        let mut read = |z: Dual<N>, others: f64| {
            animal.set_trait(axis.index, axis.at(z));
            (inner.iter()).for_each(|inner| animal.set_trait(inner.index, inner.at(others.into())));
            self.read(animal)
        };
        let whole = Panel::new((-USUAL).into(), USUAL.into());
        let panels = whole.partition(MAX_NODES, |_, _| true, |z| Ok(read(z, 0.0).0));
        let mut cuts = Vec::new();
        for pair in panels.unwrap_or_default().windows(2) {
            let [(_, below), (_, above)] = [0, 1].map(|k| read(pair[k].at(0.5), 0.0));
            let z = pair[1].lo;
            // A jump that passes the size of recruits, or a common jump, is reported by its guard.
            if below.jumps != above.jumps
                || (below.beyond != above.beyond && below.passed == above.passed)
                || (!inner.is_empty() && read(z - BLURRED, 1.0).0.id == read(z + BLURRED, 1.0).0.id)
            {
                continue;
            }
            let growing_side = f64::from(above.passed.cmp(&below.passed) as i8);
            cuts.push(Cut {
                // Another cusp may lie just here and move otherwise, so the two are kept apart.
                z: z + 3.0 * SAME * growing_side,
                growing_side,
                cause: Cause::Kink,
            });
        }
        animal.set_traits(&traits);
        cuts
    }

    /// The order of the animal's jumps, and the sides of them on which it grows.
    fn read(&self, animal: &mut Animal<N>) -> (Pattern<N>, Counts) {
        let (jumps, mut pattern) = ((self.jumps)(animal), Pattern::default());
        let sizes = Vec::from_iter(jumps.iter().flat_map(sides_of));
        let (mut values, mut passed) = (sizes.clone(), 0);
        (pattern.margins).extend(jumps.windows(2).map(|pair| pair[1] - pair[0]));
        for growth in self.growths.iter().filter(|_| !sizes.is_empty()) {
            animal.evaluate(growth, At::sizes(&sizes), &mut values);
            passed += values.iter().filter(|rate| rate.value > 0.0).count();
            (pattern.margins).extend(values.iter().map(|rate| rate.abs()));
        }
        pattern.note(passed as u64);
        // Growth may end at a common jump and go on further up, which `passed` alone would hide.
        let mut beyond = 0;
        for &jump in &jumps {
            beyond += self.common.partition_point(|size| size.value <= jump.value);
            (pattern.margins).extend(self.common.iter().map(|&size| (jump - size).abs()));
        }
        pattern.note(beyond as u64);
        for guard in self.guards.iter().filter(|guard| guard.is_own_jump()) {
            for size in &sizes {
                pattern.note(guard.zone(animal.value(&guard.function, [size.value; 3])) as u64);
            }
        }
        let jumps = jumps.len();
        (
            pattern,
            Counts {
                jumps,
                passed,
                beyond,
            },
        )
    }
}

struct Counts {
    jumps: usize,
    /// The sides of those on which the animal grows.
    passed: usize,
    /// The common jumps that lie below each, summed.
    beyond: usize,
}
