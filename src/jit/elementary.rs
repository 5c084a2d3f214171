//! exp, ln and their kin as vector arithmetic without branches. A call to the library would take
//! one number at a time and spill every register.
//!
//! The polynomials interpolate the stated functions at Chebyshev nodes (mpmath's `chebyfit`, with
//! 60 digits). No step relies on FMA for its accuracy.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, LN_2, LOG2_E};

use super::lanes::{Lanes, SIGN_BIT};
use super::program::Library;

/// (exp(r) - 1 - r) / r² for |r| ≤ 0.347.
const EXPM1: [f64; 10] = [
    0.5000000000000001,
    0.16666666666666669,
    0.04166666666662374,
    0.008333333333330032,
    0.0013888888917406447,
    0.00019841269863201828,
    2.4801520996825697e-05,
    2.7557268229963227e-06,
    2.76202305675069e-07,
    2.5100494788905042e-08,
];

/// (2 atanh(s) / s - 2) / s², in s² ≤ 0.0295.
const LN: [f64; 7] = [
    0.666666666666667,
    0.3999999999989819,
    0.28571428626570206,
    0.2222221103781659,
    0.18182896183483085,
    0.15331487235865734,
    0.14619343453512615,
];

/// (sin(r) / r - 1) / r², in r² ≤ 0.617.
const SIN: [f64; 6] = [
    -0.16666666666666666,
    0.008333333333330946,
    -0.000198412698367542,
    2.7557316100283695e-06,
    -2.5051131372218632e-08,
    1.5918095236696272e-10,
];

/// (cos(r) - 1) / r², in r² ≤ 0.617.
const COS: [f64; 7] = [
    -0.5,
    0.04166666666666664,
    -0.0013888888888880764,
    2.4801587293685802e-05,
    -2.755731556368349e-07,
    2.0875886316733245e-09,
    -1.1367973821512816e-11,
];

/// Φ(-a) exp(a²/2) for 0 ≤ a ≤ 39 is this ratio, to 6e-17. It is the least-squares fit of the
/// relative error, by Sanathanan-Koerner iteration on 120 Chebyshev nodes in a / (a + 4).
const TAIL_NUMERATOR: [f64; 10] = [
    0.5,
    0.773876750046482,
    0.5925829617783447,
    0.2882753867932418,
    0.09721927194861973,
    0.02347392646266736,
    0.004057338645041692,
    0.00048572070628236216,
    3.681961063181958e-05,
    1.3658798059595236e-06,
];
const TAIL_DENOMINATOR: [f64; 11] = [
    1.0,
    2.3456380608958236,
    2.5567143175772666,
    1.70965614378164,
    0.7790390912084473,
    0.2536782173174229,
    0.060051081983084,
    0.01026253283272708,
    0.0012209450090928553,
    9.229307706836024e-05,
    3.4237529413766175e-06,
];

/// ln 2 and π/2 as sums. All parts but the last have 32 bits, so their small multiples are exact.
const LN_2_PARTS: [f64; 2] = [0.6931471806019545, -4.2009150726810846e-11];
const HALF_PI_PARTS: [f64; 4] = [
    1.5707963267341256,
    6.077100506303966e-11,
    2.0222662487111665e-21,
    8.4784276603689e-32,
];

/// Beyond this angle, multiples of `HALF_PI_PARTS` are no longer exact.
const LARGEST_ANGLE: f64 = 1e6;

const FRACTION_BITS: u8 = 52;
const TWO_TO_52: f64 = (1u64 << FRACTION_BITS) as f64;
const EXPONENT_BIAS: u64 = 1023;

/// Adding this rounds to a whole number, and leaves that number in the low bits of the sum.
const ROUNDER: f64 = 1.5 * TWO_TO_52;

/// The same, for an exponent that will be shared between two numbers.
const EXPONENT_ROUNDER: f64 = ROUNDER + (2 * EXPONENT_BIAS) as f64;

/// Keeps the leading 26 bits of a number, so that the product of two such is exact.
const HIGH_HALF: u64 = !0 << 27;

/// 2^k exp(r) as `scales[0] * scales[1] * (1 + growth)`. With two scales, results that are
/// subnormal or overflow need no special case.
struct Exponential<'a> {
    scales: [Lanes<'a>; 2],
    growth: Lanes<'a>,
}

impl<'a> Exponential<'a> {
    /// `rounded` is k + `EXPONENT_ROUNDER`.
    fn new(rounded: Lanes<'a>, r: Lanes<'a>) -> Self {
        let half = rounded.shift_right(1);
        Self {
            scales: [half, rounded.sub_bits(half)].map(|k| k.shift_left(FRACTION_BITS)),
            growth: (r * r).mul_add(r.polynomial(&EXPM1), r),
        }
    }

    /// exp(x + correction), for |x| < 1400 and a correction too small to add to x.
    fn of(x: Lanes<'a>, correction: Option<Lanes<'a>>) -> Self {
        let rounded = x.mul_add(LOG2_E, EXPONENT_ROUNDER);
        let r = less_multiple(x, rounded - EXPONENT_ROUNDER, &LN_2_PARTS);
        Self::new(rounded, correction.map_or(r, |correction| r + correction))
    }

    fn value(self) -> Lanes<'a> {
        let [first, second] = self.scales;
        self.growth.mul_add(first, first) * second
    }

    fn less_one(self) -> Lanes<'a> {
        let [first, second] = self.scales;
        let reciprocal = second.constant(2 * 1f64.to_bits()).sub_bits(second);
        self.growth.mul_add(first, first - reciprocal) * second
    }
}

