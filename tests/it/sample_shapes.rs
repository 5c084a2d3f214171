//! How often `shape` reads a simulated sample rightly.

use std::collections::BTreeMap;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::Distribution;
use rand_distr::weighted::WeightedIndex;

use crate::harness::{check_all, on_script};

const MODELS: &str = "
model m {
  const sd_L = 10; const K = 0.3; const b = 0; const Z = 0.1; const c = 0; const F = 0; const Z0 = 0
  vary L ~ normal(100, sd_L)
  growth(l) = (K + b * l) * (L - l)
  mortality(l) = Z0 + Z * exp(-c * l)
  fishing(l) = F * knife_edge(l, 50)
}
model sieved extends m { selectivity(l) = normal_cdf(l, 15, 7) }
";

const CLEAR: &[(&str, &str)] = &[
    ("m(Z = 0.3)", "flat"),
    ("m", "growth-dominated"),
    ("m(K = 0.1, Z = 0.3)", "mortality-dominated"),
    (
        "m(K = 0.1, Z = 2, c = 0.1, Z0 = 0.15)",
        "mortality-dominated",
    ),
    ("m(K = 0.1, Z = 0.8, c = 0.04)", "bimodal"),
    ("m(K = 0.1, b = 0.008)", "bimodal"),
    ("m(Z = 0.05, F = 0.6)", "unimodal"),
    ("sieved(Z = 0.3)", "flat"),
    ("sieved(K = 0.1, Z = 0.3)", "mortality-dominated"),
];

const FAINT: &[(&str, &str)] = &[
    ("m(K = 0.1, Z = 4, c = 0.05)", "bimodal"),
    ("m(b = 0.005)", "bimodal"),
    ("m(c = -0.02)", "unimodal"),
    (
        "m(K = 0.1, Z = 4, c = 0.08, Z0 = 0.1)",
        "mortality-dominated",
    ),
];

/// How many of `samples` samples of `animals` each are given each kind.
fn readings(model: &str, animals: usize, samples: usize) -> BTreeMap<String, usize> {
    let run = |script: String| on_script(script, &["run", "--json"]).values();
    let shares = run(format!("{MODELS}steady({model}, 0..160 by 5).share")).remove(0);
    let shares: Vec<f64> = serde_json::from_value(shares).unwrap();
    let bins = WeightedIndex::new(&shares).unwrap();
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let question = |_| {
        let mut counts = vec![0; shares.len()];
        (0..animals).for_each(|_| counts[bins.sample(&mut random)] += 1);
        format!("shape(size_data(lower = 0..155 by 5, count = {counts:?})).kind\n")
    };
    let mut tally = BTreeMap::new();
    for kind in run((0..samples).map(question).collect()) {
        *tally.entry(kind.as_str().unwrap().to_owned()).or_default() += 1;
    }
    tally
}

#[test]
fn nine_in_ten_samples_of_a_thousand_are_read_rightly() {
    check_all(CLEAR, |&(model, kind)| {
        let found = readings(model, 1000, 200);
        (found.get(kind) < Some(&180)).then(|| format!("{model} is {kind}, but gave {found:?}"))
    });
}

#[test]
#[ignore = "prints the figures in docs/shape.md"]
fn rates_of_success() {
    for (model, kind) in CLEAR.iter().chain(FAINT) {
        for animals in [1000, 10_000] {
            let found = readings(model, animals, 200);
            println!("{model}, {kind}, {animals} animals: {found:?}");
        }
    }
}
