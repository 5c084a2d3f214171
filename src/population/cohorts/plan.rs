//! What is fixed while a population is added up: its equations, and where they are not smooth.

use crate::diagnostic::Result;
use crate::graph::Input;
use crate::model::{Animal, Law, Rule};
use crate::numeric::{Dual, sort_distinct};
use crate::population::When;
use crate::population::path::{Compartment, Leg, Stops};
use crate::population::recruitment::Recruitment;
use crate::population::timeline::{Span, Timeline};

use super::routes::Route;
use super::separable::Separable;

/// A timeline that only says where steps must end need be no more accurate than this.
const OUTLINE: f64 = 1e-4;

/// Rules of date or age are outlined at these shares of the range of sizes.
const PROBES: [f64; 4] = [0.02, 0.15, 0.4, 0.7];

/// Where losses depend on size, no step grows by more than this share of the range.
const STRIDE: f64 = 0.25;

pub struct Plan<'a, 'm, const N: usize> {
    pub route: &'a Route<'a, 'm, N>,
    pub legs: Vec<Leg<'m, N>>,
    /// If one path serves all cohorts, what the date adds to it.
    pub separable: Option<Separable<N>>,
    pub stops: Stops<N>,
    pub recruitment: Recruitment<'m, N>,
    /// The dates and the ages at which a rule jumps or kinks for all animals.
    pub breakpoints: Stops<N>,
    /// Further dates between which the rules are smooth, each with the time over which they change there.
    pub bends: Vec<(f64, f64)>,
    pub horizon: Horizon<N>,
}

/// How far into the past a population reaches.
#[derive(Clone)]
pub struct Horizon<const N: usize> {
    /// The longest time since recruitment that counts.
    pub elapsed: Dual<N>,
    /// About how long a recruit lives.
    pub lifetime: f64,
    /// Ascending times since recruitment, each with about the share of all animals that are older.
    pub older: Vec<(f64, f64)>,
}

impl<const N: usize> Horizon<N> {
    /// One that nothing is yet known of.
    pub fn at(elapsed: f64) -> Self {
        Self {
            elapsed: elapsed.into(),
            lifetime: elapsed,
            older: Vec::new(),
        }
    }

    pub fn share_older_than(&self, elapsed: f64) -> f64 {
        let younger = self.older.iter().take_while(|(age, _)| *age <= elapsed);
        younger.last().map_or(1.0, |(_, share)| share.min(1.0))
    }
}

impl<'a, 'm, const N: usize> Plan<'a, 'm, N> {
    /// For cohorts that recruited up to `reach` before the dates asked for. With `separate`, one
    /// path serves them all if the graph proves that it can.
    pub fn new(
        animal: &mut Animal<'m, N>,
        route: &'a Route<'a, 'm, N>,
        reach: f64,
        separate: bool,
    ) -> Result<Self> {
        let (recruits, [first, last]) = (route.recruits, route.when.date_range());
        let age = recruits.age.value;
        // A margin keeps rounding from putting a date outside the span.
        let span = 1.001 * reach + 1e-9 * (1.0 + last.abs());
        let dates = match route.when {
            When::Ages { .. } => Span::of_dates(first + age, first + age + span),
            _ => Span::of_dates(first - span, last + 1e-3 * span),
        };
        let law = route.stage(recruits.stage).law(Rule::Recruitment);
        let mut plan = Self {
            route,
            legs: route.whole_legs(animal)?,
            separable: None,
            stops: Stops::default(),
            recruitment: Recruitment::new(law.filter(|_| matches!(route.when, When::Dates(_))))?,
            breakpoints: Stops::default(),
            bends: Vec::new(),
            horizon: Horizon::at(reach),
        };
        // One cohort needs only one path anyway.
        if separate && !(matches!(route.when, When::Ages { .. }) && route.is_dated()) {
            plan.separable = Separable::new(animal, route, &mut plan.legs, dates)?;
        }
        plan.watch_guards();
        plan.outline(
            animal,
            dates,
            Span {
                along: Input::Age,
                lo: age,
                hi: age + span,
                ..dates
            },
        )?;
        Ok(plan)
    }

