//! A problem's objective, with its exact gradient and its Fisher information.

use nalgebra::{DMatrix, DVector};

use crate::diagnostic::{Error, Note, Result, codes, wording};
use crate::population::{Resolution, Settled};

use super::laplace::Marginal;
use super::likelihood::Order;
use super::optimise::Scale;
use super::{Parameter, Problem, Term, kinds, prior};

/// The objective at one point.
#[derive(Clone, Default)]
pub struct Evaluation {
    /// For each term, the negative log-likelihood of each of its bins, records or strata.
    pub parts: Vec<Vec<f64>>,
    /// For each term with bins, the share expected in each, and last the share above them.
    pub shares: Vec<Vec<f64>>,
    /// For each stratum, the gradient of each of its parts.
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
    /// If random values were integrated out, how.
    pub marginal: Option<Marginal>,
}

/// A gradient has settled once it changes by less than this share. It is promised to 1e-3.
const GRADIENT_TOLERANCE: f64 = 3e-4;

/// The likelihood of the data with every unknown given, and its derivatives by those.
pub(super) struct Conditional {
    /// Its gradient and information are empty.
    pub evaluation: Evaluation,
    /// That of each stratum.
    pub information: Vec<Information>,
}

/// The information on the unknowns at `rows`.
pub(super) struct Information {
    pub rows: Vec<usize>,
    pub matrix: DMatrix<f64>,
}

impl Information {
    /// Adds it to `sum`, in which each unknown has its `place`.
    pub fn add_at(&self, place: impl Fn(usize) -> usize, sum: &mut DMatrix<f64>) {
        for (&column, own) in self.rows.iter().zip(self.matrix.column_iter()) {
            let column = place(column);
            self.rows
                .iter()
                .zip(&own)
                .for_each(|(&row, part)| sum[(place(row), column)] += part);
        }
    }
}

/// Replaces each negative eigenvalue of a symmetric matrix, scaled to a unit diagonal, by `mended` of it.
pub(super) fn make_positive(matrix: &mut DMatrix<f64>, mended: fn(f64) -> f64) {
    if matrix.is_empty()
        || matrix.iter().any(|x| !x.is_finite())
        || matrix.clone().cholesky().is_some()
    {
        return;
    }
    let scales = matrix
        .diagonal()
        .map(|x| if x == 0.0 { 1.0 } else { x.abs().sqrt() });
    let scales = &scales * scales.transpose();
    if let Some(mut parts) = matrix
        .component_div(&scales)
        .try_symmetric_eigen(1e-15, 10_000)
    {
        parts
            .eigenvalues
            .apply(|x| *x = if *x < 0.0 { mended(*x) } else { *x });
        *matrix = parts.recompose().component_mul(&scales);
    }
}

/// Vectors over the unknowns that are 0 but for those at `rows`.
#[derive(Clone)]
pub struct Columns {
    pub rows: Vec<usize>,
    pub matrix: DMatrix<f64>,
}

impl Columns {
    /// Adds their sum to `sum`.
    pub fn add_to(&self, sum: &mut [f64]) {
        for (&row, own) in self.rows.iter().zip(self.matrix.row_iter()) {
            sum[row] += own.sum();
        }
    }

    /// `weight` times the sum of their outer products.
    pub(super) fn products(&self, weight: f64) -> Information {
        Information {
            rows: self.rows.clone(),
            matrix: &self.matrix * self.matrix.transpose() * weight,
        }
    }
}

