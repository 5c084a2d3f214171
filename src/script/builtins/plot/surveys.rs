//! Fits to many years or sites: keyed values over their keys, samples as small panels, and residuals on one map.

use std::collections::HashMap;

use super::SDS_FOR_95;
use super::columns::middles;
use super::data_sets::heights;
use super::titles::differences;
use super::uncertainty::over_keys;
use crate::diagnostic::Result;
use crate::inference::goodness::residuals;
use crate::inference::{Estimate, Fit, KeyedName, Summary};
use crate::output::plot::{Figure, Layer, Panel};
use crate::script::List;

/// Of more samples than this, an even spread is drawn. All are on the map of residuals.
const MOST_PANELS: usize = 40;

/// A residual of this size gets the largest circle.
const LARGE_RESIDUAL: f64 = 4.0;

/// A panel for each keyed name that is estimated, if any is.
pub fn keyed_values(fit: &Summary) -> Option<Figure> {
    let estimates: HashMap<&str, &Estimate> = fit
        .estimates
        .iter()
        .map(|estimate| (estimate.name.as_str(), estimate))
        .collect();
    let panel = |KeyedName { name, keys, .. }: &KeyedName| {
        let own: Vec<Option<&Estimate>> = keys
            .names(name)
            .map(|name| estimates.get(&*name).copied())
            .collect();
        own.iter().flatten().next()?;
        let at = |sds: f64| {
            Vec::from_iter(
                own.iter()
                    .map(|estimate| estimate.map_or(f64::NAN, |estimate| end(estimate, sds))),
            )
        };
        let ends = [at(0.0), at(-SDS_FOR_95), at(SDS_FOR_95)];
        Some(
            over_keys(
                &List::of_keys(keys).to_column()?,
                name,
                [&ends[0], &ends[1], &ends[2]],
                "95% interval",
            )
            .height(0.6),
        )
    };
    let panels: Vec<Panel> = fit.keyed.iter().filter_map(panel).collect();
    (!panels.is_empty()).then(|| Figure::grid(panels))
}

/// The estimate, moved by some standard errors. One that must be above 0 is moved by its logarithm.
fn end(estimate: &Estimate, sds: f64) -> f64 {
    match (estimate.value, estimate.se) {
        (value, _) if sds == 0.0 => value,
        (_, None) => f64::NAN,
        (value, Some(se)) if estimate.lower == 0.0 && se < value => {
            (value * (sds * se / value).exp()).min(estimate.upper)
        }
        (value, Some(se)) => (value + sds * se).clamp(estimate.lower, estimate.upper),
    }
}

/// The sections for the terms `samples`, which are of sizes.
pub fn samples_and_residuals(fit: &Fit, samples: &[usize]) -> Result<[Figure; 2]> {
    let (mut panels, mut bubbles) = (Vec::new(), Vec::new());
    let dates: Option<Vec<f64>> = samples
        .iter()
        .map(|&term| fit.problem.terms[term].data.sizes()?.time)
        .collect();
    let dates = dates.filter(|dates| dates.is_sorted_by(|a, b| a < b));
    let labels = labels(fit, samples, dates.is_some());
    for (place, (&term, label)) in samples.iter().zip(labels).enumerate() {
        let (Some(sizes), rows) = (
            fit.problem.terms[term].data.sizes(),
            residuals(fit, term, 1)?,
        ) else {
            continue;
        };
        let across = dates
            .as_ref()
            .map_or((term + 1) as f64, |dates| dates[place]);
        bubbles.extend(rows.iter().map(|row| [across, row.at, row.residual]));
        if place.is_multiple_of(samples.len().div_ceil(MOST_PANELS)) {
            let percents = |counts: Vec<f64>| {
                heights(
                    sizes,
                    &Vec::from_iter(counts.iter().map(|count| 100.0 * count / sizes.n())),
                )
            };
            let observed = Layer::histogram(&sizes.drawn_edges(), &percents(sizes.counts.clone()));
            let expected = Layer::line(
                &middles(&sizes.drawn_edges()),
                &percents(rows.iter().map(|row| row.expected).collect()),
            );
            panels.push(
                Panel::new("Size", "Percent of the sample")
                    .title(label)
                    .with(observed.grey().label("observed"))
                    .with(expected.label("model")),
            );
        }
    }
    Ok([
        Figure::series(panels),
        map(&bubbles, if dates.is_some() { "Time" } else { "Data set" })
            .of_residuals()
            .into(),
    ])
}

/// Residuals, each given with its place across and its size.
pub fn map(residuals: &[[f64; 3]], across: &str) -> Panel {
    let layer = |(sign, label): (f64, &str)| {
        let own = || {
            residuals
                .iter()
                .filter(move |[.., residual]| sign * residual > 0.0)
        };
        let [x, y, areas] = [0, 1, 2].map(|part| {
            Vec::from_iter(own().map(|row| {
                if part == 2 {
                    row[2].abs() / LARGE_RESIDUAL
                } else {
                    row[part]
                }
            }))
        });
        Layer::bubbles(&x, &y, &areas).label(label)
    };
    let layers = [(1.0, "more than expected"), (-1.0, "fewer")].map(layer);
    Panel::new(across, "Size")
        .title(format!(
            "Residuals, by area: the largest is {LARGE_RESIDUAL} or more"
        ))
        .with_all(layers)
}

/// Each sample goes by what tells it from the others, and by its number unless dates order them.
fn labels(fit: &Fit, samples: &[usize], is_dated: bool) -> Vec<String> {
    let label = |(own, term): (Vec<String>, &usize)| match own.join(", ") {
        own if own.is_empty() => (term + 1).to_string(),
        own if is_dated => own,
        own => format!("{}: {own}", term + 1),
    };
    differences(&fit.problem, samples)
        .into_iter()
        .zip(samples)
        .map(label)
        .collect()
}
