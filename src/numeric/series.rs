//! Functions of one variable as Chebyshev series over an interval.

use std::f64::consts::PI;
use std::sync::LazyLock;

use crate::diagnostic::{Result, interrupt};

use super::{Dual, Panel, Sample, crossing};

/// The most terms that a series has.
const MAX_TERMS: usize = 13;

/// cos(kπ/12): the sample points of a 13-term series. Every second and fourth are those of 7 and 4 terms.
static COSINES: LazyLock<[f64; 24]> =
    LazyLock::new(|| std::array::from_fn(|k| (k as f64 * PI / 12.0).cos()));

/// Sample point `k` of a series with `terms` terms, as a share of the way along its interval.
fn sample_point(k: usize, terms: usize) -> f64 {
    0.5 - 0.5 * COSINES[k * 12 / (terms - 1)]
}

/// Samples keep this share of a piece away from its ends, where a function may jump.
const MARGIN: f64 = 1e-10;

/// After this many halvings a piece is taken as it is.
const MOST_HALVINGS: usize = 10;

/// A piecewise Chebyshev approximation over `panels`, which ascend. Each gets 4, 7 and then 13 terms,
/// and then is halved, until it is `accurate`.
pub fn approximate<const N: usize>(
    panels: &[Panel<N>],
    mut sample: impl FnMut(Dual<N>) -> Result<Dual<N>>,
    accurate: impl Fn(&Piece<N>) -> bool,
) -> Result<Vec<Piece<N>>> {
    let (mut pieces, mut pending) = (
        Vec::new(),
        Vec::from_iter(panels.iter().rev().map(|&panel| (panel, 0))),
    );
    'panels: while let Some((panel, halvings)) = pending.pop() {
        interrupt::check()?;
        let mut known = Vec::new();
        for terms in [4, 7, MAX_TERMS] {
            // Every other point is one of the last try's.
            let value = |k: usize| match known.get(k / 2).filter(|_| k.is_multiple_of(2)) {
                Some(&value) => Ok(value),
                None => sample(panel.at(MARGIN + (1.0 - 2.0 * MARGIN) * sample_point(k, terms))),
            };
            known = (0..terms).map(value).collect::<Result<_>>()?;
            let piece = Piece::through(panel.lo, panel.hi, &known);
            if accurate(&piece) || halvings >= MOST_HALVINGS {
                pieces.push(piece);
                continue 'panels;
            }
        }
        pending.extend(
            panel
                .halves()
                .into_iter()
                .rev()
                .map(|half| (half, halvings + 1)),
        );
    }
    Ok(pieces)
}

/// A function over an interval, whose ends may move with the parameters.
#[derive(Clone, Debug)]
pub struct Piece<const N: usize> {
    pub lo: Dual<N>,
    pub hi: Dual<N>,
    coefficients: Vec<Dual<N>>,
}

impl<const N: usize> Piece<N> {
    /// Passes through `samples`, at 2, 4, 7 or 13 sample points.
    pub fn through(lo: Dual<N>, hi: Dual<N>, samples: &[Dual<N>]) -> Self {
        let (last, cosines) = (samples.len() - 1, &*COSINES);
        let (stride, halved) = (
            12 / last,
            |k: usize| if k == 0 || k == last { 0.5 } else { 1.0 },
        );
        let coefficient = |j: usize| {
            let terms = samples
                .iter()
                .enumerate()
                .map(|(k, &value)| value * (cosines[j * (last - k) * stride % 24] * halved(k)));
            terms.sum::<Dual<N>>() * (halved(j) * 2.0 / last as f64)
        };
        Self {
            lo,
            hi,
            coefficients: (0..=last).map(coefficient).collect(),
        }
    }

    /// The first coefficient, about which the function swings.
    pub fn middle(&self) -> f64 {
        self.coefficients[0].value
    }

    /// The largest that it can be, and the size of its last two terms, which estimates its error.
    pub fn size_and_error(&self) -> (Dual<N>, Dual<N>) {
        let sum = |terms: &[Dual<N>]| terms.iter().map(|c| c.magnitudes()).sum();
        (
            sum(&self.coefficients),
            sum(&self.coefficients[self.coefficients.len() - 2..]),
        )
    }

