//! Beverton and Holt's stock–recruit curve at equilibrium, by its steepness h (Mace and Doonan 1988).

use crate::diagnostic::Result;
use crate::model::{Animal, Model, Rule};
use crate::numeric::Dual;
use crate::population::recruits::setting;

#[derive(Clone, Copy)]
pub struct Steepness(f64);

impl Steepness {
    pub fn of(model: &Model) -> Result<Option<Self>> {
        let read = || {
            let stage = model.stage_for(None, &[Rule::Steepness])?;
            let valid = |h| h > 0.2 && h <= 1.0;
            Ok(Self(
                setting(
                    &mut Animal::plain(model),
                    stage,
                    Rule::Steepness,
                    "above 0.2 and up to 1, such as 0.7",
                    valid,
                )?
                .value,
            ))
        };
        model.declares(Rule::Steepness).then(read).transpose()
    }

    /// Recruits as a share of the unfished, (4h·spr − (1 − h)) / ((5h − 1)·spr). It is negative past the crash.
    pub fn recruits<const N: usize>(self, spr: Dual<N>) -> Dual<N> {
        match self.0 {
            1.0 if !spr.value.is_nan() => Dual::ONE,
            h => (spr.recip() * (h - 1.0) + 4.0 * h) / (5.0 * h - 1.0),
        }
    }

    /// The SPR at which a stock no longer replaces itself.
    pub fn crash(self) -> f64 {
        (1.0 - self.0) / (4.0 * self.0)
    }
}
