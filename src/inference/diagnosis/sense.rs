//! Checks of common sense between a model and its data: units, asymptotes, errors and unsampled animals.

use crate::data::{self, AgeData, DataSet};
use crate::diagnostic::wording::{listed, number, significant};
use crate::graph::Input;
use crate::inference::likelihood::overdispersion::with_effective_size;
use crate::inference::problem::VANISHING;
use crate::inference::{Fit, Problem, Term};
use crate::jit::Points;
use crate::model::{Animal, Model, Rule, Stage};
use crate::numeric::crossing;
use crate::population::traits::{Axis, strictly};

use super::{data_name, first_few};

/// Centimetres against millimetres is 10, whereas large animals are seldom under a fifth of their asymptote.
const SUSPECT_RATIO: f64 = 5.0;

/// Growth that fades to this share of its best before it reads 0 has not stopped, but underflowed.
const FADED: f64 = 1e-12;

/// Empty bins are suspect if the model expects this many animals in them, and this share of the sample.
const MANY: f64 = 7.0;
const NOTICEABLE_SHARE: f64 = 0.005;

/// Whether the data sets, or the data and the models' starting values, seem to be in different units.
pub fn unit_warnings(problem: &Problem) -> Vec<String> {
    let sets: Vec<&DataSet> = problem.terms.iter().map(|term| &*term.data).collect();
    let between_sets = data::unit_warnings(&sets)
        .into_iter()
        .map(|note| note.message);
    let against_model = problem.terms.iter().enumerate().find_map(|(index, term)| {
        let large = term.data.large_size()?;
        let asymptote = asymptote(&term.model, large)?;
        (f64::max(large / asymptote, asymptote / large) > SUSPECT_RATIO).then(|| {
            format!(
                "large animals are about {} in {}, but at its starting values model `{}` stops growing near {}: are the data and the model in the same unit?",
                significant(large, 3),
                data_name(problem, index),
                term.model.name(),
                significant(asymptote, 2)
            )
        })
    });
    between_sets.chain(against_model).collect()
}

/// The size at which an average animal stops growing, if that is within a factor of 10,000 of `near`.
fn asymptote(model: &Model, near: f64) -> Option<f64> {
    let size: Vec<f64> = (-40..=40)
        .map(|tenths| near * 10f64.powf(f64::from(tenths) / 10.0))
        .collect();
    let clock = vec![1.0; size.len()];
    let of_stage = |stage: usize| {
        let points = Points {
            size: &size,
            time: &clock,
            age: &clock,
        };
        let growth = model.rule_at(stage, Rule::Growth, points).ok()?;
        let last = growth
            .windows(2)
            .position(|pair| pair[0] > 0.0 && pair[1] <= 0.0)?;
        let fastest = growth[..=last].iter().copied().fold(0.0, f64::max);
        if growth[last + 1] == 0.0 && growth[last] < FADED * fastest {
            return None;
        }
        let share = growth[last] / (growth[last] - growth[last + 1]);
        Some(size[last] + share * (size[last + 1] - size[last]))
    };
    (0..model.stages().len())
        .filter_map(of_stage)
        .reduce(f64::max)
}

/// A model that began with an asymptote, and ended with none or with one far beyond the data.
pub fn implausible_growth(fit: &Fit) -> Option<String> {
    let terms = &fit.problem.terms;
    let large = terms
        .iter()
        .filter_map(|term| term.data.large_size())
        .fold(0.0, f64::max);
    terms.iter().enumerate().find_map(|(index, term)| {
        let at_start = asymptote(&term.model, large)?;
        let name = term.model.name();
        match asymptote(&fit.fitted(index).model, large) {
            None => turned_negative(fit, name),
            Some(fitted) => (fitted > SUSPECT_RATIO * large && at_start <= SUSPECT_RATIO * large).then(|| {
                format!(
                    "at the estimates, model `{name}` stops growing near {}, but large animals are about {}: the data hardly show growth slowing, so do not read that as a real size; add larger animals, a bound or a prior",
                    significant(fitted, 2),
                    significant(large, 3)
                )
            }),
        }
    })
}

fn turned_negative(fit: &Fit, model: &str) -> Option<String> {
    let pairs = fit.problem.free.iter().zip(&fit.estimates);
    let turned: Vec<_> = pairs
        .filter(|(parameter, value)| parameter.start > 0.0 && **value < 0.0)
        .collect();
    let (first, _) = turned.first()?;
    let values = turned
        .iter()
        .map(|(parameter, value)| format!("{} = {}", parameter.name, significant(**value, 3)));
    Some(format!(
        "with {}, model `{model}` has no asymptotic size any more: growth does not slow with size in these data; if a negative value makes no sense, add a bound, as in `param {} = {} in 0..`, or try another form of growth",
        listed(values),
        first.name,
        number(first.start)
    ))
}

pub fn empty_first_bins(fit: &Fit) -> Vec<(usize, String)> {
    let warning = |term: usize| {
        let sizes = fit.problem.terms[term].data.sizes()?;
        let empty = sizes
            .counts
            .iter()
            .position(|&count| count > 0.0)
            .filter(|&empty| empty > 0 && !sizes.from_given)?;
        let share: f64 = fit.evaluation.shares[term][..empty].iter().sum();
        let effective = with_effective_size(sizes, &fit.fitted(term).model)
            .ok()?
            .effective_size();
        (share * effective > MANY && share > NOTICEABLE_SHARE).then(|| {
            let edge = number(sizes.edges[empty]);
            format!(
                "in {} no animal is below {edge}, where the model expects about {}: if small ones were not sampled, add from = {edge} to size_data, or give the model a `selectivity`",
                data_name(&fit.problem, term),
                significant(share * sizes.n(), 2)
            )
        })
    };
    (0..fit.problem.terms.len())
        .filter_map(|term| Some((term, warning(term)?)))
        .collect()
}

