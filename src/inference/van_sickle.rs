//! Total mortality by size, from a steady sample and known growth (Van Sickle 1977).
//!
//! The flow of animals through a size, n·g, shrinks only by death. Rather than difference it, which
//! is biased in wide bins, each estimate is the constant rate that gives two neighbouring classes
//! their observed ratio.

use crate::data::SizeData;
use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Note, Result, codes, interrupt};
use crate::graph::Input;
use crate::model::{Animal, At, Law, Model, Rule};
use crate::numeric::{Dual, constants};
use crate::population::recruits::size_and_age;
use crate::population::shape::check_by_size;

/// Bins are merged until they hold this many animals, since the logarithm of fewer is unruly.
const FEWEST_ANIMALS: f64 = 5.0;

/// The slices of a class over which time is summed.
const SLICES: usize = 200;

/// Where the CV of growth between animals is greater, the average animal no longer speaks for all.
const MOST_VARIATION: f64 = 0.2;

pub struct Estimate {
    /// The edge between the two classes, which reach from `lower` to `upper`.
    pub size: f64,
    pub lower: f64,
    pub upper: f64,
    pub mortality: f64,
    pub se: f64,
    /// The CV of growth between animals, at `upper`.
    pub growth_cv: f64,
}

pub fn mortality_from_sizes(
    data: &SizeData,
    model: &Model,
    notes: &mut Vec<Note>,
) -> Result<Vec<Estimate>> {
    let model = &data
        .catch
        .as_ref()
        .map_or_else(|| Ok(model.clone()), |catch| catch.of(model))?;
    let stage = model.stage_for(data.stage.as_deref(), &[Rule::Growth, Rule::Selectivity])?;
    let mut average = Average {
        animal: Animal::plain(model),
        growth: stage.need(Rule::Growth)?,
        selectivity: stage.need(Rule::Selectivity)?,
    };
    for law in [average.growth, average.selectivity] {
        check_by_size(
            law,
            "give the model growth and selectivity by size alone, or estimate mortality with `fit`",
        )?;
    }
    let start = size_and_age(&mut average.animal, stage)?.0.value;
    let classes = average.classes(data, start)?;
    let estimates: Vec<Estimate> = classes
        .windows(2)
        .map(|pair| {
            let (mortality, se) = rate_between(&pair[0], &pair[1]);
            let (lower, size, upper) = (pair[0].lower, pair[0].upper, pair[1].upper);
            Estimate {
                size,
                lower,
                upper,
                mortality,
                se,
                growth_cv: average.variation(upper),
            }
        })
        .collect();
    if estimates.is_empty() {
        return Err(Error::new(
            &codes::TOO_FEW_SIZES,
            "too few animals are at sizes where an average one still grows and can be caught",
            "check that the sizes and the model are in the same unit; two bins of 5 animals are the least that will do, and shares need `effective_n`",
        ));
    }
    notes.extend(cautions(data, model, &estimates));
    Ok(estimates)
}

fn cautions(data: &SizeData, model: &Model, estimates: &[Estimate]) -> Vec<Note> {
    let mut notes = Vec::new();
    let is_unreliable = |estimate: &&Estimate| estimate.growth_cv > MOST_VARIATION + 1e-9;
    if let Some(first) = estimates.iter().find(is_unreliable) {
        notes.push(Note::warning(format!(
            "estimates are unreliable where growth_cv is above {}, as it first is around size {}: animals differ too much in growth there, which only `fit` allows for",
            number(MOST_VARIATION),
            number(first.size)
        )));
    }
    if estimates.iter().any(|e| e.mortality.is_nan()) {
        notes.push(Note::warning(
            "some estimates are missing, since no rate of death explains those counts: check them, and that growth is in the same unit as the sizes",
        ));
    }
    if estimates.iter().any(|e| e.mortality < -3.0 * e.se) {
        notes.push(Note::warning(
            "some estimates are clearly below 0, which no mortality can be: small animals may be under-sampled, recruitment uneven, or growth not as in the model",
        ));
    }
    if model.declares(Rule::ErrorSd) {
        notes.push(Note::info(
            "mortality_from_sizes takes the sizes as exact, and does not use `error_sd`",
        ));
    }
    if data.stage.is_some() && model.stages().iter().any(|stage| !stage.exits.is_empty()) {
        notes.push(Note::info(
            "in a sample of one stage, switching out of it counts as mortality, and switching in as the reverse",
        ));
    }
    notes
}

/// One bin, or several that were merged.
struct Class {
    lower: f64,
    upper: f64,
    /// In independent animals.
    count: f64,
    /// For each slice, the time since entering the class, and the time spent there times selectivity.
    slices: Vec<(f64, f64)>,
    /// The time to grow through it.
    duration: f64,
}

