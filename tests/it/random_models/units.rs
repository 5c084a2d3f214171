//! No result may depend on the units of size and time.

use rand::seq::IndexedRandom;

use super::identities::of_one_stage;
use super::parts::with_numbers;
use super::{GRADIENTS, SHARES, USUAL_SCORE, any_clocks, fault, gaps_within};
use crate::harness::{Random, check_seeds};

/// Each rule with the factor that takes it to the new units: `u` of size and `v` of time.
const RULES: [(&str, &str); 7] = [
    ("growth", "u / v"),
    ("mortality", "1 / v"),
    ("fishing", "1 / v"),
    ("selectivity", "1"),
    ("maturity", "1"),
    ("weight", "1"),
    ("error_sd", "u"),
];
const SETTINGS: [(&str, &str); 3] = [
    ("recruit_size", "u"),
    ("recruit_age", "v"),
    ("max_age", "v"),
];

/// One line of a model, in the new units.
fn converted(line: &str) -> String {
    let Some((head, formula)) = line.trim().split_once(" = ") else {
        return line.replace("model m {", "model other {");
    };
    let (name, inputs) = head
        .trim_end_matches(')')
        .split_once('(')
        .unwrap_or((head, ""));
    let factor_in =
        |table: &[(&str, &'static str)]| table.iter().find(|row| row.0 == name).map(|row| row.1);
    if let Some(factor) = factor_in(&SETTINGS) {
        return format!("{name} = {factor} * {formula}");
    }
    let Some(factor) = factor_in(&RULES).or(factor_in(&[("recruitment", "1 / v")])) else {
        return line.to_owned();
    };
    let in_old_units = |input| format!("{input} / {}", if input == "l" { "u" } else { "v" });
    let old = Vec::from_iter(inputs.split(", ").map(in_old_units)).join(", ");
    format!("let old_{head} = {formula}\n{head} = {factor} * old_{name}({old})")
}

/// Declares `m`, and `other`, which is the same in other units.
fn two_models(random: &mut Random) -> String {
    let clocks = any_clocks(random);
    let declaration = of_one_stage(random, clocks);
    // Pulses and spawning come once in a unit of time.
    let is_yearly = declaration.contains("pulse_time") || declaration.contains("spawn_time");
    let size = [0.001, 0.01, 10.0, 1e4].choose(random).unwrap();
    let time = [0.1, 12.0, 52.0, 365.0].choose(random).unwrap();
    let time = if is_yearly { 1.0 } else { *time };
    let other = Vec::from_iter(declaration.lines().map(converted)).join("\n");
    format!("let u = {size}\nlet v = {time}\n{declaration}{other}\n")
}

#[test]
fn distributions_are_the_same_in_any_units() {
    check_seeds(8, |random| {
        let question = "let bins = <0 10>..140 by <5 12>\nlet date = <2019 2020>\n\
            let a = project(m, date, bins)\nlet b = project(other, v * date, u * bins)\n\
            a.share - b.share\na.number / sum(a.number) - b.number / sum(b.number)\n\
            surveyed(m, date) = draw_index(m, time = [date, 1.001 * date], cv = 1e-9).value\n\
            let per_recruit = if m_recruits then 1 else v\n\
            surveyed(other, v * date) / surveyed(m, date) / per_recruit - 1\n";
        let models = two_models(random);
        let is_recruited = models.contains("recruitment(t)").to_string();
        let question = with_numbers(question, random).replace("m_recruits", &is_recruited);
        fault(&(models + &question), gaps_within(2.0 * SHARES))
    });
}

#[test]
fn gradients_are_the_same_in_any_units() {
    check_seeds(8, |random| {
        let question = format!(
            "let date = <2019 2021>\nlet d = draw_sizes(m, 400, bin = <4 9>, seed = 1, time = date)\n\
             let same = size_data(lower = u * d.lower, upper = u * d.upper, count = d.count, time = v * date)\n\
             [nll(d ~ m) - nll(same ~ other)] / 2\n\
             by_ratios(g) = [m.K * g.K, m.Z * g.Z, m.legal * g.legal, max(m.F, 0.1) * g.F]\n\
             let a = by_ratios(gradient(d ~ m))\n\
             (by_ratios(gradient(same ~ other)) - a) / (abs(a) + {USUAL_SCORE})\n"
        );
        let script = two_models(random) + &with_numbers(&question, random);
        fault(&script, gaps_within(GRADIENTS))
    });
}
