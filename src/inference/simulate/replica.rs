//! New data from a fitted model, with the design of the data that it was fitted to.

use std::sync::Arc;

use nalgebra::DVector;

use super::random::{Purpose, normal, stream};
use crate::diagnostic::Result;
use crate::inference::kinds::{self, Maker};
use crate::inference::{Fit, Problem};
use crate::population::Resolution;

pub struct Replica {
    /// It starts from the estimates.
    problem: Problem,
    makers: Vec<Maker>,
    resolution: Resolution,
}

impl Replica {
    pub fn of(fit: &Fit) -> Result<Self> {
        let mut problem = fit.problem.starting_from(&fit.estimates);
        problem.random.start.fill(None);
        Ok(Self {
            makers: problem.makers(&fit.unknowns(), fit.resolution)?,
            resolution: fit.resolution,
            problem,
        })
    }

    /// The same problem with new data, made from new random values if it has any.
    pub fn draw(&self, seed: u64) -> Result<Problem> {
        let (mut problem, mut random) = (
            self.problem.clone(),
            stream(seed, Purpose::Bootstrap, [0; 2]),
        );
        let mut new = None;
        if !problem.random.is_empty() {
            let scores = DVector::from_fn(problem.random.len(), |_, _| normal(&mut random));
            new = Some(problem.makers(
                &problem.unknowns_at(&problem.start(), &scores)?,
                self.resolution,
            )?);
        }
        for (term, maker) in problem
            .terms
            .iter_mut()
            .zip(new.as_ref().unwrap_or(&self.makers))
        {
            term.data = Arc::new(maker(&mut random)?);
        }
        Ok(problem)
    }
}

impl Problem {
    /// What draws new data for `term`, with the unknowns at `values`.
    pub fn maker(&self, term: usize, values: &[f64], resolution: Resolution) -> Result<Maker> {
        kinds::of(&self.terms[term].data).maker(self.fitted(term, values, resolution))
    }

    fn makers(&self, values: &[f64], resolution: Resolution) -> Result<Vec<Maker>> {
        (0..self.terms.len())
            .map(|term| self.maker(term, values, resolution))
            .collect()
    }
}
