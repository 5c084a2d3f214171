//! Models as values: declaring one, reading its parts, and copying it with other values.

mod blueprint;
mod check;
mod forms;
mod formulas;
mod gather;
mod members;
mod observations;
mod overrides;
mod show;
mod starts;
mod trace;

use std::sync::Arc;

use indexmap::IndexSet;

pub use members::Members;

use super::globals::Scope;
use super::names::unknown_name;
use super::{Interpreter, Object, Value};
use crate::diagnostic::{Error, Result, codes};
use crate::model::{Model, Rule};
use crate::syntax::{ModelBlock, Name};
use blueprint::Blueprint;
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
        Ok(Self { model, blueprint })
    }

    pub(super) fn field_names(&self) -> Vec<String> {
        let stages = self.blueprint.stages.keys().map(|name| name.to_string());
        self.names_in(None).into_iter().chain(stages).collect()
    }

    pub(super) fn field(&self, name: &str, interpreter: &Interpreter) -> Result<Option<Value>> {
        if self.blueprint.body.names.contains_key(name) {
            return self.field_in(None, name, interpreter);
        }
        if let Some(stage) = self.blueprint.stages.get_index_of(name) {
            return Ok(Some(Value::object(StageValue {
                owner: self.clone(),
                stage,
            })));
        }
        let (Some(rule), Some(first)) = (Rule::named(name), self.blueprint.stages.keys().next())
        else {
            return self.field_in(None, name, interpreter);
        };
        if self.model.stage_for(None, &[rule]).is_err() {
            let model = self.model.name();
            let message = format!("the stages of `{model}` differ in `{}`", rule.name());
            return Err(Error::new(
                &codes::WHICH_STAGE,
                message,
                format!("say which is meant, as in {model}.{first}.{name}"),
            ));
        }
        self.field_in(Some(0), name, interpreter)
    }

    fn field_in(
        &self,
        stage: Option<usize>,
        name: &str,
        interpreter: &Interpreter,
    ) -> Result<Option<Value>> {
        let members = Members::new(&self.blueprint, stage, Inputs::Numbers(self.model.clone()));
        let found = members.lookup(name, Scope::LIBRARY, &self.blueprint.name.span, interpreter)?;
        if let (None, Some(rule)) = (&found, Rule::named(name)) {
            self.model.stages()[stage.unwrap_or(0)].need(rule)?;
        }
        Ok(found)
    }

    fn names_in(&self, stage: Option<usize>) -> Vec<String> {
        let distinct: IndexSet<&str> = self.blueprint.names(stage).into_iter().collect();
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

/// `m.female`: the model's names as one stage sees them.
struct StageValue {
    owner: ModelValue,
    stage: usize,
}

impl Object for StageValue {
    fn kind(&self) -> &'static str {
        "a stage"
    }

    fn text(&self) -> String {
        self.owner.stage_lines(self.stage).join("\n")
    }

    fn json(&self) -> serde_json::Value {
        let model = &self.owner.model;
        serde_json::json!({ "model": model.name(), "stage": model.stage_names()[self.stage] })
    }

    fn field_names(&self) -> Vec<String> {
        self.owner.names_in(Some(self.stage))
    }

    fn field(&self, name: &str, interpreter: &Interpreter) -> Result<Option<Value>> {
        self.owner.field_in(Some(self.stage), name, interpreter)
    }
}
