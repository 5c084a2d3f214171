//! A quadratic stand-in for the likelihood, which costs next to nothing and so can propose the draws.
//! It is fitted by least squares to exact gradients from all over the posterior.
//!
//! It is quadratic in φ(t) = (eᶜᵗ − 1)/c, where t is an unknown's distance from the centre and c is fitted
//! too. So it does not matter whether a model is written in F or in its logarithm.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use statrs::statistics::Statistics;

use super::target::{Link, Target};
use crate::diagnostic::{Result, interrupt};
use crate::inference::Fit;
use crate::inference::objective::make_positive;
use crate::numeric::Dual;

const MOST_UNKNOWNS: usize = 150;
const ROUNDS: usize = 3;

/// The exact gradient of a table with no more rows than this is quick enough.
const FEW_ROWS: f64 = 200.0;

/// With an error of this variance, about half of the proposals are refused.
const MOST_ERROR: f64 = 1.0;

pub struct Quadratic {
    links: Vec<Link>,
    /// Its centre on those links, and its value, gradient and Hessian there.
    centre: DVector<f64>,
    /// c, for each unknown.
    bends: DVector<f64>,
    value: f64,
    gradient: DVector<f64>,
    hessian: DMatrix<f64>,
    /// The variance of what it misses.
    error: f64,
}

impl Quadratic {
    /// One for the likelihood of `fit`, if it saves more work than its error costs.
    pub fn worth_using(fit: &Fit, target: &Target) -> Result<Option<Self>> {
        let (problem, count) = (&fit.problem, target.dimension());
        let is_costly = problem.solved_terms().next().is_some() || problem.n() > FEW_ROWS;
        let is_regular = fit.converged
            && fit.flat.is_empty()
            && fit.bounds.iter().all(Option::is_none)
            && problem.free_shares().is_empty();
        if !is_regular || !is_costly || count > MOST_UNKNOWNS {
            return Ok(None);
        }
        let found = Self::fitted(target).filter(|found| found.error < MOST_ERROR);
        interrupt::check()?;
        Ok(found)
    }

    /// The proposals for each draw that is kept: more where more are refused.
    pub fn tries(&self) -> usize {
        1 + (8.0 * self.error).min(3.0) as usize
    }

    fn fitted(target: &Target) -> Option<Self> {
        let (links, count) = (target.links.clone(), target.dimension());
        let on_links = |position: &[f64]| {
            Some(DVector::from_iterator(
                count,
                links
                    .iter()
                    .zip(target.unknowns(position).ok()?)
                    .map(|(link, x)| link.inverse(x)),
            ))
        };
        let centre = on_links(&vec![0.0; count])?;
        // Opposite points cancel the cubic terms.
        let steps = target
            .scattered(count + count / 2 + 20)
            .into_iter()
            .map(|position| Some(on_links(&position)? - &centre));
        let steps = Vec::from_iter(
            steps
                .collect::<Option<Vec<_>>>()?
                .into_iter()
                .flat_map(|step| [-&step, step]),
        );
        let exact = |step: &DVector<f64>| {
            let linked = Vec::from_iter((0..count).map(|i| links[i].at(centre[i] + step[i])[0]));
            let mut gradient = DVector::zeros(count);
            let value = target
                .data(
                    &Vec::from_iter(linked.iter().map(|x| x.value)),
                    Some(&mut gradient),
                )
                .ok()?;
            Some((
                value,
                DVector::from_fn(count, |i, _| gradient[i] * linked[i].slopes[0]),
            ))
        };
        let (values, gradients): (Vec<f64>, Vec<_>) = steps
            .par_iter()
            .map(exact)
            .collect::<Option<Vec<_>>>()?
            .into_iter()
            .unzip();
        let zeros = DVector::zeros(count);
        let mut found = Self {
            links,
            centre,
            bends: zeros.clone(),
            value: 0.0,
            gradient: zeros,
            hessian: DMatrix::zeros(count, count),
            error: 0.0,
        };
        found.regress(&steps, &gradients)?;
        for _ in 0..ROUNDS {
            found.bend(&steps, &gradients)?;
            found.regress(&steps, &gradients)?;
        }
        let misses = Vec::from_iter(
            values
                .iter()
                .zip(&steps)
                .map(|(value, step)| value - found.after(step).0),
        );
        (found.value, found.error) = (misses.iter().mean(), misses.iter().variance());
        found.widen(&steps, &gradients)?;
        Some(found)
    }

