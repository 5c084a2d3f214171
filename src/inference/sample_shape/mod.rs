//! The shape of a sample of sizes, with no model.
//!
//! Neither end of a sample can be taken at its word. Small animals are often missed, which makes a
//! false rise. Animals stop growing at different sizes, which makes a fall at the end of any shape.
//! So a single mode is judged by where it lies, and by what numbers do between those two ends.

mod explanation;
mod histogram;
mod modes;

use std::ops::{Range, RangeInclusive};

use crate::data::SizeData;
use crate::diagnostic::{Note, Result};
use crate::population::shape::{Kind, Landmarks, Trend, turns};

use explanation::Remarks;
use histogram::Histogram;

/// Animals below this share of the top size may be under-sampled.
const SMALL: f64 = 1.0 / 3.0;

/// The most that von Bertalanffy growth can raise numbers among those, even if none die.
const NATURAL_RISE: f64 = 1.0 / (1.0 - SMALL);

/// A fall from this share of the top size on is what a CV of up to some 15% in the asymptote gives.
const LARGE: f64 = 2.0 / 3.0;

/// With such a CV, level numbers are still well above half their height at this share of the top size.
const EARLY_HALVING: f64 = 0.7;

/// The scores that chance passes once or twice in a hundred: in one stretch, and in the best of
/// all that start at one size.
const CLEAR_SCORE: f64 = 2.33;
const CLEAR_BEST_SCORE: f64 = 2.7;

/// A change of less than this share is level, however large the sample.
const LEAST_CHANGE: f64 = 0.1;

pub struct SampleShape {
    pub landmarks: Landmarks,
    pub explanation: String,
    /// The likeliest histogram with no more modes than were found: its edges, and its animals per
    /// unit of size.
    pub edges: Vec<f64>,
    pub smoothed: Vec<f64>,
    /// The size below which animals seem to be under-sampled.
    pub sparse_below: Option<f64>,
    pub warning: Option<Note>,
}

pub fn of_sample(data: &SizeData) -> Result<SampleShape> {
    let histogram = Histogram::of(data)?;
    let (counts, widths) = (&histogram.counts, &histogram.widths());
    let mut fitted = modes::simplest_fit(counts, widths);
    let first = Reading::new(data, &histogram, &fitted);
    let long_tail = first.long_tail();
    let mut faint_mode = None;
    if first.falls_before_late_mode() {
        fitted = modes::fit_with_dip(counts, widths);
    } else if let Some(tail) = long_tail
        && let Some(two_modes) = modes::likely_second_mode(counts, widths)
        && let [_, late] = Reading::new(data, &histogram, &two_modes).landmarks().modes[..]
        && late > tail
    {
        // The simplest cause is ruled out already, so a second mode needs less proof.
        (fitted, faint_mode) = (two_modes, Some(late));
    }
    let reading = Reading::new(data, &histogram, &fitted);
    let landmarks = reading.landmarks();
    // Among several modes, a rise at the start is as likely to be a year class.
    let sparse_below = reading
        .sparse_below()
        .filter(|_| landmarks.troughs.is_empty());
    let remarks = Remarks {
        sparse_below,
        first_is_inner: reading.climbs || landmarks.modes.first() > Some(&(SMALL * reading.top)),
        long_tail,
    };
    let unseen = CLEAR_SCORE * histogram.slope(reading.body.clone()).change_se;
    Ok(SampleShape {
        explanation: explanation::of_sample(&landmarks, &remarks),
        warning: (faint_mode.map(explanation::faint_mode))
            .or_else(|| explanation::doubt(landmarks.kind, unseen)),
        landmarks,
        smoothed: fitted.iter().map(|n| n * histogram.scale).collect(),
        edges: histogram.edges,
        sparse_below,
    })
}

struct Reading<'a> {
    histogram: &'a Histogram,
    fitted: &'a [f64],
    /// The size that one animal in a hundred exceeds.
    top: f64,
    /// Whether numbers climb among the small animals by more than growth can explain.
    climbs: bool,
    /// The bins that neither under-sampling nor the spread of final sizes should distort.
    body: Range<usize>,
}

impl<'a> Reading<'a> {
    fn new(data: &SizeData, histogram: &'a Histogram, fitted: &'a [f64]) -> Self {
        let top = histogram.top();
        let small = histogram.bins_below(SMALL * top);
        let highest = fitted[..small].iter().copied().fold(0.0, f64::max);
        let climbs = highest > NATURAL_RISE * fitted[0]
            && (2..=small).any(|end| {
                let slope = histogram.slope(0..end);
                slope.change - NATURAL_RISE.ln() > CLEAR_SCORE * slope.change_se
            });
        // After empty bins, the first that holds animals is likely to be only partly filled.
        let starts_late = histogram.edges[0] > data.edges[0];
        let start = usize::max(if climbs { small } else { 0 }, starts_late.into())
            .min(histogram.bins() - 3);
        let halfway = 0.5 * (histogram.edges[start] + top);
        let end = histogram.bins_below(halfway.max(LARGE * top));
        Self {
            histogram,
            fitted,
            top,
            climbs,
            body: start..end.max(start + 2),
        }
    }

