//! Built-ins that work on numbers item by item, and inside rules.

use std::f64::consts::LN_10;

use super::{Builtin, Call, defaulted, interpolation, required, summaries, variadic};
use crate::data::Table;
use crate::diagnostic::Result;
use crate::graph::{Binary, Graph, Node, Unary};
use crate::numeric::special::{normal_cdf, normal_pdf};
use crate::script::eval::Operation;
use crate::script::value::{FromValue, Items};
use crate::script::{List, Record, Value};

/// A built-in that is one operation of the graph.
macro_rules! unary {
    ($name:literal, $op:ident, $summary:literal, $example:literal) => {
        Builtin {
            name: $name,
            parameters: &[required("x")],
            summary: $summary,
            example: $example,
            run: |call| call.interpreter.unary($name, Unary::$op, call.value("x")?),
        }
    };
}

pub static BUILTINS: &[Builtin] = &[
    unary!("exp", Exp, "e to the power `x`.", "exp(-0.2 * (1..3))"),
    unary!(
        "expm1",
        Expm1,
        "exp(x) - 1, accurate even where `x` is tiny.",
        "-expm1(-1e-12)"
    ),
    unary!("ln", Ln, "The natural logarithm.", "ln(2) / 0.3"),
    Builtin {
        name: "log10",
        parameters: &[required("x")],
        summary: "The logarithm to base 10.",
        example: "log10(1000)",
        run: |call| apply(call, ["x"], |[x]| x.log10(), log10_node),
    },
    Builtin {
        name: "lgamma",
        parameters: &[required("x")],
        summary: "The natural logarithm of the gamma function, for `x` of 0 or more. lgamma(n + 1) is that of n factorial.",
        example: "exp(lgamma(5))",
        run: |call| {
            call.interpreter
                .unary("lgamma", Unary::LnGamma(0), call.value("x")?)
        },
    },
    unary!("sqrt", Sqrt, "The square root.", "sqrt([4, 9])"),
    unary!("abs", Abs, "The size of `x`, without its sign.", "abs(-3)"),
    unary!(
        "floor",
        Floor,
        "The nearest whole number at or below `x`.",
        "floor(37 / 5) * 5"
    ),
    Builtin {
        name: "ceil",
        parameters: &[required("x")],
        summary: "The nearest whole number at or above `x`.",
        example: "ceil(2.1)",
        run: |call| apply(call, ["x"], |[x]| x.ceil(), ceil_node),
    },
    Builtin {
        name: "round",
        parameters: &[required("x"), defaulted("digits", "0")],
        summary: "`x` to `digits` decimal places. Halves go away from zero. Of a record or a table, it rounds all the numbers.",
        example: "round(3.14159, 2)",
        run: |call| round(call, call.value("x")?),
    },
    unary!(
        "sin",
        Sin,
        "The sine of an angle in radians.",
        "sin(pi / 2)"
    ),
    unary!(
        "cos",
        Cos,
        "The cosine of an angle in radians.",
        "cos(2 * pi * 0.5)"
    ),
    unary!("tanh", Tanh, "The hyperbolic tangent.", "tanh(1)"),
    Builtin {
        name: "min",
        parameters: &[required("x"), variadic("others")],
        summary: "The least item of one list, leaving out missing values with a note; or the least of several arguments, item by item.",
        example: "min([4, 2, 9])\nmin([4, 2, 9], 3)",
        run: |call| extreme(call, Binary::Min),
    },
    Builtin {
        name: "max",
        parameters: &[required("x"), variadic("others")],
        summary: "The greatest item of one list, leaving out missing values with a note; or the greatest of several arguments, item by item.",
        example: "max([4, 2, 9])\nmax([4, 2, 9], 3)",
        run: |call| extreme(call, Binary::Max),
    },
    Builtin {
        name: "normal_cdf",
        parameters: &[required("x"), defaulted("mean", "0"), defaulted("sd", "1")],
        summary: "The share of a normal distribution that lies below `x`. It also serves as a selectivity curve.",
        example: "normal_cdf([10, 15, 20], mean = 15, sd = 5)",
        run: |call| {
            apply(
                call,
                ["x", "mean", "sd"],
                |all| normal_cdf(standardised(all)),
                normal_cdf_node,
            )
        },
    },
    Builtin {
        name: "normal_pdf",
        parameters: &[required("x"), defaulted("mean", "0"), defaulted("sd", "1")],
        summary: "The density of a normal distribution at `x`.",
        example: "normal_pdf(100, mean = 100, sd = 10)",
        run: |call| {
            apply(
                call,
                ["x", "mean", "sd"],
                |all| normal_pdf(standardised(all)) / all[2],
                normal_pdf_node,
            )
        },
    },
    Builtin {
        name: "interp",
        parameters: &[required("x"), required("xs"), required("ys")],
        summary: "The value at `x` on straight lines through the points (`xs`, `ys`), flat past the ends. `xs` must rise. In a rule, the points may be parameters.",
        example: "interp([0, 15, 99], [10, 20], [1, 3])",
        run: interpolation::interp,
    },
];

