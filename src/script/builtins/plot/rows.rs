//! The rows of a table with what their `observe` expects: a curve for each group where that can be
//! drawn, or else observed against expected.

use indexmap::IndexMap;

use super::columns::{extent, middles, pick, steps};
use crate::data::RowData;
use crate::diagnostic::Result;
use crate::inference::kinds::rows::Rows;
use crate::inference::kinds::{Fitted, Kind};
use crate::inference::simulate::{Purpose, stream};
use crate::output::plot::{Layer, Panel};

/// Of more rows than this, an even spread is drawn.
const MOST_POINTS: usize = 2000;
const MOST_GROUPS: usize = 6;
const CURVE_STEPS: usize = 100;

/// Counts out of n are pooled in this many bins.
const BINS: usize = 30;

/// With its residuals, where those have something to be drawn against.
pub fn panels(data: &RowData, fitted: &Fitted) -> Result<(Panel, Option<Panel>)> {
    let (count, observation) = (data.observed().len(), &data.observation);
    let some = data.select(&Vec::from_iter(
        (0..count).step_by(count.div_ceil(MOST_POINTS)),
    ));
    let residuals = Rows(&some).residuals(fitted, &mut stream(1, Purpose::Residuals, [0; 2]))?;
    let scores = Vec::from_iter(residuals.iter().map(|row| row.residual));
    let observed = |x: &[f64], y: &[f64]| Layer::points(x, y).grey().label("observed");
    let strip = |across: &str, x: &[f64]| {
        Some(
            Panel::new(across, "Residual")
                .with(Layer::horizontal(0.0))
                .with(observed(x, &scores)),
        )
    };
    let at = Vec::from_iter(residuals.iter().map(|row| row.at));
    let across = data
        .across()
        .map_or("Row", |position| &observation.arguments[position].name);
    if !observation.density.is_named() {
        return Ok((
            Panel::new(across, &*observation.name).with(observed(&at, some.observed())),
            None,
        ));
    }
    if observation.arguments.is_empty() {
        return Ok((histogram(data, fitted)?, None));
    }
    let position = data
        .across()
        .filter(|&position| observation.arguments[position].key_uses.is_empty());
    if let Some((position, groups)) =
        position.and_then(|position| Some((position, groups(data, position)?)))
    {
        return Ok((curves(data, position, &groups, fitted)?, strip(across, &at)));
    }
    let (expected, name) = (
        Rows(&some).centres(fitted)?,
        format!("Expected {}", observation.name),
    );
    let (main, ends) = (
        Panel::new(&name, &*observation.name).with(observed(&expected, some.observed())),
        extent(&expected),
    );
    Ok((
        main.with(Layer::line(&ends, &ends).label("model")),
        strip(&name, &expected),
    ))
}

/// The rows that agree in every argument but that at `across` and the n, unless there are too many such groups.
fn groups(data: &RowData, across: usize) -> Option<Vec<(String, Vec<usize>)>> {
    let others = Vec::from_iter(
        (0..data.observation.arguments.len())
            .filter(|&own| own != across && Some(own) != data.observation.trials),
    );
    let mut groups = IndexMap::<Vec<u64>, Vec<usize>>::new();
    for row in 0..data.observed().len() {
        groups
            .entry(
                others
                    .iter()
                    .map(|&own| data.columns[1 + own][row].to_bits())
                    .collect(),
            )
            .or_default()
            .push(row);
        if groups.len() > MOST_GROUPS {
            return None;
        }
    }
    let named = |rows: Vec<usize>| {
        (
            Vec::from_iter(others.iter().map(|&own| data.cell(own, rows[0]))).join(", "),
            rows,
        )
    };
    Some(groups.into_values().map(named).collect())
}

