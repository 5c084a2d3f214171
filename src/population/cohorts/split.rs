//! Whether one path can serve all cohorts, and which terms of the rules it must then leave to the date.

use crate::graph::Input;
use crate::model::{Function, Guard, Law, Model, Rule, Term};
use crate::population::path::Leg;

use super::routes::Route;

/// A route's rules, as the graph separates them.
pub struct Split<'m> {
    pub clock: Option<&'m Term>,
    /// The terms of death that the path cannot add up by itself. They are the same in every stage.
    pub dated: Vec<&'m Term>,
    /// By a growth clock, those that depend on age alone.
    pub aged: Vec<&'m Law>,
    /// The rest, for each stage of each leg.
    pub undated: Vec<Vec<&'m Law>>,
}

impl<'m> Split<'m> {
    /// `None` if each cohort needs a path of its own.
    pub fn of<const N: usize>(route: &Route<'_, 'm, N>, legs: &[Leg<'m, N>]) -> Option<Self> {
        let (model, stages) = (route.tally.model, || {
            legs.iter().flat_map(|leg| &leg.stages)
        });
        let weights = route.weights.iter().map(|law| undated_guards(model, law));
        let weights = weights.collect::<Option<Vec<_>>>()?.concat();
        let guards = model.guards(weights.iter().map(|law| &***law));
        let is_aged = |rule: &Function| {
            !(rule.uses(Input::Size) || rule.uses(Input::Time) || rule.uses_traits())
        };
        let moves_with_age =
            |guard: &Guard| guard.function.uses(Input::Age) && !is_aged(&guard.function);
        let mut exits = stages().flat_map(|own| &own.stage.exits);
        let clock = match legs.iter().any(|leg| leg.growth.uses(Input::Time)) {
            // By a growth clock, age and the time spent in a stage are not known along the path.
            true if exits.next().is_some() || legs.len() > 1 => return None,
            true if legs[0].growth.uses(Input::Age) || guards.list.iter().any(moves_with_age) => {
                return None;
            }
            true => match legs[0].stages[0].stage.law(Rule::Growth)?.terms()? {
                [only] => Some(only),
                _ => return None,
            },
            false if exits.any(|exit| exit.law.uses(Input::Time)) => return None,
            false => None,
        };
        let mut split = Self {
            clock,
            dated: Vec::new(),
            aged: Vec::new(),
            undated: Vec::new(),
        };
        for (place, stage) in stages().enumerate() {
            let (mut dated, mut undated) = (Vec::new(), Vec::new());
            for &law in &stage.deaths {
                if clock.is_none() && !law.uses(Input::Time) {
                    undated.push(law);
                    continue;
                }
                for term in law.terms()? {
                    let is_steady = term.dated.constant == Some(1.0);
                    match clock {
                        None if is_steady => undated.push(&term.undated),
                        Some(_) if term.undated.uses(Input::Age) => split
                            .aged
                            .push((is_steady && is_aged(&term.undated)).then_some(&term.undated)?),
                        _ => dated.push(term),
                    }
                }
            }
            let nodes = |terms: &[&Term]| {
                terms
                    .iter()
                    .map(|term| (term.dated.node, term.undated.node))
                    .collect::<Vec<_>>()
            };
            if place > 0 && nodes(&dated) != nodes(&split.dated) {
                return None;
            }
            split.dated = dated;
            split.undated.push(undated);
        }
        Some(split)
    }
}

/// Rules that have all the guards of `law` that a path without dates must watch, if there are such.
pub fn undated_guards<'m>(model: &Model, law: &'m Law) -> Option<Vec<&'m Law>> {
    let mixes =
        |guard: &Guard| guard.function.uses(Input::Time) && !guard.function.is_of_date_alone();
    match model.guards([&**law]).list.iter().any(mixes) {
        true => Some(law.terms()?.iter().map(|term| &term.undated).collect()),
        false => Some(vec![law]),
    }
}
