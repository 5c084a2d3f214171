//! Picking the animals of a sample, each in proportion to its chance of being alive and selected.
//!
//! Recruits arrive in each rung as a Poisson process, and each finishes at its time of arrival
//! over its chance. The first n to finish are then independent draws with just those weights.
//! Only arrivals before the finishing time times the rung's bound can matter, so few are wasted,
//! however small all the chances are.

use super::ladder::Rung;
use super::life::{Life, Traits};
use super::outcome::Luck;
use super::path::rate;
use super::random::{Random, exponential, normal};
use crate::diagnostic::{Result, interrupt};
use crate::model::Rule;
use crate::population::written::{size_as_written, time_as_written};

/// The race is given up after this many animals, and so many more for each that has finished.
const FREE_TRIES: usize = 40_000;
const TRIES_PER_FINISHER: usize = 300;

/// An animal outlives the scouts if its survival is this many times theirs.
pub const OUTLIVING: f64 = 2.0;

/// Some measured sizes, and the traits of the animal that outlived the scouts by most, if any did.
pub struct Batch {
    pub sizes: Vec<f64>,
    pub hardiest: Option<Traits>,
}

/// The recruits to one stage.
pub struct Source<'m> {
    pub life: Life<'m>,
    pub rungs: Vec<Rung<'m>>,
}

/// The arrivals in one rung.
struct Arrivals<'a, 'm> {
    source: usize,
    rung: &'a Rung<'m>,
    rate: f64,
    bound: f64,
    next_arrival: f64,
    /// The greatest survival met, over that of the scouts, and with what traits.
    hardiest: (f64, Option<Traits>),
}

struct Finisher {
    time: f64,
    size: f64,
}

/// A batch of `n` animals; none if too few of those tried could be in the sample.
pub fn sample(
    sources: &[Source],
    stage: Option<usize>,
    n: usize,
    random: &mut Random,
) -> Result<Option<Batch>> {
    let mut lives: Vec<Life> = sources.iter().map(|source| source.life.clone()).collect();
    let mut arrivals = arrivals(sources, random);
    let mut deadline = n as f64 / arrivals.iter().map(|own| own.rate * own.bound).sum::<f64>();
    let (mut finishers, mut tried, mut finished) = (Vec::with_capacity(2 * n), 0, 0);
    while finished < n {
        let allowed = FREE_TRIES.max(2 * n) + TRIES_PER_FINISHER * finished;
        for own in &mut arrivals {
            while own.next_arrival < deadline * own.bound {
                if tried > 4 * allowed {
                    return Ok(None);
                }
                finishers.extend(own.run_next(&mut lives[own.source], stage, random)?);
                tried += 1;
            }
        }
        finished = finishers.iter().filter(|one| one.time <= deadline).count();
        if finished < n && tried > FREE_TRIES + TRIES_PER_FINISHER * finished
            || !deadline.is_finite()
        {
            return Ok(None);
        }
        deadline *= ((n as f64 + (n as f64).sqrt()) / finished as f64).min(3.0);
    }
    finishers.select_nth_unstable_by(n - 1, |a, b| a.time.total_cmp(&b.time));
    let hardiest = arrivals.iter().map(|own| own.hardiest);
    Ok(Some(Batch {
        sizes: finishers[..n].iter().map(|one| one.size).collect(),
        hardiest: (hardiest.max_by(|a, b| a.0.total_cmp(&b.0))).and_then(|(_, traits)| traits),
    }))
}

fn arrivals<'a, 'm>(sources: &'a [Source<'m>], random: &mut Random) -> Vec<Arrivals<'a, 'm>> {
    let mut arrivals = Vec::new();
    for (source, Source { life, rungs }) in sources.iter().enumerate() {
        for rung in rungs {
            let rate = life.recruits.share.value * rung.births.number();
            arrivals.push(Arrivals {
                source,
                rung,
                rate,
                bound: rung.bound,
                next_arrival: exponential(random) / rate,
                hardiest: (OUTLIVING, None),
            });
        }
    }
    arrivals
}

impl Arrivals<'_, '_> {
    fn run_next(
        &mut self,
        life: &mut Life,
        stage: Option<usize>,
        random: &mut Random,
    ) -> Result<Option<Finisher>> {
        interrupt::check()?;
        let arrival = self.next_arrival;
        self.next_arrival += exponential(random) / self.rate;
        let (time, supply) = self.rung.births.draw(&mut life.animal, random)?;
        life.recruit(time, random)?;
        let outcome = life.outcome(time, Luck::Random, random)?;
        let lead = outcome.survival / self.rung.survival;
        if lead > self.hardiest.0 {
            self.hardiest = (lead, Some(life.animal.traits()));
        }
        if outcome.survival == 0.0 || stage.is_some_and(|sampled| sampled != outcome.stage) {
            return Ok(None);
        }
        let size = size_as_written::<0>(life.short_of_asymptote(outcome, time).into()).value;
        let rules = &life.animal.model.stages()[outcome.stage];
        let age = time_as_written(life.recruits.age + time, life.date);
        let point = [size, life.date, age.value];
        let mut read = |rule| rate(&mut life.animal, rules.need(rule)?, point);
        let chance = supply * outcome.survival * read(Rule::Selectivity)?;
        if chance == 0.0 {
            return Ok(None);
        }
        self.bound = self.bound.max(chance);
        let size = size + read(Rule::ErrorSd)? * normal(random);
        let time = arrival / chance;
        Ok((size >= 0.0).then_some(Finisher { time, size }))
    }
}
