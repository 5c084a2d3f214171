//! The sizes, dates or ages at which the rules jump or kink, and how they move with the parameters.

use crate::diagnostic::{Error, Result, codes};
use crate::graph::Input;
use crate::jit::Points;
use crate::model::{Animal, Function, Guard};
use crate::numeric::{Dual, Sample, extent, same, scattered, sort_distinct};

const MOST_BREAKS: usize = 100_000;

/// A grid of time that proves too coarse is made this much finer, up to so many points.
pub const FINER: usize = 8;
pub const FINEST: usize = 1 << 22;

/// An even grid on which to look for changes.
#[derive(Clone, Copy)]
pub struct Scan {
    /// Size, time or age.
    pub along: Input,
    pub lo: f64,
    pub hi: f64,
    pub intervals: usize,
}

impl Scan {
    pub fn points(self) -> impl Iterator<Item = f64> {
        (0..=self.intervals)
            .map(move |k| self.lo + (self.hi - self.lo) * k as f64 / self.intervals as f64)
    }

    /// Whether this is the only one of size, time and age that `function` depends on.
    fn is_all_of(self, function: &Function) -> bool {
        [Input::Size, Input::Time, Input::Age]
            .iter()
            .all(|&input| function.uses(input) == (input == self.along))
    }

    /// Ascending points at which one of `guards` changes zone. Only guards that depend on the scanned
    /// input alone count.
    pub fn breaks<'g, const N: usize>(
        self,
        animal: &mut Animal<N>,
        guards: impl IntoIterator<Item = &'g Guard>,
    ) -> Result<Vec<Dual<N>>> {
        let mut breaks: Vec<Dual<N>> = Vec::new();
        for guard in guards
            .into_iter()
            .filter(|guard| self.is_all_of(&guard.function))
        {
            let (function, inner) = (&guard.function, breaks.len());
            // Spans of time are long, and their inner guards all known, so straight stretches need no grid.
            let grid = match self.along {
                _ if function.is_linear_in(self.along) => vec![self.lo, self.hi],
                Input::Size => self.points_around(&breaks),
                clock if function.is_level_in(clock) => continue,
                clock if function.is_straight_in(clock) => Self {
                    intervals: 1,
                    ..self
                }
                .points_around(&breaks),
                _ => self.fine_enough(animal, function, &breaks),
            };
            let samples = self.samples(animal, guard, &grid);
            for pair in samples.windows(2) {
                let (from, to) = (pair[0], pair[1]);
                for x in guard.changes(
                    |x| animal.value(function, [x; 3]),
                    from,
                    to,
                    MOST_BREAKS + 1,
                ) {
                    // Where a guard merely jumps with an inner one, the inner one's movement is kept.
                    let next = breaks[..inner].partition_point(|known| known.value < x);
                    let beside = &breaks[next.saturating_sub(1)..inner.min(next + 1)];
                    if beside.iter().any(|known| same(known.value, x)) {
                        continue;
                    }
                    let (residual, partial) = animal.with_partials(function, &[x.into(); 3]);
                    breaks.push(Dual::root(x, residual, partial(self.along)));
                }
                if breaks.len() > MOST_BREAKS {
                    let message = format!(
                        "the rules of `{}` jump at more than {MOST_BREAKS} places",
                        animal.model.name()
                    );
                    return Err(Error::new(
                        &codes::TOO_ROUGH,
                        message,
                        "make the steps of `floor`, `round` or `ceil` larger",
                    ));
                }
            }
            sort_distinct(&mut breaks);
        }
        Ok(breaks)
    }

    /// The grid about `breaks`, made finer until it has some five points to each swing of `function`.
    /// A rule of the month or the tide, over a long life, could otherwise swing in step with it.
    fn fine_enough<const N: usize>(
        mut self,
        animal: &mut Animal<N>,
        function: &Function,
        breaks: &[Dual<N>],
    ) -> Vec<f64> {
        /// In this many intervals, a chord must be within this share of the function's range.
        const TRIED: usize = 16;
        const CHORD: f64 = 0.1;
        loop {
            let grid = self.points_around(breaks);
            let trial = |k: usize| {
                let place = scattered(k) * (grid.len() - 1) as f64;
                let (from, to) = (grid[place as usize], grid[place as usize + 1]);
                [from, from + scattered(1) * (to - from), to]
            };
            let points = Vec::from_iter((1..=TRIED).flat_map(trial));
            let [size, time, age] = [&points[..]; 3];
            let values = animal.values(function, Points { size, time, age });
            let [least, most] = extent(values.iter().copied());
            let strays = |y: &[f64]| {
                (y[0] + scattered(1) * (y[2] - y[0]) - y[1]).abs() > CHORD * (most - least)
            };
            self.intervals *= FINER;
            if self.intervals > FINEST || !values.chunks(3).any(strays) {
                return grid;
            }
        }
    }

    /// The values of `guard` on `grid`, and wherever it leaves its zone and turns back between the points.
    fn samples<const N: usize>(
        self,
        animal: &mut Animal<N>,
        guard: &Guard,
        grid: &[f64],
    ) -> Vec<Sample> {
        let (function, [size, time, age]) = (&guard.function, [grid; 3]);
        let values = animal.values(function, Points { size, time, age });
        let mut samples = Vec::from_iter(grid.iter().copied().zip(values.iter().copied()));
        let curves = match self.along {
            Input::Size => guard.curves_with_size(),
            clock => !function.is_straight_in(clock),
        };
        if curves {
            guard.add_excursions(|x| animal.value(function, [x; 3]), &mut samples);
        }
        samples
    }

    /// The grid with a point on each side of each break, so that no interval holds a jump and a root.
    pub fn points_around<const N: usize>(self, breaks: &[Dual<N>]) -> Vec<f64> {
        /// Rounding cannot carry a point over a break that lies this share of the ends away.
        const ASIDE: f64 = 1e-11;
        let nudge = ASIDE * (self.lo.abs() + self.hi.abs());
        let sides = breaks
            .iter()
            .flat_map(|at| [at.value - nudge, at.value + nudge]);
        let mut points: Vec<_> = self
            .points()
            .chain(sides.filter(|x| (self.lo..self.hi).contains(x)))
            .collect();
        points.sort_by(f64::total_cmp);
        points
    }
}
