//! A rule of date or age as a piecewise polynomial, with its running integral.
//!
//! The pieces end at every jump, and are halved until the rule and its derivatives are resolved. So
//! they also tell a solver where its own steps must end, if they are not to pass over a brief pulse.

use crate::diagnostic::{Error, Result, codes, interrupt};
use crate::graph::Input;
use crate::jit::Points;
use crate::model::{Animal, At, Function, Sigmoid};
use crate::numeric::{
    Basis, Dual, MAX_NODES, PerNode, Polynomial, Sample, Spline, constants, crossing, extent,
    scattered,
};

use super::breaks::{FINER, FINEST, Scan};

/// A timeline that only says where steps must end need be no more accurate than this.
pub const OUTLINE: f64 = 1e-4;

/// A lone pulse narrower than about one part in this many of the whole span can be missed, unless it has a jump or is a sigmoid.
const GRID: usize = 8192;

/// No piece is shorter than this share of the span.
const SHORTEST: f64 = 1e-7;

const MOST_PIECES: usize = 100_000;

/// Errors count relative to the rule on a piece, but to no less than this share of its peak within a
/// part of the span. A peak further off says nothing: a trend may rise a millionfold over ages that none live to.
const FAINT: f64 = 1e-3;
const PARTS: usize = 32;

/// Differences of an integral larger than this are spoilt by rounding, and so are those of a derivative, which may be vast where it is 0.
const LARGEST: [f64; 2] = [1e8, 1e11];

/// The grid may differ from a polynomial by this many times the tolerance, which is that of its integral.
const POINTWISE: f64 = 30.0;

/// Where to tabulate a rule.
#[derive(Clone, Copy)]
pub struct Span {
    /// Date or age.
    pub along: Input,
    pub lo: f64,
    pub hi: f64,
    /// The size, date and age at which the rule's other inputs are held.
    pub place: [f64; 3],
}

impl Span {
    pub fn of_dates(lo: f64, hi: f64) -> Self {
        Self {
            along: Input::Time,
            lo,
            hi,
            place: [0.0; 3],
        }
    }

    /// Where `functions` jump or kink for all animals alike, or change so fast that they might as well.
    pub fn breakpoints<const N: usize>(
        self,
        animal: &mut Animal<N>,
        functions: &[&Function],
    ) -> Result<Vec<Dual<N>>> {
        let curves = functions.iter().flat_map(|function| function.sigmoids());
        let narrow = curves.filter(|curve| self.is_narrow(animal, curve));
        let cuts = Vec::from_iter(narrow.map(|curve| &curve.cuts));
        let guards = animal
            .model
            .sharp_guards(functions.iter().copied().chain(cuts));
        let common = guards.common();
        self.scan().breaks(animal, common)
    }

    /// Whether `curve` is narrow beside the grid. It is read at a few places, since its argument may jump at one.
    fn is_narrow<const N: usize>(self, animal: &mut Animal<N>, curve: &Sigmoid) -> bool {
        let length = self.hi - self.lo;
        let is_steep = |k| {
            let x = self.lo + scattered(k) * length;
            let ends = self.values(animal, &curve.argument, &[x, x + length / GRID as f64]);
            (ends[1] - ends[0]).abs() > Sigmoid::STEEP
        };
        curve.is_of_one_clock() && (1..=3).all(is_steep)
    }

    /// Whether `function` is positive at some moments and not at others.
    pub fn changes_sign<const N: usize>(self, animal: &mut Animal<N>, function: &Function) -> bool {
        /// This many moments find a pause that takes up a hundredth of the time.
        const MOMENTS: usize = 256;
        let moments: [f64; MOMENTS] =
            std::array::from_fn(|k| self.lo + scattered(k) * (self.hi - self.lo));
        let values = self.values(animal, function, &moments);
        values.iter().any(|&value| value > 0.0) && values.iter().any(|&value| value <= 0.0)
    }

    /// The bottom of each dip that takes `function` near 0 or below, with its value as a share of the peak.
    pub fn dips<const N: usize>(self, animal: &mut Animal<N>, function: &Function) -> Vec<Sample> {
        /// The grid's lowest point in such a dip is under this share of the peak.
        const LOW: f64 = 0.5;
        let grid: Vec<f64> = self.scan().points().collect();
        let values = self.values(animal, function, &grid);
        let (peak, mut dips) = (extent(values.iter().copied())[1], Vec::new());
        for (x, y) in grid.windows(3).zip(values.windows(3)) {
            if peak > 0.0 && y[1] < y[0].min(LOW * peak) && y[1] < y[2] {
                let step = 0.5 * (x[1] - x[0]);
                let rise = |x: f64| {
                    let ends = self.values(animal, function, &[x - step, x + step]);
                    ends[1] - ends[0]
                };
                let bottom = crossing(rise, (x[1] - step, y[1] - y[0]), (x[1] + step, y[2] - y[1]));
                dips.push((bottom, self.values(animal, function, &[bottom])[0] / peak));
            }
        }
        dips
    }