    /// The function, without the last terms if they are only rounding error.
    pub fn series(&self) -> Series<'_, N> {
        let all = &self.coefficients;
        let size = all.iter().map(|c| c.value.abs()).sum::<f64>();
        let steepness = all.iter().map(Dual::steepest).sum::<f64>();
        let counts = |c: &Dual<N>| c.value.abs() > 1e-13 * size || c.steepest() > 1e-11 * steepness;
        let last = all.iter().rposition(counts).unwrap_or(0);
        Series {
            lo: self.lo,
            over_half_width: (self.hi - self.lo).recip() * 2.0,
            coefficients: &all[..=last],
        }
    }
}

/// One function over an interval.
#[derive(Clone, Copy)]
pub struct Series<'a, const N: usize> {
    lo: Dual<N>,
    over_half_width: Dual<N>,
    coefficients: &'a [Dual<N>],
}

impl<const N: usize> Series<'_, N> {
    pub fn degree(&self) -> usize {
        self.coefficients.len() - 1
    }

    pub fn at(&self, x: Dual<N>) -> Dual<N> {
        let y = (x - self.lo) * self.over_half_width - 1.0;
        let (mut next, mut after) = (Dual::ZERO, Dual::ZERO);
        for &coefficient in self.coefficients[1..].iter().rev() {
            (next, after) = (coefficient + y * next * 2.0 - after, next);
        }
        self.coefficients[0] + y * next - after
    }

    /// The slope at `x`.
    pub fn slope(&self, x: Dual<N>) -> Dual<N> {
        let y = (x - self.lo) * self.over_half_width - 1.0;
        let (mut next, mut after) = (Dual::ZERO, Dual::ZERO);
        for (degree, &coefficient) in self.coefficients.iter().enumerate().skip(1).rev() {
            (next, after) = (coefficient * degree as f64 + y * next * 2.0 - after, next);
        }
        next * self.over_half_width
    }

    /// The value and the slope at `x`, without derivatives by the parameters.
    pub fn plain(&self, x: f64) -> (f64, f64) {
        let scale = self.over_half_width.value;
        let y = Dual::<1>::variable((x - self.lo.value) * scale - 1.0, 0);
        let (mut next, mut after) = (Dual::ZERO, Dual::ZERO);
        for coefficient in self.coefficients[1..].iter().rev() {
            (next, after) = (y * next * 2.0 - after + coefficient.value, next);
        }
        let sum = y * next - after + self.coefficients[0].value;
        (sum.value, sum.slopes[0] * scale)
    }

    /// Where the function equals `level`, given samples of it on either side.
    pub fn reaches(&self, level: Dual<N>, (a, at_a): Sample, (b, at_b): Sample) -> Dual<N> {
        let x = match self.degree() {
            1 => a + (b - a) * (level.value - at_a) / (at_b - at_a),
            _ => crossing(
                |x| self.plain(x).0 - level.value,
                (a, at_a - level.value),
                (b, at_b - level.value),
            ),
        };
        match N {
            0 => x.into(),
            _ => Dual::root(x, self.at(x.into()) - level, self.plain(x).1),
        }
    }

    /// Samples from `lo` to `hi` between each two of which the function only rises or only falls.
    pub fn monotone_runs(&self, lo: f64, hi: f64) -> Vec<Sample> {
        let sample = |x: f64| (x, self.plain(x).0);
        let mut ends = vec![sample(lo)];
        if self.degree() > 1 {
            let slope = |x: f64| (x, self.plain(x).1);
            let mut previous = slope(lo);
            for k in 1..MAX_TERMS {
                let next = slope(lo + (hi - lo) * sample_point(k, MAX_TERMS));
                if previous.1 * next.1 < 0.0 {
                    ends.push(sample(crossing(|x| slope(x).1, previous, next)));
                }
                previous = next;
            }
        }
        ends.push(sample(hi));
        ends
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wave_and_a_kink_are_approximated_over_the_whole_interval() {
        let f = |x: f64| x.sin() + (x - 2.3).abs();
        let whole = [Panel::<0>::new(0.0.into(), 9.0.into())];
        let pieces = approximate(
            &whole,
            |x| Ok(f(x.value).into()),
            |piece| piece.size_and_error().1.value < 1e-8,
        )
        .unwrap();
        let mut reached = 0.0;
        for piece in pieces.iter() {
            assert_eq!(
                piece.lo.value,
                std::mem::replace(&mut reached, piece.hi.value)
            );
            let x = piece.lo + (piece.hi - piece.lo) * 0.37;
            let allowed = if (piece.lo.value..piece.hi.value).contains(&2.3) {
                1e-2
            } else {
                1e-7
            };
            assert!((piece.series().at(x).value - f(x.value)).abs() < allowed);
        }
        assert_eq!(reached, 9.0);
    }
}
