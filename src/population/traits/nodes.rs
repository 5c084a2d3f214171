//! Quadrature nodes along one trait's axis, given its cuts.

use crate::numeric::{Dual, Gauss, extent, graded, hermite};
use crate::population::resolution::{FARTHEST, Resolution};

use super::Axis;
use super::kinks::Cut;

/// The panels start at this score. Below it lie 3e-10 of the animals.
const LOWEST: f64 = -6.2;

/// The tails beyond the panels get this many nodes to an SD. Where they count, what is averaged nearly offsets the density.
const TAIL_NODES: usize = 4;

/// A cut this far out on the side of less growth changes nothing that matters: in a search, and otherwise.
const IDLE: [f64; 2] = [-4.2, -5.5];

/// Below this score, animals share their classes with so many others that a cusp needs fewer nodes.
const FEW: f64 = -3.0;

/// Past a cusp, the axis is followed until the density has fallen by e to half this power: in a search, and otherwise.
const FADE: [f64; 2] = [24.0, 44.0];

/// A panel at a cusp has this share of the usual width. Past the score `TAIL`, panels narrow as the density steepens.
const AT_CUSP: f64 = 0.6;
const TAIL: f64 = 4.0;

/// A panel is at most this many times as wide as it is far from the cusp behind it, which counts as at least `NARROWEST`.
const WIDENING: f64 = 2.5;
const NARROWEST: f64 = 1e-7;

/// Scores with their weights. `dense` asks for panels even where there is no cut, and those run `further` SDs into the tails.
pub fn along<const N: usize>(
    axis: &Axis<N>,
    cuts: &[Cut<N>],
    innermost: bool,
    (dense, further): (bool, f64),
    resolution: Resolution,
) -> Vec<(Dual<N>, Dual<N>)> {
    // A total that does not settle may rest on those very animals.
    let idle = IDLE[usize::from(!resolution.is_rough())] - further.floor();
    // Turned so that animals grow above most of the cusps.
    let turn = if cuts.iter().map(|cut| cut.growing_side).sum::<f64>() < 0.0 {
        -1.0
    } else {
        1.0
    };
    let turned = cuts
        .iter()
        .map(|cut| (cut.z * turn, cut.growing_side * turn));
    let mut cuts: Vec<_> = turned
        .filter(|&(z, side)| z.value > idle && (side > 0.0 || z.value < -idle))
        .collect();
    if turn < 0.0 {
        cuts.reverse();
    }
    let smooth_nodes = resolution
        .smooth_nodes()
        .filter(|_| cuts.is_empty() && !dense);
    if let Some(count) = smooth_nodes {
        let node = |&(z, weight): &(f64, f64)| {
            let z = Dual::constant(z);
            (z, (axis.ln_density(z) - z.ln_normal_pdf()).exp() * weight)
        };
        return hermite(count).iter().map(node).collect();
    }
    let mut nodes = Vec::with_capacity((cuts.len() + 12) * resolution.cusp_nodes());
    let gauss = Gauss::of(resolution.panel_nodes());
    let panels = panels(&cuts, innermost, resolution);
    let ends = extent(
        panels
            .iter()
            .flat_map(|panel| [panel.from.value, panel.to.value]),
    );
    let add_tail = |end: f64, nodes: &mut Vec<_>| {
        let side = (end * turn).signum();
        let length = further.min(axis.room(side).min(FARTHEST) - end.abs());
        let parts = length.ceil();
        for part in 0..parts as usize {
            for (x, weight) in Gauss::of(TAIL_NODES).points() {
                let z = Dual::constant(side * (end.abs() + (part as f64 + x) * length / parts));
                nodes.push((z, axis.ln_density(z).exp() * (weight * length / parts)));
            }
        }
    };
    add_tail(ends[0], &mut nodes);
    for Panel { from, to, at_cusp } in panels {
        let mut add = |(x, weight): (f64, f64)| {
            let z = (from + (to - from) * x) * turn;
            nodes.push((z, axis.ln_density(z).exp() * (to - from).abs() * weight));
        };
        let saving = if to.value < FEW { 2 } else { 0 };
        match at_cusp {
            true => graded(resolution.cusp_nodes() - saving)
                .iter()
                .copied()
                .for_each(&mut add),
            false => gauss.points().for_each(&mut add),
        }
    }
    add_tail(ends[1], &mut nodes);
    nodes
}

struct Panel<const N: usize> {
    from: Dual<N>,
    to: Dual<N>,
    /// Whether it starts at a cusp.
    at_cusp: bool,
}

/// Panels between the cuts, each given with the side of it on which there is a cusp, or 0.
///
/// They follow cusps far into the upper tail, because the largest classes hold only those animals,
/// and a likelihood needs even a tiny share to be right relative to itself.
fn panels<const N: usize>(
    cuts: &[(Dual<N>, f64)],
    innermost: bool,
    resolution: Resolution,
) -> Vec<Panel<N>> {
    let width = if innermost {
        resolution.panel_width()
    } else {
        resolution.outer_panel_width()
    };
    let fade = FADE[usize::from(!resolution.is_rough())];
    let mut panels = Vec::new();
    let (mut lo, mut at_cusp) = (Dual::constant(LOWEST), false);
    let (mut last_cusp, mut cusp_before) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
    for &(end, side) in cuts.iter().chain(&[(f64::INFINITY.into(), 0.0)]) {
        let faded = (last_cusp.max(0.0).powi(2) + fade).sqrt();
        let stop = end.min(faded.into());
        while lo.value < stop.value {
            let behind = lo.value - if at_cusp { cusp_before } else { last_cusp };
            let widest = width
                * f64::min(
                    if at_cusp { AT_CUSP } else { 1.0 },
                    TAIL / lo.value.max(0.0),
                );
            let parts = ((stop - lo).value / widest.min(WIDENING * behind.max(NARROWEST))).ceil();
            let hi = if parts > 1.0 {
                (lo.value + (stop - lo).value / parts).into()
            } else {
                stop
            };
            let mut to = hi;
            if side < 0.0 && hi == end {
                to = (lo + hi) * 0.5;
                panels.push(Panel {
                    from: hi,
                    to,
                    at_cusp: true,
                });
            }
            panels.push(Panel {
                from: lo,
                to,
                at_cusp,
            });
            (lo, at_cusp) = (hi, false);
        }
        (lo, at_cusp) = (end, side > 0.0);
        if at_cusp {
            cusp_before = std::mem::replace(&mut last_cusp, end.value);
        }
    }
    panels
}
