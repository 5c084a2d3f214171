//! What changes while a population is added up, and the order of its integrals.

use crate::diagnostic::{Error, Result, codes, interrupt};
use crate::graph::Input;
use crate::model::{Animal, Function, Rule};
use crate::numeric::{Dual, ErrorNorm, MAX_NODES, PerNode, sort_on};
use crate::population::traits::{Axis, Growers, Kinks, Slice, TRIAL_SCORES, steady_strength};

use super::binning::Bins;
use super::dimension::Dimension;
use super::lives::{Ages, Individual, Lives};
use super::patch::Patch;
use super::plan::Plan;
use super::schedule::Schedule;

/// The most work for one schedule, in steps of a path or their like. It is a minute or two's worth.
const MOST_WORK: usize = 40_000_000;

/// The most cohorts, or slabs of age, that share their lines. More would share many cuts that only some need.
const MOST_COHORTS: usize = 64;
const MOST_SLABS: usize = 12;

/// If the totals turn out smaller than expected by this factor, errors were judged too lightly.
const OVERESTIMATE: f64 = 5.0;

/// The tolerance allows for this many slabs in a lifetime. If most die young, the rest may be all
/// that counts, so the horizon is taken to be this many lifetimes at most.
const ALIKE: f64 = 3.0;
const LIFETIMES: usize = 8;

/// Cells narrower than this share of the range tighten the tolerance, by up to this factor.
const NARROW: f64 = 1e-3;
const FINEST: f64 = 30.0;
const PROBED: f64 = 10.0;

/// Some of a schedule's ages, which are integrated over together.
#[derive(Clone, Copy)]
pub struct Block<'s, const N: usize> {
    pub schedule: &'s Schedule<N>,
    pub knots: &'s [Dual<N>],
}

impl<'s, const N: usize> Block<'s, N> {
    /// The schedule's knots up to its last.
    pub fn knots_so_far(self) -> &'s [Dual<N>] {
        let (all, last) = (&self.schedule.knots, self.knots.last());
        &all[..all.partition_point(|knot| last.is_some_and(|last| knot.value <= last.value))]
    }
}

/// The sizes against which errors are judged, one for each stage, date and row.
pub struct Scales<const N: usize> {
    /// What the total of the commonest animals is expected to be.
    pub expected: Vec<Dual<N>>,
    /// The largest total found for any kind of animal, times its share.
    pub found: Vec<Dual<N>>,
}

pub struct Workspace<'a, 'm, const N: usize> {
    pub animal: &'a mut Animal<'m, N>,
    pub plan: &'a Plan<'a, 'm, N>,
    pub lives: Lives<'a, 'm, N>,
    pub bins: Bins<N>,
    pub patch: Patch<N>,
    /// The ages along one line of a patch, and for each date the recruits of those ages.
    pub ages: Ages<N>,
    pub recruits: Vec<PerNode<Dual<N>>>,
    /// For each stage and date, the survivors along one line of a patch.
    pub alive: Vec<PerNode<Dual<N>>>,
    /// For each row, what the tally weighs them by.
    pub factors: Vec<PerNode<Dual<N>>>,
    /// The cells that the patch reaches, each with one over the chance that its animals get there.
    pub near: Vec<(usize, f64)>,
    pub scales: Scales<N>,
    /// The error allowed in one patch, as a share of its scale.
    pub tolerance: f64,
    pub norm: ErrorNorm<N>,
    /// The work done on this schedule, other than steps of paths.
    pub work: usize,
}

impl<'a, 'm, const N: usize> Workspace<'a, 'm, N> {
    pub fn new(animal: &'a mut Animal<'m, N>, plan: &'a Plan<'a, 'm, N>) -> Result<Self> {
        Ok(Self {
            tolerance: 0.0,
            lives: Lives::new(animal, plan),
            bins: Bins::new(animal, plan),
            norm: animal.error_norm(),
            patch: Patch::new(0, 0, None),
            ages: Ages::default(),
            recruits: Vec::new(),
            alive: Vec::new(),
            factors: Vec::new(),
            near: Vec::new(),
            scales: Scales {
                expected: Vec::new(),
                found: Vec::new(),
            },
            work: 0,
            animal,
            plan,
        })
    }

