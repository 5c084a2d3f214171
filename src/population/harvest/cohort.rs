//! The survivors of one recruit, age by age.

use crate::diagnostic::{Note, Result};
use crate::model::{Animal, Model, Rule};
use crate::population::tally::{Factor, NUMBER, Row};
use crate::population::{When, delay};

use super::per_recruit::{old_age, weightless_note};
use super::totals::{BIOMASS, ByStage, SPAWNING, settled_totals};
use super::{Advice, slips};

/// Where all are of one size, a variance holds only rounding, of less than this share of the mean square.
const ROUNDING: f64 = 1e-13;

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
    let settled = settled_totals(&mut Animal::plain(model), ROWS, &When::Ages { ages, born })?;
    let of_ages = settled.value.chunks(ROWS.len());
    let value: Vec<_> = of_ages.map(|totals| survivors(model, totals)).collect();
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

fn survivors(model: &Model, totals: &[ByStage<0>]) -> Survivors {
    let of_row = |row: usize| Vec::from_iter(totals[row].iter().map(|sum| sum.value.max(0.0)));
    let [numbers, sizes, squares, biomass, spawning] = &std::array::from_fn(of_row);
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
    let is_rounding = variance < ROUNDING * mean * mean;
    Survivors {
        number,
        by_stage: numbers.to_vec(),
        mean,
        sd: if is_rounding { 0.0 } else { variance.sqrt() },
        biomass: weighed(biomass),
        spawning: weighed(spawning),
    }
}
