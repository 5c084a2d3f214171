//! The keys and values of one name of a model.

use std::sync::Arc;

use crate::graph::Keys;
use crate::model::{Model, ValueSpec};
use crate::script::{List, Value};

/// The values that one `param`, `const` or `random` declares.
#[derive(Clone)]
pub struct Declared {
    pub keys: Option<Arc<Keys>>,
    pub values: Vec<ValueSpec>,
    /// False for a `random` that follows its mean.
    pub is_given: bool,
}

impl Declared {
    /// The name at `place` in `model`, starting from the values that it has now.
    pub fn of(model: &Model, place: usize) -> Self {
        let named = &model.named()[place];
        let value = |index: usize| ValueSpec {
            start: model.values()[index],
            text: model.text(index).cloned(),
            ..model.declared()[index].clone()
        };
        Self {
            keys: named.keys.clone(),
            values: named.indices().map(value).collect(),
            is_given: !model.is_ungiven(place),
        }
    }

    pub fn start(&self) -> Value {
        let starts: Vec<f64> = self.values.iter().map(|value| value.start).collect();
        match (&self.keys, &self.values[0].text) {
            (Some(keys), _) => List::by_key(keys, &starts, None).into(),
            (_, Some(text)) => Value::Text(Arc::clone(text)),
            _ => starts[0].into(),
        }
    }
}
