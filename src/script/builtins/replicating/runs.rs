//! Running the replicates that a call asks for, and tabling what they give.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use indicatif::{ProgressBar, ProgressStyle};

use crate::data::{Column, Table};
use crate::diagnostic::wording::listed;
use crate::diagnostic::{Note, Result, interrupt};
use crate::inference::replicates::{Estimate, Estimates, Plan, Replicates};
use crate::script::builtins::Call;
use crate::script::{Record, Value};

pub const MOST_REPLICATES: u64 = 1_000_000;

/// Runs the replicates that the arguments `replicates`, `seed` and `first` ask for.
pub fn replicated<T>(
    call: &Call,
    run: impl FnOnce(&Plan) -> Result<Replicates<T>>,
) -> Result<Replicates<T>> {
    let first = call.count("first", 1, MOST_REPLICATES * MOST_REPLICATES)?;
    with_progress(
        call,
        first,
        call.count("replicates", 1, MOST_REPLICATES)?,
        run,
    )
}

pub fn with_progress<T>(
    call: &Call,
    first: u64,
    count: u64,
    run: impl FnOnce(&Plan) -> Result<Replicates<T>>,
) -> Result<Replicates<T>> {
    let seed = call.get("seed")?;
    let all = showing_progress(call, count, |progress| {
        run(&Plan {
            seed,
            first,
            count: count as usize,
            progress,
        })
    });
    all.inspect(|all| all.warning().into_iter().for_each(|note| call.note(note)))
}

/// Runs a job of `count` parts, which calls what it is given as each part ends. Only the
/// outermost of nested jobs is shown.
pub fn showing_progress<T>(
    call: &Call,
    count: u64,
    run: impl FnOnce(&(dyn Fn() + Sync)) -> T,
) -> T {
    if call.interpreter.is_apart() {
        return run(&|| ());
    }
    if let Some(supervisor) = interrupt::supervisor() {
        let done = AtomicU64::new(0);
        return run(&|| (supervisor.on_progress)(done.fetch_add(1, Relaxed) + 1, count));
    }
    // indicatif draws only on a terminal.
    let bar = match ProgressStyle::with_template("{prefix} {bar:30} {pos}/{len}, {eta} left") {
        Ok(style) => ProgressBar::new(count)
            .with_style(style)
            .with_prefix(call.name()),
        Err(_) => ProgressBar::hidden(),
    };
    let result = run(&|| bar.inc(1));
    bar.finish_and_clear();
    result
}

/// `summary`, with the field `estimates`: a table of each replicate's estimates and standard errors.
pub fn with_estimates(call: &Call, summary: Table, all: &Replicates<Estimates>) -> Result<Value> {
    let names = all.names();
    let part = |name: &str, part: fn(&Estimate) -> Option<f64>| {
        let numbers = all
            .of(name)
            .map(|estimate| estimate.and_then(part).unwrap_or(f64::NAN));
        Column::from(numbers.collect::<Vec<_>>())
    };
    let is_free = |(label, _): &(String, Column)| !names.contains(&label.as_str());
    let labels = [
        (
            "replicate".to_owned(),
            Column::of(&all.0, |one| one.number as f64),
        ),
        ("seed".to_owned(), Column::of(&all.0, |one| one.seed as f64)),
    ];
    let values = names
        .iter()
        .map(|&name| (name.to_owned(), part(name, |one| one.value)));
    let errors = names
        .iter()
        .map(|name| (format!("se_{name}"), part(name, |one| one.se)));
    let estimates = Table::new(
        labels
            .into_iter()
            .filter(is_free)
            .chain(values)
            .chain(errors.filter(is_free)),
    )?;
    let is_lost = |name: &&&str| all.of(name).flatten().any(|one| one.value.is_none());
    let undetermined = listed(names.iter().filter(is_lost).map(|name| format!("`{name}`")));
    if !undetermined.is_empty() {
        call.note(Note::warning(format!(
            "in some replicates the data did not determine {undetermined}; those are counted in `failed`"
        )));
    }
    Ok(Value::from(summary).attach(Record::new([("estimates", estimates)])))
}
