//! Exact derivatives, from graph to graph.
//!
//! Slopes are multiplied with [`Op::Chain`], so that the edges users meet, such as `l^b` at 0 or a
//! logistic whose exponential overflows, give 0 and not NaN. Signs and constant factors are moved
//! to the front of each product, where they merge, to keep the result short and readable.

use super::{Binary, Graph, Input, Node, Op, Unary};
use crate::numeric::special::normal_pdf;

/// How many sums and products deep to look for an exponential that may overflow.
const SEARCH_DEPTH: u32 = 5;

/// A formula and its derivative.
#[derive(Clone, Copy)]
struct Sloped {
    value: Node,
    slope: Node,
}

impl Graph {
    /// The derivative between guards: a jump adds nothing, and a kink takes the slope of one side.
    pub fn derivative(&mut self, node: Node, input: Input) -> Node {
        let input = self.input(input);
        self.derivative_by(node, input)
    }

    /// The same by `part`, which is an input or a lookup.
    pub fn derivative_by(&mut self, node: Node, part: Node) -> Node {
        let (zero, one) = (self.constant(0.0), self.constant(1.0));
        let result = self.walk(&[node]).fold(|value, op: Op<Sloped>| {
            let slope = match op {
                _ if value == part => one,
                Op::Constant(_) | Op::Input(_) | Op::Lookup(..) => zero,
                _ if op.operands().all(|operand| operand.slope == zero) => zero,
                Op::Unary(op, a) => self.unary_slope(op, a, value),
                Op::Binary(op, a, b) => self.binary_slope(op, a, b, value),
                Op::Grown(..) => self.constant(f64::NAN),
                Op::Chain(a, b) => self.product_slope(a, b),
                Op::Select(condition, a, b) => self.select(condition.value, a.slope, b.slope),
            };
            Sloped { value, slope }
        });
        result.slope
    }

    fn unary_slope(&mut self, op: Unary, a: Sloped, result: Node) -> Node {
        let factor = match op {
            Unary::Floor | Unary::Not => self.constant(0.0),
            Unary::Neg => self.constant(-1.0),
            Unary::Exp => result,
            Unary::Expm1 => self.unary(Unary::Exp, a.value),
            Unary::Ln => self.reciprocal(a.value),
            Unary::Sqrt => {
                let reciprocal = self.reciprocal(result);
                self.scaled(0.5, reciprocal)
            }
            Unary::Abs => {
                let zero = self.constant(0.0);
                let negative = self.binary(Binary::Less, a.value, zero);
                let opposite = self.scaled(-1.0, a.slope);
                return self.select(negative, opposite, a.slope);
            }
            Unary::Sin => self.unary(Unary::Cos, a.value),
            Unary::Cos => {
                let sine = self.unary(Unary::Sin, a.value);
                self.scaled(-1.0, sine)
            }
            Unary::Tanh => {
                let (one, square) = (self.constant(1.0), self.whole_power(result, 2));
                self.binary(Binary::Sub, one, square)
            }
            Unary::LnGamma(order) => self.unary(Unary::LnGamma(order.saturating_add(1)), a.value),
            Unary::NormalCdf | Unary::LnNormalCdf => {
                let square = self.whole_power(a.value, 2);
                let mut exponent = self.scaled(-0.5, square);
                if op == Unary::LnNormalCdf {
                    exponent = self.binary(Binary::Sub, exponent, result);
                }
                let bell = self.unary(Unary::Exp, exponent);
                self.scaled(normal_pdf(0.0), bell)
            }
        };
        self.times(factor, a.slope)
    }

    fn binary_slope(&mut self, op: Binary, a: Sloped, b: Sloped, result: Node) -> Node {
        match op {
            Binary::Add => self.plus(a.slope, b.slope),
            Binary::Sub => self.minus(a.slope, b.slope),
            Binary::Mul => match self.as_whole_power(result) {
                Some((base, exponent)) if base == b.value => {
                    let lower = self.whole_power(base, exponent - 1);
                    let factor = self.scaled(f64::from(exponent), lower);
                    self.times(factor, b.slope)
                }
                _ => self.product_slope(a, b),
            },
            Binary::Div => {
                let through_divisor = self.times(result, b.slope);
                let difference = self.minus(a.slope, through_divisor);
                let reciprocal = self.reciprocal(b.value);
                self.times(reciprocal, difference)
            }
            Binary::Pow => self.power_slope(a, b, result),
            Binary::Min => {
                let first = self.binary(Binary::LessEqual, a.value, b.value);
                self.select(first, a.slope, b.slope)
            }
            Binary::Max => {
                let first = self.binary(Binary::LessEqual, b.value, a.value);
                self.select(first, a.slope, b.slope)
            }
            Binary::Less | Binary::LessEqual | Binary::Equal | Binary::And | Binary::Or => {
                self.constant(0.0)
            }
        }
    }

