//! Size distributions: `steady`, `project` and `density`.

use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};
use crate::model::{Animal, Model, Rule};
use crate::numeric::{Dual, values};

use super::checks::settle_sweep;
use super::histogram::{View, binned};
use super::recruits::Recruits;
use super::resolution::change_in_parts;
use super::sweep::check_steady_recruitment;
use super::{Resolution, Settled, When, delay};

/// A density is read from bins of this share of the range, or of the size if rounding needs them wider.
const NARROW: [f64; 2] = [2e-6, 1e-9];

/// A picture may leave out this share. A late mode may hold few animals and still be its point.
const UNSHOWN: f64 = 1e-4;

/// A population in size bins, at one moment.
#[derive(Clone, Debug)]
pub struct Distribution {
    /// By true size.
    pub number: Vec<f64>,
    pub number_by_stage: Vec<Vec<f64>>,
    /// What a sample would hold, of all that is measured from the first edge up.
    pub share: Vec<f64>,
}

/// The steady state in the bins between `edges`, which ascend.
pub fn steady(model: &Model, edges: &[f64]) -> Result<Settled<Distribution>> {
    check_steady_recruitment(model)?;
    let settled = distributions(model, edges, &When::Steady)?.map(|mut all| all.swap_remove(0));
    if settled.value.share.iter().any(|share| share.is_nan()) {
        return Err(nothing_sampled(model, edges[0]));
    }
    Ok(settled)
}

/// The population at each date. Shares are missing at a date when there is nothing to sample.
pub fn project(model: &Model, dates: &[f64], edges: &[f64]) -> Result<Settled<Vec<Distribution>>> {
    distributions(model, edges, &When::Dates(dates))
}

fn distributions(
    model: &Model,
    edges: &[f64],
    when: &When<0>,
) -> Result<Settled<Vec<Distribution>>> {
    let counted = in_view(model, edges, View::True, when)?;
    if !(model.declares(Rule::Selectivity) || model.declares(Rule::ErrorSd)) {
        return Ok(counted);
    }
    // Selectivity may need the other solver, so a sample is checked by itself.
    let sampled = in_view(model, edges, View::Sampled, when)?;
    let mut both = Settled {
        warning: counted.warning.or(sampled.warning),
        ..counted
    };
    for (counted, sampled) in both.value.iter_mut().zip(sampled.value) {
        counted.share = sampled.share;
    }
    Ok(both)
}

fn in_view(
    model: &Model,
    edges: &[f64],
    view: View,
    when: &When<0>,
) -> Result<Settled<Vec<Distribution>>> {
    let (cells, bins) = (edges.len() + 1, edges.len() - 1);
    let distribution = |numbers: &[Dual<0>]| {
        let (all, stages) = (of_stages(numbers, cells, None), numbers.chunks(cells));
        Distribution {
            number: values(&all[1..=bins]),
            number_by_stage: stages.map(|stage| values(&stage[1..=bins])).collect(),
            share: values(&shares(&all)[..bins]),
        }
    };
    let find = |animal: &mut Animal<0>, resolution| {
        let numbers = binned(animal, (edges, &[]), view, when, resolution)?;
        let dates = numbers.chunks(model.stages().len() * cells);
        Ok(dates.map(distribution).collect())
    };
    let change = |a: &Vec<Distribution>, b: &Vec<Distribution>| {
        let one = |(a, b): (&Distribution, &Distribution)| {
            change_in_parts(&a.number, &b.number).max(change_in_parts(&a.share, &b.share))
        };
        a.iter().zip(b).map(one).fold(0.0, f64::max)
    };
    settle_sweep(&mut Animal::plain(model), view.rules(), when, find, change)
}

/// One result of [`binned`], for one stage or summed over all.
pub fn of_stages<const N: usize>(
    numbers: &[Dual<N>],
    cells: usize,
    stage: Option<usize>,
) -> Vec<Dual<N>> {
    let chosen = || {
        numbers
            .chunks(cells)
            .enumerate()
            .filter(|(index, _)| stage.is_none_or(|stage| stage == *index))
    };
    (0..cells)
        .map(|cell| {
            chosen()
                .map(|(_, numbers)| numbers[cell].not_below_zero())
                .sum()
        })
        .collect()
}

