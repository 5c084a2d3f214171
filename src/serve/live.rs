//! The requests that run a script as it is typed, and that hold files for it.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use serde_json::{Value as Json, json};

use super::events::{self, Reply, merged};
use super::{Request, bad_request, values};
use crate::data::{self, DataSet};
use crate::diagnostic::{Error, Note, Result, Span, Topic, codes};
use crate::script::files::{Bytes, Input, identity};
use crate::script::live::{LiveScript, Step, Trace};
use crate::script::{Moved, Plot, Record, Session, Setting, Slider, Value};

#[derive(Default)]
pub struct Live {
    pub script: LiveScript,
    /// The files behind the last run, until the client hears that one has changed.
    watched: Vec<Input>,
}

impl Live {
    pub fn has_news(&mut self) -> bool {
        let has_news = self.watched.iter().any(Input::has_changed);
        self.watched.retain(|_| !has_news);
        has_news
    }

    pub fn run(&mut self, request: &Request, reply: &Reply) -> Result<Json> {
        let numbers = |name| {
            request
                .list(name, "numbers", Json::as_u64)
                .map(HashSet::from_iter)
        };
        let (known, skipped): (HashSet<u64>, HashSet<u64>) = (numbers("known")?, numbers("skip")?);
        let moved = request.list("moved", "sliders", moved)?;
        let mut said: Vec<Note> = Vec::new();
        let mut tell = |script: &LiveScript, statement: &Span, step: Step| {
            let fields = match step {
                Step::Begins(key) => json!({ "state": "running", "key": key }),
                Step::Skipped(key) => json!({ "state": "skipped", "key": key }),
                Step::Waits(name) => json!({ "state": "waiting", "needs": name }),
                Step::Ran(trace) => {
                    let is_new = |note: &&Note| note.topic != Topic::Model || !said.contains(note);
                    let notes = Vec::from_iter(trace.notes.iter().filter(is_new).map(events::note));
                    said.extend_from_slice(&trace.notes);
                    let mut fields = outcome(script, trace, known.contains(&trace.id));
                    fields["notes"] = notes.into();
                    fields
                }
            };
            reply.send("statement", merged(events::place(statement), fields));
        };
        self.script
            .run(&request.source()?, moved, &skipped, &mut tell)?;
        self.watched.clone_from(&self.script.files().inputs);
        Ok(json!({ "files": self.held_files(&request.folder()?) }))
    }

    /// Puts a file in front of the disk's, or takes it away. With `read`, it says what the file holds.
    pub fn hold(&mut self, request: &Request, reply: &Reply) -> Result<Json> {
        let (name, path) = (request.text("path")?, path_of(request)?);
        self.script.given().remove(&path);
        let Some(bytes) = request.optional_text("bytes")? else {
            return Ok(Json::Null);
        };
        let bytes = Bytes::new(values::from_base64(bytes)?);
        // A file that is on the disk already is better followed there.
        if on_disk(&path, &bytes) != "same" {
            self.script.given().insert(path, bytes.clone());
        }
        if !request.flag("read")? {
            return Ok(Json::Null);
        }
        let (value, notes) = Session::decode(name, bytes)?;
        notes
            .iter()
            .for_each(|note| reply.send("note", events::note(note)));
        Ok(json!({ "html": value.html() }))
    }

    pub fn fetch(&mut self, request: &Request) -> Result<Json> {
        Ok(json!({ "bytes": values::to_base64(&self.held(request)?) }))
    }

    /// Puts a held file on the disk.
    pub fn write(&mut self, request: &Request) -> Result<()> {
        let (bytes, path) = (self.held(request)?, path_of(request)?);
        if on_disk(&path, &bytes) == "different" && !request.flag("replace")? {
            let message = format!("there is another file called {}", request.text("path")?);
            let help = "ask to replace it, or use another name";
            return Err(Error::new(&codes::CANNOT_SAVE, message, help));
        }
        // If the folder cannot be made, writing in it gives the error.
        let _ = path.parent().map(std::fs::create_dir_all);
        data::write_atomically(&path, &bytes)?;
        self.script.given().remove(&path);
        Ok(())
    }

    /// The figure or table that a `get` asks for.
    pub fn part(&self, request: &Request) -> Result<Value> {
        let number = |name| request.optional(name, "a number", Json::as_u64);
        let (id, index) = (number("statement")?, number("part")?.unwrap_or(0));
        let shown = id.and_then(|id| self.script.shown(id));
        let part = shown.and_then(|value| parts(value, "").into_iter().nth(index as usize));
        let part = part.ok_or_else(|| bad_request("that result is no longer held"))?;
        Ok(part.1)
    }

    fn held(&mut self, request: &Request) -> Result<Bytes> {
        let path = path_of(request)?;
        let saved = self.script.files().saved.get(&path).cloned();
        let held = saved.or_else(|| self.script.given().get(&path).cloned());
        held.ok_or_else(|| bad_request(format!("{} is not held", path.display())))
    }

