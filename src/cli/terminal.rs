//! What the terminal can show, if there is one.

use crate::output::text::wrap_to;
use std::io::{self, IsTerminal};
use std::sync::LazyLock;

pub fn fit_to_terminal() {
    if let Some((width, _)) = terminal_size::terminal_size_of(io::stdout()) {
        wrap_to(width.0.into());
    }
}

pub fn is_coloured(stream: impl IsTerminal) -> bool {
    !anstyle_query::no_color() && obeys_escapes(stream)
}

/// A Windows console prints escape codes as text, until it is asked to obey them and agrees.
pub fn obeys_escapes(stream: impl IsTerminal) -> bool {
    static AGREED: LazyLock<bool> =
        LazyLock::new(|| anstyle_query::windows::enable_ansi_colors().unwrap_or(true));
    let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
    stream.is_terminal() && !is_dumb && *AGREED
}
