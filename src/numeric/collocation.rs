//! One step of a linear differential equation, solved at the nodes of a Gauss rule.
//!
//! The step has twice the order of its node count, and stays stable however fast the decay.

use super::{Dual, Gauss, MAX_NODES, PerNode, lanes, weighted};

static IDENTITY: PerNode<PerNode<f64>> = {
    let (mut matrix, mut k) = ([[0.0; MAX_NODES]; MAX_NODES], 0);
    while k < MAX_NODES {
        matrix[k][k] = 1.0;
        k += 1;
    }
    matrix
};

/// The equations yₖ + ∫₀ᵏ decay·y = rightₖ, inverted.
pub struct Collocation {
    count: usize,
    /// By column.
    inverse: PerNode<PerNode<f64>>,
}

impl Collocation {
    /// By Gauss–Jordan elimination, on whole columns so that it compiles to vector instructions.
    #[inline(always)]
    pub fn new(gauss: &Gauss, decay: impl Fn(usize) -> f64) -> Self {
        let (count, mut columns) = (gauss.count, [[0.0; MAX_NODES]; MAX_NODES]);
        for (j, column) in columns[..count].iter_mut().enumerate() {
            let decay = decay(j);
            (0..MAX_NODES).for_each(|k| column[k] = gauss.shares[j][k] * decay + IDENTITY[j][k]);
        }
        // The principal minors of a Gauss rule's matrix are positive, so a decay needs no pivoting.
        for (j, unit) in IDENTITY[..count].iter().enumerate() {
            let (mut pivot, over) = (columns[j], columns[j][j].recip());
            (0..MAX_NODES).for_each(|k| pivot[k] = (pivot[k] * (1.0 - unit[k]) + unit[k]) * over);
            for column in &mut columns {
                let share = column[j];
                (0..MAX_NODES)
                    .for_each(|k| column[k] = column[k] * (1.0 - unit[k]) - share * pivot[k]);
            }
            columns[j] = pivot;
        }
        Self {
            count,
            inverse: columns,
        }
    }

    /// Replaces the right-hand sides with the solution, taking the decay as fixed.
    #[inline(always)]
    pub fn solve<const N: usize>(&self, right: &mut PerNode<Dual<N>>) {
        let mut solution = [Dual::ZERO; MAX_NODES];
        for (column, &right) in self.inverse.iter().zip(&right[..self.count]) {
            (0..MAX_NODES).for_each(|k| solution[k] += right * column[k]);
        }
        *right = solution;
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
