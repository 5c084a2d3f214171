//! The ages that a sample can hold, in rungs, each with a bound on its animals' chance of being in it.
//!
//! The bounds come from following a few extreme animals, the scouts. One that is too high only costs
//! time, and one that is too low is raised as soon as an animal passes it. Too few may be tried in the
//! oldest rungs for that, so an animal that outlives the scouts joins them.

use super::births::{BirthRate, Births, smooth_pieces, within};
use super::life::{Life, Scout, Traits};
use super::race::OUTLIVING;
use super::random::Random;
use super::survey::Survey;
use crate::diagnostic::{Result, interrupt};
use crate::graph::Input;
use crate::model::{Rule, Stage};
use crate::population::recruits::{mortality_of_old, never_die};

const MOST_RUNGS: usize = 400;
/// The ladder ends where less than this share of the sample is to be expected.
const NEGLIGIBLE: f64 = 1e-8;
const EXTINCT: f64 = 1e-250;

pub struct Rung<'m> {
    pub births: Births<'m>,
    /// The most that any scout has.
    pub survival: f64,
    /// Of survival times selectivity.
    pub bound: f64,
}

/// The scouts, some time after they recruited.
#[derive(Clone, Copy)]
struct Report {
    time: f64,
    survival: f64,
    smallest: f64,
    largest: f64,
}

struct Scouting<'a, 'm> {
    life: &'a mut Life<'m>,
    scouts: Vec<Scout>,
    /// The stages that are sampled.
    stages: Vec<usize>,
    /// Whether cohorts can fare differently by their dates.
    is_dated: bool,
    random: &'a mut Random,
}

pub fn ladder<'m>(
    life: &mut Life<'m>,
    survey: &Survey,
    stage: Option<usize>,
    hardy: &[Traits],
    random: &mut Random,
) -> Result<Vec<Rung<'m>>> {
    let model = life.animal.model;
    let first_stage = &model.stages()[life.recruits.stage];
    let mut birth_rate = BirthRate::new(&mut life.animal, first_stage, survey)?;
    let mut stages = life.recruits.stages(model);
    stages.retain(|&reached| stage.is_none_or(|sampled| sampled == reached));
    let scouts = life.scouts(hardy, random)?;
    let mut scouting = Scouting {
        life,
        scouts,
        stages,
        is_dated: !model.is_delay() && model.dated_law(&[]).is_some(),
        random,
    };
    let immortal = || never_die(first_stage, "for a sample to be drawn");
    let shortest = scouting.half_life()?.ok_or_else(immortal)? / 8.0;
    let (mut rungs, mut young) = (Vec::new(), scouting.report(0.0)?);
    // The most that any rung holds, and the survival to it.
    let (mut fullest, mut refuge) = ((0.0, 0.0), 0.0);
    for _ in 0..MOST_RUNGS {
        interrupt::check()?;
        let old = scouting.report(young.time + shortest.max(young.time / 4.0))?;
        let usual = young.survival.max(old.survival);
        let odd = scouting.odd_cohort([young.time, old.time], OUTLIVING * usual);
        let survival = odd.map_or(usual, |(_, survival)| survival);
        let sizes = [
            young.smallest.min(old.smallest),
            young.largest.max(old.largest),
        ];
        let bound = survival * scouting.most_selected(sizes, [young.time, old.time])?;
        let births = birth_rate.between(&mut scouting.life.animal, young.time, old.time)?;
        let held = births.number() * bound;
        rungs.extend((held > 0.0).then_some(Rung {
            births,
            survival,
            bound,
        }));
        if held > fullest.0 {
            fullest = (held, survival);
        }
        let is_spent = held <= NEGLIGIBLE * fullest.0 && survival < NEGLIGIBLE * fullest.1;
        if (is_spent || survival < EXTINCT) && old.time > refuge {
            match scouting.refuge(old, EXTINCT.max(NEGLIGIBLE * fullest.1))? {
                Some(time) => refuge = time,
                None => return Ok(rungs),
            }
        }
        young = old;
    }
    Err(immortal())
}

impl Scouting<'_, '_> {
    /// Within a factor of 2, the time in which half of the first scout's kind die.
    fn half_life(&mut self) -> Result<Option<f64>> {
        let Scout { traits, luck } = self.scouts[0];
        self.life.animal.set_traits(&traits);
        let mut most_live = |power: i32| -> Result<bool> {
            let outcome = self.life.outcome(2f64.powi(power), luck, self.random)?;
            Ok(outcome.survival > 0.5)
        };
        let is_longer = most_live(0)?;
        for power in (1..50).map(|k| if is_longer { k } else { -k }) {
            if most_live(power)? != is_longer {
                return Ok(Some(2f64.powi(power)));
            }
        }
        Ok((!is_longer).then_some(2f64.powi(-50)))
    }

