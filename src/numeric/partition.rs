//! Cutting an interval wherever a function of it may jump or kink.
//!
//! The function reports a [`Pattern`] at each point: which events happened in working it out, and in
//! what order. It is smooth while that stays the same. A pattern ends where one of its margins
//! reaches 0, so the secant method on the margins finds a cut, and the implicit function theorem
//! says how it moves with the parameters. Bisection serves where no margin closes.

use crate::diagnostic::Result;

use super::{Basis, Dual, extent};

/// Cuts are placed to this share of the interval, which is about as well as the margins are known.
const PRECISION: f64 = 1e-8;

/// The slope of a margin is a difference over this share of the interval.
const DIFFERENCE: f64 = 1e-5;

/// Patterns that change more often than this in one interval are taken to be noise.
const MOST_CUTS: usize = 1_000;

/// After a panel that holds too little, the next cuts are likely to crowd as closely. But a few jumps may
/// just lie together, each with its own movement, so derivatives wait for this many such panels.
const RUN: usize = 5;

/// The most halvings in looking for a stretch past crowded cuts that holds too little to search.
const CROWD: usize = 12;

/// A jump moves as much in a narrow stretch as in a wide one. So away from crowded cuts, a stretch is
/// skipped only if this share of the interval around it holds too little.
const NEIGHBOURHOOD: f64 = 0.1;

#[derive(Clone, Default)]
pub struct Pattern<const N: usize> {
    /// A hash of the events, in order.
    pub id: u64,
    /// Positive numbers, such as the times between events. Points with one `id` have the same ones,
    /// though the last may be missing.
    pub margins: Vec<Dual<N>>,
    /// How far past the point asked for it was taken, if that point had to be rounded.
    pub shift: f64,
}

impl<const N: usize> Pattern<N> {
    pub fn note(&mut self, event: u64) {
        self.id = scramble(self.id ^ event);
    }

    /// Whether one margin is tiny beside another, so that the pattern may be about to change.
    fn is_closing(&self) -> bool {
        const TINY: f64 = 1e-4;
        let margins = self.margins.iter().map(|margin| margin.value);
        let [least, most] = extent(margins.filter(|margin| margin.is_finite()));
        least < TINY * most
    }

    pub fn append(&mut self, other: &Self) {
        self.note(other.id);
        self.margins.extend(&other.margins);
    }

    /// Notes `events`, which ascend in time, and the gaps between them. Those that are no further
    /// apart than `tie` count as one, whichever came first; one time for each such group is returned.
    pub fn note_in_order(
        &mut self,
        events: impl IntoIterator<Item = (Dual<N>, u64)>,
        tie: f64,
    ) -> Vec<Dual<N>> {
        let (mut times, mut group) = (Vec::<Dual<N>>::new(), 0u64);
        for (time, event) in events {
            let gap = times.last().map(|&last| time - last);
            if gap.is_none_or(|gap| gap.value > tie) {
                self.note(std::mem::take(&mut group));
                self.margins.extend(gap);
                times.push(time);
            }
            group = group.wrapping_add(scramble(event));
        }
        self.note(group);
        times
    }
}

