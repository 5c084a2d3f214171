//! What cohorts add to a tally: the sums over switching ages and over traits.

use std::sync::Arc;

use crate::diagnostic::{Error, Result, codes};
use crate::graph::Input;
use crate::model::{At, Rule};
use crate::numeric::{Cover, Dual, Piece, Window, sort_on};
use crate::population::growth::Growers;
use crate::population::life::State;
use crate::population::traits::{Kinks, NEGLIGIBLE, TRIAL_SCORES, steady_strength};

use super::gauge::Gauge;
use super::pour::Along;
use super::{History, Probe};

/// The SDs of a trait over which cohorts are followed.
const SPREAD: f64 = 7.0;

/// About a minute's work.
const MOST_PATHS: usize = 30_000_000;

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

    /// Puts `items` in the order in which one path can serve the probes of many.
    pub(super) fn order_by_path<T>(&self, items: &mut [T], probe: impl Fn(&T) -> Probe<N>) {
        sort_on(items, |item| probe(item).elapsed.value);
        if !self.stationary {
            sort_on(items, |item| probe(item).date.value);
        }
    }

    /// The state of each probe's cohort at the present traits, which `share` of the animals have.
    /// After a switch, its numbers are per unit of the time of switching.
    pub(super) fn states(
        &mut self,
        probes: &[Probe<N>],
        switches: &[Dual<N>],
        share: f64,
    ) -> Result<Vec<Dual<N>>> {
        let (stride, stationary, age) = (self.state_len(), self.stationary, self.recruits.age);
        let mut states = vec![Dual::ZERO; probes.len() * stride];
        let mut order: Vec<_> = (0..probes.len()).collect();
        self.order_by_path(&mut order, |&probe| probes[probe]);
        for path in
            order.chunk_by(|&a, &b| stationary || probes[a].date.value == probes[b].date.value)
        {
            let start = self.after_switches(probes[path[0]].date, switches, share)?;
            let until: Vec<_> = path.iter().map(|&probe| probes[probe].elapsed).collect();
            let mut path = path.iter();
            let report = |size, numbers: &[Dual<N>]| {
                if let Some(&probe) = path.next() {
                    let state = &mut states[probe * stride..][..stride];
                    (state[0], state[1]) = (size, age + probes[probe].elapsed);
                    state[2..].copy_from_slice(numbers);
                }
            };
            self.legs[switches.len()].follow(self.animal, start, &until, share, report)?;
        }
        Ok(states)
    }

    /// The state just after the last of `switches`, of a recruit at `date`.
    fn after_switches(
        &mut self,
        date: Dual<N>,
        switches: &[Dual<N>],
        share: f64,
    ) -> Result<State<N>> {
        self.paths += 1 + switches.len();
        if self.paths > MOST_PATHS {
            let message = format!(
                "following the cohorts of `{}` takes more than {MOST_PATHS} growth paths",
                self.animal.model.name()
            );
            return Err(Error::new(
                &codes::TOO_ROUGH,
                message,
                "use fewer traits, or fewer stages with their own growth, or set `max_age`",
            ));
        }
        let mut numbers = vec![Dual::ZERO; self.legs[0].stages.len()];
        numbers[0] = Dual::ONE;
        let mut state = State {
            date,
            age: self.recruits.age,
            elapsed: Dual::ZERO,
            size: self.recruits.size,
            numbers,
        };
        for (leg, &time) in switches.iter().enumerate() {
            let mut before = Vec::new();
            self.legs[leg].follow(
                self.animal,
                state.clone(),
                &[time],
                share,
                |size, numbers| (state.size, before) = (size, numbers.to_vec()),
            )?;
            (state.elapsed, state.numbers) =
                (time, vec![Dual::ZERO; self.legs[leg + 1].stages.len()]);
            let point = state.point();
            for (&stage, number) in self.legs[leg].stages.iter().zip(before) {
                for exit in &self.animal.model.stages()[stage].exits {
                    let Some(to) = self.legs[leg + 1]
                        .stages
                        .iter()
                        .position(|&stage| stage == exit.to)
                    else {
                        continue;
                    };
                    let mut rate = [Dual::ZERO];
                    match self.animal.rate(&exit.law, At::point(&point), &mut rate) {
                        Some(fault) if share * number.value > NEGLIGIBLE => {
                            return Err(fault.error());
                        }
                        _ => state.numbers[to] += number * rate[0],
                    }
                }
            }
        }
        Ok(state)
    }
}
