//! Priors, as penalties on a fit.

use statrs::function::gamma::ln_gamma;

use crate::model::{Family, PriorSpec};
use crate::numeric::Dual;

use super::Parameter;

/// Minus the logarithm of the prior's density at `x`, with its slope; and its curvature, roughly.
pub fn penalty(prior: &PriorSpec, x: f64) -> (Dual<1>, f64) {
    let (mean, sd, x) = (prior.mean, prior.sd, Dual::<1>::variable(x, 0));
    let (ln_density, width) = match prior.family {
        Family::Normal => (((x - mean) / sd).ln_normal_pdf() - sd.ln(), sd),
        // Its logarithm is straight, so the width only keeps steps in proportion.
        _ if is_exponential(prior) && x.value >= 0.0 => (-x / mean - mean.ln(), 3.0 * sd),
        _ if x.value <= 0.0 => (f64::NEG_INFINITY.into(), sd),
        Family::Gamma => {
            let (shape, rate) = ((mean / sd).powi(2), mean / (sd * sd));
            (
                x.ln() * (shape - 1.0) - x * rate + (shape * rate.ln() - ln_gamma(shape)),
                sd * x.value / mean,
            )
        }
        Family::Lognormal => {
            let spread = (sd / mean).powi(2).ln_1p().sqrt();
            (
                ((x / mean).ln() / spread + 0.5 * spread).ln_normal_pdf() - (x * spread).ln(),
                spread * x.value,
            )
        }
    };
    (-ln_density, width.powi(-2))
}

/// A parameter's bounds, within the values that its prior allows.
pub fn range(parameter: &Parameter) -> [f64; 2] {
    let is_positive = parameter
        .prior
        .as_ref()
        .is_some_and(|prior| prior.family != Family::Normal);
    [
        if is_positive {
            parameter.lower.max(0.0)
        } else {
            parameter.lower
        },
        parameter.upper,
    ]
}

/// Whether it is the one gamma whose density is highest at 0, and finite there.
pub fn is_exponential(prior: &PriorSpec) -> bool {
    prior.family == Family::Gamma && (prior.mean / prior.sd - 1.0).abs() < 1e-12
}
