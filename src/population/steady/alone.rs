//! The commonest step, made quick: one growing stage, and only totals wanted.
//!
//! It is the step of `segment`, worked out in plain numbers first. Its two results depend on each
//! node's growth, loss and factor through a few coefficients, so their derivatives then take a third
//! of the work of carrying derivatives through every operation.

use crate::model::{Animal, At};
use crate::numeric::{Dual, Gauss, MAX_NODES, lanes};
use crate::population::tally::Detail;

use super::mapping::Mapping;
use super::readings::Reading;
use super::segment::{RowPart, Segment, decay_error};

impl<'m, const N: usize> Segment<'_, 'm, N> {
    /// Tries a step and takes it if it is good. Returns its error as a multiple of what is allowed,
    /// or `None` if it needs the general step.
    #[inline(always)]
    pub fn step_alone(
        &mut self,
        animal: &mut Animal<'m, N>,
        gauss: &Gauss,
        mapping: &Mapping<N>,
        (done, step): (f64, f64),
        sums: &mut [Dual<N>],
    ) -> Option<f64> {
        let [lane] = &mut self.lanes[..] else {
            return None;
        };
        if !lane.grows || self.tally.detail != Detail::Count || lane.flow.value == 0.0 {
            return None;
        }
        mapping.place(gauss, done, step, &mut self.sizes, &mut self.stretch);
        let at = At::sizes(&self.sizes[..gauss.count]);
        let reading = lane
            .readings
            .at(animal, self.tally, at, &self.probe, mapping.is_straight());
        animal.evaluate(lane.growth, at, &mut self.pace);
        let nodes = Nodes {
            gauss,
            stretch: &self.stretch,
            growth: &self.pace,
            reading: reading.fault.is_none().then_some(reading)?,
            remaining: f64::min(lane.flow.value / self.entered, 1.0),
            step,
            probe: &self.probe,
            allowed: self.allowed[gauss.count],
        };
        let first = self.tally.start_of(lane.index, 0) + self.cell;
        let sums = sums[first..].iter_mut().step_by(self.tally.row_len());
        // With the count known, the loops unroll.
        match gauss.count {
            3 => nodes.take::<3>(&mut lane.flow, &mut lane.rows, sums),
            4 => nodes.take::<4>(&mut lane.flow, &mut lane.rows, sums),
            6 => nodes.take::<6>(&mut lane.flow, &mut lane.rows, sums),
            _ => None,
        }
    }
}

/// The rules at a step's nodes.
struct Nodes<'a, const N: usize> {
    gauss: &'a Gauss,
    stretch: &'a [Dual<N>; MAX_NODES],
    growth: &'a [Dual<N>; MAX_NODES],
    reading: &'a Reading<'a, N>,
    remaining: f64,
    step: f64,
    probe: &'a [f64; N],
    allowed: f64,
}

impl<const N: usize> Nodes<'_, N> {
    #[inline(always)]
    fn take<'s, const M: usize>(
        &self,
        flow: &mut Dual<N>,
        rows: &mut [RowPart<N>],
        sums: impl Iterator<Item = &'s mut Dual<N>>,
    ) -> Option<f64> {
        let Self {
            gauss,
            stretch,
            growth,
            reading,
            ..
        } = *self;
        let loss = &reading.losses.total;
        let (mut over_growth, mut pace) = ([0.0; M], [0.0; M]);
        let (mut probed_pace, mut probed_decay) = ([0.0; M], [Dual::<0>::ZERO; M]);
        // Survival to each node, and then through the step.
        let mut survival = [0.0; MAX_NODES];
        for k in 0..M {
            if !(f64::MIN_POSITIVE..f64::INFINITY).contains(&growth[k].value) {
                return None;
            }
            over_growth[k] = 1.0 / growth[k].value;
            pace[k] = stretch[k].value * over_growth[k];
            let decay = loss[k].value * pace[k];
            probed_pace[k] = pace[k] * (2.0 - growth[k].stepped(self.probe).value * over_growth[k]);
            probed_decay[k].value = reading.probed_loss[k] * probed_pace[k];
            for (exponent, running) in survival[..M].iter_mut().zip(&gauss.running) {
                *exponent -= running[k] * decay;
            }
            survival[M] -= gauss.weights[k] * decay;
        }
        for exponent in &mut survival[..if M < 4 { 4 } else { MAX_NODES }] {
            *exponent = lanes::exp(*exponent);
        }
        let mut error = decay_error(
            gauss.mean_and_roughness(&probed_decay),
            self.remaining,
            false,
        );
        for (row, factors) in rows.iter_mut().zip(&reading.probed_factors) {
            let mut amounts = [Dual::<0>::ZERO; M];
            for k in 0..M {
                amounts[k].value = flow.value * survival[k] * probed_pace[k] * factors[k].value;
            }
            let measured = gauss.mean_and_roughness(&amounts);
            error = error.max(row.error(measured, &factors[..M], self.remaining, self.step));
        }
        let excess = error / self.allowed;
        if excess > 1.0 {
            return Some(excess);
        }
        let (mut paces, mut decays) = ([Dual::ZERO; M], [Dual::ZERO; M]);
        let mut through = Dual::constant(survival[M]);
        for k in 0..M {
            paces[k] = stretch[k]
                .chain(pace[k], over_growth[k])
                .moved_by(&growth[k], -pace[k] * over_growth[k]);
            decays[k] = paces[k] * loss[k];
            through = through.moved_by(&decays[k], -survival[M] * gauss.weights[k]);
        }
        for ((row, factors), sum) in rows.iter_mut().zip(&reading.factors).zip(sums) {
            // Per unit of flow: the amount, and how much of it each node's decay acts on.
            let (mut amount, mut exposed) = (Dual::ZERO, [0.0; M]);
            for k in 0..M {
                let alive = gauss.weights[k] * survival[k];
                let part = alive * pace[k] * factors[k].value;
                amount = (amount + part)
                    .moved_by(&paces[k], alive * factors[k].value)
                    .moved_by(&factors[k], alive * pace[k]);
                for (exposed, running) in exposed.iter_mut().zip(gauss.running[k]) {
                    *exposed += part * running;
                }
            }
            for j in 0..M {
                amount = amount.moved_by(&decays[j], -exposed[j]);
            }
            *sum += amount * *flow;
            row.added += amount.value * flow.value;
        }
        *flow *= through;
        Some(excess)
    }
}
