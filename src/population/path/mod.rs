//! Growth paths: the characteristics of the McKendrick–von Foerster equation.
//!
//! Along a path, size l, cumulative hazard H and the numbers nᵢ in stages that grow alike follow
//!
//! ```text
//! dl/da = g(l, t, age)     dH/da = λ(l, t, age)     dnᵢ/da = Σⱼ rⱼᵢ nⱼ − (λᵢ − λ) nᵢ
//! ```
//!
//! where λᵢ is a stage's rate of loss by death and switching, and λ that of the commonest stage.
//! The survivors are nᵢ e^−H.
//! The method is Gauss collocation with 8 nodes (Hairer, Nørsett and Wanner, *Solving Ordinary
//! Differential Equations I*, II.7), whose polynomials also give the state inside each step. Steps
//! end wherever a rule jumps or kinks, and the movement of that place is part of every derivative.

mod carry;
mod event;
mod leg;
mod size;
mod state;
mod step;
mod switching;
mod transit;
mod watch;

use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes, interrupt};
use crate::model::{Animal, At, Fault, Guard, Law, Model};
use crate::numeric::Dual;

use super::Resolution;
pub use leg::{Clock, Compartment, Integrand, Leg, Stops};
pub use size::line_of;
pub use state::{Event, HAZARD, INTEGRALS, Path, SIZE};
pub use step::Integrator;
use step::{NUDGE, Outcome, Step};

const MOST_STEPS: usize = 100_000;

/// A path that needs this many steps of the shortest length is running off to infinity.
const MOST_FORCED_STEPS: usize = 300;

/// Rounding can hold a size just short of a jump, so that each step that aims at it gains nothing. After this many
/// such steps, each under this share of the path's length, the size is put past it.
const MOST_STALLS: usize = 200;
const STALLED: f64 = 1e-6;

/// The shortest step, as a share of the path's length or its date. Less would be lost in rounding.
const SHORTEST: f64 = 1e-12;

impl<'m, const N: usize> Integrator<'m, N> {
    pub fn new(animal: &Animal<N>, resolution: Resolution) -> Self {
        Self {
            steps: 0,
            switching: switching::Switching::FREE,
            tolerance: resolution.tolerance(),
            resolution,
            norm: animal.error_norm(),
            step: Step::default(),
        }
    }

    /// Allows the next paths `factor` times the resolution's error.
    pub fn loosen(&mut self, factor: f64) {
        self.tolerance = self.resolution.tolerance() * factor;
    }

    /// Growth alone, from a size, date and age, for a time. `share` is how common such animals are.
    pub fn grow(
        &mut self,
        animal: &mut Animal<'m, N>,
        leg: &Leg<'m, N>,
        life: (&[Dual<N>; 3], Dual<N>),
        share: f64,
    ) -> Result<Dual<N>> {
        let (start, time) = (life.0[0], life.1);
        if time.value == 0.0 {
            // No step is taken, but the size still moves with the time.
            let rate = animal.value(leg.growth, life.0.map(|x| x.value));
            return Ok(start.moved_by(&time, if rate.is_finite() { rate } else { 0.0 }));
        }
        let quick = size::in_closed_form(animal, leg, start, time);
        match quick.or_else(|| self.by_transit(animal, leg, start, time)) {
            Some(size) => Ok(size),
            None => Ok(self.path(animal, leg, life, share)?.state[SIZE]),
        }
    }

    /// The same, with the whole path.
    pub fn path(
        &mut self,
        animal: &mut Animal<'m, N>,
        leg: &Leg<'m, N>,
        (start, time): (&[Dual<N>; 3], Dual<N>),
        share: f64,
    ) -> Result<Path<N>> {
        let mut path = Path::new(*start, 1);
        let stops = leg.stops(animal, start, time.value);
        self.follow(animal, leg, &stops, &mut path, time, share)?;
        Ok(path)
    }

