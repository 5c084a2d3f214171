//! The search for the modes of the random values.
//!
//! The search starts from a prediction, and stops once what it could still gain is small beside what
//! the parameters could. That last step is not evaluated but allowed for, so near an optimum one
//! evaluation is usually enough.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::block::{Block, Point};
use super::effects::Moments;
use super::expansion::{BLOCKS_TO_A_THREAD, Expansion, Known, Marginal};
use crate::diagnostic::{Error, Result, codes, interrupt};
use crate::inference::Problem;
use crate::inference::likelihood::Order;
use crate::inference::objective::{Conditional, Evaluation, cannot_work_out};
use crate::population::Resolution;

const MOST_STEPS: usize = 60;

/// The search ends when it can gain this share of what the parameters can, or this little. Once they
/// can gain less than the third, the share falls too, since differences are taken there.
const SHARE_LEFT: f64 = 0.15;
const CLOSE_ENOUGH: f64 = 5e-5;
const NEAR_OPTIMUM: f64 = 0.2;

/// Without an anchor the determinant is differenced, and it moves with the modes to first order.
const EXACTLY: f64 = 1e-11;

/// Below this gain, a search that has stopped closing in has met the noise of the solvers. It is also
/// near enough for the first evaluation at a finer resolution, which only checks the last.
const NEARLY: f64 = 1e-2;

/// Steps teach the search about the curvature once it can gain less than this.
const QUADRATIC: f64 = 5.0;

/// No step moves a score by more than this, nor the logarithm of a positive value by more than this.
const LONGEST: [f64; 2] = [3.0, 1.5];

/// One point of the search for the modes.
pub(super) struct Step {
    scores: DVector<f64>,
    /// f + ½|z|², the step to its minimum, and what that would gain.
    joint: f64,
    step: DVector<f64>,
    gain: f64,
    pub expansion: Arc<Expansion>,
    pub data: Conditional,
    /// The gradient of f by the parameters.
    slopes: DVector<f64>,
}

impl Problem {
    /// The scores to search from.
    pub(super) fn predicted(
        &self,
        values: &[f64],
        moments: &[Moments],
        near: Option<&Expansion>,
    ) -> DVector<f64> {
        /// A start that is further out than this is more likely to mislead.
        const FARTHEST: f64 = 6.0;
        let spreads = self.spreads(moments);
        if let Some(near) = near {
            let step = DVector::from_column_slice(values) - &near.values;
            let deviations = near.gathered(spreads.len(), |block| block.deviations().clone());
            let moved = self.values_with(moments, &deviations);
            return near.gathered(spreads.len(), |block| {
                let farthest = FARTHEST.max(2.0 * block.scores.amax());
                block
                    .predicted(&step, &spreads.select_rows(&block.places), &moved)
                    .map(|z| z.clamp(-farthest, farthest))
            });
        }
        let groups = self.random.groups.iter().zip(moments);
        let deviations = groups.flat_map(|(group, Moments { distribution, .. })| {
            let start: Option<Vec<f64>> = self.random.start[group.members.clone()]
                .iter()
                .copied()
                .collect();
            start.map_or_else(
                || vec![0.0; group.members.len()],
                |start| distribution.deviations(&start),
            )
        });
        let scores = DVector::from_iterator(spreads.len(), deviations).component_div(&spreads);
        scores.map(|z| {
            if z.is_finite() {
                z.clamp(-FARTHEST, FARTHEST)
            } else {
                0.0
            }
        })
    }

