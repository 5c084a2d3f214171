//! Arithmetic, comparisons and logic.

use std::sync::Arc;

use indexmap::IndexSet;

use super::choice::{is_condition, not_a_condition};
use super::elementwise::{UNDEFINED, common_length, is_undefined, not_numeric};
use super::{Env, Interpreter, Operation};
use crate::diagnostic::wording::nearest;
use crate::diagnostic::{Error, Note, Result, codes};
use crate::graph::{Binary, Input, Unary};
use crate::script::value::{Items, TextSymbol};
use crate::script::{List, Value};
use crate::syntax::{Expr, ExprKind, Operator};

impl Interpreter<'_> {
    pub(super) fn chain(
        &self,
        first: &Expr,
        rest: &[(Operator, Expr)],
        env: &Env,
    ) -> Result<Value> {
        let mut left = self.eval(first, env)?;
        for (operator, operand) in rest {
            left = match operator {
                Operator::And | Operator::Or => self.logic(*operator, &left, operand, env)?,
                _ => {
                    let right = self.eval(operand, env)?;
                    refuse_test_for_missing(*operator, operand, &right)?;
                    self.operate(*operator, &left, &right)?
                }
            };
        }
        Ok(left)
    }

    pub(in crate::script) fn operate(
        &self,
        operator: Operator,
        left: &Value,
        right: &Value,
    ) -> Result<Value> {
        let binary = |op, a, b| self.binary(operator.symbol(), op, a, b);
        match operator {
            Operator::Add => binary(Binary::Add, left, right),
            Operator::Subtract => binary(Binary::Sub, left, right),
            Operator::Multiply => binary(Binary::Mul, left, right),
            Operator::Divide => binary(Binary::Div, left, right),
            Operator::Power => binary(Binary::Pow, left, right),
            Operator::Less => binary(Binary::Less, left, right),
            Operator::AtMost => binary(Binary::LessEqual, left, right),
            Operator::Greater => binary(Binary::Less, right, left),
            Operator::AtLeast => binary(Binary::LessEqual, right, left),
            Operator::Equal => self.equal(left, right),
            Operator::Unequal => self.not(&self.equal(left, right)?),
            Operator::And => binary(Binary::And, left, right),
            Operator::Or => binary(Binary::Or, left, right),
        }
    }

    pub(in crate::script) fn binary(
        &self,
        name: &str,
        op: Binary,
        a: &Value,
        b: &Value,
    ) -> Result<Value> {
        let is_logic = matches!(op, Binary::And | Binary::Or);
        let operation = Operation {
            name,
            gives_truth: is_logic || matches!(op, Binary::Less | Binary::LessEqual | Binary::Equal),
            sees_missing: is_logic,
            on_numbers: |[a, b]: [f64; 2]| match op.apply(a, b) {
                unknown if unknown.is_nan() && (is_undefined(a) || is_undefined(b)) => UNDEFINED,
                result => result,
            },
            on_nodes: &|graph, [a, b]| graph.binary(op, a, b),
        };
        self.elementwise(&operation, [a, b])
    }

    pub(in crate::script) fn unary(&self, name: &str, op: Unary, operand: &Value) -> Result<Value> {
        let operation = Operation {
            name,
            gives_truth: op == Unary::Not,
            sees_missing: false,
            on_numbers: |[x]: [f64; 1]| op.apply(x),
            on_nodes: &|graph, [x]| graph.unary(op, x),
        };
        self.elementwise(&operation, [operand])
    }

    pub(super) fn negate(&self, operand: &Value) -> Result<Value> {
        self.unary("-", Unary::Neg, operand)
    }

    pub(super) fn not(&self, operand: &Value) -> Result<Value> {
        self.unary("not", Unary::Not, condition(operand)?)
    }

    /// The right side counts only where the left leaves the answer open, as in `x > 0 and ln(x) < 1`.
    fn logic(&self, operator: Operator, left: &Value, right: &Expr, env: &Env) -> Result<Value> {
        let right = match condition(left)? {
            Value::Truth(truth) if *truth == (operator == Operator::Or) => return Ok(left.clone()),
            Value::Truth(_) => self.eval(right, env)?,
            _ => self.speculate().eval(right, env)?,
        };
        self.settle(
            self.speculate()
                .operate(operator, left, condition(&right)?)?,
        )
    }

    fn equal(&self, left: &Value, right: &Value) -> Result<Value> {
        match (left, right) {
            (own, other) | (other, own) if let Some(text) = own.downcast::<TextSymbol>() => {
                self.equals_text(Input::Value(text.index), other)
            }
            (own, other) | (other, own)
                if is_text(other)
                    && let Some(column) = self.as_column(own) =>
            {
                self.equals_text(column, other)
            }
            (Value::Text(a), Value::Text(b)) => Ok(Value::Truth(a == b)),
            (Value::List(list), Value::Text(text)) | (Value::Text(text), Value::List(list))
                if let Items::Texts(texts) = list.items() =>
            {
                self.matches(texts, text)
            }
            _ if !is_text(left) && !is_text(right) => self.binary("==", Binary::Equal, left, right),
            (Value::List(list), other) | (other, Value::List(list))
                if is_text(left)
                    && list.origin().is_some()
                    && matches!(other, Value::Number(_)) =>
            {
                Err(not_numeric(
                    "a comparison with a number",
                    &list.clone().into(),
                ))
            }
            _ => match common_length(&[left, right])? {
                Some(length) => self.item_by_item(&[left, right], length, &|pair| {
                    self.equal(&pair[0], &pair[1])
                }),
                None if left.is_missing() || right.is_missing() => Ok(Value::MISSING),
                None => Err(Error::new(
                    &codes::WRONG_KIND,
                    format!("{} cannot be compared with {}", left.brief(), right.brief()),
                    "text can be compared only with text; write a number without quotes",
                )),
            },
        }
    }

    /// A near miss gets a warning, since a misspelt site would quietly filter out every row.
    fn matches(&self, texts: &[Option<Arc<str>>], wanted: &str) -> Result<Value> {
        const MOST_SEARCHED: usize = 10_000;
        self.spend_on_items(texts.len())?;
        let test = |text: &Option<_>| {
            Option::as_deref(text).map_or(f64::NAN, |text: &str| f64::from(text == wanted))
        };
        let truths: Arc<[f64]> = texts.iter().map(test).collect();
        if !truths.contains(&1.0) {
            let candidates: IndexSet<&str> = texts
                .iter()
                .take(MOST_SEARCHED)
                .flatten()
                .map(|text| &**text)
                .collect();
            self.spend(candidates.len() as u64)?;
            if let Some(near) = nearest(wanted, candidates).filter(|_| wanted.len() > 2) {
                self.note(Note::warning(format!(
                    "no item is {wanted:?}; the nearest is {near:?}"
                )));
            }
        }
        Ok(List::new(Items::Truths(truths), None).into())
    }
}

fn condition(value: &Value) -> Result<&Value> {
    if is_condition(value) {
        Ok(value)
    } else {
        Err(not_a_condition(value))
    }
}

fn is_text(value: &Value) -> bool {
    match value {
        Value::List(list) => matches!(list.items(), Items::Texts(_)),
        other => matches!(other, Value::Text(_)),
    }
}

/// `x == missing` would be missing for every `x`, and so would filter out everything.
fn refuse_test_for_missing(operator: Operator, operand: &Expr, value: &Value) -> Result<()> {
    let is_written = matches!(&operand.kind, ExprKind::Name(name) if &**name == "missing");
    if matches!(operator, Operator::Equal | Operator::Unequal) && value.is_missing() && is_written {
        let message = "nothing is known to equal a missing value, or to differ from one";
        return Err(Error::new(
            &codes::MISSING_VALUE,
            message,
            "test with is_missing(x)",
        ));
    }
    Ok(())
}
