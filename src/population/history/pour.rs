//! Pouring a stretch of cohorts into a tally: cut it wherever size passes a cut, and integrate each part.

use crate::diagnostic::Result;
use crate::graph::Input;
use crate::model::{At, Rule};
use crate::numeric::special::{normal_cdf, normal_pdf};
use crate::numeric::{Dual, Gauss, MAX_TERMS, PerNode, Piece, Series, sample_point, sort_on};
use crate::population::tally::{Detail, Tally};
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

/// What it takes to judge a stretch, apart from the history that is busy sampling it.
#[derive(Clone, Copy)]
pub struct Judge<'a, 'm, const N: usize> {
    pub tally: &'a Tally<'m, N>,
    pub range: f64,
    pub lifetime: f64,
    pub tolerance: f64,
    pub singly: bool,
    /// How much an error in numbers is magnified in the tally, as it is in the catch of heavy fishing.
    leverage: f64,
}

impl<const N: usize> Judge<'_, '_, N> {
    /// `share` is the share of the whole integral that the stretch would hold if all survived.
    pub fn state_is_accurate(&self, piece: &Piece<N>, share: f64) -> bool {
        let numbers =
            (2..piece.components().count()).map(|component| piece.size_and_error(component));
        let (number, number_error) =
            numbers.fold((0.0, 0.0), |sum, one| (sum.0 + one.0, sum.1 + one.1));
        let (largest, size_error) = piece.size_and_error(0);
        let spread = largest
            - piece
                .components()
                .next()
                .map_or(0.0, |series| series[0].value.abs());
        // An error in size moves animals between cells in proportion to how tightly they are packed.
        let misplaced = 3.0 * number * size_error / spread.max(0.02 * self.range);
        let scale = if self.singly {
            number
        } else {
            f64::max(number.min(1.0).sqrt(), 0.03)
        };
        share * (number_error * self.leverage + misplaced) <= self.tolerance * scale
    }
}

impl<'a, 'm, const N: usize> History<'a, 'm, N> {
    pub(super) fn judge(&self) -> Judge<'a, 'm, N> {
        Judge {
            tally: self.tally,
            range: self.range,
            lifetime: self.lifetime,
            tolerance: self.resolution.tolerance(),
            singly: self.singly,
            leverage: if self.singly {
                1.0
            } else {
                f64::max(1.0, self.catch_rate * self.lifetime)
            },
        }
    }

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
    fn cell_of(&self, size: f64) -> usize {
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

    /// Where size is a straight line in a normal score, and all survive alike, each cell gets a normal area.
    fn pour_normal(
        &self,
        series: &[Series<N>],
        lo: Dual<N>,
        hi: Dual<N>,
        weight: Dual<N>,
        sums: &mut [Dual<N>],
    ) {
        let mut ends = self.crossings(&series[0], lo, hi);
        sort_on(&mut ends, |end| end.value);
        let mut before = (ends[0], smaller_tail(ends[0]));
        for &z in &ends[1..] {
            let next = (z, smaller_tail(z));
            let (area, cell) = (
                area_between(before, next),
                self.cell_of(series[0].plain(0.5 * (before.0.value + z.value)).0),
            );
            for (&stage, number) in self.last_leg().stages.iter().zip(&series[2..]) {
                sums[self.tally.start_of(stage, 0) + cell] += number.at(z) * area * weight;
            }
            before = next;
        }
    }

    /// Adds the far tail beyond `end`, roughly. It keeps the likelihood of a far-off size finite.
    fn pour_tail(
        &mut self,
        series: &[Series<N>],
        end: Dual<N>,
        outward: f64,
        weight: Dual<N>,
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        let mut state: Vec<_> = series.iter().map(|series| series.at(end)).collect();
        let (size, slope, numbers) = (
            state[0],
            series[0].slope(end) * outward,
            state[2..].to_vec(),
        );
        if slope.value <= 0.0 || self.tally.cuts.is_empty() {
            return Ok(());
        }
        let cuts = self
            .tally
            .edges
            .iter()
            .filter(|cut| cut.value > size.value)
            .map(|&cut| ((cut - size) / slope, cut));
        for (beyond, cut) in [(Dual::ZERO, size)]
            .into_iter()
            .chain(cuts)
            .take_while(|(beyond, _)| beyond.value < FARTHEST - end.value.abs())
        {
            // Nearly all that lie past one cut lie just past it.
            let area = smaller_tail(end + beyond * outward) * weight;
            state[0] = cut;
            state[2..]
                .iter_mut()
                .zip(&numbers)
                .for_each(|(number, &alive)| *number = alive.max(Dual::ZERO) * area);
            self.add_state(&state, sums)?;
        }
        Ok(())
    }
}

/// The normal area beyond `z`, on its own side of 0.
fn smaller_tail<const N: usize>(z: Dual<N>) -> Dual<N> {
    let slope = if N == 0 {
        0.0
    } else {
        normal_pdf(z.value) * if z.value > 0.0 { -1.0 } else { 1.0 }
    };
    z.chain(normal_cdf(-z.value.abs()), slope)
}

/// The normal area between two scores, each given with its smaller tail.
fn area_between<const N: usize>(
    (lo, lo_tail): (Dual<N>, Dual<N>),
    (hi, hi_tail): (Dual<N>, Dual<N>),
) -> Dual<N> {
    match (lo.value > 0.0, hi.value > 0.0) {
        (true, _) => lo_tail - hi_tail,
        (_, false) => hi_tail - lo_tail,
        _ => -lo_tail - hi_tail + 1.0,
    }
}
