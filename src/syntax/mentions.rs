//! Finding the names that an expression takes from its surroundings.

use std::collections::BTreeSet;

use super::{Argument, Declaration, Definition, Expr, ExprKind, Name, Statement, StatementKind};
use crate::diagnostic::{Result, Span};

/// One use of a name that is neither a parameter nor the variable of a comprehension.
pub struct Mention<'a> {
    pub name: &'a str,
    pub span: &'a Span,
    /// The arguments and the whole call, if the name is called.
    pub call: Option<(&'a [Argument], &'a Span)>,
    /// The parameters and variables in reach.
    pub locals: &'a [&'a str],
}

type Visitor<'v> = &'v mut dyn FnMut(Mention) -> Result<()>;

impl Statement {
    /// What it defines, unless it is a `use`.
    pub fn name(&self) -> Option<&Name> {
        match &self.kind {
            StatementKind::Define(definition) => Some(&definition.name),
            StatementKind::Model(block) => Some(&block.name),
            StatementKind::Use(_) | StatementKind::Show(_) => None,
        }
    }

    pub fn visit_mentions(&self, visit: Visitor) -> Result<()> {
        match &self.kind {
            StatementKind::Use(_) => Ok(()),
            StatementKind::Show(expr) => expr.visit_mentions(visit),
            StatementKind::Define(definition) => definition.visit_mentions(visit),
            StatementKind::Model(block) => {
                let mut declarations = block.declarations.iter();
                declarations.try_for_each(|declaration| declaration.visit_mentions(visit))
            }
        }
    }

    /// Every name that it may take from the script or the library, in alphabetical order.
    pub fn mentions(&self) -> Vec<String> {
        let mut names = BTreeSet::new();
        let note = &mut |mention: Mention| {
            names.insert(mention.name.to_owned());
            Ok(())
        };
        // The visitor never fails.
        let _ = self.visit_mentions(note);
        if let StatementKind::Model(block) = &self.kind {
            names.extend(block.parent.iter().map(|name| name.text.to_string()));
        }
        Vec::from_iter(names)
    }
}

impl Expr {
    pub fn visit_mentions(&self, visit: Visitor) -> Result<()> {
        let locals = Vec::new();
        Walk { locals, visit }.expr(self)
    }
}

impl Definition {
    pub fn visit_mentions(&self, visit: Visitor) -> Result<()> {
        let locals = Vec::new();
        let mut walk = Walk { locals, visit };
        for parameter in self.parameters.iter().flatten() {
            walk.all(&parameter.default)?;
            walk.locals.push(&parameter.name.text);
        }
        walk.expr(&self.body)
    }

    /// The same for an `observe`, whose own name is a column too.
    pub fn visit_mentions_beyond_columns(&self, visit: Visitor) -> Result<()> {
        self.visit_mentions(&mut |mention| match mention.name == &*self.name.text
            && mention.call.is_none()
        {
            true => Ok(()),
            false => visit(mention),
        })
    }
}

impl Declaration {
    /// The model's own names count as mentions too.
    pub fn visit_mentions(&self, visit: Visitor) -> Result<()> {
        match self {
            Self::Value(value) => {
                let bounds = value.lower.iter().chain(&value.upper);
                let mut exprs = bounds.chain(value.sources());
                exprs.try_for_each(|expr| expr.visit_mentions(visit))
            }
            Self::Vary(drawn) | Self::Prior(drawn) => {
                let mut arguments = drawn.arguments.iter();
                arguments.try_for_each(|argument| argument.value.visit_mentions(visit))
            }
            Self::Let(definition) | Self::Rule(definition) => definition.visit_mentions(visit),
            Self::Observe(definition) => definition.visit_mentions_beyond_columns(visit),
            Self::Stage(_, inner) | Self::Gear(_, inner) => {
                inner.iter().try_for_each(|each| each.visit_mentions(visit))
            }
            Self::Switch(switch) => switch.rule.visit_mentions(visit),
        }
    }
}

struct Walk<'a, 'v> {
    locals: Vec<&'a str>,
    visit: Visitor<'v>,
}

impl<'a> Walk<'a, '_> {
    fn all(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) -> Result<()> {
        exprs.into_iter().try_for_each(|expr| self.expr(expr))
    }

    fn expr(&mut self, expr: &'a Expr) -> Result<()> {
        match &expr.kind {
            ExprKind::Number(_) | ExprKind::Truth(_) | ExprKind::Text(_) => Ok(()),
            ExprKind::Name(name) => self.name(name, &expr.span, None),
            ExprKind::List(items) => self.all(items),
            ExprKind::Record(fields) => self.all(fields.iter().map(|(_, value)| value)),
            ExprKind::Negate(inner) | ExprKind::Not(inner) | ExprKind::Field(inner, _) => {
                self.expr(inner)
            }
            ExprKind::Pair(left, right) | ExprKind::Index(left, right) => {
                self.all([&**left, right])
            }
            ExprKind::Range(range) => {
                self.all([&range.from, &range.to].into_iter().chain(&range.step))
            }
            ExprKind::Chain(first, rest) => {
                self.expr(first)?;
                self.all(rest.iter().map(|(_, operand)| operand))
            }
            ExprKind::If(branches, otherwise) => {
                self.all(branches.iter().flat_map(|(test, result)| [test, result]))?;
                self.expr(otherwise)
            }
            ExprKind::Comprehension(each) => {
                self.expr(&each.list)?;
                self.locals.push(&each.variable.text);
                self.all([&each.item].into_iter().chain(&each.condition))?;
                self.locals.pop();
                Ok(())
            }
            ExprKind::Call(callee, arguments) => {
                match &callee.kind {
                    ExprKind::Name(name) => {
                        self.name(name, &callee.span, Some((arguments, &expr.span)))?
                    }
                    _ => self.expr(callee)?,
                }
                self.all(arguments.iter().map(|argument| &argument.value))
            }
        }
    }

    fn name(&mut self, name: &str, span: &Span, call: Option<(&[Argument], &Span)>) -> Result<()> {
        if self.locals.contains(&name) {
            return Ok(());
        }
        let locals = &self.locals;
        (self.visit)(Mention {
            name,
            span,
            call,
            locals,
        })
    }
}
