//! Judging a fit by simulation: studies, the bootstrap, goodness of fit and residuals.

use std::sync::Mutex;

use indicatif::{ProgressBar, ProgressStyle};

use super::drawing::count;
use super::{Builtin, Call, defaulted, required};
use crate::data::{Column, Table};
use crate::diagnostic::wording::listed;
use crate::diagnostic::{Error, Note, Result, codes};
use crate::inference::Fit;
use crate::inference::bootstrap::{self, Scatter};
use crate::inference::goodness::{self, Goodness, Residual};
use crate::inference::replicates::{Estimate, Estimates, Plan, Replicates};
use crate::inference::study::Recovery;
use crate::script::{Function, Record, Value};

pub static BUILTINS: &[Builtin] = &[
    Builtin {
        name: "study",
        parameters: &[
            required("trial"),
            required("truth"),
            defaulted("replicates", "200"),
            defaulted("seed", "1"),
            defaulted("first", "1"),
        ],
        summary: "Calls `trial(seed)`, which fits simulated data, once for each replicate, and compares the estimates with `truth`: a model, a record or a fit. `bias`, its Monte Carlo error `bias_se`, and `precision` (the estimates' SD) are in percent of the truth. `mean_se` is in the parameter's unit, `coverage` is the share of 95% intervals that hold the truth, and `failed` counts replicates with no estimate. The field `estimates` has a row for each replicate. `first` is the number of the first, for splitting a run.",
        example: "model m {\n  param K = 0.3 in 0..\n  vary L ~ normal(100, 10)\n  growth(l) = K * (L - l)\n}\ntrial(seed) = fit(draw_tags(m, from = 10..80 by 2, time = 1, seed = seed) ~ m)\nstudy(trial, truth = m, replicates = 50, seed = 1)",
        run: study,
    },
    Builtin {
        name: "bootstrap",
        parameters: &[
            required("f"),
            defaulted("replicates", "200"),
            defaulted("seed", "1"),
            defaulted("first", "1"),
            defaulted("level", "0.95"),
        ],
        summary: "Simulates data like those of the fit `f` from its estimates, and fits them again. `se` is the SD of the new estimates, and a share `level` of them lies from `lower` to `upper`. `failed` counts replicates with no estimate. The field `estimates` has a row for each replicate. `first` is the number of the first, for splitting a run.",
        example: "model m {\n  param K = 0.3 in 0..\n  vary L ~ normal(100, 10)\n  growth(l) = K * (L - l)\n}\nlet f = fit(draw_tags(m, from = 10..80 by 2, time = 1, seed = 1) ~ m)\nbootstrap(f, replicates = 100, seed = 1)",
        run: bootstrap,
    },
    Builtin {
        name: "goodness",
        parameters: &[
            required("f"),
            defaulted("seed", "1"),
            defaulted("simulations", "9999"),
            defaulted("refit", "false"),
        ],
        summary: "A χ² for each data set of the fit `f`, over bins or classes of quantile residuals, and its Monte Carlo `p`: how often data simulated from the fit do as badly. A small `p` says that the model misses something. `p` is somewhat too large unless `refit = true`, which fits every simulation again.",
        example: "model m {\n  param K = 0.3 in 0..\n  vary L ~ normal(100, 10)\n  growth(l) = K * (L - l)\n}\ngoodness(fit(draw_tags(m, from = 10..80, time = 1, seed = 1) ~ m), seed = 1)",
        run: goodness,
    },
    Builtin {
        name: "residuals",
        parameters: &[required("f")],
        summary: "A row for each bin, tag and age of the fit `f`. `data` numbers the data sets, and `at` is the bin's middle, the size at release or the age. `residual` is Pearson's for a bin and a quantile residual for the rest; under a good model they scatter about 0 with an SD near 1.",
        example: "model m {\n  param K = 0.3 in 0..\n  vary L ~ normal(100, 10)\n  growth(l) = K * (L - l)\n}\nresiduals(fit(draw_tags(m, from = 10..80 by 10, time = 1, seed = 1) ~ m))",
        run: residuals,
    },
];

