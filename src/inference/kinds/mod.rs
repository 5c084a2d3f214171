//! One home for each kind of data: what its likelihood reads, its residuals, and how it is drawn anew.
//!
//! A new kind is a variant of [`DataSet`], a file here, and an arm in [`of`] and in [`Prepared::scores`].

mod bins;
mod classes;
mod records;
pub mod rows;
mod series;

use super::likelihood::sizes::Grid;
use super::likelihood::{Order, Records, Scores};
use super::simulate::Random;
use crate::data::{DataSet, PulseData, SizeData};
use crate::diagnostic::{Note, Result};
use crate::model::{Animal, Function, Model};
use crate::numeric::Dual;
use crate::population::Resolution;

pub use bins::{go_together, open_ended};
pub use classes::{Classes, normal_score};
pub use series::Series;

/// The chance that a clean data set has an observation as far out as one that is named.
const FALSE_ALARMS: f64 = 0.005;

/// Observations that read the same values. Only a table has more than one such group.
#[derive(Clone)]
pub struct Stratum {
    /// The indices of those values, ascending.
    pub used: Vec<usize>,
    /// For a table, its rows, ascending.
    pub rows: Vec<u32>,
}

/// A data set's model at some values.
#[derive(Clone)]
pub struct Fitted {
    pub model: Model,
    /// The numbers that the data set adds.
    pub extras: Vec<f64>,
    pub resolution: Resolution,
}

impl Fitted {
    /// A model at its own values, for data that add none.
    pub fn plain(model: &Model) -> Self {
        Self {
            model: model.clone(),
            extras: Vec::new(),
            resolution: Resolution::STANDARD,
        }
    }
}

/// One bin, record or row.
pub struct Residual {
    /// The middle of the bin, the size at release, the age or the main covariate.
    pub at: f64,
    pub observed: f64,
    /// NaN where the mean is not worked out.
    pub expected: f64,
    /// Pearson's for a bin, and otherwise the normal score of the observation's quantile.
    pub residual: f64,
}

/// Draws data with the design of a data set.
pub type Maker = Box<dyn Fn(&mut Random) -> Result<DataSet> + Send + Sync>;

pub trait Kind {
    fn strata(&self, model: &Model) -> Result<Vec<Stratum>>;

    /// Whether its likelihood is worth a thread of its own.
    fn is_slow(&self, model: &Model) -> bool;

    /// Whether its likelihood needs no solver, and so is the same at every resolution.
    fn is_exact(&self) -> bool {
        false
    }

    /// Whether its information is only an outline, to which its own scores can add.
    fn is_outlined(&self) -> bool {
        false
    }

    /// The factor q that it estimates for itself, if it has one.
    fn factor(&self, _: &Fitted) -> Option<f64> {
        None
    }

    /// The warning of a bad rule that its likelihood passes over, though many grown animals meet it.
    fn excused_fault(&self, _: &Model) -> Option<Note> {
        None
    }

    fn residuals(&self, fitted: &Fitted, random: &mut Random) -> Result<Vec<Residual>>;

    /// Its observations in the classes of a χ² test.
    fn classes(&self, fitted: &Fitted, random: &mut Random) -> Result<Classes>;

    /// A χ² and its degrees of freedom, at next to no cost. `shares` are those of its [`Scores`].
    fn quick_chi_square(&self, fitted: &Fitted, shares: &[f64]) -> Option<(f64, f64)>;

    fn maker(&self, fitted: Fitted) -> Result<Maker>;

    /// For each observation, whether it is further out than a sample of this size should reach, with
    /// so many parameters `estimated`.
    fn far_out(&self, fitted: &Fitted, shares: &[f64], estimated: usize) -> Option<Vec<bool>>;

    /// The number of animals behind an observation.
    fn animals(&self, place: usize) -> f64;

    /// An observation in words.
    fn described(&self, place: usize) -> String;

    /// What to do about one that is far out but no mistake.
    fn remedy(&self) -> &'static str;

    /// What to do if the data scatter more than the model allows, where that has a cure.
    fn wider(&self) -> Option<&'static str> {
        None
    }
}

pub fn of(data: &DataSet) -> Box<dyn Kind + '_> {
    match data {
        DataSet::Sizes(sizes) | DataSet::Pulses(PulseData { sizes, .. }) => {
            Box::new(bins::Bins { data, sizes })
        }
        DataSet::Tags(tags) => Box::new(Records::Tags(tags)),
        DataSet::Ages(ages) => Box::new(Records::Ages(ages)),
        DataSet::Rows(data) => Box::new(rows::Rows(data)),
        DataSet::Series(data) => Box::new(Series(data)),
    }
}

/// What the likelihood of a data set, or of several that [`go_together`], needs of the data alone.
/// It is worked out once, so that an evaluation sorts no data.
pub struct Prepared {
    /// For sizes.
    grid: Grid,
    /// For tags and ages, all rows, grouped.
    rows: Vec<usize>,
}

impl Prepared {
    pub fn of(sets: &[&DataSet]) -> Self {
        let grouped = |records: Records| records.grouped((0..records.sizes().len()).collect());
        Self {
            grid: Grid::of(&samples(sets)),
            rows: match sets[0] {
                DataSet::Tags(tags) => grouped(Records::Tags(tags)),
                DataSet::Ages(ages) => grouped(Records::Ages(ages)),
                _ => Vec::new(),
            },
        }
    }

    /// The scores of its `sets`. Tables are summed by [`rows::Likelihood`] instead.
    pub fn scores<const N: usize>(
        &self,
        sets: &[&DataSet],
        (animal, extras): (Animal<N>, &[Dual<N>]),
        order: Order,
        resolution: Resolution,
    ) -> Result<Vec<Scores<N>>> {
        let only = match sets[0] {
            DataSet::Sizes(_) => {
                return bins::scores(&samples(sets), &self.grid, animal, order, resolution);
            }
            DataSet::Rows(_) => return Ok(Vec::new()),
            DataSet::Pulses(pulses) => {
                bins::pulse_scores(pulses, animal, extras, order, resolution)
            }
            DataSet::Tags(tags) => {
                Records::Tags(tags).scores(&self.rows, animal, order, resolution)
            }
            DataSet::Ages(ages) => {
                Records::Ages(ages).scores(&self.rows, animal, order, resolution)
            }
            DataSet::Series(data) => Series(data).scores(&animal, resolution),
        };
        Ok(vec![only?])
    }
}

fn samples<'d>(sets: &[&'d DataSet]) -> Vec<&'d SizeData> {
    sets.iter().filter_map(|data| data.sizes()).collect()
}

/// The one stratum of data that read `formulas`, and know nothing of years after `date`.
fn whole(model: &Model, formulas: Vec<&Function>, date: Option<f64>) -> Vec<Stratum> {
    let is_used = model.values_until(formulas, date.unwrap_or(f64::INFINITY));
    vec![Stratum {
        used: (0..is_used.len()).filter(|&index| is_used[index]).collect(),
        rows: Vec::new(),
    }]
}
