//! One kind of animal's way up through the sizes, in steps that control their own error.
//!
//! Near an asymptote L the steps are even in −ln(L − l), where everything is smooth. They end a
//! hair short of L, and those still alive there stay until they die or switch.

use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};
use crate::model::Animal;
use crate::numeric::{Dual, Gauss, same, sort_distinct, sort_on};
use crate::population::Resolution;
use crate::population::recruits::never_die;
use crate::population::tally::Detail;
use crate::population::traits::NEGLIGIBLE;

use super::mapping::Mapping;
use super::segment::Segment;
use super::{Course, asymptote};

/// A flow below this is followed no further; it is near the smallest float.
const EXTINCT: f64 = 1e-280;

/// A step is lengthened by up to this factor, rather than leave a sliver.
const STRETCH: f64 = 1.15;

const MOST_STEPS: usize = 200_000;

pub struct March<'a, 'm, const N: usize> {
    course: &'a Course<'a, 'm, N>,
    segment: Segment<'a, 'm, N>,
    grid: Vec<f64>,
    /// Whether a stage can stop growing other than at the path's end.
    stop_and_go: bool,
    stops: Vec<Dual<N>>,
    /// Ascending asymptotes, each with its stage's place in the course.
    asymptotes: Vec<(Dual<N>, usize)>,
    steps: usize,
    /// For each cell, the nodes that the last animal to cross it needed. The next is much like it.
    cell_nodes: Vec<usize>,
    /// The nodes of a step that closes on an asymptote.
    closing_nodes: usize,
    /// The nodes of a step across a short, smooth stretch.
    few_nodes: usize,
    /// Steps end this share of the whole way short of an asymptote.
    last_gap: f64,
}

impl<'a, 'm, const N: usize> March<'a, 'm, N> {
    pub fn new(
        course: &'a Course<'a, 'm, N>,
        probe: [f64; N],
        resolution: Resolution,
    ) -> Result<Self> {
        let few_nodes = match course.tally.detail {
            Detail::Count if resolution.is_rough() => 3,
            Detail::Count => 4,
            _ => 6,
        };
        Ok(Self {
            course,
            segment: Segment::new(course, probe, resolution)?,
            grid: asymptote::grid(course),
            stop_and_go: course.stages.len() > 1 || course.functions[0].guarded,
            stops: Vec::new(),
            asymptotes: Vec::new(),
            steps: 0,
            few_nodes,
            last_gap: if resolution.is_rough() && course.stages.len() == 1 {
                7e-4
            } else {
                1e-5
            },
            cell_nodes: vec![few_nodes; course.tally.edges.len() + 1],
            closing_nodes: if course.tally.detail == Detail::Moments && resolution.cusp_nodes() > 8
            {
                8
            } else {
                6
            },
        })
    }

    /// Adds the animals that `flow` recruits per unit time maintain.
    #[inline(always)]
    pub fn walk(
        &mut self,
        animal: &mut Animal<'m, N>,
        own_breaks: &[Dual<N>],
        flow: Dual<N>,
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        self.survey(animal, own_breaks);
        self.segment.start(flow);
        self.steps = 0;
        let mut size = self.course.recruits.size;
        // Past the last stop the stretches double, until what they add is lost in rounding.
        let (mut stride, mut beyond) = (0.25 * self.course.range, Vec::new());
        for next in 0..self.stops.len() + 400 {
            let end = self.stops.get(next).copied().unwrap_or(size + stride);
            self.cross(animal, size, end, sums)?;
            size = end;
            if self.segment.flow() < EXTINCT {
                return Ok(());
            }
            if next >= self.stops.len() {
                stride *= 2.0;
                if self.segment.has_faded(&mut beyond) {
                    return Ok(());
                }
                if stride > 1e40 * self.course.range {
                    break;
                }
            }
        }
        let stage = &animal.model.stages()[self.course.recruits.stage];
        if flow.value > NEGLIGIBLE {
            Err(never_die(
                stage,
                "to keep up with growth, which never stops",
            ))
        } else {
            Ok(())
        }
    }

