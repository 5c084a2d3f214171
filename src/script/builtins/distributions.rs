//! What an `observe` is written with: distributions, and `grown`.

use super::{Builtin, Call, defaulted, optional, required};
use crate::diagnostic::{Error, Result, codes};
use crate::graph::Op;
use crate::model::{Animal, Density, Form};
use crate::numeric::Dual;
use crate::population::Resolution;
use crate::population::growth::{Grower, growth_law};
use crate::script::Value;
use crate::script::eval::Operation;
use crate::script::value::{checked_density, mixture};

/// A built-in for a family whose arguments are all numbers.
macro_rules! family {
    ($name:literal, $form:ident, [$($parameter:literal),*], $summary:literal, $example:literal) => {
        Builtin {
            name: $name,
            parameters: &[$(required($parameter)),*],
            summary: $summary,
            example: $example,
            run: |call| checked_density(Density::Simple(Form::$form, vec![$(number(call, $parameter)?),*])),
        }
    };
}

pub static BUILTINS: &[Builtin] = &[
    family!(
        "normal",
        Normal,
        ["mean", "sd"],
        "The normal distribution, for `vary`, `prior`, `random` and `observe`.",
        "model m { observe y(x) ~ normal(2 * x, 0.5) }\nnll(table(x = [1, 2], y = [2.3, 3.6]) ~ m)"
    ),
    family!(
        "lognormal",
        Lognormal,
        ["mean", "sd"],
        "The lognormal distribution, by the mean and SD of the values themselves, not of their logarithms. For `vary`, `prior`, `random` and `observe`.",
        "model m { observe y(x) ~ lognormal(x^3, 0.1 * x^3) }\nnll(table(x = [1, 2], y = [1.1, 7.6]) ~ m)"
    ),
    family!(
        "gamma",
        Gamma,
        ["mean", "sd"],
        "The gamma distribution, by its mean and SD. For `vary`, `prior`, `random` and `observe`.",
        "model m { observe y() ~ gamma(3, 2) }\nnll(table(y = [0.8, 4.1]) ~ m)"
    ),
    family!(
        "student",
        Student,
        ["centre", "scale", "df"],
        "Student's t, for an `observe` whose errors are now and then large. A lower `df` gives longer tails.",
        "model m { observe y() ~ student(2, 1.5, df = 4) }\nnll(table(y = [0, 3, 17]) ~ m)"
    ),
    family!(
        "uniform",
        Uniform,
        ["lo", "hi"],
        "For an `observe`: any value from `lo` to `hi`, both included, is as likely as another.",
        "model m { observe y() ~ uniform(0, 10) }\nnll(table(y = [0, 3, 7]) ~ m)"
    ),
    family!(
        "poisson",
        Poisson,
        ["mean"],
        "For an `observe`: a count of independent events.",
        "model m { observe y(area) ~ poisson(2.5 * area) }\nnll(table(y = [1, 7], area = [1, 2]) ~ m)"
    ),
    family!(
        "negative_binomial",
        NegativeBinomial,
        ["mean", "size"],
        "For an `observe`: a count of clumped events, with the variance mean + mean²/size.",
        "model m { observe y() ~ negative_binomial(2.5, size = 4) }\nnll(table(y = [0, 3, 7]) ~ m)"
    ),
    family!(
        "binomial",
        Binomial,
        ["n", "p"],
        "For an `observe`: how many of `n` independent animals are of a kind, if each has the chance `p`.",
        "model m { observe ripe(length, n) ~ binomial(n, logistic(length, 30, 35)) }\nnll(table(ripe = [2, 9], length = [28, 33], n = [10, 10]) ~ m)"
    ),
    family!(
        "beta_binomial",
        BetaBinomial,
        ["n", "p", "concentration"],
        "As `binomial`, where the chance itself varies from row to row about `p`: the more so, the lower the `concentration`.",
        "model m { observe y() ~ beta_binomial(9, 0.3, concentration = 5) }\nnll(table(y = [0, 3, 7]) ~ m)"
    ),
    Builtin {
        name: "mixture",
        parameters: &[required("share"), required("a"), required("b")],
        summary: "For an `observe`: the distribution `a` with the chance `share`, and otherwise `b`. It allows for mistakes, or for more zeros than a count should have.",
        example: "model m { observe y() ~ mixture(0.3, poisson(0), poisson(6)) }\nnll(table(y = [0, 0, 7]) ~ m)",
        run: |call| {
            mixture(
                number(call, "share")?,
                [density(call, "a")?, density(call, "b")?],
            )
        },
    },
    Builtin {
        name: "truncated",
        parameters: &[
            required("d"),
            defaulted("lo", "-inf"),
            defaulted("hi", "inf"),
        ],
        summary: "For an `observe`: the distribution `d`, where only values from `lo` to `hi`, both included, can be seen.",
        example: "model m { observe size() ~ truncated(normal(30, 8), lo = 25) }\nnll(table(size = [25, 31, 44]) ~ m)",
        run: |call| limited(call, Density::Truncated),
    },
    Builtin {
        name: "censored",
        parameters: &[
            required("d"),
            defaulted("lo", "-inf"),
            defaulted("hi", "inf"),
        ],
        summary: "For an `observe`: the distribution `d`, where a value at or past an end says only that it was that far or further.",
        example: "model m { observe gain() ~ censored(normal(2, 3), lo = 0) }\nnll(table(gain = [0, 3, 7]) ~ m)",
        run: |call| limited(call, Density::Censored),
    },
    Builtin {
        name: "log_density",
        parameters: &[required("x")],
        summary: "For an `observe`: any formula for the logarithm of a row's density, which may use the column observed. It cannot be simulated, and has no residuals.",
        example: "model m { observe y() ~ log_density(-abs(y - 2) - ln(2)) }\nnll(table(y = [0, 3, 7]) ~ m)",
        run: |call| checked_density(Density::Formula(number(call, "x")?)),
    },
    Builtin {
        name: "grown",
        parameters: &[required("from"), required("time"), optional("released")],
        summary: "In an `observe` or a model's `let`: the size reached from the size `from` in `time`, by the model's own growth with its traits at their means. `released` is the date at the start, for growth that depends on `t`.",
        example: "model m {\n  growth(l) = 0.3 * (100 - l)\n  let size_at(age) = grown(0, age)\n  observe size(age) ~ normal(size_at(age), 2)\n}\nm.size_at(1..3)",
        run: grown,
    },
];

