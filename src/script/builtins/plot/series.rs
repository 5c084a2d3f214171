//! Catches and indices, with what a model expects of them.

use super::SDS_FOR_95;
use super::columns::{pick, rising};
use super::uncertainty;
use crate::data::SeriesData;
use crate::diagnostic::Result;
use crate::inference::kinds::{Fitted, Kind, Series};
use crate::inference::simulate::{Purpose, stream};
use crate::output::plot::{Layer, Panel};

pub fn name(series: &SeriesData) -> &'static str {
    if series.is_catch { "Catch" } else { "Index" }
}

/// Over time; or else in a row for each gear, with the interval that its CV gives.
pub fn panel(series: &SeriesData, expected: Option<&[f64]>) -> Panel {
    let end = |about: &[f64], sds: f64| {
        Vec::from_iter(
            about
                .iter()
                .zip(&series.cv)
                .map(|(x, cv)| x * (sds * (cv * cv).ln_1p().sqrt()).exp()),
        )
    };
    let Some(dates) = &series.time else {
        let names = Vec::from_iter((0..series.value.len()).map(|row| match &series.gear {
            Some(gears) if series.by_gear().len() == gears.len() => gears[row].to_string(),
            _ => format!("row {}", row + 1),
        }));
        let rows = |ends| uncertainty::rows(names.iter().map(String::as_str).collect(), ends);
        let [lower, upper] = [-SDS_FOR_95, SDS_FOR_95].map(|sds| end(&series.value, sds));
        let observed = rows([&series.value, &lower, &upper])
            .grey()
            .label("observed");
        return Panel::new(name(series), "")
            .with(observed)
            .with_all(expected.map(|expected| rows([expected; 3]).label("model")));
    };
    let (gears, mut panel) = (
        series.by_gear(),
        Panel::new("Time", name(series)).y_limits(0.0, f64::INFINITY),
    );
    for (gear, rows) in &gears {
        let rows = Vec::from_iter(
            rising(&pick(dates, rows))
                .into_iter()
                .map(|place| rows[place]),
        );
        let (x, gear) = (pick(dates, &rows), gear.filter(|_| gears.len() > 1));
        let band = expected
            .filter(|_| gear.is_none())
            .map(|expected| [-SDS_FOR_95, SDS_FOR_95].map(|sds| pick(&end(expected, sds), &rows)));
        let points = Layer::points(&x, &pick(&series.value, &rows));
        panel = panel
            .with_all(band.map(|[lower, upper]| Layer::band(&x, &lower, &upper).label("95% band")))
            .with(gear.map_or_else(
                || points.clone().grey().label("observed"),
                |gear| points.clone().label(gear),
            ))
            .with_all(expected.map(|expected| {
                Layer::line(&x, &pick(expected, &rows)).label(gear.unwrap_or("model"))
            }));
    }
    panel
}

/// With its residuals, if it runs over time.
pub fn panels(series: &SeriesData, fitted: &Fitted) -> Result<(Panel, Option<Panel>)> {
    let rows = Series(series).residuals(fitted, &mut stream(1, Purpose::Residuals, [0; 2]))?;
    let (expected, residuals): (Vec<f64>, Vec<f64>) =
        rows.iter().map(|row| (row.expected, row.residual)).unzip();
    let strip = |dates: &Vec<f64>| {
        Panel::new("Time", "Residual")
            .with(Layer::horizontal(0.0))
            .with(Layer::points(dates, &residuals).grey().label("observed"))
    };
    Ok((
        panel(series, Some(&expected)),
        series.time.as_ref().map(strip),
    ))
}
