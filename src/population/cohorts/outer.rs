//! An integral outside the patches, by globally adaptive Clenshaw–Curtis quadrature.
//!
//! It serves each age of switching that is not a side of the patches, a second trait that fixed nodes
//! have failed, and the innermost trait when only totals are wanted. Totals need no contours, so each
//! line is integrated by itself, and heavy fishing costs little more than light.

use crate::diagnostic::Result;
use crate::numeric::{Basis, Dual, MAX_NODES, Panel, weighted};
use crate::population::When;

use super::dimension::{Dimension, Held, heft};
use super::individual::Individual;
use super::mesh::{SLIVER, order_for};
use super::workspace::{Block, Workspace};

/// The SD of a cohort's sizes is a small difference of its totals, which must be this much tighter.
const TIGHTER: f64 = 0.02;

/// A second trait has few panels, and the errors of the first would pass for theirs at any less than this.
const LOOSER: f64 = 10.0;

/// A rare animal's tolerance is loosened by the root of its rarity, up to this factor.
const MOST_LOOSENED: f64 = 1e4;

/// A stretch that holds less than this many tolerances is not searched for kinks.
const FAINT: f64 = 1e-2;

/// No panel is halved to less than this share of the width it had.
const SMALLEST: f64 = 1e-7;

/// A panel with its sums, and their errors.
struct Piece<const N: usize> {
    panel: Panel<N>,
    order: usize,
    /// The share of its first panel that it is.
    part: f64,
    sums: Vec<Dual<N>>,
    /// For each stage, date and row: the largest error of any cell, and the magnitude of all.
    errors: Vec<(Dual<N>, Dual<N>)>,
}

impl<const N: usize> Piece<N> {
    fn held(&self) -> Held {
        let masses = self.errors.iter().map(|(_, mass)| heft(mass));
        ([self.panel.lo.value, self.panel.hi.value], masses.collect())
    }
}

impl<const N: usize> Workspace<'_, '_, N> {
    pub fn over_outer(
        &mut self,
        block: Block<N>,
        outer: Dimension<N>,
        inner: &[Dimension<N>],
        who: Individual<N>,
    ) -> Result<Vec<Dual<N>>> {
        let plan = self.plan;
        let factor = match (outer, inner) {
            (_, []) if matches!(plan.route.when, When::Ages { .. }) => TIGHTER,
            (Dimension::Trait(..), [Dimension::Trait(..)]) => LOOSER,
            _ => 1.0,
        };
        let tolerance = factor * plan.tolerance() / who.share.sqrt().max(MOST_LOOSENED.recip());
        let mut pieces = Vec::new();
        for panel in self.smooth_panels(block, outer, inner, who)? {
            let (lo, hi) = (panel.lo.value, panel.hi.value);
            // The young may grow past a whole curve in a short time, and lines alone are cheap.
            let may_hide = inner.is_empty() && !plan.route.resolution.is_rough();
            let margin = 2.0 * tolerance / outer.share(plan, lo, hi);
            let order = order_for(outer.breadth(plan, lo, hi), may_hide, margin, SLIVER);
            pieces.push(self.piece(block, (outer, inner), who, (panel, order, 1.0))?);
        }
        let mut scales = vec![Dual::ZERO; self.patch.amounts.len()];
        loop {
            scales.fill(Dual::ZERO);
            for piece in &pieces {
                scales
                    .iter_mut()
                    .zip(&piece.errors)
                    .for_each(|(scale, (_, mass))| *scale += *mass);
            }
            let is_rough = |piece: &mut Piece<N>| {
                let mut errors = piece.errors.iter().zip(&scales);
                piece.part > SMALLEST
                    && errors
                        .any(|((error, _), &scale)| self.norm.relative(*error, scale) > tolerance)
            };
            let rough: Vec<_> = pieces.extract_if(.., is_rough).collect();
            if rough.is_empty() {
                let held = Vec::from_iter(pieces.iter().map(Piece::held));
                let Some(tail) = outer.beyond(plan, &held, &scales) else {
                    break;
                };
                pieces.push(self.piece(block, (outer, inner), who, (tail, MAX_NODES, 1.0))?);
            }
            for Piece {
                panel, order, part, ..
            } in rough
            {
                let finer = match order < MAX_NODES {
                    true => vec![(panel, if order < 5 { 5 } else { MAX_NODES }, part)],
                    false => panel
                        .halves()
                        .map(|half| (half, order, 0.5 * part))
                        .to_vec(),
                };
                for finer in finer {
                    pieces.push(self.piece(block, (outer, inner), who, finer)?);
                }
            }
        }
        let mut sums = vec![Dual::ZERO; scales.len() * self.cells()];
        for piece in pieces {
            sums.iter_mut()
                .zip(piece.sums)
                .for_each(|(sum, part)| *sum += part);
        }
        Ok(sums)
    }

