//! Whole fits to simulated samples.

use rand::seq::IndexedRandom;

use super::parts::{model, with_numbers};
use super::{LIKELIHOODS, any_clocks, fault, gaps_within, is_spared};
use crate::harness::check_seeds;

/// The search starts at the truth, since from further off it may rightly end in another valley.
#[test]
fn a_fit_converges_where_no_nearby_values_are_better() {
    const FREE: [&[&str]; 4] = [&["Z"], &["Z", "mu_L"], &["K", "mu_L"], &["Z", "F"]];
    check_seeds(6, |random| {
        let clocks = any_clocks(random);
        let (declaration, _) = model(random, clocks, usize::from(!is_spared(clocks)));
        let bounded = |line: &str| match line.contains("param F =") || line.contains("param Z =") {
            true => format!("{line} in 0..\n"),
            false => format!("{line}\n"),
        };
        let free = *FREE.choose(random).unwrap();
        let mut script = String::from_iter(declaration.lines().map(bounded));
        script += &with_numbers(
            "let d = draw_sizes(m, 1000, bin = <4 9>, seed = 1, time = <2019 2021>)\n",
            random,
        );
        script += &format!(
            "let f = fit(d ~ m, free = {free:?})\ngain(other) = max(f.nll - nll(d ~ other), 0)\n\
             [if f.converged then 0 else 1, f.nll - nll(d ~ m(f)), gain(m)]\n\
             [gain(m(f, {0} = k * f.estimate.{0})) for k in [0.995, 1.005]]\n",
            free[0]
        );
        fault(&script, gaps_within(2.0 * LIKELIHOODS))
    });
}
