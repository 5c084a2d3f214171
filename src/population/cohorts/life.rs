//! One life: a path from recruitment, through each switch of growth rule.

use crate::diagnostic::Result;
use crate::graph::steady_birth;
use crate::model::{Animal, At};
use crate::numeric::{Dual, sort_on};
use crate::population::losses::Losses;
use crate::population::path::{Event, HAZARD, Integrator, Path, SIZE};

use super::individual::Individual;
use super::plan::Plan;

/// The most by which the tolerance of a rare cohort's path is loosened.
const LOOSEST: f64 = 300.0;

/// Paths go this much further than asked, so that nothing is read at their very end.
pub const OVERRUN: f64 = 1.0 + 1e-9;

pub struct Follower<'a, 'm, const N: usize> {
    plan: &'a Plan<'a, 'm, N>,
    pub integrator: Integrator<'m, N>,
    /// The factor on the tolerance of a common cohort's path.
    pub path_factor: f64,
}

impl<'a, 'm, const N: usize> Follower<'a, 'm, N> {
    pub fn new(animal: &Animal<N>, plan: &'a Plan<'a, 'm, N>, path_factor: f64) -> Self {
        let mut integrator = Integrator::new(animal, plan.route.resolution);
        integrator.loosen(path_factor);
        integrator.switching.most = plan.most_switching;
        Self {
            plan,
            integrator,
            path_factor,
        }
    }

    /// Suits the tolerance to a cohort of `who` that is counted after `elapsed`: if it holds little, its
    /// errors count for little. A trial has a share of 0, but its path may be kept for common animals.
    pub fn loosen(&mut self, who: &Individual<N>, elapsed: f64) {
        let factor = match self.plan.horizon.share_older_than(elapsed, who.share) {
            0.0 => 1.0,
            share => share.sqrt().recip().min(LOOSEST),
        };
        self.integrator.loosen(factor * self.path_factor);
    }

    /// The path of `who` until the elapsed time `end`. With no date of `birth`, it is the one that cohorts share.
    /// The margins at its end place cuts, so `end` must move as the age of a pulse does.
    pub fn follow(
        &mut self,
        animal: &mut Animal<'m, N>,
        who: &Individual<N>,
        birth: Option<Dual<N>>,
        end: Dual<N>,
    ) -> Result<Path<N>> {
        let (plan, mut place) = (self.plan, who.first_leg());
        let carried = plan.separable.as_ref().filter(|known| known.is_carried());
        let legs = carried.map_or(&plan.legs, |known| &known.alone);
        if birth.is_none() {
            self.integrator.loosen(self.path_factor);
        }
        let mut path = self.start(who, birth.unwrap_or(Dual::ZERO), carried.is_none());
        animal.set_traits(&who.traits);
        for &time in who.switches.iter().flatten() {
            let leg = &legs[place];
            (self.integrator).follow(animal, leg, &plan.stops, &mut path, time, who.mass())?;
            if carried.is_none() {
                self.switch(animal, place, &mut path, who.mass())?;
            }
            (path.events).push(Event::new(path.elapsed, Event::<N>::SWITCH));
            place += 1;
        }
        let leg = &legs[place];
        let end = match leg.is_empty(&path) {
            true => path.elapsed,
            false => end * OVERRUN,
        };
        (self.integrator).follow(animal, leg, &plan.stops, &mut path, end, who.mass())?;
        let dates = (plan.jumps.dates.iter()).filter_map(|&date| Some(date - birth?));
        let ages = (plan.jumps.ages.iter()).map(|&age| age - plan.route.recruits.age);
        let jumps = dates.chain(ages).zip(Event::<N>::SWITCH + 1..);
        let met = jumps.filter(|(time, _)| 0.0 < time.value && time.value < end.value);
        (path.events).extend(met.map(|(time, id)| Event::new(time, id)));
        sort_on(&mut path.events, |event| event.time.value);
        Ok(path)
    }

