//! One step of a path: its polynomials, and the estimate of their error.

use crate::model::{Animal, At, Fault};
use crate::numeric::{Basis, Dual, ErrorNorm, Gauss, MAX_NODES, PerNode, Polynomial, decay_step};
use crate::population::Resolution;
use crate::population::losses::{Losses, UNSEEN_HAZARD};

use super::leg::Leg;
use super::state::{HAZARD, INTEGRALS, Path, SIZE};
use super::switching::Switching;
use super::watch::{Crossing, Watch};

/// The bounds on how much longer or shorter one step is than the last.
const FACTORS: [f64; 2] = [0.1, 4.0];

/// A step aims at this share of the length that would just meet the tolerance.
const SAFETY: f64 = 0.85;

/// In a step that adds less than this share to the size, the rules are read at its first size.
const UNSEEN_GROWTH: f64 = 1e-14;

/// This share of the size puts it past a guard that it has reached.
pub const NUDGE: f64 = 1e-13;

/// How much longer the next step should be, after one with `excess` times the error allowed.
pub fn step_factor(excess: f64) -> f64 {
    match excess.is_nan() {
        true => FACTORS[0],
        false => (SAFETY * excess.powf(-1.0 / MAX_NODES as f64)).clamp(FACTORS[0], FACTORS[1]),
    }
}

pub enum Outcome<'m> {
    /// Try again with the length times this.
    Shorter(f64),
    Taken {
        /// Where a rule jumps or kinks. The step holds up to there.
        crossing: Option<Crossing>,
        /// How much longer the next step may be.
        factor: f64,
        fault: Option<Fault<'m>>,
    },
}

/// The step last tried.
pub struct Step<'m, const N: usize> {
    pub length: f64,
    /// The length planned after the last step that was taken.
    pub last_whole: f64,
    pub sizes: PerNode<Dual<N>>,
    pub dates: PerNode<Dual<N>>,
    pub ages: PerNode<Dual<N>>,
    /// Whether growth has ended on this leg.
    pub halted: bool,
    pub fault: Option<Fault<'m>>,
    pub watch: Watch,
    /// Each component, by the share of the step.
    pub polynomials: Vec<Polynomial<N>>,
    /// Those of the commonest stage, and of any other.
    common: Losses<N>,
    losses: Losses<N>,
    inflows: Vec<Option<PerNode<Dual<N>>>>,
}

impl<const N: usize> Default for Step<'_, N> {
    fn default() -> Self {
        Self {
            length: 0.0,
            last_whole: 0.0,
            sizes: [Dual::ZERO; _],
            dates: [Dual::ZERO; _],
            ages: [Dual::ZERO; _],
            halted: false,
            fault: None,
            watch: Watch::default(),
            polynomials: Vec::new(),
            common: Losses::default(),
            losses: Losses::default(),
            inflows: Vec::new(),
        }
    }
}

impl<const N: usize> Step<'_, N> {
    pub fn begin(&mut self, leg: &Leg<N>) {
        (self.halted, self.last_whole) = (false, 0.0);
        self.inflows.resize(leg.stages.len(), None);
        self.watch.begin(leg.guards.list.len());
    }

    pub fn at(&self) -> At<'_, N> {
        At {
            size: &self.sizes,
            time: &self.dates,
            age: &self.ages,
        }
    }

    /// Ends the path's spline with its present state.
    pub fn hold(&mut self, path: &mut Path<N>) {
        self.level(path);
        path.spline.push(path.elapsed, 1.0, &self.polynomials);
    }

    /// Starts a step from the end of `path`. Returns the times from there to its nodes.
    pub fn lay_out(&mut self, path: &Path<N>, length: f64) -> PerNode<f64> {
        let [_, date, age] = path.point();
        let mut offsets = Gauss::of(MAX_NODES).nodes;
        (self.length, self.fault) = (length, None);
        for (k, offset) in offsets.iter_mut().enumerate() {
            *offset *= length;
            (self.dates[k], self.ages[k]) = (date + *offset, age + *offset);
        }
        self.level(path);
        offsets
    }

    /// Moves the state of `path` on by `share` of the step.
    pub fn advance(&self, path: &mut Path<N>, share: Dual<N>) {
        for (now, polynomial) in path.state.iter_mut().zip(&self.polynomials) {
            *now = polynomial.at(share);
        }
        path.elapsed += share * self.length;
    }

    fn level(&mut self, path: &Path<N>) {
        self.polynomials
            .resize(path.state.len(), Polynomial::constant(Dual::ZERO));
        self.polynomials
            .iter_mut()
            .zip(&path.state)
            .for_each(|(polynomial, &now)| polynomial.hold(now));
    }
}

/// The means to follow paths. It is kept, so that steps do not allocate.
pub struct Integrator<'m, const N: usize> {
    /// The steps tried so far, on all paths.
    pub steps: usize,
    pub switching: Switching<'m>,
    /// The error allowed in one step, relative to growth, hazard or numbers.
    pub(super) tolerance: f64,
    pub(super) resolution: Resolution,
    pub(super) norm: ErrorNorm<N>,
    pub(super) step: Step<'m, N>,
}

