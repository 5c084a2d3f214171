//! The distributed delay model of Shepherd and Idoine (1993), solved without time steps of a fixed size.
//!
//! Animals cross size classes, each through a row of substages. The steady state has a closed form
//! in each class. Anything over time comes from the [`course`] of one recruit.

mod chain;
mod course;
mod grid;
mod growth;
mod passage;
mod timing;

use crate::diagnostic::wording::significant;
use crate::diagnostic::{Error, Note, Result, Topic, codes};
use crate::model::{Animal, At, Model};
use crate::numeric::Dual;

use super::When;
use super::tally::{Factor, Tally};
use chain::{Chain, Class};
use grid::Grid;
pub use growth::{increment, size_at_age};

/// Deaths of old age are worth a note from this share of the recruits.
const NOTICEABLE: f64 = 1e-3;

/// The tally's sums for each result of `when`.
pub fn sweep<'m, const N: usize>(
    animal: &mut Animal<'m, N>,
    tally: &Tally<'m, N>,
    when: &When<N>,
) -> Result<Vec<Dual<N>>> {
    let mut sums = vec![Dual::ZERO; when.count() * tally.len()];
    for mut chain in Chain::all(animal)? {
        tally.laws(&chain.recruits.stages(animal.model))?;
        // Later stages that add nothing, as males do to spawning, need not be followed.
        let counts = |class: &Class<N>| counts_in(tally, class.stage);
        let Some(last) = chain.classes.iter().rposition(counts) else {
            continue;
        };
        chain.classes.truncate(last + 1);
        timing::each_result(animal, &chain, when, &mut |animal, result, numbers| {
            let sums = &mut sums[result * tally.len()..][..tally.len()];
            for (class, &number) in chain.classes.iter().zip(numbers) {
                let cell = tally.cell_of(class.size.value + chain.grid.slack());
                let (size, number) = ([class.size], [number * chain.recruits.share]);
                tally.add(animal, class.stage, cell, At::sizes(&size), &number, sums)?;
            }
            Ok(())
        })?;
    }
    Ok(sums)
}

fn counts_in<const N: usize>(tally: &Tally<N>, stage: usize) -> bool {
    let stage = &tally.model.stages()[stage];
    let is_zero = |factor: &Factor| matches!(*factor, Factor::Rule(rule) if stage.law(rule).is_some_and(|law| law.is_zero()));
    tally.rows.iter().any(|row| !row.iter().any(is_zero))
}

/// The share of recruits that outgrow their last class, and so die of old age.
pub fn old_age_deaths(model: &Model) -> Result<f64> {
    let chains = Chain::all(&mut Animal::plain(model))?;
    let of_chain = |chain: &Chain<0>| Ok(chain.recruits.share.value * timing::outgrown(chain)?);
    chains.iter().map(of_chain).sum()
}

/// Says so if `share` of the `recruits`, who die of old age, is enough to matter.
pub fn old_age_note(share: f64, recruits: &str) -> Option<Note> {
    (share >= NOTICEABLE).then(|| {
        let message = format!(
            "{}% of {recruits} die of old age at max_size; to keep them, make `transit` inf there",
            significant(100.0 * share, 2)
        );
        Note::info(message).about(Topic::Model)
    })
}

/// The steady number per unit of size, with each class spread evenly up to the next.
pub fn density(model: &Model, sizes: &[f64]) -> Result<Vec<f64>> {
    let mut animal = Animal::plain(model);
    let mut densities = vec![0.0; sizes.len()];
    for chain in Chain::all(&mut animal)? {
        let (cell, share) = (chain.grid.cell.value, chain.recruits.share.value);
        timing::each_result(&mut animal, &chain, &When::Steady, &mut |_, _, numbers| {
            for (class, number) in chain.classes.iter().zip(numbers) {
                for (density, size) in densities.iter_mut().zip(sizes) {
                    if (0.0..cell).contains(&(size + chain.grid.slack() - class.size.value)) {
                        *density += share * number.value / cell;
                    }
                }
            }
            Ok(())
        })?;
    }
    Ok(densities)
}

/// Edges for about `count` bins, each of the same whole number of classes.
pub fn edges(model: &Model, count: usize) -> Result<Vec<f64>> {
    let chains = Chain::all(&mut Animal::plain(model))?;
    let classes = || chains.iter().flat_map(|chain| &chain.classes);
    let sizes = || classes().map(|class| class.size.value);
    let grid = Grid {
        origin: sizes().fold(f64::INFINITY, f64::min).into(),
        ..chains[0].grid
    };
    let spanned = grid.classes_up_to(sizes().fold(0.0, f64::max)) as usize;
    let step = (spanned / count.max(1)).max(1);
    let edge = |bin| grid.size(bin * step).value;
    Ok((0..=spanned.div_ceil(step)).map(edge).collect())
}

/// Each class's size, and the share of recruits that enter it.
pub fn arrivals(model: &Model) -> Result<Vec<(f64, f64)>> {
    let mut arrivals = Vec::new();
    for chain in Chain::all(&mut Animal::plain(model))? {
        let sizes = chain.classes.iter().map(|class| class.size.value);
        let entering = timing::arrivals(&chain)?.into_iter();
        arrivals.extend(sizes.zip(entering.map(|share| share * chain.recruits.share.value)));
    }
    Ok(arrivals)
}

/// The likelihoods of tags and ages follow a growth curve, which a delay model does not have.
pub fn refuse_growth_data(model: &Model) -> Result<()> {
    if !model.is_delay() {
        return Ok(());
    }
    let message = format!(
        "`{}` is a delay model, whose animals move by size classes and follow no growth curve",
        model.name()
    );
    let help = "for tags and sizes at age, use a model without `cell`; \
                `transit_times` turns sizes at age into a delay model's rules";
    Err(Error::new(&codes::NOT_FOR_DELAY, message, help))
}
