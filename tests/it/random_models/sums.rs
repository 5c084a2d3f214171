//! Wholes that must be the sums of their parts.

use super::identities::{of_one_stage, without_dates};
use super::parts::{Clocks, model, mortality, with_numbers};
use super::{LIKELIHOODS, SHARES, any_clocks, dimensions, fault, gaps_within, is_spared};
use crate::harness::{Random, check_seeds};

fn any_model(random: &mut Random, clocks: Clocks) -> String {
    let dimensions = dimensions(random) - usize::from(is_spared(clocks));
    model(random, clocks, dimensions).0
}

/// The sample starts part of the way up, and ends with a plus group or without.
#[test]
fn nll_is_the_sum_over_the_shares() {
    const QUESTION: &str = "model even extends m { concentration = inf }\nlet date = <2019 2021>\nlet w = <3 9>\n\
        let all = draw_sizes(even, 400, bin = w, seed = 1, time = date).count\n\
        let first = floor(<0 0.6> * len(all))\nlet counts = all[(first + 1)..len(all)]\nlet k = len(counts)\n\
        let lower = w * (first - 1 + (1..k))\nlet p = project(m, date, w * (first..len(all))).share\n\
        by_hand(p) = sum([if counts[i] > 0 then counts[i] * ln(counts[i] / sum(counts) / p[i]) else 0 for i in 1..k])\n\
        found(upper) = nll(size_data(lower = lower, upper = upper, count = counts, time = date) ~ even)\n\
        ending(items, last) = [if i < k then items[i] else last for i in 1..k]\n\
        [found(lower + w) - by_hand(p), found(ending(lower + w, inf)) - by_hand(ending(p, 1 - sum(p) + p[k]))]\n";
    check_seeds(6, |random| {
        let clocks = any_clocks(random);
        let script = any_model(random, clocks) + &with_numbers(QUESTION, random);
        fault(&script, gaps_within(2.0 * LIKELIHOODS))
    });
}

#[test]
fn a_survey_counts_what_the_bins_hold() {
    const QUESTION: &str = "model all extends m { selectivity(l) = 1 }\nlet dates = <2016 2021> + [0, 0.5]\n\
        let binned = [sum(project(all, t, [0, 20, 50, 80, 1e4, 1e9]).number) for t in dates]\n\
        draw_index(all, time = dates, cv = 1e-9, by = \"number\").value / binned - 1\n";
    check_seeds(6, |random| {
        let script = any_model(random, Clocks::Date) + &with_numbers(QUESTION, random);
        fault(&script, gaps_within(SHARES))
    });
}

#[test]
fn pulses_add_up_to_their_cohorts() {
    const QUESTION: &str = "let phase = <0 0.9>\nlet since = <0.05 0.95>\nlet date = 2019 + phase + since\n\
        model yearly extends m {\n  pulse_time = phase; recruitment(t) = 1; selectivity(l) = 1\n  \
        recruit_age = 0.3; max_age = 6.8 + since\n}\n\
        let each = [cohort(yearly, age, born = date - age) for age in 0.3 + since + (0..6)]\n\
        [sum([one.number[1] for one in each]) / sum(project(yearly, date, [0, 30, 60, 1e9]).number) - 1]\n\
        sum([one.biomass[1] for one in each]) / draw_index(yearly, time = date, cv = 1e-9).value - 1\n";
    check_seeds(6, |random| {
        let clocks = any_clocks(random);
        let declaration = std::iter::repeat_with(|| any_model(random, clocks))
            .find(|declaration| !declaration.contains("stage male { max_age"))
            .unwrap();
        let script = declaration + &with_numbers(QUESTION, random);
        fault(&script, gaps_within(SHARES))
    });
}

/// With mortality for its weight, a stock's biomass is its natural deaths.
#[test]
fn every_recruit_is_caught_or_dies() {
    check_seeds(6, |random| {
        let clocks = without_dates(random);
        let declaration = of_one_stage(random, clocks);
        let (inputs, formula) = mortality(&declaration);
        let question = format!(
            "model deaths extends m {{ max_age = inf; weight({inputs} = {formula} }}\n\
             let r = per_recruit(deaths)\n[r.catch + r.biomass - 1]\n"
        );
        fault(&(declaration + &question), gaps_within(SHARES))
    });
}
