//! The requests, carried out in a session.

use std::collections::HashMap;

use serde_json::{Value as Json, json};

use super::events::{self, Reply, merged};
use super::live::Live;
use super::{Request, bad_request, values};
use crate::diagnostic::{Note, Result, Span, interrupt};
use crate::script::{Plot, Session, Sink, Value};

const PICTURES: [&str; 3] = ["svg", "png", "pdf"];
const BINARY: [&str; 3] = ["png", "pdf", "xlsx"];
const FORMS: [&str; 10] = [
    "text", "value", "html", "svg", "png", "pdf", "csv", "md", "json", "xlsx",
];

#[derive(Default)]
pub struct Engine {
    session: Session,
    kept: Kept,
    pub live: Live,
}

/// The values that a client holds a `ref` to.
#[derive(Default)]
struct Kept {
    values: HashMap<u64, Value>,
    last: u64,
}

impl Kept {
    fn get(&self, id: &Json) -> Result<Value> {
        let value = id.as_u64().and_then(|id| self.values.get(&id).cloned());
        value.ok_or_else(|| bad_request(format!("no value is kept as `ref` {id}")))
    }
}

impl Engine {
    /// The fields of its `done`.
    pub fn answer(&mut self, request: &Request, reply: &Reply) -> Result<Json> {
        match request.op() {
            "run" => self.run(request, reply)?,
            "put" => {
                let value = self.decode(request.given("value")?)?;
                self.session.put(request.text("name")?, value)?;
            }
            "get" => self.get(request, reply)?,
            "names" => {
                let names = self.session.definitions().map(|(name, _)| name);
                return Ok(json!({ "names": Vec::from_iter(names) }));
            }
            "release" => {
                for id in request.list("refs", "numbers", Json::as_u64)? {
                    self.kept.values.remove(&id);
                }
            }
            "script" => return self.live.run(request, reply),
            "hold" => return self.live.hold(request, reply),
            "fetch" => return self.live.fetch(request),
            "write" => self.live.write(request)?,
            _ => return Err(request.unknown()),
        }
        Ok(Json::Null)
    }

    fn decode(&self, json: &Json) -> Result<Value> {
        values::decode(json, &|id| self.kept.get(id))
    }

    fn run(&mut self, request: &Request, reply: &Reply) -> Result<()> {
        let (source, kept_before) = (request.source()?, self.kept.last);
        let with = request.optional("with", "names and values", Json::as_object)?;
        let with = with.map(|all| {
            let decoded = |(name, json): (&String, _)| Ok((name.clone(), self.decode(json)?));
            all.iter().map(decoded).collect::<Result<Vec<_>>>()
        });
        let mut results = Results::new(request, reply, "text", &mut self.kept)?;
        let outcome = match with.transpose()? {
            Some(with) => self.session.run_apart(&source, with, &mut results),
            None => self.session.run(&source, &mut results),
        };
        if outcome.is_err() {
            // They may depend on definitions that have been undone.
            self.kept.values.retain(|&id, _| id <= kept_before);
        }
        outcome
    }

    fn get(&mut self, request: &Request, reply: &Reply) -> Result<()> {
        let (value, session) = match (request.field("ref"), request.field("statement")) {
            (Json::Null, Json::Null) => (self.session.get(request.text("name")?)?, &self.session),
            (id, Json::Null) => (self.kept.get(id)?, &self.session),
            _ => (self.live.part(request)?, self.live.script.session()),
        };
        Results::new(request, reply, "value", &mut self.kept)?.send(&value, None, session)
    }
}

/// Sends each result in the forms that a request asks for.
struct Results<'a> {
    reply: &'a Reply,
    forms: Vec<&'a str>,
    kept: Option<&'a mut Kept>,
}

impl<'a> Results<'a> {
    fn new(
        request: &'a Request,
        reply: &'a Reply,
        usual: &'a str,
        kept: &'a mut Kept,
    ) -> Result<Self> {
        let form = |json: &'a Json| json.as_str().filter(|form| FORMS.contains(form));
        let mut forms = request.list("as", &format!("forms: {}", FORMS.join(", ")), form)?;
        forms.extend(request.field("as").is_null().then_some(usual));
        let kept = request.flag("keep")?.then_some(kept);
        Ok(Self { reply, forms, kept })
    }

    /// A value that a `statement` showed goes without the forms that do not suit it.
    fn send(&mut self, value: &Value, statement: Option<&Span>, session: &Session) -> Result<()> {
        let mut fields = json!({ "kind": value.kind(), "line": statement.map(Span::line) });
        let may_draw = statement.is_none() || value.downcast::<Plot>().is_some();
        let mut said = Vec::new();
        for &form in &self.forms {
            fields[form] = match form {
                "text" => value.text().into(),
                "html" => value.html().into(),
                "value" => values::encode(value, session),
                _ if PICTURES.contains(&form) && !may_draw => continue,
                _ => match session.encode(value, form) {
                    Ok((bytes, notes)) => {
                        said.extend(
                            notes
                                .into_iter()
                                .filter(|note| !said.contains(note))
                                .collect::<Vec<_>>(),
                        );
                        match BINARY.contains(&form) {
                            true => values::to_base64(&bytes).into(),
                            false => String::from_utf8_lossy(&bytes).into(),
                        }
                    }
                    Err(error) if statement.is_none() || PICTURES.contains(&form) => {
                        return Err(error);
                    }
                    Err(_) => continue,
                },
            };
        }
        interrupt::check()?;
        if let Some(kept) = self.kept.as_mut().filter(|_| !value.is_plain()) {
            kept.last += 1;
            kept.values.insert(kept.last, value.clone());
            fields["ref"] = kept.last.into();
        }
        said.iter()
            .for_each(|note| self.reply.send("note", events::note(note)));
        self.reply.send("result", fields);
        Ok(())
    }
}

impl Sink for Results<'_> {
    fn show(&mut self, value: &Value, statement: &Span, session: &Session) -> Result<()> {
        let is_plot = |item: Value| item.downcast::<Plot>().is_some();
        match value {
            // Each is a picture of its own, unless the client wants the list itself.
            Value::List(list)
                if !self.forms.contains(&"value") && list.len() > 0 && list.iter().all(is_plot) =>
            {
                (list.iter()).try_for_each(|plot| self.send(&plot, Some(statement), session))
            }
            _ => self.send(value, Some(statement), session),
        }
    }

    fn note(&mut self, note: &Note, statement: &Span) {
        let place = json!({ "file": statement.source.name, "line": statement.line() });
        self.reply.send("note", merged(events::note(note), place));
    }
}
