//! What `sfm doc`, completion and the reference say of each name. It all comes from the table of
//! built-ins and from the comments in the library.

use super::{builtins, library};

pub struct Entry {
    pub name: &'static str,
    pub topic: &'static str,
    /// The name with its parameters, or a library form's whole definition.
    pub usage: String,
    pub summary: String,
    /// A script that runs as it stands.
    pub example: &'static str,
}

/// Every name that a script starts with.
pub fn names() -> impl Iterator<Item = &'static str> {
    let constants = builtins::CONSTANTS.iter().map(|constant| constant.name);
    let functions = builtins::all().map(|(_, builtin)| builtin.name);
    constants
        .chain(functions)
        .chain(library::forms().map(|form| form.name))
}

/// The entries, with those of one topic together.
pub fn entries() -> impl Iterator<Item = Entry> {
    let constants = builtins::CONSTANTS.iter().map(|constant| Entry {
        name: constant.name,
        topic: "Constants",
        usage: constant.name.to_owned(),
        summary: constant.summary.to_owned(),
        example: constant.example,
    });
    let functions = builtins::all().map(|(topic, builtin)| Entry {
        name: builtin.name,
        topic,
        usage: builtin.signature().heading(),
        summary: builtin.summary.to_owned(),
        example: builtin.example,
    });
    let forms = library::forms().map(|form| Entry {
        name: form.name,
        topic: form.topic,
        usage: form.code.to_owned(),
        summary: form.summary(),
        example: form.example(),
    });
    constants.chain(functions).chain(forms)
}
