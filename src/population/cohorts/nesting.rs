//! The order of the integrals over traits and ages of switching.
//!
//! The innermost is the side of the patches, and so should be the one that spreads the sizes most:
//! what is left for the others is then smooth. Other traits get fixed nodes, as they do by size.

use crate::diagnostic::Result;
use crate::graph::Input;
use crate::model::{Function, Rule};
use crate::numeric::{Dual, MAX_NODES, Panel, sort_on};
use crate::population::narrow::guards_of;
use crate::population::traits::{Axis, Growers, Kinks, Slice, TRIAL_SCORES, steady_strength};

use super::dimension::Dimension;
use super::individual::Individual;
use super::intake::Intake;
use super::schedule::Schedule;
use super::workspace::{Block, Workspace};

/// A trial animal switches growth rule after this share of a lifetime, and stands for those that
/// switch within this share of one.
const TYPICAL_SWITCH: f64 = 0.3;
const SWITCHING: f64 = 0.1;

/// Some of a schedule's ages, and the recruits that can grow, laid out to suit them.
pub struct Part<'s, const N: usize> {
    knots: &'s [Dual<N>],
    growers: Growers<N>,
    /// If a second trait gets an adaptive rule in place of slices, its one slice.
    outer: Option<Growers<N>>,
}

impl<const N: usize> Workspace<'_, '_, N> {
    /// The knots of `intake` in runs, each with its recruits that can grow. Their innermost trait is
    /// the one that spreads the sizes most at those ages.
    pub fn parts<'s>(
        &mut self,
        schedule: &Schedule<N>,
        intake: &'s Intake<N>,
    ) -> Result<Vec<Part<'s, N>>> {
        let (route, knots) = (self.plan.route, &intake.knots[..]);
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
        let growth = route.stage(route.recruits.stage).need(Rule::Growth)?;
        let weights = route.weights.iter().map(|law| &***law);
        let guards = guards_of(self.animal, route.rates.iter().copied().chain(weights));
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
            let mut growers_of = |axes: &[Axis<N>]| {
                Growers::new(
                    self.animal,
                    axes,
                    growth,
                    &intake.growing,
                    kinks,
                    route.resolution,
                )
            };
            let (mut growers, mut outer) = (growers_of(axes), None);
            if growers.slices.is_empty() {
                return Err(route.recruits.cannot_grow(route.tally.model));
            }
            if route.resolution.is_adaptive() && axes.len() == 2 && route.legs.len() == 1 {
                let [first, last] = [&axes[..1], &axes[1..]].map(growers_of);
                if growers.is_product_of(&first, &last) {
                    (growers, outer) = (last, Some(first));
                }
            }
            parts.push(Part {
                knots,
                growers,
                outer,
            });
        }
        Ok(parts)
    }

    /// The scores of all but the last of `axes` at which lines change pattern whatever the other
    /// traits are, as they can if one trait alone decides a part of `growth`.
    fn unsmoothed_kinks(
        &mut self,
        block: Block<N>,
        axes: &[Axis<N>],
        growth: &Function,
    ) -> Result<Vec<(usize, Dual<N>)>> {
        /// The scores that are searched, and how near a kink must stay when the other traits change.
        const REACH: f64 = 4.5;
        const SAME: f64 = 1e-5;
        /// Kinks closer than this are left to one panel.
        const CROWDED: f64 = 0.02;
        let (plan, centre, mut kinks) = (self.plan, self.animal.traits(), Vec::new());
        let is_cheap =
            plan.legs.len() == 1 && (plan.separable.is_some() || block.schedule.discrete);
        if !(growth.guarded && is_cheap) || plan.route.resolution.is_rough() {
            return Ok(kinks);
        }
        for axis in axes.iter().rev().skip(1) {
            let mut pattern = |z: Dual<N>, others: f64| {
                let mut who = Individual::new(centre, 0.0);
                axes.iter()
                    .for_each(|other| who.traits[other.index] = other.at(others.into()));
                who.traits[axis.index] = axis.at(z);
                self.pattern(block, who)
            };
            let whole = Panel::new((-REACH).into(), REACH.into());
            let panels =
                whole.partition(MAX_NODES, |lo, hi| hi - lo > CROWDED, |z| pattern(z, 0.0))?;
            for Panel { lo: z, .. } in panels.into_iter().skip(1) {
                if pattern(z - SAME, 1.0)?.id != pattern(z + SAME, 1.0)?.id {
                    kinks.push((axis.index, z));
                }
            }
        }
        self.animal.set_traits(&centre);
        Ok(kinks)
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
            // Those rank from 0 to 3, and any of several that spread the sizes ranks higher.
            if grows(axis) && rivals > 1 {
                let mut effects = [0.0; TRIAL_SCORES.len()];
                for (effect, z) in effects.iter_mut().zip(TRIAL_SCORES) {
                    let (mut who, mut sizes) =
                        (Individual::new(centre, 0.0), [Dual::ZERO; MAX_NODES]);
                    who.traits[axis.index] = axis.at(z.into());
                    who.switches[..plan.legs.len() - 1].fill(Some(
                        (TYPICAL_SWITCH * plan.horizon.lifetime.min(elapsed.value)).into(),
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
    pub fn expect(&mut self, schedule: &Schedule<N>, parts: &[Part<N>]) -> Result<Vec<Dual<N>>> {
        let mut expected = vec![Dual::ZERO; self.patch.amounts.len()];
        for Part { knots, growers, .. } in parts {
            let slice = growers.commonest();
            let mut who = Individual::new(slice.traits, 0.0);
            let mut width = 1.0;
            for dimension in self.dimensions(growers, slice) {
                let x = match dimension {
                    Dimension::Trait(..) => slice.typical(),
                    Dimension::Switch(_) => {
                        who.entry().value + TYPICAL_SWITCH * self.plan.horizon.lifetime
                    }
                };
                width *= if matches!(dimension, Dimension::Switch(_)) {
                    SWITCHING * self.plan.horizon.lifetime.min(1.0)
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
    pub fn over_traits(
        &mut self,
        schedule: &Schedule<N>,
        parts: &[Part<N>],
    ) -> Result<Vec<Dual<N>>> {
        let mut sums = vec![Dual::ZERO; self.patch.amounts.len() * self.cells()];
        for Part {
            knots,
            growers,
            outer,
        } in parts
        {
            let outer = outer
                .as_ref()
                .and_then(|own| own.axis.as_ref().zip(own.slices.first()));
            let mut slices: Vec<_> = growers.slices.iter().collect();
            sort_on(&mut slices, |slice| -slice.share());
            for slice in slices {
                let who =
                    Individual::new(slice.traits, slice.share() / growers.commonest().share());
                let mut dimensions = self.dimensions(growers, slice);
                let mut weight = slice.weight * growers.axis.map_or(1.0, |_| slice.peak_density());
                if let Some((axis, slice)) = outer {
                    dimensions.insert(0, Dimension::Trait(axis, slice));
                    weight *= slice.weight * slice.peak_density();
                }
                let found = self.integrate(Block { schedule, knots }, &dimensions, who)?;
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
        let is_seasonal = !(self.plan.bends.is_empty() || whole.schedule.discrete);
        match dimensions {
            [] => self.over_patches(whole, None, who),
            &[last @ Dimension::Switch(_)] if binned => {
                // An outer integral starts a sudden switch just where the path does, and patches only nearly.
                // They may be the first to meet one.
                if !self.has_met_sudden_switch() {
                    let found = self.over_patches(whole, Some(last), who)?;
                    if !self.has_met_sudden_switch() {
                        return Ok(found);
                    }
                }
                self.over_outer(whole, last, &[], who)
            }
            // Seasons make many slabs, and patches give the faint ones few lines.
            &[last @ Dimension::Trait(..)] if is_seasonal && !self.plan.may_kink() => {
                self.over_patches(whole, Some(last), who)
            }
            &[last] if binned => self.over_patches(whole, Some(last), who),
            [outer, inner @ ..] => self.over_outer(whole, *outer, inner, who),
        }
    }
}
