//! Building expressions. A span runs from an expression's first part to its last, because pest's
//! own spans take in the spaces and comments that follow.

use super::refuse_repeats;
use super::tokens::unquoted;
use super::tree::*;
use super::{Builder, Pair, Parts, Rule, error};
use crate::diagnostic::{Result, Span};

impl Builder<'_> {
    pub fn expr(&self, pair: Pair) -> Result<Expr> {
        let pair = innermost(pair);
        let inner = self.deeper(1, &pair)?;
        let span = self.span(&pair);
        let kind = match pair.as_rule() {
            Rule::number => ExprKind::Number(number(&span)?),
            Rule::truth => ExprKind::Truth(pair.as_str() == "true"),
            Rule::text => ExprKind::Text(unquoted(pair.as_str()).into()),
            Rule::name => ExprKind::Name(pair.as_str().into()),
            Rule::group => inner.expr(Parts::of(pair).required())?.kind,
            Rule::list => inner.list(pair)?,
            Rule::record => inner.record(pair)?,
            Rule::expression | Rule::power => return inner.pair_or_power(pair),
            Rule::negation | Rule::signed => return inner.prefixed(pair),
            Rule::range => return inner.range(pair),
            Rule::postfix => return inner.postfix(pair),
            Rule::conditional => return inner.conditional(pair),
            _ => return inner.chain(pair),
        };
        Ok(Expr { kind, span })
    }

    pub fn optional_expr(&self, pair: Option<Pair>) -> Result<Option<Expr>> {
        pair.map(|pair| self.expr(pair)).transpose()
    }

    pub fn name(&self, pair: Pair) -> Name {
        let text = match pair.as_rule() {
            Rule::text => unquoted(pair.as_str()).into(),
            _ => pair.as_str().into(),
        };
        let span = self.span(&pair);
        Name { text, span }
    }

    pub fn arguments(&self, pair: Pair) -> Result<Vec<Argument>> {
        let argument = |pair| {
            let mut parts = Parts::of(pair);
            let label = parts
                .optional(Rule::word)
                .or_else(|| parts.optional(Rule::text));
            let name = label.map(|pair| self.name(pair));
            let value = self.expr(parts.required())?;
            Ok(Argument { name, value })
        };
        let arguments: Vec<_> = Parts::of(pair).map(argument).collect::<Result<_>>()?;
        refuse_repeats(
            arguments
                .iter()
                .filter_map(|argument| argument.name.as_ref()),
        )?;
        Ok(arguments)
    }

    fn list(&self, pair: Pair) -> Result<ExprKind> {
        let mut parts = Parts::of(pair);
        let Some(item) = self.optional_expr(parts.next())? else {
            return Ok(ExprKind::List(Vec::new()));
        };
        let Some(mut iteration) = parts.optional(Rule::iteration).map(Parts::of) else {
            let items = std::iter::once(Ok(item)).chain(parts.map(|pair| self.expr(pair)));
            return Ok(ExprKind::List(items.collect::<Result<_>>()?));
        };
        Ok(ExprKind::Comprehension(Box::new(Comprehension {
            item,
            variable: self.name(iteration.required()),
            list: self.expr(iteration.required())?,
            condition: self.optional_expr(iteration.next())?,
        })))
    }

    fn record(&self, pair: Pair) -> Result<ExprKind> {
        let entry = |pair| {
            let mut parts = Parts::of(pair);
            Ok((self.name(parts.required()), self.expr(parts.required())?))
        };
        let fields: Vec<_> = Parts::of(pair).map(entry).collect::<Result<_>>()?;
        refuse_repeats(fields.iter().map(|(name, _)| name))?;
        Ok(ExprKind::Record(fields))
    }

    fn pair_or_power(&self, pair: Pair) -> Result<Expr> {
        let rule = pair.as_rule();
        let mut parts = Parts::of(pair);
        let left = Box::new(self.expr(parts.required())?);
        let right = self.expr(parts.required())?;
        let span = joined(&left.span, &right.span);
        let kind = match rule {
            Rule::power => ExprKind::Chain(left, vec![(Operator::Power, right)]),
            _ => ExprKind::Pair(left, Box::new(right)),
        };
        Ok(Expr { kind, span })
    }

    fn prefixed(&self, pair: Pair) -> Result<Expr> {
        let mut parts = pair.clone().into_inner().rev();
        let mut expr = match parts.next() {
            Some(operand) => self.deeper(parts.len(), &pair)?.expr(operand)?,
            None => unreachable!("the grammar requires an operand"),
        };
        for prefix in parts {
            let span = joined(&self.span(&prefix), &expr.span);
            let kind = match prefix.as_rule() {
                Rule::minus => ExprKind::Negate(Box::new(expr)),
                Rule::not_ => ExprKind::Not(Box::new(expr)),
                _ => expr.kind,
            };
            expr = Expr { kind, span };
        }
        Ok(expr)
    }

    fn range(&self, pair: Pair) -> Result<Expr> {
        let mut parts = Parts::of(pair);
        let from = self.expr(parts.required())?;
        parts.optional(Rule::dots);
        let to = self.expr(parts.required())?;
        let step = self.optional_expr(parts.next())?;
        let span = joined(&from.span, &step.as_ref().unwrap_or(&to).span);
        let kind = ExprKind::Range(Box::new(Range { from, to, step }));
        Ok(Expr { kind, span })
    }

    fn postfix(&self, pair: Pair) -> Result<Expr> {
        let inner = self.deeper(pair.clone().into_inner().len() - 2, &pair)?;
        let mut parts = Parts::of(pair);
        let mut expr = inner.expr(parts.required())?;
        for step in parts {
            let span = joined(&expr.span, &self.span(&step));
            let base = Box::new(expr);
            let kind = match step.as_rule() {
                Rule::arguments => ExprKind::Call(base, inner.arguments(step)?),
                Rule::field => ExprKind::Field(base, self.name(Parts::of(step).required())),
                _ => ExprKind::Index(base, Box::new(inner.expr(Parts::of(step).required())?)),
            };
            expr = Expr { kind, span };
        }
        Ok(expr)
    }

    fn conditional(&self, pair: Pair) -> Result<Expr> {
        let start = self.span(&pair);
        let mut parts = Parts::of(pair);
        let mut branches = Vec::new();
        let mut last = self.expr(parts.required())?;
        while let Some(result) = parts.next() {
            branches.push((last, self.expr(result)?));
            last = self.expr(parts.required())?;
        }
        let span = joined(&start, &last.span);
        let kind = ExprKind::If(branches, Box::new(last));
        Ok(Expr { kind, span })
    }

    fn chain(&self, pair: Pair) -> Result<Expr> {
        let compares = pair.as_rule() == Rule::comparison;
        let mut parts = Parts::of(pair);
        let first = self.expr(parts.required())?;
        let mut span = first.span.clone();
        let mut rest = Vec::new();
        while let Some(symbol) = parts.next() {
            let operand = self.expr(parts.required())?;
            span.end = operand.span.end;
            rest.push((operator(symbol.as_rule()), operand));
        }
        if let (true, [(one, middle), (two, last), ..]) = (compares, &rest[..]) {
            let [a, b, c] = [&first, middle, last].map(|operand| operand.span.text());
            let (one, two) = (one.symbol(), two.symbol());
            let help = format!("join them with `and`: {a} {one} {b} and {b} {two} {c}");
            return Err(error("comparisons cannot be chained", help, &span));
        }
        let kind = ExprKind::Chain(Box::new(first), rest);
        Ok(Expr { kind, span })
    }
}

