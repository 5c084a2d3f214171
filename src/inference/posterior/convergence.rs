//! What the draws of one number say, and how far to trust them: the rank-normalised split R̂ and the bulk
//! effective size of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

use statrs::statistics::Statistics;

use crate::numeric::sort_on;
use crate::numeric::special::normal_quantile;

pub struct Marginal {
    pub mean: f64,
    pub sd: f64,
    pub lower: f64,
    pub median: f64,
    pub upper: f64,
    /// These two are NaN if the draws are all the same.
    pub ess: f64,
    pub rhat: f64,
}

impl Marginal {
    /// `draws` holds one of the `chains` after another, and the interval a share `level` of them.
    pub fn of(draws: &[f64], chains: usize, level: f64) -> Self {
        let [lower, median, upper] = Self::interval(draws, level);
        let (mean, sd) = (draws.mean(), draws.std_dev());
        let [bulk, tails] = [
            halves(draws, chains, |x| x),
            halves(draws, chains, |x| (x - median).abs()),
        ];
        let [ess, rhat] = if sd > 0.0 {
            [effective_size(&bulk), rhat(&bulk).max(rhat(&tails))]
        } else {
            [f64::NAN; 2]
        };
        Self {
            mean,
            sd,
            lower,
            median,
            upper,
            ess,
            rhat,
        }
    }

    /// The median of `draws` between the ends of a share `level` of them, by linear interpolation.
    pub fn interval(draws: &[f64], level: f64) -> [f64; 3] {
        let mut sorted = draws.to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        [-level, 0.0, level].map(|side| {
            let place = 0.5 * (1.0 + side) * (sorted.len() - 1) as f64;
            let [below, above] = [place.floor(), place.ceil()].map(|place| sorted[place as usize]);
            if below == above {
                below
            } else {
                below + (above - below) * place.fract()
            }
        })
    }
}

/// Each chain in two halves, with each draw replaced by the normal score of the rank of its `measure`.
fn halves(draws: &[f64], chains: usize, measure: impl Fn(f64) -> f64) -> Vec<Vec<f64>> {
    let (length, half) = (draws.len() / chains, draws.len() / chains / 2);
    let kept = draws
        .chunks(length)
        .flat_map(|chain| chain[..half].iter().chain(&chain[length - half..]));
    let kept = Vec::from_iter(kept.map(|&x| measure(x)));
    let (mut order, mut scores, mut below) =
        (Vec::from_iter(0..kept.len()), vec![0.0; kept.len()], 0.0);
    sort_on(&mut order, |&draw| kept[draw]);
    for tied in order.chunk_by(|&a, &b| kept[a] == kept[b]) {
        let score = normal_quantile(
            (below + 0.5 * (tied.len() + 1) as f64 - 0.375) / (kept.len() as f64 + 0.25),
        );
        tied.iter().for_each(|&draw| scores[draw] = score);
        below += tied.len() as f64;
    }
    scores.chunks(half).map(<[f64]>::to_vec).collect()
}

/// The mean variance within chains, and the estimate of the whole variance.
fn variances(chains: &[Vec<f64>]) -> [f64; 2] {
    let (within, n) = (
        chains.iter().map(|chain| chain.variance()).mean(),
        chains[0].len() as f64,
    );
    [
        within,
        within * (n - 1.0) / n + chains.iter().map(|chain| chain.mean()).variance(),
    ]
}

fn rhat(chains: &[Vec<f64>]) -> f64 {
    let [within, whole] = variances(chains);
    (whole / within).sqrt()
}

/// Autocorrelations are summed in pairs while those stay positive, and are made to fall (Geyer 1992).
fn effective_size(chains: &[Vec<f64>]) -> f64 {
    let ([within, whole], n) = (variances(chains), chains[0].len());
    let means = Vec::from_iter(chains.iter().map(|chain| chain.mean()));
    let correlation = |lag: usize| {
        let covariance = |(chain, mean): (&Vec<f64>, &f64)| {
            chain
                .iter()
                .zip(&chain[lag..])
                .map(|(a, b)| (a - mean) * (b - mean))
                .sum::<f64>()
                / n as f64
        };
        1.0 - (within - chains.iter().zip(&means).map(covariance).mean()) / whole
    };
    let (mut lag, mut pair, mut least, mut time) = (0, [1.0, correlation(1)], f64::INFINITY, -1.0);
    while lag + 5 < n && pair[0] + pair[1] > 0.0 {
        least = least.min(pair[0] + pair[1]);
        (time, lag) = (time + 2.0 * least, lag + 2);
        pair = [correlation(lag), correlation(lag + 1)];
    }
    time += if pair[0] + pair[1] >= 0.0 {
        pair[0]
    } else {
        pair[0].max(0.0)
    };
    let total = (n * chains.len()) as f64;
    total / time.max(total.log10().recip())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The values are `ess_bulk` and `rhat` of R's posterior package, for four chains of odd length.
    #[test]
    fn sticky_alternating_and_tied_draws_agree_with_r() {
        for (memory, ess, rhat) in [
            (0.9, 21.63020516, 1.169555886),
            (-0.5, 183.0704474, 1.022134373),
            (0.0, 539.0075722, 1.115279532),
        ] {
            let mut last = 0.0;
            let draw = |i: u32| {
                last = memory * last + f64::from(i * i).sin();
                let apart = f64::from(i > 303);
                if memory == 0.0 {
                    (2.0 * last).round() * (1.0 + apart)
                } else {
                    last + 0.3 * apart
                }
            };
            let found = Marginal::of(&Vec::from_iter((1..=404).map(draw)), 4, 0.95);
            assert!(
                (found.ess / ess - 1.0).abs() < 1e-7 && (found.rhat - rhat).abs() < 1e-8,
                "{memory}: {} {}",
                found.ess,
                found.rhat
            );
        }
    }
}
