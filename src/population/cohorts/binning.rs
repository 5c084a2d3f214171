//! The integral over a patch between contours of size, by Saye's (2015) quadrature for implicitly
//! defined domains (*SIAM Journal on Scientific Computing* 37).
//!
//! Lines run in the direction in which size changes most. Along each, size is a polynomial, which is
//! inverted at every cut, so a pulse does not turn into a comb. Across the lines the result is smooth
//! except where a contour meets the ends of the lines, and it is cut there. All those places move with
//! the parameters, which gives a derivative even to animals that are all of one size.

use crate::diagnostic::Result;
use crate::model::{Animal, Law, Rule};
use crate::numeric::{
    Basis, Dual, Gauss, MAX_NODES, PerNode, combine, extent, lanes, values, weighted,
};
use crate::population::blur::{self, Chances};
use crate::population::resolution::FARTHEST;
use crate::population::tally::Detail;

use super::ceiling::{AT, CEILING, is_asymptote_of_all};
use super::patch::{Grid, Patch};
use super::plan::Plan;

/// A contour this near the end of a line is on it, and cuts nothing off.
const END: f64 = 1e-9;

/// With round numbers, a contour may lie just where two patches meet, and neither would see it move. So for
/// derivatives each cut is lowered by this share of the range.
const LOWERED: f64 = 1e-8;

/// Animals whose sizes differ by less than this share of the range are all of one size. If that is
/// at a cut, they lie above it.
const ALIKE: f64 = 1e-9;

/// Between its points, a patch may pass its least and greatest size by this share of their difference.
const OVERSHOOT: f64 = 1e-4;

/// Where size changes this much less across the lines than along them, the patch's own lines suffice.
const SLANT: f64 = 0.1;

/// A line that grazes a contour loses the contour's movement. So lines run in a direction in which size is
/// somewhere level only if it changes this many times as much that way.
const OVERWHELMING: f64 = 5.0;

/// With measurement error, size must also change across them by less than this many SDs.
const LEVEL: f64 = 0.3;

/// With this much leeway a patch is put in one cell, and with this much it is not cut across its lines.
/// Many patches are as faint, and their errors add up.
const LUMPED: f64 = 50.0;
const UNCUT: f64 = 0.3;

/// But for a search, the error of each strip of a patch is held this far below the leeway. Strips are
/// many, and as they move with the parameters, small errors in them make large ones in derivatives.
const CAUTION: f64 = 0.004;

/// A line that needed many points may curve as a season does, though its ends differ little. Each degree
/// of its polynomial counts as a change by e to this power: in a search, and otherwise.
const CURVINESS: [f64; 2] = [0.3, 0.55];

pub struct Bins<const N: usize> {
    /// Ascending sizes at which lines are cut.
    pub cuts: Vec<f64>,
    /// The cell of the sizes below the first cut.
    first_cell: usize,
    /// If sizes are measured: the edges, and the most SDs that an error can be.
    measured: Option<(Vec<Dual<N>>, f64)>,
    alike: f64,
    cells: usize,
    /// The share of the present patch that may be put in the wrong cells.
    leeway: f64,
    /// Its least SD of measurement, or 0 if any of its sizes are exact.
    finest: f64,
    caution: f64,
    curviness: f64,
    /// Across the lines, the slope of a chance of measurement has a degree more than the chance.
    spare_nodes: usize,
    /// Room to work in: the places where a line is cut, and the chance of each cell.
    crossings: Vec<(Dual<N>, usize)>,
    chances: Chances,
    /// A line that lies between those of the patch: its SDs, and then its amounts.
    between: Vec<PerNode<Dual<N>>>,
    running: Vec<Dual<N>>,
    /// How far two rules differ on the area of each zone.
    gaps: Vec<f64>,
}

