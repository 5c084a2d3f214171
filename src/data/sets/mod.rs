//! Data sets: measurements, checked and arranged as the likelihoods read them.

mod ages;
mod bins;
mod intake;
mod pulses;
mod rows;
mod series;
mod sizes;
mod tags;
#[cfg(test)]
mod tests;
mod units;

pub use ages::AgeData;
pub use bins::{bin_of, check_bin_count, tidy};
pub(super) use intake::{Intake, Quantity};
pub use pulses::PulseData;
pub use rows::RowData;
pub use series::SeriesData;
pub use sizes::{Binning, Catch, SizeData, Sizes};
pub use tags::TagData;
pub use units::unit_warnings;

use super::{Column, Table};
use crate::diagnostic::Result;
use crate::diagnostic::wording::{number, significant};

/// Which likelihood tags or ages get.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    #[default]
    Exact,
    Normal,
}

#[derive(Clone, Debug)]
pub enum DataSet {
    Sizes(SizeData),
    Tags(TagData),
    Ages(AgeData),
    Pulses(PulseData),
    Rows(RowData),
    Series(SeriesData),
}

impl DataSet {
    /// Its counts in size bins, if it has any.
    pub fn sizes(&self) -> Option<&SizeData> {
        match self {
            Self::Sizes(sizes) | Self::Pulses(PulseData { sizes, .. }) => Some(sizes),
            _ => None,
        }
    }

    pub fn rows(&self) -> Option<&RowData> {
        match self {
            Self::Rows(rows) => Some(rows),
            _ => None,
        }
    }

    /// The number of animals.
    pub fn n(&self) -> f64 {
        match self {
            Self::Sizes(sizes) => sizes.n(),
            Self::Tags(tags) => tags.n(),
            Self::Ages(ages) => ages.n(),
            Self::Pulses(pulses) => pulses.sizes.n(),
            Self::Rows(rows) => rows.observed().len() as f64,
            Self::Series(series) => series.value.len() as f64,
        }
    }

    /// "sizes", "tags", "ages", "pulses", "catches", "index", or what its rows observe.
    pub fn noun(&self) -> &str {
        match self {
            Self::Sizes(_) => "sizes",
            Self::Tags(_) => "tags",
            Self::Ages(_) => "ages",
            Self::Pulses(_) => "pulses",
            Self::Rows(rows) => &rows.observation.name,
            Self::Series(series) => series.noun(),
        }
    }

    /// The columns from which the same data set can be built again.
    pub fn columns(&self) -> Vec<(&'static str, &[f64])> {
        match self {
            Self::Sizes(sizes) | Self::Pulses(PulseData { sizes, .. }) => vec![
                ("lower", &sizes.edges[..sizes.counts.len()]),
                ("upper", &sizes.edges[1..]),
                ("count", &sizes.counts),
            ],
            Self::Tags(tags) => {
                let always = [
                    ("first", &tags.first[..]),
                    ("second", &tags.second),
                    ("time", &tags.time),
                ];
                let released = tags.released.as_deref().map(|dates| ("released", dates));
                always.into_iter().chain(released).collect()
            }
            Self::Ages(ages) => vec![
                ("age", &ages.age),
                ("size", &ages.size),
                ("count", &ages.count),
            ],
            Self::Rows(rows) => vec![("observed", rows.observed())],
            Self::Series(series) => {
                let always = [
                    (
                        if series.is_catch { "amount" } else { "value" },
                        &series.value[..],
                    ),
                    ("cv", &series.cv),
                ];
                always
                    .into_iter()
                    .chain(series.time.as_deref().map(|dates| ("time", dates)))
                    .collect()
            }
        }
    }

    pub fn table(&self) -> Result<Table> {
        let numbers = self
            .columns()
            .into_iter()
            .map(|(name, values)| (name, Column::Numbers(values.into())));
        Table::new(numbers.chain(self.gears().map(|gears| ("gear", gears))))
    }

    /// The gear of each row, if it names them.
    pub fn gears(&self) -> Option<Column> {
        match self {
            Self::Series(series) => {
                Some(series.gear.as_ref()?.iter().map(|gear| &**gear).collect())
            }
            _ => None,
        }
    }

    /// One line on what went in.
    pub fn summary(&self) -> String {
        match self {
            Self::Sizes(sizes) => sizes.summary(),
            Self::Tags(tags) => tags.summary(),
            Self::Ages(ages) => ages.summary(),
            Self::Pulses(pulses) => pulses.summary(),
            Self::Rows(rows) => rows.summary(),
            Self::Series(series) => series.summary(),
        }
    }
}

/// "1 tag", "2.5 sizes".
fn amount(n: f64, noun: &str) -> String {
    format!("{} {noun}{}", number(n), if n == 1.0 { "" } else { "s" })
}

/// "3 to 7", or "3" if all the values are 3.
fn range<'a>(values: impl IntoIterator<Item = &'a f64>) -> String {
    let widen = |(low, high): (f64, f64), &x: &f64| (low.min(x), high.max(x));
    let (low, high) = values.into_iter().fold((f64::NAN, f64::NAN), widen);
    // Ends that lie close together, as dates do, need more digits.
    let closeness = (high.abs() / (high - low)).log10();
    match low < high {
        true => {
            let digits = 4 + closeness.clamp(0.0, 4.0) as usize;
            format!(
                "{} to {}",
                significant(low, digits),
                significant(high, digits)
            )
        }
        false => significant(low, if low.abs() < 1000.0 { 4 } else { 6 }),
    }
}

/// The clauses on the options that tags and ages share.
fn options(method: Method, stage: Option<&str>, outliers: f64) -> [Option<String>; 3] {
    [
        stage.map(|stage| format!("stage {stage}")),
        (method == Method::Normal).then(|| "normal method".to_owned()),
        (outliers > 0.0).then(|| format!("{}% outliers", number(100.0 * outliers))),
    ]
}
