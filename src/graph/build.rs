//! The graph itself, which shares equal nodes and simplifies each one as it is added.

use std::collections::HashMap;

use super::KeyedValues;
use super::op::{self, Binary, Input, Op, Unary};

/// Whole powers up to this one become multiplications.
const MAX_MULTIPLIED_POWER: u32 = 16;

/// A formula in a [`Graph`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node(u32);

impl Node {
    pub(super) fn index(self) -> u64 {
        self.0.into()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    ops: Vec<Op<Node>>,
    nodes: HashMap<Op<Node>, Node>,
    pub(super) keyed: Vec<KeyedValues>,
}

impl Graph {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn len(&self) -> usize {
        self.ops.len()
    }

    pub fn as_constant(&self, node: Node) -> Option<f64> {
        match self.op(node) {
            Op::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn as_input(&self, node: Node) -> Option<Input> {
        match self.op(node) {
            Op::Input(input) => Some(input),
            _ => None,
        }
    }

    pub fn constant(&mut self, value: f64) -> Node {
        let value = if value.is_nan() { f64::NAN } else { value };
        self.intern(Op::Constant(value.to_bits()))
    }

    pub fn input(&mut self, input: Input) -> Node {
        self.intern(Op::Input(input))
    }

    pub fn unary(&mut self, op: Unary, a: Node) -> Node {
        match (op, self.op(a)) {
            (_, Op::Constant(bits)) => self.constant(op.apply(f64::from_bits(bits))),
            (Unary::Neg, Op::Unary(Unary::Neg, inner)) => inner,
            (Unary::Abs | Unary::Floor, Op::Unary(inner, _)) if inner == op => a,
            _ => self.intern(Op::Unary(op, a)),
        }
    }

    pub fn binary(&mut self, op: Binary, a: Node, b: Node) -> Node {
        self.simplified(op, a, b)
            .unwrap_or_else(|| self.intern(Op::Binary(op, a, b)))
    }

    /// `if condition then .. else ..`. Only the chosen branch counts, for values and derivatives.
    pub fn select(&mut self, condition: Node, then: Node, otherwise: Node) -> Node {
        match self.as_constant(condition) {
            Some(value) if value.is_nan() => condition,
            Some(0.0) => otherwise,
            Some(_) => then,
            None if then == otherwise => then,
            None => self.intern(Op::Select(condition, then, otherwise)),
        }
    }

    /// The formula with `replacement` wherever it had `input`.
    pub fn substitute(&mut self, node: Node, input: Input, replacement: Node) -> Node {
        let input = self.input(input);
        self.replaced(node, input, replacement)
    }

    /// The formula with `replacement` wherever it had `part`.
    pub fn replaced(&mut self, node: Node, part: Node, replacement: Node) -> Node {
        self.walk(&[node]).fold(|own, op| match own == part {
            true => replacement,
            false => self.add(op),
        })
    }

    pub fn add(&mut self, op: Op<Node>) -> Node {
        match op {
            Op::Constant(_) | Op::Input(_) | Op::Grown(..) => self.intern(op),
            Op::Unary(op, a) => self.unary(op, a),
            Op::Binary(op, a, b) => self.binary(op, a, b),
            Op::Chain(a, b) => self.chain(a, b),
            Op::Select(condition, then, otherwise) => self.select(condition, then, otherwise),
            Op::Lookup(table, key) => self.lookup(table, key),
        }
    }

    pub(super) fn op(&self, node: Node) -> Op<Node> {
        self.ops[node.0 as usize]
    }

    /// See [`Op::Chain`]. An ordinary constant cannot make a NaN, so it needs only a plain product.
    pub(super) fn chain(&mut self, a: Node, b: Node) -> Node {
        match (self.as_constant(a), self.as_constant(b)) {
            (Some(a), Some(b)) => self.constant(op::chain(a, b)),
            (Some(c), _) | (_, Some(c)) if c.is_finite() => self.binary(Binary::Mul, a, b),
            _ => self.intern(Op::Chain(a, b)),
        }
    }

    /// The base and exponent of a whole power that has become multiplications.
    pub(super) fn as_whole_power(&self, node: Node) -> Option<(Node, u32)> {
        let mut base = node;
        let (mut exponent, mut weight) = (0, 1);
        let mut odd_factor = None;
        let mut found = None;
        while let Op::Binary(Binary::Mul, a, b) = self.op(base)
            && exponent + weight < MAX_MULTIPLIED_POWER
        {
            if a == b {
                weight *= 2;
            } else if *odd_factor.get_or_insert(b) == b {
                exponent += weight;
            } else {
                break;
            }
            base = a;
            if odd_factor.is_none_or(|factor| factor == base) {
                found = Some((base, exponent + weight));
            }
        }
        found
    }

    pub(super) fn intern(&mut self, op: Op<Node>) -> Node {
        *self.nodes.entry(op).or_insert_with(|| {
            self.ops.push(op);
            Node(self.ops.len() as u32 - 1)
        })
    }

    fn simplified(&mut self, op: Binary, a: Node, b: Node) -> Option<Node> {
        use Binary::*;
        Some(match (op, self.as_constant(a), self.as_constant(b)) {
            (_, Some(a), Some(b)) => self.constant(op.apply(a, b)),
            (Add, Some(0.0), _) | (Mul, Some(1.0), _) => b,
            (Add | Sub, _, Some(0.0)) | (Div, _, Some(1.0)) => a,
            (Mul | And, Some(0.0), _) | (And, _, Some(0.0)) => self.constant(0.0),
            (Or, Some(1.0), _) | (Or, _, Some(1.0)) | (Pow, Some(1.0), _) => self.constant(1.0),
            (Mul, Some(-1.0), _) => self.unary(Unary::Neg, b),
            (Mul, None, Some(_)) => self.binary(Mul, b, a),
            (Pow, _, Some(exponent)) => self.lowered_power(a, exponent)?,
            (Min | Max, ..) if a == b => a,
            (Add | Sub, ..) => match self.op(b) {
                Op::Unary(Unary::Neg, b) => self.binary(if op == Add { Sub } else { Add }, a, b),
                _ => return None,
            },
            _ => return None,
        })
    }

    fn lowered_power(&mut self, base: Node, exponent: f64) -> Option<Node> {
        let size = exponent.abs();
        let power = if size == 0.5 {
            self.unary(Unary::Sqrt, base)
        } else if size.fract() == 0.0 && size <= f64::from(MAX_MULTIPLIED_POWER) {
            self.whole_power(base, size as u32)
        } else {
            return None;
        };
        if exponent >= 0.0 {
            return Some(power);
        }
        let one = self.constant(1.0);
        Some(self.binary(Binary::Div, one, power))
    }

    pub(super) fn whole_power(&mut self, base: Node, exponent: u32) -> Node {
        let mut power = self.constant(1.0);
        for bit in (0..u32::BITS - exponent.leading_zeros()).rev() {
            power = self.binary(Binary::Mul, power, power);
            if exponent >> bit & 1 == 1 {
                power = self.binary(Binary::Mul, power, base);
            }
        }
        power
    }
}
