//! `derive`: a function of the estimates, with its uncertainty.

use crate::data::Table;
use crate::diagnostic::{Error, Note, Result, codes};
use crate::inference::{self, Derived, Summary};
use crate::numeric::special::normal_quantile;
use crate::script::builtins::Call;
use crate::script::value::FromValue;
use crate::script::{Function, Interpreter, List, Record, Value};

use super::fields::numbers;
use super::{keyed, level, summary_of};

type Measure<'a> = &'a dyn Fn(&Derived) -> f64;

pub fn derive(call: &Call) -> Result<Value> {
    let given = call.value("f")?;
    let fit = summary_of(given).ok_or_else(|| call.wrong("f", "a fit", given))?;
    let function: Function = call.get("function")?;
    let reach = normal_quantile(0.5 + 0.5 * level(call)?);
    let estimates: Vec<f64> = fit
        .estimates
        .iter()
        .map(|estimate| estimate.value)
        .collect();
    let result = call
        .interpreter
        .call(&function, [fitted_values(fit, &estimates)])?;
    let count = numbers_from(&function, &result, None)?.len();
    // The nearby points would only repeat the notes of that first call.
    let derived = inference::derive(fit, |values| {
        let nearby = |apart: &Interpreter| apart.call(&function, [fitted_values(fit, values)]);
        numbers_from(&function, &call.interpreter.apart(nearby)?, Some(count))
    })?;
    for caveat in derived.iter().filter_map(|item| item.caveat.as_ref()) {
        call.note(Note::warning(format!("`{}` {caveat}", function.name())));
    }
    let se = |item: &Derived| item.se.unwrap_or(f64::NAN);
    let columns: [(&str, Measure); 4] = [
        ("value", &|item| item.value),
        ("se", &se),
        ("lower", &|item| item.value - reach * se(item)),
        ("upper", &|item| item.value + reach * se(item)),
    ];
    Ok(match (&result, &derived[..]) {
        (Value::Number(_), [only]) => {
            Record::new(columns.map(|(name, of)| (name, of(only)))).into()
        }
        _ => {
            let keys = List::from_value(&result)
                .and_then(|list| List::of_keys(&list.keyed()?.keys).to_column());
            let columns = columns.map(|(name, of)| (name, numbers(&derived, of)));
            Table::new(keys.map(|keys| ("key", keys)).into_iter().chain(columns))?.into()
        }
    })
}

/// The record that a derived function is given.
fn fitted_values(fit: &Summary, values: &[f64]) -> Value {
    let names = fit.estimates.iter().map(|estimate| estimate.name.as_str());
    let estimates = names.zip(values.iter().map(|&value| Value::from(value)));
    let held = fit.held.iter().filter_map(keyed::held_entry);
    keyed::record(&fit.keyed, estimates.chain(held), |_| f64::NAN, true).into()
}

fn numbers_from(function: &Function, result: &Value, count: Option<usize>) -> Result<Vec<f64>> {
    let name = function.name();
    match Vec::<f64>::from_value(result) {
        Some(numbers) if count.is_none_or(|count| count == numbers.len()) => Ok(numbers),
        Some(_) => Err(Error::new(
            &codes::WRONG_KIND,
            format!("`{name}` gives lists of different lengths near the estimates"),
            "pick the items that you need, as in xs[1]",
        )),
        None => Err(Error::new(
            &codes::WRONG_KIND,
            format!(
                "`{name}` must give a number or a list of numbers with none missing, but gives {}",
                result.kind()
            ),
            "if it gives a record or a table, pick one field",
        )),
    }
}
