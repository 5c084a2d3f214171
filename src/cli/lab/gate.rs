//! Who may talk to the lab. A script can read files, so no other page and no other user may run one.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use tungstenite::handshake::derive_accept_key;

use crate::diagnostic::{Error, Result, codes};

const TOKEN_BYTES: usize = 24;
const LONGEST_HEAD: usize = 64 << 10;
const MOST_HEADERS: usize = 100;
/// A browser opens spare connections, and may never use them.
const LONGEST_SILENCE: Duration = Duration::from_secs(10);

pub struct Gate {
    port: u16,
    /// The first part of every path, so that the page's own relative addresses carry it.
    token: String,
}

pub enum Admitted {
    File(String),
    /// The WebSocket handshake has been answered.
    Socket,
}

impl Gate {
    pub fn new(port: u16) -> Result<Self> {
        let mut bytes = [0; TOKEN_BYTES];
        getrandom::fill(&mut bytes).map_err(|fault| {
            let message =
                format!("this system gives no random numbers for the lab's address: {fault}");
            Error::new(&codes::BAD_USAGE, message, "use `sfm run --watch` instead")
        })?;
        let token = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        Ok(Self { port, token })
    }

    pub fn address(&self) -> String {
        format!("http://127.0.0.1:{}/{}/", self.port, self.token)
    }

    /// For every response. The page may load nothing from elsewhere, run no inline script, be framed
    /// by no other, and never pass its address on.
    pub fn headers(&self) -> String {
        let port = self.port;
        format!(
            "Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; \
             img-src data:; connect-src ws://127.0.0.1:{port} ws://localhost:{port}; \
             base-uri 'none'; form-action 'none'; frame-ancestors 'none'\r\n\
             X-Content-Type-Options: nosniff\r\nReferrer-Policy: no-referrer\r\n\
             Cache-Control: no-store\r\nConnection: close\r\n"
        )
    }

    /// Reads a request's head, and gives `None` if it is refused.
    pub fn admit(&self, stream: &mut TcpStream) -> io::Result<Option<Admitted>> {
        stream.set_read_timeout(Some(LONGEST_SILENCE))?;
        let (mut head, mut more) = (Vec::new(), [0; 4096]);
        while !head.windows(4).any(|four| four == b"\r\n\r\n") {
            match stream.read(&mut more)? {
                count if count == 0 || head.len() > LONGEST_HEAD => return Ok(None),
                count => head.extend_from_slice(&more[..count]),
            }
        }
        let mut headers = [httparse::EMPTY_HEADER; MOST_HEADERS];
        let mut request = httparse::Request::new(&mut headers);
        let name = request
            .parse(&head)
            .ok()
            .and_then(|_| self.name_in(&request));
        match (name, header(&request, "Sec-WebSocket-Key")) {
            (Some("session"), Some(key)) => {
                let accept = derive_accept_key(key.as_bytes());
                let response = format!(
                    "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: {accept}\r\n\r\n"
                );
                stream.write_all(response.as_bytes())?;
                stream.set_read_timeout(None)?;
                Ok(Some(Admitted::Socket))
            }
            (name, _) => Ok(name.map(|name| Admitted::File(name.to_owned()))),
        }
    }

    /// What follows the token. Checking Host defeats DNS rebinding, and Origin other sites' pages.
    fn name_in<'a>(&self, request: &httparse::Request<'_, 'a>) -> Option<&'a str> {
        let host = header(request, "Host")?;
        // Browsers leave out the usual port.
        let (machine, port) = host.split_once(':').unwrap_or((host, "80"));
        let is_here =
            ["127.0.0.1", "localhost"].contains(&machine) && port.parse() == Ok(self.port);
        let is_own_page =
            header(request, "Origin").is_none_or(|origin| origin == format!("http://{host}"));
        let (token, name) = request.path?.strip_prefix('/')?.split_once('/')?;
        let is_allowed = request.method == Some("GET") && is_here && is_own_page;
        (is_allowed && self.is_token(token)).then_some(name)
    }

    /// In a time that does not tell how much of it was right.
    fn is_token(&self, given: &str) -> bool {
        let pairs = given.bytes().zip(self.token.bytes());
        given.len() == self.token.len() && pairs.fold(0, |wrong, (a, b)| wrong | (a ^ b)) == 0
    }
}

/// A value that is not UTF-8 reads as empty, so that it fails a check and does not escape it.
fn header<'a>(request: &httparse::Request<'_, 'a>, name: &str) -> Option<&'a str> {
    let mut headers = request.headers.iter();
    let found = headers.find(|header| header.name.eq_ignore_ascii_case(name))?;
    Some(str::from_utf8(found.value).unwrap_or_default())
}
