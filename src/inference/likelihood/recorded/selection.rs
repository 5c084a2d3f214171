//! Sizes at age from selective gear. The density p of the traits x becomes
//!
//! ```text
//! p(x) · s(l(x)) / ∫ p(x) · s(l(x)) dx
//! ```
//!
//! The runs of the trait are cut wherever s jumps, kinks or is narrow, and halved until a Gauss rule
//! resolves p·s on each, so that the rules that integrate over the error can take s as smooth.

use crate::diagnostic::Result;
use crate::model::{At, Law};
use crate::numeric::{Dual, Gauss};
use crate::population::growth::Run;
use crate::population::narrow::guards_of;
use crate::population::traits::Axis;

use super::Recorded;

/// No panel is halved to less than this many SDs.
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
        let parts = self.take_smooth_runs((gear, &guards), age)?;
        if let Some(axis) = self.axis {
            for part in parts {
                pending.push((axis, part, self.selected_mass(axis, &part)?));
            }
        } else {
            for run in self.runs.clone() {
                mean += self.chance(&run, Dual::ZERO)? * run.slice.weight;
            }
        }
        let allowed =
            self.resolution.tolerance() * pending.iter().map(|(.., mass)| mass.value).sum::<f64>();
        while let Some((axis, run, whole)) = pending.pop() {
            let middle = (run.lo + run.hi) * 0.5;
            let halves = [run.part(run.lo, middle), run.part(middle, run.hi)];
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

    fn chance(&mut self, run: &Run<N>, z: Dual<N>) -> Result<Dual<N>> {
        let Some(Selection { gear, age, .. }) = self.selection else {
            return Ok(Dual::ONE);
        };
        let (centre, mut chance) = (self.animal.traits(), [Dual::ONE]);
        self.place(gear, run, z);
        let point = [run.size.at(z), Dual::ZERO, age.into()];
        let fault = self.animal.rate(gear, At::point(&point), &mut chance);
        self.animal.set_traits(&centre);
        // A rule need not make sense for traits that next to no animal has.
        fault
            .filter(|_| run.slice.share_near(z.value) > 1e-6)
            .map_or(Ok(chance[0]), |fault| Err(fault.error()))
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
