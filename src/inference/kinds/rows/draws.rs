//! New values for the rows of a table.

use rand::RngExt;
use rand_distr::{Binomial, Distribution, Gamma, Poisson, StandardNormal, StudentT};

use super::densities::{Checked, checked, dispersion, ends, of_logarithm, of_parts};
use super::reader::{all_rows, visit};
use crate::data::{RowData, Table};
use crate::diagnostic::{Error, Note, Result, codes};
use crate::inference::kinds::Fitted;
use crate::inference::simulate::{Purpose, Random, dirichlet, occasion, stream};
use crate::model::{Density, Form, Model, Observation};
use crate::numeric::Dual;

fn simple(form: Form, own: &[Dual<0>], random: &mut Random) -> f64 {
    let at = |k: usize| dispersion(own[k]).value;
    let gamma = |mean: f64, shape: f64, random: &mut Random| {
        Gamma::new(shape, mean / shape).map_or(mean, |gamma| gamma.sample(random))
    };
    let poisson = |mean: f64, random: &mut Random| {
        Poisson::new(mean).map_or(mean.round(), |poisson| poisson.sample(random))
    };
    let normal = |[mean, sd]: [Dual<0>; 2], random: &mut Random| {
        mean.value + sd.value * random.sample::<f64, _>(StandardNormal)
    };
    match form {
        Form::Normal => normal([own[0], own[1]], random),
        Form::Lognormal => normal(of_logarithm(own[0], own[1]), random).exp(),
        Form::Gamma => gamma(at(0), (at(0) / at(1)).powi(2), random).max(f64::MIN_POSITIVE),
        Form::Student => at(0) + at(1) * StudentT::new(at(2)).map_or(0.0, |t| t.sample(random)),
        Form::Uniform => at(0) + (at(1) - at(0)) * random.random::<f64>(),
        Form::Poisson => poisson(at(0), random),
        Form::NegativeBinomial => poisson(gamma(at(0), at(1), random), random),
        Form::Binomial | Form::BetaBinomial => {
            let shares = dirichlet(
                &[at(1).exp(), at(2).exp()],
                own.get(3).map_or(f64::INFINITY, |c| c.value),
                random,
            );
            Binomial::new(at(0).round() as u64, shares[0] / (shares[0] + shares[1]))
                .map_or(0, |binomial| binomial.sample(random)) as f64
        }
    }
}

impl Density<usize> {
    pub(in crate::inference) fn draw(
        &self,
        arguments: &[Dual<0>],
        random: &mut Random,
    ) -> Checked<f64> {
        /// A quantile costs about this many draws.
        const MOST_TRIES: usize = 100;
        Ok(match self {
            Self::Simple(form, places) => simple(*form, checked(*form, places, arguments)?, random),
            Self::Mixture(share, parts) => {
                of_parts(arguments[*share], parts, (), |_| Ok(()))?;
                parts[usize::from(random.random::<f64>() >= arguments[*share].value)]
                    .draw(arguments, random)?
            }
            Self::Truncated(inner, places) => {
                let [lo, hi] = ends("truncated", places, arguments)?.map(|end| end.value);
                for _ in 0..MOST_TRIES {
                    let y = inner.draw(arguments, random)?;
                    if (lo..=hi).contains(&y) {
                        return Ok(y);
                    }
                }
                self.quantile(arguments, 1.0 - random.random::<f64>())?
            }
            Self::Censored(inner, places) => {
                ends("censored", places, arguments)?;
                self.as_recorded(arguments, inner.draw(arguments, random)?)
            }
            Self::Formula(_) => f64::NAN,
        })
    }
}

pub fn check_named(observation: &Observation) -> Result<()> {
    if observation.density.is_named() {
        return Ok(());
    }
    let message = format!(
        "`observe {}` has a `log_density`, from which nothing can be simulated",
        observation.name
    );
    let help = "write it with named distributions, which `mixture`, `truncated` and `censored` can combine";
    Err(Error::new(&codes::BAD_ARGUMENT, message, help).at(&observation.span))
}

pub fn drawn(design: &RowData, fitted: &Fitted, random: &mut Random) -> Result<Vec<f64>> {
    let mut values = Vec::with_capacity(design.observed().len());
    let density = &design.observation.density;
    visit(design, fitted, &all_rows(design), &mut |arguments, _| {
        density.draw(arguments, random).map(|y| values.push(y))
    })?;
    Ok(values)
}

/// `table` with a column for each `observe` of `model` whose arguments it has, or gains from an earlier one.
pub fn draw_table(
    model: &Model,
    mut table: Table,
    seed: u64,
    notes: &mut Vec<Note>,
) -> Result<Table> {
    let fitted = Fitted::plain(model);
    let (mut lacking, mut is_drawn) = (None, false);
    for observation in model.observations() {
        let (design, positions) = match RowData::design(observation, &table, notes) {
            Err(error) if error.is(&codes::NO_SUCH_COLUMN) => {
                lacking = lacking.or(Some(error));
                continue;
            }
            found => found?,
        };
        check_named(observation)?;
        let mut random = stream(
            seed,
            Purpose::Rows,
            [occasion(Some(&observation.name), None), 0],
        );
        let mut column = vec![f64::NAN; table.row_count()];
        positions
            .into_iter()
            .zip(drawn(&design, &fitted, &mut random)?)
            .for_each(|(position, y)| column[position] = y);
        let others = table
            .columns()
            .filter(|(name, _)| !name.eq_ignore_ascii_case(&observation.name));
        table = Table::new(
            others
                .map(|(name, own)| (name, own.clone()))
                .chain([(&*observation.name, column.into())]),
        )?;
        is_drawn = true;
    }
    match lacking {
        _ if is_drawn => Ok(table),
        Some(error) => Err(error),
        None => {
            let message = format!(
                "model `{}` has no `observe`, so there are no rows to draw",
                model.name()
            );
            Err(Error::new(
                &codes::BAD_ARGUMENT,
                message,
                "add one, or use draw_sizes, draw_tags or draw_ages",
            ))
        }
    }
}
