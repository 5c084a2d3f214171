//! Growth alone in a delay model: no animal dies or switches, and the last class is never left.

use crate::diagnostic::Result;
use crate::model::{Animal, Model, Rule, Stage};
use crate::numeric::Dual;
use crate::population::recruits::{Recruits, time_since_recruitment};

use super::chain::{Class, check_form, grid_of};
use super::course::TimeCourse;
use super::grid::Grid;
use super::passage::Passage;
use super::timing::FAINT;

/// The mean and SD of size at each age.
pub fn size_at_age(model: &Model, stage: Option<&str>, ages: &[f64]) -> Result<Vec<(f64, f64)>> {
    let model = stage_alone(model, stage)?;
    let mut ladder = Ladder::new(&model)?;
    let since = |&age: &f64| Ok(time_since_recruitment(age, ladder.recruits.age)?.value);
    let times = ages.iter().map(since).collect::<Result<Vec<_>>>()?;
    let start = ladder.recruits.size.value;
    let increments = ladder.climb(0, &times)?.into_iter();
    Ok(increments.map(|(mean, sd)| (start + mean, sd)).collect())
}

/// The mean and SD of the increment over each time, from the start of the class that holds each size.
pub fn increment(
    model: &Model,
    stage: Option<&str>,
    liberties: &[(f64, f64, Option<f64>)],
) -> Result<Vec<(f64, f64)>> {
    let model = stage_alone(model, stage)?;
    let mut ladder = Ladder::new(&model)?;
    let of_liberty = |&(size, time, _): &(f64, f64, Option<f64>)| {
        let first = ladder.class_of(size)?;
        Ok(ladder.climb(first, &[time])?[0])
    };
    liberties.iter().map(of_liberty).collect()
}

fn stage_alone(model: &Model, name: Option<&str>) -> Result<Model> {
    check_form(model)?;
    let rules = [
        Rule::Growth,
        Rule::Transit,
        Rule::TransitVar,
        Rule::Cell,
        Rule::MaxSize,
        Rule::RecruitSize,
        Rule::RecruitAge,
    ];
    Ok(model.only_stage(model.stage_for(name, &rules)?))
}

/// The classes of a model with one stage.
struct Ladder<'m> {
    animal: Animal<'m, 0>,
    stage: &'m Stage,
    recruits: Recruits<0>,
    grid: Grid<0>,
    count: usize,
}

impl<'m> Ladder<'m> {
    fn new(model: &'m Model) -> Result<Self> {
        let (mut animal, stage) = (Animal::plain(model), &model.stages()[0]);
        let recruits = Recruits::all(&mut animal)?[0];
        let grid = grid_of(&mut animal, &recruits)?;
        Ok(Self {
            count: grid.classes_in(&mut animal, stage)?.max(1),
            animal,
            stage,
            recruits,
            grid,
        })
    }

    fn class_of(&self, size: f64) -> Result<usize> {
        match self.grid.classes_up_to(size) as usize {
            0 => {
                let wanted = "no larger than the sizes that growth starts from: a delay model has no classes below it";
                let law = self.stage.need(Rule::RecruitSize)?;
                Err(law.bad_setting(self.recruits.size.value, wanted))
            }
            count => Ok(count.min(self.count) - 1),
        }
    }

    /// The mean and SD of the increment at each time after entering the class `first`.
    fn climb(&mut self, first: usize, times: &[f64]) -> Result<Vec<(f64, f64)>> {
        let classes = self.classes_from(first)?;
        let course =
            TimeCourse::follow(&classes, times.iter().copied().fold(0.0, f64::max), FAINT)?;
        let cell = self.grid.cell.value;
        let moments = |&time: &f64| {
            let numbers = course.numbers_at(time.into());
            let shares = || (0u32..).map(f64::from).zip(&numbers);
            let mean: f64 = shares().map(|(steps, share)| steps * share.value).sum();
            let spread = shares().map(|(steps, share)| (steps - mean).powi(2) * share.value);
            (cell * mean, cell * spread.sum::<f64>().sqrt())
        };
        Ok(times.iter().map(moments).collect())
    }

    fn classes_from(&mut self, first: usize) -> Result<Vec<Class<0>>> {
        let mut classes: Vec<Class<0>> = Vec::new();
        while classes.last().is_none_or(|class| !class.stays()) {
            let index = first + classes.len();
            let passage = Passage {
                stage: self.stage,
                size: self.grid.size(index),
                cell: self.grid.cell,
            };
            let (mut substages, mut pace) = (1, Dual::ZERO);
            if index + 1 < self.count {
                substages = passage.substages(&mut self.animal)?.unwrap_or(1);
                pace = passage.pace(&mut self.animal)?;
            }
            let before = classes.len().checked_sub(1);
            classes.push(Class {
                stage: 0,
                size: passage.size,
                substages,
                rate: pace * substages as f64,
                deaths: Dual::ZERO,
                sources: Vec::from_iter(before.map(|class| (class, Dual::ONE))),
                outgrowing: 0.0,
                arrivals: Dual::ONE,
            });
        }
        Ok(classes)
    }
}
