//! One step in time, by Gauss collocation. Its polynomial also gives the state anywhere inside the step.

use crate::graph::Input;
use crate::jit::Points;
use crate::model::{Animal, At, Fault};
use crate::numeric::{Collocation, Dual, Gauss, MAX_NODES, PerNode, decay_step, weighted};
use crate::population::losses::Losses;

use super::{Leg, State, line_of};

pub enum Tried<'m, const N: usize> {
    /// Try again with the length times this.
    Shorter(f64),
    Taken {
        /// The share of the step at which a rule jumps or kinks. The step holds up to there.
        event: Option<Dual<N>>,
        /// How much longer the next step may be.
        growth: f64,
        fault: Option<Fault<'m>>,
    },
}

/// The step last tried, at its nodes.
pub struct Step<'m, const N: usize> {
    pub gauss: &'static Gauss,
    pub length: f64,
    pub sizes: PerNode<Dual<N>>,
    pub dates: PerNode<Dual<N>>,
    pub ages: PerNode<Dual<N>>,
    pub losses: Losses<N>,
    /// The largest magnitude of each guard on this path.
    pub guard_scales: Vec<f64>,
    /// For each stage, its numbers at the nodes and at the end.
    numbers: Vec<(PerNode<Dual<N>>, Dual<N>)>,
    inflows: Vec<Option<PerNode<Dual<N>>>>,
    first_size: f64,
    /// Whether growth has ended on this path.
    pub halted: bool,
    fault: Option<Fault<'m>>,
}

impl<const N: usize> Default for Step<'_, N> {
    fn default() -> Self {
        let zeros = [Dual::ZERO; _];
        Self {
            gauss: Gauss::of(MAX_NODES),
            length: 0.0,
            sizes: zeros,
            dates: zeros,
            ages: zeros,
            losses: Losses::default(),
            guard_scales: Vec::new(),
            numbers: Vec::new(),
            inflows: Vec::new(),
            first_size: 0.0,
            halted: false,
            fault: None,
        }
    }
}

impl<const N: usize> Step<'_, N> {
    pub fn begin_path(&mut self, state: &State<N>, guards: usize) {
        (self.first_size, self.halted) = (state.size.value, false);
        self.numbers
            .resize(state.numbers.len(), ([Dual::ZERO; _], Dual::ZERO));
        self.inflows.resize(state.numbers.len(), None);
        self.guard_scales.clear();
        self.guard_scales.resize(guards, 0.0);
    }

    fn at(&self) -> At<'_, N> {
        At {
            size: &self.sizes,
            time: &self.dates,
            age: &self.ages,
        }
    }

    /// The size at a share of the step from `state`. The numbers there go to `numbers`.
    pub fn read(&self, state: &State<N>, share: Dual<N>, numbers: &mut [Dual<N>]) -> Dual<N> {
        for ((number, &start), (nodes, end)) in
            numbers.iter_mut().zip(&state.numbers).zip(&self.numbers)
        {
            *number = if share == Dual::ONE {
                *end
            } else {
                self.gauss.interpolate(start, nodes, share).max(Dual::ZERO)
            };
        }
        self.gauss.interpolate(state.size, &self.sizes, share)
    }
}

