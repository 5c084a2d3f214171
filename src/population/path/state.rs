//! A path so far: its components, and the events that it has met.

use crate::numeric::{Dual, Pattern, Spline, scramble};

use super::SHORTEST;

/// The components of a path. The integrands' integrals follow, and then the stages' numbers.
pub const SIZE: usize = 0;
pub const HAZARD: usize = 1;
pub const INTEGRALS: usize = 2;

/// Events no further apart than this share of a path, or of a step, are taken to come together.
pub const TIE: f64 = 1e-10;

/// A moment at which the rules along a path jumped or kinked.
#[derive(Clone, Copy)]
pub struct Event<const N: usize> {
    /// Elapsed since the path's start.
    pub time: Dual<N>,
    /// The same on every path that meets it.
    pub id: u64,
    /// The [`Guard::id`](crate::model::Guard) that caused it, if one did.
    pub guard: Option<u64>,
}

impl<const N: usize> Event<N> {
    pub const END_OF_GROWTH: u64 = 1;
    pub const SWITCH: u64 = 2;

    pub fn new(time: Dual<N>, id: u64) -> Self {
        Self {
            time,
            id,
            guard: None,
        }
    }

    pub(super) fn of_guard(time: Dual<N>, guard: u64, zone: i64) -> Self {
        let id = scramble(guard ^ scramble(zone as u64));
        Self {
            time,
            id,
            guard: Some(guard),
        }
    }
}

/// A path so far, by the time elapsed since its start.
#[derive(Clone)]
pub struct Path<const N: usize> {
    /// The date and the age at its start.
    pub(super) date: Dual<N>,
    pub(super) age: Dual<N>,
    pub(super) first_size: f64,
    pub elapsed: Dual<N>,
    /// The length to try next, while its survival is carried along known sizes.
    pub(super) next_step: f64,
    /// Each component now.
    pub state: Vec<Dual<N>>,
    pub spline: Spline<N>,
    pub events: Vec<Event<N>>,
    /// What the times of its events do not tell: the side of each guard on which each leg began,
    /// whether growth went on past each jump, and how near each threshold it ended.
    pub outset: Pattern<N>,
}

impl<const N: usize> Path<N> {
    /// From a size, date and age. The other components start at 0.
    pub fn new([size, date, age]: [Dual<N>; 3], components: usize) -> Self {
        let mut state = vec![Dual::ZERO; components];
        state[SIZE] = size;
        Self {
            date,
            age,
            first_size: size.value,
            elapsed: Dual::ZERO,
            next_step: f64::INFINITY,
            state,
            spline: Spline::new(components),
            events: Vec::new(),
            outset: Pattern::default(),
        }
    }

    /// The size, date and age now.
    pub fn point(&self) -> [Dual<N>; 3] {
        let elapsed = self.elapsed;
        [self.state[SIZE], self.date + elapsed, self.age + elapsed]
    }

    /// The order of the events up to `end`.
    pub fn pattern(&self, end: Dual<N>) -> Pattern<N> {
        // A rule often jumps on the very date of a sample. Rounding must not decide whether it has.
        let last = end.value - 4.0 * SHORTEST * self.date.value.abs();
        let events = self.events.iter().filter(|event| event.time.value < last);
        let events = events.map(|event| (event.time, event.id));
        let mut pattern = self.outset.clone();
        let all = [(Dual::ZERO, 0)]
            .into_iter()
            .chain(events)
            .chain([(end, 0)]);
        pattern.note_in_order(all, TIE * end.value);
        pattern
    }
}
