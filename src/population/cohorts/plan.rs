//! What is fixed while a population is added up: its equations, and where they are not smooth.

use std::sync::Arc;

use crate::diagnostic::Result;
use crate::graph::{Input, MAX_TRAITS};
use crate::model::{Animal, Function, Guard, Law, Rule, Sigmoid};
use crate::numeric::{Dual, sort_distinct};
use crate::population::When;
use crate::population::brief::PROBES;
use crate::population::narrow::guards_of;
use crate::population::path::{Clock, Leg, Stops};
use crate::population::recruitment::Recruitment;
use crate::population::recruits::SAME_PHASE;
use crate::population::timeline::{OUTLINE, Span, Timeline};

use super::routes::Route;
use super::separable::Separable;
use super::split::factors_in;

/// Rules are tabulated this share further than needed, so that rounding puts no date outside.
const MARGIN: f64 = 1e-3;

/// Where losses depend on size, or growth has a step or bell in it, no step grows by more than this share of the range.
const STRIDE: f64 = 0.25;

/// Growth that dips to within this share of its peak from 0 stalls: to cohorts, that is as sharp as a kink.
const STALL: f64 = 0.1;

pub struct Plan<'a, 'm, const N: usize> {
    pub route: &'a Route<'a, 'm, N>,
    pub legs: Vec<Leg<'m, N>>,
    /// If one path serves all cohorts, what the date adds to it.
    pub separable: Option<Separable<'m, N>>,
    pub stops: Stops<N>,
    pub recruitment: Recruitment<'m, N>,
    /// The dates and the ages at which a rule jumps or kinks for all animals.
    pub breakpoints: Stops<N>,
    /// Those that a path meets with no guard to tell it so.
    pub jumps: Stops<N>,
    /// Further dates between which the rules are smooth, each with the time over which they change there.
    pub bends: Vec<(f64, f64)>,
    /// The shortest of those times.
    pub briefest: f64,
    /// Whether paths can graze a threshold: if growth slows to a halt and starts again, as for a winter, or the
    /// threshold slides as fast as they grow. The date of crossing then goes like a square root, and so does
    /// survival past a jump there. The integrals are flattened at their cuts to suit that.
    pub grazes: bool,
    /// A switch is slowed to this rate, at which it is as good as instant and can still be followed.
    pub most_switching: f64,
    pub horizon: Horizon<N>,
    /// The scores of the animal that has outlived the scouts by most, if any has.
    pub refuge: Option<[f64; MAX_TRAITS]>,
}

/// How far into the past a population reaches.
#[derive(Clone)]
pub struct Horizon<const N: usize> {
    /// The longest time since recruitment that counts.
    pub elapsed: Dual<N>,
    /// About how long a recruit lives.
    pub lifetime: f64,
    /// What the scouts found at ascending times since recruitment.
    pub rungs: Vec<Rung>,
}

#[derive(Clone, Copy)]
pub struct Rung {
    pub elapsed: f64,
    /// At the date that reaches furthest back: about the share of all animals that are older, and the
    /// share of the scout that counts for most.
    pub older: f64,
    pub rarity: f64,
    /// The greatest survival of any scout at any date, times its share.
    pub alive: f64,
}

impl<const N: usize> Horizon<N> {
    /// One that nothing is yet known of.
    pub fn at(elapsed: f64) -> Self {
        Self {
            elapsed: elapsed.into(),
            lifetime: elapsed,
            rungs: Vec::new(),
        }
    }

    pub fn rung_below(&self, elapsed: f64) -> Option<&Rung> {
        self.rungs[..self.rungs.partition_point(|rung| rung.elapsed <= elapsed)].last()
    }

    /// About the most that those older than `elapsed` can be of all animals, among a kind that is the `share`
    /// of recruits. If the old are mostly of a rare kind, any kind as common as that may hold them all.
    pub fn share_older_than(&self, elapsed: f64, share: f64) -> f64 {
        let among = |rung: &Rung| (rung.older * (share / rung.rarity).min(1.0)).min(share);
        self.rung_below(elapsed).map_or(share, among)
    }
}

