//! The weight or the number of animals that a model's `selectivity` picks: at dates, as a survey
//! finds them, or summed over units of time, as a catch is.
//!
//! A sum over time is a Gauss rule between the dates at which its integrand jumps or bends. Where those
//! move with the parameters, each jump times its movement is part of the derivative. Finer resolutions use
//! adaptive Clenshaw–Curtis quadrature, which also finds the kinks where a strong cohort reaches a gear.

use super::seasons::{READ, dated_cuts, fastest_loss, probes, yearly_cuts};
use super::totals::{TAKEN, TAKEN_WEIGHT, need_some_weight, sum, totals_at, weight_of};
use crate::diagnostic::Result;
use crate::model::Animal;
use crate::numeric::{Basis, Dual, Gauss, MAX_NODES, sort_distinct, values, weighted};
use crate::population::tally::Row;
use crate::population::timeline::Span;
use crate::population::{Resolution, When, check_steady_recruitment, is_solved_by_size};

/// A stretch of time that is shorter than this share of its date would be lost in rounding.
const SHORTEST: f64 = 1e-13;

#[derive(Clone, Copy)]
pub enum Period<'a> {
    Steady,
    At(&'a [f64]),
    /// The unit of time from each date.
    From(&'a [f64]),
}

/// One for each date of `period`, or else one.
pub fn amounts<const N: usize>(
    animal: &mut Animal<N>,
    by_weight: bool,
    period: Period,
    resolution: Resolution,
) -> Result<Vec<Dual<N>>> {
    let model = animal.model;
    let rows: &[Row] = if by_weight { &[TAKEN_WEIGHT] } else { &[TAKEN] };
    let totals = |animal: &mut Animal<N>, when: &When<N>| -> Result<Vec<Dual<N>>> {
        let total = |by_stage: Vec<_>| match by_weight {
            true => weight_of(model, &by_stage),
            false => Ok(sum(&by_stage)),
        };
        let found = totals_at(animal, rows, when, resolution)?;
        found.into_iter().map(total).collect()
    };
    by_weight.then(|| need_some_weight(model)).transpose()?;
    let starts = match period {
        Period::Steady => {
            return check_steady_recruitment(model).and_then(|()| totals(animal, &When::Steady));
        }
        Period::From(starts) if !is_solved_by_size::<N>(model, READ, &When::Dates(starts)) => {
            starts
        }
        Period::At(dates) | Period::From(dates) => return totals(animal, &When::Dates(dates)),
    };
    let (mut nodes, mut stretches) = layout(animal, starts, resolution)?;
    if let Some(density) = resolution.dates_in_a_unit() {
        nodes.extend(
            stretches
                .drain(..)
                .flat_map(|stretch| stretch.nodes(density)),
        );
    }
    let mut rates_at = |dates: &[f64]| totals(animal, &When::Dates(dates));
    let (mut sums, dates) = (
        vec![Dual::ZERO; starts.len()],
        Vec::from_iter(nodes.iter().map(|node| node.date)),
    );
    for (node, rate) in nodes.iter().zip(rates_at(&dates)?) {
        sums[node.row] += rate * node.weight;
    }
    add_adaptively(stretches, rates_at, resolution, &mut sums)?;
    Ok(sums)
}

/// A date with its weight, in the unit of time at the place `row`.
struct Node<const N: usize> {
    row: usize,
    date: f64,
    weight: Dual<N>,
}

/// A part of such a unit in which the rate of catching has no known jump.
#[derive(Clone, Copy)]
struct Stretch {
    row: usize,
    from: f64,
    length: f64,
    /// How many times the nodes of an ordinary unit it needs.
    need: f64,
}

impl Stretch {
    /// Gauss rules, for so many dates in an ordinary unit.
    fn nodes<const N: usize>(self, density: f64) -> impl Iterator<Item = Node<N>> {
        let count = (density * self.need).ceil().max(2.0) as usize;
        let panels = count.div_ceil(MAX_NODES);
        let (gauss, width) = (
            Gauss::of(count.div_ceil(panels)),
            self.length / panels as f64,
        );
        (0..panels).flat_map(move |panel| {
            gauss.points().map(move |(x, weight)| Node {
                row: self.row,
                date: self.from + (panel as f64 + x) * width,
                weight: (weight * width).into(),
            })
        })
    }
}

/// Adds the integrals over `stretches` to `sums`, halving each until its Chebyshev coefficients are small.
/// All are halved in step, since dates at one point of the year share a solution.
fn add_adaptively<const N: usize>(
    mut stretches: Vec<Stretch>,
    mut rates_at: impl FnMut(&[f64]) -> Result<Vec<Dual<N>>>,
    resolution: Resolution,
    sums: &mut [Dual<N>],
) -> Result<()> {
    /// In the solver's tolerances, so that its own errors do not pass for roughness.
    const TOLERANCE: f64 = 10.0;
    /// A stretch may take its share of that, or this share if it is shorter.
    const LEAST_SHARE: f64 = 0.1;
    /// A faint kink has small coefficients, but they hardly fall, so it leaves this many times the error that they tell.
    const KINKED: f64 = 4.0;
    let (basis, tolerance) = (
        Basis::lobatto(MAX_NODES),
        TOLERANCE * resolution.cohort_tolerance(),
    );
    while !stretches.is_empty() {
        let dates = stretches
            .iter()
            .flat_map(|own| basis.nodes.map(|x| own.from + x * own.length));
        let rates = rates_at(&Vec::from_iter(dates))?;
        let (mut totals, mut halves) = (values(sums), Vec::new());
        let found = || stretches.iter().zip(rates.chunks(MAX_NODES));
        found().for_each(|(own, rates)| {
            totals[own.row] += weighted(&basis.weights, rates).value * own.length
        });
        for (&own, rates) in found() {
            let (mean, error) = (weighted(&basis.weights, rates), basis.error(rates).value);
            let error = KINKED * error * own.length;
            let (allowed, length) = (
                tolerance * totals[own.row] * own.length.max(LEAST_SHARE),
                0.5 * own.length,
            );
            if error > allowed && length > SHORTEST * own.from.abs().max(1.0) {
                halves.extend([own.from, own.from + length].map(|from| Stretch {
                    from,
                    length,
                    ..own
                }));
            } else {
                sums[own.row] += mean * own.length;
            }
        }
        stretches = halves;
    }
    Ok(())
}

/// For the unit of time from each of `starts`: nodes that give the movement of its jumps, and the stretches between those.
fn layout<const N: usize>(
    animal: &mut Animal<N>,
    starts: &[f64],
    resolution: Resolution,
) -> Result<(Vec<Node<N>>, Vec<Stretch>)> {
    /// The two sides of a jump are this far from it, if there is room. One this near the end of a unit is at it.
    const HAIR: f64 = 1e-6;
    const TIE: f64 = 1e-8;
    /// Cohorts that are each of one size pass through a gear's whole curve in part of a year.
    const SHARPER: f64 = 4.0;
    /// One rule with all the nodes follows a stock that is fished down by this hazard.
    const MOST_HAZARD: f64 = 7.0;
    /// A search needs only the bulk of a catch, so it takes rates to be this many times slower.
    const ROUGHLY: f64 = 3.0;
    let [lo, hi] = When::<0>::Dates(starts).date_range();
    let dates = dated_cuts(animal, Span::of_dates(lo, hi + 1.0))?;
    let ((phases, are_sharp), probes) = (yearly_cuts(animal, lo, resolution)?, probes(animal)?);
    let sharpness = if are_sharp { SHARPER } else { 1.0 };
    let slowing = if resolution.is_rough() { ROUGHLY } else { 1.0 };
    // Heavy fishing takes its toll even in a hair, so the rate beside a jump is extrapolated from two dates.
    let limit: &[(f64, f64)] = match resolution.is_rough() {
        true => &[(1.0, 1.0)],
        false => &[(0.5, 2.0), (1.0, -1.0)],
    };
    let (mut nodes, mut stretches) = (Vec::new(), Vec::new());
    for (row, &start) in starts.iter().enumerate() {
        let yearly = phases
            .iter()
            .map(|&phase| phase + (start - phase.value).ceil());
        let inside = |cut: &Dual<N>| (start + TIE..start + 1.0 - TIE).contains(&cut.value);
        let mut cuts = Vec::from_iter(dates.iter().copied().chain(yearly).filter(inside));
        sort_distinct(&mut cuts);
        let ends = [vec![start], values(&cuts), vec![start + 1.0]].concat();
        for (cut, about) in cuts
            .iter()
            .zip(ends.windows(3))
            .filter(|(cut, _)| cut.steepest() > 0.0)
        {
            let hair = HAIR.min(0.5 * (about[1] - about[0]).min(about[2] - about[1]));
            for side in [-1.0, 1.0] {
                nodes.extend(limit.iter().map(|(hairs, weight)| Node {
                    row,
                    date: cut.value + side * hairs * hair,
                    weight: cut.chain(0.0, -side * weight),
                }));
            }
        }
        for piece in ends.windows(2) {
            let rate = fastest_loss(animal, &probes, piece[0].midpoint(piece[1])) / slowing;
            stretches.extend(graded(piece[0], piece[1], MOST_HAZARD / rate).map(
                |(from, length)| Stretch {
                    row,
                    from,
                    length,
                    need: (sharpness * length.sqrt()).max((rate * length).min(MOST_HAZARD).sqrt()),
                },
            ));
        }
    }
    Ok((nodes, stretches))
}

/// The start and the length of stretches from `lo` to `hi` that double from the `first`. Heavy fishing takes
/// most of its catch just after it begins.
fn graded(lo: f64, hi: f64, first: f64) -> impl Iterator<Item = (f64, f64)> {
    let (first, whole) = (first.max(SHORTEST * lo.abs().max(1.0)), hi - lo);
    let next = move |&(_, to): &(f64, f64)| (to < whole).then_some((to, whole.min(2.0 * to)));
    let stretches = std::iter::successors(Some((0.0, first.min(whole))), next);
    stretches.map(move |(from, to)| (lo + from, to - from))
}
