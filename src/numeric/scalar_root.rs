//! Where a function of one number changes sign.

use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};

use super::Sample;

/// The intervals scanned for a change of sign, when the ends show none.
const SCAN: u32 = 200;

/// A zero of `f` from `lo` to `hi`, to the last digit, or the place where it jumps across zero.
pub fn scalar_root(mut f: impl FnMut(f64) -> Result<f64>, lo: f64, hi: f64) -> Result<f64> {
    let (first, last) = ((lo, f(lo)?), (hi, f(hi)?));
    if brackets(first, last) {
        return narrow(&mut f, first, last);
    }
    let mut left = first;
    for step in 1..SCAN {
        let x = lo + (hi - lo) * f64::from(step) / f64::from(SCAN);
        let right = (x, f(x)?);
        if brackets(left, right) {
            return narrow(&mut f, left, right);
        }
        left = right;
    }
    let [lo, at_lo, hi, at_hi] = [lo, first.1, hi, last.1].map(number);
    let message =
        format!("the function does not change sign: it is {at_lo} at {lo}, and {at_hi} at {hi}");
    Err(Error::new(
        &codes::NO_SOLUTION,
        message,
        "give a range with the function below 0 at one end and above 0 at the other",
    ))
}

fn brackets((_, a): Sample, (_, b): Sample) -> bool {
    a == 0.0 || b == 0.0 || (a < 0.0) != (b < 0.0)
}

/// Ridders' method, which at worst halves the bracket at each round.
fn narrow(
    f: &mut impl FnMut(f64) -> Result<f64>,
    mut left: Sample,
    mut right: Sample,
) -> Result<f64> {
    let at_first = left.1.abs().max(right.1.abs());
    while left.1 != 0.0 && right.1 != 0.0 {
        let x = left.0.midpoint(right.0);
        if x <= left.0 || x >= right.0 {
            break;
        }
        let middle = (x, f(x)?);
        let step = (x - left.0) * left.1.signum() * middle.1
            / (middle.1 * middle.1 - left.1 * right.1).sqrt();
        *(if brackets(left, middle) {
            &mut right
        } else {
            &mut left
        }) = middle;
        // A guess that rounds onto an end moves just inside it, so that the far end closes in too.
        let guess = (x + step).max(left.0.next_up()).min(right.0.next_down());
        if guess > left.0 && middle.1 != 0.0 {
            let sample = (guess, f(guess)?);
            *(if brackets(left, sample) {
                &mut right
            } else {
                &mut left
            }) = sample;
        }
    }
    let (x, residual) = if left.1.abs() < right.1.abs() {
        left
    } else {
        right
    };
    if residual.abs() > 1e6 * at_first {
        let message = format!(
            "the function changes sign at {} by passing through infinity, not through 0",
            number(x)
        );
        return Err(Error::new(
            &codes::NO_SOLUTION,
            message,
            "give a range on one side of that point",
        ));
    }
    Ok(x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn smooth_roots_are_exact_and_cheap() {
        let mut calls = 0;
        let counted = |x: f64| {
            calls += 1;
            Ok(x.exp() - 3.0)
        };
        assert!((scalar_root(counted, 0.0, 10.0).unwrap() - 3f64.ln()).abs() < 1e-15);
        assert!(calls < 30, "{calls} calls");
        assert!(
            (scalar_root(|x| Ok(x.ln() + 40.0), 0.0, 1.0).unwrap() / (-40f64).exp() - 1.0).abs()
                < 1e-13
        );
    }

    #[test]
    fn jumps_count_and_poles_do_not() {
        let jump = scalar_root(|x| Ok(if x < 0.3 { -1.0 } else { 1.0 }), 0.0, 1.0);
        assert_eq!(jump.unwrap(), 0.3);
        assert!(scalar_root(|x| Ok(1.0 / (x - 0.3)), 0.0, 1.0).is_err());
    }

    #[test]
    fn a_scan_finds_the_first_of_two_roots() {
        assert!((scalar_root(|x| Ok(x * x - 2.0), -3.0, 3.0).unwrap() + 2f64.sqrt()).abs() < 1e-15);
        assert!(scalar_root(|x| Ok(x * x + 2.0), -3.0, 3.0).is_err());
    }
}
