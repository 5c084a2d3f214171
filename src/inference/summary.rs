//! All that a fit says, without its data or its models: what is shown, compared and saved.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use crate::data::{Column, DataSet, PulseData, Table};
use crate::diagnostic::Result;
use crate::graph::Keys;
use crate::model::Animal;

use super::kinds::{self, Fitted};
use super::{Fit, Held, Linked, Problem, Role, Term, diagnosis, likelihood};

#[derive(Clone, Debug)]
pub struct Summary {
    /// The parameters in the order declared, and then the random values.
    pub estimates: Vec<Estimate>,
    /// Of the parameters.
    pub covariance: DMatrix<f64>,
    pub random: Vec<Linked>,
    /// The names that have keys.
    pub keyed: Vec<KeyedName>,
    pub flat: Vec<DVector<f64>>,
    pub held: Vec<Held>,
    pub parts: Vec<Part>,
    pub nll: f64,
    /// What the priors add, if there are any.
    pub penalty: Option<f64>,
    pub parameter_count: usize,
    pub converged: bool,
    pub warnings: Vec<String>,
    /// The age classes of pulses.
    pub classes: Option<Table>,
    /// What scattered starts reached.
    pub optima: Option<Table>,
}

#[derive(Clone, Debug)]
pub struct Estimate {
    pub name: String,
    pub value: f64,
    pub se: Option<f64>,
    pub lower: f64,
    pub upper: f64,
    pub at_bound: bool,
    pub undetermined: bool,
    /// An age class's share, for which 0 is an ordinary value.
    pub is_share: bool,
}

#[derive(Clone, Debug)]
pub struct KeyedName {
    pub name: String,
    /// Those of all the fit's models.
    pub keys: Arc<Keys>,
    /// Its value outside the keys, unless that is the nearest key's.
    pub outside: Option<f64>,
}

/// One `data ~ model` of a fit.
#[derive(Clone, Debug)]
pub struct Part {
    pub data: String,
    pub model: String,
    pub n: f64,
    pub nll: f64,
    pub fingerprint: u64,
    /// The factor of a catch or an index.
    pub q: Option<f64>,
}

impl Fit {
    /// Worked out when first asked for, since the refits of a bootstrap never need it.
    pub fn summary(&self) -> &Summary {
        self.summary.get_or_init(|| Summary::of(self))
    }
}

impl Summary {
    fn of(fit: &Fit) -> Self {
        let free = &fit.problem.free;
        let has_prior = free.iter().any(|parameter| parameter.prior.is_some());
        let mut summary = Self {
            random: fit
                .evaluation
                .marginal
                .as_ref()
                .map_or(Vec::new(), |marginal| marginal.linked()),
            keyed: fit
                .problem
                .keyed_names(|term, place| fit.fitted(term).model.outside_keys(place)),
            estimates: (0..free.len()).map(|index| estimate(fit, index)).collect(),
            covariance: fit.covariance.clone(),
            flat: fit.flat.clone(),
            held: fit.problem.held_values(),
            parts: parts(fit),
            nll: fit.nll(),
            penalty: has_prior.then_some(fit.evaluation.penalty),
            parameter_count: fit.parameter_count(),
            converged: fit.converged,
            warnings: diagnosis::warnings(fit),
            classes: classes(fit).ok().filter(|table| table.row_count() > 0),
            optima: optima(fit).ok().filter(|table| table.row_count() > 0),
        };
        summary.add_modes(fit);
        summary
    }

