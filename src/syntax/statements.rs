//! Building statements and the declarations of models.

use std::sync::Arc;

use super::refuse_repeats;
use super::tokens::unquoted;
use super::tree::*;
use super::{Builder, Pair, Parts, Rule, error};
use crate::diagnostic::{Result, Span};

impl Builder<'_> {
    pub fn statement(&self, pair: Pair) -> Result<Statement> {
        let whole = self.span(&pair);
        let (kind, end) = match pair.as_rule() {
            Rule::import => {
                let path = unquoted(Parts::of(pair).required().as_str());
                (StatementKind::Use(path.into()), whole.end)
            }
            Rule::model => (StatementKind::Model(self.model(pair)?), whole.end),
            Rule::binding | Rule::function => {
                let definition = self.definition(pair)?;
                let end = definition.span.end;
                (StatementKind::Define(definition), end)
            }
            _ => {
                let expr = self.expr(pair)?;
                refuse_arrow(&expr)?;
                let end = expr.span.end;
                (StatementKind::Show(expr), end)
            }
        };
        let span = Span { end, ..whole };
        Ok(Statement { kind, span })
    }

    fn definition(&self, pair: Pair) -> Result<Arc<Definition>> {
        let whole = self.span(&pair);
        let mut parts = Parts::of(pair);
        if let Some(after_let) = parts.optional(Rule::definition) {
            parts = Parts::of(after_let);
        }
        let name = self.name(parts.required());
        let parameters = parts.optional(Rule::parameters);
        let parameters = parameters.map(|pair| self.parameters(pair)).transpose()?;
        let body = self.expr(parts.required())?;
        let span = Span {
            end: body.span.end,
            ..whole
        };
        Ok(Arc::new(Definition {
            name,
            parameters,
            body,
            span,
        }))
    }

    fn parameters(&self, pair: Pair) -> Result<Vec<Parameter>> {
        let parameter = |pair| {
            let mut parts = Parts::of(pair);
            let name = self.name(parts.required());
            let default = self.optional_expr(parts.next())?;
            Ok(Parameter { name, default })
        };
        let parameters: Vec<_> = Parts::of(pair).map(parameter).collect::<Result<_>>()?;
        refuse_repeats(parameters.iter().map(|parameter| &parameter.name))?;
        Ok(parameters)
    }

    fn model(&self, pair: Pair) -> Result<ModelBlock> {
        let mut parts = Parts::of(pair);
        Ok(ModelBlock {
            name: self.name(parts.required()),
            parent: parts.optional(Rule::name).map(|pair| self.name(pair)),
            declarations: self.block(parts.required())?,
        })
    }

    fn block(&self, pair: Pair) -> Result<Vec<Declaration>> {
        Parts::of(pair).map(|pair| self.declaration(pair)).collect()
    }

    fn declaration(&self, pair: Pair) -> Result<Declaration> {
        Ok(match pair.as_rule() {
            Rule::value => Declaration::Value(Arc::new(self.value(pair)?)),
            Rule::random => Declaration::Value(Arc::new(self.random(pair)?)),
            Rule::variation => Declaration::Vary(Arc::new(self.distributed(pair)?)),
            Rule::prior => Declaration::Prior(Arc::new(self.distributed(pair)?)),
            Rule::observation => Declaration::Observe(self.definition(pair)?),
            Rule::binding => Declaration::Let(self.definition(pair)?),
            Rule::switch => Declaration::Switch(Arc::new(self.switch(pair)?)),
            rule @ (Rule::stage | Rule::gear) => {
                let (mut parts, part) = (
                    Parts::of(pair),
                    if rule == Rule::stage {
                        Declaration::Stage
                    } else {
                        Declaration::Gear
                    },
                );
                part(self.name(parts.required()), self.block(parts.required())?)
            }
            _ => Declaration::Rule(self.definition(pair)?),
        })
    }

    fn value(&self, pair: Pair) -> Result<ValueDeclaration> {
        let mut span = self.span(&pair);
        let mut parts = Parts::of(pair);
        let is_param = parts.required().as_rule() == Rule::param_;
        let name = self.name(parts.required());
        let keys = self.keys(&mut parts)?;
        let start = self.expr(parts.required())?;
        span.end = start.span.end;
        let (mut lower, mut upper) = (None, None);
        if let Some(mut bounds) = parts.next().map(Parts::of) {
            lower = self.optional_expr(bounds.optional(Rule::sum))?;
            let dots = self.span(&bounds.required());
            upper = self.optional_expr(bounds.next())?;
            span.end = upper.as_ref().map_or(dots.end, |upper| upper.span.end);
        }
        Ok(ValueDeclaration {
            name,
            keys,
            form: if is_param {
                ValueForm::Param(start)
            } else {
                ValueForm::Const(start)
            },
            lower,
            upper,
            span,
        })
    }

    fn keys(&self, parts: &mut Parts) -> Result<Option<Expr>> {
        self.optional_expr(
            parts
                .optional(Rule::index)
                .map(|index| Parts::of(index).required()),
        )
    }

    fn random(&self, pair: Pair) -> Result<ValueDeclaration> {
        let drawn = self.distributed(pair.clone())?;
        let mut parts = Parts::of(pair);
        let (name, span) = (self.name(parts.required()), drawn.span.clone());
        let Some(keys) = self.keys(&mut parts)? else {
            let message = format!("`random {}` has no keys", name.text);
            let help = format!(
                "give it one value for each year or site, as in `random {}[2001..2020] ~ ...`; for one that differs between animals, use `vary`",
                name.text
            );
            return Err(error(message, help, &name.span));
        };
        Ok(ValueDeclaration {
            name,
            keys: Some(keys),
            form: ValueForm::Random(drawn),
            lower: None,
            upper: None,
            span,
        })
    }

    fn distributed(&self, pair: Pair) -> Result<Distributed> {
        let span = self.span(&pair);
        let mut parts = Parts::of(pair);
        let name = self.name(parts.required());
        parts.optional(Rule::index);
        let mut distribution = Parts::of(parts.required());
        let family = self.name(distribution.required());
        let arguments = self.arguments(distribution.required())?;
        Ok(Distributed {
            name,
            family,
            arguments,
            span,
        })
    }

    fn switch(&self, pair: Pair) -> Result<Switch> {
        let whole = self.span(&pair);
        let mut parts = Parts::of(pair);
        let (from, to) = (self.name(parts.required()), self.name(parts.required()));
        let rule = self.definition(parts.required())?;
        let span = Span {
            end: rule.span.end,
            ..whole
        };
        Ok(Switch {
            from,
            to,
            rule,
            span,
        })
    }
}

/// `x<-3` parses as a comparison, but as a whole statement it is surely R's assignment.
fn refuse_arrow(expr: &Expr) -> Result<()> {
    if let ExprKind::Chain(first, _) = &expr.kind
        && let ExprKind::Name(name) = &first.kind
        && expr.span.source.text[first.span.end..]
            .trim_start()
            .starts_with("<-")
    {
        let help = format!(
            "write `let {name} = ...`; to compare with a negative number, put a space after the `<`"
        );
        return Err(error(
            "`<-` does not define a name in sfm",
            help,
            &expr.span,
        ));
    }
    Ok(())
}
