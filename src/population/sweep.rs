//! Adding up a tally over a population, by whichever solver the model needs.

use crate::diagnostic::{Error, Result, codes};
use crate::graph::Input;
use crate::model::{Animal, Function, Model, Rule};
use crate::numeric::Dual;

use super::tally::Tally;
use super::traits::Axis;
use super::{Resolution, delay, history, steady};

/// Which animals to add up.
#[derive(Clone, Copy)]
pub enum When<'a, const N: usize> {
    /// The steady state, per unit of recruitment. Equally, the whole life of one recruit.
    Steady,
    /// The population at each date, under its own recruitment.
    Dates(&'a [f64]),
    /// The survivors of one recruit at each age. Its age is 0 at the date `born`.
    Ages { ages: &'a [f64], born: Option<f64> },
    /// The survivors of one recruit this long after recruitment and each unit of time later, summed.
    Anniversaries(Dual<N>),
}

impl<const N: usize> When<'_, N> {
    /// The number of results.
    pub fn count(&self) -> usize {
        match self {
            Self::Dates(list) | Self::Ages { ages: list, .. } => list.len(),
            _ => 1,
        }
    }

    pub(super) fn first_date(&self) -> f64 {
        self.dates().iter().copied().reduce(f64::min).unwrap_or(0.0)
    }

    pub(super) fn last_date(&self) -> f64 {
        self.dates().iter().copied().reduce(f64::max).unwrap_or(0.0)
    }

    fn dates(&self) -> &[f64] {
        match self {
            Self::Dates(dates) => dates,
            Self::Ages { born, .. } => born.as_slice(),
            _ => &[],
        }
    }
}

/// The tally's sums for each result of `when`, one after another.
pub fn sweep<'m, const N: usize>(
    animal: &mut Animal<'m, N>,
    tally: &Tally<'m, N>,
    when: &When<N>,
    resolution: Resolution,
) -> Result<Vec<Dual<N>>> {
    let model = animal.model;
    if when.count() == 0 {
        return Ok(Vec::new());
    }
    if when.dates().is_empty() && !model.is_delay() {
        check_undated(model, when)?;
    }
    if let Some(rule) = [Rule::MaxSize, Rule::Transit, Rule::TransitVar]
        .into_iter()
        .find(|&rule| model.declares(rule) && !model.is_delay())
    {
        let message = format!(
            "`{}` belongs to a delay model, but `{}` has no `cell`",
            rule.name(),
            model.name()
        );
        return Err(Error::new(
            &codes::MISSING_RULE,
            message,
            "set `cell`, the width of a size class, or remove that line",
        ));
    }
    let sums = match when {
        _ if model.is_delay() => delay::sweep(animal, tally, when)?,
        When::Steady if depends_on_size_alone(model) => steady::sweep(animal, tally, resolution)?,
        When::Dates(dates) if depends_on_size_alone(model) && has_plain_recruitment(model) => {
            steady::sweep(animal, tally, resolution)?.repeat(dates.len())
        }
        _ => history::sweep(animal, tally, when, resolution)?,
    };
    if sums.iter().all(|sum| sum.value.is_finite()) {
        return Ok(sums);
    }
    let message = format!(
        "the numbers in `{}` are too large to work out",
        model.name()
    );
    Err(Error::new(
        &codes::NEVER_DIE,
        message,
        "look for a mortality near 0, or a rule that grows without bound",
    ))
}

/// Whether no rate depends on date or age, and no age is the last.
pub fn depends_on_size_alone(model: &Model) -> bool {
    let ageless = |stage: &crate::model::Stage| {
        stage
            .law(Rule::MaxAge)
            .is_none_or(|law| law.constant == Some(f64::INFINITY))
    };
    model.stages().iter().all(ageless) && model.rates().all(|law| !law.uses_clock())
}

fn has_plain_recruitment(model: &Model) -> bool {
    !model.declares(Rule::Recruitment) && !model.declares(Rule::PulseTime)
}

fn check_undated<const N: usize>(model: &Model, when: &When<N>) -> Result<()> {
    let Some(law) = model.dated_rate() else {
        return Ok(());
    };
    let (consequence, help) = match when {
        When::Ages { .. } => (
            "a cohort needs a date",
            "give the date at which its age is 0, as `born = 2020`",
        ),
        _ => ("there is no steady state", PROJECT_INSTEAD),
    };
    Err(Error::new(
        &codes::NEEDS_DATE,
        format!("{} depends on the date `t`, so {consequence}", law.title),
        help,
    ))
}

const PROJECT_INSTEAD: &str =
    "use project(m, times) for the population at chosen dates, and give a size sample its `time`";

/// Refuses a model whose recruitment changes with time. Results per recruit need not ask.
pub fn check_steady_recruitment(model: &Model) -> Result<()> {
    for stage in model.stages() {
        let cause = match stage.law(Rule::Recruitment) {
            _ if stage.declares(Rule::PulseTime) => "recruits arrive in pulses, at `pulse_time`",
            Some(law) if law.uses(Input::Time) => "`recruitment` depends on the date `t`",
            _ => continue,
        };
        return Err(Error::new(
            &codes::NEEDS_DATE,
            format!("{cause}, so there is no steady state"),
            PROJECT_INSTEAD,
        ));
    }
    Ok(())
}

/// How many traits vary, of those behind the rates and `rules`.
pub fn varying_traits<const N: usize>(animal: &mut Animal<N>, rules: &[Rule]) -> Result<usize> {
    let model = animal.model;
    let read = model
        .stages()
        .iter()
        .flat_map(|stage| rules.iter().filter_map(|&rule| stage.law(rule)));
    let functions: Vec<&Function> = model.rates().chain(read).map(|law| &**law).collect();
    Ok(Axis::behind(animal, &functions)?.len())
}
