//! From formulas to a program of vector instructions.
//!
//! A formula's own sums and products are never fused or reordered. They round as the evaluator's
//! do, so `K*L - K*l` is exactly 0 at `L`, and a comparison agrees with the sign of its guard.

use super::elementary;
use super::lanes::{Draft, Lanes, SIGN_BIT};
use super::program::{ALL_ONES, Instruction, Library, Program};
use crate::graph::{Binary, Op, Unary, Walk};

/// The result of a node. Truths stay masks, since most go straight into a choice.
#[derive(Clone, Copy)]
enum Term<'a> {
    Number(Lanes<'a>),
    Truth(Truth<'a>),
}

/// Two masks, of which at most one holds in a lane.
#[derive(Clone, Copy)]
struct Truth<'a> {
    holds: Lanes<'a>,
    unknown: Lanes<'a>,
}

impl<'a> Term<'a> {
    fn number(self) -> Lanes<'a> {
        match self {
            Self::Number(number) => number,
            Self::Truth(truth) => (truth.holds & 1.0) | truth.unknown,
        }
    }

    fn truth(self) -> Truth<'a> {
        match self {
            Self::Number(number) => Truth {
                holds: number.constant(0.0).less(number.abs()),
                unknown: number.either_is_nan(number),
            },
            Self::Truth(truth) => truth,
        }
    }
}

impl<'a> Truth<'a> {
    fn may_hold(self) -> Lanes<'a> {
        self.holds | self.unknown
    }

    fn not(self) -> Self {
        let holds = self.may_hold() ^ ALL_ONES;
        Self { holds, ..self }
    }

    fn and(self, other: Self) -> Self {
        let holds = self.holds & other.holds;
        let unknown = (self.may_hold() & other.may_hold()).and_not(holds);
        Self { holds, unknown }
    }

    fn or(self, other: Self) -> Self {
        let holds = self.holds | other.holds;
        let unknown = (self.unknown | other.unknown).and_not(holds);
        Self { holds, unknown }
    }
}

pub(super) fn translate(walk: &Walk, has_fma: bool) -> Program {
    let draft = Draft {
        program: Default::default(),
        has_fma,
    };
    let mut terms: Vec<Term> = Vec::with_capacity(walk.steps.len());
    for step in &walk.steps {
        terms.push(term(&draft, step.map(|operand| terms[operand])));
    }
    let output = |&root: &usize| terms[root].number().position;
    let outputs = walk.roots.iter().map(output).collect();
    let mut program = draft.program.take();
    program.outputs = outputs;
    program.keyed.clone_from(&walk.keyed);
    program
}

fn term<'a>(draft: &'a Draft, op: Op<Term<'a>>) -> Term<'a> {
    Term::Number(match op {
        Op::Constant(bits) => draft.add(Instruction::Constant(bits)),
        Op::Input(input) => draft.add(Instruction::Input(input)),
        Op::Lookup(table, key) => draft.add(Instruction::Lookup(table, key.number().position)),
        Op::Grown(..) => draft.add(Instruction::Constant(f64::NAN.to_bits())),
        Op::Unary(op, a) => return unary(op, a),
        Op::Binary(op, a, b) => return binary(op, a, b),
        Op::Chain(a, b) => {
            let (a, b) = (a.number(), b.number());
            (a * b) & (a.not_equal(0.0) & b.not_equal(0.0))
        }
        Op::Select(condition, then, otherwise) => {
            let Truth { holds, unknown } = condition.truth();
            holds.blend(then.number(), otherwise.number()) | unknown
        }
    })
}

fn unary(op: Unary, a: Term) -> Term {
    let x = a.number();
    let called = |function| x.equal(x).blend_call(function, x, x);
    Term::Number(match op {
        Unary::Neg => x ^ SIGN_BIT,
        Unary::Exp => elementary::exp(x),
        Unary::Expm1 => elementary::expm1(x),
        Unary::Ln => elementary::ln(x),
        Unary::Sqrt => x.sqrt(),
        Unary::Abs => x.abs(),
        Unary::Floor => x.floor(),
        Unary::Sin => elementary::sin(x),
        Unary::Cos => elementary::cos(x),
        Unary::Tanh => elementary::tanh(x),
        Unary::NormalCdf => elementary::normal_cdf(x),
        Unary::LnNormalCdf => called(Library::LnNormalCdf),
        Unary::LnGamma(order) => called(Library::LnGamma(order)),
        Unary::Not => return Term::Truth(a.truth().not()),
    })
}

fn binary<'a>(op: Binary, a: Term<'a>, b: Term<'a>) -> Term<'a> {
    let (x, y) = (a.number(), b.number());
    let comparison = |holds| {
        let unknown = x.either_is_nan(y);
        Term::Truth(Truth { holds, unknown })
    };
    Term::Number(match op {
        Binary::Add => x + y,
        Binary::Sub => x - y,
        Binary::Mul => x * y,
        Binary::Div => x / y,
        Binary::Pow => elementary::pow(x, y),
        Binary::Min => x.min(y),
        Binary::Max => x.max(y),
        Binary::Less => return comparison(x.less(y)),
        Binary::LessEqual => return comparison(x.less_equal(y)),
        Binary::Equal => return comparison(x.equal(y)),
        Binary::And => return Term::Truth(a.truth().and(b.truth())),
        Binary::Or => return Term::Truth(a.truth().or(b.truth())),
    })
}
