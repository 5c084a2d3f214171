//! Who recruits: to which stages, at what size, and over what range of sizes they will grow.

use crate::diagnostic::wording::{listed, number};
use crate::diagnostic::{Error, Result, codes};
use crate::graph::Input;
use crate::jit::Points;
use crate::model::{Animal, Function, Law, Model, Rule, Stage, SwitchKind};
use crate::numeric::Dual;

use super::breaks::Scan;
use super::traits::moment_of_growing;
use super::written::time_as_written;

/// Dates this close to the same point of the year are at it.
pub const SAME_PHASE: f64 = 1e-9;

/// A share or an age may pass its bound by this much, as a difference such as 1 − p can.
const ROUNDING: f64 = 1e-12;

/// Shares that were written to six decimals sum to 1 within this.
const WRITTEN: f64 = 1e-6;

/// The recruits that enter one stage.
#[derive(Clone, Copy)]
pub struct Recruits<const N: usize> {
    pub stage: usize,
    pub share: Dual<N>,
    pub size: Dual<N>,
    pub age: Dual<N>,
}

impl<const N: usize> Recruits<N> {
    /// One for each stage that has any.
    pub fn all(animal: &mut Animal<N>) -> Result<Vec<Self>> {
        let model = animal.model;
        let mut all = Vec::new();
        for (index, stage) in model.stages().iter().enumerate() {
            let share = setting(animal, stage, Rule::Share, "a share from 0 to 1", |x| {
                (-ROUNDING..=1.0 + ROUNDING).contains(&x)
            })?;
            if share.value > 0.0 || share.steepest() > 0.0 {
                let (size, age) = size_and_age(animal, stage)?;
                all.push(Self {
                    stage: index,
                    share,
                    size,
                    age,
                });
            }
        }
        let total: f64 = all.iter().map(|recruits| recruits.share.value).sum();
        if (total - 1.0).abs() > WRITTEN {
            let message = format!(
                "the shares of {} sum to {}, not 1",
                listed(model.stage_names()),
                number(total)
            );
            let help =
                "give each stage its share of the recruits, as in `stage female { share = 1 }`";
            return Err(
                Error::new(&codes::STAGE_SHARES, message, help).at(model.stages()[0].span())
            );
        }
        Ok(all)
    }

    /// The stages that these recruits can reach, each after those that switch into it.
    pub fn stages(&self, model: &Model) -> Vec<usize> {
        let mut reached = vec![false; model.stages().len()];
        reached[self.stage] = true;
        let mut visit = |&stage: &usize| {
            let here = reached[stage];
            model.stages()[stage]
                .exits
                .iter()
                .for_each(|exit| reached[exit.to] |= here);
            here
        };
        model
            .stage_order()
            .iter()
            .copied()
            .filter(|stage| visit(stage))
            .collect()
    }

    /// Roughly how much an average recruit can grow. It sets the scale of searches and first steps,
    /// so that nothing assumes a unit of size.
    pub fn range(&self, animal: &mut Animal<N>) -> Result<f64> {
        /// The rises tried are powers of 2. Growth with no end counts until it has met this hazard.
        const RISES: usize = 100;
        const LAST_HAZARD: f64 = 8.0;
        let (model, start) = (animal.model, self.size.value);
        let (mut rises, mut size) = ([2f64.powi(-40); RISES], [start; RISES]);
        (1..RISES).for_each(|k| rises[k] = 2.0 * rises[k - 1]);
        (0..RISES).for_each(|k| size[k] += rises[k]);
        let mut range: f64 = 0.0;
        for stage in self.stages(model) {
            let stage = &model.stages()[stage];
            let law = stage.need(Rule::Growth)?;
            let first = [self.size, Dual::ZERO, self.age + 1.0];
            let [_, date, aged] = moment_of_growing(animal, law, &first, None).map(|x| x.value);
            let (time, mut age) = ([date; RISES], [aged; RISES]);
            // Euler's method gives the age at each size, since growth may end only with age.
            for k in (1..RISES).filter(|_| law.uses(Input::Age)) {
                let pace = animal.value(law, [size[k - 1], date, age[k - 1]]).recip();
                age[k] = age[k - 1] + (rises[k - 1] * pace).clamp(0.0, 1e30);
            }
            let points = Points {
                size: &size,
                time: &time,
                age: &age,
            };
            let growth = animal.values(law, points).to_vec();
            let growing = growth.iter().take_while(|&&g| g > 0.0).count();
            let mortality = stage.need(Rule::Mortality)?;
            let mut hazard = 0.0;
            let end = if growing < RISES {
                growing
            } else {
                let deaths = animal.values(mortality, points);
                let survives = |k: &usize| {
                    hazard += 0.5 * rises[*k] * deaths[*k] / growth[*k];
                    hazard < LAST_HAZARD
                };
                (0..RISES).take_while(survives).count()
            };
            if (1..rises.len()).contains(&end) {
                range = range.max(rises[end]);
            }
        }
        Ok(if range > 0.0 { range } else { start.max(1.0) })
    }

