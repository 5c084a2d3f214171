//! Data sets, with no model.

use super::columns::{extent, median, per_unit};
use super::distributions::DENSITY;
use super::growth::increment_in;
use crate::data::{DataSet, PulseData, SizeData, TagData};
use crate::diagnostic::wording::number;
use crate::output::plot::{Layer, Panel};

/// Times at large that differ by less than this share count as one.
const SAME_TIME: f64 = 0.01;

pub fn alone(data: &DataSet) -> Panel {
    match data {
        DataSet::Sizes(sizes) | DataSet::Pulses(PulseData { sizes, .. }) => {
            let bars = Layer::histogram(&sizes.drawn_edges(), &heights(sizes, &sizes.counts));
            Panel::new("Size", height_name(sizes))
                .with(bars)
                .with_all(plus_group(sizes))
        }
        DataSet::Series(series) => super::series::panel(series, None),
        DataSet::Rows(_) => Panel::new("", ""),
        DataSet::Ages(ages) => Panel::new("Age", "Size").with(Layer::points(&ages.age, &ages.size)),
        DataSet::Tags(tags) if share_a_time(tags) => {
            Panel::new("Size at release", increment_in(median(&tags.time)))
                .with(Layer::points(&tags.first, &increments(tags)))
        }
        DataSet::Tags(tags) => {
            let rates = increments(tags)
                .into_iter()
                .zip(&tags.time)
                .map(|(increment, time)| increment / time);
            let points = Layer::points(&tags.first, &rates.collect::<Vec<_>>());
            Panel::new("Size at release", "Increment per unit of time").with(points)
        }
    }
}

/// A line where a plus group starts, since it is drawn like any other bin.
pub fn plus_group(sizes: &SizeData) -> Option<Layer> {
    let lower = sizes.edges[sizes.counts.len() - 1];
    sizes
        .has_plus_group()
        .then(|| Layer::vertical(lower).label(format!("{} and over", number(lower))))
}

pub fn increments(tags: &TagData) -> Vec<f64> {
    tags.first
        .iter()
        .zip(&tags.second)
        .map(|(first, second)| second - first)
        .collect()
}

pub fn share_a_time(tags: &TagData) -> bool {
    let [least, most] = extent(&tags.time);
    most - least <= SAME_TIME * most
}

fn has_even_bins(sizes: &SizeData) -> bool {
    let widths: Vec<f64> = sizes
        .finite_edges()
        .windows(2)
        .map(|bin| bin[1] - bin[0])
        .collect();
    let [least, most] = extent(&widths);
    most - least <= 1e-6 * most
}

/// Counts as they are, unless the bins differ in width.
pub fn heights(sizes: &SizeData, counts: &[f64]) -> Vec<f64> {
    match has_even_bins(sizes) {
        true => counts.to_vec(),
        false => per_unit(&sizes.drawn_edges(), counts),
    }
}

pub fn height_name(sizes: &SizeData) -> &'static str {
    if has_even_bins(sizes) {
        "Number"
    } else {
        DENSITY
    }
}
