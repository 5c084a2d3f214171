//! The smooth steps and bells in a formula. They have no guards of their own, yet may be as sharp as a jump.

use super::{Binary, Graph, Input, Node, Op, Unary};

/// A step or bell is over outside these arguments, where e^−|x| is under 2e-8. They are not round, so that
/// neither falls on a bin's edge, nor symmetric, or three points would take a step between them for a line.
const FEET: [f64; 2] = [-18.137, 22.641];

/// The arguments of a normal curve and of tanh, times these, have their feet there too.
const NORMAL: f64 = 3.0;
const TANH: f64 = 2.0;

impl Graph {
    /// For each such curve in size: its argument, and the condition that this lies between the feet.
    pub fn sigmoids(&mut self, formula: Node) -> Vec<[Node; 2]> {
        let mut found = Vec::new();
        for node in self.reachable(&[formula]) {
            if let Some(argument) = self.argument_of(node) {
                let [lower, upper] = FEET.map(|foot| self.constant(foot));
                let [above, below] = [(lower, argument), (argument, upper)]
                    .map(|(a, b)| self.binary(Binary::Less, a, b));
                found.push([argument, self.binary(Binary::And, above, below)]);
            }
        }
        found
    }

    fn argument_of(&mut self, node: Node) -> Option<Node> {
        let (factor, x) = match self.op(node) {
            Op::Unary(op, x) if self.depends_on(x, Input::Size) => match op {
                Unary::Exp => self.normal_score(x).map_or((1.0, x), |z| (NORMAL, z)),
                Unary::NormalCdf => (NORMAL, x),
                Unary::Tanh => (TANH, x),
                _ => return None,
            },
            Op::Binary(Binary::Pow, base, power) if self.depends_on(node, Input::Size) => {
                let ln = self.unary(Unary::Ln, base);
                (1.0, self.binary(Binary::Mul, power, ln))
            }
            _ => return None,
        };
        let factor = self.constant(factor);
        Some(self.binary(Binary::Mul, factor, x))
    }

    /// If `exponent` is a + k·w², where w moves with size, then w·√|2k|.
    fn normal_score(&mut self, exponent: Node) -> Option<Node> {
        let with_base = |node| match self.op(node) {
            Op::Binary(Binary::Mul, a, b) if a == b && self.depends_on(a, Input::Size) => {
                Some((node, a))
            }
            _ => None,
        };
        let (square, w) = self
            .reachable(&[exponent])
            .into_iter()
            .find_map(with_base)?;
        let [at_two, at_zero] = [2.0, 0.0].map(|value| {
            let value = self.constant(value);
            self.replaced(exponent, square, value)
        });
        let twice_k = self.binary(Binary::Sub, at_two, at_zero);
        let magnitude = self.unary(Unary::Abs, twice_k);
        let scale = self.unary(Unary::Sqrt, magnitude);
        Some(self.binary(Binary::Mul, w, scale))
    }
}
