//! The rows of a table, under an `observe`.
//!
//! | file | job |
//! |---|---|
//! | `reader` | the arguments of each row's distribution, from the compiled formulas and the growth solver |
//! | `densities`, `tails`, `draws` | what a distribution with those arguments gives |
//! | `information` | one row's derivatives by its arguments |
//! | `likelihood` | those chained to the unknowns, and summed over strata |

mod densities;
mod draws;
mod information;
mod likelihood;
mod reader;
mod tails;

use rand::RngExt;

use super::classes::{grubbs_limit, normal_score};
use super::{Classes, FALSE_ALARMS, Fitted, Kind, Maker, Residual, Stratum};
use crate::data::{DataSet, RowData};
use crate::diagnostic::Result;
use crate::inference::simulate::{Purpose, Random, stream};
use crate::model::{Density, Form, Model};
use crate::numeric::special::{normal_cdf, normal_quantile};
use crate::population::growth::growth_law;

pub use draws::draw_table;
pub use likelihood::{Likelihood, Sums};
use reader::each_row;

#[derive(Clone, Copy)]
pub struct Rows<'d>(pub &'d RowData);

impl<'d> Rows<'d> {
    fn density(self) -> &'d Density<usize> {
        &self.0.observation.density
    }

    /// For each row, the chances of a value below its own, and of one no greater.
    pub fn chances(self, fitted: &Fitted) -> Result<Vec<[f64; 2]>> {
        let (density, has_atoms) = (self.density(), self.density().has_atoms());
        each_row(self.0, fitted, &|arguments, y| {
            let y = density.as_recorded(arguments, y).into();
            let at_most = density.tails(arguments, y, true)?[0].value.exp();
            Ok([
                if has_atoms {
                    density.tails(arguments, y, false)?[0].value.exp()
                } else {
                    at_most
                },
                at_most,
            ])
        })
    }

    /// A quantile for each row, spread evenly over its step where the distribution has steps.
    fn randomised(self, fitted: &Fitted, random: &mut Random) -> Result<Vec<f64>> {
        let between =
            |[below, at_most]: [f64; 2]| below + (at_most - below) * random.random::<f64>();
        Ok(self.chances(fitted)?.into_iter().map(between).collect())
    }

    /// The mean of each row; NaN where a distribution is cut.
    fn means(self, fitted: &Fitted) -> Result<Vec<f64>> {
        each_row(self.0, fitted, &|arguments, _| {
            Ok(self.density().mean(arguments))
        })
    }

    /// The mean of each row, or its median where that is not known.
    pub fn centres(self, fitted: &Fitted) -> Result<Vec<f64>> {
        let means = self.means(fitted)?;
        if means.iter().all(|mean| mean.is_finite()) {
            Ok(means)
        } else {
            self.quantiles(fitted, 0.5)
        }
    }

    pub fn quantiles(self, fitted: &Fitted, chance: f64) -> Result<Vec<f64>> {
        each_row(self.0, fitted, &|arguments, _| {
            self.density().quantile(arguments, chance)
        })
    }

    /// The n of each row, if they are counts out of n.
    pub fn trials(self, fitted: &Fitted) -> Result<Option<Vec<f64>>> {
        let of_rows = |&n: &usize| each_row(self.0, fitted, &|arguments, _| Ok(arguments[n].value));
        self.density().trials().map(of_rows).transpose()
    }
}

