//! Numbers that carry their derivatives with respect to `N` parameters.
//!
//! Every solver is written once over `Dual<N>`. With `N = 0` it is plain arithmetic at no extra cost.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

use super::special::{self, LN_SQRT_2PI};

// With the slopes first, every operation splits them into vectors at the same places.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub struct Dual<const N: usize> {
    pub slopes: [f64; N],
    pub value: f64,
}

impl<const N: usize> Dual<N> {
    pub const ZERO: Self = Self::constant(0.0);
    pub const ONE: Self = Self::constant(1.0);

    #[inline(always)]
    pub const fn constant(value: f64) -> Self {
        let slopes = [0.0; N];
        Self { value, slopes }
    }

    /// The parameter whose derivatives go in `lane`; a constant if there is no such lane.
    pub fn variable(value: f64, lane: usize) -> Self {
        let slopes = std::array::from_fn(|i| if i == lane { 1.0 } else { 0.0 });
        Self { value, slopes }
    }

    /// f(self), given f's value and slope here.
    #[inline(always)]
    pub fn chain(mut self, value: f64, slope: f64) -> Self {
        self.value = value;
        for lane in &mut self.slopes {
            *lane *= slope;
        }
        self
    }

    /// Adds what `other`'s movement contributes, at `slope` per unit of `other`.
    #[inline(always)]
    pub fn moved_by(mut self, other: &Self, slope: f64) -> Self {
        for i in 0..N {
            self.slopes[i] += slope * other.slopes[i];
        }
        self
    }

    /// A root `at` of some f, moving with the parameters as the implicit function theorem says.
    /// `residual` is f there with the argument held still, and `slope` is f′.
    pub fn root(at: f64, residual: Self, slope: f64) -> Self {
        match -1.0 / slope {
            rate if rate.is_finite() => residual.chain(at, rate),
            _ => Self::constant(at),
        }
    }

    /// As it would be, to first order, after `steps` in the parameters.
    #[inline(always)]
    pub fn stepped(mut self, steps: &[f64; N]) -> Self {
        // Four partial sums, so that the products share vector instructions.
        let mut sums = [0.0; 4];
        for i in 0..N {
            sums[i % 4] += self.slopes[i] * steps[i];
        }
        self.value += (sums[0] + sums[2]) + (sums[1] + sums[3]);
        self
    }

    /// The largest magnitude among the derivatives.
    pub fn steepest(&self) -> f64 {
        self.slopes.iter().fold(0.0, |most, s| most.max(s.abs()))
    }

    /// The magnitudes of the value and of each derivative.
    #[inline(always)]
    pub fn magnitudes(mut self) -> Self {
        self.value = self.value.abs();
        for lane in &mut self.slopes {
            *lane = lane.abs();
        }
        self
    }

    /// The larger value, and the larger of each derivative.
    #[inline(always)]
    pub fn each_larger(mut self, other: Self) -> Self {
        let larger = |a: f64, b: f64| if b > a { b } else { a };
        self.value = larger(self.value, other.value);
        for i in 0..N {
            self.slopes[i] = larger(self.slopes[i], other.slopes[i]);
        }
        self
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        let value = 1.0 / self.value;
        // Two steps, since the square of the reciprocal may overflow.
        self.chain(value, value).chain(value, -value)
    }

    #[inline(always)]
    pub fn square(self) -> Self {
        self.chain(self.value * self.value, 2.0 * self.value)
    }

    pub fn sqrt(self) -> Self {
        let value = self.value.sqrt();
        self.chain(value, if value > 0.0 { 0.5 / value } else { 0.0 })
    }

    pub fn abs(self) -> Self {
        if self.value < 0.0 { -self } else { self }
    }

    pub fn max(self, other: Self) -> Self {
        if other.value > self.value {
            other
        } else {
            self
        }
    }

    /// With a value that rounding has put below 0 raised to it. The derivatives stay, since an empty bin may be filling.
    pub fn not_below_zero(mut self) -> Self {
        self.value = if self.value < 0.0 { 0.0 } else { self.value };
        self
    }

    pub fn min(self, other: Self) -> Self {
        if other.value < self.value {
            other
        } else {
            self
        }
    }