/// Data in which many animals are larger than any of the fitted model's could grow to.
pub fn beyond_the_asymptote(fit: &Fit) -> Option<String> {
    let of_term = |term: usize| {
        let (data, model) = (&*fit.problem.terms[term].data, fit.fitted(term).model);
        // Some tagged animals are expected to have stopped growing.
        let allowed = if matches!(data, DataSet::Tags(_)) {
            0.1
        } else {
            0.02
        };
        let sizes = model
            .stages()
            .iter()
            .map(|stage| largest_size(&model, stage, data.large_size()?));
        let largest = sizes
            .collect::<Option<Vec<_>>>()?
            .into_iter()
            .fold(0.0, f64::max);
        let beyond = data.number_above(largest);
        (beyond >= 3.0 && beyond > allowed * data.n()).then(|| {
            format!(
                "in {}, {}% of the animals are larger than {}, which is as large as the asymptote of model `{}` allows: the estimates bend to make up for that; check the asymptote and its units, or estimate it, or let it vary more",
                data_name(&fit.problem, term),
                significant(100.0 * beyond / data.n(), 2),
                significant(largest, 3),
                model.name()
            )
        })
    };
    (0..fit.problem.terms.len())
        .filter(|_| fit.converged)
        .find_map(of_term)
}

/// Where growth stops for animals `SDS` out in each trait, plus that many SDs of error. `None` unless
/// that is at most a few times `near`, and is the same at all dates and ages.
fn largest_size(model: &Model, stage: &Stage, near: f64) -> Option<f64> {
    const SDS: f64 = 3.0;
    let growth = stage
        .law(Rule::Growth)
        .filter(|growth| !growth.uses_clock() && !model.is_delay())?;
    let mut animal = Animal::plain(model);
    let size = Vec::from_iter((-30..=4).map(|tenths| near * 10f64.powf(f64::from(tenths) / 10.0)));
    let stop = |animal: &mut Animal<0>| {
        let rates = animal.values(growth, Points::sizes(&size)).to_vec();
        let last = rates.iter().rposition(|&rate| rate > 0.0).unwrap_or(0);
        let ends = [
            (size[last], rates[last]),
            (*size.get(last + 1)?, strictly(rates[last + 1])),
        ];
        let rate = |size| strictly(animal.value(growth, [size; 3]));
        Some(if rates[last] > 0.0 {
            crossing(rate, ends[0], ends[1])
        } else {
            0.0
        })
    };
    let mut largest = stop(&mut animal)?;
    for axis in Axis::behind(&mut animal, &[growth]).ok()? {
        for z in [-SDS, SDS] {
            let before = animal.traits();
            animal.set_trait(axis.index, axis.at(z.into()));
            match stop(&mut animal)? {
                size if size > largest => largest = size,
                _ => animal.set_traits(&before),
            }
        }
    }
    Some(largest + SDS * animal.value(stage.law(Rule::ErrorSd)?, [largest; 3]))
}

/// Ages that were not said to be `selected` or not, where the model's gear would miss many of them.
pub fn ages_taken_as_random(fit: &Fit) -> Option<String> {
    /// Gear that takes the least likely of the animals this well, relative to the most, biases little.
    const EVEN: f64 = 0.8;
    let is_biased = |&term: &usize| {
        let DataSet::Ages(ages @ AgeData { selected: None, .. }) = &*fit.problem.terms[term].data
        else {
            return false;
        };
        let model = fit.fitted(term).model;
        let laws = model
            .stages()
            .iter()
            .filter_map(|stage| stage.law(Rule::Selectivity));
        laws.filter(|law| law.uses(Input::Size) && !law.uses(Input::Time))
            .any(|law| {
                let points = Points {
                    size: &ages.size,
                    age: &ages.age,
                    ..Points::default()
                };
                let mut animal = Animal::plain(&model);
                let chances = animal.values(law, points);
                let most = chances.iter().copied().fold(0.0, f64::max);
                chances.iter().any(|&chance| chance < EVEN * most)
            })
    };
    let term = (0..fit.problem.terms.len()).find(is_biased)?;
    Some(format!(
        "{} were taken as a random sample of each age, though the model has a `selectivity`: if they came from that gear, the young ones are the fast growers, so add selected = true to age_data; if not, add selected = false",
        data_name(&fit.problem, term)
    ))
}

/// The errors that animals with no growth have pulled to a bound near 0, and the warning on them.
pub fn vanished_errors(fit: &Fit) -> Option<(Vec<usize>, String)> {
    let mut errors = fit.problem.free_in(Rule::ErrorSd);
    let free = &fit.problem.free;
    errors.retain(|&i| fit.bounds[i].is_some_and(|bound| bound < VANISHING * free[i].start));
    let name = &free[*errors.first()?].name;
    let of_term = |(index, term): (usize, &Term)| {
        let DataSet::Tags(tags) = &*term.data else {
            return None;
        };
        let rows = Vec::from_iter(tags.unchanged().map(|row| tags.place(row)));
        (!rows.is_empty()).then(|| {
            format!(
                "in {}, exactly no growth in {} pulls {name} to 0, though no size is measured exactly: hold {name} at the error that you know, with fix = \"{name}\"; rounding alone gives 0.3 of a unit",
                data_name(&fit.problem, index),
                first_few(rows)
            )
        })
    };
    let warning = fit.problem.terms.iter().enumerate().find_map(of_term)?;
    Some((errors, warning))
}
