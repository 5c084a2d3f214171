//! `interp`, on numbers and as a formula.

use super::Call;
use crate::diagnostic::wording::{counted, number};
use crate::diagnostic::{Error, Result, codes};
use crate::graph::{Binary, Graph, Node};
use crate::script::eval::Operation;
use crate::script::value::{Items, Symbol};
use crate::script::{Interpreter, List, Value};

pub fn interp(call: &Call) -> Result<Value> {
    let (x, xs, ys) = (call.value("x")?, knots(call, "xs")?, knots(call, "ys")?);
    if xs.len() != ys.len() {
        let message = format!(
            "`xs` of `interp` has {}, but `ys` has {}",
            counted(xs.len(), "item"),
            ys.len()
        );
        return Err(Error::new(
            &codes::UNEQUAL_LENGTHS,
            message,
            "give one y for each x",
        ));
    }
    check_rising(&xs)?;
    let interpreter = &call.interpreter;
    interpreter.spend(xs.len() as u64)?;
    if let (Items::Numbers(xs), Items::Numbers(ys), false) =
        (xs.items(), ys.items(), x.is_symbolic())
    {
        let operation = Operation::new("interp", |[x]| between(x, xs, ys), &|_, [x]| x);
        return interpreter.elementwise(&operation, [x]);
    }
    let points = xs
        .iter()
        .zip(ys.iter())
        .map(|(x, y)| Ok([interpreter.node(&x)?, interpreter.node(&y)?]));
    traced(x, &points.collect::<Result<Vec<_>>>()?, interpreter)
}

fn knots(call: &Call, parameter: &str) -> Result<List> {
    let list: List = call.get(parameter)?;
    let is_number =
        |item: Value| matches!(item, Value::Number(_) | Value::Symbol(_)) && !item.is_missing();
    if list.len() == 0 || !list.iter().all(is_number) {
        return Err(call.wrong(parameter, "a list of numbers", &list.into()));
    }
    Ok(list)
}

/// Points that are parameters cannot be checked yet.
fn check_rising(xs: &List) -> Result<()> {
    let mut previous = f64::NEG_INFINITY;
    for (index, item) in xs.iter().enumerate() {
        let Value::Number(x) = item else { continue };
        if x <= previous || x.is_infinite() {
            let message = format!(
                "`xs` of `interp` must be finite and rise, but has {} at {}",
                number(x),
                xs.place(index)
            );
            return Err(Error::new(
                &codes::BAD_ARGUMENT,
                message,
                "put the points in order of x, with each x once; write a jump with `if`",
            ));
        }
        previous = x;
    }
    Ok(())
}

fn between(x: f64, xs: &[f64], ys: &[f64]) -> f64 {
    let above = xs.partition_point(|&knot| knot <= x);
    let below = above.saturating_sub(1);
    if above == 0 || above == xs.len() || x == xs[below] || ys[below] == ys[above] {
        return ys[below];
    }
    ys[below] + (x - xs[below]) * ((ys[above] - ys[below]) / (xs[above] - xs[below]))
}

fn traced(x: &Value, points: &[[Node; 2]], interpreter: &Interpreter) -> Result<Value> {
    if let Value::List(list) = x {
        return List::try_collect(list.iter().map(|x| traced(&x, points, interpreter)))
            .map(Value::List);
    }
    let x = interpreter.node(x)?;
    interpreter.spend(32 * points.len() as u64)?;
    let node = interpreter.build(|graph| search(graph, x, points, 0, points.len()))?;
    Ok(Value::Symbol(Symbol {
        node,
        is_truth: false,
    }))
}

/// A binary search as a formula, given that from `fewest` to `most` points lie at or below `x`.
fn search(graph: &mut Graph, x: Node, points: &[[Node; 2]], fewest: usize, most: usize) -> Node {
    if fewest < most {
        let middle = fewest.midpoint(most);
        let is_left = graph.binary(Binary::Less, x, points[middle][0]);
        let (left, right) = (
            search(graph, x, points, fewest, middle),
            search(graph, x, points, middle + 1, most),
        );
        return graph.select(is_left, left, right);
    }
    let ([x0, y0], [x1, y1]) = (
        points[most.saturating_sub(1)],
        points[most.min(points.len() - 1)],
    );
    if y0 == y1 {
        return y0;
    }
    let [rise, run, along] =
        [(y1, y0), (x1, x0), (x, x0)].map(|(a, b)| graph.binary(Binary::Sub, a, b));
    let slope = graph.binary(Binary::Div, rise, run);
    let climb = graph.binary(Binary::Mul, along, slope);
    graph.binary(Binary::Add, y0, climb)
}
