//! Adding up a tally over a population, by whichever solver the model needs.

use crate::diagnostic::{Error, Note, Result, codes};
use crate::graph::Input;
use crate::model::{Animal, Function, Model, Rule};
use crate::numeric::{Dual, values};

use super::recruits::Recruits;
use super::tally::{Detail, Factor, Tally};
use super::traits::Axis;
use super::{Resolution, Settled, When, check_gears, cohorts, delay, steady};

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

/// What `find` makes of one sweep that reads `rules`, checked as the solver for those needs.
pub fn settle_sweep<'m, T, const N: usize>(
    animal: &mut Animal<'m, N>,
    rules: &[Rule],
    when: &When<N>,
    mut find: impl FnMut(&mut Animal<'m, N>, Resolution) -> Result<T>,
    change: impl Fn(&T, &T) -> f64,
) -> Result<Settled<T>> {
    if animal.model.is_delay() {
        return find(animal, Resolution::STANDARD).map(Settled::exact);
    }
    let by_size = is_solved_by_size(animal.model, rules, when);
    let traits = varying_traits(animal, rules)?;
    let compute = |resolution| find(animal, resolution);
    let mut settled = Resolution::settle(by_size, traits, compute, change)?;
    if animal.leniency.excused > 0.0 {
        settled.warning = unfairly_excused(animal, when, find).or(settled.warning);
    }
    Ok(settled)
}

/// Where nearly all die young, a fault that few recruits meet may yet be met by many of the grown.
fn unfairly_excused<'m, T, const N: usize>(
    animal: &Animal<'m, N>,
    when: &When<N>,
    mut find: impl FnMut(&mut Animal<'m, N>, Resolution) -> Result<T>,
) -> Option<Note> {
    /// The share of the grown that may meet a fault. They are those past half the range of sizes.
    const ALLOWED: f64 = 1e-6;
    let mut strict = animal.clone();
    let recruits = Recruits::all(&mut strict).ok()?[0];
    let half = recruits.size + 0.5 * recruits.range(&mut strict).ok()?;
    // Number times speed, summed over sizes, is the mean gain in size.
    let tally = Tally::new(animal.model, &[&[Factor::Speed]], vec![half], Detail::Count);
    let gains = values(&sweep(&mut strict, &tally, when, Resolution::ROUGH).ok()?);
    let grown = gains.iter().skip(1).step_by(2).sum::<f64>() / gains.iter().sum::<f64>();
    strict.leniency.allowed = ALLOWED * grown;
    if !(grown > 0.0 && animal.leniency.excused > strict.leniency.allowed) {
        return None;
    }
    let error = find(&mut strict, Resolution::STANDARD).err()?;
    Some(Note::warning(format!(
        "this result may be off, as {}. It was passed over because so few recruits live that long. To mend it: {}",
        error.message(),
        error.help()
    )))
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
