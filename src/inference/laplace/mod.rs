//! Integrating out `random` values by Laplace's method.
//!
//! With f the negative log-likelihood, θ the parameters and z the normal scores of the random values,
//!
//! ```text
//! nll(θ) = f(θ, ẑ) + ½ |ẑ|² + ½ ln det(1 + S K S)
//! ```
//!
//! at the ẑ that minimises the first two terms. S holds the spreads, and K is the expected information
//! on the deviations w = S z, which stands in for their Hessian.
//!
//! The slope of the last term by S is known. That through K, its *drift*, needs second derivatives, and
//! so is taken by differences. Where cohorts are followed that is too slow, but there the drift is small
//! and changes slowly. So such a search holds K at an *anchor*, and adds a straight *tilt* for the drift,
//! which comes free with the differences that give the standard errors. At the anchor the objective is
//! exact, and the search ends on one.
//!
//! | file | job |
//! |---|---|
//! | `effects` | the random values of a problem, and the blocks of them that data link together |
//! | `block` | the linear algebra of one block, about one point |
//! | `expansion` | all the blocks about one point, and what is remembered of earlier ones |
//! | `modes` | the search for ẑ |
//! | `marginal` | the objective there, with its drift |

mod block;
mod effects;
mod expansion;
mod marginal;
mod modes;

pub use block::Linked;
pub use effects::Effects;
pub(super) use effects::Moments;
pub use expansion::Marginal;
