//! Kernels against the evaluator, which takes its functions from the maths library. Each test
//! covers both this processor's own instructions and the portable ones.

use std::f64::consts::{FRAC_PI_2, PI};

use proptest::prelude::*;

use super::host::Target;
use super::translate::translate;
use super::*;
use crate::graph::samples::{BINARY, UNARY, at, formulas, points, seeded};
use crate::graph::{Graph, Input, KeyedValues, Keys, Node};

const EDGES: [f64; 20] = [
    0.0,
    5e-324,
    1e-310,
    f64::MIN_POSITIVE,
    1e-200,
    1e-17,
    0.5,
    1.0,
    2.0,
    2.5,
    3.0,
    38.0,
    709.7,
    745.0,
    1e7,
    9007199254740991.0,
    1e200,
    f64::MAX,
    f64::INFINITY,
    f64::NAN,
];

fn kernels(graph: &Graph, outputs: &[Node]) -> [Kernel; 2] {
    [false, true].map(|portable| {
        Kernel::compile_for(&Target::new(portable).unwrap(), graph, outputs).unwrap()
    })
}

/// To a relative tolerance, or to the last places of a subnormal.
fn agree(found: f64, expected: f64, tolerance: f64) -> bool {
    if expected.is_finite() {
        (found - expected).abs() <= tolerance * expected.abs() + 1e-323
    } else {
        found == expected || (found.is_nan() && expected.is_nan())
    }
}

/// Checks a formula of `l` and `t` at each pair.
fn assert_accurate(text: &str, pairs: impl IntoIterator<Item = (f64, f64)>, tolerance: f64) {
    let mut graph = Graph::new();
    let node = graph.prefix(text);
    let (size, time): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
    let points = Points {
        size: &size,
        time: &time,
        age: &[],
    };
    let mut out = vec![0.0; size.len()];
    for kernel in kernels(&graph, &[node]) {
        kernel.run(&[], points, &mut out);
        for ((&l, &t), &found) in size.iter().zip(&time).zip(&out) {
            let expected = graph.evaluate(node, &at([l, t, 0.0, 0.0, 0.0, 0.0]));
            assert!(
                agree(found, expected, tolerance),
                "{text} at {l:e}, {t:e}: {found:e}, not {expected:e}"
            );
        }
    }
}

fn grid(from: f64, to: f64, steps: u32) -> impl Iterator<Item = f64> + Clone {
    (0..=steps).map(move |i| from + (to - from) * f64::from(i) / f64::from(steps))
}

fn all_pairs(
    first: impl Iterator<Item = f64>,
    second: impl Iterator<Item = f64> + Clone,
) -> impl Iterator<Item = (f64, f64)> {
    first.flat_map(move |x| second.clone().map(move |y| (x, y)))
}

#[test]
fn functions_are_accurate_over_their_whole_range() {
    let magnitudes = grid(-745.0, 709.0, 3001)
        .map(f64::exp)
        .flat_map(|x| [x, -x]);
    let near_one = grid(-36.0, 0.0, 301).flat_map(|x| [1.0 + x.exp(), 1.0 - x.exp()]);
    let near_zeros = grid(0.0, 700_000.0, 997).map(|k| k.round() * FRAC_PI_2);
    let arguments: Vec<_> = [(-750.0, 712.0), (-40.0, 40.0), (-PI, PI), (-2e6, 2e6)]
        .into_iter()
        .flat_map(|(from, to)| grid(from, to, 5003))
        .chain(magnitudes.chain(near_one).chain(near_zeros))
        .map(|x| (x, 0.0))
        .collect();
    for name in ["exp", "expm1", "ln", "tanh", "sin", "cos"] {
        assert_accurate(&format!("{name} l"), arguments.clone(), 1e-15);
    }
    assert_accurate("cdf l", arguments, 4e-15);
}

#[test]
fn powers_are_accurate_up_to_overflow() {
    let bases = |limit: f64| grid(-limit, limit, 211).map(f64::exp);
    assert_accurate(
        "^ l t",
        all_pairs(bases(709.0), grid(-4.0, 4.0, 101)),
        2e-15,
    );
    assert_accurate(
        "^ l t",
        all_pairs(bases(9.0), grid(-100.0, 100.0, 101)),
        2e-14,
    );
    assert_accurate(
        "^ neg l t",
        all_pairs(bases(9.0), grid(-20.0, 20.0, 80)),
        4e-15,
    );
}

#[test]
fn every_operation_is_right_at_the_edges() {
    let edges = EDGES.into_iter().flat_map(|x| [x, -x]);
    let unary = UNARY.map(|(name, _)| format!("{name} l"));
    let binary = BINARY.map(|(name, _)| format!("{name} l t"));
    let others = [
        "if l t 2",
        "^ 19 l",
        "^ -2 l",
        "^ l -2.5",
        "^ l 17",
        "/ 1 expm1 l",
        "/ 1 sin l",
    ];
    for text in unary
        .iter()
        .chain(&binary)
        .map(String::as_str)
        .chain(others)
    {
        // The error of a power grows with its exponent, which here reaches 745.
        let tolerance = if text == "^ l t" {
            745.0 * f64::EPSILON / 4.0
        } else {
            1e-14
        };
        assert_accurate(text, all_pairs(edges.clone(), edges.clone()), tolerance);
    }
}

#[test]
fn simple_values_are_exact() {
    for text in [
        "exp l", "cos l", "sin l", "cdf l", "ln t", "^ t 2.5", "^ 2.5 l",
    ] {
        assert_accurate(text, [(0.0, 1.0)], 0.0);
    }
    assert_accurate("- * 0.3 t * 0.3 l", [(110.1, 110.1)], 0.0);
}

