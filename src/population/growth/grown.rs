//! `grown`: the size that one animal reaches from a size in a time.

use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};
use crate::graph::Input;
use crate::model::{Animal, Law, Model, Rule};
use crate::numeric::Dual;
use crate::population::path::{Integrator, Leg};
use crate::population::{Resolution, delay};

pub struct Grower<'m, const N: usize> {
    leg: Leg<'m, N>,
    integrator: Integrator<'m, N>,
}

/// The growth of `stage`, or else of all stages alike, if `grown` can follow it.
pub fn growth_law(model: &Model, stage: Option<usize>, is_undated: bool) -> Result<&Law> {
    delay::refuse_growth_data(model)?;
    let stage = match stage {
        Some(stage) => &model.stages()[stage],
        None => model.stage_for(None, &[Rule::Growth]).map_err(|error| {
            Error::new(
                &codes::WHICH_STAGE,
                error.message(),
                "put the `observe` inside the stage whose growth is meant",
            )
        })?,
    };
    let growth = stage.need(Rule::Growth)?;
    if growth.uses(Input::Age) {
        let message = format!(
            "{} depends on `age`, which `grown` does not know",
            growth.title
        );
        return Err(Error::new(
            &codes::NEEDS_AGE,
            message,
            "write it with `t` in place of `age`, and give `grown` the age at the start as its `released`",
        ));
    }
    if growth.uses(Input::Time) && is_undated {
        let message = format!(
            "{} depends on the date `t`, but `grown` is given no date",
            growth.title
        );
        return Err(Error::new(
            &codes::NEEDS_DATE,
            message,
            "add the date of release, as in grown(first, time, released)",
        ));
    }
    Ok(growth)
}

impl<'m, const N: usize> Grower<'m, N> {
    pub fn new(animal: &Animal<'m, N>, growth: &'m Law, resolution: Resolution) -> Self {
        Self {
            leg: Leg::growth_alone(animal, growth, false),
            integrator: Integrator::new(animal, resolution),
        }
    }

    /// The date counts only if growth depends on it.
    pub fn size(
        &mut self,
        animal: &mut Animal<'m, N>,
        [from, time, date]: [Dual<N>; 3],
    ) -> Result<Dual<N>> {
        let date = if self.leg.growth.uses(Input::Time) {
            date
        } else {
            Dual::ZERO
        };
        let checks = [
            ("size", from, 0.0),
            ("time", time, 0.0),
            ("date", date, f64::MIN),
        ];
        if let Some((what, x, _)) = checks
            .iter()
            .find(|(_, x, least)| !(*least..f64::INFINITY).contains(&x.value))
        {
            let message = format!("`grown` is given a {what} of {}", number(x.value));
            let help = "its size and its time must be 0 or more: check the row, and bound any parameter that they depend on";
            return Err(Error::new(&codes::BAD_ARGUMENT, message, help));
        }
        let start = [from, date, Dual::ZERO];
        self.integrator.grow(animal, &self.leg, (&start, time), 1.0)
    }
}
