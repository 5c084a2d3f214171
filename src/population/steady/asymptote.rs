//! Where growth ends. An asymptote is a root of growth: it need not be a named trait, or exist.

use crate::graph::Input;
use crate::jit::Points;
use crate::model::{Animal, Function};
use crate::numeric::{Dual, crossing};
use crate::population::breaks::Scan;
use crate::population::traits::strictly;

/// A size at which growth changes sign.
#[derive(Clone, Copy)]
pub struct Root<const N: usize> {
    pub size: Dual<N>,
    /// Whether growth fades to 0 there from below, so that animals pile up without arriving.
    pub attracts: bool,
}

/// The sizes between which to look for roots.
pub fn grid<const N: usize>(scan: Scan, breaks: &[Dual<N>]) -> Vec<f64> {
    let scan = Scan {
        intervals: 24,
        ..scan
    };
    let mut grid = scan.points_around(breaks);
    grid.extend((1..8).map(|power| scan.lo + (scan.hi - scan.lo) * 3f64.powi(power)));
    grid
}

/// The first root, or a size in mid-range if there is none.
pub fn first<const N: usize>(animal: &mut Animal<N>, growth: &Function, grid: &[f64]) -> f64 {
    let mut found = None;
    roots(animal, growth, grid, |root| {
        found.replace(root.size.value).is_some()
    });
    found.unwrap_or(grid[4])
}

/// Hands the roots of `growth` to `take`, in order, for as long as it returns true.
#[inline(always)]
pub fn roots<const N: usize>(
    animal: &mut Animal<N>,
    growth: &Function,
    grid: &[f64],
    mut take: impl FnMut(Root<N>) -> bool,
) {
    let ends = [grid[0], grid[grid.len() - 1]];
    let grid = if growth.is_linear_in(Input::Size) {
        &ends
    } else {
        grid
    };
    let mut next = 1;
    while next < grid.len() {
        let ahead = &grid[next - 1..];
        let rates = animal.values(growth, Points::sizes(ahead));
        let Some(k) = rates
            .windows(2)
            .position(|pair| (pair[0] > 0.0) != (pair[1] > 0.0))
        else {
            return;
        };
        let (from, to) = (
            (ahead[k], strictly(rates[k])),
            (ahead[k + 1], strictly(rates[k + 1])),
        );
        let size = crossing(|size| strictly(animal.value(growth, [size; 3])), from, to);
        if !take(classify(animal, growth, size, grid[0], from.1 > 0.0)) {
            return;
        }
        next += k + 1;
    }
}

fn classify<const N: usize>(
    animal: &mut Animal<N>,
    growth: &Function,
    size: f64,
    start: f64,
    falling: bool,
) -> Root<N> {
    /// Growth is read this share of its range inside the root, or of the size if rounding needs more.
    const INSIDE: [f64; 2] = [1e-10, 1e-13];
    /// It fades if it is far greater this many times as far inside.
    const FURTHER: f64 = 1e3;
    let nudge =
        f64::max(INSIDE[0] * (size - start), INSIDE[1] * size) * if falling { -1.0 } else { 1.0 };
    let (beside, partial) = animal.with_partials(growth, &[(size + nudge).into(); 3]);
    let root = Dual::root(size, beside, partial(Input::Size));
    // Where growth jumps across 0 instead, the guard's own break says how the place moves.
    let fades = beside.value < 0.5 * animal.value(growth, [size + FURTHER * nudge; 3]);
    Root {
        size: if fades { root } else { size.into() },
        attracts: fades && falling,
    }
}
