//! A sample of sizes, counted in bins.

use super::{Intake, amount, range};
use crate::diagnostic::wording::{counted, number};

#[derive(Clone, Debug, Default)]
pub struct SizeData {
    /// The true edges, after any allowance for rounding: ascending, and one more than the counts.
    pub edges: Vec<f64>,
    pub counts: Vec<f64>,
    /// Whether the user chose the first edge, with `from` or by giving bins.
    pub from_given: bool,
    /// The date of the sample; without one, the population is taken to be steady.
    pub time: Option<f64>,
    pub stage: Option<String>,
    /// The number of independent animals that the sample is worth.
    pub effective_n: Option<f64>,
    pub intake: Intake,
}

impl SizeData {
    pub fn new(edges: Vec<f64>, counts: Vec<f64>) -> Self {
        Self {
            edges,
            counts,
            ..Self::default()
        }
    }

    pub fn n(&self) -> f64 {
        self.counts.iter().sum()
    }

    pub fn summary(&self) -> String {
        let (sizes, bins) = (amount(self.n(), "size"), counted(self.counts.len(), "bin"));
        self.intake.summary([
            Some(format!("{sizes} in {bins} from {}", range(&self.edges))),
            self.time.map(|time| format!("at time {}", number(time))),
            self.stage.as_ref().map(|stage| format!("stage {stage}")),
            self.effective_n
                .map(|n| format!("effective n {}", number(n))),
        ])
    }
}
