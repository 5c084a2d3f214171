//! How far into the past a population reaches.

use std::sync::Arc;

use crate::diagnostic::Result;
use crate::graph::Input;
use crate::model::Rule;
use crate::numeric::Dual;
use crate::population::When;
use crate::population::life::{Marks, State};
use crate::population::recruits::never_die;

use super::supply::Supply;
use super::{History, marks};

/// Once survival is below this, an absolute error is as good as a relative one.
const FAINT: f64 = 1e-3;

/// The recruitment that a population draws on.
pub struct Past<'m, const N: usize> {
    pub supply: Supply<'m, N>,
    /// The longest time since recruitment that counts.
    pub horizon: Dual<N>,
    /// Whether that is where `max_age` kills the rest, and not merely where next to none are left.
    pub sharp: bool,
}

impl<'m, const N: usize> History<'_, 'm, N> {
    /// Finds the horizon, and the dates and ages within it at which something happens.
    pub(super) fn prepare(&mut self, when: &When<N>) -> Result<Past<'m, N>> {
        let recruitment = self.animal.model.stages()[self.recruits.stage].law(Rule::Recruitment);
        let mut supply = Supply::new(recruitment.filter(|_| matches!(when, When::Dates(_))))?;
        let (first, last) = (when.first_date(), when.last_date());
        let limit = self.last_leg().max_age() - self.recruits.age;
        let (reach, earliest, latest) = if let When::Ages { ages, .. } = when {
            let oldest = ages.iter().copied().fold(self.recruits.age.value, f64::max);
            self.lifetime = f64::INFINITY;
            (
                oldest - self.recruits.age.value,
                first + self.recruits.age.value,
                first + oldest,
            )
        } else {
            let mut reach: f64 = 0.0;
            let checks = if first == last { 1 } else { 5 };
            for date in (0..checks).map(|k| first + (last - first) * f64::from(k) / 4.0) {
                reach = reach.max(self.reach(&supply, date, limit.value)?);
            }
            (reach, first - reach.min(limit.value), last)
        };
        let (size, age, range) = (
            self.recruits.size.value,
            self.recruits.age.value,
            self.range,
        );
        let places = [0.02, 0.15, 0.4, 0.7].map(|share| {
            [
                size + share * range,
                latest,
                age + share * reach.min(self.lifetime),
            ]
        });
        let dates = marks::along(
            self.animal,
            &self.rates,
            (Input::Time, earliest, latest),
            &places,
            1e-3,
        )?;
        let ages = marks::along(
            self.animal,
            &self.rates,
            (Input::Age, age, age + reach),
            &places,
            1e-3,
        )?;
        let marks = Arc::new(Marks { dates, ages });
        for leg in &mut self.legs {
            (leg.marks, leg.faint) = (
                Some(Arc::clone(&marks)),
                if self.singly { 0.0 } else { FAINT },
            );
        }
        if !self.is_pulsed() {
            supply.survey(
                self.animal,
                earliest,
                latest,
                10.0 * self.resolution.tolerance(),
            )?;
        }
        Ok(Past {
            supply,
            horizon: limit.min(reach.into()),
            sharp: limit.value <= reach,
        })
    }

    pub(super) fn is_pulsed(&self) -> bool {
        self.animal.model.stages()[self.recruits.stage].declares(Rule::PulseTime)
    }

    /// The time since recruitment beyond which those alive at `date` are too few to count.
    fn reach(&mut self, supply: &Supply<N>, date: f64, limit: f64) -> Result<f64> {
        let stage = &self.animal.model.stages()[self.recruits.stage];
        let midlife = [
            self.recruits.size.value + 0.1 * self.range,
            date,
            self.recruits.age.value,
        ];
        let pace = self.animal.value(stage.need(Rule::Mortality)?, midlife)
            + self.animal.value(self.legs[0].growth, midlife) / self.range;
        // The few oldest animals can hold much of the weight.
        let plain = self.tally.rows.iter().all(|row| row.is_empty());
        let allowed = self.resolution.tolerance() * if plain { 1e-2 } else { 1e-4 };
        let mut total = 0.0;
        for leg in 0..self.legs.len() {
            let mut elapsed = if pace > 0.0 && pace.is_finite() {
                0.25 / pace
            } else {
                1.0
            };
            // The time that a recruit lives, and the same weighted by the recruitment of each age.
            let mut lifetime = elapsed.min(limit);
            let mut peak_rate = supply.typical_rate(self.animal, date - lifetime, date);
            let mut population = lifetime * peak_rate;
            for doubling in 0.. {
                let alive = if elapsed < limit {
                    self.survival(leg, date, elapsed)?
                } else {
                    0.0
                };
                let rate = supply.typical_rate(self.animal, date - elapsed, date - elapsed / 1.4);
                peak_rate = peak_rate.max(rate);
                lifetime += 0.4 * elapsed * alive;
                population += 0.4 * elapsed * alive * rate;
                let older = alive
                    * elapsed
                    * if population > 0.0 {
                        peak_rate / population
                    } else {
                        1e80 / lifetime
                    };
                if older < allowed {
                    // What is left of a population whose recruitment has failed must still be right in its shares.
                    self.singly |= population < 1e-3 * peak_rate * lifetime;
                    break;
                }
                if doubling > 90 || (!self.stationary && doubling > 24 && alive > 0.5) {
                    let stage = &self.animal.model.stages()[self.last_leg().stages[0]];
                    return Err(never_die(stage, "for the population to have a total"));
                }
                elapsed *= 1.4;
            }
            self.lifetime = if leg == 0 {
                lifetime
            } else {
                self.lifetime + lifetime
            };
            total += elapsed;
        }
        Ok(total)
    }

    /// At most about what share of those that entered a leg `elapsed` before `date` are still in it.
    fn survival(&mut self, leg: usize, date: f64, elapsed: f64) -> Result<f64> {
        let centre = self.animal.traits();
        let axes = self.growth_axes.iter().chain(&self.other_axes);
        let scores = axes.flat_map(|axis| [-5.0, -2.5, 2.5, 5.0].map(|z| (Some(*axis), z)));
        // Animals enter a later leg at any size.
        let starts: &[f64] = if leg == 0 { &[0.0] } else { &[0.0, 0.25, 0.5] };
        let mut alive: f64 = 0.0;
        for (axis, z) in [(None, 0.0)].into_iter().chain(scores) {
            let share = (-0.5 * f64::powi(z, 2)).exp();
            axis.inspect(|axis| self.animal.set_trait(axis.index, axis.at(z.into())));
            let grows = axis.is_none()
                || self
                    .animal
                    .value(self.legs[0].growth, self.growing.map(|x| x.value))
                    > 0.0;
            for start in starts.iter().filter(|_| grows) {
                let (size, numbers) = (
                    self.recruits.size + start * self.range,
                    vec![Dual::ONE; self.legs[leg].stages.len()],
                );
                let state = State {
                    date: (date - elapsed).into(),
                    age: self.recruits.age,
                    elapsed: Dual::ZERO,
                    size,
                    numbers,
                };
                let report = |_, numbers: &[Dual<N>]| {
                    alive = alive.max(share * numbers.iter().map(|n| n.value).sum::<f64>())
                };
                self.legs[leg].follow(
                    self.animal,
                    state,
                    &[elapsed.into()],
                    if leg == 0 { 1e-2 * share } else { 0.0 },
                    report,
                )?;
            }
            self.animal.set_traits(&centre);
        }
        Ok(alive.min(1.0))
    }
}