    /// Extends `path` along `leg` until the elapsed time `end`.
    pub fn follow(
        &mut self,
        animal: &mut Animal<'m, N>,
        leg: &Leg<'m, N>,
        stops: &Stops<N>,
        path: &mut Path<N>,
        end: Dual<N>,
        share: f64,
    ) -> Result<()> {
        let shortest = SHORTEST * end.value.max(path.date.value.abs());
        let (mut length, mut forced_steps, mut stalls) = (leg.first_step, 0, 0);
        self.step.begin(leg);
        for count in 1..=MOST_STEPS {
            leg.bury(path);
            if path.elapsed.value + shortest >= end.value {
                self.step.hold(path);
                leg.note_margins(animal, path);
                return Ok(());
            }
            if count % 1024 == 0 {
                interrupt::check()?;
            }
            self.steps += 1;
            length = length.min(self.prepare_growth(animal, leg, path));
            let to_stop = leg.next_stop(stops, path).min(end) - path.elapsed;
            let (stops, alive) = (to_stop.value <= length, share * leg.survival(path));
            let least = leg.shortest_step(path, shortest);
            let tried = length.min(to_stop.value).max(least);
            let forced = tried <= least;
            forced_steps += usize::from(forced && least == shortest);
            if forced_steps > MOST_FORCED_STEPS && animal.leniency.refuses(alive) {
                break;
            }
            self.step.halted |= forced_steps > MOST_FORCED_STEPS;
            match self.attempt(animal, leg, path, tried, forced) {
                Outcome::Shorter(factor) => length = tried * factor,
                Outcome::Taken {
                    fault: Some(fault), ..
                } if animal.leniency.refuses(alive) => return Err(fault.error()),
                Outcome::Taken {
                    crossing, factor, ..
                } => {
                    if forced && path.elapsed.value == 0.0 {
                        self.check_start(animal, leg, path, alive)?;
                    }
                    let whole = if stops { to_stop / tried } else { Dual::ONE };
                    let before = path.state[SIZE].value;
                    self.accept(animal, leg, path, crossing, whole);
                    let is_stalled =
                        path.state[SIZE].value == before && tried < STALLED * end.value;
                    stalls = if is_stalled { stalls + 1 } else { 0 };
                    if stalls >= MOST_STALLS
                        && animal.at_point(leg.growth, &path.point()).value > 0.0
                    {
                        path.state[SIZE].value *= 1.0 + NUDGE;
                    }
                    // A step that was cut short says little about how long the next may be.
                    length = match stops || crossing.is_some() {
                        true => (tried * factor).max(self.step.last_whole),
                        false => tried * factor,
                    };
                    self.step.last_whole = length;
                }
            }
        }
        Err(lost(animal, leg, path))
    }

    /// Refuses a rate that is infinite at the start of `path`, unless the shortest step, which has just
    /// been tried, shows that it has an integral. `share` is how common such animals are.
    #[cold]
    fn check_start(
        &self,
        animal: &mut Animal<'m, N>,
        leg: &Leg<'m, N>,
        path: &Path<N>,
        share: f64,
    ) -> Result<()> {
        const MOST_HAZARD: f64 = 1e-6;
        let (step, start) = (&self.step, path.point());
        let first = [step.sizes[0], step.dates[0], step.ages[0]].map(|x| x.value);
        let is_steep = |law: &&Law| animal.value(law, first) * step.length > MOST_HAZARD;
        match leg.integrated().into_iter().find(is_steep) {
            Some(law) if animal.leniency.refuses(share) => {
                Err(Fault::new(law, At::point(&start), 0, f64::INFINITY).error())
            }
            _ => Ok(()),
        }
    }
}

/// The error for a path that got no further than it is.
fn lost<const N: usize>(animal: &Animal<N>, leg: &Leg<N>, path: &Path<N>) -> Error {
    let [size, _, age] = path.point().map(|x| number(x.value));
    let message = format!("the rules could not be followed past size {size} and age {age}");
    Error::new(
        &codes::TOO_ROUGH,
        message,
        help_if_lost(animal.model, leg.growth),
    )
    .at(&leg.growth.span)
}

/// What to do about a path of `growth` that cannot be followed.
pub fn help_if_lost(model: &Model, growth: &Law) -> &'static str {
    match model
        .sharp_guards([&**growth])
        .list
        .iter()
        .any(Guard::is_sliding)
    {
        true => {
            "if growth drops at a size that rises with date or age, animals are held at that size: make the drop gradual, with `logistic`"
        }
        false => {
            "look for a rule that swings rapidly or grows without bound; if few animals die, set `max_age`"
        }
    }
}