    /// A mode's variance is its own and, through its slopes, that of the parameters (Kass and Steffey 1989).
    fn add_modes(&mut self, fit: &Fit) {
        let first = self.estimates.len();
        let mode = |(name, &value): (&str, &f64)| Estimate {
            name: name.to_owned(),
            value,
            se: None,
            lower: f64::NEG_INFINITY,
            upper: f64::INFINITY,
            at_bound: false,
            undetermined: false,
            is_share: false,
        };
        self.estimates
            .extend(fit.problem.random.names().zip(&fit.modes).map(mode));
        let positive = fit.problem.positive_values(&fit.estimates);
        for linked in &self.random {
            for (i, &place) in linked.places.iter().enumerate() {
                let (slopes, estimate) = (
                    linked.slopes.row(i).transpose(),
                    &mut self.estimates[first + place],
                );
                estimate.lower = if positive[place] { 0.0 } else { estimate.lower };
                estimate.undetermined = self
                    .flat
                    .iter()
                    .any(|flat| changes_along(flat, &slopes, linked.covariance[(i, i)].sqrt()));
                let variance =
                    linked.covariance[(i, i)] + slopes.dot(&(&self.covariance * &slopes));
                estimate.se = (self.converged && !estimate.undetermined && variance > 0.0)
                    .then(|| variance.sqrt());
            }
        }
    }

    /// The estimates that are not of random values.
    pub fn parameters(&self) -> &[Estimate] {
        &self.estimates[..self.covariance.nrows()]
    }

    /// For a function with this gradient by all the estimates: its gradient by the parameters as the
    /// modes follow them, and its variance if the parameters were known.
    pub fn through_modes(&self, gradient: &DVector<f64>) -> (DVector<f64>, f64) {
        let first = self.covariance.nrows();
        let (mut total, mut variance) = (DVector::from(gradient.rows(0, first)), 0.0);
        for linked in &self.random {
            let own = DVector::from_fn(linked.places.len(), |i, _| {
                gradient[first + linked.places[i]]
            });
            total += linked.slopes.tr_mul(&own);
            variance += own.dot(&(&linked.covariance * &own));
        }
        (total, variance)
    }

    pub fn aic(&self) -> f64 {
        2.0 * (self.nll + self.parameter_count as f64)
    }

    pub fn correlation(&self, a: usize, b: usize) -> Option<f64> {
        let scale = self.estimates[a].se? * self.estimates[b].se?;
        let between = (self.covariance[(a, b)] / scale).clamp(-1.0, 1.0);
        (scale > 0.0).then_some(if a == b { 1.0 } else { between })
    }

    /// The same for two fits to the same records, in whatever order and however they are grouped.
    pub fn fingerprint(&self) -> u64 {
        let parts = self.parts.iter().map(|part| part.fingerprint);
        parts.fold(0, u64::wrapping_add)
    }
}

impl Problem {
    /// The names that have keys. `outside` gives the value outside them, for a term and a place among its names.
    pub fn keyed_names(&self, outside: impl Fn(usize, usize) -> Option<f64>) -> Vec<KeyedName> {
        let mut all: Vec<KeyedName> = Vec::new();
        for (term, Term { model, .. }) in self.terms.iter().enumerate() {
            for (place, named) in model.named().iter().enumerate() {
                let Some(keys) = &named.keys else { continue };
                match all.iter_mut().find(|known| *known.name == *named.name) {
                    Some(known) if known.keys == *keys => {}
                    Some(known) => known.keys = Arc::new(known.keys.joined(keys)),
                    None => all.push(KeyedName {
                        name: named.name.to_string(),
                        keys: Arc::clone(keys),
                        outside: outside(term, place),
                    }),
                }
            }
        }
        all
    }
}

fn estimate(fit: &Fit, index: usize) -> Estimate {
    let parameter = &fit.problem.free[index];
    Estimate {
        name: parameter.name.clone(),
        value: fit.estimates[index],
        se: fit.se(index),
        lower: parameter.lower,
        upper: parameter.upper,
        at_bound: fit.bounds[index].is_some(),
        undetermined: fit.undetermined[index],
        is_share: parameter.role == Role::Share,
    }
}

