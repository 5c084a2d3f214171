//! What all the recruits to one stage have in common: their rules, their stops, and the nodes of their traits.

use crate::diagnostic::Result;
use crate::graph::Input;
use crate::model::{Animal, Function, Guard, Guards, Rule};
use crate::numeric::{Dual, same, sort_distinct};
use crate::population::Resolution;
use crate::population::breaks::Scan;
use crate::population::narrow::guards_of;
use crate::population::recruits::{Recruits, rates};
use crate::population::tally::{Detail, Factor, Tally};
use crate::population::traits::{self, Axis, Kinks, LastAxis, TraitNode};

use super::asymptote;

/// The grid for one animal's jumps is coarse, since every node of the traits has its own.
const INTERVALS: usize = 48;

/// What lies ahead of all the recruits to one stage.
pub struct Course<'a, 'm, const N: usize> {
    pub(super) recruits: Recruits<N>,
    pub(super) tally: &'a Tally<'m, N>,
    pub(super) stages: Vec<usize>,
    /// Every function that is read on the way.
    pub(super) functions: Vec<&'m Function>,
    guards: std::sync::Arc<Guards>,
    pub(super) range: f64,
    pub(super) scan: Scan,
    /// The jumps and kinks that all animals meet at the same sizes.
    pub breaks: Vec<Dual<N>>,
    /// Those breaks and the tally's cuts, above the recruits' size.
    pub(super) stops: Vec<Dual<N>>,
}

impl<'a, 'm, const N: usize> Course<'a, 'm, N> {
    pub fn new(
        animal: &mut Animal<'m, N>,
        recruits: Recruits<N>,
        tally: &'a Tally<'m, N>,
    ) -> Result<Self> {
        let stages = recruits.stages(animal.model);
        let mut functions = rates(animal.model, &stages)?;
        functions.extend(tally.laws(&stages)?.into_iter().map(|law| &**law));
        let guards = guards_of(animal, functions.iter().copied());
        let range = recruits.range(animal)?;
        let scan = recruits.size_scan(range, &tally.cuts);
        let mut breaks = scan.breaks(animal, guards.common())?;
        breaks.retain(|size| size.value > recruits.size.value);
        // Breaks go first, so that one which falls on a cut keeps its movement.
        let mut stops = [&breaks[..], &tally.cuts].concat();
        stops.retain(|size| size.value > recruits.size.value);
        sort_distinct(&mut stops);
        Ok(Self {
            recruits,
            tally,
            stages,
            functions,
            guards,
            range,
            scan,
            breaks,
            stops,
        })
    }

    /// Whether the graph proves that one stage grows by a straight line between jumps, while death and
    /// what is counted stay level.
    pub fn has_exact_steps(&self) -> bool {
        let (growth, others) = (self.functions[0], &self.functions[1..]);
        self.stages.len() == 1
            && self.tally.detail == Detail::Count
            && matches!(self.tally.rows, [row] if !row.contains(&Factor::Size))
            && growth.straight
            && others.iter().all(|function| function.level)
    }

    /// Whether the finest moments of each cell are wanted. Their polynomials swing within a long step
    /// to an asymptote, unseen by the error estimate.
    pub(super) fn wants_fine_moments(&self, resolution: Resolution) -> bool {
        self.tally.detail == Detail::Moments && resolution.cusp_nodes() > 8
    }

    /// The nodes of the traits at which recruits can grow, with shares that sum to 1.
    pub(super) fn nodes(
        &self,
        animal: &mut Animal<'m, N>,
        resolution: Resolution,
    ) -> Result<Vec<TraitNode<N>>> {
        let model = animal.model;
        let mut growths: Vec<&Function> = Vec::new();
        for &stage in &self.stages {
            let growth = model.stages()[stage].need(Rule::Growth)?;
            if growths.iter().all(|known| known.node != growth.node) {
                growths.push(growth);
            }
        }
        let mut axes = Axis::behind(animal, &self.functions)?;
        if axes.len() > 1 {
            let grid = asymptote::grid(self.scan, &self.breaks);
            // The cusps come with the trait that moves the asymptote, so that one goes innermost.
            let ends: Vec<f64> = growths
                .iter()
                .map(|g| asymptote::first(animal, g, &grid))
                .collect();
            let growth_there = |animal: &mut Animal<N>| {
                growths
                    .iter()
                    .zip(&ends)
                    .map(|(g, &end)| animal.value(g, [end; 3]))
                    .sum()
            };
            traits::put_strongest_last(animal, &mut axes, growth_there);
        }
        let sizes = [&[self.recruits.size], &self.stops[..]].concat();
        let own = |animal: &mut Animal<N>| self.own_breaks(animal).unwrap_or_default();
        let kinks = Kinks::of_guards(&self.guards.list, &sizes)
            .with_growth(&growths, &sizes, [Dual::ZERO; 2])
            .with_jumps(&self.breaks, self.own_guards().next().and(Some(&own)));
        let mut nodes = traits::nodes(animal, &axes, LastAxis::Dense, &kinks, resolution);
        traits::condition(&mut nodes, |node| {
            animal.set_traits(&node.traits);
            node.weight.value > 0.0 && animal.value(growths[0], [self.recruits.size.value; 3]) > 0.0
        });
        if nodes.is_empty() {
            Err(self.recruits.cannot_grow(model))
        } else {
            Ok(nodes)
        }
    }

    fn own_guards(&self) -> impl Iterator<Item = &Guard> {
        self.guards.list.iter().filter(|guard| guard.is_own_jump())
    }

    /// The jumps and kinks whose sizes depend on this animal's traits.
    pub(super) fn own_breaks(&self, animal: &mut Animal<N>) -> Result<Vec<Dual<N>>> {
        let scan = Scan {
            intervals: INTERVALS,
            ..self.scan
        };
        let mut breaks = scan.breaks(animal, self.own_guards())?;
        breaks.retain(|size| size.value > self.recruits.size.value);
        Ok(breaks)
    }

    /// This animal's jumps and kinks between two sizes, other than those in the scan. Growth with no end takes a few past it.
    pub(super) fn far_breaks(
        &self,
        animal: &mut Animal<N>,
        from: f64,
        to: f64,
    ) -> Result<Vec<Dual<N>>> {
        if to <= self.scan.hi {
            return Ok(Vec::new());
        }
        let scan = Scan {
            along: Input::Size,
            lo: from.max(self.scan.hi),
            hi: to,
            intervals: INTERVALS,
        };
        let mut breaks = scan.breaks(animal, &self.guards.list)?;
        breaks.retain(|size| !same(size.value, from) && !same(size.value, to));
        Ok(breaks)
    }
}
