//! The lists that a function's result runs along, such as the ages of `size_at_age(m, 1..9).mean`.
//!
//! The walk follows only steps that keep items in their places, so item i of the result always
//! belongs with item i of each list that it finds.

use super::{Argument, Env, Interpreter};
use crate::data::Table;
use crate::script::function::Closure;
use crate::script::value::FromValue;
use crate::script::{Function, Value, builtins};
use crate::syntax::{self, Expr, ExprKind};

/// Each step works out its own part of the function again, so the walk is kept short.
const MOST_DEPTH: usize = 12;

/// A list of numbers, and what the script calls it.
#[derive(Clone, PartialEq)]
pub struct Along {
    pub name: String,
    pub values: Vec<f64>,
}

impl Along {
    fn of(name: &str, value: &Value) -> Option<Self> {
        Some(Self {
            name: name.to_owned(),
            values: Vec::from_value(value).filter(|values: &Vec<f64>| values.len() > 1)?,
        })
    }

    /// Its columns of numbers. The rows of a size distribution go first by the middles of their bins.
    fn of_table(table: &Table) -> Vec<Self> {
        let columns = table
            .columns()
            .filter_map(|(name, own)| Self::of(name, &own.clone().into()));
        let mut all = Vec::from_iter(columns);
        let find = |name: &str| all.iter().find(|own| own.name == name);
        if let [Some(lower), Some(upper), Some(_)] = ["lower", "upper", "number"].map(find) {
            let ends = lower.values.iter().zip(&upper.values);
            let values = ends.map(|(lower, upper)| lower.midpoint(*upper)).collect();
            all.insert(
                0,
                Self {
                    name: "size".to_owned(),
                    values,
                },
            );
        }
        all
    }
}

impl Interpreter<'_> {
    /// The lists that `function(value)` runs along, in the order that the script mentions them.
    pub fn runs_along(&self, function: &Function, value: Value) -> Vec<Along> {
        let argument = Argument {
            name: None,
            value,
            span: None,
        };
        match function {
            Function::Defined(closure) => {
                self.apart(|own| own.along_body(closure, vec![argument], 0))
            }
            Function::Builtin(_) => None,
        }
        .unwrap_or_default()
    }

    fn along_body(
        &self,
        closure: &Closure,
        arguments: Vec<Argument>,
        depth: usize,
    ) -> Option<Vec<Along>> {
        let definition = &closure.definition;
        let model = closure.members.as_ref().map(|own| (own, &definition.span));
        let env = Env::new(closure.scope, model);
        let bindings = self.bind(closure, arguments, &env).ok()?;
        match closure.is_rule {
            true => Some(Vec::from_iter(
                bindings
                    .iter()
                    .filter_map(|(name, value)| Along::of(name, value)),
            )),
            false => env.with(&bindings, |env| {
                self.along(&definition.body, env, depth + 1)
            }),
        }
    }

    fn along(&self, expr: &Expr, env: &Env, depth: usize) -> Option<Vec<Along>> {
        let within = |parts: Vec<&Expr>| {
            let all = parts
                .into_iter()
                .filter_map(|part| self.along(part, env, depth + 1));
            Some(all.flatten().collect())
        };
        let itself =
            |name: &str, list: &Expr| Some(vec![Along::of(name, &self.eval(list, env).ok()?)?]);
        match &expr.kind {
            _ if depth > MOST_DEPTH => None,
            ExprKind::Name(_) | ExprKind::Range(_) => itself(expr.span.text(), expr),
            ExprKind::Comprehension(each) if each.condition.is_none() => {
                itself(&each.variable.text, &each.list)
            }
            ExprKind::Negate(inner) => within(vec![inner]),
            ExprKind::Chain(first, rest) => within(
                [&**first]
                    .into_iter()
                    .chain(rest.iter().map(|(_, own)| own))
                    .collect(),
            ),
            ExprKind::If(branches, last) => within(
                branches
                    .iter()
                    .flat_map(|(test, own)| [test, own])
                    .chain([&**last])
                    .collect(),
            ),
            ExprKind::Field(whole, field) => match self.eval(whole, env).ok()? {
                Value::Table(table, _) if table.column(&field.text).is_ok() => {
                    Some(Along::of_table(&table))
                }
                _ => None,
            },
            ExprKind::Call(callee, written) => match self.eval(callee, env).ok()? {
                Value::Function(Function::Defined(closure)) => {
                    self.along_call(&closure, written, env, depth)
                }
                Value::Function(Function::Builtin(builtin)) if builtins::is_arithmetic(builtin) => {
                    // `max` of one list is one number, and `interp` runs along its first list only.
                    let Value::List(_) = self.eval(expr, env).ok()? else {
                        return None;
                    };
                    let followed = |(place, own): &(usize, &syntax::Argument)| {
                        builtin.name != "interp" || *place == 0 && own.name.is_none()
                    };
                    within(
                        written
                            .iter()
                            .enumerate()
                            .filter(followed)
                            .map(|(_, own)| &own.value)
                            .collect(),
                    )
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// A function that runs along one of its arguments also runs along whatever that does.
    fn along_call(
        &self,
        closure: &Closure,
        written: &[syntax::Argument],
        env: &Env,
        depth: usize,
    ) -> Option<Vec<Along>> {
        let values = written.iter().map(|own| self.eval(&own.value, env).ok());
        let values: Vec<Value> = values.collect::<Option<_>>()?;
        let arguments = written.iter().zip(&values).map(|(own, value)| Argument {
            name: own.name.as_ref().map(|name| &*name.text),
            value: value.clone(),
            span: Some(&own.value.span),
        });
        let mut found = self.along_body(closure, arguments.collect(), depth)?;
        for (own, value) in written.iter().zip(&values) {
            let numbers = Vec::<f64>::from_value(value);
            if found
                .iter()
                .any(|list| Some(&list.values) == numbers.as_ref())
            {
                found.extend(self.along(&own.value, env, depth + 1).unwrap_or_default());
            }
        }
        Some(found)
    }
}
