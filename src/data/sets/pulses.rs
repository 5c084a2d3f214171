//! A sample of sizes, read as a mixture of age classes.

use super::{SizeData, range, tidy};
use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};

/// Each age class adds a parameter to the fit.
const MOST_AGES: usize = 200;

#[derive(Clone, Debug)]
pub struct PulseData {
    pub sizes: SizeData,
    /// Distinct, and ascending.
    pub ages: Vec<f64>,
    /// Those of `ages` whose mean size may shift from the growth curve, ascending.
    pub shifts: Vec<f64>,
}

impl PulseData {
    pub fn checked(sizes: SizeData, ages: &[f64], shifts: &[f64]) -> Result<Self> {
        if !(1..=MOST_AGES).contains(&ages.len()) {
            let message = format!(
                "`ages` must list from 1 to {MOST_AGES} age classes, not {}",
                ages.len()
            );
            return Err(Error::new(
                &codes::BAD_ARGUMENT,
                message,
                "list each class in the sample once, as in ages = 1..8",
            ));
        }
        let (ages, shifts) = (distinct("ages", ages)?, distinct("shifts", shifts)?);
        if let Some(&stray) = shifts.iter().find(|shift| !ages.contains(shift)) {
            let message = format!("`shifts` has {}, which is not one of `ages`", number(stray));
            let help = "list the ages whose mean size may shift from the growth curve, as in shifts = [2, 3]";
            return Err(Error::new(&codes::BAD_ARGUMENT, message, help));
        }
        Ok(Self {
            sizes,
            ages,
            shifts,
        })
    }

    pub fn summary(&self) -> String {
        format!("ages {} in {}", range(&self.ages), self.sizes.summary())
    }
}

fn distinct(name: &str, ages: &[f64]) -> Result<Vec<f64>> {
    let mut ages: Vec<f64> = ages.iter().copied().map(tidy).collect();
    ages.sort_by(f64::total_cmp);
    let twice = ages.windows(2).find(|pair| pair[0] == pair[1]);
    let message = match twice {
        _ if ages.iter().any(|age| !age.is_finite()) => {
            format!("`{name}` has a missing or infinite age")
        }
        Some(pair) => format!("`{name}` has {} twice", number(pair[0])),
        None => return Ok(ages),
    };
    Err(Error::new(
        &codes::BAD_ARGUMENT,
        message,
        "list each age class once, as in 1..8",
    ))
}
