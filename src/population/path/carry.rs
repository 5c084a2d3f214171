//! Survival along sizes that are known already, so that only the losses are integrated.

use crate::diagnostic::Result;
use crate::model::Animal;
use crate::numeric::Dual;

use super::leg::{Leg, Stops};
use super::state::{Path, SIZE};
use super::step::{Integrator, step_factor};
use super::{MOST_STEPS, SHORTEST, lost};

impl<'m, const N: usize> Integrator<'m, N> {
    /// Takes the state of `path` to the elapsed time `end`, and keeps no spline. `size` is of elapsed time.
    /// It must be smooth and cross no guard on the way.
    pub fn carry(
        &mut self,
        animal: &mut Animal<'m, N>,
        (leg, stops): (&Leg<'m, N>, &Stops<N>),
        path: &mut Path<N>,
        (end, share): (Dual<N>, f64),
        size: impl Fn(Dual<N>) -> Dual<N>,
    ) -> Result<()> {
        let shortest = SHORTEST * end.value.max(path.date.value.abs());
        self.step.begin(leg);
        for _ in 0..MOST_STEPS {
            leg.bury(path);
            if path.elapsed.value + shortest >= end.value {
                path.state[SIZE] = size(end);
                return Ok(());
            }
            self.steps += 1;
            let stop = leg.next_stop(stops, path);
            let to_stop = match stop.value + shortest < end.value {
                true => stop - path.elapsed,
                false => end - path.elapsed,
            };
            let least = leg.shortest_step(path, shortest);
            let tried = path.next_step.min(to_stop.value).max(least);
            let offsets = self.step.lay_out(path, tried);
            (self.step.sizes.iter_mut().zip(offsets))
                .for_each(|(node, offset)| *node = size(path.elapsed + offset));
            let excess = self.find_losses(animal, leg, path);
            let next = tried * step_factor(excess);
            if !(excess <= 1.0 || tried <= least) {
                path.next_step = next;
                continue;
            }
            let matters = |_: &_| animal.leniency.refuses(share * leg.survival(path));
            if let Some(fault) = self.step.fault.filter(matters) {
                return Err(fault.error());
            }
            if tried <= least && path.elapsed.value == 0.0 {
                self.check_start(animal, leg, path, share)?;
            }
            let whole;
            // A step that was cut short says little about how long the next may be.
            (whole, path.next_step) = match to_stop.value <= tried {
                true => (to_stop / tried, next.max(path.next_step)),
                false => (Dual::ONE, next),
            };
            self.step.advance(path, whole);
        }
        path.state[SIZE] = size(path.elapsed);
        Err(lost(animal, leg, path))
    }
}