proptest! {
    #![proptest_config(seeded(200))]

    /// Each node is checked against its own operands, so that no formula can magnify rounding.
    #[test]
    fn kernels_match_the_evaluator(
        text in formulas(),
        [.., trait_value, a, b] in points(),
        batch in proptest::collection::vec(points(), 0..8),
    ) {
        let mut graph = Graph::new();
        let node = graph.prefix(&text);
        let roots = [node, graph.derivative(node, Input::Size), graph.derivative(node, Input::Value(0))];
        let walk = graph.walk(&roots);
        let [size, time, age] = [0, 1, 2].map(|i| batch.iter().map(|point| point[i]).collect::<Vec<_>>());
        let n = batch.len();
        let run = |kernel: Kernel, outputs: usize| {
            let mut out = vec![-7.0; outputs * n + 1];
            let points = Points { size: &size, time: &time, age: &age };
            kernel.run(&[trait_value, 0.0, 0.0, a, b], points, &mut out);
            assert_eq!(out.pop(), Some(-7.0), "wrote past the outputs");
            out
        };
        for (whole, parts) in kernels(&graph, &roots).into_iter().zip(kernels(&graph, &walk.nodes)) {
            let (whole, parts) = (run(whole, roots.len()), run(parts, walk.nodes.len()));
            for i in 0..n {
                let inputs = at([size[i], time[i], age[i], trait_value, a, b]);
                for (row, step) in walk.steps.iter().enumerate() {
                    let expected = step.map(|operand| parts[operand * n + i]).evaluate(&[], &inputs);
                    prop_assert!(agree(parts[row * n + i], expected, 2e-14), "{step:?} at {i}");
                }
                for (row, root) in walk.roots.iter().enumerate() {
                    prop_assert!(agree(whole[row * n + i], parts[root * n + i], 0.0));
                }
            }
        }
    }
}

#[test]
fn uniform_work_stays_out_of_the_loop() {
    let mut graph = Graph::new();
    let node = graph.prefix("* exp ^ a b - ln L l");
    let program = translate(&graph.walk(&[node]), true);
    // Load l, subtract and multiply.
    assert_eq!(program.work_per_point(), 3);
}

#[test]
fn a_long_table_of_choices_compiles() {
    let rows: String = (1..=1000)
        .map(|i| format!("if < l {i} + {i} * t {i} "))
        .collect();
    let pairs = grid(-1.0, 1002.0, 36).map(|l| (l, 0.1));
    assert_accurate(&(rows + "0"), pairs, 0.0);
}

#[test]
fn a_lookup_reads_the_last_key_at_or_below_its_argument() {
    let mut graph = Graph::new();
    let keys = Keys::of_numbers(vec![1.0, 2.0, 5.0]);
    let items = [0, 1, 2].map(|index| graph.input(Input::Value(index)));
    graph.declare(KeyedValues {
        name: "F".into(),
        first: 0,
        keys: Keys::of_numbers(keys.numbers().to_vec()).into(),
    });
    let key = graph.input(Input::Size);
    let node = graph.picked(&keys, &items, key);
    assert_eq!(graph.lookups(node).len(), 1);
    let size = [-9.0, 1.0, 1.99, 2.0, 4.9, 5.0, 1e9, f64::NAN];
    let expected = [10.0, 10.0, 10.0, 20.0, 20.0, 30.0, 30.0, f64::NAN];
    for kernel in kernels(&graph, &[node]) {
        let mut out = [0.0; 8];
        let points = Points::sizes(&size);
        kernel.run(&[0.0, 0.0, 0.0, 10.0, 20.0, 30.0], points, &mut out);
        assert!(
            out.iter()
                .zip(expected)
                .all(|(&found, expected)| agree(found, expected, 0.0)),
            "{out:?}"
        );
    }
}

#[test]
fn threads_share_a_kernel() {
    let mut graph = Graph::new();
    let node = graph.prefix("* l L");
    let kernel = &Kernel::compile(&graph, &[node]).unwrap();
    std::thread::scope(|scope| {
        for factor in [2.0, 3.0] {
            scope.spawn(move || {
                let mut out = [0.0; 3];
                let points = Points {
                    size: &[1.0, 2.0, 3.0],
                    ..Points::default()
                };
                with_wide_vectors(|| kernel.run(&[factor], points, &mut out));
                assert_eq!(out, [factor, 2.0 * factor, 3.0 * factor]);
            });
        }
    });
}

#[test]
#[should_panic(expected = "too few times")]
fn a_missing_column_is_never_read() {
    let mut graph = Graph::new();
    let node = graph.prefix("+ l t");
    let points = Points {
        size: &[1.0, 2.0],
        ..Points::default()
    };
    Kernel::compile(&graph, &[node])
        .unwrap()
        .run(&[], points, &mut [0.0; 2]);
}

#[test]
fn batches_of_any_length_are_filled_and_not_overrun() {
    let mut graph = Graph::new();
    let outputs = ["exp l", "7"].map(|text| graph.prefix(text));
    for kernel in kernels(&graph, &outputs) {
        for n in 0..12 {
            let size: Vec<_> = (0..n).map(f64::from).collect();
            let mut out = vec![-1.0; 2 * size.len() + 4];
            kernel.run(&[], Points::sizes(&size), &mut out);
            let expected = size
                .iter()
                .map(|l| l.exp())
                .chain(size.iter().map(|_| 7.0))
                .chain([-1.0; 4]);
            assert!(
                expected
                    .zip(out)
                    .all(|(expected, found)| agree(found, expected, 1e-15)),
                "{n} points"
            );
        }
    }
}
