//! Contours of a grid, by marching squares.

use std::collections::BTreeMap;

use super::Point;
use super::axis::{self, Axis};
use super::is_finite;
use crate::diagnostic::wording::number;

/// One unbroken stretch of a level.
#[derive(Clone, Debug, PartialEq)]
pub struct Contour {
    pub label: String,
    pub points: Vec<Point>,
}

/// The side of a cell, as the indices in `z` of its two ends, the lower first.
type Side = (usize, usize);

pub fn trace(x: &[f64], y: &[f64], z: &[f64], levels: &[f64]) -> Vec<Contour> {
    let grid = Grid { x, y, z };
    let levels = if levels.is_empty() {
        round_levels(z)
    } else {
        levels.to_vec()
    };
    let mut contours = Vec::new();
    for level in levels {
        for sides in chains(grid.links(level)) {
            contours.push(Contour {
                label: number(level),
                points: sides
                    .iter()
                    .map(|&side| grid.crossing(side, level))
                    .collect(),
            });
        }
    }
    contours
}

fn round_levels(z: &[f64]) -> Vec<f64> {
    let [low, high] = axis::range(z.iter().copied());
    let ticks = Axis::new([low, high], 11, [false; 2]).ticks;
    let values = ticks.iter().map(|tick| tick.value);
    values
        .filter(|&level| low < level && level < high)
        .collect()
}

struct Grid<'a> {
    x: &'a [f64],
    y: &'a [f64],
    z: &'a [f64],
}

impl Grid<'_> {
    fn place(&self, node: usize) -> Point {
        [self.x[node / self.y.len()], self.y[node % self.y.len()]]
    }

    fn crossing(&self, (from, to): Side, level: f64) -> Point {
        let share = (level - self.z[from]) / (self.z[to] - self.z[from]);
        let (from, to) = (self.place(from), self.place(to));
        [0, 1].map(|d| from[d] * (1.0 - share) + to[d] * share)
    }

    /// For each side that the level crosses, the sides that it goes on to.
    fn links(&self, level: f64) -> BTreeMap<Side, Vec<Side>> {
        let mut links: BTreeMap<Side, Vec<Side>> = BTreeMap::new();
        let stride = self.y.len();
        for i in 1..self.x.len() {
            for j in 1..stride {
                let node = i * stride + j;
                let cell = [node - stride - 1, node - 1, node, node - stride];
                for pair in self.crossed_sides(cell, level).chunks_exact(2) {
                    links.entry(pair[0]).or_default().push(pair[1]);
                    links.entry(pair[1]).or_default().push(pair[0]);
                }
            }
        }
        links
    }

    /// The sides of a cell that the level crosses, in the pairs that it joins.
    fn crossed_sides(&self, cell: [usize; 4], level: f64) -> Vec<Side> {
        let values = cell.map(|node| self.z.get(node).copied().unwrap_or(f64::NAN));
        let known = |k: usize| values[k].is_finite() && is_finite(&self.place(cell[k]));
        let above = values.map(|value| value >= level);
        if above == [above[0]; 4] || !(0..4).all(known) {
            return Vec::new();
        }
        let mut sides: Vec<Side> = [(0, 1), (1, 2), (2, 3), (3, 0)]
            .into_iter()
            .filter(|&(a, b)| above[a] != above[b])
            .map(|(a, b)| (cell[a].min(cell[b]), cell[a].max(cell[b])))
            .collect();
        // At a saddle, the centre decides which two corners are cut off.
        if (values.iter().sum::<f64>() / 4.0 >= level) != above[0] {
            sides.rotate_left(1);
        }
        sides
    }
}

/// Follows links into chains: open ones from their ends first, and then what is left, the loops.
fn chains(mut links: BTreeMap<Side, Vec<Side>>) -> Vec<Vec<Side>> {
    let mut starts: Vec<Side> = links.keys().copied().collect();
    starts.sort_by_key(|side| links[side].len());
    let mut chains = Vec::new();
    for start in starts {
        let mut chain = vec![start];
        let mut here = start;
        while let Some(next) = links.get_mut(&here).and_then(Vec::pop) {
            links.entry(next).or_default().retain(|&side| side != here);
            chain.push(next);
            here = next;
        }
        if chain.len() > 1 {
            chains.push(chain);
        }
    }
    chains
}
