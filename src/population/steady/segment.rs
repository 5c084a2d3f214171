//! One step along size for all stages, by Gauss collocation.
//!
//! A stage's flow J is the number passing a size per unit time. Along size, dJ/dl = inflow − J·loss/g,
//! and the density is J/g. A stage that does not grow here has no flow, and a density of inflow/loss.

use crate::diagnostic::Result;
use crate::diagnostic::wording::number;
use crate::model::{Animal, At, Fault, Function, Law, Rule, Stage};
use crate::numeric::{Dual, Gauss, MAX_NODES, PerNode, decay_step};
use crate::population::Resolution;
use crate::population::losses::Losses;
use crate::population::recruits::never_die;
use crate::population::tally::Tally;
use crate::population::traits::NEGLIGIBLE;

use super::Course;

/// Size as a function of progress, from 0 to 1, between two stops.
pub enum Mapping<const N: usize> {
    Straight {
        from: Dual<N>,
        width: Dual<N>,
    },
    /// The gap to the asymptote shrinks by e to the power `span`.
    Closing {
        asymptote: Dual<N>,
        gap: Dual<N>,
        span: Dual<N>,
    },
}

impl<const N: usize> Mapping<N> {
    /// The size and its slope by progress.
    #[inline(always)]
    fn at(&self, progress: f64) -> (Dual<N>, Dual<N>) {
        match *self {
            Self::Straight { from, width } => (from + width * progress, width),
            Self::Closing {
                asymptote,
                gap,
                span,
            } => {
                let gap = gap * (span * -progress).exp();
                (asymptote - gap, gap * span)
            }
        }
    }

    pub fn size(&self, progress: f64) -> f64 {
        self.at(progress).0.value
    }

    /// A shorter step would be lost in rounding.
    #[inline(always)]
    pub fn shortest_step(&self, progress: f64) -> f64 {
        let (size, slope) = self.at(progress);
        (1e-11 * size.value / slope.value)
            .max(1e-14 * progress)
            .max(1e-30)
    }
}

/// One stage's part in the step.
struct Lane<'m, const N: usize> {
    index: usize,
    stage: &'m Stage,
    growth: &'m Law,
    flow: Dual<N>,
    grows: bool,
    /// Whether the step being tried has any animals in this stage, and any switching in.
    occupied: bool,
    fed: bool,
    inflow: PerNode<Dual<N>>,
    next_flow: Dual<N>,
    /// For each row of the tally, its amount per unit of the step.
    amounts: Vec<PerNode<Dual<N>>>,
    /// For each row, what has been added since the last stop.
    added: Vec<f64>,
}

pub struct Segment<'a, 'm, const N: usize> {
    tally: &'a Tally<'m, N>,
    lanes: Vec<Lane<'m, N>>,
    /// Each stage's lane.
    lane_of: Vec<usize>,
    /// The roughness allowed to a rule of each number of nodes.
    allowed: [f64; MAX_NODES + 1],
    cell: usize,
    /// The total flow at the last stop.
    entered: f64,
    sizes: PerNode<Dual<N>>,
    losses: Losses<N>,
    fault: Option<Fault<'m>>,
    /// The lane that cannot be carried through the step being tried, if any.
    blocked: Option<usize>,
}

impl<'a, 'm, const N: usize> Segment<'a, 'm, N> {
    pub fn new(course: &Course<'a, 'm, N>, resolution: Resolution) -> Result<Self> {
        let (tally, stages) = (course.tally, course.tally.model.stages());
        let mut lane_of = vec![0; stages.len()];
        let mut lanes = Vec::new();
        for &index in &course.stages {
            lane_of[index] = lanes.len();
            lanes.push(Lane {
                index,
                stage: &stages[index],
                growth: stages[index].need(Rule::Growth)?,
                flow: Dual::ZERO,
                grows: true,
                occupied: false,
                fed: false,
                inflow: [Dual::ZERO; _],
                next_flow: Dual::ZERO,
                amounts: vec![[Dual::ZERO; _]; tally.rows.len()],
                added: vec![0.0; tally.rows.len()],
            });
        }
        // Roughness is the coefficient of degree n − 1, and the rule's error that of degree 2n.
        let allowed = std::array::from_fn(|n| {
            resolution
                .tolerance()
                .powf((n as f64 - 1.0) / (2.0 * n as f64))
        });
        let (sizes, losses) = ([Dual::ZERO; _], Losses::default());
        Ok(Self {
            tally,
            lanes,
            lane_of,
            allowed,
            cell: 0,
            entered: 0.0,
            sizes,
            losses,
            fault: None,
            blocked: None,
        })
    }

