//! What simulations promise beyond their numbers, which `tests/scripts/simulation` holds.

use std::fs;

use crate::harness::{folder_with_examples, on_script, root, sfm_in};

const SCRIPT: &str = "
model m {
  param K = 0.3 in 0..
  param Z = 0.1 in 0..
  vary L ~ normal(100, 10)
  growth(l) = K * (L - l)
  mortality(l) = Z
}
draw_sizes(m, n = 35000, bin = 5, seed = 1, recruit_cv = 1)
trial(seed) = fit(draw_tags(m, from = 10..90 by 5, time = 1, seed = seed) ~ m)
study(trial, m, replicates = 20, seed = 1).estimates
bootstrap(trial(1), replicates = 20, seed = 1).estimates
goodness(trial(1), seed = 1)
model groups { param sd = 1 in 0..; random b[1..300] ~ normal(0, sd); observe y(group) ~ poisson(exp(b[group])) }
fit(draw_rows(draw_random(groups), table(group = repeat(1..300, 20))) ~ groups).estimate
posterior(trial(1), draws = 50).draws
posterior(fit(draw_tags(m, from = 10..90, time = 1) ~ m, draw_sizes(m, 400, bin = 5) ~ m), draws = 50).draws
";

#[test]
fn a_seed_gives_the_same_results_on_any_number_of_threads() {
    let [one, three] = ["1", "3"].map(|n| on_script(SCRIPT, &["--json", "--threads", n]));
    assert_eq!(one.failure(), None);
    assert_eq!(one.values().len(), 7);
    assert_eq!(one.out, three.out);
    let is_message = |line: &str| line.starts_with("{\"level\"");
    assert!(three.err.lines().all(is_message), "{}", three.err);
}

#[test]
fn the_urchin_data_are_those_that_their_script_makes() {
    let folder = folder_with_examples();
    let files = ["reserve", "fished", "tags"].map(|x| format!("examples/data/simulated_{x}.csv"));
    for file in &files {
        fs::remove_file(folder.path().join(file)).unwrap();
    }
    let run = sfm_in(folder.path(), &["examples/data/simulate_red_urchin.sfm"]);
    assert_eq!(run.failure(), None);
    for file in &files {
        let [made, kept] =
            [folder.path(), root()].map(|top| fs::read_to_string(top.join(file)).unwrap());
        assert!(made.lines().eq(kept.lines()), "{file} differs");
    }
}
