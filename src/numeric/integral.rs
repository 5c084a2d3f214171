//! The integral of any function of one number, by halving the worst panel again and again.
//!
//! Each panel's rule includes its ends, so a jump cannot hide between panels. The ends of the whole
//! range are never evaluated: the last sliver there is integrated as a power of the distance, which
//! is exact for the pile of animals at an asymptote.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::f64::consts::PI;
use std::sync::LazyLock;

use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};

/// The degree of a panel's Chebyshev series.
const DEGREE: usize = 16;
const FIRST_PANELS: u32 = 32;
const MOST_PANELS: usize = 20_000;
/// Errors relative to the integral of |f|: the aim, and the most that is let through.
const AIM: f64 = 1e-12;
const ACCEPTABLE: f64 = 1e-6;
/// An infinite range is followed for this many panels, four to each doubling.
const FAR_PANELS: i32 = 160;

static COSINES: LazyLock<[f64; 2 * DEGREE]> =
    LazyLock::new(|| std::array::from_fn(|k| (PI * k as f64 / DEGREE as f64).cos()));

type Curve<'a> = &'a mut dyn FnMut(f64) -> Result<f64>;

/// The integral of `f` from `lo` to `hi`, which may be infinite or in either order.
pub fn integral(mut f: impl FnMut(f64) -> Result<f64>, lo: f64, hi: f64) -> Result<f64> {
    signed(&mut f, lo, hi)
}

fn signed(f: Curve, lo: f64, hi: f64) -> Result<f64> {
    match (lo.is_finite(), hi.is_finite()) {
        _ if lo == hi => Ok(0.0),
        _ if lo > hi => Ok(-signed(f, hi, lo)?),
        (false, false) => Ok(signed(f, lo, 0.0)? + signed(f, 0.0, hi)?),
        (false, true) => signed(&mut |x| f(-x), -hi, -lo),
        (true, _) => {
            let mut sum = Sum {
                f,
                panels: BinaryHeap::new(),
                ends: 0.0,
            };
            let width = if hi.is_finite() {
                hi - lo
            } else {
                lo.abs().max(1.0)
            };
            let from = sum.step_in(lo, width)?;
            let to = if hi.is_finite() {
                sum.step_in(hi, -width)?
            } else {
                lo + width
            };
            let edge = |k: u32| from + (to - from) * f64::from(k) / f64::from(FIRST_PANELS);
            (0..FIRST_PANELS).try_for_each(|k| {
                sum.add(
                    edge(k),
                    if k + 1 == FIRST_PANELS {
                        to
                    } else {
                        edge(k + 1)
                    },
                )
                .map(drop)
            })?;
            if hi.is_infinite() {
                sum.reach_out(lo, width)?;
            }
            sum.refine()
        }
    }
}

struct Sum<'a> {
    f: Curve<'a>,
    panels: BinaryHeap<Panel>,
    /// The area beyond the panels.
    ends: f64,
}

impl Sum<'_> {
    /// Counts the sliver at an end, and gives the place where panels take over.
    fn step_in(&mut self, end: f64, inwards: f64) -> Result<f64> {
        let width = inwards.abs();
        let sliver = (1e-9 * end.abs())
            .max(1e-14 * width)
            .min(1e-3 * width)
            .copysign(inwards);
        let distance = (end + sliver) - end;
        let (near, next) = ((self.f)(end + distance)?, (self.f)(end + 2.0 * distance)?);
        let exponent = 1.0 + power(near, next).min(1.0);
        if exponent < 1e-4 || !near.is_finite() {
            return Err(not_finite(end));
        }
        self.ends += distance.abs() * near / exponent;
        Ok(end + distance)
    }

    /// Adds ever wider panels towards infinity, and then the rest as a power.
    fn reach_out(&mut self, lo: f64, width: f64) -> Result<()> {
        let edge = |k: i32| lo + width * 2f64.powf(f64::from(k) / 4.0);
        let mut last = f64::INFINITY;
        for k in 0..FAR_PANELS {
            match self.add(edge(k), edge(k + 1)) {
                Ok(size) => last = size,
                // Far out, a formula may overflow to inf / inf long after it has died away.
                Err(error)
                    if error.is(&codes::NOT_A_NUMBER)
                        && last < AIM * self.total(|panel| panel.size) =>
                {
                    return Ok(());
                }
                Err(error) => return Err(error),
            }
        }
        let (far, before) = ((self.f)(edge(FAR_PANELS))?, (self.f)(edge(FAR_PANELS - 4))?);
        let exponent = -1.0 - power(before, far);
        if last > AIM * self.total(|panel| panel.size) {
            if exponent < 1e-4 {
                return Err(not_finite(f64::INFINITY));
            }
            self.ends += (edge(FAR_PANELS) - lo) * far / exponent;
        }
        Ok(())
    }

    /// Adds a panel, and gives its integral of |f|.
    fn add(&mut self, lo: f64, hi: f64) -> Result<f64> {
        let panel = Panel::new(self.f, lo, hi)?;
        self.panels.push(panel);
        Ok(panel.size)
    }

    fn total(&self, part: impl Fn(&Panel) -> f64) -> f64 {
        self.panels.iter().map(part).sum()
    }

    fn refine(mut self) -> Result<f64> {
        let mut size = self.total(|panel| panel.size);
        while let Some(&worst) = self.panels.peek()
            && worst.avoidable > AIM * size / f64::from(FIRST_PANELS)
            && self.panels.len() < MOST_PANELS
        {
            self.panels.pop();
            let middle = worst.lo.midpoint(worst.hi);
            size += self.add(worst.lo, middle)? + self.add(middle, worst.hi)? - worst.size;
            // A running total cannot be trusted once it has lost most of itself.
            if worst.size > 0.5 * size {
                size = self.total(|panel| panel.size);
            }
        }
        let size = self.total(|panel| panel.size) + self.ends.abs();
        if size.is_finite() && self.total(|panel| panel.error) <= ACCEPTABLE * size {
            return Ok(self.total(|panel| panel.area) + self.ends);
        }
        let roughest = self
            .panels
            .iter()
            .max_by(|a, b| a.error.total_cmp(&b.error));
        Err(not_finite(roughest.map_or(0.0, |panel| panel.lo)))
    }
}

