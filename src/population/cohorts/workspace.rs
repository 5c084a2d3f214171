//! What changes while a population is added up.

use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes, interrupt};
use crate::graph::Input;
use crate::model::{Animal, Law};
use crate::numeric::{Dual, ErrorNorm, MAX_NODES, PerNode};
use crate::population::path::Leg;

use super::binning::Bins;
use super::ceiling::cuts_a_pile;
use super::lives::{Ages, Lives};
use super::patch::Patch;
use super::plan::Plan;
use super::schedule::Schedule;
use super::scouts::Hardiest;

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

/// A parameter at 0 tightens it by this factor. Its derivative may be of a feature that no value shows, and so of few animals.
const PROBED: f64 = 10.0;

/// So do pulses whose losses depend on size. A steep gear leaves a faint elbow in a cohort's survival, which
/// no integral over age smooths, and whose Chebyshev coefficients fall more slowly than they seem to.
const ELBOWED: f64 = 10.0;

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
    /// If the patch's animals are wiped out, the greatest rate at which they are caught.
    pub catching: f64,
    /// For each line of a patch, the greatest survival at its oldest age.
    pub survivals: PerNode<f64>,
    pub hardiest: Hardiest<N>,
    pub scales: Scales<N>,
    /// The error allowed in one patch, as a share of its scale.
    pub tolerance: f64,
    pub norm: ErrorNorm<N>,
    /// The work done on this schedule, other than steps of paths.
    pub work: usize,
}

impl<'a, 'm, const N: usize> Workspace<'a, 'm, N> {
    pub fn new(animal: &'a mut Animal<'m, N>, plan: &'a Plan<'a, 'm, N>) -> Result<Self> {
        let path_factor = plan.path_factor(|| cuts_a_pile(animal, plan));
        Ok(Self {
            tolerance: 0.0,
            lives: Lives::new(animal, plan, path_factor),
            bins: Bins::new(animal, plan)?,
            norm: animal.error_norm(),
            patch: Patch::new(0, 0, None),
            ages: Ages::default(),
            recruits: Vec::new(),
            alive: Vec::new(),
            factors: Vec::new(),
            near: Vec::new(),
            catching: 0.0,
            survivals: [0.0; MAX_NODES],
            hardiest: Hardiest::default(),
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
        (self.work, self.lives.follower.integrator.steps) = (0, 0);
        self.tolerance = self.tolerance_for(schedule);
        let (intakes, mut parts) = (self.intakes(schedule)?, Vec::new());
        for intake in &intakes {
            parts.extend(self.parts(schedule, intake)?);
        }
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
        let is_probed = self.animal.has_vanishing_value() && !route.resolution.is_rough();
        let fineness = if is_probed {
            fineness.max(PROBED)
        } else {
            fineness
        };
        let is_elbowed = schedule.discrete
            && !route.resolution.is_rough()
            && self.plan.legs.iter().any(Leg::loses_by_size);
        let fineness = fineness.max(if is_elbowed { ELBOWED } else { 1.0 });
        self.plan.tolerance() / fineness / (slabs as f64 / ALIKE).max(1.0)
    }

    pub fn check_work(&self) -> Result<()> {
        self.check_switching()?;
        if self.work + self.lives.follower.integrator.steps <= MOST_WORK {
            return interrupt::check();
        }
        let message = format!(
            "following the cohorts of `{}` takes more than {MOST_WORK} steps",
            self.animal.model.name()
        );
        let help = "look for a huge rate or a wrong unit; or use fewer traits, or fewer stages with their own growth";
        Err(Error::new(&codes::TOO_ROUGH, message, help))
    }

    /// Whether a path has met a switch to another growth rule for which cuts are placed too roughly.
    pub fn has_met_sudden_switch(&self) -> bool {
        /// As a share of the fastest rate.
        const SUDDEN: f64 = 3e-3;
        let fastest = self.lives.follower.integrator.switching.fastest;
        fastest.is_some_and(|(_, rate)| rate > SUDDEN * self.plan.most_switching)
    }

    /// With a path for each cohort, the age at which a switch starts is a curve that is found only roughly.
    fn check_switching(&self) -> Result<()> {
        /// Past this share of the fastest rate, that would miss some of those that switch.
        const MOST: f64 = 0.05;
        let (plan, most) = (self.plan, MOST * self.plan.most_switching);
        let varies =
            |law: &Law| law.uses(Input::Size) || law.uses(Input::Time) || law.uses_traits();
        match self.lives.follower.integrator.switching.fastest {
            Some((law, rate)) if rate > most && plan.separable.is_none() && varies(law) => {
                let message = format!(
                    "{} is {}, too sudden a change of growth rule to follow while growth depends on the date",
                    law.title,
                    number(rate)
                );
                let help = "lower it to about 100 times the rate of growth, or write one growth rule that changes at that size";
                Err(Error::new(&codes::OVER_LIMIT, message, help).at(&law.span))
            }
            _ => Ok(()),
        }
    }

    /// `whole` in the runs that share lines. Cohorts that are each followed by themselves gain nothing by sharing.
    pub fn blocks<'s>(&self, whole: Block<'s, N>, across: bool) -> Vec<Block<'s, N>> {
        let (knots, overlap) = (whole.knots, usize::from(!whole.schedule.discrete));
        let is_alone = !self.plan.is_tabulated() && whole.schedule.dates.len() == 1;
        let length = match self.plan.separable {
            None => 1,
            Some(_) if is_alone && across => 1,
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
