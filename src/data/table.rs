//! Named columns of equal length. Clones share their values.

use std::collections::HashSet;
use std::sync::Arc;

use super::{Origin, Rows};
use crate::diagnostic::wording::{counted, listed, nearest};
use crate::diagnostic::{Error, Result, codes};

/// A column of text, with `None` where a value is missing.
pub type Texts = Arc<[Option<Arc<str>>]>;

#[derive(Clone, Debug)]
pub enum Column {
    /// NaN stands for a missing value.
    Numbers(Arc<[f64]>),
    Texts(Texts),
}

impl Column {
    /// A number from each of `rows`.
    pub fn of<T>(rows: &[T], number: impl Fn(&T) -> f64) -> Self {
        Self::Numbers(rows.iter().map(number).collect())
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Numbers(numbers) => numbers.len(),
            Self::Texts(texts) => texts.len(),
        }
    }

    /// The items at `indices`, which count from 0 and must be in range.
    pub fn select(&self, indices: &[usize]) -> Self {
        match self {
            Self::Numbers(numbers) => Self::Numbers(indices.iter().map(|&i| numbers[i]).collect()),
            Self::Texts(texts) => Self::Texts(indices.iter().map(|&i| texts[i].clone()).collect()),
        }
    }
}

impl From<Vec<f64>> for Column {
    fn from(numbers: Vec<f64>) -> Self {
        Self::Numbers(numbers.into())
    }
}

impl<'a> FromIterator<&'a str> for Column {
    fn from_iter<I: IntoIterator<Item = &'a str>>(texts: I) -> Self {
        Self::Texts(texts.into_iter().map(|text| Some(text.into())).collect())
    }
}

#[derive(Clone, Debug)]
pub struct Table {
    columns: Arc<[(String, Column)]>,
    /// Present if the table was read from a file.
    rows: Option<Rows>,
}

impl Table {
    /// Fails if the columns differ in length.
    pub fn new<S: Into<String>>(columns: impl IntoIterator<Item = (S, Column)>) -> Result<Self> {
        let named = columns.into_iter().map(|(name, c)| (name.into(), c));
        let table = Self {
            columns: named.collect(),
            rows: None,
        };
        let lengths = table.columns().map(|(name, column)| (name, column.len()));
        check_lengths(lengths)?;
        Ok(table)
    }

    /// For a table from another program. In JSON, one of two columns with the same name would be lost.
    pub fn with_distinct_names<S: Into<String>>(columns: Vec<(S, Column)>) -> Result<Self> {
        let (table, mut seen) = (Self::new(columns)?, HashSet::new());
        let repeat = table.names().find(|name| !seen.insert(*name));
        match repeat.map(|name| format!("the table has two columns called `{name}`")) {
            Some(message) => Err(Error::new(&codes::BAD_ARGUMENT, message, "rename one")),
            None => Ok(table),
        }
    }

    pub(super) fn with_rows(self, rows: Rows) -> Self {
        let rows = Some(rows);
        Self { rows, ..self }
    }

    pub fn row_count(&self) -> usize {
        self.columns.first().map_or(0, |(_, column)| column.len())
    }

