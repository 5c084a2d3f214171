//! The profile likelihood of one parameter, and the interval that it gives.
//!
//! The walk goes outward from the estimate, each refit starting from the last. It steers by the
//! root of twice the rise in the objective, which is a straight line when the likelihood is normal.

use crate::diagnostic::wording::{number, significant};
use crate::diagnostic::{Note, Result, codes};
use crate::numeric::sort_on;
use crate::numeric::special::normal_quantile;

use super::search::search;
use super::{Fit, Role, prior};

/// The points wanted between the estimate and each end.
const POINTS: f64 = 6.0;
const MOST_STEPS: usize = 60;
/// Each failed refit halves the step, so this many come very close to where the model breaks down.
const MOST_FAILURES: usize = 14;
/// An end is never reached if it is further than this many times the parameter's size.
const FURTHEST: f64 = 1e3;
const MOST_NAMED: usize = 20;
const MOST_RESTARTS: usize = 3;
/// How closely the root must match its target at an end, without and with random values.
const TOLERANCES: [f64; 2] = [2e-5, 5e-3];

#[derive(Clone)]
pub struct Profile {
    pub name: String,
    pub estimate: f64,
    pub level: f64,
    pub lower: f64,
    pub upper: f64,
    /// The rise that marks the ends.
    pub cutoff: f64,
    /// Ascending values of the parameter, each with the rise in the objective there.
    pub curve: Vec<(f64, f64)>,
    /// What the notes say of the interval, in a few words each.
    pub remarks: Vec<String>,
    /// The better fit that it is taken about, if it found one.
    pub better: Option<Box<Fit>>,
}

/// The best fit with the parameter held at one value.
#[derive(Clone)]
struct Stop {
    /// Of all the free parameters.
    values: Vec<f64>,
    value: f64,
    rise: f64,
    converged: bool,
}

impl Stop {
    fn root(&self) -> f64 {
        (2.0 * self.rise.max(0.0)).sqrt()
    }
}

enum End {
    Crossed(f64),
    Bound(f64),
    /// The model cannot be fitted past this value.
    Invalid(f64),
    /// Still within the interval at this value, far out.
    Open(f64),
}

impl End {
    fn remark(&self, which: &str) -> Option<String> {
        match self {
            Self::Crossed(_) => None,
            Self::Bound(_) => Some(format!("reaches its {which} bound")),
            Self::Invalid(_) | Self::Open(_) => Some(format!("no {which} limit")),
        }
    }
}

struct Walk<'f> {
    fit: &'f Fit,
    index: usize,
    /// The root at the ends.
    target: f64,
    stops: Vec<Stop>,
}

impl Profile {
    pub fn new(fit: &Fit, index: usize, level: f64, notes: &mut Vec<Note>) -> Result<Self> {
        let (target, mut fit) = (normal_quantile(0.5 + 0.5 * level), fit.clone());
        let mut restarts = 0;
        loop {
            let mut walk = Walk {
                fit: &fit,
                index,
                target,
                stops: Vec::new(),
            };
            let ends = [walk.outward(-1.0)?, walk.outward(1.0)?];
            let Some(better) = walk.better().filter(|_| restarts < MOST_RESTARTS) else {
                let profile = walk.finish(ends, level, notes);
                let better = (restarts > 0).then(|| Box::new(fit));
                return Ok(Self { better, ..profile });
            };
            let refit = Fit::new(fit.problem.starting_from(&better.values))?;
            notes.push(Self::better_optimum(&fit, &refit));
            (fit, restarts) = (refit, restarts + 1);
        }
    }

    pub fn better_optimum(fit: &Fit, refit: &Fit) -> Note {
        let gain = significant(fit.evaluation.objective - refit.evaluation.objective, 3);
        let values = refit.names().zip(&refit.estimates);
        let values: Vec<_> = values
            .take(MOST_NAMED)
            .map(|(name, &x)| format!("{name} = {}", significant(x, 4)))
            .collect();
        Note::warning(format!(
            "the profile found a better fit, with nll lower by {gain}, and is taken about that one: fit again from {}, or with starts = 20",
            values.join(", ")
        ))
    }
}

