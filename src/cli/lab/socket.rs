//! One page's WebSocket. Requests about the script's file are answered here, at once, and the rest
//! go to the page's own session.

use std::io;
use std::net::TcpStream;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::thread;

use serde_json::{Value as Json, json};
use tungstenite::protocol::{Role, WebSocketConfig};
use tungstenite::{Message, WebSocket};

use super::document::Document;
use super::lessons;
use crate::cli::examples;
use crate::model::Rule;
use crate::script::files::BETWEEN_LOOKS;
use crate::serve::{Connection, Outbox, Reply, Request, to_base64};
use crate::sync::locked;
use crate::syntax::RESERVED_WORDS;

/// Room for the largest file that the page lets one drop, in base64.
const LONGEST_MESSAGE: usize = 256 << 20;

pub fn converse(stream: TcpStream, file: Option<&Path>) -> io::Result<()> {
    // Otherwise a short message waits for the last one's receipt, for up to 40 ms.
    stream.set_nodelay(true)?;
    let config = WebSocketConfig::default()
        .max_message_size(Some(LONGEST_MESSAGE))
        .max_frame_size(Some(LONGEST_MESSAGE));
    let socket = |stream| WebSocket::from_raw_socket(stream, Role::Server, Some(config));
    let (writer, mut reader) = (Mutex::new(socket(stream.try_clone()?)), socket(stream));
    let outbox: Outbox = Arc::new(move |message: &Json| {
        let mut writer = locked(&writer);
        // If the page has gone, the reader hears of it.
        let _ = writer.send(Message::text(message.to_string()));
    });
    let session = Connection::open(outbox.clone()).map_err(io::Error::other)?;
    outbox(&offer(file.is_some()));
    let document = Arc::new(Document::new(file, outbox.clone()));
    let watched = Arc::downgrade(&document);
    thread::Builder::new().spawn(move || {
        while watched
            .upgrade()
            .inspect(|own| own.tell_of_change())
            .is_some()
        {
            thread::sleep(BETWEEN_LOOKS);
        }
    })?;
    while let Ok(message) = reader.read() {
        let Message::Text(text) = message else {
            continue;
        };
        let request = Request::parse(text.as_bytes());
        match request.op() {
            "save" => Reply::to(&request, &outbox).end(document.save(&request)),
            "leave" => {
                document.leave();
                Reply::to(&request, &outbox).end(Ok(Json::Null));
            }
            _ => session.receive(request),
        }
    }
    Ok(())
}

/// What the page needs to know of the language, and the scripts that it can offer.
fn offer(has_file: bool) -> Json {
    let example = |example: examples::Example| {
        let files = example.files.iter();
        let files = files.map(|(path, bytes)| json!({ "path": path, "bytes": to_base64(bytes) }));
        json!({
            "name": example.name,
            "title": example.summary,
            "code": example.code,
            "files": Vec::from_iter(files),
        })
    };
    let lesson = |lesson: lessons::Lesson| json!({ "name": lesson.name, "title": lesson.title, "code": lesson.code, "files": [] });
    json!({
        "type": "lab",
        "has_file": has_file,
        "keywords": RESERVED_WORDS,
        "rules": Vec::from_iter(Rule::ALL.iter().map(|rule| rule.name())),
        "examples": Vec::from_iter(examples::all().map(example)),
        "lessons": Vec::from_iter(lessons::all().into_iter().map(lesson)),
    })
}
