//! Models as values: declaring one, reading its parts, and copying it with other values.

mod blueprint;
mod check;
mod declared;
mod forms;
mod formulas;
mod gather;
mod members;
mod observations;
mod overrides;
mod show;
mod sliders;
mod starts;
mod trace;

use std::sync::Arc;

use indexmap::IndexSet;

pub use members::Members;
pub use sliders::{Moved, Setting, Slider, Sliders};
pub use starts::checked_keys;

use super::names::unknown_name;
use super::scope::Scope;
use super::{Interpreter, Object, Value};
use crate::diagnostic::{Error, Result, codes};
use crate::model::{Model, Rule};
use crate::output::block::Block;
use crate::syntax::{ModelBlock, Name};
use blueprint::{Blueprint, Part};
use members::Inputs;

/// A compiled model, with the declarations that `m.name` and `extends` read.
#[derive(Clone)]
pub struct ModelValue {
    pub model: Model,
    blueprint: Arc<Blueprint>,
}

impl From<ModelValue> for Value {
    fn from(model: ModelValue) -> Self {
        Self::Model(Arc::new(model))
    }
}

impl ModelValue {
    pub(super) fn declare(
        block: &ModelBlock,
        scope: Scope,
        interpreter: &Interpreter,
    ) -> Result<Self> {
        let parent = block
            .parent
            .as_ref()
            .map(|name| parent(name, scope, interpreter).map_err(|error| error.at(&name.span)));
        let blueprint = Arc::new(gather::blueprint(
            block,
            parent.transpose()?.as_deref(),
            scope,
        )?);
        check::check(&blueprint, interpreter)?;
        let model = Model::compile(trace::spec(&blueprint, interpreter)?)?;
        for named in model.named().iter().filter(|named| named.keys.is_none()) {
            let doubt = model
                .check_key(named.first)
                .map_err(|error| error.at(&model.declared()[named.first].span))?;
            doubt.into_iter().for_each(|note| interpreter.note(note));
        }
        if let Some(sliders) = &interpreter.world.sliders {
            sliders.offer_choices(&model);
        }
        Ok(Self { model, blueprint })
    }

    pub(super) fn field_names(&self) -> Vec<String> {
        self.names_in(Part::default())
    }

    pub(super) fn field(&self, name: &str, interpreter: &Interpreter) -> Result<Option<Value>> {
        if self.blueprint.body.names.contains_key(name) {
            return self.field_in(Part::default(), name, interpreter);
        }
        let (Some(rule), Some(first)) = (
            Rule::named(name).filter(|_| !self.blueprint.stages.contains_key(name)),
            self.blueprint.stages.keys().next(),
        ) else {
            return self.field_in(Part::default(), name, interpreter);
        };
        if self.model.stage_for(None, &[rule]).is_err()
            && (self.blueprint.gears.is_empty() || rule != Rule::Fishing)
        {
            let model = self.model.name();
            let message = format!("the stages of `{model}` differ in `{}`", rule.name());
            return Err(Error::new(
                &codes::WHICH_STAGE,
                message,
                format!("say which is meant, as in {model}.{first}.{name}"),
            ));
        }
        self.field_in(Some(0).into(), name, interpreter)
    }

    /// The stages and the gears that lie within `part`.
    fn parts_in(&self, part: Part) -> impl Iterator<Item = (&Arc<str>, Part)> {
        let stages = self
            .blueprint
            .stages
            .keys()
            .zip(0..)
            .filter(move |_| part.stage.is_none())
            .map(move |(name, own)| {
                (
                    name,
                    Part {
                        stage: Some(own),
                        ..part
                    },
                )
            });
        stages.chain(
            self.blueprint
                .gears
                .keys()
                .zip(0..)
                .filter(move |_| part.gear.is_none())
                .map(move |(name, own)| {
                    (
                        name,
                        Part {
                            gear: Some(own),
                            ..part
                        },
                    )
                }),
        )
    }

    fn field_in(&self, part: Part, name: &str, interpreter: &Interpreter) -> Result<Option<Value>> {
        let is_own = self
            .blueprint
            .sections(part)
            .any(|section| section.names.contains_key(name));
        if let Some((_, part)) = self
            .parts_in(part)
            .find(|(own, _)| ***own == *name && !is_own)
        {
            return Ok(Some(Value::object(PartValue {
                owner: self.clone(),
                part,
            })));
        }
        let members = Members::new(&self.blueprint, part, Inputs::Numbers(self.model.clone()));
        let found = members.lookup(name, Scope::LIBRARY, &self.blueprint.name.span, interpreter)?;
        if let (None, Some(rule)) = (&found, Rule::named(name)) {
            self.model.stages()[part.stage.unwrap_or(0)].need(rule)?;
        }
        Ok(found)
    }

    fn names_in(&self, part: Part) -> Vec<String> {
        let inner = self
            .parts_in(part)
            .filter(|(_, inner)| part.gear.is_none() || inner.gear.is_none())
            .map(|(name, _)| &**name);
        let distinct: IndexSet<&str> = self
            .blueprint
            .names(part)
            .into_iter()
            .chain(inner)
            .collect();
        distinct.into_iter().map(str::to_owned).collect()
    }
}

fn parent(name: &Name, scope: Scope, interpreter: &Interpreter) -> Result<Arc<ModelValue>> {
    let globals = &interpreter.world.globals;
    match globals
        .lookup(scope, &name.text)
        .ok_or_else(|| unknown_name(&name.text, &[], globals, scope))??
    {
        Value::Model(model) => Ok(model),
        other => Err(Error::new(
            &codes::WRONG_KIND,
            format!(
                "only a model can be extended, and `{}` is {}",
                name.text,
                other.kind()
            ),
            "name a model that is declared above",
        )),
    }
}

/// `m.female` or `m.trawl`: the model's names as one stage or gear sees them.
struct PartValue {
    owner: ModelValue,
    part: Part,
}

impl Object for PartValue {
    fn kind(&self) -> &'static str {
        if self.part.gear.is_some() {
            "a gear"
        } else {
            "a stage"
        }
    }

    fn blocks(&self) -> Vec<Block> {
        let lines = match self.part {
            Part {
                gear: Some(gear), ..
            } => self.owner.gear_lines(gear),
            Part { stage, .. } => self.owner.stage_lines(stage.unwrap_or_default()),
        };
        vec![Block::Code(lines.join("\n"))]
    }

    fn json(&self) -> serde_json::Value {
        let model = &self.owner.model;
        let stage = self
            .part
            .stage
            .map(|stage| ("stage", model.stage_names()[stage]));
        let gear = self
            .part
            .gear
            .map(|gear| ("gear", model.gear_names()[gear]));
        [("model", model.name())]
            .into_iter()
            .chain(stage)
            .chain(gear)
            .collect()
    }

    fn field_names(&self) -> Vec<String> {
        self.owner.names_in(self.part)
    }

    fn field(&self, name: &str, interpreter: &Interpreter) -> Result<Option<Value>> {
        self.owner.field_in(self.part, name, interpreter)
    }
}
