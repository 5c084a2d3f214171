//! One block of random values, with the likelihood taken as quadratic about one point.
//!
//! That is a linear mixed model. With r the slope of f by the deviations w, K their information and X
//! their information with the parameters, the scores that minimise f + ½|z|² are C S (K w − r), where
//! C = (1 + S K S)⁻¹ is their covariance. All holds as a spread goes to 0.
//!
//! Where the model fits badly the true curvature is far from K. The search then takes its steps with K
//! corrected by the gradients seen, by the BFGS formula. The determinant and the errors keep to K.

use nalgebra::{DMatrix, DVector};

use super::effects::{Members, Moments};
use crate::inference::objective::{Columns, Conditional};
use crate::model::{self, Process};

/// Random values that are linked to no others once the parameters are known.
#[derive(Clone, Debug)]
pub struct Linked {
    /// Their places among all random values.
    pub places: Vec<usize>,
    /// Their covariance if the parameters were known.
    pub covariance: DMatrix<f64>,
    /// How each moves with each parameter.
    pub slopes: DMatrix<f64>,
}

/// The same for their normal scores, with the modes of those, and the spreads with their slopes.
pub struct Scored {
    pub places: Vec<usize>,
    pub scores: DVector<f64>,
    pub covariance: DMatrix<f64>,
    pub slopes: DMatrix<f64>,
    pub spreads: DVector<f64>,
    pub spread_slopes: DMatrix<f64>,
}

pub(super) struct Block {
    /// The places of its values among the random ones, and of the free parameters that it depends on.
    pub places: Vec<usize>,
    pub parameters: Vec<usize>,
    pub spreads: DVector<f64>,
    /// The slopes of the spreads by the parameters, and of the values by the parameters and by the deviations.
    spread_slopes: DMatrix<f64>,
    by_parameters: DMatrix<f64>,
    by_deviations: DMatrix<f64>,
    values: DVector<f64>,
    /// z, w, r, K and X.
    pub scores: DVector<f64>,
    deviations: DVector<f64>,
    slope: DVector<f64>,
    information: DMatrix<f64>,
    cross: DMatrix<f64>,
    /// The information on the parameters, and what the values' slopes add to their gradient, with w held.
    held_information: DMatrix<f64>,
    held_gradient: DVector<f64>,
    /// C, and half the logarithm of its inverse's determinant.
    covariance: DMatrix<f64>,
    pub half_ln_det: f64,
    /// Recent steps in w, each with the change in r that K did not foresee; and K and C corrected by those.
    secants: Vec<[DVector<f64>; 2]>,
    corrected: Option<[DMatrix<f64>; 2]>,
}

/// Older secants say more of where the search was than of where it is.
const MOST_SECANTS: usize = 25;

/// C and ½ ln det(1 + S K S); `None` if they are not finite.
fn factorised(information: &DMatrix<f64>, spreads: &DVector<f64>) -> Option<(DMatrix<f64>, f64)> {
    let count = spreads.len();
    let precision = DMatrix::from_fn(count, count, |i, j| {
        f64::from(i == j) + spreads[i] * information[(i, j)] * spreads[j]
    });
    let factors = precision.cholesky()?;
    let half_ln_det = 0.5 * factors.ln_determinant();
    half_ln_det
        .is_finite()
        .then(|| (factors.inverse(), half_ln_det))
}

/// Each row of `matrix` times its item of `factors`.
fn scaled(factors: &DVector<f64>, matrix: &DMatrix<f64>) -> DMatrix<f64> {
    DMatrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| {
        factors[i] * matrix[(i, j)]
    })
}

/// What is known of all random values at one point.
pub(super) struct Point<'a> {
    pub moments: &'a [Moments],
    pub scores: &'a DVector<f64>,
    pub values: &'a [model::Linked],
    pub data: &'a Conditional,
    /// By the free parameters, and then the random values.
    pub gradient: &'a DVector<f64>,
}

