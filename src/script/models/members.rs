//! The values of a model's names. Each is worked out when it is first needed, so order is free.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::blueprint::{Blueprint, Kind, Meaning, Member, Part, Place, identity};
use super::forms;
use super::starts::Starts;
use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, Span, codes};
use crate::graph::{Input, KeyedValues, Keys};
use crate::model::{Arguments, Model, Named, Process, Rule};
use crate::script::eval::Env;
use crate::script::function::Closure;
use crate::script::scope::Scope;
use crate::script::value::{Keyed, TextSymbol};
use crate::script::{Function, Interpreter, List, Value, library};
use crate::sync::locked;
use crate::syntax::{Definition, Expr, ValueDeclaration, ValueForm};

/// What a model's `param`s, `const`s and traits stand for.
pub enum Inputs {
    /// Their starting values, which are still being worked out.
    Starts,
    /// Inputs of the graph: where each name's values lie among those, and which values are text.
    Symbols(Arc<(Vec<Named>, Vec<bool>)>),
    /// The model's values, and the means of its traits.
    Numbers(Model),
}

/// A model's names, as one part of it sees them.
pub struct Members {
    blueprint: Arc<Blueprint>,
    part: Part,
    inputs: Inputs,
    known: Mutex<HashMap<(usize, usize), Value>>,
}

impl Members {
    pub(super) fn new(blueprint: &Arc<Blueprint>, part: Part, inputs: Inputs) -> Arc<Self> {
        Arc::new(Self {
            blueprint: blueprint.clone(),
            part,
            inputs,
            known: Mutex::default(),
        })
    }

    pub(super) fn model_name(&self) -> &Arc<str> {
        &self.blueprint.name.text
    }

    /// The model and the stage, unless its names stand for symbols or starts.
    pub fn model(&self) -> Option<(&Model, Option<usize>)> {
        match &self.inputs {
            Inputs::Numbers(model) => Some((model, self.part.stage)),
            _ => None,
        }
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
            part: self.part,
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
            (
                Kind::Value {
                    declaration, index, ..
                },
                Inputs::Symbols(layout),
            ) => match &layout.0[*index] {
                named @ Named {
                    keys: Some(keys), ..
                } => self.once(member, || {
                    self.symbols((named, keys), declaration, member, interpreter)
                }),
                &Named { first: index, .. } if layout.1[index] => {
                    Ok(Value::object(TextSymbol { index }))
                }
                named => interpreter.symbol(Input::Value(named.first)),
            },
            (Kind::Trait { index, .. }, Inputs::Symbols(_)) => {
                interpreter.symbol(Input::Trait(*index))
            }
            (Kind::Value { index, .. }, Inputs::Numbers(model)) => {
                self.once(member, || Ok(value_at(model, *index)))
            }
            (Kind::Trait { index, .. }, Inputs::Numbers(model)) => {
                Ok(model.trait_means()[*index].into())
            }
            (Kind::Value { declaration, .. }, Inputs::Starts)
                if declaration.keyword() == "random" =>
            {
                Err(Error::new(
                    &codes::BAD_DECLARATION,
                    format!(
                        "`{}` is `random`, so a start, a key, a bound or a prior cannot use it",
                        member.name()
                    ),
                    "use its mean, or declare what depends on it with `let`",
                ))
            }
            (
                Kind::Value {
                    inherited: Some(declared),
                    ..
                },
                Inputs::Starts,
            ) => Ok(declared.start()),
            (Kind::Value { declaration, .. }, Inputs::Starts) => self.once(member, || {
                let starts = Starts {
                    members: self,
                    interpreter: &interpreter.strict(),
                };
                Ok(starts.unbounded(declaration, member.scope)?.start())
            }),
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
                None => self.once(member, || {
                    self.eval(
                        &definition.body,
                        member.scope,
                        member.span(),
                        &interpreter.strict(),
                    )
                }),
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

    /// A keyed list of inputs. Outside its keys, a `random` with independent values has their mean.
    fn symbols(
        self: &Arc<Self>,
        (named, keys): (&Named, &Arc<Keys>),
        declaration: &ValueDeclaration,
        member: &Member,
        interpreter: &Interpreter,
    ) -> Result<Value> {
        let values = KeyedValues {
            name: named.name.clone(),
            first: named.first,
            keys: Arc::clone(keys),
        };
        interpreter.build(|graph| graph.declare(values))?;
        let mut keyed = Keyed {
            keys: Arc::clone(keys),
            outside: None,
        };
        if let ValueForm::Random(drawn) = &declaration.form
            && let (Process::Independent(_), [mean, _]) = forms::process(drawn)?
        {
            let mean = self.eval(mean, member.scope, member.span(), &interpreter.strict())?;
            keyed.outside = Some([mean.clone(), mean]);
        }
        let items = named
            .indices()
            .map(|index| interpreter.symbol(Input::Value(index)));
        Ok(List::try_collect(items)?.with_keys(Some(keyed)).into())
    }

    fn once(&self, member: &Member, work_out: impl FnOnce() -> Result<Value>) -> Result<Value> {
        let key = identity(member.span());
        if let Some(known) = locked(&self.known).get(&key) {
            return Ok(known.clone());
        }
        let value = work_out()?;
        // A function may point back here, and keeping it would leak the model.
        if !value.holds(&mut |part| matches!(part, Value::Function(_))) {
            locked(&self.known).insert(key, value.clone());
        }
        Ok(value)
    }

    fn only_in(&self, name: &str, owner: &str) -> Error {
        if self.blueprint.gears.contains_key(owner) {
            let help = format!(
                "outside the model, ask the gear, as in {}.{owner}.{name}; inside it, share a formula by a `let` at the model's level. A sample of a catch names its `gear`",
                self.blueprint.name.text
            );
            return Error::new(
                &codes::UNKNOWN_NAME,
                format!("`{name}` is defined in gear `{owner}`, but not here"),
                help,
            );
        }
        let here = self
            .part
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

/// The number, text or keyed list that the name at `place` has in `model`.
pub fn value_at(model: &Model, place: usize) -> Value {
    let named = &model.named()[place];
    match (&named.keys, model.text(named.first)) {
        (Some(keys), _) => List::by_key(
            keys,
            &model.values()[named.indices()],
            model.outside_keys(place),
        )
        .into(),
        (_, Some(text)) => Value::Text(Arc::clone(text)),
        _ => model.values()[named.first].into(),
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
