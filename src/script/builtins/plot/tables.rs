//! Tables. A result is known by its columns, so it keeps its picture when filtered or read back.

use super::columns::{Columns, extent, varies};
use super::{cannot_plot, distributions, growth, replicates, shapes, uncertainty};
use crate::data::Table;
use crate::diagnostic::Result;
use crate::output::plot::{Figure, Layer, Panel};
use crate::script::builtins::shapes::MortalityBySize;
use crate::script::builtins::{Call, populations, replicating};
use crate::script::{Record, Value};

const MOST_PANELS: usize = 12;

/// Columns can share a y axis if none reaches more than this many times as far as another.
const LIKE_SCALES: f64 = 5.0;

pub fn of_table(call: &Call, value: &Value, table: &Table) -> Result<Figure> {
    let table = Columns(table);
    let amount = ["number", "count"]
        .into_iter()
        .find(|amount| table.has(&["lower", "upper", amount]));
    if let Some(figure) = amount.and_then(|amount| distributions::of_table(table, amount)) {
        let model = value
            .attachment()
            .map(|populations::Source(model)| model.name());
        return Ok(figure?.title(model.unwrap_or_default()));
    }
    let estimates = value
        .attachment::<Record>()
        .and_then(|more| more.get("estimates"));
    Ok(match (value.attachment(), estimates) {
        (Some(replicating::Simulations(results)), _) => replicates::goodness(table, results),
        _ if table.has(&["bias", "bias_se"]) => replicates::study(table),
        (_, Some(Value::Table(estimates, _))) if table.has(&["estimate", "lower", "upper"]) => {
            replicates::bootstrap(table, Columns(estimates))
        }
        _ if table.has(&["estimate", "lower", "upper"]) && !table.row_names().is_empty() => {
            let ends = ["estimate", "lower", "upper"].map(|name| table.get(name));
            Panel::new("Estimate, with its interval", "")
                .with(uncertainty::rows(table.row_names(), ends))
                .into()
        }
        _ if table.has(&["data", "at", "residual"]) => replicates::residuals(table),
        _ if table.has(&["aic", "delta_aic"]) => uncertainty::comparison(table),
        _ if table.has(&["value", "se", "lower", "upper"]) => {
            uncertainty::derived(call, table, value.attachment())
        }
        _ if table.has(&["size", "mortality", "se"]) => shapes::mortality(
            table,
            value.attachment().map(|MortalityBySize(model)| model),
        ),
        _ if table.has(&["age", "number", "mean", "sd"]) => growth::cohort(table),
        _ if table.has(&["age", "mean", "sd"]) => {
            growth::of_table(table, "age", ["Age", "Size"]).into()
        }
        _ if table.has(&["from", "time", "mean", "sd"]) => growth::increments(table).into(),
        _ => plain(table)?,
    })
}

/// Each other column of numbers against the first: as a line if that rises, or else as points.
fn plain(table: Columns) -> Result<Figure> {
    let positions: Vec<f64> = (1..=table.0.row_count()).map(|row| row as f64).collect();
    let mut columns: Vec<_> = table.numeric().collect();
    let (across, x) = match columns.len() {
        0 => {
            return Err(cannot_plot(
                "this table has no column of numbers",
                "check how it was read: showing it says what each column holds",
            ));
        }
        1 => ("Row", &positions[..]),
        _ => columns.remove(0),
    };
    if columns.len() > MOST_PANELS {
        return Err(cannot_plot(
            format!(
                "this table has {} columns of numbers, too many for one plot",
                columns.len() + 1
            ),
            "pick two, as in plot(t.age, t.size)",
        ));
    }
    let is_curve = across != "Row" && varies(x) && x.is_sorted_by(|a, b| a < b);
    let layer = |y| {
        if is_curve {
            Layer::line(x, y)
        } else {
            Layer::points(x, y)
        }
    };
    let reach = |(_, y): &(&str, &[f64])| extent(y).map(f64::abs).into_iter().fold(0.0, f64::max);
    let [least, most] = extent(&columns.iter().map(reach).collect::<Vec<_>>());
    if columns.len() > 1 && most <= LIKE_SCALES * least {
        let layers = columns.iter().map(|&(name, y)| layer(y).label(name));
        return Ok(Panel::new(across, "").with_all(layers).into());
    }
    let height = (1.2 / columns.len() as f64).clamp(0.45, 1.0);
    let panel = |&(name, y)| {
        Panel::new(across, String::from(name))
            .height(height)
            .with(layer(y))
    };
    Ok(Figure::column(columns.iter().map(panel)))
}
