//! Which numbers a fit is asked to estimate.

use indexmap::IndexMap;

use super::parameter::{Parameter, Role, unkeyed};
use crate::diagnostic::wording::{first_few, listed, nearest};
use crate::diagnostic::{Error, Result, codes};
use crate::model::Model;

/// The search and the standard errors take time as the cube of this.
const MOST_FREE: usize = 1_000;

/// Which numbers to estimate.
#[derive(Clone, Debug)]
pub enum Choice {
    /// Every `param` that the data depend on, except these.
    AllBut(Vec<String>),
    /// Exactly these, `param`s or `const`s.
    Only(Vec<String>),
    /// The same, but with `random` values as the models have them, and not integrated out.
    AsTheyStand(Vec<String>),
}

impl Choice {
    pub(super) fn names(&self) -> &[String] {
        let (Self::AllBut(names) | Self::Only(names) | Self::AsTheyStand(names)) = self;
        names
    }

    /// Whether it names this value, by itself or with all its keys.
    pub fn lists(&self, name: &str) -> bool {
        self.names()
            .iter()
            .any(|own| own == name || own == unkeyed(name))
    }

    pub(super) fn frees(&self, parameter: &Parameter) -> bool {
        let is_listed = self.lists(&parameter.name);
        match self {
            _ if parameter.role == Role::Random => false,
            Self::AllBut(_) => parameter.used && parameter.role != Role::Const && !is_listed,
            // A name stands for those of its keys that the data reach.
            Self::Only(names) => is_listed && (parameter.used || names.contains(&parameter.name)),
            Self::AsTheyStand(_) => is_listed,
        }
    }

    pub(super) fn integrates(&self, name: &str) -> bool {
        match self {
            Self::AllBut(_) => !self.lists(name),
            Self::Only(_) => true,
            Self::AsTheyStand(_) => false,
        }
    }
}

pub(super) fn check_count(free: &[Parameter], choice: &Choice) -> Result<()> {
    if free.len() <= MOST_FREE || matches!(choice, Choice::AsTheyStand(_)) {
        return Ok(());
    }
    let message = format!(
        "this fit has {} free parameters, and may have {MOST_FREE}",
        free.len()
    );
    let help = "declare the values by site or year as `random`, of which a fit may have many more";
    Err(Error::new(&codes::OVER_LIMIT, message, help))
}

pub(super) fn check_named<'m>(
    name: &str,
    all: &IndexMap<String, Parameter>,
    mut models: impl Iterator<Item = &'m Model>,
    choice: &Choice,
) -> Result<()> {
    let refuse = |message, help: String| Err(Error::new(&codes::BAD_PARAMETERS, message, help));
    let is_text = |model: &Model| {
        model
            .index_of(name)
            .is_some_and(|index| model.text(index).is_some())
    };
    if matches!(choice, Choice::Only(_)) && models.any(is_text) {
        return refuse(
            format!("`{name}` is text, so it cannot be estimated"),
            "take it out of `free`".to_owned(),
        );
    }
    if all.contains_key(name) || all.keys().any(|known| unkeyed(known) == name) {
        return Ok(());
    }
    let mut names: Vec<&str> = match name.contains('[') {
        true => all.keys().map(String::as_str).collect(),
        false => all.keys().map(|known| unkeyed(known)).collect(),
    };
    names.dedup();
    let help = match nearest(name, names.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None if all.is_empty() => "they have none; declare one as in `param K = 0.3`".to_owned(),
        None if names.len() > 20 => format!(
            "they have {}",
            first_few(names.into_iter().map(str::to_owned).collect())
        ),
        None => format!("they have {}", listed(names)),
    };
    refuse(
        format!("`{name}` is no `param` or `const` of the models in this fit"),
        help,
    )
}
