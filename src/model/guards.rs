//! The places where formulas jump or kink.
//!
//! A guard's value falls in a zone: a side of zero, or a whole number's interval. The formulas
//! that it guards are smooth while every guard stays in one zone.

use std::sync::OnceLock;

use crate::graph::{GuardKind, Input, Node};
use crate::numeric::{Dual, Sample, crossing};

use super::Function;
use super::function::{Code, SharedGraph};

pub struct Guard {
    pub function: Function,
    /// The same wherever a model has a guard with these crossings.
    pub id: u64,
    kind: GuardKind,
}

impl Guard {
    #[inline]
    pub fn zone(&self, value: f64) -> i64 {
        match self.kind {
            _ if value.is_nan() => i64::MIN,
            GuardKind::Sign => -i64::from(value < 0.0),
            GuardKind::Integer => value.floor() as i64,
        }
    }

    /// The zone that it enters first on its way between two values.
    pub fn next_zone(&self, from: f64, to: f64) -> i64 {
        match (self.zone(from), self.zone(to)) {
            (from, to) if from.min(to) == i64::MIN => to,
            (from, to) => from + to.cmp(&from) as i64,
        }
    }

    /// How far `value` is from each end of its zone.
    pub fn margins<const N: usize>(&self, value: Dual<N>) -> Vec<Dual<N>> {
        let floor = value.value.floor();
        match self.kind {
            GuardKind::Sign => vec![value.abs()],
            GuardKind::Integer => vec![value - floor, -value + floor + 1.0],
        }
    }

    /// Whether it has only one place to change zone, if it is a straight line.
    pub fn is_sign(&self) -> bool {
        self.kind == GuardKind::Sign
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
        let count = match self.kind {
            GuardKind::Integer if start.min(end) == i64::MIN => 0,
            GuardKind::Integer => start.abs_diff(end).min(most as u64) as i64,
            GuardKind::Sign => i64::from(start != end),
        };
        let level = |step: i64| match self.kind {
            GuardKind::Sign => 0.0,
            GuardKind::Integer if end > start => (start + 1 + step) as f64,
            GuardKind::Integer => (start - step) as f64,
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
    pub(super) fn new(graph: &SharedGraph, formulas: &[Node]) -> Self {
        let found = graph.lock().guards(formulas);
        // One that curves with the date is read on a fine grid, which repays compiling it.
        let is_hot = |node| !graph.lock().is_piecewise_linear_in(node, Input::Time);
        let list = found.into_iter().map(|guard| Guard {
            function: Function::new(graph, guard.node, is_hot(guard.node)),
            id: guard.id,
            kind: guard.kind,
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
