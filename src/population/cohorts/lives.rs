//! The size and survival of one kind of animal at any age, and the paths that are kept to tell them.

use std::collections::HashMap;
use std::rc::Rc;

use crate::diagnostic::Result;
use crate::model::{Animal, Rule};
use crate::numeric::{Dual, MAX_NODES, PerNode, extent, lanes};
use crate::population::When;
use crate::population::path::{HAZARD, Path, SIZE};

use super::hazards::SharedPath;
use super::individual::Individual;
use super::life::{Follower, OVERRUN};
use super::line::Line;
use super::plan::Plan;
use super::schedule::Schedule;
use super::separable::Separable;

/// Paths are kept for other dates until they hold this many steps in all, which take about 30 MB.
const MOST_KEPT: usize = 10_000;

/// Cohorts are kept without their steps, so this many take no more.
const MOST_COHORTS: usize = 50_000;

/// Some times since recruitment, with what follows from those alone.
#[derive(Default)]
pub struct Ages<const N: usize> {
    pub elapsed: Vec<Dual<N>>,
    clock_times: Vec<Dual<N>>,
    exposures: PerNode<Vec<Dual<N>>>,
}

impl<const N: usize> Ages<N> {
    #[inline(always)]
    pub fn set(&mut self, plan: &Plan<N>, schedule: &Schedule<N>, elapsed: &[Dual<N>]) {
        elapsed.clone_into(&mut self.elapsed);
        let Some(separable) = &plan.separable else {
            return;
        };
        self.clock_times.clear();
        for (&elapsed, exposures) in elapsed.iter().zip(&mut self.exposures) {
            self.clock_times
                .push(separable.clock_time(schedule.dates[0], elapsed));
            separable.exposures(&schedule.calendar, elapsed, exposures);
        }
    }
}

/// A cohort with a path of its own: its events, and its state at each date at which it is counted.
pub struct Cohort<const N: usize> {
    pub path: Path<N>,
    states: Vec<(f64, Vec<Dual<N>>)>,
}

pub struct Lives<'a, 'm, const N: usize> {
    pub plan: &'a Plan<'a, 'm, N>,
    pub follower: Follower<'a, 'm, N>,
    shared: HashMap<u64, Rc<SharedPath<N>>>,
    kept: usize,
    cohorts: HashMap<u64, Rc<Cohort<N>>>,
    /// Each cohort as far as its survival was last carried, from where a later date can go on.
    carried: HashMap<u64, Path<N>>,
    /// If the cohorts are discrete, all the dates at which they are counted.
    dates: Vec<f64>,
    hazards: Vec<Dual<N>>,
    lagged: Vec<Dual<N>>,
    numbers: Vec<PerNode<Dual<N>>>,
}

impl<'a, 'm, const N: usize> Lives<'a, 'm, N> {
    /// `path_factor` is as [`Plan::path_factor`] gives it.
    pub fn new(animal: &Animal<N>, plan: &'a Plan<'a, 'm, N>, path_factor: f64) -> Self {
        let dates = match *plan.route.when {
            When::Dates(dates)
                if plan
                    .route
                    .stage(plan.route.recruits.stage)
                    .declares(Rule::PulseTime) =>
            {
                dates.to_vec()
            }
            When::Ages { ages, born } => ages.iter().map(|age| born.unwrap_or(0.0) + age).collect(),
            _ => Vec::new(),
        };
        Self {
            plan,
            dates,
            follower: Follower::new(animal, plan, path_factor),
            carried: HashMap::new(),
            shared: HashMap::new(),
            kept: 0,
            cohorts: HashMap::new(),
            hazards: Vec::new(),
            lagged: Vec::new(),
            numbers: Vec::new(),
        }
    }

