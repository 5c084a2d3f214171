//! From a blueprint to a [`Spec`]: starts and priors become numbers, and each rule is called on
//! symbols, which leaves its formula in the graph.

use std::sync::{Arc, Mutex};

use super::blueprint::{Blueprint, Kind, Member};
use super::forms::{self, bad_declaration};
use super::members::{Inputs, Members};
use crate::diagnostic::wording::{listed, nearest};
use crate::diagnostic::{Error, Note, Result, Span, codes};
use crate::graph::{Graph, Input, Node};
use crate::model::{
    Arguments, Family, Formula, PriorSpec, Rule, Spec, StageSpec, SwitchSpec, TraitSpec, ValueSpec,
};
use crate::script::eval::locked;
use crate::script::globals::Scope;
use crate::script::value::FromValue;
use crate::script::{Interpreter, Value};
use crate::syntax::{Definition, Distributed, Expr, Name, Switch, ValueDeclaration};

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

struct Tracer<'a> {
    blueprint: &'a Blueprint,
    interpreter: Interpreter<'a>,
    starts: Arc<Members>,
    body: Arc<Members>,
    stages: Vec<Arc<Members>>,
}

impl Tracer<'_> {
    fn value(&self, declaration: &ValueDeclaration, member: &Member) -> Result<ValueSpec> {
        let ValueDeclaration {
            name,
            is_param,
            span,
            ..
        } = declaration;
        let name = name.text.to_string();
        let number = |expr, what: &str| {
            self.number(expr, member.scope, span, &format!("{what} of `{name}`"))
        };
        let start = number(
            &declaration.start,
            if *is_param { "the start" } else { "the value" },
        )?;
        let bound = |bound: &'_ Option<Expr>, open| match bound {
            Some(bound) => self.number(bound, member.scope, span, &format!("a bound of `{name}`")),
            None => Ok(open),
        };
        let (lower, upper) = (
            bound(&declaration.lower, f64::NEG_INFINITY)?,
            bound(&declaration.upper, f64::INFINITY)?,
        );
        if *is_param && start.is_infinite() {
            return Err(bad_declaration(
                format!("`{name}` cannot start at {start}"),
                "start it at your best guess",
                span,
            ));
        }
        let traced = || {
            self.body
                .eval(&declaration.start, member.scope, span, &self.interpreter)
        };
        if !is_param
            && traced().map_or_else(
                |error| error.is(&codes::NOT_A_FORMULA),
                |value| value.is_symbolic(),
            )
        {
            self.interpreter.note(Note::warning(format!(
                "`const {name}` is worked out once, and will not follow the values that it is made from; if it should, write `let {name} = ...`"
            )));
        }
        Ok(ValueSpec {
            name,
            span: span.clone(),
            is_param: *is_param,
            start,
            lower,
            upper,
        })
    }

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

    fn prior(&self, prior: &Distributed, scope: Scope, values: &[ValueSpec]) -> Result<PriorSpec> {
        let (name, span) = (&*prior.name.text, &prior.span);
        let Some(value) = values.iter().position(|value| value.name == name) else {
            let help = match nearest(name, values.iter().map(|value| value.name.as_str())) {
                Some(near) => format!("did you mean `{near}`?"),
                None => "put the prior on a `param`; a trait or a `let` cannot have one".to_owned(),
            };
            return Err(bad_declaration(
                format!("`{name}` has a prior, but is not a `param`"),
                help,
                span,
            ));
        };
        let (family, moments) = forms::family(prior)?;
        let [mean, sd] =
            moments.map(|expr| self.number(expr, scope, span, &format!("the prior of `{name}`")));
        let (mean, sd) = (mean?, sd?);
        if !(mean.is_finite()
            && sd.is_finite()
            && sd > 0.0
            && (mean > 0.0 || family == Family::Normal))
        {
            let help = "its SD must be above 0, as must the mean of a gamma or a lognormal; to fix a value, use `const`";
            return Err(bad_declaration(
                format!("the prior of `{name}` cannot have mean {mean} and SD {sd}"),
                help,
                span,
            ));
        }
        Ok(PriorSpec {
            value,
            span: span.clone(),
            family,
            mean,
            sd,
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
            .formula(&switch.rule, Arguments::Size, scope, &self.stages[from])?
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

    fn number(&self, expr: &Expr, scope: Scope, span: &Span, what: &str) -> Result<f64> {
        let value = self.starts.eval(expr, scope, span, &self.interpreter)?;
        f64::from_value(&value).ok_or_else(|| not_one_number(what, &value, span))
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

fn not_one_number(what: &str, value: &Value, span: &Span) -> Error {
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
