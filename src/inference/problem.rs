//! What is to be fitted to what, and which numbers are free.

use std::sync::Arc;

use indexmap::IndexMap;

use crate::data::DataSet;
use crate::diagnostic::wording::{first_few, listed, nearest, number};
use crate::diagnostic::{Error, Result, codes};
use crate::model::{Form, Model, PriorSpec, Rule, ValueKind, ValueSpec};
use crate::population::Resolution;

use super::kinds::{self, Fitted, Stratum};
use super::laplace::Effects;
use super::prior;

/// The search and the standard errors take time as the cube of this.
const MOST_FREE: usize = 1_000;

/// An error below this share of its start is on its way to 0.
pub(super) const VANISHING: f64 = 1e-2;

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
    /// The same, but with `random` values as the models have them, and not integrated out.
    AsTheyStand(Vec<String>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Param,
    Const,
    Random,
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

/// How a term's numbers, which are its model's values and then those that its data set adds, take part.
#[derive(Clone)]
pub(super) struct Binding {
    /// For each number that is unknown, its place among the free parameters and then the random values.
    pub places: Arc<[Option<usize>]>,
    /// The numbers that the term's likelihood reads, ascending.
    pub used: Vec<usize>,
    /// Those that its data set adds, unless they are free.
    pub extras: Vec<f64>,
    pub strata: Arc<[Stratum]>,
    /// The number of strata of the terms before it.
    pub first_stratum: usize,
}

impl Binding {
    /// The places of the unknowns that the likelihood reads.
    pub fn unknowns(&self) -> impl Iterator<Item = usize> {
        self.used.iter().filter_map(|&index| self.places[index])
    }
}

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
}

/// `F`, for `F[2005]` or `F` itself.
pub fn unkeyed(name: &str) -> &str {
    name.split_once('[').map_or(name, |(name, _)| name)
}

impl Choice {
    fn names(&self) -> &[String] {
        let (Self::AllBut(names) | Self::Only(names) | Self::AsTheyStand(names)) = self;
        names
    }

    /// Whether it names this value, by itself or with all its keys.
    pub fn lists(&self, name: &str) -> bool {
        self.names()
            .iter()
            .any(|own| own == name || own == unkeyed(name))
    }

    fn frees(&self, parameter: &Parameter) -> bool {
        let is_listed = self.lists(&parameter.name);
        match self {
            _ if parameter.role == Role::Random => false,
            Self::AllBut(_) => parameter.used && parameter.role != Role::Const && !is_listed,
            // A name stands for those of its keys that the data reach.
            Self::Only(names) => is_listed && (parameter.used || names.contains(&parameter.name)),
            Self::AsTheyStand(_) => is_listed,
        }
    }

    fn integrates(&self, name: &str) -> bool {
        match self {
            Self::AllBut(_) => !self.lists(name),
            Self::Only(_) => true,
            Self::AsTheyStand(_) => false,
        }
    }
}

impl Problem {
    pub fn new(mut terms: Vec<Term>, choice: &Choice) -> Result<Self> {
        check_pulses(&terms)?;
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
            let own = parameters_of(&terms[first])?;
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
        choice
            .names()
            .iter()
            .try_for_each(|name| check_named(name, &all, &terms, choice))?;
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
        self.terms.iter().map(Term::worth).sum()
    }
}

impl Term {
    /// The number of independent animals that its data are worth.
    pub(super) fn worth(&self) -> f64 {
        self.data
            .sizes()
            .map_or_else(|| self.data.n(), |sizes| sizes.effective_size())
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
            let has = |role| [self.role, other.role].contains(&role);
            let [first, second] = match has(Role::Random) {
                true => ["random", if has(Role::Const) { "const" } else { "param" }],
                false => ["param", "const"],
            };
            let message = format!(
                "`{name}` is a `{first}` in one model of this fit and a `{second}` in another"
            );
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

fn check_count(free: &[Parameter], choice: &Choice) -> Result<()> {
    if free.len() <= MOST_FREE || matches!(choice, Choice::AsTheyStand(_)) {
        return Ok(());
    }
    let message = format!(
        "this fit has {} free parameters, and may have {MOST_FREE}",
        free.len()
    );
    let help = "declare the values by site or year as `random`, of which a fit may have many more";
    Err(Error::new(&codes::OVER_LIMIT, message, help))
}

/// A term's numbers, of which none is yet known to be used.
fn parameters_of(term: &Term) -> Result<Vec<Parameter>> {
    let model = &term.model;
    let parameter = |(value, &start): (&ValueSpec, &f64)| Parameter {
        name: value.name.clone(),
        role: match value.kind {
            ValueKind::Param => Role::Param,
            ValueKind::Const => Role::Const,
            ValueKind::Random => Role::Random,
        },
        start,
        lower: value.lower,
        upper: value.upper,
        used: false,
        prior: None,
    };
    let mut parameters: Vec<_> = model
        .declared()
        .iter()
        .zip(model.values())
        .map(parameter)
        .collect();
    for prior in model.priors() {
        parameters[prior.value].prior = Some(prior.clone());
    }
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

fn check_named(
    name: &str,
    all: &IndexMap<String, Parameter>,
    terms: &[Term],
    choice: &Choice,
) -> Result<()> {
    let refuse = |message, help: String| Err(Error::new(&codes::BAD_PARAMETERS, message, help));
    let is_text = |Term { model, .. }: &Term| {
        model
            .index_of(name)
            .is_some_and(|index| model.text(index).is_some())
    };
    if matches!(choice, Choice::Only(_)) && terms.iter().any(is_text) {
        return refuse(
            format!("`{name}` is text, so it cannot be estimated"),
            "take it out of `free`".to_owned(),
        );
    }
    if all.contains_key(name) || all.keys().any(|known| unkeyed(known) == name) {
        return Ok(());
    }
    let mut names: Vec<&str> = match name.contains('[') {
        true => all.keys().map(String::as_str).collect(),
        false => all.keys().map(|known| unkeyed(known)).collect(),
    };
    names.dedup();
    let help = match nearest(name, names.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None if all.is_empty() => "they have none; declare one as in `param K = 0.3`".to_owned(),
        None if names.len() > 20 => format!(
            "they have {}",
            first_few(names.into_iter().map(str::to_owned).collect())
        ),
        None => format!("they have {}", listed(names)),
    };
    refuse(
        format!("`{name}` is no `param` or `const` of the models in this fit"),
        help,
    )
}
