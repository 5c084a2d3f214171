//! The slope of a function that is not a formula, by extrapolating differences to a step of zero.

use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};

/// First steps to try, relative to `x`. The smaller ones get clear of a jump nearby.
const FIRST_STEPS: [f64; 3] = [1e-2, 1e-4, 1e-6];
const LEVELS: usize = 7;
/// Relative errors at which to stop looking, and past which to refuse.
const GOOD: f64 = 1e-8;
const ACCEPTABLE: f64 = 1e-4;

/// `f` may fail on one side of `x`, as it does at a bound.
pub fn slope(mut f: impl FnMut(f64) -> Result<f64>, x: f64) -> Result<f64> {
    let (value, scale) = (f(x)?, if x == 0.0 { 1.0 } else { x.abs() });
    let mut best = (f64::NAN, f64::INFINITY);
    for step in FIRST_STEPS.map(|step| step * scale) {
        let central = extrapolate(|h| Ok((f(x + h)? - f(x - h)?) / (2.0 * h)), step, 4.0);
        let mut one_sided = |step| extrapolate(|h| Ok((f(x + h)? - value) / h), step, 2.0);
        let (slope, error) = central
            .or_else(|_| one_sided(step))
            .or_else(|_| one_sided(-step))?;
        let error = error / (slope.abs() + 1e-3 * value.abs() / scale).max(f64::MIN_POSITIVE);
        if error < best.1 {
            best = (slope, error);
        }
        if error < GOOD {
            break;
        }
    }
    if best.1 < ACCEPTABLE {
        return Ok(best.0);
    }
    let message = format!("the function has no clear slope at {}", number(x));
    Err(Error::new(
        &codes::NO_SOLUTION,
        message,
        "it may jump there; try a point to one side",
    ))
}

/// Richardson's table over halving steps, whose leading error falls by `gain` at each halving. Gives
/// the entry that agrees best with its neighbours, and how well.
fn extrapolate(
    mut difference: impl FnMut(f64) -> Result<f64>,
    step: f64,
    gain: f64,
) -> Result<(f64, f64)> {
    let mut best = (f64::NAN, f64::INFINITY);
    let mut above: Vec<f64> = Vec::new();
    for level in 0..LEVELS {
        let mut row = vec![difference(step / 2f64.powi(level as i32))?];
        for (order, &coarse) in above.iter().enumerate() {
            let better = row[order] + (row[order] - coarse) / (gain.powi(order as i32 + 1) - 1.0);
            if (better - coarse).abs() < best.1 {
                best = (better, (better - coarse).abs());
            }
            row.push(better);
        }
        above = row;
    }
    Ok(best)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slopes_are_accurate_at_bounds_and_near_jumps() {
        assert!((slope(|x| Ok(x.sin()), 2.0).unwrap() - 2f64.cos()).abs() < 1e-11);
        let bounded = |x: f64| match x < 0.0 {
            true => Err(Error::new(&codes::BAD_ARGUMENT, "negative", "")),
            false => Ok((3.0 * x).exp()),
        };
        assert!((slope(bounded, 0.0).unwrap() - 3.0).abs() < 1e-9);
        let stepped = |x: f64| Ok(x * x + x.floor());
        assert!((slope(stepped, 1.00005).unwrap() - 2.0001).abs() < 1e-7);
        assert!(slope(stepped, 1.0).is_err());
    }
}
