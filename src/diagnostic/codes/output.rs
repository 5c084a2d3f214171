//! Errors in plots and reports.

codes! {}
