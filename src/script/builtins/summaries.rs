//! Totals, means and extremes of a list. They leave missing values out, and say so.

use super::Call;
use crate::diagnostic::wording::counted;
use crate::diagnostic::{Error, Note, Result, codes};
use crate::graph::{Binary, Unary};
use crate::script::eval::{is_condition, not_numeric, refuse_undefined};
use crate::script::value::Keyed;
use crate::script::value::{FromValue, Items};
use crate::script::{List, Value};

pub fn sum(call: &Call) -> Result<Value> {
    total(call, &present(call, "xs")?)
}

pub fn mean(call: &Call) -> Result<Value> {
    average(call, &at_least(call, "xs", 1)?)
}

/// The list without its missing values.
fn present(call: &Call, parameter: &str) -> Result<List> {
    let list: List = call.get(parameter)?;
    call.interpreter.spend_on_items(list.len())?;
    if let Items::Texts(_) = list.items() {
        return Err(not_numeric(&format!("`{}`", call.name()), &list.into()));
    }
    let missing = match list.items() {
        Items::Numbers(xs) | Items::Truths(xs) => xs.iter().filter(|x| x.is_nan()).count(),
        _ => list.iter().filter(Value::is_missing).count(),
    };
    if missing == 0 {
        return Ok(list);
    }
    refuse_undefined(call.value(parameter)?)?;
    let what = call.written(parameter).unwrap_or(parameter);
    if missing == list.len() {
        let message = format!(
            "`{}` has nothing to work on: all of `{what}` is missing",
            call.name()
        );
        return Err(Error::new(
            &codes::MISSING_VALUE,
            message,
            "check the column, and the filter if there is one",
        ));
    }
    call.note(Note::info(format!(
        "`{}` leaves out {} of `{what}`",
        call.name(),
        counted(missing, "missing value")
    )));
    List::try_collect(list.iter().filter(|item| !item.is_missing()).map(Ok))
}

fn at_least(call: &Call, parameter: &str, fewest: usize) -> Result<List> {
    let list = present(call, parameter)?;
    if list.len() < fewest {
        let message = format!(
            "`{}` needs at least {}, but is given {}",
            call.name(),
            counted(fewest, "value"),
            list.len()
        );
        return Err(Error::new(
            &codes::BAD_ARGUMENT,
            message,
            "if the list comes from a filter, check what the filter keeps",
        ));
    }
    Ok(list)
}

/// `min` or `max` of one list.
pub fn reduce(call: &Call, parameter: &str, op: Binary) -> Result<Value> {
    let list = at_least(call, parameter, 1)?;
    match list.items() {
        Items::Numbers(numbers) => Ok(numbers
            .iter()
            .fold(numbers[0], |a, &b| op.apply(a, b))
            .into()),
        _ => fold(call, &list, list.item(0), op),
    }
}

fn fold(call: &Call, list: &List, start: Value, op: Binary) -> Result<Value> {
    call.interpreter.spend(list.len() as u64)?;
    list.iter().try_fold(start, |so_far, item| {
        call.interpreter.binary(call.name(), op, &so_far, &item)
    })
}

fn total(call: &Call, list: &List) -> Result<Value> {
    match list.items() {
        Items::Numbers(numbers) | Items::Truths(numbers) if let Some(sum) = finite_sum(numbers) => {
            Ok(sum.into())
        }
        _ => fold(call, list, Value::Number(0.0), Binary::Add),
    }
}

/// Carries what each addition rounds away, so that the error does not grow with the length.
fn finite_sum(numbers: &[f64]) -> Option<f64> {
    let (sum, lost) = numbers
        .iter()
        .fold((0.0, 0.0), |(sum, lost): (f64, f64), &x| {
            let next = sum + x;
            let taken = next - sum;
            (next, lost + (sum - (next - taken)) + (x - taken))
        });
    Some(sum + lost).filter(|sum| sum.is_finite())
}

fn average(call: &Call, list: &List) -> Result<Value> {
    call.interpreter
        .binary("/", Binary::Div, &total(call, list)?, &list.len().into())
}

pub fn sd(call: &Call) -> Result<Value> {
    let (list, interpreter) = (at_least(call, "xs", 2)?, &call.interpreter);
    let mean = average(call, &list)?;
    let square = |x: &Value| {
        let deviation = interpreter.binary("-", Binary::Sub, x, &mean)?;
        interpreter.binary("*", Binary::Mul, &deviation, &deviation)
    };
    let squares = match list.items() {
        Items::Mixed(values) => List::try_collect(values.iter().map(square))?,
        _ => List::from_value(&square(&list.clone().into())?).unwrap_or_else(|| list.clone()),
    };
    let variance = interpreter.binary(
        "/",
        Binary::Div,
        &total(call, &squares)?,
        &(list.len() - 1).into(),
    )?;
    interpreter.unary("sqrt", Unary::Sqrt, &variance)
}

pub fn quantile(call: &Call) -> Result<Value> {
    let shares: Vec<f64> = call.get("p")?;
    if let Some(&odd) = shares.iter().find(|share| !(0.0..=1.0).contains(*share)) {
        return Err(call.wrong("p", "a share from 0 to 1, such as 0.95", &odd.into()));
    }
    let found = quantiles(call, &shares)?;
    Ok(if matches!(call.value("p")?, Value::List(_)) {
        found.into()
    } else {
        found[0].into()
    })
}

/// Type 7 of Hyndman and Fan (1996): the sorted values, joined by straight lines.
pub fn quantiles(call: &Call, shares: &[f64]) -> Result<Vec<f64>> {
    let list = at_least(call, "xs", 1)?;
    let Items::Numbers(numbers) = list.items() else {
        return Err(call.wrong("xs", "a list of numbers", call.value("xs")?));
    };
    call.interpreter.spend(2 * numbers.len() as u64)?;
    let mut sorted = numbers.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let at = |share: &f64| {
        let place = share * (sorted.len() - 1) as f64;
        let [below, above] = [place.floor(), place.ceil()].map(|place| sorted[place as usize]);
        if below == above {
            below
        } else {
            below * (1.0 - place.fract()) + above * place.fract()
        }
    };
    Ok(shares.iter().map(at).collect())
}

pub fn cumsum(call: &Call) -> Result<Value> {
    let mut so_far = Value::Number(0.0);
    let list: List = call.get("xs")?;
    call.interpreter.spend(list.len() as u64)?;
    let totals = list.iter().map(|item| {
        so_far = call
            .interpreter
            .binary("cumsum", Binary::Add, &so_far, &item)?;
        Ok(so_far.clone())
    });
    let keyed = list.keyed().map(|keyed| Keyed {
        keys: keyed.keys.clone(),
        outside: None,
    });
    Ok(List::try_collect(totals)?.with_keys(keyed).into())
}

pub fn quantify(call: &Call, op: Binary) -> Result<Value> {
    let conditions = call.value("conditions")?;
    if !is_condition(conditions) {
        return Err(call.wrong("conditions", "true or false, as xs > 3 is", conditions));
    }
    fold(
        call,
        &present(call, "conditions")?,
        Value::Truth(op == Binary::And),
        op,
    )
}
