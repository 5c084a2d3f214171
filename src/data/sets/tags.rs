//! Tagged animals, measured at release and at recapture.

use super::{Intake, Method, amount, options, range};

#[derive(Clone, Debug, Default)]
pub struct TagData {
    pub first: Vec<f64>,
    pub second: Vec<f64>,
    /// Each animal's time at large.
    pub time: Vec<f64>,
    /// Each animal's date of release.
    pub released: Option<Vec<f64>>,
    pub method: Method,
    pub stage: Option<String>,
    /// The share of records that are taken to be mistakes.
    pub outliers: f64,
    pub intake: Intake,
}

impl TagData {
    pub fn new(first: Vec<f64>, second: Vec<f64>, time: Vec<f64>) -> Self {
        Self {
            first,
            second,
            time,
            ..Self::default()
        }
    }

    pub fn n(&self) -> f64 {
        self.first.len() as f64
    }

    /// Where the user finds the tag at `index`: "row 12 of tags.csv", or "row 3".
    pub fn place(&self, index: usize) -> String {
        self.intake.rows.place(index)
    }

    pub fn summary(&self) -> String {
        let tags = amount(self.n(), "tag");
        let clauses = [
            Some(format!("{tags} released at size {}", range(&self.first))),
            Some(format!("at large for {}", range(&self.time))),
            (self.released.as_ref()).map(|dates| format!("from time {}", range(dates))),
        ];
        let options = options(self.method, self.stage.as_deref(), self.outliers);
        self.intake.summary(clauses.into_iter().chain(options))
    }
}
