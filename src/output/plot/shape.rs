//! Shapes in the unit square: clipped to it, and thinned to what the eye can tell apart.

use std::collections::HashSet;

use super::Point;
use super::is_finite;
use super::layer::Bar;

/// Shapes with more parts than this are thinned.
const DETAIL: usize = 4000;
/// The strips into which the width is cut when thinning.
const STRIPS: f64 = 1000.0;
const SLACK: f64 = 1e-9;

#[derive(Clone, Debug)]
pub enum Shape {
    Path(Vec<Point>),
    Dots(Vec<Point>),
    /// Each with its share of the largest area.
    Bubbles(Vec<(Point, f64)>),
    Bars(Vec<Bar>),
    Band(Vec<Bar>),
    /// A reference line or an error bar.
    Rule([Point; 2]),
    Marker(Point),
}

pub fn is_inside(point: &Point) -> bool {
    point
        .iter()
        .all(|unit| (-SLACK..=1.0 + SLACK).contains(unit))
}

/// The visible stretches of a line. A point with no neighbour becomes a path of no length.
pub fn paths(points: &[Point]) -> Vec<Vec<Point>> {
    let mut paths: Vec<Vec<Point>> = Vec::new();
    for run in points.split(|point| !is_finite(point)) {
        if let [alone] = run {
            paths.extend(is_inside(alone).then(|| vec![*alone; 2]));
        }
        let mut joined = false;
        for pair in run.windows(2) {
            match (clip([pair[0], pair[1]]), paths.last_mut()) {
                (Some([_, to]), Some(path)) if joined => path.push(to),
                (Some(ends), _) => paths.push(ends.to_vec()),
                (None, _) => {}
            }
            joined = is_inside(&pair[1]);
        }
    }
    if paths.len() > DETAIL {
        let mut seen = HashSet::new();
        paths.retain(|path| seen.insert(cell(path[0])));
    }
    if points.len() > DETAIL {
        paths.iter_mut().for_each(thin_path);
    }
    paths
}

/// The part of a segment that is in the square (Liang and Barsky's method).
pub fn clip([from, to]: [Point; 2]) -> Option<[Point; 2]> {
    if is_inside(&from) && is_inside(&to) {
        return Some([from, to]);
    }
    let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
    for d in 0..2 {
        let [a, b] = [-SLACK, 1.0 + SLACK].map(|wall| (wall - from[d]) / (to[d] - from[d]));
        enter = enter.max(a.min(b));
        leave = leave.min(a.max(b));
    }
    let at = |t: f64| [0, 1].map(|d| (from[d] + t * (to[d] - from[d])).clamp(0.0, 1.0));
    (enter <= leave && is_finite(&from) && is_finite(&to)).then(|| [at(enter), at(leave)])
}

/// Keeps the first, lowest, highest and last point in each strip, so that no spike is lost.
fn thin_path(path: &mut Vec<Point>) {
    let mut kept = Vec::new();
    for run in path.chunk_by(|a, b| strip(a[0]) == strip(b[0])) {
        let by_height = |a: &usize, b: &usize| run[*a][1].total_cmp(&run[*b][1]);
        let lowest = (0..run.len()).min_by(by_height).unwrap_or(0);
        let highest = (0..run.len()).max_by(by_height).unwrap_or(0);
        let mut picks = vec![0, lowest.min(highest), lowest.max(highest), run.len() - 1];
        picks.dedup();
        kept.extend(picks.into_iter().map(|index| run[index]));
    }
    // A line that wanders back and forth is still long, and can only be sampled.
    let stride = kept.len().div_ceil(2 * DETAIL).max(1);
    *path = kept.into_iter().step_by(stride).collect();
}

/// The visible points; of a great many, one in each small cell, so that no outlier is lost.
pub fn dots(mut points: Vec<Point>) -> Vec<Point> {
    points.retain(is_inside);
    if points.len() > DETAIL {
        let mut seen = HashSet::new();
        points.retain(|&point| seen.insert(cell(point)));
    }
    points
}

/// The visible parts of bars; of a great many, the envelope of those in each strip.
pub fn bars(bars: &[Bar]) -> Vec<Bar> {
    let visible = |bar: &&Bar| bar.is_finite() && bar.right >= -SLACK && bar.left <= 1.0 + SLACK;
    let clamp = |bar: &Bar| {
        let [[left, base], [right, top]] = bar.corners().map(|p| p.map(|u| u.clamp(0.0, 1.0)));
        Bar {
            left,
            right,
            base,
            top,
        }
    };
    let bars: Vec<Bar> = bars.iter().filter(visible).map(clamp).collect();
    if bars.len() <= DETAIL {
        return bars;
    }
    let envelope = |a: Bar, b: Bar| Bar {
        left: a.left.min(b.left),
        right: a.right.max(b.right),
        base: a.base.min(a.top).min(b.base).min(b.top),
        top: a.top.max(a.base).max(b.top).max(b.base),
    };
    bars.chunk_by(|a, b| strip(a.left) == strip(b.left))
        .filter_map(|run| run.iter().copied().reduce(envelope))
        .collect()
}

/// The visible part of a band. It gains a slice wherever it crosses the square's edge, since moving
/// its corners into the square would otherwise bend it.
pub fn band(slices: &[Bar]) -> Vec<Bar> {
    let mut all = Vec::new();
    for pair in slices.windows(2) {
        let [from, to] = [pair[0], pair[1]].map(|slice| [slice.left, slice.base, slice.top]);
        let crossings =
            (0..3).flat_map(|d| [0.0, 1.0].map(|wall| (wall - from[d]) / (to[d] - from[d])));
        let mut shares = Vec::from_iter(crossings.filter(|&share| share > 0.0 && share < 1.0));
        shares.sort_by(f64::total_cmp);
        all.push(pair[0]);
        all.extend(shares.into_iter().map(|share| {
            let [left, base, top] = [0, 1, 2].map(|d| from[d] + share * (to[d] - from[d]));
            Bar {
                left,
                right: left,
                base,
                top,
            }
        }));
    }
    all.extend(slices.last());
    bars(&all)
}

/// The line along the tops of bars, down to the base at each end.
pub fn skyline(bars: &[Bar]) -> Vec<Point> {
    let tops = bars
        .iter()
        .flat_map(|b| [[b.left, b.top], [b.right, b.top]]);
    let start = bars.first().map(|bar| [bar.left, bar.base]);
    let end = bars.last().map(|bar| [bar.right, bar.base]);
    start.into_iter().chain(tops).chain(end).collect()
}

/// Points `gap` apart along a path, with its end.
pub fn spaced(path: &[Point], gap: f64) -> Vec<Point> {
    let mut points = Vec::new();
    let mut next = 0.0;
    for pair in path.windows(2) {
        let (from, to) = (pair[0], pair[1]);
        let length = (to[0] - from[0]).hypot(to[1] - from[1]);
        while next < length {
            points.push([0, 1].map(|d| from[d] + (to[d] - from[d]) * next / length));
            next += gap;
        }
        next -= length;
    }
    points.extend(path.last());
    points
}

fn strip(x: f64) -> i32 {
    (x * STRIPS) as i32
}

fn cell([x, y]: Point) -> (u8, u8) {
    ((x * 200.0) as u8, (y * 120.0) as u8)
}
