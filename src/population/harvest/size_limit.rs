//! The minimum size that gives the most yield when every animal is caught on reaching it
//! (Smith and Botsford 1998).
//!
//! That yield is the flow of weight through the size, with no fishing: number × growth × weight.
//! Its mean over a bin is a row of a tally, so the search narrows a set of bins round each peak.

use crate::diagnostic::{Note, Result};
use crate::jit::Points;
use crate::model::{Animal, At, Fault, Model, Rule};
use crate::numeric::{constants, highest};
use crate::population::checks::settle_sweep;
use crate::population::recruits::Recruits;
use crate::population::resolution::change_in_parts;
use crate::population::tally::{Detail, Factor, Row, Tally};
use crate::population::{Resolution, Settled, When, delay, sweep, varying_traits};

use super::{Advice, mean_limit};

const FLOW_OF_WEIGHT: Row = &[Factor::Speed, Factor::Rule(Rule::Weight)];

/// The first bins: even ones over the range of growth, then ever wider ones in case it has no end.
const EVEN_BINS: i32 = 64;
const WIDENING_BINS: i32 = 32;
const BINS_AT_A_PEAK: usize = 15;
const MOST_PEAKS: usize = 4;

/// Bins of these shares of the size place a smooth peak by a parabola, and a corner or a jump by themselves.
const SMOOTH_WIDTH: f64 = 3e-4;
const CORNER_WIDTH: f64 = 1e-8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Exact,
    /// The paper's approximation, from the mean rates of growth and death.
    Mean,
}

/// The best limit for animals that spend their lives in `stage`.
pub fn size_limit(model: &Model, stage: Option<&str>, method: Method) -> Result<Advice<f64>> {
    let rules = [
        Rule::Growth,
        Rule::Transit,
        Rule::TransitVar,
        Rule::Mortality,
        Rule::Weight,
        Rule::RecruitSize,
        Rule::MaxSize,
        Rule::MaxAge,
    ];
    let model = model.only_stage(model.stage_for(stage, &rules)?).unfished();
    model.stages()[0].need(Rule::Weight)?;
    let Settled { value, warning, .. } = match method {
        Method::Mean => Resolution::settle(
            true,
            varying_traits(&mut Animal::plain(&model), &[Rule::Weight])?,
            |resolution| mean_limit::size_limit(&model, resolution),
            |a, b| (1.0 - a.min(*b) / a.max(*b)).max(0.0),
        )?,
        Method::Exact if model.is_delay() => Settled::exact(best_class(&model)?),
        Method::Exact => best_size(&model)?,
    };
    let endless = "there is no best size limit, so it is given as inf: weight keeps growing faster than animals die";
    let notes = Vec::from_iter(warning.or(value.is_infinite().then(|| Note::info(endless))));
    Ok(Advice { value, notes })
}

fn best_class(model: &Model) -> Result<f64> {
    let (sizes, arrivals): (Vec<f64>, Vec<f64>) = delay::arrivals(model)?.into_iter().unzip();
    let points = Points::sizes(&sizes);
    let weights = model.rule_at(0, Rule::Weight, points)?;
    if let Some(bad) = weights
        .iter()
        .position(|weight| !(0.0..f64::INFINITY).contains(weight))
    {
        let law = model.stages()[0].need(Rule::Weight)?;
        return Err(Fault::new(law, At::sizes(&constants::<0>(&sizes)), bad, weights[bad]).error());
    }
    let yields: Vec<f64> = arrivals
        .iter()
        .zip(weights)
        .map(|(share, weight)| share * weight)
        .collect();
    Ok(sizes[highest(&yields)])
}

