//! Tags and ages: each is a size after a known time of growth, and is judged by its quantile.

use rand::RngExt;

use super::classes::{grubbs_limit, normal_score};
use super::{Classes, Fitted, Kind, Maker, Residual, Stratum, whole};
use crate::data::DataSet;
use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};
use crate::inference::likelihood::Records;
use crate::inference::simulate::{Random, draw_ages, draw_tags};
use crate::model::{Animal, Model};
use crate::population::Resolution;

impl Records<'_> {
    fn counts(self) -> Vec<f64> {
        (0..self.sizes().len())
            .map(|row| self.animals(row))
            .collect()
    }

    fn chances(self, fitted: &Fitted) -> Result<Vec<f64>> {
        self.cumulative(Animal::plain(&fitted.model), fitted.resolution)
    }
}

impl Kind for Records<'_> {
    fn strata(&self, model: &Model) -> Result<Vec<Stratum>> {
        let stage = model.stage_for(self.options().1, self.rules())?;
        let laws = self.rules().iter().filter_map(|&rule| stage.law(rule));
        Ok(whole(model, laws.map(|law| &**law).collect(), None))
    }

    fn is_slow(&self, _: &Model) -> bool {
        /// This many take about a millisecond.
        const MANY: usize = 2000;
        self.sizes().len() > MANY
    }

    fn is_outlined(&self) -> bool {
        true
    }

    fn residuals(&self, fitted: &Fitted, _: &mut Random) -> Result<Vec<Residual>> {
        let at = match self {
            Self::Tags(tags) => &tags.first,
            Self::Ages(ages) => &ages.age,
        };
        let residual = |(row, chance)| Residual {
            at: at[row],
            observed: self.sizes()[row],
            expected: f64::NAN,
            residual: normal_score(chance),
        };
        Ok(self
            .chances(fitted)?
            .into_iter()
            .enumerate()
            .map(residual)
            .collect())
    }

    fn classes(&self, fitted: &Fitted, _: &mut Random) -> Result<Classes> {
        Ok(Classes::of_quantiles(
            &self.chances(fitted)?,
            &self.counts(),
        ))
    }

    /// Records must be worked out again, so only some of them are.
    fn quick_chi_square(&self, fitted: &Fitted, _: &[f64]) -> Option<(f64, f64)> {
        /// Fewer records than this show nothing that the fitted spread does not absorb.
        const FEWEST: usize = 100;
        const MOST: usize = 300;
        let counts = Some(self.counts()).filter(|counts| counts.len() >= FEWEST)?;
        let rows: Vec<usize> = (0..counts.len())
            .step_by(counts.len().div_ceil(MOST))
            .collect();
        let chances = self
            .cumulative_at(
                rows.clone(),
                Animal::plain(&fitted.model),
                Resolution::ROUGH,
            )
            .ok()?;
        let [chances, counts] =
            [chances, counts].map(|all| Vec::from_iter(rows.iter().map(|&row| all[row])));
        Some(Classes::of_quantiles(&chances, &counts).with_freedom())
    }

    fn maker(&self, Fitted { model, .. }: Fitted) -> Result<Maker> {
        const MOST_AGED: f64 = 1e7;
        Ok(match *self {
            Self::Tags(tags) => {
                let tags = tags.clone();
                Box::new(move |random| draw_tags(&model, &tags, random.random()).map(DataSet::Tags))
            }
            Self::Ages(ages) if ages.n() > MOST_AGED => {
                let message =
                    format!("more than {MOST_AGED} aged animals are too many to simulate");
                return Err(Error::new(&codes::OVER_LIMIT, message, "check the counts"));
            }
            Self::Ages(ages) => {
                let ages = ages.clone();
                Box::new(move |random| draw_ages(&model, &ages, random.random()).map(DataSet::Ages))
            }
        })
    }

    fn far_out(&self, fitted: &Fitted, _: &[f64], estimated: usize) -> Option<Vec<bool>> {
        let limit = grubbs_limit(self.counts().iter().sum(), estimated)?;
        Some(
            self.chances(fitted)
                .ok()?
                .into_iter()
                .map(|chance| normal_score(chance).abs() > limit)
                .collect(),
        )
    }

    fn animals(&self, place: usize) -> f64 {
        match self {
            Self::Tags(_) => 1.0,
            Self::Ages(ages) => ages.count[place],
        }
    }

    fn described(&self, place: usize) -> String {
        let at = |values: &[f64]| number(values[place]);
        match self {
            Self::Tags(tags) => format!(
                "{} (from {} to {})",
                tags.place(place),
                at(&tags.first),
                at(&tags.second)
            ),
            Self::Ages(ages) => format!(
                "{} (size {} at age {})",
                ages.place(place),
                at(&ages.size),
                at(&ages.age)
            ),
        }
    }

    fn remedy(&self) -> &'static str {
        match self {
            Self::Tags(_) => "add outliers = 0.01 to tag_data",
            Self::Ages(_) => "add outliers = 0.01 to age_data",
        }
    }
}
