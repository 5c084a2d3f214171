//! Catches and indices. ln(observed) is normal about ln(q × predicted) with the variance ln(1 + cv²), and
//! the best ln q is the weighted mean of the differences.

use super::{Classes, FALSE_ALARMS, Fitted, Kind, Maker, Residual, Stratum, whole};
use crate::data::{Catch, DataSet, SeriesData};
use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Note, Result, codes};
use crate::inference::likelihood::Scores;
use crate::inference::simulate::{Random, normal};
use crate::model::{Animal, Fate, Model, Rule};
use crate::numeric::special::normal_quantile;
use crate::numeric::{Dual, values};
use crate::population::harvest::{Period, amounts};
use crate::population::tally::{Factor, NUMBER, Row};
use crate::population::{Resolution, When, excused_fault, is_solved_by_size};

#[derive(Clone, Copy)]
pub struct Series<'d>(pub &'d SeriesData);

impl Series<'_> {
    /// The model whose `selectivity` picks what is counted.
    fn counting(self, model: &Model, gear: Option<&str>) -> Result<Model> {
        if self.0.is_catch {
            Catch {
                gear: gear.map(str::to_owned),
                fate: Fate::Landed,
            }
            .of(model)
        } else {
            Ok(model.clone())
        }
    }

    fn sd(self, row: usize) -> f64 {
        self.0.cv[row].powi(2).ln_1p().sqrt()
    }

    /// The amount in each row, before q.
    pub fn predicted<const N: usize>(
        self,
        animal: &Animal<N>,
        resolution: Resolution,
    ) -> Result<Vec<Dual<N>>> {
        let mut all = vec![Dual::ZERO; self.0.value.len()];
        for (gear, rows) in self.0.by_gear() {
            let (model, dates) = (
                self.counting(animal.model, gear)?,
                self.0
                    .time
                    .as_ref()
                    .map(|dates| Vec::from_iter(rows.iter().map(|&row| dates[row]))),
            );
            let period = dates.as_deref().map_or(
                Period::Steady,
                if self.0.is_catch {
                    Period::From
                } else {
                    Period::At
                },
            );
            let found = Animal::new(&model, animal.duals())
                .untied(|animal| amounts(animal, self.0.by_weight, period, resolution))?;
            rows.iter()
                .zip(found.iter().cycle())
                .for_each(|(&row, &amount)| all[row] = amount);
        }
        match all.iter().position(|amount| amount.value <= 0.0) {
            Some(row) => Err(self.nothing_predicted(row)),
            None => Ok(all),
        }
    }

    /// The best ln q, and each row's residual about it in SDs.
    fn standardised<const N: usize>(self, predicted: &[Dual<N>]) -> (Dual<N>, Vec<Dual<N>>) {
        let gaps = || {
            (0..predicted.len())
                .map(|row| (-predicted[row].ln() + self.0.value[row].ln(), self.sd(row)))
        };
        let ln_q = gaps().map(|(gap, sd)| gap / (sd * sd)).sum::<Dual<N>>()
            / gaps().map(|(_, sd)| sd.powi(-2)).sum::<f64>();
        (ln_q, gaps().map(|(gap, sd)| (gap - ln_q) / sd).collect())
    }

    pub fn scores<const N: usize>(
        self,
        animal: &Animal<N>,
        resolution: Resolution,
    ) -> Result<Scores<N>> {
        let (_, residuals) = self.standardised(&self.predicted(animal, resolution)?);
        Ok(Scores {
            parts: residuals
                .iter()
                .enumerate()
                .map(|(row, z)| -z.ln_normal_pdf() + self.sd(row).ln())
                .collect(),
            information: residuals.iter().map(|z| z.slopes).collect(),
            shares: values(&residuals),
            impossible: None,
        })
    }

    /// New values about `q` times what `model` predicts.
    pub fn drawn(self, predicted: &[Dual<0>], q: f64, random: &mut Random) -> SeriesData {
        let value = (0..predicted.len())
            .map(|row| q * predicted[row].value * (self.sd(row) * normal(random)).exp())
            .collect();
        SeriesData {
            value,
            ..self.0.clone()
        }
    }

    /// The amounts that `fitted` predicts, q, and the residuals.
    fn compared(self, fitted: &Fitted) -> Result<(Vec<Dual<0>>, f64, Vec<f64>)> {
        let predicted =
            self.predicted(&Animal::plain(&fitted.model), fitted.resolution.refined())?;
        let (ln_q, residuals) = self.standardised(&predicted);
        Ok((predicted, ln_q.value.exp(), values(&residuals)))
    }

    #[cold]
    fn nothing_predicted(self, row: usize) -> Error {
        let gear = self
            .0
            .gear
            .as_ref()
            .map_or(String::new(), |gears| format!(" by {}", gears[row]));
        let time = self.0.time.as_ref().map_or(String::new(), |dates| {
            format!(" at time {}", number(dates[row]))
        });
        let (what, help) = match self.0.is_catch {
            true => (
                "landed",
                "check that `fishing` and `kept` are above 0 then, starting values included",
            ),
            false => (
                "there to be surveyed",
                "check `selectivity` and `recruitment` then, starting values included",
            ),
        };
        Error::new(
            &codes::NOTHING_SAMPLED,
            format!(
                "in the model nothing is {what}{gear}{time}, as {} needs",
                self.0.place(row)
            ),
            help,
        )
    }
}

