//! The inference layer.
