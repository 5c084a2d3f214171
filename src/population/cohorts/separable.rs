//! Rates that separate into a factor of the date and a factor of the animal.
//!
//! If growth is c′(t)·g(l), every cohort follows one path l(v), by the growth clock v = c(t) − c(b)
//! since its recruitment at b. If the deaths that depend on the date are Σ f(t)·s(l, age), each adds
//!
//! ```text
//! H = ∫ f(u) · s(c(u) − c(b)) du   from b to t
//! ```
//!
//! to the hazard. With Φ = ∫f and C = ∫s, summation by parts makes that a short sum if either
//! factor is a step function. Otherwise it is a Gauss quadrature of two tables. Losses that are no such
//! sum are integrated for each cohort, along the sizes of that one path.

use crate::diagnostic::Result;
use crate::graph::Input;
use crate::model::{Animal, Law, Rule, Term};
use crate::numeric::{Dual, Gauss, extent, sort_distinct};
use crate::population::path::{INTEGRALS, Integrand, Leg, Path};
use crate::population::timeline::{Span, Timeline};

use super::coupling::Coupling;
use super::routes::Route;
use super::split::{Deaths, SharedGrowth};

/// The nodes for the product of two tables, each piece of which is a polynomial of degree 7 or less.
const PRODUCT_NODES: usize = 5;

/// Dates, or levels of a rate, that differ by less than this share differ only by rounding.
const ROUNDING: f64 = 1e-12;

pub struct Separable<'m, const N: usize> {
    pub growth: SharedGrowth<'m>,
    /// If survival is carried along the shared path, that path's legs, which have growth alone.
    pub alone: Vec<Leg<'m, N>>,
    /// The integral of growth's dated factor, if it has one.
    pub clock: Option<Timeline<N>>,
    /// One for each of the path's integrands.
    hazards: Vec<Hazard<N>>,
    /// By a growth clock, the terms of death that depend on age alone, each with its integral.
    pub aged: Vec<(&'m Law, Timeline<N>)>,
    /// The age of recruits.
    youngest: Dual<N>,
    pub couplings: Vec<Coupling<N>>,
}

