//! A problem's objective, with its exact gradient and its Fisher information.

use nalgebra::{DMatrix, DVector};

use crate::diagnostic::{Error, Note, Result, codes, wording};
use crate::model::Animal;
use crate::numeric::Dual;
use crate::population::{Resolution, Settled};

use super::{Parameter, Problem, likelihood, prior};

/// The objective at one point.
#[derive(Clone)]
pub struct Evaluation {
    /// For each term, the negative log-likelihood of each of its bins or rows.
    pub parts: Vec<Vec<f64>>,
    /// For each term, the gradient of each of those parts, as the columns of a matrix.
    pub scores: Vec<DMatrix<f64>>,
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
        self.evaluate_in::<0>(point, resolution)
    }

    pub fn evaluate(&self, point: Point, resolution: Resolution) -> Result<Evaluation> {
        match self.free.len() {
            0 => self.evaluate_in::<0>(point, resolution),
            1..=4 => self.evaluate_in::<4>(point, resolution),
            _ => self.evaluate_in::<8>(point, resolution),
        }
    }

    /// The objective at each model's own values, worked out more finely until it stops changing.
    pub fn at_own_values(&self, derivatives: bool) -> Result<Settled<Evaluation>> {
        let mut resolution = Resolution::STANDARD;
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

    /// Takes the derivatives `N` parameters at a time.
    fn evaluate_in<const N: usize>(
        &self,
        point: Point,
        resolution: Resolution,
    ) -> Result<Evaluation> {
        let count = if N == 0 { 0 } else { self.free.len() };
        let mut total = Evaluation {
            parts: Vec::new(),
            scores: Vec::new(),
            nll: 0.0,
            penalty: 0.0,
            objective: 0.0,
            gradient: DVector::zeros(count),
            information: DMatrix::zeros(count, count),
            impossible: None,
        };
        for term in 0..self.terms.len() {
            self.add_term::<N>(term, point, resolution, &mut total)?;
        }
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

    fn add_term<const N: usize>(
        &self,
        term: usize,
        point: Point,
        resolution: Resolution,
        total: &mut Evaluation,
    ) -> Result<()> {
        let (slots, count) = (&self.slots[term], total.gradient.len());
        let (data, model) = (&self.terms[term].data, &self.terms[term].model);
        let own: Vec<usize> = slots
            .iter()
            .filter_map(|slot| slot.free)
            .filter(|_| N > 0)
            .collect();
        let (mut scores, mut information) = (DMatrix::zeros(0, 0), DMatrix::zeros(0, 0));
        for pass in 0..own.len().div_ceil(N.max(1)).max(1) {
            let lanes = &own[pass * N..own.len().min((pass + 1) * N)];
            let mut duals: Vec<Dual<N>> = slots
                .iter()
                .map(|slot| {
                    let value = if let (Point::Free(values), Some(free)) = (point, slot.free) {
                        values[free]
                    } else {
                        slot.value
                    };
                    Dual::variable(
                        value,
                        lanes
                            .iter()
                            .position(|&lane| Some(lane) == slot.free)
                            .unwrap_or(N),
                    )
                })
                .collect();
            self.rescale_shares(term, &mut duals);
            let (values, extras) = duals.split_at(model.values().len());
            let found = likelihood::scores(data, Animal::new(model, values), extras, resolution)?;
            if pass == 0 {
                (scores, information) = (
                    DMatrix::zeros(count, found.parts.len()),
                    DMatrix::zeros(count, found.information.len()),
                );
                total
                    .parts
                    .push(found.parts.iter().map(|part| part.value).collect());
                total.impossible = total.impossible.take().or(found.impossible);
            }
            for (lane, &free) in lanes.iter().enumerate() {
                scores
                    .row_mut(free)
                    .iter_mut()
                    .zip(&found.parts)
                    .for_each(|(to, part)| *to = part.slopes[lane]);
                information
                    .row_mut(free)
                    .iter_mut()
                    .zip(&found.information)
                    .for_each(|(to, row)| *to = row[lane]);
            }
        }
        total.nll += total.parts[term].iter().sum::<f64>();
        total.gradient += scores.column_sum();
        total.information += &information * information.transpose();
        total.scores.push(scores);
        Ok(())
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
