//! From the course of one recruit to the numbers in each class: over a life, at ages, at dates
//! and on anniversaries.

use crate::diagnostic::{Error, Result, codes, interrupt};
use crate::model::{Animal, Rule};
use crate::numeric::{Dual, Gauss, MAX_NODES};
use crate::population::When;
use crate::population::recruitment::Recruitment;
use crate::population::recruits::{
    check_cohort_count, pulse_time, since_last_pulse, time_since_recruitment,
};

use super::chain::Chain;
use super::course::{Signal, TimeCourse};

/// The share of animals that a sum over ages may leave out.
pub const FAINT: f64 = 1e-16;

/// The same for one age, whose sizes must be right however few are left.
const FAINTEST: f64 = 1e-120;

/// What is left out for a past of great recruitment may be this share of the total. A population that
/// has died out may be wrong by the second, which is all of its next to nothing.
const LEFT_OUT: [f64; 2] = [1e-6, 1e-9];

/// Times that differ by this share differ by rounding. A panel of the second share still makes headway.
const ROUNDING: f64 = 1e-12;
const NARROWEST: f64 = 1e-9;

/// Recruitment is resolved this well between the dates at which the sum over cohorts is cut.
const OUTLINE: f64 = 1e-6;

/// Takes the position of a result, and its numbers by class.
type Sink<'a, 'm, const N: usize> =
    &'a mut dyn FnMut(&mut Animal<'m, N>, usize, &[Dual<N>]) -> Result<()>;

/// Hands each result of `when` to `sink`, for a share of 1.
pub fn each_result<'m, const N: usize>(
    animal: &mut Animal<'m, N>,
    chain: &Chain<N>,
    when: &When<N>,
    sink: Sink<'_, 'm, N>,
) -> Result<()> {
    if !matches!(when, When::Ages { .. }) {
        chain.check_mortal(animal.model.stages())?;
    }
    match *when {
        When::Steady => sink(animal, 0, &over_life(chain)?),
        When::Dates(dates) => at_dates(animal, chain, dates, sink),
        When::Ages { ages, .. } => at_ages(animal, chain, ages, sink),
        When::Anniversaries(first) => {
            let life = Life::new(chain)?;
            let weights = life.yearly(first, &mut |_| Ok(Dual::ONE))?;
            sink(animal, 0, &life.course.weighted(&weights))
        }
    }
}

/// The share of recruits that die of old age.
pub fn outgrown(chain: &Chain<0>) -> Result<f64> {
    if chain.lifespan.value.is_finite() {
        let life = Life::new(chain)?;
        return Ok(life.course.outgrown.dot(&life.in_time()).value);
    }
    let classes = chain.classes.iter();
    Ok(classes
        .map(|class| (class.arrivals * class.through()).value * class.outgrowing)
        .sum())
}

/// The share of recruits that enter each class.
pub fn arrivals(chain: &Chain<0>) -> Result<Vec<f64>> {
    if chain.lifespan.value.is_finite() {
        let life = Life::new(chain)?;
        let (in_time, entering) = (life.in_time(), life.course.entering.iter());
        return Ok(entering.map(|ticks| ticks.dot(&in_time).value).collect());
    }
    Ok(chain
        .classes
        .iter()
        .map(|class| class.arrivals.value)
        .collect())
}

fn over_life<const N: usize>(chain: &Chain<N>) -> Result<Vec<Dual<N>>> {
    if chain.lifespan.value.is_finite() {
        let life = Life::new(chain)?;
        let weights = life.continuously(&[], &mut |_| Ok(Dual::ONE))?;
        return Ok(life.course.weighted(&weights));
    }
    let classes = chain.classes.iter();
    Ok(classes.map(|class| class.arrivals * class.stay()).collect())
}

fn at_ages<'m, const N: usize>(
    animal: &mut Animal<'m, N>,
    chain: &Chain<N>,
    ages: &[f64],
    sink: Sink<'_, 'm, N>,
) -> Result<()> {
    let since = |&age: &f64| time_since_recruitment(age, chain.recruits.age);
    let times = ages.iter().map(since).collect::<Result<Vec<_>>>()?;
    let longest = times.iter().fold(0.0, |most, time| time.value.max(most));
    let course = TimeCourse::follow(&chain.classes, longest.min(chain.lifespan.value), FAINTEST)?;
    for (result, &elapsed) in times.iter().enumerate() {
        interrupt::check()?;
        if is_before(elapsed, chain.lifespan) {
            sink(animal, result, &course.numbers_at(elapsed))?;
        }
    }
    Ok(())
}

