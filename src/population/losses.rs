//! The rates at which animals leave a stage: by natural death, by fishing and by switching.

use crate::model::{Animal, At, Fault, Rule, Stage};
use crate::numeric::{Dual, PerNode};

/// The rates at a batch of points. It is kept and reused, so that reading them does not allocate.
pub struct Losses<const N: usize> {
    pub total: PerNode<Dual<N>>,
    /// The rate of each of the stage's exits.
    pub exits: Vec<PerNode<Dual<N>>>,
    fishing: PerNode<Dual<N>>,
}

impl<const N: usize> Default for Losses<N> {
    fn default() -> Self {
        Self {
            total: [Dual::ZERO; _],
            exits: Vec::new(),
            fishing: [Dual::ZERO; _],
        }
    }
}

impl<const N: usize> Losses<N> {
    /// Reads the rates of `stage`, which must have a mortality, and returns the first bad one.
    #[inline(always)]
    pub fn read<'m>(
        &mut self,
        animal: &mut Animal<N>,
        stage: &'m Stage,
        at: At<N>,
    ) -> Option<Fault<'m>> {
        let total = &mut self.total[..at.size.len()];
        let mut fault = animal.rate(stage.law(Rule::Mortality)?, at, total);
        if self.exits.len() < stage.exits.len() {
            self.exits.resize(stage.exits.len(), [Dual::ZERO; _]);
        }
        let fishing = stage
            .law(Rule::Fishing)
            .filter(|law| !law.is_zero())
            .map(|law| (law, &mut self.fishing));
        for (law, rates) in fishing.into_iter().chain(
            stage
                .exits
                .iter()
                .map(|exit| &exit.law)
                .zip(&mut self.exits),
        ) {
            fault = fault.or(animal.rate(law, at, rates));
            total
                .iter_mut()
                .zip(rates)
                .for_each(|(total, rate)| *total += *rate);
        }
        fault
    }
}
