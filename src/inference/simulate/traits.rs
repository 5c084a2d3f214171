//! The distribution of one trait.

use rand_distr::{Distribution, Gamma};
use statrs::function::gamma::{checked_gamma_lr, checked_gamma_ur};

use super::random::{Random, normal};
use crate::diagnostic::Result;
use crate::model::{Animal, Family, Function};
use crate::numeric::special::normal_cdf;
use crate::population::traits::Axis;

/// From this shape up, the cube root of a gamma variable is as good as normal.
const NEARLY_NORMAL: f64 = 1e4;

#[derive(Clone, Copy)]
pub struct Trait {
    pub index: usize,
    family: Family,
    mean: f64,
    sd: f64,
}

impl Trait {
    /// The traits that `functions` use and that really vary.
    pub fn behind(animal: &mut Animal<0>, functions: &[&Function]) -> Result<Vec<Self>> {
        let (model, axes) = (animal.model, Axis::behind(animal, functions)?);
        let of_axis = |axis: &Axis<0>| {
            let [mean, sd] = model.trait_moments(axis.index);
            Self {
                index: axis.index,
                family: model.traits()[axis.index].family,
                mean: animal.setting(mean).value,
                sd: animal.setting(sd).value,
            }
        };
        Ok(axes.iter().map(of_axis).collect())
    }

    pub fn draw(&self, random: &mut Random) -> f64 {
        match self.family {
            Family::Gamma => Gamma::new(self.shape(), self.mean / self.shape())
                .map_or(self.mean, |gamma| gamma.sample(random)),
            _ => self.at_score(normal(random)),
        }
    }

    /// The value that is as far out as `z` is in a standard normal.
    pub fn at_score(&self, z: f64) -> f64 {
        match self.family {
            Family::Normal => self.mean + self.sd * z,
            Family::Lognormal => {
                let spread = self.shape().recip().ln_1p().sqrt();
                self.mean * (spread * (z - 0.5 * spread)).exp()
            }
            Family::Gamma => self.mean * gamma_at_score(self.shape(), z),
        }
    }

    fn shape(&self) -> f64 {
        (self.mean / self.sd).powi(2)
    }
}

/// A quantile of the gamma distribution with a mean of 1.
fn gamma_at_score(shape: f64, z: f64) -> f64 {
    if shape >= NEARLY_NORMAL {
        let variance = (9.0 * shape).recip();
        return (1.0 - variance + z * variance.sqrt()).powi(3);
    }
    let tail = normal_cdf(-z.abs());
    let is_below = |x: f64| match z < 0.0 {
        true => checked_gamma_lr(shape, shape * x).is_ok_and(|below| below < tail),
        false => checked_gamma_ur(shape, shape * x).is_ok_and(|above| above > tail),
    };
    let (mut lo, mut hi) = (-200.0, 50.0);
    for _ in 0..44 {
        let middle: f64 = 0.5 * (lo + hi);
        *(if is_below(middle.exp()) {
            &mut lo
        } else {
            &mut hi
        }) = middle;
    }
    hi.exp()
}
