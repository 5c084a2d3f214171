//! A part of life with one growth rule: what is integrated along it, and where its steps must end.

use std::sync::Arc;

use crate::graph::Input;
use crate::model::{Animal, Guard, Guards, Law, Stage};
use crate::numeric::{Dual, constants};
use crate::population::brief::{BriefEvents, sizes_about};
use crate::population::narrow::{guards_of, narrow_cuts};

use super::state::{HAZARD, INTEGRALS, Path};

/// A time within this share of a date or an age has reached it.
const ROUNDING: f64 = 1e-12;

pub struct Leg<'m, const N: usize> {
    pub growth: &'m Law,
    /// Whether growth below 0 is taken at its word.
    pub may_shrink: bool,
    /// The stages that grow so, each after those that switch into it. None for growth alone.
    pub stages: Vec<Compartment<'m, N>>,
    pub integrands: Vec<Integrand<'m>>,
    /// Of all the rules that are read along the path, or from it afterwards.
    pub guards: Arc<Guards>,
    /// Whether one of those rules has a narrow curve, which a path may cross however briefly it is followed.
    pub has_narrow_curve: bool,
    /// The places among the guards of those of size that are not growth's own.
    pub thresholds: Vec<usize>,
    pub clock: Clock,
    /// The most growth in one step, so that it cannot pass over a narrow feature of a rule.
    pub stride: f64,
    pub first_step: f64,
    /// Growth as it was written, with its brief events, for paths that are given no stops.
    written: &'m Law,
    brief: BriefEvents,
}

/// The time in which a path runs.
#[derive(Clone, Copy, PartialEq)]
pub enum Clock {
    /// That of one animal.
    Own,
    /// That of one cohort, with stops at the dates when the rules jump for all.
    Cohort,
    /// Age, for all cohorts at once.
    Age,
    /// The integral of growth's dated factor, which tells neither date nor age.
    Growth,
}

/// One stage, as a compartment that animals leave.
pub struct Compartment<'m, const N: usize> {
    pub index: usize,
    pub stage: &'m Stage,
    /// The rates of death, or those of their terms that are integrated here.
    pub deaths: Vec<&'m Law>,
    pub max_age: Dual<N>,
}

/// A rate whose own integral along the path is wanted.
#[derive(Clone, Copy)]
pub struct Integrand<'m> {
    pub law: &'m Law,
    /// The most by which the integral will be multiplied to give a hazard.
    pub multiplier: f64,
}

/// Ascending dates and ages at which steps must end, so that they cannot pass over a brief event.
#[derive(Clone, Default)]
pub struct Stops<const N: usize> {
    pub dates: Vec<Dual<N>>,
    pub ages: Vec<Dual<N>>,
}

impl<'m, const N: usize> Leg<'m, N> {
    pub fn growth_alone(animal: &Animal<N>, growth: &'m Law, may_shrink: bool) -> Self {
        let written = growth;
        let growth = if may_shrink { growth } else { growth.forward() };
        Self {
            growth,
            may_shrink,
            stages: Vec::new(),
            integrands: Vec::new(),
            guards: guards_of(animal, [&**growth]),
            has_narrow_curve: false,
            thresholds: Vec::new(),
            clock: Clock::Own,
            stride: f64::INFINITY,
            first_step: f64::INFINITY,
            written,
            brief: BriefEvents::default(),
        }
    }

    /// The stops of growth alone, over `time` from a size, date and age.
    pub(super) fn stops(
        &self,
        animal: &mut Animal<N>,
        start: &[Dual<N>; 3],
        time: f64,
    ) -> Stops<N> {
        if !self.written.uses_clock() {
            return Stops::default();
        }
        let [size, date, age] = start.map(|x| x.value);
        let rules = (&[self.written][..], &sizes_about(size)[..]);
        let [dates, ages] = self.brief.within(animal, rules, [date, age], time);
        let met = |moments: &[f64], first: f64| {
            let ahead = &moments[moments.partition_point(|&moment| moment <= first)..];
            constants(&ahead[..ahead.partition_point(|&moment| moment < first + time)])
        };
        Stops {
            dates: met(&dates, date),
            ages: met(&ages, age),
        }
    }

