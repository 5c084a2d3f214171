//! Yield per recruit as a curve in the level of fishing, with its slope from dual numbers.
//!
//! It is scanned in equal ratios, from where it is still straight to far past any fishery. That
//! assumes no unit of time, and sees every hump.

use crate::diagnostic::{Result, codes, interrupt};
use crate::model::{Animal, Fate, Model, Rule};
use crate::numeric::{Sample, constants, crossing};
use crate::population::tally::Row;
use crate::population::{Resolution, When, depends_on_size_alone};

use super::steepness::Steepness;
use super::totals::{
    Doubt, TAKEN, TAKEN_WEIGHT, settled_totals, spawning, sum, totals_at, weight_of,
};

const LANDINGS: &[Row] = &[TAKEN_WEIGHT, TAKEN];

/// The resolution is chosen at this multiple of the first level, which is near most reference points.
const TYPICAL: f64 = 8.0;

/// The relative noise of a yield, by size and by cohort. No level is solved for more closely than the first.
const NOISE: [f64; 2] = [1e-7, 1e-4];

/// In looking for the straight part, a level falls by a factor between these.
const FALLS: [f64; 2] = [1e-3, 1.0 / 3.0];

#[derive(Clone, Copy)]
pub struct Point {
    pub f: f64,
    pub yields: f64,
    pub slope: f64,
    catch: f64,
    catch_slope: f64,
}

#[derive(Clone)]
pub struct Curve<'m> {
    pub model: &'m Model,
    /// The position of the level among the model's values.
    over: usize,
    /// One for the whole search, which a change would give false humps.
    resolution: Resolution,
    /// The first level of the scan after 0.
    first: f64,
    /// Whether it is found by size, which is more accurate than by following cohorts.
    by_size: bool,
    doubt: &'m Doubt,
    /// With a steepness and the unfished spawning, its yields are those that a stock sustains.
    sustained: Option<(Steepness, f64)>,
}

impl<'m> Curve<'m> {
    pub fn new(model: &'m Model, over: usize, doubt: &'m Doubt) -> Result<Self> {
        let mut curve = Self {
            model,
            over,
            resolution: Resolution::STANDARD,
            first: 0.0,
            by_size: model.is_delay()
                || depends_on_size_alone(model, &[Rule::Weight, Rule::Maturity]),
            doubt,
            sustained: None,
        };
        curve.first = curve.first_level()?;
        let landing = curve.landing_at(TYPICAL * curve.first);
        let settled = settled_totals(&mut curve.animal(&landing), LANDINGS, &When::Steady);
        if let Some(settled) = if_possible(settled)? {
            curve.resolution = settled.resolution;
            settled.noting(doubt);
        }
        Ok(curve)
    }

    pub fn sustained(&self, steepness: Steepness, unfished: f64) -> Self {
        Self {
            sustained: Some((steepness, unfished)),
            ..self.clone()
        }
    }

    pub fn name(&self) -> &str {
        &self.model.declared()[self.over].name
    }

    /// Results closer than this, relatively, cannot be told apart.
    pub fn noise(&self) -> f64 {
        NOISE[usize::from(!self.by_size)]
    }

    pub fn model_at(&self, f: f64) -> Model {
        let mut values = self.model.values().to_vec();
        values[self.over] = f;
        self.model.with_values(values)
    }

    pub fn at(&self, f: f64) -> Result<Point> {
        interrupt::check()?;
        let landing = self.landing_at(f);
        let mut animal = self.animal(&landing);
        let totals = totals_at(&mut animal, LANDINGS, &When::Steady, self.resolution)?;
        let (mut yields, catch) = (weight_of(self.model, &totals[0])?, sum(&totals[1]));
        if let Some((steepness, unfished)) = self.sustained {
            let spawning = spawning(&mut self.animal(&self.model_at(f)), None, self.doubt)?;
            yields *= steepness.recruits(sum(&spawning) / unfished);
        }
        Ok(Point {
            f,
            yields: yields.value,
            slope: yields.slopes[0],
            catch: catch.value,
            catch_slope: catch.slopes[0],
        })
    }

    pub fn spawning(&self, model: &Model) -> Result<f64> {
        Ok(sum(&spawning(&mut Animal::plain(model), None, self.doubt)?).value)
    }

    /// The levels that are tried after 0: in steps of √2 at first, where humps may lie close
    /// together, and then of 2.
    pub fn levels(&self) -> impl Iterator<Item = f64> {
        let doublings: u8 = if self.by_size { 20 } else { 12 };
        let fine = (0..=doublings).map(|step| f64::from(step) / 2.0);
        let coarse = (doublings / 2 + 1..=doublings).map(f64::from);
        fine.chain(coarse).map(|power| self.first * power.exp2())
    }

    /// At least two points, the first at 0.
    pub fn scan(&self) -> Result<Vec<Point>> {
        let mut scan = vec![self.at(0.0)?, self.at(self.first)?];
        for f in self.levels().skip(1) {
            let Some(point) = if_possible(self.at(f))? else {
                break;
            };
            scan.push(point);
            // Once every recruit is caught, more fishing only catches them smaller.
            if point.catch > 0.999 && point.slope < 0.0 {
                break;
            }
        }
        Ok(scan)
    }

    /// One with derivatives by the level.
    fn animal<'a>(&self, model: &'a Model) -> Animal<'a, 4> {
        let mut duals = constants(model.values());
        duals[self.over].slopes[0] = 1.0;
        Animal::new(model, &duals)
    }

    fn landing_at(&self, f: f64) -> Model {
        self.model_at(f).taking(None, Fate::Landed)
    }

    /// A level just low enough that the curve is nearly straight up to it.
    fn first_level(&self) -> Result<f64> {
        let origin = self.at(0.0)?;
        if origin.slope <= 0.0 || origin.catch_slope <= 0.0 {
            let own = self.model.values()[self.over].abs();
            return Ok(if own.is_normal() { own } else { 1.0 } / 256.0);
        }
        // If few recruits live to be fished, this is far too high.
        let mut f = 0.25 / origin.catch_slope;
        for _ in 0..200 {
            f *= match if_possible(self.at(f))? {
                Some(point) if point.slope > 0.6 * origin.slope => break,
                // Past the bend, the chord's slope falls about as fast as the level rises.
                Some(point) => (point.yields / (f * origin.slope)).clamp(FALLS[0], FALLS[1]),
                None => FALLS[1],
            };
        }
        Ok(f)
    }
}

/// `None` past the levels at which the model makes sense, as a harvested share does past 1.
pub fn if_possible<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.is(&codes::BAD_RATE) => Ok(None),
        result => result.map(Some),
    }
}

/// The level between two samples at which `residual` is 0. It is too costly, and too noisy, to
/// chase to the last digit.
pub fn solve(residual: impl Fn(f64) -> Result<f64>, from: Sample, to: Sample) -> Result<f64> {
    let (mut last, mut failure) = (f64::NAN, None);
    let until_still = |f: f64| {
        if (f - std::mem::replace(&mut last, f)).abs() < NOISE[0] * f {
            return 0.0;
        }
        residual(f).unwrap_or_else(|error| {
            failure = Some(error);
            0.0
        })
    };
    let found = crossing(until_still, from, to);
    failure.map_or(Ok(found), Err)
}
