//! Values as the protocol carries them, both ways and without loss.

use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine as _};
use indexmap::IndexSet;
use serde_json::{Map, Value as Json, json};

use super::bad_request;
use super::events::merged;
use crate::data::{Column, Date, Table, Texts};
use crate::diagnostic::{Error, Result};
use crate::script::{Items, Keyed, List, Record, Session, Value, checked_keys};

/// How deep the fields of objects go, as in a model's stage's gear's rule.
const OBJECT_LEVELS: usize = 4;

pub fn to_base64(bytes: &[u8]) -> String {
    BASE64_STANDARD.encode(bytes)
}

pub fn from_base64(text: &str) -> Result<Vec<u8>> {
    let bytes = BASE64_STANDARD.decode(text);
    bytes.map_err(|fault| bad_request(format!("these bytes are not in base64: {fault}")))
}

pub fn encode(value: &Value, session: &Session) -> Json {
    encode_within(value, session, OBJECT_LEVELS)
}

fn encode_within(value: &Value, session: &Session, levels: usize) -> Json {
    let inner = |value: &Value| encode_within(value, session, levels);
    let fields = |record: &Record| {
        let fields = record.fields();
        Map::from_iter(fields.map(|(name, value)| (name.to_owned(), inner(value))))
    };
    match value {
        Value::Number(x) if x.is_infinite() => json!({ "type": "number", "value": value }),
        Value::Number(x) => json!(x),
        Value::Truth(_) | Value::Text(_) | Value::Symbol(_) | Value::Nothing => value.json(),
        Value::List(list) => {
            let items = match list.items() {
                Items::Numbers(items) => numbers(items),
                Items::Texts(items) => texts(items),
                Items::Truths(_) => tagged("truths", "items", value.json()),
                Items::Mixed(items) => tagged("list", "items", items.iter().map(inner).collect()),
            };
            let keys = |keyed: &Keyed| json!({ "keys": Value::from(List::of_keys(&keyed.keys)) });
            merged(items, list.keyed().map(keys).unwrap_or_default())
        }
        Value::Record(record) => tagged("record", "fields", fields(record).into()),
        Value::Table(table, _) => {
            let columns = table.columns().map(|(name, column)| {
                let items = match column {
                    Column::Numbers(items) => numbers(items),
                    Column::Texts(items) => texts(items),
                };
                merged(json!({ "name": name }), items)
            });
            let mut table = tagged("table", "columns", columns.collect());
            if let Some(more) = value.attachment::<Record>() {
                table["fields"] = fields(more).into();
            }
            table
        }
        _ => {
            let names = value.field_names().into_iter().filter(|_| levels > 0);
            let fields = names.filter_map(|name| {
                let field = encode_within(&session.field(value, &name)?, session, levels - 1);
                Some((name, field))
            });
            let object = tagged("object", "fields", fields.collect());
            merged(
                object,
                json!({ "kind": value.kind(), "text": value.text() }),
            )
        }
    }
}

/// Unlike `json!`, this does not copy its content.
fn tagged(kind: &str, field: &str, content: Json) -> Json {
    Json::from_iter([("type", kind.into()), (field, content)])
}

fn numbers(items: &[f64]) -> Json {
    let bytes: Vec<[u8; 8]> = items.iter().map(|x| x.to_le_bytes()).collect();
    tagged("numbers", "packed", to_base64(bytes.as_flattened()).into())
}

/// Columns of sites and dates repeat a few texts, which clients then need convert only once.
fn texts(items: &Texts) -> Json {
    let mut distinct = IndexSet::new();
    let pick = |text| (distinct.insert_full(text).0 as u32).to_le_bytes();
    let picks: Vec<[u8; 4]> = items.iter().map(Option::as_deref).map(pick).collect();
    let mut given = distinct.iter().flatten().peekable();
    let are_dates = given.peek().is_some() && given.all(|text| Date::is_iso(text));
    let kind = if are_dates { "dates" } else { "texts" };
    let mut json = tagged(kind, "items", distinct.into_iter().collect());
    json["picks"] = to_base64(picks.as_flattened()).into();
    json
}

