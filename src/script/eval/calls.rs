//! Calling functions and models.

use super::choice::refuse_undefined;
use super::elementwise::common_length;
use super::{Env, Interpreter, not_a_formula};
use crate::diagnostic::{Error, Result, Span, codes};
use crate::script::builtins::{self, Builtin, Call};
use crate::script::function::{Closure, with_signature_of};
use crate::script::globals::not_computed;
use crate::script::value::FromValue;
use crate::script::value::Held;
use crate::script::{Function, Value};
use crate::syntax::{self, Expr, ExprKind};

/// Steps that a call costs, beyond those of its body.
const CALL_STEPS: u64 = 4;

pub struct Argument<'a> {
    pub name: Option<&'a str>,
    pub value: Value,
    /// Where the script wrote it, if it did.
    pub span: Option<&'a Span>,
}

/// A call in progress that was handed functions. Scope hides a function from itself, so only such
/// a call can come round again.
pub(super) struct Frame<'a> {
    closure: &'a Closure,
    handed: &'a [Function],
    caller: Option<&'a Frame<'a>>,
}

impl Interpreter<'_> {
    /// Calls a function with arguments by position.
    pub fn call(
        &self,
        function: &Function,
        values: impl IntoIterator<Item = Value>,
    ) -> Result<Value> {
        let argument = |value| Argument {
            name: None,
            value,
            span: None,
        };
        self.strict()
            .apply(function, values.into_iter().map(argument).collect())
    }

    /// Calls a function from one number to another.
    pub fn call_number(&self, function: &Function, x: f64) -> Result<f64> {
        let result = self.call(function, [Value::Number(x)])?;
        if result.is_symbolic() {
            return Err(not_a_formula(&format!(
                "the function `{}`, being searched or summed,",
                function.name()
            )));
        }
        f64::from_value(&result).ok_or_else(|| {
            let call = format!("{}({})", function.name(), Value::Number(x).brief());
            let message = format!("{call} must give one number, but gives {}", result.kind());
            Error::new(
                &codes::WRONG_KIND,
                message,
                "if it gives a record, pick one field in a function of your own",
            )
        })
    }

    pub(super) fn call_written(
        &self,
        callee: &Expr,
        written: &[syntax::Argument],
        env: &Env,
    ) -> Result<Value> {
        let target = match (self.eval(callee, env)?, &callee.kind) {
            // A column may share its name with a rule, as `weight` does.
            (column, ExprKind::Name(name)) if self.as_column(&column).is_some() => {
                self.lookup(name, env).unwrap_or(column)
            }
            (target, _) => target,
        };
        let within = env.model.map(|(members, _)| &**members).or(self.within);
        let arguments = || {
            let mut held = Held::default();
            let evaluated = written.iter().map(|argument| {
                Ok(Argument {
                    name: argument.name.as_ref().map(|name| &*name.text),
                    value: held.keep(self.eval(&argument.value, env)?)?,
                    span: Some(&argument.value.span),
                })
            });
            evaluated.collect::<Result<Vec<_>>>()
        };
        match &target {
            Value::Function(function) => {
                Interpreter { within, ..*self }.apply(function, arguments()?)
            }
            Value::Model(model) => model.with_arguments(&arguments()?, self).map(Value::from),
            other => Err(not_a_function(callee.span.text(), other.kind(), written)),
        }
    }

    pub(in crate::script) fn apply(
        &self,
        function: &Function,
        arguments: Vec<Argument>,
    ) -> Result<Value> {
        self.spend(CALL_STEPS)?;
        match function {
            Function::Builtin(builtin) => self.apply_builtin(builtin, arguments),
            Function::Defined(closure) => self.apply_closure(closure, arguments),
        }
    }

    fn apply_builtin(&self, builtin: &'static Builtin, arguments: Vec<Argument>) -> Result<Value> {
        let names: Vec<_> = arguments.iter().map(|argument| argument.name).collect();
        let slots = builtin.signature().arrange(&names)?;
        if builtins::is_arithmetic(builtin) {
            return (builtin.run)(&Call::new(builtin, *self, arguments, slots));
        }
        if self.world.only_checking && !builtins::is_basic(builtin) {
            return Err(not_computed());
        }
        for Argument { value, .. } in &arguments {
            if self.speculating {
                refuse_undefined(value)?;
            }
        }
        let result = (builtin.run)(&Call::new(builtin, self.strict(), arguments, slots))?;
        self.spend_on_items(result.bulk().words)?;
        Ok(result)
    }

    fn apply_closure(&self, closure: &Closure, arguments: Vec<Argument>) -> Result<Value> {
        let definition = &closure.definition;
        let env = Env::new(
            closure.scope,
            closure
                .members
                .as_ref()
                .map(|members| (members, &definition.span)),
        );
        let bindings = self.bind(closure, arguments, &env)?;
        let handed = functions_among(&bindings);
        let frame = Frame {
            closure,
            handed: &handed,
            caller: self.caller,
        };
        let mut inner = *self;
        if !handed.is_empty() {
            self.refuse_recursion(&frame)?;
            inner.caller = Some(&frame);
        }
        inner.run_body(closure, &bindings, &env)
    }

    fn run_body(&self, closure: &Closure, bindings: &[(&str, Value)], env: &Env) -> Result<Value> {
        if closure.is_rule {
            let values: Vec<&Value> = bindings.iter().map(|(_, value)| value).collect();
            if let Some(length) = common_length(&values)? {
                return self.item_by_item(&values, length, &|items| {
                    let names = bindings.iter().map(|(name, _)| *name);
                    self.run_body(
                        closure,
                        &names.zip(items.iter().cloned()).collect::<Vec<_>>(),
                        env,
                    )
                });
            }
            if let Some(odd) = values
                .iter()
                .find(|value| !matches!(value, Value::Number(_) | Value::Symbol(_)))
            {
                return Err(super::not_numeric(
                    &format!("`{}`", closure.definition.name.text),
                    odd,
                ));
            }
        }
        env.with(bindings, |env| self.eval(&closure.definition.body, env))
    }

    /// Gives each parameter its argument, or else its default, which sees the parameters before it.
    pub(super) fn bind<'c>(
        &self,
        closure: &'c Closure,
        arguments: Vec<Argument>,
        env: &Env,
    ) -> Result<Vec<(&'c str, Value)>> {
        let parameters = closure.definition.parameters.as_deref().unwrap_or_default();
        let names = parameters.iter().map(|parameter| &*parameter.name.text);
        if arguments.len() == parameters.len()
            && arguments.iter().all(|argument| argument.name.is_none())
        {
            return Ok(names
                .zip(arguments.into_iter().map(|argument| argument.value))
                .collect());
        }
        let given: Vec<_> = arguments.iter().map(|argument| argument.name).collect();
        let slots = with_signature_of(&closure.definition, |signature| signature.arrange(&given))?;
        self.spend(2 * CALL_STEPS)?;
        let mut values = vec![None; parameters.len()];
        for (slot, argument) in slots.into_iter().zip(arguments) {
            values[slot] = Some(argument.value);
        }
        let mut bindings = Vec::with_capacity(parameters.len());
        for ((name, parameter), value) in names.zip(parameters).zip(values) {
            let value = match (value, &parameter.default) {
                (None, Some(default)) => env.with(&bindings, |env| self.eval(default, env))?,
                (value, _) => value.unwrap_or(Value::MISSING),
            };
            bindings.push((name, value));
        }
        Ok(bindings)
    }

    fn refuse_recursion(&self, frame: &Frame) -> Result<()> {
        let mut callers = std::iter::successors(frame.caller, |frame| frame.caller);
        self.spend_on_items(self.depth)?;
        let repeats = |earlier: &Frame| {
            earlier.closure.is(frame.closure)
                && earlier.handed.len() == frame.handed.len()
                && earlier
                    .handed
                    .iter()
                    .zip(frame.handed)
                    .all(|(a, b)| a.is(b))
        };
        if !callers.any(repeats) {
            return Ok(());
        }
        Err(Error::new(
            &codes::RECURSION,
            format!(
                "`{}` ends up calling itself, and sfm has no recursion",
                frame.closure.definition.name.text
            ),
            "use a list instead, as in sum([f(i) for i in 1..n])",
        ))
    }
}

/// The functions among the arguments, and among the fields and items of small ones.
fn functions_among(bindings: &[(&str, Value)]) -> Vec<Function> {
    const MOST_WORDS_SEARCHED: usize = 200;
    let mut found = Vec::new();
    for (_, value) in bindings
        .iter()
        .filter(|(_, value)| value.bulk().words <= MOST_WORDS_SEARCHED)
    {
        value.holds(&mut |part| {
            found.extend(Function::from_value(part));
            false
        });
    }
    found
}

/// `K (L - l)` reads as a call, though a product is meant.
pub fn not_a_function(callee: &str, kind: &str, arguments: &[syntax::Argument]) -> Error {
    let help = match arguments {
        [only] if only.name.is_none() => {
            let inside = only.value.span.text();
            match kind.starts_with("a list") {
                true => format!("to take an item, write {callee}[{inside}]; to multiply, write {callee} * ({inside})"),
                false => format!("to multiply, write `*`: {callee} * ({inside})"),
            }
        }
        _ => "only functions and models can be called; a name of your own hides a function of the same name".to_owned(),
    };
    Error::new(
        &codes::BAD_CALL,
        format!("`{callee}` is {kind}, not a function"),
        help,
    )
}
