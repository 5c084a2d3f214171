//! Where values came from, so that a message can name the file and the row that the user sees.

use std::sync::Arc;

/// The row behind each item of a list. By default there is no file, and rows count from 1.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    file: Option<Arc<str>>,
    numbering: Numbering,
    /// Whether the file is a workbook whose dates count from 1904.
    pub(super) counts_from_1904: bool,
}

#[derive(Clone, Debug)]
enum Numbering {
    /// Consecutive rows, as in most files, which take no memory.
    From(usize),
    Listed(Arc<[u32]>),
}

impl Default for Numbering {
    fn default() -> Self {
        Self::From(1)
    }
}

impl Rows {
    /// `numbers` ascend, and count rows as an editor or a spreadsheet does.
    pub(super) fn of_file(file: &str, numbers: Vec<u32>, counts_from_1904: bool) -> Self {
        let consecutive = numbers.windows(2).all(|pair| pair[1] == pair[0] + 1);
        let numbering = match numbers.first() {
            Some(&first) if consecutive => Numbering::From(first as usize),
            _ => Numbering::Listed(numbers.into()),
        };
        Self {
            file: Some(file.into()),
            numbering,
            counts_from_1904,
        }
    }

    pub fn file(&self) -> Option<&str> {
        self.file.as_deref()
    }

    /// The row of the item at `index`, which counts from 0.
    pub fn number(&self, index: usize) -> usize {
        match &self.numbering {
            Numbering::From(first) => first + index,
            Numbering::Listed(rows) => rows.get(index).map_or(index + 1, |&row| row as usize),
        }
    }

    /// "row 12 of tags.csv", or "row 3".
    pub fn place(&self, index: usize) -> String {
        match self.file() {
            Some(file) => format!("row {} of {file}", self.number(index)),
            None => format!("row {}", self.number(index)),
        }
    }

    /// The rows of the items at `indices`.
    pub fn select(&self, indices: &[usize]) -> Self {
        let rows = indices.iter().map(|&index| self.number(index) as u32);
        Self {
            numbering: Numbering::Listed(rows.collect()),
            ..self.clone()
        }
    }
}

/// The column that a list was taken from.
#[derive(Clone, Debug)]
pub struct Origin {
    pub column: Arc<str>,
    pub rows: Rows,
    /// Whether the values are still the file's own, and not worked out from them.
    pub is_as_read: bool,
}

impl Origin {
    /// The origin of the items at `indices`.
    pub fn select(&self, indices: &[usize]) -> Self {
        Self {
            column: self.column.clone(),
            rows: self.rows.select(indices),
            is_as_read: self.is_as_read,
        }
    }
}

/// "row 12 of tags.csv, column `l2`", or "row 3 of `second`".
pub(super) fn place(name: &str, origin: Option<&Origin>, index: usize) -> String {
    match origin {
        Some(origin) => format!("{}, column `{}`", origin.rows.place(index), origin.column),
        None => format!("{} of `{name}`", Rows::default().place(index)),
    }
}
