//! One step along size for all stages, by Gauss collocation.
//!
//! A stage's flow J is the number passing a size per unit time. Along size, dJ/dl = inflow − J·loss/g,
//! and the density is J/g. A stage that does not grow here has no flow, and a density of inflow/loss.

use crate::diagnostic::Result;
use crate::model::{Animal, At, Fault, Law, Rule, Stage};
use crate::numeric::{Dual, Gauss, MAX_NODES, PerNode, decay_step};
use crate::population::Resolution;
use crate::population::losses::Losses;
use crate::population::tally::Tally;

use super::course::Course;
use super::error::{self, RowScale};
use super::flow::EXTINCT;
use super::mapping::Mapping;
use super::readings::Readings;

/// One stage's part in the step.
pub struct StageFlow<'m, const N: usize> {
    pub index: usize,
    pub stage: &'m Stage,
    pub growth: &'m Law,
    pub flow: Dual<N>,
    pub next_flow: Dual<N>,
    pub grows: bool,
    /// Whether the step being tried has any animals in this stage, and any switching in.
    pub occupied: bool,
    fed: bool,
    inflow: PerNode<Dual<N>>,
    readings: Readings<'m, N>,
    rows: Vec<RowPart<N>>,
}

/// One row of the tally, in one stage.
#[derive(Clone)]
struct RowPart<const N: usize> {
    /// Per unit of the step being tried.
    amounts: PerNode<Dual<N>>,
    scale: RowScale,
    /// What rounding may do to its factor, once that has proved to matter.
    rounding: f64,
}

pub struct Segment<'a, 'm, const N: usize> {
    pub(super) tally: &'a Tally<'m, N>,
    pub(super) compartments: Vec<StageFlow<'m, N>>,
    /// Each stage's place among those.
    pub(super) place_of: Vec<usize>,
    pub(super) cell: usize,
    pub(super) sizes: PerNode<Dual<N>>,
    /// The rates at a pile.
    pub(super) losses: Losses<N>,
    /// The compartment that cannot be carried through the step being tried, if any.
    pub(super) blocked: Option<usize>,
    fault: Option<Fault<'m>>,
    /// The error estimate allowed to a rule of each number of nodes.
    allowed: [f64; MAX_NODES + 1],
    /// The total flow at the last stop.
    entered: f64,
    /// Per unit of the step: size, and one compartment's time, hazard and number.
    stretch: PerNode<Dual<N>>,
    pace: PerNode<Dual<N>>,
    decay: PerNode<Dual<N>>,
    density: PerNode<Dual<N>>,
}

impl<'a, 'm, const N: usize> Segment<'a, 'm, N> {
    pub fn new(course: &Course<'a, 'm, N>, resolution: Resolution) -> Result<Self> {
        let (tally, stages, zeros) = (course.tally, course.tally.model.stages(), [Dual::ZERO; _]);
        let mut place_of = vec![0; stages.len()];
        let mut compartments = Vec::new();
        for &index in &course.stages {
            let stage = &stages[index];
            let losses = [Rule::Mortality, Rule::Fishing]
                .into_iter()
                .filter_map(|rule| stage.law(rule));
            let same_losses = losses
                .chain(stage.exits.iter().map(|exit| &exit.law))
                .all(|law| !law.uses_traits());
            let same_factors = tally
                .laws(&[index])?
                .iter()
                .all(|function| !function.uses_traits());
            place_of[index] = compartments.len();
            compartments.push(StageFlow {
                index,
                stage,
                growth: stage.need(Rule::Growth)?,
                flow: Dual::ZERO,
                next_flow: Dual::ZERO,
                grows: true,
                occupied: false,
                fed: false,
                inflow: zeros,
                readings: Readings::new(index, same_losses && same_factors),
                rows: vec![
                    RowPart {
                        amounts: zeros,
                        scale: RowScale::default(),
                        rounding: 0.0,
                    };
                    tally.rows.len()
                ],
            });
        }
        Ok(Self {
            tally,
            compartments,
            place_of,
            cell: 0,
            sizes: zeros,
            losses: Losses::default(),
            blocked: None,
            fault: None,
            allowed: std::array::from_fn(|nodes| {
                Gauss::allowed_last(resolution.tolerance(), nodes)
            }),
            entered: 0.0,
            stretch: zeros,
            pace: zeros,
            decay: zeros,
            density: zeros,
        })
    }

