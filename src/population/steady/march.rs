//! One kind of animal's way up through the sizes, in steps that control their own error.
//!
//! The steps end a hair short of an asymptote, and those still alive there stay until they die or switch.

use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};
use crate::jit::with_wide_vectors;
use crate::model::{Animal, Rule};
use crate::numeric::{Dual, Gauss, MAX_NODES, same, sort_distinct, sort_on};
use crate::population::Resolution;
use crate::population::recruits::never_die;
use crate::population::tally::Detail;

use super::asymptote;
use super::course::Course;
use super::flow::EXTINCT;
use super::mapping::{Mapping, NEAR, STRETCH, power_of_two_below};
use super::segment::Segment;
use super::single::{Single, Way};

/// The nodes of a step across a stretch narrower than a share of the range, and of any other.
const FEW: usize = 4;
const MANY: usize = 6;
const NARROW: f64 = 0.06;

const MOST_STEPS: usize = 200_000;

/// Beside an asymptote, derivatives cancel, and what is left of them is rounding that no shorter step lessens.
/// An animal that has taken this many steps is judged there by its values alone.
const NOISY_STEPS: usize = 500;

/// Steps end this share of the whole way short of an asymptote: in a search with one stage, and otherwise.
const LAST_GAP: [f64; 2] = [7e-4, 1e-5];

/// A size this share of itself, or of a stretch, from a stop is clear of rounding.
const CLEAR: f64 = 1e-9;

/// Growth that passes this many times its range never stops.
const ENDLESS: f64 = 1e40;

pub struct March<'a, 'm, const N: usize> {
    course: &'a Course<'a, 'm, N>,
    single: Option<Single<'a, 'm, N>>,
    segment: Segment<'a, 'm, N>,
    grid: Vec<f64>,
    /// Whether a stage can stop growing other than at the path's end.
    stop_and_go: bool,
    stops: Vec<Dual<N>>,
    /// Ascending asymptotes, each with its stage's place in the course.
    asymptotes: Vec<(Dual<N>, usize)>,
    steps: usize,
    probe: [f64; N],
    /// For each cell, the nodes that the last animal to cross it needed. The next is much like it.
    cell_nodes: Vec<usize>,
    /// The nodes of a step across a short, smooth stretch.
    few_nodes: usize,
    /// The nodes of a step that closes on an asymptote.
    closing_nodes: usize,
    /// Steps end this share of the whole way short of an asymptote.
    last_gap: f64,
    /// The share of the longest that a step may have.
    stride: f64,
}

impl<'a, 'm, const N: usize> March<'a, 'm, N> {
    /// For this many `animals`.
    pub fn new(
        course: &'a Course<'a, 'm, N>,
        animals: usize,
        probe: [f64; N],
        resolution: Resolution,
    ) -> Result<Self> {
        let few_nodes = match course.tally.detail {
            Detail::Count => FEW,
            _ => MANY,
        };
        Ok(Self {
            course,
            single: Single::new(course, animals, probe, resolution)?,
            segment: Segment::new(course, resolution)?,
            grid: asymptote::grid(course.scan, &course.breaks),
            stop_and_go: course.stages.len() > 1 || course.functions[0].guarded,
            stops: Vec::new(),
            asymptotes: Vec::new(),
            steps: 0,
            probe,
            stride: resolution.stride(),
            few_nodes,
            closing_nodes: if course.wants_fine_moments(resolution) {
                MAX_NODES
            } else {
                MANY
            },
            last_gap: LAST_GAP[usize::from(!resolution.is_rough() || course.stages.len() > 1)],
            cell_nodes: vec![few_nodes; course.tally.edges.len() + 1],
        })
    }

    /// Adds the animals that `flow` recruits per unit time maintain.
    pub fn walk(
        &mut self,
        animal: &mut Animal<'m, N>,
        own_breaks: &[Dual<N>],
        flow: Dual<N>,
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        let common = self.survey(animal, own_breaks)?;
        let mut left = Some((self.course.recruits.size, flow));
        let asymptote = self.asymptotes.first().map(|&(size, _)| size);
        let way = Way {
            stops: &self.stops,
            common,
            asymptote,
            last_gap: asymptote.map_or(0.0, |size| self.hair(size.value)),
        };
        if let Some(single) = &mut self.single {
            left = single.walk(animal, &way, flow, sums)?;
        }
        let Some((size, passing)) = left else {
            return Ok(());
        };
        self.stops
            .retain(|stop| stop.value > size.value && !same(stop.value, size.value));
        self.segment.start(passing);
        self.steps = 0;
        self.go_on(animal, size, flow.value, sums)
    }

