//! What the graph proves of a route's rules: whether one path of growth can serve all cohorts, and
//! whether their deaths can be read off it too.

use crate::graph::Input;
use crate::model::{Animal, Function, Law, Rule, Term};
use crate::population::narrow::guards_of;
use crate::population::path::Leg;

/// Growth that is the same for all cohorts, by age or by a clock.
#[derive(Clone, Copy)]
pub struct SharedGrowth<'m> {
    /// Growth as c′(t)·g(l), if it depends on the date.
    pub clock: Option<&'m Term>,
}

/// The rates of death as sums Σ f(t)·s(l, age).
#[derive(Default)]
pub struct Deaths<'m> {
    /// The terms that the path cannot add up by itself. They are the same in every stage.
    pub dated: Vec<&'m Term>,
    /// By a growth clock, those that depend on age alone.
    pub aged: Vec<&'m Law>,
    /// The rest, for each stage of each leg.
    pub undated: Vec<Vec<&'m Law>>,
}

impl<'m> SharedGrowth<'m> {
    /// `None` if each cohort needs a path of its own, to grow or to meet the jumps of `weights`.
    pub fn of<const N: usize>(
        animal: &Animal<N>,
        legs: &[Leg<'m, N>],
        weights: &[&'m Law],
    ) -> Option<Self> {
        let clock = match legs.iter().any(|leg| leg.growth.uses(Input::Time)) {
            // A growth clock tells neither age nor the time of a switch.
            true if legs.len() > 1 || legs[0].growth.uses(Input::Age) => return None,
            true => match legs[0].stages[0].stage.law(Rule::Growth)?.terms()? {
                [only] => Some(only),
                _ => return None,
            },
            false => None,
        };
        let shared = Self { clock };
        shared.watched(animal, weights).and(Some(shared))
    }

    /// Rules that have all the guards and narrow curves of `laws` that the shared path must watch. It cannot
    /// watch one that each cohort meets at another point.
    pub fn watched<const N: usize>(
        self,
        animal: &Animal<N>,
        laws: &[&'m Law],
    ) -> Option<Vec<&'m Law>> {
        let has_guard = |law: &Law, is_such: &dyn Fn(&Function) -> bool| {
            let guards = guards_of(animal, [&**law]);
            guards.list.iter().any(|guard| is_such(&guard.function))
        };
        let mixes = |guard: &Function| guard.uses(Input::Time) && !guard.is_of_date_alone();
        let moves_with_age = |guard: &Function| guard.uses(Input::Age) && !guard.is_of_age_alone();
        let mut watched = Vec::new();
        for &law in laws {
            match has_guard(law, &mixes) {
                true => watched.extend(law.terms()?.iter().map(|term| &term.undated)),
                false => watched.push(law),
            }
        }
        let is_hidden = |law: &&Law| self.clock.is_some() && has_guard(law, &moves_with_age);
        (!watched.iter().any(is_hidden)).then_some(watched)
    }

    /// The deaths, if every cohort's survival can be read off the shared path.
    pub fn deaths<const N: usize>(self, legs: &[Leg<'m, N>]) -> Option<Deaths<'m>> {
        let stages = || legs.iter().flat_map(|leg| &leg.stages);
        let mut exits = stages().flat_map(|own| &own.stage.exits);
        if exits.any(|exit| self.clock.is_some() || exit.law.uses(Input::Time)) {
            return None;
        }
        let mut deaths = Deaths::default();
        for (place, stage) in stages().enumerate() {
            let (mut dated, mut undated) = (Vec::new(), Vec::new());
            for &law in &stage.deaths {
                if self.clock.is_none() && !law.uses(Input::Time) {
                    undated.push(law);
                    continue;
                }
                for term in law.terms()? {
                    let is_steady = term.dated.constant == Some(1.0);
                    match self.clock {
                        None if is_steady => undated.push(&term.undated),
                        Some(_) if term.undated.uses(Input::Age) => deaths.aged.push(
                            (is_steady && term.undated.is_of_age_alone())
                                .then_some(&term.undated)?,
                        ),
                        _ => dated.push(term),
                    }
                }
            }
            let nodes = |terms: &[&Term]| {
                Vec::from_iter(
                    terms
                        .iter()
                        .map(|term| (term.dated.node, term.undated.node)),
                )
            };
            if place > 0 && nodes(&dated) != nodes(&deaths.dated) {
                return None;
            }
            deaths.dated = dated;
            deaths.undated.push(undated);
        }
        Some(deaths)
    }

    /// Whether the shared path tells which cohorts have a kink in their survival, if that is carried along it.
    pub fn can_carry<const N: usize>(self, animal: &Animal<N>, legs: &[Leg<'m, N>]) -> bool {
        let losses = Vec::from_iter(legs.iter().flat_map(Leg::integrated));
        // By a clock, any number of cohorts may reach a size just at an age.
        let is_crossed = |law: &&Law| {
            let guards = guards_of(animal, [&***law]);
            let jumps_with = |input| guards.list.iter().any(|guard| guard.function.uses(input));
            jumps_with(Input::Age) && jumps_with(Input::Size)
        };
        let stages = legs[..legs.len() - 1].iter().flat_map(|leg| &leg.stages);
        let mut exits = stages.flat_map(|own| &own.stage.exits);
        self.watched(animal, &losses).is_some()
            && !(self.clock.is_some() && losses.iter().any(is_crossed))
            && !exits.any(|exit| exit.law.uses(Input::Time))
    }
}

/// The factors through which `law` depends on the date, or on age. It is its own if it does not separate.
pub fn factors_in(clock: Input, law: &Law) -> Vec<&Law> {
    let terms = law.uses(Input::Time).then(|| law.terms()).flatten();
    match terms {
        Some(terms) if clock == Input::Time => terms.iter().map(|term| &term.dated).collect(),
        Some(terms) => terms.iter().map(|term| &term.undated).collect(),
        None => vec![law],
    }
}
