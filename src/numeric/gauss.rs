//! Gaussian quadrature rules, and what their nodes reveal about a function.

use std::sync::OnceLock;

use nalgebra::DMatrix;

use super::{Dual, Pack, sort_on, weighted};

/// The most nodes that a [`Gauss`] rule has.
pub const MAX_NODES: usize = 8;

/// The weight of the coefficient before the last, which matters only where symmetry hides the last.
const HIDDEN: f64 = 0.05;

/// One number for each node of a rule.
pub type PerNode<T> = [T; MAX_NODES];

/// A Gauss–Legendre rule on 0..1.
pub struct Gauss {
    pub count: usize,
    pub nodes: PerNode<f64>,
    pub weights: PerNode<f64>,
    /// `running[k]` weighs the nodes to give the integral from 0 to node `k`.
    pub running: PerNode<PerNode<f64>>,
    /// The same by column: `shares[j]` is node `j`'s weight in the integral to each node.
    pub shares: PerNode<PerNode<f64>>,
    /// These weigh the nodes to give the two highest Legendre coefficients, the highest first.
    highest: [PerNode<f64>; 2],
}

impl Gauss {
    /// The rule with `count` nodes, from 2 to [`MAX_NODES`].
    #[inline]
    pub fn of(count: usize) -> &'static Self {
        static RULES: [OnceLock<Gauss>; MAX_NODES + 1] = [const { OnceLock::new() }; _];
        RULES[count].get_or_init(|| Self::new(count))
    }

    fn new(count: usize) -> Self {
        let rule = from_recurrence(count, |k| k / (4.0 * k * k - 1.0).sqrt());
        let nodes = std::array::from_fn(|k| rule.get(k).map_or(0.0, |&(x, _)| 0.5 + 0.5 * x));
        let weights = std::array::from_fn(|k| rule.get(k).map_or(0.0, |&(_, weight)| weight));
        let at_nodes = nodes.map(|x| legendre::<0, { MAX_NODES + 1 }>(x.into()).map(|p| p.value));
        let coefficient = |degree: usize| -> PerNode<f64> {
            std::array::from_fn(|k| (2 * degree + 1) as f64 * weights[k] * at_nodes[k][degree])
        };
        let integral_to = |k: usize, degree: usize| match degree {
            0 => nodes[k],
            _ => (at_nodes[k][degree + 1] - at_nodes[k][degree - 1]) / (4 * degree + 2) as f64,
        };
        let running: PerNode<PerNode<f64>> = std::array::from_fn(|k| {
            std::array::from_fn(|j| {
                (0..count)
                    .map(|d| integral_to(k, d) * coefficient(d)[j])
                    .sum()
            })
        });
        let highest = [coefficient(count - 1), coefficient(count - 2)];
        Self {
            shares: std::array::from_fn(|j| std::array::from_fn(|k| running[k][j])),
            count,
            nodes,
            weights,
            running,
            highest,
        }
    }

    /// The nodes with their weights.
    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        (0..self.count).map(|k| (self.nodes[k], self.weights[k]))
    }

    #[inline(always)]
    pub fn integral<const N: usize>(&self, at_nodes: &[Dual<N>]) -> Dual<N> {
        weighted(&self.weights[..self.count], at_nodes)
    }

    /// A function's mean, and the size of its last Legendre coefficient, which the nodes barely resolve.
    #[inline(always)]
    pub fn mean_and_last(&self, at_nodes: &[f64]) -> (f64, f64) {
        let (mut mean, mut highest, mut next) = (0.0, 0.0, 0.0);
        for (k, point) in at_nodes.iter().enumerate() {
            mean += self.weights[k] * point;
            highest += self.highest[0][k] * point;
            next += self.highest[1][k] * point;
        }
        (mean, f64::max(highest.abs(), HIDDEN * next.abs()))
    }

    /// How large that coefficient may be, relative to the mean. The error of n nodes is that of degree 2n.
    pub fn allowed_last(tolerance: f64, nodes: usize) -> f64 {
        tolerance.powf((nodes as f64 - 1.0) / (2.0 * nodes as f64))
    }

    /// [`Self::mean_and_last`] of four functions.
    #[inline(always)]
    pub fn means_and_lasts(&self, at_nodes: &[Pack]) -> (Pack, Pack) {
        let [mut mean, mut highest, mut next] = [Pack::ZERO; 3];
        for (k, &point) in at_nodes.iter().enumerate() {
            mean += point * self.weights[k];
            highest += point * self.highest[0][k];
            next += point * self.highest[1][k];
        }
        (mean, highest.map(f64::abs).max(next.map(f64::abs) * HIDDEN))
    }
}

/// The first `M` Legendre polynomials of the interval 0..1, at `x`.
#[inline(always)]
pub fn legendre<const N: usize, const M: usize>(x: Dual<N>) -> [Dual<N>; M] {
    let y = x * 2.0 - 1.0;
    let (mut values, mut slopes) = ([1.0; M], [0.0; M]);
    (values[1], slopes[1]) = (y.value, 1.0);
    for j in 1..M - 1 {
        let n = j as f64;
        values[j + 1] =
            ((2.0 * n + 1.0) * y.value * values[j] - n * values[j - 1]) * (1.0 / (n + 1.0));
        slopes[j + 1] = slopes[j - 1] + (2.0 * n + 1.0) * values[j];
    }
    std::array::from_fn(|j| y.chain(values[j], slopes[j]))
}

/// Nodes and weights for the mean over a standard normal, for up to 32 nodes.
pub fn hermite(count: usize) -> &'static [(f64, f64)] {
    static RULES: [OnceLock<Vec<(f64, f64)>>; 33] = [const { OnceLock::new() }; _];
    RULES[count].get_or_init(|| from_recurrence(count, f64::sqrt))
}

/// Golub and Welsch's method: a rule's nodes are the eigenvalues of its polynomials' recurrence.
fn from_recurrence(count: usize, coupling: impl Fn(f64) -> f64) -> Vec<(f64, f64)> {
    let entry = |i: usize, j: usize| match i.abs_diff(j) {
        1 => coupling(i.max(j) as f64),
        _ => 0.0,
    };
    let eigen = DMatrix::from_fn(count, count, entry).symmetric_eigen();
    let point = |k: usize| (eigen.eigenvalues[k], eigen.eigenvectors[(0, k)].powi(2));
    let mut rule: Vec<_> = (0..count).map(point).collect();
    sort_on(&mut rule, |&(node, _)| node);
    rule
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rule_integrates_polynomials_exactly() {
        let gauss = Gauss::of(6);
        let power = |p: i32| gauss.nodes.map(|x| Dual::<1>::constant(x.powi(p)));
        assert!((gauss.integral(&power(11)).value - 1.0 / 12.0).abs() < 1e-14);
        let to_third = weighted(&gauss.running[2], &power(5)).value;
        assert!((to_third - gauss.nodes[2].powi(6) / 6.0).abs() < 1e-14);
    }

    #[test]
    fn hermite_rules_give_the_normal_moments() {
        let sixth: f64 = hermite(8).iter().map(|(z, w)| w * z.powi(6)).sum();
        assert!((sixth - 15.0).abs() < 1e-11);
    }
}
