//! A sample of sizes, counted in bins.

use super::bins::{Bins, least_gap};
use super::{Intake, Quantity, amount, range};
use crate::data::Values;
use crate::diagnostic::wording::{counted, number};
use crate::diagnostic::{Error, Note, Result, codes};
use crate::model::{Fate, Model};

#[derive(Clone, Debug, Default)]
pub struct SizeData {
    /// The true edges, after any allowance for rounding: ascending, and one more than the counts.
    /// The last is infinite for a plus group.
    pub edges: Vec<f64>,
    pub counts: Vec<f64>,
    /// Whether the user chose the first edge, with `from`.
    pub from_given: bool,
    /// The date of the sample; without one, the population is taken to be steady.
    pub time: Option<f64>,
    pub stage: Option<String>,
    /// What it is a sample of, if not of what the model's `selectivity` picks.
    pub catch: Option<Catch>,
    /// The number of independent animals that the sample is worth.
    pub effective_n: Option<f64>,
    pub intake: Intake,
}

/// A part of the catch of one gear, or of all.
#[derive(Clone, Debug)]
pub struct Catch {
    pub gear: Option<String>,
    pub fate: Fate,
}

impl Catch {
    /// The variant of `model` whose `selectivity` picks it.
    pub fn of(&self, model: &Model) -> Result<Model> {
        Ok(model.taking(
            self.gear
                .as_deref()
                .map(|gear| model.gear_named(gear))
                .transpose()?,
            self.fate,
        ))
    }

    /// As in "landed by trawl".
    pub fn described(&self) -> String {
        self.fate.word().to_owned()
            + &self
                .gear
                .as_ref()
                .map_or(String::new(), |gear| format!(" by {gear}"))
    }

    /// `error`, in its own words if that says that a sample would be empty.
    #[cold]
    pub fn explain(&self, error: Error) -> Error {
        if !error.is(&codes::NOTHING_SAMPLED) {
            return error;
        }
        let help = match self.fate {
            Fate::Discarded => {
                "check that `fishing` is above 0 and `kept` below 1 for some of those sizes, starting values included"
            }
            _ => {
                "check that `fishing` and `kept` are above 0 for some of those sizes, starting values included"
            }
        };
        Error::new(
            &codes::NOTHING_SAMPLED,
            format!("nothing is {}: {}", self.described(), error.message()),
            help,
        )
    }
}

/// The ways in which sizes are given.
pub enum Sizes {
    Measured(Values),
    Lower(Values),
    Middle(Values),
    Between(Values, Values),
}

/// The user's wishes for the bins. `width` and `rounded` are positive, and `from` is not negative.
#[derive(Clone, Copy, Default)]
pub struct Binning {
    pub width: Option<f64>,
    /// The first edge, as sizes were recorded.
    pub from: Option<f64>,
    /// Sizes were rounded to the nearest multiple of this.
    pub rounded: Option<f64>,
}

impl SizeData {
    /// Checks the user's sizes and counts them. Without `count`, each row is one animal.
    pub fn checked(
        sizes: &Sizes,
        count: Option<Values>,
        binning: Binning,
        notes: &mut Vec<Note>,
    ) -> Result<Self> {
        let count = count.unwrap_or_else(|| Values::all("count", 1.0));
        let (mut bins, counts, intake) = sizes.bins(&count, binning, notes)?;
        intake.check_has_animals(&counts, &count)?;
        if let Some(from) = binning.from {
            if !matches!(sizes, Sizes::Measured(_)) {
                bins = bins.starting_at(from)?;
            }
            note_cut(counts.iter().sum(), bins.counts.iter().sum(), from, notes)?;
        }
        if let Some(unit) = binning.rounded {
            bins = bins.before_rounding(unit)?;
        }
        bins.check_edges()?;
        Ok(Self {
            from_given: binning.from.is_some(),
            intake,
            ..Self::new(bins.edges, bins.counts)
        })
    }

    pub fn new(edges: Vec<f64>, counts: Vec<f64>) -> Self {
        Self {
            edges,
            counts,
            ..Self::default()
        }
    }

    pub fn n(&self) -> f64 {
        self.counts.iter().sum()
    }