    pub fn cells(&self) -> usize {
        self.plan.route.tally.row_len()
    }

    /// Adds the animals of `schedule` to the tally's `sums`.
    pub fn add(&mut self, schedule: &Schedule<N>, sums: &mut [Dual<N>]) -> Result<()> {
        let (route, centre) = (self.plan.route, self.animal.traits());
        let (stages, rows) = (route.last_stages(), route.tally.rows.len());
        let outputs = stages.len() * schedule.dates.len() * rows;
        if self.patch.amounts.len() != outputs {
            self.patch = Patch::new(
                if self.bins.is_measured() {
                    stages.len()
                } else {
                    0
                },
                outputs,
                self.animal.has_vanishing_value().then(|| self.norm.probe()),
            );
            self.alive = vec![[Dual::ZERO; MAX_NODES]; outputs / rows];
        }
        (self.work, self.lives.integrator.steps) = (0, 0);
        self.tolerance = self.tolerance_for(schedule);
        let parts = self.parts(schedule)?;
        self.scales.expected = self.expect(schedule, &parts)?;
        let found = loop {
            self.scales.found = vec![Dual::ZERO; outputs];
            let found = self.over_traits(schedule, &parts)?;
            let scales = self.scales.expected.iter().zip(&self.scales.found);
            if scales
                .into_iter()
                .all(|(expected, found)| expected.value <= OVERESTIMATE * found.value)
            {
                break found;
            }
            self.scales.expected.clone_from(&self.scales.found);
        };
        self.animal.set_traits(&centre);
        let starts = stages.iter().flat_map(|&stage| {
            let of_result =
                move |&result: &usize| result * route.tally.len() + route.tally.start_of(stage, 0);
            schedule.results.iter().map(of_result)
        });
        for (start, found) in starts.zip(found.chunks(rows * self.cells())) {
            sums[start..]
                .iter_mut()
                .zip(found)
                .for_each(|(sum, &found)| *sum += found);
        }
        Ok(())
    }

