//! The solvers held to each other, to differences and to simulated animals, on random ordinary models.
//!
//! Each case has its own seed. `SFM_FUZZ=50` runs fifty times as many.

mod parts;

use rand::RngExt;
use rand::seq::IndexedRandom;
use serde_json::Value;

use crate::harness::{Random, check_seeds, on_script};
use parts::{Clocks, grows_by_date, is_young, model, pace, with_numbers};

/// The accuracy promised for shares by size, for shares and totals by cohort, and for gradients.
const SHARES_BY_SIZE: f64 = 1e-6;
const SHARES: f64 = 1e-5;
const GRADIENTS: f64 = 1e-3;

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
        value.as_array().unwrap().iter().map(number).collect()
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
        let (declaration, names) = model(random, Clocks::Size, dimensions);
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

#[test]
fn shared_and_own_paths_give_the_same_gradient() {
    check_seeds(8, |random| {
        let dimensions = dimensions(random);
        let (declaration, names) = model(random, Clocks::Date, dimensions - 1);
        let question = with_numbers(
            "let d = draw_sizes(m, 400, bin = <4 9>, seed = 1, time = <2019 2021>)\n\
             let a = gradient(d ~ m)\nlet b = gradient(d ~ hidden)\n",
            random,
        );
        fault(
            &[declaration, hidden(random), question, gradient_gaps(&names)].concat(),
            gaps_within(GRADIENTS),
        )
    });
}

/// Simulated data of a kind that the model can be fitted to, as `d`.
fn data(random: &mut Random, declaration: &str, clocks: Clocks) -> String {
    let growth = pace(declaration);
    let (is_dated, is_aged) = (grows_by_date(declaration), growth.contains("age"));
    // Where growth breaks or is level, many animals may reach just one size, which has no density.
    let breaks = ["if ", "min(", "interp(", "cessation"]
        .iter()
        .any(|part| growth.contains(part));
    let is_spread = declaration.contains("vary L") && !breaks;
    let has_scatter =
        (declaration.contains("error_sd") || is_spread) && !declaration.contains("stage");
    let is_fished = !declaration.contains("param F = 0\n") && !is_young(declaration);
    let template = match random.random_range(0..7) {
        0 if has_scatter && !is_aged => {
            "draw_tags(m, from = 10..100 by 10, time = <0.5 3>, released = <2014 2018>, seed = 1)"
        }
        1 if has_scatter && !is_dated => "draw_ages(m, repeat([1, 2.5, 4, 7], 5), seed = 1)",
        2 if clocks == Clocks::Date => {
            "draw_index(m, time = <2016 2017> + [0, 1, 3], cv = 0.05, seed = 1)"
        }
        3 if clocks == Clocks::Date && is_fished => {
            "draw_catch(m, 0.05, time = 2019..2020, seed = 1)"
        }
        _ if clocks == Clocks::Date => {
            "draw_sizes(m, 400, bin = <4 9>, seed = 1, time = <2019 2021>)"
        }
        _ => "draw_sizes(m, 400, bin = <4 9>, seed = 1)",
    };
    format!("let d = {}\n", with_numbers(template, random))
}

/// A parameter at 0 may not go below it.
fn is_zero(declaration: &str, name: &str) -> bool {
    declaration.contains(&format!("param {name} = 0\n"))
}

/// Defines `slope(h)`, a difference of `nll` as each of `names` moves by h times its `way_<name>`, and
/// `onward(h)`, which is one-sided. That leaves out 0, where a value needs a coarser mesh than any other.
fn difference(declaration: &str, names: &[String]) -> String {
    let moved = Vec::from_iter(names.iter().map(|x| format!("{x} = m.{x} + h * way_{x}")));
    let slope = match names.iter().any(|name| is_zero(declaration, name)) {
        true => "onward(h)",
        false => "(at(h) - at(-h)) / (2 * h)",
    };
    format!(
        "at(h) = nll(d ~ m({}))\n\
         onward(h) = (8 * at(2 * h) - 5 * at(h) - 3 * at(3 * h)) / (2 * h)\nslope(h) = {slope}\n",
        moved.join(", ")
    )
}

#[test]
fn gradients_agree_with_differences() {
    check_seeds(16, |random| {
        let dimensions = dimensions(random);
        let clocks = any_clocks(random);
        // Differences over two traits and dates can take ten minutes, so only a long run tries them.
        let is_quick = clocks == Clocks::Date && std::env::var_os("SFM_FUZZ").is_none();
        let (declaration, names) = model(random, clocks, if is_quick { 1 } else { dimensions });
        let mut script = declaration.clone() + &data(random, &declaration, clocks);
        script += "let g = gradient(d ~ m)\n";
        for name in &names {
            // Each parameter moves by its own amount, and so does each of its keyed values.
            let by_key = match declaration.contains(&format!("param {name}[")) {
                true => format!("1 + 0.5 * sin(1..len(m.{name}))"),
                false => "1".to_owned(),
            };
            let amount = random.random_range(1.0..1.5);
            script += &format!(
                "let way_{name} = {amount:.3} * max(mean(m.{name}), 0.1) * ({by_key})\n\
                 let by_{name} = sum(way_{name} * g.{name})\n"
            );
        }
        // If all together agree as closely as the least of them must, none needs a difference of its own.
        script += &format!(
            "let each = [by_{}]\n{}\
             let together = (sum(each) - slope(1e-5)) / (min(abs(each)) + {USUAL_SCORE})\n",
            names.join(", by_"),
            difference(&declaration, &names),
        );
        for name in &names {
            // A long step may pass over a kink, and a short one may see the mesh change, so any may agree.
            // Richardson's extrapolation of two serves where `nll` curves too sharply for any one.
            // Round numbers may lie just on a kink, where the gradient is that of one side.
            let back = if is_zero(&declaration, name) {
                1e-5
            } else {
                -1e-5
            };
            script += &difference(&declaration, std::slice::from_ref(name));
            script += &format!(
                "gap(found) = (by_{name} - found) / (abs(by_{name}) + {USUAL_SCORE})\n\
                 better(found, h) = if abs(found) < {GRADIENTS} then found else gap(slope(h))\n\
                 one_sided(found, h) = if abs(found) < {GRADIENTS} then found else gap(onward(h))\n\
                 let short = better(better(better(together, 1e-5), 1.4e-4), 6e-4)\n\
                 let curved = if abs(short) < {GRADIENTS} then short else gap((4 * slope(6e-4) - slope(1.2e-3)) / 3)\n\
                 let sided = one_sided(one_sided(one_sided(curved, 1e-6), 1e-4), {back})\n\
                 [better(better(better(sided, 2e-3), 2e-2), 0.1)]\n"
            );
        }
        fault(&script, |gaps| {
            let (name, gap) = names
                .iter()
                .zip(gaps)
                .find(|(_, gap)| gap[0].is_nan() || gap[0].abs() > GRADIENTS)?;
            Some(format!(
                "the gradient by {name} is off by {gap:?} of itself"
            ))
        })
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
    });
}
