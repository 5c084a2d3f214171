//! What `plot` draws, checked through its JSON against closed forms.

use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::harness::{check_all, on_script, sfm_in};

/// With Z = K, the steady density is 1 / (K L) = 0.02 at every size.
pub const FLAT: &str = "model m {
  const F = 0; const Z = 0.5
  growth(l) = 0.5 * (100 - l); mortality(l) = Z; fishing(l) = F; weight(l) = 1; maturity(l) = 1
}\n";

pub const VARIED: &str = "model v { vary L ~ normal(100, 5); growth(l) = 0.5 * (L - l) }\n";

pub fn plot(script: &str) -> Value {
    let run = on_script(format!("{FLAT}{VARIED}{script}"), &["--json"]);
    assert_eq!(run.failure(), None);
    run.values().pop().unwrap()
}

pub fn layer<'a>(plot: &'a Value, panel: usize, kind: &str) -> &'a Value {
    let layers = plot["panels"][panel]["layers"].as_array().unwrap();
    layers
        .iter()
        .find(|layer| layer["kind"] == kind)
        .expect(kind)
}

fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

fn assert_close(found: &Value, expected: impl IntoIterator<Item = f64>) {
    let (found, expected) = (numbers(found), Vec::from_iter(expected));
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-5 * (1.0 + b.abs());
    assert!(!found.is_empty() && found.len() == expected.len());
    assert!(
        found.iter().zip(&expected).all(is_close),
        "{found:?} is not {expected:?}"
    );
}

fn assert_follows(layer: &Value, column: &str, curve: impl Fn(f64) -> f64) {
    assert_close(&layer[column], numbers(&layer["x"]).into_iter().map(curve));
}

fn grown(time: f64) -> f64 {
    1.0 - (-0.5 * time).exp()
}

#[test]
fn distributions_are_per_unit_of_size_whatever_their_bins() {
    for (script, bins) in [
        ("plot(m, 0, 80)", 50),
        ("plot(steady(m, [0, 1, 30, 90]))", 3),
        ("plot(project(m, [1], [0, 1, 30]))", 2),
    ] {
        assert_close(&layer(&plot(script), 0, "bars")["y"], vec![0.02; bins]);
    }
}

#[test]
fn a_model_with_no_deaths_shows_its_growth() {
    for script in ["plot(v)", "plot(size_at_age(v, [3, 1, 2]))"] {
        let plot = plot(script);
        assert_follows(layer(&plot, 0, "line"), "y", |age| 100.0 * grown(age));
        assert_follows(layer(&plot, 0, "band"), "high", |age| {
            (100.0 + 1.959964 * 5.0) * grown(age)
        });
    }
}

#[test]
fn a_sample_is_drawn_with_expected_counts_and_pearson_residuals() {
    let plot = plot("plot(size_data(lower = 0..75 by 25, count = [30, 20, 25, 25]) ~ m)");
    assert_close(&layer(&plot, 0, "line")["y"], [25.0; 4]);
    assert_close(&layer(&plot, 1, "bars")["y"], [1.0, -1.0, 0.0, 0.0]);
}

#[test]
fn tags_with_unequal_times_are_moved_to_the_median_time() {
    // These animals have L = 105, 100 and 90, which is 1, 0 and -2 SDs.
    let plot = plot(
        "let first = [10, 20, 30]; let time = [0.5, 2, 6]
         plot(tag_data(first, first + ([105, 100, 90] - first) * (1 - exp(-0.5 * time)), time) ~ v)",
    );
    assert_close(
        &layer(&plot, 0, "points")["y"],
        [95.0, 80.0, 60.0].map(|room| room * grown(2.0)),
    );
    assert_close(&layer(&plot, 1, "points")["y"], [1.0, 0.0, -2.0]);
}

#[test]
fn harvest_curves_carry_their_reference_points() {
    for script in [
        "plot(per_recruit(m, F = 0..2 by 0.5))",
        "plot(reference_points(m))",
    ] {
        let plot = plot(script);
        assert_follows(layer(&plot, 0, "line"), "y", |f| f / (f + 0.5));
        assert_follows(layer(&plot, 1, "line"), "y", |f| 0.5 / (f + 0.5));
        let levels = [0, 1].map(|panel| layer(&plot, panel, "vertical")["x"].clone());
        assert_close(&json!(levels), [0.5 * (10f64.sqrt() - 1.0), 0.75]);
    }
}

