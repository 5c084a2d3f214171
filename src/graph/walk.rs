//! The part of a graph that some formulas use, laid out so that a pass over it is a plain loop.

use std::collections::BinaryHeap;

use super::{Graph, Input, KeyedValues, Node, Op};

/// Operations in an order that puts operands first. Operands and roots are positions in `steps`.
#[derive(Clone, Debug)]
pub struct Walk {
    pub steps: Vec<Op<usize>>,
    pub roots: Vec<usize>,
    /// The node of each step.
    pub nodes: Vec<Node>,
    /// What its lookups read.
    pub keyed: Vec<KeyedValues>,
}

impl Walk {
    /// Makes a result for each node from the results of its operands, and gives the last node's.
    pub(super) fn fold<T: Copy>(&self, mut visit: impl FnMut(Node, Op<T>) -> T) -> T {
        let mut results: Vec<T> = Vec::with_capacity(self.steps.len());
        for (&node, step) in self.nodes.iter().zip(&self.steps) {
            results.push(visit(node, step.map(|operand| results[operand])));
        }
        results[results.len() - 1]
    }
}

impl Graph {
    /// Costs time in proportion to the formulas, however large the rest of the graph is.
    pub fn walk(&self, roots: &[Node]) -> Walk {
        let nodes = self.reachable(roots);
        let position = |node| nodes.partition_point(|&other| other < node);
        Walk {
            steps: nodes.iter().map(|&n| self.op(n).map(position)).collect(),
            roots: roots.iter().copied().map(position).collect(),
            nodes,
            keyed: self.keyed.clone(),
        }
    }

    /// The inputs that the formula uses, sorted.
    pub fn inputs(&self, node: Node) -> Vec<Input> {
        let mut inputs = Vec::new();
        for node in self.reachable(&[node]) {
            if let Op::Input(input) = self.op(node) {
                inputs.push(input);
            }
        }
        inputs.sort();
        inputs
    }

    /// An [`Op::Grown`] in the formulas that has no other within it, and its operands.
    pub fn first_grown(&self, roots: &[Node]) -> Option<(Node, [Node; 3])> {
        self.reachable(roots)
            .into_iter()
            .find_map(|node| match self.op(node) {
                Op::Grown(from, time, date) => Some((node, [from, time, date])),
                _ => None,
            })
    }

    pub fn depends_on(&self, node: Node, input: Input) -> bool {
        self.inputs(node).contains(&input)
    }

    pub(super) fn reachable(&self, roots: &[Node]) -> Vec<Node> {
        // Taking the latest node first brings all mentions of a node out together.
        let mut pending: BinaryHeap<Node> = roots.iter().copied().collect();
        let mut nodes = Vec::new();
        while let Some(node) = pending.pop() {
            if nodes.last() != Some(&node) {
                nodes.push(node);
                pending.extend(self.op(node).operands());
            }
        }
        nodes.reverse();
        nodes
    }
}
