//! The animals that can grow at a size. An animal seen at a size is one of them.

use crate::graph::{Input, MAX_TRAITS};
use crate::model::{Animal, Function, Law};
use crate::numeric::Dual;
use crate::population::Resolution;
use crate::population::brief::inside_events;
use crate::population::timeline::Span;

use super::{Axis, Kinks, LastAxis};

/// A share below this has lost its digits, so none can grow; and a slice rarer than this is left out.
const UNDERFLOW: f64 = 1e-280;
const RAREST: f64 = 1e-30;

/// This share of the growers may lie outside a range of each trait, which is far below any promised error.
const STRAY: f64 = 1e-7;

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

    /// A common score that is clear of its ends.
    pub fn typical(&self) -> f64 {
        let margin = f64::min(
            0.5 / (1.0 + self.peak().abs()),
            0.5 * (self.hi - self.lo).value,
        );
        0f64.max(self.lo.value + margin).min(self.hi.value - margin)
    }

    /// The normal density at its peak, over that at 0.
    pub fn peak_density(&self) -> f64 {
        (-0.5 * self.peak().powi(2)).exp()
    }

    /// Roughly its share of all growers.
    pub fn share(&self) -> f64 {
        self.share_near(self.peak())
    }

    /// Roughly the share of all growers that lie near `z`.
    pub fn share_near(&self, z: f64) -> f64 {
        self.weight.value * (-0.5 * z * z).exp()
    }
}

pub struct Growers<const N: usize> {
    /// The innermost trait, if any varies.
    pub axis: Option<Axis<N>>,
    /// Empty if none can grow.
    pub slices: Vec<Slice<N>>,
    /// The share of all animals that can grow.
    pub share: f64,
}

impl<const N: usize> Growers<N> {
    /// Those for which `growth` is positive at `start`, a size, date and age. The last of `axes` is
    /// innermost, and the others are also cut at `kinks`.
    pub fn new(
        animal: &mut Animal<N>,
        axes: &[Axis<N>],
        growth: &Law,
        start: &[Dual<N>; 3],
        kinks: Kinks<N>,
        resolution: Resolution,
    ) -> Self {
        let growth: &Function = growth.ability(animal.model);
        let (centre, growths) = (animal.traits(), [growth]);
        let kinks = kinks.with_growth(&growths, &start[..1], [start[1], start[2]]);
        let (axis, mut slices) = (axes.last().copied(), Vec::new());
        for outer in super::nodes(animal, axes, LastAxis::Left, &kinks, resolution) {
            animal.set_traits(&outer.traits);
            let at_start = kinks.at_sizes(&start[..1]).at_ages(&[]);
            let mut cuts = axis.map_or(Vec::new(), |axis| at_start.along(animal, &axis, &[]));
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
            .map(|slice| {
                slice.weight * axis.map_or(Dual::ONE, |axis| axis.ln_mass(slice.lo, slice.hi).exp())
            })
            .sum();
        slices.retain_mut(|slice| {
            slice.weight = slice.weight / total;
            total.value > UNDERFLOW && slice.share() > RAREST
        });
        Self {
            axis,
            slices,
            share: total.value,
        }
    }

    /// Whether they are those within one range of each of two traits, whatever the other is.
    pub fn is_product_of(&self, first: &Self, second: &Self) -> bool {
        let stray = (first.share * second.share / self.share - 1.0).abs();
        first.slices.len() == 1 && second.slices.len() == 1 && stray < STRAY
    }

    /// There must be a slice.
    pub fn commonest(&self) -> &Slice<N> {
        let commoner = |a: &'_ Slice<N>, b: &'_ Slice<N>| b.share() > a.share();
        self.slices.iter().fold(&self.slices[0], |best, slice| {
            if commoner(best, slice) { slice } else { best }
        })
    }
}

/// Whether the date may decide which traits let an animal grow. A factor of the date alone does not.
pub fn differs_by_date(growth: &Law) -> bool {
    growth.uses(Input::Time) && growth.uses_traits() && !matches!(growth.terms(), Some([_]))
}

/// The size, date and age at which to ask whether an animal can grow. That is `start`, unless growth
/// is pausing then, as in a winter; if so it is the first moment within `time` at which it is not.
pub fn moment_of_growing<const N: usize>(
    animal: &mut Animal<N>,
    growth: &Law,
    start: &[Dual<N>; 3],
    time: Option<f64>,
) -> [Dual<N>; 3] {
    /// With no time given, a pause may last for part of each unit of time, or for long.
    const PAUSES: [f64; 2] = [1.0, 1000.0];
    const TRIES: u32 = 64;
    if !growth.uses_clock() {
        return *start;
    }
    let (written, growth) = (growth, growth.ability(animal.model));
    // Some may start within the time, though the middling animal does not.
    let time = time.filter(|_| written.node == growth.node);
    let times = time.as_ref().map_or(&PAUSES[..], std::slice::from_ref);
    let waits = times.iter().flat_map(|time| {
        (0..=TRIES).map(move |k| time * (f64::from(k) / f64::from(TRIES)).powi(2))
    });
    let after = |wait: f64| [start[0], start[1] + wait, start[2] + wait];
    let grows = |animal: &mut Animal<N>, wait: f64| {
        animal.value(growth, after(wait).map(|x| x.value)) > 0.0
    };
    if let Some(wait) = waits.into_iter().find(|&wait| grows(animal, wait)) {
        return after(wait);
    }
    // All growth may come in brief moults.
    let place = start.map(|x| x.value);
    let span = |clock: usize, along| Span {
        along,
        lo: place[clock],
        hi: place[clock] + times[0],
        place,
    };
    let spans = [span(1, Input::Time), span(2, Input::Age)];
    let moults = spans
        .into_iter()
        .filter(|span| growth.uses(span.along) && span.hi > span.lo);
    let waits = |span: Span| {
        inside_events(animal, growth, span)
            .into_iter()
            .map(move |moment| moment - span.lo)
    };
    let waits = Vec::from_iter(moults.flat_map(waits));
    waits
        .into_iter()
        .find(|&wait| grows(animal, wait))
        .map_or(*start, after)
}
