//! Where along a trait's axis the things averaged stop being smooth.

use crate::graph::Input;
use crate::jit::Points;
use crate::model::{Animal, Function, Guard};
use crate::numeric::{Dual, Sample, crossing, sort_on};

use crate::population::resolution::FARTHEST;

use super::Axis;
use super::meetings::{Meetings, OwnJumps};

/// Scores at which a function that is not a straight line in the trait is checked for a change of sign.
const SCAN: [f64; 19] = [
    -FARTHEST, -18.0, -11.0, -7.0, -5.0, -3.5, -2.2, -1.3, -0.6, 0.0, 0.6, 1.3, 2.2, 3.5, 5.0, 7.0,
    11.0, 18.0, FARTHEST,
];

/// The most cuts that one `floor` may make between two scanned scores.
const MOST_STEPS: usize = 400;

/// Cuts this close are one.
pub const SAME: f64 = 1e-8;

/// Growth may be flat or undefined past a cut, so its slope is read this far to the side where it is positive.
const BESIDE: f64 = 1e-9;

/// Growth fades to 0 at a cut if, from there, its tangent reaches 0 within this many times that distance.
const FADED: f64 = 1e3;

/// Averaging over an inner trait smooths a cut away, if that trait moves it this share as much as its own does.
pub const BLURRED: f64 = 0.3;

/// Growth with 0 counted as negative, so that a stretch of zero growth has a sign change at its edge.
#[inline]
pub fn strictly(growth: f64) -> f64 {
    if growth == 0.0 {
        -f64::MIN_POSITIVE
    } else {
        growth
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Cut<const N: usize> {
    pub z: Dual<N>,
    /// Where growth changes sign: +1 if animals above the cut grow, and -1 if those below do. Else 0.
    pub growing_side: f64,
    pub cause: Cause,
}

/// What makes a cut. Of those that fall together, the movement of the one that comes last here is kept.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Cause {
    /// Growth jumps across 0, and so cannot tell how the place moves.
    Halt,
    /// A guard of size. What is averaged is continuous there, unless growth halts too.
    Kink,
    /// Growth fades to 0. A cusp that does not move with its cut has no finite slope at the nodes.
    Cusp,
    /// A guard that holds at every size.
    Jump,
}

/// A size on each side of `jump`, far enough off that rounding cannot put it on the other.
pub fn sides_of<const N: usize>(jump: &Dual<N>) -> [Dual<N>; 2] {
    const ASIDE: f64 = 1e-11;
    [*jump * (1.0 - ASIDE), *jump * (1.0 + ASIDE)]
}

/// Where to look for growth changing sign, or a guard changing zone.
#[derive(Clone, Copy, Default)]
pub struct Kinks<'a, const N: usize> {
    guards: &'a [Guard],
    /// Guards of size are read at these sizes, and guards of age at these ages.
    sizes: &'a [Dual<N>],
    ages: &'a [Dual<N>],
    growths: &'a [&'a Function],
    growth_sizes: &'a [Dual<N>],
    /// The date and the age at which growth is read.
    moment: Option<[Dual<N>; 2]>,
    /// Scores that were found otherwise, each with its trait.
    known: &'a [(usize, Dual<N>)],
    /// Growth may end on either side of a size at which the rules jump: for all, or for one animal.
    jumps: &'a [Dual<N>],
    own_jumps: Option<OwnJumps<'a, N>>,
}

impl<'a, const N: usize> Kinks<'a, N> {
    pub fn of_guards(guards: &'a [Guard], sizes: &'a [Dual<N>]) -> Self {
        Self {
            guards,
            sizes,
            ..Self::default()
        }
    }

    pub fn at_sizes(self, sizes: &'a [Dual<N>]) -> Self {
        Self { sizes, ..self }
    }

    pub fn at_ages(self, ages: &'a [Dual<N>]) -> Self {
        Self { ages, ..self }
    }

    pub fn with_known(self, known: &'a [(usize, Dual<N>)]) -> Self {
        Self { known, ..self }
    }

    pub fn with_jumps(self, jumps: &'a [Dual<N>], own_jumps: Option<OwnJumps<'a, N>>) -> Self {
        Self {
            jumps,
            own_jumps,
            ..self
        }
    }

