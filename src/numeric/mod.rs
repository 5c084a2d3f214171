//! The numeric layer.

pub mod special;
