//! Size-structured population models, written as formulas and compiled to machine code.

mod cli;
mod data;
mod diagnostic;
mod graph;
mod inference;
mod jit;
mod model;
mod numeric;
mod output;
mod population;
mod script;
mod syntax;

/// The entry point of the `sfm` program, and no part of the library's interface.
#[doc(hidden)]
pub use cli::main;