    /// A proposal must reach wherever the posterior does, so it is made wider along the directions in
    /// which it misses the gradient. With E the covariance of those misses, the covariance H⁻¹ gains
    /// c H⁻¹ E H⁻¹, which is that of the shifts in the mode that they stand for. The mode stays put.
    fn widen(&mut self, steps: &[DVector<f64>], gradients: &[DVector<f64>]) -> Option<()> {
        /// c. More covers longer tails, at the price of more refusals.
        const WIDENING: f64 = 2.0;
        let miss = |(step, exact): (&DVector<f64>, &DVector<f64>)| {
            (exact - self.after(step).1).component_div(&self.bent(step)[1])
        };
        let misses = DMatrix::from_columns(&Vec::from_iter(steps.iter().zip(gradients).map(miss)));
        let covariance = &misses * misses.transpose() / steps.len() as f64;
        let softer = (&self.hessian + covariance * WIDENING)
            .lu()
            .solve(&self.hessian)?;
        self.gradient = softer.tr_mul(&self.gradient);
        let hessian = &self.hessian * softer;
        self.hessian = (&hessian + hessian.transpose()) * 0.5;
        Some(())
    }

    /// φ of each part of `step`, and its slope.
    fn bent(&self, step: &DVector<f64>) -> [DVector<f64>; 2] {
        let exponents = step.component_mul(&self.bends);
        [
            step.zip_map(&exponents, |t, x| t * Dual::<0>::from(x).exp_ratio().value),
            exponents.map(f64::exp),
        ]
    }

    /// Fits the gradient and the Hessian, with the bends as they are.
    fn regress(&mut self, steps: &[DVector<f64>], gradients: &[DVector<f64>]) -> Option<()> {
        let by_bent = |(step, gradient): (&DVector<f64>, &DVector<f64>)| {
            let [bent, slopes] = self.bent(step);
            (bent, gradient.component_div(&slopes))
        };
        let (across, gradients): (Vec<_>, Vec<_>) =
            steps.iter().zip(gradients).map(by_bent).unzip();
        let [mut across, gradients] = [across, gradients].map(|all| DMatrix::from_columns(&all));
        let mean = across.column_mean();
        across.column_iter_mut().for_each(|mut one| one -= &mean);
        let slopes = (&across * across.transpose())
            .cholesky()?
            .solve(&(&across * gradients.transpose()));
        self.hessian = (&slopes + slopes.transpose()) * 0.5;
        make_positive(&mut self.hessian, |_| 0.0);
        self.gradient = gradients.column_mean() - &self.hessian * mean;
        Some(())
    }

    /// One Gauss–Newton step in the bends. An error in a gradient counts by what it does over a usual step.
    fn bend(&mut self, steps: &[DVector<f64>], gradients: &[DVector<f64>]) -> Option<()> {
        /// No bend may change a slope by much more than this share over one SD.
        const MOST: f64 = 0.5;
        let (count, across) = (self.bends.len(), DMatrix::from_columns(steps));
        let spread = &across * across.transpose() / steps.len() as f64;
        let (mut normal, mut pull) = (
            DMatrix::from_diagonal(&spread.diagonal()),
            DVector::zeros(count),
        );
        for (step, exact) in steps.iter().zip(gradients) {
            let ([_, slopes], own) = (self.bent(step), self.after(step).1);
            let by_bend = |i: usize, j: usize| {
                slopes[i] * self.hessian[(i, j)] * 0.5 * step[j] * step[j]
                    + if i == j { step[i] * own[i] } else { 0.0 }
            };
            let jacobian = DMatrix::from_fn(count, count, by_bend);
            let weighted = jacobian.transpose() * &spread;
            normal += &weighted * jacobian;
            pull += weighted * (exact - own);
        }
        self.bends += normal.cholesky()?.solve(&pull);
        self.bends.zip_apply(&spread.diagonal(), |bend, variance| {
            *bend = bend.clamp(-MOST / variance.sqrt(), MOST / variance.sqrt())
        });
        Some(())
    }

    fn after(&self, step: &DVector<f64>) -> (f64, DVector<f64>) {
        let [bent, slopes] = self.bent(step);
        let change = &self.hessian * &bent;
        (
            self.value + bent.dot(&self.gradient) + 0.5 * bent.dot(&change),
            (change + &self.gradient).component_mul(&slopes),
        )
    }

    /// Its value at `unknowns`. Its gradient by them is written to `gradient`.
    pub fn at(&self, unknowns: &[f64], gradient: &mut DVector<f64>) -> f64 {
        let on_links = DVector::from_fn(unknowns.len(), |i, _| self.links[i].inverse(unknowns[i]));
        let (value, slopes) = self.after(&(&on_links - &self.centre));
        (0..unknowns.len())
            .for_each(|i| gradient[i] = slopes[i] / self.links[i].at(on_links[i])[0].slopes[0]);
        value
    }
}
