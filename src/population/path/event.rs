//! Finding where, inside a step, a rule jumps or kinks.
//!
//! A step's nodes stop short of its end. So a step that crosses a guard after its last node has
//! read the rules on one side only, and its polynomials are right up to the crossing.

use crate::graph::Input;
use crate::jit::Points;
use crate::model::{Animal, Guard};
use crate::numeric::{Dual, Gauss, MAX_NODES, Sample};

use super::leg::Leg;
use super::state::{Event, Path, SIZE, TIE};
use super::step::Step;
use super::watch::Crossing;

/// Guards are read just after the start, at the nodes, and just before the end.
const SAMPLES: usize = MAX_NODES + 2;

/// A step may start or end on a guard, so the zones that count are those just inside it: by this share
/// of the date and age, but within these shares of the step. A step that aims at a crossing has it a
/// hundredth short of its end, which the inset must not hide.
const ROUNDING: f64 = 1e-13;
const INSET: [f64; 2] = [1e-9, 0.004];

/// A guard this small beside its own largest value is on neither side. At an asymptote, a guard on
/// growth flickers with rounding error.
const FLICKER: f64 = 1e-9;

impl<'m, const N: usize> Step<'m, N> {
    /// The size, date and age at a share of the step.
    fn point(&self, path: &Path<N>, share: f64) -> [Dual<N>; 3] {
        let ([_, date, age], passed) = (path.point(), share * self.length);
        [
            self.polynomials[SIZE].at(share.into()),
            date + passed,
            age + passed,
        ]
    }

