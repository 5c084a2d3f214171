//! Counts in size bins: the multinomial likelihood, less that of a perfect fit.

use crate::data::SizeData;
use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};
use crate::model::Animal;
use crate::numeric::Dual;
use crate::population::distribution::{nothing_sampled, of_stages, shares};
use crate::population::histogram::{View, binned};
use crate::population::{Resolution, When, check_steady_recruitment};

use super::Scores;

/// A share below this is taken to be this, so that the other bins can still lead a fit home.
const LEAST_SHARE: f64 = 1e-250;

/// The share of the sample that the model puts in each bin, and last the share above them.
pub fn expected_shares<const N: usize>(
    data: &SizeData,
    animal: &mut Animal<N>,
    resolution: Resolution,
) -> Result<Vec<Dual<N>>> {
    let model = animal.model;
    let stage = data
        .stage
        .as_deref()
        .map(|name| model.stage_named(name))
        .transpose()?;
    let when = match &data.time {
        Some(date) => When::Dates(std::slice::from_ref(date)),
        None => check_steady_recruitment(model).map(|()| When::Steady)?,
    };
    let numbers = binned(animal, &data.edges, View::Sampled, &when, resolution)?;
    let shares = shares(&of_stages(&numbers, data.edges.len() + 1, stage));
    match shares.iter().all(|share| share.value.is_finite()) {
        true => Ok(shares),
        false => Err(nothing_sampled(model, data.edges[0])),
    }
}

pub fn scores<const N: usize>(data: &SizeData, shares: &[Dual<N>]) -> Scores<N> {
    let total = data.n();
    let worth = data.worth();
    let mut impossible = None;
    let mut parts = Vec::with_capacity(shares.len());
    for (bin, (&count, &share)) in data.counts.iter().zip(shares).enumerate() {
        let possible = share.value > LEAST_SHARE;
        if count > 0.0 && !possible {
            impossible = impossible.or_else(|| Some(no_chance(data, bin)));
        }
        let share = if possible { share } else { LEAST_SHARE.into() };
        parts.push(if count > 0.0 {
            (-share.ln() + (count / total).ln()) * (count * worth / total)
        } else {
            Dual::ZERO
        });
    }
    let informs = |share: &Dual<N>| match share.value > LEAST_SHARE {
        true => (share.sqrt() * 2.0 * worth.sqrt()).slopes,
        false => [0.0; N],
    };
    Scores {
        parts,
        information: shares.iter().map(informs).collect(),
        impossible,
    }
}

#[cold]
fn no_chance(data: &SizeData, bin: usize) -> Error {
    let (lower, upper, count) = (
        number(data.edges[bin]),
        number(data.edges[bin + 1]),
        number(data.counts[bin]),
    );
    let message = format!(
        "the model gives no chance of a size from {lower} to {upper}, but the sample has {count} there"
    );
    let help = "check the units and the starting values; sizes past the asymptote need `vary` or `error_sd`, \
                and sizes below `recruit_size` or a knife edge need `from` in size_data";
    Error::new(&codes::IMPOSSIBLE_DATA, message, help)
}