impl<const N: usize> Bins<N> {
    pub fn new<'m>(animal: &mut Animal<'m, N>, plan: &Plan<'_, 'm, N>) -> Result<Self> {
        let (route, edges) = (plan.route, &plan.route.tally.edges);
        let (start, alike) = (route.recruits.size.value, ALIKE * route.range);
        let mut cuts: Vec<f64> = edges.iter().map(|edge| edge.value).collect();
        let (mut measured, is_rough) = (None, route.resolution.is_rough());
        if let Detail::Measured { .. } = route.tally.detail {
            let errors = route
                .last_stages()
                .iter()
                .filter_map(|&stage| route.stage(stage).law(Rule::ErrorSd));
            let errors: Vec<&Law> = errors.collect();
            cuts = values(&blur::cuts(animal, &errors, &cuts, blur::SPARSE)?);
            let usual = (-2.0 * route.resolution.truncation().ln()).sqrt();
            measured = Some((
                edges.clone(),
                if route.resolution.is_deep() {
                    FARTHEST
                } else {
                    usual
                },
            ));
        }
        let first_cell = cuts.partition_point(|&cut| cut <= start + alike);
        cuts.drain(..first_cell);
        for cut in &mut cuts {
            let is_ceiling = is_asymptote_of_all(animal, plan, *cut, AT);
            *cut += route.range
                * if is_ceiling {
                    CEILING
                } else {
                    -LOWERED * f64::from(N > 0)
                };
        }
        Ok(Self {
            cuts,
            first_cell,
            spare_nodes: usize::from(N > 0 && !is_rough && measured.is_some()),
            measured,
            alike,
            crossings: Vec::new(),
            chances: Chances::default(),
            cells: edges.len() + 1,
            leeway: 0.0,
            finest: 0.0,
            caution: if is_rough { 1.0 } else { CAUTION },
            curviness: CURVINESS[usize::from(!is_rough)],
            between: Vec::new(),
            running: Vec::new(),
            gaps: Vec::new(),
        })
    }

    pub fn is_measured(&self) -> bool {
        self.measured.is_some()
    }

    /// The number of cuts at or below `size`.
    #[inline(always)]
    pub fn zone(&self, size: f64) -> usize {
        self.cuts.partition_point(|&cut| cut <= size)
    }

    /// Writes the cells that animals of true sizes from `least` to `most` can be counted in, each with
    /// about one over their greatest chance of that.
    #[inline(always)]
    pub fn cells_near(&self, [least, most]: [f64; 2], sd: f64, near: &mut Vec<(usize, f64)>) {
        let reach = self.measured.as_ref().map_or(0.0, |(_, reach)| reach * sd);
        let cells = self.cell_of(least - reach)..=self.cell_of(most + reach);
        near.clear();
        near.extend(cells.map(|cell| (cell, 1.0)));
        for (edges, _) in self.measured.iter().filter(|_| sd > 0.0) {
            for (cell, factor) in near.iter_mut() {
                let below = edges.get(*cell).map_or(0.0, |upper| least - upper.value);
                let above = edges
                    .get(cell.wrapping_sub(1))
                    .map_or(0.0, |lower| lower.value - most);
                *factor = lanes::exp(0.5 * (below.max(above).max(0.0) / sd).powi(2));
            }
        }
    }

    #[inline(always)]
    fn cell_of(&self, size: f64) -> usize {
        match &self.measured {
            Some((edges, _)) => edges.partition_point(|edge| edge.value <= size),
            None => self.first_cell + self.zone(size),
        }
    }

    /// Adds the patch to `sums`, which has the cells of each of its amounts in turn. The share
    /// `leeway` of it may be put in the wrong cells.
    #[inline(always)]
    pub fn add(
        &mut self,
        patch: &mut Patch<N>,
        [least, most]: [f64; 2],
        leeway: f64,
        sums: &mut [Dual<N>],
    ) {
        let margin = OVERSHOOT * (most - least);
        let zones = match most - least < self.alike {
            true => [self.zone(most + self.alike); 2],
            false => [self.zone(least - margin), self.zone(most + margin)],
        };
        if (zones[0] == zones[1] && !self.is_measured()) || leeway > LUMPED {
            let middle = least.midpoint(most);
            let cell = if leeway > LUMPED {
                self.cell_of(middle)
            } else {
                self.first_cell + zones[0]
            };
            let own = sums[cell..].iter_mut().step_by(self.cells);
            return own
                .zip(&patch.summaries)
                .for_each(|(sum, summary)| *sum += summary.integral);
        }
        self.leeway = leeway;
        let mut least_blur = f64::INFINITY;
        self.finest = if self.is_measured() { least_blur } else { 0.0 };
        for sd in patch.sds.iter().map(|sds| patch.range(sds)[0]) {
            self.finest = self.finest.min(sd);
            if sd > 0.0 {
                least_blur = least_blur.min(sd);
            }
        }
        let mut variation = patch.variation();
        if variation[0] > variation[1]
            && (variation[0] > OVERWHELMING * variation[1] || !patch.stalls_across())
        {
            patch.transpose();
            variation.swap(0, 1);
        }
        let ([across, along], mut ends) = (patch.bases, Vec::new());
        for end in [END, 1.0 - END]
            .into_iter()
            .filter(|_| across.count > 1 && leeway < UNCUT)
        {
            let [basis, _] = along.at(end);
            let face = patch
                .sizes
                .each_ref()
                .map(|line| weighted(&basis[..along.count], line));
            self.cross(across, &face);
            ends.extend(
                self.crossings[1..self.crossings.len() - 1]
                    .iter()
                    .map(|crossing| crossing.0),
            );
        }
        let mut between = std::mem::take(&mut self.between);
        let stages = patch.sds.len();
        between.resize(stages + patch.amounts.len(), [Dual::ZERO; MAX_NODES]);
        let is_warped = leeway < UNCUT && across.count > 1 && patch.is_warped();
        // The chance of being measured in a cell changes across the lines too, by the SD of error.
        let blurred = variation[0] / least_blur;
        let is_level = variation[0] <= SLANT * variation[1] && blurred < LEVEL;
        if ends.is_empty() && !is_warped && (is_level || leeway >= UNCUT) {
            for (i, &weight) in across.weights[..across.count].iter().enumerate() {
                let grids = patch.sds.iter().chain(&patch.amounts);
                between.iter_mut().zip(grids).for_each(|(line, grid)| {
                    line[..along.count].copy_from_slice(&grid[i][..along.count])
                });
                self.add_line(
                    along,
                    &patch.sizes[i],
                    between.split_at(stages),
                    weight.into(),
                    sums,
                );
            }
        } else {
            ends.extend([Dual::ZERO, Dual::ONE]);
            ends.sort_by(|a, b| a.value.total_cmp(&b.value));
            let mut strips =
                Vec::from_iter(ends.windows(2).map(|pair| (pair[0], pair[1] - pair[0])));
            while let Some((from, width)) = strips.pop() {
                let count = nodes_across(patch.bases, width.value, variation, blurred);
                let gauss = Gauss::of(count + self.spare_nodes);
                if is_warped && self.bends_sharply(patch, (from.value, width.value), gauss) {
                    strips.extend([from, from + width * 0.5].map(|from| (from, width * 0.5)));
                    continue;
                }
                for (node, weight) in gauss.points() {
                    let x = from + width * node;
                    let basis = across.at(x.value);
                    for (line, grid) in between
                        .iter_mut()
                        .zip(patch.sds.iter().chain(&patch.amounts))
                    {
                        interpolate(grid, patch.bases, &basis, &x, line);
                    }
                    let mut sizes = [Dual::ZERO; MAX_NODES];
                    interpolate(&patch.sizes, patch.bases, &basis, &x, &mut sizes);
                    self.add_line(
                        along,
                        &sizes,
                        between.split_at(stages),
                        width * weight,
                        sums,
                    );
                }
            }
        }
        self.between = between;
    }

    /// Whether a contour curves too much in a strip of the patch for the `gauss` rule across it, as it
    /// does near a place where size hardly changes along the lines. That rule's area between each two
    /// contours is held to Clenshaw and Curtis's, which also sees the sides of the strip.
    #[inline(never)]
    fn bends_sharply(
        &mut self,
        patch: &Patch<N>,
        (from, width): (f64, f64),
        gauss: &Gauss,
    ) -> bool {
        let ([across, along], allowed) = (patch.bases, self.caution * self.leeway);
        if width < allowed {
            return false;
        }
        let other = Basis::lobatto((2 * gauss.count + 1).min(MAX_NODES));
        let against = (0..other.count).map(|k| (other.nodes[k], -other.weights[k]));
        self.gaps.clear();
        self.gaps.resize(self.cuts.len() + 1, 0.0);
        for (node, weight) in gauss.points().chain(against) {
            let [basis, _] = across.at(from + width * node);
            let size = |k: usize| {
                (0..across.count)
                    .map(|i| basis[i] * patch.sizes[i][k].value)
                    .sum::<f64>()
            };
            self.cross_plainly(along, &std::array::from_fn(|k| size(k).into()));
            for pair in self.crossings.windows(2) {
                self.gaps[pair[0].1] += weight * (pair[1].0.value - pair[0].0.value);
            }
        }
        self.gaps.iter().any(|gap| width * gap.abs() > allowed)
    }

    /// Finds where the polynomial through `sizes` passes a cut. The list runs from 0 to 1, and gives
    /// each place with the zone that follows it.
    #[inline(always)]
    fn cross(&mut self, basis: &Basis, sizes: &PerNode<Dual<N>>) {
        self.cross_plainly(basis, &sizes.each_ref().map(|size| size.value.into()));
        let (inner, sizes) = (1..self.crossings.len() - 1, &sizes[..basis.count]);
        for (x, _) in self.crossings[inner].iter_mut().filter(|_| N > 0) {
            let [values, slopes] = basis.at(x.value);
            let slope: f64 = slopes
                .iter()
                .zip(sizes)
                .map(|(slope, size)| slope * (size.value - sizes[0].value))
                .sum();
            // With error the integrand is smooth across a cut, which need not move. Where size changes by
            // less than an SD in the whole line, it would move so fast as to magnify the errors of Gauss rules.
            if slope.abs() > self.finest {
                *x = Dual::root(x.value, weighted(&values, sizes), slope);
            }
        }
    }

    /// The same, without the movement of those places.
    #[inline(never)]
    fn cross_plainly(&mut self, basis: &Basis, sizes: &PerNode<Dual<0>>) {
        let size = basis.through(sizes[0], sizes);
        let mut before = (END, size.plain(END).0);
        let mut zone = self.zone(before.1);
        self.crossings.clear();
        self.crossings.push((Dual::ZERO, zone));
        for (k, at_node) in sizes.iter().enumerate().take(basis.count).skip(1) {
            let next = match k + 1 == basis.count {
                true => (1.0 - END, size.plain(1.0 - END).0),
                false => (basis.nodes[k], at_node.value),
            };
            loop {
                let cut = match (self.cuts.get(zone), zone.checked_sub(1)) {
                    (Some(&above), _) if above <= next.1 => (above, zone + 1),
                    (_, Some(lower)) if self.cuts[lower] > next.1 => (self.cuts[lower], lower),
                    _ => break,
                };
                let x = Dual::constant(size.reaches(cut.0.into(), before, next).value);
                zone = cut.1;
                self.crossings.push((x, zone));
            }
            before = next;
        }
        self.crossings.push((Dual::ONE, zone));
    }

    #[inline(always)]
    fn add_line(
        &mut self,
        basis: &Basis,
        sizes: &PerNode<Dual<N>>,
        (sds, amounts): (&[PerNode<Dual<N>>], &[PerNode<Dual<N>>]),
        weight: Dual<N>,
        sums: &mut [Dual<N>],
    ) {
        self.cross(basis, sizes);
        if self.is_measured() {
            return self.add_measured(basis, sizes, (sds, amounts), weight, sums);
        }
        let cells = self.cells;
        self.running.clear();
        self.running.resize(amounts.len(), Dual::ZERO);
        for pair in self.crossings.windows(2) {
            let ((_, zone), (to, _)) = (pair[0], pair[1]);
            let integrals = basis.integrals_to(to.value);
            let own = sums[self.first_cell + zone..].iter_mut().step_by(cells);
            for ((sum, amounts), before) in own.zip(amounts).zip(&mut self.running) {
                let total = combine(&integrals, &to, &amounts[..basis.count]);
                *sum += (total - std::mem::replace(before, total)) * weight;
            }
        }
    }

    /// Between cuts the chance of being measured in each cell is smooth, and Gauss rules take it.
    #[inline(always)]
    fn add_measured(
        &mut self,
        basis: &Basis,
        sizes: &PerNode<Dual<N>>,
        (sds, amounts): (&[PerNode<Dual<N>>], &[PerNode<Dual<N>>]),
        weight: Dual<N>,
        sums: &mut [Dual<N>],
    ) {
        let Some((edges, reach)) = &self.measured else {
            return;
        };
        let (count, cells, each) = (basis.count, self.cells, amounts.len() / sds.len());
        let read = |x: &Dual<N>, values: &PerNode<Dual<N>>| {
            combine(&basis.at(x.value), x, &values[..count])
        };
        // Numbers that fall by e along the line need as many nodes as a chance that moves by one SD.
        let steepness = |amounts: &PerNode<Dual<N>>| {
            let ends = extent(amounts[..count].iter().map(|amount| amount.value));
            (ends[1] / ends[0]).ln().min(count as f64)
        };
        let steepness = amounts
            .iter()
            .step_by(each)
            .map(steepness)
            .fold(self.curviness * (count - 1) as f64, f64::max);
        for pair in self.crossings.windows(2) {
            let (from, width) = (pair[0].0, pair[1].0 - pair[0].0);
            let finest = sds
                .iter()
                .map(|sds| read(&from, sds).value)
                .fold(f64::INFINITY, f64::min);
            let breadth = (read(&pair[1].0, sizes) - read(&from, sizes)).value.abs() / finest;
            let gauss = Gauss::of(nodes_along(breadth + steepness * width.value, self.leeway));
            for (node, share) in gauss.points() {
                let x = from + width * node;
                let (at, weight) = (basis.at(x.value), weight * width * share);
                let size = combine(&at, &x, &sizes[..count]);
                for ((sds, amounts), sums) in sds
                    .iter()
                    .zip(amounts.chunks(each))
                    .zip(sums.chunks_mut(each * cells))
                {
                    let sd = combine(&at, &x, &sds[..count]);
                    self.chances.find(size.value, sd.value, edges, *reach);
                    for (amounts, sums) in amounts.iter().zip(sums.chunks_mut(cells)) {
                        self.chances.share_out(
                            combine(&at, &x, &amounts[..count]) * weight,
                            [&size, &sd],
                            sums,
                        );
                    }
                }
            }
        }
    }
}

