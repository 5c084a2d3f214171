//! Populations whose rules or recruitment depend on date or age, as the sum of their cohorts.
//!
//! This solves the McKendrick–von Foerster equation along its characteristics. At date t, a cell of
//! sizes holds
//!
//! ```text
//! ∫∫ R(t − a) · S(a, x, t) · w · 1[l(a, x, t) is in the cell] · p(x) da dx
//! ```
//!
//! where a is the time since recruitment, x the traits, l and S the size and survival along the
//! growth path, and w what the tally weighs by. For pulses the integral over a is a sum. Each switch
//! to another growth rule adds an integral over the age of switching.
//!
//! | file | job |
//! |---|---|
//! | `routes`, `plan`, `scouts`, `horizon` | what is fixed for a sweep: the equations, their breakpoints, and how far back it reaches |
//! | `split`, `separable`, `hazards` | hazards Σ f(t)·s(l, age), and growth f(t)·g(l), read off one path for all cohorts |
//! | `coupling` | which jumps along a life act together with which jumps of the date |
//! | `schedule` | the dates that share one mesh, and its fixed ages |
//! | `intake` | the recruits of each date that can grow |
//! | `individual`, `life`, `lives` | size and survival at any age, and the paths that are kept to tell them |
//! | `line` | the ages at which they are not smooth |
//! | `workspace`, `nesting`, `dimension` | what changes during a sweep, and the order of its integrals |
//! | `mesh`, `tile`, `integrand`, `patch` | the plane of age and one trait, cut into patches on which all is polynomial |
//! | `binning`, `ceiling` | the integral over each patch between the contours of size |
//! | `outer` | any further integrals, by adaptive quadrature |

mod binning;
mod ceiling;
mod coupling;
mod dimension;
mod hazards;
mod horizon;
mod individual;
mod intake;
mod integrand;
mod life;
mod line;
mod lives;
mod mesh;
mod nesting;
mod outer;
mod patch;
mod plan;
mod routes;
mod schedule;
mod scouts;
mod separable;
mod split;
mod tile;
mod workspace;

use crate::diagnostic::{Code, Result, codes};
use crate::model::Animal;
use crate::numeric::Dual;

use super::recruits::Recruits;
use super::tally::Tally;
use super::{Resolution, When};
use routes::Route;
use workspace::Workspace;

/// The tally's sums for each of the moments that `when` names.
pub fn sweep<'m, const N: usize>(
    animal: &mut Animal<'m, N>,
    tally: &Tally<'m, N>,
    when: &When<N>,
    resolution: Resolution,
) -> Result<Vec<Dual<N>>> {
    const FAULTS: [&Code; 2] = [&codes::BAD_RATE, &codes::TOO_ROUGH];
    let mut sums = vec![Dual::ZERO; when.count() * tally.len()];
    let centre = animal.traits();
    for recruits in Recruits::all(animal)? {
        for legs in routes::from(animal.model, recruits.stage)? {
            let route = Route::new(animal, tally, recruits, legs, when, resolution)?;
            let mut solve = |separate| {
                let found = along(animal, &route, separate);
                animal.set_traits(&centre);
                found
            };
            let part = match solve(true) {
                // One term of a rate may be negative where the whole is not, and a shared path may
                // go wrong where every cohort has died.
                Err(error) if FAULTS.iter().any(|code| error.is(code)) && route.is_dated() => {
                    solve(false)?
                }
                found => found?,
            };
            for (sum, part) in sums.iter_mut().zip(part) {
                *sum += part * recruits.share;
            }
        }
    }
    Ok(sums)
}

/// The sums for the animals at the end of one route, per recruit to its first stage.
fn along<'m, const N: usize>(
    animal: &mut Animal<'m, N>,
    route: &Route<'_, 'm, N>,
    separate: bool,
) -> Result<Vec<Dual<N>>> {
    let (mut plan, mut hardy) = (horizon::plan(animal, route, separate, &[])?, Vec::new());
    let has_scouts = !(route.axes.is_empty() || matches!(route.when, When::Ages { .. }));
    loop {
        let schedules = schedule::all(animal, &plan)?;
        let mut sums = vec![Dual::ZERO; route.when.count() * route.tally.len()];
        let mut workspace = Workspace::new(animal, &plan)?;
        for schedule in &schedules {
            workspace.add(schedule, &mut sums)?;
        }
        let known = hardy.len();
        hardy.extend(workspace.hardiest.scouts().filter(|_| has_scouts));
        if hardy.len() == known {
            return Ok(sums);
        }
        let longer = horizon::plan(animal, route, separate, &hardy)?;
        if longer.horizon.elapsed.value <= plan.horizon.elapsed.value {
            return Ok(sums);
        }
        plan = longer;
    }
}