    fn product_slope(&mut self, a: Sloped, b: Sloped) -> Node {
        let through_a = self.times(b.value, a.slope);
        let through_b = self.times(a.value, b.slope);
        self.plus(through_a, through_b)
    }

    fn power_slope(&mut self, base: Sloped, exponent: Sloped, power: Node) -> Node {
        let one = self.constant(1.0);
        let less_one = self.binary(Binary::Sub, exponent.value, one);
        let lower = self.binary(Binary::Pow, base.value, less_one);
        let through_base = self.times(lower, base.slope);
        let through_base = self.times(exponent.value, through_base);

        let logarithm = self.unary(Unary::Ln, base.value);
        let through_exponent = self.times(logarithm, exponent.slope);
        let through_exponent = self.times(power, through_exponent);
        self.plus(through_base, through_exponent)
    }

    fn reciprocal(&mut self, a: Node) -> Node {
        let one = self.constant(1.0);
        self.binary(Binary::Div, one, a)
    }

    fn plus(&mut self, a: Node, b: Node) -> Node {
        let ((a_scale, a_rest), (b_scale, b_rest)) = (self.split_scale(a), self.split_scale(b));
        if a_rest == b_rest {
            self.scaled(a_scale + b_scale, a_rest)
        } else if a_scale != 0.0 && b_scale < 0.0 {
            let opposite = self.scaled(-b_scale, b_rest);
            self.binary(Binary::Sub, a, opposite)
        } else {
            self.binary(Binary::Add, a, b)
        }
    }

    fn minus(&mut self, a: Node, b: Node) -> Node {
        let opposite = self.scaled(-1.0, b);
        self.plus(a, opposite)
    }

    fn times(&mut self, factor: Node, slope: Node) -> Node {
        let (factor_scale, factor) = self.split_scale(factor);
        let (slope_scale, slope) = self.split_scale(slope);
        let product = match self.op(factor) {
            Op::Binary(Binary::Div, _, divisor) if self.has_exponential(divisor, SEARCH_DEPTH) => {
                self.times_exponentials(factor, slope, SEARCH_DEPTH)
            }
            _ => self.chain(factor, slope),
        };
        self.scaled(factor_scale * slope_scale, product)
    }

    /// In `1 / (1 + exp(u))`, the slope `exp(u) * u'` overflows before `exp(u)` does. So the
    /// quotient, which is then tiny, goes into the slope and meets the exponential first.
    fn times_exponentials(&mut self, quotient: Node, slope: Node, depth: u32) -> Node {
        if depth == 0 || !self.has_exponential(slope, depth) {
            return self.chain(quotient, slope);
        }
        let inside = |graph: &mut Self, part| graph.times_exponentials(quotient, part, depth - 1);
        match self.op(slope) {
            Op::Unary(Unary::Neg, a) => {
                let a = inside(self, a);
                self.unary(Unary::Neg, a)
            }
            Op::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                let (a, b) = (inside(self, a), inside(self, b));
                self.binary(op, a, b)
            }
            Op::Chain(a, b) | Op::Binary(Binary::Mul, a, b) => {
                let (a, b) = if self.has_exponential(a, depth - 1) {
                    (inside(self, a), b)
                } else {
                    (a, inside(self, b))
                };
                self.chain(a, b)
            }
            _ => self.chain(quotient, slope),
        }
    }

    /// Whether an exponential or a power is among the formula's terms and factors.
    fn has_exponential(&self, node: Node, depth: u32) -> bool {
        match self.op(node) {
            Op::Unary(Unary::Exp | Unary::Expm1, _) | Op::Binary(Binary::Pow, ..) => true,
            op @ (Op::Unary(Unary::Neg, _)
            | Op::Binary(Binary::Add | Binary::Sub | Binary::Mul, ..)
            | Op::Chain(..)) => {
                depth > 0
                    && op
                        .operands()
                        .any(|part| self.has_exponential(part, depth - 1))
            }
            _ => false,
        }
    }

    fn scaled(&mut self, scale: f64, node: Node) -> Node {
        let (own_scale, rest) = self.split_scale(node);
        // Adding 0 turns -0 into 0, so that a zero slope is always the same node.
        let scale = self.constant(scale * own_scale + 0.0);
        self.chain(scale, rest)
    }

    /// The formula as a finite constant times the rest.
    fn split_scale(&mut self, node: Node) -> (f64, Node) {
        let finite = |node| self.as_constant(node).filter(|value| value.is_finite());
        match self.op(node) {
            Op::Unary(Unary::Neg, rest) => (-1.0, rest),
            Op::Binary(Binary::Mul, first, rest) => {
                finite(first).map_or((1.0, node), |c| (c, rest))
            }
            _ => finite(node).map_or((1.0, node), |c| (c, self.constant(1.0))),
        }
    }
}
