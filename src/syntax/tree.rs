//! The syntax tree. Runs of operators and of `else if` are flat, so a long formula is not a deep one.

use std::sync::Arc;

use crate::diagnostic::Span;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: Arc<str>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum StatementKind {
    Define(Arc<Definition>),
    Use(Arc<str>),
    Model(ModelBlock),
    Show(Expr),
}

/// `name = body`, or `name(parameters) = body`.
#[derive(Debug)]
pub struct Definition {
    pub name: Name,
    pub parameters: Option<Vec<Parameter>>,
    pub body: Expr,
    pub span: Span,
}

#[derive(Debug)]
pub struct Parameter {
    pub name: Name,
    pub default: Option<Expr>,
}

#[derive(Debug)]
pub struct ModelBlock {
    pub name: Name,
    pub parent: Option<Name>,
    pub declarations: Vec<Declaration>,
}

#[derive(Debug)]
pub enum Declaration {
    Value(Arc<ValueDeclaration>),
    Vary(Arc<Distributed>),
    Prior(Arc<Distributed>),
    /// A column, the columns that it depends on, and its distribution.
    Observe(Arc<Definition>),
    Let(Arc<Definition>),
    /// A rule or a setting.
    Rule(Arc<Definition>),
    Stage(Name, Vec<Declaration>),
    Gear(Name, Vec<Declaration>),
    Switch(Arc<Switch>),
}

/// A `param`, a `const` or a `random`.
#[derive(Debug)]
pub struct ValueDeclaration {
    pub name: Name,
    pub keys: Option<Expr>,
    pub form: ValueForm,
    pub lower: Option<Expr>,
    pub upper: Option<Expr>,
    pub span: Span,
}

#[derive(Debug)]
pub enum ValueForm {
    Param(Expr),
    Const(Expr),
    Random(Distributed),
}

impl ValueDeclaration {
    pub fn keyword(&self) -> &'static str {
        match self.form {
            ValueForm::Param(_) => "param",
            ValueForm::Const(_) => "const",
            ValueForm::Random(_) => "random",
        }
    }

    /// The expressions that its value is made from: its keys, and its start or its distribution's arguments.
    pub fn sources(&self) -> impl Iterator<Item = &Expr> {
        let (start, arguments) = match &self.form {
            ValueForm::Param(start) | ValueForm::Const(start) => (Some(start), &[][..]),
            ValueForm::Random(drawn) => (None, &drawn.arguments[..]),
        };
        self.keys
            .iter()
            .chain(start)
            .chain(arguments.iter().map(|argument| &argument.value))
    }
}

/// `name ~ family(arguments)`.
#[derive(Debug)]
pub struct Distributed {
    pub name: Name,
    pub family: Name,
    pub arguments: Vec<Argument>,
    pub span: Span,
}

/// `from -> to: rule`.
#[derive(Debug)]
pub struct Switch {
    pub from: Name,
    pub to: Name,
    pub rule: Arc<Definition>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExprKind {
    Number(f64),
    Truth(bool),
    Text(Arc<str>),
    Name(Arc<str>),
    List(Vec<Expr>),
    Comprehension(Box<Comprehension>),
    Record(Vec<(Name, Expr)>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    /// Operators of one precedence, applied from the left.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    Range(Box<Range>),
    /// `data ~ model`.
    Pair(Box<Expr>, Box<Expr>),
    /// Each condition with its result, and then what follows the last `else`.
    If(Vec<(Expr, Expr)>, Box<Expr>),
    Call(Box<Expr>, Vec<Argument>),
    Field(Box<Expr>, Name),
    Index(Box<Expr>, Box<Expr>),
}

/// `[item for variable in list if condition]`.
#[derive(Debug)]
pub struct Comprehension {
    pub item: Expr,
    pub variable: Name,
    pub list: Expr,
    pub condition: Option<Expr>,
}

#[derive(Debug)]
pub struct Range {
    pub from: Expr,
    pub to: Expr,
    pub step: Option<Expr>,
}

#[derive(Debug)]
pub struct Argument {
    pub name: Option<Name>,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    And,
    Or,
}

impl Operator {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Power => "^",
            Self::Less => "<",
            Self::AtMost => "<=",
            Self::Greater => ">",
            Self::AtLeast => ">=",
            Self::Equal => "==",
            Self::Unequal => "!=",
            Self::And => "and",
            Self::Or => "or",
        }
    }
}
