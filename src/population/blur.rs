//! Measurement error: from true sizes to the bins in which they are recorded.

use crate::diagnostic::Result;
use crate::jit::Points;
use crate::model::{Animal, At, Law};
use crate::numeric::{Dual, PerNode, sort_distinct, sort_on};

use super::traits::NEGLIGIBLE;

/// Errors beyond this many SDs are too rare to matter, where the traits fill the tails.
pub const REACH: f64 = 8.5;

/// Shares out `amounts` among the cells of `edges`, by the chance of being measured in each.
pub fn measure<const N: usize>(
    animal: &mut Animal<N>,
    error_sd: &Law,
    at: At<N>,
    amounts: &[Dual<N>],
    edges: &[Dual<N>],
    reach: f64,
    cells: &mut [Dual<N>],
) -> Result<()> {
    let mut sds: PerNode<Dual<N>> = [Dual::ZERO; _];
    if let Some(fault) = animal.rate(error_sd, at, &mut sds)
        && amounts[fault.point].value > NEGLIGIBLE
    {
        return Err(fault.error());
    }
    for ((&size, &amount), &sd) in at.size.iter().zip(amounts).zip(&sds) {
        let own = edges.partition_point(|edge| edge.value <= size.value);
        let within = |edge: &Dual<N>| (edge.value - size.value).abs() < reach * sd.value;
        let over_sd = sd.recip();
        cells[own] += amount;
        // Each edge passes on those measured beyond it. Working outwards keeps small tails exact.
        for cell in (own..edges.len()).take_while(|&cell| within(&edges[cell])) {
            let beyond = amount * ((size - edges[cell]) * over_sd).normal_cdf();
            cells[cell] -= beyond;
            cells[cell + 1] += beyond;
        }
        for cell in (0..own).rev().take_while(|&cell| within(&edges[cell])) {
            let beyond = amount * ((edges[cell] - size) * over_sd).normal_cdf();
            cells[cell + 1] -= beyond;
            cells[cell] += beyond;
        }
    }
    Ok(())
}

/// The smallest positive, finite error of any stage at each size, or 0.
pub fn finest_errors<const N: usize>(
    animal: &mut Animal<N>,
    errors: &[&Law],
    sizes: &[f64],
) -> Vec<f64> {
    let mut finest = vec![0.0; sizes.len()];
    for error in errors {
        let sds = animal.values(
            error,
            Points {
                size: sizes,
                ..Points::default()
            },
        );
        for (finest, &sd) in finest.iter_mut().zip(sds) {
            if sd > 0.0 && sd.is_finite() && (*finest == 0.0 || sd < *finest) {
                *finest = sd;
            }
        }
    }
    finest
}

/// Ascending sizes between which the chance of being measured in any bin is smooth.
pub fn cuts<const N: usize>(
    animal: &mut Animal<N>,
    errors: &[&Law],
    edges: &[f64],
) -> Vec<Dual<N>> {
    let sds = finest_errors(animal, errors, edges);
    let mut wanted: Vec<(f64, f64)> = Vec::new();
    for (&edge, &sd) in edges.iter().zip(&sds) {
        wanted
            .extend([-7.0, -4.5, -3.0, -1.5, 0.0, 1.5, 3.0, 4.5, 7.0].map(|z| (edge + z * sd, sd)));
    }
    sort_on(&mut wanted, |&(size, _)| size);
    wanted.dedup_by(|later, kept| later.0 - kept.0 < 0.9 * later.1);
    let mut cuts = wanted.into_iter().map(|(size, _)| size.into()).collect();
    sort_distinct(&mut cuts);
    cuts
}
