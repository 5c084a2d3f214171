//! Single observations that dominate a fit.
//!
//! One is named if it both moves an estimate by a standard error or more, and lies further out than
//! a sample of that size should reach. Either alone is common in clean data.

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::data::{DataSet, PulseData, SizeData};
use crate::diagnostic::wording::{number, significant};
use crate::inference::Fit;
use crate::inference::likelihood::Records;
use crate::model::Animal;
use crate::numeric::sort_on;
use crate::numeric::special::normal_quantile;

use super::{data_name, first_few};

/// The chance that a clean data set has an observation as far out as one that is named.
const FALSE_ALARMS: f64 = 0.005;

/// No record closer than this many SDs to its forecast is named, however small the sample.
const LEAST_DEVIATION: f64 = 2.7;

/// How one animal moves the estimate that it moves most.
struct Pull {
    /// The animal's row or bin.
    place: usize,
    parameter: usize,
    /// In standard errors.
    size: f64,
}

pub fn dominant_records(fit: &Fit) -> Vec<(usize, String)> {
    (0..fit.problem.terms.len())
        .filter_map(|term| Some((term, warning(fit, term)?)))
        .collect()
}

fn warning(fit: &Fit, term: usize) -> Option<String> {
    let data = &*fit.problem.terms[term].data;
    let mut pulls = strong_pulls(fit, term);
    if pulls.is_empty() {
        return None;
    }
    let (far_out, remedy) = match data {
        DataSet::Tags(tags) => (
            far_records(fit, term, Records::Tags(tags))?,
            ", or add outliers = 0.01 to tag_data",
        ),
        DataSet::Ages(ages) => (
            far_records(fit, term, Records::Ages(ages))?,
            ", or add outliers = 0.01 to age_data",
        ),
        DataSet::Sizes(sizes) | DataSet::Pulses(PulseData { sizes, .. }) => (
            far_bins(sizes, &fit.evaluation.shares[term]),
            ", or fit again without",
        ),
    };
    pulls.retain(|pull| far_out[pull.place]);
    sort_on(&mut pulls, |pull| -pull.size);
    let strongest = pulls.first()?;
    let (verb, subject) = if pulls.len() == 1 {
        ("dominates", "it")
    } else {
        ("dominate", "the first")
    };
    Some(format!(
        "in {}, {} {verb} the fit: {subject} is far from what the model expects, and alone moves {} by about {} times its standard error; check for a typing error{remedy}",
        data_name(&fit.problem, term),
        first_few(
            pulls
                .iter()
                .map(|pull| described(data, pull.place))
                .collect()
        ),
        fit.problem.free[strongest.parameter].name,
        significant(strongest.size, 2),
    ))
}

fn described(data: &DataSet, place: usize) -> String {
    let at = |values: &[f64]| number(values[place]);
    match data {
        DataSet::Tags(tags) => format!(
            "{} (from {} to {})",
            tags.place(place),
            at(&tags.first),
            at(&tags.second)
        ),
        DataSet::Ages(ages) => format!(
            "{} (size {} at age {})",
            ages.place(place),
            at(&ages.size),
            at(&ages.age)
        ),
        DataSet::Sizes(sizes) | DataSet::Pulses(PulseData { sizes, .. }) => {
            format!(
                "the count of {} at sizes {} to {}",
                at(&sizes.counts),
                at(&sizes.edges),
                at(&sizes.edges[1..])
            )
        }
    }
}

/// Leaving an animal out moves the estimates by about the covariance times its score.
fn strong_pulls(fit: &Fit, term: usize) -> Vec<Pull> {
    let counts: &[f64] = match &*fit.problem.terms[term].data {
        DataSet::Tags(_) => &[],
        DataSet::Ages(ages) => &ages.count,
        DataSet::Sizes(sizes) | DataSet::Pulses(PulseData { sizes, .. }) => &sizes.counts,
    };
    let scores = &fit.evaluation.scores[term];
    let moves = fit.covariance.select_columns(&scores.rows) * &scores.matrix;
    let pull = |place: usize| {
        let animals = counts.get(place).map_or(1.0, |count| count.max(1.0));
        let pulls = (0..moves.nrows()).filter_map(|parameter| {
            let se = fit.se(parameter).filter(|&se| se > 0.0)?;
            let size = moves[(parameter, place)].abs() / (se * animals);
            (size >= 1.0).then_some(Pull {
                place,
                parameter,
                size,
            })
        });
        pulls.max_by(|a, b| a.size.total_cmp(&b.size))
    };
    (0..moves.ncols()).filter_map(pull).collect()
}

/// Grubbs' test on the quantile residuals, which allows for an outlier having widened the fitted spread.
fn far_records(fit: &Fit, term: usize, records: Records) -> Option<Vec<bool>> {
    let (model, n) = (fit.fitted(term).0, fit.problem.terms[term].data.n());
    let chances = records
        .cumulative(Animal::plain(&model), fit.resolution)
        .ok()?;
    let freedom = (n - fit.estimates.len() as f64).max(1.0);
    let t = StudentsT::new(0.0, 1.0, freedom)
        .ok()?
        .inverse_cdf(0.5 * FALSE_ALARMS / n.max(1.0));
    let limit = (n * t * t / (freedom + t * t)).sqrt().max(LEAST_DEVIATION);
    let far = |chance: &f64| normal_quantile(chance.clamp(1e-15, 1.0 - 1e-15)).abs() > limit;
    Some(chances.iter().map(far).collect())
}

/// The bins at or beyond which the model expects hardly any animal.
fn far_bins(sizes: &SizeData, shares: &[f64]) -> Vec<bool> {
    let (n, mut below) = (sizes.n(), 0.0);
    let far = |&share: &f64| {
        let tail = f64::min(below + share, 1.0 - below);
        below += share;
        n * tail < FALSE_ALARMS
    };
    shares.iter().map(far).collect()
}
