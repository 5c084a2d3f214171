//! The lab's server, without a browser: whom it lets in, and what it offers. tests/lab drives its page.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};

use base64::prelude::{BASE64_STANDARD, Engine as _};
use serde_json::{Value as Json, json};

use crate::harness::{check_all, program, sfm};
use crate::serve::Client;

struct Lab {
    child: Child,
    host: String,
    token: String,
}

impl Lab {
    fn start() -> Self {
        let mut command = program();
        command.args(["lab", "--no-open"]).stderr(Stdio::null());
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        let address = lines.next().unwrap().unwrap();
        let parts: Vec<&str> = address.split('/').collect();
        let (host, token) = (parts[2].to_owned(), parts[3].to_owned());
        Self { child, host, token }
    }

    fn status(&self, request: &str) -> String {
        let port = self.host.rsplit(':').next().unwrap();
        let request = request.replace("TOKEN", &self.token).replace("PORT", port);
        let mut stream = TcpStream::connect(&self.host).unwrap();
        let head = format!("{request}\n\n").replace('\n', "\r\n");
        stream.write_all(head.as_bytes()).unwrap();
        let line = BufReader::new(stream).lines().next().unwrap().unwrap();
        line.split(' ').nth(1).unwrap().to_owned()
    }
}

impl Drop for Lab {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

#[test]
fn only_its_own_page_with_the_token_gets_in() {
    let lab = Lab::start();
    assert!(lab.host.starts_with("127.0.0.1:") && lab.token.len() >= 32);
    assert_ne!(lab.token, Lab::start().token);
    let here = "Host: 127.0.0.1:PORT";
    let socket = |origin| format!("{here}\nSec-WebSocket-Key: a\nOrigin: {origin}");
    let cases = [
        ("GET /TOKEN/", here.to_owned(), "200"),
        ("GET /TOKEN/main.js", "Host: localhost:PORT".into(), "200"),
        ("GET /TOKEN/session", socket("http://127.0.0.1:PORT"), "101"),
        ("GET /TOKEN/../Cargo.toml", here.into(), "404"),
        ("GET /", here.into(), "403"),
        ("GET //", here.into(), "403"),
        ("GET /TOKEN0/", here.into(), "403"),
        ("POST /TOKEN/", here.into(), "403"),
        ("GET /TOKEN/", "Host: other.invalid:PORT".into(), "403"),
        ("GET /TOKEN/", "Host: 127.0.0.1:1".into(), "403"),
        ("GET /TOKEN/", "Accept: */*".into(), "403"),
        ("GET /session", socket("http://127.0.0.1:PORT"), "403"),
        ("GET /TOKEN/session", socket("http://other.invalid"), "403"),
        ("GET /TOKEN/session", socket("http://127.0.0.1:1"), "403"),
        ("GET /TOKEN/session", socket("null"), "403"),
    ];
    for (line, headers, status) in cases {
        let request = format!("{line} HTTP/1.1\n{headers}");
        assert_eq!(lab.status(&request), status, "{request}");
    }
    let port = lab.host.rsplit(':').next().unwrap();
    let second = sfm(&["lab", "--no-open", "--port", port]);
    assert!(second.err.contains("another program is using it"));
    assert!(
        sfm(&["lab", "--no-open", "absent.sfm"])
            .err
            .contains("no such file")
    );
}

#[test]
fn each_lesson_runs_by_itself_and_each_example_has_its_data() {
    let lab = Lab::start();
    let address = format!("ws://{}/{}/session", lab.host, lab.token);
    let stream = TcpStream::connect(&lab.host).unwrap();
    let (mut socket, _) = tungstenite::client(address, stream).unwrap();
    let mut next = || serde_json::from_slice::<Json>(&socket.read().unwrap().into_data()).unwrap();
    let (_hello, offer) = (next(), next());
    let lessons = offer["lessons"].as_array().unwrap();
    assert!(lessons.len() >= 8);
    check_all(lessons, |lesson| {
        let events = Client::start().ask(json!({ "op": "script", "code": lesson["code"] }));
        let fault =
            (events.iter()).find(|event| event["type"] == "error" || !event["error"].is_null());
        let shows = events.iter().any(|event| event["html"].is_string());
        (fault.is_some() || !shows).then(|| format!("{}: {fault:?}", lesson["name"]))
    });
    let mut examples = offer["examples"].as_array().unwrap().iter();
    let urchin = examples
        .find(|example| example["name"] == "red_urchin")
        .unwrap();
    let mut files = urchin["files"].as_array().unwrap().iter();
    let tags = files
        .find(|file| file["path"] == "data/simulated_tags.csv")
        .unwrap();
    let bytes = BASE64_STANDARD
        .decode(tags["bytes"].as_str().unwrap())
        .unwrap();
    assert_eq!(
        bytes,
        include_bytes!("../../examples/data/simulated_tags.csv")
    );
}
