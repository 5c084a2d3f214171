//! From data to estimates: likelihoods, the optimiser, uncertainty and simulation.

mod curvature;
mod derive;
pub mod diagnosis;
mod fit;
mod held;
pub mod likelihood;
mod objective;
mod optimise;
mod prior;
mod problem;
mod profile;
mod scatter;
mod search;
mod summary;

pub use derive::{Derived, derive};
pub use fit::Fit;
pub use held::Held;
pub use objective::{Evaluation, Point};
pub use problem::{Choice, Parameter, Problem, Role, Term};
pub use profile::Profile;
pub use scatter::Valley;
pub use summary::{Estimate, Part, Summary};
