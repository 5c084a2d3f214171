//! The REPL: entries from a terminal or a pipe, run one after another in one workspace.

mod commands;
pub mod complete;
mod editor;
mod entries;
mod paste;
mod transcript;
mod workspace;

use std::io::{self, BufRead, IsTerminal};
use std::path::Path;
use std::process::ExitCode;

use super::Options;
use super::console::Console;
use crate::diagnostic::{Result, interrupt};
use commands::Command;
use editor::Editor;
use entries::{cannot_read, entries, is_incomplete};
use workspace::Workspace;

const BANNER: &str = concat!(
    "sfm ",
    env!("CARGO_PKG_VERSION"),
    ": size-structured population models. Try:

  model m { growth(l) = 0.3 * (100 - l); mortality(l) = 0.5 }
  plot(m)

Tab completes names, :help says more, and :quit leaves.
"
);

#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    Done,
    Failed,
    Quit,
}

/// Runs `script` first, if there is one.
pub fn run(script: Option<&Path>, options: &Options, console: &mut Console) -> Result<ExitCode> {
    let is_typed = io::stdin().is_terminal();
    if is_typed {
        // Without the handler, Ctrl-C ends the program as it does any other.
        let _ = ctrlc::set_handler(interrupt::request);
    }
    let mut workspace = Workspace::new(options.set.clone());
    match script {
        Some(script) => {
            let outcome = workspace.load(script, console);
            workspace.settle(outcome, console);
        }
        None if is_typed && !options.json => console.print(BANNER)?,
        None => {}
    }
    if is_typed {
        return from_terminal(workspace, console).map(|()| ExitCode::SUCCESS);
    }
    from_pipe(&mut workspace, console)?;
    Ok(ExitCode::from(u8::from(workspace.has_failed)))
}

fn from_terminal(workspace: Workspace, console: &mut Console) -> Result<()> {
    let mut editor = Editor::new(workspace)?;
    let mut latest = Outcome::Done;
    while latest != Outcome::Quit
        && let Some(entry) = editor.read()?
        && let Some(workspace) = editor.workspace()
    {
        interrupt::clear();
        console.start_afresh();
        // The rest of a paste would run on the values that the failed entry was meant to replace.
        if !(latest == Outcome::Failed && entry.was_waiting) {
            latest = enter(&entry.text, workspace, console);
        } else if !entry.text.trim().is_empty() {
            console.status("not run, because of the error above");
        }
    }
    Ok(())
}

fn from_pipe(workspace: &mut Workspace, console: &mut Console) -> Result<()> {
    let mut text = String::new();
    for line in io::stdin().lock().split(b'\n') {
        let line = line.map_err(cannot_read)?;
        text += String::from_utf8_lossy(&line).trim_matches(['\r', '\u{feff}']);
        if is_incomplete(&text) {
            text.push('\n');
        } else if enter(&std::mem::take(&mut text), workspace, console) == Outcome::Quit {
            return Ok(());
        }
    }
    enter(&text, workspace, console);
    Ok(())
}

/// Carries out what was typed or pasted, up to its first error.
fn enter(text: &str, workspace: &mut Workspace, console: &mut Console) -> Outcome {
    for entry in entries(text) {
        let outcome = match Command::read(entry, &workspace.session) {
            Ok(Some(Command::Quit)) => return Outcome::Quit,
            Ok(Some(command)) => command.run(workspace, console),
            Ok(None) => workspace.enter(entry, console),
            Err(error) => Err(error),
        };
        match (workspace.settle(outcome, console), console.is_closed()) {
            (_, true) => return Outcome::Quit,
            (false, _) => return Outcome::Failed,
            (true, _) => {}
        }
    }
    Outcome::Done
}