#[test]
fn contours_have_the_first_value_across() {
    let plot = plot("plot(per_recruit(m, F = [0.5, 0.25, 0, 0.75, 1], Z = 0.25..1.25 by 0.25))");
    let lines = layer(&plot, 1, "contours")["lines"].as_array().unwrap();
    let line = lines.iter().find(|line| line["label"] == "0.6").unwrap();
    for (f, z) in numbers(&line["x"]).into_iter().zip(numbers(&line["y"])) {
        assert!((z / (f + z) - 0.6).abs() < 0.05, "{f} {z}");
    }
}

#[test]
fn functions_and_points_take_their_names() {
    let curves = plot("f(x) = x^2\nplot([f, ln], -1, 4, title = \"T\", x = \"X\", y = \"Y\")");
    let panel = &curves["panels"][0];
    assert_eq!(
        [&curves["title"], &panel["x"], &panel["y"]],
        ["T", "X", "Y"]
    );
    assert_follows(&panel["layers"][0], "y", |x| x * x);
    assert_eq!(
        (&panel["layers"][1]["label"], &panel["layers"][1]["y"][0]),
        (&json!("ln"), &Value::Null)
    );
    let models = plot("plot([m(Z = z) for z in [0.5, 1]])");
    assert_eq!(models["panels"][0]["layers"][1]["label"], "Z = 1");
    assert_eq!(
        layer(&plot("plot([1, 2], [5, 7])"), 0, "points")["y"],
        json!([5, 7])
    );
}

#[test]
fn a_shape_shows_its_two_rates_above_its_numbers() {
    let plot = plot("plot(shape(m(Z = 1)))");
    assert_follows(&plot["panels"][0]["layers"][0], "y", |_| 0.5);
    assert_follows(&plot["panels"][0]["layers"][1], "y", |_| 1.0);
    let bars = layer(&plot, 1, "bars");
    let ends = numbers(&bars["lower"])
        .into_iter()
        .zip(numbers(&bars["upper"]));
    assert_close(
        &bars["y"],
        ends.map(|(lower, upper)| 2e-4 * (100.0 - lower.midpoint(upper))),
    );
}

#[test]
fn each_result_of_a_fit_has_its_own_picture() {
    let fitted = "model w extends v { param K = 0.5; growth(l) = K * (L - l) }
        trial(seed) = fit(draw_tags(w, from = 10..80 by 5, time = 1, seed = seed) ~ w)
        let f = trial(1)
        let sample = size_data(lower = 0..60 by 20, count = [360, 280, 200, 120])";
    let cases = [
        ("f", "Size at release"),
        ("profile(f, \"K\")", "K"),
        ("bootstrap(f, 5)", "K"),
        ("study(trial, w, 5)", "Bias"),
        ("goodness(f, simulations = 999)", "Chi-square"),
        ("residuals(f)", "Size at release"),
        ("compare(f, f)", "AIC"),
        ("fit(draw_ages(w, 1..9, seed = 1) ~ w)", "Age"),
        ("pulse_data(sample, ages = [1, 2]) ~ v", "Size"),
        ("[sample, m]", "Size"),
        ("shape(sample)", "Size"),
        ("mortality_from_sizes(sample, m)", "Size"),
        ("cohort(m, 1..3)", "Age"),
        ("increment(v, 10, 1..3)", "Time"),
        ("table(a = 1..3, b = 4..6)", "a"),
    ];
    check_all(&cases, |(result, axis)| {
        let found = plot(&format!("{fitted}\nplot({result})"))["panels"][0]["x"].clone();
        (!found.as_str().unwrap().starts_with(axis)).then(|| format!("{result}: {found}"))
    });
}

/// A straight line through three made-up points, whose fitted slope is sum(x y) / sum(x^2) = 2.
const LINE: &str =
    "model w { param b = 1; growth(l) = b; weight(l) = b * l; observe y(x) ~ normal(b * x, 1) }
    let f = fit(table(x = [1, 2, 2], y = [2, 3, 5]) ~ w)
    let xs = [30, 10, 20]; twice(v) = 2 * v
    at(p, ages) = size_at_age(w(p), ages).mean\n";

