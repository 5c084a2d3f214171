//! The solvers held to each other, to differences and to simulated animals, on random ordinary models.
//!
//! Each case has its own seed. `SFM_FUZZ=50` runs fifty times as many.

mod delay;
mod fits;
mod gradients;
mod identities;
mod parts;
mod sliding;
mod sums;
mod units;

use rand::RngExt;
use rand::seq::IndexedRandom;
use serde_json::Value;

use crate::harness::{Random, check_seeds, on_script};
use parts::{Clocks, freed, model, with_numbers};

/// The accuracy promised for shares by size, for shares and totals by cohort, for gradients and for `nll`.
const SHARES_BY_SIZE: f64 = 1e-6;
const SHARES: f64 = 1e-5;
const GRADIENTS: f64 = 1e-3;
const LIKELIHOODS: f64 = 1e-3;

/// The gradient for 400 animals is a sum of terms at least this large, per unit of a parameter's
/// logarithm, so an error counts relative to this where they cancel.
const USUAL_SCORE: f64 = 5.0;

/// Runs a script that shows lists of numbers, and gives `judge` each of those lists.
fn fault(script: &str, judge: impl Fn(&[Vec<f64>]) -> Option<String>) -> Option<String> {
    let run = on_script(script, &["--json", "--threads", "1", "run"]);
    let numbers = |value: &Value| -> Vec<f64> {
        let number = |item: &Value| {
            item.as_f64().unwrap_or(if item == "inf" {
                f64::INFINITY
            } else {
                f64::NAN
            })
        };
        (value.as_array()).map_or(vec![f64::NAN], |items| items.iter().map(number).collect())
    };
    let doubt = run.err.contains("may be off").then(|| run.err.clone());
    let lists = || run.values().iter().map(numbers).collect::<Vec<_>>();
    let fault = run.failure().or(doubt).or_else(|| judge(&lists()))?;
    Some(format!("{fault}\n{script}"))
}

/// Fails unless every number shown is within `allowed` of 0.
fn gaps_within(allowed: f64) -> impl Fn(&[Vec<f64>]) -> Option<String> {
    move |lists| {
        let is_small = !lists.is_empty() && lists.iter().flatten().all(|gap| gap.abs() <= allowed);
        (!is_small).then(|| format!("gaps of {lists:?}"))
    }
}

fn any_clocks(random: &mut Random) -> Clocks {
    *[Clocks::Size, Clocks::Age, Clocks::Date, Clocks::Date]
        .choose(random)
        .unwrap()
}

/// Two take some thirty times as long as one, so they are seldom tried.
fn dimensions(random: &mut Random) -> usize {
    1 + usize::from(random.random_bool(0.2))
}

/// Dates with traits can take ten minutes, so a quick run gives them one dimension fewer.
fn is_spared(clocks: Clocks) -> bool {
    clocks == Clocks::Date && std::env::var_os("SFM_FUZZ").is_none()
}

const DISTRIBUTION_GAPS: &str =
    "[max(abs(a.share - b.share)), max(abs(a.number - b.number)) / sum(a.number)]\n";

/// Shows how far apart the gradients `a` and `b` are, by each of `names`.
fn gradient_gaps(names: &[String]) -> String {
    let gap = |name| {
        format!(
            "let scale = max(mean(m.{name}), 0.1)\n\
             [scale * sum(abs(a.{name} - b.{name})) / (scale * sum(abs(a.{name})) + {USUAL_SCORE})]\n"
        )
    };
    names.iter().map(gap).collect()
}

#[test]
fn the_cohort_solver_agrees_with_the_size_solver() {
    check_seeds(24, |random| {
        let dimensions = dimensions(random);
        let (declaration, _) = model(random, Clocks::Size, dimensions);
        let question = with_numbers(
            "model by_cohort extends m { max_age = 1e6 }\nlet bins = <0 10>..140 by <3 12>\n\
             let a = steady(m, bins)\nlet b = steady(by_cohort, bins)\n",
            random,
        );
        let totals = "totals(r) = [max(x, 1e-15) for x in [r.yield, r.catch, r.biomass, r.spawning, r.spr]]\n\
                      totals(per_recruit(by_cohort)) / totals(per_recruit(m)) - 1\n";
        fault(
            &[&declaration, &question, DISTRIBUTION_GAPS, totals].concat(),
            gaps_within(SHARES),
        )
    });
}

