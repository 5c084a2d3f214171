//! Formulas for tests: random ones, and a short way to write particular ones.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{Binary, Graph, Input, Node, Unary};

pub const UNARY: [(&str, Unary); 12] = [
    ("neg", Unary::Neg),
    ("exp", Unary::Exp),
    ("expm1", Unary::Expm1),
    ("ln", Unary::Ln),
    ("sqrt", Unary::Sqrt),
    ("abs", Unary::Abs),
    ("floor", Unary::Floor),
    ("sin", Unary::Sin),
    ("cos", Unary::Cos),
    ("tanh", Unary::Tanh),
    ("cdf", Unary::NormalCdf),
    ("not", Unary::Not),
];

pub const BINARY: [(&str, Binary); 12] = [
    ("+", Binary::Add),
    ("-", Binary::Sub),
    ("*", Binary::Mul),
    ("/", Binary::Div),
    ("^", Binary::Pow),
    ("min", Binary::Min),
    ("max", Binary::Max),
    ("<", Binary::Less),
    ("<=", Binary::LessEqual),
    ("==", Binary::Equal),
    ("and", Binary::And),
    ("or", Binary::Or),
];

pub const INPUTS: [(&str, Input); 6] = [
    ("l", Input::Size),
    ("t", Input::Time),
    ("age", Input::Age),
    ("L", Input::Trait(0)),
    ("a", Input::Value(0)),
    ("b", Input::Value(1)),
];

fn named<T: Copy>(table: &[(&str, T)], word: &str) -> Option<T> {
    table.iter().find(|row| row.0 == word).map(|row| row.1)
}

pub fn column(input: Input) -> usize {
    INPUTS.iter().position(|row| row.1 == input).unwrap()
}

/// Inputs from numbers in the order of `INPUTS`.
pub fn at(point: [f64; 6]) -> impl Fn(Input) -> f64 {
    move |input| point[column(input)]
}

impl Graph {
    /// Reads a formula in prefix notation, such as `* a - L l`.
    pub fn prefix(&mut self, text: &str) -> Node {
        let mut stack = Vec::new();
        for word in text.split_whitespace().rev() {
            let mut operand = || stack.pop().unwrap();
            let node = if let Some(op) = named(&UNARY, word) {
                self.unary(op, operand())
            } else if let Some(op) = named(&BINARY, word) {
                self.binary(op, operand(), operand())
            } else if let Some(input) = named(&INPUTS, word) {
                self.input(input)
            } else if word == "if" {
                self.select(operand(), operand(), operand())
            } else {
                self.constant(word.parse().unwrap())
            };
            stack.push(node);
        }
        assert_eq!(stack.len(), 1, "{text}");
        stack[0]
    }
}

/// Random formulas in prefix notation.
pub fn formulas() -> impl Strategy<Value = String> {
    use proptest::sample::select;
    let leaves = &[
        "l", "l", "l", "l", "t", "age", "L", "a", "b", "0", "1", "-1", "0.5", "2", "3", "-2.7",
    ];
    let (unary, binary) = (UNARY.map(|row| row.0), BINARY.map(|row| row.0));
    let leaf = select(leaves).prop_map(String::from);
    leaf.prop_recursive(5, 40, 2, move |inner| {
        let operation = |words: &[&'static str], arity: usize| {
            let operands = proptest::collection::vec(inner.clone(), arity);
            (select(words.to_vec()), operands)
                .prop_map(|(word, operands)| format!("{word} {}", operands.join(" ")))
        };
        prop_oneof![
            3 => operation(&unary, 1),
            4 => operation(&binary[..5], 2),
            2 => operation(&binary, 2),
            1 => operation(&["if <", "if <=", "if not <"], 4),
        ]
    })
}

pub fn points() -> impl Strategy<Value = [f64; 6]> {
    proptest::array::uniform6(-1.0..3.0)
}

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
