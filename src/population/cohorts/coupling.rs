//! Which jumps along a life act together with which jumps of the date.
//!
//! If a rate jumps both at a size and at a date, survival has a kink for the cohort that reached that
//! size on that date. Such a kink is an echo of the event. Rates that only add to each other have none.

use crate::diagnostic::Result;
use crate::graph::Input;
use crate::model::{Animal, Law};
use crate::numeric::Dual;
use crate::population::narrow::guards_of;
use crate::population::path::{Event, Leg};
use crate::population::timeline::{OUTLINE, Span, Timeline};

use super::split::{SharedGrowth, dated_factors};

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
            let watched = growth.watched(laws).unwrap_or_default();
            let mut coupling = Self::new(animal, &watched, Vec::new());
            coupling.switches = place == 0;
            for &law in laws.iter().filter(|law| law.uses(Input::Time)) {
                for factor in dated_factors(law) {
                    // A timeline leaves out the steps that change nothing.
                    coupling.dates.extend(match factor.is_of_date_alone() {
                        true => Timeline::new(animal, factor, dates, OUTLINE)?.breakpoints,
                        false => dates.breakpoints(animal, &[factor])?,
                    });
                }
            }
            if growth.clock.is_some() && !coupling.dates.is_empty() {
                let jumps =
                    ages.breakpoints(animal, &Vec::from_iter(laws.iter().map(|law| &***law)))?;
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
