//! Size and the integrand R · S · w at the points of a patch.

use crate::diagnostic::{Result, wording::number};
use crate::graph::Input;
use crate::jit::with_wide_vectors;
use crate::model::{Animal, At, Fault, Rule};
use crate::numeric::{Basis, Dual, MAX_NODES, PerNode, flattened};
use crate::population::written::{size_as_written, time_as_written};

use super::individual::Individual;
use super::line::Line;
use super::plan::Plan;
use super::tile::Tile;
use super::workspace::{Block, Workspace};

/// Where survival is less than this, it is asked whether a catch took them too suddenly.
const WIPED_OUT: f64 = 1e-100;

impl<const N: usize> Workspace<'_, '_, N> {
    /// Works out the patch of `tile`, and returns its least and greatest size.
    pub fn fill(
        &mut self,
        block: Block<N>,
        lines: &[(Line<N>, Dual<N>)],
        tile: Tile,
    ) -> Result<[f64; 2]> {
        self.patch.bases = tile.orders.map(Basis::lobatto);
        self.ages.elapsed.clear();
        self.catching = 0.0;
        with_wide_vectors(
            #[inline(always)]
            || {
                for (i, (line, density)) in lines.iter().enumerate() {
                    let (span, slopes) = self.place_ages(block, line, tile)?;
                    let measure = (*density * span, slopes);
                    self.lives.states(
                        self.animal,
                        (line, block.schedule),
                        &self.ages,
                        &mut self.patch.sizes[i],
                        &mut self.alive,
                    )?;
                    self.note_survival(i, &line.who);
                    if block.schedule.discrete {
                        self.patch.sizes[i][0] =
                            size_as_written(self.patch.sizes[i][0]).not_below_zero();
                    }
                    self.weigh(block, (i, &line.who), measure)?;
                }
                self.patch.summarise();
                Ok(self.patch.range(&self.patch.sizes))
            },
        )
    }

    #[inline(always)]
    fn note_survival(&mut self, line: usize, who: &Individual<N>) {
        let last = self.ages.elapsed.len() - 1;
        let most = (self.alive.iter()).fold(0.0, |most, alive| alive[last].value.max(most));
        self.survivals[line] = most;
        (self.hardiest).meet(&self.plan.horizon, who, self.ages.elapsed[last].value, most);
    }

    /// Finds the ages of a line's nodes and their recruits, and returns the time that they span,
    /// with the factor on that at each node.
    #[inline(always)]
    fn place_ages(
        &mut self,
        block: Block<N>,
        line: &Line<N>,
        tile: Tile,
    ) -> Result<(Dual<N>, PerNode<f64>)> {
        let (knot, count) = (
            |k: usize| line.knots[k.min(line.knots.len() - 1)],
            tile.orders[1],
        );
        let (mut elapsed, mut span) = ([knot(tile.slab); MAX_NODES], Dual::ONE);
        let mut slopes = [1.0; MAX_NODES];
        if !block.schedule.discrete {
            let (length, [from, to]) = (knot(tile.slab + 1) - elapsed[0], tile.span);
            let ends = [from == 0.0, to == 1.0].map(|end| end && count > 1 && self.plan.grazes);
            for k in 0..count {
                let share;
                (share, slopes[k]) = flattened(self.patch.bases[1].nodes[k], ends);
                elapsed[k] += length * (from + (to - from) * share);
            }
            span = length * (to - from);
        }
        // Between fixed knots, every line has the same ages.
        if self.ages.elapsed != elapsed[..count] {
            self.ages.set(self.plan, block.schedule, &elapsed[..count]);
            self.recruits.clear();
            for &date in block
                .schedule
                .dates
                .iter()
                .filter(|_| !self.plan.recruitment.is_one())
            {
                let (recruitment, mut births) = (&self.plan.recruitment, [Dual::ZERO; MAX_NODES]);
                (0..count).for_each(|k| births[k] = -elapsed[k] + date);
                self.recruits.push(match block.schedule.discrete {
                    true => [recruitment.of_pulse(self.animal, elapsed[0], date)?; _],
                    false => recruitment.rates(self.animal, &births[..count])?,
                });
            }
        }
        Ok((span, slopes))
    }

