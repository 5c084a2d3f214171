//! Bins read off a few cells, in each of which the density is a polynomial.
//!
//! Cutting the traits' axes at every edge costs the square of the number of bins. So for many bins,
//! and for measurement error, the density is first found as a polynomial in each of a few cells,
//! and the bins are read off those. That is accurate in a cell if either the density or the chance
//! of falling in a bin is smooth across it; a cell where neither is gets split.

use super::narrow::guards_of;
use super::recruits::Recruits;
use super::steady::Course;
use super::sweep::sweep;
use super::tally::{Detail, MOMENTS, Row, Tally};
use super::{Resolution, When, blur};
use crate::diagnostic::Result;
use crate::model::{Animal, At, Guard, Law, Rule};
use crate::numeric::{Dual, Gauss, PerNode, constants, legendre, sort_distinct, values};

/// Up to this many edges, each gets its own cut.
pub(super) const FEW_EDGES: usize = 42;

/// The cells that more edges than that start with.
const FIRST_CELLS: usize = 20;

/// A cell swings if its last moment is over this share of all the animals.
const SWING: f64 = 1e-4;

/// The moments are no better than this, so no cell with a sharp edge is split to meet a finer tolerance.
const FINEST: f64 = 3e-7;

/// The share of the tolerance that one cell may take.
const CELL_SHARE: f64 = 0.3;

/// A cell's error is also held to this share of its own number, unless that is a negligible share of all.
const RELATIVE: f64 = 1e-4;
const NEGLIGIBLE: f64 = 1e-40;

/// Its derivatives may err this many times as much. Those of a cusp inside a cell are far rougher than its values.
/// Where each animal has a jump of its own, the cusp at which that meets its asymptote moves fast, and they may err less.
const FOR_SLOPES: [f64; 2] = [100.0, 3.0];

/// The first Legendre coefficient of the chance of a bin that the moments leave out is this times the
/// sixth power of the cell's width in SDs, up to that of a sharp edge.
const LEFT_OUT: f64 = 3.5e-6;
const SHARPEST: f64 = 0.3;

pub(super) struct Cells<'a> {
    pub edges: &'a [f64],
    pub errors: &'a [&'a Law],
    pub rows: &'static [Row],
    pub resolution: Resolution,
}