/// The Gauss nodes across a `width` of a patch. As a contour moves along the lines, it brings their
/// degree into the integrand across them. Size changes across them by `blurred` SDs of error.
fn nodes_across(bases: [&Basis; 2], width: f64, variation: [f64; 2], blurred: f64) -> usize {
    let breadth = width
        * (bases[0].count as f64 + bases[1].count as f64 * variation[0] / variation[1])
            .max(2.0 * blurred);
    match breadth {
        ..0.5 => 2,
        ..2.0 => 3,
        ..5.0 => 4,
        ..9.0 => 5,
        _ => 6,
    }
}

/// The Gauss nodes that integrate Φ over `breadth` SDs to the error `allowed`. With n nodes the error
/// is at most breadth²ⁿ (n!)⁴ / ((2n + 1) ((2n)!)³) times the largest derivative of order 2n.
fn nodes_along(breadth: f64, allowed: f64) -> usize {
    const BOUNDS: [f64; 6] = [1.3e-4, 1.2e-6, 8e-9, 4.5e-11, 2.2e-13, 9e-16];
    let (square, mut power) = (breadth * breadth, breadth * breadth);
    let suffices = |bound: &f64| {
        power *= square;
        bound * power < allowed
    };
    BOUNDS
        .iter()
        .position(suffices)
        .map_or(MAX_NODES, |fewest| fewest + 2)
}

/// The line of `grid` at `x` across it, given the basis there.
#[inline(always)]
fn interpolate<const N: usize>(
    grid: &Grid<N>,
    [across, along]: [&Basis; 2],
    [basis, slopes]: &[PerNode<f64>; 2],
    x: &Dual<N>,
    line: &mut PerNode<Dual<N>>,
) {
    let (line, mut slope) = (&mut line[..along.count], [0.0; MAX_NODES]);
    line.fill(Dual::ZERO);
    for (i, known) in grid[..across.count].iter().enumerate() {
        for ((point, slope), &known) in line.iter_mut().zip(&mut slope).zip(known) {
            *point += known * basis[i];
            *slope += known.value * slopes[i];
        }
    }
    if x.steepest() > 0.0 {
        line.iter_mut()
            .zip(slope)
            .for_each(|(point, slope)| *point = point.moved_by(x, slope));
    }
}
