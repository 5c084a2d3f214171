//! `--report`: a run written down as one page, with its comments, code and results in order.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::console::Console;
use super::errors::bad_usage;
use crate::data::write_atomically;
use crate::diagnostic::{Error, Note, Result, Source, Span, codes};
use crate::output::report::Report;
use crate::script::{Session, Sink, Value};

/// Reads the flag's value. Asking for the ending keeps a slip from naming a script or its data.
pub fn destination(text: &str) -> std::result::Result<PathBuf, &'static str> {
    let is_page = [".html", ".htm"].map(|ending| text.to_lowercase().ends_with(ending));
    match is_page.contains(&true) {
        true => Ok(text.into()),
        false => Err("a report is a web page, so end its name in .html"),
    }
}

/// Finds the commonest reason why a report cannot be saved, before a long run.
pub fn check_folder(path: &Path) -> Result<()> {
    match path.parent() {
        Some(folder) if folder != Path::new("") && !folder.is_dir() => Err(bad_usage(
            format!("there is no folder {} for the report", folder.display()),
            "make the folder first, or name another",
        )),
        _ => Ok(()),
    }
}

/// Passes everything to the console, and adds it to the page too.
pub struct Reporter<'a> {
    console: &'a mut Console,
    page: Report,
    source: Arc<Source>,
    /// How much of the source has been taken, in whole lines.
    taken: usize,
    /// Code that has shown nothing yet, and so shares a block with what follows.
    code: String,
}

impl<'a> Reporter<'a> {
    pub fn new(source: &Arc<Source>, console: &'a mut Console) -> Self {
        let title = Path::new(&source.name).file_name().unwrap_or_default();
        Self {
            console,
            page: Report::new(title.to_string_lossy()),
            source: source.clone(),
            taken: 0,
            code: String::new(),
        }
    }

    /// Ends the page, with the error that stopped the script if one did.
    pub fn save(mut self, error: Option<&Error>, session: &Session, path: &Path) -> Result<()> {
        if session.has_input(path) {
            let name = path.display();
            let message = format!("{name} is the script or its data, so no report will replace it");
            let help = "give the report another name";
            return Err(Error::new(&codes::CANNOT_SAVE, message, help));
        }
        let rest = self.take_to(self.source.text.len());
        match error {
            None => self.comments(&rest),
            // Nothing ran, so the reader needs the whole script to make sense of the error.
            Some(_) if rest.len() == self.source.text.len() => self.code = rest,
            Some(_) => {}
        }
        self.end_code();
        if let Some(error) = error {
            self.page.error(error);
        }
        write_atomically(path, self.page.to_html().as_bytes())
    }

    fn take_to(&mut self, end: usize) -> String {
        let start = self.taken;
        self.taken = end.max(start);
        self.source.text[start..self.taken].to_owned()
    }

    /// Takes the lines between two statements.
    fn comments(&mut self, lines: &str) {
        if !lines.contains('#') {
            self.code += lines;
            return;
        }
        self.end_code();
        let uncommented = |line: &str| {
            let text = line.trim_start().strip_prefix('#').unwrap_or_default();
            format!("{}\n", text.strip_prefix(' ').unwrap_or(text))
        };
        let prose = lines.lines().filter(|line| !line.starts_with("#!"));
        self.page.prose(&prose.map(uncommented).collect::<String>());
    }

    fn end_code(&mut self) {
        self.page.code(&std::mem::take(&mut self.code));
    }
}

impl Sink for Reporter<'_> {
    fn begin(&mut self, statement: &Span) {
        let text = &statement.source.text;
        let first = text[..statement.start].rfind('\n').map_or(0, |at| at + 1);
        let end = statement.start + statement.text().trim_end().len();
        let last = text[end..].find('\n').map_or(text.len(), |at| end + at + 1);
        let (between, code) = (self.take_to(first), self.take_to(last));
        self.comments(&between);
        self.code += &code;
    }

    fn show(&mut self, value: &Value, statement: &Span, session: &Session) -> Result<()> {
        self.end_code();
        self.page.result(&value.html());
        // The report is still wanted if the reader of the results has gone.
        let shown = self.console.show(value, statement, session);
        if self.console.is_closed() {
            Ok(())
        } else {
            shown
        }
    }

    fn note(&mut self, note: &Note, statement: &Span) {
        self.end_code();
        self.page.note(note);
        self.console.note(note, statement);
    }
}
