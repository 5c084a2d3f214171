//! Many steps of one stage at once.
//!
//! With one stage the flow is J(l) = J₀ exp(−∫ D/g dl), so no step waits for the one before. All the
//! steps are laid out first, four to a block of vector lanes, and each rule is read at all their Gauss
//! nodes in one call.

use crate::diagnostic::Result;
use crate::jit::with_wide_vectors;
use crate::model::{Animal, At, Law, PackedSizes};
use crate::numeric::{Dual, DualPack, Gauss, PACK, Pack, lanes};
use crate::population::tally::{Detail, Factor, Tally};

use super::mapping::{Mapping, STRETCH};

pub const NODES: usize = 6;

/// What is the same for every mesh of a sweep.
pub struct Rules<'a, 'm, const N: usize> {
    pub tally: &'a Tally<'m, N>,
    pub stage: usize,
    pub growth: &'m Law,
    /// Mortality, and fishing if there is any.
    pub deaths: Vec<&'m Law>,
    /// Errors are judged after these changes in the parameters, so that derivatives count.
    pub probe: [f64; N],
    pub allowed: f64,
}

#[derive(Clone, Copy, Default)]
pub struct Step {
    /// Its place among the mappings, and the progress through that at its start.
    stretch: usize,
    pub done: f64,
    pub length: f64,
    cell: usize,
    /// For the animal last judged.
    pub hazard: f64,
    pub has_failed: bool,
}

/// One row of the tally.
#[derive(Clone, Default)]
pub struct Factors<const N: usize> {
    pub factors: Vec<DualPack<N>>,
    pub probed: Vec<Pack>,
}

/// What a block of steps comes to for the animal last judged.
#[derive(Clone, Copy, Default)]
pub struct Survival {
    pub over_growth: [Pack; NODES],
    pub to_nodes: [Pack; NODES],
    pub through: Pack,
}

/// The lists by node hold the nodes of each block in turn, and then the pile. They only grow, so
/// that laying a mesh again does not allocate.
#[derive(Default)]
pub struct Mesh<const N: usize> {
    mappings: Vec<Mapping<N>>,
    pub steps: Vec<Step>,
    /// The cell and two sizes of animals that have all but stopped growing.
    pub pile: Option<(usize, [Dual<N>; 2])>,
    is_read: bool,
    is_moving: bool,
    /// Whether animals have been added to `numbers`.
    pub is_occupied: bool,
    /// No law is bad in the steps before this one. The pile counts as a last step.
    pub sound: usize,
    pub survivals: Vec<Survival>,
    plain_sizes: Vec<[f64; PACK]>,
    sizes: Vec<DualPack<N>>,
    /// The slope of size per unit of a step, with the derivatives of its logarithm.
    pub jacobians: Vec<DualPack<N>>,
    pub growth: Vec<DualPack<N>>,
    pub loss: Vec<DualPack<N>>,
    pub probed_loss: Vec<Pack>,
    pub rows: Vec<Factors<N>>,
    pub numbers: Vec<DualPack<N>>,
}

impl<const N: usize> Mesh<N> {
    pub fn clear(&mut self) {
        self.mappings.clear();
        self.steps.clear();
        (self.pile, self.is_read, self.is_moving) = (None, false, false);
    }

    /// Adds a stretch in `cell`, in steps that are the share `caution` of the longest for that `range`.
    pub fn add(&mut self, mapping: Mapping<N>, cell: usize, range: f64, caution: f64) {
        let mut done = 0.0;
        while done < 1.0 && !mapping.is_empty() {
            let (longest, left) = (caution * mapping.longest_step(done, range), 1.0 - done);
            let is_last = left < STRETCH * longest || longest.is_nan();
            let length = if is_last { left } else { longest };
            self.steps.push(Step {
                stretch: self.mappings.len(),
                done,
                length,
                cell,
                ..Step::default()
            });
            done = if is_last { 1.0 } else { done + length };
        }
        self.is_moving |= !matches!(mapping, Mapping::Straight { from, width } if from.slopes == [0.0; N] && width.slopes == [0.0; N]);
        self.mappings.push(mapping);
    }

    /// The sizes at the ends of a step, unless it closes on an asymptote.
    #[inline]
    pub fn ends(&self, step: &Step) -> Option<[f64; 2]> {
        let Mapping::Straight { from, width } = &self.mappings[step.stretch] else {
            return None;
        };
        let start = from.value + width.value * step.done;
        Some([start, start + width.value * step.length])
    }

    pub fn end_of(&self, step: &Step) -> Dual<N> {
        self.mappings[step.stretch].at(step.done + step.length).0
    }

