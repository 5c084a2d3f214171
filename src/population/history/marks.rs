//! Dates or ages between which rules are smooth. Without them a long step could pass over a brief pulse.

use crate::diagnostic::Result;
use crate::graph::Input;
use crate::jit::Points;
use crate::model::{Animal, Function};
use crate::numeric::{Cover, Dual, Piece, Window, sort_distinct, values};
use crate::population::breaks::Scan;

/// A pulse narrower than about one part in this many of the whole span can be missed, unless it has a jump.
const GRID: usize = 8192;

/// Marks from `lo` to `hi`, along date or age. The rules are read at each of `places`: a size, date and age.
pub fn along<const N: usize>(
    animal: &mut Animal<N>,
    functions: &[&Function],
    (input, lo, hi): (Input, f64, f64),
    places: &[[f64; 3]],
    tolerance: f64,
) -> Result<Vec<Dual<N>>> {
    let functions: Vec<&Function> = functions
        .iter()
        .copied()
        .filter(|function| function.uses(input))
        .collect();
    if functions.is_empty() || lo >= hi {
        return Ok(Vec::new());
    }
    let scan = Scan {
        along: input,
        lo,
        hi,
        intervals: GRID,
    };
    let guards = animal.model.guards(functions.iter().copied());
    let mut marks = scan.breaks(animal, &guards.list)?;
    let ends = [&[lo.into()], &marks[..], &[hi.into()]].concat();
    let windows: Vec<_> = ends
        .windows(2)
        .map(|pair| Window::<0> {
            lo: pair[0].value.into(),
            hi: pair[1].value.into(),
        })
        .collect();
    let mut read = |xs: &[f64]| -> Vec<Vec<f64>> {
        let row = |(function, place): (&Function, &[f64; 3])| {
            let [size, date, age] = place.map(|x| vec![x; xs.len()]);
            let (time, age) = if input == Input::Time {
                (xs, &age[..])
            } else {
                (&date[..], xs)
            };
            let finite = |&value: &f64| if value.is_finite() { value } else { 0.0 };
            animal
                .values(
                    function,
                    Points {
                        size: &size,
                        time,
                        age,
                    },
                )
                .iter()
                .map(finite)
                .collect()
        };
        functions
            .iter()
            .flat_map(|&function| places.iter().map(move |place| (function, place)))
            .map(row)
            .collect()
    };
    let grid: Vec<f64> = scan.points().collect();
    let on_grid = read(&grid);
    let peaks: Vec<f64> = on_grid
        .iter()
        .map(|row| row.iter().fold(0.0, |most: f64, x| most.max(x.abs())))
        .collect();
    let sample = |points: &[Dual<0>], items: &[usize]| {
        let rows = read(&values(points));
        let column = |k: usize| {
            rows.iter()
                .map(move |row| Dual::constant(row[k]))
                .cycle()
                .take(rows.len() * items.len())
        };
        Ok((0..points.len()).flat_map(column).collect())
    };
    let slack = 1e-9 * (hi - lo);
    let accurate = |_, piece: &Piece<0>| {
        let inside = grid.partition_point(|&x| x < piece.lo.value + slack)
            ..grid.partition_point(|&x| x < piece.hi.value - slack);
        on_grid
            .iter()
            .zip(&peaks)
            .enumerate()
            .all(|(component, (row, peak))| {
                let (size, error) = piece.size_and_error(component);
                let (allowed, series) =
                    (tolerance * size.max(1e-3 * peak), piece.series(component));
                error <= allowed
                    && inside
                        .clone()
                        .all(|k| (series.at(grid[k].into()).value - row[k]).abs() <= 3.0 * allowed)
            })
    };
    let pieces = Cover {
        windows: &windows,
        first_terms: 13,
        max_halvings: 14,
        hints: &[],
    }
    .run(sample, accurate)?;
    marks.extend(
        pieces
            .iter()
            .map(|(_, piece)| Dual::constant(piece.lo.value)),
    );
    sort_distinct(&mut marks);
    Ok(marks)
}
