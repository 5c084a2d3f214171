//! Gears whose legal size moves. One that slides with date or age overtakes some cohorts and grazes others.

use rand::seq::IndexedRandom;

use super::gradients::gradient_fault;
use super::parts::{Clocks, model, mortality, with_numbers};
use super::{DISTRIBUTION_GAPS, SHARES, fault, gaps_within, hidden, hidden_gradient_fault};
use crate::harness::{Random, check_seeds};

const SLIDES: [&str; 6] = [
    "<-4 12> * (t - 2018)",
    "interp(t, [2012, 2020], [0, <5 50>])",
    "<1 8> * sin(2 * pi * t)",
    "<5 20> * tanh(t - 2017)",
    "<2 10> * (age - 3)",
    "<2 10> * sin(2 * pi * age)",
];

/// A model with no traits and no stages, whose legal size moves by one of `shifts`.
fn with_moving_gear(random: &mut Random, shifts: &[&str]) -> (String, Vec<String>) {
    const GEAR: &str = "  let gear(l, t, age) = ";
    const CURVES: [&str; 4] = [
        "knife_edge(l - @, legal)",
        "knife_edge(age - (@) / 6, legal / 17)",
        "slot(l - @, legal, legal + 15)",
        "logistic(l - @, legal, legal + <0.5 3>)",
    ];
    let (declaration, names) = std::iter::repeat_with(|| model(random, Clocks::Date, 0))
        .find(|(declaration, _)| !declaration.contains("stage"))
        .unwrap();
    let curve = CURVES.choose(random).unwrap();
    let gear = with_numbers(&curve.replace('@', shifts.choose(random).unwrap()), random);
    let line = |line: &str| match line.starts_with(GEAR) {
        true => format!("{GEAR}0.01 + {gear}\n"),
        false => format!("{line}\n"),
    };
    (declaration.lines().map(line).collect(), names)
}

/// The midpoint rule errs by no more than half a step times all the rises and falls of the rate.
#[test]
fn a_cohort_dies_as_the_rates_along_its_path_add_up() {
    const QUESTION: &str = "model aged extends m {\n  recruit_age = 0; max_age = inf; param legal = <35 95>\n  \
        let dying(l, t, age) = F * effort(t) * gear(l, t, age) + @\n}\n\
        let born = <2008 2016>\nlet n = 5000\nlet width = <5 12> / n\nlet ages = width * ((1..n) - 0.5)\n\
        let sizes = size_at_age(aged, ages, born = born).mean\n\
        let rates = aged.dying(sizes, born + ages, ages)\n\
        let gap = ln(cohort(aged, n * width, born).number[1]) + width * sum(rates)\n\
        [max(abs(gap) - width / 2 * sum(abs(rates[2..n] - rates[1..(n - 1)])), 0)]\n";
    check_seeds(12, |random| {
        let (declaration, _) = with_moving_gear(random, &SLIDES);
        let question = with_numbers(QUESTION, random).replace('@', mortality(&declaration).1);
        fault(&(declaration + &question), gaps_within(SHARES))
    });
}

#[test]
fn gradients_by_a_sliding_gear_agree_with_differences() {
    check_seeds(4, |random| {
        let (declaration, names) = with_moving_gear(random, &SLIDES);
        let data = "let d = draw_sizes(m, 400, bin = <4 9>, seed = 1, time = <2019 2021>)\n";
        let data = with_numbers(data, random);
        gradient_fault(random, &declaration, &names, &data)
    });
}

#[test]
fn a_gear_that_changes_by_period_is_the_same_by_any_path() {
    const STEPS: [&str; 2] = ["shift[t]", "(if t < <2017 2020> then 0 else <-10 10>)"];
    const SHIFT: &str =
        "model m {\n  param shift[[2010, 2016, 2018.5, 2020]] = [<-10 10>, 0, <-10 10>, 5]";
    const QUESTION: &str = "let dates = <2019 2020> + [0, 1]\n\
        let a = project(m, dates, 0..140 by 7)\nlet b = project(hidden, dates, 0..140 by 7)\n";
    check_seeds(4, |random| {
        let (declaration, mut names) = with_moving_gear(random, &STEPS);
        let declaration = declaration.replace("model m {", &with_numbers(SHIFT, random));
        let question = hidden(random) + &with_numbers(QUESTION, random) + DISTRIBUTION_GAPS;
        names.push("shift".to_owned());
        fault(&(declaration.clone() + &question), gaps_within(SHARES))
            .or_else(|| hidden_gradient_fault(random, (declaration, names)))
    });
}