fn apply<const N: usize>(
    call: &Call,
    parameters: [&str; N],
    on_numbers: impl Fn([f64; N]) -> f64,
    on_nodes: impl Fn(&mut Graph, [Node; N]) -> Node,
) -> Result<Value> {
    let operands = parameters.map(|parameter| call.given(parameter).unwrap_or(&Value::Nothing));
    call.interpreter.elementwise(
        &Operation::new(call.name(), on_numbers, &on_nodes),
        operands,
    )
}

fn extreme(call: &Call, op: Binary) -> Result<Value> {
    let combine = |a: Value, b: &Value| call.interpreter.binary(call.name(), op, &a, b);
    let mut others = call
        .all("others")
        .map(|argument| &argument.value)
        .peekable();
    match others.peek() {
        Some(_) => others.try_fold(call.value("x")?.clone(), combine),
        None => summaries::reduce(call, "x", op),
    }
}

fn round(call: &Call, x: &Value) -> Result<Value> {
    let part = |value: Value| match &value {
        Value::List(list) if !matches!(list.items(), Items::Numbers(_)) => Ok(value),
        Value::Number(_)
        | Value::Symbol(_)
        | Value::List(_)
        | Value::Record(_)
        | Value::Table(..) => round(call, &value),
        _ => Ok(value),
    };
    match x {
        Value::Record(record) => {
            let fields = record
                .fields()
                .map(|(name, value)| Ok((name, part(value.clone())?)));
            Ok(Record::new(fields.collect::<Result<Vec<_>>>()?).into())
        }
        Value::Table(table, _) => {
            let columns = table.columns().map(|(name, column)| {
                let rounded =
                    List::from_value(&part(List::of_column((column.clone(), None)).into())?);
                Ok((
                    name,
                    rounded
                        .and_then(|list| list.to_column())
                        .unwrap_or_else(|| column.clone()),
                ))
            });
            Table::new(columns.collect::<Result<Vec<_>>>()?).map(Value::from)
        }
        _ => round_numbers(call, x),
    }
}

fn round_numbers(call: &Call, x: &Value) -> Result<Value> {
    let digits = call.number_where("digits", "a whole number from -20 to 20", |x| {
        x.fract() == 0.0 && x.abs() <= 20.0
    })?;
    // Dividing by an exact power of ten is right where multiplying by an inexact one is not.
    let scale = 10f64.powi(digits.abs() as i32);
    let (out, back) = if digits < 0.0 {
        (Binary::Div, Binary::Mul)
    } else {
        (Binary::Mul, Binary::Div)
    };
    let on_numbers = |[x]: [f64; 1]| match out.apply(x, scale) {
        whole if whole.abs() >= 2f64.powi(52) => x,
        scaled => back.apply(scaled.round(), scale),
    };
    let on_nodes = |graph: &mut Graph, [x]: [Node; 1]| {
        let size = graph.unary(Unary::Abs, x);
        let scaled = with(graph, out, size, scale);
        let raised = with(graph, Binary::Add, scaled, 0.5);
        let whole = graph.unary(Unary::Floor, raised);
        let rounded = with(graph, back, whole, scale);
        let (is_negative, opposite) = (
            with(graph, Binary::Less, x, 0.0),
            graph.unary(Unary::Neg, rounded),
        );
        graph.select(is_negative, opposite, rounded)
    };
    call.interpreter
        .elementwise(&Operation::new(call.name(), on_numbers, &on_nodes), [x])
}

fn log10_node(graph: &mut Graph, [x]: [Node; 1]) -> Node {
    let ln = graph.unary(Unary::Ln, x);
    with(graph, Binary::Div, ln, LN_10)
}

fn ceil_node(graph: &mut Graph, [x]: [Node; 1]) -> Node {
    [Unary::Neg, Unary::Floor, Unary::Neg]
        .into_iter()
        .fold(x, |node, op| graph.unary(op, node))
}

/// A negative SD would quietly turn the curve round, so it has no answer.
fn standardised([x, mean, sd]: [f64; 3]) -> f64 {
    if sd < 0.0 { f64::NAN } else { (x - mean) / sd }
}

fn standardised_node(graph: &mut Graph, [x, mean, sd]: [Node; 3]) -> Node {
    let (is_negative, undefined) = (with(graph, Binary::Less, sd, 0.0), graph.constant(f64::NAN));
    let sd = graph.select(is_negative, undefined, sd);
    let distance = graph.binary(Binary::Sub, x, mean);
    graph.binary(Binary::Div, distance, sd)
}

fn normal_cdf_node(graph: &mut Graph, operands: [Node; 3]) -> Node {
    let z = standardised_node(graph, operands);
    graph.unary(Unary::NormalCdf, z)
}

fn normal_pdf_node(graph: &mut Graph, operands: [Node; 3]) -> Node {
    let z = standardised_node(graph, operands);
    let square = graph.binary(Binary::Mul, z, z);
    let exponent = with(graph, Binary::Mul, square, -0.5);
    let bell = graph.unary(Unary::Exp, exponent);
    let standard = with(graph, Binary::Mul, bell, normal_pdf(0.0));
    graph.binary(Binary::Div, standard, operands[2])
}

fn with(graph: &mut Graph, op: Binary, node: Node, constant: f64) -> Node {
    let constant = graph.constant(constant);
    graph.binary(op, node, constant)
}