    #[inline(always)]
    pub fn exp(self) -> Self {
        let value = self.value.exp();
        self.chain(value, value)
    }

    #[inline(always)]
    pub fn ln(self) -> Self {
        self.chain(self.value.ln(), 1.0 / self.value)
    }

    pub fn ln_1p(self) -> Self {
        self.chain(self.value.ln_1p(), 1.0 / (1.0 + self.value))
    }

    /// (eˣ − 1) / x, which is 1 at 0.
    #[inline(always)]
    pub fn exp_ratio(self) -> Self {
        let x = self.value;
        if x.abs() < 1e-3 {
            let value = 1.0 + x * (0.5 + x * (1.0 / 6.0 + x / 24.0));
            return self.chain(value, 0.5 + x * (1.0 / 3.0 + x / 8.0));
        }
        let (grown, over) = (x.exp(), 1.0 / x);
        let value = (grown - 1.0) * over;
        self.chain(value, (grown - value) * over)
    }

    /// ln(1 + x) / x, which is 1 at 0.
    #[inline(always)]
    pub fn ln_ratio(self) -> Self {
        let x = self.value;
        if x.abs() < 1e-3 {
            let value = 1.0 - x * (0.5 - x * (1.0 / 3.0 - x / 4.0));
            return self.chain(value, -0.5 + x * (2.0 / 3.0 - 0.75 * x));
        }
        let value = (1.0 + x).ln() / x;
        self.chain(value, (1.0 / (1.0 + x) - value) / x)
    }

    pub fn ln_gamma(self) -> Self {
        let slope = if N > 0 {
            statrs::function::gamma::digamma(self.value)
        } else {
            0.0
        };
        self.chain(special::ln_gamma_derivative(0, self.value), slope)
    }

    /// ln(1 − eˣ).
    pub fn ln_complement(self) -> Self {
        match self.value {
            f64::NEG_INFINITY => Self::ZERO,
            0.0.. => f64::NEG_INFINITY.into(),
            x if x < -1.0 => (-self.exp()).ln_1p(),
            x => self.chain((-x.exp_m1()).ln(), -1.0 / (-x).exp_m1()),
        }
    }

    /// ln Γ(x) less Stirling's approximation to it.
    pub fn stirling_remainder(self) -> Self {
        let x = self.value;
        if x > 12.0 {
            let (over, square) = (self.recip(), self.recip().square());
            return over
                * (square * (square * (square / -1680.0 + 1.0 / 1260.0) - 1.0 / 360.0)
                    + 1.0 / 12.0);
        }
        self.ln_gamma() - (self - 0.5) * self.ln() + self - LN_SQRT_2PI
    }

    /// ln(eᵃ + eᵇ), without overflow.
    pub fn ln_add(self, other: Self) -> Self {
        let (high, low) = if other.value > self.value {
            (other, self)
        } else {
            (self, other)
        };
        if low.value == f64::NEG_INFINITY {
            return high;
        }
        high + (low - high).exp().ln_1p()
    }

    #[inline(always)]
    pub fn normal_cdf(self) -> Self {
        let slope = if N > 0 {
            special::normal_pdf(self.value)
        } else {
            0.0
        };
        self.chain(special::normal_cdf(self.value), slope)
    }

    pub fn ln_normal_pdf(self) -> Self {
        self.square() * -0.5 - LN_SQRT_2PI
    }

    pub fn ln_normal_cdf(self) -> Self {
        if self.value.is_infinite() {
            return Self::constant(self.value.min(0.0));
        }
        let value = special::ln_normal_cdf(self.value);
        // Far out, the two large logarithms cancel to rounding error; the slope there is -z.
        let slope = match self.value {
            z if z < -1e4 => -z,
            z => (-0.5 * z * z - LN_SQRT_2PI - value).exp(),
        };
        self.chain(value, slope)
    }