fn best_size(model: &Model) -> Result<Settled<f64>> {
    let mut animal = Animal::plain(model);
    let recruits = Recruits::all(&mut animal)?[0];
    let (start, range) = (recruits.size.value, recruits.range(&mut animal)?);
    let even = (0..EVEN_BINS).map(|bin| f64::from(bin) / f64::from(EVEN_BINS));
    let widening = (0..=WIDENING_BINS).map(|bin| 1.05f64.powf(f64::from(bin).powf(1.4)));
    let edges: Vec<f64> = even
        .chain(widening)
        .map(|rise| start + range * rise)
        .collect();
    let yields = mean_yields(&mut animal, &edges, Resolution::STANDARD)?;
    let tallest = highest(&yields);
    if tallest == yields.len() - 1 {
        return Ok(Settled::exact(f64::INFINITY));
    }
    // One resolution serves the whole search. It is chosen on the bins about the tallest.
    let near = &edges[tallest.saturating_sub(1)..tallest + 3];
    let settled = settle_sweep(
        &mut animal,
        &[Rule::Weight],
        &When::Steady,
        |animal, resolution| mean_yields(animal, near, resolution),
        |a, b| change_in_parts(a, b),
    )?;
    let (mut best, resolution) = ((start, 0.0), settled.resolution.refined());
    for peak in peaks(&yields) {
        let top = narrow(&mut animal, around(&edges, peak), resolution)?;
        if top.1 > best.1 {
            best = top;
        }
    }
    Ok(settled.map(|_| best.0))
}

/// The bins that are higher than their neighbours and may hide the maximum, highest first.
fn peaks(yields: &[f64]) -> Vec<usize> {
    let most = yields[highest(yields)];
    let is_peak = |&bin: &usize| {
        let near = &yields[bin.saturating_sub(1)..yields.len().min(bin + 2)];
        yields[bin] > 0.5 * most && near.iter().all(|&other| other <= yields[bin])
    };
    let mut peaks: Vec<usize> = (0..yields.len()).filter(is_peak).collect();
    peaks.sort_by(|&a, &b| yields[b].total_cmp(&yields[a]));
    peaks.truncate(MOST_PEAKS);
    peaks
}

/// The size and yield of the top of a peak, which may be smooth, a corner or the edge of a jump.
fn narrow(
    animal: &mut Animal<0>,
    (mut lo, mut hi): (f64, f64),
    resolution: Resolution,
) -> Result<(f64, f64)> {
    let first_width = hi - lo;
    loop {
        let width = (hi - lo) / BINS_AT_A_PEAK as f64;
        let edges: Vec<f64> = (0..=BINS_AT_A_PEAK)
            .map(|bin| lo + width * bin as f64)
            .collect();
        let yields = mean_yields(animal, &edges, resolution)?;
        let bin = highest(&yields);
        if let Some(offset) = vertex(&yields, bin).filter(|_| width < SMOOTH_WIDTH * hi) {
            return Ok((edges[bin] + (0.5 + offset) * width, yields[bin]));
        }
        if width < CORNER_WIDTH * hi.max(first_width) {
            return Ok((edges[bin], yields[bin]));
        }
        (lo, hi) = around(&edges, bin);
    }
}

/// Where a parabola through the bins near `bin` peaks, in bins from it, if they lie on one.
fn vertex(yields: &[f64], bin: usize) -> Option<f64> {
    let &[a, b, c, d, e] = yields.get(bin.checked_sub(2)?..bin + 3)? else {
        return None;
    };
    let bend = b - 2.0 * c + d;
    let is_like = |other: f64| (other - bend).abs() < -0.05 * bend;
    (is_like(a - 2.0 * b + c) && is_like(c - 2.0 * d + e)).then(|| 0.5 * (b - d) / bend)
}

/// The ends of a bin and its neighbours.
fn around(edges: &[f64], bin: usize) -> (f64, f64) {
    (
        edges[bin.saturating_sub(1)],
        edges[(bin + 2).min(edges.len() - 1)],
    )
}

/// The yield of a limit, averaged over each bin.
fn mean_yields(animal: &mut Animal<0>, edges: &[f64], resolution: Resolution) -> Result<Vec<f64>> {
    let tally = Tally::<0>::new(
        animal.model,
        &[FLOW_OF_WEIGHT],
        constants(edges),
        Detail::Count,
    );
    let sums = sweep(animal, &tally, &When::Steady, resolution)?;
    let bins = edges.windows(2).zip(&sums[1..]);
    Ok(bins
        .map(|(ends, sum)| sum.value / (ends[1] - ends[0]))
        .collect())
}
