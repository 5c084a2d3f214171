//! The variable in which a stretch of sizes is stepped through.

use crate::numeric::{Dual, Gauss, PerNode};

/// Size as a function of progress, from 0 to 1, between two stops.
pub enum Mapping<const N: usize> {
    Straight {
        from: Dual<N>,
        width: Dual<N>,
    },
    /// The gap to the asymptote shrinks by e to the power `span`.
    Closing {
        asymptote: Dual<N>,
        gap: Dual<N>,
        span: Dual<N>,
    },
}

impl<const N: usize> Mapping<N> {
    /// The size and its slope by progress.
    #[inline(always)]
    fn at(&self, progress: f64) -> (Dual<N>, Dual<N>) {
        match *self {
            Self::Straight { from, width } => (from + width * progress, width),
            Self::Closing {
                asymptote,
                gap,
                span,
            } => {
                let gap = gap * (span * -progress).exp();
                (asymptote - gap, gap * span)
            }
        }
    }

    /// Writes the sizes at the nodes of a step, and their slopes per unit of the step.
    #[inline(always)]
    pub fn place(
        &self,
        gauss: &Gauss,
        done: f64,
        step: f64,
        sizes: &mut PerNode<Dual<N>>,
        slopes: &mut PerNode<Dual<N>>,
    ) {
        for k in 0..gauss.count {
            let (size, slope) = self.at(done + step * gauss.nodes[k]);
            (sizes[k], slopes[k]) = (size, slope * step);
        }
    }

    #[inline(always)]
    pub fn is_straight(&self) -> bool {
        matches!(self, Self::Straight { .. })
    }

    pub fn size(&self, progress: f64) -> f64 {
        self.at(progress).0.value
    }

    /// A shorter step would be lost in rounding.
    #[inline(always)]
    pub fn shortest_step(&self, progress: f64) -> f64 {
        let (size, slope) = self.at(progress);
        (1e-11 * size.value / slope.value)
            .max(1e-14 * progress)
            .max(1e-30)
    }
}
