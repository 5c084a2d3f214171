//! Errors in delay models and harvest advice.

codes! {}