    /// Turns the survivors along line `i` into its amounts.
    #[inline(always)]
    fn weigh(
        &mut self,
        block: Block<N>,
        (i, who): (usize, &Individual<N>),
        (measure, slopes): (Dual<N>, PerNode<f64>),
    ) -> Result<()> {
        let (route, dates, count) = (
            self.plan.route,
            &block.schedule.dates,
            self.ages.elapsed.len(),
        );
        let size = &self.patch.sizes[i][..count];
        let mut leniency = self.animal.leniency;
        let mut check = |fault: Option<Fault>, alive: &[Dual<N>]| match fault {
            Some(fault) if leniency.refuses(alive[fault.point].value * who.mass()) => {
                Err(fault.error())
            }
            _ => Ok(()),
        };
        let (mut ages, mut clocked) = (Vec::new(), [false; 2]);
        if !route.weights.is_empty() {
            self.animal.set_traits(&who.traits);
            clocked = [Input::Time, Input::Age]
                .map(|clock| route.weights.iter().any(|law| law.uses(clock)));
            ages.extend(
                self.ages
                    .elapsed
                    .iter()
                    .filter(|_| clocked[1])
                    .map(|&elapsed| route.recruits.age + elapsed),
            );
            if block.schedule.discrete {
                (ages.iter_mut()).for_each(|age| *age = time_as_written(*age, dates[0]));
            }
        }
        self.factors
            .resize(route.tally.rows.len(), [Dual::ZERO; MAX_NODES]);
        let mut grids = self.patch.amounts.iter_mut();
        for ((place, &stage), alive) in route
            .last_stages()
            .iter()
            .enumerate()
            .zip(self.alive.chunks_mut(dates.len()))
        {
            if let Some(sds) = self.patch.sds.get_mut(place) {
                let law = route.stage(stage).need(Rule::ErrorSd)?;
                check(
                    self.animal.rate(law, At::sizes(size), &mut sds[i]),
                    &alive[0],
                )?;
            }
            for (nth, (&date, alive)) in dates.iter().zip(alive).enumerate() {
                let time = vec![date.into(); if clocked[0] { count } else { 0 }];
                let at = At {
                    size,
                    time: &time,
                    age: &ages,
                };
                if route.stage(stage).is_taken && alive[count - 1].value < WIPED_OUT {
                    let rate = fastest_catch(self.animal, self.plan, stage, at)?;
                    self.catching = self.catching.max(rate);
                }
                let rows = self.factors.iter_mut().enumerate();
                for (row, factors) in rows.filter(|_| clocked[0] || nth == 0) {
                    (0..count).for_each(|k| factors[k] = measure * slopes[k]);
                    check(
                        route.tally.weigh(self.animal, stage, row, at, factors),
                        alive,
                    )?;
                }
                for (factors, grid) in self.factors.iter().zip(&mut grids) {
                    (0..count).for_each(|k| grid[i][k] = alive[k] * factors[k]);
                    if let Some(recruits) = self.recruits.get(nth) {
                        (0..count).for_each(|k| grid[i][k] *= recruits[k]);
                    }
                }
            }
        }
        self.animal.leniency = leniency;
        Ok(())
    }
}

/// The greatest rate of catching at these points, unless it is too high to follow.
#[cold]
fn fastest_catch<const N: usize>(
    animal: &mut Animal<N>,
    plan: &Plan<N>,
    stage: usize,
    at: At<N>,
) -> Result<f64> {
    /// The most, as a multiple of the fastest switch.
    const FASTEST: f64 = 100.0;
    let law = plan.route.stage(stage).need(Rule::Selectivity)?;
    let mut rates = [Dual::ZERO; MAX_NODES];
    animal.rate(law, at, &mut rates);
    let is_too_fast = |rate: &Dual<N>| rate.value > FASTEST * plan.most_switching;
    match rates.iter().position(is_too_fast) {
        Some(k) => Err(Fault::new(law, at, k, rates[k].value).described(
            &format!("too high ({})", number(rates[k].value)),
            "by age or date, so sudden a catch cannot be followed; 10000 times natural mortality already takes them as good as at once",
        )),
        None => Ok(rates.iter().fold(0.0, |most, rate| most.max(rate.value))),
    }
}
