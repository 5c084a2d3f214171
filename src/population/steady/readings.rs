//! A stage's losses and the tally's factors at the nodes of a step.
//!
//! Most steps span the same sizes for every kind of animal. Where these rules use no trait, they are
//! read once and remembered.

use crate::model::{Animal, At, Fault};
use crate::numeric::{Dual, PerNode};
use crate::population::losses::Losses;
use crate::population::tally::Tally;

const SLOTS: usize = 512;

#[derive(Default)]
pub struct Reading<'m, const N: usize> {
    /// The first and last size, if it may be used again.
    sizes: Option<[f64; 2]>,
    pub losses: Losses<N>,
    /// For each row of the tally.
    pub factors: Vec<PerNode<Dual<N>>>,
    pub fault: Option<Fault<'m>>,
}

pub struct Readings<'m, const N: usize> {
    stage: usize,
    same_for_all: bool,
    /// The last is for steps that are one animal's own.
    slots: Vec<Option<Box<Reading<'m, N>>>>,
}

impl<'m, const N: usize> Readings<'m, N> {
    pub fn new(stage: usize, same_for_all: bool) -> Self {
        Self {
            stage,
            same_for_all,
            slots: std::iter::repeat_with(|| None).take(SLOTS + 1).collect(),
        }
    }

    /// `common` says that other animals are likely to take this very step.
    #[inline(always)]
    pub fn at(
        &mut self,
        animal: &mut Animal<'m, N>,
        tally: &Tally<'m, N>,
        at: At<N>,
        common: bool,
    ) -> &Reading<'m, N> {
        let sizes = (common && self.same_for_all)
            .then(|| [at.size[0].value, at.size[at.size.len() - 1].value]);
        let scatter = |[first, _]: [f64; 2]| {
            (first.to_bits().wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 55) as usize
        };
        let reading = self.slots[sizes.map_or(SLOTS, scatter)].get_or_insert_default();
        if sizes.is_none() || reading.sizes != sizes {
            reading.sizes = sizes;
            reading.fault = reading
                .losses
                .read(animal, &tally.model.stages()[self.stage], at);
            reading.factors.resize(tally.rows.len(), [Dual::ONE; _]);
            for (row, factors) in reading.factors.iter_mut().enumerate() {
                factors[..at.size.len()].fill(Dual::ONE);
                reading.fault = reading
                    .fault
                    .or(tally.weigh(animal, self.stage, row, at, factors));
            }
        }
        reading
    }
}