/// Passes through the levels of precedence that have no operator of their own.
fn innermost(mut pair: Pair) -> Pair {
    while !matches!(pair.as_rule(), Rule::group | Rule::list | Rule::record) {
        let mut children = pair.clone().into_inner();
        match (children.next(), children.next()) {
            (Some(only), None) => pair = only,
            _ => break,
        }
    }
    pair
}

fn operator(rule: Rule) -> Operator {
    match rule {
        Rule::plus => Operator::Add,
        Rule::minus => Operator::Subtract,
        Rule::times => Operator::Multiply,
        Rule::over => Operator::Divide,
        Rule::less => Operator::Less,
        Rule::at_most => Operator::AtMost,
        Rule::greater => Operator::Greater,
        Rule::at_least => Operator::AtLeast,
        Rule::equal => Operator::Equal,
        Rule::unequal => Operator::Unequal,
        Rule::and_ => Operator::And,
        Rule::or_ => Operator::Or,
        _ => unreachable!("the grammar has no other operator"),
    }
}

fn number(span: &Span) -> Result<f64> {
    // The only other characters in a number are the minus signs of typeset text.
    let plain = span.text().replace(|c: char| !c.is_ascii(), "-");
    let finite = plain.parse().ok().filter(|x: &f64| x.is_finite());
    finite.ok_or_else(|| {
        error(
            "this number is too large",
            "for infinity, write `inf`",
            span,
        )
    })
}

fn joined(first: &Span, last: &Span) -> Span {
    Span {
        end: last.end,
        ..first.clone()
    }
}
