//! The population layer.
