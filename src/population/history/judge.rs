//! Judging whether a stretch of cohorts' states is accurate enough to pour.

use super::History;
use crate::numeric::Piece;
use crate::population::tally::Tally;

/// What it takes to judge a stretch, apart from the history that is busy sampling it.
#[derive(Clone, Copy)]
pub struct Judge<'a, 'm, const N: usize> {
    pub tally: &'a Tally<'m, N>,
    pub range: f64,
    pub lifetime: f64,
    pub tolerance: f64,
    pub singly: bool,
    /// How much an error in numbers is magnified in the tally, as it is in the catch of heavy fishing.
    leverage: f64,
}

impl<const N: usize> Judge<'_, '_, N> {
    /// `share` is the share of the whole integral that the stretch would hold if all survived.
    pub fn state_is_accurate(&self, piece: &Piece<N>, share: f64) -> bool {
        let numbers =
            (2..piece.components().count()).map(|component| piece.size_and_error(component));
        let (number, number_error) =
            numbers.fold((0.0, 0.0), |sum, one| (sum.0 + one.0, sum.1 + one.1));
        let (largest, size_error) = piece.size_and_error(0);
        let spread = largest
            - piece
                .components()
                .next()
                .map_or(0.0, |series| series[0].value.abs());
        // An error in size moves animals between cells in proportion to how tightly they are packed.
        let misplaced = 3.0 * number * size_error / spread.max(0.02 * self.range);
        let scale = if self.singly {
            number
        } else {
            f64::max(number.min(1.0).sqrt(), 0.03)
        };
        share * (number_error * self.leverage + misplaced) <= self.tolerance * scale
    }
}

impl<'a, 'm, const N: usize> History<'a, 'm, N> {
    pub(super) fn judge(&self) -> Judge<'a, 'm, N> {
        Judge {
            tally: self.tally,
            range: self.range,
            lifetime: self.lifetime,
            tolerance: self.resolution.tolerance(),
            singly: self.singly,
            leverage: if self.singly {
                1.0
            } else {
                (self.catch_rate * self.lifetime).clamp(1.0, 1e8)
            },
        }
    }
}
