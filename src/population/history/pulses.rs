//! The sum over cohorts that recruit at separate dates.

use super::births::add_products;
use super::gauge::Gauge;
use super::horizon::Past;
use super::{History, Probe};
use crate::diagnostic::{Error, Result, codes};
use crate::numeric::{Cover, Dual, Piece, Window, chebyshev};

const MOST_COHORTS: f64 = 5e6;

/// A cohort that counts towards one of the results, and its number of recruits.
pub(super) struct Entry<const N: usize> {
    pub probe: Probe<N>,
    pub result: usize,
    pub recruits: Dual<N>,
}

impl<'m, const N: usize> History<'_, 'm, N> {
    pub(super) fn pulses(
        &mut self,
        dates: &[f64],
        phase: Dual<N>,
        past: &Past<'m, N>,
    ) -> Result<Vec<Entry<N>>> {
        if dates.len() as f64 * past.horizon.value > MOST_COHORTS {
            let message = format!(
                "this needs more than {MOST_COHORTS} cohorts, one for each unit of time that animals live and each date"
            );
            return Err(Error::new(
                &codes::OVER_LIMIT,
                message,
                "measure time in years or seasons, or set `max_age`",
            ));
        }
        let mut entries = Vec::new();
        for (result, &now) in dates.iter().enumerate() {
            let latest = (now - phase.value + 1e-9).floor();
            for earlier in 0..=past.horizon.value as usize {
                let date = phase + (latest - earlier as f64);
                let recruits = past.supply.rates(self.animal, &[date])?[0];
                let probe = Probe {
                    date,
                    elapsed: (-date + now).max(Dual::ZERO),
                };
                entries.extend((recruits != Dual::ZERO).then_some(Entry {
                    probe,
                    result,
                    recruits,
                }));
            }
        }
        Ok(entries)
    }

    pub(super) fn add_up(
        &mut self,
        mut entries: Vec<Entry<N>>,
        results: usize,
    ) -> Result<Vec<Dual<N>>> {
        let width = self.tally.len();
        let mut sums = vec![Dual::ZERO; results * width];
        self.order_by_path(&mut entries, |entry| entry.probe);
        if self.stationary && !self.singly && !self.growth_axes.is_empty() && entries.len() > 600 {
            self.interpolate_old(&mut entries, &mut sums)?;
        }
        for batch in entries.chunks(512) {
            let probes: Vec<_> = batch.iter().map(|entry| entry.probe).collect();
            for (entry, cohort) in batch.iter().zip(self.cohorts(&probes, &[])?.chunks(width)) {
                let sums = &mut sums[entry.result * width..];
                sums.iter_mut()
                    .zip(cohort)
                    .for_each(|(sum, &part)| *sum += part * entry.recruits);
            }
        }
        Ok(sums)
    }

    /// Where cohorts fare alike and their sizes are spread, what one adds changes slowly with its age.
    /// So most of `entries`, which ascend in age, can be read off a few. Those are added and removed.
    fn interpolate_old(&mut self, entries: &mut Vec<Entry<N>>, sums: &mut [Dual<N>]) -> Result<()> {
        let oldest = entries
            .last()
            .map_or(0.0, |entry| entry.probe.elapsed.value);
        let (judge, width, mut gauge) = (self.judge(), self.tally.len(), Gauge::default());
        let windows = [Window {
            lo: 1.0.into(),
            hi: oldest.into(),
        }];
        let cover = Cover {
            windows: &windows,
            first_terms: 13,
            max_halvings: oldest.log2() as usize + 1,
            hints: &[],
        };
        let mut trusted = Vec::new();
        let accurate = |_, piece: &Piece<N>| {
            let good = gauge.accepts(
                0,
                piece,
                judge.tally,
                judge.range,
                judge.lifetime,
                judge.tolerance,
            );
            trusted.extend(good.then_some(piece.lo.value));
            good
        };
        let probe = |&elapsed: &Dual<N>| Probe {
            date: Dual::ZERO,
            elapsed,
        };
        let mut pieces = cover.run(
            |ages, _| self.cohorts(&ages.iter().map(probe).collect::<Vec<_>>(), &[]),
            accurate,
        )?;
        pieces.retain(|(_, piece)| trusted.contains(&piece.lo.value));
        entries.retain(|entry| {
            let elapsed = entry.probe.elapsed;
            let next = pieces.partition_point(|(_, piece)| piece.hi.value <= elapsed.value);
            let Some((_, piece)) = pieces
                .get(next)
                .filter(|(_, piece)| piece.lo.value <= elapsed.value)
            else {
                return true;
            };
            let basis =
                chebyshev((elapsed - piece.lo) / piece.width()).map(|term| term * entry.recruits);
            add_products(&mut sums[entry.result * width..], piece, &basis);
            false
        });
        Ok(())
    }
}
