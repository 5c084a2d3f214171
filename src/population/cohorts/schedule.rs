//! The dates that are worked out together, and the ages at which their mesh is cut.
//!
//! Dates at the same point of the year meet yearly jumps at the same ages. If growth does not depend
//! on the date, they then share sizes, patches and contours, and differ only in numbers.

use crate::diagnostic::Result;
use crate::model::Animal;
use crate::numeric::{Dual, same, sort_on};
use crate::population::When;
use crate::population::recruits::{
    SAME_PHASE, check_cohort_count, pulse_time, since_last_pulse, time_since_recruitment,
};

use super::coupling::idle_guards;
use super::hazards::Calendar;
use super::plan::Plan;

/// A patch holds numbers for every date of its schedule, and should stay in the processor's cache.
const MOST_DATES: usize = 32;

/// A slab of ages may span this many of the pieces that outline a smooth rule.
const PIECES_IN_A_SLAB: f64 = 1.5;

/// A slab is lengthened by up to this factor, rather than leave a sliver before a jump.
const STRETCH: f64 = 1.25;

/// Ages that differ by less than this share of the dates, or points of the year by less than this, are one.
const ROUNDING: f64 = 1e-11;

pub struct Schedule<const N: usize> {
    pub dates: Vec<f64>,
    /// The result that each date belongs to.
    pub results: Vec<usize>,
    /// Ascending times since recruitment: of the cohorts if they are `discrete`, and otherwise the
    /// ends of the slabs between which the integrand is smooth for every animal.
    pub knots: Vec<Dual<N>>,
    /// Those of the knots at which no rule jumps.
    pub seams: Vec<f64>,
    pub discrete: bool,
    pub calendar: Calendar<N>,
    /// The guards whose crossing leaves no kink at these dates.
    pub idle: Vec<u64>,
}

impl<const N: usize> Schedule<N> {
    pub fn new(
        plan: &Plan<N>,
        dates: &[(usize, f64)],
        knots: Vec<Dual<N>>,
        discrete: bool,
    ) -> Self {
        let (results, dates): (_, Vec<f64>) = dates.iter().copied().unzip();
        let calendar = plan
            .separable
            .as_ref()
            .map(|known| known.calendar(&dates, plan.horizon.elapsed.value));
        Self {
            dates,
            results,
            knots,
            seams: Vec::new(),
            discrete,
            calendar: calendar.unwrap_or_default(),
            idle: Vec::new(),
        }
    }
}

pub fn all<const N: usize>(animal: &mut Animal<N>, plan: &Plan<N>) -> Result<Vec<Schedule<N>>> {
    let (route, only) = (plan.route, [(0, 0.0)]);
    Ok(match *route.when {
        When::Steady => vec![continuous(plan, &only)],
        When::Anniversaries(first) => vec![yearly(plan, &only, first)?],
        When::Ages { ages, born } => {
            let at_age = |(result, &age): (usize, &f64)| {
                let elapsed = time_since_recruitment(age, route.recruits.age)?;
                let cohorts = Vec::from_iter(is_alive(plan, elapsed).then_some(elapsed));
                Ok(Schedule::new(
                    plan,
                    &[(result, born.unwrap_or(0.0) + age)],
                    cohorts,
                    true,
                ))
            };
            ages.iter().enumerate().map(at_age).collect::<Result<_>>()?
        }
        When::Dates(dates) => {
            let phase = pulse_time(animal, route.stage(route.recruits.stage))?;
            let idle = match plan.separable {
                Some(_) => idle_guards(animal, route, dates)?,
                None => vec![Vec::new(); dates.len()],
            };
            let schedule = |dates: &Vec<(usize, f64)>| {
                let mut schedule = match phase {
                    Some(phase) => yearly(plan, dates, since_last_pulse(phase, dates[0].1))?,
                    None => continuous(plan, dates),
                };
                schedule.idle.clone_from(&idle[dates[0].0]);
                Ok(schedule)
            };
            groups(plan, dates, &idle, phase.is_some())
                .iter()
                .map(schedule)
                .collect::<Result<_>>()?
        }
    })
}