    pub fn start(&mut self, flow: Dual<N>) {
        for own in &mut self.compartments {
            (own.flow, own.grows) = (Dual::ZERO, true);
        }
        (self.compartments[0].flow, self.cell) = (flow, 0);
    }

    /// From now on, forgives errors that are only rounding beside the factors at these sizes. The far tail
    /// of a difference such as 1 + tanh(x) is nothing else, and no shorter step lessens that.
    #[cold]
    pub fn allow_for_rounding(&mut self, animal: &mut Animal<'m, N>, sizes: &[Dual<N>]) {
        const ROUNDING: f64 = 1e-14;
        for own in &mut self.compartments {
            for (place, row) in own.rows.iter_mut().enumerate() {
                let mut factors = vec![Dual::ONE; sizes.len()];
                (self.tally).weigh(animal, own.index, place, At::sizes(sizes), &mut factors);
                let finite = factors.iter().map(|x| x.value).filter(|x| x.is_finite());
                row.rounding = ROUNDING * finite.fold(0.0, f64::max);
            }
        }
    }

    /// The flow of all stages. A stage with no share may still have a flow of derivatives.
    #[inline(always)]
    pub fn flow(&self) -> f64 {
        self.compartments
            .iter()
            .map(|own| {
                if own.flow.value > 0.0 {
                    own.flow.value
                } else {
                    own.flow.steepest()
                }
            })
            .sum()
    }

    /// Starts on the stretch between two stops that holds `size`.
    #[inline(always)]
    pub fn enter(&mut self, size: f64) {
        self.cell += self.tally.edges[self.cell..]
            .iter()
            .take_while(|edge| edge.value <= size)
            .count();
        self.entered = self.flow();
        for own in &mut self.compartments {
            for row in &mut own.rows {
                row.scale.added = 0.0;
            }
        }
    }

    /// Whether the last stretch added next to nothing to `totals`, those of the stretches before it.
    pub fn has_faded(&self, totals: &mut Vec<f64>) -> bool {
        /// Stretches double, so once one adds this share, all the rest add little more.
        const FADED: f64 = 1e-11;
        totals.resize(self.compartments.len() * self.tally.rows.len() + 1, 0.0);
        let added = self
            .compartments
            .iter()
            .flat_map(|own| own.rows.iter().map(|row| row.scale.added));
        let mut faded = true;
        for (total, added) in totals.iter_mut().zip(added.chain([self.flow()])) {
            *total += added;
            faded &= added <= FADED * *total;
        }
        faded
    }

    /// Tries a step, and returns its error as a multiple of what is allowed. It is judged after the
    /// changes `probe` in the parameters, so that derivatives count.
    #[inline(always)]
    pub fn attempt(
        &mut self,
        animal: &mut Animal<'m, N>,
        gauss: &Gauss,
        mapping: &Mapping<N>,
        (done, step): (f64, f64),
        probe: &[f64; N],
    ) -> f64 {
        mapping.place(gauss, (done, step), &mut self.sizes, &mut self.stretch);
        (self.fault, self.blocked) = (None, None);
        self.compartments.iter_mut().for_each(|own| own.fed = false);
        // An error counts for less once most of those that entered this stretch are gone.
        let remaining = f64::min(self.flow() / self.entered, 1.0);
        let mut error: f64 = 0.0;
        for place in 0..self.compartments.len() {
            let own = &mut self.compartments[place];
            own.occupied = own.fed || own.flow.value != 0.0 || own.flow != Dual::ZERO;
            if own.occupied {
                let common = mapping.is_straight();
                error =
                    error.max(self.carry(animal, gauss, place, common, (remaining, step), probe));
            }
        }
        if self.blocked.is_some() {
            f64::INFINITY
        } else {
            error / self.allowed[gauss.count]
        }
    }

