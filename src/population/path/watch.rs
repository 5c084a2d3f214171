//! What is known of the guards along a leg.

use crate::model::Animal;
use crate::numeric::{Gauss, MAX_NODES};

use super::leg::Leg;
use super::state::{Path, SIZE};
use super::step::NUDGE;

/// A guard changing zone at a share of a step.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub share: f64,
    pub guard: usize,
    /// The zone that it enters.
    pub zone: i64,
}

impl Crossing {
    /// By how much to shorten the step so that this falls after its last node, unless it does.
    pub fn aim(self) -> Option<f64> {
        let last = Gauss::of(MAX_NODES).nodes[MAX_NODES - 1];
        (self.share <= last).then_some(self.share / last.midpoint(1.0))
    }

    /// Moves the size of `path`, which has just come here at `pace`, a hair to the guard's far side.
    pub fn put_past<const N: usize>(
        self,
        animal: &mut Animal<N>,
        leg: &Leg<N>,
        path: &mut Path<N>,
        pace: f64,
    ) {
        /// A few times the rounding of a date, as a share of it.
        const ROUNDING: f64 = 1e-15;
        let ([size, date, age], guard) =
            (path.point().map(|x| x.value), &leg.guards.list[self.guard]);
        let mut hair = (NUDGE * size).copysign(pace);
        if guard.is_sliding() && pace.is_finite() {
            hair += ROUNDING * date.abs() * pace;
            let mut is_past = |hair| {
                guard.zone(animal.value(&guard.function, [size + hair, date, age])) == self.zone
            };
            if !is_past(hair) && is_past(-hair) {
                hair = -hair;
            }
        }
        path.state[SIZE].value += hair;
    }
}

/// What is known of each guard along a leg.
#[derive(Default)]
pub struct Watch {
    /// The zone that the path is in; `None` before its first step.
    pub zones: Vec<Option<i64>>,
    /// The zone at the start of the step last tried, if that is clear.
    pub opening: Vec<Option<i64>>,
    /// Its largest magnitude in the step last tried, and in any that was taken. A trial may be wild.
    pub here: Vec<f64>,
    pub largest: Vec<f64>,
    /// The guard that the step last tried crosses. A shorter step aims at it, and may be too short to tell it from flicker.
    pub aimed: Option<usize>,
    /// Its values along the step last tried.
    pub table: Vec<f64>,
}

impl Watch {
    pub fn begin(&mut self, guards: usize) {
        self.aimed = None;
        for list in [&mut self.zones, &mut self.opening] {
            list.clear();
            list.resize(guards, None);
        }
        for list in [&mut self.here, &mut self.largest] {
            list.clear();
            list.resize(guards, 0.0);
        }
    }
}
