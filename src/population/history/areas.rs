//! Pouring by areas of the normal curve: exactly where size is a straight line in the score, and roughly in the far tail.

use super::History;
use crate::diagnostic::Result;
use crate::numeric::special::{normal_cdf, normal_pdf};
use crate::numeric::{Dual, Series, sort_on};
use crate::population::traits::FARTHEST;

/// The normal area beyond `z`, on its own side of 0.
fn smaller_tail<const N: usize>(z: Dual<N>) -> Dual<N> {
    let slope = if N == 0 {
        0.0
    } else {
        normal_pdf(z.value) * if z.value > 0.0 { -1.0 } else { 1.0 }
    };
    z.chain(normal_cdf(-z.value.abs()), slope)
}

/// The normal area between two scores, each given with its smaller tail.
fn area_between<const N: usize>(
    (lo, lo_tail): (Dual<N>, Dual<N>),
    (hi, hi_tail): (Dual<N>, Dual<N>),
) -> Dual<N> {
    match (lo.value > 0.0, hi.value > 0.0) {
        (true, _) => lo_tail - hi_tail,
        (_, false) => hi_tail - lo_tail,
        _ => -lo_tail - hi_tail + 1.0,
    }
}

impl<'m, const N: usize> History<'_, 'm, N> {
    /// Where size is a straight line in a normal score, and all survive alike, each cell gets a normal area.
    pub(super) fn pour_normal(
        &self,
        series: &[Series<N>],
        lo: Dual<N>,
        hi: Dual<N>,
        weight: Dual<N>,
        sums: &mut [Dual<N>],
    ) {
        let mut ends = self.crossings(&series[0], lo, hi);
        sort_on(&mut ends, |end| end.value);
        let mut before = (ends[0], smaller_tail(ends[0]));
        for &z in &ends[1..] {
            let next = (z, smaller_tail(z));
            let (area, cell) = (
                area_between(before, next),
                self.cell_of(series[0].plain(0.5 * (before.0.value + z.value)).0),
            );
            for (&stage, number) in self.last_leg().stages.iter().zip(&series[2..]) {
                sums[self.tally.start_of(stage, 0) + cell] += number.at(z) * area * weight;
            }
            before = next;
        }
    }

    /// Adds the far tail beyond `end`, roughly. It keeps the likelihood of a far-off size finite.
    pub(super) fn pour_tail(
        &mut self,
        series: &[Series<N>],
        end: Dual<N>,
        outward: f64,
        weight: Dual<N>,
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        let mut state: Vec<_> = series.iter().map(|series| series.at(end)).collect();
        let (size, slope, numbers) = (
            state[0],
            series[0].slope(end) * outward,
            state[2..].to_vec(),
        );
        if slope.value <= 0.0 || self.tally.cuts.is_empty() {
            return Ok(());
        }
        let cuts = self
            .tally
            .edges
            .iter()
            .filter(|cut| cut.value > size.value)
            .map(|&cut| ((cut - size) / slope, cut));
        for (beyond, cut) in [(Dual::ZERO, size)]
            .into_iter()
            .chain(cuts)
            .take_while(|(beyond, _)| beyond.value < FARTHEST - end.value.abs())
        {
            // Nearly all that lie past one cut lie just past it.
            let area = smaller_tail(end + beyond * outward) * weight;
            state[0] = cut;
            state[2..]
                .iter_mut()
                .zip(&numbers)
                .for_each(|(number, &alive)| *number = alive.max(Dual::ZERO) * area);
            self.add_state(&state, sums)?;
        }
        Ok(())
    }
}
