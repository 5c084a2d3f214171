//! Cutting the runs of the trait wherever a rule that is read along them jumps, kinks or is narrow.

use crate::diagnostic::Result;
use crate::model::{Guards, Law};
use crate::numeric::{Dual, Panel, Pattern};
use crate::population::growth::Run;

use super::Recorded;

/// Gear that takes only giants draws the sample from as far out as this score.
const REACH: f64 = 12.0;

/// The first panels are at most this many SDs wide.
const WIDEST: f64 = 2.0;

impl<'a, const N: usize> Recorded<'a, '_, N> {
    /// Takes the runs, and returns their parts on which `law` is smooth for animals of this `age`.
    /// Their far tails stay, as do runs with no trait.
    pub(super) fn take_smooth_runs(
        &mut self,
        (law, guards): (&Law, &Guards),
        age: f64,
    ) -> Result<Vec<Run<'a, N>>> {
        let mut parts = Vec::new();
        for run in std::mem::take(&mut self.runs) {
            let (lo, hi) = run.slice.within(REACH);
            let (lo, hi) = (lo.max(run.lo), hi.min(run.hi));
            if self.axis.is_none() || lo.value >= hi.value {
                self.runs.push(run);
                continue;
            }
            let tails = [(run.lo, lo), (hi, run.hi)].into_iter();
            let tails = tails.filter(|(from, to)| from.value < to.value);
            (self.runs).extend(tails.map(|(from, to)| run.part(from, to)));
            let count = ((hi - lo).value / WIDEST).ceil();
            let end = |k: f64| lo + (hi - lo) * (k / count);
            for k in (0..count as u32).map(f64::from) {
                let pattern = |z| Ok(self.pattern((law, guards), &run, z, age));
                let panels = Panel::new(end(k), end(k + 1.0)).partition(5, |_, _| true, pattern)?;
                parts.extend(panels.iter().map(|panel| run.part(panel.lo, panel.hi)));
            }
        }
        Ok(parts)
    }

    /// Makes the animal the one of `run` at `z`, if `law` can tell.
    pub(super) fn place(&mut self, law: &Law, run: &Run<N>, z: Dual<N>) {
        if law.uses_traits() {
            self.animal.set_traits(&run.slice.traits);
            (self.axis).inspect(|axis| self.animal.set_trait(axis.index, axis.at(z)));
        }
    }

    /// The side of each of a law's guards that the animal at `z` is on, at each size at which it was measured.
    fn pattern(
        &mut self,
        (law, guards): (&Law, &Guards),
        run: &Run<N>,
        z: Dual<N>,
        age: f64,
    ) -> Pattern<N> {
        let (centre, mut pattern) = (self.animal.traits(), Pattern::default());
        self.place(law, run, z);
        let first = self.first.map(Dual::constant);
        for size in first.into_iter().chain([run.size.at(z)]) {
            for guard in &guards.list {
                let value =
                    (self.animal).at_point(&guard.function, &[size, Dual::ZERO, age.into()]);
                pattern.note(guard.zone(value.value) as u64);
                pattern.margins.push(guard.margin(value));
            }
        }
        self.animal.set_traits(&centre);
        pattern
    }
}
