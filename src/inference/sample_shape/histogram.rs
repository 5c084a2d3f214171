//! A sample's counts, made ready for comparing one size with another.

use std::ops::Range;

use crate::data::SizeData;
use crate::diagnostic::wording::{counted, number};
use crate::diagnostic::{Error, Result, codes};

const FEWEST_ANIMALS: f64 = 20.0;
const FEWEST_BINS: usize = 4;

/// Finer bins are merged, which also evens out a liking for round numbers.
const MOST_BINS: usize = 60;

/// One or two animals this many times the size of all others are strays, not a mode.
const STRAY: f64 = 1.5;

/// The excess that makes a tail long, in standard errors. It is high, as every size is tried.
const TAIL_SCORE: f64 = 4.0;

/// From the first bin that holds animals to the last.
pub struct Histogram {
    pub edges: Vec<f64>,
    /// In independent animals.
    pub counts: Vec<f64>,
    /// The number of measured animals that each of those stands for.
    pub scale: f64,
}

/// A straight line through the densities of some bins.
#[derive(Clone, Copy, Default)]
pub struct Slope {
    /// In standard errors, were the bins level.
    pub score: f64,
    /// From one end to the other, as a share of the mean density.
    pub change: f64,
    pub change_se: f64,
}

impl Histogram {
    pub fn of(data: &SizeData) -> Result<Self> {
        if data.has_plus_group() {
            let message =
                "a plus group hides the shape of the largest sizes, which decides the kind";
            return Err(Error::new(
                &codes::BAD_BINS,
                message,
                "give the sizes in closed bins, or `fit` a model and take its `shape`",
            ));
        }
        let effective = data.effective_size();
        let scale = data.n() / effective;
        let all = Self {
            edges: data.edges.clone(),
            counts: data.counts.iter().map(|count| count / scale).collect(),
            scale,
        };
        let limit = STRAY * all.size_with_above(2.5);
        let holds = |&bin: &usize| all.counts[bin] > 0.0 && all.edges[bin] <= limit;
        let first = (0..all.bins()).find(holds).unwrap_or(0);
        let end = (0..all.bins()).rfind(holds).unwrap_or(0) + 1;
        if effective < FEWEST_ANIMALS || end - first < FEWEST_BINS {
            return Err(too_few(effective, end - first));
        }
        let step = (end - first).div_ceil(MOST_BINS);
        let lower = all.edges[first..end].iter().step_by(step);
        let merged = all.counts[first..end].chunks(step);
        Ok(Self {
            edges: lower.chain([&all.edges[end]]).copied().collect(),
            counts: merged.map(|counts| counts.iter().sum()).collect(),
            scale,
        })
    }

    pub fn bins(&self) -> usize {
        self.counts.len()
    }

    pub fn widths(&self) -> Vec<f64> {
        self.edges.windows(2).map(|e| e[1] - e[0]).collect()
    }

    pub fn middle(&self, bin: usize) -> f64 {
        0.5 * (self.edges[bin] + self.edges[bin + 1])
    }

    /// The number of bins that lie mostly below `size`.
    pub fn bins_below(&self, size: f64) -> usize {
        let bins = 0..self.bins();
        bins.take_while(|&bin| self.middle(bin) < size).count()
    }

    /// The size that one animal in a hundred exceeds.
    pub fn top(&self) -> f64 {
        self.size_with_above(0.01 * self.counts.iter().sum::<f64>())
    }

    fn size_with_above(&self, mut animals: f64) -> f64 {
        for (bin, &count) in self.counts.iter().enumerate().rev() {
            if count > animals {
                let (lower, upper) = (self.edges[bin], self.edges[bin + 1]);
                return upper - (upper - lower) * animals / count;
            }
            animals -= count;
        }
        self.edges[self.bins()]
    }

    /// The size beyond which there are far more animals than constant Z and K could leave, if any.
    ///
    /// With those, numbers fall ever faster on a log scale. So the fall over the first four fifths of
    /// the animals from bin `first` on, carried on as it is, bounds the number beyond any later size.
    pub fn long_tail(&self, first: usize) -> Option<f64> {
        let beyond = |bin: usize| self.counts[bin..].iter().sum::<f64>();
        let span = |bin: usize| self.edges[bin] - self.edges[first];
        let all = beyond(first);
        let knee = (first..self.bins()).find(|&bin| beyond(bin) < 0.2 * all)?;
        let bound = |bin| all * (beyond(knee) / all).powf(span(bin) / span(knee));
        // The square root of a count has an SD of a half.
        let is_excess = |&bin: &usize| 2.0 * (beyond(bin).sqrt() - bound(bin).sqrt()) > TAIL_SCORE;
        (knee..self.bins())
            .find(is_excess)
            .map(|bin| self.edges[bin])
    }

    /// The score test for a trend in counts (Armitage 1955).
    pub fn slope(&self, bins: Range<usize>) -> Slope {
        let total: f64 = self.counts[bins.clone()].iter().sum();
        if bins.len() < 2 || total == 0.0 {
            return Slope::default();
        }
        let (lower, upper) = (self.edges[bins.start], self.edges[bins.end]);
        let (mut mean, mut variance) = (0.0, 0.0);
        for bin in bins {
            let place = (self.middle(bin) - lower) / (upper - lower) - 0.5;
            mean += place * self.counts[bin] / total;
            variance += place * place * (self.edges[bin + 1] - self.edges[bin]) / (upper - lower);
        }
        let (change, change_se) = (mean / variance, (total * variance).sqrt().recip());
        Slope {
            score: change / change_se,
            change,
            change_se,
        }
    }
}

#[cold]
fn too_few(animals: f64, bins: usize) -> Error {
    let (message, help) = match animals < FEWEST_ANIMALS {
        true => (
            format!(
                "a sample worth {} animals is too small to show a shape",
                number(animals)
            ),
            format!(
                "pool samples to get {FEWEST_ANIMALS} at the very least; if the counts are shares, give the number measured as `effective_n`"
            ),
        ),
        false => (
            format!("sizes in only {} show no shape", counted(bins, "bin")),
            format!("use a narrower `bin`, so that they fill {FEWEST_BINS} or more"),
        ),
    };
    Error::new(&codes::TOO_FEW_SIZES, message, help)
}
