//! The survivors of one recruit, age by age.

use crate::diagnostic::{Note, Result};
use crate::model::{Animal, Model, Rule};
use crate::numeric::values;
use crate::population::tally::{Factor, NUMBER, Row, Tally};
use crate::population::{When, delay, sweep};

use super::per_recruit::{BIOMASS, SPAWNING, old_age, settle, weightless_note};
use super::{Advice, slips};

const ROWS: &[Row] = &[
    NUMBER,
    &[Factor::Size],
    &[Factor::Size, Factor::Size],
    BIOMASS,
    SPAWNING,
];

/// Those alive at one age. What cannot be known is NaN.
pub struct Survivors {
    pub number: f64,
    pub by_stage: Vec<f64>,
    pub mean: f64,
    pub sd: f64,
    pub biomass: f64,
    pub spawning: f64,
}

/// The survivors at each of `ages`, of a recruit whose age was 0 at the date `born`.
pub fn cohort(model: &Model, ages: &[f64], born: Option<f64>) -> Result<Advice<Vec<Survivors>>> {
    let (tally, stages) = (Tally::totals(model, ROWS), model.stages().len());
    let settled = settle(model, |resolution| {
        let when = When::Ages { ages, born };
        let sums = values(&sweep(
            &mut Animal::plain(model),
            &tally,
            &when,
            resolution,
        )?);
        Ok(sums.chunks(tally.len()).flat_map(by_row).collect())
    })?;
    let of_age = |sums: &[f64]| {
        survivors(
            model,
            std::array::from_fn(|row| &sums[row * stages..][..stages]),
        )
    };
    let value: Vec<_> = settled.value.chunks(tally.len()).map(of_age).collect();
    let mut notes = Vec::from_iter(settled.warning);
    notes.extend(old_age(model)?.and_then(|share| delay::old_age_note(share, "the recruits")));
    if model.declares(Rule::Weight) {
        notes.extend(weightless_note(model, "biomass"));
        notes.extend(slips::falling_maturity(model));
    }
    if value.iter().any(|survivors| survivors.number == 0.0) {
        notes.push(Note::info(
            "`mean` and `sd` are missing at the ages that no animal lives to",
        ));
    }
    Ok(Advice { value, notes })
}

/// Sums by stage and row, turned to run by row and stage.
fn by_row(sums: &[f64]) -> impl Iterator<Item = f64> {
    (0..ROWS.len()).flat_map(move |row| {
        sums[row..]
            .iter()
            .step_by(ROWS.len())
            .map(|sum| sum.max(0.0))
    })
}

fn survivors(
    model: &Model,
    [numbers, sizes, squares, biomass, spawning]: [&[f64]; 5],
) -> Survivors {
    let total = |by_stage: &[f64]| by_stage.iter().sum::<f64>();
    let weighed = |by_stage: &[f64]| {
        let mut stages = model.stages().iter().zip(by_stage);
        match stages.any(|(stage, &sum)| sum > 0.0 && !stage.declares(Rule::Weight)) {
            true => f64::NAN,
            false => total(by_stage),
        }
    };
    let number = total(numbers);
    let mean = total(sizes) / number;
    let variance = total(squares) / number - mean * mean;
    // Where all are of one size, the difference holds nothing but rounding.
    let is_rounding = variance < 1e-13 * mean * mean;
    Survivors {
        number,
        by_stage: numbers.to_vec(),
        mean,
        sd: if is_rounding { 0.0 } else { variance.sqrt() },
        biomass: weighed(biomass),
        spawning: weighed(spawning),
    }
}
