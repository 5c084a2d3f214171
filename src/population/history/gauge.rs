//! Judging whether a piece of an integral of a tally's sums is accurate enough.

use crate::numeric::Piece;
use crate::population::tally::Tally;

/// Keeps the largest total seen of each row, against which errors are measured.
#[derive(Default)]
pub struct Gauge {
    peaks: Vec<f64>,
}

impl Gauge {
    /// Pieces with the same `key` share their scale. `lifetime` is about the width that holds most of the integral.
    pub fn accepts<const N: usize>(
        &mut self,
        key: usize,
        piece: &Piece<N>,
        tally: &Tally<N>,
        range: f64,
        lifetime: f64,
        tolerance: f64,
    ) -> bool {
        let (rows, cells, width) = (tally.rows.len(), tally.row_len(), piece.width().value);
        self.peaks
            .resize(self.peaks.len().max((key + 1) * rows), 0.0);
        // A narrow cell holds few animals, and needs its error that much smaller.
        let fineness = |cell: usize| match tally
            .edges
            .get(cell.wrapping_sub(1))
            .zip(tally.edges.get(cell))
        {
            Some((lo, hi)) => f64::max(1.0, 0.01 * range / (hi.value - lo.value)),
            None => 1.0,
        };
        let mut accurate = true;
        for row in 0..rows {
            let (mut total, mut worst) = (0.0, 0f64);
            for stage in 0..tally.model.stages().len() {
                for cell in 0..cells {
                    let (size, error) = piece.size_and_error(tally.start_of(stage, row) + cell);
                    (total, worst) = (total + size, worst.max(error * fineness(cell)));
                }
            }
            let peak = &mut self.peaks[key * rows + row];
            // Summed over cells, the sizes count a cohort once for each cell that it passes through.
            *peak = peak.max(total * width.min(lifetime) / (cells as f64).sqrt());
            accurate &= worst * width <= tolerance * *peak;
        }
        accurate
    }
}
