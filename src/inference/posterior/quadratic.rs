//! A quadratic stand-in for the likelihood, whose gradient costs next to nothing.
//!
//! The sampler's steps keep volume and can be retraced under any force, so only the density that weighs
//! them must be exact (Neal 2011, section 5.5). A gradient by many unknowns costs many values, and this
//! spares it. It is fitted by least squares to exact gradients from all over the posterior.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use statrs::statistics::Statistics;

use super::target::{Link, Target};
use crate::diagnostic::{Result, interrupt};
use crate::inference::objective::make_positive;
use crate::inference::{Fit, kinds};

const MOST_UNKNOWNS: usize = 200;

pub struct Quadratic {
    links: Vec<Link>,
    /// Its centre on those links, and its value, gradient and Hessian there.
    centre: DVector<f64>,
    value: f64,
    gradient: DVector<f64>,
    hessian: DMatrix<f64>,
    /// The variance of what it misses.
    pub error: f64,
}

impl Quadratic {
    /// One for the likelihood of `fit`, if it saves more work than its error costs.
    pub fn worth_using(fit: &Fit, target: &Target) -> Result<Option<Self>> {
        let (problem, count) = (&fit.problem, target.dimension());
        let solved = problem
            .terms
            .iter()
            .zip(&problem.bindings)
            .filter(|(term, _)| !kinds::of(&term.data).is_exact());
        let read = solved
            .map(|(_, binding)| binding.unknowns().count())
            .max()
            .unwrap_or(0);
        let is_regular = fit.converged
            && fit.flat.is_empty()
            && fit.bounds.iter().all(Option::is_none)
            && problem.free_shares().is_empty();
        if !is_regular || read < 2 || count > MOST_UNKNOWNS {
            return Ok(None);
        }
        // A gradient costs about this many values, and an error of variance v costs about eᵛ times the draws.
        let saving = 1.0 + 0.6 * read as f64;
        let allowed = std::env::var("ALLOW")
            .map_or(0.05 + (saving / 4.0).max(1.0).ln(), |x| x.parse().unwrap());
        let found = Self::fitted(target)
            .inspect(|found| {
                if std::env::var_os("TRACE").is_some() {
                    eprintln!("error {} allowed {allowed}", found.error)
                }
            })
            .filter(|found| found.error < allowed);
        interrupt::check()?;
        Ok(found)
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
        let (across, gradients) = (
            DMatrix::from_columns(&steps),
            DMatrix::from_columns(&gradients),
        );
        let slopes = (&across * across.transpose())
            .cholesky()?
            .solve(&(&across * gradients.transpose()));
        let mut hessian = (&slopes + slopes.transpose()) * 0.5;
        make_positive(&mut hessian, |_| 0.0);
        let mut found = Self {
            links,
            centre,
            value: 0.0,
            gradient: gradients.column_mean(),
            hessian,
            error: 0.0,
        };
        let misses = Vec::from_iter(
            values
                .iter()
                .zip(&steps)
                .map(|(value, step)| value - found.after(step).0),
        );
        (found.value, found.error) = (misses.iter().mean(), misses.iter().variance());
        Some(found)
    }

    fn after(&self, step: &DVector<f64>) -> (f64, DVector<f64>) {
        let change = &self.hessian * step;
        (
            self.value + step.dot(&self.gradient) + 0.5 * step.dot(&change),
            change + &self.gradient,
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
