//! Animals that have stopped growing. They pile up at one size until they die or switch.

use crate::diagnostic::Result;
use crate::diagnostic::wording::number;
use crate::model::{Animal, At, Fault, Rule};
use crate::numeric::{Dual, Gauss};
use crate::population::recruits::never_die;
use crate::population::tally::Factor;

use super::segment::Segment;

/// A pile lies at least this share of its gap short of the asymptote, where a rule may jump.
pub const LEAST_SHORT: f64 = 1e-3;

impl<'m, const N: usize> Segment<'_, 'm, N> {
    /// Finds which stages grow at `size`. The flow of the others piles up there.
    pub fn halt_the_stuck(
        &mut self,
        animal: &mut Animal<'m, N>,
        size: Dual<N>,
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        for own in &mut self.compartments {
            let growth = animal.value(own.growth, [size.value; 3]);
            if growth.is_nan() && animal.leniency.refuses(own.flow.value) {
                return Err(Fault::new(own.growth, At::sizes(&[size]), 0, growth).error());
            }
            own.grows = growth > 0.0;
        }
        (0..self.compartments.len()).try_for_each(|place| self.pile_up(animal, place, size, sums))
    }

    /// Ends the growth of the stages at `places`, which are `gap` short of their asymptote.
    pub fn end_growth(
        &mut self,
        animal: &mut Animal<'m, N>,
        places: impl Iterator<Item = usize>,
        asymptote: Dual<N>,
        gap: Dual<N>,
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        places.for_each(|place| self.compartments[place].grows = false);
        for place in 0..self.compartments.len() {
            let own = &self.compartments[place];
            if !own.grows && own.flow != Dual::ZERO {
                // They close the gap at one rate and leave at another, which gives their mean size.
                let here = [asymptote - gap];
                let closing = animal.at_size(own.growth, here[0]) / gap;
                self.losses.read(animal, own.stage, At::sizes(&here));
                let share_left = (self.losses.total[0] / (self.losses.total[0] + closing))
                    .max(LEAST_SHORT.into());
                let size = if share_left.value <= 1.0 {
                    asymptote - gap * share_left
                } else {
                    here[0]
                };
                self.pile_up(animal, place, size, sums)?;
            }
        }
        Ok(())
    }

    /// If the stage does not grow, its flow stays at `size` until it dies or switches.
    fn pile_up(
        &mut self,
        animal: &mut Animal<'m, N>,
        place: usize,
        size: Dual<N>,
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        let own = &mut self.compartments[place];
        if own.grows || own.flow == Dual::ZERO {
            return Ok(());
        }
        let (flow, stage, index) = (
            std::mem::replace(&mut own.flow, Dual::ZERO),
            own.stage,
            own.index,
        );
        let at = At::sizes(std::slice::from_ref(&size));
        match self.losses.read(animal, stage, at) {
            Some(fault) if animal.leniency.refuses(flow.value) => return Err(fault.error()),
            _ if self.losses.total[0].value > 0.0 => {}
            _ if animal.leniency.refuses(flow.value) => {
                return Err(never_die(
                    stage,
                    &format!("at size {}, where growth ends", number(size.value)),
                ));
            }
            _ => return Ok(()),
        }
        let number = flow / self.losses.total[0];
        for (exit, rate) in stage.exits.iter().zip(&self.losses.exits) {
            self.compartments[self.place_of[exit.to]].flow += number * rate[0];
        }
        if (self.tally.rows.iter()).all(|row| row.contains(&Factor::Speed)) {
            return Ok(());
        }
        self.tally
            .add(animal, index, self.cell, at, &[number], sums)
    }

    /// Deals with what no step is short enough for. Returns whether the step must be dropped.
    #[cold]
    pub(super) fn resolve_blockage(
        &mut self,
        animal: &mut Animal<'m, N>,
        gauss: &Gauss,
        sums: &mut [Dual<N>],
    ) -> Result<bool> {
        let (first, last) = (self.sizes[0], self.sizes[gauss.count - 1]);
        let flow = self.flow();
        if let Some(place) = self.blocked {
            if !std::mem::replace(&mut self.compartments[place].grows, false) {
                let error = never_die(
                    self.compartments[place].stage,
                    &format!("at size {}, where they do not grow", number(first.value)),
                );
                self.start(Dual::ZERO);
                return if animal.leniency.refuses(flow) {
                    Err(error)
                } else {
                    Ok(true)
                };
            }
            // Growth ends here, at a root that fell between the points of the search.
            self.pile_up(animal, place, first, sums)?;
            return Ok(true);
        }
        for place in 0..self.compartments.len() {
            let own = &self.compartments[place];
            if !(own.occupied && own.grows && own.next_flow.value < 0.999 * own.flow.value) {
                continue;
            }
            let mortality = own.stage.need(Rule::Mortality)?;
            let [near, far] = [first, last].map(|size| animal.value(mortality, [size.value; 3]));
            if near > 2.0 * far && animal.leniency.refuses(flow) {
                return Err(Fault::new(
                    mortality,
                    At::sizes(&[Dual::<0>::constant((first.value * 1e9).round() / 1e9)]),
                    0,
                    f64::INFINITY,
                )
                .error());
            }
            // Many die without getting any further: growth has all but stopped.
            self.compartments[place].grows = false;
            self.pile_up(animal, place, first, sums)?;
            return Ok(true);
        }
        Ok(false)
    }
}
