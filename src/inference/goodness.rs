//! Whether data look as the fitted model says they should: residuals, and a χ² judged by simulation.

use super::Fit;
use super::likelihood::Records;
use super::likelihood::overdispersion::{as_worth, concentration_of};
use super::replicates::{Plan, Replicates};
use super::simulate::{Purpose, Replica, bin_shares, dirichlet, multinomial, stream};
use crate::data::{DataSet, PulseData, SizeData};
use crate::diagnostic::Result;
use crate::model::Animal;
use crate::numeric::special::normal_quantile;
use crate::population::Resolution;

/// Neighbouring bins are pooled until they expect this many, so that no lone animal decides the χ².
const LEAST_EXPECTED: f64 = 5.0;
/// The likelihoods do not tell chances apart that are closer than this to 0 or 1.
const LEAST_TAIL: f64 = 1e-12;

/// One bin, tag or row of ages.
pub struct Residual {
    /// The middle of the bin, the size at release or the age.
    pub at: f64,
    /// The count in the bin, or the size recorded.
    pub observed: f64,
    /// The count that the model expects; NaN for tags and ages.
    pub expected: f64,
    /// Pearson's for a bin, and otherwise the normal score of the record's quantile.
    pub residual: f64,
}

/// A data set's χ², and those of the simulations.
pub struct Goodness {
    pub chi_square: f64,
    pub classes: usize,
    pub simulated: Vec<f64>,
}

/// A data set beside what the fit says of it.
enum Comparison<'f> {
    /// The sample with what it is worth, the share in each bin, and last the share above them.
    Bins(SizeData, Vec<f64>),
    /// For each record, the chance of a size no larger.
    Records(Records<'f>, Vec<f64>),
}

/// Animals counted in classes, and the share that each class should have.
struct Classes {
    counts: Vec<f64>,
    shares: Vec<f64>,
}

pub fn residuals(fit: &Fit, term: usize) -> Result<Vec<Residual>> {
    Ok(match Comparison::new(fit, term)? {
        Comparison::Bins(sizes, shares) => pearson_residuals(&sizes, &shares),
        Comparison::Records(Records::Tags(tags), chances) => {
            quantile_residuals(&tags.first, &tags.second, &chances)
        }
        Comparison::Records(Records::Ages(ages), chances) => {
            quantile_residuals(&ages.age, &ages.size, &chances)
        }
    })
}

/// A data set's χ² and its degrees of freedom, at next to no cost. Tags and ages must be worked out
/// again, so only some of them are.
pub fn quick_chi_square(fit: &Fit, term: usize) -> Option<(f64, f64)> {
    /// Fewer records than this show nothing that the fitted spread does not absorb.
    const FEWEST: usize = 100;
    const MOST: usize = 300;
    let data = &*fit.problem.terms[term].data;
    let (records, counts) = match data {
        DataSet::Sizes(sizes) | DataSet::Pulses(PulseData { sizes, .. }) => {
            let sizes = as_worth(sizes, &fit.fitted(term).0).ok()?;
            return Some(Classes::of_bins(&sizes, &fit.evaluation.shares[term]).with_freedom());
        }
        DataSet::Tags(tags) => (Records::Tags(tags), &vec![1.0; tags.first.len()]),
        DataSet::Ages(ages) => (Records::Ages(ages), &ages.count),
    };
    if counts.len() < FEWEST {
        return None;
    }
    let rows: Vec<usize> = (0..counts.len())
        .step_by(counts.len().div_ceil(MOST))
        .collect();
    let chances = records
        .cumulative_at(
            rows.clone(),
            Animal::plain(&fit.fitted(term).0),
            Resolution::ROUGH,
        )
        .ok()?;
    let [chances, counts] =
        [&chances, counts].map(|all| Vec::from_iter(rows.iter().map(|&row| all[row])));
    Some(Classes::of_quantiles(&chances, &counts).with_freedom())
}

fn pearson_residuals(sizes: &SizeData, shares: &[f64]) -> Vec<Residual> {
    let n = sizes.n();
    let effective = sizes.effective_size() / n;
    let residual = |((edges, &observed), share): ((&[f64], &f64), &f64)| {
        let expected = n * share.max(0.0);
        Residual {
            at: 0.5 * (edges[0] + edges[1]),
            observed,
            expected,
            residual: pearson(observed * effective, expected * effective),
        }
    };
    sizes
        .drawn_edges()
        .windows(2)
        .zip(&sizes.counts)
        .zip(shares)
        .map(residual)
        .collect()
}

fn quantile_residuals(at: &[f64], sizes: &[f64], chances: &[f64]) -> Vec<Residual> {
    let residual = |row: usize| Residual {
        at: at[row],
        observed: sizes[row],
        expected: f64::NAN,
        residual: normal_quantile(chances[row].clamp(LEAST_TAIL, 1.0 - LEAST_TAIL)),
    };
    (0..sizes.len()).map(residual).collect()
}

fn pearson(observed: f64, expected: f64) -> f64 {
    if observed == expected {
        0.0
    } else {
        (observed - expected) / expected.sqrt()
    }
}