fn at_dates<'m, const N: usize>(
    animal: &mut Animal<'m, N>,
    chain: &Chain<N>,
    dates: &[f64],
    sink: Sink<'_, 'm, N>,
) -> Result<()> {
    let stage = &animal.model.stages()[chain.recruits.stage];
    let life = Life::new(chain)?;
    let mut recruitment = Recruitment::new(stage.law(Rule::Recruitment))?;
    let phase = pulse_time(animal, stage)?;
    for (result, &now) in dates.iter().enumerate() {
        let earliest = now - life.span.value;
        if phase.is_none() {
            recruitment.survey(animal, earliest, now, OUTLINE)?;
        }
        let mut recruits = |elapsed: Dual<N>| match phase {
            Some(_) => recruitment.of_pulse(animal, elapsed, now),
            None => Ok(recruitment.rates(animal, &[-elapsed + now])?[0]),
        };
        let weights = match phase {
            Some(phase) => life.yearly(since_last_pulse(phase, now), &mut recruits)?,
            None => {
                let starts = recruitment
                    .timeline
                    .iter()
                    .flat_map(|known| &known.integral.starts()[1..]);
                let breakpoints: Vec<_> = starts.rev().map(|&date| -date + now).collect();
                life.continuously(&breakpoints, &mut recruits)?
            }
        };
        let numbers = life.course.weighted(&weights);
        life.check_past(&numbers, &mut recruits)?;
        sink(animal, result, &numbers)?;
    }
    Ok(())
}

fn is_before<const N: usize>(elapsed: Dual<N>, limit: Dual<N>) -> bool {
    elapsed.value * (1.0 + ROUNDING) < limit.value
}

/// The recruits of the cohort that recruited this long ago.
type Cohorts<'a, const N: usize> = &'a mut dyn FnMut(Dual<N>) -> Result<Dual<N>>;

/// A course followed to its end.
struct Life<const N: usize> {
    course: TimeCourse<N>,
    /// Until `max_age`, or until none is left.
    span: Dual<N>,
    is_cut_short: bool,
}

impl<const N: usize> Life<N> {
    fn new(chain: &Chain<N>) -> Result<Self> {
        let course = TimeCourse::follow(&chain.classes, chain.lifespan.value, FAINT)?;
        let horizon = course.horizon();
        Ok(Self {
            course,
            span: chain.lifespan.min(horizon.into()),
            is_cut_short: chain.lifespan.value < horizon,
        })
    }

    /// The weights of the ticks in a sum over cohorts, one unit of time apart from `first` on.
    fn yearly(&self, first: Dual<N>, recruits: Cohorts<N>) -> Result<Signal<N>> {
        check_cohort_count(self.span.value)?;
        let (mut weights, mut elapsed) = (Signal::default(), first);
        while is_before(elapsed, self.span) {
            interrupt::check()?;
            weights.add(&self.course.at(elapsed), recruits(elapsed)?);
            elapsed += Dual::ONE;
        }
        Ok(weights)
    }

    /// The same in an integral over cohorts, whose `recruits` are smooth between the ascending `breakpoints`.
    fn continuously(&self, breakpoints: &[Dual<N>], recruits: Cohorts<N>) -> Result<Signal<N>> {
        let (gauss, clock) = (Gauss::of(MAX_NODES), self.course.clock);
        let (mut weights, mut from) = (Signal::default(), Dual::ZERO);
        for &end in breakpoints.iter().chain([&self.span]) {
            let widest = f64::max(0.501 * (end.value - from.value), NARROWEST * end.value);
            while from.value < end.value {
                interrupt::check()?;
                // Twice the spread in the time of a tick.
                let smooth = 2.0 * (1.0 + clock * from.value).sqrt() / clock;
                let to = end.min((from.value + smooth.min(widest)).into());
                for (node, weight) in gauss.points() {
                    let elapsed = from + (to - from) * node;
                    let amount = recruits(elapsed)? * (to - from) * weight;
                    weights.add(&self.course.at(elapsed), amount);
                }
                from = to;
            }
        }
        Ok(weights)
    }

    /// The chance that each tick comes within the span.
    fn in_time(&self) -> Signal<N> {
        self.course.at(self.span).at_least()
    }

    /// Refuses recruitment so much greater in the past that the faint survivors left out would count.
    fn check_past(&self, numbers: &[Dual<N>], recruits: Cohorts<N>) -> Result<()> {
        if self.is_cut_short {
            return Ok(());
        }
        let total: f64 = numbers.iter().map(|number| number.value).sum();
        let left_out = FAINT * recruits(self.course.last_time().into())?.value;
        if left_out <= f64::max(LEFT_OUT[0] * total, LEFT_OUT[1]) {
            return Ok(());
        }
        let message = "recruitment grows into the past about as fast as its survivors die, so they have no total";
        let help = "hold `recruitment` level before some date, as in exp(-r * max(t, 0)), or set `max_age`";
        Err(Error::new(&codes::NEVER_DIE, message, help))
    }
}
