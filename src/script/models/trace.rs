//! From a blueprint to a [`Spec`]: starts and priors become numbers, and each rule is called on
//! symbols, which leaves its formula in the graph.

use std::sync::{Arc, Mutex};

use super::blueprint::{Blueprint, Kind, Member, Part};
use super::declared::Declared;
use super::forms::not_one_number;
use super::forms::{self, bad_declaration};
use super::members::{Inputs, Members};
use super::starts::{Starts, too_many_values};
use crate::diagnostic::wording::listed;
use crate::diagnostic::{Error, Note, Result, Span, codes};
use crate::graph::{Graph, Input, Node};
use crate::model::{
    Arguments, Formula, GearSpec, Named, Process, RandomSpec, Rule, Spec, StageSpec, SwitchSpec,
    TraitSpec, ValueKind, ValueSpec,
};
use crate::script::scope::Scope;
use crate::script::{Interpreter, Value, limits};
use crate::sync::locked;
use crate::syntax::{Definition, Distributed, Expr, Name, Switch, ValueForm};

pub fn spec(blueprint: &Arc<Blueprint>, interpreter: &Interpreter) -> Result<Spec> {
    let (graph, key_uses) = (Mutex::new(Graph::new()), Mutex::default());
    let interpreter = interpreter.tracing_into(&graph).noting_keys(&key_uses);
    let starts = Starts {
        members: &Members::new(blueprint, Part::default(), Inputs::Starts),
        interpreter: &interpreter,
    };
    let (mut values, mut named, mut given) = (Vec::new(), Vec::new(), Vec::new());
    for member in blueprint.body.names.values() {
        let Kind::Value {
            declaration,
            inherited,
            ..
        } = &member.kind
        else {
            continue;
        };
        let declared = match inherited {
            Some(inherited) => Declared::clone(inherited),
            None => starts.declared(declaration, member)?,
        };
        named.push(Named {
            name: declaration.name.text.clone(),
            first: values.len(),
            keys: declared.keys,
            random: None,
        });
        given.push(declared.is_given);
        values.extend(declared.values);
        if values.len() > limits::VALUES {
            return Err(too_many_values().at(member.span()));
        }
    }
    let layout = Arc::new((
        named.clone(),
        values.iter().map(|value| value.text.is_some()).collect(),
    ));
    let members = |part: Part| Members::new(blueprint, part, Inputs::Symbols(Arc::clone(&layout)));
    let tracer = Tracer {
        blueprint,
        interpreter,
        body: members(Part::default()),
        stages: (0..blueprint.stages.len())
            .map(|stage| members(Some(stage).into()))
            .collect(),
    };
    let mut traits = Vec::new();
    for member in blueprint.body.names.values() {
        match &member.kind {
            Kind::Value {
                declaration,
                index,
                inherited,
            } => match &declaration.form {
                ValueForm::Random(drawn) => {
                    named[*index].random = Some(tracer.random(
                        drawn,
                        member.scope,
                        (&named[*index], &values),
                        given[*index],
                    )?)
                }
                ValueForm::Const(value) if inherited.is_none() => tracer.check_const(value, member),
                _ => {}
            },
            Kind::Trait { declaration, .. } => {
                traits.push(tracer.variation(declaration, member.scope)?)
            }
            _ => {}
        }
    }
    let priors = blueprint
        .priors
        .values()
        .map(|(prior, scope)| starts.priors(prior, *scope, &named));
    let switches = blueprint
        .switches
        .values()
        .map(|(switch, scope)| tracer.switch(switch, *scope));
    Ok(Spec {
        name: blueprint.name.text.to_string(),
        span: blueprint.name.span.clone(),
        priors: priors.collect::<Result<Vec<_>>>()?.concat(),
        stages: tracer.stages(&members)?,
        switches: switches.collect::<Result<_>>()?,
        observations: tracer.observations((&named, &values), &key_uses)?,
        values,
        named,
        traits,
        key_uses: std::mem::take(&mut locked(&key_uses)),
        graph: std::mem::take(&mut locked(&graph)),
    })
}

pub(super) struct Tracer<'a> {
    pub blueprint: &'a Blueprint,
    pub interpreter: Interpreter<'a>,
    pub body: Arc<Members>,
    pub stages: Vec<Arc<Members>>,
}

