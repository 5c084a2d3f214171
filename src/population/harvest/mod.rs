//! Harvest advice: what a recruit yields, how hard to fish, and from what size.

mod amounts;
mod cohort;
mod curve;
mod mean_limit;
mod per_recruit;
mod reference;
mod seasons;
mod size_limit;
mod slips;
mod steepness;
mod thompson_bell;
mod totals;

pub use amounts::{Period, amounts};
pub use cohort::{Survivors, cohort};
pub use per_recruit::{PerRecruit, losses_of_spawning, per_recruit};
pub use reference::{ReferencePoints, reference_points};
pub use size_limit::{Method, size_limit};
pub use slips::changes_within_the_year;
pub use thompson_bell::{AgeClass, Season, thompson_bell};

use crate::diagnostic::Note;

/// A result, and what the user should be told of it.
pub struct Advice<T> {
    pub value: T,
    pub notes: Vec<Note>,
}
