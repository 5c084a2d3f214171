//! Counting sizes into bins `[lower, upper)`. Sizes and widths are decimal numbers held in binary,
//! so 0.3 / 0.1 falls just short of 3: every comparison with an edge forgives that much.

use super::intake::Intake;
use crate::data::limits;
use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};

/// Edges as they were recorded, and the counts between them.
pub struct Bins {
    pub edges: Vec<f64>,
    pub counts: Vec<f64>,
}

/// `x / step`, made whole if it is so but for rounding.
fn steps(x: f64, step: f64) -> f64 {
    let (ratio, whole) = (x / step, (x / step).round());
    if (ratio - whole).abs() <= 1e-11 * whole.abs().max(1.0) {
        whole
    } else {
        ratio
    }
}

/// The decimal number that a sum or product of decimal numbers stands for.
pub fn tidy(x: f64) -> f64 {
    format!("{x:.12e}").parse().unwrap_or(x)
}

/// The number of the bin that holds `x`, where bin 0 starts at 0.
pub fn bin_of(x: f64, width: f64) -> f64 {
    steps(x, width).floor()
}

pub fn check_bin_count(count: f64, width: f64, largest: f64) -> Result<usize> {
    let subject = format!("reaching {} in steps of {}", number(largest), number(width));
    let count = if count.is_nan() {
        usize::MAX
    } else {
        count as usize
    };
    limits::BINS.check(count, &subject).map(|()| count)
}

fn bad_bins(message: String, help: &str) -> Error {
    Error::new(&codes::BAD_BINS, message, help)
}

impl Bins {
    /// Bins at multiples of `width`, from `from` up to the bin of the largest size.
    pub fn of_sizes(sizes: &[f64], counts: &[f64], width: f64, from: f64) -> Result<Self> {
        let largest = sizes.iter().fold(from, |largest, &x| x.max(largest));
        let first = bin_of(from, width);
        let count = check_bin_count(bin_of(largest, width) - first + 1.0, width, largest)?;
        let mut edges: Vec<f64> = (0..=count)
            .map(|i| tidy((first + i as f64) * width))
            .collect();
        edges[0] = from;
        let mut totals = vec![0.0; count];
        for (&size, count) in sizes.iter().zip(counts) {
            if from == 0.0 || steps(size, from) >= 1.0 {
                totals[(bin_of(size, width) - first) as usize] += count;
            }
        }
        Ok(Self {
            edges,
            counts: totals,
        })
    }

    /// Bins of one width, marked by a point `offset` widths above their lower edge.
    pub fn of_marks(
        marks: &[f64],
        counts: &[f64],
        width: f64,
        offset: f64,
        intake: &Intake,
    ) -> Result<Self> {
        let (low, high) = marks
            .iter()
            .fold((f64::MAX, 0.0), |(low, high), &x| (x.min(low), x.max(high)));
        let count = check_bin_count(((high - low) / width).round() + 1.0, width, high)?;
        let mut totals = vec![0.0; count];
        for (row, (&mark, count)) in marks.iter().zip(counts).enumerate() {
            let position = (mark - low) / width;
            if (position - position.round()).abs() > 1e-4 {
                let (mark, place, low, width) = (
                    number(mark),
                    intake.rows.place(row),
                    number(low),
                    number(width),
                );
                return Err(bad_bins(
                    format!(
                        "the bin at {mark} ({place}) is not a whole number of bins of {width} above {low}"
                    ),
                    "for bins of unequal width give `lower` and `upper`; to count sizes into new bins, use size_data(sizes, bin, count)",
                ));
            }
            totals[position.round() as usize] += count;
        }
        let edge = |i| tidy(low + (i as f64 - offset) * width);
        let mut edges: Vec<f64> = (0..=count).map(edge).collect();
        if edges[0] < 1e-9 * width {
            edges[0] = 0.0;
        }
        Ok(Self {
            edges,
            counts: totals,
        })
    }

    /// Bins with both edges given. A gap between them becomes an empty bin.
    pub fn of_edges(lower: &[f64], upper: &[f64], counts: &[f64], intake: &Intake) -> Result<Self> {
        let mut order: Vec<usize> = (0..lower.len()).collect();
        order.sort_by(|&a, &b| lower[a].total_cmp(&lower[b]));
        let same = |a: f64, b: f64| a == b || (a - b).abs() <= 1e-9 * a.min(b);
        let (mut edges, mut totals, mut gaps) = (vec![lower[order[0]]], Vec::new(), Vec::new());
        for row in order {
            let (low, high, last) = (lower[row], upper[row], edges[edges.len() - 1]);
            let fault = |what: &str, help| {
                let (low, high, place) = (number(low), number(high), intake.rows.place(row));
                Err(bad_bins(
                    format!("the bin from {low} to {high} ({place}) {what}"),
                    help,
                ))
            };
            if high < low || same(low, high) {
                return fault(
                    "does not end above its start",
                    "check that `lower` and `upper` are not swapped",
                );
            }
            match (&edges[..], totals.last_mut()) {
                (&[.., start, _], Some(total)) if same(start, low) && same(last, high) => {
                    *total += counts[row];
                    continue;
                }
                _ if same(last, low) => {}
                _ if low < last => {
                    return fault(
                        "overlaps another",
                        "give each size one bin; samples with different bins are separate data sets",
                    );
                }
                _ => {
                    gaps.push((last, low, high));
                    edges.push(low);
                    totals.push(0.0);
                }
            }
            edges.push(high);
            totals.push(counts[row]);
            limits::BINS.check(totals.len(), "the sample")?;
        }
        check_gaps(&gaps, totals.len())?;
        Ok(Self {
            edges,
            counts: totals,
        })
    }

