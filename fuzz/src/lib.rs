//! The parts of sfm that read what users give it, built without its compiler and solvers.

#![allow(dead_code, unused_imports, reason = "the rest of sfm uses those items")]

#[path = "../../src/data/mod.rs"]
mod data;
#[path = "../../src/diagnostic/mod.rs"]
mod diagnostic;
#[path = "../../src/syntax/mod.rs"]
mod syntax;

use std::sync::Arc;

/// Parses `text`. An error must say where it is, and what would help.
pub fn script(text: &str) {
    let (name, folder, text) = ("fuzz".to_owned(), Default::default(), text.to_owned());
    let source = Arc::new(diagnostic::Source { name, folder, text });
    syntax::is_incomplete(&source);
    if let Err(error) = syntax::parse(&source) {
        assert!(!error.help().is_empty() && error.line().is_some());
        error.span().map(diagnostic::Span::text);
    }
}

/// Reads `bytes` as a file. Each column of a table is then read as dates, and the whole is saved.
pub fn table(bytes: &[u8]) {
    let mut notes = Vec::new();
    let Ok(table) = data::read_table(bytes, "fuzz", &data::ReadOptions::default(), &mut notes) else {
        return;
    };
    for (_, column) in table.columns() {
        assert_eq!(column.len(), table.row_count());
        let _ = data::measure_dates(column, None, None, data::Date::decimal_year, &mut notes);
        let _ = data::Values::new("x", column.clone(), None);
    }
    assert!(data::to_csv(&table).is_ok());
}