    /// Carries one stage through the step, weighs it and feeds its exits. Returns its error estimate.
    #[inline(always)]
    fn carry(
        &mut self,
        animal: &mut Animal<'m, N>,
        gauss: &Gauss,
        place: usize,
        common: bool,
        (remaining, step): (f64, f64),
        probe: &[f64; N],
    ) -> f64 {
        let count = gauss.count;
        let (earlier, later) = self.compartments.split_at_mut(place + 1);
        let (own, at) = (&mut earlier[place], At::sizes(&self.sizes[..count]));
        let reading = own.readings.at(animal, self.tally, at, common);
        let (loss, pace, density) = (
            &reading.losses.total,
            &mut self.pace[..count],
            &mut self.density[..count],
        );
        let mut error = 0.0;
        if own.grows {
            animal.evaluate(own.growth, at, pace);
            for k in 0..count {
                if !(f64::MIN_POSITIVE..f64::INFINITY).contains(&pace[k].value) {
                    self.blocked = Some(place);
                    self.fault = (!pace[k].value.is_finite())
                        .then(|| Fault::new(own.growth, at, k, pace[k].value));
                    return 0.0;
                }
                pace[k] = self.stretch[k] / pace[k];
                self.decay[k] = loss[k] * pace[k];
            }
            own.next_flow = decay_step(
                gauss,
                own.flow,
                &self.decay,
                own.fed.then_some(&own.inflow),
                density,
            );
            (0..count).for_each(|k| density[k] *= pace[k]);
            error = error::of_hazard(
                gauss.integral(&self.decay).value,
                gauss.mean_and_last(&probed(&self.decay, probe)[..count]),
                remaining,
                own.fed,
            );
        } else {
            own.next_flow = Dual::ZERO;
            for k in 0..count {
                self.blocked = if loss[k].value > 0.0 {
                    self.blocked
                } else {
                    Some(place)
                };
                density[k] = if loss[k].value > 0.0 {
                    own.inflow[k] / loss[k]
                } else {
                    Dual::ZERO
                };
            }
        }
        if let Some(fault) = reading
            .fault
            .as_ref()
            .filter(|fault| animal.leniency.refuses(density[fault.point].value))
        {
            self.fault.get_or_insert(*fault);
        }
        for (exit, rate) in own.stage.exits.iter().zip(&reading.losses.exits) {
            let target = &mut later[self.place_of[exit.to] - place - 1];
            if !std::mem::replace(&mut target.fed, true) {
                target.inflow.fill(Dual::ZERO);
            }
            let mut switching = [Dual::ZERO; MAX_NODES];
            (0..count).for_each(|k| switching[k] = rate[k] * density[k]);
            (0..count).for_each(|k| target.inflow[k] += switching[k]);
            let measured = gauss.mean_and_last(&probed(&switching, probe)[..count]);
            error = error.max(error::of_switching(measured, self.entered));
        }
        for (row, factors) in own.rows.iter_mut().zip(&reading.factors) {
            (0..count).for_each(|k| row.amounts[k] = density[k] * factors[k]);
            let (amount, last) = gauss.mean_and_last(&probed(&row.amounts, probe)[..count]);
            let measured = (amount, last - last.min(row.rounding * density[0].value));
            let factors = &probed(factors, probe)[..count];
            let heaviest = factors.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
            row.scale.heaviest = row.scale.heaviest.max(heaviest);
            error = error.max(row.scale.error(measured, heaviest, remaining, step));
        }
        error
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
        if let Some(fault) = self.fault.filter(|_| animal.leniency.refuses(self.flow())) {
            return Err(fault.error());
        }
        if forced && self.resolve_blockage(animal, gauss, sums)? {
            return Ok(());
        }
        let at = At::sizes(&self.sizes[..gauss.count]);
        for own in self.compartments.iter_mut().filter(|own| own.occupied) {
            // A flow that underflows is all rounding, which no step is short enough to follow.
            let is_spent = own.next_flow.value > 0.0 && own.next_flow.value < EXTINCT;
            own.flow = if is_spent { Dual::ZERO } else { own.next_flow };
            for (index, row) in own.rows.iter_mut().enumerate() {
                let amounts = &mut row.amounts[..gauss.count];
                for (amount, &weight) in amounts.iter_mut().zip(&gauss.weights) {
                    *amount = *amount * weight;
                    row.scale.added += amount.value;
                }
                let sums = &mut sums[self.tally.start_of(own.index, index)..];
                self.tally
                    .add_weighed(animal, own.index, self.cell, at, amounts, sums)?;
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn probed<const N: usize>(values: &PerNode<Dual<N>>, probe: &[f64; N]) -> PerNode<f64> {
    let mut probed = [0.0; MAX_NODES];
    (0..MAX_NODES).for_each(|k| probed[k] = values[k].stepped(probe).value);
    probed
}
