//! What is to be fitted to what, and which numbers are free.

use std::sync::Arc;

use indexmap::IndexMap;

use crate::data::DataSet;
use crate::diagnostic::wording::first_few;
use crate::diagnostic::{Error, Result, codes};
use crate::model::{Form, Rule};
use crate::population::Resolution;

use super::choice::{Choice, check_count, check_named};
use super::kinds::{self, Fitted, Stratum};
use super::laplace::Effects;
use super::parameter::{Parameter, Role, parameters_of};
use super::passes::Layouts;
use super::prior;
use super::term::{Binding, Term};

/// An error below this share of its start is on its way to 0.
pub(super) const VANISHING: f64 = 1e-2;

#[derive(Clone)]
pub struct Problem {
    pub terms: Vec<Term>,
    /// In the order declared.
    pub free: Vec<Parameter>,
    /// The `random` values that are integrated out.
    pub random: Effects,
    /// The rest. Where models differ in one of these, each keeps its own value.
    pub held: Vec<Parameter>,
    pub(super) bindings: Vec<Binding>,
    /// The terms that are not tables, in groups that one solution of one model serves.
    pub(super) batches: Vec<Vec<usize>>,
    pub(super) layouts: Layouts,
}

impl Problem {
    pub fn new(mut terms: Vec<Term>, choice: &Choice) -> Result<Self> {
        check_pulses(&terms)?;
        for Term { data, model } in &mut terms {
            if let Some(catch) = data.sizes().and_then(|sizes| sizes.catch.as_ref()) {
                *model = catch.of(model)?;
            }
        }
        // Terms with the rules of an earlier one have its names, so many sites cost little more than one.
        let mut firsts: Vec<usize> = Vec::new();
        let mut first_alike = |index: usize| {
            let (term, is_pulses) = (&terms[index], |term: &Term| {
                matches!(*term.data, DataSet::Pulses(_))
            });
            let is_alike = |&first: &usize| {
                terms[first].model.has_rules_of(&term.model)
                    && !is_pulses(term)
                    && !is_pulses(&terms[first])
            };
            firsts.iter().position(is_alike).unwrap_or_else(|| {
                firsts.push(index);
                firsts.len() - 1
            })
        };
        let alike: Vec<usize> = (0..terms.len()).map(&mut first_alike).collect();
        let (mut all, mut numbers, mut extras) =
            (IndexMap::<String, Parameter>::new(), Vec::new(), Vec::new());
        for &first in &firsts {
            let own = parameters_of(&terms[first].data, &terms[first].model)?;
            extras.push(Vec::from_iter(
                own[terms[first].model.values().len()..]
                    .iter()
                    .map(|extra| extra.start),
            ));
            let add = |parameter: Parameter| {
                let entry = all.entry(parameter.name.clone());
                let index = entry.index();
                entry
                    .or_insert_with(|| parameter.clone())
                    .merge(&parameter)
                    .map(|()| index)
            };
            numbers.push(own.into_iter().map(add).collect::<Result<Vec<_>>>()?);
        }
        choice.names().iter().try_for_each(|name| {
            check_named(name, &all, terms.iter().map(|term| &term.model), choice)
        })?;
        let mut random = Effects::take_from(&mut terms, &|name| choice.integrates(name))?;
        let strata = terms
            .iter()
            .map(|term| kinds::of(&term.data).strata(&term.model));
        let mut strata = strata.collect::<Result<Vec<_>>>()?;
        for (strata, &first) in strata.iter_mut().zip(&alike) {
            for Stratum { used, .. } in strata {
                used.extend(numbers[first].len() - extras[first].len()..numbers[first].len());
                used.iter()
                    .for_each(|&index| all[numbers[first][index]].used = true);
            }
        }
        random.keep_used(&terms, &mut all);
        let (mut free, mut held) = (Vec::new(), Vec::new());
        let mut places = vec![None; all.len()];
        for (place, mut parameter) in places.iter_mut().zip(all.values().cloned()) {
            if parameter.start >= 0.0 && parameter.prior.as_ref().is_some_and(prior::is_exponential)
            {
                parameter.lower = parameter.lower.max(0.0);
            }
            match choice.frees(&parameter) {
                true => {
                    *place = Some(free.len());
                    free.push(parameter);
                }
                false if random.has(&parameter.name) => {}
                false => held.push(parameter),
            }
        }
        check_count(&free, choice)?;
        for (place, name) in (free.len()..).zip(random.names()) {
            all.get_index_of(name)
                .into_iter()
                .for_each(|index| places[index] = Some(place));
        }
        let places: Vec<Arc<[_]>> = numbers
            .iter()
            .map(|own| own.iter().map(|&index| places[index]).collect())
            .collect();
        let mut count = 0;
        let binding = |(strata, &first): (Vec<Stratum>, &usize)| {
            let mut used = Vec::from_iter(strata.iter().flat_map(|stratum| &stratum.used).copied());
            used.sort_unstable();
            used.dedup();
            count += strata.len();
            Binding {
                places: Arc::clone(&places[first]),
                used,
                extras: extras[first].clone(),
                first_stratum: count - strata.len(),
                strata: strata.into(),
            }
        };
        let bindings: Vec<Binding> = strata.into_iter().zip(&alike).map(binding).collect();
        random.link(&terms, &bindings, free.len())?;
        Ok(Self {
            batches: batches(&terms, &bindings),
            layouts: Layouts::default(),
            terms,
            free,
            random,
            held,
            bindings,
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
        for (term, binding) in problem.terms.iter_mut().zip(&mut problem.bindings) {
            let mut numbers = [term.model.values(), &binding.extras].concat();
            if let Some(own) = binding
                .places
                .iter()
                .position(|&place| place == Some(index))
            {
                numbers[own] = value;
            }
            binding.extras = numbers.split_off(term.model.values().len());
            term.model = term.model.with_values(numbers);
            let moved = |place: &Option<usize>| {
                place
                    .filter(|&place| place != index)
                    .map(|place| place - usize::from(place > index))
            };
            binding.places = binding.places.iter().map(moved).collect();
        }
        problem
    }

    /// The names of these free parameters, for a message.
    pub(super) fn names_of(&self, indices: impl IntoIterator<Item = usize>) -> String {
        let name = |index: usize| self.free[index].name.clone();
        first_few(indices.into_iter().map(name).collect())
    }

    /// Scales the shares of pulses among `values` to the sum that they must have.
    pub(super) fn rescale_shares(&self, values: &mut [f64]) {
        let shares = self.free_shares();
        let scale = self.share_left() / shares.iter().map(|&i| values[i]).sum::<f64>();
        shares.iter().for_each(|&i| values[i] *= scale);
    }

    /// The free parameters that `rule` depends on, in any model or stage.
    pub(super) fn free_in(&self, rule: Rule) -> Vec<usize> {
        let mut found = Vec::new();
        for (Term { model, .. }, binding) in self.terms.iter().zip(&self.bindings) {
            let laws = model.stages().iter().filter_map(|stage| stage.law(rule));
            let behind = model.values_behind(laws.map(|law| &**law));
            let places = binding
                .places
                .iter()
                .zip(behind)
                .filter(|(_, is_behind)| *is_behind);
            found.extend(
                places.filter_map(|(place, _)| place.filter(|&place| place < self.free.len())),
            );
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    /// Tags that did not grow at all fit best with no error, near which the likelihood is lost in
    /// rounding. This gives each error that `values` show to be vanishing a bound just short of 0.
    pub(super) fn floor_vanishing_errors(&mut self, values: &[f64]) -> bool {
        /// The bound, as a share of the start.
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
        problem.random.forget();
        problem
            .free
            .iter_mut()
            .zip(start)
            .for_each(|(parameter, &start)| parameter.start = start);
        problem
    }

    /// A term's numbers, with the unknowns at `values`. Those that `values` stops short of are as the term has them.
    pub(super) fn numbers_at(&self, term: usize, values: &[f64]) -> Vec<f64> {
        let binding = &self.bindings[term];
        let own = self.terms[term]
            .model
            .values()
            .iter()
            .chain(&binding.extras);
        let number = |(own, place): (&f64, &Option<usize>)| {
            *place.and_then(|place| values.get(place)).unwrap_or(own)
        };
        own.zip(binding.places.iter()).map(number).collect()
    }

    /// A term's model with the unknowns at `values`.
    pub fn fitted(&self, term: usize, values: &[f64], resolution: Resolution) -> Fitted {
        let (mut all, model) = (self.numbers_at(term, values), &self.terms[term].model);
        let extras = all.split_off(model.values().len());
        Fitted {
            model: model.with_values(all),
            extras,
            resolution,
        }
    }

    pub(super) fn is_table(&self, term: usize) -> bool {
        self.terms[term].data.rows().is_some()
    }

    /// The free parameters that may soundly be infinite, each with the distribution that then results,
    /// or none for the concentration of a sample.
    pub(super) fn dispersions(&self) -> Vec<(usize, Option<Form>)> {
        let mut all = Vec::from_iter(
            self.free_in(Rule::Concentration)
                .into_iter()
                .map(|place| (place, None)),
        );
        for (term, binding) in self.terms.iter().zip(&self.bindings) {
            let own = term
                .data
                .rows()
                .into_iter()
                .flat_map(|rows| &rows.observation.dispersions);
            all.extend(own.filter_map(|&(index, form)| {
                Some((
                    binding.places[index].filter(|&place| place < self.free.len())?,
                    Some(form),
                ))
            }));
        }
        all.sort_by_key(|(place, _)| *place);
        all.dedup_by_key(|(place, _)| *place);
        all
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
        self.terms.iter().map(Term::effective_size).sum()
    }
}

impl Term {
    /// The number of independent animals that its data are worth.
    pub(super) fn effective_size(&self) -> f64 {
        self.data
            .sizes()
            .map_or_else(|| self.data.n(), |sizes| sizes.effective_size())
    }
}

fn batches(terms: &[Term], bindings: &[Binding]) -> Vec<Vec<usize>> {
    let mut batches: Vec<Vec<usize>> = Vec::new();
    for (index, (term, binding)) in terms
        .iter()
        .zip(bindings)
        .enumerate()
        .filter(|(_, (term, _))| term.data.rows().is_none())
    {
        let fits = |batch: &&mut Vec<usize>| {
            let (first, other) = (&terms[batch[0]], &bindings[batch[0]]);
            let alike = |&index: &usize| {
                binding.places[index].is_some()
                    || first.model.values()[index] == term.model.values()[index]
            };
            Arc::ptr_eq(&binding.places, &other.places)
                && binding.used.iter().chain(&other.used).all(alike)
                && kinds::go_together(&first.data, &term.data)
        };
        match batches.iter_mut().find(fits) {
            Some(batch) => batch.push(index),
            None => batches.push(vec![index]),
        }
    }
    batches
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
