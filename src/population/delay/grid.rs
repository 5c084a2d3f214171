//! The sizes of a delay model's classes.

use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};
use crate::model::{Animal, Rule, Stage};
use crate::numeric::Dual;
use crate::population::recruits::setting;

const MOST_CLASSES: f64 = 1e5;

/// Sizes closer than this many cells differ only by rounding.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Copy)]
pub struct Grid<const N: usize> {
    pub origin: Dual<N>,
    pub cell: Dual<N>,
}

impl<const N: usize> Grid<N> {
    /// Three cells of 0.7 make 2.1 and not a hair less, which a rule's `l >= 2.1` would miss.
    pub fn size(&self, index: usize) -> Dual<N> {
        /// A few units in the last place.
        const HAIR: f64 = 1e-15;
        let size = self.origin + self.cell * index as f64;
        let scale = 10f64.powi(6 - self.cell.value.log10().floor().min(6.0) as i32);
        let decimal = (size.value * scale).round() / scale;
        if (decimal - size.value).abs() <= HAIR * size.value {
            size.chain(decimal, 1.0)
        } else {
            size
        }
    }

    pub fn slack(&self) -> f64 {
        ROUNDING * self.cell.value
    }

    /// How many classes are no larger than `size`.
    pub fn classes_up_to(&self, size: f64) -> f64 {
        let cells = (size - self.origin.value) / self.cell.value;
        (cells + 1.0 + ROUNDING).floor().max(0.0)
    }

    /// How many classes a stage has.
    pub fn classes_in(&self, animal: &mut Animal<N>, stage: &Stage) -> Result<usize> {
        let wanted = "the size of the last class";
        let last = setting(animal, stage, Rule::MaxSize, wanted, f64::is_finite)?.value;
        let count = self.classes_up_to(last);
        if count <= MOST_CLASSES {
            return Ok(count as usize);
        }
        let message = format!(
            "a `cell` of {} makes {} size classes, and a stage may have {MOST_CLASSES}",
            number(self.cell.value),
            number(count)
        );
        let help = "make `cell` larger, and check that it is in the same unit as `max_size`";
        Err(Error::new(&codes::OVER_LIMIT, message, help).at(&stage.need(Rule::Cell)?.span))
    }
}