/// The χ² of each data set in each simulation. Without `refit` the parameters stay at the estimates,
/// where a record's quantile is uniform, so only the counts in the classes need be drawn.
pub fn simulate(fit: &Fit, plan: &Plan, refit: bool) -> Result<Replicates<Vec<f64>>> {
    if refit {
        let replica = Replica::of(fit)?;
        return plan.run(&|seed| {
            let again = Fit::new(replica.draw(seed)?)?;
            let statistics = |all: Vec<Classes>| all.iter().map(Classes::chi_square).collect();
            again
                .converged
                .then(|| Classes::all(&again).map(statistics))
                .transpose()
        });
    }
    let clumping = |term: usize| match &*fit.problem.terms[term].data {
        DataSet::Sizes(sizes) | DataSet::Pulses(PulseData { sizes, .. }) => Ok(Some((
            concentration_of(sizes, &fit.fitted(term).0)?,
            sizes.n(),
        ))
        .filter(|(c, _)| c.is_finite())),
        _ => Ok(None),
    };
    let (all, clumping) = (
        Classes::all(fit)?,
        (0..fit.problem.terms.len())
            .map(clumping)
            .collect::<Result<Vec<_>>>()?,
    );
    plan.run(&|seed| {
        let mut random = stream(seed, Purpose::Goodness, [0; 2]);
        let statistic = |(classes, clumping): (&Classes, &Option<(f64, f64)>)| {
            let worth = classes.counts.iter().sum::<f64>();
            let (concentration, animals) = clumping.unwrap_or((f64::INFINITY, worth));
            let (animals, shares) = (
                animals.round().max(1.0),
                dirichlet(&classes.shares, concentration, &mut random),
            );
            let scale = if clumping.is_some() {
                worth / animals
            } else {
                1.0
            };
            scale
                * chi_square(
                    &multinomial(animals as u64, &shares, &mut random),
                    &classes.shares,
                )
        };
        Ok(Some(all.iter().zip(&clumping).map(statistic).collect()))
    })
}

impl Goodness {
    /// One for each data set.
    pub fn all(fit: &Fit, simulations: &Replicates<Vec<f64>>) -> Result<Vec<Self>> {
        let of_term = |(term, classes): (usize, &Classes)| Self {
            chi_square: classes.chi_square(),
            classes: classes.counts.len(),
            simulated: simulations.results().map(|each| each[term]).collect(),
        };
        Ok(Classes::all(fit)?.iter().enumerate().map(of_term).collect())
    }

    /// The share of samples, the real one among them, that fit no better than it.
    pub fn p(&self) -> f64 {
        let least = self.chi_square * (1.0 - 1e-12);
        let no_better = self.simulated.iter().filter(|&&other| other >= least);
        (1 + no_better.count()) as f64 / (1 + self.simulated.len()) as f64
    }
}

impl<'f> Comparison<'f> {
    fn new(fit: &'f Fit, term: usize) -> Result<Self> {
        let (data, (model, extras)) = (&*fit.problem.terms[term].data, fit.fitted(term));
        let records = match data {
            DataSet::Tags(tags) => Records::Tags(tags),
            DataSet::Ages(ages) => Records::Ages(ages),
            DataSet::Sizes(sizes) | DataSet::Pulses(PulseData { sizes, .. }) => {
                return Ok(Self::Bins(
                    as_worth(sizes, &model)?,
                    bin_shares(data, &model, &extras, fit.resolution)?,
                ));
            }
        };
        Ok(Self::Records(
            records,
            records.cumulative(Animal::plain(&model), fit.resolution)?,
        ))
    }
}

impl Classes {
    fn all(fit: &Fit) -> Result<Vec<Self>> {
        let of_term = |term| {
            Ok(match Comparison::new(fit, term)? {
                Comparison::Bins(sizes, shares) => Self::of_bins(&sizes, &shares),
                Comparison::Records(Records::Ages(ages), chances) => {
                    Self::of_quantiles(&chances, &ages.count)
                }
                Comparison::Records(_, chances) => {
                    Self::of_quantiles(&chances, &vec![1.0; chances.len()])
                }
            })
        };
        (0..fit.problem.terms.len()).map(of_term).collect()
    }

    fn of_bins(sizes: &SizeData, shares: &[f64]) -> Self {
        let effective = sizes.effective_size();
        let (least, scale) = ((LEAST_EXPECTED / effective).min(0.2), effective / sizes.n());
        let mut pooled: Vec<(f64, f64)> = Vec::new();
        let mut left = 1.0;
        for (count, &share) in sizes.counts.iter().chain([&0.0]).zip(shares) {
            match pooled.last_mut() {
                Some(last) if last.1 < least || left < least => {
                    *last = (last.0 + count * scale, last.1 + share)
                }
                _ => pooled.push((count * scale, share)),
            }
            left -= share;
        }
        let (counts, shares) = pooled.into_iter().unzip();
        Self { counts, shares }
    }

    /// Equally likely classes, about 2 n^0.4 of them.
    fn of_quantiles(chances: &[f64], animals: &[f64]) -> Self {
        let n: f64 = animals.iter().sum();
        // The animals of one row share a quantile, so there must be many rows to a class.
        let rows = n * n / animals.iter().map(|count| count * count).sum::<f64>();
        let classes = (2.0 * rows.powf(0.4))
            .min(rows / LEAST_EXPECTED)
            .floor()
            .max(2.0);
        let mut counts = vec![0.0; classes as usize];
        for (chance, count) in chances.iter().zip(animals) {
            counts[(chance * classes).clamp(0.0, classes - 1.0) as usize] += count * rows / n;
        }
        Self {
            shares: vec![classes.recip(); counts.len()],
            counts,
        }
    }

    /// Estimation takes some freedom too. Leaving that in makes a test err on the side of silence.
    fn with_freedom(&self) -> (f64, f64) {
        (self.chi_square(), self.counts.len() as f64 - 1.0)
    }

    fn chi_square(&self) -> f64 {
        chi_square(&self.counts, &self.shares)
    }
}

fn chi_square(counts: &[f64], shares: &[f64]) -> f64 {
    let n: f64 = counts.iter().sum();
    let part = |(&count, share): (&f64, &f64)| pearson(count, n * share).powi(2);
    counts.iter().zip(shares).map(part).sum()
}
