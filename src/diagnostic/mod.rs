//! What sfm says when something is wrong or worth knowing: errors, notes and their places.

pub mod codes;
mod error;
pub mod interrupt;
mod note;
mod source;
pub mod wording;

pub use codes::Code;
pub use error::{Error, Result};
pub use note::{Level, Note, Topic};
pub use source::{Source, Span};
