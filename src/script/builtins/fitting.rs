//! Fitting models to data.

use std::sync::Arc;

use super::{Builtin, Call, optional, variadic};
use crate::data::DataSet;
use crate::diagnostic::{Error, Result, codes};
use crate::inference::{Choice, Fit, Problem, Term};
use crate::script::value::Items;
use crate::script::{Interpreter, Object, Record, Value};

pub static BUILTINS: &[Builtin] = &[
    Builtin {
        name: "fit",
        parameters: &[variadic("pairs"), optional("free"), optional("fix")],
        summary: "The joint maximum likelihood fit of each `data ~ model`. It estimates every `param` that the data depend on, except those in the list `fix`; or exactly those in the list `free`.",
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
    Ok(Value::object(Fit::new(Problem::new(
        terms(call)?,
        &choice,
    )?)?))
}

fn nll(call: &Call) -> Result<Value> {
    Ok(Problem::new(terms(call)?, &Choice::Only(Vec::new()))?
        .at_own_values(false)?
        .nll
        .into())
}

fn gradient(call: &Call) -> Result<Value> {
    let problem = Problem::new(terms(call)?, &Choice::AllBut(Vec::new()))?;
    let gradient = problem.at_own_values(true)?.gradient;
    let free = problem
        .free
        .iter()
        .zip(&gradient)
        .map(|(parameter, &slope)| (parameter.name.as_str(), slope));
    let unused = problem
        .held
        .iter()
        .filter(|parameter| parameter.role == crate::inference::Role::Param);
    Ok(Record::new(free.chain(unused.map(|parameter| (parameter.name.as_str(), 0.0)))).into())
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
    let term = |value: &Value| match value {
        Value::Pair(pair)
            if let (Some(data), Value::Model(model)) = (pair.0.downcast::<DataSet>(), &pair.1) =>
        {
            Ok(Term {
                data: Arc::new(data.clone()),
                model: model.model.clone(),
            })
        }
        other => Err(call.wrong("pairs", EXPECTED, other)),
    };
    let terms = given.map(term).collect::<Result<Vec<_>>>()?;
    if terms.is_empty() {
        Err(call.wrong("pairs", EXPECTED, &Value::Nothing))
    } else {
        Ok(terms)
    }
}

fn fields(fit: &Fit) -> Record {
    let by_name = |value: &dyn Fn(usize) -> f64| {
        Value::from(Record::new(
            fit.names()
                .enumerate()
                .map(|(index, name)| (name, value(index))),
        ))
    };
    let undetermined = fit
        .names()
        .zip(&fit.undetermined)
        .filter(|(_, flag)| **flag)
        .map(|(name, _)| name.to_owned());
    Record::new([
        ("estimate", by_name(&|index| fit.estimates[index])),
        ("se", by_name(&|index| fit.se(index).unwrap_or(f64::NAN))),
        ("nll", fit.nll().into()),
        ("aic", fit.aic().into()),
        ("converged", fit.converged.into()),
        ("steps", fit.steps.into()),
        ("undetermined", undetermined.collect::<Vec<_>>().into()),
    ])
}

impl Object for Fit {
    fn kind(&self) -> &'static str {
        "a fit"
    }

    fn text(&self) -> String {
        Value::from(fields(self)).text()
    }

    fn json(&self) -> serde_json::Value {
        Value::from(fields(self)).json()
    }

    fn field_names(&self) -> Vec<String> {
        Value::from(fields(self)).field_names()
    }

    fn field(&self, name: &str, _: &Interpreter) -> Result<Option<Value>> {
        Ok(fields(self).get(name).cloned())
    }

    fn values(&self) -> Option<Record> {
        Some(Record::new(
            self.names().zip(self.estimates.iter().copied()),
        ))
    }
}
