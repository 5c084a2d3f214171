//! Data sets: measurements, checked and arranged as the likelihoods read them.

mod ages;
mod pulses;
mod sizes;
mod tags;

pub use ages::AgeData;
pub use pulses::PulseData;
pub use sizes::SizeData;
pub use tags::TagData;

use super::Rows;
use crate::diagnostic::wording::{counted, number};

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
}

impl DataSet {
    /// The number of animals.
    pub fn n(&self) -> f64 {
        match self {
            Self::Sizes(sizes) => sizes.n(),
            Self::Tags(tags) => tags.n(),
            Self::Ages(ages) => ages.n(),
            Self::Pulses(pulses) => pulses.sizes.n(),
        }
    }

    /// One line on what went in.
    pub fn summary(&self) -> String {
        match self {
            Self::Sizes(sizes) => sizes.summary(),
            Self::Tags(tags) => tags.summary(),
            Self::Ages(ages) => ages.summary(),
            Self::Pulses(pulses) => pulses.summary(),
        }
    }
}

/// Which of the user's rows a data set holds.
#[derive(Clone, Debug, Default)]
pub struct Intake {
    pub rows: Rows,
    /// How many were left out for a missing value.
    pub left_out: usize,
}

impl Intake {
    /// The clauses of a summary, followed by the file and the rows left out.
    fn summary(&self, clauses: impl IntoIterator<Item = Option<String>>) -> String {
        let clauses: Vec<String> = clauses.into_iter().flatten().collect();
        let left_out = (self.left_out > 0).then(|| counted(self.left_out, "row") + " left out");
        let source: Vec<&str> = self
            .rows
            .file()
            .into_iter()
            .chain(left_out.as_deref())
            .collect();
        match source[..] {
            [] => clauses.join(", "),
            _ => format!("{} ({})", clauses.join(", "), source.join("; ")),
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
    match values.into_iter().fold((f64::NAN, f64::NAN), widen) {
        (low, high) if low < high => format!("{} to {}", number(low), number(high)),
        (only, _) => number(only),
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
