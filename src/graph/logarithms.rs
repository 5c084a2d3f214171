//! Logarithms taken inside a formula, so that they hold where its value would round to 0 or 1.
//!
//! Far along a logistic curve p is 1 to every digit, yet ln(1 − p) is an ordinary number.

use super::Binary::{Add, Div, Max, Mul, Sub};
use super::Unary::{Abs, Exp, Expm1, Ln, LnNormalCdf, Neg, NormalCdf};
use super::{Graph, Node, Op};

/// How many operations deep to look.
const DEPTH: u32 = 8;

impl Graph {
    /// The formula with each `ln` taken as far inside as it can go.
    pub fn with_safe_logarithms(&mut self, node: Node) -> Node {
        self.walk(&[node]).fold(|_, op| match op {
            Op::Unary(Ln, a) => self.logarithm(a, DEPTH),
            op => self.add(op),
        })
    }

    /// ln p and ln(1 − p).
    pub fn logarithms_of_chance(&mut self, p: Node) -> [Node; 2] {
        [self.logarithm(p, DEPTH), self.ln_complement(p, DEPTH)]
    }

    fn logarithm(&mut self, node: Node, depth: u32) -> Node {
        let Some(depth) = depth.checked_sub(1) else {
            return self.unary(Ln, node);
        };
        let positive = |a, b| [a, b].map(|part| self.is_positive(part, depth));
        match self.op(node) {
            Op::Unary(Exp, a) => a,
            Op::Unary(NormalCdf, z) => self.unary(LnNormalCdf, z),
            Op::Binary(op @ (Mul | Div), a, b) if positive(a, b).contains(&true) => {
                let [a, b] = [a, b].map(|part| self.logarithm(part, depth));
                self.binary(if op == Mul { Add } else { Sub }, a, b)
            }
            Op::Binary(Add, a, b) if positive(a, b) == [true; 2] => {
                let [a, b] = [a, b].map(|part| self.logarithm(part, depth));
                self.ln_of_sum(a, b)
            }
            Op::Binary(Sub, one, p) if self.as_constant(one) == Some(1.0) => {
                self.ln_complement(p, depth)
            }
            Op::Select(test, a, b) => {
                let [a, b] = [a, b].map(|part| self.logarithm(part, depth));
                self.select(test, a, b)
            }
            _ => self.unary(Ln, node),
        }
    }

    fn ln_complement(&mut self, p: Node, depth: u32) -> Node {
        let (one, depth) = (self.constant(1.0), depth.saturating_sub(1));
        let rest = match self.op(p) {
            _ if depth == 0 => None,
            Op::Binary(Sub, first, rest) if first == one => Some(rest),
            Op::Binary(Div, part, whole) => match self.op(whole) {
                Op::Binary(Add, a, b) if part == a || part == b => {
                    Some(self.binary(Div, if part == a { b } else { a }, whole))
                }
                _ => None,
            },
            Op::Unary(NormalCdf, z) => {
                let opposite = self.unary(Neg, z);
                Some(self.unary(NormalCdf, opposite))
            }
            Op::Unary(Exp, a) => {
                let less_one = self.unary(Expm1, a);
                Some(self.unary(Neg, less_one))
            }
            Op::Unary(Neg, inner) if let Op::Unary(Expm1, a) = self.op(inner) => return a,
            Op::Select(test, a, b) => {
                let [a, b] = [a, b].map(|part| self.ln_complement(part, depth));
                return self.select(test, a, b);
            }
            _ => None,
        };
        match rest {
            Some(rest) => self.logarithm(rest, depth),
            None => {
                let rest = self.binary(Sub, one, p);
                self.unary(Ln, rest)
            }
        }
    }

    /// ln(eᵃ + eᵇ) = max(a, b) + ln(1 + e^−|a − b|).
    fn ln_of_sum(&mut self, a: Node, b: Node) -> Node {
        let (gap, larger, one) = (
            self.binary(Sub, a, b),
            self.binary(Max, a, b),
            self.constant(1.0),
        );
        let ratio = [Abs, Neg, Exp]
            .into_iter()
            .fold(gap, |node, op| self.unary(op, node));
        let sum = self.binary(Add, one, ratio);
        let rest = self.unary(Ln, sum);
        self.binary(Add, larger, rest)
    }

    /// Whether the formula is proved to be above 0, but for rounding.
    fn is_positive(&self, node: Node, depth: u32) -> bool {
        match self.op(node) {
            Op::Constant(bits) => f64::from_bits(bits) > 0.0,
            Op::Unary(Exp | NormalCdf, _) => true,
            Op::Binary(Add | Mul | Div, a, b) => {
                depth > 0 && self.is_positive(a, depth - 1) && self.is_positive(b, depth - 1)
            }
            _ => false,
        }
    }
}