    /// The first guard to change zone in the step.
    pub(super) fn first_crossing(
        &mut self,
        animal: &mut Animal<'m, N>,
        leg: &Leg<'m, N>,
        path: &Path<N>,
    ) -> Option<Crossing> {
        if !leg.guards.list.iter().any(|guard| leg.reads(guard)) {
            return None;
        }
        let [_, date, age] = path.point().map(|x| x.value);
        let inset = (ROUNDING * (date.abs() + age.abs()) / self.length).clamp(INSET[0], INSET[1]);
        let mut shares = [inset; SAMPLES];
        shares[1..=MAX_NODES].copy_from_slice(&Gauss::of(MAX_NODES).nodes);
        shares[SAMPLES - 1] = 1.0 - inset;
        let size = shares.map(|share| self.polynomials[SIZE].plain(share).0);
        let [time, age] = [date, age].map(|start| shares.map(|share| start + share * self.length));
        let mut table = std::mem::take(&mut self.watch.table);
        let points = Points {
            size: &size,
            time: &time,
            age: &age,
        };
        animal
            .guard_values(&leg.guards, points)
            .clone_into(&mut table);
        let (curve, length) = (&self.polynomials[SIZE], self.length);
        let value_at = |animal: &mut Animal<'m, N>, guard: &Guard, share: f64| {
            let passed = (share - inset) * length;
            animal.value(
                &guard.function,
                [curve.plain(share).0, time[0] + passed, age[0] + passed],
            )
        };
        let (mut changes, mut passed, aimed) = (Vec::new(), Vec::new(), self.watch.aimed.take());
        let mut is_grazing = false;
        for (index, (guard, row)) in leg
            .guards
            .list
            .iter()
            .zip(table.chunks_mut(SAMPLES))
            .enumerate()
            .filter(|(_, (guard, _))| leg.reads(guard))
        {
            let here = row
                .iter()
                .fold(0.0, |most: f64, value| most.max(value.abs()));
            let largest = self.watch.largest[index];
            // While a path grazes a threshold, any guard around that one flickers with it.
            let is_around = guard.function.guarded && guard.function.uses(Input::Size);
            let clear = (here > FLICKER * largest || largest == 0.0 || aimed == Some(index))
                && !(is_grazing && is_around);
            is_grazing |= !clear && guard.is_sliding();
            let (mut zone, known) = (guard.zone(row[0]), self.watch.zones[index]);
            // Rounding can hold a guard at its very root for a moment after the path has crossed that.
            if known != Some(zone)
                && known == Some(guard.zone(row[1]))
                && guard.margin::<0>(row[0].into()).value == 0.0
            {
                (zone, row[0]) = (guard.zone(row[1]), row[1]);
            }
            (self.watch.here[index], self.watch.opening[index]) = (here, clear.then_some(zone));
            if clear && known.is_some_and(|known| known != zone) {
                passed.push((index, zone));
            }
            let sample = |k: usize| (shares[k], row[k]);
            let left = (1..SAMPLES).find(|&k| guard.zone(row[k]) != zone);
            let turned = (2..left.unwrap_or(SAMPLES))
                .filter(|_| clear && guard.may_turn())
                .find_map(|k| {
                    let out = guard.excursion(
                        |share| value_at(animal, guard, share),
                        [k - 2, k - 1, k].map(sample),
                    )?;
                    Some([sample(k - 2), out])
                });
            let bracket = turned.or(left.map(|k| [k - 1, k].map(sample)));
            changes.extend(bracket.filter(|_| clear).map(|bracket| (index, bracket)));
        }
        self.watch.table = table;
        // A threshold that lies a hair past the last is not tied with it, and needs a short step of its own.
        for (index, zone) in passed {
            let guard = &leg.guards.list[index];
            let start = animal.value(&guard.function, path.point().map(|x| x.value));
            if guard.function.uses(Input::Size)
                && Some(guard.zone(start)) == self.watch.zones[index]
                && guard.margin::<0>(start.into()).value > FLICKER * self.watch.largest[index]
            {
                self.watch.opening[index] = None;
                return Some(Crossing {
                    share: inset,
                    guard: index,
                    zone,
                });
            }
        }
        let first = changes
            .iter()
            .map(|(_, [_, after])| after.0)
            .reduce(f64::min)?;
        let mut earliest: Option<Crossing> = None;
        let locate = |animal: &mut Animal<'m, N>, index: usize, [before, after]: [Sample; 2]| {
            let guard = &leg.guards.list[index];
            let found = guard.first_change(|share| value_at(animal, guard, share), before, after);
            Crossing {
                share: found.unwrap_or(after.0),
                guard: index,
                zone: guard.next_zone(before.1, after.1),
            }
        };
        for &(index, bracket) in changes.iter().filter(|(_, [before, _])| before.0 < first) {
            let found = locate(animal, index, bracket);
            // On a tie the inner guard, which comes first, is the cause.
            if earliest.is_none_or(|best| found.share < best.share - 10.0 * TIE) {
                earliest = Some(found);
            }
        }
        // A guard around that one may turn back there, as |l − c| − w does, and so have changed unseen.
        for index in earliest?.guard + 1..leg.guards.list.len() {
            let (guard, short) = (&leg.guards.list[index], earliest?.share - inset);
            let Some(zone) = self.watch.opening[index]
                .filter(|_| guard.function.guarded && leg.reads(guard) && short > inset)
            else {
                continue;
            };
            let value = value_at(animal, guard, short);
            let is_clear = guard.margin::<0>(value.into()).value > FLICKER * self.watch.here[index];
            if guard.zone(value) != zone && is_clear {
                let start = (inset, self.watch.table[index * SAMPLES]);
                earliest = Some(locate(animal, index, [start, (short, value)]));
            }
        }
        self.watch.aimed = earliest.map(|crossing| crossing.guard);
        earliest
    }

    /// Records the guards that changed zone as the step began, as at a stop, or where the leg began.
    pub(super) fn note_zones(
        &mut self,
        animal: &mut Animal<'m, N>,
        leg: &Leg<'m, N>,
        path: &mut Path<N>,
    ) {
        self.watch.aimed = None;
        for (index, guard) in leg.guards.list.iter().enumerate() {
            self.watch.largest[index] = self.watch.largest[index].max(self.watch.here[index]);
            let Some(zone) = self.watch.opening[index] else {
                continue;
            };
            let event = Event::of_guard(path.elapsed, guard.id, zone);
            match self.watch.zones[index].replace(zone) {
                Some(known) if known == zone => {}
                Some(_) => path.events.push(event),
                None => {
                    path.outset.note(event.id);
                    // A guard on traits or on the date of birth is never crossed along a path, only
                    // between paths, so its own value must say how near that is.
                    let function = &guard.function;
                    let of_birth = function.uses(Input::Time) && function.uses(Input::Age);
                    if !function.uses(Input::Size) && (of_birth || !function.uses_clock()) {
                        let value = animal.at_point(function, &path.point());
                        path.outset.margins.push(guard.margin(value));
                    }
                }
            }
        }
    }

    /// Records `crossing`, and returns its share of the step with how that moves.
    pub(super) fn note_crossing(
        &mut self,
        animal: &mut Animal<'m, N>,
        leg: &Leg<'m, N>,
        path: &mut Path<N>,
        Crossing { share, guard, zone }: Crossing,
    ) -> Dual<N> {
        self.watch.zones[guard] = Some(zone);
        let (guard, mut moving) = (&leg.guards.list[guard], Dual::constant(share));
        if N > 0 {
            let (residual, partial) =
                animal.with_partials(&guard.function, &self.point(path, share));
            let slope = partial(Input::Size) * self.polynomials[SIZE].plain(share).1
                + (partial(Input::Time) + partial(Input::Age)) * self.length;
            moving = Dual::root(share, residual, slope);
        }
        path.events.push(Event::of_guard(
            path.elapsed + moving * self.length,
            guard.id,
            zone,
        ));
        moving
    }
}
