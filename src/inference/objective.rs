//! A problem's objective, with its exact gradient and its Fisher information.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use crate::diagnostic::{Error, Note, Result, codes, wording};
use crate::model::Animal;
use crate::numeric::Dual;
use crate::population::{Resolution, Settled};

use super::problem::Slot;
use super::{Parameter, Problem, likelihood, prior};

/// The objective at one point.
#[derive(Clone)]
pub struct Evaluation {
    /// For each term, the negative log-likelihood of each of its bins or rows.
    pub parts: Vec<Vec<f64>>,
    /// For each term with bins, the share expected in each, and last the share above them.
    pub shares: Vec<Vec<f64>>,
    /// For each term, the gradient of each of those parts.
    pub scores: Vec<Columns>,
    pub nll: f64,
    /// What the priors add.
    pub penalty: f64,
    /// What is minimised: those two, and a pull that keeps the shares of pulses summing to 1.
    pub objective: f64,
    pub gradient: DVector<f64>,
    pub information: DMatrix<f64>,
    /// Names an observation to which the model gives no chance.
    pub impossible: Option<Error>,
}

/// Vectors over the free parameters that are 0 but for those at `rows`.
#[derive(Clone)]
pub struct Columns {
    pub rows: Vec<usize>,
    pub matrix: DMatrix<f64>,
}

impl Columns {
    /// Adds `weight` times the sum of their outer products to `sum`.
    pub fn add_products(&self, weight: f64, sum: &mut DMatrix<f64>) {
        let products = &self.matrix * self.matrix.transpose();
        for (j, &column) in self.rows.iter().enumerate() {
            for (i, &row) in self.rows.iter().enumerate() {
                sum[(row, column)] += weight * products[(i, j)];
            }
        }
    }
}

/// The most parameters that one solution carries derivatives by.
const LANES: usize = 8;

/// One solution for a batch of terms, with derivatives by the free parameters at `lanes`.
struct Pass<'p> {
    batch: &'p [usize],
    lanes: Vec<usize>,
}

/// What a pass finds for one term.
struct Found {
    parts: Vec<f64>,
    shares: Vec<f64>,
    scores: DMatrix<f64>,
    information: DMatrix<f64>,
    impossible: Option<Error>,
}

/// Where to evaluate.
#[derive(Clone, Copy)]
pub enum Point<'a> {
    /// Each model's own values.
    Own,
    /// These values of the free parameters.
    Free(&'a [f64]),
}

impl Evaluation {
    /// Adds what the `passes` found for the next term.
    fn add_term(&mut self, passes: Vec<(&Pass, Found)>) {
        let rows: Vec<usize> = passes
            .iter()
            .flat_map(|(pass, _)| &pass.lanes)
            .copied()
            .collect();
        let mut passes = passes.into_iter().map(|(_, found)| found);
        let Some(Found {
            parts,
            shares,
            mut scores,
            mut information,
            impossible,
        }) = passes.next()
        else {
            return;
        };
        for (pass, more) in passes.enumerate() {
            for (all, more) in [
                (&mut scores, more.scores),
                (&mut information, more.information),
            ] {
                if pass == 0 {
                    all.resize_vertically_mut(rows.len(), 0.0);
                }
                all.rows_mut((pass + 1) * LANES, more.nrows())
                    .copy_from(&more);
            }
        }
        self.nll += parts.iter().sum::<f64>();
        self.impossible = self.impossible.take().or(impossible);
        rows.iter()
            .zip(&scores.column_sum())
            .for_each(|(&row, slope)| self.gradient[row] += slope);
        let information = Columns {
            rows,
            matrix: information,
        };
        information.add_products(1.0, &mut self.information);
        self.parts.push(parts);
        self.shares.push(shares);
        self.scores.push(Columns {
            rows: information.rows,
            matrix: scores,
        });
    }
}

impl Problem {
    /// The objective without derivatives.
    pub fn value(&self, point: Point, resolution: Resolution) -> Result<Evaluation> {
        self.objective(point, false, resolution)
    }

    pub fn evaluate(&self, point: Point, resolution: Resolution) -> Result<Evaluation> {
        self.objective(point, true, resolution)
    }

