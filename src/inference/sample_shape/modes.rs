//! The fewest modes that explain a histogram.
//!
//! The likeliest histogram with a given number of modes is a chain of rising and falling runs, each
//! an isotonic regression. One more mode is accepted if it raises the likelihood by more than it
//! does in nearly all samples drawn from the fit without it.

use std::ops::Range;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Poisson};

const MOST_MODES: usize = 12;

const REPLICATES: usize = 199;

/// A mode is noise if more than this many of the `REPLICATES` match it: tests at 2% and at 20%.
const CLEAR: usize = 3;
const LIKELY: usize = 39;

/// The density in each bin, under the fewest modes that the counts allow.
pub fn simplest_fit(counts: &[f64], widths: &[f64]) -> Vec<f64> {
    let observed = Runs::new(counts, widths);
    let is_enough = |&modes: &usize| observed.is_enough(modes, CLEAR);
    let modes = (1..MOST_MODES).find(is_enough).unwrap_or(MOST_MODES);
    observed.densities(0..2 * modes)
}

/// The density in each bin with two modes, if the second is likely, though it need not be clear.
pub fn likely_second_mode(counts: &[f64], widths: &[f64]) -> Option<Vec<f64>> {
    let observed = Runs::new(counts, widths);
    (!observed.is_enough(1, LIKELY)).then(|| observed.densities(0..4))
}

/// The density in each bin, if numbers fall from the start and then rise to one more mode.
pub fn fit_with_dip(counts: &[f64], widths: &[f64]) -> Vec<f64> {
    Runs::new(counts, widths).densities(1..4)
}

fn draw(densities: &[f64], widths: &[f64], random: &mut ChaCha8Rng) -> Vec<f64> {
    let means = densities.iter().zip(widths).map(|(n, width)| n * width);
    means
        .map(|mean| Poisson::new(mean).map_or(mean, |counts| counts.sample(random)))
        .collect()
}

/// Neighbouring bins that share one density.
#[derive(Clone, Copy)]
struct Block {
    bins: usize,
    count: f64,
    width: f64,
    /// The log-likelihood of this block and those before it.
    score: f64,
}

/// An isotonic regression that grows a bin at a time, by pooling adjacent violators.
struct Run {
    rises: bool,
    blocks: Vec<Block>,
}

impl Run {
    /// Even runs of a chain rise, and odd ones fall.
    fn numbered(run: usize) -> Self {
        Self {
            rises: run.is_multiple_of(2),
            blocks: Vec::new(),
        }
    }

    /// Gives the log-likelihood so far.
    fn push(&mut self, mut count: f64, mut width: f64) -> f64 {
        let mut bins = 1;
        while let Some(&last) = self.blocks.last()
            && (last.count * width > count * last.width) == self.rises
        {
            self.blocks.pop();
            (bins, count, width) = (bins + last.bins, count + last.count, width + last.width);
        }
        let mut score = self.blocks.last().map_or(0.0, |last| last.score);
        if count > 0.0 {
            score += count * (count / width).ln();
        }
        self.blocks.push(Block {
            bins,
            count,
            width,
            score,
        });
        score
    }
}

/// The log-likelihood of every stretch of bins, as a rise and as a fall.
struct Runs<'a> {
    counts: &'a [f64],
    widths: &'a [f64],
    /// By direction, first bin and number of bins less one.
    scores: [Vec<Vec<f64>>; 2],
}

/// The best chain of runs that covers the bins up to some point.
#[derive(Clone, Copy)]
struct Chain {
    score: f64,
    last_start: usize,
}

impl<'a> Runs<'a> {
    fn new(counts: &'a [f64], widths: &'a [f64]) -> Self {
        let from = |direction, start| {
            let mut run = Run::numbered(direction);
            (start..counts.len())
                .map(|bin| run.push(counts[bin], widths[bin]))
                .collect()
        };
        let starts = |direction| (0..counts.len()).map(|bin| from(direction, bin)).collect();
        Self {
            counts,
            widths,
            scores: [0, 1].map(starts),
        }
    }

    /// By number of runs, some of which may be empty, and then by number of bins covered.
    fn chains(&self, runs: Range<usize>) -> Vec<Vec<Chain>> {
        let nothing = |end| Chain {
            score: if end == 0 { 0.0 } else { f64::NEG_INFINITY },
            last_start: end,
        };
        let mut chains = vec![(0..=self.counts.len()).map(nothing).collect::<Vec<_>>()];
        for (before, run) in runs.enumerate() {
            let (shorter, scores) = (&chains[before], &self.scores[run % 2]);
            let best = |end: usize| {
                let mut best = Chain {
                    last_start: end,
                    ..shorter[end]
                };
                for last_start in 0..end {
                    let score =
                        shorter[last_start].score + scores[last_start][end - last_start - 1];
                    if score > best.score {
                        best = Chain { score, last_start };
                    }
                }
                best
            };
            chains.push((0..=self.counts.len()).map(best).collect());
        }
        chains
    }

    /// What one more mode than `modes` adds to the log-likelihood.
    fn gain(&self, modes: usize) -> f64 {
        let (chains, all) = (self.chains(0..2 * modes + 2), self.counts.len());
        chains[2 * modes + 2][all].score - chains[2 * modes][all].score
    }

    /// Whether samples drawn with this many modes often gain as much from one more.
    fn is_enough(&self, modes: usize, chance_matches: usize) -> bool {
        let (gain, fitted) = (self.gain(modes), self.densities(0..2 * modes));
        // A fixed seed gives one sample one answer.
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let matches = (0..REPLICATES).filter(|_| {
            let drawn = draw(&fitted, self.widths, &mut random);
            Runs::new(&drawn, self.widths).gain(modes) >= gain - 1e-6
        });
        matches.take(chance_matches + 1).count() > chance_matches
    }

    fn densities(&self, runs: Range<usize>) -> Vec<f64> {
        let (chains, mut end) = (self.chains(runs.clone()), self.counts.len());
        let mut densities = vec![0.0; end];
        for (before, number) in runs.enumerate().rev() {
            let mut run = Run::numbered(number);
            for bin in chains[before + 1][end].last_start..end {
                run.push(self.counts[bin], self.widths[bin]);
            }
            for block in run.blocks.iter().rev() {
                densities[end - block.bins..end].fill(block.count / block.width);
                end -= block.bins;
            }
        }
        densities
    }
}
