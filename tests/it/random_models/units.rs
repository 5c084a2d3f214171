//! No result may depend on the units of size, time and number, or on the origin of dates.

use rand::seq::IndexedRandom;

use super::identities::of_one_stage;
use super::parts::{Clocks, grows_by_date, with_numbers};
use super::{DISTRIBUTION_GAPS, GRADIENTS, SHARES, USUAL_SCORE, any_clocks, fault, gaps_within};
use crate::harness::{Random, check_seeds};

/// Each rule and setting with the factor that takes it to the new units: `u` of size and `v` of time.
const FACTORS: [(&str, &str); 11] = [
    ("growth", "u / v"),
    ("mortality", "1 / v"),
    ("fishing", "1 / v"),
    ("selectivity", "1"),
    ("maturity", "1"),
    ("weight", "1"),
    ("error_sd", "u"),
    ("recruitment", "1 / v"),
    ("recruit_size", "u"),
    ("recruit_age", "v"),
    ("max_age", "v"),
];

/// `declaration` as that of `other`, with each rule read at `old` inputs, and each rule or setting times its `factor`.
fn converted(
    declaration: &str,
    factor: impl Fn(&str) -> Option<&'static str>,
    old: impl Fn(&str) -> String,
) -> String {
    let line = |line: &str| {
        let Some((head, formula)) = line.trim().split_once(" = ") else {
            return line.replace("model m {", "model other {");
        };
        let parts = head.trim_end_matches(')').split_once('(');
        match (parts, factor(parts.map_or(head, |(name, _)| name))) {
            (_, None) => line.to_owned(),
            (None, Some(factor)) => format!("{head} = {factor} * {formula}"),
            (Some((name, inputs)), Some(factor)) => {
                let inputs = Vec::from_iter(inputs.split(", ").map(&old)).join(", ");
                format!("let old_{head} = {formula}\n{head} = {factor} * old_{name}({inputs})")
            }
        }
    };
    Vec::from_iter(declaration.lines().map(line)).join("\n") + "\n"
}

fn factor_of(name: &str) -> Option<&'static str> {
    FACTORS.iter().find(|row| row.0 == name).map(|row| row.1)
}

/// The same with another date in place of `t`, and with `many` times the recruits.
fn redated(declaration: &str, date: &str, many: &'static str) -> String {
    let factor =
        |name: &str| factor_of(name).map(|_| if name == "recruitment" { many } else { "1" });
    let old = |input: &str| if input == "t" { date } else { input }.to_owned();
    converted(declaration, factor, old)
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
    let old = |input: &str| format!("{input} / {}", if input == "l" { "u" } else { "v" });
    let other = converted(&declaration, factor_of, old);
    format!("let u = {size}\nlet v = {time}\n{declaration}{other}")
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

#[test]
fn distributions_are_the_same_from_any_origin_and_for_any_number() {
    check_seeds(6, |random| {
        let declaration = of_one_stage(random, Clocks::Date);
        let shift = [-2020, -2018, -4000, 20000].choose(random).unwrap();
        let many = match declaration.contains("recruitment(") {
            true => ["1e9", "1e-9", "1e15"].choose(random).unwrap(),
            false => "1",
        };
        let question = format!(
            "let bins = <0 10>..140 by <5 12>\nlet date = <2019 2020>\nlet a = project(m, date, bins)\n\
             let moved = project(other, date + ({shift}), bins)\n\
             let b = table(share = moved.share, number = moved.number / {many})\n{DISTRIBUTION_GAPS}"
        );
        let other = redated(&declaration, &format!("t - ({shift})"), many);
        let script = declaration + &other + &with_numbers(&question, random);
        fault(&script, gaps_within(SHARES))
    });
}

/// On some dates none grow, so dated growth is left out.
#[test]
fn yield_at_a_date_is_that_of_its_rules_held_for_good() {
    const TOTALS: &str = "totals(r) = [max(x, 1e-15) for x in [r.yield, r.catch, r.biomass, r.spawning]]\n\
                          totals(per_recruit(m, time = date)) / totals(per_recruit(other)) - 1\n";
    check_seeds(6, |random| {
        let declaration = std::iter::repeat_with(|| of_one_stage(random, Clocks::Date))
            .find(|declaration| !grows_by_date(declaration))
            .unwrap();
        let date = with_numbers("let date = <2015 2020>\n", random);
        let other = redated(&declaration, "date", "1");
        fault(
            &(date + &declaration + &other + TOTALS),
            gaps_within(SHARES),
        )
    });
}
