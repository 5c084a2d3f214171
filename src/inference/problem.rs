//! What is to be fitted to what, and which numbers are free.

use std::sync::Arc;

use crate::data::DataSet;
use crate::diagnostic::wording::{listed, nearest, number};
use crate::diagnostic::{Error, Result, codes};
use crate::graph::Input;
use crate::model::{Model, PriorSpec, Rule};

use super::{likelihood, prior};

/// `data ~ model`.
#[derive(Clone)]
pub struct Term {
    pub data: Arc<DataSet>,
    pub model: Model,
}

/// Which numbers to estimate.
#[derive(Clone, Debug)]
pub enum Choice {
    /// Every `param` that the data depend on, except these.
    AllBut(Vec<String>),
    /// Exactly these, `param`s or `const`s.
    Only(Vec<String>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Param,
    Const,
    /// An age class's share of a sample of pulses.
    Share,
    /// An age class's shift from the growth curve.
    Shift,
}

/// A number that the models or the data sets name. Those of one name are one.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    pub role: Role,
    pub start: f64,
    pub lower: f64,
    pub upper: f64,
    /// Whether any data set's likelihood reads it.
    pub used: bool,
    pub prior: Option<PriorSpec>,
}

/// One of a term's numbers: a value of its model, or after those one that its data set adds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Slot {
    /// Its value unless it is free.
    pub value: f64,
    /// Its place among the free parameters.
    pub free: Option<usize>,
    /// Whether the term's likelihood reads it.
    pub used: bool,
}

#[derive(Clone)]
pub struct Problem {
    pub terms: Vec<Term>,
    /// In the order declared.
    pub free: Vec<Parameter>,
    /// The rest. Where models differ in one of these, each keeps its own value.
    pub held: Vec<Parameter>,
    pub(super) slots: Vec<Vec<Slot>>,
    /// The terms, in groups that one solution of one model serves.
    pub(super) batches: Vec<Vec<usize>>,
}

impl Problem {
    pub fn new(terms: Vec<Term>, choice: &Choice) -> Result<Self> {
        let own: Vec<Vec<Parameter>> = terms.iter().map(parameters_of).collect::<Result<_>>()?;
        let mut all: Vec<Parameter> = Vec::new();
        for parameter in own.iter().flatten() {
            match all.iter_mut().find(|known| known.name == parameter.name) {
                Some(known) => known.merge(parameter)?,
                None => all.push(parameter.clone()),
            }
        }
        for parameter in &mut all {
            if parameter.start >= 0.0 && parameter.prior.as_ref().is_some_and(prior::is_exponential)
            {
                parameter.lower = parameter.lower.max(0.0);
            }
        }
        check_pulses(&terms)?;
        let (Choice::AllBut(names) | Choice::Only(names)) = choice;
        names.iter().try_for_each(|name| check_named(name, &all))?;
        let (free, held): (Vec<_>, Vec<_>) = all.into_iter().partition(|parameter| match choice {
            Choice::AllBut(fixed) => {
                parameter.used && parameter.role != Role::Const && !fixed.contains(&parameter.name)
            }
            Choice::Only(free) => free.contains(&parameter.name),
        });
        let slot = |own: &Parameter| Slot {
            value: own.start,
            free: free.iter().position(|free| free.name == own.name),
            used: own.used,
        };
        let slots: Vec<Vec<Slot>> = own
            .iter()
            .map(|own| own.iter().map(slot).collect())
            .collect();
        Ok(Self {
            batches: batches(&terms, &slots),
            terms,
            free,
            held,
            slots,
        })
    }

    /// The starting value of each free parameter.
    pub fn start(&self) -> Vec<f64> {
        self.free
            .iter()
            .map(|parameter| parameter.bounded(parameter.start))
            .collect()
    }

    /// Whether each of `values` lies within its free parameter's bounds.
    pub(super) fn admits(&self, values: &[f64]) -> bool {
        let within =
            |(x, parameter): (&f64, &Parameter)| (parameter.lower..=parameter.upper).contains(x);
        values.iter().zip(&self.free).all(within)
    }

