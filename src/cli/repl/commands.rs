//! The REPL's own commands, which start with a colon.

use std::path::PathBuf;

use super::workspace::Workspace;
use crate::cli::console::Console;
use crate::cli::doc;
use crate::cli::errors::bad_usage;
use crate::diagnostic::wording::nearest;
use crate::diagnostic::{Error, Result};
use crate::output::text::{aligned, wrapped};
use crate::script::{LAST_VALUE, Session, Value};

/// Each command's name, what follows it, and what it does.
pub const COMMANDS: &[[&str; 3]] = &[
    [
        "help",
        "NAME",
        "describes a function, a rule or an error code",
    ],
    ["list", "", "lists what you have defined"],
    [
        "show",
        "MODEL",
        "writes out a model's rules and their derivatives",
    ],
    ["load", "FILE", "runs a script here"],
    ["reload", "", "runs that script again, as it now stands"],
    ["save", "FILE", "writes all that succeeded as a script"],
    ["quit", "", "leaves, as Ctrl-D does"],
];

const GUIDE: &str = "Type anything that a script may hold. An entry goes on until its brackets are closed, \
and one that fails changes nothing. `_` is the last value shown. Ctrl-C drops what you are typing, or stops a computation.";

const LONGEST_LISTED: usize = 70;

pub enum Command<'a> {
    Help(&'a str),
    List,
    Show(&'a str),
    Load(PathBuf),
    Reload,
    Save(PathBuf),
    Quit,
}

impl<'a> Command<'a> {
    /// `None` if the entry is code.
    pub fn read(entry: &'a str, session: &Session) -> Result<Option<Self>> {
        let entry = entry.trim();
        let Some(command) = entry.strip_prefix(':') else {
            return Ok(Self::from_habit(entry, session));
        };
        let (name, rest) = command.split_once([' ', '\t']).unwrap_or((command, ""));
        Ok(Some(match (name, rest.trim()) {
            ("help" | "h" | "?" | "", topic) => Self::Help(topic),
            ("list", "") => Self::List,
            ("show", model) => Self::Show(model),
            ("load", file) if !file.is_empty() => Self::Load(path(file)),
            ("reload", "") => Self::Reload,
            ("save", file) if !file.is_empty() => Self::Save(path(file)),
            ("quit" | "q" | "exit", "") => Self::Quit,
            _ => return Err(misused(name)),
        }))
    }

    /// What people type in R, Python or a shell, unless the word is a name of their own.
    fn from_habit(entry: &'a str, session: &Session) -> Option<Self> {
        match entry.strip_suffix("()").unwrap_or(entry) {
            word if session.lookup(word).is_some() => None,
            "quit" | "exit" => Some(Self::Quit),
            "q" if entry != "q" => Some(Self::Quit),
            "help" | "sfm" | "sfm help" | "sfm --help" => Some(Self::Help("")),
            "ls" => Some(Self::List),
            "sfm doc" => Some(Self::Help("functions")),
            _ if let Some(topic) = entry
                .strip_prefix("sfm doc ")
                .or(entry.strip_prefix("sfm explain ")) =>
            {
                Some(Self::Help(topic.trim()))
            }
            _ => entry.strip_prefix('?').map(|name| Self::Help(name.trim())),
        }
    }

    pub fn run(self, workspace: &mut Workspace, console: &mut Console) -> Result<()> {
        match self {
            Self::Help("") => console.print(&overview()),
            Self::Help(topic) => console.print(&help(topic, &workspace.session)?),
            Self::List => console.print(&list(&workspace.session)),
            Self::Show(name) => console.print(&show(name, &workspace.session)?),
            Self::Load(path) => workspace.load(&path, console),
            Self::Reload => workspace.reload(console),
            Self::Save(path) => {
                workspace.save(&path)?;
                console.status(&format!("wrote {}", path.display()));
                Ok(())
            }
            Self::Quit => Ok(()),
        }
    }
}

fn misused(name: &str) -> Error {
    if let Some([_, argument, effect]) = COMMANDS.iter().find(|[known, ..]| *known == name) {
        let message = match argument.is_empty() {
            true => format!("`:{name}` stands alone"),
            false => format!("`:{name}` needs the name of a file"),
        };
        let usage = format!(":{name} {argument}");
        return bad_usage(message, format!("`{}` {effect}", usage.trim_end()));
    }
    let guess = nearest(name, COMMANDS.iter().map(|[known, ..]| *known as &str))
        .map_or(String::new(), |near| format!("did you mean `:{near}`? "));
    bad_usage(
        format!("there is no command `:{name}`"),
        format!("{guess}`:help` lists them all"),
    )
}

/// There is no shell to remove quotes or to read `~`.
fn path(text: &str) -> PathBuf {
    let text = text.trim_matches(['"', '\'']);
    match (text.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => text.into(),
    }
}

fn overview() -> String {
    let row = |[name, argument, effect]: &[&str; 3]| {
        vec![format!(":{name} {argument}"), (*effect).to_owned()]
    };
    let commands = aligned(&COMMANDS.iter().map(row).collect::<Vec<_>>());
    let names =
        "`:help functions` lists every function, and `:help model` says what a model holds.";
    format!("{}\n\n{commands}\n\n{names}", wrapped(GUIDE, ""))
}

fn help(topic: &str, session: &Session) -> Result<String> {
    let own = session.definitions().find(|(name, _)| *name == topic);
    match own {
        Some((_, value)) => Ok(value.text()),
        None if topic == "functions" => Ok(doc::index(":help")),
        None if COMMANDS
            .iter()
            .any(|[name, ..]| topic.strip_prefix(':') == Some(name)) =>
        {
            Ok(overview())
        }
        None => doc::describe(topic, ":help functions")
            .or_else(|unknown| doc::explain(Some(topic)).map_err(|_| unknown)),
    }
}

fn list(session: &Session) -> String {
    let row = |(name, value): (&str, &Value)| {
        let brief = value.brief();
        let fits = brief.chars().count() <= LONGEST_LISTED;
        vec![
            name.to_owned(),
            if fits { brief } else { value.kind().to_owned() },
        ]
    };
    let named = session
        .definitions()
        .filter(|(name, _)| *name != LAST_VALUE);
    match &named.map(row).collect::<Vec<_>>()[..] {
        [] => "nothing is defined yet".to_owned(),
        rows => aligned(rows),
    }
}

/// With no name, it is the newest model.
fn show(name: &str, session: &Session) -> Result<String> {
    let models = session
        .definitions()
        .filter_map(|(name, value)| match value {
            Value::Model(model) => Some((name, model)),
            _ => None,
        });
    let chosen = models.filter(|(known, _)| name.is_empty() || *known == name);
    chosen
        .last()
        .map(|(_, model)| model.formulas())
        .ok_or_else(|| {
            let message = match name {
                "" => "no model is defined yet".to_owned(),
                _ => format!("there is no model called `{name}`"),
            };
            bad_usage(
                message,
                "`:list` lists what is defined, and `:help model` shows how to write one",
            )
        })
}
