//! Populations whose rules or recruitment depend on date or age, as the sum of their cohorts.
//!
//! Each cohort is followed along its growth path, so nothing smears. The population is then an
//! integral over the date of recruitment, the ages at which growth rules were switched, and the
//! traits. Along the innermost of these, size is a polynomial that is inverted at every cut of the
//! tally, so a pulse does not turn into a comb. The outer ones are then smooth, and ordinary.

mod areas;
mod births;
mod cohorts;
mod gauge;
mod horizon;
mod judge;
mod marks;
mod paths;
mod pour;
mod pulses;
mod routes;
mod supply;

use std::sync::Arc;

use crate::diagnostic::Result;
use crate::graph::Input;
use crate::model::{Animal, Function, Guards, Rule};
use crate::numeric::Dual;

use super::growth::{Growers, moment_of_growing};
use super::life::Leg;
use super::recruits::{Recruits, rates};
use super::tally::Tally;
use super::traits::{self, Axis, Kinks, LastAxis};
use super::{Resolution, When};
use gauge::Gauge;
pub use supply::Supply;

/// The tally's sums for each of the moments that `when` names.
pub fn sweep<'m, const N: usize>(
    animal: &mut Animal<'m, N>,
    tally: &Tally<'m, N>,
    when: &When<N>,
    resolution: Resolution,
) -> Result<Vec<Dual<N>>> {
    if let When::Dates(dates) = *when
        && dates.len() >= 16
        && animal.model.dated_rate().is_some()
    {
        // Always in two, so that the result does not depend on the number of threads.
        let (early, late) = dates.split_at(dates.len() / 2);
        let half =
            |dates| sweep_together(&mut animal.clone(), tally, &When::Dates(dates), resolution);
        let (early, late) = rayon::join(|| half(early), || half(late));
        return Ok([early?, late?].concat());
    }
    sweep_together(animal, tally, when, resolution)
}

fn sweep_together<'m, const N: usize>(
    animal: &mut Animal<'m, N>,
    tally: &Tally<'m, N>,
    when: &When<N>,
    resolution: Resolution,
) -> Result<Vec<Dual<N>>> {
    let mut sums = vec![Dual::ZERO; when.count() * tally.len()];
    let centre = animal.traits();
    for recruits in Recruits::all(animal)? {
        let range = recruits.range(animal)?;
        for route in routes::from(animal.model, recruits.stage)? {
            let mut history =
                History::new(animal, tally, recruits, range, &route, when, resolution)?;
            let past = history.prepare(when)?;
            let kinks = Kinks {
                growths: &[],
                guards: &history.guards.list,
                sizes: &[recruits.size],
                date: Dual::ZERO,
                age: recruits.age,
            };
            for kind in traits::kinds(
                history.animal,
                &history.other_axes,
                LastAxis::Smooth,
                &kinks,
                resolution,
            ) {
                history.animal.set_traits(&kind.traits);
                history.begin(kind.weight.value);
                let part = history.over_births(when, &past)?;
                sums.iter_mut()
                    .zip(part)
                    .for_each(|(sum, part)| *sum += part * kind.weight * recruits.share);
            }
            animal.set_traits(&centre);
        }
    }
    Ok(sums)
}

/// A cohort at one moment.
#[derive(Clone, Copy)]
struct Probe<const N: usize> {
    /// The date of recruitment.
    date: Dual<N>,
    elapsed: Dual<N>,
}

