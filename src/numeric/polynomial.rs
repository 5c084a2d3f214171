//! Polynomials of low degree on 0..1, and the Lagrange bases that interpolate with them.
//!
//! Coefficients are of powers of y = 2x − 1. Up to degree 8 that form loses only a digit or two.

use std::f64::consts::PI;
use std::sync::OnceLock;

use super::{Dual, Gauss, MAX_NODES, PerNode, Sample, weighted};

const TERMS: usize = MAX_NODES + 1;

/// The end points of a Lobatto basis lie this far inside 0..1, where a function may jump.
const INSET: f64 = 1e-6;

#[derive(Clone, Copy)]
pub struct Polynomial<const N: usize> {
    terms: [Dual<N>; TERMS],
    count: usize,
}

impl<const N: usize> Polynomial<N> {
    pub fn constant(value: Dual<N>) -> Self {
        let mut terms = [Dual::ZERO; TERMS];
        terms[0] = value;
        Self { terms, count: 1 }
    }

    /// Makes it constant, which costs less than making a new one.
    pub fn hold(&mut self, value: Dual<N>) {
        (self.terms[0], self.count) = (value, 1);
    }

    pub fn is_zero(&self) -> bool {
        self.terms[..self.count]
            .iter()
            .all(|term| *term == Dual::ZERO)
    }

    /// The straight line from `start` to `start + rise`.
    pub fn line(start: Dual<N>, rise: Dual<N>) -> Self {
        let mut line = Self::constant(start + rise * 0.5);
        (line.terms[1], line.count) = (rise * 0.5, 2);
        line
    }

    #[inline(always)]
    pub fn at(&self, x: Dual<N>) -> Dual<N> {
        let y = 2.0 * x.value - 1.0;
        let (mut sum, mut slope) = (self.terms[self.count - 1], 0.0);
        for &term in self.terms[..self.count - 1].iter().rev() {
            slope = slope * y + sum.value;
            sum = sum * y + term;
        }
        sum.moved_by(&x, 2.0 * slope)
    }

    /// The slope by x.
    #[inline(always)]
    pub fn slope(&self, x: Dual<N>) -> Dual<N> {
        let y = 2.0 * x.value - 1.0;
        let (mut sum, mut bend) = (Dual::ZERO, 0.0);
        for power in (1..self.count).rev() {
            bend = bend * y + sum.value;
            sum = sum * y + self.terms[power] * (2 * power) as f64;
        }
        sum.moved_by(&x, 2.0 * bend)
    }

    /// The value and the slope at `x`, without derivatives by the parameters.
    #[inline(always)]
    pub fn plain(&self, x: f64) -> (f64, f64) {
        let (y, mut sum, mut slope) = (2.0 * x - 1.0, 0.0, 0.0);
        for term in self.terms[..self.count].iter().rev() {
            slope = slope * y + sum;
            sum = sum * y + term.value;
        }
        (sum, 2.0 * slope)
    }

    /// `start` plus `length` times its integral from 0. Its own degree must be below [`MAX_NODES`].
    pub fn integral(&self, start: Dual<N>, length: Dual<N>) -> Self {
        let mut integral = Self::constant(start);
        for power in 1..=self.count {
            let term = self.terms[power - 1] * length * (0.5 / power as f64);
            integral.terms[power] = term;
            integral.terms[0] += if power % 2 == 1 { term } else { -term };
        }
        integral.count = self.count + 1;
        integral
    }

    /// Where it equals `level`, given samples on either side: Newton's method, kept in the bracket.
    #[inline(always)]
    pub fn reaches(&self, level: Dual<N>, (mut a, at_a): Sample, (mut b, at_b): Sample) -> Dual<N> {
        /// Newton's method squares its error, so one more step would change nothing.
        const LAST_STEP: f64 = 1e-8;
        let (mut x, mut slope) = (a + (b - a) * (level.value - at_a) / (at_b - at_a), 0.0);
        for _ in 0..f64::MANTISSA_DIGITS {
            let value;
            (value, slope) = self.plain(x);
            let step = (level.value - value) / slope;
            if step.abs() < LAST_STEP {
                x += step;
                break;
            }
            *(if (value < level.value) == (at_a < at_b) {
                &mut a
            } else {
                &mut b
            }) = x;
            x = Some(x + step)
                .filter(|&x| a < x && x < b)
                .unwrap_or(0.5 * (a + b));
        }
        match N {
            0 => x.into(),
            _ => Dual::root(x, self.at(x.into()) - level, slope),
        }
    }
}

/// The Lagrange polynomials of some nodes in 0..1.
pub struct Basis {
    pub count: usize,
    pub nodes: PerNode<f64>,
    /// The integral of each polynomial.
    pub weights: PerNode<f64>,
    /// `powers[j][k]` is the coefficient of yʲ in the polynomial of node k.
    powers: [PerNode<f64>; TERMS],
    /// The same for its integral from 0.
    integrals: [PerNode<f64>; TERMS],
    terms: usize,
    /// These weigh the nodes to give the two highest Chebyshev coefficients, the highest first.
    highest: [PerNode<f64>; 2],
}