    fn tolerance_for(&self, schedule: &Schedule<N>) -> f64 {
        // A narrow cell holds few animals, and needs its error that much smaller.
        let route = self.plan.route;
        let widths = route
            .tally
            .edges
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).value);
        let fineness =
            (NARROW * route.range / widths.fold(f64::INFINITY, f64::min)).clamp(1.0, FINEST);
        // Slabs that follow each other closely err alike, so their errors add up.
        let slabs = schedule
            .knots
            .partition_point(|knot| knot.value < self.plan.horizon.lifetime);
        let slabs = match schedule.discrete || route.resolution.is_rough() {
            true => slabs,
            false => slabs.max(schedule.knots.len() / LIFETIMES),
        };
        // The derivative by a parameter at 0 may be of a feature that no value shows, and so of few animals.
        let is_probed = self.animal.has_vanishing_value() && !route.resolution.is_rough();
        let fineness = if is_probed {
            fineness.max(PROBED)
        } else {
            fineness
        };
        self.plan.tolerance() / fineness / (slabs as f64 / ALIKE).max(1.0)
    }

    pub fn check_work(&self) -> Result<()> {
        if self.work + self.lives.integrator.steps <= MOST_WORK {
            return interrupt::check();
        }
        let message = format!(
            "following the cohorts of `{}` takes more than {MOST_WORK} steps",
            self.animal.model.name()
        );
        let help = "look for a huge rate or a wrong unit; or use fewer traits, or fewer stages with their own growth";
        Err(Error::new(&codes::TOO_ROUGH, message, help))
    }

    /// The schedule's knots in runs, each with its recruits that can grow. Their innermost trait is
    /// the one that spreads the sizes most at those ages.
    fn parts<'s>(&mut self, schedule: &'s Schedule<N>) -> Result<Vec<Part<'s, N>>> {
        let (route, knots) = (self.plan.route, &schedule.knots[..]);
        let overlap = usize::from(!schedule.discrete);
        let mut ages = Vec::from_iter(
            (knots.windows(1 + overlap)).map(|slab| (slab[0] + slab[overlap]) * 0.5),
        );
        // Totals have no contours for a trait to smooth, so one order serves all their slabs.
        if let Some(&oldest) = ages.last().filter(|_| self.cells() == 1 && overlap > 0) {
            ages.fill(oldest);
        }
        let orders = ages.iter().map(|&age| self.order_of_traits(schedule, age));
        let (orders, mut runs, mut first) = (orders.collect::<Result<Vec<_>>>()?, Vec::new(), 0);
        let innermost = |axes: &[Axis<N>]| axes.last().map(|axis| axis.index);
        for run in orders.chunk_by(|a, b| innermost(a) == innermost(b)) {
            runs.push((&knots[first..first + run.len() + overlap], &run[0]));
            first += run.len();
        }
        let growth: &Function = route.stage(route.recruits.stage).need(Rule::Growth)?;
        let guards = route.tally.model.guards(
            route
                .rates
                .iter()
                .copied()
                .chain(route.weights.iter().map(|law| &***law)),
        );
        let sizes = [&[route.recruits.size], &route.tally.edges[..]].concat();
        let mut parts = Vec::new();
        for (knots, axes) in runs {
            let ages: Vec<_> = knots
                .iter()
                .map(|&elapsed| route.recruits.age + elapsed)
                .collect();
            let known = self.unsmoothed_kinks(Block { schedule, knots }, axes, growth)?;
            let kinks = Kinks::of_guards(&guards.list, &sizes)
                .at_ages(&ages)
                .with_known(&known);
            let growers = Growers::new(
                self.animal,
                axes,
                growth,
                &route.growing,
                kinks,
                route.resolution,
            );
            if growers.slices.is_empty() {
                return Err(route.recruits.cannot_grow(route.tally.model));
            }
            parts.push(Part { knots, growers });
        }
        Ok(parts)
    }

    /// The traits, with the one that spreads the sizes most at `elapsed` last. If none does, the
    /// last is one that moves a jump, if any does.
    fn order_of_traits(
        &mut self,
        schedule: &Schedule<N>,
        elapsed: Dual<N>,
    ) -> Result<Vec<Axis<N>>> {
        let (plan, centre) = (self.plan, self.animal.traits());
        let uses = |function: &Function, axis: &Axis<N>| function.uses(Input::Trait(axis.index));
        let grows = |axis: &Axis<N>| plan.legs.iter().any(|leg| uses(leg.growth, axis));
        let rivals = plan.route.axes.iter().filter(|axis| grows(axis)).count();
        let mut ranked = Vec::new();
        for axis in &plan.route.axes {
            let mut guards = plan.legs.iter().flat_map(|leg| &leg.guards.list);
            let mut rank = 2.0 * f64::from(grows(axis))
                + f64::from(guards.any(|guard| uses(&guard.function, axis)));
            if grows(axis) && rivals > 1 {
                let mut effects = [0.0; TRIAL_SCORES.len()];
                for (effect, z) in effects.iter_mut().zip(TRIAL_SCORES) {
                    let (mut who, mut sizes) =
                        (Individual::new(centre, 0.0), [Dual::ZERO; MAX_NODES]);
                    who.traits[axis.index] = axis.at(z.into());
                    who.switches[..plan.legs.len() - 1].fill(Some(
                        (0.3 * plan.horizon.lifetime.min(elapsed.value)).into(),
                    ));
                    let line = self.lives.line(self.animal, who, (schedule, &[]), false)?;
                    self.ages.set(plan, schedule, &[elapsed]);
                    self.lives.states(
                        self.animal,
                        (&line, schedule),
                        &self.ages,
                        &mut sizes,
                        &mut self.alive,
                    )?;
                    *effect = sizes[0].value;
                }
                rank = 3.0 + steady_strength(effects);
            }
            ranked.push((rank, *axis));
        }
        self.animal.set_traits(&centre);
        sort_on(&mut ranked, |(rank, _)| *rank);
        Ok(ranked.into_iter().map(|(_, axis)| axis).collect())
    }

    /// The dimensions to integrate over within `slice`, the outermost first.
    fn dimensions<'g>(
        &self,
        growers: &'g Growers<N>,
        slice: &'g Slice<N>,
    ) -> Vec<Dimension<'g, N>> {
        let mut dimensions: Vec<_> = (0..self.plan.legs.len() - 1)
            .map(Dimension::Switch)
            .collect();
        if let Some(axis) = &growers.axis {
            // For bins, the innermost is the one that spreads the sizes, if any does.
            let spreads = self
                .plan
                .legs
                .iter()
                .any(|leg| leg.growth.uses(Input::Trait(axis.index)));
            dimensions.insert(
                if spreads && self.cells() > 1 {
                    dimensions.len()
                } else {
                    0
                },
                Dimension::Trait(axis, slice),
            );
        }
        dimensions
    }

    /// A first, rough idea of the totals, from the lines of a few common animals.
    fn expect(&mut self, schedule: &Schedule<N>, parts: &[Part<N>]) -> Result<Vec<Dual<N>>> {
        let mut expected = vec![Dual::ZERO; self.patch.amounts.len()];
        for Part { knots, growers } in parts {
            let slice = growers.commonest();
            let mut who = Individual::new(slice.traits, 0.0);
            let mut width = 1.0;
            for dimension in self.dimensions(growers, slice) {
                let x = match dimension {
                    Dimension::Trait(..) => slice.typical(),
                    Dimension::Switch(_) => who.entry().value + 0.3 * self.plan.horizon.lifetime,
                };
                width *= if matches!(dimension, Dimension::Switch(_)) {
                    0.1 * self.plan.horizon.lifetime.min(1.0)
                } else {
                    1.0
                };
                who = dimension.place(who, x.into());
            }
            let masses = self.masses(Block { schedule, knots }, who)?;
            expected
                .iter_mut()
                .zip(masses)
                .for_each(|(sum, mass)| *sum += mass * (0.5 * width));
        }
        Ok(expected)
    }

    /// The sums for each stage, date, row and cell.
    fn over_traits(&mut self, schedule: &Schedule<N>, parts: &[Part<N>]) -> Result<Vec<Dual<N>>> {
        let mut sums = vec![Dual::ZERO; self.patch.amounts.len() * self.cells()];
        for Part { knots, growers } in parts {
            let mut slices: Vec<_> = growers.slices.iter().collect();
            sort_on(&mut slices, |slice| -slice.share());
            for slice in slices {
                let who =
                    Individual::new(slice.traits, slice.share() / growers.commonest().share());
                let found = self.integrate(
                    Block { schedule, knots },
                    &self.dimensions(growers, slice),
                    who,
                )?;
                let weight = slice.weight * growers.axis.map_or(1.0, |_| slice.peak_density());
                sums.iter_mut()
                    .zip(found)
                    .for_each(|(sum, found)| *sum += found * weight);
            }
        }
        Ok(sums)
    }

    /// The integral over age and `dimensions` for the animals like `who`.
    pub fn integrate(
        &mut self,
        whole: Block<N>,
        dimensions: &[Dimension<N>],
        who: Individual<N>,
    ) -> Result<Vec<Dual<N>>> {
        let binned = self.cells() > 1;
        match dimensions {
            [] => self.over_patches(whole, None, who),
            &[last] if binned => self.over_patches(whole, Some(last), who),
            [outer, inner @ ..] => self.over_outer(whole, *outer, inner, who),
        }
    }

    /// `whole` in the runs that share lines. Cohorts with paths of their own gain nothing by sharing.
    pub fn blocks<'s>(&self, whole: Block<'s, N>, across: bool) -> Vec<Block<'s, N>> {
        let (knots, overlap) = (whole.knots, usize::from(!whole.schedule.discrete));
        let length = match self.plan.separable {
            None => 1,
            Some(_) if whole.schedule.discrete => MOST_COHORTS,
            Some(_) if across => MOST_SLABS,
            Some(_) => knots.len(),
        };
        let starts = (0..knots.len().saturating_sub(overlap)).step_by(length);
        starts
            .map(|start| Block {
                knots: &knots[start..knots.len().min(start + length + overlap)],
                ..whole
            })
            .collect()
    }
}

/// Some of a schedule's ages, and the recruits that can grow, laid out to suit them.
struct Part<'s, const N: usize> {
    knots: &'s [Dual<N>],
    growers: Growers<N>,
}
