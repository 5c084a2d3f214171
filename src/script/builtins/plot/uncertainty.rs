//! How far estimates can be trusted.

use super::columns::{Columns, extent};
use crate::diagnostic::wording::{number, significant};
use crate::inference::Profile;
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

/// The table of `derive`, against its rows.
pub fn derived(table: Columns) -> Figure {
    let rows: Vec<f64> = (1..=table.0.row_count()).map(|row| row as f64).collect();
    Panel::new("Item", "Value")
        .with(Layer::band(&rows, table.get("lower"), table.get("upper")).label("interval"))
        .with(Layer::line(&rows, table.get("value")).label("value"))
        .into()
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
