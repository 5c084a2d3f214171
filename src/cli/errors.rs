//! Errors as people and programs read them.

use std::fmt::{self, Display};
use std::io;

use miette::{
    Diagnostic, GraphicalReportHandler, GraphicalTheme, LabeledSpan, NamedSource, SourceCode,
};

use super::terminal::is_coloured;
use crate::diagnostic::codes;
use crate::diagnostic::{Error, Span};

/// Source is not quoted from among lines longer than this.
const LONGEST_QUOTED_LINE: usize = 400;
/// A longer place is marked by its first line alone.
const MOST_MARKED_LINES: usize = 4;
const LONGEST_MESSAGE: usize = 2_000;

pub fn json(error: &Error) -> serde_json::Value {
    serde_json::json!({
        "code": error.code(),
        "message": error.message(),
        "help": error.help(),
        "file": error.file(),
        "line": error.line(),
    })
}

pub fn text(error: &Error) -> String {
    let theme = if is_coloured(io::stderr()) {
        GraphicalTheme::unicode()
    } else {
        GraphicalTheme::unicode_nocolor()
    };
    let width = terminal_size::terminal_size_of(io::stderr())
        .map_or(200, |(width, _)| usize::from(width.0).max(40));
    let handler = GraphicalReportHandler::new_themed(theme)
        .with_width(width)
        .with_break_words(false);
    let mut text = String::new();
    match handler.render_report(&mut text, &Report::new(error)) {
        Ok(()) => text,
        Err(_) => format!("error: {error}\nhelp: {}", error.help()),
    }
}

#[derive(Debug)]
struct Report {
    code: &'static str,
    message: String,
    help: String,
    quote: Option<(NamedSource<String>, LabeledSpan)>,
}

impl Report {
    fn new(error: &Error) -> Self {
        let quote = error.span().and_then(quote);
        let mut message = shortened(error.message());
        if let (None, Some(span)) = (&quote, error.span()) {
            message += &format!(" ({}, line {})", span.source.name, span.line());
        }
        Self {
            code: error.code(),
            message,
            help: shortened(error.help()),
            quote,
        }
    }
}

fn quote(span: &Span) -> Option<(NamedSource<String>, LabeledSpan)> {
    let source = &span.source;
    let lines = span.text().lines().count();
    let marked = if lines > MOST_MARKED_LINES {
        span.text().lines().next()?
    } else {
        span.text()
    };
    let mut nearby = source
        .text
        .lines()
        .skip(span.line().saturating_sub(2))
        .take(MOST_MARKED_LINES + 2);
    if nearby.any(|line| line.len() > LONGEST_QUOTED_LINE) {
        return None;
    }
    // The added space gives a place at the very end something to point at.
    let text = source.text.replace(
        |c: char| c.is_ascii_control() && c != '\n' && c != '\t',
        "?",
    ) + " ";
    Some((
        NamedSource::new(&source.name, text),
        LabeledSpan::underline((span.start, marked.len())),
    ))
}

fn shortened(text: &str) -> String {
    match text.char_indices().nth(LONGEST_MESSAGE) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Report {}

impl Diagnostic for Report {
    fn code(&self) -> Option<Box<dyn Display + '_>> {
        Some(Box::new(format!("error: {}", self.code)))
    }

    fn help(&self) -> Option<Box<dyn Display + '_>> {
        Some(Box::new(&self.help))
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(&self.quote.as_ref()?.0)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(std::iter::once(self.quote.as_ref()?.1.clone())))
    }
}

pub fn bad_usage(message: impl Into<String>, help: impl Into<String>) -> Error {
    Error::new(&codes::BAD_USAGE, message, help)
}