    /// An even grid, and the values of `function` there. While one point of it is on a spike, others may
    /// lie between its points, so it is made finer.
    fn sampled<const N: usize>(
        self,
        animal: &mut Animal<N>,
        function: &Function,
        probe: Option<[f64; N]>,
    ) -> [Vec<f64>; 2] {
        /// A spike is this many times as far from its neighbours as they are from theirs, and clear of rounding.
        const LONE: f64 = 10.0;
        const ROUNDING: f64 = 1e-9;
        let is_spike = |y: &[f64]| {
            let ([up, down], least) = ([y[2] - y[1], y[2] - y[3]], ROUNDING * y[2].abs());
            up * down > 0.0
                && up.abs() > LONE * (y[1] - y[0]).abs() + least
                && down.abs() > LONE * (y[3] - y[4]).abs() + least
        };
        let mut scan = self.scan();
        loop {
            let grid = Vec::from_iter(scan.points());
            let values = self.probed(animal, function, &grid, probe);
            scan.intervals *= FINER;
            if scan.intervals > FINEST || !values.windows(5).any(is_spike) {
                return [grid, values];
            }
        }
    }

    fn values<const N: usize>(
        self,
        animal: &mut Animal<N>,
        function: &Function,
        points: &[f64],
    ) -> Vec<f64> {
        let [size, time, age] = &self.columns(points);
        animal.values(function, Points { size, time, age }).to_vec()
    }

    /// The same after any `probe`, which shows what a parameter at 0 would hide.
    fn probed<const N: usize>(
        self,
        animal: &mut Animal<N>,
        function: &Function,
        points: &[f64],
        probe: Option<[f64; N]>,
    ) -> Vec<f64> {
        let Some(probe) = probe else {
            return self.values(animal, function, points);
        };
        let mut values = Vec::with_capacity(points.len());
        for points in points.chunks(GRID / PARTS) {
            let ([size, time, age], mut rates) = (
                &self.columns(&constants(points)),
                vec![Dual::ZERO; points.len()],
            );
            animal.evaluate(function, At { size, time, age }, &mut rates);
            values.extend(rates.iter().map(|rate| rate.stepped(&probe).value));
        }
        values
    }

    fn scan(self) -> Scan {
        Scan {
            along: self.along,
            lo: self.lo,
            hi: self.hi,
            intervals: GRID,
        }
    }

    /// The size, date and age of each of `points`.
    fn columns<T: Copy + From<f64>>(self, points: &[T]) -> [Vec<T>; 3] {
        let mut columns = self.place.map(|x| vec![x.into(); points.len()]);
        columns[if self.along == Input::Time { 1 } else { 2 }].copy_from_slice(points);
        columns
    }
}

pub struct Timeline<const N: usize> {
    /// The integral from the start of the span.
    pub integral: Spline<N>,
    /// Where the rule jumps or kinks.
    pub breakpoints: Vec<Dual<N>>,
    /// The start and the length of each piece that begins at no breakpoint.
    pub bends: Vec<(f64, f64)>,
    /// Whether the rule is constant between its breakpoints.
    pub is_stepwise: bool,
    /// Whether it is finite and not negative throughout. Where it is not finite it counts as 0.
    pub is_rate: bool,
    /// The largest magnitudes of the rule and its derivatives.
    pub peak: Dual<N>,
    /// Outside these ends, the rule and its derivatives are 0.
    pub support: [f64; 2],
}

impl<const N: usize> Timeline<N> {
    /// `tolerance` is relative.
    pub fn new(
        animal: &mut Animal<N>,
        function: &Function,
        span: Span,
        tolerance: f64,
    ) -> Result<Self> {
        let breakpoints = span.breakpoints(animal, &[function])?;
        let inside = breakpoints
            .iter()
            .filter(|at| span.lo < at.value && at.value < span.hi);
        let ends: Vec<_> = [span.lo.into()]
            .into_iter()
            .chain(inside.copied())
            .chain([span.hi.into()])
            .collect();
        let mut timeline = Self {
            integral: Spline::new(1),
            breakpoints: Vec::new(),
            bends: Vec::new(),
            is_stepwise: function.is_level_in(span.along),
            is_rate: true,
            peak: Dual::ZERO,
            support: [f64::INFINITY, f64::NEG_INFINITY],
        };
        match timeline.is_stepwise {
            true => timeline.add_steps(animal, function, span, &ends),
            false => timeline.add_curves(animal, function, span, &ends, tolerance)?,
        }
        Ok(timeline)
    }

    #[inline(always)]
    pub fn rate(&self, at: Dual<N>) -> Dual<N> {
        self.integral.place(at).slope(0)
    }

    #[inline(always)]
    pub fn total(&self, to: Dual<N>) -> Dual<N> {
        self.integral.place(to).value(0)
    }

    /// Whether it is a rate whose integral between any two dates up to `last` can be read off.
    pub fn is_summable(&self, last: f64) -> bool {
        let total = self.total(last.into());
        self.is_rate && total.value < LARGEST[0] && total.steepest() < LARGEST[1]
    }

