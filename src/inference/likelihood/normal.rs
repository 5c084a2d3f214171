//! The normal approximations of Smith, Botsford and Wing, which use only the mean and variance of growth.

use crate::diagnostic::Result;
use crate::model::{Animal, At, Law};
use crate::numeric::Dual;
use crate::population::growth::Moments;

/// The variance of one measurement of an animal of true `size`.
pub fn error_variance<const N: usize>(
    animal: &mut Animal<N>,
    error_sd: &Law,
    size: Dual<N>,
) -> Result<Dual<N>> {
    let mut sd = [Dual::ZERO];
    animal
        .rate(error_sd, At::sizes(&[size]), &mut sd)
        .map_or(Ok(sd[0].square()), |fault| Err(fault.error()))
}

pub fn ln_density<const N: usize>(x: f64, Moments { mean, variance }: Moments<N>) -> Dual<N> {
    match variance.value > 0.0 {
        true => ((mean - x) / variance.sqrt()).ln_normal_pdf() - variance.ln() * 0.5,
        false => f64::NEG_INFINITY.into(),
    }
}

/// An increment that is a normal cut off at 0, plus a normal error.
#[derive(Clone, Copy)]
pub struct CutNormal<const N: usize> {
    pub growth: Moments<N>,
    pub error_variance: Dual<N>,
}

impl<const N: usize> CutNormal<N> {
    /// The moments of the increment and its error, near enough for judging information.
    pub fn moments(&self) -> Moments<N> {
        Moments {
            mean: self.growth.mean.max(Dual::ZERO),
            variance: self.growth.variance + self.error_variance,
        }
    }

    /// The share of the uncut normal that lies above 0.
    pub fn share_growing(&self) -> f64 {
        let Moments { mean, variance } = self.growth;
        if variance.value > 0.0 {
            (mean / variance.sqrt()).normal_cdf().value
        } else {
            1.0
        }
    }

    pub fn ln_density(&self, increment: f64) -> Dual<N> {
        let (Moments { mean, variance }, noise) = (self.growth, self.error_variance);
        if variance.value <= 1e-24 * noise.value {
            return ln_density(increment, self.moments());
        }
        let total = variance + noise;
        // The chance that the true increment was positive, given the one measured.
        let positive = match noise.value > 0.0 {
            true => ((mean * noise + variance * increment) / (variance * noise * total).sqrt())
                .ln_normal_cdf(),
            false if increment >= 0.0 => Dual::ZERO,
            false => f64::NEG_INFINITY.into(),
        };
        ln_density(
            increment,
            Moments {
                mean,
                variance: total,
            },
        ) + positive
            - (mean / variance.sqrt()).ln_normal_cdf()
    }
}
