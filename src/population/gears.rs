//! Checking the parts of `fishing`. The solvers see only their sum, in which a wrong part could hide.

use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};
use crate::graph::Input;
use crate::jit::Points;
use crate::model::{Animal, Law};

use super::recruits::Recruits;

/// Refuses a negative rate of capture, or a share outside 0 to 1, at sizes that an average animal can
/// have, on the `dates` and for a life's length before them.
pub fn check_gears<const N: usize>(animal: &mut Animal<N>, dates: &[f64]) -> Result<()> {
    const SIZES: u8 = 40;
    const YEARS: u8 = 30;
    const ROUNDING: f64 = 1e-9;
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
    let [first, last] =
        [f64::min, f64::max].map(|end| dates.iter().copied().reduce(end).unwrap_or(0.0));
    let spread = |lo: f64, hi: f64| {
        Vec::from_iter(
            (0..=2 * YEARS).map(|step| lo + (hi - lo) * f64::from(step) / f64::from(2 * YEARS)),
        )
    };
    let laws = model
        .stages()
        .iter()
        .flat_map(|stage| &stage.gears)
        .flat_map(|gear| gear.laws.iter().zip([f64::MAX, 1.0, 1.0]));
    for (law, most) in
        laws.filter(|(law, most)| !law.constant.is_some_and(|x| (0.0..=*most).contains(&x)))
    {
        let dates = if law.uses(Input::Time) {
            spread(first - f64::from(YEARS), last)
        } else {
            vec![0.0]
        };
        // Ages are tried only at recruitment, since how old animals get is not yet known.
        let age = vec![recruits.age.value; size.len()];
        for date in dates {
            let found = animal.values(
                law,
                Points {
                    size: &size,
                    time: &vec![date; size.len()],
                    age: &age,
                },
            );
            if let Some(point) = found
                .iter()
                .position(|x| !(-ROUNDING..=most + ROUNDING).contains(x))
            {
                return Err(out_of_range(law, [found[point], size[point], date], most));
            }
        }
    }
    Ok(())
}

#[cold]
fn out_of_range(law: &Law, [value, size, date]: [f64; 3], most: f64) -> Error {
    let places = [
        (Input::Size, " at size", size),
        (Input::Time, " at t =", date),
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
