//! Smith and Botsford's (1998) approximate size limit: where an animal with the mean rates of
//! growth and death gains weight just as fast as deaths remove it.

use std::sync::Arc;

use crate::diagnostic::{Error, Result, codes, interrupt};
use crate::graph::Input;
use crate::model::{Animal, At, Fault, Function, Guards, Law, Model, Rule};
use crate::numeric::{Dual, highest, maximum, scalar_root};
use crate::population::narrow::guards_of;
use crate::population::recruits::{Recruits, no_growth};
use crate::population::traits::{self, Axis, Kinks, LastAxis};
use crate::population::{Resolution, delay, depends_on_size_alone};

const STEPS: usize = 500;

/// For a model with one stage.
pub fn size_limit(model: &Model, resolution: Resolution) -> Result<f64> {
    if !depends_on_size_alone(model, &[Rule::Weight]) {
        let message = format!(
            "the mean method knows only sizes, and `{}` depends on date or age",
            model.name()
        );
        let help = "leave out `method`, to use the exact one";
        return Err(Error::new(&codes::MEAN_METHOD, message, help));
    }
    let mut rates = MeanRates::new(model, resolution)?;
    let recruits = Recruits::all(&mut rates.animal)?[0];
    let start = recruits.size.value;
    if model.is_delay() {
        let last = delay::arrivals(model)?
            .last()
            .map_or(start, |class| class.0);
        return Ok(rates.best_within(start, last)?.unwrap_or(last));
    }
    if rates.at(start)?.growth <= 0.0 {
        return Err(no_growth(&model.stages()[0], start));
    }
    let range = recruits.range(&mut rates.animal)?;
    for widening in [1.5, 10.0, 100.0, 1000.0] {
        if let Some(size) = rates.best_within(start, start + widening * range)? {
            return Ok(size);
        }
    }
    Ok(f64::INFINITY)
}

/// The rules at one size, averaged over all traits, even those of animals that cannot grow there.
#[derive(Default)]
struct Means {
    growth: f64,
    mortality: f64,
    weight: f64,
    weight_slope: f64,
}

impl Means {
    /// Positive where it pays to let animals grow on.
    fn gain(&self) -> f64 {
        self.growth * self.weight_slope - self.weight * self.mortality
    }
}

struct MeanRates<'m> {
    animal: Animal<'m, 0>,
    /// Growth, or in a delay model transit if it has that.
    pace: &'m Law,
    /// The size crossed in one transit, if `pace` is that.
    cell: Option<f64>,
    mortality: &'m Law,
    weight: &'m Law,
    axes: Vec<Axis<0>>,
    guards: Arc<Guards>,
    resolution: Resolution,
}

impl<'m> MeanRates<'m> {
    fn new(model: &'m Model, resolution: Resolution) -> Result<Self> {
        let (mut animal, stage) = (Animal::plain(model), &model.stages()[0]);
        let (pace, cell) = match (stage.law(Rule::Transit), stage.law(Rule::Cell)) {
            (Some(transit), Some(cell)) => (transit, Some(animal.setting(cell).value)),
            _ => (stage.need(Rule::Growth)?, None),
        };
        let (mortality, weight) = (stage.need(Rule::Mortality)?, stage.need(Rule::Weight)?);
        let functions: [&Function; 3] = [pace, mortality, weight];
        Ok(Self {
            axes: Axis::behind(&mut animal, &functions)?,
            guards: guards_of(&animal, functions),
            resolution,
            animal,
            pace,
            cell,
            mortality,
            weight,
        })
    }

    fn at(&mut self, size: f64) -> Result<Means> {
        interrupt::check()?;
        let (animal, point) = (&mut self.animal, [size.into(), Dual::ZERO, Dual::ZERO]);
        let kinks = Kinks::of_guards(&self.guards.list, &point[..1]);
        let mut nodes = traits::nodes(
            animal,
            &self.axes,
            LastAxis::Smooth,
            &kinks,
            self.resolution,
        );
        traits::condition(&mut nodes, |node| node.weight.value > 0.0);
        let mut means = Means::default();
        for node in nodes {
            animal.set_traits(&node.traits);
            let (share, pace) = (node.weight.value, animal.value(self.pace, [size; 3]));
            let (weight, partial) = animal.with_partials(self.weight, &point);
            means.growth += share * self.cell.map_or(pace, |cell| cell / pace);
            means.mortality += share * animal.value(self.mortality, [size; 3]);
            means.weight += share * weight.value;
            means.weight_slope += share * partial(Input::Size);
        }
        Ok(means)
    }

    /// The logarithm of the yield at the middle of each step, as far as animals grow.
    fn ln_yields(&mut self, sizes: &[f64], step: f64) -> Result<Vec<f64>> {
        let (mut ln_yields, mut hazard) = (Vec::new(), 0.0);
        for &size in sizes {
            let means = self.at(size)?;
            if means.growth <= 0.0 {
                break;
            }
            let rules = [
                (self.pace, means.growth),
                (self.mortality, means.mortality),
                (self.weight, means.weight),
            ];
            if let Some(&(law, bad)) = rules
                .iter()
                .find(|(_, mean)| !(0.0..f64::INFINITY).contains(mean))
            {
                return Err(Fault::new::<0>(law, At::sizes(&[size.into()]), 0, bad).error());
            }
            let lost = step * means.mortality / means.growth;
            ln_yields.push(means.weight.ln() - hazard - 0.5 * lost);
            hazard += lost;
        }
        Ok(ln_yields)
    }

    /// `None` if yield is still rising at `hi`.
    fn best_within(&mut self, lo: f64, hi: f64) -> Result<Option<f64>> {
        /// The rules may not be defined at `lo` itself, so the search starts this share of a step above.
        const INSIDE: f64 = 1e-9;
        let step = (hi - lo) / STEPS as f64;
        let sizes: Vec<f64> = (0..STEPS).map(|k| lo + step * (k as f64 + 0.5)).collect();
        let best = highest(&self.ln_yields(&sizes, step)?);
        let (below, above) = (
            (sizes[best] - 1.5 * step).max(lo + INSIDE * step),
            (sizes[best] + 1.5 * step).min(hi),
        );
        let mut gain = |size| {
            self.at(size).map(|means| {
                if means.growth > 0.0 {
                    means.gain()
                } else {
                    -1.0
                }
            })
        };
        match (gain(below)? > 0.0, gain(above)? > 0.0) {
            (true, false) => scalar_root(gain, below, above).map(Some),
            (_, true) if best == STEPS - 1 => Ok(None),
            (false, _) if best == 0 => Ok(Some(lo)),
            // The gain keeps its sign, so the peak is at a jump in weight.
            _ => self.at_jump(below, above).map(Some),
        }
    }

    fn at_jump(&mut self, below: f64, above: f64) -> Result<f64> {
        let first = self.at(below)?;
        let loss = first.mortality / first.growth;
        let ln_yield = |size| Ok(self.at(size)?.weight.ln() - loss * (size - below));
        Ok(maximum(ln_yield, below, above)?.0)
    }
}
