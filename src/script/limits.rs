//! What one script may ask for. Each limit lies far above real use, and is reached within seconds
//! and well under a gigabyte.

use crate::diagnostic::{Error, Result, codes};

pub const LIST_LENGTH: usize = 20_000_000;
/// The size of a list or record with all that it holds, in words of eight bytes.
pub const VALUE_WORDS: usize = 45_000_000;
/// The values that one call, record or `if` holds while it works out the rest, in words.
pub const HELD_WORDS: usize = 60_000_000;
/// Lists and records within each other.
pub const VALUE_DEPTH: usize = 100;
/// Expressions within each other, counting through calls.
pub const EVALUATION_DEPTH: usize = 5_000;
/// Steps of evaluation in one statement.
pub const WORK: u64 = 100_000_000;
/// Operations in a model's rules, once every call is written out.
pub const FORMULA_NODES: usize = 200_000;
/// Lines in one block of a model.
pub const DECLARATIONS: usize = 2_000;
/// The numbers of one model, counting one for each key.
pub const VALUES: usize = 20_000;
pub const STAGES: usize = 100;
/// Files that `use` each other in a chain.
pub const USE_DEPTH: usize = 50;
/// Names defined in a session, counting those that `use` brings in.
pub const DEFINITIONS: usize = 1_000_000;
pub const SCRIPT_BYTES: u64 = 4_000_000;

pub fn exceeded(message: impl Into<String>, help: &str) -> Error {
    Error::new(&codes::OVER_LIMIT, message, help)
}

/// A list's length, if it is allowed. It comes as a float since it may be too large for a count.
pub fn list_length(length: f64) -> Result<usize> {
    if length <= LIST_LENGTH as f64 {
        return Ok(length as usize);
    }
    let message = format!("this list would have more than {LIST_LENGTH} items");
    Err(exceeded(
        message,
        "check its ends, and the unit of its step",
    ))
}
