//! Axes: the range that they cover, and round numbers to mark on them.

use crate::numeric::extent;

/// So many lengths of an axis beyond its end is as good as infinitely far.
const FAR: f64 = 1e9;

/// The multiples of each power of ten that a log axis may number, the fullest choice first.
const LOG_MULTIPLES: [&[i64]; 3] = [&[1, 2, 5], &[1, 3], &[1]];

/// Over more powers of ten than this, the small ticks of a log axis would run together.
const MOST_FINE_DECADES: i32 = 6;

/// The least and greatest finite values; with none, the least is above the greatest.
pub fn range(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    extent(values.into_iter().filter(|value| value.is_finite()))
}

#[derive(Clone, Debug)]
pub struct Tick {
    pub value: f64,
    pub label: String,
}

#[derive(Clone, Debug)]
pub struct Axis {
    low: f64,
    high: f64,
    pub is_log: bool,
    pub ticks: Vec<Tick>,
    /// The places of smaller ticks, which have no numbers.
    pub minor: Vec<f64>,
}

impl Axis {
    /// Covers `range` in about `steps` steps or fewer. Each end that is `loose` moves out to a tick.
    pub fn new(range: [f64; 2], steps: usize, loose: [bool; 2]) -> Self {
        let [low, high] = widen(range);
        let steps = steps.max(1 + usize::from(low < 0.0 && high > 0.0));
        let ends = |step: &Step| {
            let [from, to] = [low, high].map(|end| end / step.times(1));
            // The slack keeps rounding error from costing a whole step.
            let first = if loose[0] {
                (from + 1e-6).floor()
            } else {
                (from - 1e-6).ceil()
            };
            let last = if loose[1] {
                (to - 1e-6).ceil()
            } else {
                (to + 1e-6).floor()
            };
            [first as i64, last as i64]
        };
        let mut chosen = None;
        for step in Step::candidates(high / 2.0 - low / 2.0, steps) {
            let [first, last] = ends(&step);
            if last <= first && chosen.is_some() {
                break;
            }
            chosen = Some((step, first, last));
            if last - first <= steps as i64 {
                break;
            }
        }
        let mut axis = Self {
            low,
            high,
            is_log: false,
            ticks: Vec::new(),
            minor: Vec::new(),
        };
        if let Some((step, first, last)) = chosen {
            let values = (first..=last).map(|count| step.times(count));
            axis.mark(values.filter(|value| value.is_finite()).collect(), step);
        }
        axis
    }

    /// Covers `range`, which is above 0, with equal distances for equal ratios.
    pub fn log(range: [f64; 2], steps: usize) -> Self {
        let [low, high] = match widen(range) {
            [low, high] if low > 0.0 => [low, high],
            _ => [1.0, 10.0],
        };
        let [first, last] = [low, high].map(|end| end.log10().floor() as i32);
        let round = |multiples: &[i64], stride: i32| {
            let exponents = (first..=last + 1).filter(|exponent| exponent % stride == 0);
            let all = exponents.flat_map(|exponent| {
                (multiples.iter()).map(move |&digits| Step { digits, exponent }.times(1))
            });
            Vec::from_iter(all.filter(|value| (low..=high).contains(value)))
        };
        let most = steps.max(2) + 1;
        let fine = LOG_MULTIPLES.iter().map(|multiples| round(multiples, 1));
        let mut choices = fine.chain((2..).map(|stride| round(&[1], stride)));
        let values = choices
            .find(|values| values.len() <= most)
            .unwrap_or_default();
        let is_plain = values.iter().all(|value| (1e-4..1e6).contains(value));
        let tick = |&value: &f64| Tick {
            value,
            label: if is_plain {
                format!("{value}")
            } else {
                format!("{value:e}")
            },
        };
        let (ticks, minor) = match values.len() {
            // So short a stretch is nearly linear.
            0..=2 if high < 10.0 * low => (Self::new([low, high], steps, [false; 2]).ticks, vec![]),
            _ if last - first > MOST_FINE_DECADES => (values.iter().map(tick).collect(), vec![]),
            _ => (
                values.iter().map(tick).collect(),
                round(&[1, 2, 3, 4, 5, 6, 7, 8, 9], 1),
            ),
        };
        Self {
            low,
            high,
            is_log: true,
            ticks,
            minor,
        }
    }

    /// A row for each name, the first at the top and centred on 0, the next on -1.
    pub fn named(names: &[&str]) -> Self {
        let tick = |(row, name): (usize, &&str)| Tick {
            value: -(row as f64),
            label: name.to_string(),
        };
        Self {
            low: 0.5 - names.len() as f64,
            high: 0.5,
            is_log: false,
            minor: Vec::new(),
            ticks: names.iter().enumerate().map(tick).collect(),
        }
    }

    /// Where `value` lies, from 0 at the low end to 1 at the high. Halves cannot overflow.
    pub fn unit(&self, value: f64) -> f64 {
        let ends = [value, self.low, self.high];
        let [value, low, high] = if self.is_log { ends.map(f64::ln) } else { ends };
        if !value.is_finite() {
            return f64::NAN;
        }
        ((value / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0)).clamp(-FAR, FAR)
    }

    /// The same for the end of a bar or band, which runs off a log axis if it gets to 0.
    pub fn reach(&self, value: f64) -> f64 {
        match self.is_log && value.is_finite() && value <= 0.0 {
            true => -FAR,
            false => self.unit(value),
        }
    }

    fn mark(&mut self, values: Vec<f64>, step: Step) {
        let [first, last] = range(values.iter().copied());
        self.low = self.low.min(first);
        self.high = self.high.max(last);
        let plain = (1e-3..1e7).contains(&self.low.abs().max(self.high.abs()));
        let decimals = (-step.exponent).max(0) as usize;
        let tick = |value: f64| Tick {
            value,
            label: match value {
                0.0 => "0".to_owned(),
                _ if plain => format!("{value:.decimals$}"),
                _ => format!("{value:e}"),
            },
        };
        self.ticks = values.into_iter().map(tick).collect();
    }
}

/// Gives some width to a range that is empty, or too narrow to tell from rounding error.
pub fn widen([low, high]: [f64; 2]) -> [f64; 2] {
    let size = low.abs().max(high.abs());
    if low > high || size < 1e-305 {
        [0.0, 1.0]
    } else if high - low > size * 1e-9 {
        [low, high]
    } else {
        [
            (low - size / 10.0).max(f64::MIN),
            (high + size / 10.0).min(f64::MAX),
        ]
    }
}

/// A distance between ticks, kept in decimal so that its multiples print exactly.
#[derive(Clone, Copy)]
struct Step {
    digits: i64,
    exponent: i32,
}

impl Step {
    /// Round steps in rising order, from one that is surely too small.
    fn candidates(half_span: f64, steps: usize) -> impl Iterator<Item = Self> {
        // With only a step or two, coarse choices would leave most of the axis empty.
        let digits: &[i64] = if steps <= 2 {
            &[1, 2, 3, 4, 5, 6, 8]
        } else {
            &[1, 2, 5]
        };
        let smallest = (half_span / steps as f64).log10().floor() as i32;
        (smallest..smallest + 12)
            .flat_map(move |exponent| digits.iter().map(move |&digits| Self { digits, exponent }))
            .take_while(|step| step.times(1).is_finite())
    }

    fn times(self, count: i64) -> f64 {
        let decimal = format!("{}e{}", count * self.digits, self.exponent);
        decimal.parse().unwrap_or(f64::NAN)
    }
}
