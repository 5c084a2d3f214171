//! How far estimates can be trusted.

use super::columns::{Columns, extent, pick};
use crate::data::Column;
use crate::diagnostic::wording::{number, significant};
use crate::inference::Profile;
use crate::numeric::sort_on;
use crate::output::plot::{Estimate, Figure, Layer, Panel};

/// A profile is shown up to this many times the rise that marks its interval.
const PROFILE_HEADROOM: f64 = 2.5;

pub fn profile(profile: &Profile) -> Figure {
    let (values, rises): (Vec<f64>, Vec<f64>) = profile.curve.iter().copied().unzip();
    let [lo, hi] = extent(&values);
    let ends = [profile.lower, profile.upper]
        .into_iter()
        .filter(|end| (lo..=hi).contains(end));
    let top = extent(&rises)[1].clamp(1.2 * profile.cutoff, PROFILE_HEADROOM * profile.cutoff);
    Panel::new(&profile.name, "Rise in negative log-likelihood")
        .y_limits(f64::NEG_INFINITY, top)
        .with(Layer::line(&values, &rises))
        .with(
            Layer::horizontal(profile.cutoff).label(format!("{}%", number(100.0 * profile.level))),
        )
        .with_all(ends.map(|end| Layer::vertical(end).label(significant(end, 4))))
        .into()
}

pub fn comparison(table: Columns) -> Figure {
    let delta = table.get("delta_aic");
    Panel::new("AIC above the best", "")
        .with(Layer::vertical(2.0).label("2"))
        .with(rows(table.row_names(), [delta, delta, delta]))
        .into()
}

/// The table of `derive`, against its keys or else its rows.
pub fn derived(table: Columns) -> Figure {
    let ends = ["value", "lower", "upper"].map(|name| table.get(name));
    if let Ok((keys, _)) = table.0.column("key") {
        return over_keys(&keys, "Value", ends, "interval").into();
    }
    let rows: Vec<f64> = (1..=table.0.row_count()).map(|row| row as f64).collect();
    with_band(
        Panel::new("Item", "Value"),
        &rows,
        ends,
        ["interval", "value"],
    )
    .into()
}

/// The same against `x`, if it is a table of `derive` with a row for each.
pub fn derived_over((x, across): (&[f64], &str), table: Columns) -> Option<Figure> {
    let ends = ["value", "lower", "upper"].map(|name| table.get(name));
    ends.iter()
        .all(|end| end.len() == x.len())
        .then(|| with_band(Panel::new(across, "Value"), x, ends, ["interval", "value"]).into())
}

fn with_band(
    panel: Panel,
    x: &[f64],
    [values, lows, highs]: [&[f64]; 3],
    [band, line]: [&str; 2],
) -> Panel {
    panel
        .with(Layer::band(x, lows, highs).label(band))
        .with(Layer::line(x, values).label(line))
}

/// Values and the ends of their intervals: as a line in a band over numbers, or in a row for each text.
pub fn over_keys(keys: &Column, name: &str, ends: [&[f64]; 3], interval: &str) -> Panel {
    const MOST_ROWS: usize = 40;
    match keys {
        Column::Numbers(keys) => {
            with_band(Panel::new("", name), keys, ends, [interval, "estimate"])
        }
        Column::Texts(keys) if keys.len() <= MOST_ROWS => {
            let names = keys
                .iter()
                .map(|key| key.as_deref().unwrap_or_default())
                .collect();
            Panel::new(format!("{name}, with its {interval}"), "").with(rows(names, ends))
        }
        Column::Texts(keys) => {
            let mut order: Vec<usize> = (0..keys.len()).collect();
            sort_on(&mut order, |&key| ends[0][key]);
            let (ranks, ends) = (
                Vec::from_iter((1..=keys.len()).map(|rank| rank as f64)),
                ends.map(|end| pick(end, &order)),
            );
            with_band(
                Panel::new("Rank among the keys", name),
                &ranks,
                [&ends[0], &ends[1], &ends[2]],
                [interval, "estimate"],
            )
        }
    }
}

/// A row for each name, with its value and the two ends of its bar.
pub fn rows(names: Vec<&str>, [values, lows, highs]: [&[f64]; 3]) -> Layer {
    let numbers = values.iter().zip(lows).zip(highs);
    Layer::estimates(
        names
            .into_iter()
            .zip(numbers)
            .map(|(name, ((&value, &low), &high))| Estimate {
                name: name.to_owned(),
                value,
                low,
                high,
            }),
    )
}
