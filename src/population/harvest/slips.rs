//! Models that can be solved, but seldom mean what they say.

use crate::diagnostic::wording::significant;
use crate::diagnostic::{Note, Topic};
use crate::graph::Input;
use crate::jit::Points;
use crate::model::{Animal, Law, Model, Rule, Stage};
use crate::numeric::extent;
use crate::population::recruits::Recruits;

/// What to say of a model whose harvest is asked for.
pub fn notes(model: &Model) -> impl Iterator<Item = Note> {
    [
        unselective_note(model),
        falling_maturity(model),
        unfished(model),
    ]
    .into_iter()
    .flatten()
}

/// Elsewhere in fisheries, "selectivity" multiplies F. Here it does not, which is easy to miss.
fn unselective_note(model: &Model) -> Option<Note> {
    let misleads = |stage: &Stage| {
        let is_even = |law: &Law| !(law.is_zero() || law.uses(Input::Size) || law.uses(Input::Age));
        stage.law(Rule::Fishing).is_some_and(is_even)
            && stage
                .law(Rule::Selectivity)
                .is_some_and(|law| law.uses(Input::Size))
    };
    model.stages().iter().any(misleads).then(|| {
        let message = format!(
            "`{}` fishes all sizes alike, as `selectivity` only describes samples; \
             for selective gear, write fishing(l) = F * selectivity(l)",
            model.name()
        );
        Note::info(message).about(Topic::Model)
    })
}

/// A maturity that is highest at the smallest size. One that falls only later may be a change of sex.
pub fn falling_maturity(model: &Model) -> Option<Note> {
    let mut animal = Animal::plain(model);
    let recruits = *Recruits::all(&mut animal).ok()?.first()?;
    let range = recruits.range(&mut animal).ok()?;
    let size =
        Vec::from_iter((1..20).map(|step| recruits.size.value + range * f64::from(step) / 20.0));
    let laws = model
        .stages()
        .iter()
        .filter_map(|stage| stage.law(Rule::Maturity));
    laws.filter(|law| !law.uses_clock()).find_map(|law| {
        let shares = animal.values(law, Points::sizes(&size));
        let (first, last) = (shares[0], shares[shares.len() - 1]);
        (shares.is_sorted_by(|a, b| a >= b) && last < 0.7 * first).then(|| {
            let message = format!(
                "the maturity of `{}` falls with size, from {} at {} to {} at {}; `logistic` takes two sizes, at which 50% and 95% are mature, and not a slope",
                model.name(),
                significant(first, 2),
                significant(size[0], 2),
                significant(last, 2),
                significant(size[size.len() - 1], 2)
            );
            Note::warning(message).about(Topic::Model)
        })
    })
}

fn unfished(model: &Model) -> Option<Note> {
    (!model.declares(Rule::Fishing)).then(|| {
        let message = format!(
            "`{}` has no `fishing` rule, so nothing is caught and `spr` is 1: all in `mortality` counts as natural; \
             write fishing apart, as in fishing(l) = F * knife_edge(l, 40)",
            model.name()
        );
        Note::warning(message).about(Topic::Model)
    })
}

/// Rules that are frozen at `date` should be those of its whole unit of time.
pub fn changes_within_the_year(model: &Model, date: f64) -> Option<Note> {
    let mut animal = Animal::plain(model);
    let recruits = *Recruits::all(&mut animal).ok()?.first()?;
    let range = recruits.range(&mut animal).ok()?;
    let time = Vec::from_iter((0..24).map(|step| date.floor() + (f64::from(step) + 0.5) / 24.0));
    let mut swings = |law: &&Law| {
        [0.3, 0.6, 0.9].iter().any(|share| {
            let (size, age) = (
                [recruits.size.value + share * range; 24],
                [recruits.age.value + 1.0; 24],
            );
            let found = animal.values(
                law,
                Points {
                    size: &size,
                    time: &time,
                    age: &age,
                },
            );
            let [least, most] = extent(found.iter().copied());
            most - least > 0.2 * most.abs()
        })
    };
    let law = model
        .rates_and(&[Rule::Weight, Rule::Maturity])
        .filter(|law| law.uses(Input::Time))
        .find(|law| swings(law))?;
    Some(Note::warning(format!(
        "{} changes much within the unit of time from {}, but `time` makes its value on one date last all year and for good; for seasons, use a model that `extends` this one with the year's mean",
        law.title,
        date.floor()
    )))
}
