//! Formulas as machine code that works on batches of points. All of sfm's `unsafe` is here.
//!
//! `translate` turns the graph into a `program` of vector instructions, writing out functions such
//! as exp from `elementary`. `emit` wraps the program in a loop for Cranelift, and a [`Kernel`]
//! owns the result.

mod elementary;
mod emit;
mod host;
mod kernel;
mod lanes;
mod primitives;
mod program;
mod shared;
#[cfg(test)]
mod tests;
mod translate;

pub use host::with_wide_vectors;
pub use kernel::{Kernel, Points};
