//! Functions of one variable as Chebyshev series over an interval.

use std::f64::consts::PI;
use std::sync::LazyLock;

use super::{Dual, Sample, crossing};

/// The most terms that a series has.
pub const MAX_TERMS: usize = 13;

/// cos(kπ/12): the sample points of a 13-term series. Every second and fourth are those of 7 and 4 terms.
static COSINES: LazyLock<[f64; 24]> =
    LazyLock::new(|| std::array::from_fn(|k| (k as f64 * PI / 12.0).cos()));

/// Sample point `k` of a series with `terms` terms, as a share of the way along its interval.
pub fn sample_point(k: usize, terms: usize) -> f64 {
    0.5 - 0.5 * COSINES[k * 12 / (terms - 1)]
}

/// Several functions ("components") over one interval. The ends may move with the parameters.
#[derive(Clone, Debug)]
pub struct Piece<const N: usize> {
    pub lo: Dual<N>,
    pub hi: Dual<N>,
    terms: usize,
    coefficients: Vec<Dual<N>>,
}

impl<const N: usize> Piece<N> {
    /// Passes through `sample(k)`, all components' values at sample point `k`. `terms` is 2, 4, 7 or 13.
    pub fn through<'a>(
        lo: Dual<N>,
        hi: Dual<N>,
        terms: usize,
        sample: impl Fn(usize) -> &'a [Dual<N>],
    ) -> Self {
        let (last, cosines) = (terms - 1, &*COSINES);
        let stride = 12 / last;
        let halved = |k: usize| if k == 0 || k == last { 0.5 } else { 1.0 };
        let mut coefficients = vec![Dual::ZERO; sample(0).len() * terms];
        let mut weights = [0.0; MAX_TERMS];
        for k in 0..terms {
            for (j, weight) in weights[..terms].iter_mut().enumerate() {
                *weight = cosines[j * (last - k) * stride % 24] * halved(j) * halved(k) * 2.0
                    / last as f64;
            }
            for (series, &value) in coefficients.chunks_exact_mut(terms).zip(sample(k)) {
                for (coefficient, &weight) in series.iter_mut().zip(&weights) {
                    *coefficient += value * weight;
                }
            }
        }
        Self {
            lo,
            hi,
            terms,
            coefficients,
        }
    }

    pub fn width(&self) -> Dual<N> {
        self.hi - self.lo
    }

    pub fn components(&self) -> impl Iterator<Item = &[Dual<N>]> {
        self.coefficients.chunks_exact(self.terms)
    }

    /// Each component's integral.
    pub fn integrals(&self) -> impl Iterator<Item = Dual<N>> {
        let mean = |series: &[Dual<N>]| {
            series
                .iter()
                .enumerate()
                .map(|(degree, &term)| term * chebyshev_mean(degree))
                .sum::<Dual<N>>()
        };
        self.components()
            .map(move |series| mean(series) * self.width())
    }

    /// The largest that a component can be, and the size of its last two terms, which estimates its error.
    pub fn size_and_error(&self, component: usize) -> (f64, f64) {
        let series = &self.coefficients[component * self.terms..][..self.terms];
        let sum = |terms: &[Dual<N>]| terms.iter().map(|c| c.value.abs()).sum();
        (sum(series), sum(&series[self.terms - 2..]))
    }

    /// One component, without the last terms if they are only rounding error.
    pub fn series(&self, component: usize) -> Series<'_, N> {
        let all = &self.coefficients[component * self.terms..][..self.terms];
        let size = all.iter().map(|c| c.value.abs()).sum::<f64>();
        let steepness = all.iter().map(Dual::steepest).sum::<f64>();
        let counts = |c: &Dual<N>| c.value.abs() > 1e-13 * size || c.steepest() > 1e-11 * steepness;
        let last = all.iter().rposition(counts).unwrap_or(0);
        Series {
            lo: self.lo,
            over_half_width: self.width().recip() * 2.0,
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

/// The Chebyshev polynomials of the interval 0..1, at `x`.
pub fn chebyshev<const N: usize>(x: Dual<N>) -> [Dual<N>; MAX_TERMS] {
    let y = x * 2.0 - 1.0;
    let mut values = [Dual::ONE; MAX_TERMS];
    values[1] = y;
    for j in 2..MAX_TERMS {
        values[j] = y * values[j - 1] * 2.0 - values[j - 2];
    }
    values
}

/// The mean of Chebyshev polynomial `degree` over its interval.
pub fn chebyshev_mean(degree: usize) -> f64 {
    match degree % 2 {
        0 => 1.0 / (1.0 - (degree * degree) as f64),
        _ => 0.0,
    }
}
