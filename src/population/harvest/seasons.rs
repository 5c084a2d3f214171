//! What is known beforehand of a rate of catching over time: where it jumps or bends, and how fast it can fall.

use crate::diagnostic::Result;
use crate::graph::Input;
use crate::jit::Points;
use crate::model::{Animal, Function, Law, Rule};
use crate::numeric::{Dual, crossing};
use crate::population::Resolution;
use crate::population::growth::Growth;
use crate::population::narrow::guards_of;
use crate::population::recruits::{Recruits, max_age, pulse_time};
use crate::population::timeline::{Span, Timeline};
use crate::population::traits::Axis;

/// The rules besides the rates that an amount reads.
pub const READ: &[Rule] = &[Rule::Selectivity, Rule::Weight, Rule::Recruitment];

/// No cohort is followed for longer, in looking for the age at which it reaches a size.
const OLDEST: f64 = 100.0;

/// Sizes and ages that span a life.
pub fn probes<const N: usize>(animal: &mut Animal<N>) -> Result<[Vec<f64>; 2]> {
    const COUNT: i32 = 16;
    const OLDER: f64 = 1.4;
    let recruits = Recruits::all(animal)?[0];
    let range = recruits.range(animal)?;
    let size = |k| recruits.size.value + range * (f64::from(k) + 0.5) / f64::from(COUNT);
    let age = |k| recruits.age.value + OLDEST * OLDER.powi(k - COUNT);
    Ok([
        (0..COUNT).map(size).collect(),
        (0..COUNT).map(age).collect(),
    ])
}

/// About the greatest rate of death at `date`, among the sizes that are fished most.
pub fn fastest_loss<const N: usize>(
    animal: &mut Animal<N>,
    [size, age]: &[Vec<f64>; 2],
    date: f64,
) -> f64 {
    let (time, mut fastest) = (&vec![date; size.len()], 0f64);
    for stage in animal.model.stages() {
        let [fishing, mortality] = [Rule::Fishing, Rule::Mortality].map(|rule| {
            let read = |law: &Law| animal.values(law, Points { size, time, age }).to_vec();
            stage.law(rule).map_or_else(Vec::new, read)
        });
        let rates = fishing
            .into_iter()
            .zip(mortality)
            .filter(|(a, b)| (a + b).is_finite());
        let most = rates.max_by(|a, b| a.0.total_cmp(&b.0));
        fastest = fastest.max(most.map_or(0.0, |(fishing, mortality)| fishing + mortality));
    }
    fastest
}

/// The dates at which a rule jumps for all animals, and those between which it is smooth.
pub fn dated_cuts<const N: usize>(animal: &mut Animal<N>, span: Span) -> Result<Vec<Dual<N>>> {
    /// A few nodes do far better than this on the pieces that it gives.
    const OUTLINE: f64 = 1e-5;
    let (model, recruits) = (animal.model, Recruits::all(animal)?[0]);
    let laws = Vec::from_iter(model.rates_and(READ).filter(|law| law.uses(Input::Time)));
    let mut cuts = span.breakpoints(
        animal,
        &Vec::from_iter(laws.iter().map(|law| -> &Function { law })),
    )?;
    for law in laws.iter().filter(|law| !law.is_level_in(Input::Time)) {
        let place = [
            recruits.size.value + 0.6 * recruits.range(animal)?,
            span.hi,
            recruits.age.value + 1.0,
        ];
        cuts.extend(
            Timeline::new(animal, law, Span { place, ..span }, OUTLINE)?
                .bends
                .iter()
                .map(|bend| Dual::from(bend.0)),
        );
    }
    Ok(cuts)
}

/// With pulses, the points of the year at which a cohort recruits or meets a jump all at once. Also
/// gives whether the animals of a cohort are all of one size.
pub fn yearly_cuts<const N: usize>(
    animal: &mut Animal<N>,
    date: f64,
    resolution: Resolution,
) -> Result<(Vec<Dual<N>>, bool)> {
    let (model, mut phases, mut are_sharp) = (animal.model, Vec::new(), false);
    for recruits in Recruits::all(animal)? {
        let stage = &model.stages()[recruits.stage];
        let Some(phase) = pulse_time(animal, stage)? else {
            continue;
        };
        let functions = Vec::from_iter(model.rates_and(READ).map(|law: &Law| &**law));
        let span = Span {
            along: Input::Age,
            lo: recruits.age.value,
            hi: recruits.age.value + OLDEST,
            place: [0.0; 3],
        };
        let mut ages = span.breakpoints(animal, &functions)?;
        for stage in model.stages() {
            ages.extend(Some(max_age(animal, stage)?).filter(|age| age.value.is_finite()));
        }
        if let Some(growth) = stage.law(Rule::Growth).filter(|_| !model.is_delay())
            && Axis::behind(animal, &[growth])?.is_empty()
        {
            are_sharp = true;
            let (guards, born) = (
                guards_of(animal, functions),
                date.floor() + phase.value - recruits.age.value,
            );
            let sizes = recruits
                .size_scan(recruits.range(animal)?, &[])
                .breaks(animal, guards.common())?;
            let mut path = Growth::new(animal.clone(), stage, &[], false, resolution)?;
            let mut size_at = |age: f64| {
                path.size_at_age(age, Some(born))
                    .map(|moments| moments.mean)
            };
            let [first, last] = [size_at(span.lo)?.value, size_at(span.hi)?.value];
            for size in sizes
                .into_iter()
                .filter(|size| first < size.value && size.value < last)
            {
                let age = crossing(
                    |age| size_at(age).map_or(0.0, |own| own.value - size.value),
                    (span.lo, first - size.value),
                    (span.hi, last - size.value),
                );
                ages.push(Dual::root(
                    age,
                    size_at(age)? - size,
                    animal.value(growth, [size.value, born + age, age]),
                ));
            }
        }
        phases.extend(
            [phase]
                .into_iter()
                .chain(ages.into_iter().map(|age| phase + age - recruits.age)),
        );
    }
    Ok((phases, are_sharp))
}
