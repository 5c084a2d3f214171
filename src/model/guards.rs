//! The places where formulas jump or kink.
//!
//! A guard's value falls in a zone: a side of zero, a whole number's interval, or a key's step. The formulas
//! that it guards are smooth while every guard stays in one zone.

use std::sync::{Arc, OnceLock};

use crate::graph::{GuardKind, Input, Keys, Node};
use crate::numeric::{Dual, Sample, crossing, golden_section, sort_on};

use super::Function;
use super::function::{Code, SharedGraph};

pub struct Guard {
    pub function: Function,
    /// The same wherever a model has a guard with these crossings.
    pub id: u64,
    /// Whether it lies at a size that moves smoothly with date or age, or else curves with those in a way that
    /// differs between animals. It may then overtake an animal, or only graze it.
    is_sliding: bool,
    zones: Zones,
}

enum Zones {
    Signs,
    Integers,
    Steps(Arc<Keys>),
}

impl Guard {
    fn new(function: Function, id: u64, zones: Zones) -> Self {
        let is_common = function.is_of_date_alone() || function.is_of_age_alone();
        let slides = |clock| match function.uses(Input::Size) {
            true => !function.is_level_in(clock),
            false => !(is_common || function.is_straight_in(clock)),
        };
        Self {
            is_sliding: slides(Input::Time) || slides(Input::Age),
            function,
            id,
            zones,
        }
    }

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

    /// A point at which it is out of its zone, if it leaves that and turns back among three samples.
    /// The parabola through them says whether to look.
    pub fn excursion(&self, mut f: impl FnMut(f64) -> f64, samples: [Sample; 3]) -> Option<Sample> {
        /// One that passes by less than this share of its change over the samples only touches.
        const TOUCH: f64 = 1e-9;
        let [(x0, y0), (x1, y1), (x2, y2)] = samples;
        let slopes = [(y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1)];
        let bend = (slopes[1] - slopes[0]) / (x2 - x0);
        let vertex = x0.midpoint(x1) - 0.5 * slopes[0] / bend;
        if !(x0 < vertex && vertex < x2) {
            return None;
        }
        let (zone, change) = (self.zone(y1), (y1 - y0).abs() + (y2 - y1).abs());
        let margin = |value: f64| self.margin::<0>(value.into()).value;
        if [y0, y2].iter().any(|&y| self.zone(y) != zone)
            || samples.iter().all(|&(_, y)| margin(y) > change)
        {
            return None;
        }
        let side = -bend.signum();
        let first = (vertex, side * f(vertex));
        let (x, top) = golden_section(&mut |x| Ok(side * f(x)), x0, first, x2).ok()?;
        let top = side * top;
        (self.zone(top) != zone && margin(top) > TOUCH * change).then_some((x, top))
    }

    /// Adds the excursions among ascending `samples` to them.
    pub fn add_excursions(&self, mut f: impl FnMut(f64) -> f64, samples: &mut Vec<Sample>) {
        let among = |three: &[Sample]| self.excursion(&mut f, [three[0], three[1], three[2]]);
        let found = Vec::from_iter(samples.windows(3).filter_map(among));
        if !found.is_empty() {
            samples.extend(found);
            sort_on(samples, |sample| sample.0);
        }
    }

    /// Whether it can turn back as an animal grows, other than where an inner guard changes.
    pub fn curves_with_size(&self) -> bool {
        self.function.uses(Input::Size) && !self.function.straight
    }

    pub fn is_sliding(&self) -> bool {
        self.is_sliding
    }

    /// Whether it slides on a course that bends with this clock, so that steps must end along that.
    pub fn slides_in_curves(&self, clock: Input) -> bool {
        self.is_sliding() && !self.function.is_straight_in(clock)
    }

    /// Whether it can turn back along a life.
    pub fn may_turn(&self) -> bool {
        self.curves_with_size() || self.is_sliding()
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
        let list = found.into_iter().map(|guard| {
            let function = Function::new(graph, guard.node, is_hot(guard.node));
            Guard::new(function, guard.id, zones(guard.kind))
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
