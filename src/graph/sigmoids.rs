//! The smooth steps and bells in a formula. They have no guards of their own, yet may be as sharp as a jump.

use super::{Binary, Graph, Input, Node, Op, Unary};

/// The arguments near the middle of a step or bell, and at its feet, where e^−|x| is 1e-8. A few points would take a
/// whole step for a line, but not a half, and the errors of its halves cancel. None is round, so that none falls on a
/// bin's edge. The middle comes first, since the first of tied guards says how a jump moves.
const CUTS: [f64; 3] = [0.00137, -18.137, 18.137];

/// An argument is given as if its curve were no narrower than this, so that it stays finite.
const NARROWEST: f64 = 1e-200;

/// The arguments of a normal curve and of tanh, times these, have their feet there too.
const NORMAL: f64 = 3.0;
const TANH: f64 = 2.0;

impl Graph {
    /// For each such curve along a life: its argument, but for sign, and a formula whose guards are at its cuts.
    pub fn sigmoids(&mut self, formula: Node) -> Vec<[Node; 2]> {
        let mut found = Vec::new();
        for node in self.reachable(&[formula]) {
            let Some(argument) = self.argument_of(node) else {
                continue;
            };
            // A fit may take a width right to 0, and the step is then a jump where the distance is 0.
            let (distance, width) = self.as_ratio(argument);
            let mut cuts = self.constant(0.0);
            for cut in CUTS {
                let cut = self.constant(cut);
                let level = self.binary(Binary::Mul, cut, width);
                let is_past = self.binary(Binary::Less, level, distance);
                cuts = self.binary(Binary::Add, cuts, is_past);
            }
            let (width, least) = (self.unary(Unary::Abs, width), self.constant(NARROWEST));
            let width = self.binary(Binary::Max, width, least);
            found.push([self.binary(Binary::Div, distance, width), cuts]);
        }
        found
    }

    /// A product as the rest of it over those of its divisors that stay the same along a life, but for its sign.
    fn as_ratio(&mut self, product: Node) -> (Node, Node) {
        /// Shared factors could otherwise be visited without end.
        const MOST_FACTORS: usize = 64;
        let one = self.constant(1.0);
        let (mut above, mut below, mut pending) = (one, one, vec![product]);
        for count in 0.. {
            let Some(factor) = pending.pop() else { break };
            match self.op(factor) {
                _ if count > MOST_FACTORS => return (product, one),
                Op::Unary(Unary::Neg, a) => pending.push(a),
                Op::Binary(Binary::Mul, a, b) => pending.extend([a, b]),
                Op::Binary(Binary::Div, a, b) if !self.moves_along_life(b) => {
                    below = self.binary(Binary::Mul, below, b);
                    pending.push(a);
                }
                _ => above = self.binary(Binary::Mul, above, factor),
            }
        }
        (above, below)
    }

    fn moves_along_life(&self, node: Node) -> bool {
        let moves = |input: &Input| matches!(input, Input::Size | Input::Time | Input::Age);
        self.inputs(node).iter().any(moves)
    }

    fn argument_of(&mut self, node: Node) -> Option<Node> {
        let (factor, x) = match self.op(node) {
            Op::Unary(op, x) if self.moves_along_life(x) => match op {
                Unary::Exp => self.normal_score(x).map_or((1.0, x), |z| (NORMAL, z)),
                Unary::NormalCdf => (NORMAL, x),
                Unary::Tanh => (TANH, x),
                _ => return None,
            },
            Op::Binary(Binary::Pow, base, power) if self.moves_along_life(node) => {
                let ln = self.unary(Unary::Ln, base);
                (1.0, self.binary(Binary::Mul, power, ln))
            }
            _ => return None,
        };
        let factor = self.constant(factor);
        Some(self.binary(Binary::Mul, factor, x))
    }

    /// If `exponent` is a + k·w², where w moves along a life, then w·√|2k|.
    fn normal_score(&mut self, exponent: Node) -> Option<Node> {
        let with_base = |node| match self.op(node) {
            Op::Binary(Binary::Mul, a, b) if a == b && self.moves_along_life(a) => Some((node, a)),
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
