//! Slowing growth against death, over the life of an animal with the mean traits.

use crate::diagnostic::Result;
use crate::graph::Input;
use crate::model::{Animal, Function, Model, Rule};
use crate::numeric::{Dual, crossing};
use crate::population::breaks::Scan;
use crate::population::narrow::guards_of;
use crate::population::recruits::{Recruits, no_growth, setting, size_and_age};
use crate::population::traits::strictly;

use super::{Landmarks, Trend};

/// Growth is read these shares of its range short of its end, where its slope may be infinite.
const SHORT: [f64; 2] = [1e-9, 1e-6];

const INTERVALS: usize = 2048;

/// Rates that differ by less than this share differ only by rounding.
const ROUNDING: f64 = 1e-9;

/// Growth that changes by more than this share across a break has jumped.
const LEAST_JUMP: f64 = 1e-6;

/// The last size that counts, and why.
#[derive(Clone, Copy)]
pub enum End {
    /// Growth fades to nothing.
    Asymptote(f64),
    /// Growth stops abruptly, so that all who arrive stay.
    Halt(f64),
    /// The animal reaches `max_age`.
    OldAge(f64),
    /// Growth never stops, but hardly any live to be larger.
    Dwindling(f64),
}

impl End {
    pub fn size(self) -> f64 {
        let (Self::Asymptote(size) | Self::Halt(size) | Self::OldAge(size) | Self::Dwindling(size)) =
            self;
        size
    }
}

/// The rates at one size.
#[derive(Clone, Copy)]
pub struct Rates {
    pub size: f64,
    pub growth: f64,
    /// −g′.
    pub slowing: f64,
    /// Mortality and fishing together.
    pub death: f64,
}

impl Rates {
    fn trend(self) -> Option<Trend> {
        let excess = self.slowing - self.death;
        (excess.abs() > ROUNDING * self.death).then_some(match excess > 0.0 {
            true => Trend::Rising,
            false => Trend::Falling,
        })
    }
}

pub struct Balance {
    /// From recruitment to `end`, with a point on each side of each break in the rules.
    pub curve: Vec<Rates>,
    /// Alternating trends, each with the size at which it starts.
    pub runs: Vec<(f64, Trend)>,
    /// The sizes at which growth jumps.
    pub jumps: Vec<f64>,
    pub end: End,
}

impl Balance {
    /// `reach` is the size that very few animals pass.
    pub fn of(model: &Model, index: usize, reach: f64) -> Result<Self> {
        let stage = &model.stages()[index];
        let mut average = Average {
            animal: Animal::plain(model),
            growth: stage.need(Rule::Growth)?,
            deaths: [stage.need(Rule::Mortality)?, stage.need(Rule::Fishing)?],
        };
        let (size, age) = size_and_age(&mut average.animal, stage)?;
        let start = size.value;
        if strictly(average.growth_at(start)) < 0.0 {
            return Err(no_growth(stage, start));
        }
        let recruits = Recruits {
            stage: index,
            share: 1.0.into(),
            size,
            age,
        };
        let range = recruits.range(&mut average.animal)?;
        let mut end = average.end(start, f64::max(start + range, reach), reach)?;
        let max_age = setting(&mut average.animal, stage, Rule::MaxAge, "a number", |x| {
            !x.is_nan()
        })?;
        if let Some(size) = average.size_after(max_age.value - age.value, start, end.size()) {
            end = End::OldAge(size);
        }
        average.balance(start, end)
    }

    /// Of the average animal alone.
    pub fn landmarks(&self) -> Landmarks {
        Landmarks::of_runs(&self.runs, self.end.size())
    }

    /// Notes a trend, if it is a new one. Only then is `start` worked out.
    fn enter(&mut self, trend: Trend, start: impl FnOnce() -> f64) {
        if self.runs.last().is_none_or(|run| run.1 != trend) {
            self.runs.push((start(), trend));
        }
    }
}

struct Average<'m> {
    animal: Animal<'m, 0>,
    growth: &'m Function,
    deaths: [&'m Function; 2],
}

