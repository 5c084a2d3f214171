//! The levels of fishing that managers steer by: F_max, F_0.1, the F that leaves a given SPR, and F_msy.

use crate::diagnostic::wording::significant;
use crate::diagnostic::{Error, Note, Result, Topic, codes};
use crate::model::{Function, Model};
use crate::population::delay;

use super::curve::{Curve, Point, if_possible, solve};
use super::per_recruit::{old_age, why_no_spawning};
use super::steepness::Steepness;
use super::totals::{Doubt, need_some_weight};
use super::{Advice, slips};

/// Each is infinite if there is none.
pub struct ReferencePoints {
    pub f_max: f64,
    pub f_01: f64,
    pub f_spr: f64,
    /// With a steepness.
    pub sustained: Option<Sustained>,
}

/// Yield and depletion are per unfished recruit.
pub struct Sustained {
    pub f_msy: f64,
    pub msy: f64,
    pub depletion: f64,
    pub f_crash: f64,
}

/// The reference points of the value at position `over`, with `spr` as F_spr's target.
pub fn reference_points(model: &Model, over: usize, spr: f64) -> Result<Advice<ReferencePoints>> {
    check_fished_by(model, over)?;
    need_some_weight(model)?;
    let doubt = Doubt::new();
    let curve = Curve::new(model, over, &doubt)?;
    let (scan, unfished) = (curve.scan()?, curve.model_at(0.0).unfished());
    let mut search = Search {
        curve: &curve,
        notes: Vec::new(),
    };
    let spawning = curve.spawning(&unfished)?;
    let value = ReferencePoints {
        f_max: search.peak("F_max", "yield", &scan)?,
        f_01: search.f_01(&scan)?,
        f_spr: search.f_spr("F_spr", spawning, spr)?,
        sustained: Steepness::of(model)?
            .map(|steepness| search.sustained(steepness, spawning, &scan))
            .transpose()?,
    };
    let mut notes = Vec::from_iter(doubt.get().cloned());
    notes.extend(search.notes);
    notes.extend(slips::notes(model));
    notes.extend(
        old_age(&unfished)?.and_then(|share| delay::old_age_note(share, "unfished recruits")),
    );
    Ok(Advice { value, notes })
}

fn check_fished_by(model: &Model, over: usize) -> Result<()> {
    let fishing = model
        .stages()
        .iter()
        .flat_map(|stage| &stage.gears)
        .map(|gear| &gear.laws[0]);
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

struct Search<'a> {
    curve: &'a Curve<'a>,
    notes: Vec<Note>,
}

