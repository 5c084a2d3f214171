//! Spotting data sets that are fitted together but measured in different units.

use super::DataSet;
use crate::diagnostic::Note;
use crate::diagnostic::wording::significant;

/// Centimetres against millimetres is 10, whereas young against old animals is seldom over 5.
const SUSPECT_SIZE_RATIO: f64 = 5.0;
/// Months against years is 12, but nobody is at large for long after the oldest age.
const SUSPECT_TIME_RATIO: f64 = 3.0;

/// Warnings on data sets, given in the order of the fit, whose sizes or times seem not to match.
pub fn unit_warnings(sets: &[&DataSet]) -> Vec<Note> {
    let label = |index: usize| format!("data set {} ({})", index + 1, sets[index].noun());
    let mut notes = Vec::new();
    let sizes = || {
        sets.iter()
            .enumerate()
            .filter_map(|(index, set)| Some((index, set.large_size()?)))
    };
    let by_value = |a: &(usize, f64), b: &(usize, f64)| a.1.total_cmp(&b.1);
    if let (Some((small, low)), Some((large, high))) =
        (sizes().min_by(by_value), sizes().max_by(by_value))
        && high > SUSPECT_SIZE_RATIO * low
    {
        let (low, high) = (significant(low, 3), significant(high, 3));
        notes.push(Note::warning(format!(
            "large animals are about {low} in {} but {high} in {}: are their sizes in the same unit?",
            label(small),
            label(large)
        )));
    }
    let measured = |measure: fn(&DataSet) -> Option<f64>| {
        let values = sets
            .iter()
            .enumerate()
            .filter_map(|(index, set)| Some((index, measure(set)?)));
        values.max_by(by_value)
    };
    if let (Some((tags, time)), Some((ages, age))) =
        (measured(usual_time_at_large), measured(oldest_age))
        && time > SUSPECT_TIME_RATIO * age
    {
        let (time, age) = (significant(time, 3), significant(age, 3));
        notes.push(Note::warning(format!(
            "times at large are about {time} in {}, but the oldest age is {age} in {}: are they in the same unit?",
            label(tags),
            label(ages)
        )));
    }
    notes
}

impl DataSet {
    /// The sizes of its animals, each with their number, if it tells of sizes. `within` gives one for a bin.
    fn counted_sizes(&self, within: fn(&[f64]) -> f64) -> Option<Vec<(f64, f64)>> {
        Some(match self {
            Self::Tags(tags) => tags.second.iter().map(|&size| (size, 1.0)).collect(),
            Self::Ages(ages) => ages
                .size
                .iter()
                .copied()
                .zip(ages.count.iter().copied())
                .collect(),
            _ => {
                let sizes = self.sizes()?;
                sizes
                    .drawn_edges()
                    .windows(2)
                    .map(within)
                    .zip(sizes.counts.iter().copied())
                    .collect()
            }
        })
    }

    /// The number of animals that are surely above `size`.
    pub fn number_above(&self, size: f64) -> f64 {
        let all = self.counted_sizes(|bin| bin[0]).unwrap_or_default();
        all.iter()
            .filter(|(own, _)| *own > size)
            .map(|(_, count)| count)
            .sum()
    }

    /// A usual time over which its animals grew, if it tells of any.
    pub fn usual_time(&self) -> Option<f64> {
        let time = usual_time_at_large(self).or_else(|| Some(0.5 * oldest_age(self)?));
        time.filter(|&time| time > 0.0)
    }

    /// The size that nine in ten of the animals are below, which one mistyped size cannot move.
    pub fn large_size(&self) -> Option<f64> {
        Some(quantile(
            self.counted_sizes(|bin| bin[0].midpoint(bin[1]))?,
            0.9,
        ))
    }
}

fn usual_time_at_large(set: &DataSet) -> Option<f64> {
    let DataSet::Tags(tags) = set else {
        return None;
    };
    Some(quantile(
        tags.time.iter().map(|&time| (time, 1.0)).collect(),
        0.5,
    ))
}

fn oldest_age(set: &DataSet) -> Option<f64> {
    let ages = match set {
        DataSet::Ages(ages) => &ages.age,
        DataSet::Pulses(pulses) => &pulses.ages,
        _ => return None,
    };
    ages.iter().copied().reduce(f64::max)
}

fn quantile(mut weighted: Vec<(f64, f64)>, share: f64) -> f64 {
    weighted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut wanted = share * weighted.iter().map(|&(_, weight)| weight).sum::<f64>();
    let reached = weighted.iter().find(|&&(_, weight)| {
        wanted -= weight;
        wanted <= 0.0
    });
    reached.map_or(f64::NAN, |&(value, _)| value)
}
