//! The classes that the recruits to one stage can pass through, and the flow between them.

use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes, interrupt};
use crate::model::{Animal, Model, Rule, Stage};
use crate::numeric::Dual;
use crate::population::recruits::{Recruits, never_die, setting};

use super::grid::Grid;
use super::passage::Passage;

/// One size class of one stage.
pub struct Class<const N: usize> {
    pub stage: usize,
    pub size: Dual<N>,
    pub substages: usize,
    /// The rate of leaving each substage alive; 0 where animals stay until they die.
    pub rate: Dual<N>,
    pub deaths: Dual<N>,
    /// The earlier classes that lead here, each with the chance that its leavers come.
    pub sources: Vec<(usize, Dual<N>)>,
    /// The chance that a leaver finds no class to enter.
    pub outgrowing: f64,
    /// The share of recruits that would enter it, with no `max_age`.
    pub arrivals: Dual<N>,
}

impl<const N: usize> Class<N> {
    pub fn stays(&self) -> bool {
        self.rate.value == 0.0
    }

    /// The share of arrivals that leave alive, (1 + deaths / rate)^-substages.
    pub fn through(&self) -> Dual<N> {
        if self.stays() {
            return Dual::ZERO;
        }
        ((self.deaths / self.rate).ln_1p() * -(self.substages as f64)).exp()
    }

    /// The mean time that an arrival spends here, (1 - through) / deaths, even if none die.
    pub fn stay(&self) -> Dual<N> {
        if self.stays() {
            return self.deaths.recip();
        }
        let step = self.rate.recip();
        let time = step * (self.deaths * step).ln_ratio() * self.substages as f64;
        time * (-self.deaths * time).exp_ratio()
    }
}

pub struct Chain<const N: usize> {
    pub recruits: Recruits<N>,
    pub grid: Grid<N>,
    /// The time from recruitment to `max_age`.
    pub lifespan: Dual<N>,
    /// Each after its sources. Recruits enter the first.
    pub classes: Vec<Class<N>>,
}

impl<const N: usize> Chain<N> {
    /// One for each stage that has recruits.
    pub fn all(animal: &mut Animal<N>) -> Result<Vec<Self>> {
        check_form(animal.model)?;
        let all = Recruits::all(animal)?.into_iter();
        all.map(|recruits| Self::new(animal, recruits)).collect()
    }

    fn new(animal: &mut Animal<N>, recruits: Recruits<N>) -> Result<Self> {
        let (wanted, after) = ("more than `recruit_age`", |age| age > recruits.age.value);
        let max_age = common_setting(animal, &recruits, Rule::MaxAge, wanted, &after)?;
        let mut chain = Self {
            recruits,
            grid: grid_of(animal, &recruits)?,
            lifespan: max_age - recruits.age,
            classes: Vec::new(),
        };
        chain.link(animal)?;
        Ok(chain)
    }

    /// Reads the rules of each class that animals reach, so that the others' may be anything.
    fn link(&mut self, animal: &mut Animal<N>) -> Result<()> {
        let model = animal.model;
        let stages = self.recruits.stages(model);
        let mut sources = vec![Vec::new(); model.stages().len()];
        for &stage in &stages {
            let count = self.grid.classes_in(animal, &model.stages()[stage])?;
            sources[stage] = vec![Vec::new(); count];
        }
        if sources[self.recruits.stage].is_empty() {
            let law = model.stages()[self.recruits.stage].need(Rule::MaxSize)?;
            let wanted = format!(
                "at least the recruit_size of {}",
                number(self.grid.origin.value)
            );
            return Err(law.bad_setting(animal.setting(law).value, &wanted));
        }
        let mut start = Start::new(animal, self.recruits.stage)?;
        let mut leavers: Vec<Dual<N>> = Vec::new();
        for stage in stages {
            interrupt::check()?;
            for index in 0..sources[stage].len() {
                let from: Vec<(usize, Dual<N>)> = std::mem::take(&mut sources[stage][index]);
                let recruits = Dual::constant(f64::from(self.classes.is_empty()));
                let entering = from.iter().map(|&(class, chance)| leavers[class] * chance);
                let arrivals = recruits + entering.sum::<Dual<N>>();
                if arrivals == Dual::ZERO {
                    continue;
                }
                let (mut class, onward) = self.read(animal, &mut start, stage, index)?;
                for (to, chance) in onward {
                    match sources[to].get_mut(index + 1) {
                        _ if chance == Dual::ZERO => {}
                        Some(next) => next.push((self.classes.len(), chance)),
                        None => class.outgrowing += chance.value,
                    }
                }
                (class.sources, class.arrivals) = (from, arrivals);
                leavers.push(arrivals * class.through());
                self.classes.push(class);
            }
        }
        Ok(())
    }

