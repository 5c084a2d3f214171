//! Plain data, as callers give and take it.

use crate::data::{Column, Table};
use crate::diagnostic::{Error, codes};
use crate::script::{self, Items, List};
use std::sync::Arc;

/// Plain data, on its way to or from a [`Session`](crate::Session). NaN and `None` are missing values.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// One number.
    Number(f64),
    /// `true` or `false`.
    Truth(bool),
    /// One text. A date is text, as in `2020-03-25`.
    Text(String),
    /// A list of numbers.
    Numbers(Vec<f64>),
    /// A list of texts.
    Texts(Vec<Option<String>>),
    /// Named columns of one length, each `Numbers` or `Texts`.
    Table(Vec<(String, Value)>),
}

impl Value {
    /// `None` if it is not plain data, or would lose its keys.
    pub(super) fn of(value: &script::Value) -> Option<Self> {
        Some(match value {
            script::Value::Number(x) => Self::Number(*x),
            script::Value::Truth(truth) => Self::Truth(*truth),
            script::Value::Text(text) => Self::Text(text.to_string()),
            script::Value::List(list) if list.keyed().is_none() => match list.items() {
                Items::Truths(_) | Items::Mixed(_) => return None,
                _ => Self::of_column(&list.to_column()?),
            },
            script::Value::Table(table, _) => {
                let own = |(name, column): (&str, _)| (name.to_owned(), Self::of_column(column));
                Self::Table(table.columns().map(own).collect())
            }
            _ => return None,
        })
    }

    fn of_column(column: &Column) -> Self {
        match column {
            Column::Numbers(numbers) => Self::Numbers(numbers.to_vec()),
            Column::Texts(texts) => {
                let owned = texts.iter().map(|text| text.as_deref().map(str::to_owned));
                Self::Texts(owned.collect())
            }
        }
    }

    pub(super) fn into_script(self) -> Result<script::Value, Error> {
        Ok(match self {
            Self::Number(x) => x.into(),
            Self::Truth(truth) => truth.into(),
            Self::Text(text) => text.into(),
            Self::Table(columns) => {
                let own = |(name, items): (String, Self)| Ok((name, items.into_column()?));
                let columns = columns.into_iter().map(own);
                Table::with_distinct_names(columns.collect::<Result<_, Error>>()?)?.into()
            }
            list => List::of_column((list.into_column()?, None)).into(),
        })
    }

    fn into_column(self) -> Result<Column, Error> {
        match self {
            Self::Numbers(numbers) => Ok(numbers.into()),
            Self::Texts(texts) => Ok(Column::Texts(
                texts.into_iter().map(|text| text.map(Arc::from)).collect(),
            )),
            _ => Err(Error::new(
                &codes::WRONG_KIND,
                "a column of a table must be a list",
                "give `Value::Numbers` or `Value::Texts`",
            )),
        }
    }
}
