//! A quadratic stand-in for the likelihood, which costs next to nothing and so can propose the draws.
//! It is fitted by least squares to exact gradients from all over the posterior.
//!
//! With t the unknowns' distances from the centre, it is v + g·φ + ½ exp(a·t) φᵀHφ, where φ = (eᶜᵗ − 1)/c.
//! The bends c are fitted too, so it does not matter whether a model is written in F or in its logarithm.
//! So is the tilt a, by which the data say less as a whole where, say, all the year classes are stronger.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use statrs::statistics::Statistics;

use super::target::{Link, Target};
use crate::diagnostic::{Result, interrupt};
use crate::inference::Fit;
use crate::numeric::Dual;

const MOST_UNKNOWNS: usize = 150;
const ROUNDS: usize = 4;

/// The exact gradient of a table with no more rows than this is quick enough.
const FEW_ROWS: f64 = 200.0;

/// With an error of this variance, about half of the proposals are refused. Each unit more takes e times
/// as many tries, which is worth it where a gradient takes that many more solutions.
const MOST_ERROR: f64 = 1.0;

pub struct Quadratic {
    links: Vec<Link>,
    /// Its centre on those links, and its value, gradient and Hessian there.
    centre: DVector<f64>,
    /// c and a, for each unknown.
    bends: DVector<f64>,
    tilt: DVector<f64>,
    value: f64,
    gradient: DVector<f64>,
    hessian: DMatrix<f64>,
    /// The variance of what it misses.
    error: f64,
}

/// Its terms at one step from the centre. They are kept, so that sampling does not allocate.
pub struct Terms {
    step: DVector<f64>,
    /// φ, and its slope.
    bent: DVector<f64>,
    stretch: DVector<f64>,
    /// exp(a·t), and that times Hφ and times ½ φᵀHφ.
    weight: f64,
    pull: DVector<f64>,
    rise: f64,
    value: f64,
    gradient: DVector<f64>,
}

