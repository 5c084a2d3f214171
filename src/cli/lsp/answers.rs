//! Help on hover, go to definition, completion and quick fixes.

use serde_json::{Value as Json, json};

use super::document::Document;
use super::outline::{Meaning, Outline, Role};
use super::recovery::pieces;
use crate::cli::doc;
use crate::cli::repl::complete;
use crate::diagnostic::Span;
use crate::script::{Session, Value, sources};
use crate::syntax::RESERVED_WORDS;
use crate::syntax::tokens::{Kind, tokens};

/// Of a declaration, and of the comment above it.
const MOST_LINES: usize = 12;

/// The protocol's kinds of completion.
const FUNCTION: u8 = 3;
const FIELD: u8 = 5;
const VARIABLE: u8 = 6;
const KEYWORD: u8 = 14;

pub fn hover(document: &Document, offset: usize) -> Option<Json> {
    let outline = Outline::of(&document.source);
    let place = outline.word_at(offset)?;
    let word = outline.code[place];
    let text = match outline.meaning(place) {
        Meaning::Declared(entry) => match entry.role {
            Role::Local => return None,
            Role::Rule => format!(
                "{}\n\n---\n\n{}",
                quoted(&entry.code),
                doc::markdown(word.text).unwrap_or_default()
            ),
            _ => quoted(&entry.code),
        },
        Meaning::Free => doc::markdown(word.text)?,
        Meaning::Label => return None,
    };
    Some(json!({ "contents": markdown(&text), "range": document.range(word.range()) }))
}

/// The lines of a declaration, with the comments above and beside it.
fn quoted(code: &Span) -> String {
    let text = &code.source.text;
    let start = text[..code.start].rfind('\n').map_or(0, |at| at + 1);
    let above = text[..start]
        .lines()
        .rev()
        .take_while(|line| line.trim_start().starts_with('#'));
    let mut lines = Vec::from_iter(above.take(MOST_LINES).map(str::trim_start));
    lines.reverse();
    let count = code.text().trim_end().lines().count();
    let indent = &text[start..text.len() - text[start..].trim_start().len()];
    let own = text[start..].lines().take(count.min(MOST_LINES));
    lines.extend(own.map(|line| line.strip_prefix(indent).unwrap_or(line)));
    lines.extend((count > MOST_LINES).then_some("  ..."));
    format!("```sfm\n{}\n```", lines.join("\n"))
}

pub fn definition(document: &Document, offset: usize) -> Option<Json> {
    let outline = Outline::of(&document.source);
    if let [.., keyword, path] =
        outline.code[..outline.code.partition_point(|token| token.start <= offset)]
        && keyword.text == "use"
        && let Some(path) = path.quoted()
    {
        let source = sources::file(&document.source.folder.join(path)).ok()?;
        return document.location(&Span {
            source,
            start: 0,
            end: 0,
        });
    }
    match outline.meaning(outline.word_at(offset)?) {
        Meaning::Declared(entry) => document.location(&entry.name),
        Meaning::Free | Meaning::Label => None,
    }
}

pub fn completion(document: &Document, offset: usize, session: &Session) -> Json {
    let (text, outline) = (&document.source.text, Outline::of(&document.source));
    let piece = pieces(text).into_iter().rfind(|piece| piece.start < offset);
    let first = piece.map_or(0, |piece| piece.start);
    let (typed, entries) = (&text[first..offset], outline.in_reach(offset));
    let own = Vec::from_iter(entries.iter().map(|entry| entry.name.text()));
    let (start, mut offers) = complete::in_script(typed, session, &own, &document.source.folder);
    // The dots of a range must not bring up a menu.
    offers.retain(|_| !typed.ends_with(".."));
    let in_quotes = tokens(typed)
        .last()
        .is_some_and(|token| token.kind == Kind::OpenText);
    let after_dot = typed[..start].ends_with('.') && !typed[..start].ends_with("..");
    let range = document.range(first + start..offset);
    let item = |offer: &String| {
        let is_label = in_quotes || after_dot || offer.ends_with("= ");
        let kind = match session.lookup(offer) {
            _ if is_label => FIELD,
            _ if RESERVED_WORDS.contains(&offer.as_str()) => KEYWORD,
            Some(Value::Function(_)) => FUNCTION,
            _ => VARIABLE,
        };
        json!({
            "label": offer.trim_end(),
            "kind": kind,
            "textEdit": { "range": range, "newText": offer },
            "data": { "hasHelp": !is_label && !own.contains(&offer.as_str()) },
        })
    };
    // Another letter may bring offers that are not among these.
    json!({ "isIncomplete": true, "items": Vec::from_iter(offers.iter().map(item)) })
}

/// Adds the library's help to an offer.
pub fn with_help(mut item: Json) -> Json {
    if item["data"]["hasHelp"] == true
        && let Some(help) = item["label"].as_str().and_then(doc::markdown)
    {
        item["documentation"] = markdown(&help);
    }
    item
}

/// An edit for each diagnostic that names the word that was meant.
pub fn fixes(uri: &str, diagnostics: &Json) -> Json {
    let fix = |diagnostic: &Json| {
        let name = diagnostic["data"]["replacement"].as_str()?;
        Some(json!({
            "title": format!("Change to {name}"),
            "kind": "quickfix",
            "diagnostics": [diagnostic],
            "edit": { "changes": { uri: [{ "range": diagnostic["range"], "newText": name }] } },
        }))
    };
    diagnostics
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(fix)
        .collect()
}

fn markdown(text: &str) -> Json {
    json!({ "kind": "markdown", "value": text })
}
