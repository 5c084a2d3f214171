//! What a model expects to be recorded after one time at liberty, by each method.

use super::normal::{CutNormal, ln_density};
use super::recorded::Recorded;
use crate::diagnostic::Result;
use crate::numeric::special::normal_cdf;
use crate::numeric::{Dual, Gauss};
use crate::population::growth::Moments;

/// The distribution of the size recorded after one time at liberty.
pub(super) enum Forecast<'a, 'm, const N: usize> {
    Exact(Recorded<'a, 'm, N>, f64),
    Increment(CutNormal<N>, f64),
    Normal(Moments<N>),
}

impl<const N: usize> Forecast<'_, '_, N> {
    pub(super) fn ln_density(&mut self, size: f64) -> Result<Dual<N>> {
        match self {
            Self::Exact(recorded, _) => recorded.ln_density(size),
            Self::Increment(increment, first) => Ok(increment.ln_density(size - *first)),
            Self::Normal(moments) => Ok(ln_density(size, *moments)),
        }
    }

    /// Roughly its moments, and how far it is like a normal with those, from 0 to 1.
    pub(super) fn outline(&mut self) -> (Moments<N>, f64) {
        match self {
            Self::Exact(recorded, growing) => (recorded.moments(), *growing),
            Self::Increment(increment, _) => (increment.moments(), increment.share_growing()),
            Self::Normal(moments) => (*moments, 1.0),
        }
    }

    pub(super) fn cdf(&mut self, size: f64) -> f64 {
        match self {
            Self::Exact(recorded, _) => recorded.cdf(size),
            Self::Normal(Moments { mean, variance }) => {
                normal_cdf((size - mean.value) / variance.value.sqrt())
            }
            Self::Increment(increment, first) => {
                let (Moments { mean, variance }, noise) =
                    (increment.moments(), increment.error_variance.value.sqrt());
                let (lo, hi) = (
                    -7.0 * noise,
                    (size - *first).min(mean.value + 7.0 * variance.value.sqrt()),
                );
                // The cut at 0 leaves a shoulder as wide as the error, so that stretch gets its own panels.
                let knee = (7.0 * noise).min(hi).max(lo);
                let panels = [(lo, knee), (knee, hi.max(knee))]
                    .into_iter()
                    .flat_map(|(lo, hi)| {
                        (0..8).map(move |k| (lo + (hi - lo) * f64::from(k) / 8.0, (hi - lo) / 8.0))
                    });
                let area = |(from, width): (f64, f64)| {
                    Gauss::of(6)
                        .points()
                        .map(|(x, w)| {
                            w * width * increment.ln_density(from + width * x).value.exp()
                        })
                        .sum::<f64>()
                };
                panels.map(area).sum::<f64>().min(1.0)
            }
        }
    }
}
