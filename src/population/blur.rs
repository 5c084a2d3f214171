//! Measurement error: from true sizes to the bins in which they are recorded.

use std::cell::RefCell;
use std::cmp::Ordering;

use crate::diagnostic::Result;
use crate::graph::Input;
use crate::jit::Points;
use crate::model::{Animal, At, Law};
use crate::numeric::{Dual, PerNode, lanes, sort_distinct, sort_on};

use super::traits::Axis;

/// Errors beyond this many SDs are too rare to matter, where the traits fill the tails.
pub const REACH: f64 = 8.5;

/// Where to cut around each edge, in SDs, for rules of a few nodes and for rules of many.
pub const DENSE: &[f64] = &[-7.0, -4.5, -3.0, -1.5, 0.0, 1.5, 3.0, 4.5, 7.0];
pub const SPARSE: &[f64] = &[-6.5, -3.0, 0.0, 3.0, 6.5];

thread_local! {
    /// Kept, so that measuring does not allocate.
    static CHANCES: RefCell<Chances> = RefCell::default();
}

/// Shares out `amounts` among the cells of `edges`, which do not move, by the chance of being measured in each.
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
        && animal.leniency.refuses(amounts[fault.point].value)
    {
        return Err(fault.error());
    }
    CHANCES.with_borrow_mut(|chances| {
        for ((&size, &amount), &sd) in at.size.iter().zip(amounts).zip(&sds) {
            chances.find(size.value, sd.value, edges, reach);
            chances.share_out(amount, [&size, &sd], cells);
        }
    });
    Ok(())
}

/// The chances that an animal of one true size is measured in each of the cells near it.
#[derive(Default)]
pub struct Chances {
    first: usize,
    /// For each edge in reach: the chance of being measured past it, on its far side from the true
    /// size, and the slopes by size and by SD of the chance of being measured below it.
    edges: Vec<[f64; 3]>,
    /// For each cell from the first: the chance, and its slopes.
    cells: Vec<[f64; 3]>,
}

impl Chances {
    /// Errors of more than `reach` SDs are left out.
    #[inline(always)]
    pub fn find<const N: usize>(&mut self, size: f64, sd: f64, edges: &[Dual<N>], reach: f64) {
        const BATCH: usize = 4;
        let (sd, over_sd) = (sd.max(0.0), sd.recip());
        self.first = edges.partition_point(|edge| edge.value <= size - reach * sd);
        let near = &edges[self.first..];
        let near = &near[..near.partition_point(|edge| edge.value < size + reach * sd)];
        self.edges.clear();
        for batch in near.chunks(BATCH) {
            let mut scores = [0.0; BATCH];
            scores
                .iter_mut()
                .zip(batch)
                .for_each(|(z, edge)| *z = (edge.value - size) * over_sd);
            let (mut tails, mut densities) = ([0.0; BATCH], [0.0; BATCH]);
            for k in 0..BATCH {
                (tails[k], densities[k]) = lanes::normal_tail(scores[k].abs());
            }
            let edge = |k: usize| {
                [
                    tails[k],
                    -densities[k] * over_sd,
                    -densities[k] * over_sd * scores[k],
                ]
            };
            self.edges.extend((0..batch.len()).map(edge));
        }
        // Taking each tail on its own side keeps small chances exact.
        let (own, mut before) = (near.partition_point(|edge| edge.value <= size), [0.0; 3]);
        self.cells.clear();
        for (cell, &after) in self.edges.iter().chain(&[[0.0; 3]]).enumerate() {
            let chance = match cell.cmp(&own) {
                Ordering::Less => after[0] - before[0],
                Ordering::Equal => 1.0 - after[0] - before[0],
                Ordering::Greater => before[0] - after[0],
            };
            self.cells
                .push([chance, after[1] - before[1], after[2] - before[2]]);
            before = after;
        }
    }

    /// Adds `amount` to `cells`, for the `size` and the `sd` that the chances were found at.
    #[inline(always)]
    pub fn share_out<const N: usize>(
        &self,
        amount: Dual<N>,
        [size, sd]: [&Dual<N>; 2],
        cells: &mut [Dual<N>],
    ) {
        for (cell, &[chance, by_size, by_sd]) in cells[self.first..].iter_mut().zip(&self.cells) {
            *cell += (amount * chance)
                .moved_by(size, amount.value * by_size)
                .moved_by(sd, amount.value * by_sd);
        }
    }
}

/// The smallest positive, finite error of any stage at each size, or 0.
pub fn finest_errors<const N: usize>(
    animal: &mut Animal<N>,
    errors: &[&Law],
    sizes: &[f64],
) -> Vec<f64> {
    let mut finest = vec![0.0; sizes.len()];
    for error in errors {
        let sds = animal.values(error, Points::sizes(sizes));
        for (finest, &sd) in finest.iter_mut().zip(sds) {
            if sd > 0.0 && sd.is_finite() && (*finest == 0.0 || sd < *finest) {
                *finest = sd;
            }
        }
    }
    finest
}