const A_FIT: &str = "a fit";
const MOST_REPLICATES: u64 = 1_000_000;
const LEAST_SIMULATIONS: u64 = 999;

/// What the table of `goodness` remembers, for plotting it. Those of `study` and `bootstrap` carry a
/// [`Record`] instead, with their `estimates`.
pub struct Simulations(pub Vec<Goodness>);

fn study(call: &Call) -> Result<Value> {
    let (trial, truth) = (call.get::<Function>("trial")?, truth(call)?);
    let interpreter = call.interpreter;
    let run = |seed: u64| {
        let result = interpreter.apart(|own| own.call(&trial, [(seed as f64).into()]))?;
        let fit = result.downcast::<Fit>().ok_or_else(|| {
            let message = format!("`{}` must give a fit, but gives {}", trial.name(), result.kind());
            let help = "write it as in trial(seed) = fit(draw_sizes(m, n = 400, bin = 5, seed = seed) ~ m)";
            Error::new(&codes::BAD_STUDY, message, help)
        })?;
        Ok(Estimates::of(fit))
    };
    let all = replicated(call, |plan| plan.run(&run))?;
    let names = all.names();
    let recovery = |name: &&str| Recovery::of(&all, name, true_value(&truth, name));
    let rows: Vec<_> = names.iter().map(recovery).collect();
    check_study(call, &all, &names, &rows)?;
    let table = Table::new([
        ("name", names.iter().copied().collect()),
        ("truth", column(&rows, |row| row.truth)),
        ("bias", column(&rows, |row| row.bias)),
        ("precision", column(&rows, |row| row.precision)),
        ("mean_se", column(&rows, |row| row.mean_se)),
        ("coverage", column(&rows, |row| row.coverage)),
        ("failed", column(&rows, |row| row.failed as f64)),
        ("bias_se", column(&rows, |row| row.bias_se)),
    ])?;
    with_estimates(call, table, &all)
}

fn truth(call: &Call) -> Result<Record> {
    match call.value("truth")? {
        Value::Record(record) => Ok(record.clone()),
        Value::Model(given) => {
            let names = given
                .model
                .declared()
                .iter()
                .map(|value| value.name.as_str());
            Ok(Record::new(names.zip(given.model.values().iter().copied())))
        }
        Value::Object(object) if let Some(values) = object.values() => Ok(values),
        other => Err(call.wrong(
            "truth",
            "a model, a fit or a record such as {K = 0.3}",
            other,
        )),
    }
}

