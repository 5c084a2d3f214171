//! Catches and survey indices: amounts that are known up to one factor.

use std::sync::Arc;

use indexmap::IndexSet;

use super::{Intake, Quantity, amount, range};
use crate::data::{Texts, Values};
use crate::diagnostic::wording::listed;
use crate::diagnostic::{Note, Result};

#[derive(Clone, Debug, Default)]
pub struct SeriesData {
    /// Landings over a unit of time, or else a survey at a date.
    pub is_catch: bool,
    pub by_weight: bool,
    pub value: Vec<f64>,
    pub cv: Vec<f64>,
    /// Without dates, the population is taken to be steady.
    pub time: Option<Vec<f64>>,
    /// The gear of each row; without them, all gears together.
    pub gear: Option<Vec<Arc<str>>>,
    pub intake: Intake,
}

impl SeriesData {
    /// Checks the user's lists, each of which may be one item for all rows.
    pub fn checked(
        [value, cv]: [&Values; 2],
        time: Option<&Values>,
        gear: Option<&Texts>,
        notes: &mut Vec<Note>,
    ) -> Result<Self> {
        let mut names = IndexSet::new();
        let numbered = |gears: &Texts| {
            gears
                .iter()
                .map(|name| {
                    name.clone()
                        .map_or(f64::NAN, |name| names.insert_full(name).0 as f64)
                })
                .collect()
        };
        let numbered = gear.map(numbered).map(|numbers| Values {
            name: "gear",
            numbers,
            origin: None,
        });
        let optional = [
            time.map(|time| (time, Quantity::Date)),
            numbered.as_ref().map(|gear| (gear, Quantity::Label)),
        ];
        let lists = Vec::from_iter(
            [(value, Quantity::Amount), (cv, Quantity::Cv)]
                .into_iter()
                .chain(optional.into_iter().flatten()),
        );
        let (columns, intake) = Intake::take_all(&lists, notes)?;
        let mut columns = columns.into_iter();
        let mut next = || columns.next().unwrap_or_default();
        let (value, cv, time) = (next(), next(), time.map(|_| next()));
        let gear = gear.map(|_| {
            next()
                .into_iter()
                .map(|number| Arc::clone(&names[number as usize]))
                .collect()
        });
        if value.len() == 1 {
            notes.push(Note::warning("one amount tells a fit nothing, since each data set has an unknown factor q of its own: put all the years and gears in one call"));
        }
        Ok(Self {
            value,
            cv,
            time,
            gear,
            intake,
            ..Self::default()
        })
    }

    pub fn noun(&self) -> &'static str {
        if self.is_catch { "catches" } else { "index" }
    }

    /// The rows of each gear, in the order met.
    pub fn by_gear(&self) -> Vec<(Option<&str>, Vec<usize>)> {
        let gear = |row: usize| self.gear.as_ref().map(|gears| &*gears[row]);
        let all = || 0..self.value.len();
        IndexSet::<_>::from_iter(all().map(gear))
            .into_iter()
            .map(|own| (own, all().filter(|&row| gear(row) == own).collect()))
            .collect()
    }

    pub fn place(&self, row: usize) -> String {
        self.intake.rows.place(row)
    }

    pub(super) fn summary(&self) -> String {
        let rows = amount(
            self.value.len() as f64,
            if self.is_catch { "landing" } else { "survey" },
        );
        self.intake.summary([
            Some(format!(
                "{rows} of {} by {}",
                range(&self.value),
                if self.by_weight { "weight" } else { "number" }
            )),
            self.time
                .as_ref()
                .map(|dates| format!("at times {}", range(dates))),
            self.gear.as_ref().map(|_| {
                format!(
                    "by {}",
                    listed(self.by_gear().into_iter().filter_map(|(gear, _)| gear))
                )
            }),
        ])
    }
}