    /// Writes the size at each of `ages`, and for each stage and date the share that is alive.
    #[inline(always)]
    pub fn states(
        &mut self,
        animal: &mut Animal<'m, N>,
        (line, schedule): (&Line<N>, &Schedule<N>),
        ages: &Ages<N>,
        sizes: &mut PerNode<Dual<N>>,
        alive: &mut [PerNode<Dual<N>>],
    ) -> Result<()> {
        let (first, dates) = (self.plan.legs[0].first_number(), &schedule.dates);
        let (Some(separable), Some(shared)) = (&self.plan.separable, &line.shared) else {
            return self.own_states(animal, (line, schedule), ages, sizes, alive);
        };
        if separable.is_carried() {
            return self.carried_states(animal, (&line.who, shared), (dates, ages), sizes, alive);
        }
        let mut numbers = std::mem::take(&mut self.numbers);
        numbers.resize(alive.len() / dates.len(), [Dual::ZERO; _]);
        for (k, (&elapsed, &clock_time)) in ages.elapsed.iter().zip(&ages.clock_times).enumerate() {
            let place = shared.path.spline.place(clock_time);
            sizes[k] = place.value(SIZE);
            numbers
                .iter_mut()
                .enumerate()
                .for_each(|(stage, numbers)| numbers[k] = place.value(first + stage));
            self.hazards.clear();
            self.hazards.resize(dates.len(), place.value(HAZARD));
            separable.add_hazards(
                shared,
                &schedule.calendar,
                (elapsed, clock_time, &ages.exposures[k]),
                &mut self.lagged,
                &mut self.hazards,
            );
            alive
                .iter_mut()
                .zip(&self.hazards)
                .for_each(|(alive, &hazard)| alive[k] = hazard);
        }
        for date in 0..dates.len() {
            let mut survivals = [0.0; MAX_NODES];
            (0..MAX_NODES).for_each(|k| survivals[k] = survival(alive[date][k].value));
            // The first stage's room holds the hazards, so it is written last.
            for (stage, numbers) in numbers.iter().enumerate().rev() {
                for k in 0..ages.elapsed.len() {
                    alive[stage * dates.len() + date][k] =
                        numbers[k] * alive[date][k].chain(survivals[k], -survivals[k]);
                }
            }
        }
        self.numbers = numbers;
        Ok(())
    }

    #[inline(never)]
    fn own_states(
        &mut self,
        animal: &mut Animal<'m, N>,
        (line, schedule): (&Line<N>, &Schedule<N>),
        ages: &Ages<N>,
        sizes: &mut PerNode<Dual<N>>,
        alive: &mut [PerNode<Dual<N>>],
    ) -> Result<()> {
        for (k, &elapsed) in ages.elapsed.iter().enumerate() {
            let cohort = self.cohort(animal, &line.who, schedule.dates[0], elapsed)?;
            let own = cohort
                .states
                .iter()
                .position(|state| state.0 == schedule.dates[0]);
            let state = &cohort.states[own.unwrap_or(0)].1;
            let (survival, numbers) = (
                (-state[HAZARD]).exp(),
                &state[self.plan.legs[0].first_number()..],
            );
            sizes[k] = state[SIZE];
            alive
                .iter_mut()
                .zip(numbers)
                .for_each(|(alive, &number)| alive[k] = number * survival);
        }
        Ok(())
    }

