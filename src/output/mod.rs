//! The output layer.

pub mod plot;
pub mod report;
pub mod text;
