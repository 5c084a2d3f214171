//! The search for the modes of the random values, and the marginal objective there.
//!
//! The search starts from a prediction, and stops once what it could still gain is small beside what
//! the parameters could. That last step is not evaluated but allowed for, so near an optimum one
//! evaluation is usually enough.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use nalgebra::{DMatrix, DVector};

use super::block::{Block, Linked, Point};
use super::effects::Moments;
use crate::diagnostic::{Error, Result, codes, interrupt};
use crate::inference::Problem;
use crate::inference::objective::{Evaluation, cannot_work_out};
use crate::population::Resolution;

const MOST_STEPS: usize = 60;

/// The search ends when it can gain this share of what the parameters can, or this little. Once they
/// can gain less than the third, the share falls too, since differences are taken there.
const SHARE_LEFT: f64 = 0.15;
const CLOSE_ENOUGH: f64 = 5e-5;
const NEAR_OPTIMUM: f64 = 0.2;

/// Below this gain, a search that has stopped closing in has met the noise of the solvers. It is also
/// near enough for the first evaluation at a finer resolution, which only checks the last.
const NEARLY: f64 = 1e-2;

/// Steps teach the search about the curvature once it can gain less than this.
const QUADRATIC: f64 = 5.0;

/// No step moves a score by more than this, nor the logarithm of a positive value by more than this.
const LONGEST: [f64; 2] = [3.0, 1.5];

/// Far from its anchor the tilt levels off at this, so that it cannot lead a search away.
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
        let level = (tilt.dot(&(values - &anchor.values)) / MOST_TILT).tanh();
        *gradient += tilt * (1.0 - level * level);
        MOST_TILT * level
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
    evaluation: Evaluation,
}

impl Expansion {
    /// A vector over all `count` random values, from each block's part of it.
    fn gathered(&self, count: usize, part: impl Fn(&Block) -> DVector<f64>) -> DVector<f64> {
        let mut all = DVector::zeros(count);
        for block in &self.blocks {
            block
                .places
                .iter()
                .zip(&part(block))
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
                .conditional(&self.unknowns_at(values, &scores)?, false, resolution)?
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
        let Step {
            expansion,
            mut evaluation,
            ..
        } = self.modes(values, &moments, scores, &known, resolution)?;
        for (block, members) in expansion.blocks.iter().zip(self.random.blocks.iter()) {
            block.marginalise(&members.terms, &mut evaluation.scores, values.len());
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

    /// Holds K where `evaluation` was made, which makes its objective exact, and adds `steeper` to the tilt.
    pub(in crate::inference) fn anchor_at(
        &self,
        evaluation: &mut Evaluation,
        steeper: Option<&DVector<f64>>,
    ) {
        let Some(marginal) = &mut evaluation.marginal else {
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
                block.predicted(&step, &spreads.select_rows(&block.places), &moved)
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
        let (mut share, mut failures, floor) =
            (1.0, 0, if is_check { NEARLY } else { CLOSE_ENOUGH });
        for _ in 0..MOST_STEPS {
            // Short of the mode the parameters' gradient is wrong too, so the last search's counts as well.
            let left = self
                .gain_left(values, &here.evaluation)
                .min(known.left.unwrap_or(f64::INFINITY).max(0.02));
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
        let data = self.conditional(&unknowns, true, resolution)?;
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
        let blocks = self
            .random
            .blocks
            .iter()
            .map(|members| Block::new(members, &point))
            .collect::<Option<Vec<_>>>();
        let Some(mut blocks) = blocks.filter(|_| {
            data.evaluation.nll.is_finite() && slopes.iter().all(|slope| slope.is_finite())
        }) else {
            return Err(data.evaluation.impossible.unwrap_or_else(cannot_work_out));
        };
        let earlier = last
            .map(|last| &last.expansion)
            .or(known.best.as_ref().map(|(_, best)| best));
        for (block, earlier) in blocks
            .iter_mut()
            .zip(earlier.iter().flat_map(|earlier| &earlier.blocks))
        {
            block.learn_from(earlier, last.is_some_and(|last| last.gain < QUADRATIC));
        }
        let expansion = Arc::new(Expansion {
            values: DVector::from_column_slice(values),
            resolution,
            blocks,
        });
        let mut total = data.evaluation;
        (total.gradient, total.information) =
            (slopes.rows(0, free).into(), DMatrix::zeros(free, free));
        for roots in data
            .information
            .iter()
            .filter(|roots| roots.rows.iter().all(|&row| row < free))
        {
            roots.add_products(1.0, &mut total.information);
        }
        expansion
            .blocks
            .iter()
            .for_each(|block| block.add_profile(&mut total.gradient, &mut total.information));
        let exact = expansion.determinant(&expansion);
        let mut counted = known
            .anchor
            .as_ref()
            .map_or_else(|| exact.clone(), |anchor| expansion.determinant(anchor));
        counted.0 += known.tilt_at(&expansion.values, &mut counted.1);
        let (joint, step) = (
            total.nll + 0.5 * scores.norm_squared(),
            expansion.gathered(scores.len(), Block::step),
        );
        let gain = -0.5 * step.dot(&expansion.gathered(scores.len(), Block::gradient));
        total.gradient += &counted.1;
        // A large gain is trusted less, since a point that seems better than it is would trap the search.
        total.nll = joint - gain / (1.0 + gain) + counted.0;
        total.objective = total.nll;
        self.add_penalties(values, &mut total);
        total.marginal = Some(Marginal {
            expansion: Arc::clone(&expansion),
            counted,
            exact,
        });
        Ok(Step {
            scores,
            joint,
            step,
            gain,
            expansion,
            evaluation: total,
        })
    }
}
