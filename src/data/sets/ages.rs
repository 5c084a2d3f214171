//! Sizes of animals whose age is known.

use super::{Intake, Method, amount, options, range};

#[derive(Clone, Debug, Default)]
pub struct AgeData {
    pub age: Vec<f64>,
    pub size: Vec<f64>,
    /// How many animals each row stands for; always above 0.
    pub count: Vec<f64>,
    pub method: Method,
    pub stage: Option<String>,
    /// The share of records that are taken to be mistakes.
    pub outliers: f64,
    pub intake: Intake,
}

impl AgeData {
    /// One animal to a row.
    pub fn new(age: Vec<f64>, size: Vec<f64>) -> Self {
        Self {
            count: vec![1.0; age.len()],
            age,
            size,
            ..Self::default()
        }
    }

    pub fn n(&self) -> f64 {
        self.count.iter().sum()
    }

    /// Where the user finds the record at `index`: "row 12 of ages.csv", or "row 3".
    pub fn place(&self, index: usize) -> String {
        self.intake.rows.place(index)
    }

    pub fn summary(&self) -> String {
        let animals = amount(self.n(), "animal");
        let clauses = [
            Some(format!("{animals} of age {}", range(&self.age))),
            Some(format!("size {}", range(&self.size))),
        ];
        let options = options(self.method, self.stage.as_deref(), self.outliers);
        self.intake.summary(clauses.into_iter().chain(options))
    }
}
