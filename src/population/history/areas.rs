//! Pouring by areas of the normal curve: exactly where size is a straight line in the score, and roughly in the far tail.

use super::History;
use crate::diagnostic::Result;
use crate::numeric::special::{normal_cdf, normal_pdf};
use crate::numeric::{Dual, Series};
use crate::population::traits::FARTHEST;

/// The normal area beyond `z`, on its own side of 0.
fn smaller_tail<const N: usize>(z: Dual<N>) -> Dual<N> {
    let x = z.value.abs();
    let density = if N > 0 || x > 6.0 { normal_pdf(x) } else { 0.0 };
    // Most edges lie far out, where the asymptotic series is right to 2e-5 of the tail and much cheaper.
    let series = |w: f64| 1.0 - w * (1.0 - 3.0 * w * (1.0 - 5.0 * w * (1.0 - 7.0 * w)));
    let tail = if x > 6.0 {
        density / x * series(1.0 / (x * x))
    } else {
        normal_cdf(-x)
    };
    z.chain(tail, if z.value > 0.0 { -density } else { density })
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
        let (middle, slope) = (series[0].at(Dual::ZERO), series[0].slope(Dual::ZERO));
        // The score's sign does not matter to its areas, so let size rise with it.
        let (lo, hi, slope) = if slope.value < 0.0 {
            (-hi, -lo, -slope)
        } else {
            (lo, hi, slope)
        };
        let (first, edges, over_slope) = (
            self.cell_of((middle + slope * lo).value),
            &self.tally.edges,
            slope.recip(),
        );
        let numbers: Vec<_> = series[2..]
            .iter()
            .map(|number| number.at(lo) * weight)
            .collect();
        let mut before = (lo, smaller_tail(lo));
        for cell in first..=edges.len() {
            let z = edges
                .get(cell)
                .map(|&edge| (edge - middle) * over_slope)
                .filter(|z| z.value < hi.value)
                .unwrap_or(hi);
            let next = (z, smaller_tail(z));
            for (&stage, &number) in self.last_leg().stages.iter().zip(&numbers) {
                sums[self.tally.start_of(stage, 0) + cell] += number * area_between(before, next);
            }
            if z.value == hi.value {
                break;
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
