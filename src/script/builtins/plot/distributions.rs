//! Size distributions. Heights are per unit of size, so that any two can share axes whatever their bins.

use super::columns::{Columns, extent, groups, per_unit, pick, rising, steps};
use super::{Request, cannot_plot, growth};
use crate::diagnostic::Result;
use crate::diagnostic::wording::number;
use crate::model::{Animal, Model, Rule};
use crate::numeric::values;
use crate::output::plot::{Figure, Layer, Panel};
use crate::population::distribution::{good_edges, of_stages};
use crate::population::histogram::{View, binned};
use crate::population::{Resolution, When, check_steady_recruitment};

/// Enough to show a shape, and few enough to come at once.
const BINS: usize = 50;
/// Bins this many times too wide for a model would hide its shape.
const MOST_COARSENING: f64 = 5.0;
const MOST_DATES: usize = 48;

pub const DENSITY: &str = "Number per unit of size";

/// Its steady state, or its growth curve if it has no deaths.
pub fn of_model(request: Request, model: &Model) -> Result<Figure> {
    if !model.declares(Rule::Mortality) {
        return growth::of_model(request, model);
    }
    check_steady_recruitment(model)?;
    let edges = match (request.range, request.edges) {
        (Some(range), _) => steps(range, BINS),
        (None, Some(edges)) if !model.is_delay() => edges.to_vec(),
        (None, _) => good_edges(model, &When::Steady, BINS)?,
    };
    // The eye cannot see what a finer solution would change, and checking one takes ten times as long.
    let cells = binned(
        &mut Animal::plain(model),
        (&edges, &[]),
        View::True,
        &When::Steady,
        Resolution::STANDARD,
    )?;
    let numbers = |stage| values(&of_stages(&cells, edges.len() + 1, stage)[1..edges.len()]);
    let stages = model
        .stage_names()
        .into_iter()
        .zip((0..).map(Some).map(numbers));
    let panel = histogram(&edges, &numbers(None), stages.collect());
    Ok(Figure::from(panel).title(model.name()))
}

/// Round edges that suit all of `models`, unless their sizes are too unlike to share any.
pub fn shared_edges<'a>(models: impl Iterator<Item = &'a Model>) -> Option<Vec<f64>> {
    // A model that cannot be solved says why when it is drawn.
    let own: Vec<Vec<f64>> = models
        .filter(|model| model.declares(Rule::Mortality) && !model.is_delay())
        .filter_map(|model| good_edges(model, &When::Steady, BINS).ok())
        .collect();
    let widths: Vec<f64> = own.iter().map(|edges| edges[1] - edges[0]).collect();
    let ([finest, width], [low, high]) = (extent(&widths), extent(&own.concat()));
    let [first, last] = [(low / width + 1e-9).floor(), (high / width - 1e-9).ceil()];
    (width <= MOST_COARSENING * finest && last - first <= MOST_COARSENING * BINS as f64)
        .then(|| steps([first * width, last * width], (last - first) as usize))
}

fn histogram(edges: &[f64], numbers: &[f64], mut stages: Vec<(&str, Vec<f64>)>) -> Panel {
    let panel = Panel::new("Size", DENSITY);
    if stages.is_empty() {
        return panel.with(Layer::histogram(edges, &per_unit(edges, numbers)));
    }
    for (_, numbers) in &mut stages {
        *numbers = per_unit(edges, numbers);
    }
    panel.with_all(Layer::stack(
        edges,
        stages.iter().map(|(name, heights)| (*name, &heights[..])),
    ))
}

/// A table like that of `steady` or `project`, whose numbers are in the column `amount`.
/// `None` if its bins overlap, as they do when it holds several samples.
pub fn of_table(table: Columns, amount: &str) -> Option<Result<Figure>> {
    if !table.has(&["time"]) {
        return Some(Ok(
            of_rows(table, amount, &rising(table.get("lower")))?.into()
        ));
    }
    let dates = groups(table.get("time"), table.get("lower"));
    if dates.len() > MOST_DATES {
        return Some(Err(cannot_plot(
            format!(
                "this has {} times, and a plot has room for {MOST_DATES}",
                dates.len()
            ),
            "project to fewer times, or plot some of the rows, as in plot(p[p.time <= 10])",
        )));
    }
    let panel = |(time, rows): &(f64, Vec<usize>)| {
        Some(of_rows(table, amount, rows)?.title(format!("time {}", number(*time))))
    };
    Some(Ok(Figure::series(
        dates.iter().map(panel).collect::<Option<Vec<_>>>()?,
    )))
}

/// A gap between rows becomes a bin with no row.
fn of_rows(table: Columns, amount: &str, rows: &[usize]) -> Option<Panel> {
    let (lower, upper) = (
        pick(table.get("lower"), rows),
        pick(table.get("upper"), rows),
    );
    let (mut edges, mut bins) = (vec![*lower.first()?], Vec::new());
    for ((lower, upper), &row) in lower.into_iter().zip(upper).zip(rows) {
        let reached = *edges.last()?;
        (reached <= lower && lower < upper).then_some(())?;
        if reached < lower {
            edges.push(lower);
            bins.push(None);
        }
        edges.push(upper);
        bins.push(Some(row));
    }
    let by_bin = |numbers: &[f64]| -> Vec<f64> {
        bins.iter()
            .map(|row| row.map_or(f64::NAN, |row| numbers[row]))
            .collect()
    };
    let stages = table
        .by_stage("number_")
        .map(|(stage, numbers)| (stage, by_bin(numbers)));
    Some(histogram(
        &edges,
        &by_bin(table.get(amount)),
        stages.collect(),
    ))
}