impl Block {
    pub fn new(members: &Members, point: &Point) -> Option<Self> {
        let free = point.gradient.len() - point.values.len();
        let (places, groups): (Vec<usize>, Vec<usize>) = members.values.iter().copied().unzip();
        let strata = || {
            members
                .strata
                .iter()
                .map(|&stratum| &point.data.information[stratum])
        };
        let behind = groups
            .iter()
            .flat_map(|&group| &point.moments[group].slopes)
            .map(|(place, _)| place);
        let mut parameters = Vec::with_capacity(free.min(16));
        parameters.extend(
            strata()
                .flat_map(|own| &own.rows)
                .chain(behind)
                .copied()
                .filter(|&row| row < free),
        );
        parameters.sort_unstable();
        parameters.dedup();
        let (n, p) = (places.len(), parameters.len());
        let (mut spreads, mut by_deviations) = (DVector::zeros(n), DMatrix::zeros(n, n));
        let (mut spread_slopes, mut by_parameters) = (DMatrix::zeros(n, p), DMatrix::zeros(n, p));
        for (i, &(place, group)) in members.values.iter().enumerate() {
            let (moments, value) = (&point.moments[group], point.values[place]);
            let spread = moments.distribution.spread();
            spreads[i] = spread.value;
            for (matrix, x) in [(&mut spread_slopes, spread), (&mut by_parameters, value)] {
                moments.slopes_of(x).for_each(|(place, slope)| {
                    matrix[(i, parameters.partition_point(|&own| own < place))] = slope
                });
            }
            let first = if moments.distribution.process == Process::Walk {
                groups.partition_point(|&own| own < group)
            } else {
                i
            };
            (first..=i).for_each(|j| by_deviations[(i, j)] = value.slopes[2]);
        }
        let mut joint = DMatrix::zeros(p + n, p + n);
        strata()
            .for_each(|own| own.add_at(|row| local(&parameters, &places, free, row), &mut joint));
        let (on_values, mixed) = (joint.view((p, p), (n, n)), joint.view((p, 0), (n, p)));
        let cross = mixed + on_values * &by_parameters;
        let slope = DVector::from_fn(n, |i, _| point.gradient[free + places[i]]);
        let (information, scores) = (
            by_deviations.transpose() * (on_values * &by_deviations),
            point.scores.select_rows(&places),
        );
        let (covariance, half_ln_det) = factorised(&information, &spreads)?;
        Some(Self {
            held_information: joint.view((0, 0), (p, p))
                + by_parameters.tr_mul(&cross)
                + mixed.tr_mul(&by_parameters),
            held_gradient: by_parameters.tr_mul(&slope),
            slope: by_deviations.tr_mul(&slope),
            cross: by_deviations.tr_mul(&cross),
            values: DVector::from_fn(n, |i, _| point.values[places[i]].value),
            deviations: scores.component_mul(&spreads),
            places,
            parameters,
            spreads,
            spread_slopes,
            by_parameters,
            by_deviations,
            scores,
            information,
            covariance,
            half_ln_det,
            secants: Vec::new(),
            corrected: None,
        })
    }

    /// Takes over what `earlier` has learnt of the curvature, and the step from it if `is_secant`.
    pub fn learn_from(&mut self, earlier: &Self, is_secant: bool) {
        let kept = earlier
            .secants
            .len()
            .saturating_sub(MOST_SECANTS.min(self.places.len()) - usize::from(is_secant));
        self.secants = earlier.secants[kept..].to_vec();
        if is_secant {
            let step = &self.deviations - &earlier.deviations;
            let foreseen = (&self.information + &earlier.information) * &step * 0.5;
            let surprise = &self.slope - &earlier.slope - &foreseen;
            self.secants
                .extend((surprise.amax() > 1e-6 * foreseen.amax()).then_some([step, surprise]));
        }
        if self.secants.is_empty() {
            return;
        }
        let prior = DMatrix::from_diagonal(&self.spreads.map(|spread| spread.max(1e-8).powi(-2)));
        let (expected, mut corrected) = (&self.information + &prior, self.information.clone());
        for [step, surprise] in &self.secants {
            let (change, modelled) = (
                &expected * step + surprise,
                &corrected * step + &prior * step,
            );
            let (found, before) = (step.dot(&change), step.dot(&modelled));
            if found > 0.1 * before && found < 30.0 * before {
                corrected.ger(1.0 / found, &change, &change, 1.0);
                corrected.ger(-1.0 / before, &modelled, &modelled, 1.0);
            }
        }
        self.corrected =
            factorised(&corrected, &self.spreads).map(|(covariance, _)| [corrected, covariance]);
    }

