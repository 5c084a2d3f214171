//! A simulated sample of sizes.

use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::ladder::ladder;
use super::life::{Life, Traits};
use super::race::{self, Batch, OUTLIVING, Source};
use super::random::{Purpose, dirichlet, multinomial, stream, uniform};
use super::survey::Survey;
use crate::data::{DataSet, SizeData, bin_of, check_bin_count};
use crate::diagnostic::{Error, Note, Result, codes};
use crate::inference::kinds::{Fitted, open_ended};
use crate::model::{Animal, Model, Rule};
use crate::population::distribution::nothing_sampled;
use crate::population::recruits::Recruits;
use crate::population::{check_gears, check_steady_recruitment, delay};

/// Animals drawn from one stream, and so on one thread.
const BATCH: usize = 10_000;

/// A sample is drawn again with each of at most this many further scouts.
const MOST_HARDY: usize = 5;

pub fn draw_sizes(model: &Model, survey: &Survey, notes: &mut Vec<Note>) -> Result<SizeData> {
    check_gears(&mut Animal::plain(model), survey.time.as_slice())?;
    match &survey.catch {
        Some(catch) => {
            selected(&catch.of(model)?, survey, notes).map_err(|error| catch.explain(error))
        }
        None => selected(model, survey, notes),
    }
}

/// A sample through the model's `selectivity`.
fn selected(model: &Model, survey: &Survey, notes: &mut Vec<Note>) -> Result<SizeData> {
    let stage = survey.stage.as_deref().map(|name| model.stage_named(name));
    let stage = stage.transpose()?;
    check(model, survey)?;
    let (mut sources, mut hardy) = (sources_of(model, survey, stage, &[])?, Vec::new());
    loop {
        let Some(batches) = batches(&sources, survey, stage)? else {
            return from_solver(model, survey, notes);
        };
        let known = hardy.len();
        hardy.extend(batches.iter().find_map(|batch| batch.hardiest));
        if (known + 1..=MOST_HARDY).contains(&hardy.len()) {
            let before = std::mem::replace(&mut sources, sources_of(model, survey, stage, &hardy)?);
            if is_much_hardier(&sources, &before) {
                continue;
            }
        }
        let sizes = batches.into_iter().flat_map(|batch| batch.sizes).collect();
        return binned(
            survey,
            &clumped(survey, sizes, survey.concentration(model)?),
        );
    }
}

/// The whole sample; none if too few of the animals tried could be in it.
fn batches(
    sources: &[Source],
    survey: &Survey,
    stage: Option<usize>,
) -> Result<Option<Vec<Batch>>> {
    let batch = |index: usize| {
        let n = BATCH.min(survey.n - index * BATCH);
        race::sample(sources, stage, n, &mut survey.stream(1 + index))
    };
    // The first batch goes alone, so that a hopeless sample is given up only once.
    let Some(first) = batch(0)? else {
        return Ok(None);
    };
    let rest = (1..survey.n.div_ceil(BATCH)).into_par_iter().map(batch);
    let rest: Vec<_> = rest.collect();
    [Ok(Some(first))].into_iter().chain(rest).collect()
}

/// Whether in some rung the scouts of `now` outlive those of `before`.
fn is_much_hardier(now: &[Source], before: &[Source]) -> bool {
    let mut rungs =
        (now.iter().zip(before)).flat_map(|(now, before)| now.rungs.iter().zip(&before.rungs));
    rungs.any(|(now, before)| now.survival > OUTLIVING * before.survival)
}

fn check(model: &Model, survey: &Survey) -> Result<()> {
    if model.is_delay() {
        // This reads every class that animals reach, and so refuses bad rules.
        delay::arrivals(model)?;
    }
    if survey.time.is_some() {
        return Ok(());
    }
    if let Some(law) = model.dated_law(&[Rule::Selectivity]) {
        let message = format!(
            "{} depends on the date `t`, but the sample has none",
            law.title
        );
        let help = "give the date of the sample as `time = ...`";
        return Err(Error::new(&codes::NEEDS_DATE, message, help));
    }
    check_steady_recruitment(model)
}

fn sources_of<'m>(
    model: &'m Model,
    survey: &Survey,
    stage: Option<usize>,
    hardy: &[Traits],
) -> Result<Vec<Source<'m>>> {
    let mut random = survey.stream(0);
    let source = |recruits| {
        let mut life = Life::new(model, recruits, survey.time.unwrap_or(0.0))?;
        let rungs = ladder(&mut life, survey, stage, hardy, &mut random)?;
        Ok(Source { life, rungs })
    };
    Recruits::all(&mut Animal::plain(model))?
        .into_iter()
        .map(source)
        .collect()
}

/// Pólya's urn: the animal after i others is a copy of one of them with the chance i / (i + c), which
/// makes the counts Dirichlet-multinomial in any bins.
fn clumped(survey: &Survey, mut sizes: Vec<f64>, concentration: f64) -> Vec<f64> {
    if concentration.is_infinite() {
        return sizes;
    }
    let mut random = stream(survey.seed, Purpose::Clumps, [survey.occasion(), 0]);
    // The race leaves the animals in an order that depends on their ages.
    sizes.shuffle(&mut random);
    for i in 1..sizes.len() {
        let drawn = uniform(&mut random) * (i as f64 + concentration);
        sizes[i] = sizes[(drawn as usize).min(i)];
    }
    sizes
}

fn binned(survey: &Survey, sizes: &[f64]) -> Result<SizeData> {
    let largest = sizes.iter().copied().fold(0.0, f64::max);
    let bins = check_bin_count(bin_of(largest, survey.bin) + 1.0, survey.bin, largest)?;
    let mut counts = vec![0.0; bins];
    for &size in sizes {
        counts[(bin_of(size, survey.bin) as usize).min(bins - 1)] += 1.0;
    }
    Ok(survey.data(counts))
}

/// For a sample that takes so few kinds of animal that drawing them one by one would never end.
fn from_solver(model: &Model, survey: &Survey, notes: &mut Vec<Note>) -> Result<SizeData> {
    let (design, fitted) = (survey.data(vec![0.0]), Fitted::plain(model));
    let (_, shares) = open_ended(&DataSet::Sizes(design.clone()), &design, &fitted)?;
    if survey.recruit_cv > 0.0 {
        let message = "so few of these animals can be in a sample that they cannot be drawn one by one, as `recruit_cv` needs";
        let help =
            "check that selectivity is in the same unit as the sizes, or leave `recruit_cv` out";
        return Err(Error::new(&codes::TOO_RARE, message, help));
    }
    let mut random = survey.stream(1);
    let shares = dirichlet(&shares, survey.concentration(model)?, &mut random);
    let mut counts = multinomial(survey.n as u64, &shares, &mut random);
    let last = counts.iter().rposition(|&count| count > 0.0);
    counts.truncate(1 + last.ok_or_else(|| nothing_sampled(model, 0.0))?);
    notes.push(Note::info(format!(
        "very few animals of `{}` can be in this sample, so its sizes were drawn from the model's shares and not one by one",
        model.name()
    )));
    Ok(survey.data(counts))
}
