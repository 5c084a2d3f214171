//! What the REPL keeps between entries: the definitions, and a record of how they were made.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::transcript::Transcript;
use crate::cli::console::Console;
use crate::cli::errors::bad_usage;
use crate::cli::settings::{self, Setting};
use crate::data::write_atomically;
use crate::diagnostic::{Error, Note, Result, Source, Span, codes};
use crate::script::{Session, Sink, Value, sources};

pub struct Workspace {
    pub session: Session,
    pub has_failed: bool,
    transcript: Transcript,
    /// The last file that was loaded, or that failed to load.
    loaded: Option<PathBuf>,
    /// `--set`, which is for the first file that is loaded.
    settings: Vec<Setting>,
    /// The scripts that `:save` has written.
    saved: Vec<String>,
}

impl Workspace {
    pub fn new(settings: Vec<Setting>) -> Self {
        Self {
            session: Session::interactive(),
            has_failed: false,
            transcript: Transcript::default(),
            loaded: None,
            settings,
            saved: Vec::new(),
        }
    }

    pub fn enter(&mut self, code: &str, console: &mut Console) -> Result<()> {
        self.run(&sources::typed("<entry>", code), &[], console)
    }

    pub fn load(&mut self, path: &Path, console: &mut Console) -> Result<()> {
        let source = self.session.open(path)?;
        let previous = self.loaded.replace(path.to_owned());
        if previous.is_some_and(|previous| previous != path) {
            self.settings.clear();
        }
        self.run(&source, &self.settings.clone(), console)
    }

    pub fn reload(&mut self, console: &mut Console) -> Result<()> {
        let unloaded = || bad_usage("no file has been loaded yet", "use `:load FILE` first");
        self.load(&self.loaded.clone().ok_or_else(unloaded)?, console)
    }

    /// Replaces no file but an empty one, or one that is still just as this workspace saved it.
    pub fn save(&mut self, path: &Path) -> Result<()> {
        let is_ours = |old: String| old.is_empty() || self.saved.contains(&old);
        if path.exists() && !(path.is_file() && fs::read_to_string(path).is_ok_and(is_ours)) {
            let name = path.display();
            let message = format!("{name} already exists, and `:save` will not overwrite it");
            let help = "save under another name";
            return Err(Error::new(&codes::CANNOT_SAVE, message, help));
        }
        let script = self.transcript.script_at(path, &self.session);
        write_atomically(path, script.as_bytes())?;
        self.saved.push(script);
        Ok(())
    }

    /// Shows the error if there is one, and says whether all went well.
    pub fn settle(&mut self, outcome: Result<()>, console: &Console) -> bool {
        if let (Err(error), false) = (&outcome, console.is_closed()) {
            self.has_failed = true;
            console.error(error);
        }
        outcome.is_ok()
    }

    fn run(&mut self, source: &Arc<Source>, set: &[Setting], console: &mut Console) -> Result<()> {
        let script = settings::parse(source, set)?;
        let shown = Vec::new();
        let mut sink = Witness { console, shown };
        self.session.run_statements(&script.statements, &mut sink)?;
        self.transcript.add(source, script.edits, sink.shown);
        Ok(())
    }
}

/// Passes everything to the console, and notes which statements showed a value.
struct Witness<'a> {
    console: &'a mut Console,
    shown: Vec<Span>,
}

impl Sink for Witness<'_> {
    fn show(&mut self, value: &Value, statement: &Span, session: &Session) -> Result<()> {
        self.shown.push(statement.clone());
        self.console.show(value, statement, session)
    }

    fn note(&mut self, note: &Note, statement: &Span) {
        self.console.note(note, statement);
    }
}