impl<'a, 'm, const N: usize> Plan<'a, 'm, N> {
    /// For cohorts that recruited up to `reach` before the dates asked for. With `separate`, one
    /// path serves them all if the graph proves that it can.
    pub fn new(
        animal: &mut Animal<'m, N>,
        route: &'a Route<'a, 'm, N>,
        reach: f64,
        most_switching: f64,
        separate: bool,
    ) -> Result<Self> {
        let (recruits, [first, last]) = (route.recruits, route.when.date_range());
        let age = recruits.age.value;
        let span = (1.0 + MARGIN) * reach + SAME_PHASE * (1.0 + last.abs());
        let dates = match route.when {
            When::Ages { .. } => Span::of_dates(first + age, first + age + span),
            _ => Span::of_dates(first - span, last + MARGIN * span),
        };
        let ages = Span {
            along: Input::Age,
            lo: age,
            hi: age + span,
            ..dates
        };
        let law = route.stage(recruits.stage).law(Rule::Recruitment);
        let mut plan = Self {
            route,
            legs: route.whole_legs(animal)?,
            separable: None,
            stops: Stops::default(),
            recruitment: Recruitment::new(law.filter(|_| matches!(route.when, When::Dates(_))))?,
            breakpoints: Stops::default(),
            jumps: Stops::default(),
            bends: Vec::new(),
            briefest: f64::INFINITY,
            grazes: false,
            most_switching,
            horizon: Horizon::at(reach),
            refuge: None,
        };
        // One cohort needs only one path anyway.
        if separate && !(matches!(route.when, When::Ages { .. }) && route.is_dated()) {
            plan.separable = Separable::new(animal, route, &mut plan.legs, [dates, ages])?;
        }
        plan.watch_guards(animal);
        let may_kink = plan.may_kink();
        for stages in route.legs.iter().filter(|_| may_kink) {
            let growth = route.stage(stages[0]).need(Rule::Growth)?;
            let curves = |span: &Span| growth.uses(span.along) && !growth.is_level_in(span.along);
            for span in [dates, ages].into_iter().filter(curves) {
                plan.find_halts(animal, growth, span, [dates.hi, age]);
            }
        }
        plan.outline(animal, dates, ages)?;
        Ok(plan)
    }

