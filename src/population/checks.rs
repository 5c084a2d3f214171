//! Checks on a sweep: that it was fine enough, and that the bad rules that it passed over do not matter.

use crate::diagnostic::{Note, Result};
use crate::model::{Animal, Model, Rule};
use crate::numeric::values;

use super::recruits::Recruits;
use super::sweep::{is_solved_by_size, sweep, varying_traits};
use super::tally::{Detail, Factor, Row, Tally};
use super::{Resolution, Settled, When};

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
    settled.warning = unfairly_excused(animal, when, find).or(settled.warning);
    Ok(settled)
}

/// The warning of a bad rule that is passed over in counting `rows` at `date`, though it matters.
pub fn excused_fault(model: &Model, rows: &'static [Row], date: Option<f64>) -> Option<Note> {
    let (mut animal, tally) = (Animal::plain(model), Tally::totals(model, rows));
    let when = match &date {
        _ if model.is_delay() || !animal.leniency.has_ever_excused() => return None,
        Some(date) => When::Dates(std::slice::from_ref(date)),
        None => When::Steady,
    };
    let find = |animal: &mut _, resolution| sweep(animal, &tally, &when, resolution);
    find(&mut animal, Resolution::ROUGH).ok()?;
    unfairly_excused(&animal, &when, find)
}

/// Where nearly all die young, a fault that few recruits meet may yet be met by many of the grown.
fn unfairly_excused<'m, T, const N: usize>(
    animal: &Animal<'m, N>,
    when: &When<N>,
    mut find: impl FnMut(&mut Animal<'m, N>, Resolution) -> Result<T>,
) -> Option<Note> {
    /// The share of the grown that may meet a fault. They are those past half the range of sizes.
    const ALLOWED: f64 = 1e-6;
    if animal.leniency.excused == 0.0 {
        return None;
    }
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
