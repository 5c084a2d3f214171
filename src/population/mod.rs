//! What a model implies: size distributions, cohorts, growth and harvest. It knows kernels, not syntax.
//!
//! A part imports only from those before it in this order:
//!
//! | part | job |
//! |---|---|
//! | `resolution`, `when`, `written`, `breaks`, `timeline`, `brief`, `narrow`, `recruitment`, `recruits`, `gears`, `losses`, `traits`, `blur`, `tally` | what the solvers share |
//! | `path` | growth paths in time |
//! | `steady`, `cohorts`, `delay` | the solvers by size, by cohort and by class |
//! | `sweep`, `checks`, `cells`, `histogram`, `distribution` | the choice among them, checks on their results, and sizes in bins |
//! | `growth`, `harvest`, `shape` | the questions that users ask |

mod blur;
mod breaks;
pub mod brief;
mod cells;
mod checks;
mod cohorts;
pub mod delay;
pub mod distribution;
mod gears;
pub mod growth;
pub mod harvest;
pub mod histogram;
mod losses;
pub mod narrow;
pub mod path;
pub mod recruitment;
pub mod recruits;
mod resolution;
pub mod shape;
mod steady;
mod sweep;
pub mod tally;
mod timeline;
pub mod traits;
mod when;
pub mod written;

pub use checks::{excused_fault, settle_sweep};
pub use gears::check_gears;
pub use resolution::{Resolution, Settled};
pub use sweep::{
    check_steady_recruitment, depends_on_size_alone, is_solved_by_size, sweep, varying_traits,
};
pub use when::When;