    /// Adds the animals that are still held apart.
    pub fn finish(self, animal: &mut Animal<'m, N>, sums: &mut [Dual<N>]) -> Result<()> {
        self.single
            .map_or(Ok(()), |single| single.finish(animal, sums))
    }

    /// How far short of `asymptote` the steps end.
    fn hair(&self, asymptote: f64) -> f64 {
        let start = self.course.recruits.size.value;
        f64::max(self.last_gap * (asymptote - start), CLEAR * asymptote)
    }

    /// From `size` to the end, for animals that are the `share` of all recruits.
    fn go_on(
        &mut self,
        animal: &mut Animal<'m, N>,
        mut size: Dual<N>,
        share: f64,
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        // Past the last stop the stretches double, until what they add is lost in rounding.
        let (mut stride, mut beyond) = (0.25 * self.course.range, Vec::new());
        let mut without = None;
        for next in 0..self.stops.len() + 400 {
            if next == self.stops.len() && share <= animal.leniency.allowed {
                without = Some(sums.to_vec());
            }
            let end = self.stops.get(next).copied().unwrap_or(size + stride);
            for stop in self.course.far_breaks(animal, size.value, end.value)? {
                self.cross(animal, std::mem::replace(&mut size, stop), stop, sums)?;
            }
            self.cross(animal, std::mem::replace(&mut size, end), end, sums)?;
            if self.segment.flow() < EXTINCT {
                return Ok(());
            }
            if next >= self.stops.len() {
                stride *= 2.0;
                if self.segment.has_faded(&mut beyond) {
                    return Ok(());
                }
                if stride > ENDLESS * self.course.range {
                    break;
                }
            }
        }
        let stage = &animal.model.stages()[self.course.recruits.stage];
        // Animals too rare for an error are left out from there on, as they are at an asymptote.
        let without =
            without.ok_or_else(|| never_die(stage, "to keep up with growth, which never stops"))?;
        sums.copy_from_slice(&without);
        Ok(())
    }

    /// Finds this animal's stops and asymptotes, and returns the first that may be its own.
    fn survey(&mut self, animal: &mut Animal<'m, N>, own_breaks: &[Dual<N>]) -> Result<f64> {
        let Self {
            course,
            stops,
            asymptotes,
            ..
        } = self;
        stops.clear();
        stops.extend_from_slice(&course.stops);
        stops.extend_from_slice(own_breaks);
        asymptotes.clear();
        let alone = course.stages.len() == 1;
        let mut last = f64::INFINITY;
        let mut common = own_breaks.first().map_or(last, |size| size.value);
        for (place, &stage) in course.stages.iter().enumerate() {
            let growth = animal.model.stages()[stage].need(Rule::Growth)?;
            asymptote::roots(animal, growth, &self.grid, |root| {
                // Where growth jumps across 0, the break is there already, and only it knows how it moves.
                if root.attracts || !stops.iter().any(|stop| same(stop.value, root.size.value)) {
                    stops.push(root.size);
                }
                common = common.min(root.size.value);
                asymptotes.extend(root.attracts.then_some((root.size, place)));
                last = if alone && root.attracts {
                    root.size.value
                } else {
                    last
                };
                !alone
            });
        }
        stops.retain(|stop| stop.value <= last);
        sort_distinct(stops);
        sort_on(asymptotes, |(size, _)| size.value);
        Ok(common)
    }

