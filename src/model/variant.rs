//! A model with some of its laws changed, so that the solvers answer another question. A variant
//! shares its model's graph and kernels.

use std::sync::Arc;

use super::compile::{Compiled, Variant};
use super::{Fate, Law, Model, Rule, Stage};
use crate::graph::Input;
use crate::sync::locked;

impl Model {
    /// The same model with `fishing` at 0.
    pub fn unfished(&self) -> Self {
        let mut stages = self.stages().to_vec();
        for stage in &mut stages {
            self.hold(stage, Rule::Fishing, 0.0);
        }
        self.with(self.with_stages(stages, self.stage_order().to_vec()))
    }

    /// A model whose animals all recruit to `stage`, and never switch.
    pub fn only_stage(&self, stage: &Stage) -> Self {
        let mut stage = stage.clone();
        stage.exits.clear();
        self.hold(&mut stage, Rule::Share, 1.0);
        self.with(self.with_stages(vec![stage], vec![0]))
    }

    /// The model whose `selectivity` is the rate of `fate` by one `gear`, or by all. A sample of it is
    /// one of that catch, and its total is that catch's amount.
    pub fn taking(&self, gear: Option<usize>, fate: Fate) -> Self {
        self.variant(Variant::Taking(gear, fate), |stage| {
            stage.is_taken = true;
            stage.declare(
                Rule::Selectivity,
                stage.rate_of(fate, |own| gear.is_none_or(|gear| gear == own)),
            )
        })
    }

    /// The model in which `gear` kills nothing.
    pub fn without(&self, gear: usize) -> Self {
        self.variant(Variant::Without(gear), |stage| {
            stage.declare(
                Rule::Fishing,
                stage.rate_of(Fate::Killed, |own| own != gear),
            )
        })
    }

    /// The model whose rules stay for good as they are at `date`.
    pub fn frozen_at(&self, date: f64) -> Self {
        let freeze = |law: &mut Law| {
            let at = self.graph().constant(date);
            let node = self.graph().substitute(law.node, Input::Time, at);
            *law = law.with_formula(node);
        };
        self.variant(Variant::Frozen(date.to_bits()), |stage| {
            let others = stage
                .exits
                .iter_mut()
                .map(|exit| &mut exit.law)
                .chain(stage.gears.iter_mut().flat_map(|gear| &mut gear.laws));
            stage
                .laws
                .iter_mut()
                .flatten()
                .chain(others)
                .filter(|law| law.uses(Input::Time))
                .for_each(freeze);
        })
    }

    fn variant(&self, variant: Variant, change: impl Fn(&mut Stage)) -> Self {
        let mut known = locked(&self.compiled.variants);
        let compiled = known.entry(variant).or_insert_with(|| {
            let mut stages = self.stages().to_vec();
            stages.iter_mut().for_each(change);
            self.with_stages(stages, self.stage_order().to_vec())
        });
        self.with(Arc::clone(compiled))
    }

    /// Makes a rule that has a default a constant.
    fn hold(&self, stage: &mut Stage, rule: Rule, value: f64) {
        let node = self.graph().constant(value);
        if let Some(law) = &mut stage.laws[rule as usize] {
            *law = law.with_formula(node);
        }
    }

    fn with_stages(&self, stages: Vec<Stage>, order: Vec<usize>) -> Arc<Compiled> {
        let (variants, thresholds) = Default::default();
        Arc::new(Compiled {
            stages,
            order,
            variants,
            thresholds,
            ..Compiled::clone(&self.compiled)
        })
    }

    fn with(&self, compiled: Arc<Compiled>) -> Self {
        Self {
            compiled,
            ..self.clone()
        }
    }
}
