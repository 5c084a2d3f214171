//! From data to estimates: likelihoods, the optimiser, uncertainty and simulation.

mod curvature;
mod fit;
pub mod likelihood;
mod objective;
mod optimise;
mod prior;
mod problem;
mod search;

pub use fit::Fit;
pub use objective::{Evaluation, Point};
pub use problem::{Choice, Parameter, Problem, Role, Term};
