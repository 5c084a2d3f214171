//! Edges of bins that are asymptotes. The old pile up just below one, and a path's error could put them above.

use crate::model::{Animal, Function};

use super::plan::Plan;

/// Such an edge is raised by this share of the range, past what errors can carry animals over.
pub const CEILING: f64 = 1e-6;

/// Growth that changes with date or age is read at this many moments. Only a long spell makes a pile.
const MOMENTS: usize = 24;

/// An asymptote is that of all if it stays when every trait moves to this score.
const OTHER_SCORE: f64 = 0.7;

/// At an asymptote, and a hair from one, growth is under these shares of what it is a little below.
pub const AT: f64 = 1e-9;
const BESIDE: f64 = 1e-3;

/// Whether some edge is a hair from such an asymptote, so that it cuts through the pile.
pub fn cuts_a_pile<const N: usize>(animal: &mut Animal<N>, plan: &Plan<N>) -> bool {
    plan.route.tally.edges.iter().any(|edge| {
        let mut is_faded = |faded| is_asymptote_of_all(animal, plan, edge.value, faded);
        is_faded(BESIDE) && !is_faded(AT)
    })
}

pub fn is_asymptote_of_all<const N: usize>(
    animal: &mut Animal<N>,
    plan: &Plan<N>,
    size: f64,
    faded: f64,
) -> bool {
    let (route, centre) = (plan.route, animal.traits());
    let ([_, date, age], [first, last]) = (route.growing.map(|x| x.value), route.when.date_range());
    let oldest = plan.horizon.elapsed.value;
    let earlier = (1..=MOMENTS).map(|k| (k as f64 / MOMENTS as f64).powi(2));
    let earlier =
        earlier.map(|share| [last - share * (oldest + last - first), age + share * oldest]);
    let mut holds = |growth: &Function, [date, age]: [f64; 2]| {
        let fades = |animal: &mut Animal<N>| {
            fades(faded, |gap| {
                animal.value(growth, [size - gap * route.range, date, age])
            })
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
fn fades(faded: f64, mut growth: impl FnMut(f64) -> f64) -> bool {
    /// At `CEILING` short of the size, growth must be under this share of what it is `BELOW`.
    const NEARLY: f64 = 0.1;
    const BELOW: f64 = 1e-2;
    let below = growth(BELOW);
    growth(0.0).abs() <= faded * below && growth(CEILING) < NEARLY * below
}
