//! Cutting the plane of age and one other dimension into patches on which all is polynomial.
//!
//! The other dimension is cut into panels, in each of which a line meets the same jumps and kinks in
//! the same order. The slabs between those ages then follow every curve on which the integrand is
//! not smooth. A slab's patch gets more points, and then is halved, until Chebyshev coefficients show
//! that size, the integrand and their derivatives are resolved.

use crate::diagnostic::Result;
use crate::numeric::{Dual, MAX_NODES, Panel, Pattern, sort_on};

use super::dimension::{Dimension, Held, heft};
use super::individual::Individual;
use super::line::Line;
use super::tile::{RELATIVE, Sheet, Tile};
use super::workspace::{Block, Workspace};

/// The numbers of points that a patch may have in each direction.
const ORDERS: [usize; 3] = [3, 5, MAX_NODES];

/// A slab or panel narrower than this share of the whole is read at its middle alone.
pub const SLIVER: f64 = 1e-6;

/// Near a cut, the errors of paths make patterns flicker over less than this share of a panel.
const FLICKER: f64 = 1e-3;

/// A panel that can hold less than this share lies beyond a trait's usual reach.
const FAR: f64 = 1e-10;

/// Errors in animals rarer than the square of this count as if they were that common, to keep scales finite.
const RAREST: f64 = 1e-30;

/// How often a panel is searched again, each time at more points, for patterns that were missed.
const SEARCHES: usize = 3;

