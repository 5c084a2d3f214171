//! The Hessian of many parameters that each touch few strata, by the differences of Curtis, Powell
//! and Reid (1974). Parameters that share no stratum are moved together, so a hundred sites take no
//! more evaluations than one.

use nalgebra::{DMatrix, DVector};

use crate::diagnostic::Result;
use crate::population::Resolution;

use super::optimise::Optimum;
use super::{Problem, prior};

/// The step for differences, in standard errors.
pub(super) const STEP: f64 = 3e-4;

/// Differences along the information's own axes are the more accurate, so this must save this many times.
const SAVING: usize = 3;

/// The Hessian over the parameters `open`, of which `sizes` are large changes. `None` if it saves little.
pub fn sparse_hessian(
    problem: &Problem,
    optimum: &Optimum,
    (open, sizes): (&[usize], &DVector<f64>),
    resolution: Resolution,
) -> Result<Option<DMatrix<f64>>> {
    let (here, count) = (&optimum.evaluation, optimum.values.len());
    if !problem.random.is_empty() || !problem.free_shares().is_empty() || optimum.on_kink {
        return Ok(None);
    }
    let mut readers = vec![Vec::new(); count];
    for (stratum, scores) in here.scores.iter().enumerate() {
        scores
            .rows
            .iter()
            .for_each(|&row| readers[row].push(stratum));
    }
    let colours = coloured(open, &readers, here.scores.len());
    if SAVING * colours.len() > open.len() {
        return Ok(None);
    }
    let mut hessian = DMatrix::zeros(count, count);
    for colour in colours {
        let mut there = optimum.values.clone();
        for &i in &colour {
            let step = STEP * here.information[(i, i)].sqrt().recip().min(sizes[i]);
            there[i] += if there[i] + step <= problem.free[i].upper {
                step
            } else {
                -step
            };
        }
        let Some(found) = problem.try_at(&there, resolution)? else {
            return Ok(None);
        };
        for &i in &colour {
            let step = there[i] - optimum.values[i];
            for &stratum in &readers[i] {
                let change =
                    (&found.scores[stratum].matrix - &here.scores[stratum].matrix).column_sum();
                here.scores[stratum]
                    .rows
                    .iter()
                    .zip(&change)
                    .for_each(|(&row, change)| hessian[(row, i)] += change / step);
            }
            if let Some(prior) = &problem.free[i].prior {
                let [after, before] =
                    [there[i], optimum.values[i]].map(|x| prior::penalty(prior, x).0.slopes[0]);
                hessian[(i, i)] += (after - before) / step;
            }
        }
    }
    Ok(Some((&hessian + hessian.transpose()) * 0.5))
}

/// `open` in groups of which no two members have a reader in common, each put in the first that will do.
fn coloured(open: &[usize], readers: &[Vec<usize>], strata: usize) -> Vec<Vec<usize>> {
    let mut colours: Vec<(Vec<usize>, Vec<bool>)> = Vec::new();
    for &i in open {
        let free = colours
            .iter()
            .position(|(_, taken)| readers[i].iter().all(|&stratum| !taken[stratum]));
        let colour = free.unwrap_or_else(|| {
            colours.push((Vec::new(), vec![false; strata]));
            colours.len() - 1
        });
        colours[colour].0.push(i);
        readers[i]
            .iter()
            .for_each(|&stratum| colours[colour].1[stratum] = true);
    }
    colours.into_iter().map(|(members, _)| members).collect()
}