    /// The survival of one cohort after `elapsed`, along the `shared` path. It goes on from any `earlier` result.
    pub fn carry(
        &mut self,
        animal: &mut Animal<'m, N>,
        (who, birth, elapsed): (&Individual<N>, Dual<N>, Dual<N>),
        shared: &Path<N>,
        earlier: Option<Path<N>>,
    ) -> Result<Path<N>> {
        self.loosen(who, elapsed.value);
        animal.set_traits(&who.traits);
        let (switches, mut place) = (who.switches.iter().flatten(), who.first_leg());
        let is_new = earlier.is_none();
        let mut path = earlier.unwrap_or_else(|| self.start(who, birth, true));
        path.spline.clear();
        for &time in switches {
            if is_new {
                self.along(
                    animal,
                    (shared, birth),
                    place,
                    &mut path,
                    (time, who.mass()),
                )?;
                self.switch(animal, place, &mut path, who.mass())?;
            }
            place += 1;
        }
        let end = (elapsed, who.mass());
        self.along(animal, (shared, birth), place, &mut path, end)?;
        Ok(path)
    }

    /// Carries `path` to `end` in the leg at `place`, by one step of the `shared` path at a time.
    fn along(
        &mut self,
        animal: &mut Animal<'m, N>,
        (shared, birth): (&Path<N>, Dual<N>),
        place: usize,
        path: &mut Path<N>,
        (end, share): (Dual<N>, f64),
    ) -> Result<()> {
        let (plan, leg) = (self.plan, &self.plan.legs[place]);
        let clock = plan.separable.as_ref().and_then(|own| own.clock.as_ref());
        let origin = clock.map_or(Dual::ZERO, |clock| clock.total(birth));
        let time = |elapsed| clock.map_or(elapsed, |clock| clock.total(birth + elapsed) - origin);
        let elapsed_at = |time: Dual<N>| {
            let Some(clock) = clock else { return time };
            let elapsed = clock.integral.reaches(0, origin + time) - birth;
            // Beside a halt such a date moves without bound, so it is let move only where that matters.
            let is_event = shared.events.iter().any(|event| event.time == time);
            if is_event {
                elapsed
            } else {
                elapsed.value.into()
            }
        };
        let spline = &shared.spline;
        for piece in spline.piece_at(time(path.elapsed).value).. {
            let next = spline.starts().get(piece + 1).map(|&time| elapsed_at(time));
            let next = next.filter(|next| next.value < end.value);
            let size = |elapsed| spline.place_in(piece, time(elapsed)).value(SIZE);
            let stop = (next.unwrap_or(end), share);
            (self.integrator).carry(animal, (leg, &plan.stops), path, stop, size)?;
            if next.is_none() || leg.is_empty(path) {
                break;
            }
        }
        Ok(())
    }

    /// The date of recruitment from which the path of a cohort that recruited at `date` starts.
    pub fn rounded(&self, date: f64) -> f64 {
        let age = self.plan.route.recruits.age.value;
        steady_birth(date - age) + age
    }

    /// The path of `who` as it recruits. Unless it is `counted`, it has no component but size.
    fn start(&self, who: &Individual<N>, birth: Dual<N>, counted: bool) -> Path<N> {
        let (legs, recruits) = (&self.plan.legs, self.plan.route.recruits);
        let size = who.start.map_or(recruits.size, |(_, size)| size.into());
        let start = [
            size,
            birth.chain(self.rounded(birth.value), 1.0),
            recruits.age,
        ];
        if !counted {
            return Path::new(start, 1);
        }
        let (first, most) = (
            legs[0].first_number(),
            legs.iter().map(|leg| leg.stages.len()).max(),
        );
        let mut path = Path::new(start, first + most.unwrap_or(0));
        let entered = who.start.map_or(1, |(leg, _)| legs[leg].stages.len());
        path.state[first..][..entered].fill(Dual::ONE);
        path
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
        let (point, first) = (path.point(), leg.first_number());
        let survival = (-path.state[HAZARD].value).exp();
        let before = path.state.split_off(first);
        path.state.resize(first + before.len(), Dual::ZERO);
        let mut losses = Losses::default();
        for (own, number) in leg.stages.iter().zip(before) {
            let fault = losses.read_with(animal, &[], own.stage, At::point(&point));
            let alive = share * survival * number.value;
            if let Some(fault) = fault.filter(|_| animal.leniency.refuses(alive)) {
                return Err(fault.error());
            }
            losses.hold_switches(own.stage, self.plan.most_switching);
            for (exit, rates) in own.stage.exits.iter().zip(&losses.exits) {
                if let Some(to) = next.stages.iter().position(|stage| stage.index == exit.to) {
                    path.state[first + to] += number * rates[0];
                }
            }
        }
        Ok(())
    }
}
