//! The line editor: entries of several lines, history, colours and completion.

use std::borrow::Cow;
use std::path::PathBuf;
use std::{env, fs, io};

use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::Hinter;
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{ColorMode, CompletionType, Config, Context, Event, EventHandler, Helper};

use super::complete;
use super::entries::{cannot_read, is_command, is_incomplete};
use super::paste::Pace;
use super::workspace::Workspace;
use crate::cli::terminal::is_coloured;
use crate::diagnostic::Result;
use crate::model::Rule;
use crate::syntax::RESERVED_WORDS;
use crate::syntax::tokens::{Kind, Token, tokens};

const PROMPT: &str = "sfm> ";
const MOST_HISTORY: usize = 2_000;

pub struct Editor {
    lines: rustyline::Editor<Workspace, FileHistory>,
    history: Option<PathBuf>,
    pace: Pace,
}

pub struct Entry {
    pub text: String,
    /// Whether it came before anyone could have read what the entry above it showed.
    pub was_waiting: bool,
}

impl Editor {
    pub fn new(workspace: Workspace) -> Result<Self> {
        let colours = match is_coloured(io::stdout()) {
            true => ColorMode::Enabled,
            false => ColorMode::Disabled,
        };
        let config = Config::builder()
            .max_history_size(MOST_HISTORY)
            .map_err(cannot_read)?
            .completion_type(CompletionType::List)
            .color_mode(colours)
            .build();
        let mut lines = rustyline::Editor::with_config(config).map_err(cannot_read)?;
        lines.set_helper(Some(workspace));
        let pace = Pace::default();
        lines.bind_sequence(
            Event::Any,
            EventHandler::Conditional(Box::new(pace.clone())),
        );
        // History is a convenience, so no failure to keep it is an error.
        let history = history_file();
        let _ = history.as_ref().map(|file| lines.load_history(file));
        Ok(Self {
            lines,
            history,
            pace,
        })
    }

    /// The next entry, or `None` at the end of input.
    pub fn read(&mut self) -> Result<Option<Entry>> {
        let (outcome, was_waiting) = self.pace.time(|| self.lines.readline(PROMPT));
        let text = match outcome {
            Ok(text) => text,
            Err(ReadlineError::Interrupted) => String::new(),
            // A key that is not UTF-8 must not cost the workspace.
            Err(ReadlineError::Io(fault)) if fault.kind() == io::ErrorKind::InvalidData => {
                String::new()
            }
            Err(ReadlineError::Eof) => return Ok(None),
            Err(fault) => return Err(cannot_read(fault)),
        };
        if let (Ok(true), Some(file)) =
            (self.lines.add_history_entry(text.trim_end()), &self.history)
        {
            let _ = self.lines.append_history(file);
        }
        Ok(Some(Entry { text, was_waiting }))
    }

    /// The editor holds the workspace, since completion reads it.
    pub fn workspace(&mut self) -> Option<&mut Workspace> {
        self.lines.helper_mut()
    }
}

fn history_file() -> Option<PathBuf> {
    let named = |variable| {
        env::var_os(variable)
            .map(PathBuf::from)
            .filter(|path| path.is_absolute())
    };
    let data = named("XDG_DATA_HOME")
        .or_else(|| named("LOCALAPPDATA"))
        .or_else(|| Some(env::home_dir()?.join(".local/share")))?;
    let folder = data.join("sfm");
    fs::create_dir_all(&folder).ok()?;
    Some(folder.join("history"))
}

impl Helper for Workspace {}

impl Hinter for Workspace {
    type Hint = String;
}

impl Validator for Workspace {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        Ok(match is_incomplete(context.input()) {
            true => ValidationResult::Incomplete,
            false => ValidationResult::Valid(None),
        })
    }
}

impl Completer for Workspace {
    type Candidate = String;

    fn complete(
        &self,
        text: &str,
        cursor: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        Ok(complete::completions(&text[..cursor], &self.session))
    }
}

impl Highlighter for Workspace {
    fn highlight<'l>(&self, text: &'l str, _: usize) -> Cow<'l, str> {
        if is_command(text) {
            return text.into();
        }
        let painted = |token: Token| match style(token) {
            Some(style) => format!("\x1b[{style}m{}\x1b[0m", token.text),
            None => token.text.to_owned(),
        };
        tokens(text).map(painted).collect::<String>().into()
    }

    fn highlight_char(&self, _: &str, _: usize, change: CmdKind) -> bool {
        change != CmdKind::MoveCursor
    }
}

/// The terminal's own colours, which suit its background.
fn style(token: Token) -> Option<&'static str> {
    match token.kind {
        Kind::Word if RESERVED_WORDS.contains(&token.text) => Some("35"),
        Kind::Word if Rule::named(token.text).is_some() => Some("1"),
        Kind::Number => Some("36"),
        Kind::Text | Kind::OpenText => Some("32"),
        Kind::Comment => Some("2"),
        _ => None,
    }
}
