//! What is said beside a result, and what is left unsaid.

use crate::harness::on_script;

const FISH: &str = "model fish {
  const F = 0.2
  growth(l) = 0.2 * (100 - l); mortality(l) = 0.2; fishing(l) = F; weight(l) = l^3
}
model sampled extends fish { selectivity(l) = logistic(l, 30, 40) }
model netted extends sampled { fishing(l) = F * selectivity(l) }
";

/// How often a script that succeeds says `words`, wherever its lines are broken.
fn mentions(script: &str, words: &str) -> usize {
    let run = on_script(format!("{FISH}{script}"), &["run"]);
    assert_eq!(run.failure(), None);
    let all = format!("{} {}", run.out, run.err);
    let said = all.split_whitespace().collect::<Vec<_>>().join(" ");
    said.matches(words).count()
}

#[test]
fn selectivity_that_fishing_ignores_is_pointed_out_once() {
    let count = |script| mentions(script, "only describes samples");
    assert_eq!(count("per_recruit(sampled).yield"), 1);
    assert_eq!(count("reference_points(sampled).F_max"), 1);
    assert_eq!(count("per_recruit(sampled)\nreference_points(sampled)"), 1);
    assert_eq!(count("per_recruit(netted)\nper_recruit(fish)"), 0);
}

#[test]
fn a_field_that_nobody_sees_gets_no_note() {
    let count = |script| mentions(script, "no F_spr");
    assert_eq!(count("reference_points(fish).F_max"), 0);
    assert_eq!(count("reference_points(fish).F_spr"), 1);
    assert_eq!(count("reference_points(fish)"), 1);
    assert_eq!(count("table(f = [reference_points(fish).F_spr]).f"), 1);
}

#[test]
fn only_bins_short_of_the_tallest_are_called_under_sampled() {
    let shape =
        |counts| format!("shape(size_data(lower = 0..90 by 10, count = {counts}, from = 0))");
    let late_start = shape("[0, 900, 500, 300, 200, 120, 80, 50, 30, 20]");
    assert_eq!(mentions(&late_start, "under-sampled"), 0);
    let sieved = shape("[50, 900, 700, 500, 350, 220, 130, 80, 40, 20]");
    assert_eq!(mentions(&sieved, "below size 10 look under-sampled"), 1);
}

#[test]
fn variation_that_changes_a_shape_is_pointed_out() {
    let count = |vary| {
        let rules = "growth(l) = K * (100 - l); mortality(l) = 0.2";
        let script = format!("model m {{ vary K ~ {vary}; {rules} }}\nshape(m)");
        mentions(&script, "change the picture")
    };
    assert_eq!(count("normal(0.3, 0.2)"), 1);
    assert_eq!(count("normal(0.3, 0.01)"), 0);
}

#[test]
fn growth_that_only_fades_is_not_taken_for_a_slip_of_units() {
    let script = "model m { param a = 10; growth(l) = a * exp(-l); error_sd(l) = 0.1 }
        fit(tag_data([1, 2, 3], [2.5, 2.9, 3.4], time = 1) ~ m)";
    assert_eq!(mentions(script, "same unit"), 0);
}

#[test]
fn a_profile_shows_its_interval_and_not_its_curve() {
    // One size with an error of 1 gives the estimate ± 1.96.
    let script = "model m { param a = 10; growth(l) = a; error_sd(l) = 1 }
        profile(fit(age_data([1], [12]) ~ m), \"a\")";
    assert_eq!(mentions(script, "95% interval for a: 10.04 to 13.96"), 1);
    assert_eq!(mentions(script, "delta_nll"), 0);
}
