//! Hazards that are read off the path that all cohorts share.
//!
//! If the deaths that depend on the date are Σ f(t)·s(l, age), each adds
//!
//! ```text
//! H = ∫ f(u) · s(c(u) − c(b)) du   from b to t
//! ```
//!
//! to the hazard of those that recruited at b, where c is the growth clock. With Φ = ∫f and C = ∫s, summation by
//! parts makes that a short sum if either factor is a step function. Otherwise it is a Gauss quadrature of two tables.

use crate::graph::Input;
use crate::model::Law;
use crate::numeric::{Dual, Gauss, extent, sort_distinct};
use crate::population::path::{INTEGRALS, Path};
use crate::population::timeline::{Span, Timeline};

use super::coupling::Coupling;
use super::separable::Separable;

/// The nodes for the product of two tables, each piece of which is a polynomial of degree 7 or less.
const PRODUCT_NODES: usize = 5;

/// Dates, or levels of a rate, that differ by less than this share differ only by rounding.
const ROUNDING: f64 = 1e-12;

/// One term f(t)·s of the rate of death.
pub struct Hazard<const N: usize> {
    pub factor: Timeline<N>,
    method: HazardRule<N>,
}

enum HazardRule<const N: usize> {
    /// s is level between the path's events: H = s(t) Φ(t) − Σ Δs Φ(date of the event).
    Events,
    /// f is level between its jumps, and there is no clock: H = f(t) C(a) − Σ Δf C(age at the jump).
    Jumps,
    /// Ascending dates between which f and the clock are smooth, and the nodes between each two.
    Quadrature(Vec<Dual<N>>, Vec<[Node<N>; PRODUCT_NODES]>),
}

/// The clock at a quadrature node, and the node's weight times f.
type Node<const N: usize> = (Dual<N>, Dual<N>);

/// A path that serves all cohorts, and for each hazard the clock times at which s changes, and by how much.
pub struct SharedPath<const N: usize> {
    pub path: Path<N>,
    changes: Vec<Vec<(Dual<N>, Dual<N>)>>,
}

/// f just before a date, and the lag and the size of each of its jumps, the latest first.
type Steps<const N: usize> = (Dual<N>, Vec<(usize, Dual<N>)>);

/// What the hazards need to know of some dates of sampling.
#[derive(Default)]
pub struct Calendar<const N: usize> {
    dates: Vec<f64>,
    /// The first of them and the last.
    span: [f64; 2],
    /// Ascending times before one of the dates at which some dated factor jumps.
    lags: Vec<Dual<N>>,
    /// The same for the jumps of each coupling.
    pub coupled: Vec<Vec<Dual<N>>>,
    /// For each hazard that is found by events, Φ at each date.
    totals: Vec<Vec<Dual<N>>>,
    /// For each hazard and date.
    steps: Vec<Vec<Steps<N>>>,
}

impl<const N: usize> Hazard<N> {
    /// That of `factor` times `law`, over `dates`.
    pub fn new(factor: Timeline<N>, law: &Law, clock: Option<&Timeline<N>>, dates: Span) -> Self {
        let method = match clock {
            _ if law.level && law.is_level_in(Input::Age) => HazardRule::Events,
            None if factor.is_stepwise => HazardRule::Jumps,
            clock => quadrature(&factor, clock, dates),
        };
        Self { factor, method }
    }
}