/// Some range of a trait or of sizes is far safer than the rest, so nearly all the old are there.
#[test]
fn both_solvers_find_the_old_in_a_refuge() {
    const REFUGES: [&str; 4] = [
        "normal_dome(L, <60 130>, <3 8>)",
        "normal_dome(l, <60 120>, <3 8>)",
        "slot(L - <60 130>, 0, <1 8>)",
        "slot(l - 0.3 * L - <40 80>, 0, <1 8>)",
    ];
    check_seeds(8, |random| {
        let declaration = std::iter::repeat_with(|| model(random, Clocks::Size, 1).0)
            .find(|declaration| declaration.contains("vary L"))
            .unwrap();
        let question = format!(
            "model safe extends m {{ fishing(l) = <0.5 2> * (1 - {}) }}\n\
             model by_cohort extends safe {{ max_age = 1e6 }}\nlet bins = <0 10>..140 by <3 12>\n\
             let a = steady(safe, bins)\nlet b = steady(by_cohort, bins)\n{DISTRIBUTION_GAPS}\
             [per_recruit(by_cohort).biomass / per_recruit(safe).biomass - 1]\n",
            REFUGES.choose(random).unwrap()
        );
        fault(
            &(declaration + &with_numbers(&question, random)),
            gaps_within(SHARES),
        )
    });
}

/// Few bins are each cut out, and many are read off cells. With error, the cells differ.
#[test]
fn many_bins_add_up_to_few() {
    check_seeds(24, |random| {
        let dimensions = dimensions(random);
        let (declaration, _) = model(random, Clocks::Size, dimensions);
        let question = with_numbers(
            "let first = <0 10>\nlet width = <1 2.5>\n\
             let a = steady(m, first + width * (0..70 by 5))\nlet b = steady(m, first + width * (0..70))\n\
             joined(x) = [sum(x[(5 * k - 4)..(5 * k)]) for k in 1..14]\n\
             a.share - joined(b.share)\n",
            random,
        );
        fault(
            &(declaration + &question),
            gaps_within(2.0 * SHARES_BY_SIZE),
        )
    });
}

#[test]
fn both_solvers_give_the_same_gradient() {
    check_seeds(24, |random| {
        let dimensions = dimensions(random);
        let (declaration, mut names) = model(random, Clocks::Size, dimensions);
        let declaration = freed(&declaration, &mut names, random);
        let question = with_numbers(
            "model by_cohort extends m { max_age = 1e6 }\nlet d = draw_sizes(m, 400, bin = <4 9>, seed = 1)\n\
             let a = gradient(d ~ m)\nlet b = gradient(d ~ by_cohort)\n",
            random,
        );
        let script = [declaration, question, gradient_gaps(&names)].concat();
        fault(&script, gaps_within(GRADIENTS))
    });
}

#[test]
fn both_solvers_agree_when_animals_are_thrown_back() {
    check_seeds(6, |random| {
        let (declaration, _) = model(random, Clocks::Size, 1);
        let question = with_numbers(
            "model sorted extends m {\n  kept(l) = logistic(l, <45 55>, <57 70>)\n  \
             discard_mortality(l) = exp(-l / <30 90>)\n}\n\
             model by_cohort extends sorted { max_age = 1e6 }\n",
            random,
        );
        let totals = "totals(r) = [r.yield, r.catch, r.spawning] + 1e-300\n\
                      totals(per_recruit(by_cohort)) / totals(per_recruit(sorted)) - 1\n";
        fault(&(declaration + &question + totals), gaps_within(SHARES))
    });
}

/// Terms that add nothing, but hide from the graph that deaths separate from the date, or that growth does.
const HIDDEN: [&str; 2] = [
    "fishing(l, t, age) = F * effort(t) * gear(l, t, age) + nil * cos(l * t)",
    "growth(l, t, age) = speed * pace(l, t, age) * (1 + nil * cos(l * t))",
];

/// Declares `hidden`, which is `m` as the solver must take it with less proved.
fn hidden(random: &mut Random) -> String {
    let rule = HIDDEN.choose(random).unwrap();
    format!("model hidden extends m {{\n  const nil = 0\n  {rule}\n}}\n")
}

