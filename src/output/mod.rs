//! The output layer.

pub mod block;
pub mod markdown;
pub mod plot;
pub mod report;
pub mod text;
