//! The solutions that one evaluation of the likelihood takes, and the gathering of their results.
//!
//! A solution carries derivatives by a few unknowns, and serves a batch of terms. Each term is
//! solved only for the unknowns that it reads, so a site pays for no other, nor a year for later ones.

use std::collections::HashSet;
use std::sync::OnceLock;

use indexmap::IndexMap;
use nalgebra::DMatrix;
use rayon::prelude::*;

use crate::data::DataSet;
use crate::diagnostic::{Error, Result};
use crate::model::Animal;
use crate::numeric::Dual;
use crate::population::Resolution;

use super::Problem;
use super::kinds::rows::{Likelihood, Sums};
use super::kinds::{Prepared, Stratum};
use super::likelihood::{Order, Scores};
use super::objective::{Columns, Conditional, Evaluation, Information, make_positive};

/// The most unknowns that one solution carries derivatives by.
const LANES: usize = 8;

/// This many quick solutions repay handing them to threads.
const MANY: usize = 8;

/// One solution for some terms of a batch, with derivatives by the unknowns at `lanes`.
struct Pass {
    terms: Vec<usize>,
    lanes: Vec<usize>,
    prepared: Prepared,
}

/// A problem's layouts for a value and for derivatives, each worked out when it is first needed.
#[derive(Default)]
pub(super) struct Layouts([OnceLock<Layout>; 2]);

/// A copy of a problem may be given other data or other unknowns, so it starts with none.
impl Clone for Layouts {
    fn clone(&self) -> Self {
        Self::default()
    }
}

/// The passes of one evaluation, and where each term finds its results.
struct Layout {
    passes: Vec<Pass>,
    /// Whether they repay handing them to threads.
    is_long: bool,
    sources: Vec<Sources>,
}

/// The unknowns that a term reads, and for each of those which of its passes and lanes has it.
type Sources = (Vec<usize>, Vec<(usize, usize)>);

/// What a pass finds for one term.
struct Found {
    parts: Vec<f64>,
    shares: Vec<f64>,
    scores: DMatrix<f64>,
    information: DMatrix<f64>,
    impossible: Option<Error>,
}

impl Problem {
    /// The likelihood with the unknowns at `values`, or if that is empty as the terms have them.
    pub(super) fn conditional(
        &self,
        values: &[f64],
        order: Order,
        resolution: Resolution,
    ) -> Result<Conditional> {
        let run = |pass: &Pass| match pass.lanes.len() {
            0 => self.run::<0>(pass, values, order, resolution),
            1..=4 => self.run::<4>(pass, values, order, resolution),
            _ => self.run::<LANES>(pass, values, order, resolution),
        };
        let Layout {
            passes,
            is_long,
            sources,
        } = self.layout(order != Order::Value);
        let found: Vec<_> = match *is_long && rayon::current_num_threads() > 1 {
            // The first error in order, so that threads cannot change which is reported.
            true => Vec::from_par_iter(passes.par_iter().map(run))
                .into_iter()
                .collect::<Result<_>>()?,
            false => passes.iter().map(run).collect::<Result<_>>()?,
        };
        let mut by_term: Vec<Vec<Found>> = self.terms.iter().map(|_| Vec::new()).collect();
        for (pass, found) in passes.iter().zip(found) {
            pass.terms
                .iter()
                .zip(found)
                .for_each(|(&term, found)| by_term[term].push(found));
        }
        let mut total = Conditional {
            evaluation: Evaluation::default(),
            information: Vec::new(),
        };
        for (term, (passes, binding)) in by_term.into_iter().zip(&self.bindings).enumerate() {
            if self.is_table(term) {
                total.add_table(
                    self.sums_of_rows(term, &binding.strata, values, order, resolution)?,
                    self.free.len(),
                );
                continue;
            }
            total.add_term(passes, &sources[term], order);
        }
        total.evaluation.objective = total.evaluation.nll;
        Ok(total)
    }

