//! From a blueprint to a [`Spec`]: starts and priors become numbers, and each rule is called on
//! symbols, which leaves its formula in the graph.

use std::sync::{Arc, Mutex};

use super::blueprint::{Blueprint, Kind, Member};
use super::forms::{self, bad_declaration};
use super::members::{Inputs, Members};
use crate::diagnostic::wording::listed;
use crate::diagnostic::{Error, Result, Span, codes};
use crate::graph::{Graph, Input, Node};
use crate::model::{Arguments, Formula, Rule, Spec, StageSpec, SwitchSpec, TraitSpec};
use crate::script::eval::locked;
use crate::script::globals::Scope;
use crate::script::{Interpreter, Value};
use crate::syntax::{Definition, Distributed, Name, Switch};

pub fn spec(blueprint: &Arc<Blueprint>, interpreter: &Interpreter) -> Result<Spec> {
    let graph = Mutex::new(Graph::new());
    let members = |stage| Members::new(blueprint, stage, Inputs::Symbols);
    let tracer = Tracer {
        blueprint,
        interpreter: interpreter.tracing_into(&graph),
        starts: Members::new(blueprint, None, Inputs::Starts),
        body: members(None),
        stages: (0..blueprint.stages.len())
            .map(|stage| members(Some(stage)))
            .collect(),
    };
    let (mut values, mut traits) = (Vec::new(), Vec::new());
    for member in blueprint.body.names.values() {
        match &member.kind {
            Kind::Value {
                inherited: Some(value),
                ..
            } => values.push(value.clone()),
            Kind::Value { declaration, .. } => values.push(tracer.value(declaration, member)?),
            Kind::Trait { declaration, .. } => {
                traits.push(tracer.variation(declaration, member.scope)?)
            }
            _ => {}
        }
    }
    let priors = blueprint
        .priors
        .values()
        .map(|(prior, scope)| tracer.prior(prior, *scope, &values));
    let switches = blueprint
        .switches
        .values()
        .map(|(switch, scope)| tracer.switch(switch, *scope));
    Ok(Spec {
        name: blueprint.name.text.to_string(),
        span: blueprint.name.span.clone(),
        priors: priors.collect::<Result<_>>()?,
        stages: tracer.stages()?,
        switches: switches.collect::<Result<_>>()?,
        values,
        traits,
        graph: std::mem::take(&mut locked(&graph)),
    })
}

pub(super) struct Tracer<'a> {
    blueprint: &'a Blueprint,
    pub interpreter: Interpreter<'a>,
    pub starts: Arc<Members>,
    pub body: Arc<Members>,
    stages: Vec<Arc<Members>>,
}