    pub fn columns(&self) -> impl ExactSizeIterator<Item = (&str, &Column)> + Clone {
        self.columns.iter().map(|(name, c)| (name.as_str(), c))
    }

    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        self.columns().map(|(name, _)| name)
    }

    /// The file that the table was read from.
    pub fn file(&self) -> Option<&str> {
        self.rows.as_ref()?.file()
    }

    /// The column called exactly `name`, or else the only one so called in another letter case.
    pub fn column(&self, name: &str) -> Result<(Column, Option<Origin>)> {
        let lower = name.trim().to_lowercase();
        let mut matches = self.positions(|other| other == name);
        if matches.is_empty() {
            matches = self.positions(|other| other.to_lowercase() == lower);
        }
        match matches[..] {
            [position] => self.column_at(position),
            [] => Err(self.no_column_called(name)),
            [first, ..] => Err(Error::new(
                &codes::NO_SUCH_COLUMN,
                format!(
                    "`{name}` could be any of columns {} of {}",
                    listed(matches.iter().map(usize::to_string)),
                    self.title()
                ),
                format!("take the one that you mean by its position, as in t[{first}]"),
            )),
        }
    }

    /// The column at `position`, counted from 1 as scripts do.
    pub fn column_at(&self, position: usize) -> Result<(Column, Option<Origin>)> {
        let Some((name, column)) = self.columns.get(position.wrapping_sub(1)) else {
            let (title, has) = (self.title(), counted(self.columns.len(), "column"));
            let message = format!("there is no column {position}: {title} has {has}");
            let help = "columns count from 1; to pick rows, filter them, as in t[t.size > 3]";
            return Err(Error::new(&codes::NO_SUCH_COLUMN, message, help));
        };
        let origin = Origin {
            column: name.as_str().into(),
            rows: self.rows.clone().unwrap_or_default(),
            is_as_read: self.rows.is_some(),
        };
        Ok((column.clone(), Some(origin)))
    }

    /// The rows at which `keep` is true.
    pub fn filter(&self, keep: &[bool]) -> Result<Self> {
        check_lengths([("the table", self.row_count()), ("the filter", keep.len())])?;
        let kept: Vec<usize> = (0..keep.len()).filter(|&row| keep[row]).collect();
        let select = |(name, column): (&str, &Column)| (name.to_owned(), column.select(&kept));
        Ok(Self {
            columns: self.columns().map(select).collect(),
            rows: self.rows.as_ref().map(|rows| rows.select(&kept)),
        })
    }

    fn positions(&self, matches: impl Fn(&str) -> bool) -> Vec<usize> {
        let numbered = self.names().zip(1..);
        let matching = numbered.filter(|(name, _)| matches(name));
        matching.map(|(_, position)| position).collect()
    }

    fn title(&self) -> &str {
        self.file().unwrap_or("the table")
    }

    fn no_column_called(&self, name: &str) -> Error {
        const MOST_LISTED: usize = 30;
        let mut names: Vec<String> = self.names().take(MOST_LISTED).map(spelled).collect();
        if self.columns.len() > MOST_LISTED {
            names.push(format!("{} more", self.columns.len() - MOST_LISTED));
        }
        let all = format!("its columns are {}", listed(names));
        let help = match nearest(name, self.names()) {
            Some(near) => format!("did you mean {}? ({all})", spelled(near)),
            None => all,
        };
        let message = format!("{} has no column `{name}`", self.title());
        Error::new(&codes::NO_SUCH_COLUMN, message, help)
    }
}

/// A column's name as a script must write it.
fn spelled(name: &str) -> String {
    let plain = name.starts_with(char::is_alphabetic)
        && name.chars().all(|c| c.is_alphanumeric() || c == '_');
    if plain {
        format!("`{name}`")
    } else {
        format!("`[\"{name}\"]`")
    }
}

/// Fails unless all the named lists are of one length.
pub(super) fn check_lengths<'a>(lists: impl IntoIterator<Item = (&'a str, usize)>) -> Result<()> {
    let mut lists = lists.into_iter();
    let Some((first, wanted)) = lists.next() else {
        return Ok(());
    };
    match lists.find(|&(_, length)| length != wanted) {
        None => Ok(()),
        Some((other, length)) => Err(Error::new(
            &codes::UNEQUAL_COLUMNS,
            format!(
                "{first} has {}, but {other} has {length}",
                counted(wanted, "row")
            ),
            "give one value for each row; if you filter, filter the whole table and then take its columns",
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table() -> Table {
        let columns = [("Size", 1.0), ("size", 2.0), ("Age_yr", 3.0)];
        let columns = columns.map(|(name, x)| (name, Column::from(vec![x, 10.0 * x, 100.0 * x])));
        let rows = Rows::of_file("a.csv", vec![2, 3, 7], false);
        Table::new(columns).unwrap().with_rows(rows)
    }

    fn first_value(table: &Table, name: &str) -> f64 {
        match table.column(name).unwrap().0 {
            Column::Numbers(numbers) => numbers[0],
            Column::Texts(_) => panic!("{name} is text"),
        }
    }

    #[test]
    fn the_exact_name_wins_and_a_tie_is_refused() {
        let found = ["Size", "size", "AGE_YR"].map(|name| first_value(&table(), name));
        assert_eq!(found, [1.0, 2.0, 3.0]);
        let tie = table().column("SIZE").unwrap_err();
        assert!(tie.message().contains("columns 1 and 2"));
        assert!(table().column("age").unwrap_err().help().contains("Age_yr"));
        assert!(table().column_at(0).is_err() && table().column_at(4).is_err());
    }

    #[test]
    fn rows_keep_their_numbers_through_filters() {
        let once = table().filter(&[false, true, true]).unwrap();
        let twice = once.filter(&[false, true]).unwrap();
        assert_eq!(first_value(&twice, "size"), 200.0);
        let origin = twice.column("size").unwrap().1.unwrap();
        assert_eq!(origin.rows.place(0), "row 7 of a.csv");
    }
}
