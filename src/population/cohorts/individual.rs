//! One kind of animal: a point in all the dimensions that are integrated over, but age.

use crate::graph::{MAX_TRAITS, steady_birth};
use crate::numeric::{Dual, scramble};

use super::routes::MOST_LEGS;

/// All that decides an animal's life but its date of recruitment.
#[derive(Clone, Copy)]
pub struct Individual<const N: usize> {
    pub traits: [Dual<N>; MAX_TRAITS],
    /// The score of each trait that is a dimension of the integral, and 0 for any other.
    pub scores: [f64; MAX_TRAITS],
    /// The time since recruitment at which it leaves each growth rule, as far as that is decided.
    pub switches: [Option<Dual<N>>; MOST_LEGS - 1],
    /// Roughly how common such animals are, from 0 to 1.
    pub share: f64,
    /// For a scout, which starts in a later leg at some size: that leg and size.
    pub start: Option<(usize, f64)>,
}

impl<const N: usize> Individual<N> {
    pub fn new(traits: [Dual<N>; MAX_TRAITS], share: f64) -> Self {
        Self {
            traits,
            scores: [0.0; _],
            switches: [None; _],
            share,
            start: None,
        }
    }

    /// Roughly the share of all animals that are as rare as this or rarer, where that is small enough to excuse a bad rule.
    pub fn mass(&self) -> f64 {
        /// The normal tail beyond 6 SDs, over its density there relative to the peak.
        const TAIL: f64 = 0.065;
        TAIL * self.share
    }

    pub fn first_leg(&self) -> usize {
        self.start.map_or(0, |(leg, _)| leg)
    }

    /// The time since recruitment from which it is in its last leg.
    pub fn entry(&self) -> Dual<N> {
        self.switches
            .iter()
            .flatten()
            .last()
            .copied()
            .unwrap_or(Dual::ZERO)
    }

    /// A hash under which the path of such an animal, recruited at `birth`, is kept.
    pub fn key(&self, birth: Dual<N>) -> u64 {
        // Dates of birth that are found from different dates of sampling differ by rounding. Any coarser
        // key would take the points that close in on a cut for one cohort, and spoil the cut's movement.
        let birth = birth.chain(steady_birth(birth.value), 1.0);
        let start = self
            .start
            .map(|(leg, size)| [leg as f64, size].map(Dual::constant));
        let all = self
            .traits
            .iter()
            .chain(self.switches.iter().flatten())
            .chain(start.iter().flatten());
        let numbers = all
            .chain([&birth])
            .flat_map(|x| x.slopes.into_iter().chain([x.value]));
        numbers.fold(0, |key, number| scramble(key ^ number.to_bits()))
    }
}
