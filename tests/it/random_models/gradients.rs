//! Gradients held to differences of `nll`, for each kind of data.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::parts::{Clocks, freed, grows_by_date, is_young, model, pace, parameters, with_numbers};
use super::{GRADIENTS, USUAL_SCORE, any_clocks, dimensions, fault, is_spared};
use crate::harness::{Random, check_seeds};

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

/// Holds the gradient for the data `d` that `data` declares to differences, by each of `names`.
pub fn gradient_fault(
    random: &mut Random,
    declaration: &str,
    names: &[String],
    data: &str,
) -> Option<String> {
    let mut names = names.to_vec();
    let declaration = &freed(declaration, &mut names, random);
    let (mut script, names) = ([declaration, data].concat(), &names);
    script += "let g = gradient(d ~ m)\n";
    for name in names {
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
        difference(declaration, names),
    );
    for name in names {
        // A long step may pass over a kink, and a short one may see the mesh change, so any may agree.
        // Richardson's extrapolation of two serves where `nll` curves too sharply for any one.
        // Round numbers may lie just on a kink, where the gradient is that of one side.
        let back = if is_zero(declaration, name) {
            1e-5
        } else {
            -1e-5
        };
        script += &difference(declaration, std::slice::from_ref(name));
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
}

#[test]
fn gradients_agree_with_differences() {
    check_seeds(16, |random| {
        let dimensions = dimensions(random);
        let clocks = any_clocks(random);
        let dimensions = if is_spared(clocks) { 1 } else { dimensions };
        let (declaration, names) = model(random, clocks, dimensions);
        let data = data(random, &declaration, clocks);
        gradient_fault(random, &declaration, &names, &data)
    });
}

/// `declaration` with `lines` added to its model, and their parameters added to `names`.
fn with_lines(declaration: &str, names: &mut Vec<String>, lines: &str) -> String {
    names.extend(parameters(lines).map(str::to_owned));
    format!(
        "{}{lines}\n}}\n",
        declaration.trim_end().trim_end_matches('}')
    )
}

#[test]
fn gradients_for_fleets_agree_with_differences() {
    const FISHING: &str = "fishing(l, t, age) = F * effort(t) * gear(l, t, age)";
    const KEPT: [&str; 3] = [
        "knife_edge(l, least)",
        "logistic(l, least, least + 6)",
        "slot(l, least, least + 25)",
    ];
    const DATA: [&str; 5] = [
        "draw_sizes(m, 400, bin = <4 9>, seed = 1, time = <2019 2021>, gear = \"trawl\")",
        "draw_sizes(m, 400, bin = <4 9>, seed = 1, time = <2019 2021>, part = \"discarded\")",
        "draw_sizes(m, 400, bin = <4 9>, seed = 1, time = <2019 2021>, part = \"caught\")",
        "draw_catch(m, 0.05, gear = [\"trawl\", \"net\"], time = [2019, 2019], seed = 1)",
        "draw_catch(m, 0.05, gear = [\"trawl\", \"net\"], time = [2018, 2020], by = \"number\", seed = 1)",
    ];
    check_seeds(4, |random| {
        let clocks = any_clocks(random);
        let (declaration, mut names) = model(random, clocks, usize::from(!is_spared(clocks)));
        if is_young(&declaration) {
            return None;
        }
        let fleets = format!(
            "param least = <30 50>\nparam doomed = <0.2 0.8>\n\
             gear net {{ {FISHING} + 0.02 }}\n\
             gear trawl {{ fishing(l) = 0.2 * logistic(l, 15, 25); kept(l) = {}; discard_mortality(l) = doomed }}",
            KEPT.choose(random).unwrap()
        );
        let fleets = with_numbers(&fleets, random);
        let declaration = with_lines(&declaration.replace(FISHING, ""), &mut names, &fleets);
        let data = format!("let d = {}\n", DATA.choose(random).unwrap());
        let data = with_numbers(&data, random);
        gradient_fault(random, &declaration, &names, &data)
    });
}

#[test]
fn gradients_for_other_methods_agree_with_differences() {
    const TAGS: [&str; 2] = [
        "let d = draw_tags(m, from = 10..90 by 10, time = <0.5 3>, released = <2014 2018>, seed = 1, method = \"normal\")\n",
        "let date = <2014 2018>\nlet seen = draw_tags(m, from = 10..90 by 10, time = <0.5 3>, released = date, seed = 1)\n\
         let d = tag_data(seen.first, seen.second, seen.time, released = date, outliers = 0.05)\n",
    ];
    const AGES: [&str; 3] = [
        "let d = draw_ages(m, repeat([1, 2.5, 4, 7], 5), seed = 1, method = \"normal\")\n",
        "let d = draw_ages(m, repeat([2.5, 4, 7], 5), seed = 1, selected = true)\n",
        "let d = pulse_data(size_data(draw_ages(m, repeat(1..3, 30), seed = 1).size, bin = 3), ages = 1..3)\n",
    ];
    check_seeds(6, |random| {
        let (dimensions, clocks) = (dimensions(random), any_clocks(random));
        let (declaration, mut names) = model(random, clocks, dimensions);
        let kinds = match (
            grows_by_date(&declaration),
            pace(&declaration).contains("age"),
        ) {
            _ if declaration.contains("stage") => return None,
            (true, true) => return None,
            (true, false) => TAGS.to_vec(),
            (false, true) => AGES.to_vec(),
            (false, false) => [&TAGS[..], &AGES].concat(),
        };
        let is_replaced = |line: &&str| line.contains("error_sd") || line.contains("selectivity(");
        let kept = Vec::from_iter(declaration.lines().filter(|line| !is_replaced(line))).join("\n");
        let sampling = "param noise = <1 3>\nparam half = <20 40>\nerror_sd(l) = noise\n\
                        selectivity(l) = 0.1 + knife_edge(l, half)";
        let declaration = with_lines(&kept, &mut names, &with_numbers(sampling, random));
        let data = with_numbers(kinds.choose(random).unwrap(), random);
        gradient_fault(random, &declaration, &names, &data)
    });
}
