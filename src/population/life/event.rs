//! Finding where, inside a step, a rule jumps or kinks.
//!
//! A step's nodes stop short of its end. So a step that crosses a guard after its last node has
//! read the rules on one side only, and its polynomial is exact up to the crossing.

use crate::graph::Input;
use crate::jit::Points;
use crate::model::{Animal, Guard};
use crate::numeric::{Dual, MAX_NODES};

use super::step::Step;
use super::{Leg, State};

/// The start, the nodes and the end.
const SAMPLES: usize = MAX_NODES + 2;

impl<const N: usize> Step<'_, N> {
    /// By how much to shorten the step so that an event at `share` falls after its last node, unless it does.
    pub fn aim_at(&self, share: f64) -> Option<f64> {
        (share <= self.gauss.nodes[MAX_NODES - 1]).then_some(1.01 * share)
    }

    /// The size, date and age at a share of the step.
    fn point(&self, state: &State<N>, share: f64) -> [Dual<N>; 3] {
        let [size, date, age] = state.point();
        let passed = share * self.length;
        [
            self.gauss.interpolate(size, &self.sizes, share.into()),
            date + passed,
            age + passed,
        ]
    }
}

impl<'m, const N: usize> Leg<'m, N> {
    /// The share of the step at which the first guard changes zone.
    pub(super) fn first_event(
        &mut self,
        animal: &mut Animal<'m, N>,
        state: &State<N>,
    ) -> Option<Dual<N>> {
        let marked = self.marks.is_some();
        let watched = |guard: &Guard| {
            let function = &guard.function;
            let on_one_clock = function.uses(Input::Time) != function.uses(Input::Age);
            !marked || !on_one_clock || function.uses(Input::Size) || function.uses_traits()
        };
        if !self.guards.list.iter().any(watched) {
            return None;
        }
        let step = &mut self.step;
        let [size, date, age] = state.point().map(|x| x.value);
        // The step may start on a guard, so the zone to keep is the one just after its start.
        let mut shares =
            [(1e-11 * (date.abs() + age.abs()) / step.length).clamp(1e-9, 0.01); SAMPLES];
        shares[1..=MAX_NODES].copy_from_slice(&step.gauss.nodes);
        shares[SAMPLES - 1] = 1.0;
        let sizes: [f64; SAMPLES] = std::array::from_fn(|k| match k {
            0 => size + (step.sizes[0].value - size) * shares[0] / shares[1],
            1..=MAX_NODES => step.sizes[k - 1].value,
            _ => step.point(state, 1.0)[0].value,
        });
        let [time, age] = [date, age].map(|start| shares.map(|share| start + share * step.length));
        let table = animal.guard_values(
            &self.guards,
            Points {
                size: &sizes,
                time: &time,
                age: &age,
            },
        );
        let mut changes = Vec::new();
        for ((guard, row), scale) in self
            .guards
            .list
            .iter()
            .zip(table.chunks(SAMPLES))
            .zip(&mut step.guard_scales)
        {
            let largest = row
                .iter()
                .fold(0.0, |most: f64, value| most.max(value.abs()));
            *scale = scale.max(largest);
            // At an asymptote, a guard on growth flickers with rounding error.
            if largest > 1e-9 * *scale
                && watched(guard)
                && let Some(k) = (1..SAMPLES).find(|&k| guard.zone(row[k]) != guard.zone(row[0]))
            {
                changes.push((k, guard, row[k - 1], row[k]));
            }
        }
        let first = changes.iter().map(|change| change.0).min()?;
        let mut earliest: Option<(f64, &Guard)> = None;
        for &(k, guard, before, after) in changes.iter().filter(|change| change.0 == first) {
            let value =
                |share| animal.value(&guard.function, step.point(state, share).map(|x| x.value));
            let share = guard
                .first_change(value, (shares[k - 1], before), (shares[k], after))
                .unwrap_or(shares[k]);
            // On a tie the inner guard, which comes first, is the cause.
            if earliest.is_none_or(|(best, _)| share < best - 1e-9) {
                earliest = Some((share, guard));
            }
        }
        let (share, guard) = earliest?;
        if N == 0 {
            return Some(share.into());
        }
        let speed = (step.point(state, share + 1e-5)[0].value
            - step.point(state, share - 1e-5)[0].value)
            / 2e-5;
        let (residual, partial) = animal.with_partials(&guard.function, &step.point(state, share));
        let slope = partial(Input::Size) * speed
            + (partial(Input::Time) + partial(Input::Age)) * step.length;
        Some(Dual::root(share, residual, slope))
    }
}
