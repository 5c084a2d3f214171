//! Error codes and what `sfm explain` says of each. Programs match on the names, so they never change.

/// A kind of error.
#[derive(Debug)]
pub struct Code {
    pub name: &'static str,
    pub explanation: &'static str,
}

/// Declares codes as constants, and lists them in `CODES`.
macro_rules! codes {
    ($($constant:ident = $name:literal, $explanation:literal;)*) => {
        $(pub const $constant: super::Code = super::Code { name: $name, explanation: $explanation };)*
        pub(super) const CODES: &[super::Code] = &[$($constant),*];
    };
}

mod compiler;
mod data;
mod fitting;
mod harvest;
mod language;
mod model;
mod output;
mod shape;
mod simulation;

pub use self::{
    compiler::*, data::*, fitting::*, harvest::*, language::*, model::*, output::*, shape::*,
    simulation::*,
};

pub fn all() -> impl Iterator<Item = &'static Code> {
    let areas = [
        language::CODES,
        model::CODES,
        compiler::CODES,
        harvest::CODES,
        data::CODES,
        fitting::CODES,
        shape::CODES,
        output::CODES,
        simulation::CODES,
    ];
    areas.into_iter().flatten()
}
