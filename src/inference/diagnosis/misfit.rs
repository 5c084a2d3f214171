//! A quick test of whether the data look as the fitted model says, and the likely causes if they do not.

use statrs::distribution::{ChiSquared, ContinuousCDF};

use crate::data::SizeData;
use crate::diagnostic::wording::{number, significant};
use crate::inference::likelihood::overdispersion::with_effective_size;
use crate::inference::{Fit, kinds};
use crate::model::Rule;

use super::{data_name, data_names, first_few};

/// The chance that a fit of the true model is said to be bad.
const FALSE_ALARMS: f64 = 1e-4;

/// A large sample shows any flaw, so χ² must also be this many times what chance gives.
const NOTICEABLE: f64 = 2.0;

/// No one measures this many animals in a sample, or has scatter this many times that of chance.
const TOO_MANY: f64 = 1e5;
const WILD: f64 = 10.0;

/// The warnings, and whether the model fits badly.
pub fn warnings(fit: &Fit) -> (Vec<String>, bool) {
    let terms = &fit.problem.terms;
    let (mut bad, mut raised, mut piled, mut worst) = (Vec::new(), Vec::new(), Vec::new(), 0f64);
    for (index, term) in terms.iter().enumerate().filter(|_| fit.converged) {
        let excess = excess(fit, index, FALSE_ALARMS / terms.len() as f64);
        let sizes = term.data.sizes();
        if sizes.is_some_and(|sizes| looks_scaled(sizes, excess)) {
            // Until it is known how many were measured, any misfit may be chance.
            raised.push(index);
            continue;
        }
        let effective =
            sizes.and_then(|sizes| with_effective_size(sizes, &fit.fitted(index).model).ok());
        if let Some(sizes) =
            effective.filter(|sizes| has_pile_at_top(sizes, &fit.evaluation.shares[index]))
        {
            piled.push(format!(
                "{} (from {})",
                data_name(&fit.problem, index),
                number(sizes.edges[sizes.counts.len() - 1])
            ));
        }
        if let Some(excess) = excess {
            bad.push(index);
            worst = worst.max(excess);
        }
    }
    let (fits_badly, mut warnings) = (!bad.is_empty(), Vec::new());
    if !raised.is_empty() {
        warnings.push(format!(
            "the counts of {} look like shares or like numbers raised to a whole catch, but each is taken as an animal that was measured, which makes the standard errors wrong: give size_data the number measured, as `effective_n`",
            data_names(&fit.problem, &raised)
        ));
    }
    if !piled.is_empty() {
        warnings.push(format!(
            "the last bin of {} holds far more than the model expects: if it means that size and over, give size_data an `upper` that ends in `inf`",
            first_few(piled)
        ));
    }
    if fits_badly {
        let lacks_one = |&&term: &&usize| {
            terms[term].data.sizes().is_some() && !terms[term].model.declares(Rule::Concentration)
        };
        let for_samples = (bad.iter().filter(lacks_one).count() > 2).then_some(
            "if the samples scatter about the model with no pattern, give it a `concentration`",
        );
        let cure = for_samples.or_else(|| {
            bad.iter()
                .find_map(|&term| kinds::of(&terms[term].data).wider())
        });
        warnings.push(format!(
            "the model fits {} badly, with up to {} times the misfit that chance gives, so the estimates may be biased and their standard errors too small: look at `plot` and `goodness` of the fit{}",
            data_names(&fit.problem, &bad),
            significant(worst, 2),
            cure.map_or(String::new(), |cure| format!("; {cure}"))
        ));
    }
    (warnings, fits_badly)
}

/// χ² over its degrees of freedom, if that is more than chance allows.
fn excess(fit: &Fit, term: usize, chance: f64) -> Option<f64> {
    let (chi_square, freedom) = kinds::of(&fit.problem.terms[term].data)
        .quick_chi_square(&fit.fitted(term), &fit.evaluation.shares[term])?;
    let is_rare =
        || ChiSquared::new(freedom).is_ok_and(|expected| expected.sf(chi_square.min(1e9)) < chance);
    (chi_square > NOTICEABLE * freedom && is_rare()).then_some(chi_square / freedom)
}

fn has_pile_at_top(sizes: &SizeData, shares: &[f64]) -> bool {
    let ([.., before, last], [.., share, _]) = (&sizes.counts[..], shares) else {
        return false;
    };
    let (animals, expected) = (
        last * sizes.effective_size() / sizes.n(),
        share * sizes.effective_size(),
    );
    !sizes.has_plus_group()
        && last > before
        && animals >= 10.0
        && animals > 1.5 * expected
        && animals - expected > 4.0 * expected.sqrt()
}

/// Whether the counts seem not to be of the animals that were measured.
fn looks_scaled(sizes: &SizeData, excess: Option<f64>) -> bool {
    let (total, is_whole) = (
        sizes.n(),
        sizes.counts.iter().all(|count| count.fract() == 0.0),
    );
    let are_shares = !is_whole
        && [1.0, 100.0]
            .iter()
            .any(|whole| (total / whole - 1.0).abs() < 5e-3);
    let is_wild = excess.is_some_and(|excess| excess > WILD) && (total > TOO_MANY || !is_whole);
    sizes.effective_n.is_none() && (are_shares || is_wild || has_common_factor(&sizes.counts))
}

/// Whether the counts are all multiples of one number of 2 or more, in a way that chance would not give.
fn has_common_factor(counts: &[f64]) -> bool {
    /// The rarest bin is taken to hold up to this many animals, and multiples to be this near whole.
    const FEWEST: u8 = 8;
    const NEAR: f64 = 0.02;
    let mut counts: Vec<f64> = counts
        .iter()
        .copied()
        .filter(|&count| count > 0.0)
        .collect();
    counts.sort_by(f64::total_cmp);
    counts.dedup();
    (1..=FEWEST).any(|animals| {
        let factor = counts[0] / f64::from(animals);
        let by_chance = factor.recip().max(2.0 * NEAR).powi(counts.len() as i32 - 1);
        let is_multiple = |count: &f64| (count / factor - (count / factor).round()).abs() < NEAR;
        factor >= 2.0 && by_chance < 0.1 * FALSE_ALARMS && counts.iter().all(is_multiple)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_common_factor_counts_only_if_chance_would_not_give_it() {
        let measured = [3.0, 8.0, 21.0, 40.0, 17.0, 0.0, 5.0];
        assert!(!has_common_factor(&measured));
        assert!(has_common_factor(
            &measured.map(|count| (count * 731.7f64).round())
        ));
        assert!(!has_common_factor(&[2.0, 8.0, 20.0, 40.0, 6.0]));
    }
}
