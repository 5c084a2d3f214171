//! The places where formulas jump or kink.
//!
//! A guard's value falls in a zone: a side of zero, a whole number's interval, or a key's step. The formulas
//! that it guards are smooth while every guard stays in one zone.

use std::sync::{Arc, OnceLock};

use crate::graph::{GuardKind, Input, Keys, Node};
use crate::numeric::{Dual, Sample, crossing};

use super::Function;
use super::function::{Code, SharedGraph};

pub struct Guard {
    pub function: Function,
    /// The same wherever a model has a guard with these crossings.
    pub id: u64,
    zones: Zones,
}

enum Zones {
    Signs,
    Integers,
    Steps(Arc<Keys>),
}

impl Guard {
    /// Whether it changes at a size that differs between animals.
    pub fn is_own_jump(&self) -> bool {
        self.function.uses_traits() && self.function.uses(Input::Size)
    }

    #[inline(always)]
    pub fn zone(&self, value: f64) -> i64 {
        match &self.zones {
            _ if value.is_nan() => i64::MIN,
            Zones::Signs => -i64::from(value < 0.0),
            Zones::Integers => value.floor() as i64,
            Zones::Steps(keys) => keys
                .position(value)
                .map_or(i64::MIN, |position| position as i64),
        }
    }

    /// The value at which `zone` begins, unless it is the lowest or there is no such zone.
    fn start_of(&self, zone: i64) -> Option<f64> {
        match &self.zones {
            Zones::Signs => (zone == 0).then_some(0.0),
            Zones::Integers => Some(zone as f64),
            Zones::Steps(keys) => (1..keys.len() as i64)
                .contains(&zone)
                .then(|| keys.edges()[zone as usize]),
        }
    }

    /// If it is the date or the age read as a key, the time until the next key.
    pub fn time_to_next_key(&self, date: f64, age: f64) -> Option<f64> {
        let now = match self.function.inputs() {
            _ if !self.function.is_an_input || !matches!(self.zones, Zones::Steps(_)) => {
                return None;
            }
            [Input::Time] => date,
            [Input::Age] => age,
            _ => return None,
        };
        Some(self.start_of(self.zone(now) + 1)? - now)
    }

    /// The zone that it enters first on its way between two values.
    pub fn next_zone(&self, from: f64, to: f64) -> i64 {
        match (self.zone(from), self.zone(to)) {
            (from, to) if from.min(to) == i64::MIN => to,
            (from, to) => from + to.cmp(&from) as i64,
        }
    }

    /// How far `value` is from the nearer end of its zone.
    pub fn margin<const N: usize>(&self, value: Dual<N>) -> Dual<N> {
        let zone = self.zone(value.value);
        let ends = [zone, zone.saturating_add(1)]
            .into_iter()
            .filter_map(|zone| self.start_of(zone));
        let margins = ends.map(|end| (value - end).abs());
        margins.fold(f64::INFINITY.into(), Dual::min)
    }

    /// Whether it has only one place to change zone, if it is a straight line.
    pub fn is_sign(&self) -> bool {
        matches!(self.zones, Zones::Signs)
    }

    /// The first point after `from` at which the guard, whose value is `f`, leaves its zone on its
    /// way to `to`.
    pub fn first_change(&self, f: impl FnMut(f64) -> f64, from: Sample, to: Sample) -> Option<f64> {
        self.changes(f, from, to, 1).pop()
    }

    /// The points, `most` at the most, at which the guard changes zone between two samples.
    pub fn changes(
        &self,
        mut f: impl FnMut(f64) -> f64,
        from: Sample,
        to: Sample,
        most: usize,
    ) -> Vec<f64> {
        let (start, end) = (self.zone(from.1), self.zone(to.1));
        let count = match self.zones {
            Zones::Signs => i64::from(start != end),
            _ if start.min(end) == i64::MIN => 0,
            _ => start.abs_diff(end).min(most as u64) as i64,
        };
        let level = |step: i64| {
            let zone = if end > start {
                start + 1 + step
            } else {
                start - step
            };
            self.start_of(zone).unwrap_or(0.0)
        };
        let find = |level: f64| {
            crossing(
                |x| f(x) - level,
                (from.0, from.1 - level),
                (to.0, to.1 - level),
            )
        };
        (0..count).map(level).map(find).collect()
    }
}

/// The guards of some formulas, each after the guards inside it.
pub struct Guards {
    pub list: Vec<Guard>,
    graph: SharedGraph,
    together: OnceLock<Code>,
}

impl Guards {
    /// Those that are the same for all animals.
    pub fn common(&self) -> impl Iterator<Item = &Guard> {
        self.list
            .iter()
            .filter(|guard| !guard.function.uses_traits())
    }

    pub(super) fn new(graph: &SharedGraph, formulas: &[Node]) -> Self {
        let found = graph.lock().guards(formulas);
        // One that curves with the date is read on a fine grid, which repays compiling it.
        let is_hot = |node| !graph.lock().is_piecewise_linear_in(node, Input::Time);
        let zones = |kind| match kind {
            GuardKind::Sign => Zones::Signs,
            GuardKind::Integer => Zones::Integers,
            GuardKind::Key(table) => Zones::Steps(Arc::clone(&graph.lock().keyed(table).keys)),
        };
        let list = found.into_iter().map(|guard| Guard {
            function: Function::new(graph, guard.node, is_hot(guard.node)),
            id: guard.id,
            zones: zones(guard.kind),
        });
        Self {
            list: list.collect(),
            graph: graph.clone(),
            together: OnceLock::new(),
        }
    }

    /// Gives every guard's value.
    pub(super) fn code(&self) -> &Code {
        self.together.get_or_init(|| {
            let nodes: Vec<_> = self.list.iter().map(|guard| guard.function.node).collect();
            Code::new(&self.graph.lock(), &nodes, true)
        })
    }
}
