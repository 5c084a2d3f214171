//! The cohorts of one kind of animal, and the ages at which their size or survival is not smooth.

use std::rc::Rc;

use crate::diagnostic::Result;
use crate::model::Animal;
use crate::numeric::{Dual, Panel, Pattern, scramble, sort_on};
use crate::population::path::{Event, Leg};

use super::hazards::SharedPath;
use super::individual::Individual;
use super::lives::Lives;
use super::schedule::Schedule;
use super::separable::Separable;

/// Ages no further apart than this share of the oldest are taken to be one.
const TIE: f64 = 1e-10;

/// A pattern that lasts for less than this share of a slab comes of the errors of paths.
const SLIVER: f64 = 1e-6;

/// But not if the parameters can widen it to this share. Its ends are then two jumps, each with its own movement.
const PARTING: f64 = 0.02;

/// A time since recruitment at which a line is not smooth, and the id of its cause.
type Kink<const N: usize> = (Dual<N>, u64);

/// The cohorts of one kind of animal that are alive at a schedule's dates, from young to old.
pub struct Line<const N: usize> {
    pub who: Individual<N>,
    /// As a schedule's knots, with those of this animal's own.
    pub knots: Vec<Dual<N>>,
    pub pattern: Pattern<N>,
    pub shared: Option<Rc<SharedPath<N>>>,
}

impl<'m, const N: usize> Lives<'_, 'm, N> {
    /// The line of `who` over `knots`, some of the schedule's. If it is to be `aligned`, the ages at
    /// which it is not smooth are found too.
    pub fn line(
        &mut self,
        animal: &mut Animal<'m, N>,
        who: Individual<N>,
        (schedule, knots): (&Schedule<N>, &[Dual<N>]),
        aligned: bool,
    ) -> Result<Line<N>> {
        let mut line = Line {
            who,
            knots: Vec::new(),
            pattern: Pattern::default(),
            shared: None,
        };
        let (mut own, mut echoes, mut margins) = (Vec::new(), Vec::new(), Vec::new());
        let [first, last] = [knots.first(), knots.last()].map(|knot| knot.map_or(0.0, |x| x.value));
        if let Some(separable) = &self.plan.separable {
            let shared = line
                .shared
                .insert(self.shared_path(animal, separable, &who)?);
            if aligned {
                let (date, events) = (schedule.dates[0], &shared.path.events);
                let met = |event: &Event<N>| (separable.elapsed(date, event.time), event.id);
                line.pattern.clone_from(&shared.path.outset);
                let kinks = |event: &&Event<N>| {
                    event
                        .guard
                        .is_none_or(|guard| !schedule.idle.contains(&guard))
                };
                own.extend(events.iter().filter(kinks).map(met));
                echoes = echoes_of(separable, schedule, events, last);
            }
        } else if aligned {
            (own, margins) = self.own_kinks(animal, &who, (schedule, knots), &mut line.pattern)?;
        }
        if !aligned && who.switches[0].is_none() {
            line.knots = knots.to_vec();
            return Ok(line);
        }
        let mut note = |knots: &[Dual<N>], kinks: Vec<Kink<N>>| {
            let mut all =
                Vec::from_iter(knots.iter().copied().zip((1..).map(scramble)).chain(kinks));
            sort_on(&mut all, |(elapsed, _)| elapsed.value);
            let earlier = line.pattern.margins.len();
            let ages = line.pattern.note_in_order(all, TIE * last);
            if let Some(separable) = &self.plan.separable {
                separable.clock_gaps(
                    schedule.dates[0],
                    &ages,
                    &mut line.pattern.margins[earlier..],
                );
            }
            ages
        };
        // An echo touches no cohort but its own, so its order among others counts only within a slab.
        for mut series in echoes {
            if schedule.discrete {
                note(knots, series);
                continue;
            }
            own.extend(series.extract_if(.., |(elapsed, _)| elapsed.value >= first));
            // The last before the first knot cuts nothing, but says how near it is to doing so.
            note(&knots[..1], Vec::from_iter(series.pop()));
        }
        own.retain(|(elapsed, _)| elapsed.value < last);
        own.push((who.entry(), 0));
        let ages = note(knots, own);
        line.pattern.margins.append(&mut margins);
        line.knots = if schedule.discrete {
            knots.to_vec()
        } else {
            ages
        };
        let lived = who.entry().value.max(first) - TIE * last..=last;
        line.knots.retain(|knot| lived.contains(&knot.value));
        Ok(line)
    }

    /// The ages at which cohorts with paths of their own change pattern. Discrete ones add theirs to `pattern`.
    /// Otherwise the margins of the oldest follow: if all change pattern at once, no such age tells when.
    fn own_kinks(
        &mut self,
        animal: &mut Animal<'m, N>,
        who: &Individual<N>,
        (schedule, knots): (&Schedule<N>, &[Dual<N>]),
        pattern: &mut Pattern<N>,
    ) -> Result<(Vec<Kink<N>>, Vec<Dual<N>>)> {
        let (date, entry, norm) = (schedule.dates[0], who.entry(), animal.error_norm());
        let (mut kinks, mut margins) = (Vec::new(), Vec::new());
        if !self.plan.legs.iter().any(Leg::may_kink) {
            return Ok((kinks, margins));
        }
        if schedule.discrete {
            for &elapsed in knots.iter().filter(|elapsed| elapsed.value >= entry.value) {
                pattern.append(
                    &self
                        .cohort(animal, who, date, elapsed)?
                        .path
                        .pattern(elapsed),
                );
            }
            return Ok((kinks, margins));
        }
        for slab in knots.windows(2).filter(|slab| slab[1].value > entry.value) {
            let sliver = SLIVER * (slab[1] - slab[0]).value;
            let is_seam = |knot| {
                schedule
                    .seams
                    .binary_search_by(|seam| seam.total_cmp(&knot))
                    .is_ok()
            };
            let slab = Panel::new(slab[0].max(entry), slab[1]).with_seams(is_seam);
            // In a brief slab, the rounding of births would spoil the differences that move its cuts.
            let mut of_cohort = |asked: Dual<N>| {
                let rounded = date - self.follower.rounded(date - asked.value);
                let elapsed = asked.chain(rounded.max(entry.value), 1.0);
                let cohort = self.cohort(animal, who, date, elapsed)?;
                Ok(Pattern {
                    shift: elapsed.value - asked.value,
                    ..cohort.path.pattern(elapsed)
                })
            };
            let mut panels = Vec::new();
            if slab.width().value > 10.0 * sliver {
                panels = slab.partition(3, |lo, hi| hi - lo > sliver, &mut of_cohort)?;
            }
            panels.retain(|panel| {
                panel.width().value > sliver
                    || norm.reach(panel.width()) > PARTING * slab.width().value
            });
            let mut ids = Vec::from_iter(
                panels
                    .iter()
                    .filter_map(|panel| Some((panel.lo, panel.id?))),
            );
            ids.dedup_by_key(|(_, id)| *id);
            pattern.note(match ids.first() {
                Some(&(_, id)) => id,
                None => of_cohort(slab.at(0.5))?.id,
            });
            let oldest = of_cohort(slab.at(1.0))?;
            margins = match ids.last() {
                Some(&(_, id)) if id == oldest.id => oldest.margins,
                _ => Vec::new(),
            };
            kinks.extend(ids.into_iter().skip(1));
        }
        Ok((kinks, margins))
    }
}

