//! The way through the sizes for a model with one stage, as far as it is smooth.
//!
//! Far below their asymptotes, all animals cross the same steps. Unless death or what is counted depends
//! on a trait, those rules are read there once, and the animals are summed before they are weighed.
//! Each then takes its own steps to its asymptote. What is left over goes to the general `march`.

use crate::diagnostic::Result;
use crate::model::{Animal, Rule};
use crate::numeric::{Dual, Gauss, same};
use crate::population::Resolution;

use super::course::Course;
use super::error::RowScale;
use super::flow::EXTINCT;
use super::mapping::{Mapping, NEAR};
use super::mesh::{Mesh, NODES, Rules, Step};
use super::pile::places_in;

/// An animal that meets more hazard than this in a shared step is too slow to share it.
const MOST_SHARED_HAZARD: f64 = 4.0;

/// A mesh that needs more steps than this beyond its first ones, or more rounds of refining, is given up.
const MOST_STEPS: usize = 1000;
const MOST_ROUNDS: usize = 50;

/// Steps to an asymptote get shorter by the first factor after one fails, and longer by the second if none does.
const CAUTION: [f64; 2] = [0.7, 1.03];
const MOST_CAUTION: f64 = 0.2;

/// For the finest moments, steps to an asymptote have at most this share.
const FOR_MOMENTS: f64 = 0.5;

/// The places of the two meshes.
const SHARED: usize = 0;
const OWN: usize = 1;

/// Where one animal's smooth way lies.
pub struct Way<'a, const N: usize> {
    /// Ascending sizes above that of recruits, at which steps must end.
    pub stops: &'a [Dual<N>],
    /// Up to this size, those are the same for all animals.
    pub common: f64,
    /// The last stop, if growth fades to 0 there, and how far short of it the steps end.
    pub asymptote: Option<Dual<N>>,
    pub last_gap: f64,
}

pub struct Single<'a, 'm, const N: usize> {
    course: &'a Course<'a, 'm, N>,
    rules: Rules<'a, 'm, N>,
    meshes: [Mesh<N>; 2],
    /// For each row: now, and where the present mesh began.
    scales: Vec<RowScale>,
    earlier_scales: Vec<RowScale>,
    /// The share of the longest that a step to an asymptote has. Each animal is much like the last.
    caution: f64,
    least_caution: f64,
    /// The share for any other step.
    stride: f64,
}

impl<'a, 'm, const N: usize> Single<'a, 'm, N> {
    /// For this many `animals`, if the course has one stage.
    pub fn new(
        course: &'a Course<'a, 'm, N>,
        animals: usize,
        probe: [f64; N],
        resolution: Resolution,
    ) -> Result<Option<Self>> {
        let [index] = course.stages[..] else {
            return Ok(None);
        };
        let stage = &course.tally.model.stages()[index];
        let deaths = stage.deaths()?;
        let is_fine = course.wants_fine_moments(resolution);
        let stride = resolution.stride();
        let caution = stride.min(if is_fine { FOR_MOMENTS } else { 1.0 });
        let mut single = Self {
            course,
            rules: Rules {
                tally: course.tally,
                stage: index,
                growth: stage.need(Rule::Growth)?,
                deaths,
                probe,
                allowed: Gauss::allowed_last(resolution.tolerance(), NODES),
            },
            meshes: Default::default(),
            earlier_scales: Vec::new(),
            scales: vec![RowScale::default(); course.tally.rows.len()],
            caution,
            least_caution: caution,
            stride,
        };
        if animals > 1
            && !course.functions[1..]
                .iter()
                .any(|function| function.uses_traits())
        {
            let mut from = course.recruits.size;
            let top = from + 2.0 * course.range;
            let open = Some(&top).filter(|top| {
                course
                    .stops
                    .last()
                    .is_none_or(|last| last.value < top.value)
            });
            for &to in course.stops.iter().chain(open) {
                single.add_straight(SHARED, std::mem::replace(&mut from, to), to);
            }
        }
        Ok(Some(single))
    }

    fn add_straight(&mut self, mesh: usize, from: Dual<N>, to: Dual<N>) {
        let Course { tally, range, .. } = *self.course;
        let cell = tally.cell_of(from.value.midpoint(to.value));
        self.meshes[mesh].add(Mapping::straight(from, to), cell, range, self.stride);
    }

