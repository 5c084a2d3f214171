//! Running scripts: values, the evaluator, models, the library, and the one table of built-ins.

mod builtins;
mod eval;
pub mod files;
mod function;
mod globals;
pub mod help;
mod library;
mod limits;
mod models;
mod names;
mod scope;
mod session;
mod signature;
pub mod sources;
#[cfg(test)]
mod tests;
mod value;

pub use builtins::Plot;
pub use eval::Interpreter;
pub use function::Function;
pub use models::{ModelValue, Moved, Setting, Slider, checked_keys};
pub use session::{LAST_VALUE, Session, Sink, live};
pub use value::{Items, Keyed, List, Object, Record, Value};