    /// The error allowed in one patch or panel. Chebyshev coefficients understate it where growth
    /// breaks at a size or a moment, since animals pile up in cusps, and where growth curves, since contours do.
    pub fn tolerance(&self) -> f64 {
        const CUSPED: f64 = 0.2;
        const CURVED: f64 = 0.4;
        let (model, resolution) = (self.route.tally.model, self.route.resolution);
        let factor = |leg: &Leg<'m, N>| {
            let growth = self.route.stage(leg.stages[0].index).law(Rule::Growth);
            let guards = model.sharp_guards(growth.map(|law| &**law));
            let breaks =
                |guard: &Guard| guard.function.uses(Input::Size) || leg.growth.uses_clock();
            match growth {
                _ if resolution.is_rough() || self.route.axes.is_empty() => 1.0,
                _ if guards.list.iter().any(breaks) => CUSPED,
                Some(law) if !law.straight => CURVED,
                _ => 1.0,
            }
        };
        resolution.cohort_tolerance() * self.legs.iter().map(factor).fold(1.0, f64::min)
    }

    /// A stretch that holds less than this share is not searched for kinks, unless it proves rough.
    pub fn faint(&self) -> f64 {
        /// In tolerances. Derivatives need less, since a jump sweeps through a trait's tail faster than it fills it.
        const FAINT: [f64; 2] = [60.0, 3.0];
        let resolution = self.route.resolution;
        FAINT[usize::from(N > 0 && !resolution.is_rough())] * resolution.cohort_tolerance()
    }

    /// The factor on the tolerance of paths. Beside a halt, a small error in size is a large one in date.
    /// So it is if an edge cuts a pile at an asymptote. One path for all costs little, so there that is not asked.
    pub fn path_factor(&self, cuts_a_pile: impl FnOnce() -> bool) -> f64 {
        const HALTING: f64 = 0.05;
        const PILED: f64 = 1e-3;
        let route = self.route;
        let is_one_path = route.axes.is_empty() && self.legs.len() == 1 && self.is_tabulated();
        match route.resolution.is_rough() {
            false if (is_one_path && !route.tally.edges.is_empty()) || cuts_a_pile() => PILED,
            false if self.grazes => HALTING,
            _ => 1.0,
        }
    }

    /// Whether the animals of one line can meet events that those of another do not.
    pub fn may_kink(&self) -> bool {
        self.legs.len() > 1 || self.legs.iter().any(Leg::may_kink)
    }

    /// Whether every cohort's survival is read off a shared path, at next to no cost.
    pub fn is_tabulated(&self) -> bool {
        (self.separable.as_ref()).is_some_and(|known| !known.is_carried())
    }

    pub fn last_leg(&self) -> &Leg<'m, N> {
        &self.legs[self.legs.len() - 1]
    }

    /// Has each leg watch the guards of all that it integrates, and the last those of the tally too.
    fn watch_guards(&mut self, animal: &Animal<N>) {
        let (route, last) = (self.route, self.legs.len() - 1);
        for (place, leg) in self.legs.iter_mut().enumerate() {
            let mut laws = leg.integrated();
            let bends = |curve: &Sigmoid| curve.argument.uses(Input::Size);
            if leg.loses_by_size() || leg.growth.sigmoids().iter().any(bends) {
                leg.stride = STRIDE * route.range;
            }
            laws.extend(route.weights.iter().filter(|_| place == last));
            leg.watch(animal, &laws, Clock::Cohort);
            if let Some(Separable { growth, alone, .. }) = &mut self.separable {
                let stride = leg.stride;
                let shared = alone.get_mut(place).unwrap_or(leg);
                let clock = growth.clock.map_or(Clock::Age, |_| Clock::Growth);
                shared.watch(
                    animal,
                    &growth.watched(animal, &laws).unwrap_or_default(),
                    clock,
                );
                shared.stride = stride;
            }
        }
    }

    /// Finds the dates and the ages at which something happens.
    fn outline(&mut self, animal: &mut Animal<'m, N>, dates: Span, ages: Span) -> Result<()> {
        let route = self.route;
        self.recruitment
            .survey(animal, dates.lo, dates.hi, OUTLINE)?;
        let mut rates: Vec<&Law> = self.legs.iter().flat_map(Leg::integrated).collect();
        let mut dated = Vec::from_iter(rates.iter().flat_map(|law| factors_in(Input::Time, law)));
        for leg in self.legs.iter().filter(|leg| leg.growth.uses_clock()) {
            // As it was written, since each path finds for itself where growth reaches 0.
            let growth = route.stage(leg.stages[0].index).need(Rule::Growth)?;
            rates.push(growth);
            dated.extend(match factors_in(Input::Time, growth)[..] {
                [only] => vec![only.forward()],
                ref all => all.to_vec(),
            });
        }
        rates.extend(
            self.separable
                .iter()
                .flat_map(|known| &known.aged)
                .map(|(law, _)| law),
        );
        // A rule may be level on both sides of a threshold that slides, and so show nothing of its course.
        let guards = Vec::from_iter(self.legs.iter().map(|leg| Arc::clone(&leg.guards)));
        let losses = self.legs.iter().flat_map(Leg::integrated).map(|law| &**law);
        self.grazes |= guards_of(animal, losses).list.iter().any(Guard::is_sliding);
        let all = rates.iter().chain(&route.weights);
        let aged = Vec::from_iter(all.flat_map(|law| factors_in(Input::Age, law)));
        for (span, laws) in [(dates, dated), (ages, aged)] {
            let all = guards.iter().flat_map(|own| &own.list);
            let curved = all.filter(|guard| guard.slides_in_curves(span.along));
            let curved = curved.map(|guard| &guard.function);
            let laws = laws.into_iter().map(|law| &**law).chain(curved);
            for law in laws.filter(|law| law.uses(span.along)) {
                self.outline_law(animal, law, span, [dates.hi, ages.lo, ages.hi])?;
            }
        }
        self.jumps.dates.clone_from(&self.breakpoints.dates);
        let timelines = self.separable.iter().flat_map(Separable::timelines);
        for timeline in timelines.chain(&self.recruitment.timeline) {
            self.breakpoints.dates.extend(&timeline.breakpoints);
            self.bends.extend(&timeline.bends);
        }
        self.briefest = (self.bends.iter()).fold(f64::INFINITY, |least, bend| least.min(bend.1));
        for lists in [&mut self.breakpoints, &mut self.stops, &mut self.jumps] {
            sort_distinct(&mut lists.dates);
            sort_distinct(&mut lists.ages);
        }
        Ok(())
    }

    /// Finds whether `growth` halts along `span`, and cuts wherever it only stalls for a moment.
    fn find_halts(
        &mut self,
        animal: &mut Animal<'m, N>,
        growth: &Law,
        span: Span,
        [date, age]: [f64; 2],
    ) {
        let probes = PROBES.map(|share| {
            let size = self.route.recruits.size.value + share * self.route.range;
            Span {
                place: [size, date, age],
                ..span
            }
        });
        let dips = probes[0].dips(animal, growth);
        let down_to = |floor: f64| -> Vec<Dual<N>> {
            let dips = dips
                .iter()
                .filter(|(_, depth)| (floor..STALL).contains(depth));
            dips.map(|&(bottom, _)| bottom.into()).collect()
        };
        // A brief halt could fall between the nodes of a path, unless a step ends in it.
        let (stalls, stops) = (down_to(-STALL), down_to(f64::NEG_INFINITY));
        self.grazes |=
            !stalls.is_empty() || probes.iter().any(|span| span.changes_sign(animal, growth));
        if let Some(Separable {
            clock: Some(clock), ..
        }) = &mut self.separable
        {
            clock.breakpoints.extend(stalls);
            sort_distinct(&mut clock.breakpoints);
        } else if span.along == Input::Time {
            self.breakpoints.dates.extend(stalls);
            self.stops.dates.extend(stops);
        } else {
            self.jumps.ages.extend(&stalls);
            self.breakpoints.ages.extend(stalls);
            self.stops.ages.extend(stops);
        }
    }

    /// Adds the breakpoints and bends of one rule along `span`.
    fn outline_law(
        &mut self,
        animal: &mut Animal<'m, N>,
        law: &Function,
        span: Span,
        [date, young, old]: [f64; 3],
    ) -> Result<()> {
        let (route, is_dated) = (self.route, span.along == Input::Time);
        let is_alone = law.is_of_date_alone();
        let probes = match law.is_level_in(span.along) {
            true => usize::from(is_alone),
            false if law.uses(Input::Size) => PROBES.len(),
            false => 1,
        };
        let (mut breakpoints, mut bends) = (Vec::new(), Vec::new());
        for share in &PROBES[..probes] {
            let size = route.recruits.size.value + share * route.range;
            let place = [size, date, young + share * (old - young)];
            let timeline = Timeline::new(animal, law, Span { place, ..span }, OUTLINE)?;
            bends.extend(timeline.bends);
            breakpoints = timeline.breakpoints;
        }
        // A timeline leaves out the steps that change nothing, which only a rule of the date alone can know.
        if !is_alone {
            breakpoints = span.breakpoints(animal, &[law])?;
        }
        let (known, stops) = match is_dated {
            true => (&mut self.breakpoints.dates, &mut self.stops.dates),
            false => (&mut self.breakpoints.ages, &mut self.stops.ages),
        };
        known.extend(&breakpoints);
        stops.extend(breakpoints);
        stops.extend(bends.iter().map(|bend| Dual::constant(bend.0)));
        self.bends.extend(bends.into_iter().filter(|_| is_dated));
        Ok(())
    }
}
