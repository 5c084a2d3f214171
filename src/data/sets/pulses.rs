//! A sample of sizes, read as a mixture of age classes.

use super::{SizeData, range};

#[derive(Clone, Debug)]
pub struct PulseData {
    pub sizes: SizeData,
    /// Distinct, and ascending.
    pub ages: Vec<f64>,
    /// Those of `ages` whose mean size may shift from the growth curve, ascending.
    pub shifts: Vec<f64>,
}

impl PulseData {
    pub fn summary(&self) -> String {
        format!("ages {} in {}", range(&self.ages), self.sizes.summary())
    }
}
