//! What to add up over a population.
//!
//! Every solver ends by handing over animals as weighted points, in batches that straddle none of
//! the tally's cuts. So bins, samples, yields and moments all come from the same sweeps.

use crate::diagnostic::Result;
use crate::model::{Animal, At, Fault, Law, Model, Rule};
use crate::numeric::{Dual, MAX_NODES, legendre};

use super::blur;

/// The Legendre moments that [`Detail::Moments`] keeps.
pub const MOMENTS: usize = 6;

#[derive(Clone, Copy, PartialEq)]
pub enum Factor {
    Size,
    Rule(Rule),
    /// The rule, or 1 in a stage that lacks it.
    IfAny(Rule),
    /// Growth, or 0 for an animal that has stopped.
    Speed,
}

/// One thing to add up: each animal counts as the product of these factors.
pub type Row = &'static [Factor];

pub const NUMBER: Row = &[];
pub const SELECTED: Row = &[Factor::Rule(Rule::Selectivity)];

#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    /// A total for each cell.
    Count,
    /// Legendre moments of size in each cell, from which the density inside it can be rebuilt.
    Moments,
    /// A total for each cell of measured size. Errors beyond `reach` SDs are left out.
    Measured { reach: f64 },
}

/// The sums are laid out by stage, row, cell and moment, the last changing fastest. Cell 0 lies
/// below the first edge, and the last cell above the last edge.
pub struct Tally<'m, const N: usize> {
    pub model: &'m Model,
    pub rows: &'static [Row],
    pub edges: Vec<Dual<N>>,
    pub detail: Detail,
    /// Ascending sizes that no batch may straddle: the edges, and more if sizes are measured.
    pub cuts: Vec<Dual<N>>,
    /// For each result and cell, whether its sum must be right relative to itself, however small.
    /// Empty if none must. By size, all are anyway.
    pub observed: Vec<bool>,
}

impl<'m, const N: usize> Tally<'m, N> {
    pub fn new(
        model: &'m Model,
        rows: &'static [Row],
        edges: Vec<Dual<N>>,
        detail: Detail,
    ) -> Self {
        Self {
            model,
            rows,
            cuts: edges.clone(),
            observed: Vec::new(),
            edges,
            detail,
        }
    }

    /// Sums over all sizes.
    pub fn totals(model: &'m Model, rows: &'static [Row]) -> Self {
        Self::new(model, rows, Vec::new(), Detail::Count)
    }

    /// The sums of one row of one stage.
    pub fn row_len(&self) -> usize {
        (self.edges.len() + 1)
            * if self.detail == Detail::Moments {
                MOMENTS
            } else {
                1
            }
    }

    pub fn len(&self) -> usize {
        self.model.stages().len() * self.rows.len() * self.row_len()
    }

    #[inline]
    pub fn start_of(&self, stage: usize, row: usize) -> usize {
        (stage * self.rows.len() + row) * self.row_len()
    }

    #[inline]
    pub fn cell_of(&self, size: f64) -> usize {
        self.edges.partition_point(|edge| edge.value <= size)
    }

    /// What an animal of `size` counts for in the total that errors are judged by. Shares are of those
    /// from the first edge up, however few they are.
    #[inline]
    pub fn counts_for(&self, size: f64) -> f64 {
        const UNSAMPLED: f64 = 1e-5;
        let is_below = self.edges.first().is_some_and(|edge| size < edge.value);
        if is_below { UNSAMPLED } else { 1.0 }
    }

    /// The rules that its rows name.
    pub fn rules(&self) -> Vec<Rule> {
        let rule = |factor: &Factor| match *factor {
            Factor::Rule(rule) | Factor::IfAny(rule) => Some(rule),
            Factor::Size | Factor::Speed => None,
        };
        self.rows
            .iter()
            .copied()
            .flatten()
            .filter_map(rule)
            .collect()
    }

