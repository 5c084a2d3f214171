//! Results to standard output, and everything else to standard error.

use std::io::{self, BufWriter, IsTerminal, Write};

use serde_json::json;

use super::errors;
use super::terminal::{fit_to_terminal, is_coloured, obeys_escapes};
use crate::diagnostic::{Error, Note, Result, Span, codes};
use crate::output::text::wrapped;
use crate::script::{Plot, Session, Sink, Value};

pub struct Console {
    json: bool,
    /// Whether the last result took several lines, if there has been one.
    after_block: Option<bool>,
    closed: bool,
}

impl Console {
    pub fn new(json: bool) -> Self {
        fit_to_terminal();
        Self {
            json,
            after_block: None,
            closed: false,
        }
    }

    /// Whether the reader of the output has gone, as `head` does. That ends a run, but is no fault.
    pub fn is_closed(&self) -> bool {
        self.closed
    }

    pub fn print(&mut self, text: &str) -> Result<()> {
        self.write(|out| out.write_all(text.trim_end().as_bytes()))
    }

    /// Makes the next result a first one, with no gap above it.
    pub fn start_afresh(&mut self) {
        fit_to_terminal();
        self.after_block = None;
    }

    pub fn clear_screen(&mut self) {
        self.start_afresh();
        if obeys_escapes(io::stdout()) {
            // If this fails, so will the next result, which reports it.
            let _ = self.write(|out| out.write_all(b"\x1b[2J\x1b[H"));
        }
    }

    /// A remark for people, which programs do not need.
    pub fn status(&self, text: &str) {
        if !self.json {
            aside(text);
        }
    }

    pub fn error(&self, error: &Error) {
        aside(&if self.json {
            errors::json(error).to_string()
        } else {
            errors::text(error)
        });
    }

    fn write(&mut self, line: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let mut out = BufWriter::new(io::stdout().lock());
        line(&mut out)
            .and_then(|()| writeln!(out))
            .and_then(|()| out.flush())
            .map_err(|fault| {
                self.closed = fault.kind() == io::ErrorKind::BrokenPipe;
                Error::new(
                    &codes::CANNOT_WRITE,
                    format!("cannot write the results: {fault}"),
                    "check where the output goes",
                )
            })
    }
}

impl Sink for Console {
    fn show(&mut self, value: &Value, _: &Span, _: &Session) -> Result<()> {
        if self.json {
            return self.write(|out| Ok(serde_json::to_writer(out, value)?));
        }
        let text = text(value);
        let is_block = text.contains('\n');
        let needs_gap = self
            .after_block
            .replace(is_block)
            .is_some_and(|after_block| after_block || is_block);
        self.print(&if needs_gap { format!("\n{text}") } else { text })
    }

    fn note(&mut self, note: &Note, statement: &Span) {
        let level = note.level.word();
        let (message, file, line) = (&note.message, &statement.source.name, statement.line());
        let text = match self.json {
            true => json!({ "level": level, "message": message, "file": file, "line": line })
                .to_string(),
            false if statement.source.text.trim().contains('\n') => {
                format!("{level} (line {line}): {message}")
            }
            false => format!("{level}: {message}"),
        };
        // A log or a program is better served by one line for each note.
        aside(&if !self.json && io::stderr().is_terminal() {
            wrapped(&text, "  ")
        } else {
            text
        });
    }
}

/// A plot takes the width and colours of the terminal, if there is one.
fn text(value: &Value) -> String {
    let terminal = terminal_size::terminal_size_of(io::stdout());
    match (value.downcast::<Plot>(), value, terminal) {
        (Some(plot), _, Some((width, _))) => plot
            .figure
            .to_text(width.0.into(), is_coloured(io::stdout())),
        (_, Value::List(list), Some(_))
            if list.len() > 0 && list.iter().all(|item| item.downcast::<Plot>().is_some()) =>
        {
            list.iter()
                .map(|plot| text(&plot))
                .collect::<Vec<_>>()
                .join("\n")
        }
        _ => value.text(),
    }
}

/// If standard error is closed, there is nowhere left to say so.
fn aside(text: &str) {
    let _ = writeln!(io::stderr(), "{}", text.trim_end());
}
