//! A declared model made ready to compute with: its rules as kernels, its traits, stages and values.

mod animal;
mod at;
mod closure;
mod compile;
mod density;
mod fault;
mod function;
mod gear;
mod guards;
mod law;
mod observation;
mod packed;
mod random;
mod row_formulas;
mod rule;
mod spec;
mod stage;
mod values;
mod variant;

use std::sync::{Arc, MutexGuard};

use crate::diagnostic::{Error, Result, Span, codes, wording};
use crate::graph::{Graph, Input};
use crate::jit::Points;

pub use animal::Animal;
pub use at::At;
use compile::Compiled;
pub use density::{Density, Form};
pub use fault::{Fault, Leniency};
pub use function::{Function, Sigmoid};
pub use gear::{Fate, Gear};
pub use guards::{Guard, Guards};
pub use law::{Law, Term};
pub use observation::Observation;
pub use packed::PackedSizes;
pub use random::{Distribution, Linked};
pub use row_formulas::Sheet;
pub use rule::{Arguments, Rule};
pub use spec::*;
pub use stage::{Exit, Stage};
pub use values::{check_key, is_code, no_such_key, not_a_key};

/// A compiled model with a number for each `param` and `const`. Copies share the compiled code.
#[derive(Clone)]
pub struct Model {
    compiled: Arc<Compiled>,
    values: Vec<f64>,
    /// The index and the text of each `const` that is text.
    texts: Vec<(usize, Arc<str>)>,
    /// The places among [`Self::named`] of each `random` that has not been given values.
    ungiven: Vec<usize>,
}

impl Model {
    pub fn compile(spec: Spec) -> Result<Self> {
        let values = spec.values.iter().map(|value| value.start).collect();
        let texts = spec
            .values
            .iter()
            .enumerate()
            .filter_map(|(index, value)| Some((index, value.text.clone()?)));
        let is_ungiven = |&place: &usize| {
            spec.named[place]
                .random
                .as_ref()
                .is_some_and(|random| !random.is_given)
        };
        let model = Self {
            texts: texts.collect(),
            ungiven: (0..spec.named.len()).filter(is_ungiven).collect(),
            compiled: Arc::new(Compiled::new(spec)?),
            values: Vec::new(),
        };
        Ok(model.with_values(values))
    }

