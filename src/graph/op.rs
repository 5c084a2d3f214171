//! The operations of the graph, and what each means on numbers.
//!
//! Truth values are the numbers 1 and 0. A NaN is "unknown": it passes through comparisons and
//! choices instead of quietly picking a branch.

use super::KeyedValues;
use crate::numeric::special::ln_gamma_derivative;
use crate::numeric::special::{ln_normal_cdf, normal_cdf};

/// The most traits that a model may have.
pub const MAX_TRAITS: usize = 3;

/// What a formula can depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Input {
    Size,
    Time,
    Age,
    Trait(usize),
    /// A `param` or `const` of the model.
    Value(usize),
    /// In an `observe`, a column of its table.
    Column(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Neg,
    Exp,
    Expm1,
    Ln,
    Sqrt,
    Abs,
    Floor,
    Sin,
    Cos,
    Tanh,
    NormalCdf,
    LnNormalCdf,
    /// ln Γ, or its derivative of this order.
    LnGamma(u8),
    Not,
}

impl Unary {
    pub fn apply(self, a: f64) -> f64 {
        match self {
            Self::Neg => -a,
            Self::Exp => a.exp(),
            Self::Expm1 => a.exp_m1(),
            Self::Ln => a.ln(),
            Self::Sqrt => a.sqrt(),
            Self::Abs => a.abs(),
            Self::Floor => a.floor(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tanh => a.tanh(),
            Self::NormalCdf => normal_cdf(a),
            Self::LnNormalCdf => ln_normal_cdf(a),
            Self::LnGamma(order) => ln_gamma_derivative(order, a),
            Self::Not => select(a, 0.0, 1.0),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Min,
    Max,
    Less,
    LessEqual,
    Equal,
    And,
    Or,
}

impl Binary {
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Pow => a.powf(b),
            Self::And if a == 0.0 || b == 0.0 => 0.0,
            Self::Or if a.abs() > 0.0 || b.abs() > 0.0 => 1.0,
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Min => std::cmp::min_by(a, b, f64::total_cmp),
            Self::Max => std::cmp::max_by(a, b, f64::total_cmp),
            Self::Less => f64::from(a < b),
            Self::LessEqual => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
            Self::And => 1.0,
            Self::Or => 0.0,
        }
    }

    pub(super) fn is_comparison(self) -> bool {
        matches!(self, Self::Less | Self::LessEqual | Self::Equal)
    }
}

fn select(condition: f64, then: f64, otherwise: f64) -> f64 {
    if condition.is_nan() {
        f64::NAN
    } else if condition == 0.0 {
        otherwise
    } else {
        then
    }
}

pub(super) fn chain(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

/// One operation. Its operands are nodes in a graph, and whatever a pass has made of them in a walk.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op<T> {
    /// The bits of a number, which unlike the number can be hashed.
    Constant(u64),
    Input(Input),
    Unary(Unary, T),
    Binary(Binary, T, T),
    /// The product in the chain rule, where 0 times anything is 0, even an infinity or a NaN:
    /// what does not move cannot move the result, however steep the function of it.
    Chain(T, T),
    /// The condition, the value if it holds, and the value if not.
    Select(T, T, T),
    /// The value that a key picks from the graph's [`keyed`](super::Graph::keyed) values with this number.
    Lookup(usize, T),
    /// The size reached from a size, in a time, from a date. It needs a solver, so it has no value here.
    Grown(T, T, T),
}

impl<T> Op<T> {
    #[inline]
    pub fn map<U>(self, mut f: impl FnMut(T) -> U) -> Op<U> {
        match self {
            Self::Constant(bits) => Op::Constant(bits),
            Self::Input(input) => Op::Input(input),
            Self::Unary(op, a) => Op::Unary(op, f(a)),
            Self::Binary(op, a, b) => Op::Binary(op, f(a), f(b)),
            Self::Chain(a, b) => Op::Chain(f(a), f(b)),
            Self::Select(a, b, c) => Op::Select(f(a), f(b), f(c)),
            Self::Grown(a, b, c) => Op::Grown(f(a), f(b), f(c)),
            Self::Lookup(table, key) => Op::Lookup(table, f(key)),
        }
    }

    pub fn operands(self) -> impl Iterator<Item = T> {
        let operands = match self {
            Self::Constant(_) | Self::Input(_) => [None, None, None],
            Self::Unary(_, a) | Self::Lookup(_, a) => [Some(a), None, None],
            Self::Binary(_, a, b) | Self::Chain(a, b) => [Some(a), Some(b), None],
            Self::Select(a, b, c) | Self::Grown(a, b, c) => [Some(a), Some(b), Some(c)],
        };
        operands.into_iter().flatten()
    }
}

impl Op<f64> {
    #[inline]
    pub fn evaluate(self, keyed: &[KeyedValues], inputs: &dyn Fn(Input) -> f64) -> f64 {
        match self {
            Self::Constant(bits) => f64::from_bits(bits),
            Self::Input(input) => inputs(input),
            Self::Unary(op, a) => op.apply(a),
            Self::Binary(op, a, b) => op.apply(a, b),
            Self::Chain(a, b) => chain(a, b),
            Self::Select(condition, then, otherwise) => select(condition, then, otherwise),
            Self::Grown(..) => f64::NAN,
            Self::Lookup(table, key) => keyed[table]
                .index(key)
                .map_or(f64::NAN, |index| inputs(Input::Value(index))),
        }
    }
}
