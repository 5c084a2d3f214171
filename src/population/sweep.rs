//! Adding up a tally over a population, by whichever solver the model needs.

use crate::diagnostic::{Error, Result, codes};
use crate::graph::Input;
use crate::model::{Animal, Function, Model, Rule};
use crate::numeric::Dual;

use super::tally::Tally;
use super::traits::Axis;
use super::{Resolution, When, check_gears, cohorts, delay, steady};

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
    let rules = tally.rules();
    if when.dates().is_empty() && !model.is_delay() {
        check_undated(model, &rules, when)?;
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
    check_gears(animal, when.dates())?;
    let sums = match when {
        _ if model.is_delay() => delay::sweep(animal, tally, when)?,
        _ if is_solved_by_size(model, &rules, when) => {
            steady::sweep(animal, tally, resolution)?.repeat(when.count())
        }
        _ => cohorts::sweep(animal, tally, when, resolution)?,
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

/// Whether no rate and none of `rules` depends on date or age, and no age is the last.
pub fn depends_on_size_alone(model: &Model, rules: &[Rule]) -> bool {
    let mut limits = model
        .stages()
        .iter()
        .filter_map(|stage| stage.law(Rule::MaxAge));
    limits.all(|law| law.constant == Some(f64::INFINITY))
        && model.rates_and(rules).all(|law| !law.uses_clock())
}

/// Whether a tally of `rules` is that of the steady state by size, at every moment of `when`.
pub fn is_solved_by_size<const N: usize>(model: &Model, rules: &[Rule], when: &When<N>) -> bool {
    let is_steady = match when {
        When::Steady => true,
        When::Dates(_) => !model.declares(Rule::Recruitment) && !model.declares(Rule::PulseTime),
        _ => false,
    };
    is_steady && depends_on_size_alone(model, rules)
}

fn check_undated<const N: usize>(model: &Model, rules: &[Rule], when: &When<N>) -> Result<()> {
    let Some(law) = model.dated_law(rules) else {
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

const PROJECT_INSTEAD: &str = "use project(m, times) for the population at chosen dates, give a size sample its `time`, or give per_recruit and reference_points the `time` whose rules are to last";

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
    let functions: Vec<&Function> = animal.model.rates_and(rules).map(|law| &**law).collect();
    Ok(Axis::behind(animal, &functions)?.len())
}
