//! Proofs that a formula is linear or constant in an input, which let solvers take exact steps.
//!
//! They read the structure alone, so "no" means "not proved".

use super::{Binary, Graph, Input, Node, Op, Unary};

/// How a formula depends on an input between its guards.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Degree {
    Constant,
    Linear,
    Curved,
}

#[derive(Clone, Copy)]
struct Form {
    degree: Degree,
    /// Whether a guard depends on the input.
    piecewise: bool,
}

impl Graph {
    /// Whether the formula is affine in the input everywhere, with no guard that depends on it.
    pub fn is_linear_in(&self, node: Node, input: Input) -> bool {
        let form = self.form(node, input);
        form.degree <= Degree::Linear && !form.piecewise
    }

    /// Whether the formula is affine in the input between its guards.
    pub fn is_piecewise_linear_in(&self, node: Node, input: Input) -> bool {
        self.form(node, input).degree <= Degree::Linear
    }

    /// Whether the formula is constant in the input between its guards.
    pub fn is_piecewise_constant_in(&self, node: Node, input: Input) -> bool {
        self.form(node, input).degree == Degree::Constant
    }

    /// Whether the formula takes a root or a power of something that may vanish at a positive value
    /// of the input. Only then can its slope be infinite there. No product of the input's powers vanishes.
    pub fn may_be_steep_in(&self, node: Node, input: Input) -> bool {
        #[derive(Clone, Copy)]
        struct Known {
            varies: bool,
            may_vanish: bool,
            is_steep: bool,
        }
        let whole = self.walk(&[node]).fold(|_, op: Op<Known>| {
            let any = |test: fn(Known) -> bool| op.operands().any(test);
            let (is_product, base) = match op {
                Op::Unary(Unary::Sqrt, base) | Op::Binary(Binary::Pow, base, _) => {
                    (true, Some(base))
                }
                Op::Binary(Binary::Mul | Binary::Div, ..) => (true, None),
                _ => (false, None),
            };
            Known {
                varies: matches!(op, Op::Input(own) if own == input)
                    || any(|operand| operand.varies),
                may_vanish: any(|operand| operand.may_vanish)
                    || (!is_product && any(|operand| operand.varies)),
                is_steep: base.is_some_and(|base| base.may_vanish)
                    || any(|operand| operand.is_steep),
            }
        });
        whole.is_steep
    }

    /// Whether the input itself is a divisor in the formula.
    pub fn divides_by(&self, node: Node, input: Input) -> bool {
        let walk = self.walk(&[node]);
        let is_it = |step: &Op<usize>| matches!(*step, Op::Binary(Binary::Div, _, by) if walk.steps[by] == Op::Input(input));
        walk.steps.iter().any(is_it)
    }

    /// Whether the formula may jump or kink as those of its nodes that `moves` picks move.
    pub fn kinks_with(&self, node: Node, moves: impl Fn(Node) -> bool) -> bool {
        let (_, found) = self.walk(&[node]).fold(|own, op: Op<(bool, bool)>| {
            let varies = op.operands().any(|operand| operand.0);
            (
                varies || moves(own),
                op.operands().any(|operand| operand.1) || (varies && is_guarded(op)),
            )
        });
        found
    }

    fn form(&self, node: Node, input: Input) -> Form {
        self.walk(&[node]).fold(|_, op: Op<Form>| {
            let degrees = op.map(|operand| operand.degree);
            let inherited = op.operands().any(|operand| operand.piecewise);
            let varies = degrees.operands().any(|degree| degree > Degree::Constant);
            Form {
                degree: degree(degrees, input),
                piecewise: inherited || (varies && is_guarded(op)),
            }
        })
    }
}

fn is_guarded<T>(op: Op<T>) -> bool {
    match op {
        Op::Lookup(..) => true,
        Op::Unary(op, _) => matches!(op, Unary::Abs | Unary::Floor),
        Op::Binary(op, ..) => op.is_comparison() || matches!(op, Binary::Min | Binary::Max),
        _ => false,
    }
}

fn degree(op: Op<Degree>, input: Input) -> Degree {
    use Degree::*;
    match op {
        Op::Input(found) if found == input => Linear,
        Op::Unary(Unary::Floor, _) | Op::Lookup(..) => Constant,
        Op::Binary(op, ..) if op.is_comparison() => Constant,
        Op::Unary(Unary::Neg | Unary::Abs, a)
        | Op::Binary(Binary::Mul | Binary::Div, a, Constant)
        | Op::Binary(Binary::Mul, Constant, a)
        | Op::Chain(a, Constant)
        | Op::Chain(Constant, a) => a,
        Op::Binary(Binary::Add | Binary::Sub | Binary::Min | Binary::Max, a, b)
        | Op::Select(Constant, a, b) => a.max(b),
        _ if op.operands().all(|degree| degree == Constant) => Constant,
        _ => Curved,
    }
}
