//! Fitting models to data.

mod compare;
mod derive;
mod fields;
mod intervals;
pub mod keyed;
mod profile;
pub mod saved;
mod show;

use std::sync::Arc;

use indexmap::IndexSet;

use super::{Builtin, Call, defaulted, optional, required, variadic};
use crate::data::{DataSet, RowData};
use crate::diagnostic::{Error, Note, Result, codes, interrupt};
use crate::inference::{Choice, Fit, Problem, Summary, Term, diagnosis};
use crate::model::ValueKind;
use crate::script::Value;
use crate::script::value::Items;
pub use derive::Derived;
pub use fields::as_table;

const MOST_STARTS: u64 = 10_000;

pub use profile::Profiled;

pub static BUILTINS: &[Builtin] = &[
    Builtin {
        name: "fit",
        parameters: &[
            variadic("pairs"),
            optional("free"),
            optional("fix"),
            defaulted("starts", "1"),
            defaulted("seed", "1"),
        ],
        summary: "The joint maximum likelihood fit of each `data ~ model`, where the data are a data set, or a table for the model's `observe`s. It estimates every `param` that the data depend on, except those in the list `fix`; or exactly those in the list `free`. Those lists name a keyed value as `F[2005]`, or all as `F`. `random` values are integrated out, unless they are in `fix`. With `starts` above 1 it also tries starts scattered by `seed`, and keeps the best. A fit has `estimate`, `se`, `correlation`, `nll`, `penalty`, `aic`, `converged`, `undetermined`, `at_bound`, `warnings`, `held` and `data`; also `q` for each catch and index in turn, `classes` for pulses, and `optima` after several starts.",
        example: "model m {\n  param L = 100 in 0..\n  param K = 0.3 in 0..\n  growth(l) = K * (L - l)\n  error_sd(l) = 1\n}\nfit(tag_data([20, 40, 60, 80], [46, 59, 75, 87], time = 1) ~ m)",
        run: fit,
    },
    Builtin {
        name: "nll",
        parameters: &[variadic("pairs")],
        summary: "The negative log-likelihood of each `data ~ model`, summed, at the models' own values.",
        example: "model m {\n  growth(l) = 0.3 * (100 - l)\n  error_sd(l) = 1\n}\nnll(tag_data([20, 60], [41, 70], time = 1) ~ m)",
        run: nll,
    },
    Builtin {
        name: "gradient",
        parameters: &[variadic("pairs")],
        summary: "A record of the exact derivatives of `nll` by each `param`.",
        example: "model m {\n  param K = 0.3\n  growth(l) = K * (100 - l)\n  error_sd(l) = 1\n}\ngradient(tag_data([20, 60], [41, 70], time = 1) ~ m)",
        run: gradient,
    },
    Builtin {
        name: "profile",
        parameters: &[required("f"), optional("name"), defaulted("level", "0.95")],
        summary: "The profile likelihood interval of one parameter of a fit: `lower`, `upper`, and the `curve` of `delta_nll` against `value`. A keyed name, such as `F`, gives a table for all its keys. With no `name` it gives a table of every `estimate`, with its `se`, `lower` and `upper`, the `method` of the interval and a `remark`; `random` values get Wald intervals. A profile is truer than a standard error where the likelihood is lopsided or near a bound.",
        example: "model m {\n  param L = 100 in 0..\n  param K = 0.3 in 0..\n  growth(l) = K * (L - l)\n  error_sd(l) = 1\n}\nlet tags = tag_data([20, 40, 60, 80, 95], [46, 59, 75, 87, 98], time = 1)\nprofile(fit(tags ~ m), \"K\")",
        run: profile::profile,
    },
    Builtin {
        name: "derive",
        parameters: &[
            required("f"),
            required("function"),
            defaulted("level", "0.95"),
            optional("below"),
            optional("above"),
        ],
        summary: "The `value`, `se`, `lower` and `upper` of `function(p)` by the delta method, where `p` is a record of a fit's estimates and held values. A function that gives a list gets a table, with a column `key` if the list has keys. For a posterior, `value` and `se` are the mean and SD over the draws, the interval and the `median` are their quantiles, and `below` or `above` adds the `chance` of being past that threshold.",
        example: "model m {\n  param L = 100 in 0..\n  param K = 0.3 in 0..\n  growth(l) = K * (L - l)\n  error_sd(l) = 1\n}\nlet tags = tag_data([20, 40, 60, 80, 95], [46, 59, 75, 87, 98], time = 1)\nfirst_growth(p) = p.K * p.L\nderive(fit(tags ~ m), first_growth)",
        run: derive::derive,
    },
    Builtin {
        name: "compare",
        parameters: &[variadic("fits")],
        summary: "A table of fits to the same data, in the order given: `fit`, `parameters`, `nll`, `aic`, `delta_aic` and the Akaike `weight`. The lowest AIC is best, and a difference under 2 means little.",
        example: "model m {\n  param L = 100 in 0..\n  param K = 0.3 in 0..\n  growth(l) = K * (L - l)\n  error_sd(l) = 1\n}\nlet tags = tag_data([20, 40, 60, 80, 95], [46, 59, 75, 87, 98], time = 1)\nlet both = fit(tags ~ m)\nlet only_K = fit(tags ~ m, fix = \"L\")\ncompare(both, only_K)",
        run: compare::compare,
    },
];