impl Kind for Series<'_> {
    fn strata(&self, model: &Model) -> Result<Vec<Stratum>> {
        use Rule::*;
        let mut rules = vec![Selectivity, RecruitSize, MaxAge, Share, Transit, TransitVar];
        rules.extend(self.0.by_weight.then_some(Weight));
        rules.extend(self.0.time.iter().flat_map(|_| [Recruitment, PulseTime]));
        // A unit of time ends just before the next begins.
        let last = self.0.time.as_ref().map(|dates| {
            dates.iter().copied().fold(f64::MIN, f64::max)
                + if self.0.is_catch { 1.0 - 1e-6 } else { 0.0 }
        });
        let models = self
            .0
            .by_gear()
            .into_iter()
            .map(|(gear, _)| self.counting(model, gear))
            .collect::<Result<Vec<_>>>()?;
        if model.declares(MaxAge)
            || models
                .iter()
                .any(|own| own.rates_and(&rules).any(|law| law.uses_clock()))
        {
            rules.push(RecruitAge);
        }
        Ok(whole(
            model,
            models
                .iter()
                .flat_map(|own| own.rates_and(&rules))
                .map(|law| &**law)
                .collect(),
            last,
        ))
    }

    fn is_slow(&self, model: &Model) -> bool {
        let when = self
            .0
            .time
            .as_deref()
            .map_or(When::<0>::Steady, When::Dates);
        model.is_delay() || !is_solved_by_size(model, &[Rule::Selectivity, Rule::Weight], &when)
    }

    fn excused_fault(&self, model: &Model) -> Option<Note> {
        const WEIGHED: &[Row] = &[&[Factor::IfAny(Rule::Weight)]];
        let rows = if self.0.by_weight { WEIGHED } else { &[NUMBER] };
        let last = self.0.time.iter().flatten().copied().reduce(f64::max);
        excused_fault(model, rows, last)
    }

    fn factor(&self, fitted: &Fitted) -> Option<f64> {
        Some(self.compared(fitted).map_or(f64::NAN, |(_, q, _)| q))
    }

    fn residuals(&self, fitted: &Fitted, _: &mut Random) -> Result<Vec<Residual>> {
        let (predicted, q, residuals) = self.compared(fitted)?;
        let at = |row: usize| {
            self.0
                .time
                .as_ref()
                .map_or((row + 1) as f64, |dates| dates[row])
        };
        Ok((0..predicted.len())
            .map(|row| Residual {
                at: at(row),
                observed: self.0.value[row],
                expected: q * predicted[row].value,
                residual: residuals[row],
            })
            .collect())
    }

    fn classes(&self, fitted: &Fitted, _: &mut Random) -> Result<Classes> {
        Ok(Classes::Normal(self.compared(fitted)?.2))
    }

    fn quick_chi_square(&self, _: &Fitted, residuals: &[f64]) -> Option<(f64, f64)> {
        Some(Classes::Normal(residuals.to_vec()).with_freedom())
    }

    fn maker(&self, fitted: Fitted) -> Result<Maker> {
        let ((predicted, q, _), design) = (self.compared(&fitted)?, self.0.clone());
        Ok(Box::new(move |random| {
            Ok(DataSet::Series(
                Series(&design).drawn(&predicted, q, random),
            ))
        }))
    }

    fn far_out(&self, _: &Fitted, residuals: &[f64], _: usize) -> Option<Vec<bool>> {
        let limit = -normal_quantile(0.5 * FALSE_ALARMS / residuals.len() as f64);
        Some(residuals.iter().map(|z| z.abs() > limit).collect())
    }

    fn animals(&self, _: usize) -> f64 {
        1.0
    }

    fn described(&self, place: usize) -> String {
        format!("{} ({})", self.0.place(place), number(self.0.value[place]))
    }

    fn remedy(&self) -> &'static str {
        "give it a larger `cv`"
    }

    fn wider(&self) -> Option<&'static str> {
        Some("if the amounts scatter about the model with no pattern, raise their `cv`")
    }
}
