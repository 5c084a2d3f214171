//! The distributions of `random` values, as functions of normal deviations.
//!
//! Each value has a deviation w = s·z, where z is its standard normal score and s the `spread`. A
//! normal value is mean + w, a walk adds up its deviations, a lognormal value is mean·exp(w − s²/2),
//! and a gamma value is the quantile at Φ(z). All are smooth in w and the SD as the SD goes to 0.

use statrs::function::gamma::{checked_gamma_lr, checked_gamma_ur};

use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};
use crate::numeric::special::normal_cdf;
use crate::numeric::{Dual, crossing};

use super::{Animal, Family, Model, Process};

/// Below this CV a series gives a gamma's quantile to 1e-9, and the incomplete gamma function is slow.
const NEARLY_NORMAL: f64 = 0.02;

/// A `random`'s distribution at particular values of its model.
#[derive(Clone, Copy)]
pub struct Distribution {
    pub process: Process,
    pub mean: f64,
    pub sd: f64,
}

/// A number with its derivatives by a distribution's mean and SD, and by one deviation.
pub type Linked = Dual<3>;

impl Model {
    /// The distribution of the name at `place`, if it is `random`.
    pub fn distribution(&self, place: usize) -> Result<Option<Distribution>> {
        let named = &self.named()[place];
        let Some((random, moments)) = named.random.as_ref().zip(self.random_moments(place)) else {
            return Ok(None);
        };
        let mut animal = Animal::plain(self);
        let [mean, sd] = moments
            .each_ref()
            .map(|moment| animal.setting(moment).value);
        let distribution = Distribution {
            process: random.process,
            mean,
            sd,
        };
        let (what, value, help) = match () {
            _ if !(0.0..f64::INFINITY).contains(&sd) => (
                "SD",
                sd,
                "make it 0 or more; for a fit, declare it with `in 0..`",
            ),
            _ if !mean.is_finite() => ("mean", mean, "make it a finite number"),
            _ if mean <= 0.0 && distribution.is_positive() => {
                ("mean", mean, "a gamma or a lognormal needs a mean above 0")
            }
            _ => return Ok(Some(distribution)),
        };
        let message = format!("the {what} of `{}` is {}", named.name, number(value));
        Err(Error::new(&codes::BAD_SETTING, message, help).at(&self.declared()[named.first].span))
    }
}

impl Distribution {
    pub fn is_positive(&self) -> bool {
        matches!(
            self.process,
            Process::Independent(Family::Lognormal | Family::Gamma)
        )
    }

    fn moments(&self) -> [Linked; 2] {
        [Dual::variable(self.mean, 0), Dual::variable(self.sd, 1)]
    }

    /// The SD of a deviation.
    pub fn spread(&self) -> Linked {
        let [mean, sd] = self.moments();
        match self.process {
            Process::Independent(Family::Lognormal) => {
                sd / mean * (sd / mean).square().ln_ratio().sqrt()
            }
            Process::Independent(Family::Gamma) => sd / mean,
            _ => sd,
        }
    }

    /// The value for each of `deviations`. That of a walk moves with all the deviations up to its own.
    pub fn values(self, deviations: &[f64]) -> impl Iterator<Item = Linked> {
        let ([mean, _], spread, mut walked) = (self.moments(), self.spread(), 0.0);
        let value = move |&deviation: &f64| {
            let w = Dual::variable(deviation, 2);
            match self.process {
                Process::Independent(Family::Normal) => mean + w,
                Process::Independent(Family::Lognormal) => mean * (w - spread.square() * 0.5).exp(),
                Process::Independent(Family::Gamma) => mean * gamma_ratio(spread, w),
                Process::Walk => {
                    walked += deviation;
                    mean + w.chain(walked, 1.0)
                }
            }
        };
        deviations.iter().map(value)
    }