    /// Where rates change with the date, a time after `last` for which more than `least` survive.
    fn refuge(&mut self, last: Report, least: f64) -> Result<Option<f64>> {
        /// The most times that are tried, each half as long again as the one before.
        const TRIES: i32 = 12;
        let life = &mut *self.life;
        if !self.is_dated {
            return Ok(None);
        }
        let size = life.recruits.size.value + life.recruits.range(&mut life.animal)?;
        let mortality = mortality_of_old(&mut life.animal, &self.stages, [size, life.date]);
        // The sample's own numbers do not depend on a search that finds nothing.
        let random = self.random.clone();
        let times = (1..=TRIES).map(|power| last.time * 1.5f64.powi(power));
        let found = times
            .take_while(|time| (-mortality * time).exp() > NEGLIGIBLE)
            .find(|&time| self.report(time).is_ok_and(|found| found.survival > least));
        *self.random = random;
        let farthest = (-NEGLIGIBLE.ln() / mortality).max(2.0 * last.time);
        Ok(found.or_else(|| Some(self.odd_cohort([last.time, farthest], least)?.0)))
    }

    /// Of the cohorts between two times, the one that has fared best and its survival, if that is over `least`.
    /// One may have passed through a fishery while it was closed, and so outlive those on either side.
    fn odd_cohort(&mut self, [young, old]: [f64; 2], least: f64) -> Option<(f64, f64)> {
        /// They are tried at this many in a unit of time, up to the second in all.
        const TRIES: [f64; 2] = [2.0, 256.0];
        let (model, Scout { traits, luck }) = (self.life.animal.model, &self.scouts[0]);
        let losses = |stage: &'_ Stage| {
            let mut laws = [Rule::Mortality, Rule::Fishing]
                .into_iter()
                .filter_map(|rule| stage.law(rule));
            laws.any(|law| law.uses(Input::Size) || law.uses(Input::Age))
        };
        if !(self.is_dated && model.stages().iter().any(losses)) {
            return None;
        }
        self.life.animal.set_traits(traits);
        let (count, mut random) = (
            (TRIES[0] * (old - young)).ceil().min(TRIES[1]),
            self.random.clone(),
        );
        let times = (1..count as usize).map(|k| young + (old - young) * k as f64 / count);
        let survival = |time| {
            Some((
                time,
                self.life.outcome(time, *luck, &mut random).ok()?.survival,
            ))
        };
        let best = times
            .filter_map(survival)
            .max_by(|a, b| a.1.total_cmp(&b.1));
        best.filter(|(_, survival)| *survival > least)
    }

    fn report(&mut self, time: f64) -> Result<Report> {
        let mut report = Report {
            time,
            survival: 0.0,
            smallest: f64::INFINITY,
            largest: 0.0,
        };
        for (place, scout) in self.scouts.iter().enumerate() {
            self.life.animal.set_traits(&scout.traits);
            let outcome = match self.life.outcome(time, scout.luck, self.random) {
                Ok(outcome) => outcome,
                Err(error) if place == 0 => return Err(error),
                // A rule may be bad at extremes that no animal of the sample reaches.
                Err(_) => continue,
            };
            report.survival = report.survival.max(outcome.survival);
            report.smallest = report.smallest.min(outcome.size);
            report.largest = report.largest.max(outcome.size);
        }
        Ok(report)
    }

    /// The highest selectivity over a range of sizes, and one of times since recruitment.
    fn most_selected(&mut self, sizes: [f64; 2], times: [f64; 2]) -> Result<f64> {
        let (date, ages) = (
            self.life.date,
            times.map(|time| self.life.recruits.age.value + time),
        );
        let (animal, mut most) = (&mut self.life.animal, 0f64);
        for &stage in &self.stages {
            let law = animal.model.stages()[stage].need(Rule::Selectivity)?;
            let differing = if law.uses_traits() {
                self.scouts.len()
            } else {
                1
            };
            for scout in &self.scouts[..differing] {
                animal.set_traits(&scout.traits);
                let [sizes, ages] =
                    [(Input::Size, sizes), (Input::Age, ages)].map(|(input, range)| {
                        match law.uses(input) {
                            true => trial_points(&smooth_pieces(animal, law, range, 16)),
                            false => vec![range[0]],
                        }
                    });
                for point in sizes
                    .iter()
                    .flat_map(|&size| ages.iter().map(move |&age| [size, date, age]))
                {
                    let value = animal.value(law, point);
                    most = most.max(if value.is_finite() { value.abs() } else { 0.0 });
                }
            }
        }
        Ok(most)
    }
}

/// The `cuts`, and points in the middle and just inside the ends of the stretches between them.
fn trial_points(cuts: &[f64]) -> Vec<f64> {
    let inside = cuts.windows(2).flat_map(|pair| within([pair[0], pair[1]]));
    inside.chain(cuts.iter().copied()).collect()
}
