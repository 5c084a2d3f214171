//! The levels of fishing that managers steer by: F_max, F_0.1 and the F that leaves a given SPR.
//!
//! The yield curve is scanned in equal ratios of F, from where it is still straight to far past any
//! fishery. That assumes no unit of time, and sees every hump. Its slope comes from dual numbers.

use crate::diagnostic::wording::{number, significant};
use crate::diagnostic::{Error, Note, Result, codes, interrupt};
use crate::model::{Animal, Function, Model, Rule};
use crate::numeric::{Dual, constants, scalar_root, values};
use crate::population::tally::Tally;
use crate::population::{Resolution, When, delay, sweep};

use super::Advice;
use super::per_recruit::{
    CATCH, YIELD, check_weighed, need_some_weight, old_age, settle, spawning, why_no_spawning,
};

/// The scan's steps of √2, and then of 2, since humps lie close together only at moderate F.
const FINE_STEPS: i32 = 20;
const COARSE_STEPS: i32 = 10;

/// Yields closer than this, relatively, cannot be told apart.
const NOISE: f64 = 1e-7;

/// Each is infinite if there is none.
pub struct ReferencePoints {
    pub f_max: f64,
    pub f_01: f64,
    pub f_spr: f64,
}

/// The reference points of the value at position `over`, with `spr` as F_spr's target.
pub fn reference_points(model: &Model, over: usize, spr: f64) -> Result<Advice<ReferencePoints>> {
    check_fished_by(model, over)?;
    need_some_weight(model)?;
    let mut curve = Curve {
        model,
        over,
        resolution: Resolution::STANDARD,
        notes: Vec::new(),
    };
    let first = curve.first_step()?;
    curve.settle_at(8.0 * first)?;
    let scan = curve.scan(first)?;
    let value = ReferencePoints {
        f_max: curve.f_max(&scan)?,
        f_01: curve.f_01(&scan)?,
        f_spr: curve.f_spr(first, spr)?,
    };
    let old_age = old_age(&curve.model_at(0.0).unfished())?.unwrap_or(0.0);
    let mut notes = curve.notes;
    notes.extend(delay::old_age_note(old_age, "unfished recruits"));
    Ok(Advice { value, notes })
}

fn check_fished_by(model: &Model, over: usize) -> Result<()> {
    let fishing = model
        .stages()
        .iter()
        .filter_map(|stage| stage.law(Rule::Fishing));
    if model.values_behind(fishing.map(|law| -> &Function { law }))[over] {
        return Ok(());
    }
    let (model, name) = (model.name(), &model.declared()[over].name);
    let message = format!("`fishing` in `{model}` does not depend on `{name}`");
    let help = format!(
        "write a rule such as `fishing(l) = {name} * knife_edge(l, 50)`, or name the rate of fishing with `over`"
    );
    Err(Error::new(&codes::NOT_FISHING, message, help))
}

/// The levels of fishing that are tried, after 0.
fn levels(first: f64) -> impl Iterator<Item = f64> {
    let fine = (0..FINE_STEPS).map(|step| f64::from(step) / 2.0);
    let coarse = (0..=COARSE_STEPS).map(|step| f64::from(FINE_STEPS / 2 + step));
    fine.chain(coarse).map(move |power| first * power.exp2())
}

/// `None` past the levels at which the model makes sense, as a harvested share does past 1.
fn if_possible<T>(result: Result<T>, is_first: bool) -> Result<Option<T>> {
    match result {
        Err(error) if !is_first && error.is(&codes::BAD_RATE) => Ok(None),
        result => result.map(Some),
    }
}

#[derive(Clone, Copy)]
struct Point {
    f: f64,
    yields: f64,
    slope: f64,
    catch: f64,
    catch_slope: f64,
}

struct Curve<'m> {
    model: &'m Model,
    over: usize,
    /// One for the whole search, which a change would give false humps.
    resolution: Resolution,
    notes: Vec<Note>,
}

