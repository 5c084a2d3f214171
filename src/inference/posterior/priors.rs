//! Each parameter's prior within its bounds, and draws from the priors alone.

use nalgebra::DVector;

use super::Posterior;
use crate::diagnostic::wording::first_few;
use crate::diagnostic::{Error, Result, codes, interrupt};
use crate::inference::simulate::{Purpose, Random, normal, stream};
use crate::inference::{Fit, Parameter, Role};
use crate::model::{Density, Family, Form};
use crate::numeric::Dual;

pub struct Prior {
    density: Density<usize>,
    arguments: [Dual<0>; 4],
}

impl Prior {
    /// None if it is flat out to infinity.
    pub fn of(parameter: &Parameter) -> Option<Self> {
        let Parameter { lower, upper, .. } = *parameter;
        let (form, own) = match &parameter.prior {
            Some(prior) if prior.family == Family::Normal => (Form::Normal, [prior.mean, prior.sd]),
            Some(prior) if prior.family == Family::Gamma => (Form::Gamma, [prior.mean, prior.sd]),
            Some(prior) => (Form::Lognormal, [prior.mean, prior.sd]),
            None if lower.is_finite() && upper.is_finite() => (Form::Uniform, [lower, upper]),
            None => return None,
        };
        Some(Self::cut(form, own, [lower, upper]))
    }

    fn cut(form: Form, [a, b]: [f64; 2], [lower, upper]: [f64; 2]) -> Self {
        Self {
            density: Density::Truncated(Box::new(Density::Simple(form, vec![0, 1])), [2, 3]),
            arguments: [a, b, lower, upper].map(Dual::from),
        }
    }

    pub fn density(&self, x: f64) -> f64 {
        self.density
            .ln_at(&self.arguments, x)
            .map_or(f64::NAN, |ln| ln.value.exp())
    }

    /// The chance of `x` or less.
    pub fn below(&self, x: f64) -> f64 {
        self.density
            .tails(&self.arguments, x.into(), true)
            .map_or(f64::NAN, |[ln, _]| ln.value.exp())
    }

    fn draw(&self, random: &mut Random) -> f64 {
        self.density
            .draw(&self.arguments, random)
            .unwrap_or(f64::NAN)
    }
}

/// Independent draws of the unknowns of `fit`, as if it had no data.
pub fn from_priors(fit: &Fit, count: usize, seed: u64) -> Result<Posterior> {
    let (problem, mut random) = (&fit.problem, stream(seed, Purpose::Posterior, [0, 2]));
    let of = |parameter: &Parameter| match parameter.role {
        Role::Share => Some(Prior::cut(Form::Gamma, [1.0; 2], [0.0, f64::INFINITY])),
        _ => Prior::of(parameter),
    };
    let Some(priors) = problem.free.iter().map(of).collect::<Option<Vec<_>>>() else {
        let flat = problem
            .free
            .iter()
            .filter(|parameter| of(parameter).is_none());
        let message = format!(
            "there is no prior to draw {} from",
            first_few(flat.map(|parameter| parameter.name.clone()).collect())
        );
        return Err(Error::new(
            &codes::NO_POSTERIOR,
            message,
            "give each a prior, as in `prior K ~ lognormal(0.3, 0.1)`, or two bounds; or hold it with `fix`",
        ));
    };
    let draw = |_| {
        interrupt::check()?;
        let values = Vec::from_iter(priors.iter().map(|prior| prior.draw(&mut random)));
        problem.unknowns_at(
            &values,
            &DVector::from_fn(problem.random.len(), |_, _| normal(&mut random)),
        )
    };
    Ok(Posterior::of(
        fit,
        (0..count).map(draw).collect::<Result<_>>()?,
        1,
        false,
    ))
}
