//! The `sfm` command.

mod console;
mod doc;
mod errors;
mod examples;
mod lab;
mod lsp;
mod repl;
mod report;
mod run;
mod serve;
mod settings;
mod terminal;
mod words;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use errors::bad_usage;

use crate::diagnostic::{Result, codes};
use crate::script::{Session, sources};
use console::Console;
use settings::Setting;

/// Size-structured population models: write growth and mortality as formulas, and fit them to data
#[derive(Parser)]
#[command(name = "sfm", version)]
struct Arguments {
    /// A script to run, as with `sfm run`; with none, sfm starts its REPL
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

    /// Also write the script's comments, code, results and plots as one web page
    #[arg(long, global = true, value_name = "FILE.html", value_parser = report::destination)]
    report: Option<PathBuf>,

    /// Run the script again whenever it or its data change
    #[arg(long, global = true)]
    watch: bool,

    /// Run the script, and then stay in the REPL with its definitions
    #[arg(short, long, global = true)]
    interactive: bool,
}

impl Options {
    /// Refuses a flag that would otherwise be ignored.
    fn check(&self, command: Option<&Command>) -> Result<()> {
        let runs_file = matches!(command, Some(Command::Run { .. }));
        let runs_text = matches!(command, Some(Command::Eval { .. }));
        let misplaced = match command {
            _ if self.interactive && (self.watch || self.report.is_some()) => {
                let message = "`-i` cannot go with `--watch` or `--report`";
                return Err(bad_usage(message, "run the script once for each"));
            }
            _ if self.watch && !runs_file => "--watch",
            _ if self.report.is_some() && !runs_file && !runs_text => "--report report.html",
            Some(_) if self.interactive && !runs_file => "-i",
            None | Some(Command::Lab(_) | Command::Serve) if !self.set.is_empty() => "--set F=0.3",
            _ => return Ok(()),
        };
        let flag = misplaced.split(' ').next().unwrap_or(misplaced);
        Err(bad_usage(
            format!("`{flag}` is for running a script"),
            format!("name one, as in `sfm run model.sfm {misplaced}`"),
        ))
    }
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
    /// Work on a script in the browser, with sliders and with plots that follow as you type
    Lab(lab::Lab),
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
    /// Copy an example and its data to this folder, or list the examples
    New { example: Option<String> },
    /// Serve an editor, by the Language Server Protocol
    Lsp {
        /// Some editors add this flag, which changes nothing
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Keep a session for another program, such as Python or R, over standard input and output
    Serve,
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
        Ok(status) => status,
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
) -> Result<ExitCode> {
    limit_threads(options.threads)?;
    let command = match (file, command) {
        (None, command) => command,
        (Some(file), None) => Some(Command::Run {
            file: script_or_slip(file)?,
        }),
        (Some(file), Some(_)) => {
            return Err(bad_usage(
                format!("`{}` stands before the command", file.display()),
                "put the command first, as in `sfm check model.sfm`",
            ));
        }
    };
    options.check(command.as_ref())?;
    match command {
        None => repl::run(None, options, console),
        Some(Command::Run { file }) if options.interactive => {
            repl::run(Some(&file), options, console)
        }
        Some(command) => carry_out(command, options, console).map(|()| ExitCode::SUCCESS),
    }
}

fn carry_out(command: Command, options: &Options, console: &mut Console) -> Result<()> {
    match command {
        Command::Run { file } if options.watch => run::watch(&file, options, console),
        Command::Run { file } => run::file(&mut Session::default(), &file, options, console),
        Command::Eval { code } => {
            let source = sources::typed("<eval>", &code);
            run::script(&mut Session::default(), &source, options, console)
        }
        Command::Check { file } => {
            run::file(&mut Session::for_checking(), &file, options, console)?;
            console.status(&format!("no errors found in {}", file.display()));
            Ok(())
        }
        Command::Doc { markdown: true, .. } => console.print(&doc::reference()),
        Command::Doc { name, .. } => console.print(&match name {
            Some(name) => doc::describe(&name, "sfm doc")?,
            None => doc::index("sfm doc"),
        }),
        Command::Lab(lab) => lab.run(options.json, console),
        Command::Serve => serve::run(),
        Command::Explain { code } => console.print(&doc::explain(code.as_deref())?),
        Command::Lsp { .. } => lsp::serve(),
        Command::New { example } => console.print(&match example {
            Some(name) => examples::copy(&name)?,
            None => examples::index(),
        }),
    }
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
