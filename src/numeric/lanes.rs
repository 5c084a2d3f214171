//! exp and ln without branches or calls, so that a loop over them compiles to vector instructions.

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

#[cfg(test)]
mod tests {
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
