//! One animal's way through the size classes of a delay model.

use rand_distr::{Distribution, Gamma};

use super::outcome::{Luck, Outcome};
use super::path::rate;
use super::random::{Random, pick, running_totals};
use crate::data::tidy;
use crate::diagnostic::Result;
use crate::model::{Animal, Rule, Stage, SwitchKind};
use crate::numeric::same;
use crate::population::recruits::Recruits;

/// How many SDs from the mean a scout's times in the classes are.
const EXTREME: f64 = 8.0;

#[derive(Clone)]
struct Class {
    size: f64,
    deaths: f64,
    /// The mean time to cross; infinite where animals stay until they die.
    transit: f64,
    substages: f64,
    /// Running totals of the chance of each exit, and last of keeping to the stage.
    onward: Vec<f64>,
}

#[derive(Clone)]
pub struct Classes {
    recruits: Recruits<0>,
    cell: f64,
    lifespan: f64,
    /// By stage. Each is read when an animal first reaches it, so the others' rules may be anything.
    known: Vec<Vec<Option<Class>>>,
}

impl Classes {
    /// The model's settings must have been checked.
    pub fn new(animal: &mut Animal<0>, recruits: Recruits<0>) -> Result<Self> {
        let stages = animal.model.stages();
        let mut setting = |stage: usize, rule| -> Result<f64> {
            Ok(animal.setting(stages[stage].need(rule)?).value)
        };
        let cell = setting(recruits.stage, Rule::Cell)?;
        let mut known = vec![Vec::new(); stages.len()];
        let lifespan = setting(recruits.stage, Rule::MaxAge)? - recruits.age.value;
        for stage in recruits.stages(animal.model) {
            let last = animal.setting(stages[stage].need(Rule::MaxSize)?).value;
            let cells = (last - recruits.size.value) / cell;
            known[stage] = vec![None; (cells + 1.0 + 1e-9) as usize];
        }
        Ok(Self {
            recruits,
            cell,
            lifespan,
            known,
        })
    }

    pub fn outcome(
        &mut self,
        animal: &mut Animal<0>,
        time: f64,
        luck: Luck,
        random: &mut Random,
    ) -> Result<Outcome> {
        let (stages, origin) = (animal.model.stages(), self.recruits.size.value);
        let mut outcome = Outcome {
            stage: self.recruits.stage,
            size: origin,
            survival: 0.0,
        };
        let (mut stage, mut index, mut left, mut hazard) = (outcome.stage, 0, time, 0.0);
        while let Some(slot) = self.known[stage].get_mut(index) {
            let class = match slot {
                Some(class) => class,
                None => {
                    let size = tidy(origin + self.cell * index as f64);
                    slot.insert(Class::read(animal, &stages[stage], size, self.cell)?)
                }
            };
            (outcome.stage, outcome.size) = (stage, class.size);
            let stay = class.stay(luck, random);
            hazard += class.deaths * stay.min(left);
            if stay > left {
                let lives = time < self.lifespan && !same(time, self.lifespan);
                outcome.survival = f64::from(lives) * f64::exp(-hazard);
                break;
            }
            let exit = stages[stage].exits.get(pick(&class.onward, random));
            (stage, index, left) = (exit.map_or(stage, |exit| exit.to), index + 1, left - stay);
        }
        Ok(outcome)
    }
}

impl Class {
    fn read(animal: &mut Animal<0>, stage: &Stage, size: f64, cell: f64) -> Result<Self> {
        let point = [size, 0.0, 0.0];
        let transit = match stage.law(Rule::Transit) {
            Some(law) => animal.value(law, point),
            None => (cell / animal.value(stage.need(Rule::Growth)?, point).max(0.0)).abs(),
        };
        let mut class = Self {
            size,
            deaths: rate(animal, stage.need(Rule::Mortality)?, point)?
                + rate(animal, stage.need(Rule::Fishing)?, point)?,
            transit,
            substages: 1.0,
            onward: Vec::new(),
        };
        if transit.is_finite() {
            let variance = animal.value(stage.need(Rule::TransitVar)?, point);
            class.substages = ((1.0 + 1e-10) * transit * transit / variance)
                .floor()
                .max(1.0);
            class.onward = onward(animal, stage, point, transit);
        }
        Ok(class)
    }

    fn stay(&self, luck: Luck, random: &mut Random) -> f64 {
        let stretch = 1.0 + EXTREME / self.substages.sqrt();
        match luck {
            _ if self.transit.is_infinite() => self.transit,
            Luck::Early => self.transit / stretch,
            Luck::Late => self.transit * stretch,
            Luck::Random => Gamma::new(self.substages, self.transit / self.substages)
                .map_or(self.transit, |gamma| gamma.sample(random)),
        }
    }
}

fn onward(animal: &mut Animal<0>, stage: &Stage, point: [f64; 3], transit: f64) -> Vec<f64> {
    let exits = stage.exits.iter();
    let values: Vec<_> = exits
        .map(|exit| (exit.kind, animal.value(&exit.law, point).max(0.0)))
        .collect();
    let rates = values.iter().filter(|(kind, _)| *kind == SwitchKind::Rate);
    let total: f64 = rates.map(|(_, rate)| rate).sum();
    let chance = |&(kind, value): &(SwitchKind, f64)| match kind {
        SwitchKind::Rate if total > 0.0 => -(-transit * total).exp_m1() * value / total,
        _ => value,
    };
    let mut totals = running_totals(values.iter().map(chance));
    totals.push(1.0);
    totals
}
