//! Errors in files, tables and data sets.

codes! {}
