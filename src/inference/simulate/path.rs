//! One animal's path through one stage: Dormand–Prince steps that stop at every jump in the rules.

use std::sync::Arc;

use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};
use crate::graph::Input;
use crate::jit::Points;
use crate::model::{Animal, At, Fault, Function, Guard, Guards, Law, Model, Rule, Stage};
use crate::numeric::Dual;
use crate::population::brief::{BriefEvents, PROBES, sizes_about};
use crate::population::narrow::guards_of;
use crate::population::path::help_if_lost;

const TOLERANCE: f64 = 1e-7;
const MOST_STEPS: usize = 300_000;
/// The share of a path that is crossed blindly at a jump.
const HOP: f64 = 1e-8;
/// Past this hazard survival rounds to 0, and the animal is followed no further.
const FATAL: f64 = 750.0;

/// Each row holds a point's place in the step, and the weights of the slopes before it.
#[rustfmt::skip]
const TABLEAU: [(f64, &[f64]); 6] = [
    (0.2, &[0.2]),
    (0.3, &[0.075, 0.225]),
    (0.8, &[44. / 45., -56. / 15., 32. / 9.]),
    (8. / 9., &[19372. / 6561., -25360. / 2187., 64448. / 6561., -212. / 729.]),
    (1.0, &[9017. / 3168., -355. / 33., 46732. / 5247., 49. / 176., -5103. / 18656.]),
    (1.0, &[35. / 384., 0., 500. / 1113., 125. / 192., -2187. / 6784., 11. / 84.]),
];
#[rustfmt::skip]
const ERROR_WEIGHTS: [f64; 7] =
    [71. / 57600., 0., -71. / 16695., 71. / 1920., -17253. / 339200., 22. / 525., -0.025];

#[derive(Clone, Copy, Default)]
pub struct State {
    pub size: f64,
    pub date: f64,
    pub age: f64,
    /// The rate of death, summed over its life so far.
    pub hazard: f64,
    /// What is left of the summed rate of switching before it switches.
    pub remaining_hazard: f64,
}

/// The rates of growth, death and switching.
type Slopes = [f64; 3];

impl State {
    pub fn new([size, date, age]: [f64; 3]) -> Self {
        Self {
            size,
            date,
            age,
            hazard: 0.0,
            remaining_hazard: f64::INFINITY,
        }
    }

    pub fn point(&self) -> [f64; 3] {
        [self.size, self.date, self.age]
    }

    fn after(&self, time: f64, [growth, deaths, switches]: [f64; 3]) -> Self {
        Self {
            size: self.size + growth,
            date: self.date + time,
            age: self.age + time,
            hazard: self.hazard + deaths,
            remaining_hazard: self.remaining_hazard - switches,
        }
    }

    fn along(&self, slopes: Slopes, time: f64) -> Self {
        self.after(time, slopes.map(|slope| slope * time))
    }
}

#[derive(Clone)]
pub struct Path<'m> {
    growth: &'m Law,
    deaths: Vec<&'m Law>,
    switches: Vec<&'m Law>,
    guards: Arc<Guards>,
    /// Between jumps in size, growth is a straight line and nothing else varies.
    is_exact: bool,
    /// Some jump may come round again with the seasons, unseen between the ends of a long step.
    is_seasonal: bool,
    /// Those of its rules that use date or age, and the sizes at which they are searched for brief events, if those are known.
    clocked: Vec<&'m Law>,
    sizes: Option<Vec<f64>>,
    brief: BriefEvents,
}

impl<'m> Path<'m> {
    pub fn growth_only(model: &Model, stage: &'m Stage) -> Result<Self> {
        let growth = stage.need(Rule::Growth)?;
        Ok(Self::new(model, growth, Vec::new(), Vec::new()))
    }

    /// For animals that grow from the first of these sizes to the second.
    pub fn with_losses(model: &Model, stage: &'m Stage, [from, to]: [f64; 2]) -> Result<Self> {
        let growth = stage.need(Rule::Growth)?;
        let mut deaths = vec![stage.need(Rule::Mortality)?, stage.need(Rule::Fishing)?];
        deaths.retain(|law| !law.is_zero());
        let switches = stage.exits.iter().map(|exit| &exit.law).collect();
        Ok(Self {
            sizes: Some(PROBES.map(|share| from + share * (to - from)).to_vec()),
            ..Self::new(model, growth, deaths, switches)
        })
    }