    /// Finds this animal's stops and asymptotes.
    #[inline(always)]
    fn survey(&mut self, animal: &mut Animal<'m, N>, own_breaks: &[Dual<N>]) {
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
        for (place, growth) in self.segment.growths().enumerate() {
            asymptote::roots(animal, growth, &self.grid, |root| {
                stops.push(root.size);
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
    }

    /// Goes from one stop to the next.
    #[inline(always)]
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
                .halt_the_stuck(animal, from + 1e-9 * width.value, sums)?;
        }
        let ahead = self
            .asymptotes
            .iter()
            .find(|(size, _)| size.value > to.value || same(size.value, to.value));
        let asymptote = ahead
            .map(|&(size, _)| size)
            .filter(|size| size.value - to.value < 0.7 * width.value);
        let arrives = asymptote.is_some_and(|size| same(size.value, to.value));
        let start = self.course.recruits.size.value;
        let (mut mapping, gap) = match asymptote {
            None => (Mapping::Straight { from, width }, Dual::ZERO),
            Some(asymptote) => {
                let (gap, hair) = (
                    asymptote - from,
                    f64::max(
                        self.last_gap * (asymptote.value - start),
                        1e-9 * asymptote.value,
                    ),
                );
                let last_gap = if arrives {
                    gap.min(hair.into())
                } else {
                    asymptote - to
                };
                (
                    Mapping::Closing {
                        asymptote,
                        gap,
                        span: (gap / last_gap).ln(),
                    },
                    last_gap,
                )
            }
        };
        // One call site, so that the inner loop is compiled once.
        for last_hair in [false, true] {
            if !matches!(mapping, Mapping::Closing { span, .. } if span.value <= 0.0) {
                self.follow(animal, &mapping, width.value, sums)?;
            }
            let Some(asymptote) = asymptote.filter(|_| arrives && !last_hair) else {
                break;
            };
            let ending = self
                .asymptotes
                .iter()
                .filter(|(size, _)| same(size.value, to.value));
            self.segment.end_growth(
                animal,
                ending.map(|&(_, place)| place),
                asymptote,
                gap,
                sums,
            )?;
            mapping = Mapping::Straight {
                from: asymptote - gap,
                width: gap,
            };
        }
        Ok(())
    }

    #[inline(always)]
    fn follow(
        &mut self,
        animal: &mut Animal<'m, N>,
        mapping: &Mapping<N>,
        width: f64,
        sums: &mut [Dual<N>],
    ) -> Result<()> {
        let (range, cell) = (self.course.range, self.segment.cell);
        // Long steps could pass over a narrow feature between their nodes.
        let longest = |done: f64| match mapping {
            Mapping::Straight { from, .. } => {
                power_of_two_below(f64::max(0.125 * range, from.value - 3.0 * range) / width)
            }
            Mapping::Closing { span, .. } => {
                (f64::min(1.8, 0.15 * range / width) + 2.0 * done * span.value) / span.value
            }
        };
        let straight = mapping.is_straight();
        let mut nodes = match straight {
            true if width < 0.06 * range => self.cell_nodes[cell],
            true => 6,
            false => self.closing_nodes,
        };
        let (mut done, mut step) = (0.0, longest(0.0));
        while done < 1.0 && self.segment.flow() >= EXTINCT {
            self.steps += 1;
            if self.steps > MOST_STEPS {
                return Err(self.too_rough(mapping.size(done)));
            }
            let (left, gauss) = (1.0 - done, Gauss::of(nodes));
            let forced = |step: f64| step <= STRETCH * mapping.shortest_step(done);
            step = if left < STRETCH * step { left } else { step };
            let (excess, taken) =
                match self
                    .segment
                    .step_alone(animal, gauss, mapping, (done, step), sums)
                {
                    Some(excess) if excess <= 1.0 || !forced(step) => (excess, excess <= 1.0),
                    _ => {
                        let excess = self.segment.attempt(animal, gauss, mapping, done, step);
                        let taken = excess <= 1.0 || forced(step);
                        if taken {
                            self.segment.accept(animal, gauss, excess > 1.0, sums)?;
                        }
                        (excess, taken)
                    }
                };
            let good = excess <= 1.0;
            if taken {
                done = if step == left { 1.0 } else { done + step };
            } else if nodes < 6 {
                nodes = if nodes == 3 { 4 } else { 6 };
                self.cell_nodes[cell] = nodes;
                continue;
            }
            if done < 1.0 {
                let wanted = step * (0.85 * excess.powf(-1.0 / (nodes - 1) as f64)).clamp(0.1, 4.0);
                // Halves and quarters are the same steps for many animals, so their readings are shared.
                let wanted = if straight {
                    power_of_two_below(if good { wanted.max(step) } else { wanted })
                } else {
                    wanted
                };
                step = wanted.min(longest(done)).max(mapping.shortest_step(done));
            } else if straight && step == 1.0 && excess < 0.015 {
                self.cell_nodes[cell] = self.few_nodes.max(if nodes == 6 { 4 } else { 3 });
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

#[inline(always)]
fn power_of_two_below(x: f64) -> f64 {
    f64::from_bits(x.to_bits() & (0x7FF << 52))
}
