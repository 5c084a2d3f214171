//! A client's message, and its fields.

use std::path::PathBuf;
use std::sync::Arc;

use serde_json::Value as Json;

use crate::diagnostic::{Error, Result, Source, codes};
use crate::script::sources;

/// If the line was no JSON, this holds the reason, which is given when its turn comes.
pub struct Request(std::result::Result<Json, String>);

impl Request {
    pub fn parse(line: &[u8]) -> Self {
        Self(serde_json::from_slice(line).map_err(|fault| fault.to_string()))
    }

    /// Null if there is no such field.
    pub fn field(&self, name: &str) -> &Json {
        self.0.as_ref().map_or(&Json::Null, |json| &json[name])
    }

    /// A field that may be null, but not left out.
    pub fn given(&self, name: &str) -> Result<&Json> {
        let json = self.0.as_ref().ok().and_then(|json| json.get(name));
        json.ok_or_else(|| self.lacks(name))
    }

    fn lacks(&self, name: &str) -> Error {
        bad_request(format!("`{}` needs `{name}`", self.op()))
    }

    pub fn op(&self) -> &str {
        self.field("op").as_str().unwrap_or_default()
    }

    pub fn unknown(&self) -> Error {
        bad_request(match (&self.0, self.op()) {
            (Err(fault), _) => format!("this line is not JSON: {fault}"),
            (_, "") => "this message has no `op`".to_owned(),
            (_, op) => format!("there is no request `{op}`"),
        })
    }

    /// A field that may be left out, but is otherwise `what` `convert` takes.
    pub fn optional<'a, T>(
        &'a self,
        name: &str,
        what: &str,
        convert: impl FnOnce(&'a Json) -> Option<T>,
    ) -> Result<Option<T>> {
        let wrong = || bad_request(format!("`{name}` of `{}` must be {what}", self.op()));
        let given = Some(self.field(name)).filter(|json| !json.is_null());
        given
            .map(|json| convert(json).ok_or_else(wrong))
            .transpose()
    }

    pub fn optional_text(&self, name: &str) -> Result<Option<&str>> {
        self.optional(name, "text", Json::as_str)
    }

    pub fn text(&self, name: &str) -> Result<&str> {
        self.optional_text(name)?.ok_or_else(|| self.lacks(name))
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        Ok(self.optional(name, "true or false", Json::as_bool)? == Some(true))
    }

    /// The items of a list, or none if it is left out.
    pub fn list<'a, T>(
        &'a self,
        name: &str,
        what: &str,
        convert: impl Fn(&'a Json) -> Option<T>,
    ) -> Result<Vec<T>> {
        let all = |json: &'a Json| json.as_array()?.iter().map(convert).collect();
        let items = self.optional(name, &format!("a list of {what}"), all)?;
        Ok(items.unwrap_or_default())
    }

    pub fn folder(&self) -> Result<PathBuf> {
        Ok(self.optional_text("folder")?.unwrap_or_default().into())
    }

    pub fn source(&self) -> Result<Arc<Source>> {
        let name = self.optional_text("name")?.unwrap_or("<code>").to_owned();
        Ok(sources::source(name, self.folder()?, self.text("code")?))
    }
}

pub fn bad_request(message: impl Into<String>) -> Error {
    let help = "docs/protocol.md lists the requests and their fields";
    Error::new(&codes::BAD_REQUEST, message, help)
}
