//! From a model block to its blueprint: each declaration is checked for its form and put in its place.

use std::collections::HashMap;
use std::sync::Arc;

use super::ModelValue;
use super::blueprint::{Blueprint, Kind, Member, Observed, Part, Section};
use super::declared::Declared;
use super::forms::{self, bad_declaration};
use crate::diagnostic::{Result, Span};
use crate::model::Rule;
use crate::script::limits;
use crate::script::scope::Scope;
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
            gears: Default::default(),
            priors: Default::default(),
            switches: Default::default(),
            observations: Default::default(),
            spellings: Default::default(),
        },
    };
    Gatherer {
        blueprint: &mut blueprint,
        scope,
        part: Part::default(),
        seen: HashMap::new(),
    }
    .all(&block.declarations)?;
    check_gears(&blueprint)?;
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

fn check_gears(blueprint: &Blueprint) -> Result<()> {
    for (name, (span, section)) in &blueprint.gears {
        if blueprint.stages.contains_key(name) {
            return Err(bad_declaration(
                format!("`{name}` is the name of both a gear and a stage"),
                "rename one, since results are named after both",
                span,
            ));
        }
        if section.rule(Rule::Fishing).is_none() {
            return Err(bad_declaration(
                format!("gear `{name}` has no `fishing`"),
                "give it a rate of capture, as in fishing(l) = F * logistic(l, 22, 28)",
                span,
            ));
        }
        let mut outside = blueprint
            .stages
            .values()
            .map(|(_, section)| section)
            .chain([&blueprint.body]);
        if let Some(other) = outside.find_map(|section| section.rule(Rule::Fishing)) {
            let message = format!("`fishing` stands both in gear `{name}` and outside the gears");
            return Err(bad_declaration(
                message,
                "put this one in a `gear` of its own; for a rate that differs by stage, let the gear use a `let` that each stage defines",
                other.span(),
            ));
        }
    }
    Ok(())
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
    part: Part,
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
            Declaration::Rule(definition)
                if self.part.gear.is_some()
                    && !Rule::OF_GEAR.contains(&forms::rule(definition)?) =>
            {
                Err(bad_declaration(
                    format!("`{}` cannot stand inside a gear", definition.name.text),
                    "a gear holds `fishing`, `kept`, `discard_mortality` and `let`s; write its selectivity into its `fishing`",
                    &definition.span,
                ))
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
                if self.part.gear.is_some() {
                    self.at_model_level("`observe`", &definition.span)?;
                }
                let name = &definition.name.text;
                let own = Observed {
                    definition: definition.clone(),
                    scope: self.scope,
                    stage: self.part.stage,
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
            Declaration::Stage(name, declarations) => self.block("stage", name, declarations),
            Declaration::Gear(name, declarations) => self.block("gear", name, declarations),
        }
    }

    fn block(&mut self, keyword: &str, name: &Name, declarations: &[Declaration]) -> Result<()> {
        self.at_model_level(&format!("`{keyword}`"), &name.span)?;
        self.once(format!("{keyword} `{}`", name.text), &name.span)?;
        let mut part = Part::default();
        let (all, own) = match keyword {
            "stage" => (&mut self.blueprint.stages, &mut part.stage),
            _ => (&mut self.blueprint.gears, &mut part.gear),
        };
        let entry = all.entry(name.text.clone());
        *own = Some(entry.index());
        entry.or_insert_with(|| (name.span.clone(), Section::default()));
        if all.len() > limits::STAGES {
            let message = format!("this model has more than {} {keyword}s", limits::STAGES);
            return Err(limits::exceeded(
                message,
                &format!("merge {keyword}s that follow the same rules"),
            )
            .at(&name.span));
        }
        Gatherer {
            blueprint: self.blueprint,
            scope: self.scope,
            part,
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
        match (self.part.gear, self.part.stage) {
            (Some(gear), _) => &mut self.blueprint.gears[gear].1,
            (_, Some(stage)) => &mut self.blueprint.stages[stage].1,
            _ => &mut self.blueprint.body,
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
        let (block, holds) = match self.part {
            Part { gear: Some(_), .. } => ("gear", "its three rules and `let`s"),
            Part { stage: Some(_), .. } => ("stage", "rules, settings, `let`s and `observe`s"),
            _ => return Ok(()),
        };
        let help = format!("move it out to the model's level; a {block} holds only {holds}");
        Err(bad_declaration(
            format!("a {what} cannot stand inside a {block}"),
            help,
            span,
        ))
    }
}