impl<const N: usize> Separable<'_, N> {
    pub fn share(&self, path: Path<N>) -> SharedPath<N> {
        let changes_of = |(place, hazard): (usize, &Hazard<N>)| {
            let (mut changes, mut before) = (Vec::new(), Dual::ZERO);
            let starts = path.spline.starts();
            let pieces = if matches!(hazard.method, HazardRule::Events) {
                starts.len() - 1
            } else {
                0
            };
            for (piece, &start) in starts[..pieces].iter().enumerate() {
                let level = path.spline.place_in(piece, start).slope(INTEGRALS + place);
                // Steps of different lengths give the same level but for rounding.
                let (change, size) = ((level - before).magnitudes(), level.magnitudes());
                if change.value > ROUNDING * size.value
                    || change.steepest() > ROUNDING * size.steepest()
                {
                    changes.push((start, level - std::mem::replace(&mut before, level)));
                }
            }
            changes
        };
        SharedPath {
            changes: self.hazards.iter().enumerate().map(changes_of).collect(),
            path,
        }
    }

    pub fn calendar(&self, dates: &[f64], horizon: f64) -> Calendar<N> {
        let lags_of = |jumps: &[Dual<N>], date: f64| -> Vec<Dual<N>> {
            let lags = jumps.iter().rev().map(|&jump| -jump + date);
            lags.filter(|lag| ROUNDING * date.abs() < lag.value && lag.value < horizon)
                .collect()
        };
        let rounding = ROUNDING
            * dates
                .iter()
                .fold(horizon, |most, date| most.max(date.abs()));
        let distinct_lags = |jumps: &mut dyn Iterator<Item = &Vec<Dual<N>>>| {
            let all = jumps.flat_map(|jumps| dates.iter().flat_map(|&date| lags_of(jumps, date)));
            let mut lags: Vec<_> = all.collect();
            sort_distinct(&mut lags);
            lags.dedup_by(|later, kept| later.value - kept.value < rounding);
            lags
        };
        let lags = distinct_lags(&mut self.timelines().map(|timeline| &timeline.breakpoints));
        let coupled = |coupling: &Coupling<N>| {
            let of_clock = self.clock.iter().map(|clock| &clock.breakpoints);
            distinct_lags(&mut of_clock.chain([&coupling.dates]))
        };
        let steps_at = |factor: &Timeline<N>, date: f64| {
            let before = |lag: f64| factor.rate((date - lag - 2.0 * rounding).into());
            let (latest, mut jumps) = (before(0.0), Vec::new());
            let mut later = latest;
            for lag in lags_of(&factor.breakpoints, date) {
                let place = lags.partition_point(|known| known.value <= lag.value) - 1;
                jumps.push((
                    place,
                    std::mem::replace(&mut later, before(lag.value)) - later,
                ));
            }
            (latest, jumps)
        };
        let steps = |hazard: &Hazard<N>| match hazard.method {
            HazardRule::Jumps => dates
                .iter()
                .map(|&date| steps_at(&hazard.factor, date))
                .collect(),
            _ => Vec::new(),
        };
        let totals = |hazard: &Hazard<N>| match hazard.method {
            HazardRule::Events => dates
                .iter()
                .map(|&date| hazard.factor.total(date.into()))
                .collect(),
            _ => Vec::new(),
        };
        Calendar {
            dates: dates.to_vec(),
            span: extent(dates.iter().copied()),
            totals: self.hazards.iter().map(totals).collect(),
            steps: self.hazards.iter().map(steps).collect(),
            coupled: self.couplings.iter().map(coupled).collect(),
            lags,
        }
    }

    /// Writes, for each hazard and date, Φ over the `elapsed` before that date, if the hazard needs it.
    #[inline(always)]
    pub fn exposures(
        &self,
        calendar: &Calendar<N>,
        elapsed: Dual<N>,
        exposures: &mut Vec<Dual<N>>,
    ) {
        exposures.resize(self.hazards.len() * calendar.dates.len(), Dual::ZERO);
        for ((hazard, totals), own) in self
            .hazards
            .iter()
            .zip(&calendar.totals)
            .zip(exposures.chunks_mut(calendar.dates.len()))
        {
            for ((exposure, &date), &now) in own.iter_mut().zip(&calendar.dates).zip(totals) {
                *exposure = now - hazard.factor.total(-elapsed + date);
            }
        }
    }

    /// Adds to `sums`, one for each date, the hazard that a cohort has met in `elapsed` before it.
    /// `lagged` is room to work in.
    #[inline(always)]
    pub fn add_hazards(
        &self,
        shared: &SharedPath<N>,
        calendar: &Calendar<N>,
        (elapsed, clock_time, exposures): (Dual<N>, Dual<N>, &[Dual<N>]),
        lagged: &mut Vec<Dual<N>>,
        sums: &mut [Dual<N>],
    ) {
        let spline = &shared.path.spline;
        let [first, last] = calendar.span;
        for (_, rate) in &self.aged {
            let hazard = rate.total(self.youngest + elapsed) - rate.total(self.youngest);
            sums.iter_mut().for_each(|sum| *sum += hazard);
        }
        for (place, hazard) in self.hazards.iter().enumerate() {
            let (component, dates) = (INTEGRALS + place, sums.iter_mut().zip(&calendar.dates));
            let [opens, closes] = hazard.factor.support;
            if first - elapsed.value > closes || last < opens {
                continue;
            }
            match &hazard.method {
                HazardRule::Events => {
                    let changes = shared.changes[place].iter();
                    let changes = changes.take_while(|(time, _)| time.value <= clock_time.value);
                    for (nth, (sum, &date)) in dates.enumerate() {
                        for &(time, change) in changes.clone() {
                            *sum += change
                                * match time.value {
                                    0.0 => exposures[place * calendar.dates.len() + nth],
                                    _ => {
                                        calendar.totals[place][nth]
                                            - hazard
                                                .factor
                                                .total(self.date_of(-elapsed + date, time))
                                    }
                                };
                        }
                    }
                }
                HazardRule::Jumps => {
                    let lags = calendar
                        .lags
                        .iter()
                        .take_while(|lag| lag.value < elapsed.value);
                    lagged.clear();
                    let mut step = spline.piece_at(elapsed.value);
                    let whole = spline.place_in(step, elapsed).value(component);
                    for &lag in lags {
                        while spline.starts()[step].value > elapsed.value - lag.value {
                            step -= 1;
                        }
                        lagged.push(spline.place_in(step, elapsed - lag).value(component));
                    }
                    for (sum, (latest, jumps)) in sums.iter_mut().zip(&calendar.steps[place]) {
                        let mut total = *latest * whole;
                        for &(lag, jump) in jumps.iter().take_while(|(lag, _)| *lag < lagged.len())
                        {
                            total -= jump * lagged[lag];
                        }
                        *sum += total;
                    }
                }
                HazardRule::Quadrature(ends, nodes) => {
                    for (sum, &date) in dates {
                        let life = (-elapsed + date, date);
                        *sum += self.by_quadrature(
                            &shared.path,
                            component,
                            &hazard.factor,
                            (ends, nodes),
                            life,
                        );
                    }
                }
            }
        }
    }

    /// The date at which a cohort's growth clock shows `time`.
    #[inline(always)]
    fn date_of(&self, birth: Dual<N>, time: Dual<N>) -> Dual<N> {
        match &self.clock {
            Some(clock) if time.value > 0.0 => clock.integral.reaches(0, clock.total(birth) + time),
            _ => birth + time,
        }
    }

    fn by_quadrature(
        &self,
        path: &Path<N>,
        component: usize,
        factor: &Timeline<N>,
        (ends, nodes): (&[Dual<N>], &[[Node<N>; PRODUCT_NODES]]),
        (birth, date): (Dual<N>, f64),
    ) -> Dual<N> {
        let clock = |date: Dual<N>| self.clock.as_ref().map_or(date, |clock| clock.total(date));
        let (origin, starts) = (clock(birth), path.spline.starts());
        let (mut sum, mut from) = (Dual::ZERO, birth.max(ends[0]));
        let mut piece = ends.partition_point(|end| end.value <= from.value) - 1;
        let mut step = match from.value > birth.value {
            true => path.spline.piece_at((clock(from) - origin).value),
            false => 0,
        };
        let mut step_end =
            (self.date_of(birth, starts[(step + 1).min(starts.len() - 1)])).max(from);
        while from.value < date && piece < nodes.len() {
            let piece_end = ends[piece + 1].min(date.into());
            let to = if step + 2 < starts.len() {
                piece_end.min(step_end)
            } else {
                piece_end
            };
            let own_nodes;
            let nodes = match from == ends[piece] && to == ends[piece + 1] {
                true => &nodes[piece],
                false => {
                    own_nodes = nodes_between(factor, self.clock.as_ref(), from, to);
                    &own_nodes
                }
            };
            for &(time, weight) in nodes {
                sum += weight * path.spline.place_in(step, time - origin).slope(component);
            }
            from = to;
            if to.value == piece_end.value {
                piece += 1;
            } else {
                step += 1;
                step_end = self.date_of(birth, starts[step + 1]).max(from);
            }
        }
        sum
    }
}

