//! Built-ins that take a function of one number.

use std::sync::Mutex;

use super::{Builtin, Call, required};
use crate::diagnostic::{Result, codes};
use crate::graph::{Graph, Input};
use crate::numeric::{integral, maximum, scalar_root, slope};
use crate::script::value::Symbol;
use crate::script::{Function, Interpreter, List, Record, Value};

/// How far inside its range a function is read, if it has no value at the very end.
const NUDGE: f64 = 1e-12;

pub static BUILTINS: &[Builtin] = &[
    Builtin {
        name: "root",
        parameters: &[required("f"), required("lo"), required("hi")],
        summary: "Where `f` changes sign between `lo` and `hi`. If its signs at the ends agree, this is the first change that a scan finds.",
        example: "half_grown(age) = 1 - exp(-0.3 * age) - 0.5\nroot(half_grown, 0, 50)",
        run: |call| search(call, |f, lo, hi| scalar_root(f, lo, hi).map(Value::from)),
    },
    Builtin {
        name: "maximize",
        parameters: &[required("f"), required("lo"), required("hi")],
        summary: "The highest point of `f` from `lo` to `hi`, as a record of `at` and `value`. It scans the range before it refines, so a lower peak does not trap it.",
        example: "biomass(age) = exp(-0.2 * age) * (1 - exp(-0.3 * age))^3\nmaximize(biomass, 0, 50)",
        run: |call| {
            search(call, |f, lo, hi| {
                maximum(f, lo, hi)
                    .map(|(at, value)| Record::new([("at", at), ("value", value)]).into())
            })
        },
    },
    Builtin {
        name: "integrate",
        parameters: &[required("f"), required("lo"), required("hi")],
        summary: "The area under `f` from `lo` to `hi`, either of which may be infinite. `f` may jump, and may be infinite at an end.",
        example: "survival(age) = exp(-0.2 * age)\nintegrate(survival, 0, inf)",
        run: |call| {
            let f = call.get("f")?;
            integral(
                |x| call.interpreter.call_number(&f, x),
                call.get("lo")?,
                call.get("hi")?,
            )
            .map(Value::from)
        },
    },
    Builtin {
        name: "derivative",
        parameters: &[required("f"), required("x")],
        summary: "The slope of `f` at `x`, which may be a list. It is exact if `f` is a formula, and then works inside rules too; otherwise it is extrapolated from differences.",
        example: "growth(l) = 0.3 * l * ln(100 / l)\nderivative(growth, [20, 80])",
        run: |call| derivative(call, &call.get("f")?, call.value("x")?),
    },
];

type Curve<'a> = &'a mut dyn FnMut(f64) -> Result<f64>;

fn search(call: &Call, find: impl FnOnce(Curve, f64, f64) -> Result<Value>) -> Result<Value> {
    let (f, a, b) = (call.get("f")?, call.finite("lo")?, call.finite("hi")?);
    let (lo, hi) = (a.min(b), a.max(b));
    let at = |x| call.interpreter.call_number(&f, x);
    let mut curve = |x| match at(x) {
        Err(error) if error.is(&codes::NOT_A_NUMBER) && (x == lo || x == hi) => {
            at(x + (lo.midpoint(hi) - x) * NUDGE).map_err(|_| error)
        }
        value => value,
    };
    find(&mut curve, lo, hi)
}

fn derivative(call: &Call, f: &Function, x: &Value) -> Result<Value> {
    let interpreter = &call.interpreter;
    let at = match x {
        Value::List(list) => {
            return List::try_collect(list.iter().map(|x| derivative(call, f, &x)))
                .map(Value::List);
        }
        Value::Symbol(_) => return traced_slope(interpreter, f, x),
        Value::Number(at) if at.is_nan() => return Ok(Value::MISSING),
        Value::Number(at) if at.is_finite() => *at,
        other => return Err(call.wrong("x", "a finite number, or a list of them", other)),
    };
    // A function with no value here has no slope, whatever the formula of its slope says.
    interpreter.call(f, [x.clone()])?;
    let graph = Mutex::new(Graph::new());
    let tracer = if interpreter.is_tracing() {
        *interpreter
    } else {
        interpreter.tracing_into(&graph)
    };
    match traced_slope(&tracer, f, x) {
        Ok(slope) if !slope.is_missing() => Ok(slope),
        Err(error) if error.is(&codes::INTERRUPTED) => Err(error),
        _ => slope(|x| interpreter.call_number(f, x), at).map(Value::from),
    }
}

fn traced_slope(interpreter: &Interpreter, f: &Function, x: &Value) -> Result<Value> {
    // An input that no model has, nor any `derivative` that is under way around this one.
    let variable = Input::Value(usize::MAX - interpreter.build(|graph| graph.len())?);
    let formula = interpreter.node(&interpreter.call(f, [interpreter.symbol(variable)?])?)?;
    let at = interpreter.node(x)?;
    interpreter.build(|graph| {
        let slope = graph.derivative(formula, variable);
        let node = graph.substitute(slope, variable, at);
        graph.as_constant(node).map_or(
            Value::Symbol(Symbol {
                node,
                is_truth: false,
            }),
            Value::Number,
        )
    })
}