    /// Whether the last bin holds all from its lower edge up.
    pub fn has_plus_group(&self) -> bool {
        self.edges[self.counts.len()].is_infinite()
    }

    pub fn finite_edges(&self) -> &[f64] {
        &self.edges[..self.edges.len() - usize::from(self.has_plus_group())]
    }

    /// The edges, with a plus group as wide as the bin before it.
    pub fn drawn_edges(&self) -> Vec<f64> {
        let mut edges = self.finite_edges().to_vec();
        if let (true, &[.., before, last]) = (self.has_plus_group(), &edges[..]) {
            edges.push(2.0 * last - before);
        }
        edges
    }

    /// The number of independent animals that the sample counts for.
    pub fn effective_size(&self) -> f64 {
        self.effective_n.unwrap_or_else(|| self.n())
    }

    pub fn summary(&self) -> String {
        let (sizes, bins) = (amount(self.n(), "size"), counted(self.counts.len(), "bin"));
        self.intake.summary([
            Some(format!("{sizes} in {bins} from {}", range(&self.edges))),
            self.time.map(|time| format!("at time {}", number(time))),
            self.stage.as_ref().map(|stage| format!("stage {stage}")),
            self.catch.as_ref().map(Catch::described),
            self.effective_n
                .map(|n| format!("effective n {}", number(n))),
        ])
    }
}

impl Sizes {
    /// The bins, and the counts of the rows that went into them.
    fn bins(
        &self,
        count: &Values,
        binning: Binning,
        notes: &mut Vec<Note>,
    ) -> Result<(Bins, Vec<f64>, Intake)> {
        let count = (count, Quantity::Count);
        match self {
            Self::Measured(sizes) => {
                let ([sizes, counts], intake) =
                    Intake::take([(sizes, Quantity::Size), count], notes)?;
                let width = binning.width.ok_or_else(|| no_width(&sizes))?;
                let bins = Bins::of_sizes(&sizes, &counts, width, binning.from.unwrap_or(0.0))?;
                Ok((bins, counts, intake))
            }
            Self::Lower(all) | Self::Middle(all) => {
                let ([marks, counts], intake) =
                    Intake::take([(all, Quantity::Edge), count], notes)?;
                let width = binning.width.map_or_else(|| least_gap(&all.numbers), Ok)?;
                let offset = if matches!(self, Self::Middle(_)) {
                    0.5
                } else {
                    0.0
                };
                Ok((
                    Bins::of_marks(&marks, &counts, width, offset, &intake)?,
                    counts,
                    intake,
                ))
            }
            Self::Between(lower, upper) => {
                let lists = [(lower, Quantity::Edge), (upper, Quantity::UpperEdge), count];
                let ([lower, upper, counts], intake) = Intake::take(lists, notes)?;
                Ok((
                    Bins::of_edges(&lower, &upper, &counts, &intake)?,
                    counts,
                    intake,
                ))
            }
        }
    }
}

fn no_width(sizes: &[f64]) -> Error {
    let largest = sizes
        .iter()
        .fold(f64::MIN_POSITIVE, |largest, &x| x.max(largest));
    let power = 10f64.powf((largest / 40.0).log10().floor());
    let mut round = [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power);
    let width = round
        .find(|width| largest / width <= 40.0)
        .unwrap_or(10.0 * power);
    let help = format!(
        "for sizes from {}, try bin = {}",
        range(sizes),
        number(width)
    );
    Error::new(
        &codes::BAD_BINS,
        "size_data needs `bin`, the width of the bins",
        help,
    )
}

fn note_cut(given: f64, kept: f64, from: f64, notes: &mut Vec<Note>) -> Result<()> {
    let from = number(from);
    if kept == 0.0 {
        let message = format!("the sample is empty: every size is below from = {from}");
        return Err(Error::new(
            &codes::EMPTY_SAMPLE,
            message,
            "give `from` in the unit of the sizes",
        ));
    }
    if given - kept > 1e-9 * given {
        notes.push(Note::info(format!(
            "left out {} below from = {from}",
            amount(given - kept, "size")
        )));
    }
    Ok(())
}
