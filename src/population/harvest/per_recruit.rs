//! What one recruit yields and spawns over its life.

use std::collections::HashMap;

use rayon::prelude::*;

use crate::diagnostic::wording::listed;
use crate::diagnostic::{Note, Result, Topic, interrupt};
use crate::model::{Animal, Fate, Function, Model, Rule, Stage};
use crate::numeric::{Dual, values};
use crate::population::recruits::setting;
use crate::population::tally::{Factor, Row, SELECTED, Tally};
use crate::population::{
    Resolution, Settled, When, change_in_parts, delay, depends_on_size_alone, sweep, varying_traits,
};

use super::steepness::Steepness;
use super::{Advice, slips};

/// A stage that is neither caught nor mature, such as a larva, may go without a weight.
const WEIGHT: Factor = Factor::IfAny(Rule::Weight);

/// These two are for a model that is [`Model::taking`] a part of the catch.
pub(super) const TAKEN_WEIGHT: Row = &[Factor::Rule(Rule::Selectivity), WEIGHT];
pub(super) const TAKEN: Row = SELECTED;
pub(super) const BIOMASS: Row = &[WEIGHT];
pub(super) const SPAWNING: Row = &[WEIGHT, Factor::Rule(Rule::Maturity)];

/// The rules besides the rates that those read.
pub(super) const WEIGHED: &[Rule] = &[Rule::Weight, Rule::Maturity];

/// Each total by stage.
pub struct PerRecruit {
    pub yields: Vec<f64>,
    pub catch: Vec<f64>,
    /// NaN for a stage that has no weight.
    pub biomass: Vec<f64>,
    pub spawning: Vec<f64>,
    /// NaN if nothing spawns even with no fishing.
    pub spr: f64,
    /// The share of recruits that outgrow a delay model's classes.
    pub old_age: Option<f64>,
    /// For each gear, if the model [has a fishery](Model::has_fishery): the weight and the number
    /// landed, and the weight of the discards that die.
    pub gears: Vec<[f64; 3]>,
    /// With a steepness, the recruits that the stock keeps up, as a share of the unfished.
    pub recruits: Option<f64>,
}

/// The totals of `model` with each of the sets of values in `grid`.
pub fn per_recruit(model: &Model, grid: &[Vec<f64>]) -> Result<Advice<Vec<PerRecruit>>> {
    need_some_weight(model)?;
    let (unfished, baseline_of) = baselines(model, grid);
    let unfished = in_parallel(&unfished, Unfished::new)?;
    let mut notes = Vec::from_iter(unfished.iter().find_map(|base| base.warning.clone()));
    let points: Vec<_> = grid.iter().zip(baseline_of).collect();
    let results = in_parallel(&points, |&(values, baseline)| {
        fished(
            &model.with_values(values.clone()),
            unfished[baseline].spawning,
        )
    })?;
    notes.extend(results.iter().find_map(|result| result.warning.clone()));
    let old_age = unfished
        .iter()
        .fold(0.0, |most, base| base.old_age.max(most));
    notes.extend(delay::old_age_note(old_age, "unfished recruits"));
    if unfished.iter().any(|base| base.spawning == 0.0) {
        let message = format!("`spr` is missing: {}", why_no_spawning(model));
        notes.push(Note::info(message).about(Topic::Field("spr")));
    }
    notes.extend(slips::notes(model));
    notes.extend(weightless_note(model, "biomass"));
    let value = results.into_iter().map(|result| result.value).collect();
    Ok(Advice { value, notes })
}

/// The first error is reported, whichever thread meets one first.
fn in_parallel<T: Sync, R: Send>(
    items: &[T],
    work: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let Some((first, rest)) = items.split_first() else {
        return Ok(Vec::new());
    };
    // The first compiles the kernels, and finds most faults before the rest are tried.
    let mut results = vec![work(first)];
    if results[0].is_ok() && !rest.is_empty() {
        results.par_extend(
            rest.par_iter()
                .map(|item| interrupt::check().and_then(|()| work(item))),
        );
    }
    results.into_iter().collect()
}

