//! The rules of one size class: how long it takes to cross, and who dies or switches meanwhile.

use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};
use crate::model::{Animal, At, Fault, Law, Rule, Stage, SwitchKind};
use crate::numeric::Dual;

const MOST_SUBSTAGES: f64 = 1e6;

/// What rounding may add to one chance, to a ratio of two rules, and to a sum of chances.
const ROUNDING: f64 = 1e-12;
const IN_A_RATIO: f64 = 1e-10;
const IN_A_SUM: f64 = 1e-9;

/// A stage's rules at one class.
pub struct Passage<'m, const N: usize> {
    pub stage: &'m Stage,
    pub size: Dual<N>,
    pub cell: Dual<N>,
}

impl<const N: usize> Passage<'_, N> {
    /// One over the mean time to cross; 0 where animals stay until they die.
    pub fn pace(&self, animal: &mut Animal<N>) -> Result<Dual<N>> {
        let Some(transit) = self.stage.law(Rule::Transit) else {
            let growth = self.stage.law(Rule::Growth).ok_or_else(|| {
                let message = "a delay model needs `transit` or `growth`";
                let help = "add the mean time to cross a class, as in `transit(l) = 0.1 + l / 100`";
                Error::new(&codes::MISSING_RULE, message, help).at(self.stage.span())
            })?;
            return match animal.at_size(growth, self.size) {
                speed if speed.value <= 0.0 => Ok(Dual::ZERO),
                speed if speed.value.is_finite() => Ok(speed / self.cell),
                speed => Err(self.fault(growth, speed)),
            };
        };
        match animal.at_size(transit, self.size) {
            time if time.value == f64::INFINITY => Ok(Dual::ZERO),
            time if time.value > 0.0 => Ok(time.recip()),
            time if time.value.is_nan() => Err(self.fault(transit, time)),
            time => {
                let help = "a class takes some time to cross: keep `transit` above 0, \
                            and make it inf where animals stop growing";
                let message = self.is(transit, time.value);
                Err(Error::new(&codes::BAD_TRANSIT, message, help).at(&transit.span))
            }
        }
    }

    /// `None` where animals stay until they die.
    pub fn substages(&self, animal: &mut Animal<N>) -> Result<Option<usize>> {
        let pace = self.pace(animal)?.value;
        if pace == 0.0 {
            return Ok(None);
        }
        let law = self.stage.need(Rule::TransitVar)?;
        let variance = animal.at_size(law, self.size);
        if variance.value.is_nan() || variance.value < 0.0 {
            return Err(self.fault(law, variance));
        }
        // A variance of T² / 8 must give 8, however it rounds.
        let count = ((1.0 + IN_A_RATIO) / (pace * pace * variance.value.abs())).floor();
        if count <= MOST_SUBSTAGES {
            return Ok(Some(count.max(1.0) as usize));
        }
        let message = format!(
            "{}, which with a transit time of {} needs more than the {MOST_SUBSTAGES} substages that a class may have",
            self.is(law, variance.value),
            number(pace.recip())
        );
        let help = "make `transit_var` larger, in the square of the unit of time; \
                    for growth with no variance, remove `cell`";
        Err(Error::new(&codes::TOO_MANY_SUBSTAGES, message, help).at(&law.span))
    }

    /// The rate of death, by all causes but old age.
    pub fn deaths(&self, animal: &mut Animal<N>) -> Result<Dual<N>> {
        let natural = self.rate(animal, self.stage.need(Rule::Mortality)?)?;
        Ok(natural + self.rate(animal, self.stage.need(Rule::Fishing)?)?)
    }

    /// The chance of taking each of the stage's exits, on leaving a class crossed in `time`.
    pub fn chances(&self, animal: &mut Animal<N>, time: Dual<N>) -> Result<Vec<Dual<N>>> {
        let exits = &self.stage.exits;
        let (mut chances, mut hazard) = (Vec::with_capacity(exits.len()), Dual::ZERO);
        for exit in exits {
            chances.push(match exit.kind {
                SwitchKind::Chance => self.chance(animal, &exit.law)?,
                SwitchKind::Rate => {
                    let own = self.rate(animal, &exit.law)? * time;
                    hazard += own;
                    own
                }
            });
        }
        let mut total = 0.0;
        for (chance, exit) in chances.iter_mut().zip(exits) {
            if exit.kind == SwitchKind::Rate {
                *chance *= (-hazard).exp_ratio();
            }
            total += chance.value;
        }
        match exits.last() {
            Some(last) if total > 1.0 + IN_A_SUM => {
                let message = format!(
                    "the chances of leaving stage `{}` sum to {} at size {}, more than 1",
                    self.stage.name().unwrap_or_default(),
                    number(total),
                    number(self.size.value)
                );
                let help = "an animal takes one switch at most: make the chances smaller";
                Err(Error::new(&codes::BAD_CHANCE, message, help).at(&last.law.span))
            }
            _ => Ok(chances),
        }
    }

    fn chance(&self, animal: &mut Animal<N>, law: &Law) -> Result<Dual<N>> {
        let chance = animal.at_size(law, self.size);
        if (-ROUNDING..=1.0 + ROUNDING).contains(&chance.value) {
            return Ok(chance.not_below_zero());
        }
        let message = format!("{}, outside 0 to 1", self.is(law, chance.value));
        let help = "a chance is a probability, not a percentage; cap it with min(1, max(0, ...)), \
                    or write `rate(l)` for switches per unit time";
        Err(Error::new(&codes::BAD_CHANCE, message, help).at(&law.span))
    }

    fn rate(&self, animal: &mut Animal<N>, law: &Law) -> Result<Dual<N>> {
        let mut rate = [Dual::ZERO];
        match animal.rate(law, At::sizes(&[self.size]), &mut rate) {
            Some(fault) => Err(fault.error()),
            None => Ok(rate[0]),
        }
    }

    fn fault(&self, law: &Law, value: Dual<N>) -> Error {
        Fault::new(law, At::sizes(&[self.size]), 0, value.value).error()
    }

    fn is(&self, law: &Law, value: f64) -> String {
        let (value, size) = (number(value), number(self.size.value));
        format!("{} is {value} at size {size}", law.title)
    }
}