    pub fn growths(&self) -> impl Iterator<Item = &'m Function> {
        self.lanes.iter().map(|lane| &**lane.growth)
    }

    pub fn start(&mut self, flow: Dual<N>) {
        for lane in &mut self.lanes {
            (lane.flow, lane.grows) = (Dual::ZERO, true);
        }
        self.lanes[0].flow = flow;
    }

    /// The flow of all stages. A stage with no share may still have a flow of derivatives.
    #[inline(always)]
    pub fn flow(&self) -> f64 {
        self.lanes
            .iter()
            .map(|lane| {
                if lane.flow.value > 0.0 {
                    lane.flow.value
                } else {
                    lane.flow.steepest()
                }
            })
            .sum()
    }

    /// Starts on the stretch between two stops that holds `size`.
    #[inline(always)]
    pub fn enter(&mut self, size: f64) {
        (self.cell, self.entered) = (self.tally.cell_of(size), self.flow());
        self.lanes.iter_mut().for_each(|lane| lane.added.fill(0.0));
    }

    /// Whether the last stretch added next to nothing to `totals`, those of the stretches before it.
    pub fn has_faded(&self, totals: &mut Vec<f64>) -> bool {
        totals.resize(self.lanes.len() * self.tally.rows.len() + 1, 0.0);
        let added = self
            .lanes
            .iter()
            .flat_map(|lane| lane.added.iter().copied());
        let mut faded = true;
        for (total, added) in totals.iter_mut().zip(added.chain([self.flow()])) {
            *total += added;
            faded &= added <= 1e-11 * *total;
        }
        faded
    }

    /// Finds which stages grow at `size`. The flow of the others piles up there.
    pub fn halt_the_stuck(
        &mut self,
        animal: &mut Animal<'m, N>,
        size: Dual<N>,
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        for lane in &mut self.lanes {
            let growth = animal.value(lane.growth, [size.value; 3]);
            if growth.is_nan() && lane.flow.value > NEGLIGIBLE {
                return Err(Fault::new(lane.growth, At::sizes(&[size]), 0, growth).error());
            }
            lane.grows = growth > 0.0;
        }
        (0..self.lanes.len()).try_for_each(|place| self.pile_up(animal, place, size, sums))
    }

    /// Ends the growth of the stages at `places`, which are `gap` short of their asymptote.
    pub fn end_growth(
        &mut self,
        animal: &mut Animal<'m, N>,
        places: impl Iterator<Item = usize>,
        asymptote: Dual<N>,
        gap: Dual<N>,
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        places.for_each(|place| self.lanes[place].grows = false);
        for place in 0..self.lanes.len() {
            let lane = &self.lanes[place];
            if !lane.grows && lane.flow != Dual::ZERO {
                // They close the gap at one rate and leave at another, which gives their mean size.
                let here = [asymptote - gap];
                let closing = animal.at_size(lane.growth, here[0]) / gap;
                self.losses.read(animal, lane.stage, At::sizes(&here));
                let share_left =
                    (self.losses.total[0] / (self.losses.total[0] + closing)).max(1e-3.into());
                let size = if share_left.value <= 1.0 {
                    asymptote - gap * share_left
                } else {
                    here[0]
                };
                self.pile_up(animal, place, size, sums)?;
            }
        }
        Ok(())
    }

    /// If the stage does not grow, its flow stays at `size` until it dies or switches.
    fn pile_up(
        &mut self,
        animal: &mut Animal<'m, N>,
        place: usize,
        size: Dual<N>,
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        let lane = &mut self.lanes[place];
        if lane.grows || lane.flow == Dual::ZERO {
            return Ok(());
        }
        let (flow, stage, index) = (
            std::mem::replace(&mut lane.flow, Dual::ZERO),
            lane.stage,
            lane.index,
        );
        let at = At::sizes(std::slice::from_ref(&size));
        match self.losses.read(animal, stage, at) {
            Some(fault) if flow.value > NEGLIGIBLE => return Err(fault.error()),
            _ if self.losses.total[0].value > 0.0 => {}
            _ if flow.value > NEGLIGIBLE => {
                return Err(never_die(
                    stage,
                    &format!("at size {}, where growth ends", number(size.value)),
                ));
            }
            _ => return Ok(()),
        }
        let number = flow / self.losses.total[0];
        for (exit, rate) in stage.exits.iter().zip(&self.losses.exits) {
            self.lanes[self.lane_of[exit.to]].flow += number * rate[0];
        }
        self.tally
            .add(animal, index, self.cell, at, &[number], sums)
    }

    /// Tries a step, and returns its error as a multiple of what is allowed.
    #[inline(always)]
    pub fn attempt(
        &mut self,
        animal: &mut Animal<'m, N>,
        gauss: &Gauss,
        mapping: &Mapping<N>,
        done: f64,
        step: f64,
    ) -> f64 {
        let count = gauss.count;
        let mut stretch: PerNode<Dual<N>> = [Dual::ZERO; _];
        for k in 0..count {
            let (size, slope) = mapping.at(done + step * gauss.nodes[k]);
            (self.sizes[k], stretch[k]) = (size, slope * step);
        }
        (self.fault, self.blocked) = (None, None);
        self.lanes.iter_mut().for_each(|lane| lane.fed = false);
        // An error counts for less once most of those that entered this stretch are gone.
        let remaining = f64::min(self.flow() / self.entered, 1.0);
        let mut excess: f64 = 0.0;
        for place in 0..self.lanes.len() {
            let lane = &mut self.lanes[place];
            lane.occupied = lane.fed || lane.flow != Dual::ZERO;
            if lane.occupied {
                let mut density: PerNode<Dual<N>> = [Dual::ZERO; _];
                excess =
                    excess.max(self.carry(animal, gauss, place, &stretch, remaining, &mut density));
                excess = excess.max(self.weigh(animal, gauss, place, &density, remaining, step));
            }
        }
        if excess.is_nan() || self.blocked.is_some() {
            f64::INFINITY
        } else {
            excess / self.allowed[count]
        }
    }

    /// Finds a stage's `density` per unit of the step and feeds its exits. Returns the roughness of its decay.
    #[inline(always)]
    fn carry(
        &mut self,
        animal: &mut Animal<'m, N>,
        gauss: &Gauss,
        place: usize,
        stretch: &PerNode<Dual<N>>,
        remaining: f64,
        density: &mut PerNode<Dual<N>>,
    ) -> f64 {
        let (count, lane) = (gauss.count, &mut self.lanes[place]);
        let (at, stage) = (At::sizes(&self.sizes[..count]), lane.stage);
        let fault = self.losses.read(animal, stage, at);
        let loss = &self.losses.total;
        let mut roughness = 0.0;
        if lane.grows {
            let (mut pace, mut decay): (PerNode<Dual<N>>, PerNode<Dual<N>>) =
                ([Dual::ZERO; _], [Dual::ZERO; _]);
            animal.evaluate(lane.growth, at, &mut pace);
            for k in 0..count {
                if !(pace[k].value > 0.0 && pace[k].value.is_finite()) {
                    self.blocked = Some(place);
                    self.fault = (!pace[k].value.is_finite())
                        .then(|| Fault::new(lane.growth, at, k, pace[k].value));
                    return 0.0;
                }
                pace[k] = stretch[k] / pace[k];
                decay[k] = loss[k] * pace[k];
            }
            lane.next_flow = decay_step(
                gauss,
                lane.flow,
                &decay,
                lane.fed.then_some(&lane.inflow),
                density,
            );
            density[..count]
                .iter_mut()
                .zip(&pace)
                .for_each(|(density, &pace)| *density *= pace);
            let (hazard, rough) = gauss.mean_and_roughness(&decay);
            // Past this hazard the animals are gone before the nodes can see them.
            let too_steep = !lane.fed && hazard > 15.0 && remaining > 1e-14;
            roughness = if too_steep {
                hazard
            } else {
                rough * (remaining.max(1e-3) / hazard.max(1e-300)).sqrt()
            };
        } else {
            lane.next_flow = Dual::ZERO;
            for k in 0..count {
                self.blocked = if loss[k].value > 0.0 {
                    self.blocked
                } else {
                    Some(place)
                };
                density[k] = if loss[k].value > 0.0 {
                    lane.inflow[k] / loss[k]
                } else {
                    Dual::ZERO
                };
            }
        }
        self.fault = self
            .fault
            .or(fault.filter(|fault| density[fault.point].value > NEGLIGIBLE));
        for (exit, rate) in stage.exits.iter().zip(&self.losses.exits) {
            let target = &mut self.lanes[self.lane_of[exit.to]];
            if !std::mem::replace(&mut target.fed, true) {
                target.inflow.fill(Dual::ZERO);
            }
            (0..count).for_each(|k| target.inflow[k] += rate[k] * density[k]);
        }
        roughness
    }

    /// Weighs a stage's `density` for each row of the tally, and returns the greatest roughness.
    #[inline(always)]
    fn weigh(
        &mut self,
        animal: &mut Animal<'m, N>,
        gauss: &Gauss,
        place: usize,
        density: &PerNode<Dual<N>>,
        remaining: f64,
        step: f64,
    ) -> f64 {
        let (count, lane) = (gauss.count, &mut self.lanes[place]);
        let at = At::sizes(&self.sizes[..count]);
        let mut worst: f64 = 0.0;
        for (row, (amounts, &added)) in lane.amounts.iter_mut().zip(&lane.added).enumerate() {
            amounts[..count].copy_from_slice(&density[..count]);
            let fault = self.tally.weigh(animal, lane.index, row, at, amounts);
            self.fault = self
                .fault
                .or(fault.filter(|fault| density[fault.point].value > NEGLIGIBLE));
            let (amount, rough) = gauss.mean_and_roughness(amounts);
            // A power such as l^3.1 looks rough at 0 on every scale, so short steps count for less.
            let importance = f64::max(amount / (amount + added), remaining * step)
                .min(1e2 * step + 1e-3 * remaining);
            worst = worst.max(rough / amount.abs().max(1e-300) * importance.min(1.0).sqrt());
        }
        worst
    }

    /// Takes the step that was last tried. It is `forced` if it failed but can be no shorter.
    #[inline(always)]
    pub fn accept(
        &mut self,
        animal: &mut Animal<'m, N>,
        gauss: &Gauss,
        forced: bool,
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        if let Some(fault) = self.fault.filter(|_| self.flow() > NEGLIGIBLE) {
            return Err(fault.error());
        }
        if forced && self.resolve_blockage(animal, gauss, sums)? {
            return Ok(());
        }
        let at = At::sizes(&self.sizes[..gauss.count]);
        for lane in self.lanes.iter_mut().filter(|lane| lane.occupied) {
            lane.flow = lane.next_flow;
            for (row, (amounts, added)) in lane.amounts.iter_mut().zip(&mut lane.added).enumerate()
            {
                let amounts = &mut amounts[..gauss.count];
                for (amount, &weight) in amounts.iter_mut().zip(&gauss.weights) {
                    *amount = *amount * weight;
                    *added += amount.value;
                }
                let sums = &mut sums[self.tally.start_of(lane.index, row)..];
                self.tally
                    .add_weighed(animal, lane.index, self.cell, at, amounts, sums)?;
            }
        }
        Ok(())
    }

    /// Deals with what no step is short enough for. Returns whether the step must be dropped.
    #[cold]
    fn resolve_blockage(
        &mut self,
        animal: &mut Animal<'m, N>,
        gauss: &Gauss,
        sums: &mut [Dual<N>],
    ) -> Result<bool> {
        let (first, last) = (self.sizes[0], self.sizes[gauss.count - 1]);
        let significant = self.flow() > NEGLIGIBLE;
        if let Some(place) = self.blocked {
            if !std::mem::replace(&mut self.lanes[place].grows, false) {
                let error = never_die(
                    self.lanes[place].stage,
                    &format!("at size {}, where they do not grow", number(first.value)),
                );
                self.start(Dual::ZERO);
                return if significant { Err(error) } else { Ok(true) };
            }
            // Growth ends here, at a root that fell between the points of the search.
            self.pile_up(animal, place, first, sums)?;
            return Ok(true);
        }
        for place in 0..self.lanes.len() {
            let lane = &self.lanes[place];
            if !(lane.occupied && lane.grows && lane.next_flow.value < 0.999 * lane.flow.value) {
                continue;
            }
            let mortality = lane.stage.need(Rule::Mortality)?;
            let [near, far] = [first, last].map(|size| animal.value(mortality, [size.value; 3]));
            if significant && near > 2.0 * far {
                return Err(Fault::new(
                    mortality,
                    At::sizes(&[Dual::<0>::constant((first.value * 1e9).round() / 1e9)]),
                    0,
                    f64::INFINITY,
                )
                .error());
            }
            // Many die without getting any further: growth has all but stopped.
            self.lanes[place].grows = false;
            self.pile_up(animal, place, first, sums)?;
            return Ok(true);
        }
        Ok(false)
    }
}