impl<'m, const N: usize> Integrator<'m, N> {
    /// Tries a step from the end of `path`. A `forced` one is taken whatever its error.
    pub(super) fn attempt(
        &mut self,
        animal: &mut Animal<'m, N>,
        leg: &Leg<'m, N>,
        path: &Path<N>,
        length: f64,
        forced: bool,
    ) -> Outcome<'m> {
        let (offsets, [size, date, age]) = (self.step.lay_out(path, length), path.point());
        let mut excess = match self.find_sizes(animal, leg, path, forced) {
            Ok(excess) => excess,
            Err(factor) if !forced => return Outcome::Shorter(factor),
            // Just short of a jump down to no growth, the equations have no solution. Euler's step crosses it.
            Err(_) => {
                let rate = animal.value(leg.growth, [size, date, age].map(|x| x.value));
                let rate = if self.step.fault.is_none() { rate } else { 0.0 };
                self.step.sizes = offsets.map(|x| size + rate * x);
                self.step.polynomials[SIZE] = Polynomial::line(size, (rate * length).into());
                0.0
            }
        };
        // Growth that is lost in rounding would make a jump at that size flicker from node to node.
        if (self.step.sizes[MAX_NODES - 1].value - size.value).abs() < UNSEEN_GROWTH * size.value {
            self.step.sizes = self.step.sizes.map(|node| node.chain(size.value, 1.0));
        }
        let crossing = self.step.first_crossing(animal, leg, path);
        if let Some(factor) = crossing.and_then(Crossing::aim).filter(|_| !forced) {
            return Outcome::Shorter(factor);
        }
        if excess <= 1.0 || forced {
            excess = excess.max(self.find_losses(animal, leg, path));
        }
        let factor = step_factor(excess);
        match forced || excess <= 1.0 {
            true => Outcome::Taken {
                crossing,
                factor,
                fault: self.step.fault,
            },
            false => Outcome::Shorter(factor),
        }
    }

    /// Adds the step last tried to `path`, up to its `crossing` or else to the share `whole` of it.
    pub(super) fn accept(
        &mut self,
        animal: &mut Animal<'m, N>,
        leg: &Leg<'m, N>,
        path: &mut Path<N>,
        crossing: Option<Crossing>,
        whole: Dual<N>,
    ) {
        let step = &mut self.step;
        step.note_zones(animal, leg, path);
        let share = crossing.map_or(whole, |crossing| {
            step.note_crossing(animal, leg, path, crossing)
        });
        path.spline
            .push(path.elapsed, step.length, &step.polynomials);
        let before = path.state[SIZE].value;
        step.advance(path, share);
        if let Some(crossing) = crossing {
            let pace = (path.state[SIZE].value - before) / (share.value * step.length);
            crossing.put_past(animal, leg, path, pace);
        }
        // Animals that a jump in growth stops are a kink away from those that it only slows.
        if crossing.is_some() && leg.growth.guarded && !leg.growth.uses_clock() {
            let rate = animal.at_point(leg.growth, &path.point());
            path.outset.note(u64::from(rate.value > 0.0));
            path.outset.margins.push(rate.abs());
        }
    }

    /// Integrates the losses along the step's sizes. Returns the error as a multiple of what is allowed.
    pub(super) fn find_losses(
        &mut self,
        animal: &mut Animal<'m, N>,
        leg: &Leg<'m, N>,
        path: &Path<N>,
    ) -> f64 {
        // The dead may meet rates so vast that the differences between stages are all rounding.
        if leg.has_died_out(path) {
            return 0.0;
        }
        let (mut rates, mut excess) = ([Dual::ZERO; MAX_NODES], 0f64);
        for (place, integrand) in leg.integrands.iter().enumerate() {
            let fault = animal.rate(integrand.law, self.step.at(), &mut rates);
            self.step.fault = self.step.fault.or(fault);
            let unit = integrand.multiplier.recip();
            excess = excess.max(self.integrate(path, INTEGRALS + place, &rates, unit));
        }
        // The commonest stage's losses go in the hazard, so that the numbers stay near 1 however few survive.
        let numbers = path.state.get(leg.first_number()..).unwrap_or_default();
        let commoner = |a: &usize, b: &usize| numbers[*a].value.total_cmp(&numbers[*b].value);
        let Some(commonest) = (0..leg.stages.len()).max_by(commoner) else {
            return excess;
        };
        let (step, own) = (&mut self.step, &leg.stages[commonest]);
        let at = At {
            size: &step.sizes,
            time: &step.dates,
            age: &step.ages,
        };
        let fault = step.common.read_with(animal, &own.deaths, own.stage, at);
        (self.switching).hold(&mut step.common, leg, path, commonest);
        (step.fault, rates) = (step.fault.or(fault), step.common.total);
        excess = excess.max(self.integrate(path, HAZARD, &rates, 1.0));
        match leg.stages.len() {
            1 => excess,
            _ => excess.max(self.find_numbers(animal, leg, path, commonest)),
        }
    }

    /// Makes `component` the integral of `rates`, to be right relative to `unit` and to itself.
    fn integrate(
        &mut self,
        path: &Path<N>,
        component: usize,
        rates: &PerNode<Dual<N>>,
        unit: f64,
    ) -> f64 {
        /// The share of a large hazard that counts towards its scale, and of its derivatives towards theirs.
        const RELATIVE: f64 = 0.3;
        /// An error in hazard is the relative error of any total that rests on the survivors, as a yield does
        /// where nearly all die young. So this much of what has gone before does not count.
        const SURVIVED: f64 = 35.0;
        /// A rate that falls by this ratio between its first two nodes may be infinite at the start,
        /// and then its error may be this many times what they show.
        const STEEP: f64 = 1.1;
        const UNDERSTATED: f64 = 100.0;
        let (start, length, basis) = (path.state[component], self.step.length, Basis::gauss());
        if rates.iter().all(|rate| *rate == rates[0]) {
            self.step.polynomials[component] = Polynomial::line(start, rates[0] * length);
            return 0.0;
        }
        let integral = basis
            .through(rates[0], rates)
            .integral(start, length.into());
        let mut scale = start.magnitudes() + integral.at(Dual::ONE).magnitudes();
        scale.value -= 2.0 * start.value.abs().min(SURVIVED * unit);
        scale = scale.not_below_zero() * RELATIVE + unit;
        self.step.polynomials[component] = integral;
        let is_singular = path.elapsed.value == 0.0 && rates[0].value > STEEP * rates[1].value;
        let caution = if is_singular { UNDERSTATED } else { 1.0 };
        caution * self.norm.relative(basis.error(rates) * length, scale) / self.tolerance
    }

    /// Solves for the numbers in several stages, each fed by those before it.
    fn find_numbers(
        &mut self,
        animal: &mut Animal<'m, N>,
        leg: &Leg<'m, N>,
        path: &Path<N>,
        commonest: usize,
    ) -> f64 {
        /// A stage must be right relative to itself down to this share of the commonest: if it is
        /// falling behind that one, and if it is gaining, and so may outlive it.
        const FLOORS: [f64; 2] = [1e-2, 1e-8];
        let (step, gauss, basis) = (&mut self.step, Gauss::of(MAX_NODES), Basis::gauss());
        let at = At {
            size: &step.sizes,
            time: &step.dates,
            age: &step.ages,
        };
        let (mut worst, most) = (0.0, path.state[leg.first_number() + commonest].magnitudes());
        step.inflows.fill(None);
        for (place, own) in leg.stages.iter().enumerate() {
            let (component, mut numbers) = (leg.first_number() + place, [Dual::ZERO; MAX_NODES]);
            let start = path.state[component];
            let inflow = step.inflows[place].filter(|_| at.age[0].value < own.max_age.value);
            if start == Dual::ZERO && inflow.is_none() {
                continue;
            }
            let losses = match place == commonest {
                true => &step.common,
                false => {
                    let fault = step.losses.read_with(animal, &own.deaths, own.stage, at);
                    self.switching.hold(&mut step.losses, leg, path, place);
                    step.fault = step.fault.or(fault);
                    &step.losses
                }
            };
            let decay: PerNode<Dual<N>> =
                std::array::from_fn(|k| (losses.total[k] - step.common.total[k]) * step.length);
            decay_step(
                gauss,
                start,
                &decay,
                inflow.as_ref().map(|flow| &flow[..]),
                &mut numbers,
            );
            step.polynomials[component] = Basis::collocation().through(start, &numbers);
            let (mean, hazard) = (gauss.integral(&numbers), gauss.integral(&decay).value);
            let mut error = Basis::collocation().error_from(start, &numbers)
                + basis.error(&decay) * mean.value.abs();
            if inflow.is_none() && hazard > UNSEEN_HAZARD {
                error += start.magnitudes();
            }
            if hazard < -UNSEEN_HAZARD {
                error += most;
            }
            // An event may end the step just short of its end, and what is left there must be right in ratio.
            let scale =
                numbers[MAX_NODES - 1].magnitudes() + most * FLOORS[usize::from(hazard < 0.0)];
            let error = self.norm.relative(error, scale);
            worst = if error.is_nan() {
                f64::INFINITY
            } else {
                error.max(worst)
            };
            for (exit, rates) in own.stage.exits.iter().zip(&losses.exits) {
                let to = leg.stages.iter().position(|stage| stage.index == exit.to);
                if let Some(to) = to.filter(|_| *rates != [Dual::ZERO; _]) {
                    let inflow = step.inflows[to].get_or_insert([Dual::ZERO; _]);
                    (0..MAX_NODES).for_each(|k| inflow[k] += rates[k] * numbers[k] * step.length);
                }
            }
        }
        worst / self.tolerance
    }
}