    /// The K and the C that steps are taken with.
    fn for_steps(&self) -> [&DMatrix<f64>; 2] {
        self.corrected
            .as_ref()
            .map_or([&self.information, &self.covariance], <[_; 2]>::each_ref)
    }

    /// The step in the scores to the mode.
    pub fn step(&self) -> DVector<f64> {
        -(self.for_steps()[1] * self.gradient())
    }

    /// The gradient of f + ½|z|² by the scores.
    pub fn gradient(&self) -> DVector<f64> {
        self.slope.component_mul(&self.spreads) + &self.scores
    }

    /// The scores at the mode, and the slope r there, by a K and its C. Only the expected ones agree
    /// with X, and so say how the parameters' gradient changes on the way.
    fn mode_by(
        &self,
        [information, covariance]: [&DMatrix<f64>; 2],
    ) -> (DVector<f64>, DVector<f64>) {
        let scores = &self.scores - covariance * self.gradient();
        let slope =
            &self.slope + information * (scores.component_mul(&self.spreads) - &self.deviations);
        (scores, slope)
    }

    fn mode(&self) -> (DVector<f64>, DVector<f64>) {
        self.mode_by([&self.information, &self.covariance])
    }

    pub fn deviations(&self) -> &DVector<f64> {
        &self.deviations
    }

    /// The scores at the mode after a `step` in all the free parameters. That brings these `spreads`,
    /// and takes the random values to `values` if their deviations stay as they are.
    pub fn predicted(
        &self,
        step: &DVector<f64>,
        spreads: &DVector<f64>,
        values: &[model::Linked],
    ) -> DVector<f64> {
        let ((scores, slope), step) = (
            self.mode_by(self.for_steps()),
            step.select_rows(&self.parameters),
        );
        // A mean such as ln(F0) curves, which the data would show at once.
        let curved = DVector::from_fn(self.places.len(), |i, _| values[self.places[i]].value)
            - &self.values
            - &self.by_parameters * &step;
        let curved = self
            .by_deviations
            .solve_lower_triangular(&curved)
            .unwrap_or(curved * 0.0);
        let pull = &self.information * (scores.component_mul(&self.spreads) - curved)
            - slope
            - &self.cross * step;
        let covariance = factorised(&self.information, spreads).map(|(covariance, _)| covariance);
        covariance.map_or_else(
            || &pull * 0.0,
            |covariance| covariance * pull.component_mul(spreads),
        )
    }

    /// K − K S C S K: the inverse of the deviations' variance about their mean, were they observed.
    fn precision(
        information: &DMatrix<f64>,
        spreads: &DVector<f64>,
        covariance: &DMatrix<f64>,
    ) -> DMatrix<f64> {
        let weighted = scaled(spreads, information);
        information - weighted.transpose() * (covariance * &weighted)
    }

    /// Adds the gradient and the information of the parameters, with the scores at their mode.
    pub fn add_profile(&self, gradient: &mut DVector<f64>, information: &mut DMatrix<f64>) {
        let (scores, slope) = self.mode();
        let moved = scores.component_mul(&self.spreads) - &self.deviations;
        let own = &self.held_gradient
            + self.cross.tr_mul(&moved)
            + self.spread_slopes.tr_mul(&slope.component_mul(&scores));
        let (cross, by_variance) = (
            scaled(&self.spreads, &self.cross),
            scaled(&self.spreads, &self.spread_slopes),
        );
        let precision = Self::precision(&self.information, &self.spreads, &self.covariance);
        // The expected information on a variance v is ½ tr((V⁻¹ ∂V/∂v)²).
        let on_spreads =
            by_variance.tr_mul(&(precision.component_mul(&precision) * &by_variance)) * 2.0;
        let left = &self.held_information - cross.tr_mul(&(&self.covariance * &cross)) + on_spreads;
        for (j, &column) in self.parameters.iter().enumerate() {
            gradient[column] += own[j];
            self.parameters
                .iter()
                .enumerate()
                .for_each(|(i, &row)| information[(row, column)] += left[(i, j)]);
        }
    }

