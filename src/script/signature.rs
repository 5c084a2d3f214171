//! Matching a call's arguments to a function's parameters, for built-ins and script functions alike.

use crate::diagnostic::wording::suggestion;
use crate::diagnostic::wording::{counted, listed, nearest};
use crate::diagnostic::{Error, Result, codes};

#[derive(Clone, Copy)]
pub struct Parameter<'a> {
    pub name: &'a str,
    pub need: Need<'a>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Need<'a> {
    Required,
    Optional,
    /// Optional, with the default as a script would write it.
    Default(&'a str),
    /// Takes all further arguments that have no name. Parameters after it need their names.
    Variadic,
    /// Takes all named arguments that no other parameter does.
    AnyNamed,
}

pub const fn required(name: &str) -> Parameter<'_> {
    Parameter {
        name,
        need: Need::Required,
    }
}

pub const fn optional(name: &str) -> Parameter<'_> {
    Parameter {
        name,
        need: Need::Optional,
    }
}

/// `default` is a number, `true`, `false` or quoted text, as in `defaulted("method", "\"exact\"")`.
pub const fn defaulted<'a>(name: &'a str, default: &'a str) -> Parameter<'a> {
    Parameter {
        name,
        need: Need::Default(default),
    }
}

pub const fn variadic(name: &str) -> Parameter<'_> {
    Parameter {
        name,
        need: Need::Variadic,
    }
}

pub const fn any_named(name: &str) -> Parameter<'_> {
    Parameter {
        name,
        need: Need::AnyNamed,
    }
}

pub struct Signature<'a> {
    pub name: &'a str,
    pub parameters: &'a [Parameter<'a>],
}

impl Signature<'_> {
    /// As in `profile(f, name, level = 0.95)`.
    pub fn heading(&self) -> String {
        let written = |&Parameter { name, need }: &Parameter| match need {
            Need::Required => name.to_owned(),
            Need::Optional => format!("[{name}]"),
            Need::Default(default) => format!("{name} = {default}"),
            Need::Variadic => format!("{name}..."),
            Need::AnyNamed => format!("{name} = ..."),
        };
        let parameters: Vec<String> = self.parameters.iter().map(written).collect();
        format!("{}({})", self.name, parameters.join(", "))
    }

    /// The parameter that each argument goes to, given the arguments' names.
    pub fn arrange(&self, names: &[Option<&str>]) -> Result<Vec<usize>> {
        let mut slots = vec![usize::MAX; names.len()];
        let mut next = 0;
        for (slot, _) in slots
            .iter_mut()
            .zip(names)
            .filter(|(_, name)| name.is_none())
        {
            *slot = next;
            match self.parameters.get(next).map(|parameter| parameter.need) {
                None | Some(Need::AnyNamed) => return Err(self.too_many(next, names)),
                Some(Need::Variadic) => {}
                Some(_) => next += 1,
            }
        }
        for (slot, name) in slots.iter_mut().zip(names) {
            if let Some(name) = name {
                *slot = self.slot_called(name, next)?;
            }
        }
        let unfilled = self.parameters.iter().enumerate().skip(next);
        let mut lacking = unfilled
            .filter(|(i, p)| p.need == Need::Required && !slots.contains(i))
            .peekable();
        if lacking.peek().is_none() {
            return Ok(slots);
        }
        let lacking = listed(lacking.map(|(_, parameter)| format!("`{}`", parameter.name)));
        Err(self.misuse(format!("`{}` needs a value for {lacking}", self.name), None))
    }

    /// `filled` parameters have already been given by position.
    fn slot_called(&self, name: &str, filled: usize) -> Result<usize> {
        let single = |p: &&Parameter| !matches!(p.need, Need::Variadic | Need::AnyNamed);
        let own = self
            .parameters
            .iter()
            .position(|p| single(&p) && p.name == name);
        let open = self
            .parameters
            .iter()
            .position(|p| p.need == Need::AnyNamed);
        let function = self.name;
        match (own, open) {
            (Some(slot), _) if slot >= filled => Ok(slot),
            (_, Some(slot)) => Ok(slot),
            (Some(_), None) => Err(self.misuse(
                format!("`{function}` is given `{name}` twice, by position and by name"),
                None,
            )),
            (None, None) => {
                let near = nearest(name, self.parameters.iter().filter(single).map(|p| p.name));
                Err(self.misuse(format!("`{function}` has no argument `{name}`"), near))
            }
        }
    }

    fn too_many(&self, most: usize, names: &[Option<&str>]) -> Error {
        let given = names.iter().filter(|name| name.is_none()).count();
        let open = self.parameters.iter().any(|p| p.need == Need::AnyNamed);
        let takes = counted(most, "argument") + if open { " without a name" } else { "" };
        self.misuse(
            format!("`{}` takes {takes}, but is given {given}", self.name),
            None,
        )
    }

    fn misuse(&self, message: String, near: Option<&str>) -> Error {
        let guess = suggestion(near);
        Error::new(
            &codes::BAD_CALL,
            message,
            format!("{guess}call it as {}", self.heading()),
        )
    }
}