    fn landmarks(&self) -> Landmarks {
        let valleys = self.valleys();
        let bounds: Vec<usize> = [0]
            .into_iter()
            .chain(valleys.iter().map(|valley| valley.start))
            .chain([self.fitted.len() - 1])
            .collect();
        let modes: Vec<f64> = bounds.windows(2).map(|b| self.peak(b[0], b[1])).collect();
        let edges = &self.histogram.edges;
        let middle = |valley: &Range<usize>| 0.5 * (edges[valley.start] + edges[valley.end]);
        let troughs: Vec<f64> = valleys.iter().map(middle).collect();
        let kind = match modes[..] {
            [_] => self.kind_with_one(self.centre(0, self.fitted.len() - 1)),
            [_, _] => Kind::Bimodal,
            _ => Kind::Multimodal,
        };
        let mut turning = match kind {
            Kind::Unimodal => modes.clone(),
            Kind::Multimodal => [&modes[1..modes.len() - 1], &troughs].concat(),
            _ => troughs.clone(),
        };
        turning.sort_by(f64::total_cmp);
        Landmarks {
            kind,
            turning,
            modes: if kind == Kind::Flat {
                Vec::new()
            } else {
                modes
            },
            troughs,
        }
    }

    /// The lowest bins between each mode and the next.
    fn valleys(&self) -> Vec<Range<usize>> {
        let valley = |start: usize| {
            let level = self.fitted[start..].iter();
            start..start + level.take_while(|&&n| n == self.fitted[start]).count()
        };
        let later = turns(self.fitted, 1e-9).into_iter().skip(1);
        later
            .filter(|&(_, trend)| trend == Trend::Rising)
            .map(|(start, _)| valley(start))
            .collect()
    }

    /// The first level stretch of the tallest among `bins`.
    fn summit(&self, bins: RangeInclusive<usize>) -> Range<usize> {
        let highest = self.fitted[bins.clone()]
            .iter()
            .copied()
            .fold(0.0, f64::max);
        let mut rest = bins.clone();
        let start = rest
            .find(|&bin| self.fitted[bin] == highest)
            .unwrap_or(*bins.start());
        start..start + 1 + rest.take_while(|&bin| self.fitted[bin] == highest).count()
    }

    /// The point of the summit between two bins that is nearest to the centre of its mode.
    fn peak(&self, first: usize, last: usize) -> f64 {
        let (summit, edges) = (self.summit(first..=last), &self.histogram.edges);
        self.centre(first, last)
            .clamp(edges[summit.start], edges[summit.end])
    }

    /// Of the bins that were set aside, only those before the tallest look short of animals.
    fn sparse_below(&self) -> Option<f64> {
        let tallest = self.summit(0..=self.body.start).start;
        (tallest > 0).then(|| self.histogram.edges[tallest])
    }

    /// Where a sample that only falls has too many large animals for constant Z and K.
    fn long_tail(&self) -> Option<f64> {
        let falls = self.landmarks().kind == Kind::MortalityDominated;
        let summit = self.summit(0..=self.fitted.len() - 1);
        self.histogram.long_tail(summit.start).filter(|_| falls)
    }

    /// The centre of the upper half of the mode between two bins, which is far steadier than its
    /// highest bin.
    fn centre(&self, first: usize, last: usize) -> f64 {
        let (fitted, edges) = (self.fitted, &self.histogram.edges);
        let highest = fitted[first..=last].iter().copied().fold(0.0, f64::max);
        let base = f64::max(fitted[first], fitted[last]).min(highest * (1.0 - 1e-9));
        let half = 0.5 * (highest + base);
        let (mut moment, mut mass) = (0.0, 0.0);
        for bin in first..=last {
            let above = (fitted[bin] - half).max(0.0) * (edges[bin + 1] - edges[bin]);
            moment += above * self.histogram.middle(bin);
            mass += above;
        }
        moment / mass
    }

    /// The score of the clearest trend that starts where the body does.
    fn best_score(&self, trend: Trend, last_end: usize) -> f64 {
        let sign = if trend == Trend::Rising { 1.0 } else { -1.0 };
        (self.body.start + 2..=last_end)
            .map(|end| self.histogram.slope(self.body.start..end))
            .filter(|slope| sign * slope.change > LEAST_CHANGE)
            .fold(0.0, |best, slope| best.max(sign * slope.score))
    }

    /// The general search for modes overlooks a long, shallow dip, which a test of trend can find.
    fn falls_before_late_mode(&self) -> bool {
        self.landmarks().kind == Kind::GrowthDominated
            && self.best_score(Trend::Falling, self.body.end) > CLEAR_BEST_SCORE
    }

    /// Whether numbers have halved sooner than any usual spread of final sizes would have them.
    fn halves_early(&self) -> bool {
        let body = &self.fitted[self.body.clone()];
        let level = body.iter().sum::<f64>() / body.len() as f64;
        let later = self
            .fitted
            .get(self.histogram.bins_below(EARLY_HALVING * self.top));
        later.is_some_and(|&density| density < 0.5 * level)
    }

    fn kind_with_one(&self, mode: f64) -> Kind {
        let rise = self.best_score(Trend::Rising, self.histogram.bins());
        let body = self.histogram.slope(self.body.clone());
        let falls = body.score < -CLEAR_SCORE && body.change < -LEAST_CHANGE;
        match rise > CLEAR_BEST_SCORE {
            true if mode >= LARGE * self.top => Kind::GrowthDominated,
            true => Kind::Unimodal,
            false if falls || self.halves_early() => Kind::MortalityDominated,
            false => Kind::Flat,
        }
    }
}
