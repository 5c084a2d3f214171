//! Observations counted in classes, for Pearson's χ², and what a quantile says of one observation.

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::FALSE_ALARMS;
use crate::data::SizeData;
use crate::inference::simulate::{Random, dirichlet, multinomial, normal};
use crate::numeric::special::normal_quantile;

/// Neighbouring bins are pooled until they expect this many, so that no lone animal decides the χ².
const LEAST_EXPECTED: f64 = 5.0;

pub enum Classes {
    Counted {
        counts: Vec<f64>,
        /// The share that each class should have.
        shares: Vec<f64>,
        /// For overdispersed counts, the concentration and the number measured.
        clumping: Option<(f64, f64)>,
    },
    /// Standard normal residuals about their own mean, each a class.
    Normal(Vec<f64>),
}

impl Classes {
    pub(super) fn of_bins(sizes: &SizeData, shares: &[f64], concentration: f64) -> Self {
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
        Self::Counted {
            counts,
            shares,
            clumping: concentration
                .is_finite()
                .then(|| (concentration, sizes.n())),
        }
    }

    /// Equally likely classes, about 2 n^0.4 of them.
    pub(super) fn of_quantiles(chances: &[f64], animals: &[f64]) -> Self {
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
        Self::Counted {
            shares: vec![classes.recip(); counts.len()],
            counts,
            clumping: None,
        }
    }

    pub fn len(&self) -> usize {
        let (Self::Counted { counts: all, .. } | Self::Normal(all)) = self;
        all.len()
    }

    /// Estimation takes some freedom too. Leaving that in makes a test err on the side of silence.
    pub(super) fn with_freedom(&self) -> (f64, f64) {
        (self.chi_square(), self.len() as f64 - 1.0)
    }

    pub fn chi_square(&self) -> f64 {
        match self {
            Self::Counted { counts, shares, .. } => chi_square(counts, shares),
            Self::Normal(residuals) => residuals.iter().map(|z| z * z).sum(),
        }
    }

    /// The χ² of new data like these.
    pub fn simulated(&self, random: &mut Random) -> f64 {
        let Self::Counted {
            counts,
            shares,
            clumping,
        } = self
        else {
            return (1..self.len()).map(|_| normal(random).powi(2)).sum();
        };
        let effective = counts.iter().sum::<f64>();
        let (concentration, animals) = clumping.unwrap_or((f64::INFINITY, effective));
        let (animals, drawn) = (
            animals.round().max(1.0),
            dirichlet(shares, concentration, random),
        );
        let scale = if clumping.is_some() {
            effective / animals
        } else {
            1.0
        };
        scale * chi_square(&multinomial(animals as u64, &drawn, random), shares)
    }
}

fn chi_square(counts: &[f64], shares: &[f64]) -> f64 {
    let n: f64 = counts.iter().sum();
    let part = |(&count, share): (&f64, &f64)| pearson(count, n * share).powi(2);
    counts.iter().zip(shares).map(part).sum()
}

pub(super) fn pearson(observed: f64, expected: f64) -> f64 {
    if observed == expected {
        0.0
    } else {
        (observed - expected) / expected.sqrt()
    }
}

/// The quantile residual of Dunn and Smyth (1996).
pub fn normal_score(chance: f64) -> f64 {
    /// The likelihoods do not tell chances apart that are closer than this to 0 or 1.
    const LEAST_TAIL: f64 = 1e-12;
    normal_quantile(chance.clamp(LEAST_TAIL, 1.0 - LEAST_TAIL))
}

/// The largest such residual that is likely among `n`, by Grubbs' test, which allows for an outlier
/// having widened the fitted spread.
pub(super) fn grubbs_limit(n: f64, estimated: usize) -> Option<f64> {
    /// No observation this close to its forecast is named, however small the sample.
    const LEAST_DEVIATION: f64 = 2.7;
    let freedom = (n - estimated as f64).max(1.0);
    let chance = 0.5 * FALSE_ALARMS / n.max(1.0);
    let t = match freedom > 1e4 {
        true => normal_quantile(chance),
        false => StudentsT::new(0.0, 1.0, freedom).ok()?.inverse_cdf(chance),
    };
    Some((n * t * t / (freedom + t * t)).sqrt().max(LEAST_DEVIATION))
}