    fn new(model: &Model, growth: &'m Law, deaths: Vec<&'m Law>, switches: Vec<&'m Law>) -> Self {
        let losses = || deaths.iter().chain(&switches).map(|&law| &**law);
        let guards = guards_of(&Animal::plain(model), losses().chain([&**growth]));
        let all = deaths.iter().chain(&switches).chain([&growth]);
        let may_recur = |guard: &Guard| !guard.function.is_straight_in(Input::Time);
        Self {
            is_exact: growth.straight
                && !growth.uses_clock()
                && losses().all(|loss: &Function| loss.level && !loss.uses_clock())
                && guards.list.iter().all(|guard| guard.function.straight),
            is_seasonal: guards.list.iter().any(may_recur),
            clocked: Vec::from_iter(all.copied().filter(|law| law.uses_clock())),
            sizes: None,
            brief: BriefEvents::default(),
            growth,
            deaths,
            switches,
            guards,
        }
    }

    /// Moves `state` on by `time`, or until it switches. In that case it gives the time left.
    pub fn follow(
        &self,
        animal: &mut Animal<0>,
        state: &mut State,
        time: f64,
    ) -> Result<Option<f64>> {
        let left = match self.is_exact {
            true => self.leap(animal, state, time)?,
            false => self.walk(animal, state, time)?,
        };
        if !state.size.is_finite() {
            return Err(self.too_rough(animal, state));
        }
        Ok((left > 0.0).then_some(left))
    }

    /// Goes from jump to jump in closed form.
    fn leap(&self, animal: &mut Animal<0>, state: &mut State, time: f64) -> Result<f64> {
        let (mut left, mut zones) = (time, Vec::new());
        for _ in 0..MOST_STEPS {
            let ([growth, deaths, switches], from) = (self.slopes(animal, state)?, *state);
            let bend = self.bend(animal, from.size);
            let after = |time: f64| {
                let exponent = if growth > 0.0 { bend * time } else { 0.0 };
                let pace = if exponent == 0.0 {
                    1.0
                } else {
                    exponent.exp_m1() / exponent
                };
                from.after(time, [growth * pace, deaths, switches].map(|x| x * time))
            };
            let longest = left.min(from.remaining_hazard / switches);
            self.read_zones(animal, &from, &mut zones);
            *state = after(longest);
            if self.is_in(animal, state, &zones) {
                return Ok(left - longest);
            }
            let [_, jump] = boundary(longest, HOP, |time| {
                self.is_in(animal, &after(time), &zones)
            });
            (*state, left) = (after(jump), left - jump);
        }
        Err(self.too_rough(animal, state))
    }

    /// The slope of growth by size.
    fn bend(&self, animal: &mut Animal<0>, size: f64) -> f64 {
        let size = [size];
        let points = Points::sizes(&size);
        let row = self
            .growth
            .inputs()
            .iter()
            .position(|&input| input == Input::Size);
        row.map_or(0.0, |row| animal.partials(self.growth, points)[1 + row])
    }

