//! One chain of nuts-rs.
//!
//! Its steps are exact for a standard normal (Shahbaba and others 2014), so they are long where the
//! target is nearly one. During warm-up a linear map brings it nearer: the one of least Fisher divergence,
//! whose covariance is the geometric mean of that of the draws and the inverse of that of the gradients.

use std::cell::Cell;
use std::collections::HashMap;

use nalgebra::{DMatrix, DVector};
use nuts_rs::{
    Chain, CpuLogpFunc, CpuMath, CpuMathError, FlowNutsSettings, HasDims, LogpError, Settings,
};

use super::checks::Limits;
use super::quadratic::Quadratic;
use super::target::Target;
use crate::diagnostic::{Error, Result, codes, interrupt};
use crate::inference::replicates::Plan;
use crate::inference::simulate::{Purpose, normal, stream};

/// The draws of each chain that are not kept, and how many of them tune it.
pub const WARM_UP: usize = 330;
const TUNING: u64 = 300;

/// The map is dense for this many coordinates at most.
const MOST_DENSE: usize = 100;

/// The kept draws of the chain with this `number`, and how many of them diverged.
pub fn run(
    target: &Target,
    quadratic: Option<&Quadratic>,
    limits: &Limits,
    number: u64,
    plan: &Plan,
) -> Result<(Vec<Vec<f64>>, usize)> {
    let (mut random, is_tuned) = (
        stream(plan.seed, Purpose::Posterior, [number, 0]),
        Cell::new(false),
    );
    let mut settings = FlowNutsSettings {
        num_tune: TUNING,
        ..Default::default()
    };
    settings.adapt_options.transform_update_freq = 50;
    settings.adapt_options.step_size_window = 0.25;
    settings.adapt_options.step_size_settings.target_accept =
        std::env::var("ACCEPT").map_or(0.9, |x| x.parse().unwrap());
    if let Ok(x) = std::env::var("DEPTH") {
        settings.maxdepth = x.parse().unwrap()
    }
    if let Ok(x) = std::env::var("STEP") {
        settings
            .adapt_options
            .step_size_settings
            .adapt_options
            .dual_average
            .max_step_size = x.parse().unwrap()
    }
    let mut density = Density {
        target,
        quadratic,
        is_tuned: &is_tuned,
    };
    let mut start = Vec::from_iter((0..target.dimension()).map(|_| normal(&mut random)));
    for _ in 0..20 {
        if density.logp(&start, &mut start.clone()).is_err() {
            start.iter_mut().for_each(|x| *x *= 0.5);
        }
    }
    let failed = |cause: String| {
        let help = "give the parameters priors, and bounds that keep the model valid";
        interrupt::check().err().unwrap_or_else(|| {
            Error::new(
                &codes::NO_POSTERIOR,
                format!("the sampler failed: {cause}"),
                help,
            )
        })
    };
    let mut chain = settings
        .new_chain(number, CpuMath::new(density), &mut random)
        .map_err(|cause| failed(cause.to_string()))?;
    chain
        .set_position(&start)
        .map_err(|cause| failed(cause.to_string()))?;
    // Where the quadratic is rough, a draw often stays put, so several are made for each that is kept.
    let repeats = quadratic.map_or(1, |quadratic| {
        std::env::var("REPEAT").map_or(1 + quadratic.error as usize, |x| x.parse().unwrap())
    });
    let (mut draws, mut divergent) = (Vec::with_capacity(plan.count), 0);
    let mut steps = 0;
    for draw in 0..WARM_UP + plan.count {
        is_tuned.set(draw >= TUNING as usize);
        for _ in 1..if is_tuned.get() { repeats } else { 1 } {
            chain.draw().map_err(|cause| failed(cause.to_string()))?;
        }
        let (position, progress) = chain.draw().map_err(|cause| failed(cause.to_string()))?;
        interrupt::check()?;
        let unknowns = target.unknowns(&position)?;
        limits.check(&unknowns)?;
        if draw >= WARM_UP {
            steps += progress.num_steps;
            if draw + 1 == WARM_UP + plan.count && std::env::var_os("TRACE").is_some() {
                eprintln!(
                    "steps {} size {}",
                    steps as f64 / plan.count as f64,
                    progress.step_size
                );
            }
            divergent += usize::from(progress.diverging);
            draws.push(unknowns);
        }
        (plan.progress)();
    }
    Ok((draws, divergent))
}

