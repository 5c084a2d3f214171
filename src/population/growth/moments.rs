//! The mean and variance of growth over a time at liberty.

use crate::diagnostic::{Result, interrupt};
use crate::model::{Animal, Function, Model, Rule};
use crate::numeric::{Dual, Panel};
use crate::population::recruits::no_growth;
use crate::population::resolution::USUAL;
use crate::population::traits::{self, Kinks, LastAxis, moment_of_growing};
use crate::population::{Resolution, Settled, delay};

use super::{Growth, TimeAtLiberty};

#[derive(Clone, Copy, Debug)]
pub struct Moments<const N: usize> {
    pub mean: Dual<N>,
    pub variance: Dual<N>,
}

impl<const N: usize> Growth<'_, N> {
    /// The moments of the increment; `None` if no animal can grow.
    pub fn increment(&mut self, liberty: &TimeAtLiberty<N>) -> Result<Option<Moments<N>>> {
        let growth = self.stage.need(Rule::Growth)?;
        let known = self.kinks_of_lone_trait(growth, liberty);
        let (animal, axes) = (
            &mut self.animal,
            &self.axes[self.axes.len() - self.growth_axes..],
        );
        let centre = animal.traits();
        let moment = moment_of_growing(animal, growth, &liberty.start, Some(liberty.time.value));
        let growth = growth.ability(animal.model);
        let growths: &[_] = if self.conditioned { &[&**growth] } else { &[] };
        let ages = [moment[2], liberty.start[2] + liberty.time];
        let kinks = Kinks::of_guards(&self.leg.guards.list, &moment[..1]).at_ages(&ages);
        let kinks = kinks
            .with_growth(growths, &moment[..1], [moment[1], moment[2]])
            .with_known(&known);
        let mut nodes = traits::nodes(animal, axes, LastAxis::Smooth, &kinks, self.resolution);
        traits::condition(&mut nodes, |node| {
            animal.set_traits(&node.traits);
            let grows = animal.value(growth, moment.map(|x| x.value)) > 0.0;
            node.weight.value > 0.0 && (grows || !self.conditioned)
        });
        let mut increments = Vec::with_capacity(nodes.len());
        for node in &nodes {
            animal.set_traits(&node.traits);
            increments.push(
                self.integrator.grow(
                    animal,
                    &self.leg,
                    (&liberty.start, liberty.time),
                    node.weight.value,
                )? - liberty.start[0],
            );
        }
        animal.set_traits(&centre);
        let weighted = || nodes.iter().map(|node| node.weight).zip(&increments);
        let mean: Dual<N> = weighted()
            .map(|(weight, &increment)| weight * increment)
            .sum();
        let variance = weighted()
            .map(|(weight, &increment)| weight * (increment - mean).square())
            .sum();
        Ok((!nodes.is_empty()).then_some(Moments { mean, variance }))
    }

    /// If growth has one trait, the scores at which its path over `liberty` meets other events. With more, each smooths
    /// the kinks of the others.
    fn kinks_of_lone_trait(
        &mut self,
        growth: &Function,
        liberty: &TimeAtLiberty<N>,
    ) -> Vec<(usize, Dual<N>)> {
        let may_kink = (growth.guarded || growth.may_be_steep) && liberty.time.value > 0.0;
        let Some(&axis) = self
            .axes
            .last()
            .filter(|_| self.growth_axes == 1 && may_kink)
        else {
            return Vec::new();
        };
        let (centre, whole) = (
            self.animal.traits(),
            Panel::new((-USUAL).into(), USUAL.into()),
        );
        // A bad rule counts only at the nodes, whose shares are known.
        let panels = self
            .cut_at_events(&axis, liberty, whole, |_| 0.0)
            .unwrap_or_default();
        self.animal.set_traits(&centre);
        Vec::from_iter(panels.iter().skip(1).map(|panel| (axis.index, panel.lo)))
    }

    /// The moments of size at `age`, for animals whose age was 0 at the date `born`.
    pub fn size_at_age(&mut self, age: f64, born: Option<f64>) -> Result<Moments<N>> {
        let liberty = self.liberty_to_age(age, born)?;
        match self.increment(&liberty)? {
            Some(Moments { mean, variance }) => Ok(Moments {
                mean: mean + liberty.start[0],
                variance,
            }),
            None if self.leg.growth.uses_clock() => Ok(Moments {
                mean: liberty.start[0],
                variance: Dual::ZERO,
            }),
            None => Err(no_growth(self.stage, liberty.start[0].value)),
        }
    }
}

/// The mean and SD of true size at each age.
pub fn size_at_age(
    model: &Model,
    stage: Option<&str>,
    ages: &[f64],
    born: Option<f64>,
) -> Result<Settled<Vec<(f64, f64)>>> {
    if model.is_delay() {
        return delay::size_at_age(model, stage, ages).map(Settled::exact);
    }
    let rules = [Rule::Growth, Rule::RecruitSize, Rule::RecruitAge];
    settled(model, stage, &rules, ages.len(), |growth, row| {
        growth.size_at_age(ages[row], born)
    })
}

/// The mean and SD of the true increment from each size, over each time, from each date of release.
pub fn increment(
    model: &Model,
    stage: Option<&str>,
    liberties: &[(f64, f64, Option<f64>)],
) -> Result<Settled<Vec<(f64, f64)>>> {
    if model.is_delay() {
        return delay::increment(model, stage, liberties).map(Settled::exact);
    }
    settled(
        model,
        stage,
        &[Rule::Growth],
        liberties.len(),
        |growth, row| {
            let (size, time, released) = liberties[row];
            let liberty = growth.liberty_from_size(size, time, released)?;
            Ok(growth.increment(&liberty)?.unwrap_or(Moments {
                mean: Dual::ZERO,
                variance: Dual::ZERO,
            }))
        },
    )
}

fn settled(
    model: &Model,
    stage: Option<&str>,
    rules: &[Rule],
    rows: usize,
    moments: impl Fn(&mut Growth<0>, usize) -> Result<Moments<0>>,
) -> Result<Settled<Vec<(f64, f64)>>> {
    let stage = model.stage_for(stage, rules)?;
    let growth = |resolution| Growth::new(Animal::plain(model), stage, &[], false, resolution);
    let compute = |resolution| {
        let mut growth = growth(resolution)?;
        let row = |row| {
            interrupt::check()?;
            moments(&mut growth, row).map(|m| (m.mean.value, m.variance.value.sqrt()))
        };
        (0..rows).map(row).collect::<Result<Vec<_>>>()
    };
    let change = |a: &Vec<(f64, f64)>, b: &Vec<(f64, f64)>| {
        let relative = |(a, b): (&(f64, f64), &(f64, f64))| {
            ((a.0 - b.0).abs() + (a.1 - b.1).abs()) / (b.0.abs() + b.1)
        };
        a.iter().zip(b).map(relative).fold(0.0, f64::max)
    };
    Resolution::settle(
        true,
        growth(Resolution::STANDARD)?.traits(),
        compute,
        change,
    )
}
