//! One chain of nuts-rs.
//!
//! Its steps are exact for a standard normal (Shahbaba and others 2014), so they are long where the
//! target is nearly one. During warm-up a [`Metric`] brings it nearer.
//!
//! With a quadratic, the sampler runs on that instead, and each place that it reaches is accepted or
//! refused by the exact likelihood. That is the surrogate transition method of Liu (2001, section 9.4.3),
//! and it leaves the posterior exact.

use std::cell::RefCell;
use std::collections::HashMap;

use nalgebra::DMatrix;
use nuts_rs::{
    Chain, CpuLogpFunc, CpuMath, CpuMathError, FlowNutsSettings, HasDims, LogpError, Settings,
    StepSizeAdaptMethod,
};
use rand::RngExt;

use super::checks::Limits;
use super::metric::Metric;
use super::quadratic::{Quadratic, Terms};
use super::target::{Place, Target};
use crate::diagnostic::{Error, Result, codes, interrupt};
use crate::inference::replicates::Plan;
use crate::inference::simulate::{Purpose, Random, normal, stream};

/// The draws of each chain that are not kept, and how many of them tune it.
pub const WARM_UP: usize = 330;
const TUNING: usize = 300;

/// nuts-rs holds on to all its draws, so it is begun afresh after this many.
const LONGEST_RUN: usize = 100;

/// In a tail that the quadratic lacks, the weight w is high and nearly every proposal is refused. So a
/// draw begins with a move by exact gradients, with chance a = min(1, exp(w - FAR)). Accepting that
/// with chance a'/a keeps detailed balance. Each such move costs some fifteen draws.
const FAR: f64 = 7.0;
/// Seven steps are enough to leave the tail.
const EXACT_DEPTH: u64 = 3;

/// The kept draws of the chain with this `number`, and how many of them diverged.
pub fn run(
    target: &Target,
    quadratic: Option<&Quadratic>,
    limits: &Limits,
    number: u64,
    plan: &Plan,
) -> Result<(Vec<Vec<f64>>, usize)> {
    let (mut random, metric) = (
        stream(plan.seed, Purpose::Posterior, [number, 0]),
        RefCell::new(Metric::first(target)),
    );
    let room = RefCell::new((Place::default(), Terms::new(target.dimension())));
    let density = Density {
        target,
        quadratic,
        metric: &metric,
        room: &room,
    };
    let (mut here, settings, step) = tuned(density, limits, plan, &mut random)?;
    // ln of the exact density over the one that is sampled.
    let weight = |unknowns: &[f64]| {
        quadratic.map_or(Ok(0.0), |own| {
            target
                .data(unknowns, &mut [])
                .map(|nll| own.at(unknowns, &mut room.borrow_mut().1, &mut []) - nll)
        })
    };
    // Short steps show a curved posterior, which takes more draws to cross. An odd count ends on the far side.
    let (moves, tries) = quadratic.map_or((1, 1), |own| {
        (1 + 2 * (2.0 / (step * step)).min(5.0) as usize, own.tries())
    });
    let exact = Density {
        quadratic: None,
        ..density
    };
    let mut brief = settings;
    brief.maxdepth = EXACT_DEPTH;
    let mut unknowns = target.unknowns(&here)?;
    let (mut held, mut chain) = (weight(&unknowns).unwrap_or(f64::NEG_INFINITY), None);
    let (mut draws, mut divergent) = (Vec::with_capacity(plan.count), 0);
    for draw in TUNING..WARM_UP + plan.count {
        let mut has_diverged = false;
        // A quadratic that needs few tries is close everywhere.
        let is_far = tries > 2 && random.random::<f64>().ln() < held - FAR;
        let exact_move = is_far.then_some((exact, &brief, 1, FAR));
        let on_quadratic = std::iter::repeat_n((density, &settings, moves, f64::INFINITY), tries);
        for (density, settings, moves, most) in exact_move.into_iter().chain(on_quadratic) {
            let mut running = chain
                .take()
                .filter(|_| draw % LONGEST_RUN != 0 && tries == 1)
                .map_or_else(|| begun(settings, density, &here, &mut random), Ok)?;
            (1..moves)
                .try_for_each(|_| running.draw().map(drop))
                .map_err(failed)?;
            let (there, progress) = running.draw().map_err(failed)?;
            let proposed = target.unknowns(&there)?;
            let found = weight(&proposed);
            interrupt::check()?;
            has_diverged = progress.diverging || found.is_err();
            if let Some(found) = found
                .ok()
                .filter(|found| random.random::<f64>().ln() < found.min(most) - held.min(most))
            {
                (here, unknowns, held, chain) = (there, proposed, found, Some(running));
            }
        }
        limits.check(&unknowns)?;
        if draw >= WARM_UP {
            divergent += usize::from(has_diverged);
            draws.push(unknowns.clone());
        }
        (plan.progress)();
    }
    Ok((draws, divergent))
}

