//! `if`, whose condition may be true or false, a list of those, or a symbol.

use super::elementwise::{common_length, flat, is_undefined};
use super::{Env, Interpreter, Operation, not_a_formula};
use crate::diagnostic::{Error, Result, codes};
use crate::script::value::Held;
use crate::script::value::{Items, mixture};
use crate::script::{Record, Value};
use crate::syntax::Expr;

impl Interpreter<'_> {
    pub(super) fn conditional(
        &self,
        branches: &[(Expr, Expr)],
        otherwise: &Expr,
        env: &Env,
    ) -> Result<Value> {
        // Branches that some items choose and others do not.
        let mut open: Vec<(Value, Value)> = Vec::new();
        let mut held = Held::default();
        let mut last = otherwise;
        let mut inner = *self;
        for (test, result) in branches {
            match inner.eval(test, env)? {
                Value::Truth(false) => {}
                Value::Truth(true) => {
                    last = result;
                    break;
                }
                unknown if unknown.is_missing() && open.is_empty() => return Ok(unknown),
                test if is_condition(&test) => {
                    inner = self.speculate();
                    open.push((held.keep(test)?, held.keep(inner.eval(result, env)?)?));
                }
                other => return Err(not_a_condition(&other)),
            }
        }
        let otherwise = inner.eval(last, env)?;
        if open.is_empty() {
            return Ok(otherwise);
        }
        let mut from_last = open.into_iter().rev();
        self.settle(from_last.try_fold(otherwise, |rest, (test, result)| {
            inner.select(&test, &result, &rest)
        })?)
    }

    pub(super) fn speculate(&self) -> Self {
        Self {
            speculating: true,
            ..*self
        }
    }

    /// Ends a speculation: what is still undefined was chosen after all.
    pub(super) fn settle(&self, value: Value) -> Result<Value> {
        if !self.speculating {
            refuse_undefined(&value)?;
        }
        Ok(value)
    }

    pub(in crate::script) fn select(
        &self,
        test: &Value,
        then: &Value,
        otherwise: &Value,
    ) -> Result<Value> {
        let operands = [test, then, otherwise];
        let is_numeric = |value: &Value| flat(value).is_some() || matches!(value, Value::Symbol(_));
        match (test, then, otherwise) {
            (Value::Truth(truth), ..) => Ok(if *truth { then } else { otherwise }.clone()),
            (Value::Number(_), ..) => Ok(test.clone()),
            _ if operands.into_iter().all(is_numeric) => self.select_numbers(operands),
            (Value::Symbol(_), ..)
                if let (Some(a), Some(b)) = (then.downcast(), otherwise.downcast()) =>
            {
                mixture(test.clone(), [a, b])
            }
            (Value::Symbol(_), Value::Record(a), Value::Record(b)) => {
                let field = |(name, a)| match b.get(name) {
                    Some(b) => Ok((name, self.select(test, a, b)?)),
                    None => Err(not_a_formula(
                        "a choice between records with different fields",
                    )),
                };
                Ok(Record::new(a.fields().map(field).collect::<Result<Vec<_>>>()?).into())
            }
            _ => match common_length(&operands)? {
                Some(length) => self.item_by_item(&operands, length, &|items| {
                    self.select(&items[0], &items[1], &items[2])
                }),
                None => Err(not_a_formula(&format!(
                    "a choice between {} and {}",
                    then.kind(),
                    otherwise.kind()
                ))),
            },
        }
    }

    fn select_numbers(&self, operands @ [_, then, otherwise]: [&Value; 3]) -> Result<Value> {
        let has_symbol = operands
            .iter()
            .any(|operand| matches!(operand, Value::Symbol(_)));
        if let (true, Some(length)) = (has_symbol, common_length(&operands)?) {
            return self.item_by_item(&operands, length, &|items| {
                self.select(&items[0], &items[1], &items[2])
            });
        }
        let choose = |[test, then, otherwise]: [f64; 3]| match test {
            0.0 => otherwise,
            1.0 => then,
            unknown => unknown,
        };
        let operation = Operation {
            name: "if",
            gives_truth: is_condition(then) && is_condition(otherwise),
            sees_missing: true,
            on_numbers: choose,
            on_nodes: &|graph, [test, then, otherwise]| graph.select(test, then, otherwise),
        };
        self.elementwise(&operation, operands)
    }
}

/// Missing values pass, since nothing says what they would have been.
pub fn is_condition(value: &Value) -> bool {
    match value {
        Value::Truth(_) => true,
        Value::Symbol(symbol) => symbol.is_truth,
        Value::List(list) => match list.items() {
            Items::Truths(_) => true,
            _ => list.iter().all(|item| is_condition(&item)),
        },
        other => other.is_missing(),
    }
}

pub(super) fn not_a_condition(value: &Value) -> Error {
    let message = format!(
        "a condition must be true or false, but this is {}",
        value.kind()
    );
    Error::new(
        &codes::WRONG_KIND,
        message,
        "compare it with something, as in x > 0",
    )
}

pub fn refuse_undefined(value: &Value) -> Result<()> {
    let position = |value: &Value| flat(value)?.iter().position(|&x| is_undefined(x));
    if !value.holds(&mut |part| position(part).is_some()) {
        return Ok(());
    }
    let place = match (value, position(value)) {
        (Value::List(list), Some(index)) => format!(" at {}", list.place(index)),
        _ => String::new(),
    };
    Err(Error::new(
        &codes::NOT_A_NUMBER,
        format!("this is not a number{place}"),
        "the condition lets through something with no answer, such as 0 / 0, sqrt(-1) or a position outside a list",
    ))
}
