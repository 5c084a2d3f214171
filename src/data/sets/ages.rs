//! Sizes of animals whose age is known.

use super::{Intake, Method, Quantity, amount, options, range};
use crate::data::Values;
use crate::diagnostic::{Note, Result};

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
    /// Whether the animals came through the model's selectivity, if the user has said.
    pub selected: Option<bool>,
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

    /// Checks the user's lists, and drops the rows whose count is 0.
    pub fn checked(
        age: &Values,
        size: &Values,
        count: Option<Values>,
        notes: &mut Vec<Note>,
    ) -> Result<Self> {
        let count = count.unwrap_or_else(|| Values::all("count", 1.0));
        let lists = [
            (age, Quantity::Age),
            (size, Quantity::Size),
            (&count, Quantity::Count),
        ];
        let (columns, mut intake) = Intake::take(lists, notes)?;
        let [.., counts] = &columns;
        intake.check_has_animals(counts, &count)?;
        let kept: Vec<usize> = (0..counts.len()).filter(|&row| counts[row] > 0.0).collect();
        intake.rows = intake.rows.select(&kept);
        let [age, size, count] =
            columns.map(|column| kept.iter().map(|&row| column[row]).collect());
        Ok(Self {
            age,
            size,
            count,
            intake,
            ..Self::default()
        })
    }

    pub fn is_selected(&self) -> bool {
        self.selected == Some(true)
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
            self.is_selected()
                .then(|| "selected by the gear".to_owned()),
        ];
        let options = options(self.method, self.stage.as_deref(), self.outliers);
        self.intake.summary(clauses.into_iter().chain(options))
    }
}
