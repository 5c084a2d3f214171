//! Formulas as one hash-consed graph: folding, exact derivatives, guards, proofs of structure and
//! a plain evaluator.
//!
//! Equal formulas are one node, and a node's operands always come before it. So every pass is a
//! loop over a [`Walk`], and no formula is too deep for the stack.

mod birth;
mod build;
mod derivative;
mod formula;
mod guards;
mod keys;
mod logarithms;
mod lookup;
mod op;
mod proofs;
#[cfg(test)]
pub mod samples;
mod separation;
mod sigmoids;
mod tape;
#[cfg(test)]
mod tests;
mod timing;
mod walk;

pub use birth::steady_birth;
pub use build::{Graph, Node};
pub use guards::GuardKind;
pub use keys::{KeyedValues, Keys, text_code};
pub use lookup::Lookup;
pub use op::{Binary, Input, MAX_TRAITS, Op, Unary};
pub use tape::Tape;
pub use walk::Walk;
