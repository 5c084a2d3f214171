//! Ending a search that has stalled on a kink, by the proximal bundle method (Kiwiel 1990,
//! *Mathematical Programming* 46).
//!
//! At a kink no one gradient is small, but a blend of those on its two sides is. Each point tried
//! gives a cut: a slope gᵢ, carried to the best point by the information H, and an amount eᵢ by which
//! it may be stale. The blend that minimises ½ gᵀH⁻¹g + Σ λᵢeᵢ gives a step along the kink, and that
//! minimum bounds what is left to gain.

use nalgebra::{DMatrix, DVector};

use crate::diagnostic::Result;
use crate::inference::Problem;
use crate::population::Resolution;

use super::Optimum;

const MOST_STEPS: usize = 80;

/// The search is over when no more than this can be gained.
const CLOSE_ENOUGH: f64 = 1e-6;

/// A cut counts as stale by at least this share of its squared distance, in standard errors.
const LOCALITY: f64 = 0.1;

/// A point that was tried.
struct Cut {
    values: DVector<f64>,
    objective: f64,
    gradient: DVector<f64>,
}

impl Cut {
    fn at(point: &Optimum) -> Self {
        Self {
            values: DVector::from_column_slice(&point.values),
            objective: point.evaluation.objective,
            gradient: point.evaluation.gradient.clone(),
        }
    }

    /// Its slope at `best`, and how stale that is.
    fn carried_to(&self, best: &Self, information: &DMatrix<f64>) -> (DVector<f64>, f64) {
        let away = &self.values - &best.values;
        let bent = information * &away;
        let modelled = self.objective - self.gradient.dot(&away) + 0.5 * away.dot(&bent);
        let stale = (best.objective - modelled)
            .abs()
            .max(LOCALITY * away.dot(&bent));
        (&self.gradient - bent, stale)
    }
}

/// The optimum on a kink near `stalled`, if there is one.
pub fn follow(
    problem: &Problem,
    stalled: &Optimum,
    resolution: Resolution,
) -> Result<Option<Optimum>> {
    let (mut best, mut cuts) = (stalled.clone(), Vec::<Cut>::new());
    for _ in 0..MOST_STEPS {
        let (here, information) = (Cut::at(&best), &best.evaluation.information);
        let Some(inverse) = inverse_off_bounds(problem, &best) else {
            break;
        };
        let carried: Vec<_> = [&here]
            .into_iter()
            .chain(&cuts)
            .map(|cut| cut.carried_to(&here, information))
            .collect();
        let (slope, left) = blend(&carried, &inverse);
        if left < CLOSE_ENOUGH {
            let is_smooth = here.gradient.dot(&(&inverse * &here.gradient)) < 1e3 * CLOSE_ENOUGH;
            (best.converged, best.on_kink) = (true, !is_smooth);
            return Ok(Some(best));
        }
        let stepped = &here.values - &inverse * slope;
        let values: Vec<f64> = problem
            .free
            .iter()
            .zip(&stepped)
            .map(|(parameter, &x)| parameter.bounded(x))
            .collect();
        let Some(evaluation) = problem.try_at(&values, resolution)? else {
            break;
        };
        let mut tried = Optimum::starting(values, evaluation);
        if tried.evaluation.objective < here.objective {
            std::mem::swap(&mut tried, &mut best);
        }
        cuts.drain(..usize::from(cuts.len() > 2 * best.values.len()));
        cuts.push(Cut::at(&tried));
    }
    Ok(None)
}

/// The inverse of the information, over the parameters that no bound holds. `None` if it is near singular.
fn inverse_off_bounds(problem: &Problem, point: &Optimum) -> Option<DMatrix<f64>> {
    let (count, gradient) = (point.values.len(), &point.evaluation.gradient);
    let is_held = |i: usize| {
        point.values[i]
            == if gradient[i] > 0.0 {
                problem.free[i].lower
            } else {
                problem.free[i].upper
            }
    };
    let information = &point.evaluation.information;
    let scale = |i: usize| {
        if is_held(i) || information[(i, i)] <= 0.0 {
            0.0
        } else {
            information[(i, i)].sqrt().recip()
        }
    };
    let scales = DMatrix::from_diagonal(&DVector::from_fn(count, |i, _| scale(i)));
    let mut scaled = &scales * information * &scales;
    scaled.fill_diagonal(1.0 + 1e-8);
    Some(&scales * scaled.cholesky()?.inverse() * &scales)
}

/// The best blend of the cuts' slopes, and the gain that it leaves open. Weight is moved between two
/// cuts at a time, as in sequential minimal optimisation.
fn blend(cuts: &[(DVector<f64>, f64)], inverse: &DMatrix<f64>) -> (DVector<f64>, f64) {
    let (mut weights, mut slope) = (vec![0.0; cuts.len()], cuts[0].0.clone());
    weights[0] = 1.0;
    for _ in 0..20 * cuts.len() {
        let step = inverse * &slope;
        let costs: Vec<f64> = cuts
            .iter()
            .map(|(slope, stale)| slope.dot(&step) + stale)
            .collect();
        let by_cost = |a: &usize, b: &usize| costs[*a].total_cmp(&costs[*b]);
        let from = (0..cuts.len())
            .filter(|&i| weights[i] > 0.0)
            .max_by(by_cost)
            .unwrap_or(0);
        let to = (0..cuts.len()).min_by(by_cost).unwrap_or(0);
        if costs[from] - costs[to] < 1e-2 * CLOSE_ENOUGH {
            break;
        }
        let change = &cuts[to].0 - &cuts[from].0;
        let moved =
            ((costs[from] - costs[to]) / change.dot(&(inverse * &change))).min(weights[from]);
        (weights[from], weights[to]) = (weights[from] - moved, weights[to] + moved);
        slope += change * moved;
    }
    let stale: f64 = weights
        .iter()
        .zip(cuts)
        .map(|(weight, cut)| weight * cut.1)
        .sum();
    let left = 0.5 * slope.dot(&(inverse * &slope)) + stale;
    (slope, left)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slopes_that_oppose_each_other_leave_the_one_along_the_kink() {
        let cuts = [[3.0, 1.0], [-1.0, 1.0]].map(|slope| (DVector::from_column_slice(&slope), 0.0));
        let (slope, left) = blend(&cuts, &DMatrix::identity(2, 2));
        assert!(slope[0].abs() < 1e-12 && (slope[1] - 1.0).abs() < 1e-12);
        assert!((left - 0.5).abs() < 1e-12);
    }
}