/// x - k × the sum of the parts.
fn less_multiple<'a>(x: Lanes<'a>, k: Lanes<'a>, parts: &[f64]) -> Lanes<'a> {
    parts.iter().fold(x, |rest, part| k.mul_add(-part, rest))
}

pub(super) fn exp(x: Lanes) -> Lanes {
    Exponential::of(x.at_least(-746.0).at_most(710.0), None).value()
}

pub(super) fn expm1(x: Lanes) -> Lanes {
    Exponential::of(x.at_least(-40.0).at_most(710.0), None).less_one() | (x & SIGN_BIT)
}

pub(super) fn tanh(x: Lanes) -> Lanes {
    let size = x.abs().at_most(20.0);
    let growth = Exponential::of(size + size, None).less_one();
    (growth / (growth + 2.0)) | (x & SIGN_BIT)
}

/// k and ln m, where |x| = 2^k m and √½ ≤ m < √2. For 0, inf and NaN, k is the whole answer.
fn split_logarithm(x: Lanes) -> (Lanes, Lanes) {
    let size = x.abs();
    let subnormal = size.less(f64::MIN_POSITIVE);
    let normal = subnormal.blend(size * TWO_TO_52, size);
    // The carry from this sum moves the step between exponents from 1 to √½.
    let shifted = normal.add_bits(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let m = (shifted & ((1u64 << FRACTION_BITS) - 1)).add_bits(FRAC_1_SQRT_2);

    let offset = TWO_TO_52 + EXPONENT_BIAS as f64;
    let offset = (subnormal & f64::from(FRACTION_BITS)) + offset;
    let k = (shifted.shift_right(FRACTION_BITS) | TWO_TO_52) - offset;
    let k = size.equal(0.0).blend(f64::NEG_INFINITY, k);
    let k = size.less(f64::INFINITY).blend(k, size);

    let s = (m - 1.0) / (m + 1.0);
    let square = s * s;
    (k, (s * square).mul_add(square.polynomial(&LN), s + s))
}

pub(super) fn ln(x: Lanes) -> Lanes {
    let (k, ln_m) = split_logarithm(x);
    (k | x.less(0.0)).mul_add(LN_2, ln_m)
}

/// As `f64::powf`. The relative error is a few roundings, plus up to |y| ε / 4.
pub(super) fn pow<'a>(x: Lanes<'a>, y: Lanes<'a>) -> Lanes<'a> {
    let is_whole = y.floor().equal(y);
    let is_odd = is_whole & (y * 0.5).floor().not_equal(y * 0.5);
    let has_no_root = x.less(0.0) & x.not_equal(f64::NEG_INFINITY);
    power_of_size(x, y) | (x & (is_odd & SIGN_BIT)) | has_no_root.and_not(is_whole)
}

/// |x|^y, which is 1 if |x| is 1 or y is 0, whatever the other.
fn power_of_size<'a>(x: Lanes<'a>, y: Lanes<'a>) -> Lanes<'a> {
    const BEYOND_RANGE: f64 = 1100.0;
    let (k, ln_m) = split_logarithm(x);
    let log2_x = ln_m.mul_add(LOG2_E, k);
    let product = y * log2_x;
    let log2 = product & (y.not_equal(0.0) & log2_x.not_equal(0.0));
    let log2 = log2.at_least(-BEYOND_RANGE).at_most(BEYOND_RANGE);
    let rounded = log2 + EXPONENT_ROUNDER;
    let whole = rounded - EXPONENT_ROUNDER;

    // The product has lost digits to its whole part, so cancel that against an exact term.
    let y_high = y & HIGH_HALF;
    let fraction = (y - y_high).mul_add(k, y_high * k - whole);
    let r = fraction.mul_add(LN_2, y * ln_m);
    let in_range = product.abs().less(BEYOND_RANGE);
    Exponential::new(rounded, in_range.blend(r, log2 - whole)).value()
}

pub(super) fn sin(x: Lanes) -> Lanes {
    let is_huge = x.constant(LARGEST_ANGLE).less(x.abs());
    is_huge.blend_call(Library::Sin, x, shifted_sine(x, 0))
}

pub(super) fn cos(x: Lanes) -> Lanes {
    let is_huge = x.constant(LARGEST_ANGLE).less(x.abs());
    is_huge.blend_call(Library::Cos, x, shifted_sine(x, 1))
}

/// sin(x + quarter_turns × π/2).
fn shifted_sine(x: Lanes, quarter_turns: u64) -> Lanes {
    let rounded = x.mul_add(FRAC_2_PI, ROUNDER);
    let r = less_multiple(x, rounded - ROUNDER, &HALF_PI_PARTS);
    let square = r * r;
    let sine = r * square.mul_add(square.polynomial(&SIN), 1.0);
    let cosine = square.mul_add(square.polynomial(&COS), 1.0);

    let quadrant = rounded.add_bits(quarter_turns);
    let is_odd = (quadrant.shift_left(63) | 1.0).less(0.0);
    is_odd.blend(cosine, sine) ^ (quadrant.shift_left(62) & SIGN_BIT)
}

pub(super) fn normal_cdf(z: Lanes) -> Lanes {
    // Φ rounds to 1 above 9, and going on would make subnormals, which are slow.
    let a = z.at_most(9.0).abs().at_most(39.0);
    // Rounding a² would cost three digits at the end of the tail.
    let high = a & HIGH_HALF;
    let correction = (high - a) * (high + a) * 0.5;
    let bell = Exponential::of(high * high * -0.5, Some(correction)).value();
    let tail = bell * (a.polynomial(&TAIL_NUMERATOR) / a.polynomial(&TAIL_DENOMINATOR));
    z.less(0.0).blend(tail, z.constant(1.0) - tail)
}
