//! The design of a simulated sample of sizes.

use super::random::{Purpose, Random, occasion, stream};
use crate::data::{Catch, SizeData, tidy};
use crate::diagnostic::Result;
use crate::inference::likelihood::overdispersion::concentration_of;
use crate::model::Model;

/// How a sample of sizes is taken.
pub struct Survey {
    pub n: usize,
    pub bin: f64,
    pub seed: u64,
    /// The CV of lognormal recruitment in each twelfth of a unit of time.
    pub recruit_cv: f64,
    pub time: Option<f64>,
    pub stage: Option<String>,
    pub catch: Option<Catch>,
}

impl Survey {
    pub(super) fn occasion(&self) -> u64 {
        let words = self
            .stage
            .iter()
            .cloned()
            .chain(self.catch.as_ref().map(Catch::described));
        occasion(Some(&String::from_iter(words)), self.time)
    }

    pub(super) fn stream(&self, part: usize) -> Random {
        stream(self.seed, Purpose::Sizes, [self.occasion(), part as u64])
    }

    pub(super) fn concentration(&self, model: &Model) -> Result<f64> {
        concentration_of(&self.data(vec![0.0]), model)
    }

    pub(super) fn data(&self, counts: Vec<f64>) -> SizeData {
        let edges = (0..=counts.len()).map(|k| tidy(k as f64 * self.bin));
        SizeData {
            time: self.time,
            stage: self.stage.clone(),
            catch: self.catch.clone(),
            ..SizeData::new(edges.collect(), counts)
        }
    }
}
