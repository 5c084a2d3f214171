//! Keys, and the tables of values that a formula reads by them.
//!
//! Text has no place in a formula, so a text stands there as its code.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

/// A number that stands for `text` and, but for a chance of 1 in 10¹⁵, for no other: its FNV-1a hash.
pub fn text_code(text: &str) -> f64 {
    let mix = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    let hash = text.bytes().fold(0xcbf2_9ce4_8422_2325, mix);
    ((hash ^ hash >> 52) % (1 << 52) + (1 << 52)) as f64
}

/// Distinct texts or rising numbers, at least one.
#[derive(Debug, PartialEq)]
pub struct Keys {
    labels: Vec<Arc<str>>,
    /// The keys, or the codes of texts.
    numbers: Vec<f64>,
    search: Search,
}

#[derive(Debug, PartialEq)]
enum Search {
    /// Where each key's step begins, and then where the last one's ends.
    Steps(Vec<f64>),
    /// The position of each code.
    Texts(HashMap<u64, usize>),
}

// No key is NaN, and this lets shared keys be compared by their address.
impl Eq for Keys {}

impl Keys {
    pub fn of_numbers(numbers: Vec<f64>) -> Self {
        let (first, last) = (numbers[0], numbers[numbers.len() - 1]);
        let end = last
            + numbers
                .iter()
                .rev()
                .nth(1)
                .map_or(1.0, |before| last - before);
        // A date less an age may fall short of its key by rounding.
        let rounding = 4.0 * f64::EPSILON * first.abs().max(end.abs());
        let edges = numbers.iter().chain([&end]).map(|key| key - rounding);
        Self {
            labels: numbers
                .iter()
                .map(|key| (key + 0.0).to_string().into())
                .collect(),
            search: Search::Steps(edges.collect()),
            numbers,
        }
    }

    pub fn of_texts(labels: Vec<Arc<str>>) -> Self {
        let numbers: Vec<f64> = labels.iter().map(|label| text_code(label)).collect();
        Self {
            search: Search::Texts(numbers.iter().map(|code| code.to_bits()).zip(0..).collect()),
            labels,
            numbers,
        }
    }

    /// The keys of both. Numbers become texts if they are joined to any.
    pub fn joined(&self, other: &Self) -> Self {
        if self.are_texts() || other.are_texts() {
            let new = other
                .labels
                .iter()
                .filter(|label| !self.labels.contains(label));
            return Self::of_texts(self.labels.iter().chain(new).cloned().collect());
        }
        let mut numbers = [self.numbers(), other.numbers()].concat();
        numbers.sort_by(f64::total_cmp);
        numbers.dedup();
        Self::of_numbers(numbers)
    }

    pub fn len(&self) -> usize {
        self.labels.len()
    }

    pub fn are_texts(&self) -> bool {
        matches!(self.search, Search::Texts(_))
    }

    /// Each key as it is written in a name, such as `F[2005]`.
    pub fn labels(&self) -> &[Arc<str>] {
        &self.labels
    }

    /// The keys, or the codes of texts.
    pub fn numbers(&self) -> &[f64] {
        &self.numbers
    }

    /// The name of each value of `name`.
    pub fn names<'k>(&'k self, name: &'k str) -> impl Iterator<Item = String> + 'k {
        self.labels
            .iter()
            .map(move |label| format!("{name}[{label}]"))
    }

    /// Where each key's step begins, and then where the last one's ends. Texts have no steps.
    pub fn edges(&self) -> &[f64] {
        match &self.search {
            Search::Steps(edges) => edges,
            Search::Texts(_) => &[],
        }
    }

    /// The last key at or below `x`, or else the first; or the text whose code is `x`.
    #[inline]
    pub fn position(&self, x: f64) -> Option<usize> {
        match &self.search {
            _ if x.is_nan() => None,
            Search::Steps(edges) => Some(edges[1..self.len()].partition_point(|&edge| edge <= x)),
            Search::Texts(positions) => positions.get(&x.to_bits()).copied(),
        }
    }

    /// The position of the key that is `x` itself.
    pub fn exactly(&self, x: f64) -> Option<usize> {
        self.position(x)
            .filter(|&position| self.numbers[position] == x)
    }

    /// 0 if `x` lies below all the steps, and 1 if it lies above them.
    pub fn side_of(&self, x: f64) -> Option<usize> {
        let (first, end) = (self.edges().first()?, self.edges().last()?);
        [x < *first, x >= *end].iter().position(|&outside| outside)
    }
}

/// Some of a model's values, one for each key.
#[derive(Clone, Debug)]
pub struct KeyedValues {
    pub name: Arc<str>,
    /// The index of the first.
    pub first: usize,
    pub keys: Arc<Keys>,
}

impl KeyedValues {
    pub fn indices(&self) -> Range<usize> {
        self.first..self.first + self.keys.len()
    }

    /// The index of the value that `key` picks.
    #[inline]
    pub fn index(&self, key: f64) -> Option<usize> {
        Some(self.first + self.keys.position(key)?)
    }
}
