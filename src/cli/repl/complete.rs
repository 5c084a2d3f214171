//! What Tab offers: commands, names, fields, argument names and paths.

use std::fs;
use std::path::Path;

use super::commands::COMMANDS;
use crate::model::Rule;
use crate::script::{Session, Value, help};
use crate::syntax::tokens::{Kind, Token, tokens};
use crate::syntax::{RESERVED_WORDS, is_word};

/// Where the unfinished part of `typed` starts, and all that could stand in its place.
pub fn completions(typed: &str, session: &Session) -> (usize, Vec<String>) {
    let here = Path::new("");
    let line = typed.rsplit('\n').next().unwrap_or(typed).trim_start();
    let found = match (line.strip_prefix(':'), line.split_once(' ')) {
        _ if line.is_empty() => ("", vec!["  ".to_owned()]),
        (Some(begun), None) => (
            begun,
            COMMANDS
                .iter()
                .map(|[name, ..]| (*name).to_owned())
                .collect(),
        ),
        (_, Some((":load" | ":save", path))) => files(path.trim_start_matches([' ', '"']), here),
        _ => in_code(typed, session, &[], here),
    };
    matching(typed, found)
}

/// The same in a script that lies in `folder`, and has the names `own` besides the session's.
pub fn in_script(
    typed: &str,
    session: &Session,
    own: &[&str],
    folder: &Path,
) -> (usize, Vec<String>) {
    matching(typed, in_code(typed, session, own, folder))
}

fn matching(typed: &str, (begun, mut offers): (&str, Vec<String>)) -> (usize, Vec<String>) {
    offers.retain(|offer| offer.starts_with(begun));
    offers.sort();
    offers.dedup();
    (typed.len() - begun.len(), offers)
}

fn in_code<'a>(
    typed: &'a str,
    session: &Session,
    own: &[&str],
    folder: &Path,
) -> (&'a str, Vec<String>) {
    let all: Vec<Token> = tokens(typed).collect();
    let (begun, before) = match all.split_last() {
        Some((last, before)) if last.kind == Kind::Word => (last.text, before),
        Some((last, before)) if last.kind == Kind::OpenText => {
            let begun = last.text.trim_start_matches(|c| last.text.starts_with(c));
            return match before.last() {
                Some(mark) if mark.text == "[" => (begun, fields(before, session)),
                _ => files(begun, folder),
            };
        }
        Some((last, _)) if last.kind == Kind::Comment => return ("", Vec::new()),
        _ => ("", &all[..]),
    };
    if matches!(before, [.., owner, dot] if dot.text == "." && owner.text != ".") {
        let mut fields = fields(before, session);
        fields.retain(|field| is_word(field));
        return (begun, fields);
    }
    let mut offers = argument_names(before, session);
    if !begun.is_empty() || offers.is_empty() {
        offers.extend(names(before, session));
        offers.extend(own.iter().map(|&name| name.to_owned()));
    }
    (begun, offers)
}

fn names(before: &[Token], session: &Session) -> Vec<String> {
    let in_model = before.iter().any(|token| token.text == "model");
    let rules = Rule::ALL.iter().map(|rule| rule.name());
    let families = ["normal", "gamma", "lognormal"];
    let of_models = rules.chain(families).filter(|_| in_model);
    let fixed = help::names().chain(RESERVED_WORDS.iter().copied());
    let earlier = before
        .iter()
        .filter(|token| in_model && token.kind == Kind::Word);
    let own = session.definitions().map(|(name, _)| name);
    let own = own
        .chain(earlier.map(|token| token.text))
        .map(str::to_owned);
    own.chain(fixed.chain(of_models).map(str::to_owned))
        .collect()
}

/// The fields of what stands before the last token.
fn fields(before: &[Token], session: &Session) -> Vec<String> {
    let owner = before
        .split_last()
        .and_then(|(_, owner)| value_ending(owner, session));
    owner.map_or(Vec::new(), |owner| owner.field_names())
}

/// The value of the name, or the chain such as `f.estimate`, with which these tokens end.
fn value_ending(tokens: &[Token], session: &Session) -> Option<Value> {
    match tokens {
        [owner @ .., dot, name] if dot.text == "." => {
            session.field(&value_ending(owner, session)?, name.text)
        }
        [.., name] => session.lookup(name.text),
        [] => None,
    }
}

/// The names that the innermost call takes, if an argument may start here.
fn argument_names(before: &[Token], session: &Session) -> Vec<String> {
    let mut open = Vec::new();
    for (place, token) in before.iter().enumerate() {
        match token.text {
            "(" | "[" | "{" => open.push(place),
            ")" | "]" | "}" => _ = open.pop(),
            _ => {}
        }
    }
    let previous = before.iter().rfind(|token| token.is_code());
    let starts_argument = previous.is_some_and(|token| matches!(token.text, "(" | ","));
    let call = open
        .pop()
        .filter(|&at| starts_argument && before[at].text == "(");
    let names = match call.and_then(|at| value_ending(&before[..at], session)) {
        Some(Value::Function(function)) => function.argument_names(),
        Some(Value::Model(model)) => Value::from(model.values()).field_names(),
        _ => Vec::new(),
    };
    names.into_iter().map(|name| name + " = ").collect()
}

/// The last part of a path, and the entries of the folder before it.
fn files<'a>(path: &'a str, start: &Path) -> (&'a str, Vec<String>) {
    let (folder, begun) = path.split_at(path.rfind(std::path::is_separator).map_or(0, |at| at + 1));
    let entries = fs::read_dir(start.join(".").join(folder))
        .into_iter()
        .flatten();
    let name = |entry: fs::DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        let is_hidden = name.starts_with('.') && begun.is_empty();
        (!is_hidden).then(|| name + if entry.path().is_dir() { "/" } else { "" })
    };
    (begun, entries.flatten().filter_map(name).collect())
}