/// Ascending sizes between which the chance of being measured in any bin is smooth.
///
/// They lie at `scores` SDs from each edge. Where some animals near an edge are measured far more or far less
/// finely than others, further cuts halve the innermost of those distances, or double the outermost.
pub fn cuts<const N: usize>(
    animal: &mut Animal<N>,
    errors: &[&Law],
    edges: &[f64],
    scores: &[f64],
) -> Result<Vec<Dual<N>>> {
    /// Errors that are finer still are as good as none, and wider ones as good as level.
    const MOST_DOUBLINGS: f64 = 12.0;
    let (inner, outer) = (scores[scores.len() / 2 + 1], scores[scores.len() - 1]);
    let (mut wanted, mut sharp) = (Vec::<(f64, f64)>::new(), Vec::new());
    for (&edge, near) in edges.iter().zip(errors_near(animal, errors, edges)?) {
        let sd = if near.own > 0.0 {
            near.own
        } else {
            near.widest
        };
        wanted.extend(scores.iter().map(|z| (edge + z * sd, sd)));
        let doublings = |ratio: f64| ratio.log2().round().min(MOST_DOUBLINGS) as i32;
        if sd > 0.0 {
            let finer = (1..=doublings(sd / near.finest)).map(|k| (inner, -k));
            let wider = (1..=doublings(near.widest / sd)).map(|k| (outer, k));
            for (score, sd) in finer.chain(wider).map(|(z, k)| (z, sd * 2f64.powi(k))) {
                wanted.extend([-score, score].map(|z| (edge + z * sd, sd)));
            }
        }
        let is_sharp = near.is_exact || (sd > 0.0 && doublings(sd / near.finest) > 0);
        sharp.extend(is_sharp.then_some(edge));
    }
    sort_on(&mut wanted, |&(size, _)| size);
    // Cuts of neighbouring edges are merged if they are much closer than those of one.
    wanted.dedup_by(|later, kept| later.0 - kept.0 < 0.6 * inner * later.1.min(2.0 * kept.1));
    let sizes = wanted.into_iter().map(|(size, _)| size).chain(sharp);
    let mut cuts = sizes.map(Dual::constant).collect();
    sort_distinct(&mut cuts);
    Ok(cuts)
}

/// The positive SDs with which animals may be measured across one edge.
struct Near {
    /// The finest of any stage at the edge itself, for middling traits; or 0.
    own: f64,
    finest: f64,
    widest: f64,
    /// Whether some are measured with no error.
    is_exact: bool,
}

/// Those of each edge, over all stages, values of the traits, and sizes that are within reach of it.
fn errors_near<const N: usize>(
    animal: &mut Animal<N>,
    errors: &[&Law],
    edges: &[f64],
) -> Result<Vec<Near>> {
    /// The scores of each trait that are tried, and the distances from an edge, as shares of its size.
    const SCORES: [f64; 6] = [-4.5, -2.0, -1.0, 1.0, 2.0, 4.5];
    const ASIDE: [f64; 6] = [1e-9, 1e-3, 4e-3, 0.015, 0.06, 0.25];
    /// An error counts if it reaches the edge in this many SDs.
    const REACHING: f64 = 5.0;
    let of_edge = |own: f64| Near {
        own,
        finest: f64::INFINITY,
        widest: 0.0,
        is_exact: false,
    };
    let mut all = Vec::from_iter(
        finest_errors(animal, errors, edges)
            .into_iter()
            .map(of_edge),
    );
    let centre = animal.traits();
    for &law in errors {
        let aside = ASIDE.iter().filter(|_| law.uses(Input::Size));
        let shares = Vec::from_iter(aside.flat_map(|&share| [-share, share]).chain([0.0]));
        let about = |edge: &f64| Vec::from_iter(shares.iter().map(|share| edge * (1.0 + share)));
        let (sizes, mut kinds) = (Vec::from_iter(edges.iter().flat_map(about)), vec![centre]);
        for axis in Axis::behind(animal, &[law])? {
            kinds.extend(SCORES.map(|z| {
                let mut traits = centre;
                traits[axis.index] = axis.at(z.into());
                traits
            }));
        }
        for traits in kinds {
            animal.set_traits(&traits);
            for (place, &sd) in animal.values(law, Points::sizes(&sizes)).iter().enumerate() {
                let (near, edge) = (&mut all[place / shares.len()], edges[place / shares.len()]);
                let distance = (sizes[place] - edge).abs();
                near.is_exact |= sd <= 0.0 && distance <= 2.0 * ASIDE[0] * edge.abs();
                if sd > 0.0 && sd.is_finite() && distance <= REACHING * sd {
                    (near.finest, near.widest) = (near.finest.min(sd), near.widest.max(sd));
                }
            }
        }
        animal.set_traits(&centre);
    }
    Ok(all)
}