    /// A class on its own, and the stages that its leavers go on in, with their chances.
    fn read(
        &self,
        animal: &mut Animal<N>,
        start: &mut Start,
        stage: usize,
        index: usize,
    ) -> Result<(Class<N>, Vec<(usize, Dual<N>)>)> {
        let passage = Passage {
            stage: &animal.model.stages()[stage],
            size: self.grid.size(index),
            cell: self.grid.cell,
        };
        let pace = passage.pace(animal)?;
        let (mut substages, mut onward) = (1, Vec::new());
        if pace.value > 0.0 {
            substages = start.substages(passage.stage, index)?;
            let chances = passage.chances(animal, pace.recip())?;
            let staying = Dual::ONE - chances.iter().copied().sum::<Dual<N>>();
            onward.push((stage, staying.not_below_zero()));
            onward.extend(passage.stage.exits.iter().map(|exit| exit.to).zip(chances));
        }
        let class = Class {
            stage,
            size: passage.size,
            substages,
            rate: pace * substages as f64,
            deaths: passage.deaths(animal)?,
            sources: Vec::new(),
            outgrowing: 0.0,
            arrivals: Dual::ZERO,
        };
        Ok((class, onward))
    }

    /// Refuses a chain with a class that animals never leave, dead or alive.
    pub fn check_mortal(&self, stages: &[Stage]) -> Result<()> {
        let immortal = |class: &&Class<N>| class.stays() && class.deaths.value == 0.0;
        match self.classes.iter().find(immortal) {
            Some(class) if self.lifespan.value.is_infinite() => {
                let place = format!(
                    "at size {}, where they stop growing",
                    number(class.size.value)
                );
                Err(never_die(&stages[class.stage], &place))
            }
            _ => Ok(()),
        }
    }
}

pub fn grid_of<const N: usize>(animal: &mut Animal<N>, recruits: &Recruits<N>) -> Result<Grid<N>> {
    let is_width = |cell: f64| cell > 0.0 && cell.is_finite();
    let wanted = "the width of a size class, above 0";
    Ok(Grid {
        origin: recruits.size,
        cell: common_setting(animal, recruits, Rule::Cell, wanted, &is_width)?,
    })
}

/// The model at its own values, where a fit starts. The numbers of substages are read there,
/// since a whole number that changed during a fit would make the likelihood jump.
struct Start<'m> {
    animal: Animal<'m, 0>,
    grid: Grid<0>,
    /// Stands in for classes that animals could not leave at the start.
    latest: usize,
}

impl<'m> Start<'m> {
    fn new<const N: usize>(animal: &Animal<'m, N>, stage: usize) -> Result<Self> {
        let stage = &animal.model.stages()[stage];
        let mut animal = Animal::plain(animal.model);
        let grid = Grid {
            origin: animal.setting(stage.need(Rule::RecruitSize)?),
            cell: animal.setting(stage.need(Rule::Cell)?),
        };
        Ok(Self {
            animal,
            grid,
            latest: 1,
        })
    }

    fn substages(&mut self, stage: &Stage, index: usize) -> Result<usize> {
        let passage = Passage {
            stage,
            size: self.grid.size(index),
            cell: self.grid.cell,
        };
        self.latest = passage.substages(&mut self.animal)?.unwrap_or(self.latest);
        Ok(self.latest)
    }
}

/// Refuses what the classes cannot remember: an animal's traits, its age and the date.
pub fn check_form(model: &Model) -> Result<()> {
    if let Some(first) = model.traits().first() {
        let message = format!("`{}` is a trait, and a delay model has none", first.name);
        let help =
            "let `transit_var` spread the sizes, or remove `cell` to make the model continuous";
        return Err(Error::new(&codes::NOT_FOR_DELAY, message, help).at(&first.span));
    }
    if let Some(law) = model
        .rates_and(&[Rule::Selectivity, Rule::Weight, Rule::Maturity])
        .find(|law| law.uses_clock())
    {
        let message = format!(
            "{} depends on `t` or `age`, but a delay model's rules depend on size alone",
            law.title
        );
        let help = "write it in terms of size, or remove `cell` to make the model continuous";
        return Err(Error::new(&codes::NOT_FOR_DELAY, message, help).at(&law.span));
    }
    Ok(())
}

/// A setting that must be `wanted`, and the same in all the stages that `recruits` can reach.
fn common_setting<const N: usize>(
    animal: &mut Animal<N>,
    recruits: &Recruits<N>,
    rule: Rule,
    wanted: &str,
    valid: &dyn Fn(f64) -> bool,
) -> Result<Dual<N>> {
    let model = animal.model;
    let mut read = |stage| setting(animal, stage, rule, wanted, valid);
    let first = read(&model.stages()[recruits.stage])?;
    for stage in recruits.stages(model) {
        let stage = &model.stages()[stage];
        if read(stage)?.value != first.value {
            let name = rule.name();
            let message = format!("the stages of a delay model cannot differ in `{name}`");
            let help = format!("set `{name}` once, outside the stages");
            let place = stage.need(rule)?;
            return Err(Error::new(&codes::NOT_FOR_DELAY, message, help).at(&place.span));
        }
    }
    Ok(first)
}
