//! Checks by simulation: studies, the bootstrap, goodness of fit and residuals.

use super::columns::{Columns, extent, groups, pick, steps};
use super::uncertainty::rows;
use super::{SDS_FOR_95, surveys};
use crate::diagnostic::wording::significant;
use crate::inference::goodness::Goodness;
use crate::output::plot::{Figure, Layer, Panel};

/// The residuals of more samples than this go on one map.
const MOST_APART: usize = 8;

/// Each parameter's bias, with a bar for the doubt that comes from having few replicates.
pub fn study(table: Columns) -> Figure {
    let bias = table.get("bias");
    let end = |sds: f64| -> Vec<f64> {
        bias.iter()
            .zip(table.get("bias_se"))
            .map(|(bias, se)| bias + sds * se)
            .collect()
    };
    Panel::new("Bias (% of the truth), with its 95% interval", "")
        .with(Layer::vertical(0.0))
        .with(rows(
            table.row_names(),
            [bias, &end(-SDS_FOR_95), &end(SDS_FOR_95)],
        ))
        .into()
}

/// Each parameter's new estimates, with the first estimate and the interval.
pub fn bootstrap(table: Columns, estimates: Columns) -> Figure {
    let panel = |(row, name): (usize, &str)| {
        let end = |column| Layer::vertical(table.get(column)[row]).dashed();
        Panel::new(name, "Replicates")
            .with(tallied(estimates.get(name)))
            .with(Layer::vertical(table.get("estimate")[row]).label("estimate"))
            .with_all(["lower", "upper"].map(end))
    };
    side_by_side(
        table
            .row_names()
            .into_iter()
            .enumerate()
            .map(panel)
            .collect(),
    )
}

/// Each data set's χ² among those of its simulations.
pub fn goodness(table: Columns, results: &[Goodness]) -> Figure {
    let panel = |((number, kind), result): ((usize, &str), &Goodness)| {
        Panel::new("Chi-square", "Simulations")
            .title(format!(
                "{}: p = {}",
                titled(number, kind),
                significant(result.p(), 2)
            ))
            .with(tallied(&result.simulated))
            .with(Layer::vertical(result.chi_square).label("observed"))
    };
    side_by_side(
        (1..)
            .zip(table.row_names())
            .zip(results)
            .map(panel)
            .collect(),
    )
}

pub fn residuals(table: Columns) -> Figure {
    let (at, kinds) = (table.get("at"), table.row_names());
    let sets = groups(table.get("data"), at);
    if sets.len() > MOST_APART && kinds.iter().all(|&kind| kind == "sizes") {
        let is_dated = table.has(&["time"]) && groups(table.get("time"), at).len() == sets.len();
        let (across, name) = if is_dated {
            (table.get("time"), "Time")
        } else {
            (table.get("data"), "Data set")
        };
        return surveys::map(
            &Vec::from_iter(
                (0..at.len()).map(|row| [across[row], at[row], table.get("residual")[row]]),
            ),
            name,
        )
        .into();
    }
    let panel = |(number, rows): (f64, Vec<usize>)| {
        let kind = kinds.get(rows[0]).copied().unwrap_or_default();
        let across = match kind {
            "tags" => "Size at release",
            "ages" => "Age",
            "catches" | "index" => "Time",
            "sizes" | "pulses" => "Size",
            _ => "Covariate",
        };
        Panel::new(across, "Residual")
            .title(titled(number as usize, kind))
            .with_all([-SDS_FOR_95, SDS_FOR_95].map(|end| Layer::horizontal(end).dashed()))
            .with(Layer::points(
                &pick(at, &rows),
                &pick(table.get("residual"), &rows),
            ))
    };
    side_by_side(sets.into_iter().map(panel).collect())
}

/// The number is that of the data set in the table that is drawn.
fn titled(number: usize, kind: &str) -> String {
    format!("Data set {number}, {kind}")
}

fn side_by_side(panels: Vec<Panel>) -> Figure {
    let height = if panels.len() > 1 { 0.6 } else { 1.0 };
    Figure::grid(panels.into_iter().map(|panel| panel.height(height)))
}

/// A histogram of the values that are finite.
fn tallied(values: &[f64]) -> Layer {
    let values: Vec<f64> = values
        .iter()
        .copied()
        .filter(|value| value.is_finite())
        .collect();
    let bins = values.len().isqrt().clamp(1, 30);
    let edges = steps(extent(&values), bins);
    let mut counts = vec![0.0; bins];
    for value in values {
        counts[edges[1..bins].partition_point(|&edge| edge <= value)] += 1.0;
    }
    Layer::histogram(&edges, &counts)
}