    pub(super) fn modes(
        &self,
        values: &[f64],
        moments: &[Moments],
        start: DVector<f64>,
        known: &Known,
        resolution: Resolution,
    ) -> Result<Step> {
        let try_at = |scores| self.step_at((values, moments), scores, (known, None), resolution);
        let mut here = match try_at(start.clone()) {
            Err(error) if start.amax() > 0.0 && !error.is(&codes::INTERRUPTED) => {
                try_at(start * 0.0)?
            }
            found => found?,
        };
        let is_check = known
            .best
            .as_ref()
            .is_some_and(|(_, best)| best.resolution != resolution);
        let floor = match self.is_anchored() {
            true if is_check => NEARLY,
            true => CLOSE_ENOUGH,
            false => self.noise(resolution).powi(2).clamp(EXACTLY, CLOSE_ENOUGH),
        };
        let (mut share, mut failures) = (1.0, 0);
        for _ in 0..MOST_STEPS {
            // Short of the mode the parameters' gradient is wrong too, so the last search's counts as well.
            let left = match self.is_anchored() {
                true => self
                    .gain_left(values, &self.profiled(values, &here, known))
                    .min(known.left.unwrap_or(f64::INFINITY).max(0.02)),
                false => 0.0,
            };
            if here.gain < floor + SHARE_LEFT * left * (left / NEAR_OPTIMUM).min(1.0) {
                return Ok(here);
            }
            let scores = &here.scores + self.shortened(here.step.clone(), moments) * share;
            let there = self
                .step_at((values, moments), scores, (known, Some(&here)), resolution)
                .ok();
            interrupt::check()?;
            failures += usize::from(
                here.gain < NEARLY
                    && there
                        .as_ref()
                        .is_none_or(|there| there.gain > 0.7 * here.gain),
            );
            // A gain too small to measure is judged by the slopes at the two ends instead.
            let is_better = |there: &Step| {
                there.joint < here.joint
                    || (there.joint < here.joint + self.noise(resolution) && there.gain < here.gain)
            };
            match there.filter(is_better) {
                Some(there) => (here, share) = (there, f64::min(2.0 * share, 1.0)),
                None => share *= 0.35,
            }
            if failures > 2 || share < 1e-4 {
                break;
            }
        }
        if here.gain < NEARLY {
            return Ok(here);
        }
        let message = "no best values of the `random`s could be found at these starting values";
        let help = "start their mean nearer the data and their SD lower; a rate that must stay above 0 needs `lognormal` or `gamma`, or exp(...) of a `normal`";
        Err(here
            .data
            .evaluation
            .impossible
            .unwrap_or_else(|| Error::new(&codes::FIT_FAILED, message, help)))
    }

    /// `step`, with each block's part no longer than is safe.
    fn shortened(&self, mut step: DVector<f64>, moments: &[Moments]) -> DVector<f64> {
        let longest = |Moments { distribution, .. }: &Moments| match distribution.is_positive() {
            true => LONGEST[0].min(LONGEST[1] / distribution.spread().value),
            false => LONGEST[0],
        };
        for block in self.random.blocks.iter() {
            let excess = block
                .values
                .iter()
                .map(|&(value, group)| step[value].abs() / longest(&moments[group]))
                .fold(1.0, f64::max);
            block
                .values
                .iter()
                .for_each(|&(value, _)| step[value] /= excess);
        }
        step
    }

    /// About what a search of the parameters could gain from `evaluation`.
    pub(super) fn gain_left(&self, values: &[f64], evaluation: &Evaluation) -> f64 {
        /// Along a direction with less information than this, relative to its parameters', a step gains little.
        const DAMPING: f64 = 1e-4;
        let (gradient, information) = (&evaluation.gradient, &evaluation.information);
        let is_open = |&i: &usize| {
            information[(i, i)] > 0.0
                && values[i] != self.free[i].lower
                && values[i] != self.free[i].upper
        };
        let open: Vec<usize> = (0..values.len()).filter(is_open).collect();
        let (slope, mut curvature) = (
            gradient.select_rows(&open),
            information.select_rows(&open).select_columns(&open),
        );
        curvature.set_diagonal(&(curvature.diagonal() * (1.0 + DAMPING)));
        let step = curvature.cholesky().map(|factors| factors.solve(&slope));
        // Near a spread of 0 the information vanishes, and a step would pass the bound.
        let room = |k: usize, step: f64| {
            let (i, parameter) = (open[k], &self.free[open[k]]);
            ((if step > 0.0 {
                parameter.lower
            } else {
                parameter.upper
            } - values[i])
                / step)
                .abs()
        };
        step.map_or(0.0, |step| {
            0.5 * slope.dot(&step)
                * step
                    .iter()
                    .enumerate()
                    .map(|(k, &step)| room(k, step))
                    .fold(1.0, f64::min)
        })
    }

