//! The series of growth rules that an animal can pass through.
//!
//! Stages that grow alike share one growth path, so switching among them costs nothing. Each switch
//! to another growth rule adds a dimension to the integral: the age at which it happened.

use crate::diagnostic::{Error, Result, codes};
use crate::graph::Input;
use crate::model::{Animal, Function, Law, Model, Rule, Stage};
use crate::numeric::Dual;
use crate::population::path::{Compartment, Leg};
use crate::population::recruits::{Recruits, max_age, rates};
use crate::population::tally::Tally;
use crate::population::traits::{Axis, moment_of_growing};
use crate::population::{Resolution, When};

pub const MOST_LEGS: usize = 3;

/// Every route from `stage`, and every start of one. A route lists the stages of each of its legs.
pub fn from(model: &Model, stage: usize) -> Result<Vec<Vec<Vec<usize>>>> {
    let growth = |stage: usize| model.stages()[stage].law(Rule::Growth).map(|law| law.node);
    let exits = |stage: usize| model.stages()[stage].exits.iter().map(|exit| exit.to);
    let leg = |mut entered: Vec<usize>| {
        let mut stages = Vec::new();
        for &stage in model.stage_order() {
            if entered.contains(&stage) {
                entered.extend(exits(stage).filter(|&to| growth(to) == growth(stage)));
                stages.push(stage);
            }
        }
        stages
    };
    let mut routes = vec![vec![leg(vec![stage])]];
    let mut next = 0;
    while let Some(route) = routes.get(next).cloned() {
        let last = &route[route.len() - 1];
        let mut targets: Vec<_> = last
            .iter()
            .flat_map(|&stage| exits(stage))
            .filter(|&to| growth(to) != growth(last[0]))
            .collect();
        if !targets.is_empty() && route.len() == MOST_LEGS {
            let message = format!(
                "an animal of `{}` can pass through more than {MOST_LEGS} growth rules, too many to follow by age or date",
                model.name()
            );
            let help = "let stages that grow alike share one rule, or set `cell` to make a delay model, which has no such limit";
            return Err(Error::new(&codes::OVER_LIMIT, message, help));
        }
        targets.sort_by_key(|&to| growth(to));
        for alike in targets.chunk_by(|&a, &b| growth(a) == growth(b)) {
            routes.push([route.clone(), vec![leg(alike.to_vec())]].concat());
        }
        next += 1;
    }
    Ok(routes)
}

/// The animals that have passed through one series of growth rules, and what is asked about them.
pub struct Route<'a, 'm, const N: usize> {
    pub tally: &'a Tally<'m, N>,
    pub when: &'a When<'a, N>,
    pub resolution: Resolution,
    pub recruits: Recruits<N>,
    /// Roughly how much a recruit can grow.
    pub range: f64,
    /// The stages under each growth rule.
    pub legs: Vec<Vec<usize>>,
    pub rates: Vec<&'m Function>,
    /// The rules that the tally reads.
    pub weights: Vec<&'m Law>,
    /// The traits that any of those use.
    pub axes: Vec<Axis<N>>,
    /// The size, date and age at which the recruits of the first date must be able to grow.
    pub growing: [Dual<N>; 3],
}

impl<'a, 'm, const N: usize> Route<'a, 'm, N> {
    pub fn new(
        animal: &mut Animal<'m, N>,
        tally: &'a Tally<'m, N>,
        recruits: Recruits<N>,
        legs: Vec<Vec<usize>>,
        when: &'a When<'a, N>,
        resolution: Resolution,
    ) -> Result<Self> {
        let model = animal.model;
        let (rates, weights) = (
            rates(model, &legs.concat())?,
            tally.laws(&legs[legs.len() - 1])?,
        );
        let all: Vec<&Function> = rates
            .iter()
            .copied()
            .chain(weights.iter().map(|law| &***law))
            .collect();
        let growth = model.stages()[recruits.stage].need(Rule::Growth)?;
        let start = [recruits.size, when.date_range()[0].into(), recruits.age];
        Ok(Self {
            range: recruits.range(animal)?,
            axes: Axis::behind(animal, &all)?,
            growing: moment_of_growing(animal, growth, &start, None),
            tally,
            when,
            resolution,
            recruits,
            legs,
            rates,
            weights,
        })
    }

    pub fn stage(&self, index: usize) -> &'m Stage {
        &self.tally.model.stages()[index]
    }

    pub fn last_stages(&self) -> &[usize] {
        &self.legs[self.legs.len() - 1]
    }

    /// Whether cohorts fare differently according to when they recruit.
    pub fn is_dated(&self) -> bool {
        self.rates.iter().any(|rate| rate.uses(Input::Time))
    }

    /// The legs with their rules whole, as each cohort's own path follows them.
    pub fn whole_legs(&self, animal: &mut Animal<'m, N>) -> Result<Vec<Leg<'m, N>>> {
        let mut legs = Vec::new();
        for stages in &self.legs {
            let growth = self.stage(stages[0]).need(Rule::Growth)?;
            let mut leg = Leg::growth_alone(animal, growth, false);
            for &index in stages {
                let stage = self.stage(index);
                let deaths = stage.deaths()?;
                let max_age = max_age(animal, stage)?;
                leg.stages.push(Compartment {
                    index,
                    stage,
                    deaths,
                    max_age,
                });
            }
            legs.push(leg);
        }
        Ok(legs)
    }
}
