//! The negative log-likelihood of each kind of data, observation by observation.

mod forecast;
mod normal;
pub mod overdispersion;
mod pulses;
mod recorded;
mod records;
mod selection;
mod sizes;
mod spike;

use crate::data::{DataSet, SizeData};
use crate::diagnostic::{Error, Result};
use crate::model::{Animal, Function, Model, Rule};
use crate::numeric::Dual;
use crate::population::{Resolution, is_solved_by_size};

use overdispersion::concentration;
pub use pulses::{Mixture, age_classes};
pub use records::Records;
pub use sizes::expected_shares;

/// A data set's part in a fit.
pub struct Scores<const N: usize> {
    /// The negative log-likelihood of each bin, tag or row of ages.
    pub parts: Vec<Dual<N>>,
    /// For counts in bins: the share expected in each, and last the share above them.
    pub shares: Vec<f64>,
    /// Vectors whose outer products sum to about the Fisher information. Their number depends on the data alone.
    pub information: Vec<[f64; N]>,
    /// Names an observation to which the model gives no chance.
    pub impossible: Option<Error>,
}

/// Whether two data sets under one model are better worked out together, by [`scores`].
pub fn go_together(a: &DataSet, b: &DataSet) -> bool {
    matches!((a, b), (DataSet::Sizes(a), DataSet::Sizes(b)) if sizes::share_bins(a, b))
}

/// Whether the likelihood of `data` is worth a thread of its own.
pub fn is_slow(data: &DataSet, model: &Model) -> bool {
    /// This many tags or ages take about a millisecond.
    const MANY: f64 = 2000.0;
    match data {
        DataSet::Sizes(sizes) => {
            model.is_delay()
                || !is_solved_by_size(
                    model,
                    &[Rule::Selectivity],
                    &sizes::when::<0>(sizes.time.as_slice()),
                )
        }
        DataSet::Pulses(_) => false,
        DataSet::Tags(_) | DataSet::Ages(_) => data.n() > MANY,
    }
}

/// The scores of one data set, or of several that [`go_together`]. `extras` are the parameters that
/// the data set adds: for pulses, the shares and then the shifts.
pub fn scores<const N: usize>(
    sets: &[&DataSet],
    mut animal: Animal<N>,
    extras: &[Dual<N>],
    resolution: Resolution,
) -> Result<Vec<Scores<N>>> {
    Ok(vec![match sets[0] {
        DataSet::Sizes(_) => {
            let samples: Vec<_> = sets.iter().filter_map(|data| data.sizes()).collect();
            let shares = sizes::shares_of_all(&samples, &mut animal, resolution)?;
            let scores = |(sample, shares): (&&SizeData, Vec<_>)| {
                Ok(sizes::scores(
                    sample,
                    &shares,
                    concentration(sample, &mut animal)?,
                ))
            };
            return samples.iter().zip(shares).map(scores).collect();
        }
        DataSet::Pulses(pulses) => {
            let concentration = concentration(&pulses.sizes, &mut animal)?;
            sizes::scores(
                &pulses.sizes,
                &Mixture::new(pulses, animal, extras, resolution)?.shares(),
                concentration,
            )
        }
        DataSet::Tags(tags) => Records::Tags(tags).scores(animal, resolution)?,
        DataSet::Ages(ages) => Records::Ages(ages).scores(animal, resolution)?,
    }])
}

/// The formulas that the likelihood of `data` reads.
pub fn formulas<'m>(data: &DataSet, model: &'m Model) -> Result<Vec<&'m Function>> {
    use Rule::*;
    let (stage, rules): (_, &[Rule]) = match data {
        DataSet::Tags(tags) => (&tags.stage, records::TAG_RULES),
        DataSet::Ages(ages) => (&ages.stage, Records::Ages(ages).rules()),
        DataSet::Pulses(pulses) => (&pulses.sizes.stage, records::AGE_RULES),
        DataSet::Sizes(sizes) => {
            let mut rules = vec![
                Selectivity,
                ErrorSd,
                RecruitSize,
                MaxAge,
                Share,
                Transit,
                TransitVar,
                Concentration,
            ];
            if model.declares(MaxAge) || model.rates_and(&[Selectivity]).any(|law| law.uses_clock())
            {
                rules.push(RecruitAge);
            }
            if sizes.time.is_some() {
                rules.extend([Recruitment, PulseTime]);
            }
            return Ok(model.rates_and(&rules).map(|law| &**law).collect());
        }
    };
    let stage = model.stage_for(stage.as_deref(), rules)?;
    let is_counted = matches!(data, DataSet::Pulses(_));
    Ok(rules
        .iter()
        .chain(is_counted.then_some(&Concentration))
        .filter_map(|&rule| stage.law(rule))
        .map(|law| &**law)
        .collect())
}