    /// Where to look for jumps in size: as far as animals grow, and past the last of `sizes`.
    pub fn size_scan(&self, range: f64, sizes: &[Dual<N>]) -> Scan {
        let lo = self.size.value;
        let hi = f64::max(
            lo + 3.0 * range,
            sizes.last().map_or(0.0, |size| 1.5 * size.value),
        );
        Scan {
            along: Input::Size,
            lo,
            hi,
            intervals: 512,
        }
    }

    #[cold]
    pub fn cannot_grow(&self, model: &Model) -> Error {
        no_growth(&model.stages()[self.stage], self.size.value)
    }
}

#[cold]
pub fn no_growth(stage: &Stage, size: f64) -> Error {
    let message = format!(
        "no recruit can grow: growth is not above 0 at the recruit_size of {}",
        number(size)
    );
    let help = "set `recruit_size` to a size at which growth is positive, such as the size at settlement, or check the values in `growth`";
    let error = Error::new(&codes::NO_GROWTH, message, help);
    error.at(stage
        .law(Rule::Growth)
        .map_or(stage.span(), |law| &law.span))
}

/// The least positive mortality of old animals in any of `stages`, at a size and a date. Where rates have
/// changed, the old may be left in a refuge that none now reach, so it tells how far back to look.
pub fn mortality_of_old<const N: usize>(
    animal: &mut Animal<N>,
    stages: &[usize],
    [size, date]: [f64; 2],
) -> f64 {
    /// In halves of a unit of time.
    const OLD: u32 = 100;
    let model = animal.model;
    let laws = (stages.iter()).filter_map(|&stage| model.stages()[stage].law(Rule::Mortality));
    // A rule of both date and age may spare one year class, so it is read for many.
    let ages = |law: &Law| match law.uses(Input::Time) && law.uses(Input::Age) {
        true => OLD / 4..=2 * OLD,
        false => OLD..=OLD,
    };
    let points = laws.flat_map(|law| ages(law).map(move |half| (law, 0.5 * f64::from(half))));
    points
        .map(|(law, age)| animal.value(law, [size, date, age]))
        .filter(|&rate| rate > 0.0)
        .fold(f64::INFINITY, f64::min)
}

#[cold]
pub fn never_die(stage: &Stage, detail: &str) -> Error {
    let message = format!("some animals never die: mortality is too low {detail}");
    let error = Error::new(
        &codes::NEVER_DIE,
        message,
        "keep mortality above 0 at every size, or set `max_age`",
    );
    error.at(stage
        .law(Rule::Mortality)
        .map_or(stage.span(), |law| &law.span))
}

/// A setting, which must be `wanted` as `valid` judges.
pub fn setting<const N: usize>(
    animal: &mut Animal<N>,
    stage: &Stage,
    rule: Rule,
    wanted: &str,
    valid: impl Fn(f64) -> bool,
) -> Result<Dual<N>> {
    let law = stage.need(rule)?;
    if law.uses_traits() {
        let message = format!(
            "{} depends on a trait, but a setting is the same for all animals",
            law.title
        );
        return Err(
            Error::new(&codes::BAD_SETTING, message, "use the trait's mean instead").at(&law.span),
        );
    }
    let value = animal.setting(law);
    if valid(value.value) {
        Ok(value)
    } else {
        Err(law.bad_setting(value.value, wanted))
    }
}