    /// Whether both are copies of one declared model, whatever their values.
    pub fn has_rules_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.compiled, &other.compiled)
    }

    pub fn name(&self) -> &str {
        &self.compiled.name
    }

    pub fn span(&self) -> &Span {
        &self.compiled.span
    }

    pub fn traits(&self) -> &[TraitSpec] {
        &self.compiled.traits
    }

    /// The mean and the SD of a trait, as functions of the values.
    pub fn trait_moments(&self, index: usize) -> &[Arc<Function>; 2] {
        &self.compiled.trait_moments[index]
    }

    pub fn trait_means(&self) -> Vec<f64> {
        let animal = Animal::plain(self);
        animal.traits()[..self.traits().len()]
            .iter()
            .map(|t| t.value)
            .collect()
    }

    pub fn priors(&self) -> &[PriorSpec] {
        &self.compiled.priors
    }

    pub fn observations(&self) -> &[Arc<Observation>] {
        &self.compiled.observations
    }

    /// The stages as declared. A model without stages has one, with no name.
    pub fn stages(&self) -> &[Stage] {
        &self.compiled.stages
    }

    /// Empty for a model without stages.
    pub fn stage_names(&self) -> Vec<&str> {
        self.stages().iter().filter_map(Stage::name).collect()
    }

    /// All stages, each after every stage that switches into it.
    pub fn stage_order(&self) -> &[usize] {
        &self.compiled.order
    }

    pub fn stage_named(&self, name: &str) -> Result<usize> {
        let names = self.stage_names();
        names
            .iter()
            .position(|&known| known == name)
            .ok_or_else(|| {
                let help = match names.is_empty() {
                    true => "it has no stages, so leave `stage` out".to_owned(),
                    false => format!("its stages are {}", wording::listed(&names)),
                };
                let message = format!("model `{}` has no stage `{name}`", self.name());
                Error::new(&codes::NO_SUCH_STAGE, message, help)
            })
    }

    /// The stage that `name` picks; without a name, any stage, provided that all agree on `rules`.
    pub fn stage_for(&self, name: Option<&str>, rules: &[Rule]) -> Result<&Stage> {
        if let Some(name) = name {
            return Ok(&self.stages()[self.stage_named(name)?]);
        }
        let first = &self.stages()[0];
        let node = |stage: &Stage, rule| stage.law(rule).map(|law| law.node);
        let differs = |&&rule: &&Rule| {
            self.stages()
                .iter()
                .any(|s| node(s, rule) != node(first, rule))
        };
        let Some(rule) = rules.iter().find(differs) else {
            return Ok(first);
        };
        let message = format!(
            "the stages of `{}` differ in `{}`",
            self.name(),
            rule.name()
        );
        let help = format!(
            "say which is meant, as in stage = \"{}\"",
            first.name().unwrap_or_default()
        );
        Err(Error::new(&codes::WHICH_STAGE, message, help))
    }

    /// Whether any stage has this rule or setting, other than by default.
    pub fn declares(&self, rule: Rule) -> bool {
        self.stages().iter().any(|stage| stage.declares(rule))
    }

    /// Whether this is a distributed delay model.
    pub fn is_delay(&self) -> bool {
        self.declares(Rule::Cell)
    }

    /// The first of the rates and `rules` that depends on the date, if any does.
    pub fn dated_law(&self, rules: &[Rule]) -> Option<&Law> {
        self.rates_and(rules).find(|law| law.uses(Input::Time))
    }

    /// The rates, and `rules` in every stage that has them.
    pub fn rates_and(&self, rules: &[Rule]) -> impl Iterator<Item = &Law> + use<'_> {
        let read = self
            .stages()
            .iter()
            .flat_map(|stage| rules.iter().filter_map(|&rule| stage.law(rule)));
        self.rates().chain(read.collect::<Vec<_>>())
    }

    /// The laws of growth, death and switching, of all stages.
    pub fn rates(&self) -> impl Iterator<Item = &Law> {
        self.stages().iter().flat_map(|stage| {
            let own = [Rule::Growth, Rule::Mortality, Rule::Fishing]
                .into_iter()
                .filter_map(|rule| stage.law(rule));
            own.chain(stage.exits.iter().map(|exit| &exit.law))
        })
    }

    /// A rule or setting as declared; `None` where the default holds.
    pub fn formula(&self, stage: usize, rule: Rule) -> Option<&Formula> {
        self.stages()[stage].formula(rule)
    }

    /// Hold this only briefly: compiling a kernel waits for it.
    pub fn graph(&self) -> MutexGuard<'_, Graph> {
        self.compiled.graph.lock()
    }

    /// The places where any of `functions` may jump or kink. A quadrature needs those of narrow curves
    /// too, which `population::narrow::guards_of` adds.
    pub fn sharp_guards<'a>(
        &self,
        functions: impl IntoIterator<Item = &'a Function>,
    ) -> Arc<Guards> {
        self.compiled.guards(functions)
    }

    /// The values that move a jump or a kink of any rule, or an end of life, each with whether that is a date.
    fn thresholds(&self) -> &[(usize, bool)] {
        self.compiled.thresholds.get_or_init(|| {
            let guards = self.sharp_guards(
                self.rates_and(&[Rule::Selectivity, Rule::Recruitment])
                    .map(|law| &**law),
            );
            let ends = [Rule::RecruitSize, Rule::RecruitAge, Rule::MaxAge];
            let limits = (self.stages().iter())
                .flat_map(|stage| ends.into_iter().filter_map(|rule| stage.law(rule)));
            let functions = guards
                .list
                .iter()
                .map(|guard| &guard.function)
                .chain(limits.map(|law| &**law));
            let moving = functions.flat_map(|function| {
                function
                    .values()
                    .map(|index| (index, function.is_of_date_alone()))
            });
            moving.collect()
        })
    }

    /// A rule at the mean traits.
    pub fn rule_at(&self, stage: usize, rule: Rule, points: Points) -> Result<Vec<f64>> {
        let law = self.stages()[stage].need(rule)?;
        let lacks = |input, given: &[f64]| law.uses(input) && given.len() < points.size.len();
        for (input, given, name) in [
            (Input::Time, points.time, "t"),
            (Input::Age, points.age, "age"),
        ] {
            if lacks(input, given) {
                let message = format!("{} depends on `{name}`, which was not given", law.title);
                return Err(Error::new(
                    &codes::NEEDS_DATE,
                    message,
                    format!("add `{name} = ...` to the call"),
                ));
            }
        }
        Ok(Animal::plain(self).values(law, points).to_vec())
    }
}