impl<'m, const N: usize> Leg<'m, N> {
    /// Tries a step from `state`. A `forced` one is taken whatever its error.
    pub(super) fn attempt(
        &mut self,
        animal: &mut Animal<'m, N>,
        state: &State<N>,
        length: f64,
        forced: bool,
    ) -> Tried<'m, N> {
        let step = &mut self.step;
        let [size, date, age] = state.point();
        let offsets = step.gauss.nodes.map(|x| x * length);
        (step.length, step.fault) = (length, None);
        (step.sizes, step.dates, step.ages) = (
            [size.value.into(); _],
            offsets.map(|x| date + x),
            offsets.map(|x| age + x),
        );
        let roughness = match self.find_sizes(animal, state, forced) {
            Ok(roughness) => roughness.max(self.find_numbers(animal, state)),
            Err(factor) if !forced => return Tried::Shorter(factor),
            Err(_) => {
                self.step.sizes.fill(size);
                self.find_numbers(animal, state)
            }
        };
        let event = self.first_event(animal, state);
        let growth = if roughness.is_nan() {
            0.1
        } else {
            (0.85 * (roughness / self.allowed).powf(-1.0 / 7.0)).clamp(0.1, 4.0)
        };
        match event.and_then(|share| self.step.aim_at(share.value)) {
            Some(factor) if !forced => Tried::Shorter(factor),
            _ if forced || roughness <= self.allowed => Tried::Taken {
                event,
                growth,
                fault: self.step.fault,
            },
            _ => Tried::Shorter(growth),
        }
    }

    /// Solves for the sizes by Newton's method. Returns their roughness, or else by how much to shorten the step.
    fn find_sizes(
        &mut self,
        animal: &mut Animal<'m, N>,
        state: &State<N>,
        forced: bool,
    ) -> Result<f64, f64> {
        let (growth, gauss, length, start) =
            (self.growth, self.step.gauss, self.step.length, state.size);
        let point = state.point();
        let now = animal.value(growth, point.map(|x| x.value));
        if !now.is_finite() && !self.step.halted {
            self.step.fault = Some(Fault::new(growth, At::point(&point), 0, now));
        }
        if self.step.halted
            || !now.is_finite()
            || (now <= 0.0 && !self.may_shrink && !growth.uses_clock())
        {
            self.step.sizes.fill(start);
            return Ok(0.0);
        }
        if growth.is_linear_in(Input::Size) && !growth.uses_clock() {
            return self.find_sizes_exactly(animal, start);
        }
        let (time, age) = (
            self.step.dates.map(|x| x.value),
            self.step.ages.map(|x| x.value),
        );
        for iteration in 0..10 {
            let size = self.step.sizes.map(|x| x.value);
            let (rates, slopes) = animal
                .partials(
                    growth,
                    Points {
                        size: &size,
                        time: &time,
                        age: &age,
                    },
                )
                .split_at(MAX_NODES);
            if let Some(k) = rates.iter().position(|rate| !rate.is_finite()) {
                self.step.fault = Some(Fault::new(growth, self.step.at(), k, rates[k]));
                return Err(0.3);
            }
            // Size is the first input of a formula that uses it.
            let slope = |k: usize| {
                slopes
                    .get(k)
                    .copied()
                    .filter(|slope| slope.is_finite() && growth.uses(Input::Size))
            };
            let system = Collocation::new(gauss, |k| -length * slope(k).unwrap_or(0.0));
            let rates: PerNode<Dual<0>> = std::array::from_fn(|k| (length * rates[k]).into());
            let mut change: PerNode<Dual<0>> = std::array::from_fn(|k| {
                weighted(&gauss.running[k], &rates) + (start.value - size[k])
            });
            system.solve(&mut change);
            self.step.sizes = std::array::from_fn(|k| (change[k].value + size[k]).into());
            // The first iterate knows only this side of a jump, so it aims best at one.
            if iteration == 0
                && !forced
                && let Some(factor) = self
                    .first_event(animal, state)
                    .and_then(|share| self.step.aim_at(share.value))
            {
                return Err(factor);
            }
            let grown = (self.step.sizes[MAX_NODES - 1].value - self.step.first_size).abs()
                + 1e-6 * start.value.abs();
            if growth.is_linear_in(Input::Size)
                || change
                    .iter()
                    .all(|change| change.value.abs() <= 1e-8 * grown)
            {
                return self.finish_sizes(animal, start, &system, grown);
            }
        }
        Err(0.4)
    }

    /// For growth that is a straight line in size. The polynomial through the nodes must still be smooth.
    fn find_sizes_exactly(
        &mut self,
        animal: &mut Animal<'m, N>,
        start: Dual<N>,
    ) -> Result<f64, f64> {
        let (step, (rate, slope)) = (&mut self.step, line_of(animal, self.growth, start));
        step.sizes = step
            .gauss
            .nodes
            .map(|x| start + rate * (slope * (x * step.length)).exp_ratio() * (x * step.length));
        let grown =
            (step.sizes[MAX_NODES - 1].value - step.first_size).abs() + 1e-6 * start.value.abs();
        self.check_stride(start, self.step.sizes[MAX_NODES - 1].value - start.value)?;
        Ok(
            30.0 * self.step.gauss.mean_and_roughness(&self.step.sizes).1
                / grown.max(f64::MIN_POSITIVE),
        )
    }

    /// Refuses a step that grows so far that it could pass over a narrow feature of the losses.
    fn check_stride(&self, start: Dual<N>, growth: f64) -> Result<(), f64> {
        match growth.abs() / self.stride.max(0.2 * start.value) {
            far if far.is_nan() => Err(0.3),
            too_far if too_far > 1.0 => Err((0.8 / too_far).max(0.1)),
            _ => Ok(()),
        }
    }

    /// One more iteration, in which the derivatives by the parameters are solved for as well.
    fn finish_sizes(
        &mut self,
        animal: &mut Animal<'m, N>,
        start: Dual<N>,
        system: &Collocation,
        grown: f64,
    ) -> Result<f64, f64> {
        let step = &mut self.step;
        let mut rates: PerNode<Dual<N>> = [Dual::ZERO; _];
        animal.evaluate(self.growth, step.at(), &mut rates);
        let mut change: PerNode<Dual<N>> = std::array::from_fn(|k| {
            start + weighted(&step.gauss.running[k], &rates) * step.length - step.sizes[k]
        });
        system.solve(&mut change);
        step.sizes
            .iter_mut()
            .zip(change)
            .for_each(|(size, change)| *size += change);
        let (mean, rough) = step.gauss.mean_and_roughness(&rates);
        self.check_stride(start, mean * self.step.length)?;
        Ok(rough * self.step.length / grown.max(f64::MIN_POSITIVE))
    }

    /// Solves for each stage's numbers along the sizes, and returns their roughness.
    fn find_numbers(&mut self, animal: &mut Animal<'m, N>, state: &State<N>) -> f64 {
        let step = &mut self.step;
        let (gauss, length) = (step.gauss, step.length);
        let at = At {
            size: &step.sizes,
            time: &step.dates,
            age: &step.ages,
        };
        let scale = state.total().max(self.faint).max(1e-290);
        step.inflows.fill(None);
        let mut roughness: f64 = 0.0;
        for (place, &stage) in self.stages.iter().enumerate() {
            let (stage, start) = (&animal.model.stages()[stage], state.numbers[place]);
            let inflow =
                step.inflows[place].filter(|_| at.age[0].value < self.max_ages[place].value);
            let (nodes, end) = &mut step.numbers[place];
            if start == Dual::ZERO && inflow.is_none() {
                (*nodes, *end) = ([Dual::ZERO; _], Dual::ZERO);
                continue;
            }
            step.fault = step.fault.or(step.losses.read(animal, stage, at));
            let decay = step.losses.total.map(|loss| loss * length);
            *end = decay_step(
                gauss,
                start,
                &decay,
                inflow.as_ref().map(|inflow| &inflow[..]),
                nodes,
            );
            let (hazard, rough_decay) = gauss.mean_and_roughness(&decay);
            let (mean, rough) = gauss.mean_and_roughness(nodes);
            // Past this hazard the animals are gone before the nodes can see them.
            let unseen = if inflow.is_none() && hazard > 15.0 {
                start.value * hazard
            } else {
                0.0
            };
            roughness = roughness.max((rough + 0.03 * rough_decay * mean.abs() + unseen) / scale);
            for (exit, rates) in stage.exits.iter().zip(&step.losses.exits) {
                if let Some(to) = self.stages.iter().position(|&stage| stage == exit.to) {
                    let inflow = step.inflows[to].get_or_insert([Dual::ZERO; _]);
                    (0..MAX_NODES).for_each(|k| inflow[k] += rates[k] * nodes[k] * length);
                }
            }
        }
        roughness
    }
}