/// The `p` of a function like distance^p, from its values at one distance and at twice that.
fn power(at_one: f64, at_two: f64) -> f64 {
    Some((at_two / at_one).log2())
        .filter(|p| p.is_finite())
        .unwrap_or(0.0)
}

#[derive(Clone, Copy, PartialEq)]
struct Panel {
    lo: f64,
    hi: f64,
    area: f64,
    /// Roughly the integral of |f|.
    size: f64,
    error: f64,
    /// The error, or 0 if it is only what rounding the nodes' places causes.
    avoidable: f64,
}

impl Panel {
    fn new(f: Curve, lo: f64, hi: f64) -> Result<Self> {
        let width = hi - lo;
        let mut values = [0.0; DEGREE + 1];
        for (node, value) in values.iter_mut().enumerate() {
            *value = f((lo + width * (1.0 - COSINES[node]) / 2.0).min(hi))?;
        }
        // One infinite point has no area of its own, and halving will show what lies around it.
        match values.iter().filter(|value| !value.is_finite()).count() {
            0 | 1 => values = values.map(|value| if value.is_finite() { value } else { 0.0 }),
            _ => return Err(not_finite(lo)),
        }
        let halved = |index: usize| {
            if index.is_multiple_of(DEGREE) {
                0.5
            } else {
                1.0
            }
        };
        let coefficient = |k: usize| {
            let terms = values
                .iter()
                .enumerate()
                .map(|(node, value)| halved(node) * value * COSINES[node * k % (2 * DEGREE)]);
            halved(k) * terms.sum::<f64>() * 2.0 / DEGREE as f64
        };
        let area = width
            * (0..=DEGREE)
                .step_by(2)
                .map(|k| coefficient(k) / (1.0 - (k * k) as f64))
                .sum::<f64>();
        let error = width
            * (DEGREE - 3..=DEGREE)
                .map(|k| coefficient(k).abs())
                .sum::<f64>();
        let size =
            width * values.iter().map(|value| value.abs()).sum::<f64>() / values.len() as f64;
        let variation: f64 = values
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).abs())
            .sum();
        let rounding = 8.0 * f64::EPSILON * (lo.abs().max(hi.abs()) * variation + size);
        Ok(Self {
            lo,
            hi,
            area,
            size,
            error,
            avoidable: if error > rounding { error } else { 0.0 },
        })
    }
}

impl Eq for Panel {}

impl Ord for Panel {
    fn cmp(&self, other: &Self) -> Ordering {
        self.avoidable.total_cmp(&other.avoidable)
    }
}

impl PartialOrd for Panel {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

fn not_finite(near: f64) -> Error {
    let message = format!(
        "the integral does not settle to a finite value near {}",
        number(near)
    );
    Error::new(
        &codes::NO_SOLUTION,
        message,
        "the function is too large or too rough there; stop short of that point, or split the range at it",
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    const INF: f64 = f64::INFINITY;

    #[track_caller]
    fn check(f: impl Fn(f64) -> f64, lo: f64, hi: f64, exact: f64, within: f64) {
        let found = integral(|x| Ok(f(x)), lo, hi).unwrap();
        assert!((found / exact - 1.0).abs() < within, "{found} for {exact}");
    }

    #[test]
    fn smooth_functions_jumps_and_kinks() {
        check(f64::sin, 0.0, PI, 2.0, 1e-13);
        check(|x| x * x, 3.0, 1.0, -26.0 / 3.0, 1e-13);
        check(f64::floor, 0.0, 100.0, 4950.0, 1e-10);
        check(|x| f64::from(x > 0.500_001), 0.0, 1.0, 0.499_999, 1e-11);
        check(|x| (x - 0.3).abs(), 0.0, 1.0, 0.29, 1e-11);
        check(|x| x * (-x).exp(), 0.0, 1e6, 1.0, 1e-11);
    }

    #[test]
    fn singular_ends() {
        check(
            |l| (1.0 - l / 100.0).powf(-2.0 / 3.0),
            0.0,
            100.0,
            300.0,
            1e-8,
        );
        check(|x| x.powf(-0.95), 0.0, 1.0, 20.0, 1e-10);
        check(f64::ln, 0.0, 1.0, -1.0, 1e-11);
        check(|x| 1.0 / (1.0 - x * x).sqrt(), -1.0, 1.0, PI, 1e-9);
    }

    #[test]
    fn infinite_ranges_in_any_unit() {
        check(|x| (-1e-5 * x).exp(), 0.0, INF, 1e5, 1e-11);
        check(|x| (-1e5 * x).exp(), 0.0, INF, 1e-5, 1e-11);
        check(|x| x.powf(-1.1), 1.0, INF, 10.0, 1e-9);
        check(
            |x| (-(x + 1000.0).powi(2)).exp(),
            -INF,
            INF,
            PI.sqrt(),
            1e-10,
        );
    }

    #[test]
    fn integrals_with_no_value_are_refused() {
        for (lo, hi) in [(0.0, 1.0), (1.0, INF), (-1.0, 2.0)] {
            assert!(integral(|x| Ok(1.0 / x), lo, hi).is_err(), "{lo} to {hi}");
        }
        assert!(integral(|x| Ok((x - 0.3).powi(-2)), 0.0, 1.0).is_err());
    }
}
