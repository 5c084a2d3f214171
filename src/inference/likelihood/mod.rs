//! The negative log-likelihood of each kind of data, observation by observation.

mod forecast;
mod normal;
mod pulses;
mod recorded;
mod records;
mod sizes;
mod spike;

use crate::data::DataSet;
use crate::diagnostic::{Error, Result};
use crate::model::{Animal, Function, Model, Rule};
use crate::numeric::Dual;
use crate::population::Resolution;

pub use pulses::{Mixture, age_classes};
pub use records::{AGE_RULES, Records, TAG_RULES};
pub use sizes::expected_shares;

/// A data set's part in a fit.
pub struct Scores<const N: usize> {
    /// The negative log-likelihood of each bin, tag or row of ages.
    pub parts: Vec<Dual<N>>,
    /// Vectors whose outer products sum to about the Fisher information. Their number depends on the data alone.
    pub information: Vec<[f64; N]>,
    /// Names an observation to which the model gives no chance.
    pub impossible: Option<Error>,
}

/// `extras` are the parameters that the data set adds: for pulses, the shares and then the shifts.
pub fn scores<const N: usize>(
    data: &DataSet,
    mut animal: Animal<N>,
    extras: &[Dual<N>],
    resolution: Resolution,
) -> Result<Scores<N>> {
    match data {
        DataSet::Sizes(sizes) => Ok(sizes::scores(
            sizes,
            &expected_shares(sizes, &mut animal, resolution)?,
        )),
        DataSet::Pulses(pulses) => Ok(sizes::scores(
            &pulses.sizes,
            &Mixture::new(pulses, animal, extras, resolution)?.shares(),
        )),
        DataSet::Tags(tags) => Records::Tags(tags).scores(animal, resolution),
        DataSet::Ages(ages) => Records::Ages(ages).scores(animal, resolution),
    }
}

/// The formulas that the likelihood of `data` reads.
pub fn formulas<'m>(data: &DataSet, model: &'m Model) -> Result<Vec<&'m Function>> {
    use Rule::*;
    let (stage, rules): (_, &[Rule]) = match data {
        DataSet::Tags(tags) => (&tags.stage, records::TAG_RULES),
        DataSet::Ages(ages) => (&ages.stage, records::AGE_RULES),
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
            ];
            if model.declares(MaxAge) || model.rates().any(|law| law.uses_clock()) {
                rules.push(RecruitAge);
            }
            if sizes.time.is_some() {
                rules.extend([Recruitment, PulseTime]);
            }
            let own = model
                .stages()
                .iter()
                .flat_map(|stage| rules.iter().filter_map(|&rule| stage.law(rule)));
            return Ok(model.rates().chain(own).map(|law| &**law).collect());
        }
    };
    let stage = model.stage_for(stage.as_deref(), rules)?;
    Ok(rules
        .iter()
        .filter_map(|&rule| stage.law(rule))
        .map(|law| &**law)
        .collect())
}
