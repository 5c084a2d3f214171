//! `derive`: a function of the estimates, or of a posterior's draws, with its uncertainty.

use std::collections::HashMap;

use rayon::prelude::*;
use statrs::statistics::Statistics;

use crate::data::{Column, Table};
use crate::diagnostic::{Error, Note, Result, codes, interrupt};
use crate::inference::posterior::{Marginal, Posterior};
use crate::inference::{self, Summary};
use crate::numeric::special::normal_quantile;
use crate::script::builtins::Call;
use crate::script::builtins::posterior::Sampled;
use crate::script::eval::Along;
use crate::script::value::FromValue;
use crate::script::{Function, Interpreter, List, Record, Value};

use super::{keyed, level, summary_of};

/// What the function gives for some values of the unknowns.
type Numbers<'a> = &'a (dyn Fn(&[f64]) -> Result<Vec<f64>> + Sync);

/// Each measure, for each of those numbers.
type Measures = Vec<(&'static str, Vec<f64>)>;

/// A change in the estimates, as a share of each, that shows which lists depend on them.
const NUDGE: f64 = 1e-6;

/// What `plot` needs to know of a table that `derive` made.
pub struct Derived {
    pub function: String,
    /// The list that its rows go with, such as ages or years, if the function shows one.
    pub along: Option<Along>,
}

pub fn derive(call: &Call) -> Result<Value> {
    let (given, function) = (call.value("f")?, call.get::<Function>("function")?);
    let sampled = Sampled::behind(given);
    let fit = sampled
        .map(|sampled| sampled.fit.summary())
        .or_else(|| summary_of(given));
    let fit = fit.ok_or_else(|| call.wrong("f", "a fit or a posterior", given))?;
    let first = sampled.map_or_else(
        || {
            fit.estimates
                .iter()
                .map(|estimate| estimate.value)
                .collect()
        },
        |sampled| sampled.posterior.unknowns(0),
    );
    let result = call
        .interpreter
        .call(&function, [fitted_values(fit, &first)])?;
    // The mean of a truth over draws is its chance.
    let counted = |result: Value| match result {
        Value::Truth(truth) if sampled.is_some() => f64::from(truth).into(),
        other => other,
    };
    let result = counted(result);
    let found = numbers_from(&function, &result, None)?;
    let count = found.len();
    // The other points would only repeat the notes of that first call.
    let numbers = |values: &[f64]| {
        let other = |apart: &Interpreter| apart.call(&function, [fitted_values(fit, values)]);
        numbers_from(
            &function,
            &counted(call.interpreter.apart(other)?),
            Some(count),
        )
    };
    let measures = match sampled {
        Some(sampled) => over_draws(call, &sampled.posterior, &numbers)?,
        None => by_slopes(call, fit, &function, &numbers)?,
    };
    if matches!(result, Value::Number(_)) {
        return Ok(Record::new(measures.into_iter().map(|(name, own)| (name, own[0]))).into());
    }
    let keys =
        List::from_value(&result).and_then(|list| List::of_keys(&list.keyed()?.keys).to_column());
    let columns = measures
        .into_iter()
        .map(|(name, own)| (name, Column::from(own)));
    let derived = Derived {
        function: function.name().to_owned(),
        along: keys
            .is_none()
            .then(|| along(call, fit, &function, &first, &found))
            .flatten(),
    };
    let table = Table::new(keys.map(|keys| ("key", keys)).into_iter().chain(columns))?;
    Ok(Value::from(table).attach(derived))
}

/// The first list that the results `found` at `values` can be drawn against. It must not depend on
/// the estimates, and must have one result at each of its values.
fn along(
    call: &Call,
    fit: &Summary,
    function: &Function,
    values: &[f64],
    found: &[f64],
) -> Option<Along> {
    let lists = |values: &[f64]| {
        call.interpreter
            .runs_along(function, fitted_values(fit, values))
    };
    let suits = |list: &Along| {
        let mut seen = HashMap::new();
        let mut pairs = list.values.iter().zip(found);
        list.values.len() == found.len()
            && pairs.all(|(x, y)| x.is_finite() && *seen.entry(x.to_bits()).or_insert(y) == y)
            && seen.len() > 1
    };
    let nudged = |(value, estimate): (&f64, &inference::Estimate)| {
        let step = NUDGE * value.abs().max(NUDGE);
        if value + step < estimate.upper {
            value + step
        } else {
            value - step
        }
    };
    let suitable = Some(Vec::from_iter(lists(values).into_iter().filter(suits)))
        .filter(|all| !all.is_empty())?;
    let nearby = lists(&Vec::from_iter(
        values.iter().zip(&fit.estimates).map(nudged),
    ));
    suitable.into_iter().find(|list| nearby.contains(list))
}

fn by_slopes(
    call: &Call,
    fit: &Summary,
    function: &Function,
    numbers: Numbers,
) -> Result<Measures> {
    if call.given("below").or(call.given("above")).is_some() {
        let message = "the chance of being past a threshold needs a posterior, and this is a fit";
        return Err(Error::new(
            &codes::BAD_ARGUMENT,
            message,
            "write derive(posterior(f), ...)",
        ));
    }
    let (reach, derived) = (
        normal_quantile(0.5 + 0.5 * level(call)?),
        inference::derive(fit, numbers)?,
    );
    for caveat in derived.iter().filter_map(|item| item.caveat.as_ref()) {
        call.note(Note::warning(format!("`{}` {caveat}", function.name())));
    }
    let each = |measure: &dyn Fn(f64, f64) -> f64| {
        derived
            .iter()
            .map(|item| measure(item.value, item.se.unwrap_or(f64::NAN)))
            .collect()
    };
    Ok(vec![
        ("value", each(&|value, _| value)),
        ("se", each(&|_, se| se)),
        ("lower", each(&|value, se| value - reach * se)),
        ("upper", each(&|value, se| value + reach * se)),
    ])
}

fn over_draws(call: &Call, posterior: &Posterior, numbers: Numbers) -> Result<Measures> {
    let (level, below, above) = (
        level(call)?,
        call.optional::<f64>("below")?,
        call.optional::<f64>("above")?,
    );
    let at = |draw: usize| {
        interrupt::check()?;
        numbers(&posterior.unknowns(draw))
            .map_err(|error| error.in_context(&format!("at draw {}", draw + 1)))
    };
    let all = Vec::from_par_iter((0..posterior.len()).into_par_iter().map(at))
        .into_iter()
        .collect::<Result<Vec<_>>>()?;
    let items = Vec::from_iter(
        (0..all[0].len()).map(|item| Vec::from_iter(all.iter().map(|draw| draw[item]))),
    );
    let each = |measure: &dyn Fn(&[f64]) -> f64| items.iter().map(|draws| measure(draws)).collect();
    let end = |end: usize| each(&|draws| Marginal::interval(draws, level)[end]);
    let mean = |draws: &[f64]| draws.iter().sum::<f64>() / draws.len() as f64;
    let mut measures = vec![
        ("value", each(&mean)),
        ("se", each(&|draws| draws.std_dev())),
        ("lower", end(0)),
        ("upper", end(2)),
        ("median", end(1)),
    ];
    let is_past =
        |x: f64| below.is_none_or(|below| x < below) && above.is_none_or(|above| x > above);
    measures.extend(below.or(above).map(|_| {
        (
            "chance",
            each(&|draws| {
                draws.iter().filter(|&&x| is_past(x)).count() as f64 / draws.len() as f64
            }),
        )
    }));
    if items.iter().flatten().any(|x| x.is_infinite()) {
        call.note(Note::warning("the function is infinite at some draws, so it has no mean; read its `median` and its interval"));
    }
    Ok(measures)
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
