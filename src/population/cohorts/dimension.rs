//! What the population is integrated over, besides age: a trait, or the age of switching growth rule.

use crate::numeric::{Dual, Panel, extent, sort_distinct, sort_on};
use crate::population::resolution::{FARTHEST, USUAL};
use crate::population::traits::{Axis, Slice};

use super::individual::Individual;
use super::plan::Plan;

/// A trait's axis is first cut where its density has fallen as it does at these scores.
const SCORES: [f64; 3] = [0.0, 2.4, 4.6];

/// About a peak at 0, the cuts are shifted by this much. A round score can put an asymptote just on a
/// bin's edge, and then neither panel would see the old animals that cross it.
const OFF_ROUND: f64 = 0.013_719;

/// Beyond those, it is cut at scores that rise by this ratio.
const RATIO: f64 = 1.5;

/// A tail is followed further if the last such stretch of it holds more than this share of a total. What
/// lies beyond is at most about the square of that.
const HEAVY: f64 = 1e-4;

/// No such cut leaves a last panel narrower than this.
const NARROWEST: f64 = 0.5;

/// The density falls faster further out, so a panel counts as this much broader for each SD.
const STEEPENING: f64 = 0.3;

/// The ends of a panel, and the magnitude of what it adds to each total.
pub type Held = ([f64; 2], Vec<f64>);

#[derive(Clone, Copy)]
pub enum Dimension<'a, const N: usize> {
    /// A trait's score, over the slice of it in which recruits grow.
    Trait(&'a Axis<N>, &'a Slice<N>),
    /// The time since recruitment at which this leg is left.
    Switch(usize),
}