impl<'m, const N: usize> Workspace<'_, 'm, N> {
    /// The integral over age, and `across` if there is another dimension.
    pub fn over_patches(
        &mut self,
        whole: Block<N>,
        across: Option<Dimension<N>>,
        who: Individual<N>,
    ) -> Result<Vec<Dual<N>>> {
        let outputs = self.patch.amounts.len();
        let loosened = self
            .scales
            .expected
            .iter()
            .map(|&scale| scale / who.share.sqrt().max(RAREST))
            .collect();
        let mut sheet = Sheet {
            block: whole,
            across,
            who,
            expected: loosened,
            masses: vec![Dual::ZERO; outputs],
            tentative: false,
        };
        let mut sums = vec![Dual::ZERO; outputs * self.cells()];
        for block in self.blocks(whole, across.is_some() && self.plan.may_kink()) {
            sheet.block = block;
            let Some(across) = across else {
                self.add_panel(&mut sheet, Panel::new(Dual::ZERO, Dual::ONE), &mut sums)?;
                continue;
            };
            let mut held = Vec::new();
            for panel in across.panels(self.plan, &who, (block.knots_so_far(), &[])) {
                // The far tails of a trait serve only cells that nothing nearer has filled.
                let share = across.share(self.plan, panel.lo.value, panel.hi.value);
                if matches!(across, Dimension::Trait(..))
                    && share < FAR
                    && self.least_observed(&sheet, &sums) * RELATIVE * self.tolerance > share
                {
                    continue;
                }
                held.push(self.add_whole(&mut sheet, across, panel, &mut sums)?);
            }
            loop {
                let pairs = sheet.masses.iter().zip(&sheet.expected);
                let totals = Vec::from_iter(pairs.map(|(&found, &expected)| found.max(expected)));
                let Some(tail) = across.beyond(self.plan, &held, &totals) else {
                    break;
                };
                held.push(self.add_whole(&mut sheet, across, tail, &mut sums)?);
            }
        }
        for (place, mass) in sheet.masses.into_iter().enumerate() {
            for scale in [
                &mut self.scales.expected[place],
                &mut self.scales.found[place],
            ] {
                *scale = scale.each_larger(mass * who.share);
            }
        }
        Ok(sums)
    }

    /// The magnitudes of the integrals along the line of `who`, unrefined.
    pub fn masses(&mut self, whole: Block<N>, who: Individual<N>) -> Result<Vec<Dual<N>>> {
        let mut masses = vec![Dual::ZERO; self.patch.amounts.len()];
        let line = self.lives.line(
            self.animal,
            who,
            (whole.schedule, whole.knots),
            self.plan.separable.is_some(),
        )?;
        let lines = [(line, Dual::ONE)];
        for slab in 0..slabs(whole, &lines[0].0) {
            let orders = [
                1,
                if whole.schedule.discrete {
                    1
                } else {
                    ORDERS[1]
                },
            ];
            let largest = self.fill(
                whole,
                &lines,
                Tile {
                    slab,
                    span: [0.0, 1.0],
                    orders,
                },
            )?[1];
            let counts = self.plan.route.tally.counts_for(largest);
            masses
                .iter_mut()
                .zip(&self.patch.summaries)
                .for_each(|(sum, summary)| *sum += summary.mass * counts);
        }
        Ok(masses)
    }

    /// The order in which the line of `who` meets its jumps and kinks.
    pub fn pattern(&mut self, block: Block<N>, who: Individual<N>) -> Result<Pattern<N>> {
        self.check_work()?;
        let ages = (block.schedule, block.knots);
        Ok(self.lives.line(self.animal, who, ages, true)?.pattern)
    }

    /// Roughly the most that the present block of `sheet` can hold.
    fn share_of(&self, sheet: &Sheet<N>) -> f64 {
        let (Block { schedule, knots }, horizon) = (sheet.block, &self.plan.horizon);
        let ages = (knots[knots.len() - 1] - knots[0]).value + f64::from(schedule.discrete);
        sheet.who.share.sqrt()
            * horizon.share_older_than(knots[0].value, 1.0)
            * (ages / horizon.lifetime).min(1.0)
    }

    /// Adds a panel that has not been searched, and says what it held.
    fn add_whole(
        &mut self,
        sheet: &mut Sheet<N>,
        across: Dimension<N>,
        panel: Panel<N>,
        sums: &mut [Dual<N>],
    ) -> Result<Held> {
        let mut masses = Vec::from_iter(sheet.masses.iter().map(heft));
        self.search_and_add(sheet, across, panel, (0, false), sums)?;
        (masses.iter_mut().zip(&sheet.masses)).for_each(|(mass, now)| *mass = heft(now) - *mass);
        Ok(([panel.lo.value, panel.hi.value], masses))
    }

    /// Cuts `panel` wherever its lines change pattern, and adds each part. `searches` have gone before.
    /// One that `is_rough` is searched however little it holds.
    fn search_and_add(
        &mut self,
        sheet: &mut Sheet<N>,
        across: Dimension<N>,
        panel: Panel<N>,
        (searches, is_rough): (usize, bool),
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        let (plan, block, who) = (self.plan, sheet.block, sheet.who);
        let (share, faint) = (self.share_of(sheet), plan.faint());
        let matters = |lo: f64, hi: f64| {
            share * across.share(plan, lo, hi) > faint
                || (is_rough && hi - lo > FLICKER * panel.width().value)
        };
        let mut parts = vec![Panel::new(panel.lo, panel.hi)];
        let may_kink = plan.may_kink();
        if may_kink && searches <= SEARCHES && matters(panel.lo.value, panel.hi.value) {
            let pattern = |x| self.pattern(block, across.place(who, x));
            parts = panel.partition(
                ORDERS[(searches + usize::from(plan.separable.is_some())).min(ORDERS.len() - 1)],
                matters,
                pattern,
            )?;
        }
        for part in parts {
            let is_sliver = across.breadth(plan, part.lo.value, part.hi.value) < SLIVER;
            sheet.tentative = may_kink && searches <= SEARCHES && !is_sliver;
            let before = may_kink.then(|| (sheet.masses.clone(), sums.to_vec()));
            let (false, Some((masses, earlier))) = (self.add_panel(sheet, part, sums)?, before)
            else {
                continue;
            };
            sheet.masses = masses;
            sums.copy_from_slice(&earlier);
            let again = match (part.id, searches) {
                (None, _) => vec![part],
                (_, 0) => part.halves().to_vec(),
                // A search that ends unfinished loses the movement of jumps, so flicker is kept to the ends.
                _ => {
                    let [left, right] = part.halves();
                    [left.split(FLICKER), right.split(1.0 - FLICKER)].concat()
                }
            };
            for part in again {
                self.search_and_add(sheet, across, part, (searches + 1, part.id.is_none()), sums)?;
            }
        }
        Ok(())
    }

    /// Adds all the patches of `panel`. Returns false if it must be searched for kinks first.
    fn add_panel(
        &mut self,
        sheet: &mut Sheet<N>,
        panel: Panel<N>,
        sums: &mut [Dual<N>],
    ) -> Result<bool> {
        let Some(middle) = self.lines(sheet, &panel, 1)? else {
            return Ok(false);
        };
        let first = |slab| Tile {
            slab,
            span: [0.0, 1.0],
            orders: self.first_orders(sheet, &panel, &middle[0].0, slab),
        };
        let mut pending = vec![(
            panel,
            (0..slabs(sheet.block, &middle[0].0))
                .rev()
                .map(first)
                .collect::<Vec<_>>(),
        )];
        while let Some((panel, mut tiles)) = pending.pop() {
            let mut too_wide = Vec::new();
            while let Some(order) = tiles.iter().map(|tile| tile.orders[0]).min() {
                let Some(lines) = self.lines(sheet, &panel, order)? else {
                    return Ok(false);
                };
                let mut now: Vec<_> = tiles
                    .extract_if(.., |tile| tile.orders[0] == order)
                    .collect();
                while let Some(mut tile) = now.pop() {
                    let Some(direction) = self.add_tile(sheet, &panel, &lines, tile, sums)? else {
                        continue;
                    };
                    let higher = ORDERS
                        .into_iter()
                        .find(|&higher| higher > tile.orders[direction]);
                    tile.orders[direction] = higher.unwrap_or(tile.orders[direction]);
                    let ([from, to], unsearched) =
                        (tile.span, sheet.tentative && panel.id.is_none());
                    match (direction, higher) {
                        (0, Some(_)) => tiles.push(tile),
                        (_, Some(_)) => now.push(tile),
                        _ if unsearched => return Ok(false),
                        (0, None) => too_wide.push(tile),
                        _ => now.extend(
                            [[from.midpoint(to), to], [from, from.midpoint(to)]]
                                .map(|span| Tile { span, ..tile }),
                        ),
                    }
                }
            }
            if !too_wide.is_empty() {
                too_wide.reverse();
                let mut halves = panel.halves();
                // The commoner half goes first, so that the other is judged against it.
                sort_on(&mut halves, |half| -(half.lo + half.hi).value.abs());
                pending.extend(halves.map(|half| (half, too_wide.clone())));
            }
        }
        Ok(true)
    }

    /// The lines at `order` points across `panel`, each with its density; `None` if one has another pattern.
    fn lines(
        &mut self,
        sheet: &Sheet<N>,
        panel: &Panel<N>,
        order: usize,
    ) -> Result<Option<Vec<(Line<N>, Dual<N>)>>> {
        let (ages, mut lines) = (
            (sheet.block.schedule, sheet.block.knots),
            Vec::with_capacity(order),
        );
        let Some(across) = sheet.across else {
            let aligned = self.plan.separable.is_some() || self.share_of(sheet) > self.plan.faint();
            return Ok(Some(vec![(
                self.lives.line(self.animal, sheet.who, ages, aligned)?,
                Dual::ONE,
            )]));
        };
        // Flattened, the fewest points are a midpoint rule, whose errors add up over many slabs.
        let flatten = self.plan.grazes && (sheet.block.schedule.discrete || order > ORDERS[0]);
        for (x, width) in panel.nodes(order, flatten) {
            let line = self.lives.line(
                self.animal,
                across.place(sheet.who, x),
                ages,
                panel.id.is_some(),
            )?;
            if panel.id.is_some_and(|id| id != line.pattern.id) {
                return Ok(None);
            }
            lines.push((line, across.density(x) * width));
        }
        Ok(Some(lines))
    }

    /// The points to try first across and along a slab: few if it is narrow, or can hold little.
    fn first_orders(
        &self,
        sheet: &Sheet<N>,
        panel: &Panel<N>,
        line: &Line<N>,
        slab: usize,
    ) -> [usize; 2] {
        let (plan, (lo, hi)) = (self.plan, (panel.lo.value, panel.hi.value));
        let (young, discrete) = (line.knots[slab].value, sheet.block.schedule.discrete);
        let length = if discrete {
            0.0
        } else {
            line.knots[slab + 1].value - young
        };
        let (part, breadth) = (sheet.across).map_or((1.0, 0.0), |across| {
            (across.share(plan, lo, hi), across.breadth(plan, lo, hi))
        });
        let mut breadths = [breadth, 2.0 * length / plan.horizon.lifetime];
        let mut share = sheet.who.share.sqrt() * plan.horizon.share_older_than(young, part);
        share *= if discrete { 1.0 } else { breadths[1].min(1.0) };
        let (slivers, margin) = (
            [SLIVER, SLIVER * (young / plan.horizon.lifetime).max(1.0)],
            self.tolerance / share,
        );
        // A season or a narrow curve changes faster than survival. Too few points can hide that, and in every panel alike.
        let is_fine = !plan.route.resolution.is_rough();
        if is_fine {
            breadths[1] = breadths[1].max(2.0 * length / plan.briefest);
        }
        let may_hide = [
            false,
            is_fine && plan.legs.iter().any(|leg| leg.has_narrow_curve),
        ];
        [0, 1].map(|way| order_for(breadths[way], may_hide[way], margin, slivers[way]))
    }
}

fn slabs<const N: usize>(block: Block<N>, line: &Line<N>) -> usize {
    line.knots
        .len()
        .saturating_sub(usize::from(!block.schedule.discrete))
}

/// The fewest points likely to integrate a function that changes by e over 1 / `breadth` of a span, to
/// the relative error `margin`. If the span `may_hide` a whole curve, it counts as broad unless it is a `sliver`.
pub fn order_for(breadth: f64, may_hide: bool, margin: f64, sliver: f64) -> usize {
    /// The relative errors of the first two orders at a breadth of 1. Past `BROAD` they grow no more.
    const ERRORS: [f64; 2] = [5e-3, 1e-4];
    const BROAD: f64 = 4.0;
    let square = breadth.clamp(f64::from(may_hide), BROAD).powi(2);
    match breadth {
        _ if breadth < sliver => 1,
        _ if ERRORS[0] * square < margin => ORDERS[0],
        _ if ERRORS[1] * square * square < margin => ORDERS[1],
        _ => ORDERS[2],
    }
}
