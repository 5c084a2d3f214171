//! `sfm doc` and `sfm explain`.

use super::errors::bad_usage;
use super::words;
use crate::diagnostic::wording::nearest;
use crate::diagnostic::wording::suggestion;
use crate::diagnostic::{Result, codes};
use crate::model::Rule;
use crate::output::text::wrapped;
use crate::script::help::{self, Entry};
use crate::syntax::RESERVED_WORDS;

/// `listing` is the command that lists every name.
pub fn describe(name: &str, listing: &str) -> Result<String> {
    if let Some(Entry {
        usage,
        summary,
        example,
        ..
    }) = help::entries().find(|entry| entry.name == name)
    {
        return Ok(format!(
            "{usage}\n\n{}\n\nExample:\n  {}",
            wrapped(&summary, ""),
            example.replace('\n', "\n  ")
        ));
    }
    words::describe(name).ok_or_else(|| {
        let known = help::names()
            .chain(Rule::ALL.iter().map(|rule| rule.name()))
            .chain(RESERVED_WORDS.iter().copied());
        let guess = suggestion(nearest(name, known.map(|name| name as &str)));
        bad_usage(
            format!("there is no help on `{name}`"),
            format!("{guess}`{listing}` lists every name"),
        )
    })
}

/// Every name, by topic. `command` is the one that describes a name.
pub fn index(command: &str) -> String {
    let entries: Vec<Entry> = help::entries().collect();
    let topics = entries.chunk_by(|a, b| a.topic == b.topic).map(|entries| {
        let names: Vec<&str> = entries.iter().map(|entry| entry.name).collect();
        format!(
            "{}\n  {}\n\n",
            entries[0].topic,
            wrapped(&names.join(" "), "  ")
        )
    });
    topics.collect::<String>()
        + &format!("`{command} NAME` describes one, and `{command} model` what a model holds.")
}

/// The text of `docs/reference.md`.
pub fn reference() -> String {
    let mut page = "# Function reference\n\nThis page is the output of `sfm doc --markdown`. An argument in square brackets may be left out.\n".to_owned();
    let entries: Vec<Entry> = help::entries().collect();
    for entries in entries.chunk_by(|a, b| a.topic == b.topic) {
        page += &format!("\n## {}\n", entries[0].topic);
        for entry in entries {
            page += &format!("\n### {}\n\n{}\n", entry.name, in_markdown(entry));
        }
    }
    page
}

/// What [`describe`] says, for an editor.
pub fn markdown(name: &str) -> Option<String> {
    if let Some(entry) = help::entries().find(|entry| entry.name == name) {
        return Some(in_markdown(&entry));
    }
    let (usage, meaning) = words::entry(name)?;
    Some(format!("```sfm\n{usage}\n```\n\n{meaning}"))
}

fn in_markdown(entry: &Entry) -> String {
    let Entry {
        usage,
        summary,
        example,
        ..
    } = entry;
    format!("```text\n{usage}\n```\n\n{summary}\n\n```sfm\n{example}\n```")
}

pub fn explain(name: Option<&str>) -> Result<String> {
    let names = || codes::all().map(|code| code.name);
    let Some(name) = name else {
        return Ok(wrapped(&names().collect::<Vec<_>>().join(" "), "")
            + "\n\n`sfm explain CODE` explains one.");
    };
    let code = codes::all()
        .find(|code| code.name.eq_ignore_ascii_case(name))
        .ok_or_else(|| {
            let guess = suggestion(nearest(name, names().map(|name| name as &str)));
            bad_usage(
                format!("there is no error code `{name}`"),
                format!("{guess}`sfm explain` lists them all"),
            )
        })?;
    Ok(format!(
        "{}\n\n{}",
        code.name,
        wrapped(code.explanation, "")
    ))
}
