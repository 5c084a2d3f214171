//! Growth over one step: the collocation equations lₖ = l₀ + h Σⱼ Aₖⱼ g(lⱼ), by Newton's method.

use crate::graph::Input;
use crate::jit::{Points, with_wide_vectors};
use crate::model::{Animal, At, Fault, Function};
use crate::numeric::{Basis, Collocation, Dual, Gauss, MAX_NODES, PerNode, crossing, weighted};
use crate::population::traits::strictly;

use super::leg::Leg;
use super::state::{Event, Path, SIZE};
use super::step::{Integrator, Step};
use super::watch::Crossing;

const MOST_ITERATIONS: usize = 10;

/// Newton's method stops at this change, relative to the step's growth. One more iteration follows.
const CONVERGED: f64 = 1e-7;

/// By how much a step is shortened if growth is undefined at a node, or Newton's method fails.
const RETREAT: f64 = 0.3;

/// A step's error counts relative to its own growth, so that the approach to an asymptote is right
/// in ratio, but not once that is less than this share of all growth so far.
const LAST_GAP: f64 = 1e-3;

/// Growth that ends in finite time is taken to its end from this share of the size away.
const ARRIVED: f64 = 1e-8;

/// Growth that gets this much nearer without ending has an asymptote, and only rounding carries it over.
const ROUNDED: f64 = 1e-12;

/// The value at `size` and the slope of growth that is a straight line in size.
pub fn line_of<const N: usize>(
    animal: &mut Animal<N>,
    growth: &Function,
    size: Dual<N>,
) -> (Dual<N>, Dual<N>) {
    let (apart, mut rates) = (1.0 + size.value.abs(), [Dual::ZERO; 2]);
    animal.evaluate(growth, At::sizes(&[size, size + apart]), &mut rates);
    (rates[0], (rates[1] - rates[0]) / apart)
}

/// The gain in `time` under such growth: g (e^(g′ time) − 1) / g′.
#[inline(always)]
pub fn gain<const N: usize>(rate: Dual<N>, slope: Dual<N>, time: Dual<N>) -> Dual<N> {
    /// A larger exponent would overflow.
    const MOST_DOUBLING: f64 = 500.0;
    rate * time * (slope * time).min(MOST_DOUBLING.into()).exp_ratio()
}

/// The size after `time`, if growth is proved to be a straight line in size.
pub fn in_closed_form<const N: usize>(
    animal: &mut Animal<N>,
    leg: &Leg<N>,
    size: Dual<N>,
    time: Dual<N>,
) -> Option<Dual<N>> {
    if !leg.growth.is_linear_in(Input::Size) || leg.growth.uses_clock() {
        return None;
    }
    let (rate, slope) = line_of(animal, leg.growth, size);
    let moves = leg.may_shrink || rate.value > 0.0;
    rate.value.is_finite().then(|| {
        if moves {
            size + gain(rate, slope, time)
        } else {
            size
        }
    })
}

