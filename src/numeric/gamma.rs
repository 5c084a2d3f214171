//! The gamma function's relatives, in logarithms and with derivatives, so that they hold in far tails.
//!
//! The series and continued fractions are 8.7.1, 8.9.2 and 8.17.22 of the NIST Handbook (Olver and others 2010).

use super::Dual;
use super::special::LN_SQRT_2PI;

/// No series or fraction below needs as many, for any argument that reaches it.
const MOST_TERMS: usize = 1_000_000;

/// ln of the chances below and above a value.
pub type Tails<const N: usize> = [Dual<N>; 2];

/// The tails of a value that all of a distribution lies below, or else above.
pub fn certain<const N: usize>(is_all_below: bool) -> Tails<N> {
    let never = f64::NEG_INFINITY.into();
    if is_all_below {
        [Dual::ZERO, never]
    } else {
        [never, Dual::ZERO]
    }
}

pub fn swapped<const N: usize>([below, above]: Tails<N>) -> Tails<N> {
    [above, below]
}

/// ln Γ(a + k) − ln Γ(a) − k ln a, which goes to 0 as a grows. By Stirling's series, so nothing large cancels.
pub fn ln_rising<const N: usize>(a: Dual<N>, k: Dual<N>) -> Dual<N> {
    let (sum, ratio) = (a.value + k.value, k.value / a.value);
    if k.value == 0.0 {
        return Dual::ZERO;
    }
    let ln_ratio = a
        .chain(ratio.ln_1p(), -k.value / sum / a.value)
        .moved_by(&k, sum.recip());
    (a + (k - 0.5)) * ln_ratio - k + (a + k).stirling_remainder() - a.stirling_remainder()
}

/// ln(xᵃ e⁻ˣ / Γ(a)), for x = a × `ratio`.
pub fn ln_gamma_kernel<const N: usize>(a: Dual<N>, ratio: Dual<N>) -> Dual<N> {
    a * (ratio.ln() - (ratio - 1.0)) + a.ln() * 0.5 - LN_SQRT_2PI - a.stirling_remainder()
}

/// 1 / (b₀ + a₁ / (b₁ + a₂ / ...)), by Lentz's method. `term` gives aₖ and bₖ.
fn continued_fraction<const N: usize>(
    first: Dual<N>,
    term: impl Fn(f64) -> [Dual<N>; 2],
) -> Dual<N> {
    /// Derivatives may go on changing after the value has stopped.
    const SPARE_TERMS: usize = 40;
    let (mut fraction, mut ahead, mut behind, mut settled) = (first, first, Dual::ZERO, 0);
    let off_zero = |x: Dual<N>| {
        if x.value.abs() < 1e-150 {
            x + 1e-150
        } else {
            x
        }
    };
    for k in 1..MOST_TERMS {
        let [a, b] = term(k as f64);
        (ahead, behind) = (off_zero(b + a / ahead), off_zero(b + a * behind).recip());
        let change = ahead * behind;
        fraction *= change;
        settled += usize::from((change.value - 1.0).abs() < 1e-15 || change.value.is_nan());
        let slopes_stay = change.steepest() * fraction.value.abs() <= 1e-13 * fraction.steepest();
        if settled > SPARE_TERMS || (settled > 1 && slopes_stay) {
            break;
        }
    }
    fraction.recip()
}

/// The tails at x of a gamma distribution with shape a and scale 1.
pub fn gamma_tails<const N: usize>(a: Dual<N>, x: Dual<N>) -> Tails<N> {
    /// Past this shape, Wilson and Hilferty's cube root is normal to 1e-9.
    const NEARLY_NORMAL: f64 = 1e7;
    if x.value <= 0.0 || x.value == f64::INFINITY {
        return certain(x.value > 0.0);
    }
    if a.value > NEARLY_NORMAL {
        let variance = (a * 9.0).recip();
        let z = (((x / a).ln() / 3.0).exp() - 1.0 + variance) / variance.sqrt();
        return [z, -z].map(Dual::ln_normal_cdf);
    }
    let kernel = ln_gamma_kernel(a, x / a);
    if x.value > a.value + 1.0 {
        let above = kernel
            + continued_fraction(x - a + 1.0, |k| [(a - k) * k, x - a + (2.0 * k + 1.0)]).ln();
        return [above.ln_complement(), above];
    }
    let (mut term, mut sum) = (a.recip(), a.recip());
    for k in 1..MOST_TERMS {
        term *= x / (a + k as f64);
        sum += term;
        if term.value <= 1e-18 * sum.value || term.value.is_nan() {
            break;
        }
    }
    let below = kernel + sum.ln();
    [below, below.ln_complement()]
}