    /// Starts at `from`, by adding empty bins or by cutting bins off.
    pub fn starting_at(mut self, from: f64) -> Result<Self> {
        let width = self.edges[1] - self.edges[0];
        self.check_edges()?;
        let below = steps(self.edges[0] - from, width).ceil();
        if below > 0.0 {
            let added = check_bin_count(below + self.counts.len() as f64, width, self.edges[0])?
                - self.counts.len();
            let first = self.edges[0];
            self.edges.splice(
                ..0,
                (1..=added).rev().map(|i| tidy(first - i as f64 * width)),
            );
            self.counts.splice(..0, vec![0.0; added]);
        } else {
            let cut = self.edges[1..].partition_point(|&edge| edge <= tidy(from));
            if self
                .counts
                .get(cut)
                .is_none_or(|&count| count > 0.0 && tidy(from) > tidy(self.edges[cut]))
            {
                let message = format!("from = {} is not the lower edge of a bin", number(from));
                return Err(bad_bins(
                    message,
                    "a bin's count cannot be split: start at one of the edges",
                ));
            }
            self.edges.drain(..cut);
            self.counts.drain(..cut);
        }
        self.edges[0] = from;
        Ok(self)
    }

    /// Edges can run together if the bins are narrow beside the sizes, by some twelve digits.
    pub fn check_edges(&self) -> Result<()> {
        if self.edges[1].is_infinite() {
            let message = "the sample has no bin but its plus group".to_owned();
            return Err(bad_bins(message, "give at least one bin below it"));
        }
        if self.edges.is_sorted_by(|a, b| a < b) {
            return Ok(());
        }
        let message = format!(
            "the edges of bins at {} cannot be told apart",
            number(self.edges[0])
        );
        Err(bad_bins(
            message,
            "use wider bins, or measure sizes in a larger unit",
        ))
    }

    /// The true edges, if sizes were rounded to the nearest `unit`: a bin starts half a unit
    /// below the least size that can be recorded in it.
    pub fn before_rounding(mut self, unit: f64) -> Result<Self> {
        for edge in &mut self.edges {
            *edge = tidy((steps(*edge, unit).ceil() - 0.5) * unit).max(0.0);
        }
        if !self.edges.is_sorted_by(|a, b| a < b) {
            let message = format!(
                "some bins are too narrow to hold a size rounded to the nearest {}",
                number(unit)
            );
            return Err(bad_bins(
                message,
                "use bins whose width is a multiple of `rounded`",
            ));
        }
        Ok(self)
    }
}

/// The width of bins that are given by their lower edges or their middles.
pub fn least_gap(marks: &[f64]) -> Result<f64> {
    let mut marks: Vec<f64> = marks.iter().copied().filter(|x| !x.is_nan()).collect();
    marks.sort_unstable_by(f64::total_cmp);
    let distinct = marks
        .windows(2)
        .filter(|pair| pair[1] - pair[0] > 1e-9 * pair[1]);
    let least = distinct
        .map(|pair| pair[1] - pair[0])
        .reduce(f64::min)
        .ok_or_else(|| {
            bad_bins(
                "one bin alone does not show how wide the bins are".to_owned(),
                "give their width as `bin`",
            )
        })?;
    // The whole span gives the width with less rounding error than one gap does.
    let span = marks[marks.len() - 1] - marks[0];
    let even = span / (span / least).round();
    Ok(tidy(if (even - least).abs() < 1e-6 * least {
        even
    } else {
        least
    }))
}

/// Classes written 10 to 14, 15 to 19 have no empty bin from 14 to 15.
fn check_gaps(gaps: &[(f64, f64, f64)], bins: usize) -> Result<()> {
    let is_narrow = |&(end, low, high): &(f64, f64, f64)| low - end < 0.999 * (high - low);
    match gaps.first() {
        Some(&(end, low, _))
            if 4 * gaps.iter().filter(|gap| is_narrow(gap)).count() > bins && gaps.len() > 1 =>
        {
            Err(bad_bins(
                format!(
                    "the bins do not meet: one ends at {} and the next starts at {}",
                    number(end),
                    number(low)
                ),
                "a bin runs up to the start of the next: leave `upper` out, and give `rounded` if sizes were rounded",
            ))
        }
        _ => Ok(()),
    }
}