    #[inline(never)]
    fn carried_states(
        &mut self,
        animal: &mut Animal<'m, N>,
        (who, shared): (&Individual<N>, &SharedPath<N>),
        (dates, ages): (&[f64], &Ages<N>),
        sizes: &mut PerNode<Dual<N>>,
        alive: &mut [PerNode<Dual<N>>],
    ) -> Result<()> {
        let first = self.plan.legs[0].first_number();
        for (k, (&elapsed, &clock_time)) in ages.elapsed.iter().zip(&ages.clock_times).enumerate() {
            sizes[k] = shared.path.spline.place(clock_time).value(SIZE);
            for (nth, &date) in dates.iter().enumerate() {
                let birth = -elapsed + date;
                let key = who.key(birth);
                let earlier =
                    (self.carried.remove(&key)).filter(|path| path.elapsed.value <= elapsed.value);
                let life = (who, birth, elapsed);
                let path = self.follower.carry(animal, life, &shared.path, earlier)?;
                let survival = (-path.state[HAZARD]).exp();
                let stages = alive[nth..].iter_mut().step_by(dates.len());
                (stages.zip(&path.state[first..]))
                    .for_each(|(alive, &number)| alive[k] = number * survival);
                if self.carried.len() > MOST_COHORTS {
                    self.carried.clear();
                }
                if self.plan.route.when.count() > 1 {
                    self.carried.insert(key, path);
                }
            }
        }
        Ok(())
    }

    pub fn shared_path(
        &mut self,
        animal: &mut Animal<'m, N>,
        separable: &Separable<N>,
        who: &Individual<N>,
    ) -> Result<Rc<SharedPath<N>>> {
        let key = who.key(Dual::ZERO);
        if let Some(known) = self.shared.get(&key) {
            return Ok(Rc::clone(known));
        }
        let (horizon, [first, last]) = (
            self.plan.horizon.elapsed.value,
            self.plan.route.when.date_range(),
        );
        let span = if separable.clock.is_some() {
            horizon + last - first
        } else {
            horizon
        };
        let end = separable.clock_time(last, span.into()).value.into();
        let shared = Rc::new(separable.share(self.follower.follow(animal, who, None, end)?));
        self.kept += shared.path.spline.starts().len();
        if self.kept > MOST_KEPT {
            (self.shared, self.kept) = (HashMap::new(), 0);
        }
        self.shared.insert(key, Rc::clone(&shared));
        Ok(shared)
    }

    /// The cohort that recruited `elapsed` before `date`, by its own path. A discrete one is followed
    /// once for all dates.
    pub fn cohort(
        &mut self,
        animal: &mut Animal<'m, N>,
        who: &Individual<N>,
        date: f64,
        elapsed: Dual<N>,
    ) -> Result<Rc<Cohort<N>>> {
        let (birth, horizon) = (-elapsed + date, &self.plan.horizon);
        let key = who.key(birth);
        if let Some(known) = self
            .cohorts
            .get(&key)
            .filter(|known| known.states.iter().any(|state| state.0 == date))
        {
            return Ok(Rc::clone(known));
        }
        let counted = |other: &f64| {
            *other != date
                && (0.0..horizon.elapsed.value * OVERRUN).contains(&(other - birth.value))
        };
        let others = self
            .dates
            .iter()
            .copied()
            .filter(counted)
            .map(|other| (other, -birth + other));
        let ages: Vec<_> = others.chain([(date, elapsed)]).collect();
        let youngest = extent(ages.iter().map(|age| age.1.value))[0];
        let oldest = ages.iter().map(|age| age.1).fold(elapsed, Dual::max);
        self.follower.loosen(who, youngest);
        let mut path = self.follower.follow(animal, who, Some(birth), oldest)?;
        let state = |age| {
            (0..path.state.len())
                .map(|component| path.spline.place(age).value(component))
                .collect()
        };
        let states = ages.iter().map(|&(date, age)| (date, state(age))).collect();
        path.spline.clear();
        self.kept += 1 + ages.len() / 8;
        if self.kept > MOST_COHORTS {
            (self.cohorts, self.kept) = (HashMap::new(), 0);
        }
        let cohort = Rc::new(Cohort { path, states });
        self.cohorts.insert(key, Rc::clone(&cohort));
        Ok(cohort)
    }
}

/// That past a hazard. It must reach 0, or the dead would pass for a few animals that never die.
#[inline(always)]
fn survival(hazard: f64) -> f64 {
    const FATAL: f64 = 670.0;
    lanes::exp(-hazard) * f64::from(hazard < FATAL)
}
