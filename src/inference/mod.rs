//! From data to estimates: likelihoods, the optimiser, uncertainty and simulation.

pub mod bootstrap;
mod colouring;
mod curvature;
mod derive;
pub mod diagnosis;
mod fit;
pub mod goodness;
mod held;
pub mod kinds;
mod laplace;
pub mod likelihood;
mod objective;
mod optimise;
mod passes;
pub mod posterior;
mod prior;
mod problem;
mod profile;
pub mod replicates;
pub mod sample_shape;
mod scatter;
mod search;
pub mod simulate;
mod slope_check;
pub mod study;
mod summary;
pub mod van_sickle;

pub use derive::derive;
pub use fit::{Ending, Fit};
pub use held::Held;
pub use laplace::Linked;
pub use objective::Point;
pub use problem::{Choice, Parameter, Problem, Role, Term, unkeyed};
pub use profile::Profile;
pub use scatter::Valley;
pub use summary::{Estimate, KeyedName, Part, Summary};