/// The share of each bin, and last that above the bins, of all from the first edge up.
pub fn shares<const N: usize>(cells: &[Dual<N>]) -> Vec<Dual<N>> {
    let total: Dual<N> = cells[1..].iter().copied().sum();
    cells[1..].iter().map(|&number| number / total).collect()
}

#[cold]
pub fn nothing_sampled(model: &Model, first_edge: f64) -> Error {
    let message = format!(
        "a sample of `{}` would hold no animals from size {} up",
        model.name(),
        number(first_edge)
    );
    Error::new(
        &codes::NOTHING_SAMPLED,
        message,
        "check that the sizes and the model are in the same unit, and that selectivity is above 0 somewhere",
    )
}

/// The steady number per unit of size, just above each of `sizes`.
pub fn density(model: &Model, sizes: &[f64]) -> Result<Settled<Vec<f64>>> {
    check_steady_recruitment(model)?;
    if model.is_delay() {
        return delay::density(model, sizes).map(Settled::exact);
    }
    let mut animal = Animal::plain(model);
    let width = NARROW[0] * Recruits::all(&mut animal)?[0].range(&mut animal)?;
    let find = |animal: &mut Animal<0>, resolution| {
        // Two narrow bins, extrapolated to their lower edge, need no integral of a singular density.
        let at = |&size: &f64| {
            let width = width.max(NARROW[1] * size.abs());
            let edges = [size, size + width, size + 2.0 * width];
            let cells = of_stages(
                &binned(
                    animal,
                    (&edges, &[false, true, true, false]),
                    View::True,
                    &When::Steady,
                    resolution,
                )?,
                4,
                None,
            );
            Ok(f64::max(
                0.0,
                (3.0 * cells[1].value - cells[2].value) / (2.0 * width),
            ))
        };
        sizes.iter().map(at).collect::<Result<Vec<f64>>>()
    };
    settle_sweep(&mut animal, &[], &When::Steady, find, |a, b| {
        0.1 * change_in_parts(a, b)
    })
}

/// Round edges that hold all but a ten-thousandth of the population, in about `count` bins.
pub fn good_edges(model: &Model, when: &When<0>, count: usize) -> Result<Vec<f64>> {
    if model.is_delay() {
        return delay::edges(model, count);
    }
    let mut animal = Animal::plain(model);
    let all = Recruits::all(&mut animal)?;
    let start = all
        .iter()
        .map(|recruits| recruits.size.value)
        .fold(f64::INFINITY, f64::min);
    let mut reach = 2.0 * all[0].range(&mut animal)?;
    for _ in 0..12 {
        let edges: Vec<f64> = (0..=40)
            .map(|k| start + reach * f64::from(k) / 40.0)
            .collect();
        let numbers = binned(
            &mut animal,
            (&edges, &[]),
            View::True,
            when,
            Resolution::STANDARD,
        )?;
        let cells = values(&of_stages(&numbers, edges.len() + 1, None));
        let total: f64 = cells.iter().sum();
        let mut beyond = 0.0;
        let last = cells.iter().rposition(|number| {
            beyond += number;
            beyond > UNSHOWN * total
        });
        match last.unwrap_or(20) {
            41 => reach *= 4.0,
            cell if cell < 12 => reach *= (cell + 1) as f64 / 30.0,
            cell => {
                reach *= cell as f64 / 40.0;
                break;
            }
        }
    }
    let rough = reach / count as f64;
    let unit = 10f64.powf(rough.log10().floor());
    let multiple = [1.0, 2.0, 5.0, 10.0]
        .into_iter()
        .find(|multiple| rough <= 1.5 * multiple * unit)
        .unwrap_or(10.0);
    let step = multiple * unit;
    // Dividing by a whole number gives 0.3 where multiplying would give 0.30000000000000004.
    let edge = |k: i64| {
        if unit < 1.0 {
            k as f64 * multiple / unit.recip().round()
        } else {
            k as f64 * step
        }
    };
    Ok(
        ((start / step).floor() as i64..=((start + reach) / step).ceil() as i64)
            .map(edge)
            .collect(),
    )
}