impl Basis {
    /// The error at a point is about this many times that of an integral.
    pub const POINTWISE: f64 = 4.0;

    /// Chebyshev–Lobatto points, whose weights are those of Clenshaw and Curtis; or the midpoint alone.
    pub fn lobatto(count: usize) -> &'static Self {
        static BASES: [OnceLock<Basis>; MAX_NODES + 1] = [const { OnceLock::new() }; _];
        BASES[count].get_or_init(|| {
            let node = |k: usize| match count {
                1 => 0.5,
                _ => 0.5 - (0.5 - INSET) * (PI * k as f64 / (count - 1) as f64).cos(),
            };
            Self::new(&(0..count).map(node).collect::<Vec<_>>(), &[])
        })
    }

    /// The nodes of the largest Gauss rule.
    pub fn gauss() -> &'static Self {
        static BASIS: OnceLock<Basis> = OnceLock::new();
        BASIS.get_or_init(|| Self::new(&Gauss::of(MAX_NODES).nodes, &[]))
    }

    /// The same, with polynomials that are also 0 at 0, as in a collocation step.
    pub fn collocation() -> &'static Self {
        static BASIS: OnceLock<Basis> = OnceLock::new();
        BASIS.get_or_init(|| Self::new(&Gauss::of(MAX_NODES).nodes, &[0.0]))
    }

    fn new(nodes: &[f64], zeros: &[f64]) -> Self {
        let (count, terms) = (nodes.len(), nodes.len() + zeros.len());
        let (mut powers, mut integrals) = ([[0.0; MAX_NODES]; TERMS], [[0.0; MAX_NODES]; TERMS]);
        for (k, &node) in nodes.iter().enumerate() {
            let mut product = [0.0; TERMS];
            product[0] = 1.0;
            for &other in nodes.iter().chain(zeros).filter(|&&other| other != node) {
                let (root, gap) = (2.0 * other - 1.0, 2.0 * (node - other));
                let lower = |j: usize| if j == 0 { 0.0 } else { product[j - 1] };
                product = std::array::from_fn(|j| (lower(j) - root * product[j]) / gap);
            }
            for j in 0..terms {
                powers[j][k] = product[j];
            }
            for j in 1..=terms.min(MAX_NODES) {
                integrals[j][k] = product[j - 1] * 0.5 / j as f64;
                integrals[0][k] -= integrals[j][k] * (-1f64).powi(j as i32);
            }
        }
        // The two highest powers come only from the two highest Chebyshev polynomials.
        let chebyshev = |below: usize| match terms.checked_sub(below) {
            Some(degree @ 1..) => powers[degree].map(|c| c / 2f64.powi(degree as i32 - 1)),
            _ => [0.0; MAX_NODES],
        };
        Self {
            count,
            nodes: std::array::from_fn(|k| nodes.get(k).copied().unwrap_or(0.5)),
            weights: std::array::from_fn(|k| integrals.iter().map(|row| row[k]).sum()),
            highest: [chebyshev(1), chebyshev(2)],
            powers,
            integrals,
            terms,
        }
    }

    /// The polynomial through `values` at the nodes. With the collocation basis it is `start` at 0;
    /// otherwise `start` may be any number near the values, and only saves digits.
    #[inline(always)]
    pub fn through<const N: usize>(&self, start: Dual<N>, values: &[Dual<N>]) -> Polynomial<N> {
        let mut polynomial = Polynomial::constant(start);
        for (k, &value) in values[..self.count].iter().enumerate() {
            let rise = value - start;
            for (term, row) in polynomial.terms[..self.terms].iter_mut().zip(&self.powers) {
                *term += rise * row[k];
            }
        }
        polynomial.count = self.terms;
        polynomial
    }

    /// Each polynomial's value and slope at `x`.
    #[inline(always)]
    pub fn at(&self, x: f64) -> [PerNode<f64>; 2] {
        horner(&self.powers[..self.terms], x)
    }

    /// Each Lobatto polynomial's integral from 0 to `x`, and its value there.
    #[inline(always)]
    pub fn integrals_to(&self, x: f64) -> [PerNode<f64>; 2] {
        horner(&self.integrals[..=self.terms], x)
    }

    /// The weights in [`Self::error`] of the two highest Chebyshev coefficients, with those of the nodes in each.
    #[inline(always)]
    pub fn error_terms(&self) -> [(f64, &PerNode<f64>); 2] {
        // The first coefficient left out is about a fifth of the last, and integration divides it by
        // its degree. The one before counts a little, in case symmetry hides the last.
        let [last, before] = match self.count {
            ..=3 => [0.1, 0.0],
            4..=5 => [0.05, 0.004],
            _ => [0.04, 0.008],
        };
        [(last, &self.highest[0]), (before, &self.highest[1])]
    }

    /// An estimate of the error in integrating `values` over any part of 0..1, for the value and for
    /// each derivative.
    #[inline(always)]
    pub fn error<const N: usize>(&self, values: &[Dual<N>]) -> Dual<N> {
        let ([last, before], values) = (self.error_terms(), &values[..self.count]);
        weighted(last.1, values).magnitudes() * last.0
            + weighted(before.1, values).magnitudes() * before.0
    }

    /// By how much to multiply an [`Self::error`] that is the share `relative` of its function, for an
    /// integral over a part and for one over the whole. The smaller the last coefficients are, the
    /// faster they have been falling, and the less is left out.
    #[inline(always)]
    pub fn cautions(&self, relative: f64) -> [f64; 2] {
        let (ratio, part, whole) = match self.count {
            ..=3 => ((10.0 * relative).sqrt(), 4.0, 6.0),
            4..=5 => ((20.0 * relative).sqrt().sqrt(), 5.0, 2.5),
            _ => ((25.0 * relative).sqrt().sqrt().sqrt(), 3.0, 4.0),
        };
        // A kink that no cut follows keeps the coefficients from falling at all.
        let ratio = ratio.min(1.0);
        [(part * ratio).max(0.5), (whole * ratio * ratio).max(0.3)]
    }

    /// The same for the error at any point of the polynomial [`Self::through`] `start` and `values`.
    #[inline(always)]
    pub fn error_from<const N: usize>(&self, start: Dual<N>, values: &PerNode<Dual<N>>) -> Dual<N> {
        self.error(&values.map(|value| value - start)) * Self::POINTWISE
    }
}

