//! An integral outside the patches, by globally adaptive Clenshaw–Curtis quadrature.
//!
//! It serves each age of switching that is not a side of the patches, a second trait that fixed nodes
//! have failed, and the innermost trait when only totals are wanted. Totals need no contours, so each
//! line is integrated by itself, and heavy fishing costs little more than light.

use crate::diagnostic::Result;
use crate::numeric::{Basis, Dual, MAX_NODES, Panel, weighted};
use crate::population::When;

use super::dimension::Dimension;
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
            let order = order_for(
                outer.breadth(plan, lo, hi),
                2.0 * tolerance / outer.share(plan, lo, hi),
                SLIVER,
            );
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
                break;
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
        let (plan, mut typical) = (self.plan, who);
        for &dimension in inner {
            if let Dimension::Trait(_, slice) = dimension {
                typical = dimension.place(typical, slice.typical().into());
            }
        }
        let mut knots = block.knots_so_far().to_vec();
        if let Dimension::Switch(_) = outer {
            // The ages at which those that have not yet switched meet a jump, as of the rate of switching.
            let oldest = knots.last().map_or(0.0, |knot| knot.value);
            let events =
                self.lives
                    .event_times(self.animal, &typical, block.schedule.dates[0], oldest)?;
            knots.extend(events.into_iter().filter(|event| event.value < oldest));
            crate::numeric::sort_distinct(&mut knots);
        }
        let panels = outer.panels(plan, &who, &knots);
        // A dimension inside smooths the kinks of this one's lines, and moves them.
        if !inner.is_empty() || (plan.separable.is_none() && !block.schedule.discrete) {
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
        for (k, (x, width)) in panel.nodes(order, self.plan.halts).enumerate() {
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