    /// The deviations that give `values`; for a gamma, roughly.
    pub fn deviations(&self, values: &[f64]) -> Vec<f64> {
        let (mut before, spread) = (self.mean, self.spread().value);
        let deviation = |&value: &f64| match self.process {
            Process::Walk => value - std::mem::replace(&mut before, value),
            Process::Independent(Family::Normal) => value - self.mean,
            _ => (value / self.mean).ln() + 0.5 * spread * spread,
        };
        values.iter().map(deviation).collect()
    }
}

/// A gamma value over its mean.
fn gamma_ratio(cv: Linked, w: Linked) -> Linked {
    if cv.value < NEARLY_NORMAL {
        // The Cornish–Fisher expansion.
        let (v, square) = (cv.square(), w.square());
        let fourth = square.square() * 3.0 + square * v * 7.0 - v.square() * 16.0;
        return w + 1.0 + (square - v) / 3.0 + w * (square - v * 7.0) / 36.0 - fourth / 810.0;
    }
    let (at, step) = (
        |cv: f64, w: f64| gamma_quantile(cv, w / cv),
        1e-4 * cv.value,
    );
    let by_cv = at(cv.value + step, w.value) - at(cv.value - step, w.value);
    let by_deviation = at(cv.value, w.value + step) - at(cv.value, w.value - step);
    Dual::constant(at(cv.value, w.value))
        .moved_by(&cv, 0.5 * by_cv / step)
        .moved_by(&w, 0.5 * by_deviation / step)
}

/// The quantile at Φ(`z`) of a gamma with mean 1, from the nearer tail.
fn gamma_quantile(cv: f64, z: f64) -> f64 {
    let (shape, z) = (cv.powi(-2), z.clamp(-30.0, 30.0));
    let tail = if z < 0.0 {
        checked_gamma_lr
    } else {
        checked_gamma_ur
    };
    let excess = |y: f64| {
        let chance = tail(shape, shape * y.exp()).unwrap_or(0.0).max(1e-300);
        (chance / normal_cdf(-z.abs())).ln() * if z < 0.0 { 1.0 } else { -1.0 }
    };
    // In the logarithm, the quantile lies within these of a normal's.
    let reach = (1.0 + z.abs()) * cv;
    let [lo, hi] = [(-reach - reach * reach).max(-25.0), reach].map(|y| (y, excess(y)));
    match lo.1 < 0.0 && hi.1 > 0.0 {
        true => crossing(excess, lo, hi).exp(),
        false => (if lo.1 < 0.0 { hi.0 } else { lo.0 }).exp(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::hermite;

    #[test]
    fn every_family_has_its_mean_and_sd_and_slopes_that_match_differences() {
        for (family, sd) in [
            (Family::Normal, 1.0),
            (Family::Lognormal, 1.2),
            (Family::Gamma, 1.2),
            (Family::Gamma, 0.03),
            (Family::Gamma, 0.05),
        ] {
            let of = |mean, sd| Distribution {
                process: Process::Independent(family),
                mean,
                sd,
            };
            let (distribution, mut sums) = (of(2.0, sd), [0.0; 2]);
            for (z, weight) in hermite(24).iter().copied() {
                let gap = distribution
                    .values(&[z * distribution.spread().value])
                    .sum::<Linked>()
                    .value
                    - 2.0;
                sums = [sums[0] + weight * gap, sums[1] + weight * gap * gap];
            }
            assert!(
                sums[0].abs() < 1e-6 && (sums[1].sqrt() / sd - 1.0).abs() < 1e-5,
                "{family:?} {sums:?}"
            );
            let (w, h) = (0.4 * sd, 1e-4 * sd);
            let at = |[mean, own, by]: [f64; 3]| {
                of(2.0 + mean, sd + own).values(&[w + by]).sum::<Linked>()
            };
            for lane in 0..3 {
                let [ahead, behind] = [h, -h]
                    .map(|h| at(std::array::from_fn(|i| if i == lane { h } else { 0.0 })).value);
                assert!(
                    (at([0.0; 3]).slopes[lane] - (ahead - behind) / (2.0 * h)).abs() < 1e-5,
                    "{family:?} {lane}"
                );
            }
        }
    }
}