/// The distinct unfished models of a grid, and which one belongs to each of its points.
fn baselines(model: &Model, grid: &[Vec<f64>]) -> (Vec<Model>, Vec<usize>) {
    let unfished = model.unfished();
    let of_stage = |stage| {
        let rules = Rule::ALL.iter().filter(|&&rule| {
            !matches!(
                rule,
                Rule::Selectivity | Rule::Kept | Rule::DiscardMortality | Rule::Steepness
            )
        });
        rules.filter_map(move |&rule| Stage::law(stage, rule))
    };
    let laws = unfished
        .stages()
        .iter()
        .flat_map(of_stage)
        .chain(unfished.rates());
    let laws = Vec::from_iter(laws).into_iter();
    let mut matters = unfished.values_behind(laws.clone().map(|law| -> &Function { law }));
    // The grid may change which key a rule reads.
    laws.flat_map(|law| law.values())
        .for_each(|index| matters[index] = true);
    let (mut models, mut known) = (Vec::new(), HashMap::new());
    let position = |values: &Vec<f64>| {
        let used = values.iter().zip(&matters).filter(|(_, matters)| **matters);
        let key: Vec<u64> = used.map(|(value, _)| value.to_bits()).collect();
        *known.entry(key).or_insert_with(|| {
            models.push(unfished.with_values(values.clone()));
            models.len() - 1
        })
    };
    let positions = grid.iter().map(position).collect();
    (models, positions)
}

struct Unfished {
    spawning: f64,
    old_age: f64,
    warning: Option<Note>,
}

impl Unfished {
    fn new(model: &Model) -> Result<Self> {
        let settled = settle(model, |resolution| {
            Ok(values(&spawning(
                &mut Animal::plain(model),
                None,
                resolution,
            )?))
        })?;
        Ok(Self {
            spawning: settled.value.iter().sum(),
            old_age: old_age(model)?.unwrap_or(0.0),
            warning: settled.warning,
        })
    }
}

fn fished(model: &Model, unfished_spawning: f64) -> Result<Settled<PerRecruit>> {
    const ROWS: &[Row] = &[TAKEN_WEIGHT, TAKEN, BIOMASS, SPAWNING];
    let (steepness, landing) = (Steepness::of(model)?, model.taking(None, Fate::Landed));
    let compute = |resolution| {
        let tally = Tally::totals(&landing, ROWS);
        let sums = values(&sweep(
            &mut Animal::plain(&landing),
            &tally,
            &When::Steady,
            resolution,
        )?);
        let row = |row: usize| sums.iter().copied().skip(row).step_by(ROWS.len());
        let spawning = values(&spawning(
            &mut Animal::plain(model),
            Some(row(3).map(Dual::from).collect()),
            resolution,
        )?);
        Ok((0..3).flat_map(row).chain(spawning).collect())
    };
    let Settled {
        value,
        resolution,
        warning,
    } = settle(model, compute)?;
    let stages = model.stages();
    let [yields, catch, mut biomass, spawning] =
        std::array::from_fn(|row| value[row * stages.len()..][..stages.len()].to_vec());
    check_weighed(model, &yields)?;
    for (stage, biomass) in stages.iter().zip(&mut biomass) {
        if !stage.declares(Rule::Weight) && *biomass > 0.0 {
            *biomass = f64::NAN;
        }
    }
    let spr = if unfished_spawning == 0.0 {
        f64::NAN
    } else {
        spawning.iter().sum::<f64>() / unfished_spawning
    };
    let of_gear = |gear: usize| {
        let [landed, dead] = [Fate::Landed, Fate::DeadDiscards]
            .map(|fate| taken(&model.taking(Some(gear), fate), resolution));
        let [weight, number] = landed?;
        Ok([weight, number, dead?[0]])
    };
    let value = PerRecruit {
        spr,
        gears: (0..stages[0].gears.len())
            .filter(|_| model.has_fishery())
            .map(of_gear)
            .collect::<Result<_>>()?,
        recruits: steepness.map(|steepness| {
            steepness
                .recruits::<0>(spr.into())
                .value
                .clamp(0.0, f64::INFINITY)
        }),
        old_age: old_age(model)?,
        yields,
        catch,
        biomass,
        spawning,
    };
    Ok(Settled {
        value,
        resolution,
        warning,
    })
}

/// The weight and the number that `model` is taking.
fn taken(model: &Model, resolution: Resolution) -> Result<[f64; 2]> {
    if model
        .stages()
        .iter()
        .filter_map(|stage| stage.law(Rule::Selectivity))
        .all(|law| law.is_zero())
    {
        return Ok([0.0; 2]);
    }
    let sums = values(&sweep(
        &mut Animal::plain(model),
        &Tally::totals(model, &[TAKEN_WEIGHT, TAKEN]),
        &When::Steady,
        resolution,
    )?);
    let [weights, numbers] =
        [0, 1].map(|row| Vec::from_iter(sums[row..].iter().copied().step_by(2)));
    check_weighed(model, &weights).map(|()| [weights.iter().sum(), numbers.iter().sum()])
}

