//! Switches so fast that they stand for a change that comes at once.

use crate::model::Law;
use crate::population::losses::Losses;

use super::leg::Leg;
use super::state::{HAZARD, Path};

/// A rate that fewer than this share of a path's animals meet is not noted.
const FEW: f64 = 1e-6;

pub struct Switching<'m> {
    /// Faster switches are slowed to this rate.
    pub most: f64,
    /// The fastest switch to another growth rule that has been met, with its rate.
    pub fastest: Option<(&'m Law, f64)>,
}

impl<'m> Switching<'m> {
    pub const FREE: Self = Self {
        most: f64::INFINITY,
        fastest: None,
    };

    /// Notes and slows the switches among the `losses` of the stage at `place` in `leg`.
    #[inline]
    pub(super) fn hold<const N: usize>(
        &mut self,
        losses: &mut Losses<N>,
        leg: &Leg<'m, N>,
        path: &Path<N>,
        place: usize,
    ) {
        let stage = leg.stages[place].stage;
        if stage.exits.is_empty() {
            return;
        }
        let number = path.state[leg.first_number() + place].value;
        for (exit, rates) in stage.exits.iter().zip(&losses.exits) {
            let rate = rates[0].value;
            if self.fastest.is_none_or(|(_, known)| rate > known)
                && leg.stages.iter().all(|own| own.index != exit.to)
                && number * (-path.state[HAZARD].value).exp() > FEW
            {
                self.fastest = Some((&exit.law, rate));
            }
        }
        losses.hold_switches(stage, self.most);
    }
}
