//! The standard error of a function of the estimates, by the delta method.

use nalgebra::DVector;
use rayon::prelude::*;

use crate::diagnostic::Result;
use crate::diagnostic::wording::first_few;
use crate::numeric::scattered;

use super::summary::changes_along;
use super::{Estimate, Summary, unkeyed};

/// The step for differences, relative to a parameter's scale.
const STEP: f64 = 2e-3;

/// A relative change in the function below this is rounding.
const NO_CHANGE: f64 = 1e-11;

pub struct Derived {
    pub value: f64,
    pub se: Option<f64>,
    /// Why the standard error is missing or too small, as the end of a sentence on the function.
    pub caveat: Option<String>,
}

/// `function` takes the free parameters, and must always give the same count of numbers.
pub fn derive(
    fit: &Summary,
    function: impl Fn(&[f64]) -> Result<Vec<f64>> + Sync,
) -> Result<Vec<Derived>> {
    let point: Vec<f64> = fit
        .estimates
        .iter()
        .map(|estimate| estimate.value)
        .collect();
    let values = function(&point)?;
    let mut is_read = Vec::new();
    for keyed in fit
        .estimates
        .chunk_by(|a, b| unkeyed(&a.name) == unkeyed(&b.name))
    {
        // One call, in which all the keys move by unequal steps, shows whether any of them counts.
        let (first, mut moved) = (is_read.len(), point.clone());
        for (key, estimate) in keyed.iter().enumerate() {
            let [below, above] = neighbours(estimate);
            moved[first + key] = below + (above - below) * (0.75 + 0.25 * scattered(key));
        }
        is_read.resize(
            first + keyed.len(),
            keyed.len() < 3 || function(&moved)? != values,
        );
    }
    let slopes_by = |(index, estimate): (usize, &Estimate)| {
        let at = |x: f64| {
            let mut moved = point.clone();
            moved[index] = x;
            function(&moved)
        };
        if is_read[index] {
            slopes(estimate, &values, at)
        } else {
            Ok(vec![0.0; values.len()])
        }
    };
    let slopes: Vec<_> = fit
        .estimates
        .par_iter()
        .enumerate()
        .map(slopes_by)
        .collect();
    let slopes: Vec<Vec<f64>> = slopes.into_iter().collect::<Result<_>>()?;
    let gradient = |item: usize| DVector::from_fn(point.len(), |index, _| slopes[index][item]);
    let items = values.iter().enumerate();
    Ok(items
        .map(|(item, &value)| with_error(fit, value, &gradient(item)))
        .collect())
}

/// Where to take differences: on both sides, or on one at a bound.
fn neighbours(estimate: &Estimate) -> [f64; 2] {
    let x = estimate.value;
    let scale = match estimate.se {
        Some(se) if se > 0.0 => x.abs().clamp(se, 25.0 * se),
        _ if x != 0.0 => x.abs(),
        _ => 1.0,
    };
    let room = (x - estimate.lower).min(estimate.upper - x);
    let step = (STEP * scale).min(if room > 0.0 {
        0.1 * room
    } else {
        f64::INFINITY
    });
    [
        (x - step).max(estimate.lower),
        (x + step).min(estimate.upper),
    ]
}

fn slopes(
    estimate: &Estimate,
    values: &[f64],
    at: impl Fn(f64) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    let [left, right] = neighbours(estimate);
    let (below, above) = (at(left)?, at(right)?);
    let slope = |((value, below), above): ((&f64, f64), f64)| {
        let unchanged = (above - below).abs() <= NO_CHANGE * value.abs();
        if unchanged {
            0.0
        } else {
            (above - below) / (right - left)
        }
    };
    Ok(values.iter().zip(below).zip(above).map(slope).collect())
}

fn with_error(fit: &Summary, value: f64, gradient: &DVector<f64>) -> Derived {
    let (gradient, own_variance) = &fit.through_modes(gradient);
    let moving = |test: fn(&Estimate) -> bool| {
        let pairs = fit.estimates.iter().zip(gradient);
        let chosen = pairs.filter(|(estimate, slope)| test(estimate) && **slope != 0.0);
        first_few(chosen.map(|(estimate, _)| estimate.name.clone()).collect())
    };
    let changes_along = |direction| changes_along(direction, gradient, own_variance.sqrt());
    let se = (gradient.dot(&(&fit.covariance * gradient)) + own_variance)
        .max(0.0)
        .sqrt();
    let pinned = moving(|estimate| estimate.at_bound);
    let (se, caveat) = if !fit.converged {
        (
            None,
            "has no standard error, because the fit did not converge".to_owned(),
        )
    } else if !(value.is_finite() && gradient.iter().all(|slope| slope.is_finite())) {
        (
            None,
            "is not finite at or near the estimates, so it has no standard error".to_owned(),
        )
    } else if fit.flat.iter().any(changes_along) {
        let names = moving(|estimate| estimate.undetermined);
        (
            None,
            format!(
                "changes with {names}, which the data do not determine: its value is one of many that fit as well, and has no standard error"
            ),
        )
    } else if pinned.is_empty() {
        return Derived {
            value,
            se: Some(se),
            caveat: None,
        };
    } else if se > 0.0 {
        (
            Some(se),
            format!(
                "depends on {pinned}, which ended at a bound: the standard error takes that as known, and may be too small; `bootstrap` and `profile` do not"
            ),
        )
    } else {
        (
            None,
            format!(
                "depends only on {pinned}, which ended at a bound, so it has no standard error; `profile` gives an interval"
            ),
        )
    };
    Derived {
        value,
        se,
        caveat: Some(caveat),
    }
}
