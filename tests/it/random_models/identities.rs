//! Results that are worked out apart, but that theory says are the same.

use rand::seq::IndexedRandom;

use super::parts::{Clocks, grows_by_date, model, pace, with_numbers};
use super::{
    DISTRIBUTION_GAPS, GRADIENTS, LIKELIHOODS, SHARES, USUAL_SCORE, any_clocks, dimensions, fault,
    gaps_within, is_spared,
};
use crate::harness::{Random, check_seeds};

/// A model with no stages and at most two traits.
pub fn of_one_stage(random: &mut Random, clocks: Clocks) -> String {
    let dimensions = dimensions(random) - usize::from(is_spared(clocks));
    std::iter::repeat_with(|| model(random, clocks, dimensions).0)
        .find(|declaration| !declaration.contains("stage"))
        .unwrap()
}

pub fn without_dates(random: &mut Random) -> Clocks {
    *[Clocks::Size, Clocks::Size, Clocks::Age]
        .choose(random)
        .unwrap()
}

#[test]
fn a_year_lands_what_one_recruit_yields_whenever_it_arrives() {
    const ARRIVALS: [&str; 3] = [
        "pulse_time = <0 1>",
        "recruitment(t) = seasonal(t, <0.3 1>, <0 1>)",
        "recruitment(t) = 4 * slot(t - floor(t), 0.25, 0.5)",
    ];
    check_seeds(6, |random| {
        let clocks = without_dates(random);
        let (declaration, _) = model(random, clocks, 1);
        let arrival = ARRIVALS.choose(random).unwrap();
        let question = format!(
            "model timed extends m {{ {arrival} }}\n\
             let landed = draw_catch(timed(F = m.F + 0.1), cv = 1e-9, time = <2019 2021>).amount\n\
             (landed + 1e-10) / (per_recruit(m, F = m.F + 0.1).yield + 1e-10) - 1\n"
        );
        let question = with_numbers(&question, random);
        fault(&(declaration + &question), gaps_within(SHARES))
    });
}

#[test]
fn a_cohort_that_dies_evenly_has_the_sizes_that_growth_gives() {
    check_seeds(8, |random| {
        let clocks = any_clocks(random);
        let declaration = of_one_stage(random, clocks);
        let question = with_numbers(
            "model even extends m { mortality(l) = Z; fishing(l) = 0; max_age = inf }\n\
             let ages = <1 2> * [1, 2, 4]\nlet born = <2013 2016>\n\
             let a = cohort(even, ages, born)\nlet b = size_at_age(even, ages, born = born)\n\
             a.mean / b.mean - 1\n(a.sd - b.sd) / b.mean\n",
            random,
        );
        fault(&(declaration + &question), gaps_within(SHARES))
    });
}

/// The trapezoid rule is exact here, since measurement error smooths the density over two of its steps.
#[test]
fn the_density_of_a_record_has_the_moments_of_growth() {
    const TAG: &str = "let first = <10 90>\nlet time = <0.5 3>\nlet date = <2014 2018>\nlet noise = 2 * 4^2\n\
        let true_size = increment(noisy, first, time, released = date)\nlet centre = first + true_size.mean[1]\n\
        record(size) = tag_data(first, size, time, released = date)\n";
    const AGE: &str = "let age = <1 7>\nlet noise = 4^2\n\
        let true_size = size_at_age(noisy, age)\nlet centre = true_size.mean[1]\n\
        record(size) = age_data(age, size)\n";
    const MOMENTS: &str = "let spread = sqrt(true_size.sd[1]^2 + noise)\n\
        let sizes = centre + 3 * (floor(-6 * spread / 3)..ceil(9 * spread / 3))\n\
        let chances = [if size > 0 then 3 * exp(-nll(record(size) ~ noisy)) else 0 for size in sizes]\n\
        let z = (sizes - centre) / spread\n\
        if centre < 5 * spread then [0] else [sum(chances) - 1, sum(chances * z), (sum(chances * z^2) - 1) / 4]\n";
    check_seeds(8, |random| {
        let clocks = any_clocks(random);
        let declaration = of_one_stage(random, clocks);
        let record = match (
            grows_by_date(&declaration),
            pace(&declaration).contains("age"),
        ) {
            (true, true) => return None,
            (true, false) => TAG,
            (false, true) => AGE,
            (false, false) => [TAG, AGE].choose(random).unwrap(),
        };
        let noisy = "model noisy extends m { error_sd(l) = 4 }\n";
        let script = [&declaration, noisy, &with_numbers(record, random), MOMENTS].concat();
        fault(&script, gaps_within(LIKELIHOODS))
    });
}

