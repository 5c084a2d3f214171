//! Several functions of one variable, as polynomials on the same pieces.

use super::{Dual, Polynomial};

/// Most have no more pieces than this, and so are never moved as they grow.
const PIECES: usize = 16;

#[derive(Clone)]
pub struct Spline<const N: usize> {
    components: usize,
    /// Where each piece starts. That place may move with the parameters; its length does not.
    starts: Vec<Dual<N>>,
    over_lengths: Vec<f64>,
    polynomials: Vec<Polynomial<N>>,
}

/// A place on a spline: a piece, and a share of its length.
#[derive(Clone, Copy)]
pub struct Place<'s, const N: usize> {
    polynomials: &'s [Polynomial<N>],
    share: Dual<N>,
    over_length: f64,
}

impl<const N: usize> Spline<N> {
    pub fn new(components: usize) -> Self {
        Self {
            components,
            starts: Vec::with_capacity(PIECES),
            over_lengths: Vec::with_capacity(PIECES),
            polynomials: Vec::with_capacity(PIECES * components),
        }
    }

    /// Adds a piece, which holds from `start` until the next one starts.
    pub fn push(&mut self, start: Dual<N>, length: f64, polynomials: &[Polynomial<N>]) {
        self.starts.push(start);
        self.over_lengths.push(length.recip());
        self.polynomials
            .extend_from_slice(&polynomials[..self.components]);
    }

    pub fn starts(&self) -> &[Dual<N>] {
        &self.starts
    }

    pub fn clear(&mut self) {
        (self.starts, self.over_lengths, self.polynomials) = Default::default();
    }

    /// At the start of a piece, even to within rounding, that piece holds.
    #[inline(always)]
    pub fn piece_at(&self, x: f64) -> usize {
        let just_after = x + 4.0 * f64::EPSILON * x.abs();
        self.starts[1..].partition_point(|start| start.value <= just_after)
    }

    #[inline(always)]
    pub fn place(&self, x: Dual<N>) -> Place<'_, N> {
        self.place_in(self.piece_at(x.value), x)
    }

    #[inline(always)]
    pub fn place_in(&self, piece: usize, x: Dual<N>) -> Place<'_, N> {
        let over_length = self.over_lengths[piece];
        Place {
            polynomials: &self.polynomials[piece * self.components..][..self.components],
            share: (x - self.starts[piece]) * over_length,
            over_length,
        }
    }

    /// The last point at which `component`, which never falls, is no more than `level`.
    pub fn reaches(&self, component: usize, level: Dual<N>) -> Dual<N> {
        let polynomial = |piece: usize| &self.polynomials[piece * self.components + component];
        let (mut piece, mut past) = (0, self.starts.len());
        while past - piece > 1 {
            let middle = piece.midpoint(past);
            *(if polynomial(middle).plain(0.0).0 <= level.value {
                &mut piece
            } else {
                &mut past
            }) = middle;
        }
        let [from, to] = [0.0, 1.0].map(|x| (x, polynomial(piece).plain(x).0));
        let share = match level.value {
            level if level <= from.1 => Dual::ZERO,
            level if level >= to.1 => Dual::ONE,
            _ => polynomial(piece).reaches(level, from, to),
        };
        self.starts[piece] + share / self.over_lengths[piece]
    }
}

impl<const N: usize> Place<'_, N> {
    #[inline(always)]
    pub fn value(&self, component: usize) -> Dual<N> {
        self.polynomials[component].at(self.share)
    }

    #[inline(always)]
    pub fn slope(&self, component: usize) -> Dual<N> {
        self.polynomials[component].slope(self.share) * self.over_length
    }
}
