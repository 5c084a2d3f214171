//! Numbers in size bins, as they are or as a sample would find them.

use crate::diagnostic::Result;
use crate::model::{Animal, Law, Rule};
use crate::numeric::{Dual, constants};

use super::cells::{Cells, FEW_EDGES};
use super::narrow::guards_of;
use super::recruits::Recruits;
use super::steady::Course;
use super::sweep::{is_solved_by_size, sweep, varying_traits};
use super::tally::{Detail, NUMBER, Row, SELECTED, Tally};
use super::{Resolution, When, blur};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum View {
    /// All animals, by true size.
    True,
    /// Weighted by selectivity, by measured size.
    Sampled,
}

impl View {
    /// The rules besides the rates that it reads.
    pub(super) fn rules(self) -> &'static [Rule] {
        match self {
            Self::True => &[],
            Self::Sampled => &[Rule::Selectivity, Rule::ErrorSd],
        }
    }
}

/// Numbers by result of `when`, stage and cell. The first cell lies below `edges`, and the last above.
/// `observed` is as in [`Tally::observed`].
pub fn binned<'m, const N: usize>(
    animal: &mut Animal<'m, N>,
    (edges, observed): (&[f64], &[bool]),
    view: View,
    when: &When<N>,
    resolution: Resolution,
) -> Result<Vec<Dual<N>>> {
    animal.untied(|animal| solved(animal, (edges, observed), view, when, resolution))
}

fn solved<'m, const N: usize>(
    animal: &mut Animal<'m, N>,
    (edges, observed): (&[f64], &[bool]),
    view: View,
    when: &When<N>,
    resolution: Resolution,
) -> Result<Vec<Dual<N>>> {
    let model = animal.model;
    let rows: &[Row] = if view == View::Sampled && model.declares(Rule::Selectivity) {
        &[SELECTED]
    } else {
        &[NUMBER]
    };
    let errors = model
        .stages()
        .iter()
        .filter_map(|stage| stage.law(Rule::ErrorSd));
    let is_measured = view == View::Sampled && errors.clone().any(|law| !law.is_zero());
    let errors: Vec<&Law> = errors.filter(|_| is_measured).collect();
    let varies = varying_traits(animal, view.rules())? > 0;
    // Cells know nothing of their animals' traits, and do not end where an error jumps.
    let is_plain = |law: &&Law| !law.uses_traits() && guards_of(animal, [&***law]).list.is_empty();
    if varies
        && (edges.len() > FEW_EDGES || is_measured)
        && is_solved_by_size(model, view.rules(), when)
        && errors.iter().all(is_plain)
    {
        let steady = match !is_measured && has_exact_steps(animal, rows)? {
            true => in_groups(animal, edges, rows, resolution)?,
            false => Cells {
                edges,
                errors: &errors,
                rows,
                resolution,
            }
            .read_off(animal)?,
        };
        return Ok(steady.repeat(when.count()));
    }
    let mut tally = Tally::new(model, rows, constants(edges), Detail::Count);
    tally.observed = observed.to_vec();
    if is_measured {
        // Without traits, nothing but error puts animals beyond the asymptote.
        tally.detail = Detail::Measured {
            reach: if varies { blur::REACH } else { 37.0 },
        };
        tally.cuts = blur::cuts(animal, &errors, edges, blur::DENSE)?;
    }
    sweep(animal, &tally, when, resolution)
}

fn has_exact_steps<'m, const N: usize>(
    animal: &mut Animal<'m, N>,
    rows: &'static [Row],
) -> Result<bool> {
    let (tally, recruits) = (Tally::totals(animal.model, rows), Recruits::all(animal)?[0]);
    Ok(
        animal.model.stages().len() == 1
            && Course::new(animal, recruits, &tally)?.has_exact_steps(),
    )
}

/// Many bins, a few at a time. Exact steps reach each group at once, so the cost is linear in the bins.
fn in_groups<'m, const N: usize>(
    animal: &mut Animal<'m, N>,
    edges: &[f64],
    rows: &'static [Row],
    resolution: Resolution,
) -> Result<Vec<Dual<N>>> {
    const GROUP: usize = 24;
    let mut cells = Vec::with_capacity(edges.len() + 1);
    for first in (0..edges.len() - 1).step_by(GROUP) {
        let tally = Tally::new(
            animal.model,
            rows,
            constants(&edges[first..edges.len().min(first + GROUP + 1)]),
            Detail::Count,
        );
        let found = sweep(animal, &tally, &When::Steady, resolution)?;
        // The last group's count of all above it gives way to this group's bins.
        cells.pop();
        cells.extend(&found[usize::from(first > 0)..]);
    }
    Ok(cells)
}
