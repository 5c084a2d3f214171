//! Which jumps along a life act together with which jumps of the date.
//!
//! If a rate jumps both at a size and at a date, survival has a kink for the cohort that reached that
//! size on that date. Such a kink is an echo of the event. Rates that only add to each other have none.
//! The event itself leaves no kink at a date when its term is 0, as that of a former legal size is.

use crate::diagnostic::Result;
use crate::graph::Input;
use crate::model::{Animal, Law, Rule, Term};
use crate::numeric::Dual;
use crate::population::narrow::guards_of;
use crate::population::path::{Event, Leg};
use crate::population::recruits::SAME_PHASE;
use crate::population::timeline::{OUTLINE, Span, Timeline};

use super::routes::Route;
use super::split::{SharedGrowth, factors_in};

#[derive(Default)]
pub struct Coupling<const N: usize> {
    guards: Vec<u64>,
    /// Whether a switch of growth rule is among the events.
    switches: bool,
    /// Times since recruitment that count as events too, since a growth clock does not tell them.
    pub ages: Vec<Dual<N>>,
    /// The jumps of the date, besides those of any growth clock.
    pub dates: Vec<Dual<N>>,
}

impl<const N: usize> Coupling<N> {
    /// Of the guards and narrow curves of `laws` with `dates`.
    pub fn new(animal: &Animal<N>, laws: &[&Law], dates: Vec<Dual<N>>) -> Self {
        let guards = guards_of(animal, laws.iter().map(|law| &***law));
        Self {
            guards: guards.list.iter().map(|guard| guard.id).collect(),
            dates,
            ..Self::default()
        }
    }

    /// Those of the losses of `legs`, for recruits of the age `youngest`.
    pub fn of_losses<'m>(
        animal: &mut Animal<'m, N>,
        (growth, legs): (SharedGrowth<'m>, &[Leg<'m, N>]),
        [dates, ages]: [Span; 2],
        youngest: Dual<N>,
    ) -> Result<Vec<Self>> {
        let mut laws = Vec::from_iter(legs.iter().flat_map(Leg::integrated));
        laws.sort_by_key(|law| law.node);
        laws.dedup_by_key(|law| law.node);
        // A death that all stages share is a factor of survival by itself. The other rates mix.
        let (shared, mixed): (Vec<_>, Vec<_>) = laws.into_iter().partition(|law| {
            let mut stages = legs.iter().flat_map(|leg| &leg.stages);
            stages.all(|stage| {
                let mut exits = stage.stage.exits.iter();
                stage.deaths.iter().any(|own| own.node == law.node)
                    && exits.all(|exit| exit.law.node != law.node)
            })
        });
        let mut couplings = Vec::new();
        for (place, laws) in [&mixed[..]].into_iter().chain(shared.chunks(1)).enumerate() {
            let watched = growth.watched(animal, laws).unwrap_or_default();
            let mut coupling = Self::new(animal, &watched, Vec::new());
            coupling.switches = place == 0;
            for &law in laws.iter().filter(|law| law.uses(Input::Time)) {
                for factor in factors_in(Input::Time, law) {
                    // A timeline leaves out the steps that change nothing.
                    coupling.dates.extend(match factor.is_of_date_alone() {
                        true => Timeline::new(animal, factor, dates, OUTLINE)?.breakpoints,
                        false => dates.breakpoints(animal, &[factor])?,
                    });
                }
            }
            if growth.clock.is_some() && !coupling.dates.is_empty() {
                let watched = Vec::from_iter(watched.iter().map(|law| &***law));
                let jumps = ages.breakpoints(animal, &watched)?;
                coupling
                    .ages
                    .extend(jumps.into_iter().map(|age| age - youngest));
            }
            couplings.push(coupling);
        }
        Ok(couplings)
    }

    pub fn has(&self, event: &Event<N>) -> bool {
        match event.guard {
            Some(guard) => self.guards.contains(&guard),
            None => self.switches && event.id == Event::<N>::SWITCH,
        }
    }
}

/// For each date, the guards that lie only in terms of the rules that are 0 then.
pub fn idle_guards<const N: usize>(
    animal: &mut Animal<N>,
    route: &Route<N>,
    dates: &[f64],
) -> Result<Vec<Vec<u64>>> {
    let (mut laws, mut steady) = (route.weights.clone(), Vec::new());
    for stage in route.legs.iter().flatten().map(|&stage| route.stage(stage)) {
        steady.push(stage.need(Rule::Growth)?);
        laws.extend(stage.deaths()?);
        laws.extend(stage.exits.iter().map(|exit| &exit.law));
    }
    let mut terms = Vec::new();
    for law in laws {
        match law.uses(Input::Time).then(|| law.terms()).flatten() {
            Some(own) => terms.extend(own),
            None => steady.push(law),
        }
    }
    let at_date = |&date: &f64| {
        // Survival depends on the moment before.
        let moments = [date, date - SAME_PHASE * (1.0 + date.abs())];
        let is_idle = |term: &&Term| {
            let factor = |moment: f64| animal.at_point(&term.dated, &[moment.into(); 3]);
            moments.map(factor) == [Dual::ZERO; 2]
        };
        let (idle, active): (Vec<_>, Vec<_>) = terms.iter().copied().partition(is_idle);
        if idle.is_empty() {
            return Vec::new();
        }
        let ids = |terms: Vec<&Term>, others: &[&Law]| {
            let laws = terms
                .iter()
                .map(|term| &term.undated)
                .chain(others.iter().copied());
            Coupling::new(animal, &Vec::from_iter(laws), Vec::new()).guards
        };
        let (mut idle, active) = (ids(idle, &[]), ids(active, &steady));
        idle.retain(|guard| !active.contains(guard));
        idle
    };
    Ok(dates.iter().map(at_date).collect())
}
