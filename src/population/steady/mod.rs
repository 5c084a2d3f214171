//! The steady state of a model whose rules depend on size alone.
//!
//! At each node of the traits, the flow of survivors is followed up through the sizes, and the time
//! that they spend in each stretch is their number there. Only numbers are integrated, never
//! densities, so the pile at an asymptote is no trouble.
//!
//! | file | job |
//! |---|---|
//! | `course`, `asymptote`, `mapping`, `error` | where steps end, the variable that they are even in, and their error |
//! | `exact` | closed forms, where the graph proves them |
//! | `mesh`, `flow`, `single` | one stage, with all its steps at once |
//! | `march`, `segment`, `readings`, `pile` | any stages, a step at a time |

mod asymptote;
mod course;
mod error;
mod exact;
mod flow;
mod mapping;
mod march;
mod mesh;
mod pile;
mod readings;
mod segment;
mod single;

use crate::diagnostic::{Result, interrupt};
use crate::jit::with_wide_vectors;
use crate::model::Animal;
use crate::numeric::Dual;

use super::Resolution;
use super::recruits::Recruits;
use super::tally::Tally;
pub use course::Course;
use march::March;

/// The tally's sums, per unit of recruitment.
pub fn sweep<'m, const N: usize>(
    animal: &mut Animal<'m, N>,
    tally: &Tally<'m, N>,
    resolution: Resolution,
) -> Result<Vec<Dual<N>>> {
    let mut sums = vec![Dual::ZERO; tally.len()];
    let centre = animal.traits();
    for recruits in Recruits::all(animal)? {
        let course = Course::new(animal, recruits, tally)?;
        let nodes = course.nodes(animal, resolution)?;
        let mut march = (!course.has_exact_steps())
            .then(|| {
                March::new(
                    &course,
                    nodes.len(),
                    animal.error_norm().probe(),
                    resolution,
                )
            })
            .transpose()?;
        // Those that grow most go first, so that a shared step is refined only when few are left to take it.
        for node in nodes.iter().rev() {
            interrupt::check()?;
            animal.set_traits(&node.traits);
            let breaks = course.own_breaks(animal)?;
            let flow = node.weight * recruits.share;
            match &mut march {
                Some(march) => march.walk(animal, &breaks, flow, &mut sums)?,
                None => with_wide_vectors(
                    #[inline(always)]
                    || exact::walk(animal, &course, &breaks, flow, &mut sums),
                )?,
            }
        }
        march
            .map(|march| march.finish(animal, &mut sums))
            .transpose()?;
        animal.set_traits(&centre);
    }
    Ok(sums)
}