    /// Goes from one stop to the next.
    fn cross(
        &mut self,
        animal: &mut Animal<'m, N>,
        from: Dual<N>,
        to: Dual<N>,
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        let width = to - from;
        self.segment.enter(from.value + 0.5 * width.value);
        if self.stop_and_go {
            self.segment
                .halt_the_stuck(animal, from + CLEAR * width.value, sums)?;
        }
        let ahead = self
            .asymptotes
            .iter()
            .find(|(size, _)| size.value > to.value || same(size.value, to.value));
        let asymptote = ahead
            .map(|&(size, _)| size)
            .filter(|size| size.value - to.value < NEAR * width.value);
        let arrives = asymptote.is_some_and(|size| same(size.value, to.value));
        let Some(asymptote) = asymptote else {
            return self.follow(animal, &Mapping::straight(from, to), sums);
        };
        let gap = match arrives {
            true => (asymptote - from).min(self.hair(asymptote.value).into()),
            false => asymptote - to,
        };
        self.follow(animal, &Mapping::closing(from, asymptote, gap), sums)?;
        if !arrives {
            return Ok(());
        }
        let ending = self
            .asymptotes
            .iter()
            .filter(|(size, _)| same(size.value, to.value));
        let ending = ending.map(|&(_, place)| place);
        self.segment
            .end_growth(animal, ending, asymptote, gap, sums)?;
        // Other stages may go on growing through the last hair.
        let hair = Mapping::Straight {
            from: asymptote - gap,
            width: gap,
        };
        self.follow(animal, &hair, sums)
    }

    fn follow(
        &mut self,
        animal: &mut Animal<'m, N>,
        mapping: &Mapping<N>,
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        /// A step this far within the tolerance would do with fewer nodes.
        const EASY: f64 = 0.015;
        let (range, cell, straight) = (self.course.range, self.segment.cell, mapping.is_straight());
        let mut nodes = match mapping {
            Mapping::Straight { width, .. } if width.value < NARROW * range => {
                self.cell_nodes[cell]
            }
            Mapping::Straight { .. } => MANY,
            Mapping::Closing { .. } => self.closing_nodes,
        };
        let (stride, probe) = (self.stride, mapping.limited(self.probe));
        let longest = |done| stride * mapping.longest_step(done, range);
        let (mut done, mut step) = (0.0, longest(0.0));
        while done < 1.0 && self.segment.flow() >= EXTINCT && !mapping.is_empty() {
            self.steps += 1;
            if self.steps > MOST_STEPS {
                return Err(self.too_rough(mapping.at(done).0.value));
            }
            if self.steps == NOISY_STEPS + self.stops.len() {
                let even = Gauss::of(MAX_NODES)
                    .nodes
                    .map(|x| self.course.recruits.size + x * range);
                let between = self
                    .course
                    .stops
                    .windows(2)
                    .map(|pair| (pair[0] + pair[1]) * 0.5);
                let sizes = Vec::from_iter(between.chain(even));
                self.segment.allow_for_rounding(animal, &sizes);
            }
            let is_noisy = self.steps > NOISY_STEPS && mapping.is_in_rounding(done);
            let probe = if is_noisy { [0.0; N] } else { probe };
            let (left, gauss) = (1.0 - done, Gauss::of(nodes));
            step = if left < STRETCH * step { left } else { step };
            let (excess, taken) = with_wide_vectors(
                #[inline(always)]
                || {
                    let excess = self
                        .segment
                        .attempt(animal, gauss, mapping, (done, step), &probe);
                    let taken = excess <= 1.0 || step <= STRETCH * mapping.shortest_step(done);
                    if taken {
                        self.segment.accept(animal, gauss, excess > 1.0, sums)?;
                    }
                    Ok((excess, taken))
                },
            )?;
            if taken {
                done = if step == left { 1.0 } else { done + step };
            } else if nodes < MANY {
                (nodes, self.cell_nodes[cell]) = (MANY, MANY);
                continue;
            }
            if done < 1.0 {
                let wanted = step * (0.85 * excess.powf(-1.0 / (nodes - 1) as f64)).clamp(0.1, 4.0);
                // Halves and quarters are the same steps for many animals, so their readings are shared.
                let wanted = match straight {
                    true if excess <= 1.0 => power_of_two_below(wanted.max(step)),
                    true => power_of_two_below(wanted),
                    false => wanted,
                };
                step = wanted.min(longest(done)).max(mapping.shortest_step(done));
            } else if straight && step == 1.0 && excess < EASY {
                self.cell_nodes[cell] = self.few_nodes;
            }
        }
        Ok(())
    }

    #[cold]
    fn too_rough(&self, size: f64) -> Error {
        let message = format!(
            "the rules change too fast to follow near size {}",
            number(size)
        );
        Error::new(
            &codes::TOO_ROUGH,
            message,
            "look for a rule that swings rapidly with size, or values in the wrong unit",
        )
    }
}
