//! Lists of numbers to draw: a table's columns, its rows in groups, and even steps.

use crate::data::{Column, Table};
use crate::numeric::sort_on;

#[derive(Clone, Copy)]
pub struct Columns<'a>(pub &'a Table);

impl<'a> Columns<'a> {
    pub fn numeric(self) -> impl Iterator<Item = (&'a str, &'a [f64])> {
        self.0.columns().filter_map(|(name, column)| match column {
            Column::Numbers(numbers) => Some((name, &numbers[..])),
            Column::Texts(_) => None,
        })
    }

    /// Empty if the table has no such numbers.
    pub fn get(self, name: &str) -> &'a [f64] {
        let found = self.numeric().find(|(known, _)| *known == name);
        found.map_or(&[], |(_, numbers)| numbers)
    }

    pub fn has(self, names: &[&str]) -> bool {
        names.iter().all(|name| !self.get(name).is_empty())
    }

    /// The first column of text, which names the rows.
    pub fn row_names(self) -> Vec<&'a str> {
        let texts = self.0.columns().find_map(|(_, column)| match column {
            Column::Texts(texts) => Some(texts.iter().map(|text| text.as_deref().unwrap_or(""))),
            Column::Numbers(_) => None,
        });
        texts.into_iter().flatten().collect()
    }

    /// The columns named `prefix` and then a stage, each with its stage.
    pub fn by_stage(self, prefix: &'a str) -> impl Iterator<Item = (&'a str, &'a [f64])> {
        self.numeric()
            .filter_map(move |(name, numbers)| Some((name.strip_prefix(prefix)?, numbers)))
    }
}

/// The rows, in rising order of `values`.
pub fn rising(values: &[f64]) -> Vec<usize> {
    let mut rows: Vec<usize> = (0..values.len()).collect();
    sort_on(&mut rows, |&row| values[row]);
    rows
}

/// Each distinct value of `keys`, rising, with its rows in rising order of `within`.
pub fn groups(keys: &[f64], within: &[f64]) -> Vec<(f64, Vec<usize>)> {
    let mut rows = rising(within);
    rows.sort_by(|&a, &b| keys[a].total_cmp(&keys[b]));
    let groups = rows.chunk_by(|&a, &b| keys[a] == keys[b]);
    groups.map(|rows| (keys[rows[0]], rows.to_vec())).collect()
}

pub fn pick(values: &[f64], rows: &[usize]) -> Vec<f64> {
    rows.iter()
        .filter_map(|&row| values.get(row).copied())
        .collect()
}

pub fn varies(values: &[f64]) -> bool {
    values.iter().any(|value| *value != values[0])
}

pub fn extent(values: &[f64]) -> [f64; 2] {
    [f64::min, f64::max].map(|end| values.iter().copied().fold(f64::NAN, end))
}

pub fn median(values: &[f64]) -> f64 {
    rising(values)
        .get(values.len() / 2)
        .map_or(f64::NAN, |&row| values[row])
}

/// From one end to the other in `count` steps.
pub fn steps([lo, hi]: [f64; 2], count: usize) -> Vec<f64> {
    let step = |k: usize| {
        let share = k as f64 / count as f64;
        (lo * (1.0 - share) + hi * share).max(lo).min(hi)
    };
    (0..=count).map(step).collect()
}

pub fn middles(edges: &[f64]) -> Vec<f64> {
    edges
        .windows(2)
        .map(|bin| bin[0].midpoint(bin[1]))
        .collect()
}

/// Numbers in bins, as numbers for each unit of size.
pub fn per_unit(edges: &[f64], numbers: &[f64]) -> Vec<f64> {
    let bins = edges.windows(2).zip(numbers);
    bins.map(|(bin, number)| number / (bin[1] - bin[0]))
        .collect()
}