impl Walk<'_> {
    fn centre(&self) -> Stop {
        Stop {
            values: self.fit.estimates.clone(),
            value: self.fit.estimates[self.index],
            rise: 0.0,
            converged: self.fit.converged,
        }
    }

    fn bound(&self, side: f64) -> f64 {
        let parameter = &self.fit.problem.free[self.index];
        match parameter.role {
            _ if side < 0.0 => parameter.lower,
            Role::Share => self.fit.problem.share_left(),
            _ => parameter.upper,
        }
    }

    /// Walks down if `side` is -1 and up if it is 1, to a little past the end of the interval.
    fn outward(&mut self, side: f64) -> Result<End> {
        let (mut last, bound, pace) = (self.centre(), self.bound(side), self.target / POINTS);
        let (centre, start) = (last.value, self.fit.problem.free[self.index].start);
        let size = Some(centre.abs().max(start.abs()))
            .filter(|&size| size > 0.0)
            .unwrap_or(1.0);
        let se = self.fit.se(self.index).filter(|&se| se > 0.0);
        let mut step = pace * se.map_or(0.1 * size, |se| se.min(size));
        let (furthest, mut failures) = (FURTHEST * size.max(se.unwrap_or(0.0)), 0);
        for _ in 0..MOST_STEPS {
            if last.value == bound {
                return Ok(End::Bound(bound));
            }
            step = step.min((bound - last.value).abs());
            let value = if step == (bound - last.value).abs() {
                bound
            } else {
                last.value + side * step
            };
            let next = self.refit(value, &last)?;
            // After a leap, the refit may have lost its way, so that too is tried again more gently.
            let gentle =
                |next: &Stop| next.root() < last.root() + 3.0 * pace || failures >= MOST_FAILURES;
            let Some(next) = next.filter(gentle) else {
                if failures >= MOST_FAILURES {
                    // A rate may be valid down to its bound of 0, though not at it.
                    let at_bound = (last.value - bound).abs() < size / FURTHEST;
                    return Ok(if at_bound {
                        End::Open(last.value)
                    } else {
                        End::Invalid(last.value)
                    });
                }
                (step, failures) = (0.5 * step, failures + 1);
                continue;
            };
            self.stops.push(next.clone());
            if next.root() >= self.target {
                return self.crossing(last, next).map(End::Crossed);
            }
            step *= (pace / (next.root() - last.root()).abs()).clamp(0.5, 2.0);
            last = next;
            if (last.value - centre).abs() > furthest {
                break;
            }
        }
        Ok(End::Open(last.value))
    }

    /// Where the root meets its target: by false position, with a bisection now and then in case of a jump.
    fn crossing(&self, mut inside: Stop, mut outside: Stop) -> Result<f64> {
        let mut value = inside.value;
        let tolerance = TOLERANCES[usize::from(!self.fit.problem.random.is_empty())];
        for round in 1..=MOST_STEPS / 2 {
            let share = match round % 4 {
                0 => 0.5,
                _ => (self.target - inside.root()) / (outside.root() - inside.root()),
            };
            value = inside.value + share * (outside.value - inside.value);
            match self.refit(value, &inside)? {
                Some(stop) if stop.root() < self.target - tolerance => inside = stop,
                Some(stop) if stop.root() > self.target + tolerance => outside = stop,
                _ => break,
            }
        }
        Ok(value)
    }

    /// `None` if the model cannot be fitted with the parameter at `value`.
    fn refit(&self, value: f64, from: &Stop) -> Result<Option<Stop>> {
        let Self { fit, index, .. } = *self;
        let problem = fit.problem.holding(index, value, &from.values);
        let found = match search(&problem, problem.start(), fit.resolution) {
            Ok(found) => found,
            Err(error) if error.is(&codes::INTERRUPTED) => return Err(error),
            Err(_) => return Ok(None),
        };
        // A problem counts the priors of its free parameters only.
        let own_prior = fit.problem.free[index].prior.as_ref();
        let penalty = own_prior.map_or(0.0, |own| prior::penalty(own, value).0.value);
        let rise = found.optimum.evaluation.objective + penalty - fit.evaluation.objective;
        let (converged, mut values) = (found.is_minimum(), found.optimum.values);
        values.insert(index, value);
        Ok(rise.is_finite().then_some(Stop {
            values,
            value,
            rise,
            converged,
        }))
    }

    fn better(&self) -> Option<&Stop> {
        let lowest = self.stops.iter().min_by(|a, b| a.rise.total_cmp(&b.rise));
        lowest.filter(|stop| stop.rise < -30.0 * self.fit.problem.nll_tolerance())
    }

    fn finish(mut self, [lower, upper]: [End; 2], level: f64, notes: &mut Vec<Note>) -> Profile {
        let name = self.fit.problem.free[self.index].name.clone();
        self.stops.push(self.centre());
        let mut remarks = Vec::from_iter(
            lower
                .remark("lower")
                .into_iter()
                .chain(upper.remark("upper")),
        );
        if self.stops.iter().any(|stop| !stop.converged) {
            remarks.push("may be too narrow".to_owned());
            notes.push(Note::warning(format!(
                "some fits along the profile of {name} did not converge, so its interval may be too narrow"
            )));
        }

        sort_on(&mut self.stops, |stop| stop.value);
        Profile {
            estimate: self.fit.estimates[self.index],
            level,
            lower: self.limit(lower, -1.0, notes),
            upper: self.limit(upper, 1.0, notes),
            cutoff: 0.5 * self.target.powi(2),
            curve: self
                .stops
                .iter()
                .map(|stop| (stop.value, stop.rise))
                .collect(),
            name,
            remarks,
            better: None,
        }
    }

    fn limit(&self, end: End, side: f64, notes: &mut Vec<Note>) -> f64 {
        let name = &self.fit.problem.free[self.index].name;
        let which = if side < 0.0 { "lower" } else { "upper" };
        let (limit, reason) = match end {
            End::Crossed(value) => return value,
            End::Bound(bound) => {
                let text = format!(
                    "the interval of {name} reaches its {which} bound, {}",
                    number(bound)
                );
                notes.push(Note::info(text));
                return bound;
            }
            End::Invalid(last) => (
                last,
                format!(
                    "at {}, past which the model cannot be fitted",
                    significant(last, 3)
                ),
            ),
            End::Open(last) => (self.bound(side), format!("at {}", significant(last, 3))),
        };
        notes.push(Note::warning(format!(
            "the data put no {which} limit on {name}: the fit is still about as good {reason}"
        )));
        limit
    }
}
