//! The states of cohorts with given traits and switching ages, from as few growth paths as can serve them.

use super::{History, Probe};
use crate::diagnostic::{Error, Result, codes};
use crate::model::At;
use crate::numeric::{Dual, sort_on};
use crate::population::life::State;
use crate::population::traits::NEGLIGIBLE;

/// About half a minute's work.
const MOST_STEPS: usize = 30_000_000;

impl<'m, const N: usize> History<'_, 'm, N> {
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
        if self.legs.iter().map(|leg| leg.steps).sum::<usize>() > MOST_STEPS {
            let message = format!(
                "following the cohorts of `{}` takes more than {MOST_STEPS} steps",
                self.animal.model.name()
            );
            return Err(Error::new(
                &codes::TOO_ROUGH,
                message,
                "look for a huge rate or a wrong unit; or use fewer dates, traits or stages with their own growth",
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
