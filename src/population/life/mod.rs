//! Following one kind of animal through time: its size, and how many like it are left in each stage.

mod event;
mod exact;
mod step;

use std::sync::Arc;

use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};
use crate::graph::Input;
use crate::model::{Animal, Function, Guards, Law, Rule, Stage};
use crate::numeric::Dual;

use super::Resolution;
use super::recruits::{max_age, rates};
use super::traits::NEGLIGIBLE;
pub use exact::line_of;
use step::{Step, Tried};

const MOST_STEPS: usize = 100_000;

#[derive(Clone)]
pub struct State<const N: usize> {
    /// The date and the age when `elapsed` was 0.
    pub date: Dual<N>,
    pub age: Dual<N>,
    pub elapsed: Dual<N>,
    pub size: Dual<N>,
    /// One for each stage of the leg.
    pub numbers: Vec<Dual<N>>,
}

impl<const N: usize> State<N> {
    /// The size, date and age now.
    pub fn point(&self) -> [Dual<N>; 3] {
        [self.size, self.date + self.elapsed, self.age + self.elapsed]
    }

    fn total(&self) -> f64 {
        self.numbers.iter().map(|number| number.value).sum()
    }
}

/// Dates and ages at which steps must end, so that they cannot pass over a brief event.
#[derive(Default)]
pub struct Marks<const N: usize> {
    pub dates: Vec<Dual<N>>,
    pub ages: Vec<Dual<N>>,
}

/// A part of life with one growth rule, and the means to follow it.
pub struct Leg<'m, const N: usize> {
    pub growth: &'m Law,
    /// The stages that grow so, each after those that switch into it.
    pub stages: Vec<usize>,
    pub guards: Arc<Guards>,
    /// Once these are known, they stand in for the guards that depend on date or age alone.
    pub marks: Option<Arc<Marks<N>>>,
    /// Numbers below this need only be right absolutely, not relative to themselves.
    pub faint: f64,
    /// The elapsed times at which the last path crossed a guard.
    pub events: Vec<Dual<N>>,
    /// The steps tried so far, on all paths.
    pub steps: usize,
    max_ages: Vec<Dual<N>>,
    may_shrink: bool,
    /// The most growth in one step.
    stride: f64,
    allowed: f64,
    closed_form: bool,
    /// The length of the last path's first step, a good guess for the next one's.
    opening: f64,
    step: Step<'m, N>,
}

impl<'m, const N: usize> Leg<'m, N> {
    /// Growth alone. With `may_shrink`, growth below 0 is taken at its word.
    pub fn growth_only(
        animal: &Animal<'m, N>,
        stage: &'m Stage,
        may_shrink: bool,
        resolution: Resolution,
    ) -> Result<Self> {
        let growth = if may_shrink {
            stage.need(Rule::Growth)?
        } else {
            stage.forward_growth()?
        };
        Ok(Self {
            growth,
            stages: Vec::new(),
            guards: animal.model.guards([&**growth]),
            marks: None,
            faint: 0.0,
            events: Vec::new(),
            steps: 0,
            max_ages: Vec::new(),
            may_shrink,
            stride: f64::INFINITY,
            allowed: 30.0 * resolution.tolerance(),
            closed_form: growth.is_linear_in(Input::Size) && !growth.uses_clock(),
            opening: f64::INFINITY,
            step: Step::default(),
        })
    }

    /// Growth, death and switching in `stages`, for animals that grow by about `range` in all.
    pub fn new(
        animal: &mut Animal<'m, N>,
        stages: Vec<usize>,
        range: f64,
        resolution: Resolution,
    ) -> Result<Self> {
        let model = animal.model;
        let first = &model.stages()[stages[0]];
        let mut leg = Self::growth_only(animal, first, false, resolution)?;
        let growth = first.need(Rule::Growth)?;
        let losses: Vec<&Function> = rates(model, &stages)?
            .into_iter()
            .filter(|rate| !std::ptr::eq(*rate, &**growth))
            .collect();
        for &stage in &stages {
            leg.max_ages.push(max_age(animal, &model.stages()[stage])?);
        }
        if losses.iter().any(|loss| loss.uses(Input::Size)) {
            leg.stride = range / 4.0;
        }
        let loses_as_it_grows = [Rule::Mortality, Rule::Fishing]
            .iter()
            .any(|&rule| first.law(rule).is_some_and(|law| law.varies));
        leg.closed_form &= stages.len() == 1
            && !loses_as_it_grows
            && first.exits.iter().all(|exit| !exit.law.varies);
        leg.guards = model.guards(losses.into_iter().chain([&**leg.growth]));
        leg.stages = stages;
        Ok(leg)
    }

    /// The age at which the last of its stages dies.
    pub fn max_age(&self) -> Dual<N> {
        self.max_ages
            .iter()
            .copied()
            .reduce(Dual::max)
            .unwrap_or(f64::INFINITY.into())
    }

    /// The size reached from `from` (a size, date and age) in `time`. `share` is how common such animals are.
    pub fn grow(
        &mut self,
        animal: &mut Animal<'m, N>,
        from: &[Dual<N>; 3],
        time: Dual<N>,
        share: f64,
    ) -> Result<Dual<N>> {
        let [size, date, age] = *from;
        let mut reached = size;
        let state = State {
            date,
            age,
            elapsed: Dual::ZERO,
            size,
            numbers: Vec::new(),
        };
        self.follow(animal, state, &[time], share, |size, _| reached = size)?;
        Ok(reached)
    }