    /// ln of the standard normal's mass between `lo` and `hi`, taken from the nearer tail.
    pub fn ln_normal_mass(lo: Self, hi: Self) -> Self {
        let (lo, hi) = if lo.value + hi.value > 0.0 {
            (-hi, -lo)
        } else {
            (lo, hi)
        };
        let below_hi = hi.ln_normal_cdf();
        if lo.value == f64::NEG_INFINITY {
            return below_hi;
        }
        below_hi + (-(lo.ln_normal_cdf() - below_hi).exp()).ln_1p()
    }
}

impl<const N: usize> From<f64> for Dual<N> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::constant(value)
    }
}

/// Implements an operator between two duals, and between a dual and a plain number.
macro_rules! operator {
    ($Trait:ident $method:ident, |$a:ident, $b:ident| $with_dual:expr, $with_plain:expr) => {
        impl<const N: usize> $Trait for Dual<N> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, $b: Self) -> Self {
                let $a = self;
                $with_dual
            }
        }

        impl<const N: usize> $Trait<f64> for Dual<N> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, $b: f64) -> Self {
                let $a = self;
                $with_plain
            }
        }
    };
}

operator!(Add add, |a, b| a.chain(a.value + b.value, 1.0).moved_by(&b, 1.0), a.chain(a.value + b, 1.0));
operator!(Sub sub, |a, b| a.chain(a.value - b.value, 1.0).moved_by(&b, -1.0), a.chain(a.value - b, 1.0));
operator!(Mul mul, |a, b| a.chain(a.value * b.value, b.value).moved_by(&b, a.value), a.chain(a.value * b, b));
operator!(Div div, |a, b| {
    let over = 1.0 / b.value;
    let value = a.value * over;
    a.moved_by(&b, -value).chain(value, over)
}, a.chain(a.value / b, 1.0 / b));

macro_rules! in_place {
    ($($Trait:ident $method:ident $op:tt),*) => {$(
        impl<const N: usize> $Trait for Dual<N> {
            #[inline(always)]
            fn $method(&mut self, other: Self) {
                *self = *self $op other;
            }
        }
    )*};
}

in_place!(AddAssign add_assign +, SubAssign sub_assign -, MulAssign mul_assign *);

impl<const N: usize> Neg for Dual<N> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.chain(-self.value, -1.0)
    }
}

impl<const N: usize> Sum for Dual<N> {
    #[inline(always)]
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

/// Σ weightsᵢ × termsᵢ.
#[inline(always)]
pub fn weighted<const N: usize>(weights: &[f64], terms: &[Dual<N>]) -> Dual<N> {
    let mut sum = Dual::ZERO;
    for (&weight, &term) in weights.iter().zip(terms) {
        sum += term * weight;
    }
    sum
}

pub fn values<const N: usize>(duals: &[Dual<N>]) -> Vec<f64> {
    duals.iter().map(|dual| dual.value).collect()
}

pub fn constants<const N: usize>(values: &[f64]) -> Vec<Dual<N>> {
    values.iter().copied().map(Dual::constant).collect()
}

/// Sorts `points`, and merges those that differ only by rounding.
pub fn sort_distinct<const N: usize>(points: &mut Vec<Dual<N>>) {
    super::sort_on(points, |point| point.value);
    points.dedup_by(|a, b| super::same(a.value, b.value));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slopes_match_finite_differences() {
        let functions: [fn(Dual<1>) -> Dual<1>; 8] = [
            |x| (x * x + 1.0).sqrt() / (x.exp() + 2.0),
            |x| (x + 3.0).ln() * (x + 2.0).recip(),
            Dual::exp_ratio,
            Dual::ln_ratio,
            Dual::normal_cdf,
            |x| (x * 50.0 - 20.0).ln_normal_cdf(),
            |x| x.ln_add(x.square()),
            |x| Dual::ln_normal_mass(x + 9.0, x * 2.0 + 11.0),
        ];
        for f in functions {
            for x in [-0.6, -5e-4, 0.0, 2e-3, 1.7] {
                let at = |x| f(Dual::variable(x, 0));
                let slope = (at(x + 1e-5).value - at(x - 1e-5).value) / 2e-5;
                let error = (at(x).slopes[0] - slope).abs();
                assert!(error < 1e-6 * (1.0 + slope.abs()), "at {x}: {error}");
            }
        }
    }
}
