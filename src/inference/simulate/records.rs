//! Simulated tags and sizes at age: growth alone, from a known size for a known time.

use super::growers::Growers;
use super::path::{Path, State, rate};
use super::random::{Purpose, Random, normal, occasion, stream, uniform};
use crate::data::{AgeData, TagData};
use crate::diagnostic::{Result, interrupt};
use crate::inference::likelihood::{AGE_RULES, Records, TAG_RULES};
use crate::model::{Animal, Law, Model, Rule};
use crate::numeric::Dual;
use crate::population::Resolution;
use crate::population::growth::{Growth, TimeAtLiberty};
use crate::population::recruits::no_growth;
use crate::population::traits::moment_of_growing;

struct Grower<'m> {
    /// It checks each record and says where its time at liberty starts. Its animal keeps the mean traits.
    liberties: Growth<'m, 0>,
    animal: Animal<'m, 0>,
    growers: Growers<'m>,
    path: Path<'m>,
    growth: &'m Law,
    error_sd: &'m Law,
    random: Random,
}

impl<'m> Grower<'m> {
    fn new(
        model: &'m Model,
        name: Option<&str>,
        rules: &[Rule],
        seed: u64,
        purpose: Purpose,
    ) -> Result<Self> {
        let stage = model.stage_for(name, rules)?;
        let mut animal = Animal::plain(model);
        let liberties = Growth::new(animal.clone(), stage, &[], false, Resolution::STANDARD)?;
        let (growth, error_sd) = (stage.need(Rule::Growth)?, stage.need(Rule::ErrorSd)?);
        Ok(Self {
            liberties,
            growers: Growers::new(&mut animal, growth, &[growth, error_sd])?,
            animal,
            path: Path::growth_only(model, stage)?,
            growth,
            error_sd,
            random: stream(seed, purpose, [occasion(name, None), 0]),
        })
    }

    /// The true size of a new animal after `liberty`; none if no animal can grow at its start.
    fn grow(&mut self, TimeAtLiberty { start, time }: TimeAtLiberty<0>) -> Result<Option<f64>> {
        interrupt::check()?;
        let plain = |point: [Dual<0>; 3]| point.map(|x| x.value);
        let growing = moment_of_growing(
            &mut self.liberties.animal,
            self.growth,
            &start,
            Some(time.value),
        );
        let grows = self
            .growers
            .draw(&mut self.animal, plain(growing), &mut self.random);
        // Without growers this still finds a rule that is not a number.
        let (mut state, time) = (
            State::new(plain(start)),
            if grows { time.value } else { 0.0 },
        );
        self.path.follow(&mut self.animal, &mut state, time)?;
        Ok(grows.then_some(state.size))
    }

    fn error(&mut self, size: f64) -> Result<f64> {
        Ok(rate(&mut self.animal, self.error_sd, [size; 3])? * normal(&mut self.random))
    }

    /// Replaces about `share` of `sizes` by mistakes, which are spread as those of `design` would be.
    fn spoil(&mut self, sizes: &mut [f64], share: f64, design: Records) {
        let largest = design.mistake_density().recip();
        for size in sizes {
            if share > 0.0 && uniform(&mut self.random) < share {
                *size = largest * uniform(&mut self.random);
            }
        }
    }
}

/// Tags like those of `design`, with new sizes at recapture. The errors of both measurements go there.
pub fn draw_tags(model: &Model, design: &TagData, seed: u64) -> Result<TagData> {
    let mut grower = Grower::new(
        model,
        design.stage.as_deref(),
        TAG_RULES,
        seed,
        Purpose::Tags,
    )?;
    let recapture = |(row, &first): (usize, &f64)| {
        let released = design.released.as_ref().map(|dates| dates[row]);
        let liberty = grower
            .liberties
            .liberty_from_size(first, design.time[row], released)?;
        let size = grower.grow(liberty)?.unwrap_or(first);
        Ok(size + grower.error(size)? - grower.error(first)?)
    };
    let second = design.first.iter().enumerate().map(recapture);
    let mut second = second.collect::<Result<Vec<_>>>()?;
    grower.spoil(&mut second, design.outliers, Records::Tags(design));
    Ok(TagData {
        second,
        ..design.clone()
    })
}

/// Animals of the ages of `design`, with new sizes. A row that counts several becomes a row for each.
pub fn draw_ages(model: &Model, design: &AgeData, seed: u64) -> Result<AgeData> {
    let mut grower = Grower::new(
        model,
        design.stage.as_deref(),
        AGE_RULES,
        seed,
        Purpose::Ages,
    )?;
    let mut drawn = AgeData {
        method: design.method,
        stage: design.stage.clone(),
        outliers: design.outliers,
        ..AgeData::default()
    };
    for (&age, &count) in design.age.iter().zip(&design.count) {
        let liberty = grower.liberties.liberty_to_age(age, None)?;
        let animals = count.round().max(1.0);
        for _ in 0..animals as usize {
            let size = grower.grow(liberty)?;
            let size =
                size.ok_or_else(|| no_growth(grower.liberties.stage, liberty.start[0].value))?;
            drawn.age.push(age);
            drawn.size.push(size + grower.error(size)?);
            drawn.count.push(count / animals);
        }
    }
    grower.spoil(&mut drawn.size, design.outliers, Records::Ages(design));
    Ok(drawn)
}
