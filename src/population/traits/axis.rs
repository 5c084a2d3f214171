//! A trait as a function of its score z.
//!
//! Normal and lognormal traits have a standard normal score. A gamma trait uses its signed
//! deviance, whose density is the normal's times a factor near 1: that needs no quantile function,
//! and stays smooth as the SD goes to 0.

use crate::diagnostic::{Error, Result, codes, wording::number};
use crate::graph::Input;
use crate::model::{Animal, Family, Function};
use crate::numeric::{Dual, Gauss};

/// Rounding would hide a trait whose SD is below this share of its mean.
const LEAST_CV: f64 = 1e-9;

/// A very wide gamma trait is held above e to this power of its mean, since at 0 its animals would not grow.
const LEAST_POWER: f64 = -690.0;

/// Newton's method squares its error, so a step of this share leaves only rounding.
const LAST_STEP: f64 = 1e-8;

#[derive(Clone, Copy)]
pub struct Axis<const N: usize> {
    pub index: usize,
    family: Family,
    mean: Dual<N>,
    /// The SD of a normal trait, the SD of a lognormal one's logarithm, or a gamma one's CV.
    spread: Dual<N>,
    ln_normaliser: Dual<N>,
}

impl<const N: usize> Axis<N> {
    /// The traits that `functions` use and that really vary.
    pub fn behind(animal: &mut Animal<N>, functions: &[&Function]) -> Result<Vec<Self>> {
        let used = |&index: &usize| functions.iter().any(|f| f.uses(Input::Trait(index)));
        let indices = (0..animal.model.traits().len()).filter(used);
        indices
            .filter_map(|index| Self::new(animal, index).transpose())
            .collect()
    }

    fn new(animal: &mut Animal<N>, index: usize) -> Result<Option<Self>> {
        let model = animal.model;
        let declared = &model.traits()[index];
        let [mean, sd] = model
            .trait_moments(index)
            .each_ref()
            .map(|moment| animal.setting(moment));
        let bad = |what: &str, value: Dual<N>, help: &str| {
            let message = format!(
                "the {what} of `{}` is {}",
                declared.name,
                number(value.value)
            );
            Err(Error::new(&codes::BAD_SETTING, message, help).at(&declared.span))
        };
        if !(0.0..f64::INFINITY).contains(&sd.value) {
            return bad(
                "SD",
                sd,
                "make it 0 or more; for a fit, declare it with `in 0..`",
            );
        }
        if !mean.value.is_finite() {
            return bad("mean", mean, "make it a finite number");
        }
        if declared.family != Family::Normal && mean.value <= 0.0 {
            return bad(
                "mean",
                mean,
                "a gamma or lognormal trait needs a mean above 0",
            );
        }
        if sd.value <= LEAST_CV * mean.value.abs() {
            return Ok(None);
        }
        let (spread, ln_normaliser) = match declared.family {
            Family::Normal => (sd, Dual::ZERO),
            Family::Lognormal => ((sd / mean).square().ln_1p().sqrt(), Dual::ZERO),
            Family::Gamma => (sd / mean, (mean / sd).square().stirling_remainder()),
        };
        Ok(Some(Self {
            index,
            family: declared.family,
            mean,
            spread,
            ln_normaliser,
        }))
    }

    #[inline]
    pub fn at(&self, z: Dual<N>) -> Dual<N> {
        match self.family {
            Family::Normal => self.mean + self.spread * z,
            Family::Lognormal => self.mean * (self.spread * (z - self.spread * 0.5)).exp(),
            Family::Gamma => {
                let power = gamma_logarithm(self.spread * z).0;
                self.mean * power.max(LEAST_POWER.into()).exp()
            }
        }
    }

    /// The trait and its slope by z, without derivatives by the parameters.
    pub fn plain(&self, z: f64) -> (f64, f64) {
        let axis = Axis::<1> {
            index: self.index,
            family: self.family,
            mean: self.mean.value.into(),
            spread: self.spread.value.into(),
            ln_normaliser: Dual::ZERO,
        };
        let value = axis.at(Dual::variable(z, 0));
        (value.value, value.slopes[0])
    }

    /// How far out its tail on the `side` of that sign can be followed. A normal trait that is meant to
    /// keep its sign stops well short of 0, where a rule may have a pole.
    pub fn room(&self, side: f64) -> f64 {
        const SIGNED: f64 = 3.0;
        const SHORT: f64 = 0.75;
        match -side * self.mean.value / self.spread.value {
            zero if self.is_normal() && zero > SIGNED => SHORT * zero,
            _ => f64::INFINITY,
        }
    }

    pub fn is_normal(&self) -> bool {
        self.family == Family::Normal
    }

    pub fn has_normal_score(&self) -> bool {
        self.family != Family::Gamma
    }

    #[inline]
    pub fn ln_density(&self, z: Dual<N>) -> Dual<N> {
        match self.family {
            Family::Gamma => {
                z.ln_normal_pdf() + gamma_logarithm(self.spread * z).1.ln() - self.ln_normaliser
            }
            _ => z.ln_normal_pdf(),
        }
    }

    /// ln of the share of animals with scores between `lo` and `hi`, which may be infinite.
    pub fn ln_mass(&self, lo: Dual<N>, hi: Dual<N>) -> Dual<N> {
        if self.has_normal_score() || (lo.value < -9.0 && hi.value > 9.0) {
            return Dual::ln_normal_mass(lo, hi);
        }
        let peak = 0f64.max(lo.value).min(hi.value);
        let reach = (peak * peak + 45.0).sqrt();
        let (lo, hi) = (lo.max((-reach).into()), hi.min(reach.into()));
        let panels = ((hi - lo).value * (1.0 + peak.abs()) / 3.0).ceil().max(1.0);
        let width = (hi - lo) / panels;
        let mut sum = Dual::ZERO;
        for panel in 0..panels as usize {
            for (x, weight) in Gauss::of(8).points() {
                let z = lo + width * (panel as f64 + x);
                sum += (self.ln_density(z) + 0.5 * peak * peak).exp() * weight;
            }
        }
        (sum * width).ln() - 0.5 * peak * peak
    }
}

/// The y with eʸ − 1 − y = η²/2 and the sign of η, and dy/dη. A gamma variable is its mean times eʸ.
fn gamma_logarithm<const N: usize>(eta: Dual<N>) -> (Dual<N>, Dual<N>) {
    let x = eta.value;
    if x.abs() < 0.01 {
        let series = |terms: [f64; 5]| {
            terms
                .iter()
                .rev()
                .fold(Dual::ZERO, |sum, &term| sum * eta + term)
        };
        let y = eta * series([1.0, -1.0 / 6.0, 1.0 / 36.0, -1.0 / 270.0, 1.0 / 4320.0]);
        return (
            y,
            series([1.0, -1.0 / 3.0, 1.0 / 12.0, -2.0 / 135.0, 1.0 / 864.0]),
        );
    }
    let mut y = if x > -1.0 {
        (x + x * x / 3.0).ln_1p()
    } else {
        x - x * x / 6.0
    }
    .min(if x > 0.0 { f64::MAX } else { x });
    for _ in 0..40 {
        let grown = y.exp_m1();
        let step = (grown - y - 0.5 * x * x) / grown;
        y -= step;
        if step.abs() < LAST_STEP * y.abs() {
            break;
        }
    }
    let grown = y.exp_m1();
    let y = eta.chain(y, x / grown);
    (y, eta / y.chain(grown, grown + 1.0))
}