    pub fn with_growth(
        self,
        growths: &'a [&'a Function],
        growth_sizes: &'a [Dual<N>],
        moment: [Dual<N>; 2],
    ) -> Self {
        Self {
            growths,
            growth_sizes,
            moment: Some(moment),
            ..self
        }
    }

    /// The sizes, dates and ages at which a guard, or else growth, is read.
    fn points(&self, function: &Function, is_guard: bool) -> Vec<[Dual<N>; 3]> {
        let [date, age] = self.moment.unwrap_or([Dual::ZERO; 2]);
        let (sizes, jumps) = match is_guard {
            true => (self.sizes, &[][..]),
            false => (
                self.growth_sizes,
                if function.guarded { self.jumps } else { &[] },
            ),
        };
        let sizes = sizes.iter().copied().chain(jumps.iter().flat_map(sides_of));
        match (
            function.uses(Input::Size),
            is_guard && function.uses_clock(),
        ) {
            (true, false) => sizes.map(|size| [size, date, age]).collect(),
            (false, false) => vec![[Dual::ZERO, date, age]],
            (false, true) if !function.uses(Input::Time) => self
                .ages
                .iter()
                .map(|&age| [Dual::ZERO, date, age])
                .collect(),
            (_, true) => Vec::new(),
        }
    }

    /// The cuts of `axis`, ascending, with the other traits as `animal` has them. A cut that moves
    /// with an `inner` trait is left out, since averaging over that trait smooths it away.
    pub fn along(&self, animal: &mut Animal<N>, axis: &Axis<N>, inner: &[Axis<N>]) -> Vec<Cut<N>> {
        let traits = animal.traits();
        let growths = self.growths.iter().map(|&growth| (growth, None));
        let guards = self
            .guards
            .iter()
            .map(|guard| (&guard.function, Some(guard)));
        let known = self.known.iter().filter(|(index, _)| *index == axis.index);
        let mut cuts = Vec::from_iter(known.map(|&(_, z)| Cut {
            z,
            growing_side: 0.0,
            cause: Cause::Jump,
        }));
        for (function, guard) in growths.chain(guards) {
            if function.uses(Input::Trait(axis.index)) {
                let mut search = CutSearch {
                    animal,
                    axis,
                    inner,
                    function,
                    guard,
                };
                search.run(&self.points(function, guard.is_some()), &mut cuts);
            }
        }
        animal.set_traits(&traits);
        if let Some(jumps) = self.own_jumps {
            let meetings = Meetings {
                jumps,
                common: self.jumps,
                guards: self.guards,
                growths: self.growths,
            };
            cuts.extend(meetings.along(animal, axis, inner));
        }
        sort_on(&mut cuts, |cut| cut.z.value);
        cuts.dedup_by(|later, kept| {
            let same = later.z.value - kept.z.value < SAME;
            if same && kept.growing_side * later.growing_side == 0.0 {
                let growing_side = kept.growing_side + later.growing_side;
                let leader = if later.cause > kept.cause {
                    *later
                } else {
                    *kept
                };
                *kept = Cut {
                    growing_side,
                    ..leader
                };
            }
            same
        });
        cuts
    }
}

/// The search for one function's cuts.
struct CutSearch<'a, 'm, const N: usize> {
    animal: &'a mut Animal<'m, N>,
    axis: &'a Axis<N>,
    inner: &'a [Axis<N>],
    function: &'a Function,
    /// `None` for growth.
    guard: Option<&'a Guard>,
}

impl<const N: usize> CutSearch<'_, '_, N> {
    fn run(&mut self, points: &[[Dual<N>; 3]], cuts: &mut Vec<Cut<N>>) {
        let count = points.len();
        let column = |input, k: usize| match k == 0 || self.function.uses(input) {
            true => points.iter().map(|point| point[k].value).collect(),
            false => Vec::new(),
        };
        let (size, time, age) = (
            column(Input::Size, 0),
            column(Input::Time, 1),
            column(Input::Age, 2),
        );
        let straight = self.function.is_linear_in(Input::Trait(self.axis.index));
        let ends_suffice = straight && self.guard.is_none_or(Guard::is_sign);
        let scan: &[f64] = if ends_suffice {
            &[-FARTHEST, FARTHEST]
        } else {
            &SCAN
        };
        let mut table = Vec::with_capacity(scan.len() * count);
        for &z in scan {
            self.set_score(z);
            table.extend_from_slice(self.animal.values(
                self.function,
                Points {
                    size: &size,
                    time: &time,
                    age: &age,
                },
            ));
        }
        for (i, point) in points.iter().enumerate() {
            for k in 1..scan.len() {
                let (from, to) = (
                    (scan[k - 1], table[(k - 1) * count + i]),
                    (scan[k], table[k * count + i]),
                );
                self.between(point, from, to, cuts);
            }
        }
    }

    fn between(&mut self, point: &[Dual<N>; 3], from: Sample, to: Sample, cuts: &mut Vec<Cut<N>>) {
        let plain = point.map(|x| x.value);
        if let Some(guard) = self.guard {
            for z in guard.changes(|z| self.value(z, plain), from, to, MOST_STEPS) {
                cuts.extend(self.cut(z, point, 0.0));
            }
        } else if (from.1 > 0.0) != (to.1 > 0.0) {
            let signed = |(z, growth): Sample| (z, strictly(growth));
            let z = crossing(|z| strictly(self.value(z, plain)), signed(from), signed(to));
            cuts.extend(self.cut(z, point, if to.1 > 0.0 { 1.0 } else { -1.0 }));
        }
    }

    fn set_score(&mut self, z: f64) {
        self.animal
            .set_trait(self.axis.index, self.axis.plain(z).0.into());
    }

    fn value(&mut self, z: f64, point: [f64; 3]) -> f64 {
        self.set_score(z);
        self.animal.value(self.function, point)
    }

    fn cut(&mut self, z: f64, point: &[Dual<N>; 3], growing_side: f64) -> Option<Cut<N>> {
        if N == 0 && self.inner.is_empty() {
            return Some(Cut {
                z: z.into(),
                growing_side,
                cause: Cause::Kink,
            });
        }
        let beside = z + BESIDE * growing_side;
        self.animal
            .set_trait(self.axis.index, self.axis.at(beside.into()));
        let (residual, partial) = self.animal.with_partials(self.function, point);
        let slope_by = |axis: &Axis<N>, z: f64| partial(Input::Trait(axis.index)) * axis.plain(z).1;
        let slope = slope_by(self.axis, beside);
        let blurred = self
            .inner
            .iter()
            .any(|inner| slope_by(inner, 0.0).abs() > BLURRED * slope.abs());
        let cause = match self.guard {
            Some(_) if self.function.uses(Input::Size) => Cause::Kink,
            Some(_) => Cause::Jump,
            None if residual.value.abs() < FADED * BESIDE * slope.abs() => Cause::Cusp,
            None => Cause::Halt,
        };
        (!blurred).then(|| Cut {
            z: Dual::root(z, residual, slope),
            growing_side,
            cause,
        })
    }
}
