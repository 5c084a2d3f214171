//! Jumps at a date of birth, as in `if t - age < 2016`.
//!
//! A cohort may be born just at the jump. Its date and its age are each rounded, so their difference
//! would flicker from one side to the other all its life.

use super::{Binary, Graph, Input, Node, Op, Unary};

/// The date of birth is rounded to this many decimals, some forty times as coarsely as a year's number is.
const DECIMALS: f64 = 11.0;

/// Adding this and taking it away again rounds to a whole number, and unlike `floor` leaves no guard.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// The nearest date of birth that such rounding leaves alone. One halfway between two would still flicker.
pub fn steady_birth(date: f64) -> f64 {
    let parts = 10f64.powf(DECIMALS);
    (date * parts).round() / parts
}

impl Graph {
    /// The formula with each such jump decided alike at every age.
    pub fn with_steady_births(&mut self, node: Node) -> Node {
        if !self.uses_both_clocks(node) {
            return node;
        }
        self.walk(&[node]).fold(|_, op: Op<Node>| {
            let steadied = match op {
                Op::Unary(Unary::Floor, a) => {
                    self.rounded_birth(a).map(|a| Op::Unary(Unary::Floor, a))
                }
                Op::Lookup(table, key) => self.rounded_birth(key).map(|key| Op::Lookup(table, key)),
                Op::Binary(op, a, b) if op.is_comparison() => {
                    let (gap, zero) = (self.binary(Binary::Sub, a, b), self.constant(0.0));
                    self.rounded_birth(gap).map(|gap| Op::Binary(op, gap, zero))
                }
                _ => None,
            };
            self.add(steadied.unwrap_or(op))
        })
    }

    /// `node` rounded, if it is a straight line in the date of birth.
    pub(super) fn rounded_birth(&mut self, node: Node) -> Option<Node> {
        if !self.uses_both_clocks(node) {
            return None;
        }
        let [by_date, by_age] = [Input::Time, Input::Age].map(|clock| {
            let slope = self.derivative(node, clock);
            self.as_constant(slope)
        });
        let slope = by_date.filter(|&slope| slope.is_normal() && by_age == Some(-slope))?;
        let parts = 10f64.powf((DECIMALS - slope.abs().log10()).round());
        let steps = [
            (Binary::Mul, parts),
            (Binary::Add, ROUNDER),
            (Binary::Sub, ROUNDER),
            (Binary::Div, parts),
        ];
        Some(steps.into_iter().fold(node, |node, (op, number)| {
            let number = self.constant(number);
            self.binary(op, node, number)
        }))
    }

    fn uses_both_clocks(&self, node: Node) -> bool {
        let inputs = self.inputs(node);
        inputs.contains(&Input::Time) && inputs.contains(&Input::Age)
    }
}
