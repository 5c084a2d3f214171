//! The objective with the random values integrated out, and the slope of its determinant.

use std::sync::Arc;

use nalgebra::DVector;

use super::expansion::{Expansion, Known};
use crate::diagnostic::{Error, Result};
use crate::inference::Problem;
use crate::inference::likelihood::Order;
use crate::inference::objective::Evaluation;
use crate::inference::optimise::Scale;
use crate::population::Resolution;

impl Problem {
    /// The objective with the random values integrated out. Without `derivatives` they are left
    /// where they are predicted to be, which is good only near a point that was evaluated with them.
    pub(in crate::inference) fn marginal(
        &self,
        values: &[f64],
        derivatives: bool,
        resolution: Resolution,
    ) -> Result<Evaluation> {
        let (moments, known) = (self.moments(values)?, self.random.memory.lock().clone());
        let scores = self.predicted(values, &moments, known.best.as_ref().map(|best| &*best.1));
        if let Some(anchor) = known.anchor.as_ref().filter(|_| !derivatives) {
            let mut total = self
                .conditional(
                    &self.unknowns_at(values, &scores)?,
                    Order::Value,
                    resolution,
                )?
                .evaluation;
            let spreads = self.spreads(&moments);
            total.nll += anchor
                .blocks
                .iter()
                .map(|block| block.determinant_with(&spreads.select_rows(&block.places)))
                .sum::<f64>();
            total.nll += 0.5 * scores.norm_squared()
                + known.tilt_at(
                    &DVector::from_column_slice(values),
                    &mut DVector::zeros(values.len()),
                );
            total.objective = total.nll;
            self.add_penalties(values, &mut total);
            return Ok(total);
        }
        let mut mode = self.modes(values, &moments, scores, &known, resolution)?;
        let (expansion, mut evaluation) = (
            Arc::clone(&mode.expansion),
            self.profiled(values, &mode, &known),
        );
        if derivatives && !self.is_anchored() {
            self.add_drift(values, &expansion, &mut evaluation)?;
        }
        evaluation.scores = std::mem::take(&mut mode.data.evaluation.scores);
        for (block, members) in expansion.blocks.iter().zip(self.random.blocks.iter()) {
            block.marginalise(&members.strata, &mut evaluation.scores, values.len());
        }
        if known.best.is_none_or(|(least, best)| {
            evaluation.objective < least || best.resolution != resolution
        }) {
            let mut known = self.random.memory.lock();
            known.best = Some((evaluation.objective, expansion));
            known.left = Some(self.gain_left(values, &evaluation));
        }
        Ok(evaluation)
    }

    /// Whether K is held at an anchor. It must not be for the many small blocks of a table.
    pub(in crate::inference) fn is_anchored(&self) -> bool {
        self.random.is_anchored
    }

    /// Adds the slope of the determinant through K, by a difference for each parameter at its own modes.
    fn add_drift(
        &self,
        values: &[f64],
        here: &Arc<Expansion>,
        total: &mut Evaluation,
    ) -> Result<()> {
        // In standard errors, were the other parameters known.
        let share = if self.solved_terms().next().is_some() {
            0.03
        } else {
            0.005
        };
        let known = Known {
            best: Some((total.objective, Arc::clone(here))),
            ..Known::default()
        };
        let moves = |&(j, _): &(usize, _)| {
            here.blocks
                .iter()
                .any(|block| block.parameters.binary_search(&j).is_ok())
        };
        for (j, parameter) in self.free.iter().enumerate().filter(moves) {
            let step = share
                * total.information[(j, j)]
                    .sqrt()
                    .recip()
                    .min(Scale::of(parameter).size(values[j]))
                    .min(values[j].abs().max(1.0));
            let drift = |step: f64| {
                let mut there = values.to_vec();
                there[j] += step;
                let moments = self.moments(&there)?;
                let found = self.modes(
                    &there,
                    &moments,
                    self.predicted(&there, &moments, Some(here)),
                    &known,
                    here.resolution,
                )?;
                let blocks = found.expansion.blocks.iter().zip(&here.blocks);
                Ok(blocks
                    .map(|(block, here)| block.half_ln_det - here.determinant_with(&block.spreads))
                    .sum::<f64>()
                    / step)
            };
            let step = if values[j] + step <= parameter.upper {
                step
            } else {
                -step
            };
            total.gradient[j] += drift(step).or_else(|error: Error| {
                if values[j] - step < parameter.lower {
                    Err(error)
                } else {
                    drift(-step)
                }
            })?;
        }
        Ok(())
    }

    /// Holds K where `evaluation` was made, which makes its objective exact, and adds `steeper` to the tilt.
    pub(in crate::inference) fn anchor_at(
        &self,
        evaluation: &mut Evaluation,
        steeper: Option<&DVector<f64>>,
    ) {
        let Some(marginal) = evaluation.marginal.as_mut().filter(|_| self.is_anchored()) else {
            return;
        };
        let mut known = self.random.memory.lock();
        known.anchor = Some(Arc::clone(&marginal.expansion));
        if let Some(steeper) = steeper {
            known.tilt = Some(
                known
                    .tilt
                    .as_ref()
                    .map_or_else(|| steeper.clone(), |tilt| tilt + steeper),
            );
        }
        let (drift, mut exact) = (marginal.drift(), marginal.exact.clone());
        known.tilt_at(&marginal.expansion.values, &mut exact.1);
        evaluation.nll += drift;
        evaluation.objective += drift;
        evaluation.gradient += &exact.1 - &marginal.counted.1;
        marginal.counted = exact;
        known.best = Some((evaluation.objective, Arc::clone(&marginal.expansion)));
    }

    /// The modes of the random values with the free parameters at `values`, near where `evaluation` was made.
    pub(in crate::inference) fn modes_near(
        &self,
        values: &[f64],
        evaluation: &Evaluation,
    ) -> Result<Vec<f64>> {
        let near = evaluation
            .marginal
            .as_ref()
            .map(|marginal| &*marginal.expansion);
        let scores = self.predicted(values, &self.moments(values)?, near);
        Ok(self.unknowns_at(values, &scores)?.split_off(values.len()))
    }
}