/// Each gear's share of the spawning that fishing costs, by what would be regained without it alone.
pub fn losses_of_spawning(model: &Model) -> Result<Vec<f64>> {
    let fished = Unfished::new(model)?.spawning;
    let gains = (0..model.gear_names().len())
        .map(|gear| Ok(Unfished::new(&model.without(gear))?.spawning - fished))
        .collect::<Result<Vec<_>>>()?;
    Ok(gains
        .iter()
        .map(|gain| gain / gains.iter().sum::<f64>())
        .collect())
}

pub(super) fn old_age(model: &Model) -> Result<Option<f64>> {
    model
        .is_delay()
        .then(|| delay::old_age_deaths(model))
        .transpose()
}

/// Spawning biomass by stage. `continuous` is its integral over life, if that is known already.
pub(super) fn spawning<const N: usize>(
    animal: &mut Animal<N>,
    continuous: Option<Vec<Dual<N>>>,
    resolution: Resolution,
) -> Result<Vec<Dual<N>>> {
    let (model, tally) = (animal.model, Tally::totals(animal.model, &[SPAWNING]));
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
        let sums = sweep(animal, &tally, &when, resolution)?;
        spawning[index] = sums[index];
        swept.push((date, sums));
    }
    check_weighed(model, &values(&spawning))?;
    Ok(spawning)
}

fn spawn_time<const N: usize>(animal: &mut Animal<N>, stage: &Stage) -> Result<Option<Dual<N>>> {
    let wanted = "the time from recruitment to the first spawning date, 0 or more";
    let valid = |time| (0.0..f64::INFINITY).contains(&time);
    let read = |_| setting(animal, stage, Rule::SpawnTime, wanted, valid);
    stage.law(Rule::SpawnTime).map(read).transpose()
}

/// Refines `compute`, whose result is one or more totals, each by stage, until it stops changing.
pub(super) fn settle(
    model: &Model,
    mut compute: impl FnMut(Resolution) -> Result<Vec<f64>>,
) -> Result<Settled<Vec<f64>>> {
    if model.is_delay() {
        return compute(Resolution::STANDARD).map(Settled::exact);
    }
    let traits = varying_traits(&mut Animal::plain(model), WEIGHED)?;
    let stages = model.stages().len();
    let change = |a: &Vec<f64>, b: &Vec<f64>| {
        let totals = a.chunks(stages).zip(b.chunks(stages));
        totals
            .map(|(a, b)| change_in_parts(a, b))
            .fold(0.0, f64::max)
    };
    let by_size = depends_on_size_alone(model, WEIGHED) && !model.declares(Rule::SpawnTime);
    Resolution::settle(by_size, traits, compute, change)
}

pub(super) fn need_some_weight(model: &Model) -> Result<()> {
    if model.declares(Rule::Weight) {
        return Ok(());
    }
    model.stages()[0].need(Rule::Weight).map(drop)
}

/// Asks for the weight of any stage that has some of `amounts`.
pub(super) fn check_weighed(model: &Model, amounts: &[f64]) -> Result<()> {
    let stages = model.stages().iter().zip(amounts);
    stages
        .filter(|(_, amount)| **amount > 0.0)
        .try_for_each(|(stage, _)| stage.need(Rule::Weight).map(drop))
}

/// Says why `column` has gaps, if some stages have a weight and others none.
pub(super) fn weightless_note(model: &Model, column: &str) -> Option<Note> {
    let weightless = model
        .stages()
        .iter()
        .filter(|stage| !stage.declares(Rule::Weight));
    let names: Vec<_> = weightless
        .filter_map(|stage| Some(format!("`{}`", stage.name()?)))
        .collect();
    (!names.is_empty()).then(|| {
        Note::info(format!(
            "`{column}` is missing wherever it would count {}, for lack of a `weight`",
            listed(&names)
        ))
    })
}

pub(super) fn why_no_spawning(model: &Model) -> String {
    match model.declares(Rule::Maturity) {
        true => format!(
            "no animal of `{}` lives to spawn, even with no fishing",
            model.name()
        ),
        false => format!("`{}` has no `maturity`, so nothing spawns", model.name()),
    }
}