fn fit(call: &Call) -> Result<Value> {
    let choice = match (call.optional("free")?, call.optional("fix")?) {
        (Some(_), Some(_)) => {
            return Err(Error::new(
                &codes::BAD_ARGUMENT,
                "`fit` takes `free` or `fix`, not both",
                "`free` lists all that is estimated, so leave `fix` out",
            ));
        }
        (Some(free), None) => Choice::Only(free),
        (None, fix) => Choice::AllBut(fix.unwrap_or_default()),
    };
    let starts = call.count("starts", 1, MOST_STARTS)? as usize;
    let problem = Problem::new(terms(call)?, &choice)?;
    let warn = |warnings: &[String]| {
        warnings
            .iter()
            .for_each(|text| call.note(Note::warning(text)))
    };
    // Mixed units are a likely cause of failure, so they are worth hearing of even then.
    let fit = Fit::from_starts(problem.clone(), starts, call.get("seed")?)
        .inspect_err(|_| warn(&diagnosis::unit_warnings(&problem)))?;
    let notes = diagnosis::held_notes(&problem, &choice).into_iter();
    notes
        .chain(diagnosis::start_notes(&fit, starts))
        .for_each(|note| call.note(note));
    warn(&fit.summary().warnings);
    interrupt::check()?;
    Ok(Value::object(fit))
}

fn nll(call: &Call) -> Result<Value> {
    let problem = Problem::new(terms_as_they_stand(call)?, &Choice::AsTheyStand(Vec::new()))?;
    Ok(call.noted(problem.at_own_values(false)?).nll.into())
}

fn gradient(call: &Call) -> Result<Value> {
    let terms = terms_as_they_stand(call)?;
    let mut names = IndexSet::new();
    for Term { model, .. } in &terms {
        let params = model
            .named()
            .iter()
            .filter(|named| model.declared()[named.first].kind == ValueKind::Param);
        names.extend(params.map(|named| named.name.to_string()));
    }
    let problem = Problem::new(terms, &Choice::AsTheyStand(names.into_iter().collect()))?;
    let gradient = call.noted(problem.at_own_values(true)?).gradient;
    let slopes = problem
        .free
        .iter()
        .zip(&gradient)
        .map(|(parameter, &slope)| (parameter.name.as_str(), slope.into()));
    let keyed = problem.keyed_names(|_, _| None);
    Ok(keyed::record(&keyed, slopes, |_| f64::NAN, false).into())
}

/// The pairs of a call that estimates nothing, and so has no shares or shifts for pulses.
fn terms_as_they_stand(call: &Call) -> Result<Vec<Term>> {
    let terms = terms(call)?;
    if terms
        .iter()
        .any(|term| matches!(*term.data, DataSet::Pulses(_)))
    {
        call.note(Note::info(format!(
            "`{}` gives the age classes of pulse_data equal shares and no shifts; only `fit` estimates those",
            call.name()
        )));
    }
    Ok(terms)
}

pub fn level(call: &Call) -> Result<f64> {
    call.number_where("level", "between 0 and 1, such as 0.95", |level| {
        level > 0.0 && level < 1.0
    })
}

/// The argument `f`, for a built-in that needs the data as well as the estimates.
pub fn with_data<'a>(call: &'a Call) -> Result<&'a Fit> {
    match call.value("f")?.downcast::<Summary>() {
        Some(_) => Err(lacks_data(call)),
        None => call.object("f", "a fit"),
    }
}

pub fn lacks_data(call: &Call) -> Error {
    let name = call.name();
    Error::new(
        &codes::BAD_ARGUMENT,
        format!("`{name}` needs the data, which a saved fit does not hold"),
        format!(
            "fit again from the saved values, as in fit(tags ~ m(saved)), and give that to `{name}`"
        ),
    )
}

/// What a fit says, if `value` is one, fresh or saved.
pub fn summary_of(value: &Value) -> Option<&Summary> {
    let fresh = value.downcast::<Fit>().map(Fit::summary);
    fresh.or_else(|| value.downcast())
}

/// The terms of `value`, if it is a `data ~ model`. A table gives one for each `observe` of its columns.
pub fn terms_of(call: &Call, value: &Value) -> Result<Option<Vec<Term>>> {
    let Value::Pair(pair) = value else {
        return Ok(None);
    };
    let (sets, model) = match &**pair {
        (Value::Table(table, _), Value::Model(own)) => {
            let all = call.noting(|notes| RowData::all(table, &own.model, notes))?;
            (all.into_iter().map(DataSet::Rows).collect(), &own.model)
        }
        (data, Value::Model(own)) if let Some(data) = data.downcast::<DataSet>() => {
            (vec![data.clone()], &own.model)
        }
        _ => return Ok(None),
    };
    Ok(Some(
        sets.into_iter()
            .map(|data| Term {
                data: Arc::new(data),
                model: model.clone(),
            })
            .collect(),
    ))
}

/// The `data ~ model` pairs of a call, given one by one or in lists.
fn terms(call: &Call) -> Result<Vec<Term>> {
    const EXPECTED: &str = "a data set and a model joined by `~`, as in sizes ~ m";
    let given = call
        .all("pairs")
        .flat_map(|argument| match &argument.value {
            Value::List(list) if let Items::Mixed(items) = list.items() => &items[..],
            one => std::slice::from_ref(one),
        });
    let mut terms = Vec::new();
    for value in given {
        terms.extend(terms_of(call, value)?.ok_or_else(|| call.wrong("pairs", EXPECTED, value))?);
    }
    if terms.is_empty() {
        Err(call.wrong("pairs", EXPECTED, &Value::Nothing))
    } else {
        Ok(terms)
    }
}
