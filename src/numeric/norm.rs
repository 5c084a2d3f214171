//! The size of an error in a number and in its derivatives, taken together.
//!
//! A rule that is multiplied by a parameter at 0 adds nothing to a value, but all of itself to a
//! derivative. So each derivative's error is judged too, relative to that derivative.

use super::Dual;

/// Derivatives are promised to 1e-3 and values to 1e-5, so a probe or a floor of noise counts them
/// this many times less. The terms of a gradient mostly cancel, so [`ErrorNorm::relative`] does not.
const LOOSER: f64 = 10.0;

/// Numbers from 0 to 1 of which no two are in a simple ratio: multiples of the golden ratio, modulo 1.
pub fn scattered(i: usize) -> f64 {
    (i as f64 * 0.618_033_988_749_895).fract()
}

#[derive(Clone, Copy)]
pub struct ErrorNorm<const N: usize> {
    /// One over a change that is large for each parameter.
    over_scales: [f64; N],
}

impl<const N: usize> ErrorNorm<N> {
    pub fn new(scales: [f64; N]) -> Self {
        let over_scales = scales.map(f64::recip);
        Self { over_scales }
    }

    /// The largest ratio of `error` to `size`, both of which are magnitudes. A derivative counts as
    /// no smaller than one by which a large change in its parameter would double the value.
    #[inline(always)]
    pub fn relative(&self, error: Dual<N>, size: Dual<N>) -> f64 {
        let mut worst = 0.0;
        for i in 0..N {
            let ratio = error.slopes[i] / (size.slopes[i] + size.value * self.over_scales[i]);
            worst = if ratio > worst { ratio } else { worst };
        }
        match error.value {
            0.0 => worst,
            value if value.is_nan() => value,
            value => f64::max(value / size.value, worst),
        }
    }

    /// Small changes in all the parameters, of unequal sizes. A function that is resolved after them
    /// has its derivatives resolved too, which is cheaper to judge than each by itself.
    pub fn probe(&self) -> [f64; N] {
        std::array::from_fn(|i| (1.0 + scattered(i)) / (4.0 * LOOSER * self.over_scales[i]))
    }

    /// The most that `x` could be after large changes in the parameters.
    #[inline(always)]
    pub fn reach(&self, x: Dual<N>) -> f64 {
        let changes = (0..N).map(|i| x.slopes[i].abs() / self.over_scales[i]);
        x.value.abs() + changes.sum::<f64>()
    }

    /// What is left of `error` once `noise` in the value, and its like in each derivative, is allowed.
    #[inline(always)]
    pub fn beyond(&self, mut error: Dual<N>, noise: f64) -> Dual<N> {
        for i in 0..N {
            error.slopes[i] = (error.slopes[i] - LOOSER * noise * self.over_scales[i]).max(0.0);
        }
        error.chain((error.value - noise).max(0.0), 1.0)
    }
}
