//! The highest point of a function of one number: a scan, and then golden sections round its peaks.

use crate::diagnostic::Result;

use super::Sample;

const SCAN: u32 = 64;
/// More points are scanned at 1/2, 1/4, ... of the first interval, as the range may be far too wide.
const HALVINGS: i32 = 10;
const PEAKS_REFINED: usize = 4;
/// Each section shrinks the bracket to 0.618 of its width, so these leave 1e-10 of it.
const SECTIONS: usize = 48;
const GOLDEN: f64 = 0.381_966_011_250_105_1;

/// The place and the value of the maximum of `f` from `lo` to `hi`, ends included.
pub fn maximum(mut f: impl FnMut(f64) -> Result<f64>, lo: f64, hi: f64) -> Result<Sample> {
    let near = (1..=HALVINGS).rev().map(|halvings| 0.5f64.powi(halvings));
    let inside = near
        .chain((1..SCAN).map(f64::from))
        .map(|step| lo + (hi - lo) * step / f64::from(SCAN));
    let places = [lo].into_iter().chain(inside).chain([hi]);
    let scan: Vec<Sample> = places.map(|x| Ok((x, f(x)?))).collect::<Result<_>>()?;
    let around = |i: usize| {
        [
            scan[i.saturating_sub(1)],
            scan[i],
            scan[(i + 1).min(scan.len() - 1)],
        ]
    };
    let mut peaks: Vec<_> = (0..scan.len())
        .map(around)
        .filter(|[a, b, c]| b.1 >= a.1 && b.1 >= c.1)
        .collect();
    peaks.sort_by(|a, b| b[1].1.total_cmp(&a[1].1));
    let mut best = scan[0];
    for [left, peak, right] in peaks.into_iter().take(PEAKS_REFINED) {
        let top = golden_section(&mut f, left.0, peak, right.0)?;
        if top.1 > best.1 {
            best = top;
        }
    }
    Ok(best)
}

/// The top of the one peak between `left` and `right`, searched for from the point `best`.
pub fn golden_section(
    f: &mut impl FnMut(f64) -> Result<f64>,
    mut left: f64,
    mut best: Sample,
    mut right: f64,
) -> Result<Sample> {
    for _ in 0..SECTIONS {
        let rightwards = right - best.0 > best.0 - left;
        let x = best.0 + GOLDEN * (if rightwards { right } else { left } - best.0);
        let value = f(x)?;
        if value > best.1 {
            *(if rightwards { &mut left } else { &mut right }) = best.0;
            best = (x, value);
        } else {
            *(if rightwards { &mut right } else { &mut left }) = x;
        }
    }
    Ok(best)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn place(f: impl Fn(f64) -> f64, lo: f64, hi: f64) -> f64 {
        maximum(|x| Ok(f(x)), lo, hi).unwrap().0
    }

    #[test]
    fn finds_inner_peaks_ends_and_the_edges_of_jumps() {
        assert!((place(|x| x * (-x).exp(), 0.0, 1e5) - 1.0).abs() < 1e-7);
        assert_eq!(
            [place(|x| x, 1.0, 3.0), place(|x| -x, 1.0, 3.0)],
            [3.0, 1.0]
        );
        assert!((place(|x| if x < 0.7 { x } else { 0.0 }, 0.0, 2.0) - 0.7).abs() < 1e-10);
    }

    #[test]
    fn a_broad_lower_peak_is_no_trap() {
        let two_peaks = |x: f64| (1.0 - (x - 2.0).powi(2)).max(1.01 - 9.0 * (x - 7.1).powi(2));
        assert!((place(two_peaks, 0.0, 10.0) - 7.1).abs() < 1e-7);
    }
}
