//! The places where formulas may jump or kink, so that solvers can put mesh points there.

use std::collections::HashSet;

use super::{Binary, Graph, Input, Node, Op, Unary};

/// A formula whose crossings mark where other formulas stop being smooth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Guard {
    pub node: Node,
    pub kind: GuardKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GuardKind {
    /// Smooth wherever the guard keeps its sign.
    Sign,
    /// Smooth wherever the guard stays between the same two whole numbers.
    Integer,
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
                let is_new = seen.insert((guard.kind, self.crossing(guard)));
                guards.extend(is_new.then_some(guard));
            }
        }
        guards
    }

    fn own_guard(&mut self, node: Node) -> Option<Guard> {
        let (node, kind) = match self.op(node) {
            Op::Unary(Unary::Floor, a) => (a, GuardKind::Integer),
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
        Some(Guard { node, kind })
    }

    /// What identifies the guard's crossings: `a - b` and `b - a` have the same ones.
    fn crossing(&self, guard: Guard) -> (Node, Option<Node>) {
        match self.op(guard.node) {
            Op::Binary(Binary::Sub, a, b) => (a.min(b), Some(a.max(b))),
            _ => (guard.node, None),
        }
    }
}
