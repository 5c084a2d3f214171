//! What cohorts add to a tally: the sums over switching ages and over traits.

use std::sync::Arc;

use crate::diagnostic::Result;
use crate::graph::Input;
use crate::model::Rule;
use crate::numeric::{Cover, Dual, Piece, Window};
use crate::population::growth::Growers;
use crate::population::traits::{Kinks, TRIAL_SCORES, steady_strength};

use super::gauge::Gauge;
use super::pour::Along;
use super::{History, Probe};

/// The SDs of a trait over which cohorts are followed.
const SPREAD: f64 = 7.0;

impl<'m, const N: usize> History<'_, 'm, N> {
    /// The tally's sums for each probe, per recruit, given the elapsed times of the first `switches`.
    pub(super) fn cohorts(
        &mut self,
        probes: &[Probe<N>],
        switches: &[Dual<N>],
    ) -> Result<Vec<Dual<N>>> {
        let width = self.tally.len();
        let mut sums = vec![Dual::ZERO; probes.len() * width];
        if switches.len() + 1 < self.legs.len() {
            self.over_switching(probes, switches, &mut sums)?;
        } else if self.growth_axes.is_empty() {
            let states = self.states(probes, switches, self.share)?;
            for (state, sums) in states.chunks(self.state_len()).zip(sums.chunks_mut(width)) {
                self.add_state(state, sums)?;
            }
        } else {
            let strongest = self.strongest_traits(probes, switches)?;
            for inner in 0..self.growth_axes.len() {
                let chosen: Vec<_> = (0..probes.len())
                    .filter(|&probe| strongest[probe] == inner)
                    .collect();
                self.over_traits(inner, probes, &chosen, switches, &mut sums)?;
            }
        }
        Ok(sums)
    }

    fn over_switching(
        &mut self,
        probes: &[Probe<N>],
        switches: &[Dual<N>],
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        let lo = switches.last().copied().unwrap_or(Dual::ZERO);
        let windows: Vec<_> = probes
            .iter()
            .map(|probe| Window {
                lo,
                hi: probe.elapsed,
            })
            .collect();
        let innermost = self.growth_axes.is_empty() && switches.len() + 2 == self.legs.len();
        let (judge, singly) = (self.judge(), self.singly);
        let first = switches.is_empty() && !singly;
        let mut gauge = if first {
            std::mem::take(&mut self.switch_gauge)
        } else {
            Gauge::default()
        };
        let accurate = |item, piece: &Piece<N>| match innermost {
            true => judge.state_is_accurate(piece, piece.width().value),
            false => gauge.accepts(
                if singly { item } else { 0 },
                piece,
                judge.tally,
                judge.range,
                judge.lifetime,
                30.0 * judge.tolerance,
            ),
        };
        let sample = |times: &[Dual<N>], items: &[usize]| {
            let probes: Vec<_> = items.iter().map(|&item| probes[item]).collect();
            let mut values = Vec::new();
            for &time in times {
                let switches = [switches, &[time]].concat();
                values.extend(if innermost {
                    self.states(&probes, &switches, self.share)?
                } else {
                    self.cohorts(&probes, &switches)?
                });
            }
            Ok(values)
        };
        let pieces = Cover {
            windows: &windows,
            first_terms: 7,
            max_halvings: 16,
            hints: &[],
        }
        .run(sample, accurate)?;
        if first {
            self.switch_gauge = gauge;
        }
        let width = self.tally.len();
        for (item, piece) in &pieces {
            let sums = &mut sums[item * width..][..width];
            if innermost {
                self.pour(piece, &Along::Switching, Dual::ONE, sums)?;
                continue;
            }
            sums.iter_mut()
                .zip(piece.integrals())
                .for_each(|(sum, integral)| *sum += integral);
        }
        Ok(())
    }

    /// Adds the `chosen` probes, with growth trait `inner` innermost.
    fn over_traits(
        &mut self,
        inner: usize,
        probes: &[Probe<N>],
        chosen: &[usize],
        switches: &[Dual<N>],
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        if chosen.is_empty() {
            return Ok(());
        }
        let (growers, centre, judge, width) = (
            self.growers(inner)?,
            self.animal.traits(),
            self.judge(),
            self.tally.len(),
        );
        let axis = &growers.axis;
        for slice in &growers.slices {
            self.animal.set_traits(&slice.traits);
            let (lo, hi) = slice.within(SPREAD);
            let windows = vec![Window { lo, hi }; chosen.len()];
            let kinks = Kinks {
                growths: &[],
                guards: &self.guards.list,
                sizes: &self.growing[..1],
                date: Dual::ZERO,
                age: Dual::ZERO,
            };
            let hints: Vec<_> = kinks
                .along(self.animal, axis, &[])
                .iter()
                .map(|cut| cut.z)
                .collect();
            let smooth = self
                .rates
                .iter()
                .all(|rate| !rate.guarded || !rate.uses(Input::Size) && !rate.uses_traits());
            let cover = Cover {
                windows: &windows,
                first_terms: if smooth { 4 } else { 13 },
                max_halvings: 8,
                hints: &hints,
            };
            let share = |piece: &Piece<N>| {
                slice.share_near(0f64.max(piece.lo.value).min(piece.hi.value))
                    * f64::min(1.0, 0.4 * piece.width().value)
            };
            let sample = |scores: &[Dual<N>], items: &[usize]| {
                let probes: Vec<_> = items.iter().map(|&item| probes[chosen[item]]).collect();
                let mut values = Vec::new();
                for &z in scores {
                    self.animal.set_trait(axis.index, axis.at(z));
                    values.extend(self.states(
                        &probes,
                        switches,
                        self.share * slice.share_near(z.value),
                    )?);
                }
                Ok(values)
            };
            for (item, piece) in cover.run(sample, |_, piece| {
                judge.state_is_accurate(piece, share(piece))
            })? {
                let open = [
                    piece.lo.value == lo.value && lo.value > slice.lo.value,
                    piece.hi.value == hi.value && hi.value < slice.hi.value,
                ];
                self.pour(
                    &piece,
                    &Along::Trait { axis, open },
                    slice.weight,
                    &mut sums[chosen[item] * width..][..width],
                )?;
            }
        }
        self.animal.set_traits(&centre);
        Ok(())
    }

    /// For each probe, the growth trait that spreads its sizes most.
    pub(super) fn strongest_traits(
        &mut self,
        probes: &[Probe<N>],
        switches: &[Dual<N>],
    ) -> Result<Vec<usize>> {
        let mut strongest = vec![(0, 0.0); probes.len()];
        let (centre, stride) = (self.animal.traits(), self.state_len());
        let rivals = if self.growth_axes.len() > 1 {
            self.growth_axes.clone()
        } else {
            Vec::new()
        };
        for (index, axis) in rivals.iter().enumerate() {
            let mut sizes = Vec::new();
            for z in TRIAL_SCORES {
                self.animal.set_trait(axis.index, axis.at(z.into()));
                sizes.push(self.states(probes, switches, 0.0)?);
            }
            self.animal.set_traits(&centre);
            for (probe, best) in strongest.iter_mut().enumerate() {
                let spread =
                    steady_strength(std::array::from_fn(|z| sizes[z][probe * stride].value));
                *best = if spread > best.1 {
                    (index, spread)
                } else {
                    *best
                };
            }
        }
        Ok(strongest.into_iter().map(|(index, _)| index).collect())
    }

    pub(super) fn growers(&mut self, inner: usize) -> Result<Arc<Growers<N>>> {
        if let Some(known) = &self.growers[inner] {
            return Ok(Arc::clone(known));
        }
        let (model, mut axes) = (self.animal.model, self.growth_axes.clone());
        axes[inner..].rotate_left(1);
        let growth = model.stages()[self.recruits.stage].need(Rule::Growth)?;
        let growers = Growers::new(
            self.animal,
            &axes,
            growth,
            &self.guards.list,
            &self.growing,
            self.resolution,
        );
        if growers.slices.is_empty() {
            return Err(self.recruits.cannot_grow(model));
        }
        Ok(Arc::clone(self.growers[inner].insert(Arc::new(growers))))
    }
}
