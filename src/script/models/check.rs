//! Checking a model's names before anything is computed: each is defined, each call fits, and no
//! definitions form a circle.

use std::collections::HashSet;

use super::blueprint::{
    Blueprint, Kind, Meaning, Member, Observed, Part, Place, Section, identity,
};
use crate::diagnostic::wording::listed;
use crate::diagnostic::{Error, Note, Result, Span, codes};
use crate::model::{Arguments, Rule};
use crate::script::eval::not_a_function;
use crate::script::function::with_signature_of;
use crate::script::scope::Scope;
use crate::script::{Interpreter, names};
use crate::syntax::{Expr, Mention};

pub fn check(blueprint: &Blueprint, interpreter: &Interpreter) -> Result<()> {
    let each = |count: usize| std::iter::once(None).chain((0..count).map(Some));
    for part in each(blueprint.stages.len())
        .flat_map(|stage| each(blueprint.gears.len()).map(move |gear| Part { stage, gear }))
    {
        let (checker, mut done) = (
            Checker {
                blueprint,
                part,
                interpreter,
            },
            HashSet::new(),
        );
        // Outside a gear all else has been checked, and only the gear's own members need more.
        for member in blueprint
            .sections(part)
            .take(if part.gear.is_some() { 1 } else { 2 })
            .flat_map(Section::members)
        {
            checker.follow(member, &mut done)?;
        }
        if part.gear.is_none() {
            checker.other_declarations()?;
        }
    }
    warn_of_look_alikes(blueprint, interpreter);
    Ok(())
}

struct Checker<'a> {
    blueprint: &'a Blueprint,
    part: Part,
    interpreter: &'a Interpreter<'a>,
}

impl<'a> Checker<'a> {
    /// Checks a member and all that it needs, depth first.
    fn follow(&self, first: &'a Member, done: &mut HashSet<(usize, usize)>) -> Result<()> {
        let mut path = vec![(first, self.needs(first)?)];
        while let Some((member, needs)) = path.last_mut() {
            let Some(next) = needs.pop() else {
                done.insert(identity(member.span()));
                path.pop();
                continue;
            };
            if done.contains(&identity(next.span())) {
                continue;
            }
            if let Some(start) = path
                .iter()
                .position(|(member, _)| std::ptr::eq(*member, next))
            {
                return Err(circle(
                    &path[start..]
                        .iter()
                        .map(|(member, _)| *member)
                        .collect::<Vec<_>>(),
                ));
            }
            path.push((next, self.needs(next)?));
        }
        Ok(())
    }

    /// The members that a member names.
    fn needs(&self, member: &Member) -> Result<Vec<&'a Member>> {
        let mut needs = Vec::new();
        let mut visit = |mention: Mention| {
            needs.extend(self.mention(&mention, member.scope, member.span())?);
            Ok(())
        };
        match &member.kind {
            Kind::Value {
                declaration,
                inherited: Some(_),
                ..
            } if declaration.keyword() != "random" => {}
            Kind::Value { declaration, .. } => {
                declaration
                    .sources()
                    .try_for_each(|expr| expr.visit_mentions(&mut visit))?;
                self.leaves(
                    declaration.lower.iter().chain(&declaration.upper),
                    member.scope,
                    member.span(),
                )?;
            }
            Kind::Trait { declaration, .. } => {
                declaration
                    .arguments
                    .iter()
                    .try_for_each(|argument| argument.value.visit_mentions(&mut visit))?;
            }
            Kind::Let(definition) | Kind::Rule(definition) => {
                definition.visit_mentions(&mut visit)?
            }
        }
        Ok(needs)
    }

    fn other_declarations(&self) -> Result<()> {
        for Observed {
            definition,
            scope,
            stage,
        } in self.blueprint.observations.values()
        {
            if *stage == self.part.stage {
                definition.visit_mentions_beyond_columns(&mut |mention| {
                    self.mention(&mention, *scope, &definition.span).map(drop)
                })?;
            }
        }
        for (prior, scope) in self.blueprint.priors.values() {
            self.leaves(
                prior.arguments.iter().map(|argument| &argument.value),
                *scope,
                &prior.span,
            )?;
        }
        for (switch, scope) in self.blueprint.switches.values() {
            if self.blueprint.stages.get_index_of(&switch.from.text) == self.part.stage {
                switch.rule.visit_mentions(&mut |mention| {
                    self.mention(&mention, *scope, &switch.span).map(drop)
                })?;
            }
        }
        Ok(())
    }

    /// Checks expressions that nothing can depend on.
    fn leaves<'e>(
        &self,
        mut exprs: impl Iterator<Item = &'e Expr>,
        scope: Scope,
        within: &Span,
    ) -> Result<()> {
        exprs.try_for_each(|expr| {
            expr.visit_mentions(&mut |mention| self.mention(&mention, scope, within).map(drop))
        })
    }

    fn mention(
        &self,
        mention: &Mention,
        scope: Scope,
        declaration: &Span,
    ) -> Result<Option<&'a Member>> {
        self.interpreter.spend(4)?;
        let globals = &self.interpreter.world.globals;
        let place = Place {
            part: self.part,
            scope,
            declaration,
            globals,
        };
        match self.blueprint.meaning(mention.name, place) {
            Meaning::Member(member) => check_call(mention, member).map(|()| Some(member)),
            // A stage that lacks a name is at fault only if its rules come to need it.
            Meaning::Default(..) | Meaning::OnlyIn(_) => Ok(None),
            Meaning::Outside => {
                let is_known = globals.lookup(scope, mention.name).is_some();
                let nearby = if is_known {
                    Vec::new()
                } else {
                    self.blueprint.names(self.part)
                };
                names::check(mention, &nearby, globals, scope).map(|()| None)
            }
        }
    }
}