    /// The panels of `outer`, cut where the integrand may jump or kink for the commonest animals.
    fn smooth_panels(
        &mut self,
        block: Block<N>,
        outer: Dimension<N>,
        inner: &[Dimension<N>],
        who: Individual<N>,
    ) -> Result<Vec<Panel<N>>> {
        let (plan, knots, mut cuts) = (self.plan, block.knots_so_far(), Vec::new());
        // A dimension inside smooths most kinks of this one's lines, and so does age if cohorts differ.
        let is_smoothed =
            !inner.is_empty() || (plan.separable.is_none() && !block.schedule.discrete);
        if let (Dimension::Switch(_), Some(_)) = (outer, &plan.separable) {
            // The ages at which those that have not yet switched meet a jump, as of the rate of switching.
            let typical = inner.iter().fold(who, |who, dimension| match dimension {
                Dimension::Trait(_, slice) => dimension.place(who, slice.typical().into()),
                Dimension::Switch(_) => who,
            });
            let oldest = knots.last().map_or(0.0, |knot| knot.value).into();
            let path = (self.lives.follower).follow(self.animal, &typical, None, oldest)?;
            cuts.extend(path.events.iter().map(|event| event.time));
        } else if is_smoothed && plan.may_kink() {
            cuts = self.unsmoothed_cuts(block, (outer, inner), who)?;
        }
        let panels = outer.panels(plan, &who, (knots, &cuts));
        if is_smoothed {
            return Ok(panels);
        }
        let (mut parts, faint) = (Vec::new(), FAINT * plan.route.resolution.cohort_tolerance());
        for panel in panels {
            let pattern = |x| self.pattern(block, outer.place(who, x));
            parts.extend(panel.partition(
                3,
                |lo, hi| who.share * outer.share(plan, lo, hi) > faint,
                pattern,
            )?);
        }
        Ok(parts)
    }