    fn read(
        &mut self,
        animal: &mut Animal<N>,
        function: &Function,
        span: Span,
        points: &[Dual<N>],
    ) -> Vec<Dual<N>> {
        let ([size, time, age], mut rates) =
            (&span.columns(points), vec![Dual::ZERO; points.len()]);
        animal.evaluate(function, At { size, time, age }, &mut rates);
        for rate in &mut rates {
            self.is_rate &= (0.0..f64::INFINITY).contains(&rate.value);
            *rate = if rate.value.is_finite() {
                *rate
            } else {
                Dual::ZERO
            };
            self.peak = self.peak.each_larger(rate.magnitudes());
        }
        rates
    }

    /// Adds a piece from `start` on which the rule is `polynomial`.
    fn push(&mut self, start: Dual<N>, length: f64, polynomial: &Polynomial<N>) {
        if !polynomial.is_zero() {
            self.support = [self.support[0].min(start.value), start.value + length];
        }
        let before = self.integral.starts().len().checked_sub(1);
        let total = before.map_or(Dual::ZERO, |last| {
            self.integral.place_in(last, start).value(0)
        });
        self.integral
            .push(start, length, &[polynomial.integral(total, length.into())]);
    }

    fn add_steps(
        &mut self,
        animal: &mut Animal<N>,
        function: &Function,
        span: Span,
        ends: &[Dual<N>],
    ) {
        let middles: Vec<_> = ends
            .windows(2)
            .map(|pair| (pair[0] + pair[1]) * 0.5)
            .collect();
        let rates = self.read(animal, function, span, &middles);
        let changes: Vec<_> = (0..rates.len())
            .filter(|&k| k == 0 || rates[k] != rates[k - 1])
            .collect();
        for (place, &k) in changes.iter().enumerate() {
            let end = ends[changes.get(place + 1).copied().unwrap_or(rates.len())];
            self.push(
                ends[k],
                (end - ends[k]).value.max(f64::EPSILON),
                &Polynomial::constant(rates[k]),
            );
            self.breakpoints.extend((k > 0).then_some(ends[k]));
        }
    }

    fn add_curves(
        &mut self,
        animal: &mut Animal<N>,
        function: &Function,
        span: Span,
        ends: &[Dual<N>],
        tolerance: f64,
    ) -> Result<()> {
        let (basis, norm) = (Basis::lobatto(MAX_NODES), animal.error_norm());
        let probe = animal.has_vanishing_value().then(|| norm.probe());
        let [grid, on_grid] = span.sampled(animal, function, probe);
        let peak_of = |part: &[f64]| {
            let finite = part.iter().filter(|rate| rate.is_finite());
            finite.fold(0.0, |most: f64, rate| most.max(rate.abs()))
        };
        let peaks = Vec::from_iter(on_grid.chunks(grid.len() / PARTS).map(peak_of));
        self.breakpoints = ends[1..ends.len() - 1].to_vec();
        let pieces = ends
            .windows(2)
            .rev()
            .map(|pair| (pair[0], (pair[1] - pair[0]).value, false));
        let mut pending: Vec<_> = pieces.collect();
        while let Some((start, length, is_bend)) = pending.pop() {
            interrupt::check()?;
            let points: PerNode<Dual<N>> = basis.nodes.map(|x| start + x * length);
            let rates = self.read(animal, function, span, &points);
            let polynomial = basis.through(rates[0], &rates);
            let first = grid.partition_point(|&x| x < points[0].value);
            let part = (first / (grid.len() / PARTS)).min(peaks.len() - 1);
            let floor = FAINT * peak_of(&peaks[part.saturating_sub(1)..peaks.len().min(part + 2)]);
            let scale = rates
                .iter()
                .fold(Dual::ZERO, |most, rate| most.each_larger(rate.magnitudes()))
                + floor;
            let checked = grid[first..].iter().zip(&on_grid[first..]);
            let mut checked = checked.take_while(|(x, _)| **x < points[MAX_NODES - 1].value);
            let probed: PerNode<Dual<0>> = std::array::from_fn(|k| {
                probe
                    .map_or(rates[k], |probe| rates[k].stepped(&probe))
                    .value
                    .into()
            });
            let (through, height) = (
                basis.through(probed[0], &probed),
                peak_of(&probed.map(|rate| rate.value)) + floor,
            );
            let strays = |(x, rate): (&f64, &f64)| {
                let error = (through.plain((x - start.value) / length).0 - rate).abs();
                error.is_finite() && error > POINTWISE * tolerance * height
            };
            let rough =
                norm.relative(basis.error(&rates), scale) > tolerance || checked.any(strays);
            if rough && length > SHORTEST * (span.hi - span.lo) {
                let half = 0.5 * length;
                pending.extend([(start + half, half, true), (start, half, is_bend)]);
                continue;
            }
            self.push(start, length, &polynomial);
            self.bends.extend(is_bend.then_some((start.value, length)));
            if self.bends.len() > MOST_PIECES {
                let message = format!(
                    "the rules of `{}` swing too often to follow through time",
                    animal.model.name()
                );
                let help = "look for a period or a rate in the wrong unit; if few animals die, set `max_age`";
                return Err(Error::new(&codes::TOO_ROUGH, message, help));
            }
        }
        Ok(())
    }
}
