//! Where a search ended.

use crate::inference::objective::Evaluation;

#[derive(Clone)]
pub struct Optimum {
    pub values: Vec<f64>,
    pub evaluation: Evaluation,
    pub converged: bool,
    /// Whether the objective has a kink there, so that its gradient is not 0.
    pub on_kink: bool,
}

impl Optimum {
    pub(super) fn starting(values: Vec<f64>, evaluation: Evaluation) -> Self {
        Self {
            values,
            evaluation,
            converged: false,
            on_kink: false,
        }
    }
}