/// The tails of a beta distribution at x, which is given as ln x and ln(1 − x).
pub fn beta_tails<const N: usize>(
    a: Dual<N>,
    b: Dual<N>,
    [ln_x, ln_rest]: [Dual<N>; 2],
) -> Tails<N> {
    /// With one shape this many times the other, the distribution is a gamma's to rounding.
    const LOPSIDED: f64 = 1e6;
    if ln_x.value.is_infinite() || ln_rest.value.is_infinite() {
        return certain(ln_x.value.is_finite());
    }
    if a.value > LOPSIDED * b.value.max(1.0) {
        return swapped(gamma_tails(b, -(a + (b - 1.0) * 0.5) * ln_x));
    }
    if b.value > LOPSIDED * a.value.max(1.0) {
        return gamma_tails(a, -(b + (a - 1.0) * 0.5) * ln_rest);
    }
    let lower_tail = |a: Dual<N>, b: Dual<N>, ln_x: Dual<N>, ln_rest: Dual<N>| {
        let (large, small, x) = (a.max(b), if b.value > a.value { a } else { b }, ln_x.exp());
        let ln_beta = small.ln_gamma() - ln_rising(large, small) - small * large.ln();
        let term = |k: f64| {
            let m = (k / 2.0).floor();
            let top = if k == 2.0 * m {
                (b - m) * m
            } else {
                -(a + m) * (a + b + m)
            };
            [top * x / ((a + (k - 1.0)) * (a + k)), Dual::ONE]
        };
        let below =
            a * ln_x + b * ln_rest - ln_beta + (continued_fraction(Dual::ONE, term) / a).ln();
        [below, below.ln_complement()]
    };
    match ln_x.value.exp() < (a.value + 1.0) / (a.value + b.value + 2.0) {
        true => lower_tail(a, b, ln_x, ln_rest),
        false => swapped(lower_tail(b, a, ln_rest, ln_x)),
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::numeric::special::ln_gamma_derivative;

    fn assert_close(found: f64, expected: f64, tolerance: f64) {
        assert!(
            (found - expected).abs() <= tolerance * expected.abs(),
            "{found} should be {expected}"
        );
    }

    #[test]
    fn the_derivatives_at_1_are_euler_s_constant_and_values_of_zeta() {
        let known = [
            -0.577_215_664_901_532_9,
            PI * PI / 6.0,
            -2.404_113_806_319_188_5,
            PI.powi(4) / 15.0,
        ];
        for (order, expected) in (1..).zip(known) {
            assert_close(ln_gamma_derivative(order, 1.0), expected, 1e-13);
        }
    }

    #[test]
    fn the_rising_factorial_matches_its_product_at_every_scale() {
        for a in [1e-200, 1e-3, 0.7, 11.9, 12.1, 300.0, 1e12] {
            let found = ln_rising(Dual::<1>::variable(a, 0), 5.0.into());
            let terms = || (0..5).map(f64::from);
            let value: f64 = terms().map(|k| (k / a).ln_1p()).sum();
            let slope: f64 = terms().map(|k| -k / (a + k) / a).sum();
            assert!((found.value - value).abs() < 1e-11 * (1.0 + value), "{a}");
            assert!(
                (found.slopes[0] - slope).abs() < 1e-9 * slope.abs() + 1e-13 / a,
                "{a}"
            );
        }
    }

    #[test]
    fn tails_have_their_closed_forms_far_out() {
        for x in [1e-3, 2.0, 4.5, 3000.0] {
            let above = gamma_tails::<0>(3.0.into(), x.into())[1].value;
            assert_close(above.exp(), (-x).exp() * (1.0 + x + x * x / 2.0), 1e-12);
            assert!((above + x - (x + x * x / 2.0).ln_1p()).abs() < 1e-10);
        }
        for (a, x) in [(0.3, 1e-9), (40.0, 0.2), (40.0, 0.99), (1e9, 1.0 - 3e-9)] {
            // With b = 2, the lower tail is xᵃ (1 + a (1 − x)).
            let logarithms = [f64::ln(x), (-x).ln_1p()].map(Dual::<0>::from);
            assert_close(
                beta_tails(a.into(), 2.0.into(), logarithms)[0].value,
                a * x.ln() + (a * (1.0 - x)).ln_1p(),
                1e-10,
            );
        }
    }

    #[test]
    fn the_slopes_of_tails_match_differences_at_whole_shapes_too() {
        let at_x = |x: f64| [x.ln(), (1.0 - x).ln()].map(Dual::from);
        let tails: [&dyn Fn(Dual<1>) -> Tails<1>; 5] = [
            &|a| gamma_tails(a, 1.5.into()),
            &|a| gamma_tails(a, 9.0.into()),
            &|a| beta_tails(a, 3.0.into(), at_x(0.2)),
            &|b| beta_tails(3.0.into(), b, at_x(0.3)),
            &|a| beta_tails(a, 0.5.into(), at_x(0.95)),
        ];
        for (tails, shape) in tails
            .iter()
            .flat_map(|tails| [(tails, 2.0), (tails, 3.0), (tails, 4.7)])
        {
            let at = |shape| tails(Dual::variable(shape, 0));
            for side in 0..2 {
                let slope = (at(shape + 1e-4)[side].value - at(shape - 1e-4)[side].value) / 2e-4;
                assert_close(at(shape)[side].slopes[0], slope, 1e-6);
            }
        }
    }
}
