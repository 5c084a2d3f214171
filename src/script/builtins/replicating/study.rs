//! `study`: how well fits to simulated data recover the truth.

use super::runs::{replicated, with_estimates};
use crate::data::Column;
use crate::data::Table;
use crate::diagnostic::wording::first_few;
use crate::diagnostic::{Error, Note, Result, codes};
use crate::inference::Fit;
use crate::inference::replicates::{Estimates, Replicates};
use crate::inference::study::Recovery;
use crate::script::builtins::Call;
use crate::script::builtins::fitting::keyed::number_in;
use crate::script::{Function, Record, Value};

pub fn study(call: &Call) -> Result<Value> {
    let (trial, truth) = (call.get::<Function>("trial")?, truth(call)?);
    let interpreter = call.interpreter;
    let run = |seed: u64| {
        let result =
            interpreter.apart(|own| own.in_replicate(seed).call(&trial, [(seed as f64).into()]))?;
        let fit = result.downcast::<Fit>().ok_or_else(|| {
            let message = format!("`{}` must give a fit, but gives {}", trial.name(), result.kind());
            let help = "write it as in trial(seed) = fit(draw_sizes(m, n = 400, bin = 5, seed = seed) ~ m)";
            Error::new(&codes::BAD_STUDY, message, help)
        })?;
        Ok(Estimates::of(fit))
    };
    let all = replicated(call, |plan| plan.run(&run))?;
    let names = all.names();
    let recovery =
        |name: &&str| Recovery::of(&all, name, number_in(&truth, name).unwrap_or(f64::NAN));
    let rows: Vec<_> = names.iter().map(recovery).collect();
    check_study(call, &all, &names, &rows)?;
    let table = Table::new([
        ("name", names.iter().copied().collect()),
        ("truth", Column::of(&rows, |row| row.truth)),
        ("bias", Column::of(&rows, |row| row.bias)),
        ("bias_se", Column::of(&rows, |row| row.bias_se)),
        ("precision", Column::of(&rows, |row| row.precision)),
        ("mean_se", Column::of(&rows, |row| row.mean_se)),
        ("coverage", Column::of(&rows, |row| row.coverage)),
        ("failed", Column::of(&rows, |row| row.failed as f64)),
    ])?;
    with_estimates(call, table, &all)
}

fn truth(call: &Call) -> Result<Record> {
    match call.value("truth")? {
        Value::Record(record) => Ok(record.clone()),
        Value::Model(given) => Ok(given.values()),
        Value::Object(object) if let Some(values) = object.values() => Ok(values),
        other => Err(call.wrong(
            "truth",
            "a model, a fit or a record such as {K = 0.3}",
            other,
        )),
    }
}

/// Refuses a study that cannot mean anything, and explains the gaps in one that does.
fn check_study(
    call: &Call,
    all: &Replicates<Estimates>,
    names: &[&str],
    rows: &[Recovery],
) -> Result<()> {
    let those = |test: fn(&Recovery) -> bool| {
        let named = names.iter().zip(rows).filter(|(_, row)| test(row));
        first_few(named.map(|(name, _)| format!("`{name}`")).collect())
    };
    if rows.iter().all(|row| row.truth.is_nan()) {
        let message = format!(
            "`truth` has no number for anything that the trial estimates: {}",
            those(|_| true)
        );
        let help = "give the model that made the data, or a record such as {K = 0.3}";
        return Err(Error::new(&codes::BAD_STUDY, message, help));
    }
    let is_fixed = |name: &&str| {
        let values = all.values(name);
        values.len() > 1 && values.iter().all(|&value| value == values[0])
    };
    if names.iter().all(is_fixed) {
        let message = "every replicate gave the same estimates: does the trial pass its seed to each draw, as in seed = seed?";
        call.note(Note::warning(message));
    }
    let gaps = [
        (
            those(|row| row.truth.is_nan()),
            "`truth` has no number for",
            "so there is no bias, precision or coverage",
        ),
        (
            those(|row| row.truth == 0.0),
            "the truth is 0 for",
            "so there are no percents; see the field `estimates`",
        ),
        (
            those(|row| row.at_bound > 0),
            "some replicates ended at a bound of",
            "and those are not in `mean_se` or `coverage`",
        ),
    ];
    for (names, before, after) in gaps.into_iter().filter(|gap| !gap.0.is_empty()) {
        call.note(Note::info(format!("{before} {names}, {after}")));
    }
    Ok(())
}
