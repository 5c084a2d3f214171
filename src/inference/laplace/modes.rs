//! The search for the modes of the random values, and the marginal objective there.
//!
//! The search starts from a prediction, and stops once what it could still gain is small beside what
//! the parameters could. That last step is not evaluated but allowed for, so near an optimum one
//! evaluation is usually enough.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::block::{Block, Linked, Point, Scored};
use super::effects::Moments;
use crate::diagnostic::{Error, Result, codes, interrupt};
use crate::inference::Problem;
use crate::inference::objective::{Conditional, Evaluation, Order, cannot_work_out};
use crate::inference::optimise::Scale;
use crate::population::Resolution;

const MOST_STEPS: usize = 60;
const BLOCKS_TO_A_THREAD: usize = 100;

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

/// Beyond this the tilt levels off, so that it cannot lead a search away.
const MOST_TILT: f64 = 3.0;

/// The likelihood as a quadratic about one point.
struct Expansion {
    values: DVector<f64>,
    resolution: Resolution,
    blocks: Vec<Block>,
}

/// How an [`Evaluation`] integrated over the random values.
#[derive(Clone)]
pub struct Marginal {
    expansion: Arc<Expansion>,
    /// The term ½ ln det with its gradient, as it was counted and as it truly is.
    counted: (f64, DVector<f64>),
    exact: (f64, DVector<f64>),
}

impl Marginal {
    /// What the objective lacks by K's being held at the anchor.
    pub fn drift(&self) -> f64 {
        self.exact.0 - self.counted.0
    }

    pub fn scored(&self) -> impl Iterator<Item = Scored> {
        self.expansion
            .blocks
            .iter()
            .map(|block| block.scored(self.expansion.values.len()))
    }

    pub fn linked(&self) -> Vec<Linked> {
        let free = self.expansion.values.len();
        self.expansion
            .blocks
            .iter()
            .map(|block| block.linked(free))
            .collect()
    }
}

/// What one problem's evaluations pass on to the next.
#[derive(Default)]
pub(super) struct Memory(Mutex<Known>);

#[derive(Clone, Default)]
struct Known {
    anchor: Option<Arc<Expansion>>,
    tilt: Option<DVector<f64>>,
    /// The expansion with the lowest objective since the anchor, from which modes are predicted.
    best: Option<(f64, Arc<Expansion>)>,
    /// What the parameters could gain from there.
    left: Option<f64>,
}

impl Memory {
    fn lock(&self) -> MutexGuard<'_, Known> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Clone for Memory {
    fn clone(&self) -> Self {
        Self(Mutex::new(self.lock().clone()))
    }
}

impl Known {
    /// The tilt at `values`. Its gradient is added to `gradient`.
    fn tilt_at(&self, values: &DVector<f64>, gradient: &mut DVector<f64>) -> f64 {
        let Some((anchor, tilt)) = self.anchor.as_ref().zip(self.tilt.as_ref()) else {
            return 0.0;
        };
        let straight = tilt.dot(&(values - &anchor.values));
        let near = straight.clamp(-MOST_TILT, MOST_TILT);
        let beyond = (straight - near).tanh();
        *gradient += tilt * (1.0 - beyond * beyond);
        near + beyond
    }
}

/// One point of the search for the modes.
struct Step {
    scores: DVector<f64>,
    /// f + ½|z|², the step to its minimum, and what that would gain.
    joint: f64,
    step: DVector<f64>,
    gain: f64,
    expansion: Arc<Expansion>,
    data: Conditional,
    /// The gradient of f by the parameters.
    slopes: DVector<f64>,
}

impl Expansion {
    /// A vector over all `count` random values, from each block's part of it.
    fn gathered(&self, count: usize, part: impl Fn(&Block) -> DVector<f64> + Sync) -> DVector<f64> {
        let mut all = DVector::zeros(count);
        let parts = Vec::from_par_iter(
            self.blocks
                .par_iter()
                .with_min_len(BLOCKS_TO_A_THREAD)
                .map(&part),
        );
        for (block, part) in self.blocks.iter().zip(parts) {
            block
                .places
                .iter()
                .zip(&part)
                .for_each(|(&place, &x)| all[place] = x);
        }
        all
    }

    /// ½ ln det with the K of `anchor`, and its gradient.
    fn determinant(&self, anchor: &Self) -> (f64, DVector<f64>) {
        let mut gradient = DVector::zeros(self.values.len());
        let blocks = self.blocks.iter().zip(&anchor.blocks);
        (
            blocks
                .map(|(block, anchor)| block.determinant(anchor, &mut gradient))
                .sum(),
            gradient,
        )
    }
}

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

    /// The scores to search from.
    fn predicted(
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

    fn modes(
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
    fn gain_left(&self, values: &[f64], evaluation: &Evaluation) -> f64 {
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
            .for_each(|scores| scores.add_to(&mut slopes));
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
    fn profiled(&self, values: &[f64], from: &Step, known: &Known) -> Evaluation {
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