    /// The same problem with free parameter `index` held at `value`, and the others starting from `start`.
    pub fn holding(&self, index: usize, value: f64, start: &[f64]) -> Self {
        let mut problem = self.starting_from(start);
        let held = problem.free.remove(index);
        problem.held.push(Parameter {
            start: value,
            ..held
        });
        for slot in problem.slots.iter_mut().flatten() {
            *slot = match slot.free {
                Some(free) if free == index => Slot {
                    value,
                    free: None,
                    ..*slot
                },
                free => Slot {
                    free: free.map(|free| free - usize::from(free > index)),
                    ..*slot
                },
            };
        }
        problem
    }

    /// The free parameters that `rule` reads, in any model or stage.
    pub(super) fn free_in(&self, rule: Rule) -> Vec<usize> {
        let mut found = Vec::new();
        for (term, slots) in self.terms.iter().zip(&self.slots) {
            for law in term
                .model
                .stages()
                .iter()
                .filter_map(|stage| stage.law(rule))
            {
                let read = slots
                    .iter()
                    .enumerate()
                    .filter(|(value, _)| law.uses(Input::Value(*value)));
                found.extend(read.filter_map(|(_, slot)| slot.free));
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    /// Tags that did not grow at all fit best with no error, near which the likelihood is lost in
    /// rounding. This gives each error that `values` show to be vanishing a bound just short of 0.
    pub(super) fn floor_vanishing_errors(&mut self, values: &[f64]) -> bool {
        /// As shares of the start: a value that is on its way to 0, and the bound.
        const VANISHING: f64 = 1e-2;
        const FLOOR: f64 = 3e-4;
        let stood_still = |term: &Term| matches!(&*term.data, DataSet::Tags(tags) if tags.unchanged().next().is_some());
        let mut errors = if self.terms.iter().any(stood_still) {
            self.free_in(Rule::ErrorSd)
        } else {
            Vec::new()
        };
        errors.retain(|&i| {
            self.free[i].lower <= 0.0 && values[i].abs() < VANISHING * self.free[i].start
        });
        errors
            .iter()
            .for_each(|&i| self.free[i].lower = FLOOR * self.free[i].start);
        !errors.is_empty()
    }

    pub fn starting_from(&self, start: &[f64]) -> Self {
        let mut problem = self.clone();
        problem
            .free
            .iter_mut()
            .zip(start)
            .for_each(|(parameter, &start)| parameter.start = start);
        problem
    }

    /// A term's model with the free parameters at `values`, and the numbers that its data set adds.
    pub fn term_at(&self, term: usize, values: &[f64]) -> (Model, Vec<f64>) {
        let mut all: Vec<f64> = self.slots[term]
            .iter()
            .map(|slot| slot.free.map_or(slot.value, |free| values[free]))
            .collect();
        let model = &self.terms[term].model;
        let extras = all.split_off(model.values().len());
        (model.with_values(all), extras)
    }

    /// The places among the free parameters of the shares of pulses.
    pub fn free_shares(&self) -> Vec<usize> {
        (0..self.free.len())
            .filter(|&index| self.free[index].role == Role::Share)
            .collect()
    }

    /// What the free shares must sum to.
    pub fn share_left(&self) -> f64 {
        let held = self
            .held
            .iter()
            .filter(|parameter| parameter.role == Role::Share);
        1.0 - held.map(|parameter| parameter.start).sum::<f64>()
    }

    /// The number of animals that the data are worth.
    pub fn n(&self) -> f64 {
        let effective = |term: &Term| {
            term.data
                .sizes()
                .map_or(term.data.n(), |sizes| sizes.effective_size())
        };
        self.terms.iter().map(effective).sum()
    }
}

impl Parameter {
    /// The nearest value within its bounds.
    pub(super) fn bounded(&self, value: f64) -> f64 {
        value.clamp(self.lower, self.upper)
    }

    fn merge(&mut self, other: &Self) -> Result<()> {
        let name = &self.name;
        if self.role != other.role {
            let message =
                format!("`{name}` is a `param` in one model of this fit and a `const` in another");
            return Err(Error::new(
                &codes::BAD_PARAMETERS,
                message,
                "declare it the same way in both, or rename one if they are different things",
            ));
        }
        (self.lower, self.upper) = (self.lower.max(other.lower), self.upper.min(other.upper));
        if self.lower > self.upper {
            let message = format!("the bounds that the models put on `{name}` do not overlap");
            return Err(Error::new(
                &codes::BAD_PARAMETERS,
                message,
                "parameters of one name are one in a fit: widen the bounds, or rename one",
            ));
        }
        self.used |= other.used;
        self.prior = self.prior.take().or_else(|| other.prior.clone());
        Ok(())
    }
}

fn batches(terms: &[Term], slots: &[Vec<Slot>]) -> Vec<Vec<usize>> {
    let mut batches: Vec<Vec<usize>> = Vec::new();
    for (index, term) in terms.iter().enumerate() {
        let alike = |(a, b): (&Slot, &Slot)| {
            !(a.used || b.used) || (a.free == b.free && (a.free.is_some() || a.value == b.value))
        };
        let fits = |batch: &&mut Vec<usize>| {
            let first = &terms[batch[0]];
            first.model.has_rules_of(&term.model)
                && likelihood::go_together(&first.data, &term.data)
                && slots[batch[0]].iter().zip(&slots[index]).all(alike)
        };
        match batches.iter_mut().find(fits) {
            Some(batch) => batch.push(index),
            None => batches.push(vec![index]),
        }
    }
    batches
}

fn parameters_of(term: &Term) -> Result<Vec<Parameter>> {
    let model = &term.model;
    let used = model.values_behind(likelihood::formulas(&term.data, model)?);
    let mut parameters: Vec<_> = model
        .declared()
        .iter()
        .enumerate()
        .map(|(index, value)| Parameter {
            name: value.name.clone(),
            role: if value.is_param {
                Role::Param
            } else {
                Role::Const
            },
            start: model.values()[index],
            lower: value.lower,
            upper: value.upper,
            used: used[index],
            prior: model
                .priors()
                .iter()
                .find(|prior| prior.value == index)
                .cloned(),
        })
        .collect();
    if let DataSet::Pulses(pulses) = &*term.data {
        let extra = |name, role, start, lower| Parameter {
            name,
            role,
            start,
            lower,
            upper: f64::INFINITY,
            used: true,
            prior: None,
        };
        let even = 1.0 / pulses.ages.len() as f64;
        let shares = pulses
            .ages
            .iter()
            .map(|&age| extra(format!("share_{}", number(age)), Role::Share, even, 0.0));
        let shifts = pulses.shifts.iter().map(|&age| {
            extra(
                format!("shift_{}", number(age)),
                Role::Shift,
                0.0,
                f64::NEG_INFINITY,
            )
        });
        for extra in shares.chain(shifts) {
            if model.index_of(&extra.name).is_some() {
                let message = format!(
                    "pulse_data adds `{}`, but model `{}` has that name already",
                    extra.name,
                    model.name()
                );
                return Err(Error::new(
                    &codes::BAD_PARAMETERS,
                    message,
                    "rename it in the model",
                ));
            }
            parameters.push(extra);
        }
    }
    Ok(parameters)
}

fn check_pulses(terms: &[Term]) -> Result<()> {
    let ages = |term: &Term| {
        if let DataSet::Pulses(pulses) = &*term.data {
            Some(pulses.ages.clone())
        } else {
            None
        }
    };
    if terms
        .iter()
        .filter_map(ages)
        .collect::<Vec<_>>()
        .windows(2)
        .all(|pair| pair[0] == pair[1])
    {
        return Ok(());
    }
    let message = "two pulse_data in one fit have the same shares, so they must have the same ages";
    Err(Error::new(
        &codes::BAD_PARAMETERS,
        message,
        "give both the same `ages`, or fit them one at a time",
    ))
}

fn check_named(name: &str, all: &[Parameter]) -> Result<()> {
    let names = || all.iter().map(|parameter| parameter.name.as_str());
    if names().any(|known| known == name) {
        return Ok(());
    }
    let help = match nearest(name, names()) {
        Some(near) => format!("did you mean `{near}`?"),
        None if all.is_empty() => "they have none; declare one as in `param K = 0.3`".to_owned(),
        None => format!("they have {}", listed(names())),
    };
    Err(Error::new(
        &codes::BAD_PARAMETERS,
        format!("`{name}` is no `param` or `const` of the models in this fit"),
        help,
    ))
}