struct Density<'a> {
    target: &'a Target<'a>,
    quadratic: Option<&'a Quadratic>,
    /// Until then the quadratic gives the values too, or the steps would shrink to chase its error.
    is_tuned: &'a Cell<bool>,
}

/// A point where the model is not valid, or an interruption.
#[derive(Debug)]
struct Refusal {
    is_interrupted: bool,
}

impl std::fmt::Display for Refusal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("the model is not valid near the estimates")
    }
}

impl std::error::Error for Refusal {}

impl LogpError for Refusal {
    fn is_recoverable(&self) -> bool {
        !self.is_interrupted
    }
}

/// position = shift + A t, with A symmetric: dense over the first coordinates, and diagonal over the rest.
struct Metric {
    version: i64,
    shift: DVector<f64>,
    dense: DMatrix<f64>,
    inverse: DMatrix<f64>,
    diagonal: Vec<f64>,
    ln_determinant: f64,
}

impl Metric {
    fn apply(&self, from: &[f64], to: &mut [f64], is_inverse: bool) {
        let (dense, side) = (
            if is_inverse {
                &self.inverse
            } else {
                &self.dense
            },
            self.dense.nrows(),
        );
        to.iter_mut()
            .zip(dense.column_iter())
            .for_each(|(to, column)| *to = column.iter().zip(from).map(|(a, x)| a * x).sum());
        let rest = to[side..].iter_mut().zip(&from[side..]).zip(&self.diagonal);
        rest.for_each(|((to, x), a)| *to = if is_inverse { x / a } else { x * a });
    }

    /// Each column is a draw.
    fn learn(&mut self, positions: DMatrix<f64>, gradients: DMatrix<f64>) {
        /// The first metric counts as this many draws.
        const FIRST: f64 = 3.0;
        let (side, means) = (
            self.dense.nrows(),
            [&positions, &gradients].map(DMatrix::column_mean),
        );
        let [x, g] = [(positions, &means[0]), (gradients, &means[1])].map(|(mut all, mean)| {
            all.column_iter_mut().for_each(|mut one| one -= mean);
            all
        });
        if side > 0 {
            let [x, g] = [&x, &g].map(|all| {
                all.rows(0, side) * all.rows(0, side).transpose()
                    + DMatrix::identity(side, side) * FIRST
            });
            let (root, over) = (power(&g, 0.5), power(&g, -0.5));
            let covariance = &over * power(&(&root * x * &root), 0.5) * &over;
            (self.dense, self.inverse) = (power(&covariance, 0.5), power(&covariance, -0.5));
        }
        for (row, scale) in (side..).zip(&mut self.diagonal) {
            *scale = ((x.row(row).norm_squared() + FIRST) / (g.row(row).norm_squared() + FIRST))
                .powf(0.25);
        }
        let ([mut shift, mut twice], mut once) = (means, vec![0.0; x.nrows()]);
        self.apply(twice.as_slice(), &mut once, false);
        self.apply(&once, twice.as_mut_slice(), false);
        shift += twice;
        (self.shift, self.version) = (shift, self.version + 1);
        self.ln_determinant = self.dense.determinant().ln()
            + self.diagonal.iter().map(|scale| scale.ln()).sum::<f64>();
    }
}

/// A power of a symmetric matrix whose eigenvalues are above 0.
fn power(matrix: &DMatrix<f64>, exponent: f64) -> DMatrix<f64> {
    let Some(mut parts) = matrix.clone().try_symmetric_eigen(1e-14, 10_000) else {
        return DMatrix::identity(matrix.nrows(), matrix.nrows());
    };
    parts
        .eigenvalues
        .apply(|x| *x = x.max(1e-20).powf(exponent));
    parts.recompose()
}

impl HasDims for Density<'_> {
    fn dim_sizes(&self) -> HashMap<String, u64> {
        HashMap::from([("unconstrained_parameter".to_owned(), self.dim() as u64)])
    }
}

type Outcome<T> = std::result::Result<T, Refusal>;

