//! The one error type.

use std::fmt;

use super::{Code, Span};

pub type Result<T> = std::result::Result<T, Error>;

/// A fault in a script, a model or its data: its cause, its place and how to fix it.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    code: &'static Code,
    message: String,
    help: String,
    span: Option<Span>,
}

impl Error {
    /// `help` is required, because every error names its fix.
    pub(crate) fn new(
        code: &'static Code,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Self {
        Self(Box::new(Details {
            code,
            message: message.into(),
            help: help.into(),
            span: None,
        }))
    }

    /// Gives the error a place, unless it has one: the innermost place is the most telling.
    pub(crate) fn at(mut self, span: &Span) -> Self {
        self.0.span.get_or_insert_with(|| span.clone());
        self
    }

    /// With a phrase in front that says which of many things it is about.
    pub(crate) fn in_context(mut self, context: &str) -> Self {
        self.0.message = format!("{context}, {}", self.0.message);
        self
    }

    pub(crate) fn is(&self, code: &Code) -> bool {
        self.0.code.name == code.name
    }

    pub(crate) fn span(&self) -> Option<&Span> {
        self.0.span.as_ref()
    }

    /// The stable name of this kind of error, which `sfm explain` takes.
    pub fn code(&self) -> &'static str {
        self.0.code.name
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// How to fix it.
    pub fn help(&self) -> &str {
        &self.0.help
    }

    /// The script that holds the fault, if there is one.
    pub fn file(&self) -> Option<&str> {
        self.span().map(|span| span.source.name.as_str())
    }

    /// The line of the fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.span().map(Span::line)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())
    }
}

impl std::error::Error for Error {}