fn parts(fit: &Fit) -> Vec<Part> {
    let terms = fit.problem.terms.iter().zip(&fit.evaluation.parts);
    let parts = terms.enumerate().map(|(index, (term, parts))| Part {
        q: kinds::of(&term.data).factor(&fit.fitted(index)),
        data: term.data.summary(),
        model: term.model.name().to_owned(),
        n: term.data.n(),
        nll: parts.iter().sum(),
        fingerprint: fingerprint(&term.data),
    });
    let mut parts: Vec<_> = parts.collect();
    // The last Newton step lowers the total a trifle without evaluating the parts again.
    let gain = parts.iter().map(|part| part.nll).sum::<f64>() - fit.nll();
    let each = if fit.modes.is_empty() {
        gain / parts.len() as f64
    } else {
        0.0
    };
    parts.iter_mut().for_each(|part| part.nll -= each);
    parts
}

/// The sum of a hash of each row. Saved fits hold it, so it must never change.
fn fingerprint(data: &DataSet) -> u64 {
    let effective = match data {
        DataSet::Sizes(sizes) | DataSet::Pulses(PulseData { sizes, .. }) => sizes.effective_n,
        _ => None,
    };
    // Dates of release serve the model, and are not what is observed.
    let mut columns = data.columns();
    columns.truncate(3);
    let mix = |hash: u64, x: f64| {
        let hash = (hash ^ x.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        hash ^ (hash >> 32)
    };
    let row = |row: usize| {
        let cells = columns.iter().map(|(_, values)| values[row]);
        cells.chain(effective).fold(1, mix)
    };
    (0..columns[0].1.len()).map(row).fold(0, u64::wrapping_add)
}

fn classes(fit: &Fit) -> Result<Table> {
    let (mut rows, mut samples) = (Vec::new(), 0);
    for (index, term) in fit.problem.terms.iter().enumerate() {
        let DataSet::Pulses(pulses) = &*term.data else {
            continue;
        };
        samples += 1;
        let Fitted { model, extras, .. } = fit.fitted(index);
        let (shares, shifts) = extras.split_at(pulses.ages.len());
        let classes = likelihood::age_classes(pulses, Animal::plain(&model), fit.resolution)?;
        for ((&age, class), &share) in pulses.ages.iter().zip(classes).zip(shares) {
            let shifted = pulses.shifts.iter().position(|&shifted| shifted == age);
            let shift = shifted.map_or(0.0, |place| shifts[place]);
            let (mean, sd) = (class.mean.value, class.variance.value.sqrt());
            rows.push(vec![age, mean, sd, shift, share, (index + 1) as f64]);
        }
    }
    let names = ["age", "mean", "sd", "shift", "share"].into_iter();
    table_of(names.chain((samples > 1).then_some("data")), &rows)
}

fn optima(fit: &Fit) -> Result<Table> {
    let rows = fit.optima.iter().map(|optimum| {
        let above = optimum.objective - fit.optima[0].objective;
        [&[above, optimum.starts as f64], &optimum.estimates[..]].concat()
    });
    let names = ["delta_nll", "starts"].into_iter().chain(fit.names());
    table_of(names, &rows.collect::<Vec<_>>())
}

fn table_of<'a>(names: impl Iterator<Item = &'a str>, rows: &[Vec<f64>]) -> Result<Table> {
    let column = |index: usize| Column::Numbers(rows.iter().map(|row| row[index]).collect());
    Table::new(names.enumerate().map(|(index, name)| (name, column(index))))
}

/// A function is level along a flat direction if its parameters' effects cancel to within this share.
const CANCELLED: f64 = 2e-3;

/// Whether a function with `gradient` changes along a flat `direction`, which is about a standard error
/// long. A change that is nothing beside the function's `own` error does not count.
pub(super) fn changes_along(direction: &DVector<f64>, gradient: &DVector<f64>, own: f64) -> bool {
    let effects = direction.component_mul(gradient);
    effects.sum().abs() > CANCELLED * (effects.abs().sum() + own)
}
