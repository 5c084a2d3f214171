//! The lab's sliders. A moved one acts as if its number had been typed as the value's start, so
//! whatever the model works out from that follows it.

use std::sync::{Arc, Mutex};

use crate::diagnostic::Span;
use crate::graph::text_code;
use crate::model::{Model, ValueSpec};
use crate::sync::locked;
use crate::syntax::{Expr, ExprKind, ValueDeclaration, ValueForm};

/// What a `param` or a `const` may be.
#[derive(Clone, PartialEq)]
pub enum Setting {
    Number(f64),
    Text(Arc<str>),
}

/// A slider that stands at `value`. It holds only while the script itself gives `start`, so that
/// typing another number takes effect.
pub struct Moved {
    pub model: String,
    pub name: String,
    pub start: Setting,
    pub value: Setting,
}

/// A `param` or a `const`, as a model declared it.
pub struct Slider {
    pub model: Arc<str>,
    /// As `K`, or `F[2005]`.
    pub name: String,
    pub start: Setting,
    pub value: Setting,
    pub bounds: [f64; 2],
    /// Where its start is written, if that is one plain number or text.
    pub written: Option<Span>,
    /// The texts that its model knows it by.
    pub choices: Vec<Arc<str>>,
}

#[derive(Default)]
pub struct Sliders {
    pub moved: Vec<Moved>,
    /// Those of the models declared since this was last emptied.
    pub declared: Mutex<Vec<Slider>>,
}

impl Sliders {
    /// Whether a slider stands where it did when its model was declared.
    pub fn is_unmoved(&self, slider: &Slider) -> bool {
        self.position(&slider.model, &slider.name, &slider.start, slider.bounds) == slider.value
    }

    /// Starts `value` where its slider stands.
    pub(super) fn apply(&self, model: &str, value: &mut ValueSpec) {
        let bounds = [value.lower, value.upper];
        match self.position(model, &value.name, &setting(value), bounds) {
            Setting::Number(x) => value.start = x,
            Setting::Text(text) => value.start = text_code(value.text.insert(text)),
        }
    }

    /// The same, and lists the slider.
    pub(super) fn declare(
        &self,
        model: &Arc<str>,
        declaration: &ValueDeclaration,
        value: &mut ValueSpec,
    ) {
        let (ValueForm::Param(expr) | ValueForm::Const(expr)) = &declaration.form else {
            return;
        };
        let start = setting(value);
        self.apply(model, value);
        locked(&self.declared).push(Slider {
            model: model.clone(),
            name: value.name.clone(),
            start,
            value: setting(value),
            bounds: [value.lower, value.upper],
            written: (declaration.keys.is_none() && is_plain(expr)).then(|| expr.span.clone()),
            choices: Vec::new(),
        });
    }

    /// Gives each `const` of the model that is text the texts that it may be.
    pub(super) fn offer_choices(&self, model: &Model) {
        for slider in locked(&self.declared).iter_mut() {
            if let Setting::Text(_) = slider.start
                && *slider.model == *model.name()
                && let Some(index) = model.index_of(&slider.name)
            {
                slider.choices = model.texts_known_for(index);
            }
        }
    }

    fn position(&self, model: &str, name: &str, start: &Setting, bounds: [f64; 2]) -> Setting {
        let is_own = |own: &&Moved| own.name == name && own.model == model && own.start == *start;
        match (self.moved.iter().find(is_own).map(|own| &own.value), start) {
            (Some(Setting::Number(x)), Setting::Number(_)) => {
                Setting::Number(x.max(bounds[0]).min(bounds[1]))
            }
            (Some(text @ Setting::Text(_)), Setting::Text(_)) => text.clone(),
            _ => start.clone(),
        }
    }
}

fn setting(value: &ValueSpec) -> Setting {
    let text = value.text.clone();
    text.map_or(Setting::Number(value.start), Setting::Text)
}

fn is_plain(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Negate(inner) => is_plain(inner),
        kind => matches!(kind, ExprKind::Number(_) | ExprKind::Text(_)),
    }
}
