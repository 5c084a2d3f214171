//! The standard normal distribution, with relative accuracy far into its tails.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

/// ln √(2π).
pub const LN_SQRT_2PI: f64 = 0.918_938_533_204_672_8;

const FRAC_1_SQRT_2PI: f64 = 0.398_942_280_401_432_7;

/// What rounding leaves out of `FRAC_1_SQRT_2`.
const FRAC_1_SQRT_2_REST: f64 = -4.833_646_656_726_457e-17;

pub fn normal_pdf(z: f64) -> f64 {
    FRAC_1_SQRT_2PI * (-0.5 * z * z).exp()
}

pub fn normal_cdf(z: f64) -> f64 {
    let x = -z * FRAC_1_SQRT_2;
    let cdf = 0.5 * libm::erfc(x);
    if !(-39.0..-4.0).contains(&z) {
        return cdf;
    }
    // The tail magnifies the rounding of x by z², so undo it along the slope of ln erfc, about -2x.
    let rounding = (-z).mul_add(FRAC_1_SQRT_2, -x) - z * FRAC_1_SQRT_2_REST;
    cdf * (1.0 - 2.0 * x * rounding)
}

/// ln Φ(z), also where Φ(z) itself would round to 0 or 1.
pub fn ln_normal_cdf(z: f64) -> f64 {
    if z > 0.0 {
        (-normal_cdf(-z)).ln_1p()
    } else if z > -30.0 {
        (0.5 * libm::erfc(-z * FRAC_1_SQRT_2)).ln()
    } else {
        // Φ(z) = φ(z)/|z| × (1 - 1/z² + 3/z⁴ - 15/z⁶ + ...)
        let w = 1.0 / (z * z);
        let series = [11.0, 9.0, 7.0, 5.0, 3.0, 1.0]
            .iter()
            .fold(1.0, |rest, odd| 1.0 - odd * w * rest);
        -0.5 * z * z - LN_SQRT_2PI + (series / -z).ln()
    }
}

/// The z with Φ(z) = p: infinite at 0 and 1, and NaN beyond them.
pub fn normal_quantile(p: f64) -> f64 {
    if !(0.0..=1.0).contains(&p) {
        return f64::NAN;
    }
    -SQRT_2 * statrs::function::erf::erfc_inv(2.0 * p)
}