    /// ½ ln det(1 + S K S) with this block's S and the K of `anchor`. Its gradient is added to `gradient`.
    pub fn determinant(&self, anchor: &Self, gradient: &mut DVector<f64>) -> f64 {
        let other =
            (!std::ptr::eq(self, anchor)).then(|| factorised(&anchor.information, &self.spreads));
        let (covariance, half_ln_det) = match &other {
            None => (&self.covariance, self.half_ln_det),
            Some(Some((covariance, half_ln_det))) => (covariance, *half_ln_det),
            Some(None) => return f64::INFINITY,
        };
        let by_spread = |i: usize| {
            (0..self.spreads.len())
                .map(|j| covariance[(j, i)] * self.spreads[j] * anchor.information[(j, i)])
                .sum()
        };
        let own = self
            .spread_slopes
            .tr_mul(&DVector::from_fn(self.spreads.len(), |i, _| by_spread(i)));
        self.parameters
            .iter()
            .zip(&own)
            .for_each(|(&place, slope)| gradient[place] += slope);
        half_ln_det
    }

    /// The same value alone, for other `spreads`.
    pub fn determinant_with(&self, spreads: &DVector<f64>) -> f64 {
        if *spreads == self.spreads {
            return self.half_ln_det;
        }
        factorised(&self.information, spreads).map_or(f64::INFINITY, |(_, half_ln_det)| half_ln_det)
    }

    /// The scores at the mode, and how they move with the block's parameters.
    fn moving_mode(&self) -> (DVector<f64>, DMatrix<f64>) {
        let (scores, slope) = self.mode();
        let stretched = scaled(&scores, &self.spread_slopes);
        let pull = scaled(
            &self.spreads,
            &(&self.cross + &self.information * stretched),
        ) + scaled(&slope, &self.spread_slopes);
        (scores, -(&self.covariance * pull))
    }

    /// How the values at the mode do.
    fn slopes(&self) -> DMatrix<f64> {
        let (scores, slopes) = self.moving_mode();
        &self.by_parameters
            + &self.by_deviations
                * (scaled(&scores, &self.spread_slopes) + scaled(&self.spreads, &slopes))
    }

    /// Slopes by the block's parameters, as slopes by all `free` ones.
    fn widened(&self, own: &DMatrix<f64>, free: usize) -> DMatrix<f64> {
        let mut slopes = DMatrix::zeros(self.places.len(), free);
        self.parameters
            .iter()
            .zip(own.column_iter())
            .for_each(|(&place, column)| slopes.set_column(place, &column));
        slopes
    }

    pub fn scored(&self, free: usize) -> Scored {
        let (scores, slopes) = self.moving_mode();
        Scored {
            places: self.places.clone(),
            scores,
            covariance: self.covariance.clone(),
            slopes: self.widened(&slopes, free),
            spreads: self.spreads.clone(),
            spread_slopes: self.widened(&self.spread_slopes, free),
        }
    }

    /// Turns the scores of `strata` into scores by the parameters alone, which move the random values too.
    pub fn marginalise(&self, strata: &[usize], all: &mut [Columns], free: usize) {
        let (slopes, p) = (self.slopes(), self.parameters.len());
        for &stratum in strata {
            let scores = &mut all[stratum];
            let through = |i: usize, j: usize| match local(
                &self.parameters,
                &self.places,
                free,
                scores.rows[j],
            ) {
                row if row < p => f64::from(row == i),
                row => slopes[(row - p, i)],
            };
            let matrix = DMatrix::from_fn(p, scores.rows.len(), through) * &scores.matrix;
            *scores = Columns {
                rows: self.parameters.clone(),
                matrix,
            };
        }
    }

    /// The uncertainty of its values, among `free` parameters.
    pub fn linked(&self, free: usize) -> Linked {
        let slopes = self.widened(&self.slopes(), free);
        let by_scores = scaled(&self.spreads, &self.by_deviations.transpose());
        Linked {
            places: self.places.clone(),
            covariance: by_scores.transpose() * (&self.covariance * &by_scores),
            slopes,
        }
    }
}

/// The place of an unknown among a block's parameters and then its values.
fn local(parameters: &[usize], places: &[usize], free: usize, unknown: usize) -> usize {
    match unknown.checked_sub(free) {
        None => parameters.partition_point(|&own| own < unknown),
        Some(value) => parameters.len() + places.partition_point(|&own| own < value),
    }
}