/// A stage's `max_age`, which is infinite if it has none.
pub fn max_age<const N: usize>(animal: &mut Animal<N>, stage: &Stage) -> Result<Dual<N>> {
    let youngest = animal.setting(stage.need(Rule::RecruitAge)?).value;
    setting(
        animal,
        stage,
        Rule::MaxAge,
        "more than `recruit_age`",
        |age| age > youngest,
    )
}

/// A stage's `pulse_time`, if its recruits come in pulses.
pub fn pulse_time<const N: usize>(
    animal: &mut Animal<N>,
    stage: &Stage,
) -> Result<Option<Dual<N>>> {
    let read = |_| {
        setting(
            animal,
            stage,
            Rule::PulseTime,
            "a finite number",
            f64::is_finite,
        )
    };
    stage.law(Rule::PulseTime).map(read).transpose()
}

/// A stage's `recruit_size` and `recruit_age`.
pub fn size_and_age<const N: usize>(
    animal: &mut Animal<N>,
    stage: &Stage,
) -> Result<(Dual<N>, Dual<N>)> {
    let size = setting(animal, stage, Rule::RecruitSize, "0 or more", |x| {
        (0.0..f64::INFINITY).contains(&x)
    })?;
    Ok((
        size,
        setting(
            animal,
            stage,
            Rule::RecruitAge,
            "a finite number",
            f64::is_finite,
        )?,
    ))
}

/// The laws that move animals through `stages` and out of them: growth, death and switching.
pub fn rates<'m>(model: &'m Model, stages: &[usize]) -> Result<Vec<&'m Function>> {
    let mut rates: Vec<&Function> = Vec::new();
    for stage in stages.iter().map(|&stage| &model.stages()[stage]) {
        for rule in [Rule::Growth, Rule::Mortality, Rule::Fishing] {
            rates.push(stage.need(rule)?);
        }
        for exit in &stage.exits {
            if exit.kind == SwitchKind::Chance {
                let message = format!(
                    "{} needs size classes, which only a delay model has",
                    exit.law.title
                );
                let help = "write the switch as `rate(l)`, per unit time, or set `cell` to make a delay model";
                return Err(Error::new(&codes::MISSING_RULE, message, help).at(&exit.law.span));
            }
            rates.push(&exit.law);
        }
    }
    Ok(rates)
}

/// The time from `recruit_age` to `age`.
pub fn time_since_recruitment<const N: usize>(age: f64, recruit_age: Dual<N>) -> Result<Dual<N>> {
    if !age.is_finite() || age < recruit_age.value - ROUNDING * age.abs() {
        let message = format!(
            "age {} is not at or above the recruit_age of {}",
            number(age),
            number(recruit_age.value)
        );
        return Err(Error::new(
            &codes::BEFORE_RECRUITMENT,
            message,
            "lower `recruit_age`, or leave this age out",
        ));
    }
    Ok((-recruit_age + age).max(Dual::ZERO))
}

/// The time at `date` since the latest pulse, if they come at `phase` in each unit of time.
pub fn since_last_pulse<const N: usize>(phase: Dual<N>, date: f64) -> Dual<N> {
    let latest = phase + (date - phase.value + SAME_PHASE).floor();
    time_as_written(-latest + date, date).max(Dual::ZERO)
}

/// Refuses a sum over so many `cohorts`, one unit of time apart, that it would take too long.
pub fn check_cohort_count(cohorts: f64) -> Result<()> {
    const MOST: f64 = 5e6;
    if cohorts <= MOST {
        return Ok(());
    }
    let message = format!(
        "this needs more than {MOST} cohorts, one for each unit of time that animals live and each date"
    );
    let help = "measure time in years or seasons, or set `max_age`";
    Err(Error::new(&codes::OVER_LIMIT, message, help))
}
