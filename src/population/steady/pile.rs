//! Animals that have stopped growing. They pile up at one size until they die or switch.

use crate::diagnostic::Result;
use crate::diagnostic::wording::number;
use crate::model::{Animal, At, Fault, Rule};
use crate::numeric::{Dual, Gauss};
use crate::population::recruits::never_die;
use crate::population::tally::Factor;

use super::segment::Segment;

/// Where a pile is read: just inside each end of the `gap` below `asymptote`, since a rule may jump at either.
/// A rule such as √(L − l) needs the second as near as rounding allows.
pub fn places_in<const N: usize>(asymptote: Dual<N>, gap: Dual<N>) -> [Dual<N>; 2] {
    /// As shares of the gap, and of the asymptote.
    const INSIDE: f64 = 1e-3;
    const NEAREST: f64 = 1e-11;
    let short = (NEAREST * asymptote.value / gap.value).min(INSIDE);
    [1.0 - INSIDE, short].map(|share| asymptote - gap * share)
}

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
                // They close the gap at one rate and leave at another, which says how many arrive.
                let ([near, far], flow) = (places_in(asymptote, gap), own.flow);
                let closing = animal.at_size(own.growth, near) / (asymptote - near);
                self.losses.read(animal, own.stage, At::sizes(&[near]));
                let arriving = closing / (self.losses.total[0] + closing);
                let arriving = match (0.0..=1.0).contains(&arriving.value) {
                    true => flow * arriving,
                    false => Dual::ZERO,
                };
                for (size, flow) in [(near, flow - arriving), (far, arriving)] {
                    self.compartments[place].flow = flow;
                    self.pile_up(animal, place, size, sums)?;
                }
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
