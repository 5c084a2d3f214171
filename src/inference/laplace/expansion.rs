//! The likelihood as a quadratic in the random values, and what one evaluation leaves for the next.

use std::sync::{Arc, Mutex, MutexGuard};

use nalgebra::DVector;
use rayon::prelude::*;

use super::block::{Block, Linked, Scored};
use crate::population::Resolution;
use crate::sync::locked;

pub(super) const BLOCKS_TO_A_THREAD: usize = 100;

/// Beyond this the tilt levels off, so that it cannot lead a search away.
const MOST_TILT: f64 = 3.0;

/// The likelihood as a quadratic about one point.
pub(super) struct Expansion {
    pub values: DVector<f64>,
    pub resolution: Resolution,
    pub blocks: Vec<Block>,
}

impl Expansion {
    /// A vector over all `count` random values, from each block's part of it.
    pub fn gathered(
        &self,
        count: usize,
        part: impl Fn(&Block) -> DVector<f64> + Sync,
    ) -> DVector<f64> {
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
    pub fn determinant(&self, anchor: &Self) -> (f64, DVector<f64>) {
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

/// How an [`Evaluation`] integrated over the random values.
#[derive(Clone)]
pub struct Marginal {
    pub(super) expansion: Arc<Expansion>,
    /// The term ½ ln det with its gradient, as it was counted and as it truly is.
    pub(super) counted: (f64, DVector<f64>),
    pub(super) exact: (f64, DVector<f64>),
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
pub(super) struct Known {
    pub anchor: Option<Arc<Expansion>>,
    pub tilt: Option<DVector<f64>>,
    /// The expansion with the lowest objective since the anchor, from which modes are predicted.
    pub best: Option<(f64, Arc<Expansion>)>,
    /// What the parameters could gain from there.
    pub left: Option<f64>,
}

impl Memory {
    pub fn lock(&self) -> MutexGuard<'_, Known> {
        locked(&self.0)
    }
}

impl Clone for Memory {
    fn clone(&self) -> Self {
        Self(Mutex::new(self.lock().clone()))
    }
}

impl Known {
    /// The tilt at `values`. Its gradient is added to `gradient`.
    pub fn tilt_at(&self, values: &DVector<f64>, gradient: &mut DVector<f64>) -> f64 {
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
