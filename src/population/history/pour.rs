//! Pouring a stretch of cohorts into a tally: cut it wherever size passes a cut, and integrate each part.

use crate::diagnostic::Result;
use crate::graph::Input;
use crate::model::{At, Rule};
use crate::numeric::{Dual, Gauss, MAX_TERMS, PerNode, Piece, Series, sample_point, sort_on};
use crate::population::tally::Detail;
use crate::population::traits::{Axis, FARTHEST};

use super::History;
use super::supply::Supply;

/// What varies along the stretch.
pub enum Along<'a, 'm, const N: usize> {
    /// A trait's score. Past an `open` end, the tail is continued as a straight line.
    Trait { axis: &'a Axis<N>, open: [bool; 2] },
    /// The date of recruitment, less `shift`.
    Births {
        supply: &'a Supply<'m, N>,
        shift: f64,
    },
    /// The elapsed time at the last switch of growth rule.
    Switching,
}

impl<'m, const N: usize> History<'_, 'm, N> {
    /// Where growth does not vary: checks that recruits grow, and finds the cuts that are asymptotes.
    pub(super) fn check_growth(&mut self) -> Result<()> {
        if !self.growth_axes.is_empty() {
            return Ok(());
        }
        let (model, [start, date, age]) = (self.animal.model, self.growing.map(|x| x.value));
        if self.animal.value(
            model.stages()[self.recruits.stage].need(Rule::Growth)?,
            [start, date, age],
        ) <= 0.0
        {
            return Err(self.recruits.cannot_grow(model));
        }
        self.ceilings.clear();
        for (cut, leg) in self
            .tally
            .cuts
            .iter()
            .flat_map(|cut| self.legs.iter().map(move |leg| (cut.value, leg)))
        {
            let [at, near, below] = [0.0, 1e-6, 1e-2].map(|gap| {
                self.animal
                    .value(leg.growth, [cut - gap * self.range, date, age])
            });
            self.ceilings
                .extend((at.abs() <= 1e-9 * below && near < 0.1 * below).then_some(cut));
        }
        Ok(())
    }

    /// The cell of a size that rounding may have put below the recruits' size, or past an asymptote.
    pub(super) fn cell_of(&self, size: f64) -> usize {
        let ceiling = self
            .ceilings
            .iter()
            .find(|&&ceiling| (0.0..1e-5 * self.range).contains(&(size - ceiling)));
        self.tally.cell_of(
            ceiling.map_or(size.max(self.recruits.size.value), |ceiling| {
                ceiling.next_down()
            }),
        )
    }

    /// Adds one cohort's state.
    pub(super) fn add_state(&mut self, state: &[Dual<N>], sums: &mut [Dual<N>]) -> Result<()> {
        let (cell, at) = (
            self.cell_of(state[0].value),
            At {
                size: &state[..1],
                time: &[Dual::ZERO],
                age: &state[1..2],
            },
        );
        for (&stage, &number) in self.legs[self.legs.len() - 1]
            .stages
            .iter()
            .zip(&state[2..])
        {
            self.tally
                .add(self.animal, stage, cell, at, &[number], sums)?;
        }
        Ok(())
    }

    /// Adds `weight` times the integral of the states along `piece`.
    pub(super) fn pour(
        &mut self,
        piece: &Piece<N>,
        along: &Along<'_, 'm, N>,
        weight: Dual<N>,
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        let series: Vec<_> = (0..self.state_len())
            .map(|component| piece.series(component))
            .collect();
        let (mut lo, mut hi) = (piece.lo, piece.hi);
        if let Along::Trait { axis, open } = *along {
            let straight =
                series[0].degree() <= 1 && series[2..].iter().all(|number| number.degree() == 0);
            let plain = self.tally.detail == Detail::Count
                && self.tally.rows.iter().all(|row| row.is_empty());
            if straight && plain && axis.has_normal_score() {
                (lo, hi) = (
                    if open[0] { (-FARTHEST).into() } else { lo },
                    if open[1] { FARTHEST.into() } else { hi },
                );
                self.pour_normal(&series, lo, hi, weight, sums);
                return Ok(());
            }
            for (end, outward) in [(lo, -1.0), (hi, 1.0)]
                .into_iter()
                .zip(open)
                .filter_map(|(end, open)| open.then_some(end))
            {
                self.pour_tail(&series, end, outward, weight, sums)?;
            }
        }
        let mut ends = self.crossings(&series[0], lo, hi);
        self.add_guard_crossings(&series, along, lo.value, hi.value, &mut ends);
        if let Along::Births { supply, shift } = *along {
            ends.extend(
                supply
                    .marks_within(lo.value + shift, hi.value + shift)
                    .iter()
                    .map(|&mark| mark - shift),
            );
        }
        sort_on(&mut ends, |end| end.value);
        let widest = match along {
            Along::Trait { .. } => f64::min(
                1.4 * self.resolution.panel_width(),
                0.5 * piece.width().value,
            ),
            _ => piece.width().value * 0.25 * self.resolution.panel_width(),
        };
        for pair in ends.windows(2).filter(|pair| pair[1].value > pair[0].value) {
            let parts = ((pair[1] - pair[0]).value / widest).ceil();
            let width = (pair[1] - pair[0]) / parts;
            let short = width.value < 0.3 * widest && !matches!(along, Along::Births { .. });
            for part in 0..parts as usize {
                self.pour_part(
                    &series,
                    along,
                    (pair[0] + width * part as f64, width),
                    Gauss::of(if short { 4 } else { 7 }),
                    weight,
                    sums,
                )?;
            }
        }
        Ok(())
    }

