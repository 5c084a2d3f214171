//! Running a script: once, into a report, or again at each change.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::Arc;
use std::thread::sleep;

use super::Options;
use super::console::Console;
use super::report::{self, Reporter};
use super::settings;
use crate::diagnostic::{Result, Source};
use crate::script::files::{BETWEEN_LOOKS, Input};
use crate::script::{Session, Sink};

pub fn file(
    session: &mut Session,
    path: &Path,
    options: &Options,
    console: &mut Console,
) -> Result<()> {
    let source = session.open(path)?;
    script(session, &source, options, console)
}

pub fn script(
    session: &mut Session,
    source: &Arc<Source>,
    options: &Options,
    console: &mut Console,
) -> Result<()> {
    let mut run = |sink: &mut dyn Sink| {
        session.run_statements(&settings::parse(source, &options.set)?.statements, sink)
    };
    let Some(path) = &options.report else {
        return run(console);
    };
    report::check_folder(path)?;
    let mut reporter = Reporter::new(source, console);
    let outcome = run(&mut reporter);
    match reporter.save(outcome.as_ref().err(), session, path) {
        Ok(()) => console.status(&format!("wrote {}", path.display())),
        Err(unsaved) if outcome.is_err() => console.error(&unsaved),
        unsaved => return unsaved,
    }
    outcome
}

/// Runs the script whenever it, or a file that it uses or reads, changes. Ctrl-C ends it.
pub fn watch(path: &Path, options: &Options, console: &mut Console) -> Result<()> {
    // A name that is wrong from the start is a slip, not something to wait for.
    Session::default().open(path)?;
    while !console.is_closed() {
        if io::stdout().is_terminal() && !options.json {
            console.clear_screen();
        }
        let mut session = Session::default();
        if let Err(error) = file(&mut session, path, options, console) {
            console.error(&error);
        }
        console.status(&format!("watching {}; Ctrl-C stops", path.display()));
        if !console.is_closed() {
            wait_for_change(session.inputs());
        }
    }
    Ok(())
}

/// Returns once the files are still again, since an editor may save in several steps.
fn wait_for_change(mut inputs: Vec<Input>) {
    while !inputs.iter().any(Input::has_changed) {
        sleep(BETWEEN_LOOKS);
    }
    while inputs.iter().any(Input::has_changed) {
        inputs = inputs.iter().map(|input| Input::now(&input.path)).collect();
        sleep(BETWEEN_LOOKS);
    }
}
