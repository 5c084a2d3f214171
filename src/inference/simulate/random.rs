//! Streams of random numbers. Each depends only on a seed and on what it is for, never on a thread.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Binomial, Distribution, Exp1, Gamma, StandardNormal};

use crate::diagnostic::Result;
use crate::model::Model;

pub type Random = ChaCha8Rng;

/// Saved scripts rely on these numbers to draw the same data again.
#[derive(Clone, Copy)]
pub enum Purpose {
    Sizes = 1,
    Tags = 2,
    Ages = 3,
    Recruitment = 4,
    Replicates = 5,
    Bootstrap = 6,
    Goodness = 7,
    RandomValues = 8,
    Clumps = 9,
    Rows = 10,
    Residuals = 11,
    Posterior = 12,
    Series = 13,
}

/// `part` tells apart the streams of one purpose.
pub fn stream(seed: u64, purpose: Purpose, part: [u64; 2]) -> Random {
    let mut key = [0; 32];
    let words = [seed, purpose as u64, part[0], part[1]];
    key.copy_from_slice(words.map(u64::to_le_bytes).as_flattened());
    Random::from_seed(key)
}

/// A number for the stage and date of a sample, so that one seed gives each its own animals.
pub fn occasion(stage: Option<&str>, date: Option<f64>) -> u64 {
    let start = date.map_or(0, f64::to_bits);
    let mix = |sum: u64, byte| sum.wrapping_mul(257).wrapping_add(u64::from(byte));
    stage.unwrap_or_default().bytes().fold(start, mix)
}

/// The seed of one replicate. It is small enough for a script to add to it and multiply it.
pub fn replicate_seed(seed: u64, replicate: u64) -> u64 {
    stream(seed, Purpose::Replicates, [replicate, 0]).random::<u64>() >> 24
}

pub(super) fn uniform(random: &mut Random) -> f64 {
    random.random()
}

pub fn normal(random: &mut Random) -> f64 {
    StandardNormal.sample(random)
}

pub(super) fn exponential(random: &mut Random) -> f64 {
    Exp1.sample(random)
}

/// An index, by weights given as their running totals.
pub(super) fn pick(totals: &[f64], random: &mut Random) -> usize {
    let Some((total, before)) = totals.split_last().filter(|split| !split.1.is_empty()) else {
        return 0;
    };
    let target = total * uniform(random);
    before.partition_point(|&sum| sum <= target)
}

pub(super) fn running_totals(weights: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let add = |sum: &mut f64, weight| {
        *sum += weight;
        Some(*sum)
    };
    weights.into_iter().scan(0.0, add).collect()
}

/// Shares drawn from the Dirichlet distribution about `shares`; those themselves if the concentration is infinite.
pub fn dirichlet(shares: &[f64], concentration: f64, random: &mut Random) -> Vec<f64> {
    if concentration.is_infinite() {
        return shares.to_vec();
    }
    // A gamma of shape a is one of shape a + 1 times U^(1/a), which in logarithms cannot underflow.
    let ln_gamma = |share: &f64| {
        let shape = (concentration * share).max(f64::MIN_POSITIVE);
        Gamma::new(shape + 1.0, 1.0)
            .map_or(0.0, |gamma| gamma.sample(random))
            .ln()
            - exponential(random) / shape
    };
    let logarithms: Vec<f64> = shares.iter().map(ln_gamma).collect();
    let most = logarithms.iter().copied().fold(f64::MIN, f64::max);
    logarithms.iter().map(|x| (x - most).exp()).collect()
}

/// `model` with new values for each `random`, or only for those that have not been given any.
/// A name and a seed have the same scores in every model.
pub fn with_random_values(model: &Model, seed: u64, even_given: bool) -> Result<Model> {
    let (mut drawn, mut values) = (model.clone(), model.values().to_vec());
    for (place, named) in model
        .named()
        .iter()
        .enumerate()
        .filter(|(place, _)| even_given || model.is_ungiven(*place))
    {
        let Some(distribution) = model.distribution(place)? else {
            continue;
        };
        let mut random = stream(
            seed,
            Purpose::RandomValues,
            [occasion(Some(&named.name), None), 0],
        );
        let deviations = Vec::from_iter(
            named
                .indices()
                .map(|_| distribution.spread().value * normal(&mut random)),
        );
        named
            .indices()
            .zip(distribution.values(&deviations))
            .for_each(|(index, value)| values[index] = value.value);
        drawn.give(place);
    }
    Ok(drawn.with_values(values))
}

/// How `n` animals fall among classes with these shares.
pub fn multinomial(n: u64, shares: &[f64], random: &mut Random) -> Vec<f64> {
    let mut rest = running_totals(shares.iter().rev().map(|share| share.max(0.0)));
    rest.reverse();
    let mut left = n;
    let count = |(share, rest): (&f64, f64)| {
        let chance = (share / rest).clamp(0.0, 1.0);
        let count = Binomial::new(left, chance).map_or(0, |binomial| binomial.sample(random));
        left -= count;
        count as f64
    };
    shares.iter().zip(rest).map(count).collect()
}