    /// `lo`, `hi`, and the points between at which size passes a cut.
    fn crossings(&self, size: &Series<N>, lo: Dual<N>, hi: Dual<N>) -> Vec<Dual<N>> {
        let mut ends = vec![lo, hi];
        for run in size.monotone_runs(lo.value, hi.value).windows(2) {
            let (least, most) = (run[0].1.min(run[1].1), run[0].1.max(run[1].1));
            let above =
                &self.tally.cuts[self.tally.cuts.partition_point(|cut| cut.value <= least)..];
            ends.extend(
                above
                    .iter()
                    .take_while(|cut| cut.value < most)
                    .map(|&cut| size.reaches(cut, run[0], run[1])),
            );
        }
        ends
    }

    /// Adds the points at which a rule that the tally reads jumps or kinks.
    fn add_guard_crossings(
        &mut self,
        series: &[Series<N>],
        along: &Along<N>,
        lo: f64,
        hi: f64,
        ends: &mut Vec<Dual<N>>,
    ) {
        for guard in &self.tally_guards.list {
            let mut value = |x: f64| {
                if let Along::Trait { axis, .. } = along {
                    self.animal.set_trait(axis.index, axis.at(x.into()));
                }
                self.animal.at_point(
                    &guard.function,
                    &[series[0].at(x.into()), Dual::ZERO, series[1].at(x.into())],
                )
            };
            let samples: Vec<_> = (0..MAX_TERMS)
                .map(|k| lo + (hi - lo) * sample_point(k, MAX_TERMS))
                .map(|x| (x, value(x).value))
                .collect();
            for pair in samples.windows(2) {
                for x in guard.changes(|x| value(x).value, pair[0], pair[1], 1000) {
                    let nudge = 1e-6 * (hi - lo);
                    let slope = (value(x + nudge).value - value(x - nudge).value) / (2.0 * nudge);
                    ends.push(Dual::root(x, value(x), slope));
                }
            }
        }
    }

    fn pour_part(
        &mut self,
        series: &[Series<N>],
        along: &Along<'_, 'm, N>,
        (from, width): (Dual<N>, Dual<N>),
        gauss: &Gauss,
        weight: Dual<N>,
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        let count = gauss.count;
        let each = |f: &dyn Fn(usize) -> Dual<N>| -> PerNode<Dual<N>> {
            std::array::from_fn(|k| if k < count { f(k) } else { Dual::ZERO })
        };
        let xs = each(&|k| from + width * gauss.nodes[k]);
        let density = match *along {
            Along::Trait { axis, .. } => each(&|k| axis.ln_density(xs[k]).exp()),
            Along::Births { supply, shift } => {
                supply.rates(self.animal, &xs.map(|x| x + shift)[..count])?
            }
            Along::Switching => [Dual::ONE; _],
        };
        let (sizes, ages) = (
            each(&|k| series[0].at(xs[k]).max(self.recruits.size)),
            each(&|k| series[1].at(xs[k])),
        );
        let (cell, dates) = (self.cell_of(sizes[count / 2].value), [Dual::ZERO; 8]);
        // A rule that reads the innermost trait must be read at each of its values in turn.
        let own_trait = match along {
            Along::Trait { axis, .. } if self.tally_inputs.contains(&Input::Trait(axis.index)) => {
                Some(axis)
            }
            _ => None,
        };
        for (&stage, number) in self.legs[self.legs.len() - 1]
            .stages
            .iter()
            .zip(&series[2..])
        {
            let numbers = each(&|k| {
                number.at(xs[k]).max(Dual::ZERO) * density[k] * width * weight * gauss.weights[k]
            });
            let batch = if own_trait.is_some() { 1 } else { count };
            for points in (0..count).step_by(batch).map(|k| k..k + batch) {
                own_trait
                    .inspect(|axis| self.animal.set_trait(axis.index, axis.at(xs[points.start])));
                let at = At {
                    size: &sizes[points.clone()],
                    time: &dates[points.clone()],
                    age: &ages[points.clone()],
                };
                self.tally
                    .add(self.animal, stage, cell, at, &numbers[points], sums)?;
            }
        }
        Ok(())
    }
}
