//! Judging a fit by simulation: studies, the bootstrap, goodness of fit and residuals.

mod runs;
mod study;

use super::fitting::{level, with_data};
use super::{Builtin, Call, defaulted, required};
use crate::data::Column;
use crate::data::Table;
use crate::diagnostic::{Note, Result};
use crate::inference::Fit;
use crate::inference::bootstrap::{self, Scatter};
use crate::inference::goodness::{self, Goodness};
use crate::inference::kinds::Residual;
use crate::script::Value;

pub use runs::showing_progress;
use runs::{MOST_REPLICATES, replicated, with_estimates, with_progress};
use study::study;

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
        summary: "Calls `trial(seed)`, which fits simulated data, once for each replicate, and compares the estimates with `truth`: a model, a record or a fit. Within a replicate, each `random` that has no values of its own has those of `draw_random(m, seed)` in all that is drawn. `bias`, its Monte Carlo error `bias_se`, and `precision` (the estimates' SD) are in percent of the truth. `mean_se` is in the parameter's unit, `coverage` is the share of 95% intervals that hold the truth, and `failed` counts replicates with no estimate. The field `estimates` has a row for each replicate. `first` is the number of the first, for splitting a run.",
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
        summary: "Simulates data like those of the fit `f` from its estimates, with new `random` values, and fits them again. `se` is the SD of the new estimates, and a share `level` of them lies from `lower` to `upper`. `failed` counts replicates with no estimate. The field `estimates` has a row for each replicate. `first` is the number of the first, for splitting a run.",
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
        parameters: &[required("f"), defaulted("seed", "1")],
        summary: "A row for each bin, tag, age and table row of the fit `f`. `data` numbers the data sets, and `at` is the bin's middle, the size at release, the age, or the first number that an `observe` is given. `residual` is Pearson's for a bin and a quantile residual for the rest; under a good model they scatter about 0 with an SD near 1. That of a count or a censored value is spread at random over its step, by `seed`. Samples with dates add the column `time`.",
        example: "model m {\n  param K = 0.3 in 0..\n  vary L ~ normal(100, 10)\n  growth(l) = K * (L - l)\n}\nresiduals(fit(draw_tags(m, from = 10..80 by 10, time = 1, seed = 1) ~ m))",
        run: residuals,
    },
];

const LEAST_SIMULATIONS: u64 = 999;

/// What the table of `goodness` remembers, for plotting it. Those of `study` and `bootstrap` carry a
/// record instead, with their `estimates`.
pub struct Simulations(pub Vec<Goodness>);

fn bootstrap(call: &Call) -> Result<Value> {
    let fit = fit_to_judge(call)?;
    let level = level(call)?;
    let all = replicated(call, |plan| bootstrap::bootstrap(fit, plan))?;
    let rows: Vec<_> = fit
        .names()
        .map(|name| Scatter::of(&all, name, level))
        .collect();
    let table = Table::new([
        ("name", fit.names().collect()),
        ("se", Column::of(&rows, |row| row.se)),
        ("lower", Column::of(&rows, |row| row.lower)),
        ("upper", Column::of(&rows, |row| row.upper)),
        ("estimate", fit.estimates.clone().into()),
        ("failed", Column::of(&rows, |row| row.failed as f64)),
    ])?;
    with_estimates(call, table, &all)
}

fn goodness(call: &Call) -> Result<Value> {
    let (fit, refit) = (fit_to_judge(call)?, call.get("refit")?);
    let count = call.count("simulations", LEAST_SIMULATIONS, MOST_REPLICATES)?;
    let all = with_progress(call, 1, count, |plan| goodness::simulate(fit, plan, refit))?;
    let (rows, terms) = (
        Goodness::all(fit, &all, call.get("seed")?)?,
        &fit.problem.terms,
    );
    let table = Table::new([
        (
            "data",
            (1..=terms.len())
                .map(|number| number as f64)
                .collect::<Vec<_>>()
                .into(),
        ),
        ("kind", terms.iter().map(|term| term.data.noun()).collect()),
        ("n", Column::of(terms, |term| term.data.n())),
        ("classes", Column::of(&rows, |row| row.classes as f64)),
        ("chi_square", Column::of(&rows, |row| row.chi_square)),
        ("p", Column::of(&rows, Goodness::p)),
    ])?;
    Ok(Value::from(table).attach(Simulations(rows)))
}

fn residuals(call: &Call) -> Result<Value> {
    let fit = fit_to_judge(call)?;
    let mut rows: Vec<(usize, Residual)> = Vec::new();
    for term in 0..fit.problem.terms.len() {
        rows.extend(
            goodness::residuals(fit, term, call.get("seed")?)?
                .into_iter()
                .map(|row| (term, row)),
        );
    }
    let kinds = rows
        .iter()
        .map(|&(term, _)| fit.problem.terms[term].data.noun());
    let columns = [
        ("data", Column::of(&rows, |(term, _)| (term + 1) as f64)),
        ("kind", kinds.collect()),
        ("at", Column::of(&rows, |(_, row)| row.at)),
        ("observed", Column::of(&rows, |(_, row)| row.observed)),
        ("expected", Column::of(&rows, |(_, row)| row.expected)),
        ("residual", Column::of(&rows, |(_, row)| row.residual)),
    ];
    let date = |&(term, _): &(usize, _)| {
        fit.problem.terms[term]
            .data
            .sizes()
            .and_then(|sizes| sizes.time)
    };
    let is_dated = rows.iter().any(|row| date(row).is_some());
    let dates = is_dated.then(|| {
        (
            "time",
            Column::of(&rows, |row| date(row).unwrap_or(f64::NAN)),
        )
    });
    let table = Table::new(columns.into_iter().chain(dates))?;
    Ok(table.into())
}

fn fit_to_judge<'c>(call: &'c Call) -> Result<&'c Fit> {
    let fit = with_data(call)?;
    if !fit.converged {
        let name = call.name();
        call.note(Note::warning(format!(
            "this fit did not converge, so `{name}` does not judge the best that the model can do"
        )));
    }
    Ok(fit)
}
