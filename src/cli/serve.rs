//! `sfm serve`: the session protocol over standard input and output.

use std::io::{self, BufRead, Write};
use std::sync::Arc;
use std::time::Duration;

use crate::diagnostic::Result;
use crate::serve::{Connection, Request};

/// Time enough to answer a few piped requests, and too little to outlive a client by much.
const GRACE: Duration = Duration::from_secs(1);

pub fn run() -> Result<()> {
    // A terminal sends Ctrl-C to the client's children too, and the client decides what it means.
    let _ = ctrlc::set_handler(|| ());
    let connection = Connection::open(Arc::new(|message| {
        let line = format!("{message}\n");
        let mut out = io::stdout().lock();
        // If nobody reads, the input closes next.
        let _ = out.write_all(line.as_bytes()).and_then(|()| out.flush());
    }))?;
    for line in io::stdin().lock().split(b'\n').map_while(io::Result::ok) {
        if !line.trim_ascii().is_empty() {
            connection.receive(Request::parse(&line));
        }
    }
    connection.close(GRACE);
    Ok(())
}