    fn walk(&self, animal: &mut Animal<0>, state: &mut State, time: f64) -> Result<f64> {
        let longest = match self.is_seasonal {
            true => (time / 8.0).min(0.0625).max(time / 8192.0),
            false => time / 4.0,
        };
        let hop = (HOP * time).max(4.0 * f64::EPSILON * state.date.abs().max(state.age.abs()));
        let (mut left, mut wanted) = (time, longest / 2.0);
        let stops = self.stops(animal.model, state, time);
        let (mut slopes, mut zones) = (self.slopes(animal, state)?, Vec::new());
        for _ in 0..MOST_STEPS {
            if left <= 0.0 || state.remaining_hazard <= TOLERANCE && slopes[2] > 0.0 {
                return Ok(left);
            }
            if state.hazard > FATAL {
                return Ok(0.0);
            }
            self.read_zones(animal, state, &mut zones);
            let keys = self
                .guards
                .list
                .iter()
                .filter_map(|guard| guard.time_to_next_key(state.date, state.age));
            let time = keys.fold(wanted.min(left), |time, next| time.min(next - 0.5 * hop));
            let to_stops = stops
                .iter()
                .flatten()
                .zip([state.date, state.age])
                .filter_map(|(stops, now)| {
                    Some(stops.get(stops.partition_point(|&stop| stop <= now + 2.0 * hop))? - now)
                });
            let time = to_stops.fold(time, f64::min);
            let room = self.room(animal, state, slopes, &zones, time.max(0.0));
            if room <= hop {
                let spent = left.min(2.0 * hop);
                (*state, left) = (self.hop(animal, state, slopes, spent), left - spent);
                (slopes, wanted) = (self.slopes(animal, state)?, wanted.max(4.0 * hop));
                continue;
            }
            // A step that is too long can stray to where the rules are bad, and no animal goes.
            let Ok((end, end_slopes, error)) = self.step(animal, state, slopes, room) else {
                wanted = room / 4.0;
                continue;
            };
            let fitting = room * (0.9 * error.powf(-0.2)).clamp(0.2, 4.0);
            if error > 1.0 {
                wanted = fitting;
            } else if !self.is_in(animal, &end, &zones) {
                wanted = room / 2.0;
            } else if end.remaining_hazard < -TOLERANCE {
                wanted =
                    room * state.remaining_hazard / (state.remaining_hazard - end.remaining_hazard);
            } else {
                (*state, slopes, left) = (end, end_slopes, left - room);
                // A step cut short by a jump says little about how long the next may be.
                wanted = if room < wanted {
                    wanted
                } else {
                    fitting.min(longest)
                };
            }
        }
        Err(self.too_rough(animal, state))
    }

    /// The dates and the ages at which steps must end, within `time` of `state`.
    fn stops(&self, model: &Model, state: &State, time: f64) -> Option<[Arc<[f64]>; 2]> {
        let about = sizes_about(state.size);
        let rules = (&self.clocked[..], self.sizes.as_deref().unwrap_or(&about));
        // The middling animal stands for all, so that no draw depends on which came first.
        let find = || {
            self.brief.within(
                &mut Animal::plain(model),
                rules,
                [state.date, state.age],
                time,
            )
        };
        (!self.clocked.is_empty()).then(find)
    }

    /// Euler's step. Growth may be too fast even for so short a one, so it at most doubles the size, and
    /// stops where growth does.
    fn hop(&self, animal: &mut Animal<0>, from: &State, mut slopes: Slopes, time: f64) -> State {
        if from.size > 0.0 {
            slopes[0] = slopes[0].min(from.size / time);
        }
        let mut end = from.along(slopes, time);
        let mut grows = |time| animal.value(self.growth, from.along(slopes, time).point()) > 0.0;
        if slopes[0] > 0.0 && !grows(time) {
            end.size = from.along(slopes, boundary(time, HOP, grows)[1]).size;
        }
        end
    }

    /// The end of a step, the slopes there, and its error over that allowed.
    fn step(
        &self,
        animal: &mut Animal<0>,
        from: &State,
        first: Slopes,
        time: f64,
    ) -> Result<(State, Slopes, f64)> {
        let change = |weights: &[f64], slopes: &[Slopes]| {
            let terms = weights.iter().zip(slopes);
            [0, 1, 2].map(|k| time * terms.clone().map(|(w, slope)| w * slope[k]).sum::<f64>())
        };
        let (mut slopes, mut end) = ([first; 7], *from);
        for (row, (place, weights)) in TABLEAU.into_iter().enumerate() {
            end = from.after(place * time, change(weights, &slopes));
            end.size = end.size.max(from.size);
            slopes[row + 1] = self.slopes(animal, &end)?;
        }
        let [size, deaths, switches] = change(&ERROR_WEIGHTS, &slopes).map(f64::abs);
        let error = (size / end.size).max(0.1 * (deaths + switches));
        Ok((end, slopes[6], error / TOLERANCE))
    }

