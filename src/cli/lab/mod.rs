//! `sfm lab`: a page in the browser that runs a script as it is typed, served from this program alone.

mod document;
mod gate;
mod lessons;
mod socket;

use std::io::{self, ErrorKind, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;

use serde_json::json;

use super::console::Console;
use super::errors::bad_usage;
use crate::diagnostic::Result;
use crate::script::sources;
use gate::{Admitted, Gate};

macro_rules! page {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("page/", $name)))),*] };
}

static PAGE: &[(&str, &str)] = page![
    "index.html",
    "lab.css",
    "connection.js",
    "dom.js",
    "editor.js",
    "files.js",
    "library.js",
    "main.js",
    "results.js",
    "runner.js",
    "script.js",
    "sliders.js"
];

#[derive(clap::Args)]
pub struct Lab {
    /// The script; with none, the lab offers the examples and the tutorial's lessons
    file: Option<PathBuf>,

    /// Only print the address, and open no browser
    #[arg(long)]
    no_open: bool,

    /// The port to listen on [default: any that is free]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
}

impl Lab {
    /// Serves until Ctrl-C.
    pub fn run(self, is_json: bool, console: &mut Console) -> Result<()> {
        // A name that is wrong from the start is a slip.
        self.file.as_deref().map(sources::file).transpose()?;
        let (listener, port) = listen(self.port.unwrap_or(0))?;
        let gate = Arc::new(Gate::new(port)?);
        let address = gate.address();
        console.print(&match is_json {
            true => json!({ "address": address }).to_string(),
            false => address.clone(),
        })?;
        console.status("The lab is at that address, for this computer only. Ctrl-C closes it.");
        if !self.no_open && open::that_detached(&address).is_err() {
            console.status("No browser could be opened, so paste the address into one.");
        }
        for stream in listener.incoming().flatten() {
            let (gate, file) = (gate.clone(), self.file.clone());
            // A connection that fails, or cannot have a thread, concerns only its own client.
            let _ = thread::Builder::new().spawn(move || answer(stream, &gate, file.as_deref()));
        }
        Ok(())
    }
}

fn listen(port: u16) -> Result<(TcpListener, u16)> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port));
    let bound = listener.and_then(|own| own.local_addr().map(|at| (own, at.port())));
    bound.map_err(|fault| {
        let cause = match fault.kind() {
            ErrorKind::AddrInUse => "another program is using it".to_owned(),
            _ => fault.to_string(),
        };
        bad_usage(
            format!("the lab cannot listen on port {port}: {cause}"),
            "choose another, or leave `--port` out to take any that is free",
        )
    })
}

fn answer(mut stream: TcpStream, gate: &Gate, file: Option<&Path>) -> io::Result<()> {
    const REFUSAL: &str =
        "This is not the lab's address. Use the whole address that `sfm lab` printed.\n";
    let (status, name, body) = match gate.admit(&mut stream)? {
        Some(Admitted::Socket) => return socket::converse(stream, file),
        Some(Admitted::File(name)) => match page_file(&name) {
            Some((name, body)) => ("200 OK", name, body),
            None => ("404 Not Found", "", "There is no such page.\n"),
        },
        None => ("403 Forbidden", "", REFUSAL),
    };
    let kind = match name.rsplit('.').next() {
        Some("html") => "html",
        Some("css") => "css",
        Some("js") => "javascript",
        _ => "plain",
    };
    let (length, headers) = (body.len(), gate.headers());
    let response = format!(
        "HTTP/1.1 {status}\r\nContent-Type: text/{kind}; charset=utf-8\r\nContent-Length: {length}\r\n{headers}\r\n{body}"
    );
    stream.write_all(response.as_bytes())
}

fn page_file(name: &str) -> Option<(&'static str, &'static str)> {
    let results = ("results.css", crate::output::report::FRAGMENT_STYLE);
    let name = if name.is_empty() { "index.html" } else { name };
    let mut all = PAGE.iter().copied().chain([results]);
    all.find(|(own, _)| *own == name)
}