    /// Gives `report` the size and the numbers at each elapsed time of `until`, which ascends.
    pub fn follow(
        &mut self,
        animal: &mut Animal<'m, N>,
        mut state: State<N>,
        until: &[Dual<N>],
        share: f64,
        mut report: impl FnMut(Dual<N>, &[Dual<N>]),
    ) -> Result<()> {
        self.steps += 1;
        if self.closed_form {
            return self.follow_exactly(animal, state, until, share, report);
        }
        let mut until = until.iter().copied().peekable();
        let Some(end) = until.clone().next_back() else {
            return Ok(());
        };
        let mut numbers = state.numbers.clone();
        let (mut length, mut opened) = (self.opening, false);
        self.events.clear();
        self.step.begin_path(&state, self.guards.list.len());
        for _ in 0..MOST_STEPS {
            self.steps += 1;
            self.bury(state.age + state.elapsed, &mut state.numbers);
            let gone = !numbers.is_empty() && state.total() <= f64::max(1e-11 * self.faint, 1e-280);
            while until
                .next_if(|time| gone || time.value <= state.elapsed.value && time.value == 0.0)
                .is_some()
            {
                report(state.size, &state.numbers);
            }
            if until.peek().is_none() {
                return Ok(());
            }
            if let Some(end) = self
                .end_of_growth(animal, state.size)
                .filter(|_| !self.step.halted)
            {
                (state.size, self.step.halted) = (end, true);
            }
            let shortest = 1e-12 * end.value.max(state.date.value.abs());
            let to_stop = self.next_stop(&state).min(end) - state.elapsed;
            let stops = to_stop.value <= length;
            let tried = if stops {
                to_stop.value.max(shortest)
            } else {
                length
            };
            let matters = share
                * if numbers.is_empty() {
                    1.0
                } else {
                    state.total()
                }
                > NEGLIGIBLE;
            let (reached, growth) = match self.attempt(animal, &state, tried, tried <= shortest) {
                Tried::Shorter(factor) => {
                    length = (tried * factor).max(shortest);
                    continue;
                }
                Tried::Taken {
                    fault: Some(fault), ..
                } if matters => return Err(fault.error()),
                Tried::Taken { event, growth, .. } => {
                    (event.or(stops.then(|| to_stop / tried)), growth)
                }
            };
            let part = reached.unwrap_or(Dual::ONE);
            let now = state.elapsed + part * tried;
            while let Some(time) = until.next_if(|time| time.value <= now.value + shortest) {
                let size = self
                    .step
                    .read(&state, (time - state.elapsed) / tried, &mut numbers);
                self.bury(state.age + time, &mut numbers);
                report(size, &numbers);
            }
            // A nudge puts the size past the guard that ended the step.
            let size = self.step.read(&state, part, &mut numbers);
            state.size = if reached.is_some() {
                size + 1e-13 * (size - state.size).value.signum() * size.value.abs()
            } else {
                size
            };
            state.numbers.copy_from_slice(&numbers);
            state.elapsed = now;
            self.events.extend(reached.map(|_| now));
            if reached.is_none() && !std::mem::replace(&mut opened, true) {
                self.opening = tried * growth;
            }
            length = if reached.is_some() {
                length.max(3.0 * tried)
            } else {
                tried * growth
            };
        }
        let message = format!(
            "the rules could not be followed past age {}",
            number(state.point()[2].value)
        );
        let help = "look for a rule that swings rapidly or grows without bound; if few animals die, set `max_age`";
        Err(Error::new(&codes::TOO_ROUGH, message, help).at(&self.growth.span))
    }

    /// Growth such as √(L − l) ends in finite time, and is undefined just beyond. This is that end, if `size` is at it.
    fn end_of_growth(&self, animal: &mut Animal<'m, N>, size: Dual<N>) -> Option<Dual<N>> {
        let mut growth = |factor: f64| animal.value(self.growth, [size.value * factor; 3]);
        let ends = !self.growth.straight
            && !self.growth.uses_clock()
            && growth(1.0 + 1e-9).is_nan()
            && growth(1.0 - 1e-6) < 0.3 * growth(1.0 - 1e-3);
        ends.then(|| {
            let (residual, partial) =
                animal.with_partials(self.growth, &[(size.value * (1.0 - 1e-6)).into(); 3]);
            Dual::root(size.value, residual, partial(Input::Size))
        })
    }

    /// The elapsed time of the next mark or greatest age.
    fn next_stop(&self, state: &State<N>) -> Dual<N> {
        let [_, date, age] = state.point();
        let slack = 1e-11 * (date.value.abs() + state.date.value.abs() + age.value.abs());
        let after = |marks: &[Dual<N>], now: Dual<N>| {
            marks
                .get(marks.partition_point(|mark| mark.value <= now.value + slack))
                .copied()
        };
        let ages = self
            .max_ages
            .iter()
            .copied()
            .filter(|limit| limit.value > age.value + slack)
            .chain(
                self.marks
                    .as_ref()
                    .and_then(|marks| after(&marks.ages, age)),
            );
        let dates = self
            .marks
            .as_ref()
            .and_then(|marks| after(&marks.dates, date))
            .map(|date| date - state.date);
        ages.map(|age| age - state.age)
            .chain(dates)
            .fold(f64::INFINITY.into(), Dual::min)
    }

    /// Empties the stages whose greatest age has come.
    fn bury(&self, age: Dual<N>, numbers: &mut [Dual<N>]) {
        for (number, limit) in numbers.iter_mut().zip(&self.max_ages) {
            if age.value * (1.0 + 1e-12) >= limit.value {
                *number = Dual::ZERO;
            }
        }
    }
}
