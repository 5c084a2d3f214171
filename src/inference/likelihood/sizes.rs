//! Counts in size bins: the multinomial likelihood or its overdispersed form, less that of a perfect fit.

use crate::data::SizeData;
use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};
use crate::model::{Animal, Model, Rule};
use crate::numeric::{Dual, values};
use crate::population::distribution::{nothing_sampled, of_stages, shares};
use crate::population::histogram::{View, binned};
use crate::population::{Resolution, When, check_steady_recruitment, is_solved_by_size};

use super::overdispersion::{self, LEAST_SHARE};
use super::{Order, Scores};

/// The share of the sample that the model puts in each bin, and last the share above them.
pub fn expected_shares<const N: usize>(
    data: &SizeData,
    animal: &mut Animal<N>,
    resolution: Resolution,
) -> Result<Vec<Dual<N>>> {
    Ok(shares_of_all(&[data], &Grid::of(&[data]), animal, resolution)?.swap_remove(0))
}

/// Whether one solution serves both samples: both have dates or neither has, and where their bins
/// overlap they are the same.
pub fn share_bins(a: &SizeData, b: &SizeData) -> bool {
    let (lo, hi) = (
        a.edges[0].max(b.edges[0]),
        a.edges[a.counts.len()].min(b.edges[b.counts.len()]),
    );
    let inside = |edge: &&f64| (lo..=hi).contains(*edge);
    a.time.is_some() == b.time.is_some()
        && lo < hi
        && a.edges
            .iter()
            .filter(inside)
            .eq(b.edges.iter().filter(inside))
}

pub fn when<const N: usize>(dates: &[f64]) -> When<'_, N> {
    if dates.is_empty() {
        When::Steady
    } else {
        When::Dates(dates)
    }
}

/// The edges and dates of several samples, each in ascending order.
pub struct Grid {
    edges: Vec<f64>,
    dates: Vec<f64>,
    /// By date and cell, whether any animal was seen.
    observed: Vec<bool>,
}

impl Grid {
    pub fn of(samples: &[&SizeData]) -> Self {
        let distinct = |mut all: Vec<f64>| {
            all.sort_by(f64::total_cmp);
            all.dedup();
            all
        };
        let edges = samples.iter().flat_map(|sample| sample.finite_edges());
        let mut grid = Self {
            edges: distinct(edges.copied().collect()),
            dates: distinct(samples.iter().filter_map(|sample| sample.time).collect()),
            observed: Vec::new(),
        };
        let cells = grid.edges.len() + 1;
        grid.observed.resize(grid.dates.len().max(1) * cells, false);
        for sample in samples {
            let below = grid.edges.partition_point(|&edge| edge <= sample.edges[0]);
            let first = grid.result_of(sample) * cells + below;
            grid.observed[first..]
                .iter_mut()
                .zip(&sample.counts)
                .for_each(|(seen, &count)| *seen |= count > 0.0);
        }
        grid
    }

    /// The place of the date of `sample`.
    fn result_of(&self, sample: &SizeData) -> usize {
        self.dates.partition_point(|&date| Some(date) < sample.time)
    }
}

