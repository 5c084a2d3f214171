//! The levels of fishing that managers steer by: F_max, F_0.1 and the F that leaves a given SPR.

use crate::diagnostic::wording::significant;
use crate::diagnostic::{Error, Note, Result, Topic, codes};
use crate::model::{Function, Model, Rule};
use crate::population::delay;

use super::curve::{Curve, Point, if_possible, solve};
use super::per_recruit::{need_some_weight, old_age, why_no_spawning};
use super::{Advice, slips};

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
    let curve = Curve::new(model, over)?;
    let (scan, unfished) = (curve.scan()?, curve.model_at(0.0).unfished());
    let notes = Vec::from_iter(curve.warning.clone());
    let mut search = Search {
        curve: &curve,
        notes,
    };
    let value = ReferencePoints {
        f_max: search.f_max(&scan)?,
        f_01: search.f_01(&scan)?,
        f_spr: search.f_spr(curve.spawning(&unfished)?, spr)?,
    };
    let mut notes = search.notes;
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

struct Search<'a> {
    curve: &'a Curve<'a>,
    notes: Vec<Note>,
}

impl Search<'_> {
    fn f_max(&mut self, scan: &[Point]) -> Result<f64> {
        if scan.iter().all(|point| point.yields == 0.0) {
            return Ok(self.none("F_max", "nothing is caught at any level of fishing"));
        }
        let (humps, last) = (self.humps(scan)?, scan[scan.len() - 1]);
        let best = humps.first().filter(|best| best.yields >= last.yields);
        if let Some(lower) = humps.get(usize::from(best.is_some())) {
            let message = format!("yield also has a lower peak, at {}", self.level(lower.f));
            self.notes
                .push(Note::info(message).about(Topic::Field("F_max")));
        }
        let rising = format!("yield is still rising at {}", self.level(last.f));
        Ok(best.map_or_else(|| self.none("F_max", &rising), |best| best.f))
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

    fn f_spr(&mut self, unfished: f64, target: f64) -> Result<f64> {
        let curve = self.curve;
        if unfished == 0.0 {
            return Ok(self.none("F_spr", &why_no_spawning(curve.model)));
        }
        let excess = |f| Ok(curve.spawning(&curve.model_at(f))? / unfished - target);
        let mut last = (0.0, excess(0.0)?);
        if last.1.abs() <= curve.noise() * target {
            return Ok(0.0);
        }
        if last.1 < 0.0 {
            let spr = significant(last.1 + target, 3);
            return Ok(self.none(
                "F_spr",
                &format!("spr is only {spr} at {}", self.level(0.0)),
            ));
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
        Ok(self.none("F_spr", &reason))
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
