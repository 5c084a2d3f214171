//! One animal's flow through a mesh: first in plain numbers, to estimate its errors, and then with derivatives.
//!
//! With the pace p = (dl/dx)/g at a step's nodes, its hazard is Σ wₖ Dₖ pₖ, and node k holds
//! J wₖ pₖ exp(−Σⱼ Aₖⱼ Dⱼ pⱼ) animals, where w and A are the weights of Gauss collocation.

use crate::jit::with_wide_vectors;
use crate::model::Animal;
use crate::numeric::{Dual, DualPack, Gauss, PACK, Pack, lanes};
use crate::population::losses::UNSEEN_HAZARD;

use super::error::{self, RowScale};
use super::mesh::{Mesh, NODES, Rules};

/// A flow below this is followed no further; it is near the smallest float.
pub const EXTINCT: f64 = 1e-280;

impl<const N: usize> Mesh<N> {
    /// Marks those that fail, of up to `steps`, for the present animal, which has a `flow` at the first. It stops once that is
    /// extinct, or before a step where growth is not positive or a law is bad. Returns the steps judged.
    pub fn estimate_errors<'m>(
        &mut self,
        animal: &mut Animal<'m, N>,
        rules: &Rules<'_, 'm, N>,
        steps: usize,
        mut flow: f64,
        scales: &mut [RowScale],
    ) -> usize {
        let (steps, gauss, allowed) = (steps.min(self.sound), Gauss::of(NODES), rules.allowed);
        self.evaluate(animal, rules.growth, self.packs_in(steps));
        with_wide_vectors(
            #[inline(always)]
            || {
                let mut entered = flow;
                for (block, steps) in self.steps[..steps].chunks_mut(PACK).enumerate() {
                    let (growth, jacobians) = (
                        in_block(&self.growth, block),
                        in_block(&self.jacobians, block),
                    );
                    let (loss, probed_loss) = (
                        in_block(&self.loss, block),
                        in_block(&self.probed_loss, block),
                    );
                    let alive = &mut self.survivals[block];
                    let [mut paces, mut decays, mut probed_decays] = [[Pack::ZERO; NODES]; 3];
                    let mut grows = Pack::from(1.0);
                    for k in 0..NODES {
                        grows = grows.only(
                            growth[k]
                                .value
                                .map(|x| f64::from((x >= f64::MIN_POSITIVE) & x.is_finite())),
                        );
                        alive.over_growth[k] = Pack::from(1.0) / growth[k].value;
                        let pace = jacobians[k].value * alive.over_growth[k];
                        paces[k] = pace
                            * (Pack::from(2.0)
                                - growth[k].stepped(&rules.probe) * alive.over_growth[k]);
                        (decays[k], probed_decays[k]) =
                            (loss[k].value * pace, probed_loss[k] * paces[k]);
                    }
                    for k in 0..NODES {
                        alive.to_nodes[k] =
                            (sum_of(&gauss.running[k], &decays) * -1.0).map(lanes::exp);
                    }
                    let hazard = sum_of(&gauss.weights, &decays);
                    alive.through = (hazard * -1.0).map(lanes::exp);
                    let (probed, last) = gauss.means_and_lasts(&probed_decays);
                    // For each step judged, the flow at its start and at that of its stretch.
                    let (mut flows, mut judged) = ([(0.0, 0.0); PACK], 0);
                    for (i, step) in steps.iter_mut().enumerate() {
                        if grows.0[i] == 0.0
                            || flow < EXTINCT
                            || !(hazard.0[i] + last.0[i]).is_finite()
                        {
                            break;
                        }
                        entered = if step.done == 0.0 { flow } else { entered };
                        let (probed, last) = (probed.0[i], last.0[i]);
                        // Most steps pass even if all of their error counts, which is quicker to see.
                        let is_easy = last * last <= allowed * allowed * probed
                            && probed.max(hazard.0[i]) <= UNSEEN_HAZARD;
                        step.has_failed = !is_easy
                            && error::of_hazard(hazard.0[i], (probed, last), flow / entered, false)
                                > allowed;
                        (step.hazard, flows[i], judged) = (hazard.0[i], (flow, entered), i + 1);
                        flow *= alive.through.0[i];
                    }
                    for (row, scale) in self.rows.iter().zip(&mut *scales) {
                        let (factors, mut amounts, mut heaviest) =
                            (in_block(&row.probed, block), paces, Pack::ZERO);
                        for k in 0..NODES {
                            amounts[k] = paces[k] * alive.to_nodes[k] * factors[k];
                            heaviest = heaviest.max(factors[k].map(f64::abs));
                        }
                        let (amount, last) = gauss.means_and_lasts(&amounts);
                        for (i, (step, &(flow, entered))) in
                            steps.iter_mut().zip(&flows[..judged]).enumerate()
                        {
                            let (amount, last, heaviest) =
                                (flow * amount.0[i].abs(), flow * last.0[i], heaviest.0[i]);
                            scale.added = if step.done == 0.0 { 0.0 } else { scale.added };
                            scale.heaviest = if heaviest > scale.heaviest {
                                heaviest
                            } else {
                                scale.heaviest
                            };
                            step.has_failed |= last > allowed * amount
                                && scale.error(
                                    (amount, last),
                                    heaviest,
                                    flow / entered,
                                    step.length,
                                ) > allowed;
                            scale.added += amount;
                        }
                    }
                    if judged < steps.len() {
                        return block * PACK + judged;
                    }
                }
                steps
            },
        )
    }

    /// Adds the animal last judged to the first `steps`, and returns its flow past them.
    pub fn take(&mut self, steps: usize, start: Dual<N>) -> Dual<N> {
        self.is_occupied |= steps > 0;
        with_wide_vectors(
            #[inline(always)]
            || {
                // The derivatives here are those of logarithms.
                let (gauss, mut flow) = (
                    Gauss::of(NODES),
                    start.chain(start.value, start.value.recip()),
                );
                for block in 0..steps.div_ceil(PACK) {
                    let (alive, growth) = (
                        &mut self.survivals[block],
                        &mut self.growth[block * NODES..][..NODES],
                    );
                    if steps < (block + 1) * PACK {
                        let kept = Pack::of(|i| f64::from(block * PACK + i < steps));
                        for (k, growth) in growth.iter_mut().enumerate() {
                            growth.keep(kept);
                            alive.over_growth[k] = alive.over_growth[k].only(kept);
                            alive.to_nodes[k] = alive.to_nodes[k].only(kept);
                        }
                        alive.through = alive.through.only(kept) + (Pack::from(1.0) - kept);
                    }
                    let (jacobians, loss) = (
                        in_block(&self.jacobians, block),
                        in_block(&self.loss, block),
                    );
                    let sums = &mut self.numbers[block * NODES..][..NODES];
                    let flows =
                        before_each(&mut flow.value, alive.through, |flow, share| flow * share);
                    let [mut paces, mut numbers] = [[Pack::ZERO; NODES]; 2];
                    for k in 0..NODES {
                        paces[k] = jacobians[k].value * alive.over_growth[k];
                        numbers[k] = flows * alive.to_nodes[k] * paces[k] * gauss.weights[k];
                        sums[k].value += numbers[k];
                    }
                    for lane in 0..N {
                        let [mut slower, mut decays] = [[Pack::ZERO; NODES]; 2];
                        for k in 0..NODES {
                            slower[k] = jacobians[k].slopes[lane]
                                - growth[k].slopes[lane] * alive.over_growth[k];
                            decays[k] =
                                paces[k] * (loss[k].value * slower[k] + loss[k].slopes[lane]);
                        }
                        let hazard = sum_of(&gauss.weights, &decays);
                        let flows = before_each(&mut flow.slopes[lane], hazard, |flow, hazard| {
                            flow - hazard
                        });
                        for k in 0..NODES {
                            sums[k].slopes[lane] += numbers[k]
                                * (flows + slower[k] - sum_of(&gauss.running[k], &decays));
                        }
                    }
                }
                flow.chain(flow.value, flow.value)
            },
        )
    }

    /// Adds a `flow` that has come within `gap` of its asymptote, unless it never dies or a law is bad there.
    ///
    /// The animals close the gap at the rate g / gap, and die on the way or at the end. So two points of the
    /// pile hold them, with the right mean size.
    pub fn take_pile(&mut self, flow: Dual<N>, gap: Dual<N>) -> bool {
        if self.pile.is_none() || self.sound <= self.steps.len() {
            return false;
        }
        let node = self.packs_in(self.steps.len()) - 1;
        let (closing, loss) = (self.growth[node].get(0) / gap, &self.loss[node]);
        if !(loss.value.0[1] > 0.0 && (0.0..f64::INFINITY).contains(&closing.value)) {
            return false;
        }
        let near = flow / (loss.get(0) + closing);
        let far = near * closing / loss.get(1);
        (self.numbers[node], self.is_occupied) =
            (DualPack::of([&near, &far, &Dual::ZERO, &Dual::ZERO]), true);
        true
    }
}

#[inline(always)]
fn in_block<T>(by_node: &[T], block: usize) -> &[T; NODES] {
    &by_node.as_chunks().0[block]
}

#[inline(always)]
fn sum_of(weights: &[f64], terms: &[Pack; NODES]) -> Pack {
    let mut sum = terms[0] * weights[0];
    for k in 1..NODES {
        sum += terms[k] * weights[k];
    }
    sum
}

/// Takes `state` through four steps, and returns what it was before each.
#[inline(always)]
fn before_each(state: &mut f64, steps: Pack, next: impl Fn(f64, f64) -> f64) -> Pack {
    let mut before = Pack::ZERO;
    for i in 0..PACK {
        (before.0[i], *state) = (*state, next(*state, steps.0[i]));
    }
    before
}
