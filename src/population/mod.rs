//! What a model implies: size distributions, cohorts, growth and harvest. It knows kernels, not syntax.

mod blur;
mod breaks;
mod cells;
pub mod delay;
pub mod distribution;
pub mod growth;
pub mod harvest;
pub mod histogram;
mod history;
mod life;
mod losses;
pub mod recruits;
mod resolution;
pub mod shape;
mod steady;
mod sweep;
pub mod tally;
pub mod traits;

pub use resolution::{Resolution, Settled, change_in_parts};
pub use sweep::{When, check_steady_recruitment, depends_on_size_alone, sweep, varying_traits};
