//! Running scripts: values, the evaluator, models, the library, and the one table of built-ins.

mod builtins;
mod checking;
mod eval;
mod function;
mod globals;
pub mod help;
mod library;
mod limits;
mod models;
mod names;
mod session;
mod signature;
pub mod sources;
#[cfg(test)]
mod tests;
mod value;

pub use builtins::Plot;
pub use eval::Interpreter;
pub use function::Function;
pub use models::ModelValue;
pub use session::{LAST_VALUE, Session, Sink};
pub use value::{Items, List, Object, Record, Value};