    /// `time`, or a little less than the time to the next jump if the present slopes lead to one.
    fn room(
        &self,
        animal: &mut Animal<0>,
        from: &State,
        slopes: Slopes,
        zones: &[i64],
        time: f64,
    ) -> f64 {
        /// A step may go this many times as far as its first slopes lead.
        const AHEAD: f64 = 1.5;
        let curved = self.guards.list.iter().filter(|guard| guard.may_turn());
        let excursions = curved.filter_map(|guard| {
            let mut value = |time| animal.value(&guard.function, from.along(slopes, time).point());
            let samples = [0.0, 0.5, 1.0]
                .map(|share| share * AHEAD * time)
                .map(|time| (time, value(time)));
            let is_out = guard.zone(samples[1].1) != guard.zone(samples[0].1);
            let out = is_out
                .then_some(samples[1])
                .or_else(|| guard.excursion(value, samples));
            Some(out?.0)
        });
        let turn = excursions.reduce(f64::min);
        let mut is_clear = |time| self.is_in(animal, &from.along(slopes, time), zones);
        match turn {
            None if is_clear(time) => time,
            _ => time.min(0.999 * boundary(turn.unwrap_or(time), 1e-3, is_clear)[0]),
        }
    }

    fn zones<'a>(
        &'a self,
        animal: &'a mut Animal<0>,
        at: &State,
    ) -> impl Iterator<Item = i64> + 'a {
        let (size, time, age) = (&[at.size], &[at.date], &[at.age]);
        let values = match self.guards.list.is_empty() {
            true => &[],
            false => animal.guard_values(&self.guards, Points { size, time, age }),
        };
        let guards = self.guards.list.iter().zip(values);
        guards.map(|(guard, &value)| guard.zone(value))
    }

    fn read_zones(&self, animal: &mut Animal<0>, at: &State, zones: &mut Vec<i64>) {
        zones.clear();
        zones.extend(self.zones(animal, at));
    }

    fn is_in(&self, animal: &mut Animal<0>, at: &State, zones: &[i64]) -> bool {
        self.zones(animal, at).eq(zones.iter().copied())
    }

    fn slopes(&self, animal: &mut Animal<0>, at: &State) -> Result<Slopes> {
        let point = at.point();
        let growth = animal.value(self.growth, point);
        if growth.is_nan() || growth == f64::INFINITY {
            return Err(bad_rate(self.growth, point, growth));
        }
        let mut total = |laws: &[&Law]| -> Result<f64> {
            laws.iter()
                .try_fold(0.0, |sum, law| Ok(sum + rate(animal, law, point)?))
        };
        Ok([
            growth.max(0.0),
            total(&self.deaths)?,
            total(&self.switches)?,
        ])
    }

    #[cold]
    fn too_rough(&self, animal: &Animal<0>, state: &State) -> Error {
        let message = format!(
            "an animal could not be followed past age {}",
            number(state.age)
        );
        let help = help_if_lost(animal.model, self.growth);
        Error::new(&codes::TOO_ROUGH, message, help).at(&self.growth.span)
    }
}

/// The times either side of where `is_clear` stops holding before `end`, to a relative `precision`.
fn boundary(end: f64, precision: f64, mut is_clear: impl FnMut(f64) -> bool) -> [f64; 2] {
    let mut ends = [0.0, end];
    for _ in 0..44 {
        let middle = 0.5 * (ends[0] + ends[1]);
        ends[usize::from(!is_clear(middle))] = middle;
        if ends[1] - ends[0] < precision * ends[0] {
            break;
        }
    }
    ends
}

/// A law that must be finite and not negative, at one size, date and age.
#[inline]
pub fn rate(animal: &mut Animal<0>, law: &Law, point: [f64; 3]) -> Result<f64> {
    match law.constant.unwrap_or_else(|| animal.value(law, point)) {
        value if (0.0..f64::INFINITY).contains(&value) => Ok(value),
        value => Err(bad_rate(law, point, value)),
    }
}

#[cold]
fn bad_rate(law: &Law, point: [f64; 3], value: f64) -> Error {
    Fault::new(law, At::point(&point.map(Dual::<0>::from)), 0, value).error()
}