fn number(call: &Call, parameter: &str) -> Result<Value> {
    match call.value(parameter)? {
        Value::List(list) if list.len() == 1 => Ok(list.item(0)),
        one @ (Value::Number(_) | Value::Truth(_) | Value::Symbol(_)) => Ok(one.clone()),
        other => Err(call.wrong(
            parameter,
            "one number, such as an argument of the `observe`",
            other,
        )),
    }
}

fn density<'c>(call: &'c Call, parameter: &str) -> Result<&'c Density<Value>> {
    call.object(parameter, "a distribution, such as normal(0, 1)")
}

fn limited(
    call: &Call,
    make: fn(Box<Density<Value>>, [Value; 2]) -> Density<Value>,
) -> Result<Value> {
    let inner = density(call, "d")?;
    if !inner.is_named() {
        let message = format!(
            "`{}` needs the tails of its distribution, which a `log_density` does not give",
            call.name()
        );
        return Err(Error::new(
            &codes::BAD_ARGUMENT,
            message,
            "allow for the ends in the formula itself",
        ));
    }
    checked_density(make(
        Box::new(inner.clone()),
        [number(call, "lo")?, number(call, "hi")?],
    ))
}

fn grown(call: &Call) -> Result<Value> {
    let (interpreter, no_date) = (&call.interpreter, Value::Number(f64::INFINITY));
    let operands = [
        call.value("from")?,
        call.value("time")?,
        call.given("released").unwrap_or(&no_date),
    ];
    let symbolic = Operation::new("grown", |_| f64::NAN, &|graph, [from, time, date]| {
        graph.add(Op::Grown(from, time, date))
    });
    let (model, stage) = match interpreter.within.and_then(|members| members.model()) {
        Some(found) if !operands.iter().any(|operand| operand.is_symbolic()) => found,
        _ if interpreter.is_tracing() => return interpreter.symbolically(&symbolic, operands),
        _ => {
            let help = "call it in an `observe` or a `let` of the model; from outside, use increment(m, from, time) or size_at_age(m, ages)";
            return Err(Error::new(
                &codes::BAD_CALL,
                "`grown` follows a model's growth, and there is no model here",
                help,
            ));
        }
    };
    let growth = growth_law(model, stage, call.given("released").is_none())?;
    let solver = std::cell::RefCell::new((Animal::plain(model), None));
    let size = |operands: [f64; 3]| {
        let (animal, failure) = &mut *solver.borrow_mut();
        if operands.iter().any(|x| x.is_nan()) {
            return f64::NAN;
        }
        let found = Grower::new(animal, growth, Resolution::STANDARD)
            .size(animal, operands.map(Dual::from));
        found
            .map_err(|error| *failure = Some(error))
            .map_or(0.0, |size| size.value)
    };
    let sizes =
        interpreter.elementwise(&Operation::new("grown", size, symbolic.on_nodes), operands);
    solver.into_inner().1.map_or(sizes, Err)
}