impl<const N: usize> Dimension<'_, N> {
    /// `who` at `x`.
    pub fn place(self, mut who: Individual<N>, x: Dual<N>) -> Individual<N> {
        match self {
            Self::Trait(axis, slice) => {
                who.traits[axis.index] = axis.at(x);
                who.scores[axis.index] = x.value;
                who.share *= rarity(slice, x.value);
            }
            Self::Switch(leg) => who.switches[leg] = Some(x),
        }
        who
    }

    /// The density at `x`. That of switching is in the animals' numbers already.
    pub fn density(self, x: Dual<N>) -> Dual<N> {
        match self {
            Self::Trait(axis, slice) => axis.ln_density(x).exp() / slice.peak_density(),
            Self::Switch(_) => Dual::ONE,
        }
    }

    /// Roughly the most that can lie between `lo` and `hi`, as a share of the whole integral.
    pub fn share(self, plan: &Plan<N>, lo: f64, hi: f64) -> f64 {
        match self {
            Self::Trait(_, slice) => rarity(slice, 0f64.clamp(lo, hi)) * (hi - lo).min(1.0),
            Self::Switch(_) => ((hi - lo) / plan.horizon.lifetime).min(1.0),
        }
    }

    /// Whether little can change between `lo` and `hi`, as a width in units of the usual scale.
    pub fn breadth(self, plan: &Plan<N>, lo: f64, hi: f64) -> f64 {
        match self {
            Self::Trait(..) => (hi - lo) * (1.0 + STEEPENING * lo.abs().min(hi.abs())),
            Self::Switch(_) => 2.0 * (hi - lo) / plan.horizon.lifetime,
        }
    }

    /// A further panel of a trait, if those at one end of it hold much of one of the `totals`. Weight,
    /// selectivity or a long life can make much of a few animals.
    pub fn beyond(self, plan: &Plan<N>, held: &[Held], totals: &[Dual<N>]) -> Option<Panel<N>> {
        /// A tail that has less than this left to its end is followed no further.
        const SPENT: f64 = 1e-3;
        let Self::Trait(axis, slice) = self else {
            return None;
        };
        let is_heavy = |end: f64| {
            let last = (held.iter()).filter(|([lo, hi], _)| lo.midpoint(*hi) / end > RATIO.recip());
            let of_total = |place: usize| last.clone().map(|held| held.1[place]).sum::<f64>();
            (totals.iter().enumerate()).any(|(place, total)| of_total(place) > HEAVY * heft(total))
        };
        let past = |(end, side): (f64, f64)| {
            // Where growth ends the slice, no pole lies in it.
            let last = if side > 0.0 { slice.hi } else { slice.lo };
            let room = if last.value.is_finite() {
                f64::INFINITY
            } else {
                axis.room(side)
            };
            let (lo, hi) = slice.within((RATIO * end.abs()).min(room));
            let panel = match side > 0.0 {
                true => Panel::new(end.into(), hi),
                false => Panel::new(lo, end.into()),
            };
            let is_open = (0.0..FARTHEST / RATIO).contains(&(end * side));
            (is_open && panel.width().value > SPENT && is_heavy(end)).then_some(panel)
        };
        let ends = extent(held.iter().flat_map(|held| held.0));
        let found = ends.into_iter().zip([-1.0, 1.0]).find_map(past);
        found.filter(|_| !plan.route.resolution.is_rough())
    }

    /// The first panels, the commonest first. `knots` are the ages at which the line of `who` is not
    /// smooth, and `known` are cuts of this dimension.
    pub fn panels(
        self,
        plan: &Plan<N>,
        who: &Individual<N>,
        (knots, known): (&[Dual<N>], &[Dual<N>]),
    ) -> Vec<Panel<N>> {
        let (lo, hi, cuts): (_, _, Vec<Dual<N>>) = match self {
            Self::Trait(axis, slice) => {
                // Weights can make much of the few largest animals.
                let (resolution, is_weighed) =
                    (plan.route.resolution, plan.route.tally.edges.is_empty());
                let reach = match resolution.is_deep() {
                    true => FARTHEST,
                    false => (-2.0 * resolution.truncation().ln())
                        .sqrt()
                        .max(if is_weighed { USUAL } else { 0.0 }),
                };
                let further = std::iter::successors(SCORES.last().copied(), |z| Some(z * RATIO));
                let scores = SCORES
                    .into_iter()
                    .chain(further.skip(1))
                    .take_while(|z| z + NARROWEST < reach);
                let (peak, shift) = (slice.peak(), OFF_ROUND * f64::from(slice.peak() == 0.0));
                let sides =
                    scores.flat_map(|z| [-1.0, 1.0].map(|side| side * peak.hypot(z) + shift));
                let (lo, hi) = slice.within(reach);
                // Survival in a refuge is a ridge, which panels that end on it cannot miss.
                let ridge = plan.refuge.map(|scores| scores[axis.index]);
                let ridge = ridge.filter(|&z| z != 0.0);
                (lo, hi, sides.chain(ridge).map(Dual::constant).collect())
            }
            Self::Switch(_) => (
                who.entry(),
                knots.last().copied().unwrap_or(Dual::ZERO),
                knots.to_vec(),
            ),
        };
        let is_seam =
            |x: f64| matches!(self, Self::Trait(..)) && cuts.iter().any(|cut| cut.value == x);
        let mut ends: Vec<_> = (cuts.iter().chain(known).copied())
            .filter(|cut| lo.value < cut.value && cut.value < hi.value)
            .collect();
        ends.extend([lo, hi].into_iter().filter(|_| lo.value < hi.value));
        sort_distinct(&mut ends);
        let mut panels: Vec<_> = ends
            .windows(2)
            .map(|pair| Panel::new(pair[0], pair[1]).with_seams(is_seam))
            .collect();
        sort_on(&mut panels, |panel| (panel.lo + panel.hi).value.abs());
        panels
    }
}

/// The density at `z` over the slice's greatest.
fn rarity<const N: usize>(slice: &Slice<N>, z: f64) -> f64 {
    (0.5 * (slice.peak().powi(2) - z * z)).exp()
}

/// How much a mass counts in the search of a tail. A catch at no fishing is 0, and then its derivatives must be right.
pub fn heft<const N: usize>(mass: &Dual<N>) -> f64 {
    if mass.value > 0.0 {
        mass.value
    } else {
        mass.steepest()
    }
}
