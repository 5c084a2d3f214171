//! A model with part of its life left out. A variant shares its model's kernels.

use std::sync::Arc;

use super::compile::Compiled;
use super::{Model, Rule, Stage};

impl Model {
    /// The same model with `fishing` at 0.
    pub fn unfished(&self) -> Self {
        let mut stages = self.stages().to_vec();
        for stage in &mut stages {
            self.hold(stage, Rule::Fishing, 0.0);
        }
        self.with_stages(stages, self.stage_order().to_vec())
    }

    /// A model whose animals all recruit to `stage`, and never switch.
    pub fn only_stage(&self, stage: &Stage) -> Self {
        let mut stage = stage.clone();
        stage.exits.clear();
        self.hold(&mut stage, Rule::Share, 1.0);
        self.with_stages(vec![stage], vec![0])
    }

    /// Makes a rule that has a default a constant.
    fn hold(&self, stage: &mut Stage, rule: Rule, value: f64) {
        let node = self.graph().constant(value);
        if let Some(law) = &mut stage.laws[rule as usize] {
            *law = law.with_formula(node);
        }
    }

    fn with_stages(&self, stages: Vec<Stage>, order: Vec<usize>) -> Self {
        let compiled = Compiled {
            stages,
            order,
            ..Compiled::clone(&self.compiled)
        };
        Self {
            compiled: Arc::new(compiled),
            ..self.clone()
        }
    }
}
