//! One step of a linear differential equation, solved at the nodes of a Gauss rule.
//!
//! The step has twice the order of its node count, and stays stable however fast the decay.

use super::{Dual, Gauss, MAX_NODES, PerNode, lanes, weighted};

/// The equations yₖ + ∫₀ᵏ decay·y = rightₖ, factorised.
pub struct Collocation {
    count: usize,
    factors: PerNode<PerNode<f64>>,
    pivots: PerNode<usize>,
}

impl Collocation {
    pub fn new(gauss: &Gauss, decay: impl Fn(usize) -> f64) -> Self {
        let count = gauss.count;
        let (mut factors, mut pivots) = (gauss.running, [0; MAX_NODES]);
        for j in 0..count {
            let decay = decay(j);
            for (k, row) in factors[..count].iter_mut().enumerate() {
                row[j] = row[j] * decay + if j == k { 1.0 } else { 0.0 };
            }
        }
        for j in 0..count {
            let larger = |a: usize, b: usize| {
                if factors[b][j].abs() > factors[a][j].abs() {
                    b
                } else {
                    a
                }
            };
            pivots[j] = (j..count).fold(j, larger);
            factors.swap(j, pivots[j]);
            factors[j][j] = factors[j][j].recip();
            let pivot = factors[j];
            for row in &mut factors[j + 1..count] {
                row[j] *= pivot[j];
                for i in j + 1..count {
                    row[i] -= row[j] * pivot[i];
                }
            }
        }
        Self {
            count,
            factors,
            pivots,
        }
    }

    /// Replaces the right-hand sides with the solution, taking the decay as fixed.
    pub fn solve<const N: usize>(&self, right: &mut [Dual<N>]) {
        for k in 0..self.count {
            right.swap(k, self.pivots[k]);
        }
        for k in 1..self.count {
            right[k] -= weighted(&self.factors[k][..k], right);
        }
        for k in (0..self.count).rev() {
            let known = weighted(&self.factors[k][k + 1..self.count], &right[k + 1..]);
            right[k] = (right[k] - known) * self.factors[k][k];
        }
    }
}

/// Solves y′ = inflow − decay·y over 0..1 from `start`. Writes y at the nodes, and returns y(1).
#[inline(always)]
pub fn decay_step<const N: usize>(
    gauss: &Gauss,
    start: Dual<N>,
    decay: &[Dual<N>],
    inflow: Option<&[Dual<N>]>,
    at_nodes: &mut [Dual<N>],
) -> Dual<N> {
    let count = gauss.count;
    if let Some(inflow) = inflow {
        return fed_step(gauss, start, &decay[..count], inflow, at_nodes);
    }
    let mut survivals = [0.0; MAX_NODES];
    for k in 0..count {
        at_nodes[k] = weighted(&gauss.running[k][..count], decay);
        survivals[k] = -at_nodes[k].value;
    }
    for survival in &mut survivals {
        *survival = lanes::exp(*survival);
    }
    for (y, survival) in at_nodes[..count].iter_mut().zip(survivals) {
        *y = start * y.chain(survival, -survival);
    }
    start * (-gauss.integral(decay)).exp()
}

fn fed_step<const N: usize>(
    gauss: &Gauss,
    start: Dual<N>,
    decay: &[Dual<N>],
    inflow: &[Dual<N>],
    at_nodes: &mut [Dual<N>],
) -> Dual<N> {
    let count = gauss.count;
    let system = Collocation::new(gauss, |k| decay[k].value);
    let change = |y: &[Dual<N>]| -> PerNode<Dual<N>> {
        std::array::from_fn(|k| {
            if k < count {
                inflow[k] - decay[k] * y[k]
            } else {
                Dual::ZERO
            }
        })
    };
    at_nodes[..count].fill(Dual::ZERO);
    // The first pass finds the values; the second, the derivatives that come through the decay.
    for _ in 0..if N == 0 { 1 } else { 2 } {
        let change = change(at_nodes);
        let mut residual: PerNode<Dual<N>> = [Dual::ZERO; _];
        for k in 0..count {
            residual[k] = start + weighted(&gauss.running[k][..count], &change) - at_nodes[k];
        }
        system.solve(&mut residual);
        for k in 0..count {
            at_nodes[k] += residual[k];
        }
    }
    (start + gauss.integral(&change(at_nodes))).max(Dual::ZERO)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fed_step_matches_the_closed_form_and_its_derivative() {
        let rate = Dual::<1>::variable(1.5, 0);
        let mut at_nodes = [Dual::ZERO; 6];
        let inflow = [Dual::constant(4.0); 6];
        let end = decay_step(
            Gauss::of(6),
            Dual::ONE,
            &[rate; 6],
            Some(&inflow),
            &mut at_nodes,
        );
        let expected = (-rate).exp() + (-rate).exp_ratio() * 4.0;
        assert!((end.value - expected.value).abs() < 1e-9);
        assert!((end.slopes[0] - expected.slopes[0]).abs() < 1e-8);
    }
}
