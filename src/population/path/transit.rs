//! Smooth growth that depends on size alone, by inverting the time of transit.
//!
//! The time from one size to another is ∫ dl/g, which a Gauss rule gives with no equations to solve. Each
//! step aims where growth would end if it kept its present slope, so the time left shrinks with order 3.

use crate::graph::Input;
use crate::model::{Animal, At};
use crate::numeric::{Dual, Gauss, MAX_NODES};

use super::leg::Leg;
use super::size::gain;
use super::step::Integrator;

/// Growth that needs more steps is left to collocation.
const MOST_STEPS: usize = 40;

/// No step lets growth change by more than e to this power.
const LONGEST: f64 = 1.2;

/// A gain of less than this share of the size is taken as straight, with an error of about its square.
const LAST_GAIN: f64 = 1e-5;

/// An error in time carries to the end, so each step is held this far below the tolerance.
const CAUTION: f64 = 1e-2;

impl<'m, const N: usize> Integrator<'m, N> {
    /// The size after `time`, if growth is such and is positive.
    pub(super) fn by_transit(
        &self,
        animal: &mut Animal<'m, N>,
        leg: &Leg<'m, N>,
        mut size: Dual<N>,
        mut time: Dual<N>,
    ) -> Option<Dual<N>> {
        let mut guards = leg.guards.list.iter();
        if leg.growth.uses_clock() || guards.any(|guard| guard.function.uses(Input::Size)) {
            return None;
        }
        let (gauss, probe) = (Gauss::of(MAX_NODES), self.norm.probe());
        let allowed = Gauss::allowed_last(CAUTION * self.tolerance, MAX_NODES);
        let is_rate = |rate: f64| (f64::MIN_POSITIVE..f64::INFINITY).contains(&rate);
        let mut share = 1.0;
        for _ in 0..MOST_STEPS {
            let (rate, slope) = animal.with_slope(leg.growth, size.value);
            if !is_rate(rate) || !slope.is_finite() {
                return None;
            }
            let aim = |time: f64| gain::<0>(rate.into(), slope.into(), time.into()).value;
            let rest = time
                .value
                .abs()
                .min(LONGEST / slope.abs())
                .copysign(time.value);
            let width = aim(rest) * share;
            if width.abs() < LAST_GAIN * size.value
                && aim(time.value).abs() < LAST_GAIN * size.value
            {
                let (behind, mut rates) = (LAST_GAIN * size.value, [Dual::ZERO; 2]);
                animal.evaluate(leg.growth, At::sizes(&[size, size - behind]), &mut rates);
                let size = size + gain(rates[0], (rates[0] - rates[1]) / behind, time);
                return size.value.is_finite().then_some(size);
            }
            let (mut sizes, mut rates) = ([size; MAX_NODES], [Dual::ZERO; MAX_NODES]);
            (0..MAX_NODES).for_each(|k| sizes[k].value += width * gauss.nodes[k]);
            animal.evaluate(leg.growth, At::sizes(&sizes), &mut rates);
            let (mut paces, mut probed) = (rates, [0.0; MAX_NODES]);
            for (pace, probed) in paces.iter_mut().zip(&mut probed) {
                *pace = pace.recip();
                *probed = pace.stepped(&probe).value;
            }
            let (mean, last) = gauss.mean_and_last(&probed);
            if rates.iter().all(|rate| is_rate(rate.value)) && last <= allowed * mean.abs() {
                time -= gauss.integral(&paces) * width;
                (size.value, share) = (size.value + width, f64::min(2.0 * share, 1.0));
            } else {
                share *= 0.5;
            }
        }
        None
    }
}
