//! The exact distribution of the size recorded after a time of growth: true growth, averaged over
//! the traits, plus measurement error.
//!
//! With a small error the integrand is a spike in the trait, so the nodes start from its peak and
//! march outwards. With no error the trait is solved for, and variables are changed.

mod cuts;
mod selection;
mod spike;

use crate::diagnostic::Result;
use crate::model::{Animal, At, Law};
use crate::numeric::special::normal_cdf;
use crate::numeric::{Dual, Gauss, PerNode, sort_on};
use crate::population::Resolution;
use crate::population::growth::{Moments, Reached, Run};
use crate::population::narrow::guards_of;
use crate::population::traits::Axis;

use super::normal::{error_variance, ln_density};
use selection::Selection;
use spike::{FADE, Spike};

pub struct Recorded<'a, 'm, const N: usize> {
    animal: &'a mut Animal<'m, N>,
    error_sd: &'a Law,
    /// The size at release, whose error adds to that at recapture.
    first: Option<f64>,
    /// The variance of that error, unless it depends on the traits.
    first_variance: Dual<N>,
    axis: Option<&'a Axis<N>>,
    runs: Vec<Run<'a, N>>,
    selection: Option<Selection<'a, N>>,
    /// Whether the error may step up or down, so that animals far from a record can explain it where nearer ones cannot.
    is_uneven: bool,
    resolution: Resolution,
}

impl<'a, 'm, const N: usize> Recorded<'a, 'm, N> {
    pub fn new(
        animal: &'a mut Animal<'m, N>,
        reached: &'a Reached<N>,
        error_sd: &'a Law,
        first: Option<f64>,
        resolution: Resolution,
    ) -> Result<Self> {
        let first_variance = first.map_or(Ok(Dual::ZERO), |size| {
            error_variance(animal, error_sd, size.into())
        })?;
        let guards = guards_of(animal, [&**error_sd]);
        let has_guards = !guards.list.is_empty();
        let mut recorded = Self {
            animal,
            error_sd,
            first,
            first_variance,
            axis: reached.axis.as_ref(),
            runs: reached.runs(),
            selection: None,
            is_uneven: has_guards || !error_sd.sigmoids().is_empty(),
            resolution,
        };
        if has_guards {
            let parts = recorded.take_smooth_runs((error_sd, &guards), 0.0)?;
            recorded.runs.extend(parts);
        }
        Ok(recorded)
    }

    /// The variance of the error at true `sizes`, which animals of `run` with `scores` reach.
    fn variances(
        &mut self,
        run: &Run<N>,
        scores: &[Dual<N>],
        sizes: &[Dual<N>],
    ) -> PerNode<Dual<N>> {
        let mut sds: PerNode<Dual<N>> = [Dual::ZERO; _];
        if !self.error_sd.uses_traits() {
            self.animal.rate(self.error_sd, At::sizes(sizes), &mut sds);
            sds[..sizes.len()]
                .iter_mut()
                .for_each(|sd| *sd = sd.square() + self.first_variance);
            return sds;
        }
        let centre = self.animal.traits();
        for ((variance, &z), &size) in sds.iter_mut().zip(scores).zip(sizes) {
            self.place(self.error_sd, run, z);
            let both = [size].into_iter().chain(self.first.map(Dual::constant));
            *variance = both
                .map(|size| error_variance(self.animal, self.error_sd, size).unwrap_or(Dual::ZERO))
                .sum();
        }
        self.animal.set_traits(&centre);
        sds
    }

    /// The true size at the score `z`, and the variance of its error.
    fn at(&mut self, run: &Run<N>, z: Dual<N>) -> Moments<N> {
        let mean = run.size.at(z);
        Moments {
            mean,
            variance: self.variances(run, &[z], &[mean])[0],
        }
    }

    /// Roughly the mean and variance of the recorded size.
    pub fn moments(&mut self) -> Moments<N> {
        let (mut total, mut mean, mut square) = (Dual::ZERO, Dual::ZERO, Dual::ZERO);
        let origin = self
            .runs
            .first()
            .map_or(0.0, |run| run.size.plain(run.slice.peak()).0);
        for index in 0..self.runs.len() {
            let run = self.runs[index];
            let z = run.slice.peak();
            if self.axis.is_none()
                || (run.lo.value <= z && (z < run.hi.value || z == run.slice.hi.value))
            {
                let weight = run.slice.weight * run.slice.share_near(z) / run.slice.weight.value;
                let here = self.at(&run, z.into());
                total += weight;
                mean += weight * (here.mean - origin);
                square += weight
                    * ((here.mean - origin).square()
                        + here.variance
                        + run.size.slope(z.into()).square());
            }
        }
        Moments {
            mean: mean / total + origin,
            variance: square / total - (mean / total).square(),
        }
    }

