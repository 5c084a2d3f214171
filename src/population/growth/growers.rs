//! The animals that can grow at a size. An animal seen at a size is one of them.

use crate::graph::MAX_TRAITS;
use crate::model::{Animal, Function, Guard};
use crate::numeric::Dual;
use crate::population::Resolution;
use crate::population::traits::{self, Axis, Kinks, LastAxis};

/// The growers that share all traits but the innermost.
#[derive(Clone, Copy)]
pub struct Slice<const N: usize> {
    pub traits: [Dual<N>; MAX_TRAITS],
    /// This times the innermost trait's density is the density among all growers.
    pub weight: Dual<N>,
    /// The innermost trait's scores; either may be infinite.
    pub lo: Dual<N>,
    pub hi: Dual<N>,
}

impl<const N: usize> Slice<N> {
    /// The commonest score.
    pub fn peak(&self) -> f64 {
        0f64.max(self.lo.value).min(self.hi.value)
    }

    /// The scores at which the density is no further below its peak than `sds` from the centre is.
    pub fn within(&self, sds: f64) -> (Dual<N>, Dual<N>) {
        let reach = self.peak().hypot(sds);
        (self.lo.max((-reach).into()), self.hi.min(reach.into()))
    }

    /// Roughly the share of all growers that lie near `z`.
    pub fn share_near(&self, z: f64) -> f64 {
        self.weight.value * (-0.5 * z * z).exp()
    }
}

pub struct Growers<const N: usize> {
    /// The innermost trait.
    pub axis: Axis<N>,
    /// Empty if none can grow.
    pub slices: Vec<Slice<N>>,
    /// The share of all animals that can grow.
    pub share: f64,
}

impl<const N: usize> Growers<N> {
    /// Those for which `growth` is positive at `start`, a size, date and age. The last of `axes` is innermost.
    pub fn new(
        animal: &mut Animal<N>,
        axes: &[Axis<N>],
        growth: &Function,
        guards: &[Guard],
        start: &[Dual<N>; 3],
        resolution: Resolution,
    ) -> Self {
        let (axis, centre) = (axes[axes.len() - 1], animal.traits());
        let kinks = Kinks {
            growths: &[growth],
            guards,
            sizes: &start[..1],
            date: start[1],
            age: start[2],
        };
        let mut slices = Vec::new();
        for outer in traits::kinds(animal, axes, LastAxis::Left, &kinks, resolution) {
            animal.set_traits(&outer.traits);
            let mut cuts = kinks.along(animal, &axis, &[]);
            cuts.retain(|cut| cut.growing_side != 0.0);
            let mut grows = cuts.first().map_or_else(
                || animal.value(growth, start.map(|x| x.value)) > 0.0,
                |cut| cut.growing_side < 0.0,
            );
            let mut lo = f64::NEG_INFINITY.into();
            for (hi, grows_next) in cuts
                .iter()
                .map(|cut| (cut.z, cut.growing_side > 0.0))
                .chain([(f64::INFINITY.into(), false)])
            {
                slices.extend(grows.then_some(Slice {
                    traits: outer.traits,
                    weight: outer.weight,
                    lo,
                    hi,
                }));
                (lo, grows) = (hi, grows_next);
            }
        }
        animal.set_traits(&centre);
        let total: Dual<N> = slices
            .iter()
            .map(|slice| slice.weight * axis.ln_mass(slice.lo, slice.hi).exp())
            .sum();
        slices.retain_mut(|slice| {
            slice.weight = slice.weight / total;
            total.value > 1e-280 && slice.share_near(slice.peak()) > 1e-30
        });
        Self {
            axis,
            slices,
            share: total.value,
        }
    }
}

/// The size, date and age at which to ask whether an animal can grow. That is `start`, unless growth
/// is pausing then, as in a winter; if so it is the first moment within `time` at which it is not.
pub fn moment_of_growing<const N: usize>(
    animal: &mut Animal<N>,
    growth: &Function,
    start: &[Dual<N>; 3],
    time: f64,
) -> [Dual<N>; 3] {
    let later = |wait: f64| [start[0], start[1] + wait, start[2] + wait];
    let waits = (0..=64)
        .map(|k| time * (f64::from(k) / 64.0).powi(2))
        .take(if growth.uses_clock() { 65 } else { 0 });
    waits
        .map(later)
        .find(|point| animal.value(growth, point.map(|x| x.value)) > 0.0)
        .unwrap_or(*start)
}