/// [`expected_shares`] for each of `samples`, from one solution on their `grid`.
pub fn shares_of_all<const N: usize>(
    samples: &[&SizeData],
    grid: &Grid,
    animal: &mut Animal<N>,
    mut resolution: Resolution,
) -> Result<Vec<Vec<Dual<N>>>> {
    let (model, edges) = (animal.model, &grid.edges);
    let (when, cells) = (when(&grid.dates), edges.len() + 1);
    if grid.dates.is_empty() {
        check_steady_recruitment(model)?;
    }
    loop {
        let numbers = binned(
            animal,
            (edges, &grid.observed),
            View::Sampled,
            &when,
            resolution,
        )?;
        let of_sample = |sample: &&SizeData| {
            let stage = sample.stage.as_deref().map(|name| model.stage_named(name));
            let (result, each) = (grid.result_of(sample), numbers.len() / when.count());
            let fine = of_stages(&numbers[result * each..][..each], cells, stage.transpose()?);
            let (mut own, mut cell) = (vec![Dual::ZERO; sample.edges.len() + 1], 0);
            for (place, number) in fine.into_iter().enumerate() {
                cell += usize::from(place > 0 && sample.edges.get(cell) == Some(&edges[place - 1]));
                own[cell] += number;
            }
            Ok(shares(&own))
        };
        let all = samples.iter().map(of_sample).collect::<Result<Vec<_>>>()?;
        // By size, every share is right relative to itself. By cohort that takes more work, if an animal needs it.
        let seen = samples
            .iter()
            .zip(&all)
            .flat_map(|(sample, shares)| sample.counts.iter().zip(shares));
        let least = seen
            .filter(|(count, _)| **count > 0.0)
            .fold(1.0, |least: f64, (_, share)| {
                least.min(share.value.max(0.0))
            });
        let by_cohort = !model.is_delay() && !is_solved_by_size(model, &[Rule::Selectivity], &when);
        if let Some(deeper) = resolution.deep_enough_for(least).filter(|_| by_cohort) {
            resolution = deeper;
            continue;
        }
        let empty = samples
            .iter()
            .zip(&all)
            .find(|(_, shares)| shares.iter().any(|share| !share.value.is_finite()));
        let is_any_seen = |result: usize| {
            let mut results = numbers.chunks(numbers.len() / when.count());
            results
                .nth(result)
                .is_some_and(|own| own.iter().any(|number| number.value > 0.0))
        };
        return match empty {
            Some((sample, _)) => Err(match sample.time {
                Some(date) if !is_any_seen(grid.result_of(sample)) => none_alive(model, date),
                _ => nothing_sampled(model, sample.edges[0]),
            }),
            None => Ok(all),
        };
    }
}

pub fn scores<const N: usize>(
    data: &SizeData,
    shares: &[Dual<N>],
    concentration: Option<Dual<N>>,
    order: Order,
) -> Scores<N> {
    let total = data.n();
    let effective = data.effective_size();
    let mut impossible = None;
    let mut parts = Vec::with_capacity(shares.len());
    for (bin, (&count, &share)) in data.counts.iter().zip(shares).enumerate() {
        let possible = share.value > LEAST_SHARE;
        if count > 0.0 && !possible {
            impossible = impossible.or_else(|| Some(no_chance(data, bin)));
        }
        let share = if possible { share } else { LEAST_SHARE.into() };
        parts.push(if count > 0.0 {
            let by_chance = (-share.ln() + (count / total).ln()) * (count * effective / total);
            concentration.map_or(by_chance, |c| {
                by_chance + overdispersion::correction(count, share, total, c)
            })
        } else {
            Dual::ZERO
        });
    }
    let informs = |share: &Dual<N>| match share.value > LEAST_SHARE {
        true => (share.sqrt() * 2.0 * effective.sqrt()).slopes,
        false => [0.0; N],
    };
    Scores {
        parts,
        shares: values(shares),
        information: match (order, concentration) {
            (Order::Value | Order::Gradient, _) => Vec::new(),
            (_, None) => shares.iter().map(informs).collect(),
            (_, Some(c)) => overdispersion::information(shares, total, c),
        },
        impossible,
    }
}

#[cold]
fn no_chance(data: &SizeData, bin: usize) -> Error {
    let (lower, upper, count) = (
        number(data.edges[bin]),
        number(data.edges[bin + 1]),
        number(data.counts[bin]),
    );
    let message = format!(
        "the model gives no chance of a size from {lower} to {upper}, but the sample{} has {count} there",
        data.time
            .map_or(String::new(), |date| format!(" at time {}", number(date)))
    );
    let help = "check the units and the starting values; sizes past the asymptote need `vary` or `error_sd`, \
                and sizes below `recruit_size` or a knife edge need `from` in size_data";
    Error::new(&codes::IMPOSSIBLE_DATA, message, help)
}

#[cold]
fn none_alive(model: &Model, date: f64) -> Error {
    let message = format!(
        "no animal of `{}` that could be sampled is alive at time {}",
        model.name(),
        number(date)
    );
    let help = "check `pulse_time`, `recruitment` and `max_age` against that date, starting values included, \
                and that selectivity is above 0 then";
    Error::new(&codes::NOTHING_SAMPLED, message, help)
}
