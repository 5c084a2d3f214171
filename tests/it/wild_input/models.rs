//! Random scripts that are well formed, but have some wild numbers: a model, and a question for it.
//!
//! In these templates, `$` marks a sensible number that may be swapped for a wild one.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::Random;

pub const WILD_NUMBERS: &[&str] = &["0", "-1", "1e-300", "1e-9", "1e9", "1e300", "inf", "-inf"];
const CHANCE_OF_WILD: f64 = 0.08;

/// A model has one line from each group.
const LINES: &[&[&str]] = &[
    &["param K = $0.3", "param K = $0.3 in 0.."],
    &["param Z = $0.2", "param Z = $0.2 in 0.."],
    &["const F = $0.2"],
    &[
        "let L = $100",
        "vary L ~ normal($100, $10)",
        "vary L ~ gamma($100, $10)",
    ],
    &[
        "growth(l) = K * (L - l)",
        "growth(l) = (K + $0.005 * l) * (L - l)",
        "growth(l) = K * $30",
        "growth(l, age) = K * L * exp(-$0.3 * age)",
        "cell = $10\nmax_size = $100\ntransit(l) = $0.1 / K\ntransit_var(l) = $0.02",
    ],
    &[
        "mortality(l) = Z",
        "mortality(l) = Z + $1 * exp(-$0.05 * l)",
        "mortality(l) = if l < $40 then $1 else Z",
    ],
    &["fishing(l) = F * knife_edge(l, $50)"],
    &["weight(l) = $0.001 * l^$3"],
    &["maturity(l) = logistic(l, $40, $55)"],
    &["", "error_sd(l) = $1 + $0.02 * l"],
    &[
        "",
        "selectivity(l) = logistic(l, $20, $30)",
        "recruit_size = $5",
        "max_age = $20",
        "pulse_time = $0.5",
        "stage young { share = 1 }\nstage old { }\nyoung -> old: rate(l) = $0.2",
    ],
];

const DATA: &[&str] = &[
    "size_data(lower = [0, 25, 50, 75], count = [$20, $25, 35, 60])",
    "size_data([$12, 30, 44, 58, 70, 81, $95], bin = $20)",
    "tag_data([$20, 40, 60], [41, 55, $72], time = $1)",
    "age_data([$1, 2, $4], [27, $44, 73])",
];

const QUESTIONS: &[&str] = &[
    "steady(m)",
    "steady(m, [$0, 50, $150])",
    "density(m, [$10, $50])",
    "project(m, $1, [0, 50, $150])",
    "size_at_age(m, [$1, $5])",
    "increment(m, [$10, 50], $1)",
    "shape(m)",
    "per_recruit(m, F = [0, $0.5])",
    "size_limit(m)",
    "cohort(m, [$0, $5])",
    "draw_sizes(m, 20, $10).count",
    "draw_tags(m, [$10, 50], $1).second",
    "draw_ages(m, [$1, 5]).size",
    "nll(DATA ~ m)",
    "gradient(DATA ~ m)",
    "fit(DATA ~ m, free = \"K\")",
];

pub fn script(random: &mut Random) -> String {
    let mut one_of = |choices: &[&'static str]| *choices.choose(random).unwrap();
    let lines: Vec<_> = LINES.iter().map(|group| one_of(group)).collect();
    let question = one_of(QUESTIONS).replace("DATA", one_of(DATA));
    let template = format!("model m {{\n{}\n}}\n{question}\n", lines.join("\n"));
    let mut pieces = template.split('$');
    let mut script = pieces.next().unwrap().to_owned();
    for piece in pieces {
        if random.random_bool(CHANCE_OF_WILD) {
            let rest = piece.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
            script += &format!("({}){rest}", WILD_NUMBERS.choose(random).unwrap());
        } else {
            script += piece;
        }
    }
    script
}
