//! Checks of common sense between a model and its data: units, asymptotes and unsampled small animals.

use crate::data::{self, DataSet, PulseData};
use crate::diagnostic::wording::{listed, number, significant};
use crate::inference::{Fit, Problem};
use crate::jit::Points;
use crate::model::{Model, Rule};

use super::data_name;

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
        let large = term.data.large_size();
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
        .map(|term| term.data.large_size())
        .fold(0.0, f64::max);
    terms.iter().enumerate().find_map(|(index, term)| {
        let at_start = asymptote(&term.model, large)?;
        let name = term.model.name();
        match asymptote(&fit.fitted(index).0, large) {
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

pub fn empty_first_bins(fit: &Fit) -> Vec<String> {
    let warning = |term: usize| {
        let (DataSet::Sizes(sizes) | DataSet::Pulses(PulseData { sizes, .. })) =
            &*fit.problem.terms[term].data
        else {
            return None;
        };
        let empty = sizes
            .counts
            .iter()
            .position(|&count| count > 0.0)
            .filter(|&empty| empty > 0 && !sizes.from_given)?;
        let share: f64 = fit.evaluation.shares[term][..empty].iter().sum();
        let effective = sizes.effective_size();
        (share * effective > MANY && share > NOTICEABLE_SHARE).then(|| {
            let edge = number(sizes.edges[empty]);
            format!(
                "in {} no animal is below {edge}, where the model expects about {}: if small ones were not sampled, add from = {edge} to size_data, or give the model a `selectivity`",
                data_name(&fit.problem, term),
                significant(share * sizes.n(), 2)
            )
        })
    };
    (0..fit.problem.terms.len()).filter_map(warning).collect()
}