    /// Where a run of cohorts all change pattern at once, whatever their place in the `inner` dimensions.
    /// Those born between two jumps of the date may grow alike, so the oldest of each slab are searched.
    fn unsmoothed_cuts(
        &mut self,
        block: Block<N>,
        (outer, inner): (Dimension<N>, &[Dimension<N>]),
        who: Individual<N>,
    ) -> Result<Vec<Dual<N>>> {
        /// Two lives are compared. They differ in the share of a slab by which they fall short of its
        /// end, in their scores, and in the share of a lifetime after which they switch.
        const LIVES: [[f64; 3]; 2] = [[0.005, 0.0, 0.5], [0.02, 0.5, 0.6]];
        /// A cut of the first stays if the second has one this near, as a share of the whole range.
        const SAME: f64 = 1e-6;
        let (plan, date, mut cuts) = (self.plan, block.schedule.dates[0], Vec::<Dual<N>>::new());
        let panels = outer.panels(plan, &who, (block.knots_so_far(), &[]));
        let ends = panels.iter().flat_map(|panel| [panel.lo, panel.hi]);
        let (Some(lo), Some(hi)) = (ends.clone().reduce(Dual::min), ends.reduce(Dual::max)) else {
            return Ok(cuts);
        };
        let near = SAME * (hi - lo).value;
        let slabs = block
            .knots
            .windows(1 + usize::from(!block.schedule.discrete));
        // On a shared path, the oldest have met all that the others have.
        let searched = if plan.separable.is_some() {
            1
        } else {
            slabs.len()
        };
        for slab in slabs.rev().take(searched) {
            self.check_work()?;
            let (young, old) = (slab[0], slab[slab.len() - 1]);
            let stands_for = if plan.separable.is_some() {
                0.0
            } else {
                young.value
            };
            let matters = |lo, hi| {
                let share = who.share * outer.share(plan, lo, hi);
                plan.horizon.share_older_than(stands_for, share) > plan.faint()
            };
            let mut pattern = |[short, score, stay]: [f64; 3], x| {
                let age = old - (old - young) * short;
                let stay = stay * age.value.min(plan.horizon.lifetime) / inner.len() as f64;
                let who =
                    inner
                        .iter()
                        .fold(outer.place(who, x), |who, dimension| match dimension {
                            Dimension::Trait(_, slice) => {
                                dimension.place(who, (slice.typical() + score).into())
                            }
                            Dimension::Switch(_) => dimension.place(who, who.entry() + stay),
                        });
                let cohort = self.lives.cohort(self.animal, &who, date, age)?;
                Ok(cohort.path.pattern(age))
            };
            if !matters(lo.value, hi.value) {
                continue;
            }
            let found =
                Panel::new(lo, hi).partition(MAX_NODES, matters, |x| pattern(LIVES[0], x))?;
            let known = cuts.len();
            for Panel { lo: x, .. } in found.into_iter().skip(1) {
                let is_new = cuts[..known]
                    .iter()
                    .all(|cut| (*cut - x).value.abs() > near);
                if is_new && pattern(LIVES[1], x - near)?.id != pattern(LIVES[1], x + near)?.id {
                    cuts.push(x);
                }
            }
        }
        Ok(cuts)
    }

    fn piece(
        &mut self,
        block: Block<N>,
        (outer, inner): (Dimension<N>, &[Dimension<N>]),
        who: Individual<N>,
        (panel, order, part): (Panel<N>, usize, f64),
    ) -> Result<Piece<N>> {
        let (basis, cells, outputs) = (
            Basis::lobatto(order),
            self.cells(),
            self.patch.amounts.len(),
        );
        let mut values = vec![[Dual::ZERO; MAX_NODES]; outputs * cells];
        for (k, (x, width)) in panel.nodes(order, self.plan.grazes).enumerate() {
            let (found, measure) = (
                self.integrate(block, inner, outer.place(who, x))?,
                outer.density(x) * width,
            );
            values
                .iter_mut()
                .zip(found)
                .for_each(|(values, found)| values[k] = found * measure);
        }
        let sums: Vec<_> = values
            .iter()
            .map(|values| weighted(&basis.weights, &values[..order]))
            .collect();
        let of_output = |(values, sums): (&[[Dual<N>; MAX_NODES]], &[Dual<N>])| {
            let error = values
                .iter()
                .fold(Dual::ZERO, |most, cell| most.each_larger(basis.error(cell)));
            let mass: Dual<N> = sums.iter().map(|sum| sum.magnitudes()).sum();
            let largest = sums
                .iter()
                .fold(0.0, |most: f64, sum| most.max(sum.value.abs()));
            (error * basis.cautions(error.value / largest)[1], mass)
        };
        let errors = values
            .chunks(cells)
            .zip(sums.chunks(cells))
            .map(of_output)
            .collect();
        Ok(Piece {
            panel,
            order,
            part,
            sums,
            errors,
        })
    }
}
