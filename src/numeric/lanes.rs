//! exp, ln and the normal tail without branches or calls, so that a loop over them compiles to vector instructions.

use std::f64::consts::{LOG2_E, SQRT_2};

/// ln 2 in two parts, the first short enough that its whole multiples are exact.
const LN_2: [f64; 2] = [6.931_471_803_691_238e-1, 1.908_214_929_270_587_7e-10];

/// Adding this leaves a number's nearest whole number in its lowest bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// eˣ, for x held between -700 and 700.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let x = x.clamp(-700.0, 700.0);
    let shifted = x * LOG2_E + ROUNDER;
    let twos = shifted - ROUNDER;
    let r = x - twos * LN_2[0] - twos * LN_2[1];
    // Taylor's series to r¹¹, in groups that can be worked out side by side.
    let (r2, r4) = (r * r, (r * r) * (r * r));
    let low = r + r2 * (0.5 + r * (1.0 / 6.0));
    let middle = (1.0 / 24.0 + r * (1.0 / 120.0)) + r2 * (1.0 / 720.0 + r * (1.0 / 5040.0));
    let high = (1.0 / 40320.0 + r * (1.0 / 362_880.0))
        + r2 * (1.0 / 3_628_800.0 + r * (1.0 / 39_916_800.0));
    (1.0 + (low + r4 * (middle + r4 * high)))
        * f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52)
}

/// ln x, for a positive x of normal size.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    // x is 2 to the power `twos`, times a fraction between 1/√2 and √2.
    let lowest = (0.5 * SQRT_2).to_bits();
    let moved = x.to_bits().wrapping_add(1f64.to_bits() - lowest);
    let twos = f64::from_bits(ROUNDER.to_bits() | (moved >> 52)) - (ROUNDER + 1023.0);
    let fraction = f64::from_bits((moved & ((1 << 52) - 1)) + lowest);
    // The series for 2 atanh s.
    let s = (fraction - 1.0) / (fraction + 1.0);
    let (z, z2) = (s * s, (s * s) * (s * s));
    let low = (1.0 / 3.0 + z * (1.0 / 5.0)) + z2 * (1.0 / 7.0 + z * (1.0 / 9.0));
    let high = (1.0 / 11.0 + z * (1.0 / 13.0)) + z2 * (1.0 / 15.0 + z * (1.0 / 17.0));
    twos * LN_2[0] + (2.0 * s + (2.0 * s * z * (low + z2 * z2 * high) + twos * LN_2[1]))
}

/// Φ(−x) and the normal density, for x from 0 to 37. This is Hart's rational approximation 5666 to
/// Mills's ratio (*Computer Approximations*, 1968).
#[inline(always)]
pub fn normal_tail(x: f64) -> (f64, f64) {
    const ABOVE: [f64; 7] = [
        3.526_249_659_989_11e-2,
        0.700_383_064_443_688,
        6.373_962_203_531_65,
        33.912_866_078_383,
        112.079_291_497_871,
        221.213_596_169_931,
        220.206_867_912_376,
    ];
    const BELOW: [f64; 8] = [
        8.838_834_764_831_84e-2,
        1.755_667_163_182_64,
        16.064_177_579_207,
        86.780_732_202_946_1,
        296.564_248_779_674,
        637.333_633_378_831,
        793.826_512_519_948,
        440.413_735_824_752,
    ];
    let (bell, horner) = (exp(-0.5 * x * x), |sum: f64, term: &f64| sum * x + term);
    let ratio = ABOVE.iter().fold(0.0, horner) / BELOW.iter().fold(0.0, horner);
    (bell * ratio, bell * super::special::FRAC_1_SQRT_2PI)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_normal_tail_is_right_absolutely_and_relative_to_itself() {
        for x in (0..3700).map(|step| f64::from(step) / 100.0) {
            let (found, exact) = (super::normal_tail(x).0, 0.5 * libm::erfc(x / 2f64.sqrt()));
            assert!(
                (found - exact).abs() < 1e-14 && (found / exact - 1.0).abs() < 2e-5,
                "{x}"
            );
        }
    }

    #[test]
    fn both_agree_with_the_standard_library() {
        for step in -6990..=6990 {
            let x = f64::from(step) * 0.1 + 0.003;
            assert!((super::exp(x) / x.exp() - 1.0).abs() < 2e-14, "exp {x}");
            for y in [x.exp(), 1.0 + x * 1e-3] {
                assert!((super::ln(y) / y.ln() - 1.0).abs() < 1e-14, "ln {y}");
            }
        }
    }
}
