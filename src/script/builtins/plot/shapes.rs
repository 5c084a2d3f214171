//! Shapes with their causes, and the mortality that a sample implies.

use super::SDS_FOR_95;
use super::columns::{Columns, extent, middles, per_unit, steps};
use super::distributions::DENSITY;
use crate::data::SizeData;
use crate::diagnostic::wording::significant;
use crate::inference::sample_shape::SampleShape;
use crate::model::{Animal, Model, Rule};
use crate::output::plot::{Figure, Layer, Panel};
use crate::population::shape::{ModelShape, Outline};
use crate::script::builtins::shapes::Shape;

const STEPS: usize = 200;

/// Enough for a curve to look smooth.
const RATE_POINTS: usize = 250;

/// A rate that soars at one end is cut off at this many times the level that most of it keeps under.
const HEADROOM: f64 = 3.0;

pub fn of_shape(shape: &Shape) -> Figure {
    match shape {
        Shape::OfModel(model, shape) => {
            of_model(shape).title(format!("{}: {}", model.name(), shape.landmarks.kind.name()))
        }
        Shape::OfSample(sizes, shape) => of_sample(sizes, shape).title(shape.landmarks.kind.name()),
    }
}

/// Numbers rise with size where the first rate is above the second.
fn of_model(shape: &ModelShape) -> Figure {
    let turning = || {
        shape
            .landmarks
            .turning
            .iter()
            .map(|&size| Layer::vertical(size))
    };
    let numbers = Panel::new("Size", DENSITY)
        .with(silhouette(&shape.outline))
        .with_all(turning());
    let rates = shape.balance.as_ref().map(|balance| {
        let stride = (balance.curve.len() / RATE_POINTS).max(1);
        let curve: Vec<_> = balance.curve.iter().step_by(stride).collect();
        let size: Vec<f64> = curve.iter().map(|rates| rates.size).collect();
        let (slowing, death): (Vec<f64>, Vec<f64>) = curve
            .iter()
            .map(|rates| (rates.slowing, rates.death))
            .unzip();
        let [low, high] = telling_rates([&slowing, &death]);
        let labelled = turning()
            .zip(&shape.landmarks.turning)
            .map(|(line, &size)| line.label(significant(size, 3)));
        Panel::new("Size", "Rate")
            .height(0.7)
            .y_limits(low, high)
            .with(Layer::line(&size, &slowing).label("-g'(l), slowing of growth"))
            .with(Layer::line(&size, &death).label("D(l), death"))
            .with_all(labelled)
    });
    Figure::column(rates.into_iter().chain([numbers]))
}

/// The density as narrow bars, without its empty tail.
fn silhouette(Outline { size, density, .. }: &Outline) -> Layer {
    let least = 1e-4 * extent(density)[1];
    let shown = density
        .iter()
        .rposition(|&density| density > least)
        .map_or(0, |last| last + 1);
    let [first, last] = extent(size);
    let half = 0.5 * (last - first) / (size.len().max(2) - 1) as f64;
    let edges = steps([first - half, last + half], size.len());
    Layer::histogram(&edges, &density[..shown]).grey()
}

/// Limits that take in 0, and keep the crossings readable where a rate is unbounded.
fn telling_rates(curves: [&[f64]; 2]) -> [f64; 2] {
    let inner = |curve: &[f64]| extent(&curve[curve.len() / 20..curve.len() - curve.len() / 20]);
    let usual = HEADROOM
        * extent(&curves.map(inner).concat())
            .map(f64::abs)
            .into_iter()
            .fold(0.0, f64::max);
    let [least, most] = extent(&curves.concat());
    let low = if least >= 0.0 {
        0.0
    } else if least < -usual {
        -usual
    } else {
        f64::NEG_INFINITY
    };
    [low, if most > usual { usual } else { f64::INFINITY }]
}

fn of_sample(sizes: &SizeData, shape: &SampleShape) -> Figure {
    let observed = Layer::histogram(&sizes.edges, &per_unit(&sizes.edges, &sizes.counts));
    let mode = |&size: &f64| Layer::vertical(size).label(format!("mode {}", significant(size, 3)));
    Panel::new("Size", DENSITY)
        .with(observed.grey().label("observed"))
        .with(Layer::line(&middles(&shape.edges), &shape.smoothed).label("smoothed"))
        .with_all(
            shape
                .sparse_below
                .map(|size| Layer::vertical(size).label("under-sampled below")),
        )
        .with_all(shape.landmarks.modes.iter().map(mode))
        .into()
}

/// The table of `mortality_from_sizes`, beside the model's own mortality if it has one.
pub fn mortality(table: Columns, model: Option<&Model>) -> Figure {
    let (size, rate) = (table.get("size"), table.get("mortality"));
    // Neighbouring estimates err in opposite ways, so lines that joined them would only zigzag.
    let bar = |(rate, se): (&f64, &f64)| [rate - SDS_FOR_95 * se, rate + SDS_FOR_95 * se, f64::NAN];
    let ends: Vec<f64> = rate.iter().zip(table.get("se")).flat_map(bar).collect();
    let places: Vec<f64> = size.iter().flat_map(|&size| [size; 3]).collect();
    let sizes = steps(extent(size), STEPS);
    let own = model.and_then(|model| total_mortality(model, &sizes));
    Panel::new("Size", "Total mortality")
        .with(Layer::horizontal(0.0))
        .with(Layer::line(&places, &ends).grey().label("95% interval"))
        .with_all(own.map(|rates| Layer::line(&sizes, &rates).label("model")))
        .with(Layer::points(size, rate).grey().label("from sizes"))
        .into()
}

/// `None` unless the model has one rate at each size.
fn total_mortality(model: &Model, sizes: &[f64]) -> Option<Vec<f64>> {
    let stage = model
        .stage_for(None, &[Rule::Mortality, Rule::Fishing])
        .ok()?;
    let (laws, mut animal) = (
        [stage.law(Rule::Mortality)?, stage.law(Rule::Fishing)?],
        Animal::plain(model),
    );
    let total = |&size: &f64| {
        laws.iter()
            .map(|law| animal.value(law, [size, 0.0, 0.0]))
            .sum()
    };
    laws.iter()
        .all(|law| !law.uses_clock())
        .then(|| sizes.iter().map(total).collect())
}