/// The dates, each with its result, in groups that can share a mesh. Each has its `idle` guards.
fn groups<const N: usize>(
    plan: &Plan<N>,
    dates: &[f64],
    idle: &[Vec<u64>],
    pulsed: bool,
) -> Vec<Vec<(usize, f64)>> {
    let alike = plan
        .separable
        .as_ref()
        .is_some_and(|known| known.clock.is_none());
    let by_phase = pulsed || !plan.breakpoints.dates.is_empty();
    let mut dates: Vec<_> = dates.iter().copied().enumerate().collect();
    let phase = |&(_, date): &(usize, f64)| {
        if by_phase {
            (date + SAME_PHASE).rem_euclid(1.0)
        } else {
            0.0
        }
    };
    sort_on(&mut dates, |date| date.1);
    sort_on(&mut dates, |date| (phase(date) / SAME_PHASE).round());
    // Dates far apart meet other jumps, so sharing would only give each the other's cuts.
    let together = |a: &(usize, f64), b: &(usize, f64)| {
        alike
            && idle[a.0] == idle[b.0]
            && (phase(a) - phase(b)).abs() < ROUNDING
            && b.1 - a.1 < plan.horizon.elapsed.value
    };
    let groups = dates
        .chunk_by(together)
        .flat_map(|group| group.chunks(MOST_DATES));
    groups.map(<[_]>::to_vec).collect()
}

fn is_alive<const N: usize>(plan: &Plan<N>, elapsed: Dual<N>) -> bool {
    let age = (plan.route.recruits.age + elapsed).value;
    let oldest = plan.last_leg().max_age().value;
    age < oldest && !same(age, oldest)
}

/// Cohorts one unit of time apart.
fn yearly<const N: usize>(
    plan: &Plan<N>,
    dates: &[(usize, f64)],
    youngest: Dual<N>,
) -> Result<Schedule<N>> {
    let horizon = plan.horizon.elapsed.value;
    check_cohort_count(plan.route.when.count() as f64 * horizon)?;
    let cohorts = (0..).map(|years| youngest + f64::from(years));
    let cohorts =
        cohorts.take_while(|&elapsed| elapsed.value <= horizon && is_alive(plan, elapsed));
    Ok(Schedule::new(plan, dates, cohorts.collect(), true))
}

fn continuous<const N: usize>(plan: &Plan<N>, dates: &[(usize, f64)]) -> Schedule<N> {
    let (horizon, youngest) = (&plan.horizon, plan.route.recruits.age);
    let limits = plan
        .legs
        .iter()
        .flat_map(|leg| &leg.stages)
        .map(|stage| stage.max_age);
    let ages = plan
        .breakpoints
        .ages
        .iter()
        .copied()
        .chain(limits)
        .map(|age| age - youngest);
    let jumps = &plan.breakpoints.dates;
    let lags = dates
        .iter()
        .flat_map(|&(_, date)| jumps.iter().map(move |&jump| -jump + date));
    let rounding = ROUNDING
        * dates
            .iter()
            .fold(horizon.elapsed.value, |most, date| most.max(date.1.abs()));
    let inside = |elapsed: f64| rounding < elapsed && elapsed < horizon.elapsed.value - rounding;
    let mut jumps: Vec<_> = ages
        .chain(lags)
        .filter(|elapsed| inside(elapsed.value))
        .collect();
    sort_on(&mut jumps, |jump| jump.value);
    jumps.dedup_by(|later, kept| later.value - kept.value < rounding);
    // Each bend is the start of a piece of dates, and so the old end of a piece of ages.
    let bends = dates.iter().flat_map(|&(_, date)| {
        plan.bends
            .iter()
            .map(move |&(at, length)| (date - at, length))
    });
    let ages = plan
        .stops
        .ages
        .windows(2)
        .map(|pair| ((pair[1] - youngest).value, (pair[1] - pair[0]).value));
    let mut bends: Vec<_> = bends
        .chain(ages)
        .filter(|&(elapsed, length)| elapsed > 0.0 && elapsed - length < horizon.elapsed.value)
        .collect();
    sort_on(&mut bends, |&(elapsed, _)| elapsed);
    let (mut knots, mut seams, mut first_bend) = (vec![Dual::ZERO], Vec::new(), 0);
    for jump in jumps.into_iter().chain([horizon.elapsed]) {
        loop {
            let from = knots[knots.len() - 1].value;
            // Slabs double with age, and span no more of a smooth rule than its outline allows.
            let mut to = from + from.max(horizon.lifetime);
            first_bend += bends[first_bend..].partition_point(|&(elapsed, _)| elapsed <= from);
            for &(elapsed, length) in &bends[first_bend..] {
                to = to.min((elapsed - length).max(from) + PIECES_IN_A_SLAB * length);
                if elapsed > 2.0 * to - from {
                    break;
                }
            }
            if jump.value - from < STRETCH * (to - from) {
                break;
            }
            knots.push(to.into());
            seams.push(to);
        }
        knots.push(jump);
    }
    Schedule {
        seams,
        ..Schedule::new(plan, dates, knots, false)
    }
}