    fn held_files(&mut self, folder: &Path) -> Vec<Json> {
        let (folder, saved) = (identity(folder), self.script.files().saved.clone());
        let given = self.script.given().iter();
        let given = given.filter(|(path, _)| !saved.contains_key(*path));
        let describe = |(path, bytes): (&PathBuf, &Bytes)| {
            json!({
                "path": path.strip_prefix(&folder).unwrap_or(path).to_string_lossy(),
                "saved": saved.contains_key(path),
                "disk": on_disk(path, bytes),
            })
        };
        given.chain(&saved).map(describe).collect()
    }
}

fn path_of(request: &Request) -> Result<PathBuf> {
    Ok(identity(&request.folder()?.join(request.text("path")?)))
}

fn on_disk(path: &Path, bytes: &[u8]) -> &'static str {
    let is_same = || std::fs::read(path).is_ok_and(|own| own == bytes);
    match path.metadata() {
        Err(_) => "absent",
        Ok(facts) if facts.len() == bytes.len() as u64 && is_same() => "same",
        Ok(_) => "different",
    }
}

fn outcome(script: &LiveScript, trace: &Trace, is_known: bool) -> Json {
    let error = trace.error.as_ref().map(|error| {
        let place = error.span().map(|span| script.relocated(span));
        events::error(error, place.as_ref())
    });
    let sliders = trace.sliders.iter().map(|own| slider(script, own));
    let mut fields = json!({
        "state": "done",
        "statement": trace.id,
        "seconds": trace.time.as_secs_f64(),
        "error": error,
        "sliders": Vec::from_iter(sliders),
    });
    if let Some(value) = trace.shown.as_ref().filter(|_| !is_known) {
        let part = |(name, value): (String, Value)| json!({ "name": name, "is_figure": value.downcast::<Plot>().is_some() });
        fields["html"] = value.html().into();
        fields["parts"] = parts(value, "").into_iter().map(part).collect();
    }
    fields
}

/// The figures and tables in a result, each with its name there.
fn parts(value: &Value, name: &str) -> Vec<(String, Value)> {
    let within = |own: &str| format!("{name} {own}").trim().to_owned();
    let whole = |value: Value| vec![(name.to_owned(), value)];
    match value {
        Value::List(list) if list.iter().any(|item| item.is_block()) => {
            let numbered = (1..).zip(list.iter());
            let each =
                numbered.map(|(at, item): (usize, _)| parts(&item, &within(&at.to_string())));
            each.flatten().collect()
        }
        Value::Record(record) => {
            let (blocks, plain): (Vec<_>, Vec<_>) =
                record.fields().partition(|(_, value)| value.is_block());
            let has_plain = !plain.is_empty();
            let plain = Record::new(plain.into_iter().map(|(own, value)| (own, value.clone())));
            let plain = whole(plain.into()).into_iter().filter(|_| has_plain);
            let blocks = blocks
                .into_iter()
                .flat_map(|(own, value)| parts(value, &within(own)));
            plain.chain(blocks).collect()
        }
        Value::Table(..) | Value::List(_) => whole(value.clone()),
        Value::Object(_)
            if value.downcast::<Plot>().is_some()
                || value.downcast::<DataSet>().is_some()
                || Session::default().encode(value, "csv").is_ok() =>
        {
            whole(value.clone())
        }
        _ => Vec::new(),
    }
}

fn slider(script: &LiveScript, slider: &Slider) -> Json {
    let setting = |setting: &Setting| match setting {
        Setting::Number(x) if x.is_infinite() => {
            json!({ "type": "number", "value": Value::from(*x) })
        }
        Setting::Number(x) => json!(x),
        Setting::Text(text) => json!(**text),
    };
    let written = slider.written.as_ref().map(|span| script.relocated(span));
    // An open bound becomes null.
    let [lower, upper] = slider.bounds;
    json!({
        "model": *slider.model,
        "name": slider.name,
        "start": setting(&slider.start),
        "value": setting(&slider.value),
        "lower": lower,
        "upper": upper,
        "choices": Vec::from_iter(slider.choices.iter().map(|text| &**text)),
        "written": written.as_ref().map(events::place),
    })
}

fn moved(json: &Json) -> Option<Moved> {
    let setting = |field| match values::decode(&json[field], &|_| Ok(Value::Nothing)).ok()? {
        Value::Number(x) if !x.is_nan() => Some(Setting::Number(x)),
        Value::Text(text) => Some(Setting::Text(text)),
        _ => None,
    };
    Some(Moved {
        model: json["model"].as_str()?.to_owned(),
        name: json["name"].as_str()?.to_owned(),
        start: setting("start")?,
        value: setting("value")?,
    })
}
