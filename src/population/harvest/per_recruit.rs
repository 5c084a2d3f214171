//! What one recruit yields and spawns over its life.

use std::collections::HashMap;

use rayon::prelude::*;

use crate::diagnostic::wording::listed;
use crate::diagnostic::{Note, Result, Topic, interrupt};
use crate::model::{Animal, Fate, Function, Model, Rule, Stage};
use crate::numeric::values;
use crate::population::{When, delay};

use super::steepness::Steepness;
use super::totals::{
    BIOMASS, Doubt, SPAWNING, TAKEN, TAKEN_WEIGHT, need_some_weight, settled_totals, spawning, sum,
    weight_of,
};
use super::{Advice, slips};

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
    notes.extend(results.iter().find_map(|(_, doubt)| doubt.clone()));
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
    let value = results.into_iter().map(|(totals, _)| totals).collect();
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
        let doubt = Doubt::new();
        Ok(Self {
            spawning: sum(&spawning(&mut Animal::plain(model), None, &doubt)?).value,
            old_age: old_age(model)?.unwrap_or(0.0),
            warning: doubt.into_inner(),
        })
    }
}

fn fished(model: &Model, unfished_spawning: f64) -> Result<(PerRecruit, Option<Note>)> {
    let (steepness, landing) = (Steepness::of(model)?, model.taking(None, Fate::Landed));
    let (rows, doubt) = (&[TAKEN_WEIGHT, TAKEN, BIOMASS, SPAWNING], Doubt::new());
    let mut totals =
        settled_totals(&mut Animal::plain(&landing), rows, &When::Steady)?.noting(&doubt);
    let spawning = values(&spawning(&mut Animal::plain(model), totals.pop(), &doubt)?);
    weight_of(model, &totals[0])?;
    let stages = model.stages();
    let [yields, catch, mut biomass] = [0, 1, 2].map(|row| values(&totals[row]));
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
            .map(|fate| taken(&model.taking(Some(gear), fate), &doubt));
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
    Ok((value, doubt.into_inner()))
}

/// The weight and the number that `model` is taking.
fn taken(model: &Model, doubt: &Doubt) -> Result<[f64; 2]> {
    if model
        .stages()
        .iter()
        .filter_map(|stage| stage.law(Rule::Selectivity))
        .all(|law| law.is_zero())
    {
        return Ok([0.0; 2]);
    }
    let rows = &[TAKEN_WEIGHT, TAKEN];
    let totals = settled_totals(&mut Animal::plain(model), rows, &When::Steady)?.noting(doubt);
    Ok([weight_of(model, &totals[0])?.value, sum(&totals[1]).value])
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
