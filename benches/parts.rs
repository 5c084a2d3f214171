//! Times the parts of a fit, and the other solvers, one at a time: `cargo bench [NAME]`.

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use sfm::__private::{Engines, prepared};
use sfm::Model;

const MODELS: &str = include_str!("peer/models.sfm");
const SEA_BASS: &str = include_str!("scripts/sea_bass_grid.sfm");

/// More models, and simulated data.
const SETUP: &str = "
model noisy extends baseline { error_sd(l) = 0.03 * l }
model boom extends baseline { recruitment(t) = if t >= 0 and t < 1 then 8 else 1 }
let bins = 0..195 by 5
let releases = repeat(10..68 by 2, 2)
let sizes = draw_sizes(baseline, 400, bin = 5)
let tags = draw_tags(baseline, releases, time = 1)
let ages = draw_ages(baseline, repeat(1..10, 6))
let noisy_tags = draw_tags(noisy, releases, time = 1)
let normal_tags = draw_tags(noisy, releases, time = 1, method = \"normal\")
let pulses = pulse_data(sizes, ages = 1..6)
let custom_sizes = draw_sizes(custom, 5000, bin = 5)
";

const SOLVES: &[(&str, &str)] = &[
    ("steady/baseline", "steady(baseline, bins)"),
    ("steady/custom", "steady(custom, bins)"),
    ("nll/sizes", "nll(sizes ~ baseline)"),
    ("nll/sizes with error", "nll(sizes ~ noisy)"),
    ("nll/tags", "nll(tags ~ baseline)"),
    ("nll/tags with error", "nll(noisy_tags ~ noisy)"),
    ("nll/tags, normal method", "nll(normal_tags ~ noisy)"),
    ("nll/ages", "nll(ages ~ baseline)"),
    ("nll/pulses", "nll(pulses ~ noisy)"),
    (
        "gradient/baseline",
        "gradient(sizes ~ baseline, tags ~ baseline)",
    ),
    ("gradient/custom", "gradient(custom_sizes ~ custom)"),
    ("project/10 times", "project(boom, 1..10, bins)"),
];

/// The points in one call of a kernel.
const BATCH: usize = 256;

fn compiling(criterion: &mut Criterion) {
    // Machine code is made when a rule is first called.
    let compile = || {
        let custom = Model::compile(MODELS).unwrap();
        ["growth", "mortality", "selectivity"].map(|name| custom.rule(name).unwrap()(1.0))
    };
    criterion.bench_function("compile/text to kernels", |bencher| bencher.iter(compile));
}

/// Times a formula in `a`, `b` and `l` as a kernel, in the graph's evaluator and in Rust.
fn rule(
    criterion: &mut Criterion,
    name: &str,
    formula: &str,
    [a, b]: [f64; 2],
    in_rust: impl Fn(f64, f64, f64) -> f64,
) {
    let script = format!("model m {{\n param a = {a}\n param b = {b}\n growth(l) = {formula}\n}}");
    let engines = Engines::new(&Model::compile(&script).unwrap(), "growth").unwrap();
    let rust = |sizes: &[f64], out: &mut [f64]| {
        let (a, b) = black_box((a, b));
        for (out, &size) in out.iter_mut().zip(sizes) {
            *out = in_rust(a, b, size);
        }
    };
    let kernel = |sizes: &[f64], out: &mut [f64]| engines.run_kernel(sizes, out);
    let evaluator = |sizes: &[f64], out: &mut [f64]| engines.run_evaluator(sizes, out);

    let sizes: Vec<f64> = (1..=BATCH).map(|i| 0.35 * i as f64).collect();
    let mut group = criterion.benchmark_group(format!("rule/{name}"));
    group.throughput(Throughput::Elements(BATCH as u64));
    let mut time = |engine: &str, run: &dyn Fn(&[f64], &mut [f64])| {
        let mut out = [0.0; BATCH];
        run(&sizes, &mut out);
        for (got, &size) in out.iter().zip(&sizes) {
            assert!(
                (got - in_rust(a, b, size)).abs() < 1e-10,
                "{engine} differs at {size}"
            );
        }
        group.bench_function(engine, |bencher| {
            bencher.iter(|| run(black_box(&sizes), black_box(&mut out)))
        });
    };
    time("kernel", &kernel);
    time("evaluator", &evaluator);
    time("rust", &rust);
}

fn rules(criterion: &mut Criterion) {
    rule(
        criterion,
        "von Bertalanffy",
        "a * (b - l)",
        [0.3, 100.0],
        |a, b, l| a * (b - l),
    );
    rule(
        criterion,
        "Gompertz",
        "a * l * ln(b / l)",
        [0.3, 100.0],
        |a, b, l| a * l * (b / l).ln(),
    );
    rule(
        criterion,
        "exponential",
        "a * exp(-b * l)",
        [0.8, 0.05],
        |a, b, l| a * (-b * l).exp(),
    );
    rule(criterion, "power", "a * l^b", [2.0, -0.3], |a, b, l| {
        a * l.powf(b)
    });
    rule(
        criterion,
        "probit",
        "normal_cdf(l, a, b)",
        [40.0, 20.0],
        |a, b, l| 0.5 * libm::erfc((a - l) / (b * std::f64::consts::SQRT_2)),
    );
}

fn solving(criterion: &mut Criterion) {
    let mut time = |name: &str, setup: &str, statement: &str| {
        let mut run = prepared(setup, statement).unwrap();
        criterion.bench_function(name, |bencher| bencher.iter(|| run().unwrap()));
    };
    for (name, statement) in SOLVES {
        time(name, &format!("{MODELS}{SETUP}"), statement);
    }
    time("delay/sea bass", SEA_BASS, "per_recruit(sea_bass(F = 0.3))");
}

fn briefly() -> Criterion {
    Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1))
        .nresamples(10_000)
}

criterion_group! {
    name = parts;
    config = briefly();
    targets = compiling, rules, solving
}
criterion_main!(parts);
