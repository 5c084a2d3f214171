//! All that is wrong with a document. Each statement is checked as by `sfm check`, and one that fails
//! leaves its name defined but not computed, so that nothing later is blamed for it.

use std::ops::Range;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::{Value as Json, json};

use super::document::Document;
use super::recovery::{self, intended_names};
use crate::diagnostic::{Error, Level, Note, Result, Span, codes, interrupt};
use crate::script::{Session, Sink, Value};
use crate::syntax::{Statement, StatementKind, is_word};

/// A statement that takes longer is passed over.
const PATIENCE: Duration = Duration::from_secs(2);
/// How often a slow statement is asked whether it is still wanted.
const BETWEEN_LOOKS: Duration = Duration::from_millis(20);

/// The protocol's severities.
const ERROR: u8 = 1;
const WARNING: u8 = 2;
const INFORMATION: u8 = 3;

struct Findings<'d> {
    document: &'d Document,
    diagnostics: Vec<Json>,
    /// After a `use` that failed, any name may be one of its file's.
    lacks_a_file: bool,
}

/// The diagnostics, and what the script defines. `None` if it `is_stale` before the end.
pub fn check(
    document: &Document,
    is_stale: &(dyn Fn() -> bool + Sync),
) -> Option<(Vec<Json>, Session)> {
    let parsed = (!is_stale()).then(|| recovery::parse(&document.source))?;
    let mut found = Findings {
        document,
        diagnostics: Vec::new(),
        lacks_a_file: false,
    };
    parsed
        .errors
        .iter()
        .for_each(|error| found.error(error, 0..0));
    let (mut session, mut broken) = (Session::for_checking(), parsed.broken.iter().peekable());
    for statement in &parsed.statements {
        while let Some(piece) = broken.next_if(|piece| piece.start < statement.span.start) {
            let text = &document.source.text[piece.clone()];
            found.lacks_a_file |= text.starts_with("use ");
            intended_names(text)
                .into_iter()
                .for_each(|name| session.pass_over(name));
        }
        let run = || session.run_statements(std::slice::from_ref(statement), &mut found);
        let outcome = with_patience(run, is_stale);
        if is_stale() {
            return None;
        }
        if let Err(error) = outcome {
            found.failure(&error, statement);
            found.lacks_a_file |= matches!(statement.kind, StatementKind::Use(_));
            if let Some(name) = statement.name() {
                session.pass_over(&name.text);
            }
        }
    }
    Some((found.diagnostics, session))
}

fn with_patience<T>(run: impl FnOnce() -> T, is_stale: &(dyn Fn() -> bool + Sync)) -> T {
    let (start, (running, ended)) = (Instant::now(), mpsc::channel::<()>());
    let outcome = thread::scope(|scope| {
        scope.spawn(move || {
            while ended.recv_timeout(BETWEEN_LOOKS) == Err(RecvTimeoutError::Timeout) {
                if start.elapsed() > PATIENCE || is_stale() {
                    interrupt::request();
                }
            }
        });
        let _until_it_returns = running;
        run()
    });
    interrupt::clear();
    outcome
}

impl Findings<'_> {
    fn failure(&mut self, error: &Error, statement: &Statement) {
        let place = first_line(&statement.span);
        if error.is(&codes::INTERRUPTED) {
            let message = "this takes too long to check as you type; `sfm check` checks it";
            self.add(self.diagnostic(INFORMATION, place, message));
        } else if !(self.lacks_a_file && error.is(&codes::UNKNOWN_NAME)) {
            self.error(error, place);
        }
    }

    /// An error in another file is shown at `statement`.
    fn error(&mut self, error: &Error, statement: Range<usize>) {
        let mut message = format!("{}\nhelp: {}", error.message(), error.help());
        let own = error.span().filter(|span| self.document.holds(span));
        let foreign = error.span().filter(|_| own.is_none());
        if let Some(span) = foreign {
            message = format!("in {}, line {}: {message}", span.source.name, span.line());
        }
        let mut diagnostic = self.diagnostic(ERROR, own.map_or(statement, first_line), &message);
        diagnostic["code"] = error.code().into();
        if let Some(location) = foreign.and_then(|span| self.document.location(span)) {
            diagnostic["relatedInformation"] =
                json!([{ "location": location, "message": error.message() }]);
        }
        if let Some(name) = own.and_then(|span| correction(error, span)) {
            diagnostic["data"] = json!({ "replacement": name });
        }
        self.add(diagnostic);
    }

    fn diagnostic(&self, severity: u8, place: Range<usize>, message: &str) -> Json {
        let range = self.document.range(place);
        json!({ "range": range, "severity": severity, "source": "sfm", "message": message })
    }

    /// A fault in a function is met again at each call.
    fn add(&mut self, diagnostic: Json) {
        if !self.diagnostics.contains(&diagnostic) {
            self.diagnostics.push(diagnostic);
        }
    }
}

impl Sink for Findings<'_> {
    fn show(&mut self, _: &Value, _: &Span, _: &Session) -> Result<()> {
        Ok(())
    }

    fn note(&mut self, note: &Note, statement: &Span) {
        let severity = match note.level {
            Level::Note => INFORMATION,
            Level::Warning => WARNING,
        };
        self.add(self.diagnostic(severity, first_line(statement), &note.message));
    }
}

fn first_line(span: &Span) -> Range<usize> {
    let line = span.text().lines().next().unwrap_or_default();
    span.start..span.start + line.trim_end().len()
}

/// The name that the help offers for a misspelt one, if that is just what `span` covers.
fn correction<'e>(error: &'e Error, span: &Span) -> Option<&'e str> {
    let (name, _) = error
        .help()
        .strip_prefix("did you mean `")?
        .split_once('`')?;
    let is_blamed = error.message().contains(&format!("`{}`", span.text()));
    (is_blamed && is_word(span.text()) && is_word(name)).then_some(name)
}
