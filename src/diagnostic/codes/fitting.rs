//! Errors in fits and simulations.

codes! {}
