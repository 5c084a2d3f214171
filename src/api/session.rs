//! A session that lasts, as Python's and R's do.

use std::sync::Arc;

use rayon::ThreadPool;

use super::running::{Output, Shown, TEXT_NAME};
use crate::data::{Column, Table};
use crate::diagnostic::interrupt::Supervisor;
use crate::diagnostic::{Error, codes};
use crate::script::{self, Items, List, sources};

/// Runs one piece of code after another, and keeps what each defines.
///
/// ```
/// use sfm::{Session, Value};
///
/// let mut session = Session::new()?;
/// let sizes = Value::Numbers(vec![41.0, f64::NAN, 58.0]);
/// session.put("rows", Value::Table(vec![("size".into(), sizes)]))?;
/// session.run("let absent = sum(is_missing(rows.size))")?;
/// assert_eq!(session.get("absent")?.value(), Some(Value::Number(1.0)));
/// # Ok::<(), sfm::Error>(())
/// ```
pub struct Session {
    session: script::Session,
    supervisor: Arc<Supervisor>,
    threads: ThreadPool,
}

impl Session {
    /// A session with threads of its own, as many as rayon's current pool has.
    pub fn new() -> Result<Self, Error> {
        let (supervisor, threads) = Supervisor::start(|_, _| ())?;
        Ok(Self {
            session: script::Session::default(),
            supervisor,
            threads,
        })
    }

    /// Runs code, whose paths are relative to the working folder. If it fails, it defines nothing.
    pub fn run(&mut self, code: &str) -> Result<Output, Error> {
        let source = sources::typed(TEXT_NAME, code);
        self.supervisor.begin(self.supervisor.ask());
        self.threads
            .install(|| Output::of(&mut self.session, &source))
    }

    /// Defines a name, as `let` does.
    pub fn put(&mut self, name: &str, value: Value) -> Result<(), Error> {
        self.session.put(name, value.into_script()?)
    }

    /// The value of a name.
    pub fn get(&self, name: &str) -> Result<Shown, Error> {
        self.session.get(name).map(Shown)
    }

    /// A way for another thread to stop a [`run`](Self::run).
    pub fn interrupter(&self) -> Interrupter {
        Interrupter(self.supervisor.clone())
    }
}

/// Stops one session's work, and no other's.
#[derive(Clone)]
pub struct Interrupter(Arc<Supervisor>);

impl Interrupter {
    /// Ends the run under way, if there is one, with the error `interrupted`.
    pub fn interrupt(&self) {
        self.0.stop();
    }
}

/// Plain data, on its way to or from a [`Session`]. NaN and `None` are missing values.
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

    fn into_script(self) -> Result<script::Value, Error> {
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
