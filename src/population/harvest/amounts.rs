//! The weight or the number of animals that a model's `selectivity` picks: at dates, as a survey
//! finds them, or summed over units of time, as a catch is.
//!
//! A sum over time is a Gauss rule between the dates at which its integrand jumps or bends. Where those
//! move with the parameters, each jump times its movement is part of the derivative.

use super::totals::{TAKEN, TAKEN_WEIGHT, need_some_weight, sum, totals_at, weight_of};
use crate::diagnostic::Result;
use crate::graph::Input;
use crate::model::{Animal, Function, Law, Rule};
use crate::numeric::{Dual, Gauss, MAX_NODES, crossing, sort_distinct, values};
use crate::population::growth::Growth;
use crate::population::recruits::{Recruits, max_age, pulse_time};
use crate::population::tally::Row;
use crate::population::timeline::{Span, Timeline};
use crate::population::traits::Axis;
use crate::population::{Resolution, When, check_steady_recruitment, is_solved_by_size};

/// The rules besides the rates that an amount reads.
const READ: &[Rule] = &[Rule::Selectivity, Rule::Weight, Rule::Recruitment];

/// No cohort is followed for longer, in looking for the age at which it reaches a size.
const OLDEST: f64 = 100.0;

#[derive(Clone, Copy)]
pub enum Period<'a> {
    Steady,
    At(&'a [f64]),
    /// The unit of time from each date.
    From(&'a [f64]),
}

/// One for each date of `period`, or else one.
pub fn amounts<const N: usize>(
    animal: &mut Animal<N>,
    by_weight: bool,
    period: Period,
    resolution: Resolution,
) -> Result<Vec<Dual<N>>> {
    let model = animal.model;
    let rows: &[Row] = if by_weight { &[TAKEN_WEIGHT] } else { &[TAKEN] };
    let totals = |animal: &mut Animal<N>, when: &When<N>| -> Result<Vec<Dual<N>>> {
        let total = |by_stage: Vec<_>| match by_weight {
            true => weight_of(model, &by_stage),
            false => Ok(sum(&by_stage)),
        };
        let found = totals_at(animal, rows, when, resolution)?;
        found.into_iter().map(total).collect()
    };
    by_weight.then(|| need_some_weight(model)).transpose()?;
    let starts = match period {
        Period::Steady => {
            return check_steady_recruitment(model).and_then(|()| totals(animal, &When::Steady));
        }
        Period::From(starts) if !is_solved_by_size::<N>(model, READ, &When::Dates(starts)) => {
            starts
        }
        Period::At(dates) | Period::From(dates) => return totals(animal, &When::Dates(dates)),
    };
    let (rows, (dates, weights)): (Vec<usize>, (Vec<f64>, Vec<Dual<N>>)) =
        nodes(animal, starts, resolution)?.into_iter().unzip();
    let mut sums = vec![Dual::ZERO; starts.len()];
    for ((row, weight), rate) in rows
        .into_iter()
        .zip(weights)
        .zip(totals(animal, &When::Dates(&dates))?)
    {
        sums[row] += rate * weight;
    }
    Ok(sums)
}

/// The position of a unit of time, and a date in it with its weight.
type Node<const N: usize> = (usize, (f64, Dual<N>));

fn nodes<const N: usize>(
    animal: &mut Animal<N>,
    starts: &[f64],
    resolution: Resolution,
) -> Result<Vec<Node<N>>> {
    /// The two sides of a jump are this far from it.
    const HAIR: f64 = 1e-6;
    /// Cohorts that are each of one size pass through a gear's whole curve in part of a year.
    const SHARPER: f64 = 4.0;
    let [lo, hi] = When::<0>::Dates(starts).date_range();
    let (dates, (phases, are_sharp)) = (
        dated_cuts(animal, Span::of_dates(lo, hi + 1.0))?,
        yearly_cuts(animal, lo, resolution)?,
    );
    let (density, mut nodes) = (
        resolution.dates_in_a_unit() * if are_sharp { SHARPER } else { 1.0 },
        Vec::new(),
    );
    for (row, &start) in starts.iter().enumerate() {
        let yearly = phases
            .iter()
            .map(|&phase| phase + (start - phase.value).ceil());
        let mut cuts =
            Vec::from_iter(
                dates.iter().copied().chain(yearly).filter(|cut| {
                    (start + 3.0 * HAIR..start + 1.0 - 3.0 * HAIR).contains(&cut.value)
                }),
            );
        sort_distinct(&mut cuts);
        for cut in cuts.iter().filter(|cut| cut.steepest() > 0.0) {
            nodes.extend(
                [-1.0, 1.0].map(|side| (row, (cut.value + side * HAIR, cut.chain(0.0, -side)))),
            );
        }
        let ends = Vec::from_iter(
            [start]
                .into_iter()
                .chain(values(&cuts))
                .chain([start + 1.0]),
        );
        for piece in ends.windows(2) {
            let count = (density * (piece[1] - piece[0]).sqrt()).ceil().max(2.0) as usize;
            let panels = count.div_ceil(MAX_NODES);
            let width = (piece[1] - piece[0]) / panels as f64;
            for panel in 0..panels {
                let node = |(x, weight): (f64, f64)| {
                    (
                        row,
                        (
                            piece[0] + (panel as f64 + x) * width,
                            (weight * width).into(),
                        ),
                    )
                };
                nodes.extend(Gauss::of(count.div_ceil(panels)).points().map(node));
            }
        }
    }
    Ok(nodes)
}

/// The dates at which a rule jumps for all animals, and those between which it is smooth.
fn dated_cuts<const N: usize>(animal: &mut Animal<N>, span: Span) -> Result<Vec<Dual<N>>> {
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
fn yearly_cuts<const N: usize>(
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
                model.guards(functions),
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