fn quadrature<const N: usize>(
    factor: &Timeline<N>,
    clock: Option<&Timeline<N>>,
    dates: Span,
) -> HazardRule<N> {
    let starts = [factor]
        .into_iter()
        .chain(clock)
        .flat_map(|timeline| timeline.integral.starts());
    let mut ends: Vec<_> = starts.copied().chain([dates.hi.into()]).collect();
    sort_distinct(&mut ends);
    let [opens, closes] = factor.support;
    ends.truncate(ends.partition_point(|end| end.value < closes) + 1);
    ends.drain(..ends.partition_point(|end| end.value <= opens).max(1) - 1);
    let nodes = ends
        .windows(2)
        .map(|pair| nodes_between(factor, clock, pair[0], pair[1]));
    let nodes = nodes.collect();
    HazardRule::Quadrature(ends, nodes)
}

#[inline(always)]
fn nodes_between<const N: usize>(
    factor: &Timeline<N>,
    clock: Option<&Timeline<N>>,
    from: Dual<N>,
    to: Dual<N>,
) -> [Node<N>; PRODUCT_NODES] {
    let (gauss, middle) = (Gauss::of(PRODUCT_NODES), from.value.midpoint(to.value));
    let (own, ticking) = (
        factor.integral.piece_at(middle),
        clock.map(|clock| (clock, clock.integral.piece_at(middle))),
    );
    std::array::from_fn(|k| {
        let date = from + (to - from) * gauss.nodes[k];
        let time = ticking.map_or(date, |(clock, piece)| {
            clock.integral.place_in(piece, date).value(0)
        });
        (
            time,
            factor.integral.place_in(own, date).slope(0) * (to - from) * gauss.weights[k],
        )
    })
}
