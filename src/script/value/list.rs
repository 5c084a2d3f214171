//! Lists. Those of one plain kind are stored flat, and share their items with the table that they
//! came from.

use std::sync::Arc;

use super::{Bulk, Value};
use crate::data::{Column, Origin, Texts};
use crate::diagnostic::Result;
use crate::graph::Keys;
use crate::script::limits;

#[derive(Clone)]
pub struct List(Arc<Stored>);

struct Stored {
    items: Items,
    origin: Option<Origin>,
    bulk: Bulk,
    keyed: Option<Keyed>,
}

/// What makes a list one that is read by key.
#[derive(Clone)]
pub struct Keyed {
    pub keys: Arc<Keys>,
    /// Its values below and above all the keys, if they are not those of the nearest key.
    pub outside: Option<[Value; 2]>,
}

#[derive(Clone)]
pub enum Items {
    /// NaN stands for a missing value. An empty list is stored here too.
    Numbers(Arc<[f64]>),
    /// 1, 0, or NaN where the answer depends on a missing value.
    Truths(Arc<[f64]>),
    Texts(Texts),
    Mixed(Vec<Value>),
}

impl List {
    pub fn new(items: Items, origin: Option<Origin>) -> Self {
        let bulk = match &items {
            Items::Numbers(numbers) | Items::Truths(numbers) => Bulk::flat(numbers.len()),
            Items::Texts(texts) => Bulk::flat(2 * texts.len()),
            Items::Mixed(values) => values.iter().fold(Bulk::CONTAINER, Bulk::with),
        };
        Self(Arc::new(Stored {
            items,
            origin,
            bulk,
            keyed: None,
        }))
    }

    /// There must be a key for each item.
    pub fn with_keys(&self, keyed: Option<Keyed>) -> Self {
        Self(Arc::new(Stored {
            items: self.0.items.clone(),
            origin: self.0.origin.clone(),
            bulk: self.0.bulk,
            keyed,
        }))
    }

    /// Numbers by key, with one value outside the keys or else the nearest.
    pub fn by_key(keys: &Arc<Keys>, numbers: &[f64], outside: Option<f64>) -> Self {
        let (keys, outside) = (Arc::clone(keys), outside.map(|x| [x; 2].map(Value::Number)));
        Self::new(Items::Numbers(numbers.into()), None).with_keys(Some(Keyed { keys, outside }))
    }

    /// The keys themselves, as a plain list.
    pub fn of_keys(keys: &Keys) -> Self {
        let items = match keys.are_texts() {
            true => Items::Texts(keys.labels().iter().cloned().map(Some).collect()),
            false => Items::Numbers(keys.numbers().into()),
        };
        Self::new(items, None)
    }

    pub fn keyed(&self) -> Option<&Keyed> {
        self.0.keyed.as_ref()
    }

    /// Its value below all its keys if `side` is 0, and above them if it is 1. It must not be empty.
    pub fn beyond(&self, side: usize) -> Value {
        let outside = self.keyed().and_then(|keyed| keyed.outside.as_ref());
        outside.map_or_else(
            || self.item(side * (self.len() - 1)),
            |values| values[side].clone(),
        )
    }

    pub fn of_column((column, origin): (Column, Option<Origin>)) -> Self {
        match column {
            Column::Numbers(numbers) => Self::new(Items::Numbers(numbers), origin),
            Column::Texts(texts) => Self::new(Items::Texts(texts), origin),
        }
    }

    /// Collects values, stopping at the first error or when the list grows past its limits.
    pub fn try_collect(values: impl IntoIterator<Item = Result<Value>>) -> Result<Self> {
        let mut builder = ListBuilder::default();
        values
            .into_iter()
            .try_for_each(|value| builder.push(value?))?;
        Ok(builder.finish())
    }

    pub fn items(&self) -> &Items {
        &self.0.items
    }

    /// The file, column and rows that the items came from.
    pub fn origin(&self) -> Option<&Origin> {
        self.0.origin.as_ref()
    }

    pub fn len(&self) -> usize {
        match self.items() {
            Items::Numbers(numbers) | Items::Truths(numbers) => numbers.len(),
            Items::Texts(texts) => texts.len(),
            Items::Mixed(values) => values.len(),
        }
    }