/// `kept` finds the value that a `ref` stands for.
pub fn decode(json: &Json, kept: &dyn Fn(&Json) -> Result<Value>) -> Result<Value> {
    let inner = |json| decode(json, kept);
    let list = match json["type"].as_str() {
        None => {
            return match json {
                Json::Bool(truth) => Ok((*truth).into()),
                Json::String(text) => Ok(text.as_str().into()),
                _ => number(json).map(Value::from).ok_or_else(|| {
                    bad_request("a value that is no number, text, truth or null needs a `type`")
                }),
            };
        }
        Some("ref") => return kept(&json["ref"]),
        Some("number") => {
            let x = number(&json["value"]).ok_or_else(|| malformed(json, "value"));
            return x.map(Value::from);
        }
        Some("record") => {
            let fields = json["fields"].as_object();
            let fields = fields.ok_or_else(|| malformed(json, "fields"))?.iter();
            let fields = fields.map(|(name, json)| Ok((name.as_str(), inner(json)?)));
            return Ok(Record::new(fields.collect::<Result<Vec<_>>>()?).into());
        }
        Some("table") => return table(json).map(Value::from),
        Some("list") => List::try_collect(array(json, "items")?.iter().map(inner))?,
        Some(_) => List::new(flat(json)?, None),
    };
    if json["keys"].is_null() {
        return Ok(list.into());
    }
    let keys = List::try_collect(array(json, "keys")?.iter().map(inner))?;
    if keys.len() != list.len() {
        return Err(bad_request("a keyed list needs one key for each item"));
    }
    let (keys, outside) = (Arc::new(checked_keys(&keys.into(), "this list")?), None);
    Ok(list.with_keys(Some(Keyed { keys, outside })).into())
}

fn table(json: &Json) -> Result<Table> {
    let columns = array(json, "columns")?.iter().map(|column| {
        let name = column["name"]
            .as_str()
            .ok_or_else(|| malformed(column, "name"))?;
        Ok(match flat(column)? {
            Items::Numbers(numbers) | Items::Truths(numbers) => (name, Column::Numbers(numbers)),
            Items::Texts(texts) => (name, Column::Texts(texts)),
            Items::Mixed(_) => return Err(malformed(column, "items")),
        })
    });
    Table::with_distinct_names(columns.collect::<Result<_>>()?)
}

fn flat(json: &Json) -> Result<Items> {
    fn each<T>(json: &Json, item: impl Fn(&Json) -> Option<T>) -> Result<Arc<[T]>> {
        let items = array(json, "items")?
            .iter()
            .map(item)
            .collect::<Option<_>>();
        items.ok_or_else(|| malformed(json, "items"))
    }
    Ok(match (json["type"].as_str(), json["packed"].as_str()) {
        (Some("numbers"), Some(_)) => Items::Numbers(unpacked(json, "packed", |bytes| {
            Some(f64::from_le_bytes(bytes))
        })?),
        (Some("numbers"), None) => Items::Numbers(each(json, number)?),
        (Some("truths"), _) => Items::Truths(each(json, |item| match item {
            Json::Null => Some(f64::NAN),
            _ => item.as_bool().map(f64::from),
        })?),
        (Some("texts" | "dates"), _) => {
            let items: Texts = each(json, |item| match item {
                Json::Null => Some(None),
                _ => item.as_str().map(|text| Some(text.into())),
            })?;
            let pick = |bytes| items.get(u32::from_le_bytes(bytes) as usize).cloned();
            Items::Texts(match json["picks"] {
                Json::Null => items.clone(),
                _ => unpacked(json, "picks", pick)?,
            })
        }
        _ => {
            let message = format!("a list of the type {} cannot be sent", json["type"]);
            return Err(bad_request(message));
        }
    })
}

fn unpacked<const BYTES: usize, T>(
    json: &Json,
    field: &str,
    item: impl Fn([u8; BYTES]) -> Option<T>,
) -> Result<Arc<[T]>> {
    let text = json[field].as_str().ok_or_else(|| malformed(json, field))?;
    let items = match from_base64(text)?.as_chunks() {
        (all, []) => all.iter().copied().map(item).collect(),
        _ => None,
    };
    items.ok_or_else(|| malformed(json, field))
}

fn number(json: &Json) -> Option<f64> {
    match json.as_str() {
        Some("inf") => Some(f64::INFINITY),
        Some("-inf") => Some(f64::NEG_INFINITY),
        _ if json.is_null() => Some(f64::NAN),
        _ => json.as_f64(),
    }
}

fn array<'a>(json: &'a Json, field: &str) -> Result<&'a Vec<Json>> {
    json[field].as_array().ok_or_else(|| malformed(json, field))
}

fn malformed(json: &Json, field: &str) -> Error {
    let kind = &json["type"];
    bad_request(format!(
        "`{field}` is absent or wrong in a value of the type {kind}"
    ))
}
