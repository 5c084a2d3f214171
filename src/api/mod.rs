//! The public interface. It calls the built-ins that scripts call, so both check and say the same.

mod data;
mod fitting;
mod model;
mod note;
pub mod probes;
mod running;
mod session;
mod value;

pub use data::Data;
pub use fitting::{Estimate, Fit, fit};
pub use model::{Model, Steady};
pub use note::Note;
pub use running::{Output, Shown, run, run_file};
pub use session::{Interrupter, Session};
pub use value::Value;

use crate::diagnostic::{Error, Result, codes};
use crate::script;

/// A built-in's result and notes. An argument with an empty name goes by position.
fn call<'a>(
    builtin: &str,
    arguments: impl IntoIterator<Item = (&'a str, script::Value)>,
) -> Result<(script::Value, Vec<Note>)> {
    let arguments = arguments
        .into_iter()
        .map(|(name, value)| ((!name.is_empty()).then_some(name), value));
    let (value, notes) = script::Session::default().call(builtin, arguments)?;
    Ok((value, notes.into_iter().map(Note).collect()))
}

fn unexpected(builtin: &str, result: &script::Value) -> Error {
    let message = format!("`{builtin}` gave {}, which was not expected", result.kind());
    let help = "this is a fault in sfm: please report it";
    Error::new(&codes::WRONG_KIND, message, help)
}