#[inline(always)]
fn horner(rows: &[PerNode<f64>], x: f64) -> [PerNode<f64>; 2] {
    let (y, mut values, mut slopes) = (2.0 * x - 1.0, [0.0; MAX_NODES], [0.0; MAX_NODES]);
    for row in rows.iter().rev() {
        for k in 0..MAX_NODES {
            slopes[k] = slopes[k] * y + 2.0 * values[k];
            values[k] = values[k] * y + row[k];
        }
    }
    [values, slopes]
}

/// Σ basisₖ(x) × valuesₖ, given the basis's values and slopes at an `x` that may move.
#[inline(always)]
pub fn combine<const N: usize>(
    [basis, slopes]: &[PerNode<f64>; 2],
    x: &Dual<N>,
    values: &[Dual<N>],
) -> Dual<N> {
    let sum = weighted(basis, values);
    if N == 0 {
        return sum;
    }
    let slope = slopes.iter().zip(values).map(|(s, v)| s * v.value).sum();
    sum.moved_by(x, slope)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cubic(x: Dual<1>) -> Dual<1> {
        x * x * x + x * 2.0 + 5.0
    }

    #[test]
    fn a_cubic_is_interpolated_integrated_and_inverted_exactly() {
        for basis in [Basis::lobatto(5), Basis::lobatto(8), Basis::collocation()] {
            let values = basis.nodes.map(|x| cubic(x.into()));
            let (polynomial, x) = (basis.through(5.0.into(), &values), Dual::variable(0.3, 0));
            assert!((polynomial.at(x) - cubic(x)).magnitudes().value < 1e-13);
            assert!((polynomial.at(x).slopes[0] - 2.27).abs() < 1e-12);
            assert!((polynomial.slope(x).slopes[0] - 1.8).abs() < 1e-10);
            let found = polynomial.reaches(cubic(x), (0.0, 5.0), (1.0, 8.0));
            assert!((found.value - 0.3).abs() < 1e-14 && (found.slopes[0] - 1.0).abs() < 1e-7);
        }
        let (basis, x) = (Basis::lobatto(5), Dual::variable(0.6, 0));
        let values = basis.nodes.map(|x| cubic(x.into()));
        let area = 0.6f64.powi(4) / 4.0 + 0.36 + 3.0;
        let by_basis = combine(&basis.integrals_to(0.6), &x, &values[..5]);
        let by_polynomial = basis
            .through(values[0], &values)
            .integral(Dual::ZERO, Dual::ONE);
        for found in [by_basis, by_polynomial.at(x)] {
            assert!((found.value - area).abs() < 1e-13);
            assert!((found.slopes[0] - cubic(x).value).abs() < 1e-12);
        }
    }

    #[test]
    fn the_error_estimate_covers_the_error() {
        for (count, rate) in [(3, 0.3), (5, 1.0), (5, 3.0), (8, 3.0), (8, 8.0)] {
            let basis = Basis::lobatto(count);
            let values = basis.nodes.map(|x| Dual::<0>::constant((-rate * x).exp()));
            for x in [0.2, 0.5, 0.9, 1.0] {
                let found = combine(&basis.integrals_to(x), &x.into(), &values[..count]).value;
                let error = (found - (1.0 - (-rate * x).exp()) / rate).abs();
                assert!(error < basis.error(&values).value, "{count} nodes, {rate}");
            }
        }
    }
}
