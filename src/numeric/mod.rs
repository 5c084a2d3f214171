//! Quadrature, roots, special functions and numbers that carry derivatives. Nothing here knows of models.

mod collocation;
mod crossing;
mod dual;
pub mod gamma;
mod gauss;
mod graded;
mod integral;
pub mod lanes;
mod maximum;
mod norm;
mod order;
mod pack;
mod partition;
mod polynomial;
mod scalar_root;
mod series;
mod slope;
pub mod special;
mod spline;

pub use collocation::{Collocation, decay_step};
pub use crossing::{Sample, crossing};
pub use dual::{Dual, constants, sort_distinct, values, weighted};
pub use gauss::{Gauss, MAX_NODES, PerNode, hermite, legendre};
pub use graded::graded;
pub use integral::integral;
pub use maximum::{golden_section, maximum};
pub use norm::{ErrorNorm, scattered};
pub use order::{extent, highest, sort_on};
pub use pack::{DualPack, PACK, Pack};
pub use partition::{Panel, Pattern, flattened, scramble};
pub use polynomial::{Basis, Polynomial, combine};
pub use scalar_root::scalar_root;
pub use series::{Piece, Series, approximate};
pub use slope::slope;
pub use spline::Spline;

/// Whether two numbers differ only by rounding.
#[inline]
pub fn same(a: f64, b: f64) -> bool {
    a == b || (a - b).abs() < 1e-12 * a.abs().max(b.abs())
}
