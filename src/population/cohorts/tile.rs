//! One patch of the mesh: estimating its error, and adding it if that is small.

use crate::diagnostic::Result;
use crate::jit::with_wide_vectors;
use crate::numeric::{Basis, Dual, Panel};

use super::dimension::Dimension;
use super::individual::Individual;
use super::line::Line;
use super::workspace::{Block, Workspace};

/// No patch is halved to less than this share of its slab, or this width across.
const SMALLEST: f64 = 1e-8;

/// The first point of a patch lies a millionth of the way along it, so it sees a catch of up to this hazard.
const UNSEEN_CATCH: f64 = 1e6;

/// A sliver that holds more than this share of a total gets more points.
const HEAVY_SLIVER: f64 = 1e-4;

/// A panel of less than this breadth gets a part of the tolerance, though no less than this part.
const NARROW: f64 = 0.5;
const LEAST_PART: f64 = 0.02;

/// Kinks that meet every season cut a trait into this many times the patches, whose errors add up.
const SEASONAL: f64 = 3.0;

/// The error in an observed cell, relative to that cell, may be this many tolerances.
pub const RELATIVE: f64 = 200.0;

/// However empty a cell is, a patch need be no more accurate than for this share of itself.
const FAINTEST_CORNER: f64 = 1e-4;

/// Sizes may err by this many tolerances of their range before it counts; paths are no better.
const PATH_NOISE: f64 = 0.03;

/// Between neighbouring points, size may change by this share of its range, if the tally's rules curve with it.
const WIDEST_GAP: f64 = 0.05;

/// A stage's errors count relative to no less than this share of any other stage's total.
const MINOR_STAGE: f64 = 1e-2;

/// A patch costs about as much as one step of a path for each this many of its numbers.
const NUMBERS_IN_A_STEP: usize = 60;

/// A part of one slab, with the points that it needs across and along age.
#[derive(Clone, Copy)]
pub struct Tile {
    pub slab: usize,
    pub span: [f64; 2],
    pub orders: [usize; 2],
}

/// The integration over age, and perhaps one more dimension, for one kind of animal.
pub struct Sheet<'s, const N: usize> {
    pub block: Block<'s, N>,
    pub across: Option<Dimension<'s, N>>,
    pub who: Individual<N>,
    /// For each stage, date and row: what errors are judged against until more has been found, which
    /// for a rare animal is more than it will hold; and the magnitudes of all that has been accepted.
    pub expected: Vec<Dual<N>>,
    pub masses: Vec<Dual<N>>,
    /// Whether to give up if a panel proves rough, as it may for kinks that were not searched for.
    pub tentative: bool,
}

impl<const N: usize> Sheet<'_, N> {
    /// What an output's errors are judged against. Each stage has `each` outputs.
    #[inline(always)]
    fn scale(&self, output: usize, each: usize) -> Dual<N> {
        let own = |output: usize| self.expected[output].each_larger(self.masses[output]);
        match each == self.masses.len() {
            true => own(output),
            false => (output % each..self.masses.len())
                .step_by(each)
                .fold(own(output), |scale, other| {
                    scale.each_larger(own(other) * MINOR_STAGE)
                }),
        }
    }
}