fn curves(
    data: &RowData,
    across: usize,
    groups: &[(String, Vec<usize>)],
    fitted: &Fitted,
) -> Result<Panel> {
    let (trials, observation) = (Rows(data).trials(fitted)?, &data.observation);
    let (mut bands, mut points, mut lines) = (Vec::new(), Vec::new(), Vec::new());
    for (label, rows) in groups {
        let [x, y] = [1 + across, 0].map(|column| pick(&data.columns[column], rows));
        let grid = steps(extent(&x), CURVE_STEPS);
        // A row with no trials expects nothing.
        let example = rows
            .iter()
            .find(|&&row| trials.as_ref().is_none_or(|trials| trials[row] > 0.0))
            .unwrap_or(&rows[0]);
        let design = data
            .select(&vec![*example; grid.len()])
            .with_column(1 + across, grid.clone());
        let mut centres = Rows(&design).centres(fitted).unwrap_or_default();
        let [x, y] = match &trials {
            Some(trials) => {
                centres
                    .iter_mut()
                    .zip(
                        Rows(&design)
                            .trials(fitted)
                            .ok()
                            .flatten()
                            .unwrap_or_default(),
                    )
                    .for_each(|(centre, n)| *centre /= n);
                pooled(&x, &y, &pick(trials, rows))
            }
            None => [x, y].map(|all| {
                all.into_iter()
                    .step_by(data.observed().len().div_ceil(MOST_POINTS))
                    .collect()
            }),
        };
        if let [_] = groups {
            let ends = trials.is_none().then(|| {
                [0.025, 0.975]
                    .map(|chance| Rows(&design).quantiles(fitted, chance).unwrap_or_default())
            });
            bands.extend(ends.map(|[low, high]| Layer::band(&grid, &low, &high).label("95% band")));
            points.push(Layer::points(&x, &y).grey().label("observed"));
            lines.push(Layer::line(&grid, &centres).label("model"));
        } else {
            points.push(Layer::points(&x, &y).label(label));
            lines.push(Layer::line(&grid, &centres).label(label));
        }
    }
    let up = if trials.is_some() {
        format!("{}, as a share", observation.name)
    } else {
        observation.name.to_string()
    };
    Ok(Panel::new(&*observation.arguments[across].name, up)
        .with_all(bands)
        .with_all(points)
        .with_all(lines))
}

/// The mean x and the share counted, in each bin of x.
fn pooled(x: &[f64], counts: &[f64], trials: &[f64]) -> [Vec<f64>; 2] {
    let ([lo, hi], mut bins) = (extent(x), [[0.0; 3]; BINS + 1]);
    for ((x, count), n) in x.iter().zip(counts).zip(trials) {
        let bin = &mut bins[((x - lo) / (hi - lo) * BINS as f64).round() as usize];
        *bin = [bin[0] + x * n, bin[1] + count, bin[2] + n];
    }
    [0, 1].map(|part| bins.iter().map(|bin| bin[part] / bin[2]).collect())
}

/// For an `observe` with no arguments.
fn histogram(data: &RowData, fitted: &Fitted) -> Result<Panel> {
    let (values, [lo, hi]) = (data.observed(), extent(data.observed()));
    let bins = values.len().isqrt().clamp(5, 40);
    let (edges, width) = match values.iter().all(|x| x.fract() == 0.0) || lo == hi {
        true => {
            let width = ((hi - lo + 1.0) / 40.0).ceil();
            (
                Vec::from_iter(
                    (0..=((hi - lo) / width) as usize + 1).map(|k| lo - 0.5 + k as f64 * width),
                ),
                width,
            )
        }
        false => (steps([lo, hi], bins), (hi - lo) / bins as f64),
    };
    let mut counts = vec![0.0; edges.len() - 1];
    values
        .iter()
        .for_each(|x| counts[(((x - edges[0]) / width) as usize).min(edges.len() - 2)] += 1.0);
    let chances = Rows(
        &data
            .select(&vec![0; edges.len()])
            .with_column(0, edges.clone()),
    )
    .chances(fitted)?;
    let below = |edge: usize| chances[edge][usize::from(edge + 1 == edges.len())];
    let expected = Vec::from_iter(
        (0..counts.len()).map(|bin| values.len() as f64 * (below(bin + 1) - below(bin))),
    );
    let panel = Panel::new(&*data.observation.name, "Number")
        .with(Layer::histogram(&edges, &counts).grey().label("observed"));
    Ok(panel.with(Layer::line(&middles(&edges), &expected).label("model")))
}
