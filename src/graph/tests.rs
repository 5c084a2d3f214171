//! Derivatives against differences and closed forms, and guards and proofs against their claims.

use proptest::prelude::*;

use super::guards::Guard;
use super::samples::{INPUTS, at, column, formulas, points, seeded};
use super::*;

const SIZE: Input = Input::Size;
const A: Input = Input::Value(0);
const B: Input = Input::Value(1);

fn show(graph: &Graph, node: Node) -> String {
    graph.formula(node, &|input| INPUTS[column(input)].0.to_string())
}

/// The formula, differentiated by each input in turn.
fn differentiated(text: &str, by: &[Input]) -> (Graph, Node) {
    let mut graph = Graph::new();
    let node = graph.prefix(text);
    let node = by
        .iter()
        .fold(node, |node, &input| graph.derivative(node, input));
    (graph, node)
}

fn value(text: &str, by: &[Input], [l, a, b]: [f64; 3]) -> f64 {
    let (graph, node) = differentiated(text, by);
    graph.evaluate(node, &at([l, 0.0, 0.0, 0.0, a, b]))
}

/// Five values, `step` apart along an input and centred on the point.
fn along(graph: &Graph, node: Node, point: [f64; 6], input: Input, step: f64) -> [f64; 5] {
    [-2.0, -1.0, 0.0, 1.0, 2.0].map(|steps| {
        let mut moved = point;
        moved[column(input)] += steps * step;
        graph.evaluate(node, &at(moved))
    })
}

/// The values of `along`, if all parts of the formula are moderate and no guard is crossed.
fn smooth_stretch(graph: &mut Graph, node: Node, point: [f64; 6], step: f64) -> Option<[f64; 5]> {
    let guards = graph.guards(&[node]);
    let values = |node| along(graph, node, point, SIZE, step);
    let is_moderate = |&part: &Node| values(part).iter().all(|value| value.abs() < 1e3);
    let is_uncrossed = |guard: &Guard| {
        let sides = values(guard.node).map(|value| match guard.kind {
            GuardKind::Sign => f64::from(value > 0.0) - f64::from(value < 0.0),
            GuardKind::Integer | GuardKind::Key(_) => value.floor(),
        });
        sides == [sides[0]; 5]
    };
    let is_smooth =
        graph.walk(&[node]).nodes.iter().all(is_moderate) && guards.iter().all(is_uncrossed);
    is_smooth.then(|| values(node))
}

fn is_straight(values: [f64; 5]) -> bool {
    let bend = |three: &[f64]| (three[0] - 2.0 * three[1] + three[2]).abs();
    values.windows(3).all(|three| bend(three) < 1e-8)
}

proptest! {
    #![proptest_config(seeded(3000))]

    /// A jump or kink that no guard marks would fail this too.
    #[test]
    fn derivatives_match_differences_between_guards(text in formulas(), point in points()) {
        const STEP: f64 = 1e-5;
        let (mut graph, mut node) = differentiated(&text, &[]);
        for _order in 1..=2 {
            let Some(f) = smooth_stretch(&mut graph, node, point, STEP) else { break };
            let difference = (8.0 * (f[3] - f[1]) - (f[4] - f[0])) / (12.0 * STEP);
            node = graph.derivative(node, SIZE);
            let exact = graph.evaluate(node, &at(point));
            prop_assert!((exact - difference).abs() < 1e-6 * (1.0 + exact.abs()), "{exact} {difference}");
        }
    }

    #[test]
    fn what_is_proved_is_so(text in formulas(), point in points()) {
        let (mut graph, node) = differentiated(&text, &[]);
        if graph.is_linear_in(node, SIZE) {
            let guards = graph.guards(&[node]);
            prop_assert!(guards.iter().all(|guard| !graph.depends_on(guard.node, SIZE)));
            prop_assert!(smooth_stretch(&mut graph, node, point, 1.0).is_none_or(is_straight));
        }
        if let Some(values) = smooth_stretch(&mut graph, node, point, 0.02) {
            prop_assert!(!graph.is_piecewise_linear_in(node, SIZE) || is_straight(values));
            prop_assert!(!graph.is_piecewise_constant_in(node, SIZE) || values == [values[0]; 5]);
        }
    }

    #[test]
    fn substituting_constants_folds_to_the_value(text in formulas(), point in points()) {
        let (mut graph, node) = differentiated(&text, &[]);
        let folded = INPUTS.iter().zip(point).fold(node, |node, (&(_, input), value)| {
            let constant = graph.constant(value);
            graph.substitute(node, input, constant)
        });
        if smooth_stretch(&mut graph, node, point, 0.0).is_some() {
            let expected = graph.evaluate(node, &at(point));
            prop_assert!((graph.as_constant(folded).unwrap() - expected).abs() < 1e-10);
        }
    }
}

#[test]
fn derivatives_are_finite_at_the_edges() {
    let at_zero = [0.0, 2.0, 0.7];
    for by in [&[A][..], &[B], &[A, B], &[B, B]] {
        assert_eq!(value("* a ^ l b", by, at_zero), 0.0);
        assert_eq!(value("sqrt * a l", by, at_zero), 0.0);
        assert_eq!(value("exp / neg a l", by, at_zero), 0.0);
        assert_eq!(value("/ 1 + 1 ^ / l a neg b", by, at_zero), 0.0);
    }
    assert_eq!(value("^ l b", &[SIZE], [0.0, 0.0, 1.0]), 1.0);
    assert_eq!(value("sqrt l", &[SIZE], at_zero), f64::INFINITY);
    assert_eq!(value("if < l 1 * a b ln neg * a b", &[A], at_zero), 0.7);
    assert_eq!(value("/ a if < l 1 inf b", &[B], at_zero), 0.0);
    assert_eq!(value("min * a b inf", &[A], at_zero), 0.7);
}