    /// `last` is the point of this search that it steps from, if any.
    fn step_at(
        &self,
        (values, moments): (&[f64], &[Moments]),
        scores: DVector<f64>,
        (known, last): (&Known, Option<&Step>),
        resolution: Resolution,
    ) -> Result<Step> {
        let (random, free) = (self.random_values(moments, &scores), values.len());
        let unknowns: Vec<f64> = values
            .iter()
            .copied()
            .chain(random.iter().map(|value| value.value))
            .collect();
        let data = self.conditional(&unknowns, Order::Information, resolution)?;
        let mut slopes = DVector::zeros(unknowns.len());
        data.evaluation
            .scores
            .iter()
            .for_each(|scores| scores.add_to(slopes.as_mut_slice()));
        let point = Point {
            moments,
            scores: &scores,
            values: &random,
            data: &data,
            gradient: &slopes,
        };
        let earlier = last
            .map(|last| &last.expansion)
            .or(known.best.as_ref().map(|(_, best)| best));
        let is_secant = last.is_some_and(|last| last.gain < QUADRATIC);
        let block = |(position, members)| {
            let mut block = Block::new(members, &point)?;
            earlier
                .into_iter()
                .for_each(|earlier| block.learn_from(&earlier.blocks[position], is_secant));
            Some(block)
        };
        let blocks = self
            .random
            .blocks
            .par_iter()
            .enumerate()
            .with_min_len(BLOCKS_TO_A_THREAD)
            .map(block)
            .collect::<Option<Vec<_>>>();
        let Some(blocks) = blocks.filter(|_| {
            data.evaluation.nll.is_finite() && slopes.iter().all(|slope| slope.is_finite())
        }) else {
            return Err(data.evaluation.impossible.unwrap_or_else(cannot_work_out));
        };
        let expansion = Arc::new(Expansion {
            values: DVector::from_column_slice(values),
            resolution,
            blocks,
        });
        let step = expansion.gathered(scores.len(), Block::step);
        Ok(Step {
            joint: data.evaluation.nll + 0.5 * scores.norm_squared(),
            gain: -0.5 * step.dot(&expansion.gathered(scores.len(), Block::gradient)),
            slopes: slopes.rows(0, free).into(),
            scores,
            step,
            expansion,
            data,
        })
    }

    /// The marginal objective as it seems from one point of the search, but with no scores.
    pub(super) fn profiled(&self, values: &[f64], from: &Step, known: &Known) -> Evaluation {
        let (
            Step {
                expansion,
                data,
                joint,
                gain,
                ..
            },
            free,
        ) = (from, values.len());
        let mut total = Evaluation {
            parts: data.evaluation.parts.clone(),
            shares: data.evaluation.shares.clone(),
            impossible: data.evaluation.impossible.clone(),
            gradient: from.slopes.clone(),
            information: DMatrix::zeros(free, free),
            ..Evaluation::default()
        };
        let unlinked = data
            .information
            .iter()
            .filter(|own| own.rows.iter().all(|&row| row < free));
        unlinked.for_each(|own| own.add_at(|row| row, &mut total.information));
        expansion
            .blocks
            .iter()
            .for_each(|block| block.add_profile(&mut total.gradient, &mut total.information));
        let exact = expansion.determinant(expansion);
        let mut counted = known
            .anchor
            .as_ref()
            .map_or_else(|| exact.clone(), |anchor| expansion.determinant(anchor));
        counted.0 += known.tilt_at(&expansion.values, &mut counted.1);
        total.gradient += &counted.1;
        // A large gain is trusted less, since a point that seems better than it is would trap the search.
        total.nll = joint - gain / (1.0 + gain) + counted.0;
        total.objective = total.nll;
        self.mend_information(&mut total.information);
        self.add_penalties(values, &mut total);
        total.marginal = Some(Marginal {
            expansion: Arc::clone(expansion),
            counted,
            exact,
        });
        total
    }
}
