//! `plot([a, b])`: several pictures on the same axes or side by side, and what to call each.

use super::{Plot, Request, cannot_plot, distributions, figure_of, fits};
use crate::data::DataSet;
use crate::diagnostic::wording::number;
use crate::diagnostic::{Note, Result};
use crate::inference::Term;
use crate::model::Model;
use crate::output::plot::Figure;
use crate::script::{Value, sources};
use crate::syntax::{self, ExprKind, StatementKind};

/// More could not be told apart.
const MOST_ITEMS: usize = 50;

pub fn of_items(
    request: Request,
    items: &[Value],
    written: &str,
    labels: &[String],
) -> Result<Figure> {
    // Counts and densities share no scale until the model is scaled to the sample.
    if let [Value::Model(model), data] | [data, Value::Model(model)] = items
        && !request.apart
        && let Some(data) = data.downcast::<DataSet>()
    {
        return fits::of_pair(
            request,
            vec![Term {
                data: data.clone().into(),
                model: model.model.clone(),
            }],
        );
    }
    if items.len() > MOST_ITEMS {
        return Err(cannot_plot(
            format!(
                "this list has {} items, and a plot can hold {MOST_ITEMS}",
                items.len()
            ),
            "plot a few of them at a time",
        ));
    }
    let edges = distributions::shared_edges(items.iter().filter_map(as_model));
    let request = Request {
        edges: edges.as_deref(),
        ..request
    };
    let figures = items.iter().map(|item| figure_of(request, item, ""));
    let figures = figures.collect::<Result<Vec<_>>>()?;
    Figure::check_labels(labels, figures.len())?;
    // Side by side, a plot or a thing of another kind needs no name to tell it from the rest.
    let is_alike =
        |item: &Value| item.kind() == items[0].kind() && item.downcast::<Plot>().is_none();
    let labels = match labels {
        [] if request.apart && !items.iter().all(is_alike) => Vec::new(),
        [] => as_written(written)
            .or_else(|| by_values(items))
            .unwrap_or_default(),
        given => given.to_vec(),
    };
    if request.apart {
        let named = |(place, figure): (usize, Figure)| match labels.get(place) {
            Some(label) => figure.title(label),
            None => figure,
        };
        return Ok(Figure::gather(
            figures.into_iter().enumerate().map(named).collect(),
        ));
    }
    let merged = Figure::overlay(&figures, &labels)?;
    if figures
        .iter()
        .any(|own| own.panel_count() > merged.panel_count())
    {
        request.call.note(Note::info(
            "the plot leaves out the panels that its items do not all have",
        ));
    }
    Ok(merged)
}

fn as_model(item: &Value) -> Option<&Model> {
    match item {
        Value::Model(model) => Some(&model.model),
        _ => None,
    }
}

/// The items in the script's own words, if it spells the list out.
fn as_written(list: &str) -> Option<Vec<String>> {
    let statement = syntax::parse(&sources::typed("", list)).ok()?.pop()?;
    match &statement.kind {
        StatementKind::Show(expr) if let ExprKind::List(items) = &expr.kind => {
            let words = items.iter().map(|item| item.span.text().split_whitespace());
            Some(
                words
                    .map(|words| words.collect::<Vec<_>>().join(" "))
                    .collect(),
            )
        }
        _ => None,
    }
}

/// Copies of one model go by the values in which they differ.
fn by_values(items: &[Value]) -> Option<Vec<String>> {
    const MOST_NAMED: usize = 12;
    let models: Vec<&Model> = items.iter().map(as_model).collect::<Option<_>>()?;
    let first = models.first()?;
    if models
        .iter()
        .any(|model| !std::ptr::eq(model.span(), first.span()))
    {
        return None;
    }
    let differs = |&index: &usize| {
        models
            .iter()
            .any(|model| model.values()[index] != first.values()[index])
    };
    let differing: Vec<usize> = (0..first.values().len()).filter(differs).collect();
    let label = |model: &&Model| {
        let value = |&index: &usize| {
            format!(
                "{} = {}",
                model.declared()[index].name,
                model
                    .text(index)
                    .map_or_else(|| number(model.values()[index]), |text| text.to_string())
            )
        };
        differing.iter().map(value).collect::<Vec<_>>().join(", ")
    };
    (1..=MOST_NAMED)
        .contains(&differing.len())
        .then(|| models.iter().map(label).collect())
}
