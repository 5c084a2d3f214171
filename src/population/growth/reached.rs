//! The size reached over a time at liberty, as a function of the trait that spreads it most.
//!
//! A few growth paths fix that function as a polynomial. Finding the trait that explains an
//! observed size then costs next to nothing, however many animals share the time at liberty.

use crate::diagnostic::Result;
use crate::model::Rule;
use crate::numeric::{Dual, Panel, Piece, Sample, Series, approximate, sort_on};
use crate::population::path::line_of;
use crate::population::resolution::{FARTHEST, USUAL};
use crate::population::traits::{self, Axis, Growers, Kinks, LastAxis, Slice, moment_of_growing};

use super::{Growth, TimeAtLiberty};

/// A slice that holds less than this share has no far tails worth following.
const FAINT: f64 = 1e-4;

/// Where animals are rarer than this share, the tolerance is loosened in proportion, up to the factor.
const RARE: f64 = 1e-3;
const LOOSEST: f64 = 300.0;

/// Sizes far from any observation need only this relative accuracy.
const OUT_OF_FOCUS: f64 = 1e-3;

/// No polynomial is better than its paths, whose error is this share of their tolerance: without guards, and with.
const PATH_NOISE: [f64; 2] = [1e-2, 0.1];
const ROUNDING: f64 = 1e-14;

/// Beyond the paths, size is continued as a straight line this far, so that even a hopeless start
/// has a finite likelihood, with a slope that leads home.
const BEYOND: f64 = 1e4;

pub struct Reached<const N: usize> {
    /// The innermost trait; `None` if growth does not vary, or no animal can grow.
    pub axis: Option<Axis<N>>,
    /// Size by score. Without an axis, each has one piece, which is level.
    pub curves: Vec<(Slice<N>, Vec<Piece<N>>)>,
    /// The share of all animals that can grow.
    pub growing: f64,
}

/// A stretch of scores over which size only rises or only falls.
#[derive(Clone, Copy)]
pub struct Run<'a, const N: usize> {
    pub slice: &'a Slice<N>,
    pub size: Series<'a, N>,
    pub lo: Dual<N>,
    pub hi: Dual<N>,
    /// The scores and sizes at its ends.
    pub ends: [Sample; 2],
}

impl<const N: usize> Run<'_, N> {
    pub fn part(&self, lo: Dual<N>, hi: Dual<N>) -> Self {
        let ends = [lo, hi].map(|z| (z.value, self.size.plain(z.value).0));
        Self {
            lo,
            hi,
            ends,
            ..*self
        }
    }

    /// `z`, or a score just inside the run if that is at its end, where a rule may jump.
    pub fn inside(&self, z: f64) -> f64 {
        const HAIR: f64 = 1e-7;
        let hair = HAIR.min(0.5 * (self.hi - self.lo).value);
        z.max(self.lo.value + hair).min(self.hi.value - hair)
    }

    /// The score at which `size` is reached, if it is.
    pub fn score_of(&self, size: f64) -> Option<Dual<N>> {
        let [from, to] = self.ends;
        ((from.1 <= size) != (to.1 <= size)).then(|| self.size.reaches(size.into(), from, to))
    }
}

impl<const N: usize> Reached<N> {
    pub fn runs(&self) -> Vec<Run<'_, N>> {
        let mut runs = Vec::new();
        for (slice, pieces) in &self.curves {
            for piece in pieces {
                let size = piece.series();
                let end = |z: f64| {
                    [piece.lo, piece.hi]
                        .into_iter()
                        .find(|end| end.value == z)
                        .unwrap_or(z.into())
                };
                let run = |pair: &[Sample]| Run {
                    slice,
                    size,
                    lo: end(pair[0].0),
                    hi: end(pair[1].0),
                    ends: [pair[0], pair[1]],
                };
                runs.extend(
                    size.monotone_runs(piece.lo.value, piece.hi.value)
                        .windows(2)
                        .map(run),
                );
            }
        }
        runs
    }
}

