//! Sums over all sizes, such as yield and spawning biomass.
//!
//! One answer may need both solvers, as when yield goes by size and spawning by date. They are
//! checked differently, so each sweep is checked by itself.

use std::cell::OnceCell;

use crate::diagnostic::{Note, Result};
use crate::model::{Animal, Model, Rule, Stage};
use crate::numeric::Dual;
use crate::population::recruits::setting;
use crate::population::tally::{Factor, Row, SELECTED, Tally};
use crate::population::{Resolution, Settled, When, settle_sweep, sweep};

/// A stage that is neither caught nor mature, such as a larva, may go without a weight.
const WEIGHT: Factor = Factor::IfAny(Rule::Weight);

/// These two are for a model that is [`Model::taking`] a part of the catch.
pub const TAKEN_WEIGHT: Row = &[Factor::Rule(Rule::Selectivity), WEIGHT];
pub const TAKEN: Row = SELECTED;
pub const BIOMASS: Row = &[WEIGHT];
pub const SPAWNING: Row = &[WEIGHT, Factor::Rule(Rule::Maturity)];

/// One total for each stage.
pub type ByStage<const N: usize> = Vec<Dual<N>>;

/// The first warning that a total may be off.
pub type Doubt = OnceCell<Note>;

/// The totals for each result of `when` and each of `rows`, the rows changing fastest.
pub fn totals_at<const N: usize>(
    animal: &mut Animal<N>,
    rows: &'static [Row],
    when: &When<N>,
    resolution: Resolution,
) -> Result<Vec<ByStage<N>>> {
    let tally = Tally::totals(animal.model, rows);
    let sums = sweep(animal, &tally, when, resolution)?;
    let of_row = |sums: &[Dual<N>], row| sums[row..].iter().copied().step_by(rows.len()).collect();
    let results = sums.chunks(tally.len());
    Ok(results
        .flat_map(|sums| (0..rows.len()).map(move |row| of_row(sums, row)))
        .collect())
}

/// The same, worked out more finely until they and their derivatives stop changing.
pub fn settled_totals<const N: usize>(
    animal: &mut Animal<N>,
    rows: &'static [Row],
    when: &When<N>,
) -> Result<Settled<Vec<ByStage<N>>>> {
    /// Less than this for each recruit may rest on animals far beyond any tail, and is as good as none.
    const LEAST: f64 = 1e-15;
    let norm = animal.error_norm();
    let of_row = |(a, b): (&ByStage<N>, &ByStage<N>)| {
        let total = b.iter().map(|sum| sum.magnitudes()).sum::<Dual<N>>() + LEAST;
        let changes = a.iter().zip(b).map(|(&a, &b)| (a - b).magnitudes());
        norm.relative(changes.fold(Dual::ZERO, Dual::each_larger), total)
    };
    settle_sweep(
        animal,
        &Tally::<N>::totals(animal.model, rows).rules(),
        when,
        |animal, resolution| totals_at(animal, rows, when, resolution),
        |a, b| a.iter().zip(b).map(of_row).fold(0.0, f64::max),
    )
}

/// Spawning biomass. `continuous` is its integral over life, if that is known already.
pub fn spawning<const N: usize>(
    animal: &mut Animal<N>,
    continuous: Option<ByStage<N>>,
    doubt: &Doubt,
) -> Result<ByStage<N>> {
    let model = animal.model;
    let mut swept = Vec::from_iter(continuous.map(|sums| (None, sums)));
    let mut spawning = vec![Dual::ZERO; model.stages().len()];
    for (index, stage) in model.stages().iter().enumerate() {
        if stage.need(Rule::Maturity)?.is_zero() {
            continue;
        }
        let date = spawn_time(animal, stage)?;
        if let Some((_, sums)) = swept.iter().find(|(known, _)| *known == date) {
            spawning[index] = sums[index];
            continue;
        }
        let when = date.map_or(When::Steady, When::Anniversaries);
        let sums = settled_totals(animal, &[SPAWNING], &when)?.noting(doubt);
        spawning[index] = sums[0][index];
        swept.extend(sums.into_iter().map(|sums| (date, sums)));
    }
    weight_of(model, &spawning).map(|_| spawning)
}

fn spawn_time<const N: usize>(animal: &mut Animal<N>, stage: &Stage) -> Result<Option<Dual<N>>> {
    let wanted = "the time from recruitment to the first spawning date, 0 or more";
    let valid = |time| (0.0..f64::INFINITY).contains(&time);
    let read = |_| setting(animal, stage, Rule::SpawnTime, wanted, valid);
    stage.law(Rule::SpawnTime).map(read).transpose()
}

pub fn need_some_weight(model: &Model) -> Result<()> {
    if model.declares(Rule::Weight) {
        return Ok(());
    }
    model.stages()[0].need(Rule::Weight).map(drop)
}

pub fn sum<const N: usize>(by_stage: &[Dual<N>]) -> Dual<N> {
    by_stage.iter().copied().sum()
}

/// The sum of `weights`, unless a stage that has some lacks the rule for it.
pub fn weight_of<const N: usize>(model: &Model, weights: &[Dual<N>]) -> Result<Dual<N>> {
    let stages = model.stages().iter().zip(weights);
    for (stage, _) in stages.filter(|(_, weight)| weight.value > 0.0) {
        stage.need(Rule::Weight)?;
    }
    Ok(sum(weights))
}
