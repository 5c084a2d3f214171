//! Records: named values, in the order written.

use std::sync::Arc;

use indexmap::IndexMap;

use super::{Attachment, Bulk, Value};

#[derive(Clone)]
pub struct Record(Arc<Stored>);

#[derive(Clone)]
struct Stored {
    fields: IndexMap<Arc<str>, Value>,
    attachment: Attachment,
    bulk: Bulk,
}

impl Record {
    pub fn new<N: Into<Arc<str>>, V: Into<Value>>(
        fields: impl IntoIterator<Item = (N, V)>,
    ) -> Self {
        let fields = fields
            .into_iter()
            .map(|(name, value)| (name.into(), value.into()));
        let fields: IndexMap<_, _> = fields.collect();
        let names = Bulk::flat(fields.len() * Bulk::WORDS_PER_ITEM * 2);
        let bulk = fields.values().fold(names, Bulk::with);
        Self(Arc::new(Stored {
            fields,
            attachment: None,
            bulk,
        }))
    }

    pub fn get(&self, name: &str) -> Option<&Value> {
        self.0.fields.get(name)
    }

    pub fn fields(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        self.0.fields.iter().map(|(name, value)| (&**name, value))
    }

    pub(super) fn attachment(&self) -> &Attachment {
        &self.0.attachment
    }

    pub(super) fn with_attachment(mut self, attachment: Attachment) -> Self {
        Arc::make_mut(&mut self.0).attachment = attachment;
        self
    }

    pub(super) fn bulk(&self) -> Bulk {
        self.0.bulk
    }
}
