//! The same models as delay models, whose time course and closed forms are worked out apart.

use rand::seq::IndexedRandom;

use super::gradients::gradient_fault;
use super::parts::{Clocks, model, with_numbers};
use super::{DISTRIBUTION_GAPS, SHARES_BY_SIZE, fault, gaps_within, simulation_fault};
use crate::harness::{Random, check_seeds};

const TIMING: [&str; 6] = [
    "",
    "max_age = <5 25>",
    "pulse_time = <0 1>",
    "pulse_time = <0 1>\nrecruitment(t) = 1 + 0.6 * sin(t)\nmax_age = <5 25>",
    "recruitment(t) = if t >= <2015 2016.5> and t < 2017 then <2 6> else 1",
    "recruitment(t) = exp(<0.5 3> * cos(2 * pi * (t - <0.2 0.8>)))",
];

/// The numbers of substages are not drawn, so that no difference changes them.
fn delay_model(random: &mut Random, timing: &[&str]) -> (String, Vec<String>) {
    let (declaration, mut names) = std::iter::repeat_with(|| model(random, Clocks::Size, 1))
        .find(|(declaration, _)| !declaration.contains("vary "))
        .unwrap();
    let lines = format!(
        "model m {{\nrecruit_size = 4.3\ncell = {}\nmax_size = {}\ntransit_var(l) = (cell / (speed * pace(l, 0, 0)))^2 / {}\n{}",
        [1.0, 2.5].choose(random).unwrap(),
        [120, 140].choose(random).unwrap(),
        [1, 4].choose(random).unwrap(),
        timing.choose(random).unwrap()
    );
    // A class counts wholly in one bin, so `nll` jumps as the classes move.
    names.retain(|name| name != "l_0");
    let kept = |line: &&str| !line.contains("recruit_size");
    let declaration = Vec::from_iter(declaration.lines().filter(kept)).join("\n") + "\n";
    let lines = with_numbers(&lines, random);
    (declaration.replace("model m {", &lines), names)
}

#[test]
fn the_time_course_of_a_delay_model_adds_up_to_its_steady_state() {
    const QUESTION: &str = "model timed extends m { max_age = 1e4; recruitment(t) = 1 }\n\
        let a = steady(m, 0..150 by 5)\nlet b = project(timed, 2020, 0..150 by 5)\n\
        totals(r) = [r.yield, r.catch, r.biomass, r.spawning, r.old_age] + 1e-9\n\
        totals(per_recruit(timed)) / totals(per_recruit(m)) - 1\n";
    check_seeds(4, |random| {
        let script = delay_model(random, &TIMING[..1]).0 + QUESTION + DISTRIBUTION_GAPS;
        fault(&script, gaps_within(SHARES_BY_SIZE))
    });
}

#[test]
fn delay_models_agree_with_simulated_animals() {
    check_seeds(4, |random| {
        let (declaration, _) = delay_model(random, &TIMING);
        simulation_fault(random, declaration)
    });
}

#[test]
fn gradients_of_delay_models_agree_with_differences() {
    check_seeds(4, |random| {
        let (declaration, names) = delay_model(random, &TIMING);
        let data = "let d = draw_sizes(m, 400, bin = 5, seed = 1, time = <2019 2021>)\n";
        let data = with_numbers(data, random);
        gradient_fault(random, &declaration, &names, &data)
    });
}