impl Kind for Rows<'_> {
    fn strata(&self, model: &Model) -> Result<Vec<Stratum>> {
        let observation = &self.0.observation;
        if !observation.grown.is_empty() {
            growth_law(model, observation.stage, observation.is_undated)
                .map_err(|error| error.at(&observation.span))?;
        }
        Ok(reader::strata(self.0, model))
    }

    /// It shares its own rows among the threads.
    fn is_slow(&self, _: &Model) -> bool {
        false
    }

    fn is_exact(&self) -> bool {
        self.0.observation.grown.is_empty()
    }

    fn residuals(&self, fitted: &Fitted, random: &mut Random) -> Result<Vec<Residual>> {
        let (data, means) = (self.0, self.means(fitted)?);
        let chances = match self.density().is_named() {
            true => self.randomised(fitted, random)?,
            false => vec![f64::NAN; means.len()],
        };
        let across = data.across().map(|position| &data.columns[1 + position]);
        let residual = |row: usize| Residual {
            at: across.map_or((row + 1) as f64, |column| column[row]),
            observed: data.observed()[row],
            expected: means[row],
            residual: normal_score(chances[row]),
        };
        Ok((0..means.len()).map(residual).collect())
    }

    fn classes(&self, fitted: &Fitted, random: &mut Random) -> Result<Classes> {
        draws::check_named(&self.0.observation)?;
        let chances = self.randomised(fitted, random)?;
        Ok(Classes::of_quantiles(&chances, &vec![1.0; chances.len()]))
    }

    /// That of the classes, which shows a wrong shape, or the sum of squares, which shows too much scatter.
    fn quick_chi_square(&self, fitted: &Fitted, _: &[f64]) -> Option<(f64, f64)> {
        const FEWEST_IN_CLASSES: usize = 100;
        const MOST: usize = 2000;
        let count = self
            .density()
            .is_named()
            .then_some(self.0.observed().len())?;
        let some = self
            .0
            .select(&Vec::from_iter((0..count).step_by(count.div_ceil(MOST))));
        let chances = Rows(&some)
            .randomised(fitted, &mut stream(0, Purpose::Residuals, [0; 2]))
            .ok()?;
        let squares = (
            chances
                .iter()
                .map(|&chance| normal_score(chance).powi(2))
                .sum(),
            chances.len() as f64,
        );
        // Residuals about the modes of random values are too small, and so uneven, in a sound fit.
        let has_random = fitted
            .model
            .named()
            .iter()
            .any(|named| named.random.is_some());
        let classes = (count >= FEWEST_IN_CLASSES && !has_random)
            .then(|| Classes::of_quantiles(&chances, &vec![1.0; chances.len()]).with_freedom());
        let excess = |(chi_square, freedom): &(f64, f64)| chi_square / freedom;
        classes
            .into_iter()
            .chain([squares])
            .max_by(|a, b| excess(a).total_cmp(&excess(b)))
    }

    fn maker(&self, fitted: Fitted) -> Result<Maker> {
        draws::check_named(&self.0.observation)?;
        let design = self.0.clone();
        Ok(Box::new(move |random| {
            Ok(DataSet::Rows(
                design.with_column(0, draws::drawn(&design, &fitted, random)?),
            ))
        }))
    }

    fn far_out(&self, fitted: &Fitted, _: &[f64], estimated: usize) -> Option<Vec<bool>> {
        let n = self
            .density()
            .is_named()
            .then_some(self.0.observed().len() as f64)?;
        // An outlier cannot widen the spread of a count that has no parameter for it.
        let limit = match self.density() {
            Density::Simple(Form::Poisson | Form::Binomial, _) => {
                -normal_quantile(0.5 * FALSE_ALARMS / n)
            }
            _ => grubbs_limit(n, estimated)?,
        };
        let tail = normal_cdf(-limit);
        Some(
            self.chances(fitted)
                .ok()?
                .into_iter()
                .map(|[below, at_most]| at_most.min(1.0 - below) < tail)
                .collect(),
        )
    }

    fn animals(&self, _: usize) -> f64 {
        1.0
    }

    fn described(&self, place: usize) -> String {
        self.0.described(place)
    }

    fn remedy(&self) -> &'static str {
        match self.density() {
            Density::Simple(Form::Normal, _) => "use `student` in place of `normal`",
            _ => "allow for odd rows with a `mixture`",
        }
    }

    fn wider(&self) -> Option<&'static str> {
        match self.density() {
            Density::Simple(Form::Poisson, _) => Some(
                "if the counts scatter about the model with no pattern, use `negative_binomial`",
            ),
            Density::Simple(Form::Binomial, _) => {
                Some("if the counts scatter about the model with no pattern, use `beta_binomial`")
            }
            _ => None,
        }
    }
}