    pub fn ln_density(&mut self, size: f64) -> Result<Dual<N>> {
        let sd = (error_variance(self.animal, self.error_sd, size.into())? + self.first_variance)
            .value
            .sqrt();
        // No run can add more than this, so once the best have been added most can be skipped.
        let promise = |run: &Run<N>| {
            let (z, [from, to]) = (
                0f64.max(run.lo.value).min(run.hi.value),
                run.ends.map(|end| end.1),
            );
            let gap = (size - size.max(from.min(to)).min(from.max(to)))
                / (3.0 * sd).max(f64::MIN_POSITIVE);
            run.slice.weight.value.ln() - 0.5 * (z * z + gap * gap).min(f64::MAX)
        };
        if self.runs.len() > 1 {
            sort_on(&mut self.runs, |run| -promise(run));
        }
        let mut sum = Dual::constant(f64::NEG_INFINITY);
        for index in 0..self.runs.len() {
            let run = self.runs[index];
            if sd > 0.0
                && self.selection.is_none()
                && !self.is_uneven
                && promise(&run) - sd.ln() < sum.value - 1.5 * FADE
            {
                break;
            }
            let part = match self.axis {
                Some(axis) => self.ln_integral(axis, &run, size),
                None => {
                    ln_density(size, self.at(&run, Dual::ZERO)) + self.ln_selected(&run, Dual::ZERO)
                }
            };
            if part.value.is_finite() {
                sum = sum.ln_add(part + run.slice.weight.ln());
            }
        }
        Ok(sum)
    }

    /// ln of the integral along `run` of the trait's density times that of the error.
    fn ln_integral(&mut self, axis: &Axis<N>, run: &Run<'a, N>, size: f64) -> Dual<N> {
        let root = run.score_of(size);
        let nearer_end = if (run.ends[0].1 - size).abs() < (run.ends[1].1 - size).abs() {
            run.lo
        } else {
            run.hi
        };
        let start = root.unwrap_or(nearer_end);
        let inside = start.chain(run.inside(start.value), 1.0);
        let (variance, slope) = (self.at(run, inside).variance, run.size.slope(start));
        // An error too small to integrate is as none, except beside the run's ends, where it halves the density.
        let width = variance.value.sqrt() / slope.value.abs();
        let clear = |z: Dual<N>| width < 1e-7 && (z - run.lo).min(run.hi - z).value > 8.0 * width;
        if root.is_some_and(clear)
            || (variance.value == 0.0 && (root.is_some() || !self.error_sd.varies))
        {
            return root.map_or(f64::NEG_INFINITY.into(), |z| {
                axis.ln_density(z) - slope.abs().ln() + self.ln_selected(run, z)
            });
        }
        if run.size.degree() <= 1
            && self.selection.is_none()
            && axis.has_normal_score()
            && !self.error_sd.varies
            && !self.error_sd.uses_traits()
        {
            // Two normals: the product is a third, of which the run holds a part.
            let (mean, total) = (run.size.at(Dual::ZERO), variance + slope.square());
            let (centre, sharpness) = (slope * (-mean + size) / total, (total / variance).sqrt());
            let held =
                Dual::ln_normal_mass((run.lo - centre) * sharpness, (run.hi - centre) * sharpness);
            return ln_density(
                size,
                Moments {
                    mean,
                    variance: total,
                },
            ) + held;
        }
        let mut spike = Spike {
            recorded: self,
            run,
            size,
        };
        let starts =
            [start.value, 0f64.max(run.lo.value).min(run.hi.value)].map(|z| spike.climb(z));
        let peak = if starts[1].height > starts[0].height || starts[0].height.is_nan() {
            starts[1]
        } else {
            starts[0]
        };
        // Nodes that move with the spike keep its derivatives from being small differences of large terms.
        let drift = root
            .filter(|_| peak.sharpness > 2.0)
            .map_or(Dual::ZERO, |root| root - root.value);
        let sum = spike.march(axis, peak, drift, run.lo) + spike.march(axis, peak, drift, run.hi);
        sum.ln() + peak.height
    }

    /// The chance of a record at or below `size`.
    pub fn cdf(&mut self, size: f64) -> f64 {
        let below = |here: Moments<N>| {
            normal_cdf((size - here.mean.value) / here.variance.value.sqrt().max(f64::MIN_POSITIVE))
        };
        let mut sum = 0.0;
        for index in 0..self.runs.len() {
            let run = self.runs[index];
            let Some(axis) = self.axis else {
                sum += run.slice.weight.value
                    * below(self.at(&run, Dual::ZERO))
                    * self.ln_selected(&run, Dual::ZERO).value.exp();
                continue;
            };
            let (lo, hi) = run.slice.within(6.0);
            let (lo, hi) = (lo.value.max(run.lo.value), hi.value.min(run.hi.value));
            let mut ends: Vec<f64> = (0..=6)
                .map(|k| lo + (hi - lo) * f64::from(k) / 6.0)
                .collect();
            let sd = (error_variance(self.animal, self.error_sd, size.into())
                .unwrap_or(Dual::ZERO)
                + self.first_variance)
                .value
                .sqrt();
            let steps = [-6.0, -3.0, 0.0, 3.0, 6.0]
                .into_iter()
                .filter_map(|errors| run.score_of(size + errors * sd));
            ends.extend(steps.map(|z| z.value).filter(|z| (lo..hi).contains(z)));
            ends.sort_by(f64::total_cmp);
            for pair in ends.windows(2).filter(|_| lo < hi) {
                for (x, weight) in Gauss::of(6).points() {
                    let (z, width) = (
                        Dual::constant(pair[0] + (pair[1] - pair[0]) * x),
                        pair[1] - pair[0],
                    );
                    sum += run.slice.weight.value
                        * (axis.ln_density(z) + self.ln_selected(&run, z)).value.exp()
                        * below(self.at(&run, z))
                        * width
                        * weight;
                }
            }
        }
        sum.clamp(0.0, 1.0)
    }
}
