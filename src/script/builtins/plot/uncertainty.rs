//! How far estimates can be trusted.

use super::columns::{Columns, extent, pick, rising};
use crate::data::Column;
use crate::diagnostic::Note;
use crate::diagnostic::wording::{number, significant};
use crate::inference::Profile;
use crate::numeric::sort_on;
use crate::output::plot::{Estimate, Figure, Layer, Panel};
use crate::script::builtins::Call;
use crate::script::builtins::fitting::Derived;

/// A profile is shown up to this many times the rise that marks its interval.
const PROFILE_HEADROOM: f64 = 2.5;

/// More rows of estimates than this would make a panel too tall.
const MOST_ROWS: usize = 40;

/// So few results may well be unlike things, which a line should not join.
const FEW_ITEMS: usize = 8;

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

/// The table of `derive`: against its keys, the list that it runs along, or else its rows.
pub fn derived(call: &Call, table: Columns, made: Option<&Derived>) -> Figure {
    let (ends, name) = (ends_of(table), name_of(made));
    if let Ok((keys, _)) = table.0.column("key") {
        return over_keys(&keys, name, ends, "interval").into();
    }
    if let Some(along) = made.and_then(|made| made.along.as_ref()) {
        return with_band(
            Panel::new(&along.name, name),
            &along.values,
            ends,
            ["interval", "value"],
        )
        .into();
    }
    let items = 1..=table.0.row_count();
    if table.0.row_count() > 1 {
        call.note(Note::info(
            "the plot goes by the number of each item, since nothing shows what they belong to; \
             to draw them against a list, write plot(xs, derive(...))",
        ));
    }
    if table.0.row_count() <= FEW_ITEMS {
        let names = Vec::from_iter(items.map(|item| format!("item {item}")));
        return over_keys(
            &names.iter().map(String::as_str).collect(),
            name,
            ends,
            "interval",
        )
        .into();
    }
    let items = Vec::from_iter(items.map(|item| item as f64));
    with_band(
        Panel::new("Item", name),
        &items,
        ends,
        ["interval", "value"],
    )
    .into()
}

/// The same against `x`, if it is a table of `derive` with a row for each.
pub fn derived_over(
    (x, across): (&[f64], &str),
    table: Columns,
    made: Option<&Derived>,
) -> Option<Figure> {
    let (ends, panel) = (ends_of(table), Panel::new(across, name_of(made)));
    ends.iter()
        .all(|end| end.len() == x.len())
        .then(|| with_band(panel, x, ends, ["interval", "value"]).into())
}

fn ends_of(table: Columns<'_>) -> [&[f64]; 3] {
    ["value", "lower", "upper"].map(|name| table.get(name))
}

fn name_of(made: Option<&Derived>) -> &str {
    made.map_or("Value", |made| &made.function)
}

fn with_band(panel: Panel, x: &[f64], ends: [&[f64]; 3], [band, line]: [&str; 2]) -> Panel {
    let order = rising(x);
    let (x, [values, lows, highs]) = (pick(x, &order), ends.map(|end| pick(end, &order)));
    panel
        .with(Layer::band(&x, &lows, &highs).label(band))
        .with(Layer::line(&x, &values).label(line))
}

/// Values and the ends of their intervals: as a line in a band over numbers, or in a row for each text.
pub fn over_keys(keys: &Column, name: &str, ends: [&[f64]; 3], interval: &str) -> Panel {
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
