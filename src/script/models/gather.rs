//! From a model block to its blueprint: each declaration is checked for its form and put in its place.

use std::collections::HashMap;
use std::sync::Arc;

use super::ModelValue;
use super::blueprint::{Blueprint, Kind, Member, Observed, Section};
use super::forms::{self, bad_declaration};
use super::starts::Declared;
use crate::diagnostic::{Result, Span};
use crate::model::Rule;
use crate::script::globals::Scope;
use crate::script::limits;
use crate::syntax::{Declaration, ModelBlock, Name};

pub fn blueprint(
    block: &ModelBlock,
    parent: Option<&ModelValue>,
    scope: Scope,
) -> Result<Blueprint> {
    let name = block.name.clone();
    let mut blueprint = match parent {
        Some(parent) => Blueprint {
            name,
            ..inherit(parent)
        },
        None => Blueprint {
            name,
            body: Section::default(),
            stages: Default::default(),
            priors: Default::default(),
            switches: Default::default(),
            observations: Default::default(),
            spellings: Default::default(),
        },
    };
    Gatherer {
        blueprint: &mut blueprint,
        scope,
        stage: None,
        seen: HashMap::new(),
    }
    .all(&block.declarations)?;
    number_inputs(&mut blueprint.body);
    // A prior goes with the parameter that a `let` or a `vary` has replaced.
    let Blueprint { body, priors, .. } = &mut blueprint;
    let is_value = |name: &Arc<str>| {
        matches!(
            body.names.get(name),
            Some(Member {
                kind: Kind::Value { .. },
                ..
            })
        )
    };
    priors.retain(|name, (_, declared_in)| is_value(name) || *declared_in == scope);
    Ok(blueprint)
}

/// The parent's declarations, starting from the values that it has now.
fn inherit(parent: &ModelValue) -> Blueprint {
    let mut blueprint = Blueprint::clone(&parent.blueprint);
    for member in blueprint.body.names.values_mut() {
        if let Kind::Value {
            index, inherited, ..
        } = &mut member.kind
        {
            *inherited = Some(Arc::new(Declared::of(&parent.model, *index)));
        }
    }
    blueprint
}

fn number_inputs(body: &mut Section) {
    let (mut values, mut traits) = (0, 0);
    for member in body.names.values_mut() {
        let (index, count) = match &mut member.kind {
            Kind::Value { index, .. } => (index, &mut values),
            Kind::Trait { index, .. } => (index, &mut traits),
            _ => continue,
        };
        *index = *count;
        *count += 1;
    }
}

/// Takes in the declarations of one block.
struct Gatherer<'a> {
    blueprint: &'a mut Blueprint,
    scope: Scope,
    stage: Option<usize>,
    /// What this block has declared, as messages call it.
    seen: HashMap<String, Span>,
}