impl<'m, const N: usize> Workspace<'_, 'm, N> {
    /// Adds a tile if it is resolved. If not, returns the direction in which it needs more: 0 across, 1 along age.
    pub fn add_tile(
        &mut self,
        sheet: &mut Sheet<N>,
        panel: &Panel<N>,
        lines: &[(Line<N>, Dual<N>)],
        tile: Tile,
        sums: &mut [Dual<N>],
    ) -> Result<Option<usize>> {
        self.work += 1 + tile.orders[0] * tile.orders[1] * (1 + self.patch.amounts.len())
            / NUMBERS_IN_A_STEP;
        self.check_work()?;
        let sizes = self.fill(sheet.block, lines, tile)?;
        let (mut excess, leeway) = with_wide_vectors(
            #[inline(always)]
            || self.estimate_errors(sheet, sizes, sums),
        );
        // Narrow panels side by side err alike along age, so each gets its part of the tolerance.
        if let Some(across) = sheet
            .across
            .filter(|_| !self.plan.route.resolution.is_rough())
        {
            let breadth = across.breadth(self.plan, panel.lo.value, panel.hi.value);
            excess[1] /= (breadth / NARROW).clamp(LEAST_PART, 1.0);
            let is_seasonal = self.plan.grazes || !self.plan.bends.is_empty();
            if lines.len() > 1 && self.plan.may_kink() && is_seasonal {
                excess = excess.map(|excess| excess * SEASONAL);
            }
        }
        // A narrow feature of a rule could lie between the points, unless too few are alive here to matter.
        let route = self.plan.route;
        if route.weights.iter().any(|law| !law.level) {
            let alive = self
                .alive
                .iter()
                .flat_map(|alive| &alive[..tile.orders[1]])
                .fold(0.0, |most: f64, alive| most.max(alive.value));
            if alive * lines[lines.len() / 2].0.who.share > RELATIVE * self.tolerance {
                for ((excess, variation), order) in excess
                    .iter_mut()
                    .zip(self.patch.variation())
                    .zip(tile.orders)
                {
                    let widest =
                        WIDEST_GAP * route.range.max(2.0 * sizes[1]) * (order.max(2) - 1) as f64;
                    *excess = excess.max(variation / widest);
                }
            }
        }
        // A sliver's one point tells no error, but a brief and heavy fishery can put much in it.
        if tile.orders[1] == 1 && !sheet.block.schedule.discrete {
            excess[1] = self.most_held(sheet) / HEAVY_SLIVER;
        }
        // A sudden catch could be over before the first point, so its slab is halved until that sees it.
        if let (0.0, [first, .., last]) = (tile.span[0], &self.ages.elapsed[..]) {
            excess[1] = excess[1].max(self.catching * (*last - *first).value / UNSEEN_CATCH);
        }
        if self.may_hide_a_ridge(sheet, panel, lines.len()) {
            excess[0] = f64::INFINITY;
        }
        let can_split = [
            panel.width().value > SMALLEST,
            tile.span[1] - tile.span[0] > SMALLEST,
        ];
        let rough = (0..2).filter(|&direction| excess[direction] > 1.0 && can_split[direction]);
        if let Some(direction) = rough.max_by(|&a, &b| excess[a].total_cmp(&excess[b])) {
            return Ok(Some(direction));
        }
        let counts = route.tally.counts_for(sizes[1]);
        sheet
            .masses
            .iter_mut()
            .zip(&self.patch.summaries)
            .for_each(|(sum, summary)| *sum += summary.mass * counts);
        with_wide_vectors(
            #[inline(always)]
            || self.bins.add(&mut self.patch, sizes, leeway, sums),
        );
        Ok(None)
    }

    /// The patch's error from each direction, as a multiple of what is allowed, and the share of it
    /// that could be misplaced before that mattered.
    #[inline(always)]
    fn estimate_errors(
        &mut self,
        sheet: &Sheet<N>,
        sizes: [f64; 2],
        sums: &[Dual<N>],
    ) -> ([f64; 2], f64) {
        let (patch, each) = (
            &self.patch,
            sheet.masses.len() / self.plan.route.last_stages().len(),
        );
        let (misplaced, sd) = self.misplaced(sizes);
        let (mut excess, mut largest) = ([0f64; 2], 0f64);
        self.bins.cells_near(sizes, sd, &mut self.near);
        for (output, summary) in patch.summaries.iter().enumerate() {
            let (mass, scale) = (
                summary.mass.value,
                sheet.scale(output, each).each_larger(summary.mass),
            );
            // A likelihood needs even a small share to be right relative to itself.
            let floor = match self.plan.route.resolution.is_deep() {
                // The cell may hold only the patch's faintest corner.
                true => patch.range(&patch.amounts[output])[0].max(FAINTEST_CORNER * mass),
                // A cell that holds less than this will be solved for again, more deeply.
                false => mass.max(self.plan.route.resolution.truncation() * scale.value),
            };
            let emptiest = self
                .emptiest(sheet, output % each, &self.near, sums)
                .max(floor);
            let over_allowed =
                1.0 / (self.tolerance * (RELATIVE * emptiest / scale.value).min(1.0));
            largest = largest.max(self.norm.relative(summary.mass, scale) * over_allowed);
            for (direction, excess) in excess.iter_mut().enumerate() {
                let own = summary.errors[direction];
                let [part, whole] = patch.bases[direction].cautions(own.value / mass);
                let error = misplaced.map_or(own * whole, |misplaced| {
                    own * part + misplaced[direction] * summary.mass
                });
                *excess = excess.max(self.norm.relative(error, scale) * over_allowed);
            }
        }
        (excess, largest.recip())
    }

    /// Whether survival peaks between the lines, so sharply that none shows how high. A refuge that only
    /// some values of a trait reach makes such a ridge, and it narrows with age.
    fn may_hide_a_ridge(&self, sheet: &Sheet<N>, panel: &Panel<N>, lines: usize) -> bool {
        /// The most by which survival may fall from a peak to the next line.
        const FALL: f64 = 3.0;
        /// A peak stands out from both sides by more than the errors of paths.
        const LEVEL: f64 = 1.01;
        let Some(across @ Dimension::Trait(..)) = sheet.across else {
            return false;
        };
        let is_sharp = |s: &[f64]| s[1] > LEVEL * s[0].max(s[2]) && s[1] > FALL * s[0].min(s[2]);
        let share = || {
            let share = across.share(self.plan, panel.lo.value, panel.hi.value);
            (self.plan.horizon).share_older_than(self.ages.elapsed[0].value, share)
        };
        self.survivals[..lines].windows(3).any(is_sharp) && share() > self.tolerance
    }

    /// The greatest share of any total that the patch holds.
    fn most_held(&self, sheet: &Sheet<N>) -> f64 {
        let each = sheet.masses.len() / self.plan.route.last_stages().len();
        let masses = self.patch.summaries.iter().map(|own| own.mass.value);
        let share = |(output, mass): (usize, f64)| mass / sheet.scale(output, each).value.max(mass);
        masses.enumerate().map(share).fold(0.0, f64::max)
    }

    /// The least found so far in any of `cells` that was observed, over all stages, for one date and row.
    /// Each cell comes with a factor on its sum.
    #[inline(always)]
    fn emptiest(
        &self,
        sheet: &Sheet<N>,
        output: usize,
        cells: &[(usize, f64)],
        sums: &[Dual<N>],
    ) -> f64 {
        let (route, width) = (self.plan.route, self.cells());
        if route.tally.observed.is_empty() {
            return f64::INFINITY;
        }
        let observed = &route.tally.observed
            [sheet.block.schedule.results[output / route.tally.rows.len()] * width..];
        let (stride, mut least) = (sums.len() / route.last_stages().len(), f64::INFINITY);
        for &(cell, factor) in cells.iter().filter(|(cell, _)| observed[*cell]) {
            let (mut place, mut sum) = (output * width + cell, 0.0);
            while let Some(found) = sums.get(place) {
                (place, sum) = (place + stride, sum + found.value);
            }
            least = if sum * factor < least {
                sum * factor
            } else {
                least
            };
        }
        least
    }

    /// The least share of its total that any observed cell holds so far.
    pub fn least_observed(&self, sheet: &Sheet<N>, sums: &[Dual<N>]) -> f64 {
        let each = sheet.masses.len() / self.plan.route.last_stages().len();
        let cells: Vec<_> = (0..self.cells()).map(|cell| (cell, 1.0)).collect();
        let share =
            |output| self.emptiest(sheet, output, &cells, sums) / sheet.scale(output, each).value;
        (0..each).map(share).fold(f64::INFINITY, f64::min)
    }

    /// The share of the patch's animals that its error in size puts in the wrong cells, from each
    /// direction, if any contour comes near; and its mean SD of measurement.
    #[inline(always)]
    fn misplaced(&self, [least, most]: [f64; 2]) -> (Option<[Dual<N>; 2]>, f64) {
        /// A contour this share of the patch's sizes away may still cross it, if those are in error.
        const NEAR: f64 = 0.05;
        let (patch, route, margin) = (&self.patch, self.plan.route, NEAR * (most - least));
        if !self.bins.is_measured()
            && self.bins.zone(least - margin) == self.bins.zone(most + margin)
        {
            return (None, 0.0);
        }
        let (mut errors, mut sd) = ([Dual::ZERO; 2], 0f64);
        for (place, grid) in [&patch.sizes].into_iter().chain(&patch.sds).enumerate() {
            let summary = patch.summary(grid);
            errors = [errors[0] + summary.errors[0], errors[1] + summary.errors[1]];
            sd = if place > 0 {
                sd.max(summary.integral.value)
            } else {
                sd
            };
        }
        let noise = PATH_NOISE
            * route.resolution.tolerance()
            * self.lives.follower.path_factor
            * route.range;
        let over_spread = Basis::POINTWISE / (most - least).max(3.0 * sd).max(noise);
        (
            Some(errors.map(|error| self.norm.beyond(error, noise) * over_spread)),
            sd,
        )
    }
}
