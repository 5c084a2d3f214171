//! The `sfm` command.

mod console;
mod doc;
mod errors;
mod settings;

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use clap::{CommandFactory, Parser, Subcommand};

use crate::diagnostic::{Error, Result, Source, codes};
use crate::script::{Session, sources};
use crate::syntax;
use console::Console;
use settings::Setting;

/// Size-structured population models: write growth and mortality as formulas, and fit them to data
#[derive(Parser)]
#[command(name = "sfm", version)]
struct Arguments {
    /// A script to run, as with `sfm run`
    file: Option<PathBuf>,

    #[command(subcommand)]
    command: Option<Command>,

    #[command(flatten)]
    options: Options,
}

#[derive(clap::Args)]
struct Options {
    /// Print each result, note and error as one line of JSON
    #[arg(long, global = true)]
    json: bool,

    /// Replace the value of a top-level `let`; may be repeated
    #[arg(long, global = true, value_name = "NAME=VALUE")]
    set: Vec<Setting>,

    /// Use at most this many threads [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    /// Run a script
    Run { file: PathBuf },
    /// Run the text given
    Eval {
        #[arg(allow_hyphen_values = true)]
        code: String,
    },
    /// Find errors in a script, without reading its data or computing its results
    Check { file: PathBuf },
    /// Describe a function or a rule, or list them all
    Doc {
        name: Option<String>,
        /// Print the whole reference, as Markdown
        #[arg(long, conflicts_with = "name")]
        markdown: bool,
    },
    /// Explain an error code, or list them all
    Explain { code: Option<String> },
}

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    let Arguments {
        file,
        command,
        options,
    } = Arguments::parse();
    let mut console = Console::new(options.json);
    match dispatch(file, command, &options, &mut console) {
        Ok(()) => ExitCode::SUCCESS,
        Err(_) if console.is_closed() => ExitCode::SUCCESS,
        Err(error) => {
            console.error(&error);
            ExitCode::from(if error.is(&codes::BAD_USAGE) { 2 } else { 1 })
        }
    }
}

fn dispatch(
    file: Option<PathBuf>,
    command: Option<Command>,
    options: &Options,
    console: &mut Console,
) -> Result<()> {
    limit_threads(options.threads)?;
    let command = match (file, command) {
        (None, Some(command)) => command,
        (Some(file), None) => Command::Run {
            file: script_or_slip(file)?,
        },
        (Some(file), Some(_)) => {
            return Err(bad_usage(
                format!("`{}` stands before the command", file.display()),
                "put the command first, as in `sfm check model.sfm`",
            ));
        }
        (None, None) => return console.print(&Arguments::command().render_help().to_string()),
    };
    match command {
        Command::Run { file } => run(
            &mut Session::default(),
            &sources::file(&file)?,
            options,
            console,
        ),
        Command::Eval { code } => run(
            &mut Session::default(),
            &sources::typed("<eval>", &code),
            options,
            console,
        ),
        Command::Check { file } => {
            run(
                &mut Session::for_checking(),
                &sources::file(&file)?,
                options,
                console,
            )?;
            console.status(&format!("no errors found in {}", file.display()));
            Ok(())
        }
        Command::Doc { markdown: true, .. } => console.print(&doc::reference()),
        Command::Doc {
            name: Some(name), ..
        } => console.print(&doc::describe(&name)?),
        Command::Doc { name: None, .. } => console.print(&doc::index()),
        Command::Explain { code } => console.print(&doc::explain(code.as_deref())?),
    }
}

fn run(
    session: &mut Session,
    source: &Arc<Source>,
    options: &Options,
    console: &mut Console,
) -> Result<()> {
    let mut statements = syntax::parse(source)?;
    options
        .set
        .iter()
        .try_for_each(|setting| setting.apply(&mut statements))?;
    session.run_statements(&statements, console)
}

/// A bare word that names no file is more likely a misspelt command.
fn script_or_slip(file: PathBuf) -> Result<PathBuf> {
    if file.exists() || file.extension().is_some() || file.components().count() > 1 {
        return Ok(file);
    }
    Err(bad_usage(
        format!("`{}` is neither a command nor a file", file.display()),
        "`sfm --help` lists the commands",
    ))
}

/// Without a limit, rayon starts its own pool if it is ever needed. One thread needs no pool.
fn limit_threads(threads: Option<u16>) -> Result<()> {
    let pool = match threads {
        None => return Ok(()),
        Some(1) => rayon::ThreadPoolBuilder::new()
            .num_threads(1)
            .use_current_thread(),
        Some(count) => rayon::ThreadPoolBuilder::new().num_threads(count.into()),
    };
    pool.build_global().map_err(|fault| {
        bad_usage(
            format!("cannot start the threads: {fault}"),
            "ask for fewer",
        )
    })
}

fn bad_usage(message: impl Into<String>, help: impl Into<String>) -> Error {
    Error::new(&codes::BAD_USAGE, message, help)
}