    /// Has it watch the guards of `laws` as well as those of growth, in the time of `clock`.
    pub fn watch(&mut self, animal: &Animal<N>, laws: &[&'m Law], clock: Clock) {
        let all = laws.iter().chain([&self.growth]).map(|law| &***law);
        let (own, cuts) = (
            guards_of(animal, [&**self.growth]),
            narrow_cuts(animal, all.clone()),
        );
        (self.has_narrow_curve, self.clock) = (!cuts.is_empty(), clock);
        self.guards = animal.model.sharp_guards(all.chain(cuts));
        let is_threshold = |&place: &usize| {
            let guard = &self.guards.list[place];
            let is_own = own.list.iter().any(|own| own.id == guard.id);
            self.reads(guard) && guard.function.uses(Input::Size) && !is_own
        };
        self.thresholds = (0..self.guards.list.len()).filter(is_threshold).collect();
    }

    /// Notes how far from each threshold `path` ends. Where growth ends near one, the time of crossing
    /// it leaps from never to soon, and only this margin says how the place of that leap moves.
    pub(super) fn note_margins(&self, animal: &mut Animal<N>, path: &mut Path<N>) {
        for guard in self
            .thresholds
            .iter()
            .map(|&place| &self.guards.list[place])
        {
            let value = animal.at_point(&guard.function, &path.point());
            path.outset.margins.push(guard.margin(value));
        }
    }

    /// Whether its paths can meet events.
    pub fn may_kink(&self) -> bool {
        self.guards.list.iter().any(|guard| self.reads(guard)) || self.growth.may_be_steep
    }

    pub fn loses_by_size(&self) -> bool {
        self.integrated().iter().any(|law| law.uses(Input::Size))
    }

    /// The rules that its paths integrate.
    pub fn integrated(&self) -> Vec<&'m Law> {
        let of_stage = |own: &Compartment<'m, N>| {
            let exits = own.stage.exits.iter().map(|exit| &exit.law);
            own.deaths.clone().into_iter().chain(exits)
        };
        let integrands = self.integrands.iter().map(|integrand| integrand.law);
        let losses = self.stages.iter().flat_map(of_stage);
        losses.chain(integrands).collect()
    }

    /// The shortest step that `path` may take now, if it is `usual` later on. A rate may be infinite at
    /// the start and yet have an integral, as l^-0.75 has, so steps there are graded towards 0.
    pub(super) fn shortest_step(&self, path: &Path<N>, usual: f64) -> f64 {
        const FIRST: f64 = 1e-80;
        match self.stages.is_empty() {
            true => usual,
            false => path.elapsed.value.max(FIRST * usual).min(usual),
        }
    }

    /// The component that holds the number in its first stage.
    pub fn first_number(&self) -> usize {
        INTEGRALS + self.integrands.len()
    }

    /// The age at which the last of its stages dies.
    pub fn max_age(&self) -> Dual<N> {
        let ages = self.stages.iter().map(|stage| stage.max_age);
        ages.reduce(Dual::max).unwrap_or(f64::INFINITY.into())
    }

    /// Whether `path` counts its animals and has none left, as where none switched.
    pub fn is_empty(&self, path: &Path<N>) -> bool {
        let numbers = path.state.get(self.first_number()..);
        numbers.is_some_and(|numbers| numbers.iter().all(|&number| number == Dual::ZERO))
    }

    pub(super) fn numbers(&self, path: &Path<N>) -> f64 {
        let numbers = &path.state[self.first_number()..][..self.stages.len()];
        numbers.iter().map(|number| number.value).sum()
    }

    /// Whether survival along `path` is well below the smallest float.
    pub(super) fn has_died_out(&self, path: &Path<N>) -> bool {
        const FATAL: f64 = 800.0;
        let hazard = || path.state[HAZARD].value;
        !self.stages.is_empty() && hazard() > FATAL && hazard() - self.numbers(path).ln() > FATAL
    }

    pub(super) fn survival(&self, path: &Path<N>) -> f64 {
        match self.stages.is_empty() {
            true => 1.0,
            false => self.numbers(path) * (-path.state[HAZARD].value).exp(),
        }
    }

    pub(super) fn reads(&self, guard: &Guard) -> bool {
        let function = &guard.function;
        match self.clock {
            Clock::Own => true,
            Clock::Cohort => !function.is_of_date_alone(),
            Clock::Age => !function.uses(Input::Time),
            Clock::Growth => !function.uses_clock(),
        }
    }

    /// The greatest age of each stage, if the path can tell age.
    fn limits(&self) -> impl Iterator<Item = Dual<N>> {
        let stages = self.stages.iter().filter(|_| self.clock != Clock::Growth);
        stages.map(|stage| stage.max_age)
    }

    /// The elapsed time of the next stop or greatest age.
    pub(super) fn next_stop(&self, stops: &Stops<N>, path: &Path<N>) -> Dual<N> {
        let [_, date, age] = path.point().map(|x| x.value);
        let slack = ROUNDING * (date.abs() + path.date.value.abs() + age.abs());
        let after = |stops: &[Dual<N>], now: f64| {
            stops
                .get(stops.partition_point(|stop| stop.value <= now + slack))
                .copied()
        };
        let (dates, ages): (&[_], &[_]) = match self.clock {
            Clock::Own | Clock::Cohort => (&stops.dates, &stops.ages),
            Clock::Age => (&[], &stops.ages),
            Clock::Growth => (&[], &[]),
        };
        let ages = self
            .limits()
            .filter(|limit| limit.value > age + slack)
            .chain(after(ages, age));
        ages.map(|age| age - path.age)
            .chain(after(dates, date).map(|date| date - path.date))
            .fold(f64::INFINITY.into(), Dual::min)
    }

    /// Empties the stages whose greatest age has come, and any that errors have left below 0, where
    /// it would never be the commonest and so could grow without bound.
    pub(super) fn bury(&self, path: &mut Path<N>) {
        let numbers = path.state.iter_mut().skip(self.first_number());
        (numbers.filter(|number| number.value < 0.0)).for_each(|number| *number = Dual::ZERO);
        let age = (path.age + path.elapsed).value;
        for (place, limit) in self.limits().enumerate() {
            if age + ROUNDING * age.abs() >= limit.value {
                path.state[self.first_number() + place] = Dual::ZERO;
            }
        }
    }
}
