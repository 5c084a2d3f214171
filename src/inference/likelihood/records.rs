//! Tags and ages. Each record is a size after a known time of growth, so they share one likelihood.

use crate::data::{AgeData, Method, TagData};
use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes, interrupt};
use crate::graph::Input;
use crate::model::{Animal, Function, Law, Rule, Stage};
use crate::numeric::{Dual, extent, sort_on};
use crate::population::Resolution;
use crate::population::growth::{Growth, Moments, TimeAtLiberty};
use crate::population::recruits::no_growth;

use super::forecast::Forecast;
use super::normal::{CutNormal, error_variance};
use super::recorded::Recorded;
use super::{Order, Scores};

const TAG_RULES: &[Rule] = &[Rule::Growth, Rule::ErrorSd];
pub const AGE_RULES: &[Rule] = &[
    Rule::Growth,
    Rule::ErrorSd,
    Rule::RecruitSize,
    Rule::RecruitAge,
];

const SELECTED_AGE_RULES: &[Rule] = &[
    Rule::Growth,
    Rule::ErrorSd,
    Rule::RecruitSize,
    Rule::RecruitAge,
    Rule::Selectivity,
];

#[derive(Clone, Copy)]
pub enum Records<'d> {
    Tags(&'d TagData),
    Ages(&'d AgeData),
}

impl<'d> Records<'d> {
    pub fn sizes(self) -> &'d [f64] {
        match self {
            Self::Tags(tags) => &tags.second,
            Self::Ages(ages) => &ages.size,
        }
    }

    /// The rules that their likelihood reads.
    pub fn rules(self) -> &'static [Rule] {
        match self {
            Self::Tags(_) => TAG_RULES,
            Self::Ages(ages) if ages.is_selected() => SELECTED_AGE_RULES,
            Self::Ages(_) => AGE_RULES,
        }
    }

    /// The selectivity that the animals came through, if any.
    pub fn gear(self, stage: &Stage) -> Result<Option<&Law>> {
        let law = stage
            .law(Rule::Selectivity)
            .filter(|_| self.rules().contains(&Rule::Selectivity));
        match law {
            Some(law) if law.uses(Input::Time) => {
                let message = format!(
                    "{} depends on the date `t`, but sizes at age have no dates",
                    law.title
                );
                Err(Error::new(
                    &codes::NEEDS_DATE,
                    message,
                    "fit these ages to a model that `extends` this one, with the selectivity of their date",
                ))
            }
            law => Ok(law),
        }
    }

    pub fn options(self) -> (Method, Option<&'d str>, f64) {
        match self {
            Self::Tags(tags) => (tags.method, tags.stage.as_deref(), tags.outliers),
            Self::Ages(ages) => (ages.method, ages.stage.as_deref(), ages.outliers),
        }
    }

    /// What fixes a record's time at liberty: the time or age, the first size, and the date of release.
    fn liberty_key(self, row: usize) -> [f64; 3] {
        match self {
            Self::Tags(tags) => [
                tags.time[row],
                tags.first[row],
                tags.released.as_ref().map_or(0.0, |dates| dates[row]),
            ],
            Self::Ages(ages) => [ages.age[row], 0.0, 0.0],
        }
    }

    /// The density of a mistaken record, which is uniform from 0 to the largest size recorded.
    pub fn mistake_density(self) -> f64 {
        self.sizes().iter().copied().fold(0.0, f64::max).recip()
    }

    /// `rows` with those that share a time at liberty side by side.
    pub fn grouped(self, mut rows: Vec<usize>) -> Vec<usize> {
        for part in 0..3 {
            sort_on(&mut rows, |&row| self.liberty_key(row)[part]);
        }
        rows
    }

    /// `rows` are all of them, [`Self::grouped`].
    pub fn scores<const N: usize>(
        self,
        rows: &[usize],
        animal: Animal<N>,
        order: Order,
        resolution: Resolution,
    ) -> Result<Scores<N>> {
        let (sizes, (_, _, outliers)) = (self.sizes(), self.options());
        let ln_mistake = Dual::constant((outliers * self.mistake_density()).ln());
        let mut scores = Scores {
            parts: vec![Dual::ZERO; sizes.len()],
            shares: Vec::new(),
            information: Vec::new(),
            impossible: None,
        };
        self.each_forecast(rows, animal, resolution, |rows, forecast| {
            let outline = (order == Order::Information).then(|| forecast.outline());
            let mut genuine_count = 0.0;
            for &row in rows {
                let count = if let Self::Ages(ages) = self {
                    ages.count[row]
                } else {
                    1.0
                };
                let genuine = forecast.ln_density(sizes[row])? + (1.0 - outliers).ln();
                let ln_density = if genuine.value.is_finite() {
                    genuine.ln_add(ln_mistake)
                } else {
                    ln_mistake
                };
                if !ln_density.value.is_finite() && scores.impossible.is_none() {
                    scores.impossible = Some(self.no_chance(row));
                }
                scores.parts[row] = -ln_density * count;
                if let Some((_, likeness)) = outline {
                    genuine_count += count * (genuine.value - ln_density.value).exp().min(1.0);
                    // Where the forecast is far from normal, the record's own score stands in for the information.
                    let weight = (count * (1.0 - likeness)).max(0.0).sqrt();
                    scores.information.push((ln_density * weight).slopes);
                }
            }
            let Some((outline, likeness)) = outline else {
                return Ok(());
            };
            let weight = (genuine_count * likeness).sqrt();
            let rows = [
                outline.mean * (weight / outline.variance.value.sqrt()),
                outline.variance.ln() * (weight * 0.5f64.sqrt()),
            ];
            scores.information.extend(rows.map(|row| {
                row.slopes
                    .map(|slope| if slope.is_finite() { slope } else { 0.0 })
            }));
            Ok(())
        })?;
        Ok(scores)
    }

    /// For each record, the model's chance of a size no larger, mistakes included.
    pub fn cumulative(self, animal: Animal<0>, resolution: Resolution) -> Result<Vec<f64>> {
        self.cumulative_at((0..self.sizes().len()).collect(), animal, resolution)
    }

    /// The same, with 0 for all but `rows`.
    pub fn cumulative_at(
        self,
        rows: Vec<usize>,
        animal: Animal<0>,
        resolution: Resolution,
    ) -> Result<Vec<f64>> {
        let (sizes, (_, _, outliers), mistake) =
            (self.sizes(), self.options(), self.mistake_density());
        let mut chances = vec![0.0; sizes.len()];
        self.each_forecast(&self.grouped(rows), animal, resolution, |rows, forecast| {
            for &row in rows {
                chances[row] =
                    (1.0 - outliers) * forecast.cdf(sizes[row]) + outliers * mistake * sizes[row];
            }
            Ok(())
        })?;
        Ok(chances)
    }

    /// Works out each time at liberty once, and hands its forecast to `take` with the
    /// `rows` that share it. They are [`Self::grouped`].
    fn each_forecast<const N: usize>(
        self,
        rows: &[usize],
        animal: Animal<N>,
        resolution: Resolution,
        mut take: impl FnMut(&[usize], &mut Forecast<N>) -> Result<()>,
    ) -> Result<()> {
        let (method, stage, _) = self.options();
        let is_tags = matches!(self, Self::Tags(_));
        let stage = animal.model.stage_for(stage, self.rules())?;
        let error_sd = stage.need(Rule::ErrorSd)?;
        let gear = self.gear(stage)?;
        let others: Vec<&Function> = [error_sd]
            .into_iter()
            .chain(gear)
            .map(|law| &**law)
            .collect();
        let mut growth = Growth::new(
            animal,
            stage,
            &others,
            is_tags && method == Method::Normal,
            resolution,
        )?;
        self.check_spread(&mut growth, error_sd)?;
        for rows in rows.chunk_by(|&a, &b| self.liberty_key(a) == self.liberty_key(b)) {
            interrupt::check()?;
            let [time, first, released] = self.liberty_key(rows[0]);
            let liberty = match self {
                Self::Tags(tags) => growth.liberty_from_size(
                    first,
                    time,
                    tags.released.as_ref().map(|_| released),
                )?,
                Self::Ages(_) => growth.liberty_to_age(time, None)?,
            };
            if method == Method::Normal {
                take(
                    rows,
                    &mut self.normal_forecast(&mut growth, &liberty, error_sd, time)?,
                )?;
                continue;
            }
            let focus = self.focus(&mut growth.animal, error_sd, rows)?;
            let reached = growth.reached(&liberty, focus)?;
            if !is_tags && reached.growing == 0.0 {
                return Err(no_growth(stage, liberty.start[0].value));
            }
            let mut recorded = Recorded::new(
                &mut growth.animal,
                &reached,
                error_sd,
                is_tags.then_some(first),
                resolution,
            )?;
            let mut likeness = if reached.axis.is_some() {
                reached.growing.min(1.0)
            } else {
                1.0
            };
            if let Some(gear) = gear {
                recorded.select(gear, time)?;
                // The outline knows nothing of the gear, so the records' own scores must tell of it.
                likeness *= 0.5;
            }
            take(rows, &mut Forecast::Exact(recorded, likeness))?;
        }
        Ok(())
    }

    fn normal_forecast<'a, 'm, const N: usize>(
        self,
        growth: &mut Growth<'m, N>,
        liberty: &TimeAtLiberty<N>,
        error_sd: &Law,
        age: f64,
    ) -> Result<Forecast<'a, 'm, N>> {
        if let Self::Ages(_) = self {
            let Moments { mean, variance } = growth.size_at_age(age, None)?;
            return Ok(Forecast::Normal(Moments {
                mean,
                variance: variance + error_variance(&mut growth.animal, error_sd, mean)?,
            }));
        }
        let (first, increment) = (
            liberty.start[0],
            growth.increment(liberty)?.unwrap_or(Moments {
                mean: Dual::ZERO,
                variance: Dual::ZERO,
            }),
        );
        let errors = [first, first + increment.mean]
            .map(|size| error_variance(&mut growth.animal, error_sd, size));
        Ok(Forecast::Increment(
            CutNormal {
                growth: increment,
                error_variance: errors.into_iter().sum::<Result<_>>()?,
            },
            first.value,
        ))
    }

    /// The true sizes that could lie behind the records in `rows`.
    fn focus<const N: usize>(
        self,
        animal: &mut Animal<N>,
        error_sd: &Law,
        rows: &[usize],
    ) -> Result<(f64, f64)> {
        let [lo, hi] = extent(rows.iter().map(|&row| self.sizes()[row]));
        let hi = hi.max(0.0);
        let reach = 12.0 * error_variance(animal, error_sd, hi.into())?.value.sqrt();
        Ok((lo - reach, hi + reach))
    }

    /// Refuses records that a model with no measurement error can never explain.
    fn check_spread<const N: usize>(self, growth: &mut Growth<N>, error_sd: &Law) -> Result<()> {
        if self
            .sizes()
            .iter()
            .any(|&size| growth.animal.value(error_sd, [size; 3]) != 0.0)
        {
            return Ok(());
        }
        if let Self::Tags(tags) = self
            && let Some(row) = (0..tags.first.len())
                .find(|&row| tags.outliers == 0.0 && tags.second[row] <= tags.first[row])
        {
            let (first, second) = (number(tags.first[row]), number(tags.second[row]));
            let what = if tags.second[row] < tags.first[row] {
                format!("shrank from {first} to {second}")
            } else {
                format!("did not grow from {first}")
            };
            let message = format!(
                "the animal in {} {what}, which cannot happen in a model with no error_sd",
                tags.place(row)
            );
            let help =
                "add measurement error to the model, as in `error_sd(l) = 1`, or correct that row";
            return Err(Error::new(&codes::IMPOSSIBLE_DATA, message, help));
        }
        if growth.traits() == 0 {
            let message = format!(
                "in model `{}` all animals grow exactly alike, so it cannot explain any scatter",
                growth.animal.model.name()
            );
            let help = "add a trait with an SD above 0, as in `vary L ~ normal(mu_L, sd_L)`, or an error, as in `error_sd(l) = sigma`";
            return Err(Error::new(&codes::NO_SPREAD, message, help));
        }
        Ok(())
    }

    #[cold]
    fn no_chance(self, row: usize) -> Error {
        let (place, record) = match self {
            Self::Tags(tags) => (
                tags.place(row),
                format!(
                    "growth from {} to {}",
                    number(tags.first[row]),
                    number(tags.second[row])
                ),
            ),
            Self::Ages(ages) => (
                ages.place(row),
                format!(
                    "a size of {} at age {}",
                    number(ages.size[row]),
                    number(ages.age[row])
                ),
            ),
        };
        let help = "check that row, the units and the starting values; an `error_sd`, or `outliers` in the data set, allows for odd records";
        Error::new(
            &codes::IMPOSSIBLE_DATA,
            format!("the model gives no chance of {record}, as in {place}"),
            help,
        )
    }
}