impl Gatherer<'_> {
    fn all(&mut self, declarations: &[Declaration]) -> Result<()> {
        if declarations.len() > limits::DECLARATIONS {
            let message = format!(
                "this model has more than {} declarations",
                limits::DECLARATIONS
            );
            return Err(limits::exceeded(
                message,
                "keep tables of values in lists, above the model",
            ));
        }
        declarations
            .iter()
            .try_for_each(|declaration| self.one(declaration))
    }

    fn one(&mut self, declaration: &Declaration) -> Result<()> {
        match declaration {
            Declaration::Let(definition) => {
                self.name(&definition.name, Kind::Let(definition.clone()))
            }
            Declaration::Rule(definition) => {
                self.blueprint
                    .spellings
                    .insert(definition.name.text.clone());
                self.rule(forms::rule(definition)?, Kind::Rule(definition.clone()))
            }
            Declaration::Value(value) => {
                self.at_model_level(&format!("`{}`", value.keyword()), &value.span)?;
                self.name(
                    &value.name,
                    Kind::Value {
                        declaration: value.clone(),
                        index: 0,
                        inherited: None,
                    },
                )
            }
            Declaration::Vary(varied) => {
                self.at_model_level("`vary`", &varied.span)?;
                forms::family(varied)?;
                self.name(
                    &varied.name,
                    Kind::Trait {
                        declaration: varied.clone(),
                        index: 0,
                    },
                )
            }
            Declaration::Prior(prior) => {
                self.at_model_level("`prior`", &prior.span)?;
                forms::family(prior)?;
                self.once(format!("the prior of `{}`", prior.name.text), &prior.span)?;
                self.blueprint
                    .priors
                    .insert(prior.name.text.clone(), (prior.clone(), self.scope));
                Ok(())
            }
            Declaration::Switch(switch) => {
                self.at_model_level("switch", &switch.span)?;
                forms::switch(switch)?;
                let ends = [&switch.from, &switch.to].map(|stage| stage.text.clone());
                self.once(format!("`{} -> {}`", ends[0], ends[1]), &switch.span)?;
                self.blueprint
                    .switches
                    .insert(ends, (switch.clone(), self.scope));
                Ok(())
            }
            Declaration::Observe(definition) => {
                let name = &definition.name.text;
                let own = Observed {
                    definition: definition.clone(),
                    scope: self.scope,
                    stage: self.stage,
                };
                match self.blueprint.observations.insert(name.clone(), own) {
                    Some(first) if first.scope == self.scope => Err(bad_declaration(
                        format!(
                            "`{name}` is observed twice, here and on line {}",
                            first.definition.span.line()
                        ),
                        "keep one, or give each a column of its own",
                        &definition.span,
                    )),
                    _ => Ok(()),
                }
            }
            Declaration::Stage(name, declarations) => self.stage(name, declarations),
        }
    }

    fn stage(&mut self, name: &Name, declarations: &[Declaration]) -> Result<()> {
        self.at_model_level("`stage`", &name.span)?;
        self.once(format!("stage `{}`", name.text), &name.span)?;
        let entry = self.blueprint.stages.entry(name.text.clone());
        let stage = entry.index();
        entry.or_insert_with(|| (name.span.clone(), Section::default()));
        if stage >= limits::STAGES {
            let message = format!("this model has more than {} stages", limits::STAGES);
            return Err(
                limits::exceeded(message, "merge stages that follow the same rules").at(&name.span),
            );
        }
        Gatherer {
            blueprint: self.blueprint,
            scope: self.scope,
            stage: Some(stage),
            seen: HashMap::new(),
        }
        .all(declarations)
    }

    fn name(&mut self, name: &Name, kind: Kind) -> Result<()> {
        let earlier = self.section().names.get(&name.text);
        let replaces = earlier.is_some();
        let is_value_and_trait = matches!(
            (earlier.map(|member| &member.kind), &kind),
            (Some(Kind::Value { .. }), Kind::Trait { .. })
                | (Some(Kind::Trait { .. }), Kind::Value { .. })
        );
        let member = Member {
            kind,
            scope: self.scope,
            replaces,
        };
        let (text, span) = (&name.text, member.span());
        self.once(format!("`{text}`"), span).map_err(|error| match is_value_and_trait {
            true => bad_declaration(
                error.message().to_owned(),
                format!("give the mean a name of its own, as in `param mean_{text} = ...` and `vary {text} ~ normal(mean_{text}, sd_{text})`"),
                span,
            ),
            false => error,
        })?;
        self.section().names.insert(name.text.clone(), member);
        Ok(())
    }

    fn rule(&mut self, rule: Rule, kind: Kind) -> Result<()> {
        let earlier = self
            .section()
            .rules
            .iter()
            .position(|(declared, _)| *declared == rule);
        let member = Member {
            kind,
            scope: self.scope,
            replaces: earlier.is_some(),
        };
        self.once(format!("the model's `{}`", rule.name()), member.span())?;
        match earlier {
            Some(position) => self.section().rules[position].1 = member,
            None => self.section().rules.push((rule, member)),
        }
        Ok(())
    }

    fn section(&mut self) -> &mut Section {
        match self.stage {
            Some(stage) => &mut self.blueprint.stages[stage].1,
            None => &mut self.blueprint.body,
        }
    }

    fn once(&mut self, what: String, span: &Span) -> Result<()> {
        match self.seen.insert(what.clone(), span.clone()) {
            None => Ok(()),
            Some(first) => Err(bad_declaration(
                format!(
                    "{what} is declared twice, here and on line {}",
                    first.line()
                ),
                "keep one; to try another form, write `model other extends this { ... }`",
                span,
            )),
        }
    }

    fn at_model_level(&self, what: &str, span: &Span) -> Result<()> {
        if self.stage.is_none() {
            return Ok(());
        }
        let help = "move it out to the model's level; a stage holds only rules, settings, `let`s and `observe`s";
        Err(bad_declaration(
            format!("a {what} cannot stand inside a stage"),
            help,
            span,
        ))
    }
}