fn check_call(mention: &Mention, member: &Member) -> Result<()> {
    let Some((arguments, call)) = mention.call else {
        return Ok(());
    };
    let checked = match &member.kind {
        Kind::Let(definition) | Kind::Rule(definition) if definition.parameters.is_some() => {
            with_signature_of(definition, |signature| {
                names::check_arguments(signature, arguments)
            })
        }
        Kind::Let(_) => Ok(()),
        Kind::Value { declaration, .. } if declaration.keys.is_some() => {
            Err(not_a_function(mention.name, "a list with keys", arguments))
        }
        _ => Err(not_a_function(mention.name, "a number", arguments)),
    };
    checked.map_err(|error| error.at(call))
}

fn circle(members: &[&Member]) -> Error {
    let names = listed(
        members
            .iter()
            .take(20)
            .map(|member| format!("`{}`", member.name())),
    );
    let (message, help) = match members {
        [_] => (
            format!("{names} is defined by itself"),
            "a name has one meaning in a model; give the part that it builds on another name, with `let`",
        ),
        _ => (
            format!("{names} depend on each other in a circle"),
            "define one of them without the others",
        ),
    };
    Error::new(&codes::CIRCULAR, message, help).at(members[0].span())
}

/// Warns of declarations that are valid, but would quietly do other than they seem to.
fn warn_of_look_alikes(blueprint: &Blueprint, interpreter: &Interpreter) {
    let sections = || {
        blueprint
            .stages
            .values()
            .chain(blueprint.gears.values())
            .map(|(_, section)| section)
            .chain([&blueprint.body])
    };
    let is_new = |member: &&Member| {
        identity(member.span()).0 == identity(&blueprint.name.span).0
            && member.span().start > blueprint.name.span.start
    };
    for member in sections().flat_map(Section::members).filter(is_new) {
        let name = member.name();
        let Some(rule) = Rule::named(name) else {
            continue;
        };
        let parameters = match &member.kind {
            Kind::Let(definition) | Kind::Rule(definition) => definition.parameters.as_deref(),
            _ => None,
        };
        let is_setting = rule.arguments() == Arguments::None;
        let warning = match (&member.kind, parameters) {
            (Kind::Rule(_), Some([first, ..]))
                if rule != Rule::Recruitment && matches!(&*first.name.text, "t" | "age") =>
            {
                let first = &first.name.text;
                format!(
                    "the first argument of `{name}` is the size, even when called `{first}`; write {name}(l, {first}) if you mean more"
                )
            }
            (Kind::Rule(_), _) => continue,
            _ if rule.may_be_a_users_name() => continue,
            _ if name != rule.name() || is_setting == parameters.is_some() => continue,
            _ if sections().any(|section| section.rule(rule).is_some()) => continue,
            _ if is_setting => format!(
                "this `{name}` is a name of your own, and does not change the setting; add `{name} = {name}` if it should"
            ),
            _ => format!(
                "this `{name}` is a function of your own, and not the model's rule; remove `let` if it should be"
            ),
        };
        interpreter.note(Note::warning(warning));
    }
}
