//! The places where formulas may jump or kink, so that solvers can put mesh points there.

use std::collections::HashSet;

use super::{Binary, Graph, Input, Node, Op, Unary};

/// A formula whose crossings mark where other formulas stop being smooth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Guard {
    pub node: Node,
    pub kind: GuardKind,
    /// The same for all guards that have the same crossings, as `a - b` and `b - a` do.
    pub id: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GuardKind {
    /// Smooth wherever the guard keeps its sign.
    Sign,
    /// Smooth wherever the guard stays between the same two whole numbers.
    Integer,
    /// Smooth wherever the guard picks the same one of these [`keyed`](Graph::keyed) values.
    Key(usize),
}

impl Graph {
    /// The guards of the formulas, each once, with inner guards before those that contain them.
    /// Guards that depend on nothing but values cannot be crossed in a solution, and are left out.
    pub fn guards(&mut self, formulas: &[Node]) -> Vec<Guard> {
        let walk = self.walk(formulas);
        let mut varies: Vec<bool> = Vec::with_capacity(walk.steps.len());
        let mut seen = HashSet::new();
        let mut guards = Vec::new();
        for (&node, &step) in walk.nodes.iter().zip(&walk.steps) {
            let varying = match step {
                Op::Input(input) => !matches!(input, Input::Value(_)),
                _ => step.operands().any(|operand| varies[operand]),
            };
            varies.push(varying);
            if varying && let Some(guard) = self.own_guard(node) {
                guards.extend(seen.insert(guard.id).then_some(guard));
            }
        }
        guards
    }

    fn own_guard(&mut self, node: Node) -> Option<Guard> {
        let (node, kind) = match self.op(node) {
            Op::Unary(Unary::Floor, a) => (a, GuardKind::Integer),
            Op::Lookup(table, key) => (key, GuardKind::Key(table)),
            Op::Unary(Unary::Abs, a) => (a, GuardKind::Sign),
            Op::Binary(op, a, b)
                if op.is_comparison() || matches!(op, Binary::Min | Binary::Max) =>
            {
                let difference = match self.as_constant(a) {
                    Some(0.0) => b,
                    _ => self.binary(Binary::Sub, a, b),
                };
                (difference, GuardKind::Sign)
            }
            _ => return None,
        };
        let (a, b) = match (self.op(node), kind) {
            (Op::Binary(Binary::Sub, a, b), GuardKind::Sign) => {
                (a.min(b).index(), a.max(b).index())
            }
            (_, GuardKind::Key(table)) => (node.index(), u64::from(u32::MAX) - table as u64),
            _ => (node.index(), node.index()),
        };
        let id = (a << 32 | b) << 1 | u64::from(kind == GuardKind::Sign);
        let node = self.rounded_birth(node).unwrap_or(node);
        Some(Guard { node, kind, id })
    }
}
