//! The series of growth rules that an animal can pass through.
//!
//! Stages that grow alike share one growth path, so switching among them costs nothing. Each switch
//! to another growth rule adds a dimension to the integral: the age at which it happened.

use crate::diagnostic::{Error, Result, codes};
use crate::model::{Model, Rule};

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
