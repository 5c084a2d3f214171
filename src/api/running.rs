//! Running a whole script, and keeping what it shows.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::Note;
use crate::diagnostic::{self, Error, Source, Span};
use crate::script::{Items, Session, Sink, Value, sources};

/// What errors call a script that was given as text.
pub(super) const TEXT_NAME: &str = "<text>";

/// Runs a script. Its paths are relative to the working folder.
///
/// A script can read and write files, so run only those that you trust.
pub fn run(script: &str) -> Result<Output, Error> {
    Output::of(&mut Session::default(), &sources::typed(TEXT_NAME, script))
}

/// Runs a script file, as `sfm run` does. Its paths are relative to its own folder.
pub fn run_file(path: impl AsRef<Path>) -> Result<Output, Error> {
    let mut session = Session::default();
    let source = session.open(path.as_ref())?;
    Output::of(&mut session, &source)
}

/// All that a script showed and said.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Output {
    /// The values that it showed, in order.
    pub shown: Vec<Shown>,
    /// Its notes and warnings, in order.
    pub notes: Vec<Note>,
}

impl Output {
    pub(super) fn of(session: &mut Session, source: &Arc<Source>) -> Result<Self, Error> {
        let mut collector = Collector::default();
        session.run(source, &mut collector)?;
        let Collector { shown, notes } = collector;
        Ok(Self { shown, notes })
    }
}

/// A value that a script showed. It displays as `sfm run` prints it.
#[derive(Clone)]
pub struct Shown(pub(super) Value);

impl Shown {
    /// The value as `sfm run --json` prints it.
    pub fn json(&self) -> String {
        self.0.json().to_string()
    }

    /// The value, if it is a number, a truth, a text, a plain list of numbers or texts, or a table.
    pub fn value(&self) -> Option<super::Value> {
        super::Value::of(&self.0)
    }

    /// The value, if it is a number or a list of numbers. A missing one is NaN.
    pub fn numbers(&self) -> Option<&[f64]> {
        match &self.0 {
            Value::Number(number) => Some(std::slice::from_ref(number)),
            Value::List(list) if let Items::Numbers(numbers) = list.items() => Some(numbers),
            _ => None,
        }
    }
}

impl fmt::Display for Shown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.text())
    }
}

impl fmt::Debug for Shown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Shown").field(&self.0.brief()).finish()
    }
}

#[derive(Default)]
pub(super) struct Collector {
    shown: Vec<Shown>,
    notes: Vec<Note>,
}

impl Sink for Collector {
    fn show(&mut self, value: &Value, _: &Span, _: &Session) -> Result<(), Error> {
        self.shown.push(Shown(value.clone()));
        Ok(())
    }

    fn note(&mut self, note: &diagnostic::Note, _: &Span) {
        self.notes.push(Note(note.clone()));
    }
}