#[test]
fn no_other_size_limit_yields_more() {
    check_seeds(6, |random| {
        let clocks = without_dates(random);
        let question = "model hard extends m { const least = 0; fishing(l) = 1e6 * knife_edge(l, least) }\n\
            landed(size) = per_recruit(hard, least = size).yield\nlet best = size_limit(m)\n\
            gain(factor) = max(landed(factor * best) / landed((1 - 1e-7) * best) - 1, 0)\n\
            if best < inf then [gain(factor) for factor in [0.6, 0.9, 0.997, 1.003, 1.1, 1.5]] else [0]\n";
        let script = of_one_stage(random, clocks) + question;
        fault(&script, gaps_within(2.0 * SHARES))
    });
}

#[test]
fn reference_points_give_what_they_are_named_for() {
    check_seeds(6, |random| {
        let clocks = without_dates(random);
        let question = "model stock extends m { steepness = <0.5 0.95> }\nlet r = reference_points(stock)\n\
            at(f) = per_recruit(stock, F = f)\n\
            gains(f, of) = if f < inf then [max(of(at(k * f)) / of(at(f)) - 1, 0) for k in [0.5, 0.98, 1.02, 2]] else [0]\n\
            landed(x) = x.yield\nsustained(x) = x.sustained_yield\n\
            gains(r.F_max, landed)\nif at(0).spawning > 0 then gains(r.F_msy, sustained) else [0]\n\
            [if r.F_spr < inf then at(r.F_spr).spr - 0.4 else 0]\n";
        let script = model(random, clocks, 1).0 + &with_numbers(question, random);
        fault(&script, gaps_within(SHARES))
    });
}

/// `nil` hides from the graph that the stages grow alike.
#[test]
fn stages_that_are_alike_add_up_to_one() {
    const SWITCHES: [&str; 4] = [
        "rate(l) = <0.1 2>",
        "rate(l) = 10^<-1 2> * knife_edge(l, <20 60>)",
        "rate(l) = 2 * logistic(l, <30 50>, 60)",
        "rate(l, age) = 10^<-1 2> * knife_edge(age, <1 3>)",
    ];
    check_seeds(6, |random| {
        let clocks = any_clocks(random);
        let declaration = of_one_stage(random, clocks);
        let switch = SWITCHES.choose(random).unwrap();
        let speed = ["1", "1 + nil"][usize::from(!declaration.contains("vary "))];
        let question = format!(
            "model staged extends m {{\n  const nil = 0\n  stage early {{ share = 1 }}\n  \
             stage late {{ let speed = {speed} }}\n  early -> late: {switch}\n}}\n\
             let bins = <0 10>..140 by <5 12>\nlet date = <2019 2020>\n\
             let a = project(m, date, bins)\nlet b = project(staged, date, bins)\n{DISTRIBUTION_GAPS}"
        );
        let script = declaration + &with_numbers(&question, random);
        fault(&script, gaps_within(SHARES))
    });
}

/// Samples of one model share a solution, and those at one point of the year share its patches.
#[test]
fn samples_taken_together_add_up_as_they_do_apart() {
    check_seeds(6, |random| {
        let (declaration, names) = model(random, Clocks::Date, 1);
        let mut script = declaration
            + &with_numbers(
                "let dates = <2018 2019> + [0, 1, 3, <0.1 0.9>]\nlet widths = [5, 5, <3 9>, 5]\n\
                 let d = [draw_sizes(m, 100, bin = widths[k], seed = k, time = dates[k]) for k in 1..4]\n\
                 let all = [one ~ m for one in d]\n[nll(all) - sum([nll(one ~ m) for one in d])] / 2\n\
                 let a = gradient(all)\nlet apart = [gradient(one ~ m) for one in d]\n",
                random,
            );
        for name in names {
            script += &format!(
                "let b = apart[1].{name} + apart[2].{name} + apart[3].{name} + apart[4].{name}\n\
                 [sum(abs(a.{name} - b)) / (sum(abs(b)) + {USUAL_SCORE} / max(mean(m.{name}), 0.1))]\n"
            );
        }
        fault(&script, gaps_within(GRADIENTS))
    });
}
