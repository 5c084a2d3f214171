//! The parts of a model that are plain numbers from the outset: starts, bounds and priors.

use super::blueprint::Member;
use super::forms::{self, bad_declaration};
use super::trace::{Tracer, not_one_number};
use crate::diagnostic::wording::nearest;
use crate::diagnostic::{Note, Result, Span, codes};
use crate::model::{Family, PriorSpec, ValueSpec};
use crate::script::globals::Scope;
use crate::script::value::FromValue;
use crate::syntax::{Distributed, Expr, ValueDeclaration};

impl Tracer<'_> {
    pub fn value(&self, declaration: &ValueDeclaration, member: &Member) -> Result<ValueSpec> {
        let ValueDeclaration {
            name,
            is_param,
            span,
            ..
        } = declaration;
        let name = name.text.to_string();
        let number = |expr, what: &str| {
            self.number(expr, member.scope, span, &format!("{what} of `{name}`"))
        };
        let start = number(
            &declaration.start,
            if *is_param { "the start" } else { "the value" },
        )?;
        let bound = |bound: &'_ Option<Expr>, open| match bound {
            Some(bound) => self.number(bound, member.scope, span, &format!("a bound of `{name}`")),
            None => Ok(open),
        };
        let (lower, upper) = (
            bound(&declaration.lower, f64::NEG_INFINITY)?,
            bound(&declaration.upper, f64::INFINITY)?,
        );
        if *is_param && start.is_infinite() {
            return Err(bad_declaration(
                format!("`{name}` cannot start at {start}"),
                "start it at your best guess",
                span,
            ));
        }
        let traced = || {
            self.body
                .eval(&declaration.start, member.scope, span, &self.interpreter)
        };
        if !is_param
            && traced().map_or_else(
                |error| error.is(&codes::NOT_A_FORMULA),
                |value| value.is_symbolic(),
            )
        {
            self.interpreter.note(Note::warning(format!(
                "`const {name}` is worked out once, and will not follow the values that it is made from; if it should, write `let {name} = ...`"
            )));
        }
        Ok(ValueSpec {
            name,
            span: span.clone(),
            is_param: *is_param,
            start,
            lower,
            upper,
        })
    }

    pub fn prior(
        &self,
        prior: &Distributed,
        scope: Scope,
        values: &[ValueSpec],
    ) -> Result<PriorSpec> {
        let (name, span) = (&*prior.name.text, &prior.span);
        let Some(value) = values.iter().position(|value| value.name == name) else {
            let help = match nearest(name, values.iter().map(|value| value.name.as_str())) {
                Some(near) => format!("did you mean `{near}`?"),
                None => "put the prior on a `param`; a trait or a `let` cannot have one".to_owned(),
            };
            return Err(bad_declaration(
                format!("`{name}` has a prior, but is not a `param`"),
                help,
                span,
            ));
        };
        let (family, moments) = forms::family(prior)?;
        let [mean, sd] =
            moments.map(|expr| self.number(expr, scope, span, &format!("the prior of `{name}`")));
        let (mean, sd) = (mean?, sd?);
        if !(mean.is_finite()
            && sd.is_finite()
            && sd > 0.0
            && (mean > 0.0 || family == Family::Normal))
        {
            let help = "its SD must be above 0, as must the mean of a gamma or a lognormal; to fix a value, use `const`";
            return Err(bad_declaration(
                format!("the prior of `{name}` cannot have mean {mean} and SD {sd}"),
                help,
                span,
            ));
        }
        Ok(PriorSpec {
            value,
            span: span.clone(),
            family,
            mean,
            sd,
        })
    }

    fn number(&self, expr: &Expr, scope: Scope, span: &Span, what: &str) -> Result<f64> {
        let value = self.starts.eval(expr, scope, span, &self.interpreter)?;
        f64::from_value(&value).ok_or_else(|| not_one_number(what, &value, span))
    }
}