    /// The rules that it reads in `stages`.
    pub fn laws(&self, stages: &[usize]) -> Result<Vec<&'m Law>> {
        let error =
            matches!(self.detail, Detail::Measured { .. }).then_some(&Factor::Rule(Rule::ErrorSd));
        let mut laws = Vec::new();
        for factor in self.rows.iter().copied().flatten().chain(error) {
            for stage in stages.iter().map(|&stage| &self.model.stages()[stage]) {
                let law = match *factor {
                    Factor::Size => None,
                    Factor::Rule(rule) => Some(stage.need(rule)?),
                    Factor::IfAny(rule) => stage.law(rule),
                    Factor::Speed => Some(stage.need(Rule::Growth)?),
                };
                laws.extend(law);
            }
        }
        Ok(laws)
    }

    /// Multiplies `amounts` by a row's factors.
    #[inline(always)]
    pub fn weigh(
        &self,
        animal: &mut Animal<N>,
        stage: usize,
        row: usize,
        at: At<N>,
        amounts: &mut [Dual<N>],
    ) -> Option<Fault<'m>> {
        let mut fault = None;
        for (factor, law) in self.factors(stage, row) {
            match law {
                Some(law) => {
                    let found = animal.multiply(law, at, amounts);
                    fault = fault.or(found.filter(|_| factor != Factor::Speed));
                }
                None => {
                    let pairs = amounts.iter_mut().zip(at.size);
                    pairs.for_each(|(amount, &size)| *amount *= size);
                }
            }
        }
        fault
    }

    /// A row's factors that are not 1, each with its law unless it is size.
    #[inline(always)]
    pub fn factors(
        &self,
        stage: usize,
        row: usize,
    ) -> impl Iterator<Item = (Factor, Option<&'m Law>)> {
        let stage = &self.model.stages()[stage];
        self.rows[row].iter().filter_map(move |&factor| {
            let law = match factor {
                Factor::Size => return Some((factor, None)),
                Factor::Speed => stage.law(Rule::Growth)?,
                Factor::Rule(rule) | Factor::IfAny(rule) => stage.law(rule)?,
            };
            (law.constant != Some(1.0)).then_some((factor, Some(law)))
        })
    }

    /// Adds amounts that are already weighed to `sums`, the sums of their row.
    #[inline(always)]
    pub fn add_weighed(
        &self,
        animal: &mut Animal<N>,
        stage: usize,
        cell: usize,
        at: At<N>,
        amounts: &[Dual<N>],
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        match self.detail {
            Detail::Measured { reach } => {
                let error_sd = self.model.stages()[stage].need(Rule::ErrorSd)?;
                return blur::measure(animal, error_sd, at, amounts, &self.edges, reach, sums);
            }
            Detail::Moments if (1..self.edges.len()).contains(&cell) => {
                let lo = self.edges[cell - 1];
                let over_width = (self.edges[cell] - lo).recip();
                let moments = &mut sums[cell * MOMENTS..][..MOMENTS];
                for (&size, &amount) in at.size.iter().zip(amounts) {
                    let basis = legendre::<N, MOMENTS>((size - lo) * over_width);
                    moments
                        .iter_mut()
                        .zip(basis)
                        .for_each(|(moment, basis)| *moment += amount * basis);
                }
            }
            Detail::Moments => sums[cell * MOMENTS] += amounts.iter().copied().sum(),
            Detail::Count => sums[cell] += amounts.iter().copied().sum(),
        }
        Ok(())
    }

    /// Adds `numbers` of animals, at no more than [`MAX_NODES`] points of one cell, to every row.
    pub fn add(
        &self,
        animal: &mut Animal<N>,
        stage: usize,
        cell: usize,
        at: At<N>,
        numbers: &[Dual<N>],
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        for row in 0..self.rows.len() {
            let amounts = &mut [Dual::ZERO; MAX_NODES][..numbers.len()];
            amounts.copy_from_slice(numbers);
            match self.weigh(animal, stage, row, at, amounts) {
                Some(fault) if animal.leniency.refuses(numbers[fault.point].value) => {
                    return Err(fault.error());
                }
                _ => self.add_weighed(
                    animal,
                    stage,
                    cell,
                    at,
                    amounts,
                    &mut sums[self.start_of(stage, row)..],
                )?,
            }
        }
        Ok(())
    }
}
