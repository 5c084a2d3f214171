//! The linear map that a chain learns: the one of least Fisher divergence from a standard normal. Its
//! covariance is the geometric mean of that of the draws and the inverse of that of their gradients.

use nalgebra::{DMatrix, DVector, DVectorView, DVectorViewMut};

use super::target::Target;

/// The map is dense for this many coordinates at most.
const MOST_DENSE: usize = 100;

/// position = shift + A t, with A symmetric: dense over the first coordinates, and diagonal over the rest.
#[derive(Clone)]
pub struct Metric {
    pub version: i64,
    pub shift: DVector<f64>,
    dense: DMatrix<f64>,
    inverse: DMatrix<f64>,
    diagonal: Vec<f64>,
    pub ln_determinant: f64,
}

impl Metric {
    /// The one that changes nothing.
    pub fn first(target: &Target) -> Self {
        let count = target.dimension();
        let side = [count, target.problem.free.len()]
            .into_iter()
            .find(|&side| side <= MOST_DENSE)
            .unwrap_or(0);
        let identity = DMatrix::identity(side, side);
        Self {
            version: 0,
            shift: DVector::zeros(count),
            dense: identity.clone(),
            inverse: identity,
            diagonal: vec![1.0; count - side],
            ln_determinant: 0.0,
        }
    }

    /// Multiplies by A, or by its inverse.
    pub fn apply(&self, from: &[f64], to: &mut [f64], is_inverse: bool) {
        let (dense, side) = (
            if is_inverse {
                &self.inverse
            } else {
                &self.dense
            },
            self.dense.nrows(),
        );
        let from_dense = DVectorView::from_slice(&from[..side], side);
        dense.tr_mul_to(
            &from_dense,
            &mut DVectorViewMut::from_slice(&mut to[..side], side),
        );
        let rest = to[side..].iter_mut().zip(&from[side..]).zip(&self.diagonal);
        rest.for_each(|((to, x), a)| *to = if is_inverse { x / a } else { x * a });
    }

    /// Each column is a draw.
    pub fn learn(&mut self, positions: DMatrix<f64>, gradients: DMatrix<f64>) {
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