    /// The sums over each of `strata`, if `term` is a table.
    pub(super) fn sums_of_rows(
        &self,
        term: usize,
        strata: &[Stratum],
        values: &[f64],
        order: Order,
        resolution: Resolution,
    ) -> Result<Vec<Sums>> {
        let (own, places, values) = (
            &self.terms[term],
            &self.bindings[term].places,
            &self.numbers_at(term, values),
        );
        let of_rows = |data| {
            Likelihood {
                data,
                model: &own.model,
                values,
                places,
                order,
                resolution,
            }
            .sums(strata)
        };
        own.data.rows().map_or(Ok(Vec::new()), of_rows)
    }

    /// About how many times as many solutions a gradient takes as a value does.
    pub(super) fn solutions_in_a_gradient(&self) -> f64 {
        let [value, gradient] = [false, true].map(|own| self.layout(own).passes.len().max(1));
        gradient as f64 / value as f64
    }

    fn layout(&self, derivatives: bool) -> &Layout {
        self.layouts.0[usize::from(derivatives)].get_or_init(|| {
            let passes = self.passes(derivatives);
            let (mut sources, mut counts) = (
                vec![(Vec::new(), Vec::new()); self.terms.len()],
                vec![0; self.terms.len()],
            );
            let read =
                Vec::from_iter(self.bindings.iter().map(|own| {
                    HashSet::<usize>::from_iter(own.unknowns().filter(|_| derivatives))
                }));
            for Pass { terms, lanes, .. } in &passes {
                for &term in terms {
                    let own = lanes
                        .iter()
                        .enumerate()
                        .filter(|(_, unknown)| read[term].contains(unknown));
                    sources[term]
                        .extend(own.map(|(lane, &unknown)| (unknown, (counts[term], lane))));
                    counts[term] += 1;
                }
            }
            Layout {
                is_long: passes.len() >= MANY || (passes.len() > 1 && self.is_slow()),
                passes,
                sources,
            }
        })
    }

    /// Each batch's passes. Between them they cover the unknowns that it depends on.
    fn passes(&self, derivatives: bool) -> Vec<Pass> {
        let mut passes = Vec::new();
        for batch in &self.batches {
            let mut readers = IndexMap::<usize, Vec<usize>>::new();
            for &term in batch.iter().filter(|_| derivatives) {
                self.bindings[term]
                    .unknowns()
                    .for_each(|unknown| readers.entry(unknown).or_default().push(term));
            }
            // Those of late years go together, and their passes leave out the early samples.
            readers.sort_by_cached_key(|_, terms| std::cmp::Reverse(terms.len()));
            let unknowns: Vec<usize> = readers.keys().copied().collect();
            let each = unknowns
                .chunks(LANES)
                .chain(unknowns.is_empty().then_some(&[][..]));
            for (place, lanes) in each.enumerate() {
                let reads = |term: &usize| {
                    place == 0
                        || lanes
                            .iter()
                            .any(|lane| readers[lane].binary_search(term).is_ok())
                };
                let terms = Vec::from_iter(batch.iter().copied().filter(reads));
                passes.push(Pass {
                    prepared: Prepared::of(&self.data_of(&terms)),
                    terms,
                    lanes: lanes.to_vec(),
                });
            }
        }
        passes
    }

    fn data_of(&self, terms: &[usize]) -> Vec<&DataSet> {
        terms.iter().map(|&term| &*self.terms[term].data).collect()
    }

