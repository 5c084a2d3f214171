//! The variable in which a stretch of sizes is stepped through.
//!
//! Near an asymptote L the steps are even in −ln(L − l), where everything is smooth.

use crate::numeric::{Dual, Gauss};

/// A stretch closes on an asymptote that lies less than this many of its widths beyond it.
pub const NEAR: f64 = 0.7;

/// A step is lengthened by up to this factor, rather than leave a sliver.
pub const STRETCH: f64 = 1.15;

/// Size as a function of progress, from 0 to 1, between two stops.
#[derive(Clone, Copy)]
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
    #[inline(always)]
    pub fn straight(from: Dual<N>, to: Dual<N>) -> Self {
        let width = to - from;
        Self::Straight { from, width }
    }

    /// Up to `last_gap` short of `asymptote`.
    #[inline(always)]
    pub fn closing(from: Dual<N>, asymptote: Dual<N>, last_gap: Dual<N>) -> Self {
        let gap = asymptote - from;
        Self::Closing {
            asymptote,
            gap,
            span: (gap / last_gap).ln(),
        }
    }

    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Closing { span, .. } if span.value <= 0.0)
    }

    #[inline(always)]
    pub fn is_straight(&self) -> bool {
        matches!(self, Self::Straight { .. })
    }

    /// `probe`, less any change that would make the stretch many times wider, and so a vast hazard of a small one.
    /// That befalls a sliver, and a stretch that ends a hair short of an asymptote.
    #[inline(always)]
    pub fn limited(&self, probe: [f64; N]) -> [f64; N] {
        const WIDER: f64 = 4.0;
        let (Self::Straight { width, .. } | Self::Closing { span: width, .. }) = self;
        std::array::from_fn(|i| probe[i].min(WIDER * width.value / width.slopes[i].abs()))
    }

    /// Whether the gap to an asymptote is by then so small that sizes have few digits of it.
    pub fn is_in_rounding(&self, progress: f64) -> bool {
        const HAIR: f64 = 1e-4;
        let size = self.at(progress).0.value;
        matches!(self, Self::Closing { asymptote, .. } if asymptote.value - size < HAIR * size)
    }

    /// The size and its slope by progress.
    #[inline(always)]
    pub fn at(&self, progress: f64) -> (Dual<N>, Dual<N>) {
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
        (done, step): (f64, f64),
        sizes: &mut [Dual<N>],
        slopes: &mut [Dual<N>],
    ) {
        for k in 0..gauss.count {
            let (size, slope) = self.at(done + step * gauss.nodes[k]);
            (sizes[k], slopes[k]) = (size, slope * step);
        }
    }

    /// A longer step could pass over a narrow feature between its nodes. Recruits grow by about `range`.
    #[inline(always)]
    pub fn longest_step(&self, done: f64, range: f64) -> f64 {
        /// No step starts with more than this share of the range, or shrinks the gap by more than e to this power.
        const WIDEST: f64 = 0.125;
        const FIRST_SPAN: f64 = 1.8;
        match self {
            Self::Straight { from, width } => {
                power_of_two_below(f64::max(WIDEST * range, from.value - 3.0 * range) / width.value)
            }
            Self::Closing { gap, span, .. } => {
                let first = f64::min(FIRST_SPAN, 1.2 * WIDEST * range / gap.value);
                first / span.value + 2.0 * done
            }
        }
    }

    /// A shorter step would be lost in rounding.
    #[inline(always)]
    pub fn shortest_step(&self, progress: f64) -> f64 {
        /// As shares of the size and of the progress, and where both of those are 0.
        const SHORTEST: [f64; 3] = [1e-11, 1e-14, 1e-30];
        let (size, slope) = self.at(progress);
        (SHORTEST[0] * size.value / slope.value)
            .max(SHORTEST[1] * progress)
            .max(SHORTEST[2])
    }
}

#[inline(always)]
pub fn power_of_two_below(x: f64) -> f64 {
    f64::from_bits(x.to_bits() & (0x7FF << 52))
}
