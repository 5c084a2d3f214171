//! Checking the parts of `fishing`. The solvers see only their sum, in which a wrong part could hide.

use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};
use crate::graph::Input;
use crate::jit::Points;
use crate::model::{Animal, Law, Rule, Stage};

use super::When;
use super::recruits::{Recruits, max_age};

const SIZES: u8 = 40;
const YEARS: u8 = 30;
const ROUNDING: f64 = 1e-9;
/// Ages are tried at these steps of natural mortality's hazard, until one recruit in a thousand is left.
const HAZARD_STEP: f64 = 0.25;
const AGES: usize = 28;

/// Refuses a negative rate of capture, or a share outside 0 to 1, at sizes and ages that an average
/// animal can have, on the `dates` and for a life's length before them.
pub fn check_gears<const N: usize>(animal: &mut Animal<N>, dates: &[f64]) -> Result<()> {
    let model = animal.model;
    let Some(recruits) = model
        .has_fishery()
        .then(|| Recruits::all(animal))
        .transpose()?
        .and_then(|all| all.first().copied())
    else {
        return Ok(());
    };
    let range = recruits.range(animal).unwrap_or(0.0);
    let size = Vec::from_iter(
        (1..SIZES).map(|step| recruits.size.value + range * f64::from(step) / f64::from(SIZES)),
    );
    let [first, last] = When::<N>::Dates(dates).date_range();
    let first = first - f64::from(YEARS);
    let date = |step| first + (last - first) * f64::from(step) / f64::from(2 * YEARS);
    for stage in model.stages() {
        let laws = stage.gears.iter();
        let laws = laws.flat_map(|gear| gear.laws.iter().zip([f64::MAX, 1.0, 1.0]));
        for (law, most) in laws {
            if law.constant.is_some_and(|x| (0.0..=most).contains(&x)) {
                continue;
            }
            let start = [size[size.len() / 2], last, recruits.age.value];
            let ages = match law.uses(Input::Age) {
                true => ages_reached(animal, stage, start)?,
                false => vec![start[2]],
            };
            let steps = if law.uses(Input::Time) { 2 * YEARS } else { 0 };
            for date in (0..=steps).map(date) {
                for &age in &ages {
                    check(animal, (law, most), &size, [date, age])?;
                }
            }
        }
    }
    Ok(())
}

/// From the age at `start`, by the natural mortality at its size and date.
fn ages_reached<const N: usize>(
    animal: &mut Animal<N>,
    stage: &Stage,
    [size, date, youngest]: [f64; 3],
) -> Result<Vec<f64>> {
    let (mortality, oldest) = (stage.need(Rule::Mortality)?, max_age(animal, stage)?.value);
    let next = |&age: &f64| {
        let step = HAZARD_STEP / animal.value(mortality, [size, date, age]);
        let step = if step.is_finite() { step } else { 1.0 };
        Some(age + step.min((oldest - youngest) / AGES as f64)).filter(|&next| next > age)
    };
    Ok(std::iter::successors(Some(youngest), next)
        .take(AGES)
        .collect())
}

fn check<const N: usize>(
    animal: &mut Animal<N>,
    (law, most): (&Law, f64),
    size: &[f64],
    [date, age]: [f64; 2],
) -> Result<()> {
    let points = Points {
        size,
        time: &vec![date; size.len()],
        age: &vec![age; size.len()],
    };
    let mut found = animal.values(law, points).iter().zip(size);
    match found.find(|(x, _)| !(-ROUNDING..=most + ROUNDING).contains(*x)) {
        Some((&x, &size)) => Err(out_of_range(law, [x, size, date, age], most)),
        None => Ok(()),
    }
}

#[cold]
fn out_of_range(law: &Law, [value, size, date, age]: [f64; 4], most: f64) -> Error {
    let places = [
        (Input::Size, " at size", size),
        (Input::Time, " at t =", date),
        (Input::Age, " at age", age),
    ];
    let place = String::from_iter(
        places
            .iter()
            .filter(|(input, ..)| law.uses(*input))
            .map(|(_, words, at)| format!("{words} {}", number(*at))),
    );
    let (range, help) = match most {
        1.0 => (
            "a share from 0 to 1",
            "write 40% as 0.4; cap a formula with min(1, ...), and declare a parameter with `in 0..1`",
        ),
        _ => ("0 or more", "change its values, or cap it with max(0, ...)"),
    };
    Error::new(
        &codes::BAD_RATE,
        format!(
            "{} is {}{place}, but must be {range}",
            law.title,
            number(value)
        ),
        help,
    )
    .at(&law.span)
}
