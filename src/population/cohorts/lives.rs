//! The size and survival of one kind of animal at any age, and the ages at which they are not smooth.

use std::collections::HashMap;
use std::rc::Rc;

use crate::diagnostic::Result;
use crate::model::{Animal, At, Rule};
use crate::numeric::{Dual, MAX_NODES, Panel, Pattern, PerNode, extent, lanes, scramble, sort_on};
use crate::population::When;
use crate::population::path::{Event, HAZARD, Integrator, Leg, Path, SIZE};
use crate::population::traits::NEGLIGIBLE;

use super::individual::Individual;
use super::plan::Plan;
use super::schedule::Schedule;
use super::separable::{Separable, SharedPath};

/// Paths are kept for other dates until they hold this many steps in all, which take about 30 MB.
const MOST_KEPT: usize = 10_000;

/// The most by which the tolerance of a rare cohort's path is loosened.
const LOOSEST: f64 = 300.0;

/// Paths go this much further than asked, so that nothing is read at their very end.
const OVERRUN: f64 = 1.0 + 1e-9;

/// Ages no further apart than this share of the oldest are taken to be one.
const TIE: f64 = 1e-10;

/// A pattern that lasts for less than this share of a slab comes of the errors of paths.
const SLIVER: f64 = 1e-6;

/// The cohorts of one kind of animal that are alive at a schedule's dates, from young to old.
pub struct Line<const N: usize> {
    pub who: Individual<N>,
    /// As a schedule's knots, with those of this animal's own.
    pub knots: Vec<Dual<N>>,
    pub pattern: Pattern<N>,
    shared: Option<Rc<SharedPath<N>>>,
}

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
struct Cohort<const N: usize> {
    path: Path<N>,
    states: Vec<(f64, Vec<Dual<N>>)>,
}

pub struct Lives<'a, 'm, const N: usize> {
    plan: &'a Plan<'a, 'm, N>,
    pub integrator: Integrator<'m, N>,
    shared: HashMap<u64, Rc<SharedPath<N>>>,
    kept: usize,
    cohorts: HashMap<u64, Rc<Cohort<N>>>,
    /// If the cohorts are discrete, all the dates at which they are counted.
    dates: Vec<f64>,
    hazards: Vec<Dual<N>>,
    lagged: Vec<Dual<N>>,
    numbers: Vec<PerNode<Dual<N>>>,
}

impl<'a, 'm, const N: usize> Lives<'a, 'm, N> {
    pub fn new(animal: &Animal<N>, plan: &'a Plan<'a, 'm, N>) -> Self {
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
        let mut integrator = Integrator::new(animal, plan.route.resolution);
        integrator.loosen(plan.path_factor());
        Self {
            plan,
            dates,
            integrator,
            shared: HashMap::new(),
            kept: 0,
            cohorts: HashMap::new(),
            hazards: Vec::new(),
            lagged: Vec::new(),
            numbers: Vec::new(),
        }
    }

    /// The line of `who` over `knots`, some of the schedule's. If it is to be `aligned`, the ages at
    /// which it is not smooth are found too.
    pub fn line(
        &mut self,
        animal: &mut Animal<'m, N>,
        who: Individual<N>,
        (schedule, knots): (&Schedule<N>, &[Dual<N>]),
        aligned: bool,
    ) -> Result<Line<N>> {
        let mut line = Line {
            who,
            knots: Vec::new(),
            pattern: Pattern::default(),
            shared: None,
        };
        let mut own = Vec::new();
        if let Some(separable) = &self.plan.separable {
            let shared = line
                .shared
                .insert(self.shared_path(animal, separable, &who)?);
            if aligned {
                line.pattern.clone_from(&shared.path.outset);
                own = kinks(separable, schedule, &shared.path.events);
            }
        } else if aligned {
            own = self.own_kinks(animal, &who, (schedule, knots), &mut line.pattern)?;
        }
        if !aligned && who.switches[0].is_none() {
            line.knots = knots.to_vec();
            return Ok(line);
        }
        let (entry, last) = (who.entry(), knots.last().map_or(0.0, |knot| knot.value));
        // Events before the first knot cut nothing, but say how near they are to doing so.
        own.retain(|(elapsed, _)| elapsed.value < last);
        let fixed = knots
            .iter()
            .zip(1..)
            .map(|(&knot, place)| (knot, scramble(place)));
        let mut all: Vec<_> = fixed.chain([(entry, 0)]).chain(own).collect();
        sort_on(&mut all, |(elapsed, _)| elapsed.value);
        let earlier = line.pattern.margins.len();
        let ages = line.pattern.note_in_order(all, TIE * last);
        if let Some(separable) = &self.plan.separable {
            separable.clock_gaps(
                schedule.dates[0],
                &ages,
                &mut line.pattern.margins[earlier..],
            );
        }
        line.knots = if schedule.discrete {
            knots.to_vec()
        } else {
            ages
        };
        let first = entry
            .value
            .max(knots.first().map_or(0.0, |knot| knot.value))
            - TIE * last;
        line.knots
            .retain(|knot| (first..=last).contains(&knot.value));
        Ok(line)
    }