impl Average<'_> {
    fn growth_at(&mut self, size: f64) -> f64 {
        self.animal.value(self.growth, [size; 3])
    }

    fn rates(&mut self, size: f64) -> Rates {
        let (growth, partial) = self.animal.with_partials(self.growth, &[size.into(); 3]);
        let deaths = self.deaths.map(|law| self.animal.value(law, [size; 3]));
        Rates {
            size,
            growth: growth.value,
            slowing: -partial(Input::Size),
            death: deaths.iter().sum(),
        }
    }

    /// Sizes from `lo` to `hi`, and the breaks in the rules among them.
    fn grid(&mut self, lo: f64, hi: f64) -> Result<(Vec<f64>, Vec<Dual<0>>)> {
        let scan = Scan {
            along: Input::Size,
            lo,
            hi,
            intervals: INTERVALS,
        };
        let [mortality, fishing] = self.deaths;
        let guards = guards_of(&self.animal, [self.growth, mortality, fishing]);
        let breaks = scan.breaks(&mut self.animal, &guards.list)?;
        Ok((scan.points_around(&breaks), breaks))
    }

    /// Where growth first stops, if it does by `limit`.
    fn end(&mut self, start: f64, limit: f64, reach: f64) -> Result<End> {
        let (sizes, _) = self.grid(start, limit)?;
        let mut speed = |size| strictly(self.growth_at(size));
        let Some(pair) = sizes.windows(2).find(|pair| speed(pair[1]) < 0.0) else {
            return Ok(End::Dwindling(reach));
        };
        let (from, to) = ((pair[0], speed(pair[0])), (pair[1], speed(pair[1])));
        let size = crossing(&mut speed, from, to);
        let [near, far] = SHORT.map(|share| speed(size - share * (size - start)));
        Ok(match near < 0.5 * far {
            true => End::Asymptote(size),
            false => End::Halt(size),
        })
    }

    /// The size reached in `time`, if that is noticeably short of `end`.
    fn size_after(&mut self, mut time: f64, start: f64, end: f64) -> Option<f64> {
        let step = (end - start) / INTERVALS as f64;
        (0..INTERVALS).find_map(|k| {
            let lower = start + step * k as f64;
            let growth = self.growth_at(lower + 0.5 * step);
            let reached = lower + growth * time;
            time -= step / growth;
            (time < 0.0).then_some(reached)
        })
    }

    fn balance(&mut self, start: f64, end: End) -> Result<Balance> {
        let margin = SHORT[0] * (end.size() - start);
        let (sizes, breaks) = self.grid(start + margin, end.size() - margin)?;
        let curve: Vec<Rates> = sizes.into_iter().map(|size| self.rates(size)).collect();
        let mut balance = Balance {
            curve: Vec::new(),
            runs: Vec::new(),
            jumps: Vec::new(),
            end,
        };
        if let Some(trend) = curve[0].trend() {
            balance.enter(trend, || start);
        }
        for pair in curve.windows(2) {
            let (before, here) = (pair[0], pair[1]);
            let next = breaks.get(breaks.partition_point(|at| at.value <= before.size));
            let between = next.map(|at| at.value).filter(|&at| at <= here.size);
            if let Some(at) = between
                && let Some(trend) = jump(before, here)
            {
                balance.jumps.push(at);
                balance.enter(trend, || at);
            }
            if let Some(trend) = here.trend() {
                balance.enter(trend, || between.unwrap_or_else(|| self.turn(before, here)));
            }
        }
        if let End::Halt(size) = end {
            balance.enter(Trend::Rising, || size);
        }
        Ok(Balance { curve, ..balance })
    }

    /// The size between two points at which the trend at the second one sets in.
    fn turn(&mut self, before: Rates, here: Rates) -> f64 {
        if before.trend().is_none() {
            return before.size;
        }
        let sample = |rates: Rates| (rates.size, rates.slowing - rates.death);
        crossing(
            |size| sample(self.rates(size)).1,
            sample(before),
            sample(here),
        )
    }
}

/// Animals crowd together where growth drops, and spread out where it leaps.
fn jump(before: Rates, after: Rates) -> Option<Trend> {
    match after.growth / before.growth - 1.0 {
        change if change < -LEAST_JUMP => Some(Trend::Rising),
        change if change > LEAST_JUMP => Some(Trend::Falling),
        _ => None,
    }
}
