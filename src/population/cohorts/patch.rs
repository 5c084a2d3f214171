//! A patch of the plane of age and one other dimension, with size and the integrand at a grid of its points.

use crate::numeric::{Basis, Dual, MAX_NODES, PerNode, extent, weighted};

/// Values by line and node. A line runs along age, unless the patch has been transposed.
pub type Grid<const N: usize> = PerNode<PerNode<Dual<N>>>;

pub struct Patch<const N: usize> {
    /// The basis across the lines, and that along each.
    pub bases: [&'static Basis; 2],
    pub sizes: Grid<N>,
    /// For each stage, the SD of measurement; none if true sizes are wanted.
    pub sds: Vec<Grid<N>>,
    /// For each stage, date and row of the tally: the integrand, per unit of the patch.
    pub amounts: Vec<Grid<N>>,
    pub summaries: Vec<Summary<N>>,
    /// Changes in the parameters after which values are judged, if they would not show all without.
    probe: Option<[f64; N]>,
}

/// What a grid's points reveal of the function through them.
#[derive(Clone, Copy)]
pub struct Summary<const N: usize> {
    pub integral: Dual<N>,
    /// The integrals of its magnitude and of those of its derivatives, roughly.
    pub mass: Dual<N>,
    /// The error of integrating over any part of the patch that comes of too few lines, and of too few nodes.
    pub errors: [Dual<N>; 2],
}

impl<const N: usize> Patch<N> {
    pub fn new(stages: usize, outputs: usize, probe: Option<[f64; N]>) -> Self {
        let zeros = [[Dual::ZERO; MAX_NODES]; MAX_NODES];
        Self {
            bases: [Basis::lobatto(1); 2],
            sizes: zeros,
            sds: vec![zeros; stages],
            amounts: vec![zeros; outputs],
            summaries: Vec::new(),
            probe,
        }
    }

    /// The least and the greatest of `grid`.
    #[inline(always)]
    pub fn range(&self, grid: &Grid<N>) -> [f64; 2] {
        let lines = grid[..self.bases[0].count].iter();
        let points = lines.flat_map(|line| &line[..self.bases[1].count]);
        points.fold([f64::INFINITY, f64::NEG_INFINITY], |[lo, hi], x| {
            [
                if x.value < lo { x.value } else { lo },
                if x.value > hi { x.value } else { hi },
            ]
        })
    }

    /// The mean change in size across the lines, and along them.
    #[inline(always)]
    pub fn variation(&self) -> [f64; 2] {
        let ([across, along], mut sums) = (self.bases, [0.0; 2]);
        for (i, line) in self.sizes[..across.count].iter().enumerate() {
            for (k, size) in line[..along.count].iter().enumerate() {
                sums[0] +=
                    along.weights[k] * (size.value - self.sizes[i.max(1) - 1][k].value).abs();
                sums[1] += across.weights[i] * (size.value - line[k.max(1) - 1].value).abs();
            }
        }
        sums
    }

    /// Whether size changes much faster along the lines in some parts than in others, or turns back.
    #[inline(always)]
    pub fn is_warped(&self) -> bool {
        const EVEN: f64 = 1.6;
        let ([across, along], mut least, mut most) = (self.bases, f64::INFINITY, f64::NEG_INFINITY);
        for line in [0, across.count / 2, across.count - 1].map(|i| &self.sizes[i]) {
            for k in 1..along.count {
                let slope =
                    (line[k].value - line[k - 1].value) / (along.nodes[k] - along.nodes[k - 1]);
                (least, most) = (least.min(slope), most.max(slope));
            }
        }
        most - least > (EVEN - 1.0) * least.abs().min(most.abs())
    }

    /// Whether size is level somewhere across the lines, or turns back, at either end of them.
    #[inline(always)]
    pub fn stalls_across(&self) -> bool {
        /// As a share of its greatest change from one line to the next.
        const LEVEL: f64 = 1e-3;
        let [across, along] = self.bases;
        let changes = self.sizes[..across.count]
            .windows(2)
            .flat_map(|pair| [0, along.count - 1].map(|k| pair[1][k].value - pair[0][k].value));
        let [least, most] = extent(changes);
        least < LEVEL * most && most > LEVEL * least
    }

    #[inline(always)]
    pub fn summary(&self, grid: &Grid<N>) -> Summary<N> {
        let [across, along] = self.bases;
        let (mut by_line, mut by_node) = ([Dual::ZERO; MAX_NODES], [Dual::ZERO; MAX_NODES]);
        // Averaging first could hide a kink that runs aslant, so the values are also judged unaveraged.
        let (terms, mut columns, mut rough) =
            (across.error_terms(), [[0.0; MAX_NODES]; 2], [0.0; 2]);
        for (i, line) in grid[..across.count].iter().enumerate() {
            let (line, mut plain) = (&line[..along.count], [Dual::<0>::ZERO; MAX_NODES]);
            by_line[i] = weighted(&along.weights, line);
            for (k, &point) in line.iter().enumerate() {
                by_node[k] += point * across.weights[i];
                plain[k].value = point.value;
            }
            if let Some(probe) = self.probe.as_ref().filter(|_| across.count > 1) {
                let filled = plain
                    .iter_mut()
                    .zip(line)
                    .filter(|(_, point)| point.value != 0.0);
                filled.for_each(|(plain, point)| plain.value = point.stepped(probe).value);
            }
            for (column, (_, weights)) in columns.iter_mut().zip(terms) {
                (0..MAX_NODES).for_each(|k| column[k] += weights[i] * plain[k].value);
            }
            rough[1] += across.weights[i] * along.error(&plain).value;
        }
        for (column, (weight, _)) in columns.iter().zip(terms) {
            rough[0] += weight
                * (0..MAX_NODES)
                    .map(|k| along.weights[k] * column[k].abs())
                    .sum::<f64>();
        }
        let magnitudes = by_line[..across.count].iter().zip(across.weights);
        Summary {
            integral: weighted(&across.weights, &by_line[..across.count]),
            mass: magnitudes
                .map(|(line, weight)| line.magnitudes() * weight)
                .sum(),
            errors: [
                across.error(&by_line).chain(rough[0], 1.0),
                along.error(&by_node).chain(rough[1], 1.0),
            ],
        }
    }

    #[inline(always)]
    pub fn summarise(&mut self) {
        self.summaries.clear();
        for output in 0..self.amounts.len() {
            self.summaries.push(self.summary(&self.amounts[output]));
        }
    }

    /// Swaps the two directions.
    #[inline(always)]
    pub fn transpose(&mut self) {
        let count = self.bases[0].count.max(self.bases[1].count);
        self.bases.swap(0, 1);
        for grid in [&mut self.sizes]
            .into_iter()
            .chain(&mut self.sds)
            .chain(&mut self.amounts)
        {
            for i in 1..count {
                let (earlier, later) = grid.split_at_mut(i);
                (0..i).for_each(|k| std::mem::swap(&mut earlier[k][i], &mut later[0][k]));
            }
        }
    }
}