impl Class {
    /// At this rate of death: the logarithm of the number caught for each that enters, and their
    /// mean time since entering.
    fn catch(&self, rate: f64) -> (f64, f64) {
        let exponents = self.slices.iter().map(|(time, _)| -rate * time);
        let greatest = exponents.fold(f64::NEG_INFINITY, f64::max);
        let (mut caught, mut moment) = (0.0, 0.0);
        for &(time, exposure) in &self.slices {
            let part = exposure * (-rate * time - greatest).exp();
            caught += part;
            moment += part * time;
        }
        (caught.ln() + greatest, moment / caught)
    }
}

/// The rate and its standard error, by Newton's method. The first step is the usual difference formula.
fn rate_between(first: &Class, second: &Class) -> (f64, f64) {
    let observed = (first.count / second.count).ln();
    let (mut rate, mut gap) = (0.0, 0.0);
    for _ in 0..50 {
        let ((ln_first, time_first), (ln_second, time_second)) =
            (first.catch(rate), second.catch(rate));
        gap = first.duration + time_second - time_first;
        let miss = observed - (ln_first - ln_second + rate * first.duration);
        rate += miss / gap;
        if miss.abs() < 1e-12 {
            break;
        }
    }
    let se = (first.count.recip() + second.count.recip()).sqrt() / gap;
    (rate, se)
}

/// An animal with the mean traits.
struct Average<'m> {
    animal: Animal<'m, 0>,
    growth: &'m Law,
    selectivity: &'m Law,
}

impl Average<'_> {
    /// Neighbouring classes, from the first animals above `start` to where growth or the sample ends.
    fn classes(&mut self, data: &SizeData, start: f64) -> Result<Vec<Class>> {
        let effective = data.effective_n.map_or(1.0, |n| n / data.n());
        let mut classes = Vec::new();
        let (mut opened, mut count) = (None, 0.0);
        for (edges, &measured) in data.finite_edges().windows(2).zip(&data.counts) {
            let (lower, upper) = (edges[0].max(start), edges[1]);
            let is_leading = classes.is_empty() && opened.is_none();
            if is_leading && (measured == 0.0 || upper <= start || !self.grows(lower)) {
                continue;
            }
            let lower = *opened.get_or_insert(lower);
            count += measured * effective;
            if count >= FEWEST_ANIMALS {
                interrupt::check()?;
                match self.class(lower, upper, count)? {
                    Some(class) => classes.push(class),
                    None if classes.is_empty() => {}
                    None => break,
                }
                (opened, count) = (None, 0.0);
            }
        }
        Ok(classes)
    }

    fn grows(&mut self, size: f64) -> bool {
        self.animal.value(self.growth, [size; 3]) > 0.0
    }

    /// `None` if the animal cannot grow through it, or cannot be caught in it.
    fn class(&mut self, lower: f64, upper: f64, count: f64) -> Result<Option<Class>> {
        let step = (upper - lower) / SLICES as f64;
        let sizes: Vec<f64> = (0..SLICES)
            .map(|slice| lower + step * (slice as f64 + 0.5))
            .collect();
        let sizes = constants::<0>(&sizes);
        let (mut growth, mut chances) = ([Dual::ZERO; SLICES], [Dual::ZERO; SLICES]);
        let at = At::sizes(&sizes);
        self.animal.evaluate(self.growth, at, &mut growth);
        if !(growth.iter().all(|g| g.value > 0.0) && self.grows(upper + step)) {
            return Ok(None);
        }
        if let Some(fault) = self.animal.rate(self.selectivity, at, &mut chances) {
            return Err(fault.error());
        }
        let (mut slices, mut duration) = (Vec::new(), 0.0);
        for (growth, chance) in growth.iter().zip(chances) {
            let time = step / growth.value;
            if chance.value > 0.0 {
                slices.push((duration + 0.5 * time, time * chance.value));
            }
            duration += time;
        }
        Ok((!slices.is_empty()).then_some(Class {
            lower,
            upper,
            count,
            slices,
            duration,
        }))
    }

    /// The CV of growth between animals of this size, to first order in the traits.
    fn variation(&mut self, size: f64) -> f64 {
        let model = self.animal.model;
        let (growth, partial) = self.animal.with_partials(self.growth, &[size.into(); 3]);
        let part = |index| {
            let sd = self.animal.setting(&model.trait_moments(index)[1]).value;
            (sd * partial(Input::Trait(index))).powi(2)
        };
        (0..model.traits().len()).map(part).sum::<f64>().sqrt() / growth.value
    }
}
