//! Dates, ages and sizes as they would be written. A rule may jump at the very one that a whole cohort
//! has, as maturity does at an age of 2, and rounding must not pick the side.

use crate::numeric::Dual;

/// What is written is a whole number of these parts: it has six decimals, or counts months.
const PARTS: f64 = 12e6;

/// A date or an age, which was worked out from numbers as large as `scale`.
#[inline]
pub fn time_as_written<const N: usize>(time: Dual<N>, scale: f64) -> Dual<N> {
    nearest(time, 4.0 * f64::EPSILON * scale.abs().max(time.value.abs()))
}

#[inline]
pub fn size_as_written<const N: usize>(size: Dual<N>) -> Dual<N> {
    /// The share of a size that rounding can add over all the steps of a path.
    const ROUNDING: f64 = 1e-11;
    nearest(size, ROUNDING * size.value.abs())
}

#[inline]
fn nearest<const N: usize>(x: Dual<N>, rounding: f64) -> Dual<N> {
    let written = (x.value * PARTS).round() / PARTS;
    match (written - x.value).abs() <= rounding {
        true => x.chain(written, 1.0),
        false => x,
    }
}
