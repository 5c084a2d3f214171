//! Errors in what a model's rules and values imply.

codes! {}