/// The finaliser of SplitMix64.
pub fn scramble(x: u64) -> u64 {
    let x = x.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let x = (x ^ (x >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    x ^ (x >> 31)
}

/// A change of variable on 0 to 1, and its slope, that is level at the `ends` asked for. It makes a
/// square root at those ends smooth.
#[inline(always)]
pub fn flattened(u: f64, ends: [bool; 2]) -> (f64, f64) {
    match ends {
        [false, false] => (u, 1.0),
        [true, false] => (u * u, 2.0 * u),
        [false, true] => (u * (2.0 - u), 2.0 * (1.0 - u)),
        [true, true] => (u * u * (3.0 - 2.0 * u), 6.0 * u * (1.0 - u)),
    }
}

/// A stretch between two cuts.
#[derive(Clone, Copy)]
pub struct Panel<const N: usize> {
    pub lo: Dual<N>,
    pub hi: Dual<N>,
    /// Its pattern's id; `None` if it was not searched, and may hold several.
    pub id: Option<u64>,
    /// The pattern is known to hold between these two points, which lie a hair inside the ends.
    inside: [f64; 2],
    /// Which of its ends are cuts.
    cut: [bool; 2],
    /// Which are only seams, where the function is as smooth as anywhere. A search may go right up to those.
    seam: [bool; 2],
}

impl<const N: usize> Panel<N> {
    pub fn new(lo: Dual<N>, hi: Dual<N>) -> Self {
        Self {
            lo,
            hi,
            id: None,
            inside: [lo.value, hi.value],
            cut: [false; 2],
            seam: [false; 2],
        }
    }

    /// The same, with a seam at each end that `is_seam` picks.
    pub fn with_seams(self, is_seam: impl Fn(f64) -> bool) -> Self {
        let seam = [self.lo.value, self.hi.value].map(is_seam);
        Self { seam, ..self }
    }

    pub fn width(&self) -> Dual<N> {
        self.hi - self.lo
    }

    /// The point at `share` of the way along it.
    pub fn at(&self, share: f64) -> Dual<N> {
        let x = self.lo + self.width() * share;
        x.chain(x.value.max(self.inside[0]).min(self.inside[1]), 1.0)
    }

    /// Its `count` Lobatto points, each with the width that a unit of their rule stands for. With
    /// `flatten` they crowd towards any end that is a cut.
    pub fn nodes(&self, count: usize, flatten: bool) -> impl Iterator<Item = (Dual<N>, Dual<N>)> {
        let ends = self.cut.map(|cut| cut && flatten && count > 1);
        Basis::lobatto(count).nodes[..count].iter().map(move |&u| {
            let (share, slope) = flattened(u, ends);
            (self.at(share), self.width() * slope)
        })
    }

    /// The two parts on either side of `share` of the way along it.
    pub fn split(&self, share: f64) -> [Self; 2] {
        let (middle, mut parts) = (self.lo + self.width() * share, [*self; 2]);
        (parts[0].hi, parts[0].cut[1]) = (middle, false);
        (parts[1].lo, parts[1].cut[0]) = (middle, false);
        (parts[0].seam[1], parts[1].seam[0]) = (true, true);
        parts
    }

    pub fn halves(&self) -> [Self; 2] {
        self.split(0.5)
    }

    /// Cuts it wherever `pattern` changes between `points` Lobatto points. A
    /// stretch is left unsearched if `matters(lo, hi)` says that it holds too little.
    pub fn partition(
        &self,
        points: usize,
        matters: impl Fn(f64, f64) -> bool,
        pattern: impl FnMut(Dual<N>) -> Result<Pattern<N>>,
    ) -> Result<Vec<Self>> {
        let width = self.width().value;
        let mut search = Search {
            pattern,
            width,
            known: vec![self.lo],
        };
        let mut ahead = Vec::new();
        for &share in Basis::lobatto(points).nodes[..points].iter().rev() {
            let x = self.at(share);
            ahead.push((x.value, (search.pattern)(x)?));
        }
        // Those points stop short of the ends, and a jump in the gap would lose its movement.
        for (end, share) in [(0, 0.0), (1, 1.0)] {
            let [nearest, place] = [[ahead.len() - 1, ahead.len()], [0, 0]][end];
            if N > 0 && self.seam[end] && ahead[nearest].1.is_closing() {
                let x = self.at(share);
                ahead.insert(place, (x.value, (search.pattern)(x)?));
            }
        }
        let (mut panels, mut rest, mut skipping) = (Vec::new(), *self, false);
        let mut behind = Vec::from_iter(ahead.pop());
        while let (Some(last), Some(next)) = (behind.last(), ahead.last()) {
            if last.1.id == next.1.id {
                behind.extend(ahead.pop());
                continue;
            }
            let (mut panel, from, to) = (rest, last.0, next.0);
            panel.id = Some(last.1.id);
            let is_faint = |last: &Self| !matters(last.lo.value, last.hi.value);
            let run = if N == 0 { 1 } else { RUN };
            let crowded =
                !skipping && panels.len() >= run && panels.iter().rev().take(run).all(is_faint);
            let mut widths = std::iter::successors(Some(to - from), |width| Some(0.5 * width))
                .take(if crowded { CROWD } else { 1 });
            let around = NEIGHBOURHOOD * width * f64::from(!crowded && !skipping);
            let is_faint = |width: &f64| !matters(from - 0.5 * around, from + width + 0.5 * around);
            // No estimate of error would see a jump at the very end of a stretch, and it is as good as found.
            let is_at_end = |side: &[Probe<N>]| {
                let end = side[side.len() - 1].0;
                closing(side).is_some_and(|(x, _)| (x - end).abs() < DIFFERENCE * width)
            };
            let may_skip = crowded || !(is_at_end(&behind) || is_at_end(&ahead));
            let skipped =
                widths.find(|width| (may_skip && is_faint(width)) || panels.len() > MOST_CUTS);
            if let Some(width) = skipped {
                if width < to - from {
                    ahead.push((from + width, (search.pattern)((from + width).into())?));
                }
                let start = panels
                    .pop_if(|last| last.id.is_none() && behind.len() == 1)
                    .map(|last| last.lo);
                (panel.hi, rest.lo) = (
                    if behind.len() == 1 {
                        panel.lo
                    } else {
                        from.into()
                    },
                    (from + width).into(),
                );
                panels.extend(
                    [panel, Self::new(start.unwrap_or(panel.hi), rest.lo)]
                        .into_iter()
                        .filter(|panel| panel.hi.value > panel.lo.value),
                );
            } else {
                panel.hi = search.cut(&mut behind, &mut ahead)?.into();
                panel.inside[1] = behind[behind.len() - 1].0;
                (rest.lo, rest.inside[0]) = (panel.hi, ahead[ahead.len() - 1].0);
                panels.push(panel);
            }
            skipping = skipped.is_some();
            behind = Vec::from_iter(ahead.pop());
        }
        rest.id = behind.last().map(|last| last.1.id);
        panels.push(rest);
        panels.retain(|panel| panel.hi.value > panel.lo.value);
        search.known.push(self.hi);
        for k in 1..panels.len() {
            let cut = moving_among(&search.known, panels[k].lo.value, DIFFERENCE * width);
            (panels[k - 1].hi, panels[k - 1].cut[1]) = (cut, true);
            (panels[k].lo, panels[k].cut[0]) = (cut, true);
            (panels[k - 1].seam[1], panels[k].seam[0]) = (false, false);
        }
        Ok(panels)
    }
}

/// The point `x`, moving as the `known` points on either side of it do. Where cuts crowd, a jump may lie
/// in a stretch that was skipped, or at a cut whose margin is lost in noise, and it moves with the crowd.
/// Between two points that lie `together`, it is the other side of the nearer one's tie.
fn moving_among<const N: usize>(known: &[Dual<N>], x: f64, together: f64) -> Dual<N> {
    let next = known.partition_point(|point| point.value <= x);
    let (before, after) = (known[next - 1], known[next]);
    let (gap, past) = ((after - before).value, x - before.value);
    let share = if gap < together {
        (past / gap).round()
    } else {
        past / gap
    };
    (before + (after - before) * share).chain(x, 1.0)
}

/// A point and its pattern. Lists of them end with the one nearest the cut.
type Probe<const N: usize> = (f64, Pattern<N>);

struct Search<F, const N: usize> {
    pattern: F,
    width: f64,
    /// The points so far whose movement is known.
    known: Vec<Dual<N>>,
}

impl<F: FnMut(Dual<N>) -> Result<Pattern<N>>, const N: usize> Search<F, N> {
    /// The place where the pattern of `behind` ends. The points tried are added to the two lists.
    fn cut(&mut self, behind: &mut Vec<Probe<N>>, ahead: &mut Vec<Probe<N>>) -> Result<f64> {
        /// After this many secant steps, every other step bisects.
        const TRUSTED: usize = 10;
        let (id, precision) = (behind[behind.len() - 1].1.id, PRECISION * self.width);
        for step in 0.. {
            let (a, b) = (behind[behind.len() - 1].0, ahead[ahead.len() - 1].0);
            if b - a <= 3.0 * precision.max(f64::EPSILON * b.abs()) {
                break;
            }
            let guesses = [&*behind, &*ahead].into_iter().filter_map(|side| {
                let (x, _) = closing(side)?;
                let distance = (x - side[side.len() - 1].0).abs();
                (a - precision < x && x < b + precision).then_some((x, distance))
            });
            let x = match guesses.min_by(|a, b| a.1.total_cmp(&b.1)) {
                // Going a little past the guess, away from the nearer end, closes the bracket.
                Some((x, _)) if step < TRUSTED || step % 2 == 0 => {
                    x + precision.copysign(a + b - 2.0 * x)
                }
                _ => a.midpoint(b),
            };
            let x = x.min(b - precision).max(a + precision);
            let found = (self.pattern)(x.into())?;
            (if found.id == id {
                &mut *behind
            } else {
                &mut *ahead
            })
            .push((x, found));
        }
        let cut = behind[behind.len() - 1]
            .0
            .midpoint(ahead[ahead.len() - 1].0);
        let sides = [&*behind, &*ahead].map(|side| &side[side.len() - 1]);
        let is_still = |near: &Probe<N>| near.1.margins.iter().all(|x| x.steepest() == 0.0);
        if sides.into_iter().all(is_still) {
            self.known.push(cut.into());
            return Ok(cut);
        }
        for (near, away) in sides.into_iter().zip([-1.0, 1.0]) {
            if let Some(moving) = self.movement(near, cut, away)? {
                self.known.push(moving);
                return Ok(cut);
            }
        }
        Ok(cut)
    }

    /// `cut` with its movement, if a margin of the pattern at `near` closes there. That is the ratio of
    /// the margin's mean derivative by a parameter to its mean slope, over a short stretch beside the cut.
    fn movement(&mut self, near: &Probe<N>, cut: f64, away: f64) -> Result<Option<Dual<N>>> {
        /// The secant through a margin that closes here misses the cut by less than this share of a step.
        const MISS: f64 = 0.4;
        /// The trapezoid rule serves for derivatives that change by less than this share in a step.
        const STRAIGHT: f64 = 0.02;
        let step = away * DIFFERENCE * self.width;
        let x = near.0 + step;
        let pair = [(x, (self.pattern)(x.into())?), near.clone()];
        let closes = closing(&pair).filter(|(root, _)| (root - cut).abs() < MISS * step.abs());
        let Some((_, index)) = closes else {
            return Ok(None);
        };
        let (id, [far_shift, near_shift]) = (near.1.id, pair.each_ref().map(|probe| probe.1.shift));
        let [far, near] = pair.map(|probe| probe.1.margins[index]);
        if (near - far).steepest() <= STRAIGHT * far.steepest() {
            let slope = (far - near).value / (step + far_shift - near_shift);
            return Ok(Some(Dual::root(cut, (near + far) * 0.5, slope)));
        }
        // A margin may have no derivatives at the cut: it may close like a root of the distance, as where
        // growth halts just at a jump, or turn back a hair short. So Simpson's rule is used one step further off.
        let (mut further, mut shift, step) = ([far; 2], 0.0, 0.4 * step);
        for (margin, steps) in further.iter_mut().zip([0.5, 1.0]) {
            match (self.pattern)((x + steps * step).into())? {
                own if own.id == id && index < own.margins.len() => {
                    (*margin, shift) = (own.margins[index], own.shift);
                }
                _ => return Ok(None),
            }
        }
        let mean = (far + further[0] * 4.0 + further[1]) / 6.0;
        let slope = (further[1] - far).value / (step + shift - far_shift);
        Ok(Some(Dual::root(cut, mean, slope)))
    }
}

/// Where the first margin would close, going by the last two probes, and which margin that is.
fn closing<const N: usize>(side: &[Probe<N>]) -> Option<(f64, usize)> {
    let [(x0, far), (x1, near)] = side.last_chunk().filter(|[a, b]| a.1.id == b.1.id)?;
    let margins = far.margins.iter().zip(&near.margins).enumerate();
    let (steps, index) = margins
        .filter(|(_, (far, near))| near.value < far.value)
        .map(|(index, (far, near))| (near.value / (far.value - near.value), index))
        .min_by(|a, b| a.0.total_cmp(&b.0))?;
    Some((x1 + (x1 - x0) * steps, index))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An event at the time `p` / x, among others at 1, 2 and 3, which it passes at x = `p` / k.
    fn passing(p: Dual<1>, x: Dual<1>) -> Pattern<1> {
        let mut events = vec![(p / x, 0)];
        events.extend((1..=3).map(|k| (Dual::constant(k as f64), k)));
        super::super::sort_on(&mut events, |event| event.0.value);
        let mut pattern = Pattern::default();
        pattern.note_in_order(events, 0.0);
        pattern
    }

    #[test]
    fn a_cut_moves_with_a_margin_that_closes_like_a_root() {
        let edge = Dual::<1>::variable(2.0, 0) * 1.7;
        for degree in [2.0, 3.0] {
            let touching = |x: Dual<1>| {
                let side = (x - edge).value.signum();
                let gap = (x - edge) * side;
                Ok(Pattern {
                    id: u64::from(side > 0.0),
                    margins: vec![(gap.ln() / degree).exp() + gap],
                    shift: 0.0,
                })
            };
            let whole = Panel::new(1.3.into(), 9.0.into());
            let cut = whole.partition(3, |_, _| true, touching).unwrap()[0].hi;
            assert!((cut.value - 3.4).abs() < 1e-6);
            assert!((cut.slopes[0] - 1.7).abs() < 1e-3);
        }
    }

    #[test]
    fn a_cut_with_no_margin_moves_with_one_beside_it() {
        let edge = Dual::<1>::variable(2.0, 0) * 1.7;
        let crowded = |x: Dual<1>| {
            let passed = [0.0, 1e-6].map(|gap| u64::from(x.value > edge.value + gap));
            let margin = if passed[0] == 0 { edge - x } else { edge };
            Ok(Pattern {
                id: passed[0] + passed[1],
                margins: vec![margin],
                shift: 0.0,
            })
        };
        let whole = Panel::new(1.3.into(), 9.0.into());
        let panels = whole.partition(3, |_, _| true, crowded).unwrap();
        assert_eq!(panels.len(), 3);
        assert!((panels[2].lo.slopes[0] - 1.7).abs() < 1e-3);
    }

    #[test]
    fn cuts_that_lie_together_each_keep_their_movement() {
        let edges =
            [(3.4, 0), (3.401, 1), (3.402, 2)].map(|(x, lane)| Dual::<3>::variable(x, lane));
        let passed = |x: Dual<3>| {
            Ok(Pattern {
                id: edges.iter().filter(|edge| edge.value < x.value).count() as u64,
                margins: edges.map(|edge| (edge - x).abs()).to_vec(),
                shift: 0.0,
            })
        };
        let whole = Panel::new(1.3.into(), 9.0.into());
        let panels = whole.partition(3, |lo, hi| hi - lo > 0.1, passed).unwrap();
        for (lane, panel) in panels[1..].iter().enumerate() {
            assert!((panel.lo.slopes[lane] - 1.0).abs() < 1e-6);
        }
        assert_eq!(panels.len(), 4);
    }

    #[test]
    fn every_cut_is_found_with_its_movement_in_few_calls() {
        let (p, mut calls) = (Dual::variable(6.0, 0), 0);
        let counted = |x| {
            calls += 1;
            Ok(passing(p, x))
        };
        let whole = Panel::new(1.3.into(), 9.0.into());
        let panels = whole.partition(3, |_, _| true, counted).unwrap();
        assert_eq!(panels.len(), 4);
        for (panel, k) in panels.iter().zip([3.0, 2.0, 1.0]) {
            assert!((panel.hi.value - 6.0 / k).abs() < 1e-6);
            assert!((panel.hi.slopes[0] * k - 1.0).abs() < 1e-4);
            assert_eq!(panel.id, Some(passing(p, panel.at(1.0)).id));
        }
        assert!(calls < 40, "{calls} calls");
    }

    #[test]
    fn a_cut_a_hair_from_a_seam_is_found_with_its_movement() {
        for (lo, hi) in [(2.5, 3.0 + 1e-7), (3.0 - 1e-7, 4.0)] {
            let whole = Panel::new(f64::into(lo), f64::into(hi)).with_seams(|_| true);
            let pattern = |x| Ok(passing(Dual::variable(6.0, 0), x));
            let panels = whole.partition(3, |_, _| true, pattern).unwrap();
            assert_eq!(panels.len(), 2);
            assert!((panels[0].hi.slopes[0] - 0.5).abs() < 1e-4);
        }
    }

    #[test]
    fn a_stretch_that_does_not_matter_is_left_unsearched() {
        let whole = Panel::new(1.3.into(), 9.0.into());
        let pattern = |x| Ok(passing(6.0.into(), x));
        let panels = whole.partition(3, |lo, _| lo > 5.0, pattern).unwrap();
        let searched: Vec<_> = panels.iter().map(|panel| panel.id.is_some()).collect();
        assert_eq!(searched, [false, true, true]);
    }
}
