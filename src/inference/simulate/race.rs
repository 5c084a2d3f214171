//! Picking the animals of a sample, each in proportion to its chance of being alive and selected.
//!
//! Recruits arrive in each rung as a Poisson process, and each finishes at its time of arrival
//! over its chance. The first n to finish are then independent draws with just those weights.
//! Only arrivals before the finishing time times the rung's bound can matter, so few are wasted,
//! however small all the chances are.

use super::ladder::Rung;
use super::life::{Life, Luck};
use super::path::rate;
use super::random::{Random, exponential, normal};
use crate::diagnostic::{Result, interrupt};
use crate::model::Rule;

/// The race is given up after this many animals, and so many more for each that has finished.
const FREE_TRIES: usize = 40_000;
const TRIES_PER_FINISHER: usize = 300;

/// The recruits to one stage.
pub struct Source<'m> {
    pub life: Life<'m>,
    pub rungs: Vec<Rung<'m>>,
}

/// The arrivals in one rung.
struct Lane<'a, 'm> {
    source: usize,
    rung: &'a Rung<'m>,
    rate: f64,
    bound: f64,
    next_arrival: f64,
}

struct Finisher {
    time: f64,
    size: f64,
}

/// The measured sizes of `n` animals; none if too few of those tried could be in the sample.
pub fn sample(
    sources: &[Source],
    stage: Option<usize>,
    n: usize,
    random: &mut Random,
) -> Result<Option<Vec<f64>>> {
    let mut lives: Vec<Life> = sources.iter().map(|source| source.life.clone()).collect();
    let mut lanes = lanes(sources, random);
    let mut deadline = n as f64 / lanes.iter().map(|lane| lane.rate * lane.bound).sum::<f64>();
    let (mut finishers, mut tried, mut finished) = (Vec::with_capacity(2 * n), 0, 0);
    while finished < n {
        let allowed = FREE_TRIES.max(2 * n) + TRIES_PER_FINISHER * finished;
        for lane in &mut lanes {
            while lane.next_arrival < deadline * lane.bound {
                if tried > 4 * allowed {
                    return Ok(None);
                }
                finishers.extend(lane.run_next(&mut lives[lane.source], stage, random)?);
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
    Ok(Some(finishers[..n].iter().map(|one| one.size).collect()))
}

fn lanes<'a, 'm>(sources: &'a [Source<'m>], random: &mut Random) -> Vec<Lane<'a, 'm>> {
    let mut lanes = Vec::new();
    for (source, Source { life, rungs }) in sources.iter().enumerate() {
        for rung in rungs {
            let rate = life.recruits.share.value * rung.births.number();
            lanes.push(Lane {
                source,
                rung,
                rate,
                bound: rung.bound,
                next_arrival: exponential(random) / rate,
            });
        }
    }
    lanes
}

impl Lane<'_, '_> {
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
        life.recruit(random)?;
        let fate = life.fate(time, Luck::Random, random)?;
        if fate.survival == 0.0 || stage.is_some_and(|sampled| sampled != fate.stage) {
            return Ok(None);
        }
        let size = life.short_of_asymptote(fate);
        let rules = &life.animal.model.stages()[fate.stage];
        let point = [size, life.date, life.recruits.age.value + time];
        let mut read = |rule| rate(&mut life.animal, rules.need(rule)?, point);
        let chance = supply * fate.survival * read(Rule::Selectivity)?;
        if chance == 0.0 {
            return Ok(None);
        }
        self.bound = self.bound.max(chance);
        let size = size + read(Rule::ErrorSd)? * normal(random);
        let time = arrival / chance;
        Ok((size >= 0.0).then_some(Finisher { time, size }))
    }
}
