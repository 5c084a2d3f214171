//! What becomes of one recruit, through all its stages.
//!
//! Growth and switches are drawn. Death is not: each animal carries its chance of being alive.

use super::classes::Classes;
use super::growers::Growers;
use super::outcome::{Luck, Outcome};
use super::path::{Path, State, rate};
use super::random::{Random, exponential, pick, running_totals};
use crate::diagnostic::Result;
use crate::graph::MAX_TRAITS;
use crate::model::{Animal, Function, Model, Rule};
use crate::numeric::{Dual, same};
use crate::population::recruits::{Recruits, max_age, rates};
use crate::population::traits::{differs_by_date, moment_of_growing};

/// How far out the traits of scouts lie, in SDs.
const SCOUT_SCORE: f64 = 4.0;

/// The hazards of switching after which an early and a late scout switch. One that never did might never die.
const EXTREME_HAZARDS: [f64; 2] = [1e-3, 50.0];

pub type Traits = [Dual<0>; MAX_TRAITS];

/// An animal chosen to show how far from the usual a life can be.
pub struct Scout {
    pub traits: Traits,
    pub luck: Luck,
}

/// The lives of the recruits to one stage that are sampled on one date.
#[derive(Clone)]
pub struct Life<'m> {
    pub animal: Animal<'m, 0>,
    pub recruits: Recruits<0>,
    pub date: f64,
    course: Course<'m>,
}

#[derive(Clone)]
enum Course<'m> {
    Classes(Classes),
    Continuous(Continuous<'m>),
}

#[derive(Clone)]
struct Continuous<'m> {
    growers: Growers<'m>,
    /// The size, date and age at which the recruits of that date must be able to grow.
    growing: [f64; 3],
    /// The path and the `max_age` of each stage that can be reached.
    stages: Vec<Option<(Path<'m>, f64)>>,
}

impl<'m> Life<'m> {
    pub fn new(model: &'m Model, recruits: Recruits<0>, date: f64) -> Result<Self> {
        let mut animal = Animal::plain(model);
        let course = match model.is_delay() {
            true => Course::Classes(Classes::new(&mut animal, recruits)?),
            false => Course::Continuous(Continuous::new(&mut animal, recruits, date)?),
        };
        Ok(Self {
            animal,
            recruits,
            date,
            course,
        })
    }

    /// Draws the traits of the next animal, which recruited `time` before the sample.
    pub fn recruit(&mut self, time: f64, random: &mut Random) -> Result<()> {
        let Course::Continuous(course) = &mut self.course else {
            return Ok(());
        };
        let (animal, recruits) = (&mut self.animal, self.recruits);
        let growth = animal.model.stages()[recruits.stage].need(Rule::Growth)?;
        let own = differs_by_date(growth).then(|| {
            animal.centre_traits();
            let start = [recruits.size, (self.date - time).into(), recruits.age];
            moment_of_growing(animal, growth, &start, None).map(|x| x.value)
        });
        let mut moments = own.into_iter().chain([course.growing]);
        match moments.any(|moment| course.growers.draw(animal, moment, random)) {
            true => Ok(()),
            false => Err(recruits.cannot_grow(animal.model)),
        }
    }

    /// The present animal on the date of the sample, if it recruited `time` before.
    pub fn outcome(&mut self, time: f64, luck: Luck, random: &mut Random) -> Result<Outcome> {
        let Recruits {
            stage, size, age, ..
        } = self.recruits;
        match &mut self.course {
            Course::Classes(classes) => classes.outcome(&mut self.animal, time, luck, random),
            Course::Continuous(course) => {
                let start = State::new([size.value, self.date - time, age.value]);
                course.outcome(&mut self.animal, (stage, start), time, luck, random)
            }
        }
    }

    /// An ordinary animal first, and then others with every mix of luck and of extreme or `hardy` traits.
    pub fn scouts(&mut self, hardy: &[Traits], random: &mut Random) -> Result<Vec<Scout>> {
        self.recruit(0.0, random)?;
        let mut all = vec![self.animal.traits()];
        if let Course::Continuous(course) = &self.course {
            all.extend(course.extremes(&mut self.animal));
        }
        all.extend(hardy);
        let model = self.animal.model;
        let lucks: &[Luck] = match model.is_delay() || self.recruits.stages(model).len() > 1 {
            true => &[Luck::Random, Luck::Random, Luck::Early, Luck::Late],
            false => &[Luck::Random],
        };
        let scouts = |traits| lucks.iter().map(move |&luck| Scout { traits, luck });
        Ok(all.into_iter().flat_map(scouts).collect())
    }

