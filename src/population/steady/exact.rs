//! Exact steps, for one stage whose growth is a straight line between jumps while death and what is
//! counted stay level. The graph proves this; no form is recognised by its name.

use crate::diagnostic::Result;
use crate::diagnostic::wording::number;
use crate::model::{Animal, At, Fault, Rule};
use crate::numeric::{Dual, PACK, Pack, lanes, sort_distinct};
use crate::population::recruits::never_die;

use super::course::Course;

/// Growth of less than this share of its terms is rounding, and so has ended.
const ROUNDING: f64 = 1e-12;

/// The time to cross a class at slower growth than this could overflow, so none cross it.
const STILL: f64 = 1e-280;

/// Below this, 1 − exp(−x) loses digits, and its series is used.
const SMALL: f64 = 1e-3;

/// Adds the animals that `flow` recruits per unit time maintain.
#[inline(always)]
pub fn walk<'m, const N: usize>(
    animal: &mut Animal<'m, N>,
    course: &Course<'_, 'm, N>,
    own_breaks: &[Dual<N>],
    mut flow: Dual<N>,
    sums: &mut [Dual<N>],
) -> Result<()> {
    let mut merged = Vec::new();
    if !own_breaks.is_empty() {
        merged = [&course.breaks, own_breaks].concat();
        sort_distinct(&mut merged);
    }
    let breaks = if merged.is_empty() {
        &course.breaks
    } else {
        &merged
    };
    let (edges, stage) = (&course.tally.edges, course.recruits.stage);
    let cells = &mut sums[course.tally.start_of(stage, 0)..];
    let mut size = course.recruits.size;
    let mut cell = course.tally.cell_of(size.value);
    for &end in breaks.iter().chain(&[f64::INFINITY.into()]) {
        let stretch = Stretch::new(animal, course, size, end, flow.value)?;
        let mut growth = stretch.growth;
        let ahead = &edges[cell..];
        let ahead = &ahead[..ahead
            .partition_point(|edge| edge.value < end.value && stretch.reaches(size, edge.value))];
        if let Some(&last) = ahead
            .last()
            .filter(|last| stretch.is_a_plain_power(last.value - size.value))
        {
            flow = stretch.pass_edges(size, flow, ahead, &mut cells[cell..]);
            (growth, size, cell) = (
                growth + stretch.slope * (last - size),
                last,
                cell + ahead.len(),
            );
        }
        while size.value < end.value {
            let edge = edges.get(cell).copied().unwrap_or(f64::INFINITY.into());
            let next = if edge.value < end.value { edge } else { end };
            let change = stretch.slope * (next - size);
            let left = growth.value + change.value;
            let passes = next.value.is_finite()
                && growth.value > STILL
                && left > ROUNDING * (stretch.slope.value * next.value).abs();
            if !passes {
                if stretch.death.value > 0.0 {
                    cells[cell] += flow * stretch.factor / stretch.death;
                } else if animal.leniency.refuses(flow.value) {
                    return Err(never_die(
                        &animal.model.stages()[stage],
                        &format!("from size {}", number(size.value)),
                    ));
                }
                return Ok(());
            }
            let over_growth = growth.recip();
            let time = (next - size) * over_growth * (change * over_growth).ln_ratio();
            let hazard = stretch.death * time;
            let survival = (-hazard).exp();
            let dying_share = if hazard.value > SMALL {
                (-survival + 1.0) / hazard
            } else {
                (-hazard).exp_ratio()
            };
            cells[cell] += flow * time * dying_share * stretch.factor;
            flow *= survival;
            (size, growth) = (next, growth + change);
            cell += usize::from(edge.value <= end.value);
        }
    }
    Ok(())
}

/// The rules between two breaks.
struct Stretch<const N: usize> {
    /// At the start.
    growth: Dual<N>,
    slope: Dual<N>,
    death: Dual<N>,
    factor: Dual<N>,
}

impl<const N: usize> Stretch<N> {
    /// Whether animals that start at `from` get as far as `size`.
    #[inline(always)]
    fn reaches(&self, from: Dual<N>, size: f64) -> bool {
        let (growth, slope) = (self.growth.value, self.slope.value);
        growth > STILL && growth + slope * (size - from.value) > ROUNDING * (slope * size).abs()
    }

