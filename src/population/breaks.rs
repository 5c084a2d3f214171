//! The sizes, dates or ages at which the rules jump or kink, and how they move with the parameters.

use crate::diagnostic::{Error, Result, codes};
use crate::graph::Input;
use crate::jit::Points;
use crate::model::{Animal, Function, Guard};
use crate::numeric::{Dual, same, sort_distinct};

const MOST_BREAKS: usize = 100_000;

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
                _ => self.points_around(&breaks),
            };
            let values = animal
                .values(
                    function,
                    Points {
                        size: &grid,
                        time: &grid,
                        age: &grid,
                    },
                )
                .to_vec();
            for k in 1..grid.len() {
                let (from, to) = ((grid[k - 1], values[k - 1]), (grid[k], values[k]));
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
