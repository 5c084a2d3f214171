//! `sfm lsp`: the Language Server Protocol over standard input and output.
//!
//! This thread answers requests. Another checks scripts as `sfm check` does, so that no statement
//! can keep an editor waiting.

mod answers;
mod check;
mod document;
mod outline;
mod recovery;
mod uri;

use super::errors::bad_usage;
use std::collections::HashMap;
use std::io;
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value as Json, json};

use crate::diagnostic::interrupt::STACK_BYTES;
use crate::diagnostic::{Error, Result};
use crate::script::Session;
use crate::sync::locked;
use document::Document;

/// The protocol's number for sending the whole text at each change.
const FULL_SYNC: u8 = 1;

/// The open documents by their URIs, each with the definitions from its last check.
type Documents = HashMap<String, (Arc<Document>, Arc<Session>)>;

#[derive(Default)]
struct Open(Mutex<Documents>);

struct Server {
    open: Arc<Open>,
    to_check: Sender<Arc<Document>>,
    is_shut_down: bool,
}

pub fn serve() -> Result<()> {
    let (open, (to_check, documents)) = (Arc::<Open>::default(), mpsc::channel());
    let shared = open.clone();
    thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(move || {
            documents
                .iter()
                .for_each(|document| shared.check(&document))
        })
        .map_err(failed)?;
    let mut server = Server {
        open,
        to_check,
        is_shut_down: false,
    };
    loop {
        match Message::read(&mut io::stdin().lock()) {
            Ok(None) => return Ok(()),
            Ok(Some(Message::Notification(notice))) if notice.method == "exit" => {
                return match server.is_shut_down {
                    true => Ok(()),
                    false => Err(failed("`exit` came before `shutdown`")),
                };
            }
            Ok(Some(Message::Notification(notice))) => server.take(&notice)?,
            Ok(Some(Message::Request(request))) => send(server.answer(request)),
            Ok(Some(Message::Response(_))) => {}
            Err(fault) if fault.kind() == io::ErrorKind::InvalidData => {
                let message = "sfm passed over a message that it could not read";
                notify(
                    "window/logMessage",
                    json!({ "type": 1, "message": message }),
                );
            }
            Err(fault) => return Err(failed(fault)),
        }
    }
}

impl Server {
    fn take(&self, Notification { method, params }: &Notification) -> Result<()> {
        let named = &params["textDocument"];
        let uri = named["uri"].as_str().unwrap_or_default();
        let change = params["contentChanges"]
            .as_array()
            .and_then(|all| all.last());
        let text = change.unwrap_or(named)["text"].as_str();
        let mut open = self.open.locked();
        let changed = match (method.as_str(), text) {
            ("textDocument/didOpen" | "textDocument/didChange", Some(text)) => {
                let document = Arc::new(Document::new(uri, text, named["version"].as_i64()));
                let session = open.remove(uri).map(|(_, session)| session);
                let session = session.unwrap_or_else(|| Arc::new(Session::for_checking()));
                open.insert(uri.to_owned(), (document.clone(), session));
                vec![document]
            }
            // Any script may `use` the file that was saved.
            ("textDocument/didSave" | "workspace/didChangeWatchedFiles", _) => open
                .values()
                .map(|(document, _)| document.clone())
                .collect(),
            ("textDocument/didClose", _) => {
                open.remove(uri);
                publish(uri, None, Vec::new());
                Vec::new()
            }
            _ => Vec::new(),
        };
        let mut sent = changed
            .into_iter()
            .map(|document| self.to_check.send(document));
        match sent.all(|sent| sent.is_ok()) {
            true => Ok(()),
            false => Err(failed("its checker has stopped")),
        }
    }

    fn answer(&mut self, Request { id, method, params }: Request) -> Response {
        let uri = params["textDocument"]["uri"].as_str().unwrap_or_default();
        let open = self.open.locked().get(uri).cloned();
        let at_cursor = |answer: &dyn Fn(&Document, usize, &Session) -> Option<Json>| {
            let (document, session) = open.as_ref()?;
            answer(document, document.offset(&params["position"])?, session)
        };
        let refusal =
            |code: ErrorCode, message| Response::new_err(id.clone(), code as i32, message);
        let result = match method.as_str() {
            _ if self.is_shut_down => {
                return refusal(
                    ErrorCode::InvalidRequest,
                    "the server has shut down".to_owned(),
                );
            }
            "initialize" => Some(capabilities()),
            "shutdown" => {
                self.is_shut_down = true;
                None
            }
            "textDocument/hover" => at_cursor(&|document, at, _| answers::hover(document, at)),
            "textDocument/definition" => {
                at_cursor(&|document, at, _| answers::definition(document, at))
            }
            "textDocument/completion" => {
                at_cursor(&|document, at, session| Some(answers::completion(document, at, session)))
            }
            "completionItem/resolve" => Some(answers::with_help(params.clone())),
            "textDocument/codeAction" => {
                Some(answers::fixes(uri, &params["context"]["diagnostics"]))
            }
            _ => {
                return refusal(
                    ErrorCode::MethodNotFound,
                    format!("sfm does not offer {method}"),
                );
            }
        };
        Response::new_ok(id, result)
    }
}

impl Open {
    fn locked(&self) -> MutexGuard<'_, Documents> {
        locked(&self.0)
    }

    /// Publishes what is wrong with a document, unless it changes or is closed first.
    fn check(&self, document: &Arc<Document>) {
        let is_stale = || {
            let open = self.locked();
            open.get(&document.uri)
                .is_none_or(|(now, _)| !Arc::ptr_eq(now, document))
        };
        if let Some((diagnostics, session)) = check::check(document, &is_stale)
            && let Some((now, last)) = self.locked().get_mut(&document.uri)
            && Arc::ptr_eq(now, document)
        {
            *last = Arc::new(session);
            publish(&document.uri, document.version, diagnostics);
        }
    }
}

fn capabilities() -> Json {
    json!({
        "capabilities": {
            "textDocumentSync": { "openClose": true, "change": FULL_SYNC, "save": true },
            "hoverProvider": true,
            "definitionProvider": true,
            "completionProvider": { "triggerCharacters": ["."], "resolveProvider": true },
            "codeActionProvider": { "codeActionKinds": ["quickfix"] },
        },
        "serverInfo": { "name": "sfm", "version": env!("CARGO_PKG_VERSION") },
    })
}

fn publish(uri: &str, version: Option<i64>, diagnostics: Vec<Json>) {
    let mut params = json!({ "uri": uri, "diagnostics": diagnostics });
    if let Some(version) = version {
        params["version"] = version.into();
    }
    notify("textDocument/publishDiagnostics", params);
}

fn notify(method: &str, params: Json) {
    send(Notification::new(method.to_owned(), params));
}

/// If the editor has gone, the input ends too, and that ends the server.
fn send(message: impl Into<Message>) {
    let _ = message.into().write(&mut io::stdout().lock());
}

fn failed(cause: impl std::fmt::Display) -> Error {
    bad_usage(
        format!("the language server cannot go on: {cause}"),
        "`sfm lsp` is for an editor to start; restart it from there",
    )
}