    /// Lays the animal's own mesh from `from`. Returns the gap at its pile, if it ends in one.
    fn lay_own(&mut self, way: &Way<N>, mut from: Dual<N>) -> Option<Dual<N>> {
        self.meshes[OWN].clear();
        let Course { tally, range, .. } = *self.course;
        for &to in way.stops {
            if to.value < from.value || same(to.value, from.value) {
                continue;
            }
            let from = std::mem::replace(&mut from, to);
            let is_near = |end: &Dual<N>| end.value - to.value < NEAR * (to.value - from.value);
            let Some(asymptote) = way.asymptote.filter(is_near) else {
                self.add_straight(OWN, from, to);
                continue;
            };
            let (mesh, cell) = (
                &mut self.meshes[OWN],
                tally.cell_of(from.value.midpoint(to.value)),
            );
            let arrives = same(asymptote.value, to.value);
            let gap = match arrives {
                true => (asymptote - from).min(way.last_gap.into()),
                false => asymptote - to,
            };
            mesh.add(
                Mapping::closing(from, asymptote, gap),
                cell,
                range,
                self.caution,
            );
            if arrives {
                let places = places_in(asymptote, gap);
                mesh.pile = Some((cell, places));
                return Some(asymptote - places[0]);
            }
        }
        None
    }

    /// Adds the animals that a `flow` of recruits maintains. Returns the size and the flow of any that are left.
    pub fn walk(
        &mut self,
        animal: &mut Animal<'m, N>,
        way: &Way<N>,
        mut flow: Dual<N>,
        sums: &mut [Dual<N>],
    ) -> Result<Option<(Dual<N>, Dual<N>)>> {
        let mut size = self.course.recruits.size;
        if flow.value < EXTINCT {
            return Ok(Some((size, flow)));
        }
        self.scales.fill(RowScale::default());
        for which in [SHARED, OWN] {
            let gap = (which == OWN).then(|| self.lay_own(way, size)).flatten();
            let steps = self.resolve(animal, which, way, flow.value, sums)?;
            let mesh = &mut self.meshes[which];
            flow = mesh.take(steps, flow);
            let piles = |gap| steps == mesh.steps.len() && mesh.take_pile(flow, gap);
            let is_over = gap.is_some_and(piles) || flow.value < EXTINCT;
            if which == OWN {
                mesh.settle(animal, &self.rules, sums)?;
            }
            if is_over {
                return Ok(None);
            }
            size = mesh.steps[..steps]
                .last()
                .map_or(size, |last| mesh.end_of(last));
        }
        Ok(Some((size, flow)))
    }

    /// Refines a mesh until the animal passes all the steps that it can take there, and returns their number.
    fn resolve(
        &mut self,
        animal: &mut Animal<'m, N>,
        which: usize,
        way: &Way<N>,
        flow: f64,
        sums: &mut [Dual<N>],
    ) -> Result<usize> {
        let mesh = &mut self.meshes[which];
        let end = way.asymptote.map_or(f64::INFINITY, |size| size.value);
        let is_far = |[from, to]: [f64; 2]| to <= way.common && end - to >= NEAR * (to - from);
        let is_brisk = |step: &&Step| which == OWN || step.hazard <= MOST_SHARED_HAZARD;
        self.earlier_scales.clone_from(&self.scales);
        for round in 0..MOST_ROUNDS {
            mesh.read(animal, &self.rules);
            let is_open = |step: &&Step| which == OWN || mesh.ends(step).is_some_and(is_far);
            let far = mesh.steps.iter().take_while(is_open).count();
            let judged = mesh.estimate_errors(animal, &self.rules, far, flow, &mut self.scales);
            let steps = mesh.steps[..judged].iter().take_while(is_brisk).count();
            let last_failed = mesh.steps[..steps].iter().rfind(|step| step.has_failed);
            if which == OWN && round == 0 {
                let at_end = last_failed.is_some_and(|step| mesh.ends(step).is_none());
                self.caution = (self.caution * CAUTION[usize::from(!at_end)])
                    .clamp(MOST_CAUTION, self.least_caution);
            }
            if last_failed.is_none() {
                return Ok(steps);
            }
            self.scales.clone_from(&self.earlier_scales);
            mesh.settle(animal, &self.rules, sums)?;
            if mesh.steps.len() > MOST_STEPS + self.course.stops.len() || !mesh.refine(steps) {
                break;
            }
        }
        mesh.clear();
        Ok(0)
    }

    /// Adds the animals that are summed on the shared mesh.
    pub fn finish(mut self, animal: &mut Animal<'m, N>, sums: &mut [Dual<N>]) -> Result<()> {
        self.meshes[SHARED].settle(animal, &self.rules, sums)
    }
}