impl CpuLogpFunc for Density<'_> {
    type LogpError = Refusal;
    type FlowParameters = Metric;
    type ExpandedVector = Vec<f64>;

    fn dim(&self) -> usize {
        self.target.dimension()
    }

    fn logp(&mut self, position: &[f64], gradient: &mut [f64]) -> Outcome<f64> {
        let data = |unknowns: &[f64], gradient: &mut DVector<f64>| match self
            .quadratic
            .map(|quadratic| quadratic.at(unknowns, gradient))
        {
            Some(rough) if !self.is_tuned.get() => Ok(rough),
            Some(_) => self.target.data(unknowns, None),
            None => self.target.data(unknowns, Some(gradient)),
        };
        match interrupt::check().and_then(|()| self.target.ln_density(position, gradient, &data)) {
            Ok(found) if found.is_finite() && gradient.iter().all(|slope| slope.is_finite()) => {
                Ok(found)
            }
            found => Err(Refusal {
                is_interrupted: found.is_err_and(|error| error.is(&codes::INTERRUPTED)),
            }),
        }
    }

    fn expand_vector<R: rand::Rng + ?Sized>(
        &mut self,
        _: &mut R,
        position: &[f64],
    ) -> std::result::Result<Vec<f64>, CpuMathError> {
        Ok(position.to_vec())
    }

    fn inv_transform_normalize(
        &mut self,
        metric: &Metric,
        position: &[f64],
        gradient: &[f64],
        mapped: &mut [f64],
        mapped_gradient: &mut [f64],
    ) -> Outcome<f64> {
        mapped_gradient
            .iter_mut()
            .zip(position.iter().zip(&metric.shift))
            .for_each(|(own, (x, shift))| *own = x - shift);
        metric.apply(mapped_gradient, mapped, true);
        metric.apply(gradient, mapped_gradient, false);
        Ok(metric.ln_determinant)
    }

    fn init_from_untransformed_position(
        &mut self,
        metric: &Metric,
        position: &[f64],
        gradient: &mut [f64],
        mapped: &mut [f64],
        mapped_gradient: &mut [f64],
        _: Option<f64>,
    ) -> Outcome<(f64, f64)> {
        Ok((
            self.logp(position, gradient)?,
            self.inv_transform_normalize(metric, position, gradient, mapped, mapped_gradient)?,
        ))
    }

    fn init_from_transformed_position(
        &mut self,
        metric: &Metric,
        position: &mut [f64],
        gradient: &mut [f64],
        mapped: &[f64],
        mapped_gradient: &mut [f64],
        _: Option<f64>,
    ) -> Outcome<(f64, f64)> {
        metric.apply(mapped, position, false);
        position
            .iter_mut()
            .zip(&metric.shift)
            .for_each(|(x, shift)| *x += shift);
        let ln_density = self.logp(position, gradient)?;
        metric.apply(gradient, mapped_gradient, false);
        Ok((ln_density, metric.ln_determinant))
    }

    fn update_transformation<'a, R: rand::Rng + ?Sized>(
        &'a mut self,
        _: &mut R,
        positions: impl ExactSizeIterator<Item = &'a [f64]>,
        gradients: impl ExactSizeIterator<Item = &'a [f64]>,
        _: impl ExactSizeIterator<Item = &'a f64>,
        metric: &'a mut Metric,
    ) -> Outcome<()> {
        /// Fewer draws say less than the fit's information did.
        const FEWEST: usize = 30;
        let (early, kept) = (positions.len() / 5, positions.len() - positions.len() / 5);
        if kept >= FEWEST {
            let positions =
                DMatrix::from_iterator(self.dim(), kept, positions.skip(early).flatten().copied());
            metric.learn(
                positions,
                DMatrix::from_iterator(self.dim(), kept, gradients.skip(early).flatten().copied()),
            );
        }
        Ok(())
    }

    fn init_transformation<R: rand::Rng + ?Sized>(
        &mut self,
        random: &mut R,
        _: &[f64],
        _: &[f64],
        chain: u64,
    ) -> Outcome<Metric> {
        self.new_transformation(random, self.dim(), chain)
    }

    fn new_transformation<R: rand::Rng + ?Sized>(
        &mut self,
        _: &mut R,
        count: usize,
        _: u64,
    ) -> Outcome<Metric> {
        let side = [count, self.target.problem.free.len()]
            .into_iter()
            .find(|&side| side <= MOST_DENSE)
            .unwrap_or(0);
        let identity = DMatrix::identity(side, side);
        Ok(Metric {
            version: 0,
            shift: DVector::zeros(count),
            dense: identity.clone(),
            inverse: identity,
            diagonal: vec![1.0; count - side],
            ln_determinant: 0.0,
        })
    }

    fn transformation_id(&self, metric: &Metric) -> Outcome<i64> {
        Ok(metric.version)
    }
}