impl<'m, const N: usize> Integrator<'m, N> {
    /// Finds whether the animal grows now. Returns the longest step that cannot overshoot an end.
    ///
    /// Growth like (L − l)^p, with p below 1, reaches L in finite time, where its slope is infinite.
    /// The end then lies p times as far off as the tangent's root. Steps close in on it, and the
    /// last hair is skipped, after which the size moves with the parameters as L does.
    pub(super) fn prepare_growth(
        &mut self,
        animal: &mut Animal<'m, N>,
        leg: &Leg<'m, N>,
        path: &mut Path<N>,
    ) -> f64 {
        /// The values of p that are told apart.
        const POWERS: [f64; 6] = [0.08, 0.15, 0.3, 0.45, 0.65, 0.85];
        let (growth, point) = (leg.growth, path.point());
        let [size, date, age] = point.map(|x| x.value);
        if !growth.may_be_steep {
            return f64::INFINITY;
        }
        let now = animal.partials(
            growth,
            Points {
                size: &[size],
                time: &[date],
                age: &[age],
            },
        );
        let (rate, slope) = (now[0], now[1]);
        if self.step.halted {
            let beyond = animal.value(growth, [size * (1.0 + 2.0 * ARRIVED), date, age]);
            self.step.halted = !(growth.uses_clock() && beyond > 0.0);
        }
        // A path that set out this near has had no chance to end.
        let is_rounded = rate <= -slope * ROUNDED * size && size - path.first_size > ROUNDED * size;
        if self.step.halted || is_rounded || !(slope < 0.0 && rate > 0.0) {
            return f64::INFINITY;
        }
        let ahead = POWERS.map(|p| size - p * rate / slope);
        let points = Points {
            size: &ahead,
            time: &[date; POWERS.len()],
            age: &[age; POWERS.len()],
        };
        let rates = animal.values(growth, points);
        let Some(past @ 1..) = rates.iter().position(|&rate| rate <= 0.0 || rate.is_nan()) else {
            return f64::INFINITY;
        };
        if ahead[past] - size > ARRIVED * size {
            return (ahead[past - 1] - size) / rate;
        }
        let beyond = (ahead[past], strictly(rates[past]));
        let end = crossing(
            |l| strictly(animal.value(growth, [l, date, age])),
            (size, rate),
            beyond,
        );
        let (residual, partial) = animal.with_partials(growth, &[size.into(), point[1], point[2]]);
        // An end that comes down to meet the animal is an ordinary kink, and does not carry it along.
        if partial(Input::Time) + partial(Input::Age) < slope * rate {
            return f64::INFINITY;
        }
        let last = Dual::root(size.midpoint(end), residual, slope);
        // The hair takes gap / ((1 − p) g). Left out, that would make the event's time jump with the steps.
        let (gap, power) = (
            (last - point[0]).chain(end - size, 1.0),
            (size - end) * slope / rate,
        );
        let wait = (end - size) / ((1.0 - power.min(POWERS[POWERS.len() - 1])) * rate);
        let time = path.elapsed + gap.chain(wait, rate.recip());
        path.state[SIZE] = last;
        path.events
            .push(Event::new(time, Event::<N>::END_OF_GROWTH));
        self.step.halted = true;
        f64::INFINITY
    }

    /// Solves for the sizes. Returns their error as a multiple of what is allowed, or else by how
    /// much to shorten the step.
    pub(super) fn find_sizes(
        &mut self,
        animal: &mut Animal<'m, N>,
        leg: &Leg<'m, N>,
        path: &Path<N>,
        forced: bool,
    ) -> Result<f64, f64> {
        let (growth, step, point) = (leg.growth, &mut self.step, path.point());
        let (start, gauss) = (point[0], Gauss::of(MAX_NODES));
        let mut now = animal.value(growth, point.map(|x| x.value));
        if now.is_nan() {
            // A step of no width in date or age is 0 / 0 at its very moment.
            now = animal.value(
                growth,
                [start, step.dates[0], step.ages[0]].map(|x| x.value),
            );
        }
        if !now.is_finite() && !step.halted {
            step.fault = Some(Fault::new(growth, At::point(&point), 0, now));
        }
        if step.halted
            || !now.is_finite()
            || (now <= 0.0 && !leg.may_shrink && !growth.uses_clock())
        {
            step.sizes.fill(start);
            return Ok(0.0);
        }
        if growth.is_linear_in(Input::Size) && !growth.uses_clock() {
            let (rate, slope) = line_of(animal, growth, start);
            step.sizes = gauss
                .nodes
                .map(|x| start + gain(rate, slope, (x * step.length).into()));
            return self.error_in_sizes(leg, path);
        }
        if !growth.uses(Input::Size) {
            let mut rates = [Dual::ZERO; MAX_NODES];
            animal.evaluate(growth, step.at(), &mut rates);
            if rates.iter().all(|rate| rate.value.is_finite()) {
                step.sizes = gauss
                    .running
                    .each_ref()
                    .map(|running| start + weighted(running, &rates) * step.length);
                return self.error_in_sizes(leg, path);
            }
        }
        let (time, age) = (step.dates.map(|x| x.value), step.ages.map(|x| x.value));
        let mut size = [start.value; MAX_NODES];
        for iteration in 0..MOST_ITERATIONS {
            let partials = animal.partials(
                growth,
                Points {
                    size: &size,
                    time: &time,
                    age: &age,
                },
            );
            let (rates, slopes) = partials.split_at(MAX_NODES);
            if let Some(k) = rates.iter().position(|rate| !rate.is_finite()) {
                step.sizes = size.map(Dual::constant);
                step.fault = Some(Fault::new(growth, step.at(), k, rates[k]));
                return Err(RETREAT);
            }
            // Size is the first input of a formula that uses it.
            let slope = |k: usize| match growth.uses(Input::Size) && slopes[k].is_finite() {
                true => slopes[k],
                false => 0.0,
            };
            let system = with_wide_vectors(
                #[inline(always)]
                || Collocation::new(gauss, |k| -step.length * slope(k)),
            );
            let gains: PerNode<Dual<0>> = std::array::from_fn(|k| (step.length * rates[k]).into());
            let mut change: PerNode<Dual<0>> = std::array::from_fn(|k| {
                weighted(&gauss.running[k], &gains) + (start.value - size[k])
            });
            system.solve(&mut change);
            (0..MAX_NODES).for_each(|k| size[k] += change[k].value);
            step.sizes = size.map(Dual::constant);
            let grown = step.growth_scale(path);
            if growth.is_linear_in(Input::Size)
                || change.iter().all(|c| c.value.abs() <= CONVERGED * grown)
            {
                step.finish_sizes(animal, growth, start, &system);
                return self.error_in_sizes(leg, path);
            }
            // The first iterate knows only this side of a jump, so it aims best at one.
            if iteration == 0 && growth.guarded && !forced {
                step.polynomials[SIZE] = Basis::collocation().through(start, &step.sizes);
                if let Some(factor) = step
                    .first_crossing(animal, leg, path)
                    .and_then(Crossing::aim)
                {
                    return Err(factor);
                }
            }
        }
        Err(RETREAT)
    }

