//! A size sample as a mixture of age classes, each a normal about the growth curve.

use crate::data::PulseData;
use crate::diagnostic::{Error, Result, codes};
use crate::model::{Animal, Rule};
use crate::numeric::Dual;
use crate::population::Resolution;
use crate::population::distribution::shares;
use crate::population::growth::{Growth, Moments};

use super::normal::error_variance;
use super::records::AGE_RULES;

/// The mean and variance of measured size at each age, before any shift.
pub fn age_classes<const N: usize>(
    data: &PulseData,
    animal: Animal<N>,
    resolution: Resolution,
) -> Result<Vec<Moments<N>>> {
    let stage = animal
        .model
        .stage_for(data.sizes.stage.as_deref(), AGE_RULES)?;
    let mut growth = Growth::new(animal, stage, &[], false, resolution)?;
    let class = |&age: &f64| {
        let Moments { mean, variance } =
            growth.size_at_age(age, data.sizes.time.map(|date| date - age))?;
        let variance =
            variance + error_variance(&mut growth.animal, stage.need(Rule::ErrorSd)?, mean)?;
        if variance.value > 0.0 {
            return Ok(Moments { mean, variance });
        }
        let message = format!(
            "all animals of age {age} have exactly the same size, so that class has no width"
        );
        Err(Error::new(
            &codes::NO_SPREAD,
            message,
            "add a trait with `vary`, or an `error_sd`",
        ))
    };
    data.ages.iter().map(class).collect()
}

/// For each age class, its part of the sample in each cell: below the bins, in each, and above them.
pub struct Mixture<const N: usize>(pub Vec<Vec<Dual<N>>>);

impl<const N: usize> Mixture<N> {
    /// `extras` holds a share for each age, and then the shifts.
    pub fn new(
        data: &PulseData,
        animal: Animal<N>,
        extras: &[Dual<N>],
        resolution: Resolution,
    ) -> Result<Self> {
        let (weights, shifts) = extras.split_at(data.ages.len());
        let classes = age_classes(data, animal, resolution)?;
        let class = |((age, moments), &weight): ((&f64, &Moments<N>), &Dual<N>)| {
            let shift = data
                .shifts
                .iter()
                .position(|shifted| shifted == age)
                .map_or(Dual::ZERO, |index| shifts[index]);
            let (mean, over_sd) = (moments.mean + shift, moments.variance.sqrt().recip());
            let inner = data
                .sizes
                .finite_edges()
                .iter()
                .map(|&edge| (-mean + edge) * over_sd);
            let scores: Vec<_> = [f64::NEG_INFINITY.into()]
                .into_iter()
                .chain(inner)
                .chain([f64::INFINITY.into()])
                .collect();
            scores
                .windows(2)
                .map(|pair| Dual::ln_normal_mass(pair[0], pair[1]).exp() * weight)
                .chain(data.sizes.has_plus_group().then_some(Dual::ZERO))
                .collect()
        };
        Ok(Self(
            data.ages
                .iter()
                .zip(&classes)
                .zip(weights)
                .map(class)
                .collect(),
        ))
    }

    /// The share of the sample in each bin, and last the share above them.
    pub fn shares(&self) -> Vec<Dual<N>> {
        let cells: Vec<_> = (0..self.0[0].len())
            .map(|cell| self.0.iter().map(|class| class[cell]).sum())
            .collect();
        shares(&cells)
    }
}