    /// The objective at each model's own values, worked out more finely until it stops changing.
    pub fn at_own_values(&self, derivatives: bool) -> Result<Settled<Evaluation>> {
        let mut resolution = Resolution::STANDARD;
        // Following cohorts, the innermost trait controls its own error, and closely enough for derivatives.
        if derivatives
            && self.is_slow()
            && self.terms.iter().all(|term| term.model.traits().len() <= 1)
        {
            let mut value = self.evaluate(Point::Own, resolution)?;
            return value
                .impossible
                .take()
                .map_or(Ok(Settled::exact(value)), Err);
        }
        let (mut last, mut change) = (self.value(Point::Own, resolution)?, 0.0);
        while let Some(finer) = self.finer(resolution) {
            let next = self.value(Point::Own, finer)?;
            change = (next.nll - last.nll).abs();
            (last, resolution) = (next, finer);
            if change <= self.nll_tolerance() || last.impossible.is_some() {
                break;
            }
        }
        let value = match last.impossible.take() {
            Some(error) => return Err(error),
            None if derivatives => self.evaluate(Point::Own, resolution)?,
            None => last,
        };
        let warning = (change > 10.0 * self.nll_tolerance()).then(|| {
            let change = wording::significant(change, 1);
            Note::warning(format!("the likelihood may be off by about {change}: a rule is too steep in size, or in a trait, to follow more exactly"))
        });
        Ok(Settled {
            value,
            resolution,
            warning,
        })
    }

    /// What the priors add at `values`.
    pub(super) fn prior_penalty(&self, values: &[f64]) -> f64 {
        let penalty = |(parameter, &value): (&Parameter, &f64)| {
            Some(prior::penalty(parameter.prior.as_ref()?, value).0.value)
        };
        self.free.iter().zip(values).filter_map(penalty).sum()
    }

    /// The next finer resolution, if there is one that these models can afford.
    pub(super) fn finer(&self, resolution: Resolution) -> Option<Resolution> {
        resolution.finer(
            self.terms
                .iter()
                .map(|term| term.model.traits().len())
                .max()?,
        )
    }

    /// A change in the negative log-likelihood that is too small to matter.
    pub(super) fn nll_tolerance(&self) -> f64 {
        3e-4 * f64::max(1.0, self.n() / 1e5)
    }

    pub(super) fn is_slow(&self) -> bool {
        let first = |batch: &Vec<usize>| &self.terms[batch[0]];
        self.batches
            .iter()
            .map(first)
            .any(|term| likelihood::is_slow(&term.data, &term.model))
    }

