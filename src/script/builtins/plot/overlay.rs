//! `plot([a, b])`: several pictures on the same axes, and what to call each.

use super::{Request, cannot_plot, distributions, figure_of, fits};
use crate::data::DataSet;
use crate::diagnostic::Result;
use crate::diagnostic::wording::number;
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
        && let Some(data) = data.downcast::<DataSet>()
    {
        return fits::of_pair(
            request.call,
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
    let labels = match labels {
        [] => as_written(written)
            .or_else(|| by_values(items))
            .unwrap_or_default(),
        given => given.to_vec(),
    };
    Figure::overlay(&figures, &labels)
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
