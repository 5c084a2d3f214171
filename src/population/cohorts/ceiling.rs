//! Edges of bins that are asymptotes. The old pile up just below one, and a path's error could put them above.

use crate::model::{Animal, Function};

use super::plan::Plan;

/// Such an edge is raised by this share of the range, past what errors can carry animals over.
pub const CEILING: f64 = 1e-6;

/// Growth that changes with date or age is read at this many moments. Only a long spell makes a pile.
const MOMENTS: usize = 24;

/// An asymptote is that of all if it stays when every trait moves to this score.
const OTHER_SCORE: f64 = 0.7;

pub fn is_asymptote_of_all<const N: usize>(
    animal: &mut Animal<N>,
    plan: &Plan<N>,
    size: f64,
) -> bool {
    let (route, centre) = (plan.route, animal.traits());
    let ([_, date, age], [first, last]) = (route.growing.map(|x| x.value), route.when.date_range());
    let oldest = plan.horizon.elapsed.value;
    let earlier = (1..=MOMENTS).map(|k| (k as f64 / MOMENTS as f64).powi(2));
    let earlier =
        earlier.map(|share| [last - share * (oldest + last - first), age + share * oldest]);
    let mut holds = |growth: &Function, [date, age]: [f64; 2]| {
        let fades = |animal: &mut Animal<N>| {
            fades(|gap| animal.value(growth, [size - gap * route.range, date, age]))
        };
        if !fades(animal) {
            return false;
        }
        (route.axes.iter())
            .for_each(|axis| animal.set_trait(axis.index, axis.at(OTHER_SCORE.into())));
        let stays = fades(animal);
        animal.set_traits(&centre);
        stays
    };
    plan.legs.iter().any(|leg| {
        let earlier = earlier.clone().filter(|_| leg.growth.uses_clock());
        [[date, age]]
            .into_iter()
            .chain(earlier)
            .any(|moment| holds(leg.growth, moment))
    })
}

/// Whether growth fades to 0 at a size, given it at any share of the range short of there.
fn fades(mut growth: impl FnMut(f64) -> f64) -> bool {
    /// At the size and at `CEILING` short of it, growth must be under these shares of what it is `BELOW`.
    const FADED: [f64; 2] = [1e-9, 0.1];
    const BELOW: f64 = 1e-2;
    let below = growth(BELOW);
    growth(0.0).abs() <= FADED[0] * below && growth(CEILING) < FADED[1] * below
}
