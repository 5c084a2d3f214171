//! Tracing each `observe`: its distribution is worked out on symbols for the columns.

use std::sync::{Arc, Mutex};

use super::blueprint::{Kind, Member, Observed};
use super::forms::bad_declaration;
use super::members::Members;
use super::trace::Tracer;
use crate::diagnostic::{Error, Result, codes};
use crate::graph::{Input, Node};
use crate::model::{ArgumentSpec, Density, KeyUse, Named, ObservationSpec, ValueSpec};
use crate::script::Value;
use crate::script::eval::Env;
use crate::sync::locked;
use crate::syntax::Parameter;

impl Tracer<'_> {
    pub fn observations(
        &self,
        values: (&[Named], &[ValueSpec]),
        key_uses: &Mutex<Vec<(Input, KeyUse)>>,
    ) -> Result<Vec<ObservationSpec>> {
        let (mut all, mut uses) = (Vec::new(), Vec::new());
        for own in self.blueprint.observations.values() {
            all.push(self.observation(own, values)?);
            // Columns are numbered afresh for each.
            uses.push(Vec::from_iter(
                locked(key_uses).extract_if(.., |(input, _)| matches!(input, Input::Column(_))),
            ));
        }
        let of_consts = locked(key_uses);
        for (observation, uses) in all.iter_mut().zip(uses) {
            for (argument, column) in observation.arguments.iter_mut().zip(1..) {
                let input = argument.sets.map_or(Input::Column(column), Input::Value);
                let own = uses
                    .iter()
                    .chain(&*of_consts)
                    .filter(|(own, _)| *own == input);
                argument.key_uses = own.map(|(_, usage)| usage.clone()).collect();
                argument.is_text |= argument
                    .key_uses
                    .iter()
                    .any(|usage| !matches!(usage, KeyUse::Picks(keys, _) if !keys.are_texts()));
            }
        }
        Ok(all)
    }

    fn observation(
        &self,
        own: &Observed,
        values: (&[Named], &[ValueSpec]),
    ) -> Result<ObservationSpec> {
        let (name, span) = (&own.definition.name.text, &own.definition.span);
        let parameters = own.definition.parameters.iter().flatten();
        let arguments = parameters
            .map(|parameter| self.argument(parameter, name, values))
            .collect::<Result<Vec<_>>>()?;
        let places = match own.stage {
            Some(stage) => &self.stages[stage..=stage],
            None if self.stages.is_empty() => std::slice::from_ref(&self.body),
            None => &self.stages,
        };
        let density = self.density(own, &arguments, &places[0])?;
        for members in &places[1..] {
            if self.density(own, &arguments, members)? != density {
                let message = format!(
                    "the stages of `{}` differ in what `observe {name}` uses",
                    self.blueprint.name.text
                );
                return Err(Error::new(
                    &codes::WHICH_STAGE,
                    message,
                    "put the `observe` inside the stage that is meant",
                )
                .at(span));
            }
        }
        let others = density
            .parts()
            .into_iter()
            .filter(|part| !matches!(part, Density::Formula(_)));
        for &node in others.flat_map(Density::own_arguments) {
            if self
                .interpreter
                .build(|graph| graph.depends_on(node, Input::Column(0)))?
            {
                let help = format!(
                    "only `log_density` may use the column that is observed; if another `{name}` is meant, rename that or the column"
                );
                return Err(bad_declaration(
                    format!("the distribution of `{name}` depends on `{name}` itself"),
                    help,
                    span,
                ));
            }
        }
        Ok(ObservationSpec {
            name: name.clone(),
            span: span.clone(),
            arguments,
            density,
            stage: own.stage,
        })
    }

    fn argument(
        &self,
        parameter: &Parameter,
        observed: &str,
        (named, values): (&[Named], &[ValueSpec]),
    ) -> Result<ArgumentSpec> {
        let (name, span) = (&parameter.name.text, &parameter.name.span);
        let refuse = |fault: &str, help: &str| {
            Err(bad_declaration(
                format!("`{name}` is a column here, but {fault}"),
                help,
                span,
            ))
        };
        let sets = match self.blueprint.body.names.get(name) {
            _ if parameter.default.is_some() => {
                return refuse("has a default", "remove it, or give the table that column");
            }
            _ if **name == *observed => {
                return refuse(
                    "is also what is observed",
                    "list only the columns that it depends on",
                );
            }
            Some(Member {
                kind: Kind::Value {
                    declaration, index, ..
                },
                ..
            }) if declaration.keyword() == "const" && declaration.keys.is_none() => {
                Some(named[*index].first)
            }
            Some(Member {
                kind: Kind::Value { .. } | Kind::Trait { .. },
                ..
            }) => {
                return refuse(
                    "also a value of the model that a row cannot set",
                    "rename one of them; only a `const` without keys takes its value from a column",
                );
            }
            _ => None,
        };
        Ok(ArgumentSpec {
            name: name.clone(),
            sets,
            key_uses: Vec::new(),
            is_text: sets.is_some_and(|index| values[index].text.is_some()),
        })
    }

    fn density(
        &self,
        own: &Observed,
        arguments: &[ArgumentSpec],
        members: &Arc<Members>,
    ) -> Result<Density<Node>> {
        let (definition, interpreter) = (&own.definition, &self.interpreter);
        let mut columns = vec![(
            &*definition.name.text,
            interpreter.symbol(Input::Column(0))?,
        )];
        for (argument, column) in arguments
            .iter()
            .zip(1..)
            .filter(|(argument, _)| argument.sets.is_none())
        {
            columns.push((&argument.name, interpreter.symbol(Input::Column(column))?));
        }
        let env = Env::new(own.scope, Some((members, &definition.span)));
        let value = env.with(&columns, |env| interpreter.eval(&definition.body, env))?;
        let Some(density) = value.downcast::<Density<Value>>() else {
            let message = format!(
                "`observe {}` needs a distribution after its `~`, but is given {}",
                definition.name.text,
                value.kind()
            );
            return Err(bad_declaration(
                message,
                "say how it scatters, as in normal(mean, sd); `sfm doc observe` lists the distributions",
                &definition.body.span,
            ));
        };
        let nodes = density
            .arguments()
            .map(|argument| interpreter.node(argument))
            .collect::<Result<Vec<_>>>()?;
        let mut position = 0;
        Ok(density.map(&mut |_| {
            position += 1;
            nodes[position - 1]
        }))
    }
}