impl<const N: usize> Growth<'_, N> {
    /// The sizes reached over `liberty`, worked out with most care between the two sizes of `focus`.
    pub fn reached(&mut self, liberty: &TimeAtLiberty<N>, focus: (f64, f64)) -> Result<Reached<N>> {
        let (growth, centre) = (self.stage.need(Rule::Growth)?, self.animal.traits());
        if let Some(reached) = self
            .straight
            .then(|| self.reached_straight(liberty))
            .flatten()
        {
            return Ok(reached);
        }
        let moment = moment_of_growing(
            &mut self.animal,
            growth,
            &liberty.start,
            Some(liberty.time.value),
        );
        let mut curves = Vec::new();
        if self.growth_axes > 0 && liberty.time.value > 0.0 {
            let axes = self.axes_for(liberty);
            let kinks = Kinks::of_guards(&self.guards.list, &moment[..1]);
            let growers = Growers::new(
                &mut self.animal,
                &axes,
                growth,
                &moment,
                kinks,
                self.resolution,
            );
            for slice in growers.slices {
                curves.push((
                    slice,
                    self.curve(&axes[axes.len() - 1], &slice, liberty, focus)?,
                ));
            }
            self.animal.set_traits(&centre);
            if !curves.is_empty() {
                return Ok(Reached {
                    axis: growers.axis,
                    curves,
                    growing: growers.share,
                });
            }
        }
        let grows = growth.uses_clock()
            || liberty.time.value == 0.0
            || self.animal.value(growth, moment.map(|x| x.value)) > 0.0;
        let size = self.integrator.grow(
            &mut self.animal,
            &self.leg,
            (&liberty.start, liberty.time),
            1.0,
        )?;
        let others = &self.axes[..self.axes.len() - self.growth_axes];
        for node in traits::nodes(
            &mut self.animal,
            others,
            LastAxis::Smooth,
            &Kinks::of_guards(&self.guards.list, &[liberty.start[0], size]),
            self.resolution,
        ) {
            let (lo, hi) = (Dual::ZERO, Dual::ONE);
            curves.push((
                Slice {
                    traits: node.traits,
                    weight: node.weight,
                    lo,
                    hi,
                },
                vec![Piece::through(lo, hi, &[size; 2])],
            ));
        }
        Ok(Reached {
            axis: None,
            curves,
            growing: f64::from(grows),
        })
    }

    /// The closed form, where growth is a plane in size and one normal trait.
    fn reached_straight(&mut self, liberty: &TimeAtLiberty<N>) -> Option<Reached<N>> {
        let (axis, traits, size) = (self.axes[0], self.animal.traits(), liberty.start[0]);
        let (rate, slope) = line_of(&mut self.animal, self.leg.growth, size);
        self.animal.set_trait(axis.index, axis.at(Dual::ONE));
        let per_sd = self.animal.at_size(self.leg.growth, size) - rate;
        self.animal.set_traits(&traits);
        let (cut, far) = (-rate / per_sd, Dual::constant(BEYOND));
        // The time that it would take to grow as far at the starting rate.
        let time = liberty.time * (slope * liberty.time).exp_ratio();
        if !(cut.value.is_finite()
            && cut.value * per_sd.value.signum() < FARTHEST
            && time.value.is_normal())
        {
            return None;
        }
        let (lo, hi) = if per_sd.value > 0.0 {
            (cut.max(-far), far)
        } else {
            (-far, cut.min(far))
        };
        let growing = (cut * -per_sd.value.signum()).normal_cdf();
        let ends = [lo, hi].map(|z| size + (rate + per_sd * z) * time);
        let slice = Slice {
            traits,
            weight: growing.recip(),
            lo,
            hi,
        };
        let curves = vec![(slice, vec![Piece::through(lo, hi, &ends)])];
        Some(Reached {
            axis: Some(axis),
            curves,
            growing: growing.value,
        })
    }

    fn curve(
        &mut self,
        axis: &Axis<N>,
        slice: &Slice<N>,
        liberty: &TimeAtLiberty<N>,
        focus: (f64, f64),
    ) -> Result<Vec<Piece<N>>> {
        self.animal.set_traits(&slice.traits);
        let (lo, hi) = slice.within(USUAL);
        let mut pieces = self.approximate(axis, slice, liberty, Panel::new(lo, hi), focus)?;
        let (farthest_lo, farthest_hi) = slice.within(BEYOND);
        if let [only] = &pieces[..]
            && only.series().degree() <= 1
        {
            return Ok(vec![continued(only, lo, farthest_lo, farthest_hi)]);
        }
        let (far_lo, far_hi) = slice.within(FARTHEST);
        for (from, far, farthest, upward) in [
            (lo, far_lo, farthest_lo, false),
            (hi, far_hi, farthest_hi, true),
        ] {
            let outermost = |pieces: &[Piece<N>]| {
                if upward {
                    pieces.last()
                } else {
                    pieces.first()
                }
                .cloned()
            };
            let Some(edge) = outermost(&pieces).filter(|_| from.value != farthest.value) else {
                continue;
            };
            // Only an observation out there makes the far tail worth working out.
            let (size, slope) = edge.series().plain(from.value);
            let wanted = if (slope > 0.0) == upward {
                focus.1 > size
            } else {
                focus.0 < size
            };
            let mut more = match wanted && slice.share_near(slice.peak()) > FAINT {
                true => self
                    .approximate(
                        axis,
                        slice,
                        liberty,
                        Panel::new(from.min(far), from.max(far)),
                        focus,
                    )
                    .unwrap_or_default(),
                false => Vec::new(),
            };
            let (edge, from) = outermost(&more).map_or((edge, from), |edge| (edge, far));
            if from.value != farthest.value {
                more.push(continued(
                    &edge,
                    from,
                    from.min(farthest),
                    from.max(farthest),
                ));
            }
            pieces.extend(more);
            sort_on(&mut pieces, |piece| piece.lo.value);
        }
        Ok(pieces)
    }

    fn approximate(
        &mut self,
        axis: &Axis<N>,
        slice: &Slice<N>,
        liberty: &TimeAtLiberty<N>,
        whole: Panel<N>,
        focus: (f64, f64),
    ) -> Result<Vec<Piece<N>>> {
        let guarded = self.leg.may_kink();
        let panels = match guarded {
            true => self.cut_at_events(axis, liberty, whole, |z| slice.share_near(z))?,
            false => vec![whole],
        };
        let Self {
            animal,
            leg,
            integrator,
            resolution,
            ..
        } = self;
        let (size, life) = (liberty.start[0], (&liberty.start, liberty.time));
        let norm = animal.error_norm();
        let sample = |z: Dual<N>| {
            animal.set_trait(axis.index, axis.at(z));
            integrator.grow(animal, leg, life, slice.share_near(z.value))
        };
        let accurate = |piece: &Piece<N>| {
            let (largest, error) = piece.size_and_error();
            let middle = piece.middle();
            let spread = largest.value - middle.abs();
            let in_focus = middle + spread >= focus.0 && middle - spread <= focus.1;
            let rarity = (RARE / slice.share_near(0f64.max(piece.lo.value).min(piece.hi.value)))
                .clamp(1.0, LOOSEST);
            let noise = resolution.tolerance()
                * (middle - size.value).abs()
                * PATH_NOISE[usize::from(guarded)];
            let share = match in_focus {
                true => resolution.tolerance() * rarity,
                false => OUT_OF_FOCUS * rarity.sqrt(),
            };
            let allowed = largest.chain(spread * share + noise + ROUNDING * largest.value, share);
            norm.relative(error, allowed) <= 1.0
        };
        approximate(&panels, sample, accurate)
    }
}

/// The tangent to `piece` at the score `at`, from `lo` to `hi`.
fn continued<const N: usize>(piece: &Piece<N>, at: Dual<N>, lo: Dual<N>, hi: Dual<N>) -> Piece<N> {
    let series = piece.series();
    let (size, slope) = (series.at(at), series.slope(at));
    let ends = [lo, hi].map(|z| size + slope * (z - at));
    Piece::through(lo, hi, &ends)
}
