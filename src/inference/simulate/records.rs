//! Simulated tags and sizes at age: growth alone, from a known size for a known time.

use std::collections::HashMap;

use super::growers::Growers;
use super::path::{Path, State, rate};
use super::random::{Purpose, Random, normal, occasion, stream, uniform};
use crate::data::{AgeData, TagData};
use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes, interrupt};
use crate::inference::likelihood::Records;
use crate::model::{Animal, Function, Law, Model, Rule};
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
    /// The selectivity that animals must come through, if any.
    gear: Option<&'m Law>,
    random: Random,
}

impl<'m> Grower<'m> {
    fn new(
        model: &'m Model,
        name: Option<&str>,
        design: Records,
        seed: u64,
        purpose: Purpose,
    ) -> Result<Self> {
        let stage = model.stage_for(name, design.rules())?;
        let gear = design.gear(stage)?;
        let mut animal = Animal::plain(model);
        let liberties = Growth::new(animal.clone(), stage, &[], false, Resolution::STANDARD)?;
        let (growth, error_sd) = (stage.need(Rule::Growth)?, stage.need(Rule::ErrorSd)?);
        let read: Vec<&Function> = [growth, error_sd]
            .into_iter()
            .chain(gear)
            .map(|law| &**law)
            .collect();
        Ok(Self {
            liberties,
            gear,
            growers: Growers::new(&mut animal, growth, &read)?,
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

    /// The true size of a new animal of `age`, and the gear's chance of taking it.
    fn aged(&mut self, liberty: TimeAtLiberty<0>, age: f64) -> Result<(f64, f64)> {
        let size = self
            .grow(liberty)?
            .ok_or_else(|| no_growth(self.liberties.stage, liberty.start[0].value))?;
        Ok((
            size,
            self.gear.map_or(Ok(1.0), |gear| {
                rate(&mut self.animal, gear, [size, 0.0, age])
            })?,
        ))
    }

    /// The size of one that the gear takes, by rejection. `ceiling` is the greatest chance seen at this age.
    fn caught(&mut self, liberty: TimeAtLiberty<0>, age: f64, ceiling: &mut f64) -> Result<f64> {
        /// This many animals are seen before the first is taken, and at most this many for each.
        const PILOT: usize = 2_000;
        const MOST_TRIES: usize = 100_000;
        if self.gear.is_none() {
            return Ok(self.aged(liberty, age)?.0);
        }
        let pilot = if *ceiling == 0.0 { PILOT } else { 0 };
        for tried in 0..MOST_TRIES {
            let (size, chance) = self.aged(liberty, age)?;
            *ceiling = ceiling.max(chance);
            if tried >= pilot && uniform(&mut self.random) * *ceiling < chance {
                return Ok(size);
            }
        }
        let message = format!("the gear takes next to no animals of age {}", number(age));
        Err(Error::new(
            &codes::TOO_RARE,
            message,
            "leave that age out, or check the selectivity and its unit",
        ))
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
        Records::Tags(design),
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
        Records::Ages(design),
        seed,
        Purpose::Ages,
    )?;
    let mut drawn = AgeData {
        method: design.method,
        stage: design.stage.clone(),
        outliers: design.outliers,
        selected: design.selected,
        ..AgeData::default()
    };
    let mut ceilings = HashMap::new();
    for (&age, &count) in design.age.iter().zip(&design.count) {
        let liberty = grower.liberties.liberty_to_age(age, None)?;
        let animals = count.round().max(1.0);
        for _ in 0..animals as usize {
            let size = grower.caught(liberty, age, ceilings.entry(age.to_bits()).or_insert(0.0))?;
            drawn.age.push(age);
            drawn.size.push(size + grower.error(size)?);
            drawn.count.push(count / animals);
        }
    }
    grower.spoil(&mut drawn.size, design.outliers, Records::Ages(design));
    Ok(drawn)
}