impl Terms {
    pub fn new(count: usize) -> Self {
        let zeros = DVector::zeros(count);
        Self {
            step: zeros.clone(),
            bent: zeros.clone(),
            stretch: zeros.clone(),
            weight: 1.0,
            pull: zeros.clone(),
            rise: 0.0,
            value: 0.0,
            gradient: zeros,
        }
    }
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
        let allowed = MOST_ERROR + problem.solutions_in_a_gradient().ln();
        let found = Self::fitted(target).filter(|found| found.error < allowed);
        interrupt::check()?;
        Ok(found)
    }

    /// The proposals for each draw that is kept: more where more are refused, and with many unknowns,
    /// since the largest R̂ among them grows with the logarithm of their number.
    pub fn tries(&self) -> usize {
        let for_few = (8.0 * self.error).min(1.0 + 1.5 * self.error.exp());
        1 + (for_few * (self.links.len() as f64).log10().max(1.0)) as usize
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
                    gradient.as_mut_slice(),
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
            tilt: zeros.clone(),
            value: 0.0,
            gradient: zeros,
            hessian: DMatrix::zeros(count, count),
            error: 0.0,
        };
        let across = DMatrix::from_columns(&steps);
        let root = (&across * across.transpose() / steps.len() as f64)
            .cholesky()?
            .l();
        found.regress(&steps, &gradients, &root)?;
        for _ in 0..ROUNDS {
            found.bend(&steps, &gradients, &root)?;
            found.regress(&steps, &gradients, &root)?;
        }
        let misses = |own: &Self| {
            let miss = |(value, step)| value - own.after(step).value;
            Vec::from_iter(values.iter().zip(&steps).map(miss))
        };
        found.error = misses(&found).variance();
        found.widen(&steps, &gradients)?;
        found.value = misses(&found).mean();
        Some(found)
    }

    /// A proposal must reach wherever the posterior does, so it is made wider along the directions in
    /// which it misses the gradient. With E the covariance of those misses, the covariance H⁻¹ gains
    /// c H⁻¹ E H⁻¹, which is that of the shifts in the mode that they stand for. The gradient at
    /// the centre is kept, and so the mode of the posterior stays put.
    fn widen(&mut self, steps: &[DVector<f64>], gradients: &[DVector<f64>]) -> Option<()> {
        /// c. More covers longer tails, at the price of more refusals.
        const WIDENING: f64 = 3.0;
        let miss = |(step, exact): (&DVector<f64>, &DVector<f64>)| {
            let own = self.after(step);
            (exact - own.gradient).component_div(&own.stretch)
        };
        let misses = DMatrix::from_columns(&Vec::from_iter(steps.iter().zip(gradients).map(miss)));
        let covariance = &misses * misses.transpose() / steps.len() as f64;
        let softer = (&self.hessian + covariance * WIDENING)
            .lu()
            .solve(&self.hessian)?;
        let hessian = &self.hessian * softer;
        self.hessian = (&hessian + hessian.transpose()) * 0.5;
        Some(())
    }

    /// Fits g and H, with the rest as it is. `root` is a root of the covariance of the steps.
    fn regress(
        &mut self,
        steps: &[DVector<f64>],
        gradients: &[DVector<f64>],
        root: &DMatrix<f64>,
    ) -> Option<()> {
        let by_bent = |(step, gradient): (&DVector<f64>, &DVector<f64>)| {
            let own = self.after(step);
            let untilted = gradient - &self.tilt * own.rise;
            (own.bent * own.weight, untilted.component_div(&own.stretch))
        };
        let (across, gradients): (Vec<_>, Vec<_>) =
            steps.iter().zip(gradients).map(by_bent).unzip();
        let [mut across, gradients] = [across, gradients].map(|all| DMatrix::from_columns(&all));
        let mean = across.column_mean();
        across.column_iter_mut().for_each(|mut one| one -= &mean);
        let slopes = (&across * across.transpose())
            .cholesky()?
            .solve(&(&across * gradients.transpose()));
        // Curvature below 0 is dropped in the units of the steps, where that changes least.
        let whitened = root.tr_mul(&(&slopes + slopes.transpose())) * root * 0.5;
        let mut parts = whitened.try_symmetric_eigen(1e-14, 10_000)?;
        parts.eigenvalues.apply(|x| *x = x.max(0.0));
        let over_root = root.clone().try_inverse()?;
        self.hessian = over_root.tr_mul(&parts.recompose()) * over_root;
        self.gradient = gradients.column_mean() - &self.hessian * mean;
        Some(())
    }

    /// One Gauss–Newton step in c and a. An error in a gradient counts by what it does over a usual step.
    fn bend(
        &mut self,
        steps: &[DVector<f64>],
        gradients: &[DVector<f64>],
        root: &DMatrix<f64>,
    ) -> Option<()> {
        /// No bend, nor the tilt, may change a slope by much more than this share over one SD.
        const MOST: f64 = 0.5;
        let (count, spread, over_steps) = (root.nrows(), root * root.transpose(), root.transpose());
        let (mut normal, mut pull) = (
            DMatrix::zeros(2 * count, 2 * count),
            DVector::zeros(2 * count),
        );
        normal
            .view_mut((count, count), (count, count))
            .copy_from(&spread);
        (0..count).for_each(|i| normal[(i, i)] = spread[(i, i)]);
        for (step, exact) in steps.iter().zip(gradients) {
            let own = self.after(step);
            let slope = |i: usize, column: usize| {
                let (j, stretch) = (column % count, own.stretch[i]);
                let [alone, with_others] = match column < count {
                    true => [
                        step[i] * own.gradient[i],
                        own.weight * self.hessian[(i, j)] * 0.5 * step[j],
                    ],
                    false => [own.rise, own.pull[i]],
                };
                stretch * with_others * step[j] + if i == j { alone } else { 0.0 }
            };
            let jacobian = &over_steps * DMatrix::from_fn(count, 2 * count, slope);
            normal.gemm(1.0, &jacobian.transpose(), &jacobian, 1.0);
            pull += jacobian.tr_mul(&(&over_steps * (exact - &own.gradient)));
        }
        let change = normal.cholesky()?.solve(&pull);
        self.bends += change.rows(0, count);
        self.bends.zip_apply(&spread.diagonal(), |bend, variance| {
            *bend = bend.clamp(-MOST / variance.sqrt(), MOST / variance.sqrt())
        });
        self.tilt += change.rows(count, count);
        self.tilt *= (MOST / (over_steps * &self.tilt).norm()).min(1.0);
        Some(())
    }

    fn after(&self, step: &DVector<f64>) -> Terms {
        let mut terms = Terms::new(step.len());
        terms.step.copy_from(step);
        self.work_out(&mut terms);
        terms
    }

    /// The rest of `terms`, from their step.
    fn work_out(&self, terms: &mut Terms) {
        for (i, (&t, c)) in terms.step.iter().zip(&self.bends).enumerate() {
            let ratio = Dual::<0>::from(c * t).exp_ratio().value;
            (terms.bent[i], terms.stretch[i]) = (t * ratio, 1.0 + c * t * ratio);
        }
        terms.weight = self.tilt.dot(&terms.step).exp();
        terms
            .pull
            .gemv(terms.weight, &self.hessian, &terms.bent, 0.0);
        terms.rise = 0.5 * terms.bent.dot(&terms.pull);
        terms.value = self.value + terms.bent.dot(&self.gradient) + terms.rise;
        for (i, slope) in terms.gradient.iter_mut().enumerate() {
            *slope =
                (terms.pull[i] + self.gradient[i]) * terms.stretch[i] + self.tilt[i] * terms.rise;
        }
    }

    /// Its value at `unknowns`. Its gradient by them is written to `gradient`, if there is room for one.
    pub fn at(&self, unknowns: &[f64], terms: &mut Terms, gradient: &mut [f64]) -> f64 {
        for (i, (link, &x)) in self.links.iter().zip(unknowns).enumerate() {
            terms.step[i] = link.inverse(x) - self.centre[i];
        }
        self.work_out(terms);
        for (i, slope) in gradient.iter_mut().enumerate() {
            *slope = terms.gradient[i] / self.links[i].slope_at(unknowns[i]);
        }
        terms.value
    }
}