/// Learns the metric and the step, and gives where that ended, the settings to go on with, and the step.
fn tuned(
    mut density: Density,
    limits: &Limits,
    plan: &Plan,
    random: &mut Random,
) -> Result<(Box<[f64]>, FlowNutsSettings, f64)> {
    /// Each try at a valid start is this much nearer the estimates.
    const NEARER: f64 = 0.85;
    let (mut settings, count) = (
        FlowNutsSettings {
            num_tune: TUNING as u64,
            ..Default::default()
        },
        density.dim(),
    );
    settings.adapt_options.transform_update_freq = 50;
    settings.adapt_options.step_size_window = 0.25;
    // Short steps cost little on a quadratic, and diverge less.
    settings.adapt_options.step_size_settings.target_accept = if density.quadratic.is_some() {
        0.95
    } else {
        0.9
    };
    let mut starts = (0..60)
        .map(|tried| Box::from_iter((0..count).map(|_| NEARER.powi(tried) * normal(random))));
    let mut here = starts
        .find(|start| density.logp(start, &mut vec![0.0; count]).is_ok())
        .ok_or_else(|| {
            failed(Refusal {
                is_interrupted: false,
            })
        })?;
    let (mut chain, mut step) = (begun(&settings, density, &here, random)?, 0.0);
    for _ in 0..TUNING {
        let (there, progress) = chain.draw().map_err(failed)?;
        (here, step) = (there, progress.step_size);
        interrupt::check()?;
        if density.quadratic.is_none() {
            limits.check(&density.target.unknowns(&here)?)?;
        }
        (plan.progress)();
    }
    settings.num_tune = 0;
    settings
        .adapt_options
        .step_size_settings
        .adapt_options
        .method = StepSizeAdaptMethod::Fixed(step);
    Ok((here, settings, step))
}

fn begun<'a>(
    settings: &FlowNutsSettings,
    density: Density<'a>,
    at: &[f64],
    random: &mut Random,
) -> Result<<FlowNutsSettings as Settings>::Chain<CpuMath<Density<'a>>>> {
    let mut chain = settings
        .new_chain(0, CpuMath::new(density), random)
        .map_err(failed)?;
    chain.set_position(at).map_err(failed)?;
    Ok(chain)
}

fn failed(cause: impl std::fmt::Display) -> Error {
    let help = "give the parameters priors, and bounds that keep the model valid";
    interrupt::check().err().unwrap_or_else(|| {
        Error::new(
            &codes::NO_POSTERIOR,
            format!("the sampler failed: {cause}"),
            help,
        )
    })
}

#[derive(Clone, Copy)]
struct Density<'a> {
    target: &'a Target<'a>,
    quadratic: Option<&'a Quadratic>,
    /// The latest that has been learnt.
    metric: &'a RefCell<Metric>,
    room: &'a RefCell<(Place, Terms)>,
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
        let (place, terms) = &mut *self.room.borrow_mut();
        let data = |unknowns: &[f64], gradient: &mut [f64]| match self.quadratic {
            Some(quadratic) => Ok(quadratic.at(unknowns, terms, gradient)),
            None => self.target.data(unknowns, gradient),
        };
        match interrupt::check()
            .and_then(|()| self.target.ln_density(position, place, gradient, data))
        {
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
        self.metric.replace(metric.clone());
        Ok(())
    }

    fn init_transformation<R: rand::Rng + ?Sized>(
        &mut self,
        _: &mut R,
        _: &[f64],
        _: &[f64],
        _: u64,
    ) -> Outcome<Metric> {
        Ok(self.metric.borrow().clone())
    }

    fn new_transformation<R: rand::Rng + ?Sized>(
        &mut self,
        _: &mut R,
        _: usize,
        _: u64,
    ) -> Outcome<Metric> {
        Ok(self.metric.borrow().clone())
    }

    fn transformation_id(&self, metric: &Metric) -> Outcome<i64> {
        Ok(metric.version)
    }
}