    /// A size that errors have not carried up to an asymptote, where a bin may well begin. The animal
    /// recruited `time` before, and may have stopped at an asymptote that it had then.
    pub fn short_of_asymptote(&mut self, outcome: Outcome, time: f64) -> f64 {
        /// Growth is read at these multiples of the size. The animal is put at the second.
        const RATIOS: [f64; 3] = [1.0 + 1e-6, 1.0 - 1e-5, 0.99];
        const FADED: f64 = 0.1;
        const MOMENTS: u32 = 8;
        let growth = self.animal.model.stages()[outcome.stage].law(Rule::Growth);
        let (Some(growth), Course::Continuous(_)) = (growth, &self.course) else {
            return outcome.size;
        };
        let has_faded = |moment: u32| {
            let ago = time * f64::from(moment) / f64::from(MOMENTS);
            let (date, age) = (self.date - ago, self.recruits.age.value + time - ago);
            let mut at = |k: usize| {
                self.animal
                    .value(growth, [outcome.size * RATIOS[k], date, age])
            };
            at(0) <= 0.0 && (f64::MIN_POSITIVE..FADED * at(2)).contains(&at(1))
        };
        match (0..=MOMENTS * u32::from(growth.uses_clock())).any(has_faded) {
            true => outcome.size * RATIOS[1],
            false => outcome.size,
        }
    }
}

impl<'m> Continuous<'m> {
    fn new(animal: &mut Animal<'m, 0>, recruits: Recruits<0>, date: f64) -> Result<Self> {
        let model = animal.model;
        let reached = recruits.stages(model);
        let mut rules: Vec<&Function> = rates(model, &reached)?;
        let mut stages = vec![None; model.stages().len()];
        let sizes = [0.0, recruits.range(animal)?].map(|gain| recruits.size.value + gain);
        for index in reached {
            let stage = &model.stages()[index];
            rules.extend([
                &**stage.need(Rule::Selectivity)?,
                &**stage.need(Rule::ErrorSd)?,
            ]);
            let max_age = max_age(animal, stage)?;
            stages[index] = Some((Path::with_losses(model, stage, sizes)?, max_age.value));
        }
        let growth = model.stages()[recruits.stage].need(Rule::Growth)?;
        let growing = moment_of_growing(
            animal,
            growth,
            &[recruits.size, date.into(), recruits.age],
            None,
        );
        Ok(Self {
            growers: Growers::new(animal, growth, &rules)?,
            growing: growing.map(|x| x.value),
            stages,
        })
    }

    fn outcome(
        &self,
        animal: &mut Animal<0>,
        (mut stage, mut state): (usize, State),
        mut time: f64,
        luck: Luck,
        random: &mut Random,
    ) -> Result<Outcome> {
        let mut survival = 0.0;
        while let Some((path, max_age)) = &self.stages[stage] {
            let exits = &animal.model.stages()[stage].exits;
            state.remaining_hazard = match luck {
                _ if exits.is_empty() => f64::INFINITY,
                Luck::Random => exponential(random),
                Luck::Early => EXTREME_HAZARDS[0],
                Luck::Late => EXTREME_HAZARDS[1],
            };
            let allowed = max_age - state.age;
            let spell = time.min(allowed).max(0.0);
            let Some(left) = path.follow(animal, &mut state, spell)? else {
                survival =
                    f64::from(time < allowed && !same(time, allowed)) * (-state.hazard).exp();
                break;
            };
            let rates = exits
                .iter()
                .map(|exit| rate(animal, &exit.law, state.point()));
            let totals = running_totals(rates.collect::<Result<Vec<_>>>()?);
            (stage, time) = (exits[pick(&totals, random)].to, time - spell + left);
        }
        Ok(Outcome {
            stage,
            size: state.size,
            survival,
        })
    }

    /// Animals whose traits are each low, middling or high, or as nearly so as lets them grow.
    /// `animal` must be one that grows.
    fn extremes(&self, animal: &mut Animal<0>) -> Vec<Traits> {
        let (count, grower) = (self.growers.traits().count() as u32, animal.traits());
        let extreme = |mix: u32| {
            let mut aim = grower;
            for (place, t) in (0..).zip(self.growers.traits()) {
                let side = f64::from(mix / 3u32.pow(place) % 3) - 1.0;
                aim[t.index] = t.at_score(side * SCOUT_SCORE).into();
            }
            let (mut found, mut tried) = (grower, aim);
            for _ in 0..12 {
                animal.set_traits(&tried);
                match self.growers.grows(animal, self.growing) {
                    true => found = tried,
                    false => aim = tried,
                }
                tried = std::array::from_fn(|k| (found[k] + aim[k]) * 0.5);
            }
            found
        };
        let mixes = if count == 0 { 0 } else { 3u32.pow(count) };
        (0..mixes).map(extreme).collect()
    }
}
