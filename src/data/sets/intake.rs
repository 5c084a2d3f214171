//! From the user's lists to complete, plausible rows.

use crate::data::table::check_lengths;
use crate::data::{Rows, Values, cell};
use crate::diagnostic::wording::{counted, listed, number};
use crate::diagnostic::{Error, Note, Result, codes};

/// Which of the user's rows a data set holds.
#[derive(Clone, Debug, Default)]
pub struct Intake {
    pub rows: Rows,
    /// How many were left out for a missing value.
    pub left_out: usize,
}

/// What a list measures, which says what values it can have.
#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    Size,
    /// The edge or the middle of a bin.
    Edge,
    /// The same, or infinity for a plus group.
    UpperEdge,
    Count,
    TimeAtLarge,
    Age,
    Date,
    /// A number that only tells animals apart.
    Label,
    /// What an `observe` models, and what it is given.
    Observed,
    Covariate,
    /// A catch or an index, and its coefficient of variation.
    Amount,
    Cv,
}

impl Intake {
    /// Checks the lists, and gives their values in the rows where none is missing. A list
    /// that is not of sizes may be a single number.
    pub fn take<const N: usize>(
        lists: [(&Values, Quantity); N],
        notes: &mut Vec<Note>,
    ) -> Result<([Vec<f64>; N], Self)> {
        let (mut columns, intake) = Self::take_all(&lists, notes)?;
        Ok((
            std::array::from_fn(|i| std::mem::take(&mut columns[i])),
            intake,
        ))
    }

    pub fn take_all(
        lists: &[(&Values, Quantity)],
        notes: &mut Vec<Note>,
    ) -> Result<(Vec<Vec<f64>>, Self)> {
        let is_single = |&(values, quantity): &(&Values, Quantity)| {
            values.numbers.len() == 1
                && !matches!(
                    quantity,
                    Quantity::Size | Quantity::Edge | Quantity::UpperEdge
                )
        };
        let full = lists
            .iter()
            .filter(|list| !is_single(list))
            .map(|list| list.0);
        let names: Vec<String> = full
            .clone()
            .map(|values| format!("`{}`", values.name))
            .collect();
        check_lengths(
            names
                .iter()
                .map(String::as_str)
                .zip(full.clone().map(|values| values.numbers.len())),
        )?;
        let length = full.clone().next().map_or(1, |values| values.numbers.len());
        let mut origins = full.clone().filter_map(|values| values.origin.as_ref());
        let origin = origins.find(|origin| origin.rows.file().is_some());
        let rows = origin.map(|origin| origin.rows.clone()).unwrap_or_default();
        for &(values, quantity) in lists {
            check(values, quantity, &rows, length, notes)?;
        }

        let at = |values: &Values, row: usize| values.numbers[row.min(values.numbers.len() - 1)];
        let is_complete = |&row: &usize| lists.iter().all(|(values, _)| !at(values, row).is_nan());
        let kept: Vec<usize> = (0..length).filter(is_complete).collect();
        let left_out = length - kept.len();
        if kept.is_empty() {
            return Err(empty_sample(&rows, left_out));
        }
        if let Some(first) = (0..length).find(|row| !is_complete(row)) {
            let gaps = lists
                .iter()
                .filter(|(values, _)| values.numbers.iter().any(|x| x.is_nan()));
            let gaps = listed(gaps.map(|(values, _)| format!("`{}`", values.title())));
            let (all, first) = (counted(length, "row"), rows.place(first));
            notes.push(Note::info(format!(
                "left out {left_out} of {all} for a missing value in {gaps}, starting with {first}"
            )));
        }
        let columns = lists
            .iter()
            .map(|(values, _)| kept.iter().map(|&row| at(values, row)).collect())
            .collect();
        let rows = if left_out == 0 {
            rows
        } else {
            rows.select(&kept)
        };
        Ok((columns, Self { rows, left_out }))
    }

    pub fn check_has_animals(&self, counts: &[f64], given: &Values) -> Result<()> {
        let total: f64 = counts.iter().sum();
        if total > 0.0 && total.is_finite() {
            return Ok(());
        }
        let message = format!(
            "the counts in `{}`{} add up to {}, so the sample is empty",
            given.title(),
            source(&self.rows),
            number(total)
        );
        Err(Error::new(
            &codes::EMPTY_SAMPLE,
            message,
            "check that `count` is the right column, and any filter on the rows",
        ))
    }

