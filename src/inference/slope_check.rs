//! The last guard before a fit says "converged": its gradient must agree with differences of its objective.
//!
//! One direction is tried, along which every estimate moves by a different part of its standard
//! error. A gradient that is wrong enough to misplace an estimate shows there.

use nalgebra::DVector;

use crate::diagnostic::{Result, codes};
use crate::numeric::scattered;
use crate::population::Resolution;

use super::Problem;
use super::objective::Point;
use super::search::Found;

/// The step, in standard errors.
const STEP: f64 = 0.05;

/// A slope that is wrong by this much moves the optimum by that share of a standard error.
const ALLOWED: f64 = 0.05;

/// Whether the gradient at `found` agrees with the difference on one side or the other, or lies
/// between the two, as it does at a kink.
pub fn gradient_agrees(problem: &Problem, found: &Found, resolution: Resolution) -> Result<bool> {
    let (covariance, optimum) = (&found.curvature.covariance, &found.optimum);
    let weight = |i: usize| match covariance[(i, i)] > 0.0 {
        true => (0.5 + scattered(i)) / covariance[(i, i)].sqrt(),
        false => 0.0,
    };
    let weights = DVector::from_fn(optimum.values.len(), |i, _| weight(i));
    let direction = covariance * &weights;
    let direction = &direction / weights.dot(&direction).sqrt();
    let slope = optimum.evaluation.gradient.dot(&direction);
    // `None` outside the bounds, or where the model is not valid.
    let at = |step: f64| {
        let values = DVector::from_column_slice(&optimum.values) + &direction * step;
        match problem
            .admits(values.as_slice())
            .then(|| problem.value(Point::Free(values.as_slice()), resolution))
        {
            Some(Err(error)) if error.is(&codes::INTERRUPTED) => Err(error),
            found => Ok(found.and_then(Result::ok).map(|found| found.objective)),
        }
    };
    let allowed = ALLOWED + 3.0 * problem.nll_tolerance() / STEP;
    let ahead = at(STEP)?;
    // The objective curves by 1 along this direction, so one difference usually settles it.
    let expected = optimum.evaluation.objective + STEP * (slope + 0.5 * STEP);
    if !slope.is_finite() || ahead.is_some_and(|ahead| (ahead - expected).abs() < allowed * STEP) {
        return Ok(true);
    }
    let here = at(0.0)?.unwrap_or(optimum.evaluation.objective);
    let forward = ahead.map_or(f64::INFINITY, |ahead| (ahead - here) / STEP);
    let backward = at(-STEP)?.map_or(f64::NEG_INFINITY, |behind| (here - behind) / STEP);
    Ok((forward.min(backward) - allowed..=forward.max(backward) + allowed).contains(&slope))
}
