//! What a session says in answer to one request.

use std::sync::Arc;

use serde_json::{Map, Value as Json, json};

use super::Request;
use crate::diagnostic::{Error, Note, Result, Span};

/// Sends one message to the client. Any thread may call it.
pub type Outbox = Arc<dyn Fn(&Json) + Send + Sync>;

#[derive(Clone)]
pub struct Reply {
    id: Json,
    outbox: Outbox,
}

impl Reply {
    pub fn to(request: &Request, outbox: &Outbox) -> Self {
        Self {
            id: request.field("id").clone(),
            outbox: outbox.clone(),
        }
    }

    pub fn send(&self, kind: &str, fields: Json) {
        (self.outbox)(&merged(json!({ "id": self.id, "type": kind }), fields));
    }

    pub fn end(&self, outcome: Result<Json>) {
        match outcome {
            Ok(fields) => self.send("done", fields),
            Err(error) => self.send("error", self::error(&error, error.span())),
        }
    }
}

/// The fields of both objects.
pub fn merged(first: Json, second: Json) -> Json {
    let fields = [first, second].into_iter().flat_map(|json| match json {
        Json::Object(fields) => fields,
        _ => Map::new(),
    });
    Json::Object(fields.collect())
}

pub fn note(note: &Note) -> Json {
    let level = note.level.word();
    json!({ "level": level, "message": note.message })
}

pub fn error(error: &Error, at: Option<&Span>) -> Json {
    let fields = json!({ "code": error.code(), "message": error.message(), "help": error.help() });
    merged(fields, at.map(place).unwrap_or_default())
}

pub fn place(span: &Span) -> Json {
    let position = |offset: usize| {
        let before = span.source.text.get(..offset).unwrap_or(&span.source.text);
        let own_line = before.rsplit('\n').next().unwrap_or_default();
        (before.split('\n').count(), own_line.chars().count() + 1)
    };
    let end = span.start + span.text().trim_end().len();
    let ((line, column), (end_line, end_column)) = (position(span.start), position(end));
    json!({
        "file": span.source.name,
        "line": line,
        "column": column,
        "end_line": end_line,
        "end_column": end_column,
    })
}
