//! Script text in pieces, and text as a script writes it.

pub use crate::syntax::tokens::*;

/// Text as a script would write it.
pub fn quote(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\\\""))
}