    /// Each batch's passes. Between them they cover the free parameters that it depends on.
    fn passes(&self, derivatives: bool) -> Vec<Pass<'_>> {
        let mut passes = Vec::new();
        for batch in &self.batches {
            let slots = self.slots[batch[0]]
                .iter()
                .filter(|slot| slot.used && derivatives);
            let own: Vec<usize> = slots.filter_map(|slot| slot.free).collect();
            let each = own.chunks(LANES).chain(own.is_empty().then_some(&[][..]));
            passes.extend(each.map(|lanes| Pass {
                batch,
                lanes: lanes.to_vec(),
            }));
        }
        passes
    }

    fn objective(
        &self,
        point: Point,
        derivatives: bool,
        resolution: Resolution,
    ) -> Result<Evaluation> {
        let count = if derivatives { self.free.len() } else { 0 };
        let run = |pass: &Pass| match pass.lanes.len() {
            0 => self.run::<0>(pass, point, resolution),
            1..=4 => self.run::<4>(pass, point, resolution),
            _ => self.run::<LANES>(pass, point, resolution),
        };
        let passes = self.passes(derivatives);
        let found: Vec<_> =
            match passes.len() > 1 && self.is_slow() && rayon::current_num_threads() > 1 {
                true => passes.par_iter().map(run).collect(),
                false => {
                    let mut failed = false;
                    let until_failure = passes.iter().map_while(|pass| {
                        (!failed)
                            .then(|| run(pass))
                            .inspect(|found| failed = found.is_err())
                    });
                    until_failure.collect()
                }
            };
        let mut by_term: Vec<Vec<(&Pass, Found)>> = self.terms.iter().map(|_| Vec::new()).collect();
        for (pass, found) in passes.iter().zip(found) {
            pass.batch
                .iter()
                .zip(found?)
                .for_each(|(&term, found)| by_term[term].push((pass, found)));
        }
        let mut total = Evaluation {
            parts: Vec::new(),
            shares: Vec::new(),
            scores: Vec::new(),
            nll: 0.0,
            penalty: 0.0,
            objective: 0.0,
            gradient: DVector::zeros(count),
            information: DMatrix::zeros(count, count),
            impossible: None,
        };
        by_term
            .into_iter()
            .for_each(|passes| total.add_term(passes));
        total.objective = total.nll;
        if let Point::Free(values) = point {
            self.add_penalties(values, &mut total);
        }
        if total.objective.is_nan()
            || (total.objective.is_finite()
                && !total
                    .gradient
                    .iter()
                    .chain(&total.information)
                    .all(|x| x.is_finite()))
        {
            let help =
                "check the starting values, and that the data and the model are in the same units";
            return Err(Error::new(
                &codes::IMPOSSIBLE_DATA,
                "the likelihood cannot be worked out at these values",
                help,
            ));
        }
        Ok(total)
    }

    fn run<const N: usize>(
        &self,
        pass: &Pass,
        point: Point,
        resolution: Resolution,
    ) -> Result<Vec<Found>> {
        let (first, lanes) = (pass.batch[0], &pass.lanes);
        let dual = |slot: &Slot| {
            let value = match (point, slot.free) {
                (Point::Free(values), Some(free)) => values[free],
                _ => slot.value,
            };
            Dual::variable(
                value,
                lanes
                    .iter()
                    .position(|&lane| Some(lane) == slot.free)
                    .unwrap_or(N),
            )
        };
        let mut duals: Vec<Dual<N>> = self.slots[first].iter().map(dual).collect();
        self.rescale_shares(first, &mut duals);
        let model = &self.terms[first].model;
        let (values, extras) = duals.split_at(model.values().len());
        let sets: Vec<_> = pass
            .batch
            .iter()
            .map(|&term| &*self.terms[term].data)
            .collect();
        let found = |scores: likelihood::Scores<N>| Found {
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
        let scores = likelihood::scores(&sets, Animal::new(model, values), extras, resolution)?;
        Ok(scores.into_iter().map(found).collect())
    }

    /// Makes the shares of pulses sum to 1, by scaling the free ones.
    fn rescale_shares<const N: usize>(&self, term: usize, duals: &mut [Dual<N>]) {
        let shares = self.free_shares();
        let places = || {
            (0..self.slots[term].len()).filter(|&place| {
                self.slots[term][place]
                    .free
                    .is_some_and(|free| shares.contains(&free))
            })
        };
        let scale = places().map(|place| duals[place]).sum::<Dual<N>>().recip() * self.share_left();
        places().for_each(|place| duals[place] *= scale);
    }

    fn add_penalties(&self, values: &[f64], total: &mut Evaluation) {
        let derivatives = !total.gradient.is_empty();
        for (index, parameter) in self.free.iter().enumerate() {
            if let Some((penalty, curvature)) = parameter
                .prior
                .as_ref()
                .map(|prior| prior::penalty(prior, values[index]))
            {
                total.penalty += penalty.value;
                if derivatives {
                    total.gradient[index] += penalty.slopes[0];
                    total.information[(index, index)] += curvature;
                }
            }
        }
        total.objective += total.penalty;
        // The likelihood ignores the shares' sum, so this pull fixes it without moving anything else.
        let (shares, stiffness) = (self.free_shares(), self.n());
        let excess = shares.iter().map(|&index| values[index]).sum::<f64>()
            - if shares.is_empty() {
                0.0
            } else {
                self.share_left()
            };
        total.objective += 0.5 * stiffness * excess * excess;
        for &i in shares.iter().filter(|_| derivatives) {
            total.gradient[i] += stiffness * excess;
            shares
                .iter()
                .for_each(|&j| total.information[(i, j)] += stiffness);
        }
    }
}
