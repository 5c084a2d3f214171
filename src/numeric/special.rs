//! Special functions of plain numbers: the standard normal, with relative accuracy far into its tails, and ln Γ.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

/// ln √(2π).
pub const LN_SQRT_2PI: f64 = 0.918_938_533_204_672_8;

pub(super) const FRAC_1_SQRT_2PI: f64 = 0.398_942_280_401_432_7;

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

/// The derivative of ln Γ of this order, for x above 0. By recurrence up to 15, then Stirling's series.
pub fn ln_gamma_derivative(order: u8, mut x: f64) -> f64 {
    const BERNOULLI: [f64; 6] = [
        1.0 / 6.0,
        -1.0 / 30.0,
        1.0 / 42.0,
        -1.0 / 30.0,
        5.0 / 66.0,
        -691.0 / 2730.0,
    ];
    match order {
        _ if x < 0.0 || x.is_nan() => return f64::NAN,
        0 => return libm::lgamma(x),
        _ => {}
    }
    let (m, factorial) = (i32::from(order) - 1, |k: i32| {
        (1..=k).map(f64::from).product::<f64>()
    });
    let mut sum = 0.0;
    while x < 15.0 {
        sum += factorial(m) * x.powi(-m - 1);
        x += 1.0;
    }
    sum += if m == 0 {
        -x.ln()
    } else {
        factorial(m - 1) * x.powi(-m)
    };
    sum += 0.5 * factorial(m) * x.powi(-m - 1);
    for (k, bernoulli) in (2..).step_by(2).zip(BERNOULLI) {
        sum += bernoulli * factorial(k + m - 1) / factorial(k) * x.powi(-k - m);
    }
    if m % 2 == 0 { -sum } else { sum }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_close(found: f64, expected: f64, tolerance: f64) {
        let error = (found / expected - 1.0).abs();
        assert!(error < tolerance, "{found:e} should be {expected:e}");
    }

    /// z, Φ(z) and ln Φ(z), from mpmath.
    const TABLE: [(f64, f64, f64); 8] = [
        (-37.0, 5.725571222524577e-300, -689.0305855768906),
        (-30.5, 1.3029379131780763e-204, -469.4627373229121),
        (-29.5, 1.4394745522291793e-191, -439.42947460915025),
        (-20.0, 2.7536241186062337e-89, -203.91715537109727),
        (-5.0, 2.866515718791939e-7, -15.064998393988725),
        (-1.0, 0.15865525393145705, -1.8410216450092636),
        (0.5, 0.6914624612740131, -0.3689464152886564),
        (10.0, 1.0, -7.619853024160525e-24),
    ];

    #[test]
    fn the_cdf_and_its_logarithm_keep_their_digits_in_the_tails() {
        for (z, cdf, ln_cdf) in TABLE {
            assert_close(normal_cdf(z), cdf, 3e-15);
            assert_close(ln_normal_cdf(z), ln_cdf, 3e-15);
        }
        assert_close(ln_normal_cdf(-1e3), -500007.82669481216, 1e-15);
        assert_close(ln_normal_cdf(-1e8), -5000000000000019.0, 1e-15);
        assert_eq!(ln_normal_cdf(f64::NEG_INFINITY), f64::NEG_INFINITY);
        assert_eq!(ln_normal_cdf(f64::INFINITY), 0.0);
        assert!(ln_normal_cdf(f64::NAN).is_nan());
    }

    #[test]
    fn the_quantile_inverts_the_cdf() {
        for step in -370..20 {
            let z = f64::from(step) / 10.0 + 0.05;
            assert_close(normal_quantile(normal_cdf(z)), z, 1e-14);
        }
        assert_eq!(normal_quantile(0.0), f64::NEG_INFINITY);
        assert_eq!(normal_quantile(0.5), 0.0);
        assert_eq!(normal_quantile(1.0), f64::INFINITY);
        assert!(normal_quantile(1.1).is_nan());
    }

    #[test]
    fn the_density_has_its_textbook_form() {
        let root = std::f64::consts::TAU.sqrt();
        assert_close(normal_pdf(2.0), (-2f64).exp() / root, 1e-15);
        assert_close(LN_SQRT_2PI, root.ln(), 1e-15);
    }
}