    /// The times since recruitment at which `who` meets an event, if it recruits `oldest` before `date`.
    pub fn event_times(
        &mut self,
        animal: &mut Animal<'m, N>,
        who: &Individual<N>,
        date: f64,
        oldest: f64,
    ) -> Result<Vec<Dual<N>>> {
        let birth = if self.plan.separable.is_some() {
            0.0
        } else {
            date - oldest
        };
        let events = self.follow(animal, who, birth.into(), oldest)?.events;
        Ok(events.iter().map(|event| event.time).collect())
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
            (0..MAX_NODES).for_each(|k| survivals[k] = lanes::exp(-alive[date][k].value));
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

    fn shared_path(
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
        let end = separable.clock_time(last, span.into()).value;
        let shared = Rc::new(separable.share(self.follow(animal, who, Dual::ZERO, end)?));
        self.kept += shared.path.spline.starts().len();
        if self.kept > MOST_KEPT {
            (self.shared, self.kept) = (HashMap::new(), 0);
        }
        self.shared.insert(key, Rc::clone(&shared));
        Ok(shared)
    }

    /// The cohort that recruited `elapsed` before `date`, by its own path. A discrete one is followed
    /// once for all dates.
    fn cohort(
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
        let [youngest, oldest] = extent(ages.iter().map(|age| age.1.value));
        // Errors in a cohort that holds little count for little. A trial has a share of 0, but its
        // path may be kept for common animals.
        let share = who.share * horizon.share_older_than(youngest);
        let factor = if share > 0.0 {
            share.sqrt().recip()
        } else {
            1.0
        };
        self.integrator
            .loosen(factor.min(LOOSEST) * self.plan.path_factor());
        let mut path = self.follow(animal, who, birth, oldest)?;
        let state = |age| {
            (0..path.state.len())
                .map(|component| path.spline.place(age).value(component))
                .collect()
        };
        let states = ages.iter().map(|&(date, age)| (date, state(age))).collect();
        path.spline.clear();
        self.kept += 1 + ages.len() / 8;
        if self.kept > 5 * MOST_KEPT {
            (self.cohorts, self.kept) = (HashMap::new(), 0);
        }
        let cohort = Rc::new(Cohort { path, states });
        self.cohorts.insert(key, Rc::clone(&cohort));
        Ok(cohort)
    }

    /// The ages at which cohorts with paths of their own change pattern. Discrete ones add theirs to `pattern`.
    fn own_kinks(
        &mut self,
        animal: &mut Animal<'m, N>,
        who: &Individual<N>,
        (schedule, knots): (&Schedule<N>, &[Dual<N>]),
        pattern: &mut Pattern<N>,
    ) -> Result<Vec<(Dual<N>, u64)>> {
        let (date, entry, mut kinks) = (schedule.dates[0], who.entry(), Vec::new());
        if !self.plan.legs.iter().any(Leg::may_kink) {
            return Ok(kinks);
        }
        if schedule.discrete {
            for &elapsed in knots.iter().filter(|elapsed| elapsed.value >= entry.value) {
                pattern.append(
                    &self
                        .cohort(animal, who, date, elapsed)?
                        .path
                        .pattern(elapsed),
                );
            }
            return Ok(kinks);
        }
        for slab in knots.windows(2).filter(|slab| slab[1].value > entry.value) {
            let sliver = SLIVER * (slab[1] - slab[0]).value;
            let slab = Panel::new(slab[0].max(entry), slab[1]);
            let mut of_cohort = |elapsed| {
                Ok(self
                    .cohort(animal, who, date, elapsed)?
                    .path
                    .pattern(elapsed))
            };
            let mut panels = Vec::new();
            if slab.width().value > 10.0 * sliver {
                panels = slab.partition(3, |lo, hi| hi - lo > sliver, &mut of_cohort)?;
            }
            panels.retain(|panel| panel.width().value > sliver);
            let mut ids = Vec::from_iter(
                panels
                    .iter()
                    .filter_map(|panel| Some((panel.lo, panel.id?))),
            );
            ids.dedup_by_key(|(_, id)| *id);
            pattern.note(match ids.first() {
                Some(&(_, id)) => id,
                None => of_cohort(slab.at(0.5))?.id,
            });
            kinks.extend(ids.into_iter().skip(1));
        }
        Ok(kinks)
    }

    /// The path of `who` from recruitment at `birth`, through its switches, until the elapsed time `end`.
    fn follow(
        &mut self,
        animal: &mut Animal<'m, N>,
        who: &Individual<N>,
        birth: Dual<N>,
        end: f64,
    ) -> Result<Path<N>> {
        let (plan, recruits) = (self.plan, self.plan.route.recruits);
        let (first, stages) = (
            plan.legs[0].first_number(),
            plan.legs.iter().map(|leg| leg.stages.len()).max(),
        );
        let mut path = Path::new(
            [recruits.size, birth, recruits.age],
            first + stages.unwrap_or(0),
        );
        let mut place = 0;
        path.state[first] = Dual::ONE;
        if let Some((leg, size)) = who.start {
            (place, path.state[SIZE]) = (leg, size.into());
            path.state[first..][..plan.legs[leg].stages.len()].fill(Dual::ONE);
        }
        animal.set_traits(&who.traits);
        for &time in who.switches.iter().flatten() {
            self.integrator.follow(
                animal,
                &plan.legs[place],
                &plan.stops,
                &mut path,
                time,
                who.share,
            )?;
            self.switch(animal, place, &mut path, who.share)?;
            place += 1;
        }
        // Where none switched, there is nothing more to follow.
        let is_empty = path.state[first..]
            .iter()
            .all(|&number| number == Dual::ZERO);
        let end = if is_empty {
            path.elapsed
        } else {
            Dual::constant(end * OVERRUN)
        };
        self.integrator.follow(
            animal,
            &plan.legs[place],
            &plan.stops,
            &mut path,
            end,
            who.share,
        )?;
        let dates = plan.jumps.dates.iter().map(|&date| date - birth);
        let times = dates.chain(plan.jumps.ages.iter().map(|&age| age - recruits.age));
        let met = times
            .zip(Event::<N>::SWITCH + 1..)
            .map(|(time, id)| Event::new(time, id));
        path.events
            .extend(met.filter(|event| 0.0 < event.time.value && event.time.value < end.value));
        sort_on(&mut path.events, |event| event.time.value);
        Ok(path)
    }

    /// Turns the numbers in leg `from` into those that enter the next, per unit of time.
    fn switch(
        &self,
        animal: &mut Animal<'m, N>,
        from: usize,
        path: &mut Path<N>,
        share: f64,
    ) -> Result<()> {
        let (leg, next) = (&self.plan.legs[from], &self.plan.legs[from + 1]);
        let (point, survival, first) = (
            path.point(),
            (-path.state[HAZARD].value).exp(),
            leg.first_number(),
        );
        let before = path.state.split_off(first);
        path.state.resize(first + before.len(), Dual::ZERO);
        for (own, number) in leg.stages.iter().zip(before) {
            for exit in &own.stage.exits {
                let Some(to) = next.stages.iter().position(|stage| stage.index == exit.to) else {
                    continue;
                };
                let mut rate = [Dual::ZERO];
                match animal.rate(&exit.law, At::point(&point), &mut rate) {
                    Some(fault) if share * survival * number.value > NEGLIGIBLE => {
                        return Err(fault.error());
                    }
                    _ => path.state[first + to] += number * rate[0],
                }
            }
        }
        path.events
            .push(Event::new(path.elapsed, Event::<N>::SWITCH));
        Ok(())
    }
}

/// The ages of the cohorts that meet one of a shared path's `events` just at a date of sampling, or
/// just as a dated factor jumps.
fn kinks<const N: usize>(
    separable: &Separable<N>,
    schedule: &Schedule<N>,
    events: &[Event<N>],
) -> Vec<(Dual<N>, u64)> {
    let (date, mut kinks) = (schedule.dates[0], Vec::new());
    for event in events {
        kinks.push((separable.elapsed(date, event.time), event.id));
        if event
            .guard
            .is_some_and(|guard| separable.guards.contains(&guard))
        {
            for (&lag, place) in schedule.calendar.lags.iter().zip(1..) {
                let clock_time = event.time + separable.clock_time(date, lag);
                kinks.push((
                    separable.elapsed(date, clock_time),
                    scramble(event.id ^ place),
                ));
            }
        }
    }
    kinks
}
