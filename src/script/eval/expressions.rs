//! The value of each kind of expression.

use std::sync::Arc;

use super::{Env, Interpreter, not_a_formula};
use crate::diagnostic::{Error, Result, codes};
use crate::script::names::unknown_name;
use crate::script::scope::Scope;
use crate::script::value::Held;
use crate::script::value::ListBuilder;
use crate::script::{List, Record, Value};
use crate::syntax::{Comprehension, Expr, ExprKind, Name};

impl Interpreter<'_> {
    /// An error gets the innermost place in the user's own text, never one in the library.
    pub(in crate::script) fn eval(&self, expr: &Expr, env: &Env) -> Result<Value> {
        let site = if env.scope == Scope::LIBRARY {
            self.site
        } else {
            &expr.span
        };
        let value = self.spend(1).and_then(|()| match &expr.kind {
            ExprKind::Number(x) => Ok(Value::Number(*x)),
            ExprKind::Name(name) if let Some(value) = env.local(name) => Ok(value.clone()),
            _ => self.nested(site, |inner| inner.compound(expr, env)),
        });
        value.map_err(|error| error.at(site))
    }

    fn compound(&self, expr: &Expr, env: &Env) -> Result<Value> {
        let eval = |expr| self.eval(expr, env);
        match &expr.kind {
            ExprKind::Number(x) => Ok(Value::Number(*x)),
            ExprKind::Truth(truth) => Ok(Value::Truth(*truth)),
            ExprKind::Text(text) => Ok(Value::Text(text.clone())),
            ExprKind::Name(name) => self.lookup(name, env),
            ExprKind::List(items) => List::try_collect(items.iter().map(eval)).map(Value::List),
            ExprKind::Comprehension(each) => self.comprehension(each, env),
            ExprKind::Record(fields) => self.record(fields, env),
            ExprKind::Negate(operand) => self.negate(&eval(operand)?),
            ExprKind::Not(operand) => self.not(&eval(operand)?),
            ExprKind::Chain(first, rest) => self.chain(first, rest, env),
            ExprKind::Range(range) => self.range(range, env),
            ExprKind::Pair(data, model) => pair(eval(data)?, eval(model)?),
            ExprKind::If(branches, otherwise) => self.conditional(branches, otherwise, env),
            ExprKind::Call(callee, arguments) => self.call_written(callee, arguments, env),
            ExprKind::Field(base, name) if matches!(base.kind, ExprKind::Call(..)) => {
                self.only_field(|| eval(base), &name.text)
            }
            ExprKind::Field(base, name) => self.field(&eval(base)?, &name.text),
            ExprKind::Index(base, index) => {
                self.index(&eval(base)?, &eval(index)?, base.span.text())
            }
        }
    }

    pub(super) fn lookup(&self, name: &str, env: &Env) -> Result<Value> {
        if let Some((members, within)) = env.model
            && let Some(value) = members.lookup(name, env.scope, within, self)?
        {
            return Ok(value);
        }
        let globals = &self.world.globals;
        globals
            .lookup(env.scope, name)
            .unwrap_or_else(|| Err(unknown_name(name, &[], globals, env.scope)))
    }

    fn record(&self, fields: &[(Name, Expr)], env: &Env) -> Result<Value> {
        let mut held = Held::default();
        let field = |(name, value): &(Name, Expr)| {
            Ok((name.text.clone(), held.keep(self.eval(value, env)?)?))
        };
        let record = Value::from(Record::new(
            fields.iter().map(field).collect::<Result<Vec<_>>>()?,
        ));
        self.spend(4 * fields.len() as u64)?;
        record.bulk().check()?;
        Ok(record)
    }

    fn comprehension(&self, each: &Comprehension, env: &Env) -> Result<Value> {
        let list = match self.eval(&each.list, env)? {
            Value::List(list) => list,
            other => {
                let message = format!(
                    "`for` needs a list, but `{}` is {}",
                    each.list.span.text(),
                    other.kind()
                );
                let help = "give a list, a range such as 1..10, or a table's column";
                return Err(Error::new(&codes::WRONG_KIND, message, help));
            }
        };
        let mut results = ListBuilder::default();
        for item in list.iter() {
            env.with(&[(&each.variable.text, item)], |env| {
                match self.passes(&each.condition, env)? {
                    true => results.push(self.eval(&each.item, env)?),
                    false => Ok(()),
                }
            })?;
        }
        Ok(results.finish().into())
    }

    fn passes(&self, condition: &Option<Expr>, env: &Env) -> Result<bool> {
        let Some(condition) = condition else {
            return Ok(true);
        };
        match self.strict().eval(condition, env)? {
            Value::Truth(truth) => Ok(truth),
            Value::Symbol(_) => Err(not_a_formula("the length of a list")),
            other if other.is_missing() => {
                self.note_undecided("some items");
                Ok(false)
            }
            other => Err(super::choice::not_a_condition(&other)),
        }
    }
}

fn pair(data: Value, model: Value) -> Result<Value> {
    let help = match (&data, &model) {
        (Value::Object(_) | Value::Table(..), Value::Model(_)) => {
            return Ok(Value::Pair(Arc::new((data, model))));
        }
        (Value::Model(_), _) => "the data come first, as in sizes ~ urchin",
        (_, Value::Model(_)) => {
            "make a data set first, with size_data, tag_data or age_data, or give a table for its `observe`s"
        }
        _ => "write data ~ model, as in size_data(survey.size, bin = 5) ~ urchin",
    };
    let message = format!(
        "`~` joins a data set to a model, not {} to {}",
        data.kind(),
        model.kind()
    );
    Err(Error::new(&codes::WRONG_KIND, message, help))
}
