//! What a value shows, as a few kinds of block. Both its text and its HTML are made from them.

use super::plot::Figure;
use crate::data::Table;

pub enum Block {
    /// Names what follows.
    Heading(String),
    /// Our own sentences, with `code` in backticks. Line ends serve the terminal alone.
    Prose(String),
    /// A script's own text or number, as it is.
    Value(String),
    /// A list, which may be broken at any space.
    Items(String),
    Code(String),
    Table(Table),
    /// Rows that each start with their name, under a header unless that is empty.
    Rows {
        header: &'static [&'static str],
        rows: Vec<Vec<String>>,
    },
    Figure(Figure),
    /// An empty line, which a page does not need.
    Gap,
}

impl Block {
    pub fn rows(rows: Vec<Vec<String>>) -> Self {
        Self::Rows { header: &[], rows }
    }
}

/// The sections that hold anything, with gaps between them.
pub fn spaced(sections: impl IntoIterator<Item = Vec<Block>>) -> Vec<Block> {
    let filled = sections.into_iter().filter(|section| !section.is_empty());
    let after_gaps = filled.flat_map(|section| [Block::Gap].into_iter().chain(section));
    after_gaps.skip(1).collect()
}
