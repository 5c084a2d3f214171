//! The plain evaluator: the meaning that compiled kernels are held to, and the cheap way to get a
//! few numbers without compiling.

use super::{Graph, Input, Node, Walk};

/// Tapes up to this long are evaluated without allocating.
const SHORT: usize = 64;

/// Formulas laid out for evaluating many times.
#[derive(Clone, Debug)]
pub struct Tape(Walk);

impl Tape {
    pub fn new(graph: &Graph, outputs: &[Node]) -> Self {
        Self(graph.walk(outputs))
    }

    /// Writes one number to `out` for each output.
    pub fn evaluate(&self, inputs: &dyn Fn(Input) -> f64, out: &mut [f64]) {
        match self.0.steps.len() {
            ..=SHORT => self.evaluate_in(&mut [0.0; SHORT], inputs, out),
            length => self.evaluate_in(&mut vec![0.0; length], inputs, out),
        }
    }

    fn evaluate_in(&self, values: &mut [f64], inputs: &dyn Fn(Input) -> f64, out: &mut [f64]) {
        for (i, &step) in self.0.steps.iter().enumerate() {
            values[i] = step
                .map(|operand| values[operand])
                .evaluate(&self.0.keyed, inputs);
        }
        for (i, &root) in self.0.roots.iter().enumerate() {
            out[i] = values[root];
        }
    }
}

#[cfg(test)]
impl Graph {
    /// The formula's value at one point. For many points, keep a [`Tape`].
    pub fn evaluate(&self, node: Node, inputs: &dyn Fn(Input) -> f64) -> f64 {
        let mut out = [0.0];
        Tape::new(self, &[node]).evaluate(inputs, &mut out);
        out[0]
    }
}
