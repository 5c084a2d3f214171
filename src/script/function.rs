//! Functions as values.

use std::sync::Arc;

use super::builtins::Builtin;
use super::models::Members;
use super::scope::Scope;
use super::signature::{Need, Signature, defaulted, required};
use crate::syntax::Definition;

#[derive(Clone)]
pub enum Function {
    Builtin(&'static Builtin),
    Defined(Arc<Closure>),
}

/// A definition, with the names that its body can see.
pub struct Closure {
    pub(super) definition: Arc<Definition>,
    pub(super) scope: Scope,
    /// The model that it belongs to.
    pub(super) members: Option<Arc<Members>>,
    /// A model's rule takes one size at a time, however it is written.
    pub(super) is_rule: bool,
}

impl Function {
    pub(super) fn defined(definition: Arc<Definition>, scope: Scope) -> Self {
        Self::Defined(Arc::new(Closure {
            definition,
            scope,
            members: None,
            is_rule: false,
        }))
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Builtin(builtin) => builtin.name,
            Self::Defined(closure) => &closure.definition.name.text,
        }
    }

    pub fn parameter_names(&self) -> Vec<String> {
        self.with_signature(|signature| {
            signature
                .parameters
                .iter()
                .map(|p| p.name.to_owned())
                .collect()
        })
    }

    /// The parameters that a call may give by name.
    pub fn argument_names(&self) -> Vec<String> {
        self.with_signature(|signature| {
            let parameters = signature.parameters.iter();
            let named = parameters.filter(|p| !matches!(p.need, Need::Variadic | Need::AnyNamed));
            named.map(|p| p.name.to_owned()).collect()
        })
    }

    /// The name with the parameters, as in `power(x, p = 2)`.
    pub fn heading(&self) -> String {
        self.with_signature(|signature| signature.heading())
    }

    pub(super) fn text(&self) -> String {
        match self {
            Self::Builtin(_) => self.heading(),
            Self::Defined(closure) => closure.definition.span.text().to_owned(),
        }
    }

    pub(super) fn with_signature<T>(&self, then: impl FnOnce(&Signature) -> T) -> T {
        match self {
            Self::Builtin(builtin) => then(&builtin.signature()),
            Self::Defined(closure) => with_signature_of(&closure.definition, then),
        }
    }

    /// Whether both are the same definition, in the same model.
    pub(super) fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Builtin(a), Self::Builtin(b)) => a.name == b.name,
            (Self::Defined(a), Self::Defined(b)) => a.is(b),
            _ => false,
        }
    }
}

impl Closure {
    pub(super) fn is(&self, other: &Self) -> bool {
        let model = |closure: &Self| closure.members.as_ref().map(Arc::as_ptr);
        Arc::ptr_eq(&self.definition, &other.definition) && model(self) == model(other)
    }
}

pub(super) fn with_signature_of<T>(
    definition: &Definition,
    then: impl FnOnce(&Signature) -> T,
) -> T {
    let parameters = definition
        .parameters
        .iter()
        .flatten()
        .map(|p| match &p.default {
            Some(default) => defaulted(&p.name.text, default.span.text()),
            None => required(&p.name.text),
        });
    then(&Signature {
        name: &definition.name.text,
        parameters: &parameters.collect::<Vec<_>>(),
    })
}
