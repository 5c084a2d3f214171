//! A model's declarations, merged with those that it extends, and what each name means among them.

use super::declared::Declared;
use std::collections::HashSet;
use std::sync::Arc;

use indexmap::IndexMap;

use crate::diagnostic::Span;
use crate::model::Rule;
use crate::script::globals::Globals;
use crate::script::scope::Scope;
use crate::syntax::{Definition, Distributed, Name, Switch, ValueDeclaration};

#[derive(Clone)]
pub struct Blueprint {
    pub name: Name,
    pub body: Section,
    pub stages: IndexMap<Arc<str>, (Span, Section)>,
    pub gears: IndexMap<Arc<str>, (Span, Section)>,
    pub priors: IndexMap<Arc<str>, (Arc<Distributed>, Scope)>,
    /// By the stages that they lead from and to.
    pub switches: IndexMap<[Arc<str>; 2], (Arc<Switch>, Scope)>,
    pub observations: IndexMap<Arc<str>, Observed>,
    /// The names under which rules were declared, here or in a model extended.
    pub spellings: HashSet<Arc<str>>,
}

/// An `observe`.
#[derive(Clone)]
pub struct Observed {
    pub definition: Arc<Definition>,
    pub scope: Scope,
    /// The stage that it stands in, if any.
    pub stage: Option<usize>,
}

/// The stage and the gear from which a model's names are seen, where there is one.
#[derive(Clone, Copy, Default)]
pub struct Part {
    pub stage: Option<usize>,
    pub gear: Option<usize>,
}

impl From<Option<usize>> for Part {
    fn from(stage: Option<usize>) -> Self {
        Self { stage, gear: None }
    }
}

/// The model's own level, one stage or one gear.
#[derive(Clone, Default)]
pub struct Section {
    pub names: IndexMap<Arc<str>, Member>,
    pub rules: Vec<(Rule, Member)>,
}

#[derive(Clone)]
pub struct Member {
    pub kind: Kind,
    /// The script's names as they stood where it was declared.
    pub scope: Scope,
    /// Whether it takes the place of one in the model extended.
    pub replaces: bool,
}

#[derive(Clone)]
pub enum Kind {
    Value {
        declaration: Arc<ValueDeclaration>,
        /// Its place among the model's `param`s, `const`s and `random`s.
        index: usize,
        /// What it was in the model extended, whose values may have been changed since.
        inherited: Option<Arc<Declared>>,
    },
    Trait {
        declaration: Arc<Distributed>,
        index: usize,
    },
    Let(Arc<Definition>),
    Rule(Arc<Definition>),
}

pub enum Meaning<'a> {
    Member(&'a Member),
    /// A rule that the model leaves at this default.
    Default(Rule, f64),
    /// Only the stage or the gear of this name defines it.
    OnlyIn(&'a str),
    /// It is the script's or the library's, if it is anything.
    Outside,
}

/// Where a name is used.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub part: Part,
    pub scope: Scope,
    pub declaration: &'a Span,
    pub globals: &'a Globals,
}

/// Tells declarations apart, by where they are written.
pub fn identity(span: &Span) -> (usize, usize) {
    (Arc::as_ptr(&span.source).addr(), span.start)
}

impl Member {
    pub fn span(&self) -> &Span {
        match &self.kind {
            Kind::Value { declaration, .. } => &declaration.span,
            Kind::Trait { declaration, .. } => &declaration.span,
            Kind::Let(definition) | Kind::Rule(definition) => &definition.span,
        }
    }

    pub fn name(&self) -> &str {
        match &self.kind {
            Kind::Value { declaration, .. } => &declaration.name.text,
            Kind::Trait { declaration, .. } => &declaration.name.text,
            Kind::Let(definition) | Kind::Rule(definition) => &definition.name.text,
        }
    }
}

impl Section {
    pub fn rule(&self, rule: Rule) -> Option<&Member> {
        self.rules
            .iter()
            .find(|(declared, _)| *declared == rule)
            .map(|(_, member)| member)
    }

    pub fn members(&self) -> impl Iterator<Item = &Member> {
        self.names
            .values()
            .chain(self.rules.iter().map(|(_, member)| member))
    }
}

impl Blueprint {
    /// The sections that hold in a part, the innermost first.
    pub fn sections(&self, Part { stage, gear }: Part) -> impl Iterator<Item = &Section> + Clone {
        let inner = [
            gear.map(|gear| &self.gears[gear].1),
            stage.map(|stage| &self.stages[stage].1),
        ];
        inner.into_iter().flatten().chain([&self.body])
    }

    pub fn rule(&self, part: Part, rule: Rule) -> Option<&Member> {
        self.sections(part).find_map(|section| section.rule(rule))
    }

    /// The user's names come before any rule that the model does not declare under that spelling,
    /// so that a rule added to sfm later cannot capture one.
    pub fn meaning(&self, name: &str, place: Place) -> Meaning<'_> {
        let is_scripts = || place.globals.own(place.scope, name).is_some();
        let is_spelled = self.spellings.contains(name);
        let rule = Rule::named(name).filter(|_| is_spelled || !is_scripts());
        let sections = self.sections(place.part);
        let named = sections
            .clone()
            .filter_map(|section| section.names.get(name));
        let mut members = named.chain(sections.filter_map(|section| section.rule(rule?)));
        if let Some(member) = members.next() {
            // In `const F = F`, the second is the script's, unless that would pass over another member.
            let is_itself = identity(member.span()) == identity(place.declaration);
            let hides_nothing = match member.kind {
                Kind::Value { .. } => true,
                _ => !member.replaces && members.next().is_none(),
            };
            let is_outside = || {
                member.name() != name && !is_spelled
                    || place.globals.lookup(place.scope, name).is_some()
            };
            return if is_itself && hides_nothing && is_outside() {
                Meaning::Outside
            } else {
                Meaning::Member(member)
            };
        }
        let defines = |(_, (_, section)): &(&Arc<str>, &(Span, Section))| {
            section.names.contains_key(name)
                || rule.is_some_and(|rule| section.rule(rule).is_some())
        };
        let gear = self.gears.iter().find(defines);
        // Outside the gears, a default would quietly stand for what differs among them.
        if let Some((rule, default)) = rule
            .and_then(|rule| Some((rule, rule.default()?)))
            .filter(|_| gear.is_none() || place.part.gear.is_some())
        {
            return Meaning::Default(rule, default);
        }
        match self.stages.iter().find(defines).or(gear) {
            Some((owner, _)) if !is_scripts() => Meaning::OnlyIn(owner),
            _ => Meaning::Outside,
        }
    }

    /// The names that the model declares for a part to see.
    pub fn names(&self, part: Part) -> Vec<&str> {
        self.sections(part)
            .flat_map(Section::members)
            .map(Member::name)
            .collect()
    }
}