impl Curve<'_> {
    fn name(&self) -> &str {
        &self.model.declared()[self.over].name
    }

    fn model_at(&self, f: f64) -> Model {
        let mut values = self.model.values().to_vec();
        values[self.over] = f;
        self.model.with_values(values)
    }

    /// Yield and catch by stage.
    fn sums(&self, f: f64, resolution: Resolution) -> Result<[Vec<Dual<4>>; 2]> {
        interrupt::check()?;
        let model = self.model_at(f);
        let mut duals = constants(model.values());
        duals[self.over] = Dual::variable(f, 0);
        let (mut animal, tally) = (
            Animal::new(&model, &duals),
            Tally::totals(&model, &[YIELD, CATCH]),
        );
        let sums = sweep(&mut animal, &tally, &When::Steady, resolution)?;
        Ok([0, 1].map(|row| sums[row..].iter().copied().step_by(2).collect()))
    }

    fn at(&self, f: f64) -> Result<Point> {
        let sums = self.sums(f, self.resolution)?;
        check_weighed(self.model, &values(&sums[0]))?;
        let [yields, catch] = sums.map(|by_stage| by_stage.into_iter().sum::<Dual<4>>());
        Ok(Point {
            f,
            yields: yields.value,
            slope: yields.slopes[0],
            catch: catch.value,
            catch_slope: catch.slopes[0],
        })
    }

    fn settle_at(&mut self, f: f64) -> Result<()> {
        let yields = |resolution| Ok(values(&self.sums(f, resolution)?[0]));
        if let Some(settled) = if_possible(settle(self.model, yields), false)? {
            self.resolution = settled.resolution;
            self.notes.extend(settled.warning);
        }
        Ok(())
    }

    /// A level just low enough that the curve is nearly straight up to it.
    fn first_step(&self) -> Result<f64> {
        let origin = self.at(0.0)?;
        if origin.slope <= 0.0 || origin.catch_slope <= 0.0 {
            let own = self.model.values()[self.over].abs();
            return Ok(if own.is_normal() { own } else { 1.0 } / 256.0);
        }
        // If few recruits live to be fished, this is far too high.
        let mut f = 0.25 / origin.catch_slope;
        for _ in 0..200 {
            match if_possible(self.at(f), false)? {
                Some(point) if point.slope > 0.6 * origin.slope => break,
                _ => f /= 3.0,
            }
        }
        Ok(f)
    }

    fn scan(&self, first: f64) -> Result<Vec<Point>> {
        let mut scan = vec![self.at(0.0)?];
        for f in levels(first) {
            let Some(point) = if_possible(self.at(f), f == first)? else {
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

    /// The point between two at which the slope falls to `target`.
    fn where_slope_is(&self, target: f64, from: Point, to: Point) -> Result<f64> {
        let scale = from.slope - to.slope;
        solve(|f| Ok((self.at(f)?.slope - target) / scale), from.f, to.f)
    }

    fn f_max(&mut self, scan: &[Point]) -> Result<f64> {
        let (origin, last) = (scan[0], scan[scan.len() - 1]);
        let highest = scan.iter().fold(0.0, |most, point| point.yields.max(most));
        if highest == 0.0 {
            return Ok(self.none("F_max", "nothing is caught at any level of fishing"));
        }
        let mut humps = Vec::from_iter((scan[1].yields < origin.yields).then_some(origin));
        for (index, pair) in scan.windows(2).enumerate() {
            let falls =
                |later: &Point| later.yields < (1.0 - NOISE) * pair[0].yields.max(pair[1].yields);
            if pair[0].slope > 0.0 && pair[1].slope <= 0.0 && scan[index + 1..].iter().any(falls) {
                humps.push(self.at(self.where_slope_is(0.0, pair[0], pair[1])?)?);
            }
        }
        humps.sort_by(|a, b| b.yields.total_cmp(&a.yields));
        let others = humps.iter().filter(|hump| hump.yields > 0.0);
        let mut others = others.map(|hump| significant(hump.f, 3));
        let best = match humps.first() {
            Some(best) if best.yields >= last.yields => others.next().map(|_| best.f),
            _ => None,
        };
        if let Some(lower) = others.next() {
            let message = format!("yield also has a lower peak, at {} = {lower}", self.name());
            self.notes.push(Note::info(message));
        }
        Ok(best.unwrap_or_else(|| {
            let reason = format!("yield is still rising at {}", self.level(last.f));
            self.none("F_max", &reason)
        }))
    }

    fn f_01(&mut self, scan: &[Point]) -> Result<f64> {
        let target = 0.1 * scan[0].slope;
        if target <= 0.0 {
            let reason = format!("yield does not rise from {}", self.level(0.0));
            return Ok(self.none("F_01", &reason));
        }
        if let Some(pair) = scan.windows(2).find(|pair| pair[1].slope <= target) {
            return self.where_slope_is(target, pair[0], pair[1]);
        }
        let reason = format!(
            "the slope of yield is still above a tenth of its first at {}",
            self.level(scan[scan.len() - 1].f)
        );
        Ok(self.none("F_01", &reason))
    }

    fn f_spr(&mut self, first: f64, target: f64) -> Result<f64> {
        let resolution = self.resolution;
        let total =
            |model: &Model| spawning(model, None, resolution).map(|sums| sums.iter().sum::<f64>());
        let unfished = total(&self.model_at(0.0).unfished())?;
        if unfished == 0.0 {
            return Ok(self.none("F_spr", &why_no_spawning(self.model)));
        }
        let spr_at = |f| total(&self.model_at(f)).map(|spawning| spawning / unfished);
        let mut last = (0.0, spr_at(0.0)?);
        if last.1 <= target * (1.0 + NOISE) {
            if last.1 >= target * (1.0 - NOISE) {
                return Ok(0.0);
            }
            let reason = format!(
                "spr is only {} at {}",
                significant(last.1, 3),
                self.level(0.0)
            );
            return Ok(self.none("F_spr", &reason));
        }
        for f in levels(first).step_by(2) {
            match if_possible(spr_at(f), f == first)? {
                Some(spr) if spr <= target => {
                    return solve(|f| Ok(spr_at(f)? / target - 1.0), last.0, f);
                }
                Some(spr) => last = (f, spr),
                None => break,
            }
        }
        let reason = format!(
            "spr never falls to {}, and is still {} at {}",
            number(target),
            significant(last.1, 3),
            self.level(last.0)
        );
        Ok(self.none("F_spr", &reason))
    }

    fn level(&self, f: f64) -> String {
        format!("{} = {}", self.name(), significant(f, 3))
    }

    fn none(&mut self, point: &str, reason: &str) -> f64 {
        self.notes.push(Note::info(format!(
            "there is no {point}, so it is given as inf: {reason}"
        )));
        f64::INFINITY
    }
}

/// A zero of `residual`, which is of order 1, and too costly and too noisy to chase to the last digit.
fn solve(residual: impl Fn(f64) -> Result<f64>, lo: f64, hi: f64) -> Result<f64> {
    scalar_root(
        |f| residual(f).map(|r| if r.abs() < 1e-9 { 0.0 } else { r }),
        lo,
        hi,
    )
}
