//! A stage of life: the laws that hold in it, and the ways out of it.

use crate::diagnostic::wording::listed;
use crate::diagnostic::{Error, Result, Span, codes};
use crate::graph::{Binary, Node};

use super::Fate;
use super::{Arguments, Formula, Gear, Law, Rule, StageSpec, SwitchKind};

#[derive(Clone)]
pub struct Stage {
    pub(super) spec: StageSpec,
    /// "model `m`", or "stage `male` of model `m`".
    pub(super) title: String,
    /// By rule, with the defaults filled in.
    pub(super) laws: Vec<Option<Law>>,
    pub exits: Vec<Exit>,
    /// A model without `gear`s has one, with no name. What they kill in all is the law of `fishing`.
    pub gears: Vec<Gear>,
    /// Whether its `selectivity` is a rate at which gears take animals.
    pub is_taken: bool,
}

/// A switch to another stage.
#[derive(Clone)]
pub struct Exit {
    pub to: usize,
    pub kind: SwitchKind,
    pub law: Law,
    /// The law's formula as it was written.
    pub written: Node,
}

impl Stage {
    /// Mortality and fishing, without either that is 0.
    pub fn deaths(&self) -> Result<Vec<&Law>> {
        let mut deaths = vec![self.need(Rule::Mortality)?, self.need(Rule::Fishing)?];
        deaths.retain(|law| !law.is_zero());
        Ok(deaths)
    }

    pub fn name(&self) -> Option<&str> {
        self.spec.name.as_deref()
    }

    pub fn span(&self) -> &Span {
        &self.spec.span
    }

    pub(super) fn formula(&self, rule: Rule) -> Option<&Formula> {
        let declared = self
            .spec
            .rules
            .iter()
            .find(|(declared, _)| *declared == rule);
        declared.map(|(_, formula)| formula)
    }

    /// Puts `law` in the place of `rule`, as if it had been declared.
    pub(super) fn declare(&mut self, rule: Rule, law: Law) {
        self.spec.rules.retain(|(own, _)| *own != rule);
        self.spec.rules.push((
            rule,
            Formula {
                node: law.node,
                span: law.span.clone(),
            },
        ));
        self.laws[rule as usize] = Some(law);
    }

    pub fn declares(&self, rule: Rule) -> bool {
        self.formula(rule).is_some()
    }

    /// The rule or its default, if it has either.
    #[inline]
    pub fn law(&self, rule: Rule) -> Option<&Law> {
        self.laws[rule as usize].as_ref()
    }

    /// The rule or its default, or else an error that asks for it.
    #[inline]
    pub fn need(&self, rule: Rule) -> Result<&Law> {
        self.law(rule).ok_or_else(|| self.missing(rule))
    }

    #[cold]
    fn missing(&self, rule: Rule) -> Error {
        let name = rule.name();
        let line = match (rule, rule.arguments()) {
            (Rule::Growth, _) => "growth(l) = K * (L - l)".to_owned(),
            (Rule::Mortality, _) => "mortality(l) = 0.2".to_owned(),
            (Rule::Weight, _) => "weight(l) = 1e-5 * l^3".to_owned(),
            (_, Arguments::None) => format!("{name} = ..."),
            _ => format!("{name}(l) = ..."),
        };
        let message = format!("this needs `{name}`, which {} does not have", self.title);
        Error::new(
            &codes::MISSING_RULE,
            message,
            format!("add a line such as `{line}` to it"),
        )
    }
}

impl Stage {
    /// The rate of `fate` by all the gears whose positions are `chosen`.
    pub(super) fn rate_of(&self, fate: Fate, chosen: impl Fn(usize) -> bool) -> Law {
        let gears = Vec::from_iter(
            (0..self.gears.len())
                .filter(|&gear| chosen(gear))
                .map(|gear| &self.gears[gear]),
        );
        let first = &gears.first().unwrap_or(&&self.gears[0]).laws[0];
        let node = {
            let mut graph = first.graph.lock();
            let rates = Vec::from_iter(gears.iter().map(|gear| gear.rate(fate, &mut graph)));
            rates
                .into_iter()
                .reduce(|sum, rate| graph.binary(Binary::Add, sum, rate))
                .unwrap_or_else(|| graph.constant(0.0))
        };
        let mut law = first.with_formula(node);
        if node != first.node {
            let by = listed(
                gears
                    .iter()
                    .filter_map(|gear| Some(format!("`{}`", gear.name.as_ref()?))),
            );
            law.title = format!(
                "the rate at which animals are {}{}{by}",
                fate.word(),
                if by.is_empty() { "" } else { " by " }
            );
        }
        law
    }
}