    /// The error allowed in one patch or panel. Chebyshev coefficients understate it where growth
    /// breaks at a size, since animals pile up there in cusps, and where growth curves, since contours do.
    pub fn tolerance(&self) -> f64 {
        const CUSPED: f64 = 0.2;
        const CURVED: f64 = 0.4;
        let (model, resolution) = (self.route.tally.model, self.route.resolution);
        let factor = |leg: &Leg<'m, N>| {
            let growth = self.route.stage(leg.stages[0].index).law(Rule::Growth);
            let guards = model.guards(growth.map(|law| &**law));
            match growth {
                _ if resolution.is_rough() || self.route.axes.is_empty() => 1.0,
                _ if guards
                    .list
                    .iter()
                    .any(|guard| guard.function.uses(Input::Size)) =>
                {
                    CUSPED
                }
                Some(law) if !law.straight => CURVED,
                _ => 1.0,
            }
        };
        resolution.cohort_tolerance() * self.legs.iter().map(factor).fold(1.0, f64::min)
    }

    pub fn last_leg(&self) -> &Leg<'m, N> {
        &self.legs[self.legs.len() - 1]
    }

    /// The rules that a leg's paths integrate.
    fn integrated(leg: &Leg<'m, N>) -> Vec<&'m Law> {
        let of_stage = |own: &Compartment<'m, N>| {
            let exits = own.stage.exits.iter().map(|exit| &exit.law);
            own.deaths.clone().into_iter().chain(exits)
        };
        let integrands = leg.integrands.iter().map(|integrand| integrand.law);
        leg.stages
            .iter()
            .flat_map(of_stage)
            .chain(integrands)
            .collect()
    }

    /// Has each leg watch the guards of all that it integrates, and the last those of the tally too.
    fn watch_guards(&mut self) {
        let (route, last) = (self.route, self.legs.len() - 1);
        for (place, leg) in self.legs.iter_mut().enumerate() {
            let mut laws = Self::integrated(leg);
            if laws.iter().any(|law| law.uses(Input::Size)) {
                leg.stride = STRIDE * route.range;
            }
            match &self.separable {
                _ if place < last => {}
                Some(_) => laws.extend(route.weights.iter().flat_map(|law| {
                    Separable::<N>::undated_guards(route.tally.model, law).unwrap_or_default()
                })),
                None => laws.extend(&route.weights),
            }
            laws.push(leg.growth);
            leg.guards = route.tally.model.guards(laws.into_iter().map(|law| &**law));
            leg.dated = self.separable.is_none();
        }
    }

    /// Finds the dates and the ages at which something happens.
    fn outline(&mut self, animal: &mut Animal<'m, N>, dates: Span, ages: Span) -> Result<()> {
        let route = self.route;
        self.recruitment
            .survey(animal, dates.lo, dates.hi, OUTLINE)?;
        let mut laws: Vec<&Law> = self.legs.iter().flat_map(Self::integrated).collect();
        laws.extend(self.legs.iter().map(|leg| leg.growth));
        let integrated = laws.len();
        laws.extend(&route.weights);
        for (place, law) in laws.into_iter().enumerate() {
            let uses = |span: &Span| {
                law.uses(span.along) && (span.along == Input::Age || place < integrated)
            };
            for span in [dates, ages].into_iter().filter(uses) {
                let probes = if law.uses(Input::Size) && !law.is_level_in(span.along) {
                    &PROBES[..]
                } else {
                    &PROBES[..1]
                };
                let breakpoints = span.breakpoints(animal, &[law])?;
                let mut bends = Vec::new();
                for share in probes.iter().filter(|_| !law.is_level_in(span.along)) {
                    let size = route.recruits.size.value + share * route.range;
                    let place = [size, dates.hi, ages.lo + share * (ages.hi - ages.lo)];
                    bends
                        .extend(Timeline::new(animal, law, Span { place, ..span }, OUTLINE)?.bends);
                }
                let (known, stops) = match span.along {
                    Input::Time => (&mut self.breakpoints.dates, &mut self.stops.dates),
                    _ => (&mut self.breakpoints.ages, &mut self.stops.ages),
                };
                known.extend(&breakpoints);
                stops.extend(
                    breakpoints
                        .into_iter()
                        .chain(bends.iter().map(|bend| bend.0.into())),
                );
                self.bends
                    .extend(bends.into_iter().filter(|_| span.along == Input::Time));
            }
        }
        let timelines = self.separable.iter().flat_map(Separable::timelines);
        for timeline in timelines.chain(&self.recruitment.timeline) {
            self.breakpoints.dates.extend(&timeline.breakpoints);
            self.bends.extend(&timeline.bends);
        }
        for lists in [&mut self.breakpoints, &mut self.stops] {
            sort_distinct(&mut lists.dates);
            sort_distinct(&mut lists.ages);
        }
        Ok(())
    }
}