/// The echoes of each of a shared path's `events` that has any before `last`. They are the ascending
/// ages of the cohorts that met it just as a rule jumped with the date.
fn echoes_of<const N: usize>(
    separable: &Separable<N>,
    schedule: &Schedule<N>,
    events: &[Event<N>],
    last: f64,
) -> Vec<Vec<Kink<N>>> {
    let (date, mut all) = (schedule.dates[0], Vec::new());
    for ((coupling, lags), nth) in
        (separable.couplings.iter().zip(&schedule.calendar.coupled)).zip(1..)
    {
        let mut add = |id: u64, age_at: &dyn Fn(Dual<N>) -> Dual<N>| {
            let id = scramble(id ^ scramble(nth));
            let echoes =
                (lags.iter().zip(1..)).map(|(&lag, place)| (age_at(lag), scramble(id ^ place)));
            all.push(Vec::from_iter(
                echoes.take_while(|(age, _)| age.value < last),
            ));
        };
        for event in events.iter().filter(|event| coupling.has(event)) {
            let clock_time = |lag| event.time + separable.clock_time(date, lag);
            add(event.id, &|lag| separable.elapsed(date, clock_time(lag)));
        }
        for (&age, id) in coupling.ages.iter().zip(Event::<N>::SWITCH + 1..) {
            add(id, &|lag| age + lag);
        }
    }
    all.retain(|series| !series.is_empty());
    all
}