impl Tracer<'_> {
    fn variation(&self, declaration: &Distributed, scope: Scope) -> Result<TraitSpec> {
        let (family, [mean, sd]) = forms::family(declaration)?;
        let Distributed { name, span, .. } = declaration;
        let moment = |expr, what: &str| {
            let what = format!("the {what} of `{}`", name.text);
            let node = self.node(
                self.body.eval(expr, scope, span, &self.interpreter)?,
                &what,
                span,
            )?;
            self.refuse_traits(node, &what, span)
        };
        Ok(TraitSpec {
            name: name.text.to_string(),
            span: span.clone(),
            family,
            mean: moment(mean, "mean")?,
            sd: moment(sd, "SD")?,
        })
    }

    fn stages(&self) -> Result<Vec<StageSpec>> {
        if self.stages.is_empty() {
            let span = self.blueprint.name.span.clone();
            return Ok(vec![StageSpec {
                name: None,
                span,
                rules: self.rules(None, &self.body)?,
            }]);
        }
        let stages = self
            .blueprint
            .stages
            .iter()
            .enumerate()
            .map(|(index, (name, (span, _)))| {
                let rules = self.rules(Some(index), &self.stages[index])?;
                Ok(StageSpec {
                    name: Some(name.to_string()),
                    span: span.clone(),
                    rules,
                })
            });
        stages.collect()
    }

    fn rules(&self, stage: Option<usize>, members: &Arc<Members>) -> Result<Vec<(Rule, Formula)>> {
        let declared =
            Rule::ALL
                .iter()
                .filter_map(|&rule| match self.blueprint.rule(stage, rule)? {
                    Member {
                        kind: Kind::Rule(definition),
                        scope,
                        ..
                    } => Some(
                        self.formula(definition, rule.arguments(), *scope, members)
                            .map(|formula| (rule, formula)),
                    ),
                    _ => None,
                });
        declared.collect()
    }

    fn switch(&self, switch: &Switch, scope: Scope) -> Result<SwitchSpec> {
        let (from, to) = (
            self.stage_called(&switch.from)?,
            self.stage_called(&switch.to)?,
        );
        let node = self
            .formula(
                &switch.rule,
                Arguments::SizeAndTimes,
                scope,
                &self.stages[from],
            )?
            .node;
        let formula = Formula {
            node,
            span: switch.span.clone(),
        };
        Ok(SwitchSpec {
            from,
            to,
            kind: forms::switch(switch)?,
            formula,
        })
    }

    fn stage_called(&self, name: &Name) -> Result<usize> {
        let stages = &self.blueprint.stages;
        stages.get_index_of(&name.text).ok_or_else(|| {
            let help = match stages.is_empty() {
                true => format!("declare it with `stage {} {{ }}`", name.text),
                false => format!("the stages are {}", listed(stages.keys())),
            };
            Error::new(
                &codes::NO_SUCH_STAGE,
                format!("there is no stage `{}`", name.text),
                help,
            )
            .at(&name.span)
        })
    }

    fn formula(
        &self,
        definition: &Arc<Definition>,
        arguments: Arguments,
        scope: Scope,
        members: &Arc<Members>,
    ) -> Result<Formula> {
        let (what, span) = (
            format!("`{}`", definition.name.text),
            definition.span.clone(),
        );
        let node = if arguments == Arguments::None {
            let node = self.node(
                members.eval(&definition.body, scope, &span, &self.interpreter)?,
                &what,
                &span,
            )?;
            self.refuse_traits(node, &what, &span)?
        } else {
            let inputs = forms::inputs(definition, arguments)?
                .into_iter()
                .map(|input| self.interpreter.symbol(input));
            let rule = members.function(definition, scope, true);
            self.node(
                self.interpreter
                    .call(&rule, inputs.collect::<Result<Vec<_>>>()?)?,
                &what,
                &span,
            )?
        };
        Ok(Formula { node, span })
    }

    fn node(&self, value: Value, what: &str, span: &Span) -> Result<Node> {
        match value {
            Value::Number(_) | Value::Truth(_) | Value::Symbol(_) => self
                .interpreter
                .node(&value)
                .map_err(|error| error.at(span)),
            Value::List(list) if list.len() == 1 => self.node(list.item(0), what, span),
            other => Err(not_one_number(what, &other, span)),
        }
    }

    fn refuse_traits(&self, node: Node, what: &str, span: &Span) -> Result<Node> {
        let inputs = self.interpreter.build(|graph| graph.inputs(node))?;
        let is_used = |member: &&Member| matches!(member.kind, Kind::Trait { index, .. } if inputs.contains(&Input::Trait(index)));
        match self.blueprint.body.names.values().find(is_used) {
            None => Ok(node),
            Some(used) => Err(bad_declaration(
                format!("{what} cannot depend on the trait `{}`", used.name()),
                "it is the same for all animals, so make it from `param`s and `const`s; only rules may use traits",
                span,
            )),
        }
    }
}

pub(super) fn not_one_number(what: &str, value: &Value, span: &Span) -> Error {
    let help = match value {
        Value::Function(function) => format!("call it, as in {}", function.heading()),
        Value::List(_) => "pick one item, or read between them with interp(l, sizes, values); keep a list in a `let`".to_owned(),
        _ => "give a formula whose value is a number".to_owned(),
    };
    bad_declaration(
        format!("{what} must be one number, but is {}", value.kind()),
        help,
        span,
    )
}
