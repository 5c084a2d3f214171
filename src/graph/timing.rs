//! Traits that say when an animal grows, and not whether it can.

use super::{Binary, Graph, Input, Node, Op, Unary};

impl Graph {
    /// The formula with the traits at their `means` in each factor or condition that uses a clock and no size.
    pub fn with_mean_timing(&mut self, formula: Node, means: &[Node]) -> Node {
        struct Part {
            uses_clock: bool,
            uses_size: bool,
            at_means: Node,
            result: Node,
        }
        let (walk, mut parts) = (self.walk(&[formula]), Vec::<Part>::new());
        for (&node, &step) in walk.nodes.iter().zip(&walk.steps) {
            let uses_clock = matches!(step, Op::Input(Input::Time | Input::Age))
                || step.operands().any(|operand| parts[operand].uses_clock);
            let uses_size = step == Op::Input(Input::Size)
                || step.operands().any(|operand| parts[operand].uses_size);
            let at_means = match step {
                Op::Input(Input::Trait(index)) => means[index],
                _ if uses_size => node,
                _ => self.add(step.map(|operand| parts[operand].at_means)),
            };
            let result = match step {
                _ if !uses_clock => node,
                Op::Binary(Binary::Mul | Binary::Div | Binary::Max, ..)
                | Op::Unary(Unary::Neg, _)
                | Op::Select(..) => self.add(step.map(|operand| parts[operand].result)),
                _ => at_means,
            };
            parts.push(Part {
                uses_clock,
                uses_size,
                at_means,
                result,
            });
        }
        parts.last().map_or(formula, |whole| whole.result)
    }
}
