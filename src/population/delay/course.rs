//! The course of one recruit over time, by uniformisation.
//!
//! A clock ticks at random, faster than any substage is left, and animals move only at its ticks.
//! The numbers at any age are then exactly a Poisson mixture of the numbers after each tick. Every
//! term is positive, so nothing cancels. A class is followed only over the ticks when it holds
//! animals, which for most classes is a small part of a life.

use crate::diagnostic::{Error, Result, codes, interrupt};
use crate::numeric::Dual;

use super::chain::Class;

/// The moves of one substage in one tick, and the numbers kept, that one course may take.
const MOST_MOVES: f64 = 4e9;
const MOST_KEPT: f64 = 5e7;

/// Numbers below this are dropped before they turn subnormal, which is slow.
const VANISHING: f64 = 1e-280;

/// Something that changes from tick to tick, and is 0 outside a run of them.
#[derive(Clone, Default)]
pub struct Signal<const N: usize> {
    start: usize,
    values: Vec<Dual<N>>,
}

impl<const N: usize> Signal<N> {
    fn end(&self) -> usize {
        self.start + self.values.len()
    }

    /// Adds `other` times `factor`.
    pub fn add(&mut self, other: &Self, factor: Dual<N>) {
        if other.values.is_empty() {
            return;
        }
        if self.values.is_empty() {
            self.start = other.start;
        } else if other.start < self.start {
            let earlier = std::iter::repeat_n(Dual::ZERO, self.start - other.start);
            self.values.splice(..0, earlier);
            self.start = other.start;
        }
        let length = self.end().max(other.end()) - self.start;
        self.values.resize(length, Dual::ZERO);
        let sums = &mut self.values[other.start - self.start..];
        for (sum, &value) in sums.iter_mut().zip(&other.values) {
            *sum += value * factor;
        }
    }

    /// The sum over ticks of this times `other`.
    pub fn dot(&self, other: &Self) -> Dual<N> {
        let mut sum = Dual::ZERO;
        for tick in self.start.max(other.start)..self.end().min(other.end()) {
            sum += self.values[tick - self.start] * other.values[tick - other.start];
        }
        sum
    }

    /// At each tick from 0, the sum from that tick on.
    pub fn at_least(&self) -> Self {
        let mut values = [&vec![Dual::ZERO; self.start][..], &self.values].concat();
        for tick in (1..values.len()).rev() {
            values[tick - 1] = values[tick - 1] + values[tick];
        }
        Self { start: 0, values }
    }

    /// The chance of each number of ticks, when `mean` are expected. Those under `faint` times the
    /// likeliest are left out.
    pub fn poisson(mean: Dual<N>, faint: f64) -> Self {
        let mode = mean.value as usize;
        let mut chances = vec![1.0];
        let mut chance = 1.0;
        while chance > faint && chances.len() <= mode {
            chance *= (mode + 1 - chances.len()) as f64 / mean.value;
            chances.push(chance);
        }
        chances.reverse();
        let start = mode + 1 - chances.len();
        chance = 1.0;
        while chance > faint {
            chance *= mean.value / (start + chances.len()) as f64;
            chances.push(chance);
        }
        let (scale, mut before) = (chances.iter().sum::<f64>().recip(), 0.0);
        let with_slope = |&chance: &f64| {
            let slope = std::mem::replace(&mut before, chance) - chance;
            mean.chain(chance * scale, slope * scale)
        };
        let values = chances.iter().map(with_slope).collect();
        Self { start, values }
    }
}

pub struct TimeCourse<const N: usize> {
    /// Ticks per unit time.
    pub clock: f64,
    /// Numbers below this share of a class's arrivals are left out.
    faint: f64,
    /// By class, the number in it after each tick.
    pub numbers: Vec<Signal<N>>,
    /// By class, the number that enter it at each tick.
    pub entering: Vec<Signal<N>>,
    /// The number that die of old age at each tick.
    pub outgrown: Signal<N>,
}

impl<const N: usize> TimeCourse<N> {
    /// Follows a recruit to the first class until none is left, or for the time `longest`.
    pub fn follow(classes: &[Class<N>], longest: f64, faint: f64) -> Result<Self> {
        let leaving = |class: &Class<N>| class.rate.value + class.deaths.value;
        let fastest = classes.iter().map(leaving).fold(0.0, f64::max);
        let clock = if fastest > 0.0 {
            fastest
        } else {
            1.0 / longest.max(1.0)
        };
        let (expected, depth) = (clock * longest, -faint.ln());
        let last_tick = expected + (2.0 * depth * expected).sqrt() + depth;
        let mut course = Self {
            clock,
            faint,
            numbers: Vec::new(),
            entering: Vec::new(),
            outgrown: Signal::default(),
        };
        let mut leavers: Vec<Signal<N>> = Vec::new();
        let mut budget = Budget::default();
        for class in classes {
            let mut entering = Signal::default();
            if leavers.is_empty() {
                entering.values.push(Dual::ONE);
            }
            for &(source, chance) in &class.sources {
                entering.add(&leavers[source], chance);
            }
            let [numbers, leaving] = course.cross(class, &entering, last_tick, &mut budget)?;
            if class.outgrowing > 0.0 {
                course.outgrown.add(&leaving, class.outgrowing.into());
            }
            course.numbers.push(numbers);
            course.entering.push(entering);
            leavers.push(leaving);
        }
        Ok(course)
    }

