//! The rates at which animals leave a stage: by natural death, by fishing and by switching.

use crate::model::{Animal, At, Fault, Law, Rule, Stage};
use crate::numeric::{Dual, PerNode};

/// Past this hazard in one step, the animals are gone before the nodes can see them.
pub const UNSEEN_HAZARD: f64 = 15.0;

/// The rates at a batch of points. It is kept and reused, so that reading them does not allocate.
pub struct Losses<const N: usize> {
    pub total: PerNode<Dual<N>>,
    /// The rate of each of the stage's exits.
    pub exits: Vec<PerNode<Dual<N>>>,
    one: PerNode<Dual<N>>,
}

impl<const N: usize> Default for Losses<N> {
    fn default() -> Self {
        Self {
            total: [Dual::ZERO; _],
            exits: Vec::new(),
            one: [Dual::ZERO; _],
        }
    }
}

impl<const N: usize> Losses<N> {
    /// Reads the rates of `stage`, which must have a mortality, and returns the first bad one.
    #[inline(always)]
    pub fn read<'m>(
        &mut self,
        animal: &mut Animal<N>,
        stage: &'m Stage,
        at: At<N>,
    ) -> Option<Fault<'m>> {
        let deaths = [stage.law(Rule::Mortality)?, stage.law(Rule::Fishing)?];
        self.read_with(
            animal,
            &deaths[..if deaths[1].is_zero() { 1 } else { 2 }],
            stage,
            at,
        )
    }

    /// The same, with `deaths` in place of the stage's mortality and fishing.
    #[inline(always)]
    pub fn read_with<'m>(
        &mut self,
        animal: &mut Animal<N>,
        deaths: &[&'m Law],
        stage: &'m Stage,
        at: At<N>,
    ) -> Option<Fault<'m>> {
        let (total, mut fault) = (&mut self.total[..at.size.len()], None);
        match deaths.first() {
            Some(first) => fault = animal.rate(first, at, total),
            None => total.fill(Dual::ZERO),
        }
        let mut add = |law, rates: &mut PerNode<Dual<N>>| {
            fault = fault.or(animal.rate(law, at, rates));
            total
                .iter_mut()
                .zip(rates)
                .for_each(|(total, rate)| *total += *rate);
        };
        deaths
            .iter()
            .skip(1)
            .for_each(|law| add(law, &mut self.one));
        if self.exits.len() < stage.exits.len() {
            self.exits.resize(stage.exits.len(), [Dual::ZERO; _]);
        }
        stage
            .exits
            .iter()
            .zip(&mut self.exits)
            .for_each(|(exit, rates)| add(&exit.law, rates));
        fault
    }

    /// Slows all the losses of `stage` alike wherever its switches are faster than `most`. That keeps
    /// the share that each takes.
    pub fn hold_switches(&mut self, stage: &Stage, most: f64) {
        let exits = &mut self.exits[..stage.exits.len()];
        for (k, total) in self.total.iter_mut().enumerate() {
            let switching = exits.iter().map(|rates| rates[k].value).sum::<f64>();
            if switching > most {
                let factor = exits.iter().map(|rates| rates[k]).sum::<Dual<N>>().recip() * most;
                exits.iter_mut().for_each(|rates| rates[k] *= factor);
                *total *= factor;
            }
        }
    }
}