/// The animals that have passed through one series of growth rules, and are now under the last.
struct History<'a, 'm, const N: usize> {
    animal: &'a mut Animal<'m, N>,
    tally: &'a Tally<'m, N>,
    recruits: Recruits<N>,
    range: f64,
    legs: Vec<Leg<'m, N>>,
    rates: Vec<&'m Function>,
    /// Of the rates and the tally together, and of the tally alone.
    guards: Arc<Guards>,
    tally_guards: Arc<Guards>,
    /// All that the tally's rules depend on.
    tally_inputs: Vec<Input>,
    /// The traits that growth uses, and the rest.
    growth_axes: Vec<Axis<N>>,
    other_axes: Vec<Axis<N>>,
    /// The recruits that can grow, with each growth trait innermost, as they are needed.
    growers: Vec<Option<Arc<Growers<N>>>>,
    /// The size, date and age at which recruits must be able to grow.
    growing: [Dual<N>; 3],
    /// Whether cohorts fare alike whenever they recruit.
    stationary: bool,
    /// Whether each cohort must be right relative to itself, however few are left.
    singly: bool,
    /// Cuts that animals approach without ever reaching.
    ceilings: Vec<f64>,
    /// The share of all animals that have the present values of the other traits.
    share: f64,
    /// About how long a recruit lives.
    lifetime: f64,
    /// The highest rate of fishing, if the tally multiplies numbers by it.
    catch_rate: f64,
    switch_gauge: Gauge,
    resolution: Resolution,
}

impl<'a, 'm, const N: usize> History<'a, 'm, N> {
    fn new(
        animal: &'a mut Animal<'m, N>,
        tally: &'a Tally<'m, N>,
        recruits: Recruits<N>,
        range: f64,
        route: &[Vec<usize>],
        when: &When<N>,
        resolution: Resolution,
    ) -> Result<Self> {
        let model = animal.model;
        let singly = matches!(when, When::Ages { .. });
        // Each cohort then needs its own paths, which are dear.
        let resolution = if model.dated_rate().is_some() {
            resolution.with_looser_steps()
        } else {
            resolution
        };
        let mut legs = Vec::new();
        for stages in route {
            legs.push(Leg::new(animal, stages.clone(), range, resolution)?);
        }
        let (rates, read) = (
            rates(model, &route.concat())?,
            tally.functions(&route[route.len() - 1])?,
        );
        let functions = [&rates[..], &read].concat();
        let in_growth = |axis: &Axis<N>| {
            legs.iter()
                .any(|leg| leg.growth.uses(Input::Trait(axis.index)))
        };
        let (growth_axes, other_axes) = Axis::behind(animal, &functions)?
            .into_iter()
            .partition(in_growth);
        let growth = model.stages()[recruits.stage].need(Rule::Growth)?;
        let start = [recruits.size, when.first_date().into(), recruits.age];
        // Growth that depends on the date may pause for part of each unit of time, or for longer.
        let mut growing = moment_of_growing(animal, growth, &start, 1.0);
        growing = moment_of_growing(animal, growth, &growing, 1000.0);
        let mut catch_rate: f64 = 0.0;
        for stage in route[route.len() - 1]
            .iter()
            .map(|&stage| &model.stages()[stage])
        {
            let fishing = stage.need(Rule::Fishing)?;
            if read.iter().any(|function| function.node == fishing.node) {
                let places = (1..=20).map(|k| {
                    [
                        recruits.size.value + range * f64::from(k) / 20.0,
                        0.0,
                        recruits.age.value + f64::from(k * k) / 8.0,
                    ]
                });
                catch_rate = places
                    .map(|place| animal.value(fishing, place))
                    .fold(catch_rate, f64::max);
            }
        }
        Ok(Self {
            guards: model.guards(functions),
            tally_inputs: read
                .iter()
                .flat_map(|function| function.inputs())
                .copied()
                .collect(),
            tally_guards: model.guards(read),
            stationary: !rates.iter().any(|rate| rate.uses(Input::Time)),
            animal,
            tally,
            recruits,
            range,
            legs,
            rates,
            growth_axes,
            other_axes,
            growers: Vec::new(),
            growing,
            singly,
            ceilings: Vec::new(),
            share: 1.0,
            lifetime: 1.0,
            catch_rate,
            switch_gauge: Gauge::default(),
            resolution,
        })
    }

    /// Starts on the animals with the present values of the other traits.
    fn begin(&mut self, share: f64) {
        self.share = share;
        self.growers = vec![None; self.growth_axes.len()];
    }

    fn last_leg(&self) -> &Leg<'m, N> {
        &self.legs[self.legs.len() - 1]
    }

    /// A cohort's state is its size, its age, and its number in each stage of the last leg.
    fn state_len(&self) -> usize {
        2 + self.last_leg().stages.len()
    }
}