impl Cells<'_> {
    pub(super) fn read_off<'m, const N: usize>(
        &self,
        animal: &mut Animal<'m, N>,
    ) -> Result<Vec<Dual<N>>> {
        let mut tally = Tally::new(
            animal.model,
            self.rows,
            self.first_cells(animal)?,
            Detail::Moments,
        );
        let resolution =
            self.resolution
                .with_finer_cusps(if self.errors.is_empty() { 2 } else { 1 });
        let mut passes = 0;
        loop {
            let moments = sweep(animal, &tally, &When::Steady, resolution)?;
            let splits = self.splits(animal, &tally, &moments);
            passes += 1;
            if splits.is_empty() || passes == 10 {
                return self.bins(animal, &tally, &moments);
            }
            tally.edges.extend(constants::<N>(&splits));
            sort_distinct(&mut tally.edges);
            tally.cuts.clone_from(&tally.edges);
        }
    }

    fn first_cells<'m, const N: usize>(&self, animal: &mut Animal<'m, N>) -> Result<Vec<Dual<N>>> {
        let top = self.edges[self.edges.len() - 1];
        let every = if self.edges.len() > FEW_EDGES {
            self.edges.len().div_ceil(FIRST_CELLS)
        } else {
            1
        };
        let mut sizes: Vec<f64> = self
            .edges
            .iter()
            .copied()
            .step_by(every)
            .chain([top])
            .collect();
        // Error brings animals down into the bins from above them.
        let mut above = top;
        while let [sd] = blur::finest_errors(animal, self.errors, &[above])[..]
            && above - top < 7.5 * sd
            && sizes.len() < self.edges.len() / every + 12
        {
            above += f64::max(4.0 * sd, (top - self.edges[0]) / FIRST_CELLS as f64);
            sizes.push(above);
        }
        // The density jumps where recruits enter and where the rules do, and those places may move.
        let (mut cells, tally) = (
            Vec::new(),
            Tally::new(animal.model, self.rows, constants(&sizes), Detail::Moments),
        );
        for recruits in Recruits::all(animal)? {
            cells.push(recruits.size);
            cells.extend(
                Course::new(animal, recruits, &tally)?
                    .breaks
                    .into_iter()
                    .filter(|size| size.value < above),
            );
        }
        cells.extend(tally.edges);
        sort_distinct(&mut cells);
        Ok(cells)
    }

    /// The sizes at which to split the cells that are not yet accurate.
    fn splits<const N: usize>(
        &self,
        animal: &mut Animal<N>,
        tally: &Tally<N>,
        moments: &[Dual<N>],
    ) -> Vec<f64> {
        let sizes = values(&tally.edges);
        let sds = blur::finest_errors(animal, self.errors, &sizes);
        let total: f64 = moments
            .iter()
            .step_by(MOMENTS)
            .map(|number| number.value)
            .sum();
        let (norm, mut splits) = (animal.error_norm(), Vec::new());
        let laws = tally.model.rates_and(&[Rule::Selectivity]);
        let guards = guards_of(animal, laws.map(|law| &**law));
        let for_slopes = FOR_SLOPES[usize::from(guards.list.iter().any(Guard::is_own_jump))];
        let has_exact_stage = self.errors.iter().any(|law| law.is_zero());
        for cell in 1..sizes.len() {
            let (lo, hi, sd) = (
                sizes[cell - 1],
                sizes[cell],
                f64::max(sds[cell - 1], 0.5 * sds[cell]).min(sds[cell]),
            );
            let reach = blur::REACH * sds[cell - 1].max(sds[cell]);
            let near = &self.edges[self.edges.partition_point(|&edge| edge <= lo - reach)..];
            let near = &near[..near.partition_point(|&edge| edge < hi + reach)];
            let is_cut = has_exact_stage && near.iter().any(|&edge| lo < edge && edge < hi);
            let sharpness = match is_cut {
                true => SHARPEST,
                false if near.is_empty() => 0.0,
                false => f64::min(SHARPEST, LEFT_OUT * ((hi - lo) / sd).powi(6)),
            };
            let tolerance = (self.resolution.tolerance()).max(FINEST * sharpness / SHARPEST);
            let excess = |stage: usize| {
                let own = &moments[tally.start_of(stage, 0) + cell * MOMENTS..][..MOMENTS];
                let tail = next_moment(own);
                let tail = match self.resolution.is_rough() {
                    true => tail.value,
                    false => tail.value.max(norm.relative(tail, for_slopes.into())),
                };
                let allowed = f64::min(
                    CELL_SHARE * tolerance * total,
                    RELATIVE * own[0].value + NEGLIGIBLE * total,
                );
                tail * sharpness / allowed
            };
            let excess = (0..tally.model.stages().len())
                .map(excess)
                .fold(0.0, f64::max);
            if excess <= 1.0 {
                continue;
            }
            let parts = (1.3 * excess.powf(0.2)).ceil().min(6.0) as usize;
            splits.extend(
                (1..parts).map(|part| match self.errors.is_empty() || sd == 0.0 {
                    true => near[part * near.len() / parts],
                    false => lo + (hi - lo) * part as f64 / parts as f64,
                }),
            );
        }
        splits
    }

    fn bins<const N: usize>(
        &self,
        animal: &mut Animal<N>,
        tally: &Tally<N>,
        moments: &[Dual<N>],
    ) -> Result<Vec<Dual<N>>> {
        let edges = constants::<N>(self.edges);
        let mut ends = tally.edges.clone();
        ends.extend(blur::cuts(animal, self.errors, self.edges, blur::DENSE)?);
        sort_distinct(&mut ends);
        let total: f64 = moments
            .iter()
            .step_by(MOMENTS)
            .map(|number| number.value)
            .sum();
        let mut bins = vec![Dual::ZERO; tally.model.stages().len() * (edges.len() + 1)];
        for (index, (stage, bins)) in tally
            .model
            .stages()
            .iter()
            .zip(bins.chunks_mut(edges.len() + 1))
            .enumerate()
        {
            let cells = &moments[tally.start_of(index, 0)..][..tally.row_len()];
            bins[edges.len()] += cells[cells.len() - MOMENTS];
            for pair in ends.windows(2) {
                let cell = tally.cell_of(0.5 * (pair[0].value + pair[1].value));
                if cell == 0 || cell == tally.edges.len() {
                    continue;
                }
                // Where animals pile up at one size the polynomial swings, and leaves few degrees for the error.
                let swings = cells[(cell + 1) * MOMENTS - 1].value.abs() > SWING * total;
                let gauss = Gauss::of(if self.errors.is_empty() {
                    3
                } else if swings {
                    8
                } else {
                    5
                });
                let (lo, width) = (tally.edges[cell - 1], pair[1] - pair[0]);
                let over_cell = (tally.edges[cell] - lo).recip();
                let sizes = gauss.nodes.map(|x| pair[0] + width * x);
                let mut amounts: PerNode<Dual<N>> = [Dual::ZERO; _];
                for k in 0..gauss.count {
                    let basis = legendre::<N, MOMENTS>((sizes[k] - lo) * over_cell);
                    let density: Dual<N> = (0..MOMENTS)
                        .map(|j| cells[cell * MOMENTS + j] * basis[j] * (2 * j + 1) as f64)
                        .sum();
                    amounts[k] = density * over_cell * width * gauss.weights[k];
                }
                blur::measure(
                    animal,
                    stage.need(Rule::ErrorSd)?,
                    At::sizes(&sizes[..gauss.count]),
                    &amounts,
                    &edges,
                    if self.errors.is_empty() {
                        0.0
                    } else {
                        blur::REACH
                    },
                    bins,
                )?;
            }
        }
        Ok(bins
            .into_iter()
            .map(|number| number.not_below_zero())
            .collect())
    }
}

/// The magnitudes of the first moment that a cell leaves out, foretold from how fast the others fall.
/// About a cusp they fall slowly and swing, so either of the last two may be near 0 by chance.
fn next_moment<const N: usize>(moments: &[Dual<N>]) -> Dual<N> {
    /// The last moment, and the next, count as at least these shares of the one before.
    const LEAST: [f64; 2] = [0.05, 0.2];
    let [before, last] = [2, 1].map(|back| moments[MOMENTS - back].magnitudes());
    let fallen = before.value.max(last.value) / moments[0].value.max(f64::MIN_POSITIVE);
    let fall = fallen.min(1.0).powf(((MOMENTS - 2) as f64).recip());
    last.each_larger(before * fall.max(LEAST[0])) * fall.max(LEAST[1])
}