    fn error_in_sizes(&mut self, leg: &Leg<'m, N>, path: &Path<N>) -> Result<f64, f64> {
        /// A step may always grow by this share of the size, however small the stride.
        const FREE_GROWTH: f64 = 0.2;
        let (step, start) = (&mut self.step, path.state[SIZE]);
        let gain = (step.sizes[MAX_NODES - 1] - start).magnitudes();
        match gain.value / leg.stride.max(FREE_GROWTH * start.value) {
            far if !gain.value.is_finite() || far.is_nan() => return Err(RETREAT),
            far if far > 1.0 => return Err((0.8 / far).max(0.1)),
            _ => {}
        }
        let basis = Basis::collocation();
        step.polynomials[SIZE] = basis.through(start, &step.sizes);
        let scale = (gain + start.magnitudes()).chain(step.growth_scale(path), 1.0);
        Ok(self
            .norm
            .relative(basis.error_from(start, &step.sizes), scale)
            / self.tolerance)
    }
}

impl<const N: usize> Step<'_, N> {
    /// What an error in the step's sizes is relative to.
    fn growth_scale(&self, path: &Path<N>) -> f64 {
        let start = path.state[SIZE].value;
        let before = (start - path.first_size).abs() + LAST_GAP * start.abs();
        ((self.sizes[MAX_NODES - 1].value - start).abs() + LAST_GAP * before).max(f64::MIN_POSITIVE)
    }

    /// One more iteration, in which the derivatives by the parameters are solved for as well.
    fn finish_sizes(
        &mut self,
        animal: &mut Animal<N>,
        growth: &Function,
        start: Dual<N>,
        system: &Collocation,
    ) {
        let (gauss, mut rates) = (Gauss::of(MAX_NODES), [Dual::ZERO; MAX_NODES]);
        animal.evaluate(growth, self.at(), &mut rates);
        let mut change: PerNode<Dual<N>> = std::array::from_fn(|k| {
            start + weighted(&gauss.running[k], &rates) * self.length - self.sizes[k]
        });
        system.solve(&mut change);
        (0..MAX_NODES).for_each(|k| self.sizes[k] += change[k]);
    }
}
