//! Sizes at age from selective gear. The density p of the traits x becomes
//!
//! ```text
//! p(x) · s(l(x)) / ∫ p(x) · s(l(x)) dx
//! ```
//!
//! The runs of the trait are cut wherever s jumps, kinks or is narrow, and halved until a Gauss rule
//! resolves p·s on each, so that the rules that integrate over the error can take s as smooth.

use crate::diagnostic::Result;
use crate::model::{At, Guards, Law};
use crate::numeric::{Dual, Gauss, Panel, Pattern};
use crate::population::growth::Run;
use crate::population::narrow::guards_of;
use crate::population::traits::Axis;

use super::Recorded;

/// Gear that takes only giants draws the sample from as far out as this score.
const REACH: f64 = 12.0;

/// The first panels are at most this many SDs wide, and none is halved to less than this.
const WIDEST: f64 = 2.0;
const NARROWEST: f64 = 1e-4;

pub struct Selection<'a, const N: usize> {
    gear: &'a Law,
    age: f64,
    /// ln of the mean selectivity.
    ln_mean: Dual<N>,
}

impl<'a, const N: usize> Recorded<'a, '_, N> {
    /// Weighs the animals, which have this `age`, by `gear`.
    pub fn select(&mut self, gear: &'a Law, age: f64) -> Result<()> {
        self.selection = Some(Selection {
            gear,
            age,
            ln_mean: Dual::ZERO,
        });
        let (mut mean, mut pending) = (Dual::ZERO, Vec::new());
        let guards = guards_of(self.animal, [&**gear]);
        for run in std::mem::take(&mut self.runs) {
            let (lo, hi) = run.slice.within(REACH);
            let (lo, hi) = (lo.max(run.lo), hi.min(run.hi));
            let Some(axis) = self.axis.filter(|_| lo.value < hi.value) else {
                if self.axis.is_none() {
                    mean += self.chance(&run, Dual::ZERO)? * run.slice.weight;
                }
                self.runs.push(run);
                continue;
            };
            let tails = [(run.lo, lo), (hi, run.hi)]
                .into_iter()
                .filter(|(from, to)| from.value < to.value);
            self.runs
                .extend(tails.map(|(from, to)| part_of(&run, from, to)));
            let count = ((hi - lo).value / WIDEST).ceil();
            let end = |k: f64| lo + (hi - lo) * (k / count);
            for k in (0..count as u32).map(f64::from) {
                for panel in Panel::new(end(k), end(k + 1.0)).partition(
                    5,
                    |_, _| true,
                    |z| Ok(self.pattern(&guards, &run, z)),
                )? {
                    let part = part_of(&run, panel.lo, panel.hi);
                    pending.push((axis, part, self.selected_mass(axis, &part)?));
                }
            }
        }
        let allowed =
            self.resolution.tolerance() * pending.iter().map(|(.., mass)| mass.value).sum::<f64>();
        while let Some((axis, run, whole)) = pending.pop() {
            let middle = (run.lo + run.hi) * 0.5;
            let halves = [part_of(&run, run.lo, middle), part_of(&run, middle, run.hi)];
            let masses = [
                self.selected_mass(axis, &halves[0])?,
                self.selected_mass(axis, &halves[1])?,
            ];
            if (masses[0] + masses[1] - whole).value.abs() > allowed
                && (run.hi - run.lo).value > NARROWEST
            {
                pending.extend([(axis, halves[0], masses[0]), (axis, halves[1], masses[1])]);
            } else {
                mean += masses[0] + masses[1];
                self.runs.push(run);
            }
        }
        // Where nothing can be caught, no record has any chance.
        let ln_mean = if mean.value > 0.0 {
            mean.ln()
        } else {
            f64::INFINITY.into()
        };
        self.selection = Some(Selection { gear, age, ln_mean });
        Ok(())
    }

    /// ln of how much likelier than usual the animal at the score `z` is to be in the sample.
    #[inline]
    pub(super) fn ln_selected(&mut self, run: &Run<N>, z: Dual<N>) -> Dual<N> {
        let Some(ln_mean) = self.selection.as_ref().map(|selection| selection.ln_mean) else {
            return Dual::ZERO;
        };
        match self.chance(run, z) {
            Ok(chance) if chance.value > f64::MIN_POSITIVE => chance.ln() - ln_mean,
            _ => f64::NEG_INFINITY.into(),
        }
    }

    /// Makes the animal the one at `z`, and gives the gear with the animal's size, date and age.
    fn place(&mut self, run: &Run<N>, z: Dual<N>) -> Option<(&'a Law, [Dual<N>; 3])> {
        let Selection { gear, age, .. } = *self.selection.as_ref()?;
        if gear.uses_traits() {
            self.animal.set_traits(&run.slice.traits);
            self.axis
                .inspect(|axis| self.animal.set_trait(axis.index, axis.at(z)));
        }
        Some((gear, [run.size.at(z), Dual::ZERO, age.into()]))
    }

    fn chance(&mut self, run: &Run<N>, z: Dual<N>) -> Result<Dual<N>> {
        let (centre, mut chance) = (self.animal.traits(), [Dual::ONE]);
        let fault = self
            .place(run, z)
            .and_then(|(gear, point)| self.animal.rate(gear, At::point(&point), &mut chance));
        self.animal.set_traits(&centre);
        // A rule need not make sense for traits that next to no animal has.
        fault
            .filter(|_| run.slice.share_near(z.value) > 1e-6)
            .map_or(Ok(chance[0]), |fault| Err(fault.error()))
    }

    /// The side of each of the gear's `guards` that the animal at `z` is on.
    fn pattern(&mut self, guards: &Guards, run: &Run<N>, z: Dual<N>) -> Pattern<N> {
        let (centre, mut pattern) = (self.animal.traits(), Pattern::default());
        if let Some((_, point)) = self.place(run, z) {
            for guard in &guards.list {
                let value = self.animal.at_point(&guard.function, &point);
                pattern.note(guard.zone(value.value) as u64);
                pattern.margins.push(guard.margin(value));
            }
        }
        self.animal.set_traits(&centre);
        pattern
    }

    fn selected_mass(&mut self, axis: &Axis<N>, run: &Run<N>) -> Result<Dual<N>> {
        let (width, mut sum) = (run.hi - run.lo, Dual::ZERO);
        for (x, weight) in Gauss::of(7).points() {
            let z = run.lo + width * x;
            sum += self.chance(run, z)? * axis.ln_density(z).exp() * weight;
        }
        Ok(sum * width * run.slice.weight)
    }
}

fn part_of<'a, const N: usize>(run: &Run<'a, N>, lo: Dual<N>, hi: Dual<N>) -> Run<'a, N> {
    let ends = [lo, hi].map(|z| (z.value, run.size.plain(z.value).0));
    Run {
        slice: run.slice,
        size: run.size,
        lo,
        hi,
        ends,
    }
}