    /// The clauses of a summary, followed by the file and the rows left out.
    pub(super) fn summary(&self, clauses: impl IntoIterator<Item = Option<String>>) -> String {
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

fn source(rows: &Rows) -> String {
    rows.file()
        .map(|file| format!(" from {file}"))
        .unwrap_or_default()
}

fn empty_sample(rows: &Rows, left_out: usize) -> Error {
    let (cause, help) = match left_out {
        0 => (
            "it has no rows",
            "if you filter the rows, check the filter: text must match exactly, letter case included",
        ),
        _ => (
            "every row has a missing value",
            "check that these are the right columns, and the codes in read's `missing`",
        ),
    };
    let message = format!("the sample{} is empty: {cause}", source(rows));
    Error::new(&codes::EMPTY_SAMPLE, message, help)
}

fn check(
    values: &Values,
    quantity: Quantity,
    rows: &Rows,
    length: usize,
    notes: &mut Vec<Note>,
) -> Result<()> {
    // A list worked out from columns has lost its origin, but its neighbours know the rows.
    let place = |index| match (&values.origin, rows.file()) {
        (None, _) if values.numbers.len() < length => format!("`{}`", values.name),
        (None, Some(_)) => format!("{}, in `{}`", rows.place(index), values.name),
        _ => values.place(index),
    };
    let is_read = values
        .origin
        .as_ref()
        .is_some_and(|origin| origin.is_as_read);
    let ordinary = values.numbers.iter().filter(|&&x| !is_nines(x));
    let largest = ordinary.fold(f64::NAN, |largest, x| largest.max(x.abs()));
    for (index, &x) in values.numbers.iter().enumerate() {
        if let Some((fault, help)) = quantity.fault(x, largest, is_read) {
            let message = format!("{} {fault} ({})", number(x), place(index));
            return Err(Error::new(&codes::BAD_DATA, message, help));
        }
    }
    if let Some((index, next)) =
        far_above_the_rest(&values.numbers).filter(|_| quantity == Quantity::Size)
    {
        let (size, next) = (number(values.numbers[index]), number(next));
        notes.push(Note::warning(format!(
            "the size {size} ({}) is far above the next largest, {next}: is it mistyped?",
            place(index)
        )));
    }
    Ok(())
}

impl Quantity {
    /// What is wrong with `x` and how to fix it, where `largest` is that of the values that are
    /// not all nines. Only a value that `is_read` straight from a file can be named in `missing`.
    fn fault(self, x: f64, largest: f64, is_read: bool) -> Option<(&'static str, String)> {
        let marking = || match is_read {
            true => format!(
                "if it stands for a missing value, say so: read(..., missing = {})",
                cell::exact(x)
            ),
            false => "if it was worked out, check the arithmetic and the values that went into it"
                .to_owned(),
        };
        let or_correct = |fault| Some((fault, format!("{}; otherwise correct it", marking())));
        match self {
            Self::UpperEdge if x == f64::INFINITY => None,
            Self::Covariate if x.is_infinite() => None,
            Self::Observed | Self::Amount | Self::Cv if x.is_infinite() => Some(("cannot be a measurement", "correct it, or leave the row out".to_owned())),
            _ if x.is_infinite() => Some(("cannot be a measurement", "correct it; only the last `upper` of size_data may be inf, for a plus group".to_owned())),
            Self::Size | Self::Edge | Self::UpperEdge if x < 0.0 => or_correct("cannot be a size, as it is negative"),
            Self::Amount if x == 0.0 => Some((
                "cannot be fitted, since amounts are compared by their logarithms",
                "leave that row out, as in t[t.amount > 0], and if nothing was caught then, make `fishing` 0 for that time".to_owned(),
            )),
            Self::Amount if x < 0.0 => or_correct("cannot be an amount, as it is negative"),
            Self::Cv if x <= 0.0 || x > 3.0 => Some(("cannot be a CV, which must be above 0 and at most 3", "write 10% as 0.1".to_owned())),
            Self::Count if x < 0.0 => or_correct("cannot be a count, as it is negative"),
            // An age may count from a birthday that falls after recruitment.
            Self::Age if x <= -1.0 => or_correct("cannot be an age, as it is negative"),
            Self::TimeAtLarge if x <= 0.0 && !is_nines(x) => Some((
                "cannot be a time at large, which must be positive",
                "check that recapture follows release, or filter such rows out, as in t[t.time > 0]; a code for a missing value goes in read's `missing`".to_owned(),
            )),
            Self::TimeAtLarge if x <= 0.0 => or_correct("cannot be a time at large, which must be positive"),
            _ if is_nines(x) && self.is_code(x, largest) => Some((
                "looks like a code for a missing value",
                format!("{}; if it is real, write it as {}", marking(), cell::exact(x + 0.001)),
            )),
            _ => None,
        }
    }

    /// Whether a number of nines lies too far from the others to be one of them.
    fn is_code(self, x: f64, largest: f64) -> bool {
        match self {
            Self::Label => false,
            Self::Observed | Self::Covariate | Self::Amount => {
                x.abs() >= 999.0 && x.abs() > 10.0 * largest
            }
            Self::Date => x <= -999.0 || x > 3.0 * largest.max(999.0),
            Self::Count => x >= 999.0 && x > 10.0 * largest,
            _ if x < 999.0 => x > 4.0 * largest,
            _ => x > 2.0 * largest,
        }
    }
}

/// 99, 999.9, -9999 and so on.
fn is_nines(x: f64) -> bool {
    let (whole, fraction) = (x.abs().trunc(), x.abs().fract());
    const NINES: [f64; 8] = [
        99.0,
        999.0,
        9999.0,
        99999.0,
        999999.0,
        9999999.0,
        99999999.0,
        999999999.0,
    ];
    NINES.contains(&whole)
        && [0.0, 0.9, 0.99, 0.999]
            .iter()
            .any(|nines| (fraction - nines).abs() < 1e-6)
}

/// The index of a value more than three times any other, with the next largest.
fn far_above_the_rest(values: &[f64]) -> Option<(usize, f64)> {
    const FEWEST: usize = 10;
    let present = || {
        values
            .iter()
            .copied()
            .enumerate()
            .filter(|(_, x)| !x.is_nan())
    };
    let (index, largest) = present().max_by(|a, b| a.1.total_cmp(&b.1))?;
    let next = present()
        .filter(|&(other, _)| other != index)
        .fold(0.0, |next, (_, x)| x.max(next));
    (present().count() >= FEWEST && largest > 3.0 * next).then_some((index, next))
}
