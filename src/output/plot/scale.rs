//! What each axis must cover, and what its limits or its logarithms leave out.

use super::axis::{self, Axis};
use super::layer::{Bars, Mark};
use super::section::Section;
use super::{Figure, Layer, Panel, X, Y};
use crate::diagnostic::wording::{counted, first_few, number};
use crate::diagnostic::{Error, Note, Result, codes};

/// The share of an axis that is left free at each end, so that symbols there show whole.
const PADDING: f64 = 0.03;

/// On a log axis, bars stand on this share of the lowest, which would otherwise have no height.
const FOOT_OF_BARS: f64 = 0.5;

const NAMES: [&str; 2] = ["x", "y"];

/// An axis before its ticks are chosen.
#[derive(Clone, Debug)]
pub enum Scale<'a> {
    /// Each end that is `loose` may move out to a tick.
    Linear {
        range: [f64; 2],
        loose: [bool; 2],
    },
    Log([f64; 2]),
    Named(Vec<&'a str>),
}

impl<'a> Scale<'a> {
    /// The axis with room for `steps` steps.
    pub fn axis(&self, steps: usize) -> Axis {
        match self {
            Self::Linear { range, loose } => Axis::new(*range, steps, *loose),
            Self::Log(range) => Axis::log(*range, steps),
            Self::Named(names) => Axis::named(names),
        }
    }

    fn of(panels: &'a [Panel], dimension: usize) -> Self {
        let names = panels[0].categories();
        if dimension == Y && !names.is_empty() {
            return Self::Named(names);
        }
        let layers = || panels.iter().flat_map(|panel| &panel.layers);
        let any = |test: fn(&Mark) -> bool| layers().any(|layer| test(&layer.mark));
        let is_map = any(|mark| matches!(mark, Mark::Contours(..) | Mark::Bubbles(_)));
        let has_symbols = any(|mark| matches!(mark, Mark::Points(_) | Mark::Estimates(_)));
        let has_bubbles = any(|mark| matches!(mark, Mark::Bubbles(_)));
        let (is_log, limits) = (panels[0].log[dimension], limits(panels, dimension));
        let mut range = covered(layers(), dimension, is_log);
        if is_log {
            if dimension == Y && any(|mark| matches!(mark, Mark::Bars(..))) {
                range[0] *= FOOT_OF_BARS;
            }
            if has_symbols || has_bubbles || dimension == Y && !is_map {
                let pad = range[1].powf(PADDING) / range[0].powf(PADDING);
                range = [range[0] / pad, range[1] * pad];
            }
            return Self::Log(limited(range, limits));
        }
        if dimension == Y && any(|mark| matches!(mark, Mark::Bars(_, Bars::Signed))) {
            let reach = range[1].max(-range[0]);
            range = [-reach, reach];
        }
        if dimension == X && has_symbols || has_bubbles {
            range = padded(range);
        }
        Self::Linear {
            range: limited(range, limits),
            loose: limits.map(|limit| dimension == Y && !is_map && limit.is_none()),
        }
    }
}

impl Section {
    /// The scale of each panel in one dimension.
    pub fn scales(&self, dimension: usize) -> Vec<Scale<'_>> {
        let each = |panels| vec![Scale::of(panels, dimension); panels.len()];
        self.peers(dimension).into_iter().flat_map(each).collect()
    }

    /// The panels, in runs that share a scale.
    fn peers(&self, dimension: usize) -> Vec<&[Panel]> {
        match dimension {
            _ if self.shares(dimension) => vec![&self.panels],
            X => Vec::from_iter(self.cells().into_iter().map(|cell| &self.panels[cell])),
            _ => self.panels.chunks(1).collect(),
        }
    }
}

fn covered<'a>(
    layers: impl Iterator<Item = &'a Layer>,
    dimension: usize,
    is_log: bool,
) -> [f64; 2] {
    let values = layers.flat_map(|layer| layer.values(dimension));
    axis::range(values.filter(|&value| !is_log || value > 0.0))
}

/// Many pictures start from 0 by themselves, which a log axis cannot.
fn limits(panels: &[Panel], dimension: usize) -> [Option<f64>; 2] {
    let is_usable = |&limit: &f64| limit.is_finite() && (limit > 0.0 || !panels[0].log[dimension]);
    [0, 1].map(|end| (panels.iter().map(|panel| panel.limits[dimension][end])).find(is_usable))
}

