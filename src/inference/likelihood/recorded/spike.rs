//! Integrating a spike: climb to its peak, then march outwards in panels as wide as it is.

use super::Recorded;
use crate::numeric::{Dual, Gauss};
use crate::population::growth::Run;
use crate::population::traits::Axis;

/// The march ends where the integrand has fallen by e to this power.
pub(super) const FADE: f64 = 15.0;

/// The integrand for one recorded size along one run.
pub(super) struct Spike<'s, 'a, 'm, const N: usize> {
    pub recorded: &'s mut Recorded<'a, 'm, N>,
    pub run: &'s Run<'a, N>,
    pub size: f64,
}

/// The logarithm of the integrand near one score.
#[derive(Clone, Copy)]
pub(super) struct Spot {
    z: f64,
    pub height: f64,
    slope: f64,
    /// The root of its curvature.
    pub sharpness: f64,
    /// The error that would explain the record, in SDs, and ln of that SD.
    residual: f64,
    ln_sd: f64,
}

impl<const N: usize> Spike<'_, '_, '_, N> {
    fn spot(&mut self, z: f64) -> Spot {
        let inside = if self.recorded.is_uneven {
            self.run.inside(z)
        } else {
            z
        };
        let (reached, rise) = self.run.size.plain(inside);
        let sd = self
            .recorded
            .variances(self.run, &[inside.into()], &[reached.into()])[0]
            .value
            .sqrt()
            .max(1e-150);
        let (residual, ln_sd) = ((self.size - reached) / sd, sd.ln());
        let height = -0.5 * (z * z + residual * residual) - ln_sd;
        Spot {
            z,
            height,
            slope: residual * rise / sd - z,
            sharpness: (1.0 + (rise / sd).powi(2)).sqrt(),
            residual,
            ln_sd,
        }
    }

    /// Climbs from `z` to near a peak, by Gauss–Newton steps.
    pub(super) fn climb(&mut self, z: f64) -> Spot {
        let (mut best, mut boldness) = (self.spot(z), 1.0);
        for _ in 0..30 {
            let z = (best.z + boldness * best.slope / best.sharpness.powi(2))
                .max(self.run.lo.value)
                .min(self.run.hi.value);
            if (z - best.z).abs() * best.sharpness < 0.2 {
                break;
            }
            match self.spot(z) {
                next if next.height > best.height => best = next,
                _ => boldness *= 0.4,
            }
        }
        best
    }

    /// The next place on the way to `end` at which the integrand rises above `floor` again, as it may where the error grows.
    fn past_valley(&mut self, from: Spot, end: f64, floor: f64) -> Option<Spot> {
        /// The length of a step in SDs, and the halvings that find the rise.
        const STEP: f64 = 0.25;
        const HALVINGS: usize = 10;
        /// No error is so small as to make up for a density of the trait that is this far below the floor.
        const HOPELESS: f64 = 10.0;
        let mut low = from.z;
        while self.recorded.is_uneven && low != end && -0.5 * low * low > floor - HOPELESS {
            let mut high = self.spot(end.clamp(low - STEP, low + STEP));
            if high.height > floor {
                for _ in 0..HALVINGS {
                    match self.spot(low.midpoint(high.z)) {
                        middle if middle.height > floor => high = middle,
                        middle => low = middle.z,
                    }
                }
                return Some(high);
            }
            low = high.z;
        }
        None
    }

    /// The integral from `peak` towards `end`, divided by e to the peak's height.
    pub(super) fn march(
        &mut self,
        axis: &Axis<N>,
        peak: Spot,
        drift: Dual<N>,
        end: Dual<N>,
    ) -> Dual<N> {
        let (gauss, stride) = (Gauss::of(7), 2.0 * self.recorded.resolution.panel_width());
        let direction = (end.value - peak.z).signum();
        let (mut here, mut highest, mut sum) = (peak, peak.height, Dual::ZERO);
        let mut from = [self.run.lo, self.run.hi]
            .into_iter()
            .find(|end| end.value == peak.z)
            .unwrap_or(drift + peak.z);
        for _ in 0..200 {
            let left = (end.value - here.z).abs();
            if left == 0.0 || !here.height.is_finite() {
                break;
            }
            if here.height < highest - FADE {
                let Some(past) = self.past_valley(here, end.value, highest - FADE) else {
                    break;
                };
                (from, here) = (past.z.into(), past);
                continue;
            }
            let mut length = (stride / here.sharpness.hypot(0.2 * here.slope)).min(left);
            let mut next = self.spot(here.z + direction * length);
            for _ in 0..20 {
                if (next.residual - here.residual).abs() < 1.5 * stride
                    && (next.ln_sd - here.ln_sd).abs() < 0.3 * stride
                {
                    break;
                }
                length *= 0.5;
                next = self.spot(here.z + direction * length);
            }
            let to = if length == left { end } else { drift + next.z };
            let scores = gauss.nodes.map(|x| from + (to - from) * x);
            let sizes = scores.map(|z| self.run.size.at(z));
            let variances = self
                .recorded
                .variances(self.run, &scores, &sizes[..gauss.count]);
            for (k, &weight) in gauss.weights[..gauss.count]
                .iter()
                .enumerate()
                .filter(|&(k, _)| variances[k].value > 0.0)
            {
                let over_sd = variances[k].sqrt().recip();
                let ln_both =
                    axis.ln_density(scores[k]) + ((sizes[k] - self.size) * over_sd).ln_normal_pdf();
                let ln_all = ln_both + self.recorded.ln_selected(self.run, scores[k]);
                if ln_all.value > f64::NEG_INFINITY {
                    sum +=
                        (ln_all - peak.height).exp() * over_sd * (to - from) * (direction * weight);
                }
            }
            (from, here, highest) = (
                to,
                Spot {
                    z: to.value,
                    ..next
                },
                highest.max(next.height),
            );
        }
        sum
    }
}