/// Where to evaluate.
#[derive(Clone, Copy)]
pub enum Point<'a> {
    /// Each model's own values.
    Own,
    /// These values of the free parameters.
    Free(&'a [f64]),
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
        // Following cohorts, the error of derivatives is controlled along with that of values.
        let settles_gradient = derivatives && !self.is_slow();
        let at = |resolution| self.objective(Point::Own, settles_gradient, resolution);
        let mut resolution = Resolution::STANDARD;
        let (mut last, mut change, mut drift) = (at(resolution)?, 0.0, 0.0);
        while let Some(finer) = self.finer(resolution) {
            let next = at(finer)?;
            let is_nll_settled =
                resolution != Resolution::STANDARD && change <= self.nll_tolerance();
            if settles_gradient {
                drift = self.change_in_gradient(&last, &next);
            }
            // The gradient stays that of the `nll` which is shown, if a finer one bears it out.
            if is_nll_settled && drift <= GRADIENT_TOLERANCE {
                break;
            }
            change = self.change(&last, &next);
            (last, resolution) = (next, finer);
            let is_settled = change <= self.nll_tolerance() && drift <= GRADIENT_TOLERANCE;
            if is_settled || last.impossible.is_some() {
                break;
            }
        }
        let value = match last.impossible.take() {
            Some(error) => return Err(error),
            None if derivatives && !settles_gradient => self.evaluate(Point::Own, resolution)?,
            None => last,
        };
        let doubt = if change > 10.0 * self.nll_tolerance() {
            Some(("likelihood", change, ""))
        } else {
            (drift > 10.0 * GRADIENT_TOLERANCE).then_some(("gradient", drift, " of itself"))
        };
        let warning = doubt.map(|(what, change, unit)| {
            let change = wording::significant(change, 1);
            Note::warning(format!(
                "the {what} may be off by about {change}{unit}: {}",
                Resolution::UNSETTLED
            ))
        });
        Ok(Settled {
            value,
            resolution,
            warning: self.excused_fault(&[]).or(warning),
        })
    }

    /// The warning of a bad rule that the likelihood at `values` passes over. One term speaks for its batch.
    pub(super) fn excused_fault(&self, values: &[f64]) -> Option<Note> {
        self.batches.iter().find_map(|batch| {
            let term = batch[batch.len() - 1];
            let fitted = self.fitted(term, values, Resolution::ROUGH);
            kinds::of(&self.terms[term].data).excused_fault(&fitted.model)
        })
    }

    /// How far `nll` moved between two resolutions. The errors of bins may cancel by chance, so this is no less
    /// than a part of its SD over samples, which is √(n Σ Δp² / p).
    pub(super) fn change(&self, coarse: &Evaluation, fine: &Evaluation) -> f64 {
        const PART: f64 = 0.3;
        let variance = |(term, (coarse, fine)): (&Term, (&Vec<f64>, &Vec<f64>))| {
            // A bin that can expect less than one animal is seen by `nll` itself, if it has any.
            let (n, bins) = (term.effective_size(), coarse.iter().zip(fine));
            bins.map(|(a, b)| (n * (a - b)).powi(2) / (n * b).max(1.0))
                .sum::<f64>()
        };
        let terms = self
            .terms
            .iter()
            .zip(coarse.shares.iter().zip(&fine.shares));
        (fine.nll - coarse.nll)
            .abs()
            .max(PART * terms.map(variance).sum::<f64>().sqrt())
    }

    /// The largest relative change in the gradient. Its terms may cancel, so it counts as no less than
    /// a part of its usual size, which is √n for each unit of a parameter's logarithm.
    fn change_in_gradient(&self, coarse: &Evaluation, fine: &Evaluation) -> f64 {
        const PART: f64 = 0.25;
        let change = |(i, parameter): (usize, &Parameter)| {
            let scale = Scale::of(parameter).size(parameter.start);
            let usual = self.n().sqrt() / if scale.is_finite() { scale } else { 1.0 };
            (fine.gradient[i] - coarse.gradient[i]).abs() / (fine.gradient[i].abs() + PART * usual)
        };
        self.free.iter().enumerate().map(change).fold(0.0, f64::max)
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
            self.solved_terms()
                .map(|term| term.model.traits().len())
                .max()?,
        )
    }

    /// The terms whose likelihood depends on the resolution.
    pub(super) fn solved_terms(&self) -> impl Iterator<Item = &Term> {
        self.terms
            .iter()
            .filter(|term| !kinds::of(&term.data).is_exact())
    }

    /// Observed information can be negative away from an optimum, where its size still says how far to step.
    pub(super) fn mend_information(&self, information: &mut DMatrix<f64>) {
        if self
            .terms
            .iter()
            .filter_map(|term| term.data.rows())
            .any(kinds::rows::Likelihood::is_observed)
        {
            make_positive(information, f64::abs);
        }
    }

    /// A change in the negative log-likelihood that is too small to matter.
    pub(super) fn nll_tolerance(&self) -> f64 {
        3e-4 * f64::max(1.0, self.n() / 1e5) * self.slack().sqrt()
    }

    /// How many times larger a gain counts as nothing. Laplace's method is itself no closer than that
    /// to the true integral, and each evaluation costs a search.
    pub(super) fn slack(&self) -> f64 {
        if self.random.is_empty() { 1.0 } else { 50.0 }
    }

    /// How far rounding and quadrature can move the objective.
    pub(super) fn noise(&self, resolution: Resolution) -> f64 {
        let solved: f64 = self.solved_terms().map(Term::effective_size).sum();
        1e-9 + 1e-13 * self.n() + 0.03 * resolution.tolerance() * solved.min(1e3 * solved.sqrt())
    }

    pub(super) fn is_slow(&self) -> bool {
        let first = |batch: &Vec<usize>| &self.terms[batch[0]];
        let is_slow = |term: &Term| kinds::of(&term.data).is_slow(&term.model);
        self.batches.iter().map(first).any(is_slow)
    }

    fn objective(
        &self,
        point: Point,
        derivatives: bool,
        resolution: Resolution,
    ) -> Result<Evaluation> {
        let total = match point {
            Point::Free(values) if !self.random.is_empty() => {
                self.marginal(values, derivatives, resolution)?
            }
            _ => {
                let values = if let Point::Free(values) = point {
                    values
                } else {
                    &[]
                };
                // A gradient alone may be by far more values than a fit could estimate.
                let (order, count, side) = match point {
                    _ if !derivatives => (Order::Value, 0, 0),
                    Point::Own => (Order::Gradient, self.free.len(), 0),
                    Point::Free(_) => (Order::Information, self.free.len(), self.free.len()),
                };
                let Conditional {
                    evaluation: mut total,
                    information,
                } = self.conditional(values, order, resolution)?;
                (total.gradient, total.information) =
                    (DVector::zeros(count), DMatrix::zeros(side, side));
                total
                    .scores
                    .iter()
                    .for_each(|scores| scores.add_to(total.gradient.as_mut_slice()));
                if matches!(point, Point::Free(_)) {
                    information
                        .iter()
                        .for_each(|own| own.add_at(|row| row, &mut total.information));
                    self.mend_information(&mut total.information);
                    self.add_penalties(values, &mut total);
                }
                total
            }
        };
        if total.objective.is_nan()
            || (total.objective.is_finite()
                && !total
                    .gradient
                    .iter()
                    .chain(&total.information)
                    .all(|x| x.is_finite()))
        {
            return Err(cannot_work_out());
        }
        Ok(total)
    }

    /// Adds the priors, and the pull on the shares of pulses.
    pub(super) fn add_penalties(&self, values: &[f64], total: &mut Evaluation) {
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

pub(super) fn cannot_work_out() -> Error {
    let help = "check the starting values, and that the data and the model are in the same units";
    Error::new(
        &codes::IMPOSSIBLE_DATA,
        "the likelihood cannot be worked out at these values",
        help,
    )
}