impl Tracer<'_> {
    /// Warns of a `const` that is made from values which may change.
    fn check_const(&self, value: &Expr, member: &Member) {
        let traced = self
            .body
            .eval(value, member.scope, member.span(), &self.interpreter);
        if traced.map_or_else(
            |error| error.is(&codes::NOT_A_FORMULA),
            |value| value.is_symbolic(),
        ) {
            let name = member.name();
            self.interpreter.note(Note::warning(format!(
                "`const {name}` is worked out once, and will not follow the values that it is made from; if it should, write `let {name} = ...`"
            )));
        }
    }

    /// The mean or the SD of a distribution.
    fn moment(
        &self,
        expr: &Expr,
        what: &str,
        declaration: &Distributed,
        scope: Scope,
    ) -> Result<Node> {
        let (what, span) = (
            format!("the {what} of `{}`", declaration.name.text),
            &declaration.span,
        );
        let node = self.node(
            self.body.eval(expr, scope, span, &self.interpreter)?,
            &what,
            span,
        )?;
        self.refuse_traits(node, &what, span)
    }

    fn random(
        &self,
        drawn: &Distributed,
        scope: Scope,
        (own, values): (&Named, &[ValueSpec]),
        is_given: bool,
    ) -> Result<RandomSpec> {
        let (process, [mean, sd]) = forms::process(drawn)?;
        let name = &drawn.name.text;
        if process == Process::Walk && own.keys.as_ref().is_some_and(|keys| keys.are_texts()) {
            let message = format!("`{name}` is a `walk`, but its keys are text and have no order");
            return Err(bad_declaration(
                message,
                "give it numbers as keys, or make it `normal`",
                &drawn.span,
            ));
        }
        let [mean, sd] = [
            self.moment(mean, "mean", drawn, scope)?,
            self.moment(sd, "SD", drawn, scope)?,
        ];
        let read = self
            .interpreter
            .build(|graph| [mean, sd].map(|node| graph.values(node)).concat())?;
        if read
            .into_iter()
            .any(|index| values[index].kind == ValueKind::Random)
        {
            let message = format!("the distribution of `{name}` depends on another `random`");
            return Err(bad_declaration(
                message,
                "give each a distribution of its own, and add or multiply them in the rule",
                &drawn.span,
            ));
        }
        Ok(RandomSpec {
            process,
            mean,
            sd,
            is_given,
        })
    }

    fn variation(&self, declaration: &Distributed, scope: Scope) -> Result<TraitSpec> {
        let (family, [mean, sd]) = forms::family(declaration)?;
        let Distributed { name, span, .. } = declaration;
        Ok(TraitSpec {
            name: name.text.to_string(),
            span: span.clone(),
            family,
            mean: self.moment(mean, "mean", declaration, scope)?,
            sd: self.moment(sd, "SD", declaration, scope)?,
        })
    }

    /// `members` gives the names as a gear sees them.
    fn stages(&self, members: &dyn Fn(Part) -> Arc<Members>) -> Result<Vec<StageSpec>> {
        let spec = |stage: Option<usize>, name, span: &Span, own| {
            let gear = |(gear, name): (usize, &Arc<str>)| {
                let part = Part {
                    stage,
                    gear: Some(gear),
                };
                Ok(GearSpec {
                    name: Arc::clone(name),
                    rules: self.rules(&Rule::OF_GEAR, part, &members(part))?,
                })
            };
            // With gears, the model's own `kept` is only their default, and may use their names.
            let rules =
                Vec::from_iter(Rule::ALL.iter().copied().filter(|rule| {
                    self.blueprint.gears.is_empty() || !Rule::OF_GEAR.contains(rule)
                }));
            let gears = self
                .blueprint
                .gears
                .keys()
                .enumerate()
                .map(gear)
                .collect::<Result<_>>()?;
            Ok(StageSpec {
                name,
                span: span.clone(),
                rules: self.rules(&rules, stage.into(), own)?,
                gears,
            })
        };
        if self.stages.is_empty() {
            return Ok(vec![spec(
                None,
                None,
                &self.blueprint.name.span,
                &self.body,
            )?]);
        }
        let stages = self.blueprint.stages.iter().enumerate();
        stages
            .map(|(index, (name, (span, _)))| {
                spec(
                    Some(index),
                    Some(name.to_string()),
                    span,
                    &self.stages[index],
                )
            })
            .collect()
    }

    /// Those of `rules` that are declared for `part`.
    fn rules(
        &self,
        rules: &[Rule],
        part: Part,
        members: &Arc<Members>,
    ) -> Result<Vec<(Rule, Formula)>> {
        let declared = rules
            .iter()
            .filter_map(|&rule| match self.blueprint.rule(part, rule)? {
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
            Value::Symbol(symbol)
                if self
                    .interpreter
                    .build(|graph| graph.first_grown(&[symbol.node]))?
                    .is_some() =>
            {
                Err(bad_declaration(
                    format!("{what} cannot use `grown`"),
                    "only an `observe` can; a rule may take `age` instead",
                    span,
                ))
            }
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
