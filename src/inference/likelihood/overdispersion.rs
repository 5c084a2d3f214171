//! Counts that vary more than chance allows: the Dirichlet-multinomial, with the concentration c.
//!
//! With R(a, k) = ln Γ(a + k) − ln Γ(a) − k ln a, its negative log-likelihood is the multinomial's plus
//! R(c, n) − Σ R(c·P, O). Each R goes to 0 as c grows, and is worked out so that nothing large cancels.

use crate::data::SizeData;
use crate::diagnostic::{Error, Result, codes};
use crate::model::{Animal, Model, Rule};
use crate::numeric::Dual;
use crate::numeric::gamma::ln_rising;
use crate::population::recruits::setting;

/// A share below this is taken to be this, so that the other bins can still lead a fit home.
pub(super) const LEAST_SHARE: f64 = 1e-250;

/// The concentration of a sample, unless it is infinite.
pub fn concentration<const N: usize>(
    sample: &SizeData,
    animal: &mut Animal<N>,
) -> Result<Option<Dual<N>>> {
    let model = animal.model;
    if !model.declares(Rule::Concentration) {
        return Ok(None);
    }
    let stage = model.stage_for(sample.stage.as_deref(), &[Rule::Concentration])?;
    let c = setting(
        animal,
        stage,
        Rule::Concentration,
        "above 0, or inf for counts that vary only by chance",
        |c| c > 0.0,
    )?;
    if c.value.is_finite() && sample.effective_n.is_some() {
        let message = format!(
            "the sample has an `effective_n`, and model `{}` has a `concentration`",
            model.name()
        );
        let help = "both say how many animals the sample is worth, so keep one; with `concentration`, give the counts that were measured";
        return Err(Error::new(&codes::BAD_SETTING, message, help)
            .at(&stage.need(Rule::Concentration)?.span));
    }
    Ok(c.value.is_finite().then_some(c))
}

/// The same at the model's own values, and infinite if it has none.
pub fn concentration_of(sample: &SizeData, model: &Model) -> Result<f64> {
    Ok(concentration(sample, &mut Animal::plain(model))?.map_or(f64::INFINITY, |c| c.value))
}

/// The sample, with the number of independent animals that it is worth under `model` as its `effective_n`.
pub fn with_effective_size(sample: &SizeData, model: &Model) -> Result<SizeData> {
    let (c, n) = (concentration_of(sample, model)?, sample.n());
    let effective_n = sample
        .effective_n
        .or(c.is_finite().then(|| n * (1.0 + c) / (n + c)));
    Ok(SizeData {
        effective_n,
        ..sample.clone()
    })
}

/// What a bin with `count` of the `total` adds to its multinomial part.
pub fn correction<const N: usize>(count: f64, share: Dual<N>, total: f64, c: Dual<N>) -> Dual<N> {
    ln_rising(c, total.into()) * (count / total) - ln_rising(c * share, count.into())
}

/// Vectors whose outer products sum to about the expected information.
///
/// The counts are independent negative binomials, given their total. Each has Σₖ P(O > k)/(a + k)² on
/// its a = c·P. That sum is taken at the mean of the counts above 0, which is right at both extremes of
/// a and of n/c. The information on c is that on the variance of so many normal residuals.
pub fn information<const N: usize>(shares: &[Dual<N>], total: f64, c: Dual<N>) -> Vec<[f64; N]> {
    let (ratio, mut occupied) = (total / c.value, 0.0);
    let of_bin = |share: &Dual<N>| {
        let a = c.value * share.value;
        if share.value <= LEAST_SHARE {
            return [0.0; N];
        }
        let chance = -(-a * ratio.ln_1p()).exp_m1();
        let further = (a * ratio / chance - 1.0).max(0.0);
        occupied += chance;
        let on_logarithm = chance * (1.0 + a * a * further / ((a + 0.5) * (a + 0.5 + further)));
        (share.ln() * on_logarithm.sqrt()).slopes
    };
    let mut vectors: Vec<_> = shares.iter().map(of_bin).collect();
    vectors.push((c.ln() * ((0.5 * occupied).sqrt() * total / (total + c.value))).slopes);
    vectors
}