#[test]
fn one_path_for_all_cohorts_agrees_with_a_path_for_each() {
    check_seeds(8, |random| {
        let dimensions = dimensions(random);
        let (declaration, _) = model(random, Clocks::Date, dimensions - 1);
        let question = with_numbers(
            "let bins = <0 10>..140 by <5 12>\nlet dates = <2019 2020> + [0, 1]\n\
             let a = project(m, dates, bins)\nlet b = project(hidden, dates, bins)\n",
            random,
        );
        fault(
            &[&declaration, &hidden(random), &question, DISTRIBUTION_GAPS].concat(),
            gaps_within(SHARES),
        )
    });
}

fn hidden_gradient_fault(
    random: &mut Random,
    (declaration, mut names): (String, Vec<String>),
) -> Option<String> {
    let declaration = freed(&declaration, &mut names, random);
    let question = with_numbers(
        "let d = draw_sizes(m, 400, bin = <4 9>, seed = 1, time = <2019 2021>)\n\
         let a = gradient(d ~ m)\nlet b = gradient(d ~ hidden)\n",
        random,
    );
    fault(
        &[declaration, hidden(random), question, gradient_gaps(&names)].concat(),
        gaps_within(GRADIENTS),
    )
}

#[test]
fn shared_and_own_paths_give_the_same_gradient() {
    check_seeds(8, |random| {
        let dimensions = dimensions(random);
        let model = model(random, Clocks::Date, dimensions - 1);
        hidden_gradient_fault(random, model)
    });
}

/// No integral over age smooths a pulse, so a jump along its trait moves the likelihood at first order.
#[test]
fn pulses_with_a_trait_have_one_gradient_by_any_path() {
    check_seeds(6, |random| {
        let model = std::iter::repeat_with(|| model(random, Clocks::Date, 1))
            .find(|(text, _)| text.contains("pulse_time") && text.contains("vary "))
            .unwrap();
        hidden_gradient_fault(random, model)
    });
}

#[test]
fn f_01_is_where_differences_of_yield_say() {
    check_seeds(10, |random| {
        let dimensions = dimensions(random);
        let clocks = if any_clocks(random) == Clocks::Date {
            Clocks::Age
        } else {
            Clocks::Size
        };
        let question = "let f = reference_points(m).F_01\nlanded(f) = per_recruit(m, F = f).yield\n\
                        let h = 1e-3 * f\nlet tiny = min(h, 1e-3)\nfirst() = (4 * landed(tiny) - landed(2 * tiny)) / (2 * tiny)\n\
                        gap() = 10 * (landed(f + 10 * h) - landed(f - 10 * h)) / (20 * h) / first() - 1\n\
                        [if f < inf then gap() else (if landed(1) == 0 then 0 else 1)]\n";
        fault(
            &(model(random, clocks, dimensions).0 + question),
            gaps_within(GRADIENTS),
        )
    });
}

#[test]
fn the_solvers_agree_with_simulated_animals() {
    check_seeds(16, |random| {
        let dimensions = dimensions(random);
        let clocks = any_clocks(random);
        let (declaration, _) = model(random, clocks, dimensions);
        simulation_fault(random, declaration)
    });
}

fn simulation_fault(random: &mut Random, declaration: String) -> Option<String> {
    // Through a dome, a hundred animals may be grown for each that is drawn.
    let parts = ["normal_dome(l, legal", "selectivity(l, t, age) = gear"];
    let is_domed = parts.iter().all(|part| declaration.contains(part));
    let declaration = declaration
        + if is_domed {
            "let n = 1000\n"
        } else {
            "let n = 10000\n"
        };
    let question = with_numbers(
        "let date = <2019 2021>\nmodel even extends m { concentration = inf }\nlet d = draw_sizes(even, n, bin = 5, seed = 1, time = date)\n\
             d.count\nn * project(m, date, 0..(5 * len(d.count)) by 5).share\n",
        random,
    );
    fault(&(declaration + &question), |lists| {
        // Pearson's χ², made a normal score by Wilson and Hilferty's cube root.
        let bins = lists[0]
            .iter()
            .zip(&lists[1])
            .filter(|(_, expected)| **expected >= 10.0);
        let terms: Vec<_> = bins
            .map(|(seen, expected)| (seen - expected).powi(2) / expected)
            .collect();
        let (freedom, variance) = (terms.len() as f64, 2.0 / (9.0 * terms.len() as f64));
        let score =
            ((terms.iter().sum::<f64>() / freedom).cbrt() - 1.0 + variance) / variance.sqrt();
        // Chance alone passes this about once in 100,000.
        (score.is_nan() || score > 4.3).then(|| format!("χ² has a score of {score}: {lists:?}"))
    })
}
