//! The standard library: the forms in `stdlib/`, which are written in the language itself.
//!
//! Each form is a paragraph: comments that document it, an `# Example:` line, and one definition.
//! A form is parsed only when a script first names it, so the library adds nothing to start-up.

use std::path::PathBuf;
use std::sync::{Arc, LazyLock, OnceLock};

use indexmap::IndexMap;

use super::scope::Scope;
use super::{Function, Value};
use crate::diagnostic::{Error, Result, Source, codes};
use crate::syntax::{self, Definition, StatementKind};

const FILES: &[(&str, &str)] = &[
    ("Growth forms", include_str!("../../stdlib/growth.sfm")),
    (
        "Mortality forms",
        include_str!("../../stdlib/mortality.sfm"),
    ),
    (
        "Selectivity, maturity and switching forms",
        include_str!("../../stdlib/selectivity.sfm"),
    ),
    ("Weight forms", include_str!("../../stdlib/weight.sfm")),
];

const EXAMPLE: &str = "# Example: ";

pub struct Form {
    pub name: &'static str,
    pub topic: &'static str,
    comments: &'static str,
    pub code: &'static str,
    function: OnceLock<Result<Value>>,
}

static FORMS: LazyLock<IndexMap<&str, Form>> = LazyLock::new(|| {
    let forms = FILES
        .iter()
        .flat_map(|&(topic, text)| forms_in(topic, text));
    forms.map(|form| (form.name, form)).collect()
});

/// A checkout may have Windows line ends.
fn forms_in(topic: &'static str, text: &'static str) -> impl Iterator<Item = Form> {
    let paragraphs = text.split("\n\n").flat_map(|part| part.split("\r\n\r\n"));
    paragraphs.filter_map(move |paragraph| Form::new(topic, paragraph))
}

impl Form {
    fn new(topic: &'static str, paragraph: &'static str) -> Option<Self> {
        let comments = paragraph
            .split_inclusive('\n')
            .take_while(|line| line.starts_with('#'));
        let (comments, code) = paragraph.split_at(comments.map(str::len).sum());
        let (name, _) = code.split_once('(')?;
        Some(Self {
            name,
            topic,
            comments,
            code: code.trim_end(),
            function: OnceLock::new(),
        })
    }

    pub fn summary(&self) -> String {
        let lines = self
            .comments
            .lines()
            .take_while(|line| !line.starts_with(EXAMPLE));
        lines
            .map(|line| line.trim_start_matches(['#', ' ']))
            .collect::<Vec<_>>()
            .join(" ")
    }

    pub fn example(&self) -> &'static str {
        self.comments
            .lines()
            .find_map(|line| line.strip_prefix(EXAMPLE))
            .unwrap_or("")
    }

    pub fn function(&self) -> Result<Value> {
        let parse = || {
            Ok(Value::Function(Function::defined(
                definition(self.code)?,
                Scope::LIBRARY,
            )))
        };
        self.function.get_or_init(parse).clone()
    }
}

pub fn forms() -> impl Iterator<Item = &'static Form> {
    FORMS.values()
}

pub fn lookup(name: &str) -> Option<Result<Value>> {
    FORMS.get(name).map(Form::function)
}

/// Parses a definition that sfm itself supplies.
pub fn definition(code: &str) -> Result<Arc<Definition>> {
    let source = Source {
        name: "library".to_owned(),
        folder: PathBuf::new(),
        text: code.replace("\r\n", "\n"),
    };
    match syntax::parse(&Arc::new(source))?
        .pop()
        .map(|statement| statement.kind)
    {
        Some(StatementKind::Define(definition)) => Ok(definition),
        _ => Err(Error::new(
            &codes::SYNTAX,
            format!("`{code}` defines nothing"),
            "this is a fault in sfm",
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_line_ends_give_the_same_forms() {
        let described = |text| {
            let forms = forms_in("", text).inspect(|form| assert!(form.function().is_ok()));
            Vec::from_iter(forms.map(|form| (form.name, form.summary(), form.example())))
        };
        for &(_, text) in FILES {
            let [unix, windows] =
                ["\n", "\r\n"].map(|end| described(Vec::from_iter(text.lines()).join(end).leak()));
            assert!(!unix.is_empty() && unix == windows);
        }
    }
}
