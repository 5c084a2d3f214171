//! `--set NAME=VALUE`, which replaces the value of a top-level `let`.

use super::errors::bad_usage;
use std::ops::Range;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use crate::diagnostic::wording::{listed, nearest};
use crate::diagnostic::{Result, Source};
use crate::syntax::tokens::quote;
use crate::syntax::{self, Definition, Expr, ExprKind, Statement, StatementKind};

/// A stretch of a script's text, and what takes its place.
pub type Edit = (Range<usize>, String);

pub struct Script {
    pub statements: Vec<Statement>,
    /// The settings, as changes to the text that would have the same effect.
    pub edits: Vec<Edit>,
}

pub fn parse(source: &Arc<Source>, settings: &[Setting]) -> Result<Script> {
    let (mut statements, mut edits) = (syntax::parse(source)?, Vec::new());
    for (place, setting) in settings.iter().enumerate() {
        if settings[place + 1..]
            .iter()
            .all(|later| later.name != setting.name)
        {
            edits.push(setting.apply(&mut statements)?);
        }
    }
    Ok(Script { statements, edits })
}

#[derive(Clone)]
pub struct Setting {
    name: String,
    value: String,
}

impl FromStr for Setting {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let (name, value) = text
            .split_once('=')
            .ok_or("write NAME=VALUE, as in --set F=0.3")?;
        Ok(Self {
            name: name.trim().to_owned(),
            value: value.trim().to_owned(),
        })
    }
}

impl Setting {
    /// Changes the first `let` of this name, so that later ones may still build on it.
    fn apply(&self, statements: &mut [Statement]) -> Result<Edit> {
        let mut values: Vec<&mut Definition> =
            statements.iter_mut().filter_map(value_definition).collect();
        if let Some(definition) = values
            .iter_mut()
            .find(|definition| *definition.name.text == self.name)
        {
            let old = definition.body.span.start..definition.body.span.end;
            definition.body = self.replacement(&definition.body)?;
            return Ok(match &definition.body.kind {
                ExprKind::Text(text) => (old, quote(text)),
                _ => (old, self.value.clone()),
            });
        }
        let names: Vec<&str> = values
            .iter()
            .map(|definition| &*definition.name.text)
            .collect();
        let help = match nearest(&self.name, names.iter().copied()) {
            Some(near) => format!("did you mean `{near}`?"),
            None if names.is_empty() => format!(
                "add `let {} = ...` at the top of the script, and use it below",
                self.name
            ),
            None => format!("it has {}", listed(names)),
        };
        Err(bad_usage(
            format!("the script has no top-level `let {}` to set", self.name),
            help,
        ))
    }

    fn replacement(&self, old: &Expr) -> Result<Expr> {
        // A shell removes quotes, so what replaces text is text.
        let is_bare_text =
            matches!(old.kind, ExprKind::Text(_)) && !self.value.starts_with(['"', '\'']);
        if is_bare_text {
            return Ok(Expr {
                kind: ExprKind::Text(self.value.as_str().into()),
                span: old.span.clone(),
            });
        }
        let source = Source {
            name: format!("--set {}", self.name),
            folder: PathBuf::new(),
            text: self.value.clone(),
        };
        let mut parsed = syntax::parse(&Arc::new(source)).unwrap_or_default();
        match (
            parsed.pop().map(|statement| statement.kind),
            parsed.is_empty(),
        ) {
            (Some(StatementKind::Show(expr)), true) => Ok(expr),
            _ => Err(bad_usage(
                format!("`{}` is not a value for `{}`", self.value, self.name),
                "write it as a script would, as in --set F=0.3 or --set \"bins=0..100 by 5\"",
            )),
        }
    }
}

fn value_definition(statement: &mut Statement) -> Option<&mut Definition> {
    match &mut statement.kind {
        StatementKind::Define(definition) if definition.parameters.is_none() => {
            Arc::get_mut(definition)
        }
        _ => None,
    }
}
