//! Which of each cohort's recruits can grow. A dated asymptote may lie below `recruit_size` for more of them on some dates.
//!
//! A slab's recruits are taken to be like those of its middle. If the share that can grow has the first and
//! second differences Δ and Δ² over the slab, and survival falls by e in a lifetime, that midpoint rule
//! errs by Δ²/6 + Δ · width / (12 · lifetime) of the slab. It is halved until that is small.

use crate::diagnostic::Result;
use crate::model::Rule;
use crate::numeric::{Dual, Panel};
use crate::population::traits::{Growers, Kinks, differs_by_date, moment_of_growing};

use super::schedule::Schedule;
use super::workspace::Workspace;

/// A slab's ends are read this share inside it, since a rule may jump there.
const INSIDE: f64 = 1e-4;

/// The errors of all slabs have one sign, so each is allowed this part of the tolerance.
const PART: f64 = 0.25;

/// Cohorts whose recruits are alike.
pub struct Intake<const N: usize> {
    /// As a schedule's.
    pub knots: Vec<Dual<N>>,
    /// The size, date and age at which they must be able to grow, and the share that can.
    pub growing: [Dual<N>; 3],
    share: f64,
}

impl<const N: usize> Workspace<'_, '_, N> {
    /// The cohorts of `schedule`, from young to old.
    pub fn intakes(&mut self, schedule: &Schedule<N>) -> Result<Vec<Intake<N>>> {
        let (route, horizon, knots) = (self.plan.route, &self.plan.horizon, &schedule.knots);
        let growth = route.stage(route.recruits.stage).need(Rule::Growth)?;
        if !differs_by_date(growth) {
            let (knots, growing, share) = (knots.clone(), route.growing, 1.0);
            return Ok(vec![Intake {
                knots,
                growing,
                share,
            }]);
        }
        let mut able = |elapsed: Dual<N>| {
            let start = [
                route.recruits.size,
                -elapsed + schedule.dates[0],
                route.recruits.age,
            ];
            let moment = moment_of_growing(self.animal, growth, &start, None);
            let (axes, kinks) = (&route.axes, Kinks::default());
            let growers = Growers::new(self.animal, axes, growth, &moment, kinks, route.resolution);
            // If a whole cohort cannot grow, it has the traits of the others and keeps its size.
            let moment = if growers.slices.is_empty() {
                route.growing
            } else {
                moment
            };
            (moment, growers.share)
        };
        let overlap = usize::from(!schedule.discrete);
        let slabs = knots.windows(1 + overlap).rev();
        let mut pending = Vec::from_iter(slabs.map(|slab| Panel::new(slab[0], slab[overlap])));
        let (mut intakes, tolerance) =
            (Vec::<Intake<N>>::new(), route.resolution.cohort_tolerance());
        while let Some(slab) = pending.pop() {
            let older = horizon.share_older_than(slab.lo.value, 1.0);
            let part = (slab.width().value / horizon.lifetime).min(1.0);
            let [young, (growing, share), old] =
                [INSIDE, 0.5, 1.0 - INSIDE].map(|at| able(slab.at(at)));
            let [first, second] = [old.1 - young.1, old.1 + young.1 - 2.0 * share].map(f64::abs);
            if (second / 6.0 + first * part / 12.0) * part * older > PART * tolerance {
                pending.extend(slab.halves().into_iter().rev());
                continue;
            }
            match intakes.last_mut() {
                Some(last) if (last.share - share).abs() * older < tolerance => {
                    last.knots.push(slab.hi)
                }
                _ => {
                    let knots = [slab.lo, slab.hi][..=overlap].to_vec();
                    intakes.push(Intake {
                        knots,
                        growing,
                        share,
                    });
                }
            }
        }
        Ok(intakes)
    }
}