/// One term f(t)·s of the rate of death.
struct Hazard<const N: usize> {
    factor: Timeline<N>,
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

impl<'m, const N: usize> Separable<'m, N> {
    /// `None` unless it is proved that one path can serve all cohorts. Any deaths that can be read off
    /// that path are moved out of `legs`.
    pub fn new(
        animal: &mut Animal<'m, N>,
        route: &Route<'_, 'm, N>,
        legs: &mut [Leg<'m, N>],
        [dates, ages]: [Span; 2],
    ) -> Result<Option<Self>> {
        let Some(growth) = SharedGrowth::of(animal, legs, &route.weights) else {
            return Ok(None);
        };
        let mut separable = Self {
            growth,
            alone: Vec::new(),
            clock: None,
            hazards: Vec::new(),
            aged: Vec::new(),
            youngest: route.recruits.age,
            couplings: Vec::new(),
        };
        let tolerance = route.resolution.tolerance();
        if let Some(Term { dated, .. }) = growth.clock {
            let clock = Timeline::new(animal, dated.forward(), dates, tolerance)?;
            // Where both factors are negative, growth is positive though its clock stands still.
            if !(clock.is_summable(dates.hi)
                && animal.value(dated, route.growing.map(|x| x.value)) > 0.0)
            {
                return Ok(None);
            }
            separable.clock = Some(clock);
        }
        if let Some(deaths) = growth.deaths(legs)
            && separable.tabulate(animal, legs, deaths, [dates, ages], tolerance)?
        {
            return Ok(Some(separable));
        }
        if !growth.can_carry(animal, legs) {
            return Ok(None);
        }
        for leg in &*legs {
            let written = leg.stages[0].stage.need(Rule::Growth)?;
            let law = growth.clock.map_or(written, |term| &term.undated);
            (separable.alone).push(Leg::growth_alone(animal, law, false));
        }
        separable.couplings =
            Coupling::of_losses(animal, (growth, legs), [dates, ages], route.recruits.age)?;
        Ok(Some(separable))
    }

    /// Makes a table of each factor in `deaths`. Returns false, with nothing changed, if one is not a rate.
    fn tabulate(
        &mut self,
        animal: &mut Animal<'m, N>,
        legs: &mut [Leg<'m, N>],
        deaths: Deaths<'m>,
        [dates, ages]: [Span; 2],
        tolerance: f64,
    ) -> Result<bool> {
        let dated = deaths.dated.iter().map(|term| (&term.dated, dates));
        let factors = dated.chain(deaths.aged.iter().map(|&law| (law, ages)));
        let tables = factors.map(|(law, span)| Timeline::new(animal, law, span, tolerance));
        let mut tables = tables.collect::<Result<Vec<_>>>()?;
        // An integral over age starts with the young, so what comes later cannot spoil it.
        let aged = tables.split_off(deaths.dated.len());
        if !(tables.iter().all(|table| table.is_summable(dates.hi))
            && aged.iter().all(|table| table.is_rate))
        {
            return Ok(false);
        }
        self.aged = deaths.aged.into_iter().zip(aged).collect();
        let (norm, mut integrands) = (animal.error_norm(), Vec::new());
        let terms = deaths.dated.into_iter().zip(tables);
        for (Term { undated: law, .. }, factor) in
            terms.filter(|(_, own)| own.support[0].is_finite())
        {
            let method = match &self.clock {
                _ if law.level && law.is_level_in(Input::Age) => HazardRule::Events,
                None if factor.is_stepwise => HazardRule::Jumps,
                clock => quadrature(&factor, clock.as_ref(), dates),
            };
            (self.couplings).push(Coupling::new(animal, &[law], factor.breakpoints.clone()));
            integrands.push(Integrand {
                law,
                multiplier: norm.reach(factor.peak),
            });
            self.hazards.push(Hazard { factor, method });
        }
        let stages = legs.iter_mut().flat_map(|leg| &mut leg.stages);
        (stages.zip(deaths.undated)).for_each(|(stage, deaths)| stage.deaths = deaths);
        for leg in legs {
            leg.integrands.clone_from(&integrands);
            leg.growth = self.growth.clock.map_or(leg.growth, |term| &term.undated);
        }
        Ok(true)
    }

    /// Whether each cohort's survival is integrated along the shared path, and not read off it.
    pub fn is_carried(&self) -> bool {
        !self.alone.is_empty()
    }

    pub fn timelines(&self) -> impl Iterator<Item = &Timeline<N>> {
        self.hazards
            .iter()
            .map(|hazard| &hazard.factor)
            .chain(&self.clock)
    }

    /// The growth clock between two dates, `elapsed` apart.
    #[inline(always)]
    pub fn clock_time(&self, date: f64, elapsed: Dual<N>) -> Dual<N> {
        let since = |clock: &Timeline<N>| clock.total(date.into()) - clock.total(-elapsed + date);
        self.clock
            .as_ref()
            .map_or(elapsed, |clock| since(clock).max(Dual::ZERO))
    }

    /// The inverse of [`Self::clock_time`].
    pub fn elapsed(&self, date: f64, clock_time: Dual<N>) -> Dual<N> {
        let back = |clock: &Timeline<N>| {
            -clock
                .integral
                .reaches(0, clock.total(date.into()) - clock_time)
                + date
        };
        self.clock.as_ref().map_or(clock_time, back)
    }

    /// Puts the `gaps` between `ages` on the growth clock, if there is one. While growth halts, a kink
    /// leaps over ages without nearing them, but on that clock it nears them evenly.
    pub fn clock_gaps(&self, date: f64, ages: &[Dual<N>], gaps: &mut [Dual<N>]) {
        let ages = ages.iter().filter(|_| self.clock.is_some());
        let mut times = ages.map(|&age| self.clock_time(date, age));
        let mut before = times.next().unwrap_or(Dual::ZERO);
        for (gap, time) in gaps.iter_mut().zip(times) {
            *gap = time - std::mem::replace(&mut before, time);
        }
    }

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
