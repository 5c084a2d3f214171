//! Growth alone, with no deaths: the sizes that animals reach from a known size in a known time.

mod grown;
mod moments;
mod reached;

use std::sync::Arc;

use crate::diagnostic::{Error, Result, codes};
use crate::graph::{Input, MAX_TRAITS};
use crate::model::{Animal, Function, Guards, Rule, Stage};
use crate::numeric::{Dual, Panel, sort_on};

use super::Resolution;
use super::narrow::guards_of;
use super::path::{Integrator, Leg};
use super::recruits::{size_and_age, time_since_recruitment};
use super::traits::{Axis, Kinks, put_strongest_last};
pub use grown::{Grower, growth_law};
pub use moments::{Moments, increment, size_at_age};
pub use reached::{Reached, Run};

const BORN: &str = "give size_at_age the date of age 0, as `born = ...`, or pulse_data a sample with its `time`; \
                    age_data has no dates, so for it write seasons in terms of `age`";
const RELEASED: &str = "give the date as `released = ...`";

/// A time over which an animal grows: since it was tagged, or since it recruited.
#[derive(Clone, Copy)]
pub struct TimeAtLiberty<const N: usize> {
    /// The size, date and age at its start.
    pub start: [Dual<N>; 3],
    pub time: Dual<N>,
}

/// One stage's growth, ready for many times at liberty.
pub struct Growth<'m, const N: usize> {
    pub animal: Animal<'m, N>,
    pub stage: &'m Stage,
    leg: Leg<'m, N>,
    /// Those of growth and of the caller's other rules, at which the traits' axes are cut.
    guards: Arc<Guards>,
    integrator: Integrator<'m, N>,
    /// Whether animals that cannot grow are left out, as they are unless growth may be negative.
    conditioned: bool,
    /// The traits that matter; those that growth uses come last.
    axes: Vec<Axis<N>>,
    growth_axes: usize,
    /// Whether the size reached is proved to be a straight line in the score of the only trait.
    straight: bool,
    resolution: Resolution,
}

impl<'m, const N: usize> Growth<'m, N> {
    /// `others` are further rules whose traits matter to the caller.
    pub fn new(
        mut animal: Animal<'m, N>,
        stage: &'m Stage,
        others: &[&Function],
        may_shrink: bool,
        resolution: Resolution,
    ) -> Result<Self> {
        super::delay::refuse_growth_data(animal.model)?;
        let growth: &Function = stage.need(Rule::Growth)?;
        let rules = [&[growth], others].concat();
        let mut axes = Axis::behind(&mut animal, &rules)?;
        let in_growth = |axis: &Axis<N>| growth.uses(Input::Trait(axis.index));
        sort_on(&mut axes, |axis| f64::from(in_growth(axis)));
        Ok(Self {
            straight: matches!(&axes[..], [axis] if in_growth(axis) && axis.is_normal() && !growth.uses_clock() && growth.is_planar_in(axis.index)),
            leg: Leg::growth_alone(&animal, stage.need(Rule::Growth)?, may_shrink),
            guards: guards_of(&animal, rules.into_iter().filter(|rule| rule.uses_traits())),
            integrator: Integrator::new(&animal, resolution),
            growth_axes: axes.iter().filter(|axis| in_growth(axis)).count(),
            animal,
            stage,
            conditioned: !may_shrink,
            axes,
            resolution,
        })
    }

    /// How many traits vary.
    pub fn traits(&self) -> usize {
        self.axes.len()
    }

    /// The time at liberty from recruitment to `age`, for an animal whose age was 0 at the date `born`.
    pub fn liberty_to_age(&mut self, age: f64, born: Option<f64>) -> Result<TimeAtLiberty<N>> {
        let (size, start_age) = size_and_age(&mut self.animal, self.stage)?;
        let date = start_age + self.date(born, BORN)?;
        Ok(TimeAtLiberty {
            start: [size, date, start_age],
            time: time_since_recruitment(age, start_age)?,
        })
    }

    /// The time at liberty of an animal of unknown age that had `size` at the date `released`.
    pub fn liberty_from_size(
        &self,
        size: f64,
        time: f64,
        released: Option<f64>,
    ) -> Result<TimeAtLiberty<N>> {
        if self.leg.growth.uses(Input::Age) {
            let message = format!(
                "{} depends on `age`, which is not known for an animal picked by its size",
                self.leg.growth.title
            );
            return Err(Error::new(
                &codes::NEEDS_AGE,
                message,
                "use sizes at age with this model, or write growth in terms of size",
            ));
        }
        Ok(TimeAtLiberty {
            start: [
                size.into(),
                self.date(released, RELEASED)?.into(),
                Dual::ZERO,
            ],
            time: time.into(),
        })
    }

    fn date(&self, given: Option<f64>, help: &str) -> Result<f64> {
        if given.is_none() && self.leg.growth.uses(Input::Time) {
            let message = format!(
                "{} depends on the date `t`, but no date is given",
                self.leg.growth.title
            );
            return Err(Error::new(&codes::NEEDS_DATE, message, help));
        }
        Ok(given.unwrap_or(0.0))
    }

    /// Cuts the scores of `whole` wherever the path over `liberty` meets other events. `share` tells how common a score is.
    fn cut_at_events(
        &mut self,
        axis: &Axis<N>,
        liberty: &TimeAtLiberty<N>,
        whole: Panel<N>,
        share: impl Fn(f64) -> f64,
    ) -> Result<Vec<Panel<N>>> {
        let (animal, life) = (&mut self.animal, (&liberty.start, liberty.time));
        let pattern = |z: Dual<N>| {
            animal.set_trait(axis.index, axis.at(z));
            let path = self
                .integrator
                .path(animal, &self.leg, life, share(z.value))?;
            Ok(path.pattern(liberty.time))
        };
        whole.partition(5, |_, _| true, pattern)
    }

    /// The traits, with the one that spreads the sizes most over `liberty` last.
    fn axes_for(&mut self, liberty: &TimeAtLiberty<N>) -> Vec<Axis<N>> {
        let mut axes = self.axes.clone();
        let first = axes.len() - self.growth_axes;
        let size = |animal: &mut Animal<'m, N>| {
            self.integrator
                .grow(animal, &self.leg, (&liberty.start, liberty.time), 0.0)
                .map_or(f64::NAN, |size| size.value)
        };
        put_strongest_last(&mut self.animal, &mut axes[first..], size);
        // Near the asymptote, the increment hangs on the trait that decides whether there is any.
        let ([_, date, age], growths) = (liberty.start, [&**self.leg.growth]);
        let kinks = Kinks::default().with_growth(&growths, &liberty.start[..1], [date, age]);
        if self.growth_axes > 1 {
            let mut closeness = [0.0; MAX_TRAITS];
            let grows = self
                .animal
                .value(self.leg.growth, liberty.start.map(|x| x.value))
                > 0.0;
            for axis in &axes[first..] {
                let cuts = kinks.along(&mut self.animal, axis, &[]);
                let near = cuts
                    .iter()
                    .map(|cut| cut.z.value.abs())
                    .filter(|&z| z < 2.0 || !grows);
                closeness[axis.index] = near.map(|z| 1.0 / (1.0 + z)).fold(0.0, f64::max);
            }
            sort_on(&mut axes[first..], |axis| closeness[axis.index]);
        }
        axes
    }
}