    /// The item at `index`, which counts from 0 and must be in range.
    pub fn item(&self, index: usize) -> Value {
        match self.items() {
            Items::Numbers(numbers) => Value::Number(numbers[index]),
            Items::Truths(truths) => Value::truth_or_missing(truths[index]),
            Items::Texts(texts) => texts[index].clone().map_or(Value::MISSING, Value::Text),
            Items::Mixed(values) => values[index].clone(),
        }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Value> {
        (0..self.len()).map(|index| self.item(index))
    }

    /// The items at `indices`, which count from 0 and must be in range.
    pub fn select(&self, indices: &[usize]) -> Result<Self> {
        fn pick<T: Clone>(items: &[T], indices: &[usize]) -> Arc<[T]> {
            indices.iter().map(|&index| items[index].clone()).collect()
        }
        let items = match self.items() {
            Items::Numbers(numbers) => Items::Numbers(pick(numbers, indices)),
            Items::Truths(truths) => Items::Truths(pick(truths, indices)),
            Items::Texts(texts) => Items::Texts(pick(texts, indices)),
            Items::Mixed(_) => return Self::try_collect(indices.iter().map(|&i| Ok(self.item(i)))),
        };
        Ok(Self::new(
            items,
            self.origin().map(|origin| origin.select(indices)),
        ))
    }

    /// The list as a table's column, where true and false are 1 and 0.
    pub fn to_column(&self) -> Option<Column> {
        match self.items() {
            Items::Numbers(numbers) | Items::Truths(numbers) => {
                Some(Column::Numbers(numbers.clone()))
            }
            Items::Texts(texts) => Some(Column::Texts(texts.clone())),
            Items::Mixed(_) => None,
        }
    }

    /// "row 12 of tags.csv", or "item 3".
    pub fn place(&self, index: usize) -> String {
        match self.origin() {
            Some(origin) => origin.rows.place(index),
            None => format!("item {}", index + 1),
        }
    }

    pub(super) fn kind(&self) -> &'static str {
        match self.items() {
            _ if self.len() == 0 => "an empty list",
            _ if self.keyed().is_some() => "a list with keys",
            Items::Numbers(_) => "a list of numbers",
            Items::Truths(_) => "a list of true and false",
            Items::Texts(_) => "a list of text",
            Items::Mixed(_) => "a list",
        }
    }

    pub(super) fn bulk(&self) -> Bulk {
        self.0.bulk
    }
}

/// Builds a list item by item, keeping it flat for as long as it holds only numbers or only truths.
pub struct ListBuilder {
    flat: Vec<f64>,
    /// Unknown until an item comes that is not missing.
    holds_truths: Option<bool>,
    mixed: Vec<Value>,
    bulk: Bulk,
}

impl Default for ListBuilder {
    fn default() -> Self {
        Self {
            flat: Vec::new(),
            holds_truths: None,
            mixed: Vec::new(),
            bulk: Bulk::CONTAINER,
        }
    }
}

impl ListBuilder {
    pub fn push(&mut self, value: Value) -> Result<()> {
        limits::list_length((self.flat.len() + self.mixed.len() + 1) as f64)?;
        if let Some(x) = self.flattened(&value) {
            self.flat.push(x);
            return Ok(());
        }
        self.bulk.words += self.flat.len() * Bulk::WORDS_PER_ITEM;
        self.bulk = self.bulk.with(&value);
        self.bulk.check()?;
        let unflatten = if self.holds_truths == Some(true) {
            Value::truth_or_missing
        } else {
            Value::Number
        };
        self.mixed
            .extend(std::mem::take(&mut self.flat).into_iter().map(unflatten));
        self.mixed.push(value);
        Ok(())
    }

    fn flattened(&mut self, value: &Value) -> Option<f64> {
        let (x, is_truth) = match *value {
            _ if !self.mixed.is_empty() => return None,
            Value::Number(x) if x.is_nan() => return Some(x),
            Value::Number(x) => (x, false),
            Value::Truth(truth) => (f64::from(truth), true),
            _ => return None,
        };
        (*self.holds_truths.get_or_insert(is_truth) == is_truth).then_some(x)
    }

    pub fn finish(self) -> List {
        let text = |value: &Value| match value {
            Value::Text(text) => Some(Some(text.clone())),
            other => other.is_missing().then_some(None),
        };
        let items = match (self.mixed.is_empty(), self.holds_truths) {
            (true, Some(true)) => Items::Truths(self.flat.into()),
            (true, _) => Items::Numbers(self.flat.into()),
            (false, _) => match self.mixed.iter().map(text).collect() {
                Some(texts) => Items::Texts(texts),
                None => Items::Mixed(self.mixed),
            },
        };
        List::new(items, None)
    }
}
