//! Functions, and points.

use super::columns::steps;
use super::{Request, cannot_plot};
use crate::diagnostic::wording::counted;
use crate::diagnostic::{Error, Note, Result, codes};
use crate::output::plot::{Figure, Layer, Panel};
use crate::script::value::Items;
use crate::script::{Function, Value};

const STEPS: usize = 400;

/// Longer code makes a poor name for an axis.
const LONGEST_NAME: usize = 40;

/// The numbers of a list, missing ones included.
pub fn numbers(value: &Value) -> Option<Vec<f64>> {
    match value {
        Value::List(list) if let Items::Numbers(numbers) = list.items() => Some(numbers.to_vec()),
        _ => None,
    }
}

/// What to call a list: the script's words for it, or else the column that it came from.
pub fn name_of<'a>(value: &'a Value, written: &'a str) -> &'a str {
    let is_spelt_out = written.starts_with('[') || written.contains("..");
    match value {
        _ if !is_spelt_out && written.len() <= LONGEST_NAME => written,
        Value::List(list) if let Some(origin) = list.origin() => &origin.column,
        _ => "",
    }
}

/// With no x values, they are drawn against their positions.
pub fn points(request: Request, ys: &[f64], name: &str) -> Result<Figure> {
    let positions: Vec<f64> = (1..=ys.len()).map(|position| position as f64).collect();
    let (xs, across) = request.across.unwrap_or((&positions, "Position"));
    if xs.len() != ys.len() {
        let message = format!(
            "there are {} for {}",
            counted(xs.len(), "x value"),
            counted(ys.len(), "y value")
        );
        let help = "give one of each for every point; filter both lists alike";
        return Err(Error::new(&codes::UNEQUAL_LENGTHS, message, help));
    }
    let unplaced = xs
        .iter()
        .zip(ys)
        .filter(|(x, y)| !(x.is_finite() && y.is_finite()));
    if let count @ 1.. = unplaced.count() {
        let points = counted(count, "point");
        request.call.note(Note::info(format!(
            "the plot leaves out {points} with a missing or infinite value"
        )));
    }
    let layer = if request.joined {
        Layer::line
    } else {
        Layer::points
    };
    Ok(Panel::new(across, name).with(layer(xs, ys)).into())
}

/// The line has a gap wherever the function has no value.
pub fn function(request: Request, function: &Function) -> Result<Figure> {
    let name = function.name();
    let range = request.range.ok_or_else(|| {
        cannot_plot(
            format!("a plot of the function `{name}` needs the two ends of its x axis"),
            "give them after it, as in plot(f, 0, 100)",
        )
    })?;
    let xs = match request.is_log_x && range[0] > 0.0 {
        true => {
            let logs = steps(range.map(f64::ln), STEPS).into_iter();
            logs.map(|log| log.exp().clamp(range[0], range[1]))
                .collect()
        }
        false => steps(range, STEPS),
    };
    let mut gap = None;
    let value = |&x: &f64| match request.call.interpreter.call_number(function, x) {
        Err(error) if error.is(&codes::NOT_A_NUMBER) => {
            gap.get_or_insert(error);
            Ok(f64::NAN)
        }
        outcome => outcome,
    };
    let ys = xs.iter().map(value).collect::<Result<Vec<_>>>()?;
    match gap {
        Some(error) if ys.iter().all(|y| y.is_nan()) => return Err(error),
        Some(error) => request.call.note(Note::info(format!(
            "the plot of `{name}` has a gap: {}",
            error.message()
        ))),
        None => {}
    }
    let argument = function
        .parameter_names()
        .into_iter()
        .next()
        .unwrap_or_default();
    let panel = Panel::new(&argument, format!("{name}({argument})"));
    Ok(panel.with(Layer::line(&xs, &ys)).into())
}
