//! The values of the language. All are immutable, cheap to clone and safe to share among threads.

mod bulk;
mod convert;
mod density;
mod json;
mod list;
mod record;
mod text;

use std::any::Any;
use std::sync::Arc;

use bulk::Bulk;
pub use bulk::Held;
pub use convert::FromValue;
pub use density::{checked_density, mixture};
pub use list::{Items, Keyed, List, ListBuilder};
pub use record::Record;

use super::{Function, Interpreter, ModelValue};
use crate::data::Table;
use crate::diagnostic::Result;
use crate::graph::Node;
use crate::output::block::Block;
use crate::output::text::printed;

#[derive(Clone)]
pub enum Value {
    /// NaN stands for a missing value, of any kind.
    Number(f64),
    Truth(bool),
    Text(Arc<str>),
    List(List),
    Record(Record),
    Table(Arc<Table>, Attachment),
    Function(Function),
    Model(Arc<ModelValue>),
    /// `data ~ model`.
    Pair(Arc<(Value, Value)>),
    Object(Arc<dyn Object>),
    Symbol(Symbol),
    /// The result of a call that is made only for its effect. It is never shown.
    Nothing,
}

/// What a table or record remembers of where it came from, so that `plot` can draw it aptly.
/// If a table's is a [`Record`], the table has those fields beside its columns.
pub type Attachment = Option<Arc<dyn Any + Send + Sync>>;

/// A number or truth that is not known yet, because a rule is being traced into the graph.
#[derive(Clone, Copy)]
pub struct Symbol {
    pub node: Node,
    pub is_truth: bool,
}

/// A model's `const` that is text, while a rule is traced. It can be a key, or be compared with text.
pub struct TextSymbol {
    /// Its index among the model's values.
    pub index: usize,
}

impl Object for TextSymbol {
    fn kind(&self) -> &'static str {
        "text"
    }

    fn blocks(&self) -> Vec<Block> {
        vec![Block::Value(self.kind().to_owned())]
    }
}

/// A kind of value that a topic of built-ins adds, such as a data set, a fit or a plot.
pub trait Object: Any + Send + Sync {
    /// With its article, as in "a fit".
    fn kind(&self) -> &'static str;

    /// What it shows, in a terminal or on a page.
    fn blocks(&self) -> Vec<Block>;

    fn text(&self) -> String {
        printed(&self.blocks())
    }

    /// Its fields, where those are all known without more work.
    fn record(&self) -> Option<Record> {
        None
    }

    fn json(&self) -> serde_json::Value {
        self.record().map_or(Value::Nothing, Value::from).json()
    }

    fn field_names(&self) -> Vec<String> {
        self.record()
            .map_or(Value::Nothing, Value::from)
            .field_names()
    }

    /// `None` if there is no such field.
    fn field(&self, name: &str, _: &Interpreter) -> Result<Option<Value>> {
        Ok(self.record().and_then(|record| record.get(name).cloned()))
    }

    /// The values that `m(this)` gives to a model.
    fn values(&self) -> Option<Record> {
        None
    }
}

impl Value {
    pub const MISSING: Self = Self::Number(f64::NAN);

    pub fn object(object: impl Object) -> Self {
        Self::Object(Arc::new(object))
    }

    pub fn downcast<T: Object>(&self) -> Option<&T> {
        match self {
            Self::Object(object) => (&**object as &dyn Any).downcast_ref(),
            _ => None,
        }
    }

    /// Gives a table or a record an attachment. Other values have no place for one.
    pub fn attach(self, attachment: impl Any + Send + Sync) -> Self {
        let attachment: Attachment = Some(Arc::new(attachment));
        match self {
            Self::Table(table, _) => Self::Table(table, attachment),
            Self::Record(record) => Self::Record(record.with_attachment(attachment)),
            other => other,
        }
    }

    pub fn attachment<T: Any>(&self) -> Option<&T> {
        match self {
            Self::Table(_, attachment) => attachment.as_deref()?.downcast_ref(),
            Self::Record(record) => record.attachment().as_deref()?.downcast_ref(),
            _ => None,
        }
    }

    pub fn is_missing(&self) -> bool {
        matches!(self, Self::Number(x) if x.is_nan())
    }

    /// What a message calls this value, as in "a list of numbers".
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Number(x) if x.is_nan() => "a missing value",
            Self::Number(_) => "a number",
            Self::Truth(_) => "true or false",
            Self::Text(_) => "text",
            Self::List(list) => list.kind(),
            Self::Record(_) => "a record",
            Self::Table(..) => "a table",
            Self::Function(_) => "a function",
            Self::Model(_) => "a model",
            Self::Pair(_) => "a pair of data and a model",
            Self::Object(object) => object.kind(),
            Self::Symbol(symbol) if symbol.is_truth => "true or false",
            Self::Symbol(_) => "a number",
            Self::Nothing => "nothing",
        }
    }

    /// The names that may follow a dot.
    pub fn field_names(&self) -> Vec<String> {
        match self {
            Self::Record(record) => record.fields().map(|(name, _)| name.to_owned()).collect(),
            Self::Table(table, _) => table.names().map(str::to_owned).collect(),
            Self::Model(model) => model.field_names(),
            Self::Object(object) => object.field_names(),
            _ => Vec::new(),
        }
    }

    /// Whether `test` holds for this value or for any within it, numbers in flat lists apart.
    pub(super) fn holds(&self, test: &mut impl FnMut(&Value) -> bool) -> bool {
        test(self)
            || match self {
                Self::List(list) => match list.items() {
                    Items::Mixed(values) => values.iter().any(|value| value.holds(test)),
                    _ => false,
                },
                Self::Record(record) => record.fields().any(|(_, value)| value.holds(test)),
                _ => false,
            }
    }

    /// Whether its numbers and text are all that there is to it.
    pub fn is_plain(&self) -> bool {
        !self.holds(&mut |value| match value {
            Self::Table(_, attachment) => attachment.is_some(),
            Self::Record(record) => record.attachment().is_some(),
            Self::Function(_) | Self::Model(_) | Self::Pair(_) | Self::Object(_) => true,
            _ => false,
        })
    }

    pub(super) fn is_symbolic(&self) -> bool {
        self.holds(&mut |value| {
            matches!(value, Self::Symbol(_)) || value.downcast::<TextSymbol>().is_some()
        })
    }

    pub(super) fn bulk(&self) -> Bulk {
        match self {
            Self::List(list) => list.bulk(),
            Self::Record(record) => record.bulk(),
            Self::Pair(pair) => Bulk::CONTAINER.with(&pair.0).with(&pair.1),
            Self::Table(table, _) => Bulk::flat(table.row_count()),
            _ => Bulk { words: 0, depth: 0 },
        }
    }
}