    fn run<const N: usize>(
        &self,
        pass: &Pass,
        values: &[f64],
        order: Order,
        resolution: Resolution,
    ) -> Result<Vec<Found>> {
        let (first, lanes) = (pass.terms[0], &pass.lanes);
        let dual = |(value, place): (f64, &Option<usize>)| {
            Dual::variable(
                value,
                lanes
                    .iter()
                    .position(|&lane| Some(lane) == *place)
                    .unwrap_or(N),
            )
        };
        let numbers = self.numbers_at(first, values).into_iter();
        let mut duals: Vec<Dual<N>> = numbers
            .zip(self.bindings[first].places.iter())
            .map(dual)
            .collect();
        let model = &self.terms[first].model;
        if duals.len() > model.values().len() {
            self.rescale_own_shares(first, &mut duals);
        }
        let (values, extras) = duals.split_at(model.values().len());
        let (sets, animal) = (self.data_of(&pass.terms), Animal::new(model, values));
        let found = |scores: Scores<N>| Found {
            parts: scores.parts.iter().map(|part| part.value).collect(),
            scores: DMatrix::from_fn(lanes.len(), scores.parts.len(), |lane, part| {
                scores.parts[part].slopes[lane]
            }),
            information: DMatrix::from_fn(lanes.len(), scores.information.len(), |lane, row| {
                scores.information[row][lane]
            }),
            shares: scores.shares,
            impossible: scores.impossible,
        };
        let scores = pass
            .prepared
            .scores(&sets, (animal, extras), order, resolution)?;
        Ok(scores.into_iter().map(found).collect())
    }

    /// Makes the shares of pulses sum to 1, by scaling the free ones.
    fn rescale_own_shares<const N: usize>(&self, term: usize, duals: &mut [Dual<N>]) {
        let (shares, places) = (self.free_shares(), &self.bindings[term].places);
        let own = || {
            (0..places.len())
                .filter(|&index| places[index].is_some_and(|place| shares.contains(&place)))
        };
        let scale = own().map(|index| duals[index]).sum::<Dual<N>>().recip() * self.share_left();
        own().for_each(|index| duals[index] *= scale);
    }
}

impl Conditional {
    /// Adds the strata of the next term, which is a table. The first `free` unknowns are parameters.
    fn add_table(&mut self, strata: Vec<Sums>, free: usize) {
        let total = &mut self.evaluation;
        total
            .parts
            .push(strata.iter().map(|sums| sums.nll).collect());
        total.shares.push(Vec::new());
        for Sums {
            nll,
            unknowns,
            gradient,
            mut information,
            impossible,
        } in strata
        {
            // Laplace's determinant needs the information on the random values to be positive.
            let random = Vec::from_iter((0..information.nrows()).filter(|&i| unknowns[i] >= free));
            if random.len() > 1 || random.iter().any(|&i| information[(i, i)] < 0.0) {
                let mut own = information.select_rows(&random).select_columns(&random);
                make_positive(&mut own, |_| 0.0);
                for (j, &column) in random.iter().enumerate() {
                    random
                        .iter()
                        .enumerate()
                        .for_each(|(i, &row)| information[(row, column)] = own[(i, j)]);
                }
            }
            total.nll += nll;
            total.impossible = total.impossible.take().or(impossible);
            self.information.extend(
                (information.nrows() == unknowns.len()).then(|| Information {
                    rows: unknowns.clone(),
                    matrix: information,
                }),
            );
            total.scores.push(Columns {
                rows: unknowns,
                matrix: gradient,
            });
        }
    }

    /// Adds what its `passes` found for the next term.
    fn add_term(&mut self, mut passes: Vec<Found>, (rows, sources): &Sources, order: Order) {
        let gathered = |of: fn(&Found) -> &DMatrix<f64>| Columns {
            matrix: DMatrix::from_fn(rows.len(), of(&passes[0]).ncols(), |row, column| {
                of(&passes[sources[row].0])[(sources[row].1, column)]
            }),
            rows: rows.clone(),
        };
        let total = &mut self.evaluation;
        total.scores.push(gathered(|found| &found.scores));
        self.information.extend(
            (order == Order::Information)
                .then(|| gathered(|found| &found.information).products(1.0)),
        );
        let Found {
            parts,
            shares,
            impossible,
            ..
        } = passes.swap_remove(0);
        total.nll += parts.iter().sum::<f64>();
        total.impossible = total.impossible.take().or(impossible);
        total.parts.push(parts);
        total.shares.push(shares);
    }
}