    /// Halves those of the first `judged` steps that failed. Returns false if one can be no shorter.
    #[cold]
    pub fn refine(&mut self, judged: usize) -> bool {
        self.is_read = false;
        for (place, mut step) in std::mem::take(&mut self.steps).into_iter().enumerate() {
            if place < judged && step.has_failed {
                if step.length < self.mappings[step.stretch].shortest_step(step.done) {
                    return false;
                }
                step.length *= 0.5;
                self.steps.push(step);
                step.done += step.length;
            }
            self.steps.push(step);
        }
        true
    }

    /// The packs that hold the first `steps`, and the pile if that is all of them.
    pub fn packs_in(&self, steps: usize) -> usize {
        NODES * steps.div_ceil(PACK) + usize::from(self.pile.is_some() && steps == self.steps.len())
    }

    /// Places the nodes, and reads all the rules there but growth, unless that has been done.
    pub fn read<'m>(&mut self, animal: &mut Animal<'m, N>, rules: &Rules<'_, 'm, N>) {
        if std::mem::replace(&mut self.is_read, true) {
            return;
        }
        let count = self.packs_in(self.steps.len());
        if self.sizes.len() < count {
            self.make_room(count, rules.tally.rows.len());
        }
        self.place();
        self.sound = usize::MAX;
        self.loss
            .iter_mut()
            .take(count)
            .for_each(|loss| *loss = DualPack::ZERO);
        for law in &rules.deaths {
            self.read_rate(animal, law, true);
            with_wide_vectors(
                #[inline(always)]
                || {
                    for ((loss, rate), probed) in self.loss[..count]
                        .iter_mut()
                        .zip(&self.growth)
                        .zip(&mut self.probed_loss)
                    {
                        loss.add(rate);
                        *probed = loss.stepped(&rules.probe);
                    }
                },
            );
        }
        for index in 0..self.rows.len() {
            let one = DualPack {
                value: 1.0.into(),
                ..DualPack::ZERO
            };
            self.rows[index].factors[..count].fill(one);
            self.rows[index].probed[..count].fill(one.value);
            for (factor, law) in rules.tally.factors(rules.stage, index) {
                law.inspect(|law| self.read_rate(animal, law, factor != Factor::Speed));
                if factor == Factor::Speed && self.pile.is_some() {
                    self.growth[count - 1] = DualPack::ZERO;
                }
                let (row, found) = (
                    &mut self.rows[index],
                    if law.is_some() {
                        &self.growth
                    } else {
                        &self.sizes
                    },
                );
                with_wide_vectors(
                    #[inline(always)]
                    || {
                        for ((factor, found), probed) in row.factors[..count]
                            .iter_mut()
                            .zip(found)
                            .zip(&mut row.probed)
                        {
                            factor.multiply(found);
                            *probed = factor.stepped(&rules.probe);
                        }
                    },
                );
            }
        }
    }

    #[cold]
    fn make_room(&mut self, count: usize, rows: usize) {
        self.rows.resize(rows, Factors::default());
        let lists = [
            &mut self.sizes,
            &mut self.jacobians,
            &mut self.growth,
            &mut self.loss,
            &mut self.numbers,
        ];
        lists
            .into_iter()
            .for_each(|list| list.resize(count, DualPack::ZERO));
        self.plain_sizes.resize(count, [0.0; PACK]);
        self.probed_loss.resize(count, Pack::ZERO);
        self.survivals.resize(count / NODES, Survival::default());
        for row in &mut self.rows {
            row.factors.resize(count, DualPack::ZERO);
            row.probed.resize(count, Pack::ZERO);
        }
    }

    /// Either mapping is l = a + b·e, where e is the progress p, or else exp(−span·p).
    fn place(&mut self) {
        with_wide_vectors(
            #[inline(always)]
            || {
                let (gauss, nothing) = (Gauss::of(NODES), Dual::ZERO);
                for (block, steps) in self.steps.chunks(PACK).enumerate() {
                    // Spare lanes repeat the last step.
                    let step = |i: usize| &steps[i.min(steps.len() - 1)];
                    let parts = |i: usize| match &self.mappings[step(i).stretch] {
                        Mapping::Straight { from, width } => [from, width, &nothing],
                        Mapping::Closing {
                            asymptote,
                            gap,
                            span,
                        } => [asymptote, gap, span],
                    };
                    let parts = [parts(0), parts(1), parts(2), parts(3)];
                    let part = |j: usize| {
                        DualPack::of([parts[0][j], parts[1][j], parts[2][j], parts[3][j]])
                    };
                    let (a, b, span) = (part(0), part(1), part(2));
                    let (done, length) = (Pack::of(|i| step(i).done), Pack::of(|i| step(i).length));
                    let straight = span.value.map(|span| f64::from(span == 0.0));
                    let (over_b, over_span) = (
                        Pack::from(1.0) / b.value,
                        Pack::from(1.0) / (span.value + straight),
                    );
                    for k in 0..NODES {
                        let (progress, node) = (done + length * gauss.nodes[k], block * NODES + k);
                        let share = (progress * span.value * -1.0)
                            .map(lanes::exp)
                            .only(span.value);
                        let (by_b, by_span) =
                            (progress * straight - share, b.value * progress * share);
                        let (size, jacobian) = (&mut self.sizes[node], &mut self.jacobians[node]);
                        size.value = a.value + b.value * by_b;
                        jacobian.value = b.value * (straight + span.value * share) * length;
                        for lane in 0..N {
                            size.slopes[lane] = a.slopes[lane]
                                + b.slopes[lane] * by_b
                                + span.slopes[lane] * by_span;
                            jacobian.slopes[lane] = b.slopes[lane] * over_b
                                + span.slopes[lane] * (over_span - progress);
                        }
                        self.plain_sizes[node] = size.value.0;
                    }
                }
                if let Some((_, [near, far])) = &self.pile {
                    let node = NODES * self.steps.len().div_ceil(PACK);
                    self.sizes[node] = DualPack::of([near, far, far, far]);
                    self.plain_sizes[node] = self.sizes[node].value.0;
                }
            },
        );
    }

    /// Reads `law` at the first `count` packs, into `growth`.
    pub fn evaluate(&mut self, animal: &mut Animal<N>, law: &Law, count: usize) {
        let at = PackedSizes {
            plain: &self.plain_sizes[..count],
            moving: self.is_moving.then_some(&self.sizes),
        };
        with_wide_vectors(
            #[inline(always)]
            || animal.evaluate_packed(law, at, &mut self.growth),
        );
    }

    /// The same everywhere, with 0 for a value that is negative or not finite. That is a fault if it `is_checked`.
    fn read_rate(&mut self, animal: &mut Animal<N>, law: &Law, is_checked: bool) {
        let (count, steps) = (self.packs_in(self.steps.len()), self.steps.len());
        self.evaluate(animal, law, count);
        let is_rate = |x: f64| (x >= 0.0) & x.is_finite();
        for (node, rate) in self.growth[..count].iter_mut().enumerate() {
            if rate.value.0.iter().fold(true, |all, &x| all & is_rate(x)) {
                continue;
            }
            let first = rate.value.0.iter().take_while(|&&x| is_rate(x)).count();
            if is_checked {
                self.sound = self.sound.min(steps).min(node / NODES * PACK + first);
            }
            rate.keep(rate.value.map(|x| f64::from(is_rate(x))));
        }
    }

    /// Moves the animals that were added into the tally's `sums`.
    pub fn settle<'m>(
        &mut self,
        animal: &mut Animal<'m, N>,
        rules: &Rules<'_, 'm, N>,
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        if !std::mem::take(&mut self.is_occupied) {
            return Ok(());
        }
        let (tally, count) = (rules.tally, self.packs_in(self.steps.len()));
        with_wide_vectors(
            #[inline(always)]
            || {
                for (index, row) in self.rows.iter().enumerate() {
                    let sums = &mut sums[tally.start_of(rules.stage, index)..];
                    for (block, numbers) in self.numbers[..count].chunks(NODES).enumerate() {
                        let (amounts, mut total) =
                            (&mut self.growth[..numbers.len()], DualPack::ZERO);
                        for ((amount, number), factor) in amounts
                            .iter_mut()
                            .zip(numbers)
                            .zip(&row.factors[block * NODES..])
                        {
                            *amount = *number;
                            amount.multiply(factor);
                            total.add(amount);
                        }
                        for i in (0..PACK).filter(|&i| numbers[0].value.0[i] > 0.0) {
                            let step = self.steps.get(block * PACK + i).map(|step| step.cell);
                            let cell = step
                                .or(self.pile.as_ref().map(|pile| pile.0))
                                .unwrap_or_default();
                            if tally.detail == Detail::Count {
                                sums[cell] += total.get(i);
                                continue;
                            }
                            let [mut sizes, mut own] = [[Dual::ZERO; NODES]; 2];
                            for (k, amount) in amounts.iter().enumerate() {
                                (sizes[k], own[k]) =
                                    (self.sizes[block * NODES + k].get(i), amount.get(i));
                            }
                            let at = At::sizes(&sizes[..amounts.len()]);
                            tally.add_weighed(
                                animal,
                                rules.stage,
                                cell,
                                at,
                                &own[..amounts.len()],
                                sums,
                            )?;
                        }
                    }
                }
                self.numbers[..count].fill(DualPack::ZERO);
                Ok(())
            },
        )
    }
}