#[test]
fn a_steep_logistic_stays_flat_while_its_exponential_overflows() {
    let forms = [
        "/ 1 + 1 exp / - a l b",
        "/ 1 + 1 exp * 1000 - a l",
        "/ a + 1 * a exp / - a l b",
        "/ 1 + + 1 exp / - a l b exp l",
        "/ 1 + 1 ^ 2.718281828 / - a l b",
    ];
    for text in forms {
        for by in [&[SIZE][..], &[A], &[B], &[SIZE, B], &[A, A], &[B, B]] {
            for exponent in (680..720).chain([1_000_000]) {
                let slope = value(text, by, [2.0 - f64::from(exponent) * 1e-3, 2.0, 1e-3]);
                assert!(
                    slope.abs() < 1e-270,
                    "{text} by {by:?} at {exponent}: {slope}"
                );
            }
        }
    }
}

#[test]
fn a_nan_never_chooses_a_branch() {
    let nan = [f64::NAN, 0.0, 1.0];
    for text in [
        "< l 1",
        "== l l",
        "if <= l 1 2 3",
        "min 1 l",
        "max l 1",
        "not l",
        "and b l",
        "or a l",
    ] {
        assert!(value(text, &[], nan).is_nan(), "{text}");
    }
    assert_eq!(value("and l a", &[], nan), 0.0);
    assert_eq!(value("or l b", &[], nan), 1.0);
    assert_eq!(value("if b 2 l", &[], nan), 2.0);
}

#[test]
fn formulas_read_as_they_would_be_written() {
    for (text, by, expected) in [
        ("* a - L l", &[][..], "a * (L - l)"),
        ("* a - L l", &[SIZE], "-a"),
        ("* a - L l", &[A], "L - l"),
        ("* + a * b l - L l", &[SIZE], "(L - l) * b - (a + b * l)"),
        ("* a exp * neg b l", &[SIZE], "-a * exp(-b * l) * b"),
        ("* a ^ l 3", &[SIZE], "3 * a * l^2"),
        ("* a ^ l 3.1", &[SIZE], "3.1 * a * l^2.1"),
        ("* a ^ l b", &[B], "a * l^b * ln(l)"),
        ("* a ln l", &[SIZE], "a / l"),
        ("+ * 1 l * 0 ^ a 0.5", &[], "l"),
        ("- l - a / b * L ^ l 7", &[], "l - (a - b / (L * l^7))"),
        ("^ neg l ^ a -1.5", &[], "(-l)^a^-1.5"),
        ("^ ^ l a b", &[], "(l^a)^b"),
        (
            "* 2 if and < l a or == a b not < b 1e-9 inf 0",
            &[],
            "2 * (if l < a and (a == b or not b < 1e-9) then inf else 0)",
        ),
    ] {
        let (graph, node) = differentiated(text, by);
        assert_eq!(show(&graph, node), expected);
    }
}

#[test]
fn guards_come_once_and_innermost_first() {
    let (mut graph, node) =
        differentiated("+ max a b + min 5 l if < floor / abs - l 5 2 L 1 t", &[]);
    let guards = graph.guards(&[node]);
    let found: Vec<_> = guards
        .iter()
        .map(|guard| show(&graph, guard.node))
        .collect();
    assert_eq!(
        found,
        ["l - 5", "abs(l - 5) / 2", "floor(abs(l - 5) / 2) - L"]
    );
    assert_eq!(guards[1].kind, GuardKind::Integer);
    assert_eq!(
        graph.inputs(node),
        [SIZE, Input::Time, Input::Trait(0), A, B]
    );
}

#[test]
fn the_usual_forms_are_proved() {
    for (text, expected) in [
        ("* exp a - L l", [true, true, false]),
        ("if < t 1 / l a b", [true, true, false]),
        ("max 0 - L l", [false, true, false]),
        ("exp if < * l l a 1 b", [false, true, true]),
        ("* l - L l", [false, false, false]),
        ("a", [true, true, true]),
    ] {
        let (graph, node) = differentiated(text, &[]);
        let proofs = [
            Graph::is_linear_in,
            Graph::is_piecewise_linear_in,
            Graph::is_piecewise_constant_in,
        ];
        assert_eq!(
            proofs.map(|proof| proof(&graph, node, SIZE)),
            expected,
            "{text}"
        );
    }
}

#[test]
fn only_a_power_of_what_can_vanish_is_steep() {
    for (text, expected) in [
        ("sqrt - L l", true),
        ("* a sqrt * l - L l", true),
        ("- sqrt l l", false),
        ("- sqrt / L l 1", false),
        ("* sqrt - L a - L l", false),
    ] {
        let (graph, node) = differentiated(text, &[]);
        assert_eq!(graph.may_be_steep_in(node, SIZE), expected, "{text}");
    }
}

#[test]
fn depth_and_sharing_are_no_trouble() {
    let (mut graph, mut node) = differentiated("l", &[]);
    for _ in 0..30_000 {
        let larger = graph.binary(Binary::Add, node, node);
        node = graph.binary(Binary::Sub, larger, node);
    }
    let slope = graph.derivative(node, SIZE);
    assert_eq!(graph.as_constant(slope), Some(1.0));
    assert_eq!(graph.evaluate(node, &|_| 3.0), 3.0);
    assert!(graph.is_linear_in(node, SIZE));
    assert!(show(&graph, node).ends_with('…'));
}