    /// The number in a class after each tick, and the number that leave it alive at each.
    fn cross(
        &self,
        class: &Class<N>,
        entering: &Signal<N>,
        last_tick: f64,
        budget: &mut Budget,
    ) -> Result<[Signal<N>; 2]> {
        const TICKS_PER_CHECK: usize = 16;
        let moving = class.rate / self.clock;
        let resting = Dual::ONE - (class.rate + class.deaths) / self.clock;
        let mut substages = vec![Dual::ZERO; class.substages];
        let room = || Vec::with_capacity(entering.values.len() + 256);
        let (mut numbers, mut leaving) = (room(), room());
        let negligible = self.faint * magnitude(class.arrivals * class.through());
        let gone = f64::max(self.faint * magnitude(class.arrivals), VANISHING);
        let mut left = f64::INFINITY;
        while numbers.len() < entering.values.len() || left > gone {
            if (entering.start + numbers.len()) as f64 > last_tick {
                break;
            }
            budget.spend(TICKS_PER_CHECK * class.substages, TICKS_PER_CHECK * (N + 1))?;
            for _ in 0..TICKS_PER_CHECK {
                let mut carried = *entering.values.get(numbers.len()).unwrap_or(&Dual::ZERO);
                let mut number = Dual::ZERO;
                for substage in &mut substages {
                    let before = *substage;
                    *substage = before * resting + carried;
                    carried = before * moving;
                    number += *substage;
                }
                numbers.push(number);
                leaving.push(carried);
                left = magnitude(number);
            }
            for substage in &mut substages {
                if magnitude(*substage) < VANISHING {
                    *substage = Dual::ZERO;
                }
            }
        }
        let matters = |&number: &Dual<N>| magnitude(number) > negligible;
        leaving.truncate(leaving.iter().rposition(matters).map_or(0, |last| last + 1));
        let first = leaving.iter().position(matters).unwrap_or(0);
        leaving.drain(..first);
        let start = entering.start;
        Ok([(start, numbers), (start + first, leaving)]
            .map(|(start, values)| Signal { start, values }))
    }

    /// When the last tick that was followed is expected.
    pub fn last_time(&self) -> f64 {
        self.numbers.iter().map(Signal::end).max().unwrap_or(0) as f64 / self.clock
    }

    /// The time by which that tick has surely come.
    pub fn horizon(&self) -> f64 {
        let (ticks, depth) = (self.last_time() * self.clock, -self.faint.ln());
        (ticks + (2.0 * depth * ticks).sqrt() + 2.0 * depth) / self.clock
    }

    /// The weight of each tick in the state at a time since recruitment.
    pub fn at(&self, elapsed: Dual<N>) -> Signal<N> {
        Signal::poisson(elapsed * self.clock, self.faint)
    }

    /// The number in each class, with the ticks so weighted.
    pub fn weighted(&self, weights: &Signal<N>) -> Vec<Dual<N>> {
        let of_class = |numbers: &Signal<N>| numbers.dot(weights);
        self.numbers.iter().map(of_class).collect()
    }

    /// The number in each class at a time since recruitment.
    pub fn numbers_at(&self, elapsed: Dual<N>) -> Vec<Dual<N>> {
        if elapsed.value > self.horizon() {
            return vec![Dual::ZERO; self.numbers.len()];
        }
        self.weighted(&self.at(elapsed))
    }
}

/// A chance of 0 that is about to rise sends no animals, but does send derivatives.
#[inline(always)]
fn magnitude<const N: usize>(number: Dual<N>) -> f64 {
    if N == 0 {
        number.value
    } else {
        number.value.abs() + number.steepest()
    }
}

#[derive(Default)]
struct Budget {
    moves: f64,
    kept: f64,
}

impl Budget {
    #[inline]
    fn spend(&mut self, moves: usize, ticks: usize) -> Result<()> {
        self.moves += moves as f64;
        self.kept += 3.0 * ticks as f64;
        if self.moves <= MOST_MOVES && self.kept <= MOST_KEPT {
            return interrupt::check();
        }
        let message =
            "following this delay model over time takes too many steps through its substages";
        let help = "make `cell` or `transit_var` larger, or set `max_age` if few animals die; \
                    `steady`, and `per_recruit` without `spawn_time`, take no such steps";
        Err(Error::new(&codes::TOO_MANY_SUBSTAGES, message, help))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn poisson_weights_have_the_right_moments_and_slopes() {
        for mean in [0.0, 0.3, 1.0, 17.5, 40_000.0] {
            let weights = Signal::<1>::poisson(Dual::variable(mean, 0), 1e-18);
            let moment = |power| {
                let values =
                    (0..weights.end()).map(|tick| Dual::constant((tick as f64).powi(power)));
                weights.dot(&Signal {
                    start: 0,
                    values: values.collect(),
                })
            };
            let (first, second) = (moment(1), moment(2));
            let found = [first.value, first.slopes[0], second.value, second.slopes[0]];
            let expected = [mean, 1.0, mean + mean * mean, 1.0 + 2.0 * mean];
            for (found, expected) in found.into_iter().zip(expected) {
                assert!(
                    (found - expected).abs() < 1e-9 * (1.0 + expected),
                    "{mean}: {found}"
                );
            }
        }
    }
}