fn true_value(truth: &Record, name: &str) -> f64 {
    match truth.get(name) {
        Some(&Value::Number(value)) => value,
        _ => f64::NAN,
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
        listed(named.map(|(name, _)| format!("`{name}`")))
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

fn bootstrap(call: &Call) -> Result<Value> {
    let fit = fit_to_judge(call)?;
    let level = call.number_where("level", "between 0 and 1, such as 0.95", |x| {
        x > 0.0 && x < 1.0
    })?;
    let all = replicated(call, |plan| bootstrap::bootstrap(fit, plan))?;
    let rows: Vec<_> = fit
        .names()
        .map(|name| Scatter::of(&all, name, level))
        .collect();
    let table = Table::new([
        ("name", fit.names().collect()),
        ("se", column(&rows, |row| row.se)),
        ("lower", column(&rows, |row| row.lower)),
        ("upper", column(&rows, |row| row.upper)),
        ("estimate", fit.estimates.clone().into()),
        ("failed", column(&rows, |row| row.failed as f64)),
    ])?;
    with_estimates(call, table, &all)
}

fn goodness(call: &Call) -> Result<Value> {
    let (fit, refit) = (fit_to_judge(call)?, call.get("refit")?);
    let count = count(call, "simulations", LEAST_SIMULATIONS, MOST_REPLICATES)?;
    let all = with_progress(call, 1, count, |plan| goodness::simulate(fit, plan, refit))?;
    let (rows, terms) = (Goodness::all(fit, &all)?, &fit.problem.terms);
    let table = Table::new([
        (
            "data",
            (1..=terms.len())
                .map(|number| number as f64)
                .collect::<Vec<_>>()
                .into(),
        ),
        ("kind", terms.iter().map(|term| term.data.noun()).collect()),
        ("n", column(terms, |term| term.data.n())),
        ("classes", column(&rows, |row| row.classes as f64)),
        ("chi_square", column(&rows, |row| row.chi_square)),
        ("p", column(&rows, Goodness::p)),
    ])?;
    Ok(Value::from(table).attach(Simulations(rows)))
}

fn residuals(call: &Call) -> Result<Value> {
    let fit = fit_to_judge(call)?;
    let mut rows: Vec<(usize, Residual)> = Vec::new();
    for term in 0..fit.problem.terms.len() {
        rows.extend(
            goodness::residuals(fit, term)?
                .into_iter()
                .map(|row| (term, row)),
        );
    }
    let kinds = rows
        .iter()
        .map(|&(term, _)| fit.problem.terms[term].data.noun());
    let table = Table::new([
        ("data", column(&rows, |(term, _)| (term + 1) as f64)),
        ("kind", kinds.collect()),
        ("at", column(&rows, |(_, row)| row.at)),
        ("observed", column(&rows, |(_, row)| row.observed)),
        ("expected", column(&rows, |(_, row)| row.expected)),
        ("residual", column(&rows, |(_, row)| row.residual)),
    ])?;
    Ok(table.into())
}

fn fit_to_judge<'c>(call: &'c Call) -> Result<&'c Fit> {
    let fit: &Fit = call.object("f", A_FIT)?;
    if !fit.converged {
        let name = call.name();
        call.note(Note::warning(format!(
            "this fit did not converge, so `{name}` does not judge the best that the model can do"
        )));
    }
    Ok(fit)
}

fn column<T>(rows: &[T], part: impl Fn(&T) -> f64) -> Column {
    rows.iter().map(part).collect::<Vec<_>>().into()
}

/// Runs the replicates that the arguments `replicates`, `seed` and `first` ask for.
fn replicated<T>(
    call: &Call,
    run: impl FnOnce(&Plan) -> Result<Replicates<T>>,
) -> Result<Replicates<T>> {
    let first = count(call, "first", 1, MOST_REPLICATES * MOST_REPLICATES)?;
    with_progress(
        call,
        first,
        count(call, "replicates", 1, MOST_REPLICATES)?,
        run,
    )
}

fn with_progress<T>(
    call: &Call,
    first: u64,
    count: u64,
    run: impl FnOnce(&Plan) -> Result<Replicates<T>>,
) -> Result<Replicates<T>> {
    // Only the outermost of nested runs has a bar, and indicatif draws it only on a terminal.
    static TERMINAL: Mutex<()> = Mutex::new(());
    let (seed, turn) = (call.get("seed")?, TERMINAL.try_lock());
    let style = ProgressStyle::with_template("{prefix} {bar:30} {pos}/{len}, {eta} left");
    let bar = match (&turn, style) {
        (Ok(_), Ok(style)) => ProgressBar::new(count)
            .with_style(style)
            .with_prefix(call.name()),
        _ => ProgressBar::hidden(),
    };
    let all = run(&Plan {
        seed,
        first,
        count: count as usize,
        progress: &|| bar.inc(1),
    });
    bar.finish_and_clear();
    all.inspect(|all| all.warning().into_iter().for_each(|note| call.note(note)))
}

/// `summary`, with the field `estimates`: a table of each replicate's estimates and standard errors.
fn with_estimates(call: &Call, summary: Table, all: &Replicates<Estimates>) -> Result<Value> {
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
            column(&all.0, |one| one.number as f64),
        ),
        ("seed".to_owned(), column(&all.0, |one| one.seed as f64)),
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