    /// Whether survival over `width`, written as a power of growth, keeps its digits.
    #[inline(always)]
    fn is_a_plain_power(&self, width: f64) -> bool {
        let pace = width / self.growth.value;
        self.slope.value.abs() * pace > SMALL && self.death.value * pace > SMALL
    }

    /// Adds the numbers up to each of `edges` to `cells`, and returns the flow past the last.
    /// No edge waits for the one before, so the logarithms and powers are taken side by side.
    #[inline(always)]
    fn pass_edges(
        &self,
        from: Dual<N>,
        flow: Dual<N>,
        edges: &[Dual<N>],
        cells: &mut [Dual<N>],
    ) -> Dual<N> {
        const BATCH: usize = 8;
        let (rate, power) = (self.slope / self.growth, -self.death / self.slope);
        let all = self.factor / self.death;
        let (mut beyond, mut passing) = (flow * all, flow);
        for (edges, cells) in edges
            .chunks(BATCH * PACK)
            .zip(cells.chunks_mut(BATCH * PACK))
        {
            let [mut gains, mut logarithms, mut survivals, mut pulls] = [[Pack::ZERO; BATCH]; 4];
            for (k, edges) in edges.chunks(PACK).enumerate() {
                gains[k] = Pack::of(|i| edges[i.min(edges.len() - 1)].value) - from.value;
                pulls[k] = gains[k] * rate.value + 1.0;
                logarithms[k] = pulls[k].map(lanes::ln);
            }
            for k in 0..edges.len().div_ceil(PACK) {
                survivals[k] = (logarithms[k] * power.value).map(lanes::exp);
                pulls[k] = Pack::from(power.value) / pulls[k];
            }
            // `start` times the survival to an edge.
            let reaching = |start: Dual<N>, edge: usize| {
                let (k, i) = (edge / PACK % BATCH, edge % PACK);
                let (number, pull) = (start.value * survivals[k].0[i], pulls[k].0[i]);
                (start * survivals[k].0[i])
                    .moved_by(&power, number * logarithms[k].0[i])
                    .moved_by(&rate, number * pull * gains[k].0[i])
                    .moved_by(&from, -number * pull * rate.value)
            };
            let start = flow * all;
            for (edge, cell) in cells.iter_mut().take(edges.len()).enumerate() {
                let further = reaching(start, edge);
                *cell += std::mem::replace(&mut beyond, further) - further;
            }
            passing = reaching(flow, edges.len() - 1);
        }
        passing
    }

    #[inline(always)]
    fn new<'m>(
        animal: &mut Animal<'m, N>,
        course: &Course<'_, 'm, N>,
        from: Dual<N>,
        to: Dual<N>,
        flow: f64,
    ) -> Result<Self> {
        let stage = &animal.model.stages()[course.recruits.stage];
        let quarter = 0.25 * f64::min(to.value - from.value, course.range);
        let sizes = [from + quarter, from + 3.0 * quarter];
        let (mut growth, mut natural, mut fishing, mut factor) =
            ([Dual::ZERO; 2], [Dual::ZERO], [Dual::ZERO], [Dual::ONE]);
        // An error names this size, so it is one that the animals reach.
        let inside = [from + quarter.min(SMALL * course.range)];
        let (law, at) = (stage.need(Rule::Growth)?, At::sizes(&inside));
        animal.evaluate(law, At::sizes(&sizes), &mut growth);
        let faults = [
            (!growth[0].value.is_finite()).then(|| Fault::new(law, at, 0, growth[0].value)),
            animal.rate(stage.need(Rule::Mortality)?, at, &mut natural),
            animal.rate(stage.need(Rule::Fishing)?, at, &mut fishing),
            course
                .tally
                .weigh(animal, course.recruits.stage, 0, at, &mut factor),
        ];
        if let Some(fault) = faults
            .iter()
            .flatten()
            .find(|_| animal.leniency.refuses(flow))
        {
            return Err(fault.error());
        }
        let slope = (growth[1] - growth[0]) / (2.0 * quarter);
        Ok(Self {
            growth: growth[0] - slope * quarter,
            slope,
            death: natural[0] + fishing[0],
            factor: factor[0],
        })
    }
}