impl Search<'_> {
    /// The level called `point`, at which the curve's `yields` are highest.
    fn peak(&mut self, point: &'static str, yields: &str, scan: &[Point]) -> Result<f64> {
        if scan.iter().all(|point| point.yields == 0.0) {
            return Ok(self.none(point, "nothing is caught at any level of fishing"));
        }
        let (humps, last) = (self.humps(scan)?, scan[scan.len() - 1]);
        let best = humps.first().filter(|best| best.yields >= last.yields);
        if let Some(lower) = humps.get(usize::from(best.is_some())) {
            let message = format!("{yields} also has a lower peak, at {}", self.level(lower.f));
            self.notes
                .push(Note::info(message).about(Topic::Field(point)));
        }
        let rising = format!("{yields} is still rising at {}", self.level(last.f));
        Ok(best.map_or_else(|| self.none(point, &rising), |best| best.f))
    }

    fn sustained(
        &mut self,
        steepness: Steepness,
        unfished: f64,
        scan: &[Point],
    ) -> Result<Sustained> {
        let spr = |curve: &Curve, f| {
            curve
                .spawning(&curve.model_at(f))
                .map(|spawning| spawning / unfished)
        };
        let (curve, crash) = (self.curve.sustained(steepness, unfished), steepness.crash());
        if unfished == 0.0 {
            self.notes.push(Note::warning(format!(
                "`steepness` gives no MSY: {}",
                why_no_spawning(curve.model)
            )));
            return Ok(Sustained {
                f_msy: f64::NAN,
                msy: f64::NAN,
                depletion: f64::NAN,
                f_crash: f64::NAN,
            });
        }
        if crash > 0.0 && spr(&curve, 0.0)? <= crash {
            self.notes.push(Note::warning(format!(
                "other fishing collapses the stock even at {}, so no yield is sustained",
                self.level(0.0)
            )));
            return Ok(Sustained {
                f_msy: 0.0,
                msy: 0.0,
                depletion: 0.0,
                f_crash: 0.0,
            });
        }
        let f_crash = match crash {
            0.0 => self.none(
                "F_crash",
                "at a steepness of 1, recruits do not depend on spawning",
            ),
            _ => self.f_spr("F_crash", unfished, crash)?,
        };
        let levels = scan
            .iter()
            .map(|point| point.f)
            .filter(|&f| f < f_crash)
            .chain(f_crash.is_finite().then_some(f_crash));
        let scan = levels.map(|f| curve.at(f)).collect::<Result<Vec<_>>>()?;
        let mut search = Search {
            curve: &curve,
            notes: Vec::new(),
        };
        let f_msy = search.peak("F_msy", "sustained yield", &scan)?;
        self.notes.append(&mut search.notes);
        // With no peak, the highest level tried stands for the limit.
        let best = f_msy.min(scan[scan.len() - 1].f);
        let spr = spr(&curve, best)?;
        Ok(Sustained {
            f_msy,
            msy: curve.at(best)?.yields,
            depletion: spr * steepness.recruits::<0>(spr.into()).value,
            f_crash,
        })
    }

    /// The tops of the yield curve, highest first.
    fn humps(&self, scan: &[Point]) -> Result<Vec<Point>> {
        let mut humps = Vec::from_iter((scan[1].yields < scan[0].yields).then_some(scan[0]));
        for (index, pair) in scan.windows(2).enumerate() {
            let top = pair[0].yields.max(pair[1].yields);
            let falls = |later: &Point| later.yields < (1.0 - self.curve.noise()) * top;
            if pair[0].slope > 0.0 && pair[1].slope <= 0.0 && scan[index + 1..].iter().any(falls) {
                humps.push(self.curve.at(self.where_slope_is(0.0, pair)?)?);
            }
        }
        humps.sort_by(|a, b| b.yields.total_cmp(&a.yields));
        Ok(humps)
    }

    fn f_01(&mut self, scan: &[Point]) -> Result<f64> {
        let target = 0.1 * scan[0].slope;
        if target <= 0.0 {
            let reason = format!("yield does not rise from {}", self.level(0.0));
            return Ok(self.none("F_01", &reason));
        }
        if let Some(pair) = scan.windows(2).find(|pair| pair[1].slope <= target) {
            return self.where_slope_is(target, pair);
        }
        let last = self.level(scan[scan.len() - 1].f);
        let reason = format!("the slope of yield is still above a tenth of its first at {last}");
        Ok(self.none("F_01", &reason))
    }

    /// The level between a pair of points at which the slope falls to `target`.
    fn where_slope_is(&self, target: f64, pair: &[Point]) -> Result<f64> {
        let [from, to] = [pair[0], pair[1]].map(|point| (point.f, point.slope - target));
        solve(|f| Ok(self.curve.at(f)?.slope - target), from, to)
    }

    /// The level called `point`, which leaves the share `target` of the `unfished` spawning.
    fn f_spr(&mut self, point: &'static str, unfished: f64, target: f64) -> Result<f64> {
        let curve = self.curve;
        if unfished == 0.0 {
            return Ok(self.none(point, &why_no_spawning(curve.model)));
        }
        let excess = |f| Ok(curve.spawning(&curve.model_at(f))? / unfished - target);
        let mut last = (0.0, excess(0.0)?);
        if last.1.abs() <= curve.noise() * target {
            return Ok(0.0);
        }
        if last.1 < 0.0 {
            let spr = significant(last.1 + target, 3);
            return Ok(self.none(point, &format!("spr is only {spr} at {}", self.level(0.0))));
        }
        for f in curve.levels().step_by(2).chain(curve.levels().last()) {
            match if_possible(excess(f))? {
                Some(next) if next <= 0.0 => return solve(excess, last, (f, next)),
                Some(next) => last = (f, next),
                None => break,
            }
        }
        let (spr, level) = (significant(last.1 + target, 3), self.level(last.0));
        let reason = format!("spr is still {spr} at {level}");
        Ok(self.none(point, &reason))
    }

    fn level(&self, f: f64) -> String {
        format!("{} = {}", self.curve.name(), significant(f, 3))
    }

    fn none(&mut self, point: &'static str, reason: &str) -> f64 {
        let message = format!("no {point} (shown as inf): {reason}");
        self.notes
            .push(Note::info(message).about(Topic::Field(point)));
        f64::INFINITY
    }
}
