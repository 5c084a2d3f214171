//! The values of a model's names. Each is worked out when it is first needed, so order is free.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::blueprint::{Blueprint, Kind, Meaning, Member, Place, identity};
use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, Span, codes};
use crate::graph::Input;
use crate::model::{Arguments, Model, Rule};
use crate::script::eval::{Env, locked};
use crate::script::function::Closure;
use crate::script::globals::Scope;
use crate::script::{Function, Interpreter, Value, library};
use crate::syntax::{Definition, Expr};

/// What a model's `param`s, `const`s and traits stand for.
pub enum Inputs {
    /// Their starting values, which are still being worked out.
    Starts,
    /// Inputs of the graph.
    Symbols,
    /// The model's values, and the means of its traits.
    Numbers(Model),
}

/// A model's names, as one stage or the model's own level sees them.
pub struct Members {
    blueprint: Arc<Blueprint>,
    stage: Option<usize>,
    inputs: Inputs,
    known: Mutex<HashMap<(usize, usize), Value>>,
}

impl Members {
    pub(super) fn new(
        blueprint: &Arc<Blueprint>,
        stage: Option<usize>,
        inputs: Inputs,
    ) -> Arc<Self> {
        Arc::new(Self {
            blueprint: blueprint.clone(),
            stage,
            inputs,
            known: Mutex::default(),
        })
    }

    /// `None` if the name is not the model's.
    pub fn lookup(
        self: &Arc<Self>,
        name: &str,
        scope: Scope,
        declaration: &Span,
        interpreter: &Interpreter,
    ) -> Result<Option<Value>> {
        interpreter.spend(2)?;
        let place = Place {
            stage: self.stage,
            scope,
            declaration,
            globals: &interpreter.world.globals,
        };
        match self.blueprint.meaning(name, place) {
            Meaning::Member(member) => self.value(member, interpreter).map(Some),
            Meaning::Default(rule, value) => default_rule(rule, value).map(Some),
            Meaning::OnlyIn(stage) => Err(self.only_in(name, stage)),
            Meaning::Outside => Ok(None),
        }
    }

    pub(super) fn value(
        self: &Arc<Self>,
        member: &Member,
        interpreter: &Interpreter,
    ) -> Result<Value> {
        match (&member.kind, &self.inputs) {
            (Kind::Value { index, .. }, Inputs::Symbols) => {
                interpreter.symbol(Input::Value(*index))
            }
            (Kind::Trait { index, .. }, Inputs::Symbols) => {
                interpreter.symbol(Input::Trait(*index))
            }
            (Kind::Value { index, .. }, Inputs::Numbers(model)) => {
                Ok(model.values()[*index].into())
            }
            (Kind::Trait { index, .. }, Inputs::Numbers(model)) => {
                Ok(model.trait_means()[*index].into())
            }
            (
                Kind::Value {
                    inherited: Some(value),
                    ..
                },
                Inputs::Starts,
            ) => Ok(value.start.into()),
            (Kind::Value { declaration, .. }, Inputs::Starts) => {
                self.once(&declaration.start, member, interpreter)
            }
            (Kind::Trait { .. }, Inputs::Starts) => Err(Error::new(
                &codes::BAD_DECLARATION,
                format!(
                    "`{}` differs between animals, so a start, a bound or a prior cannot use it",
                    member.name()
                ),
                "use its mean, or declare what depends on it with `let`",
            )),
            (Kind::Let(definition) | Kind::Rule(definition), _) => match definition.parameters {
                Some(_) => Ok(Value::Function(self.function(
                    definition,
                    member.scope,
                    matches!(member.kind, Kind::Rule(_)),
                ))),
                None => self.once(&definition.body, member, interpreter),
            },
        }
    }

    pub(super) fn function(
        self: &Arc<Self>,
        definition: &Arc<Definition>,
        scope: Scope,
        is_rule: bool,
    ) -> Function {
        let closure = Closure {
            definition: definition.clone(),
            scope,
            members: Some(self.clone()),
            is_rule,
        };
        Function::Defined(Arc::new(closure))
    }

    pub(super) fn eval(
        self: &Arc<Self>,
        expr: &Expr,
        scope: Scope,
        declaration: &Span,
        interpreter: &Interpreter,
    ) -> Result<Value> {
        interpreter.eval(expr, &Env::new(scope, Some((self, declaration))))
    }

    fn once(
        self: &Arc<Self>,
        expr: &Expr,
        member: &Member,
        interpreter: &Interpreter,
    ) -> Result<Value> {
        let key = identity(member.span());
        if let Some(known) = locked(&self.known).get(&key) {
            return Ok(known.clone());
        }
        let value = self.eval(expr, member.scope, member.span(), &interpreter.strict())?;
        // A function may point back here, and keeping it would leak the model.
        if !value.holds(&mut |part| matches!(part, Value::Function(_))) {
            locked(&self.known).insert(key, value.clone());
        }
        Ok(value)
    }

    fn only_in(&self, name: &str, owner: &str) -> Error {
        let here = self
            .stage
            .and_then(|stage| self.blueprint.stages.get_index(stage));
        let (place, help) = match here {
            Some((stage, _)) => (
                format!("in stage `{stage}`"),
                "define it there too, or at the model's level".to_owned(),
            ),
            None => (
                "at the model's level".to_owned(),
                format!(
                    "ask the stage, as in {}.{owner}.{name}",
                    self.blueprint.name.text
                ),
            ),
        };
        Error::new(
            &codes::UNKNOWN_NAME,
            format!("`{name}` is defined in stage `{owner}`, but not {place}"),
            help,
        )
    }
}

fn default_rule(rule: Rule, value: f64) -> Result<Value> {
    let parameters = match rule.arguments() {
        Arguments::None => return Ok(value.into()),
        Arguments::Time => "t",
        Arguments::Size => "l",
        Arguments::SizeAndTimes => "l, t = 0, age = 0",
    };
    let definition = library::definition(&format!(
        "{}({parameters}) = {}",
        rule.name(),
        number(value)
    ))?;
    let closure = Closure {
        definition,
        scope: Scope::LIBRARY,
        members: None,
        is_rule: true,
    };
    Ok(Value::Function(Function::Defined(Arc::new(closure))))
}
