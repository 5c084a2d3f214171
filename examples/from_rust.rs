//! Compiles a model, uses its rules as closures, solves it, and fits it to simulated data.
//!
//!     cargo run --example from_rust

use std::error::Error;
use std::thread;

use sfm::{Data, Model};

const URCHIN: &str = "
model urchin {
  param mu_L = 100 in 0..
  param sd_L = 15 in 0..
  param K = 0.5 in 0..
  param Z = 0.2 in 0..
  vary L ~ normal(mu_L, sd_L)
  growth(l) = K * (L - l)
  mortality(l) = Z
}";

/// Shows seven lists, which stand in for measurements of your own.
const SIMULATION: &str = "
let truth = urchin(mu_L = 120, sd_L = 11, K = 0.3, Z = 0.1)
let sizes = draw_sizes(truth, n = 400, bin = 5)
let tags = draw_tags(truth, from = 20..118 by 2, time = 1)
let ages = draw_ages(truth, ages = repeat(1..10, 4), seed = 2)
sizes.lower
sizes.upper
sizes.count
tags.first
tags.second
ages.age
ages.size";

fn main() -> Result<(), Box<dyn Error>> {
    let model = Model::compile(URCHIN)?;

    // A rule is a closure over machine code, which any thread may own.
    let growth = model.with([("K", 0.25)])?.rule("growth")?;
    let worker = thread::spawn(move || growth(20.0));
    let rate = worker.join().map_err(|_| "the thread failed")?;
    println!("With K = 0.25, an urchin of 20 mm grows {rate} mm a year.\n");

    let output = sfm::run(&format!("{URCHIN}{SIMULATION}"))?;
    let lists: Vec<_> = output
        .shown
        .iter()
        .filter_map(|shown| shown.numbers())
        .collect();
    let [lower, upper, count, first, second, age, size] = lists[..] else {
        return Err("the script should show seven lists".into());
    };
    let sizes = Data::counts(lower, upper, count)?;
    let tags = Data::tags(first, second, &vec![1.0; first.len()])?;
    let ages = Data::ages(age, size)?;

    let fit = sfm::fit(&[(&sizes, &model), (&tags, &model), (&ages, &model)], &[])?;
    println!(
        "Fit to simulated data: nll {:.2}, converged: {}",
        fit.nll(),
        fit.converged()
    );
    for estimate in fit.estimates() {
        let se = estimate
            .se
            .map_or("none".to_owned(), |se| format!("{se:.3}"));
        println!("{:>6} {:8.3}  se {se}", estimate.name, estimate.value);
    }

    let edges = [0.0, 40.0, 80.0, 120.0, 160.0];
    let steady = model.with_fit(&fit)?.steady(&edges)?;
    println!("\nThe fitted steady state:");
    for (bin, share) in edges.windows(2).zip(&steady.share) {
        println!("{:>4} to {:>3} mm {:5.1}%", bin[0], bin[1], 100.0 * share);
    }

    for note in [&output.notes, fit.notes(), &steady.notes].concat() {
        eprintln!("{note}");
    }
    Ok(())
}
