//! Gears whose legal size slides with date or age, so that it overtakes some cohorts and grazes others.

use rand::seq::IndexedRandom;

use super::gradients::gradient_fault;
use super::parts::{Clocks, model, mortality, with_numbers};
use super::{SHARES, fault, gaps_within};
use crate::harness::{Random, check_seeds};

/// A model with no traits and no stages.
fn with_sliding_gear(random: &mut Random) -> (String, Vec<String>) {
    const GEAR: &str = "  let gear(l, t, age) = ";
    const SHIFTS: [&str; 6] = [
        "<-4 12> * (t - 2018)",
        "interp(t, [2012, 2020], [0, <5 50>])",
        "<1 8> * sin(2 * pi * t)",
        "<5 20> * tanh(t - 2017)",
        "<2 10> * (age - 3)",
        "<2 10> * sin(2 * pi * age)",
    ];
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
    let gear = with_numbers(&curve.replace('@', SHIFTS.choose(random).unwrap()), random);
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
        let (declaration, _) = with_sliding_gear(random);
        let question = with_numbers(QUESTION, random).replace('@', mortality(&declaration).1);
        fault(&(declaration + &question), gaps_within(SHARES))
    });
}

#[test]
fn gradients_by_a_sliding_gear_agree_with_differences() {
    check_seeds(4, |random| {
        let (declaration, names) = with_sliding_gear(random);
        let data = "let d = draw_sizes(m, 400, bin = <4 9>, seed = 1, time = <2019 2021>)\n";
        let data = with_numbers(data, random);
        gradient_fault(random, &declaration, &names, &data)
    });
}