fn limited([low, high]: [f64; 2], limits: [Option<f64>; 2]) -> [f64; 2] {
    axis::range(match limits {
        [Some(low), Some(high)] => [low, high],
        [Some(low), None] => [low, high.max(low)],
        [None, Some(high)] => [low.min(high), high],
        [None, None] => [low, high],
    })
}

/// Leaves room for symbols at the ends, without taking sizes below zero.
fn padded(range: [f64; 2]) -> [f64; 2] {
    let [low, high] = axis::widen(range);
    let pad = high * PADDING - low * PADDING;
    let floor = if low >= 0.0 { 0.0 } else { f64::MIN };
    [(low - pad).max(floor), (high + pad).min(f64::MAX)]
}

impl Figure {
    /// Warns of all that log axes in one dimension leave out, and of limits that leave a panel empty.
    pub fn check_scales(&self, dimension: usize) -> Result<Vec<Note>> {
        let mut notes = Vec::new();
        for panels in self.sections.iter().flat_map(|own| own.peers(dimension)) {
            notes.extend(check_range(panels, dimension)?);
        }
        let logged = self.main_panels().filter(|panel| panel.log[dimension]);
        let lost = below_zero(logged.flat_map(|panel| &panel.layers), dimension);
        if !lost.is_empty() {
            notes.push(Note::warning(format!(
                "the log {} axis leaves out what is at or below 0: {}",
                NAMES[dimension],
                first_few(lost)
            )));
        }
        Ok(notes)
    }
}

fn check_range(panels: &[Panel], dimension: usize) -> Result<Option<Note>> {
    let (is_log, limits) = (panels[0].log[dimension], limits(panels, dimension));
    if !is_log && limits == [None; 2] {
        return Ok(None);
    }
    let axis = match [&panels[0].x_label, &panels[0].y_label][dimension].as_str() {
        "" => format!("the {} axis", NAMES[dimension]),
        name => format!("the {} axis \"{name}\"", NAMES[dimension]),
    };
    let refusal = |message: String, help| Err(Error::new(&codes::CANNOT_PLOT, message, help));
    let layers = panels.iter().flat_map(|panel| &panel.layers);
    let [low, high] = covered(layers.filter(|own| !own.is_annotation()), dimension, is_log);
    match limits {
        [Some(from), Some(to)] if from >= to => refusal(
            format!("{axis} would run from {} to {}", number(from), number(to)),
            "give both of its ends, with the low one below the high one",
        ),
        _ if is_log && low > high => refusal(
            format!("{axis} has no value above 0, so it cannot be a log axis"),
            "leave `log` out, or give it a list with \"\" for this panel",
        ),
        [from, to] if low <= high && (from > Some(high) || to.is_some_and(|to| to < low)) => {
            Ok(Some(Note::warning(format!(
                "nothing shows between the ends of {axis}, since its values run from {} to {}",
                number(low),
                number(high)
            ))))
        }
        _ => Ok(None),
    }
}

/// What these layers have at or below 0, in phrases such as `3 bars of "observed"`.
fn below_zero<'a>(layers: impl Iterator<Item = &'a Layer>, dimension: usize) -> Vec<String> {
    let mut counts = indexmap::IndexMap::<(&str, &str), usize>::new();
    for layer in layers {
        let lost = || layer.values(dimension).filter(|&at| at <= 0.0).count();
        let (noun, count) = match &layer.mark {
            Mark::Bars(bars, _) | Mark::Band(bars) => {
                let is_band = matches!(layer.mark, Mark::Band(_));
                // A bar may stand on 0, and is lost only if its top is there too.
                let ends = bars.iter().filter(|bar| bar.is_finite());
                let ends = ends.map(|bar| [bar.left, if is_band { bar.base } else { bar.top }]);
                let noun = if is_band { "band end" } else { "bar" };
                (noun, ends.filter(|end| end[dimension] <= 0.0).count())
            }
            Mark::Contours(..) => ("grid edge", lost()),
            Mark::Estimates(_) => ("value", lost()),
            Mark::Vertical(_) | Mark::Horizontal(_) => ("reference line", lost()),
            _ => ("point", lost()),
        };
        *counts.entry((noun, &layer.label)).or_default() += count;
    }
    let phrase = |((noun, label), count): ((&str, &str), usize)| match label {
        "" => counted(count, noun),
        _ => format!("{} of \"{label}\"", counted(count, noun)),
    };
    let lost = counts.into_iter().filter(|&(_, count)| count > 0);
    lost.map(phrase).collect()
}
