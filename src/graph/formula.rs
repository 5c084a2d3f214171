//! Formulas written back in sfm's syntax, with no more brackets than they need.

use super::{Binary, Graph, Input, Node, Op, Unary};

/// Shared nodes are written out each time, so a small graph can make an astronomically long text.
const MAX_BYTES: usize = 2000;

/// How tightly a formula holds together, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    If,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Sign,
    Power,
    Atom,
}

enum Piece {
    Text(&'static str),
    Name(Input),
    /// Of keyed values.
    Table(usize),
    Number(f64),
    /// A formula, in brackets unless it binds at least this tightly.
    Operand(Node, Binding),
}

use Piece::{Name, Number, Operand, Table, Text};

type Layout = (Binding, Vec<Piece>);

impl Graph {
    /// The formula as a script would have it, cut short with an ellipsis if it is very long.
    pub fn formula(&self, node: Node, name: &dyn Fn(Input) -> String) -> String {
        let mut text = String::new();
        let mut pending = vec![Operand(node, Binding::If)];
        while let Some(piece) = pending.pop() {
            if text.len() > MAX_BYTES {
                return text + "…";
            }
            match piece {
                Text(piece) => text += piece,
                Name(input) => text += &name(input),
                Table(table) => text += &self.keyed(table).name,
                Number(value) => text += &number(value),
                Operand(node, needed) => {
                    let (binding, pieces) = self.layout(node);
                    if binding < needed {
                        text += "(";
                        pending.push(Text(")"));
                    }
                    pending.extend(pieces.into_iter().rev());
                }
            }
        }
        text
    }

    fn layout(&self, node: Node) -> Layout {
        if let Some((base, exponent)) = self.as_whole_power(node) {
            let (base, exponent) = (Operand(base, Binding::Atom), Number(exponent.into()));
            return (Binding::Power, vec![base, Text("^"), exponent]);
        }
        match self.op(node) {
            Op::Constant(bits) => match f64::from_bits(bits) {
                value if value.is_sign_negative() => (Binding::Sign, vec![Number(value)]),
                value => (Binding::Atom, vec![Number(value)]),
            },
            Op::Input(input) => (Binding::Atom, vec![Name(input)]),
            Op::Lookup(table, key) => (
                Binding::Atom,
                vec![
                    Table(table),
                    Text("["),
                    Operand(key, Binding::If),
                    Text("]"),
                ],
            ),
            Op::Grown(from, time, _) => {
                let [from, time] = [from, time].map(|node| Operand(node, Binding::If));
                (
                    Binding::Atom,
                    vec![Text("grown("), from, Text(", "), time, Text(")")],
                )
            }
            Op::Unary(op, a) => unary_layout(op, a),
            Op::Binary(Binary::Mul, a, b) | Op::Chain(a, b) => self.product_layout(a, b),
            Op::Binary(op, a, b) => binary_layout(op, a, b),
            Op::Select(condition, then, otherwise) => {
                let pieces = vec![
                    Text("if "),
                    Operand(condition, Binding::Or),
                    Text(" then "),
                    Operand(then, Binding::Or),
                    Text(" else "),
                    Operand(otherwise, Binding::If),
                ];
                (Binding::If, pieces)
            }
        }
    }

    /// Derivatives multiply by reciprocals, which read better as divisions.
    fn product_layout(&self, a: Node, b: Node) -> Layout {
        match (self.op(a), self.op(b)) {
            (_, Op::Binary(Binary::Div, one, divisor)) if self.as_constant(one) == Some(1.0) => {
                binary_layout(Binary::Div, a, divisor)
            }
            (Op::Binary(Binary::Div, one, divisor), _) if self.as_constant(one) == Some(1.0) => {
                binary_layout(Binary::Div, b, divisor)
            }
            _ => binary_layout(Binary::Mul, a, b),
        }
    }
}

fn unary_layout(op: Unary, a: Node) -> Layout {
    let prefix = |sign, binding| (binding, vec![Text(sign), Operand(a, binding)]);
    let call = |open, close| vec![Text(open), Operand(a, Binding::If), Text(close)];
    let function = |open| (Binding::Atom, call(open, ")"));
    match op {
        // -(a * b) is (-a) * b, so it can be written as a product.
        Unary::Neg => prefix("-", Binding::Product),
        Unary::Not => prefix("not ", Binding::Not),
        Unary::Expm1 => (Binding::Sum, call("exp(", ") - 1")),
        Unary::NormalCdf => (Binding::Atom, call("normal_cdf(", ", 0, 1)")),
        Unary::LnNormalCdf => (Binding::Atom, call("ln(normal_cdf(", "))")),
        Unary::LnGamma(0) => function("lgamma("),
        Unary::LnGamma(1) => (Binding::Atom, call("derivative(lgamma, ", ")")),
        Unary::LnGamma(_) => function("polygamma("),
        Unary::Exp => function("exp("),
        Unary::Ln => function("ln("),
        Unary::Sqrt => function("sqrt("),
        Unary::Abs => function("abs("),
        Unary::Floor => function("floor("),
        Unary::Sin => function("sin("),
        Unary::Cos => function("cos("),
        Unary::Tanh => function("tanh("),
    }
}

fn binary_layout(op: Binary, a: Node, b: Node) -> Layout {
    use Binding::*;
    let infix = |binding, left, sign, right| {
        (
            binding,
            vec![Operand(a, left), Text(sign), Operand(b, right)],
        )
    };
    let function = |open| {
        let (a, b) = (Operand(a, If), Operand(b, If));
        (Atom, vec![Text(open), a, Text(", "), b, Text(")")])
    };
    match op {
        Binary::Add => infix(Sum, Sum, " + ", Sum),
        Binary::Sub => infix(Sum, Sum, " - ", Product),
        Binary::Mul => infix(Product, Product, " * ", Product),
        Binary::Div => infix(Product, Product, " / ", Sign),
        Binary::Pow => infix(Power, Atom, "^", Sign),
        Binary::Less => infix(Comparison, Sum, " < ", Sum),
        Binary::LessEqual => infix(Comparison, Sum, " <= ", Sum),
        Binary::Equal => infix(Comparison, Sum, " == ", Sum),
        Binary::And => infix(And, And, " and ", And),
        Binary::Or => infix(Or, Or, " or ", Or),
        Binary::Min => function("min("),
        Binary::Max => function("max("),
    }
}

/// Twelve digits hide the rounding in folded constants, such as 3.1 - 1.
fn number(value: f64) -> String {
    let value = format!("{value:.11e}").parse().unwrap_or(value);
    if value == 0.0 || (1e-5..1e15).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}