#[test]
fn derived_values_are_drawn_against_the_list_that_they_run_along() {
    for (body, axis) in [
        ("size_at_age(w(p), [10, 20, 30]).mean", "age"),
        ("twice(at(p, xs)) / 2", "age"),
        ("[p.b * age for age in xs]", "age"),
        ("exp(ln(p.b * xs))", "xs"),
        ("p.b * (10..30 by 10)", "(10..30 by 10)"),
        ("w(p).weight(xs)", "l"),
        ("0 * max(others) + p.b * xs", "xs"),
    ] {
        let plot = plot(&format!(
            "{LINE}let others = [1, 2, 3]\ng(p) = {body}\nplot(derive(f, g))"
        ));
        let panel = &plot["panels"][0];
        assert_eq!([&panel["x"], &panel["y"]], [axis, "g"], "{body}");
        assert_close(&layer(&plot, 0, "line")["x"], [10.0, 20.0, 30.0]);
        assert_follows(layer(&plot, 0, "line"), "y", |x| 2.0 * x);
        // The slope's standard error is 1 / sqrt(sum(x^2)) = 1/3.
        assert_follows(layer(&plot, 0, "band"), "high", |x| {
            (2.0 + 1.959964 / 3.0) * x
        });
    }
    let bins = plot(&format!(
        "{LINE}g(p) = p.b * steady(m, [0, 10, 30]).number\nplot(derive(f, g))"
    ));
    assert_close(&layer(&bins, 0, "line")["x"], [5.0, 20.0]);
}

#[test]
fn derived_values_get_no_x_that_they_might_not_belong_to() {
    for body in [
        "(p.b * xs)[[2, 3, 1]]",
        "sort(p.b * xs)",
        "twice(sort(p.b * xs))",
        "[p.b * x for x in xs if x > 10]",
        "[p.b, 2 * p.b]",
    ] {
        let run = on_script(format!("{LINE}g(p) = {body}\nplot(derive(f, g))"), &[]);
        assert!(
            run.out.contains("item 2") && run.err.contains("plot(xs, derive"),
            "{body}: {}",
            run.err
        );
    }
}

#[test]
fn what_cannot_be_plotted_says_so() {
    let cases = [
        ("plot(3)", "cannot-plot"),
        ("plot()", "cannot-plot"),
        ("plot([])", "cannot-plot"),
        ("plot(exp)", "cannot-plot"),
        ("plot(m, v)", "cannot-plot"),
        ("plot(per_recruit(m))", "cannot-plot"),
        ("plot(table(a = [\"x\"]))", "cannot-plot"),
        ("plot(exp, 2, 1)", "bad-argument"),
        ("plot([m, m], labels = \"one\")", "bad-argument"),
        ("plot(ln, -2, -1)", "not-a-number"),
        ("plot([1, 2], [1, 2, 3])", "unequal-lengths"),
        ("plot([m, reference_points(m)])", "cannot-overlay"),
    ];
    check_all(&cases, |(script, code)| {
        let error = on_script(format!("{FLAT}{VARIED}{script}"), &["--json"]).error();
        (error["code"] != *code).then(|| format!("{script}: {error}"))
    });
}

#[test]
fn plots_are_shown_as_plain_text_and_saved_as_images() {
    let folder = TempDir::new().unwrap();
    let script = format!(
        "{FLAT}plot(m)\nsave(plot(m, title = \"Flat\"), \"m.svg\")\nsave(steady(m), \"m.PNG\")"
    );
    let out = sfm_in(folder.path(), &["eval", &script]).out;
    let width = out.lines().map(|line| line.chars().count()).max().unwrap();
    assert!((70..=80).contains(&width) && !out.contains('\x1b'), "{out}");
    assert!(
        fs::read_to_string(folder.path().join("m.svg"))
            .unwrap()
            .contains(">Flat<")
    );
    assert!(
        fs::read(folder.path().join("m.PNG"))
            .unwrap()
            .starts_with(b"\x89PNG")
    );
}

#[test]
fn overlaid_models_share_their_bins() {
    let plot = plot("plot([m, m(Z = 8)])");
    let [first, second] = [0, 1].map(|index| &plot["panels"][0]["layers"][index]["lower"]);
    assert_close(first, numbers(second));
}

#[test]
fn a_fit_of_many_samples_shows_its_keyed_values_and_maps_its_residuals() {
    let plot = plot(
        "model sites extends m { param Z[1..6] = 0.4 in 0..; const site = 1; mortality(l) = Z[site] }
         plot(fit([size_data(lower = 0..75 by 25, count = [25, 25, 25, 25]) ~ sites(site = i) for i in 1..6]))",
    );
    let panels = plot["panels"].as_array().unwrap().len();
    assert_eq!(panels, 1 + 6 + 1);
    assert_close(&layer(&plot, 0, "band")["x"], (1..=6).map(f64::from));
    assert!(
        numbers(&layer(&plot, 0, "line")["y"])
            .iter()
            .all(|z| (z - 0.5).abs() < 1e-3)
    );
    assert_close(&layer(&plot, 1, "bars")["y"], [25.0; 4]);
    assert!(
        numbers(&layer(&plot, panels - 1, "bubbles")["area"])
            .iter()
            .all(|area| *area < 0.01)
    );
}
