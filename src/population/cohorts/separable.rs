//! Rates that separate into a factor of the date and a factor of the animal.
//!
//! If growth is c′(t)·g(l), every cohort follows one path l(v), by the growth clock v = c(t) − c(b)
//! since its recruitment at b. Deaths of the form Σ f(t)·s(l, age) are read off that path, as
//! [`hazards`](super::hazards). Any other losses are integrated for each cohort, along its sizes.

use crate::diagnostic::Result;
use crate::model::{Animal, Law, Rule, Term};
use crate::numeric::Dual;
use crate::population::path::{Integrand, Leg};
use crate::population::timeline::{Span, Timeline};

use super::coupling::Coupling;
use super::hazards::Hazard;
use super::routes::Route;
use super::split::{Deaths, SharedGrowth};

pub struct Separable<'m, const N: usize> {
    pub growth: SharedGrowth<'m>,
    /// If survival is carried along the shared path, that path's legs, which have growth alone.
    pub alone: Vec<Leg<'m, N>>,
    /// The integral of growth's dated factor, if it has one.
    pub clock: Option<Timeline<N>>,
    /// One for each of the path's integrands.
    pub hazards: Vec<Hazard<N>>,
    /// By a growth clock, the terms of death that depend on age alone, each with its integral.
    pub aged: Vec<(&'m Law, Timeline<N>)>,
    /// The age of recruits.
    pub youngest: Dual<N>,
    pub couplings: Vec<Coupling<N>>,
}

impl<'m, const N: usize> Separable<'m, N> {
    /// `None` unless it is proved that one path can serve all cohorts. Any deaths that can be read off
    /// that path are moved out of `legs`.
    pub fn new(
        animal: &mut Animal<'m, N>,
        route: &Route<'_, 'm, N>,
        legs: &mut [Leg<'m, N>],
        [dates, ages]: [Span; 2],
    ) -> Result<Option<Self>> {
        let Some(growth) = SharedGrowth::of(animal, legs, &route.weights) else {
            return Ok(None);
        };
        let mut separable = Self {
            growth,
            alone: Vec::new(),
            clock: None,
            hazards: Vec::new(),
            aged: Vec::new(),
            youngest: route.recruits.age,
            couplings: Vec::new(),
        };
        let tolerance = route.resolution.tolerance();
        if let Some(Term { dated, .. }) = growth.clock {
            let clock = Timeline::new(animal, dated.forward(), dates, tolerance)?;
            // Where both factors are negative, growth is positive though its clock stands still.
            if !(clock.is_summable(dates.hi)
                && animal.value(dated, route.growing.map(|x| x.value)) > 0.0)
            {
                return Ok(None);
            }
            separable.clock = Some(clock);
        }
        if let Some(deaths) = growth.deaths(legs)
            && separable.tabulate(animal, legs, deaths, [dates, ages], tolerance)?
        {
            return Ok(Some(separable));
        }
        if !growth.can_carry(animal, legs) {
            return Ok(None);
        }
        for leg in &*legs {
            let written = leg.stages[0].stage.need(Rule::Growth)?;
            let law = growth.clock.map_or(written, |term| &term.undated);
            (separable.alone).push(Leg::growth_alone(animal, law, false));
        }
        separable.couplings =
            Coupling::of_losses(animal, (growth, legs), [dates, ages], route.recruits.age)?;
        Ok(Some(separable))
    }

    /// Makes a table of each factor in `deaths`. Returns false, with nothing changed, if one is not a rate.
    fn tabulate(
        &mut self,
        animal: &mut Animal<'m, N>,
        legs: &mut [Leg<'m, N>],
        deaths: Deaths<'m>,
        [dates, ages]: [Span; 2],
        tolerance: f64,
    ) -> Result<bool> {
        let dated = deaths.dated.iter().map(|term| (&term.dated, dates));
        let factors = dated.chain(deaths.aged.iter().map(|&law| (law, ages)));
        let tables = factors.map(|(law, span)| Timeline::new(animal, law, span, tolerance));
        let mut tables = tables.collect::<Result<Vec<_>>>()?;
        // An integral over age starts with the young, so what comes later cannot spoil it.
        let aged = tables.split_off(deaths.dated.len());
        if !(tables.iter().all(|table| table.is_summable(dates.hi))
            && aged.iter().all(|table| table.is_rate))
        {
            return Ok(false);
        }
        self.aged = deaths.aged.into_iter().zip(aged).collect();
        let (norm, mut integrands) = (animal.error_norm(), Vec::new());
        let terms = deaths.dated.into_iter().zip(tables);
        for (Term { undated: law, .. }, factor) in
            terms.filter(|(_, own)| own.support[0].is_finite())
        {
            (self.couplings).push(Coupling::new(animal, &[law], factor.breakpoints.clone()));
            integrands.push(Integrand {
                law,
                multiplier: norm.reach(factor.peak),
            });
            self.hazards
                .push(Hazard::new(factor, law, self.clock.as_ref(), dates));
        }
        let stages = legs.iter_mut().flat_map(|leg| &mut leg.stages);
        (stages.zip(deaths.undated)).for_each(|(stage, deaths)| stage.deaths = deaths);
        for leg in legs {
            leg.integrands.clone_from(&integrands);
            leg.growth = self.growth.clock.map_or(leg.growth, |term| &term.undated);
        }
        Ok(true)
    }

    /// Whether each cohort's survival is integrated along the shared path, and not read off it.
    pub fn is_carried(&self) -> bool {
        !self.alone.is_empty()
    }

    pub fn timelines(&self) -> impl Iterator<Item = &Timeline<N>> {
        self.hazards
            .iter()
            .map(|hazard| &hazard.factor)
            .chain(&self.clock)
    }

    /// The growth clock between two dates, `elapsed` apart.
    #[inline(always)]
    pub fn clock_time(&self, date: f64, elapsed: Dual<N>) -> Dual<N> {
        let since = |clock: &Timeline<N>| clock.total(date.into()) - clock.total(-elapsed + date);
        self.clock
            .as_ref()
            .map_or(elapsed, |clock| since(clock).max(Dual::ZERO))
    }

    /// The inverse of [`Self::clock_time`].
    pub fn elapsed(&self, date: f64, clock_time: Dual<N>) -> Dual<N> {
        let back = |clock: &Timeline<N>| {
            -clock
                .integral
                .reaches(0, clock.total(date.into()) - clock_time)
                + date
        };
        self.clock.as_ref().map_or(clock_time, back)
    }

    /// Puts the `gaps` between `ages` on the growth clock, if there is one. While growth halts, a kink
    /// leaps over ages without nearing them, but on that clock it nears them evenly.
    pub fn clock_gaps(&self, date: f64, ages: &[Dual<N>], gaps: &mut [Dual<N>]) {
        let ages = ages.iter().filter(|_| self.clock.is_some());
        let mut times = ages.map(|&age| self.clock_time(date, age));
        let mut before = times.next().unwrap_or(Dual::ZERO);
        for (gap, time) in gaps.iter_mut().zip(times) {
            *gap = time - std::mem::replace(&mut before, time);
        }
    }
}
