//! Covers intervals with Chebyshev series, halving them until each is accurate.
//!
//! Many functions ("items") are covered at once, because one solution of a growth path gives a
//! sample of all of them. Each item has its own window and stops being refined on its own.

use crate::diagnostic::{Result, interrupt};

use super::series::{MAX_TERMS, sample_point};
use super::{Dual, Piece, sort_on};

/// Samples keep this share of a piece away from its ends, where a function may jump.
const MARGIN: f64 = 1e-10;

#[derive(Clone, Copy, Debug)]
pub struct Window<const N: usize> {
    pub lo: Dual<N>,
    pub hi: Dual<N>,
}

/// How to go about covering.
pub struct Cover<'a, const N: usize> {
    /// One for each item.
    pub windows: &'a [Window<N>],
    /// The terms of the first try on each interval: 4, 7 or 13.
    pub first_terms: usize,
    /// After this many halvings a piece is taken as it is.
    pub max_halvings: usize,
    /// Ascending points at which the functions may be rough, preferred for splitting.
    pub hints: &'a [Dual<N>],
}

struct Task<const N: usize> {
    span: Window<N>,
    items: Vec<usize>,
    halvings: usize,
}

impl<const N: usize> Cover<'_, N> {
    /// The pieces of all items, each item's from low to high.
    ///
    /// `sample(points, items)` gives the components of each item at each point, the point changing
    /// slowest. `accurate(item, piece)` judges a piece.
    pub fn run(
        &self,
        mut sample: impl FnMut(&[Dual<N>], &[usize]) -> Result<Vec<Dual<N>>>,
        mut accurate: impl FnMut(usize, &Piece<N>) -> bool,
    ) -> Result<Vec<(usize, Piece<N>)>> {
        let hull = |a: Window<N>, b: Window<N>| Window {
            lo: a.lo.min(b.lo),
            hi: a.hi.max(b.hi),
        };
        let items = (0..self.windows.len()).collect();
        let whole = self.windows.iter().copied().reduce(hull);
        let mut tasks = Vec::from_iter(whole.map(|span| Task {
            span,
            items,
            halvings: 0,
        }));
        let mut pieces = Vec::new();
        while let Some(Task {
            span,
            mut items,
            halvings,
        }) = tasks.pop()
        {
            interrupt::check()?;
            let (lo, hi) = (span.lo.value, span.hi.value);
            let slack = 1e-13 * (lo.abs() + hi.abs());
            let ends = |item: usize| [self.windows[item].lo, self.windows[item].hi];
            items.retain(|&item| ends(item)[0].value.max(lo) + slack < ends(item)[1].value.min(hi));
            let inside = |end: &Dual<N>| lo + slack < end.value && end.value < hi - slack;
            let (mut waiting, spanning): (Vec<_>, Vec<_>) = items
                .iter()
                .partition(|&&item| ends(item).iter().any(inside));
            let mut inner_ends: Vec<_> = waiting
                .iter()
                .flat_map(|&item| ends(item))
                .filter(inside)
                .collect();
            let mut keep = |item, piece: Piece<N>| {
                let good = accurate(item, &piece) || halvings >= self.max_halvings;
                pieces.extend(good.then_some((item, piece)));
                good
            };
            let rough = self.try_span(span, spanning, &mut sample, &mut keep)?;
            if rough.is_empty() && waiting.is_empty() {
                continue;
            }
            // Splitting at a window's end is no halving, and helps an item that is rough too.
            sort_on(&mut inner_ends, |end| end.value);
            let (middle, halvings) = match inner_ends.get(inner_ends.len() / 2) {
                Some(&end) => (end, halvings),
                None => (self.middle(lo, hi), halvings + 1),
            };
            waiting.extend(rough);
            waiting.sort_unstable();
            tasks.push(Task {
                span: Window { lo: middle, ..span },
                items: waiting.clone(),
                halvings,
            });
            tasks.push(Task {
                span: Window { hi: middle, ..span },
                items: waiting,
                halvings,
            });
        }
        Ok(pieces)
    }

    /// Offers `keep` series of more and more terms, and returns the items that it took none of.
    fn try_span(
        &self,
        span: Window<N>,
        mut items: Vec<usize>,
        sample: &mut impl FnMut(&[Dual<N>], &[usize]) -> Result<Vec<Dual<N>>>,
        keep: &mut impl FnMut(usize, Piece<N>) -> bool,
    ) -> Result<Vec<usize>> {
        let width = span.hi - span.lo;
        let margin = (4.0 * f64::EPSILON * (span.lo.value.abs() + span.hi.value.abs())
            / width.value)
            .clamp(MARGIN, 0.01);
        let mut terms = self.first_terms;
        // For each sample point so far, the components of each item.
        let mut known: Vec<Vec<Dual<N>>> = Vec::new();
        while !items.is_empty() && terms <= MAX_TERMS {
            let is_new = |k: &usize| known.is_empty() || k % 2 == 1;
            let place =
                |k| span.lo + width * (margin + (1.0 - 2.0 * margin) * sample_point(k, terms));
            let points: Vec<_> = (0..terms).filter(is_new).map(place).collect();
            let values = sample(&points, &items)?;
            let mut fresh = values
                .chunks_exact(values.len() / points.len())
                .map(<[_]>::to_vec);
            known = match known.is_empty() {
                true => fresh.collect(),
                false => known
                    .into_iter()
                    .flat_map(|old| [Some(old), fresh.next()])
                    .flatten()
                    .collect(),
            };
            let components = known[0].len() / items.len();
            let mut left = 0;
            for i in 0..items.len() {
                let own = i * components..(i + 1) * components;
                if !keep(
                    items[i],
                    Piece::through(span.lo, span.hi, terms, |k| &known[k][own.clone()]),
                ) {
                    known
                        .iter_mut()
                        .for_each(|point| point.copy_within(own.clone(), left * components));
                    items[left] = items[i];
                    left += 1;
                }
            }
            items.truncate(left);
            known
                .iter_mut()
                .for_each(|point| point.truncate(left * components));
            terms = 2 * terms - 1;
        }
        Ok(items)
    }

    /// The hint nearest the middle, or else the middle.
    fn middle(&self, lo: f64, hi: f64) -> Dual<N> {
        let middle = 0.5 * (lo + hi);
        let next = self.hints.partition_point(|hint| hint.value < middle);
        let near = &self.hints[next.saturating_sub(1)..self.hints.len().min(next + 1)];
        let distance = |hint: &Dual<N>| (hint.value - middle).abs();
        let inside = near
            .iter()
            .copied()
            .filter(|hint| distance(hint) < 0.4999 * (hi - lo));
        inside
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .unwrap_or(middle.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_item_is_covered_over_its_own_window() {
        let window = |lo: f64, hi: f64| Window::<0> {
            lo: lo.into(),
            hi: hi.into(),
        };
        let windows = [window(0.0, 9.0), window(1.0, 4.0)];
        let f = |item: usize, x: f64| if item == 0 { x.sin() } else { (x - 2.3).abs() };
        let cover = Cover {
            windows: &windows,
            first_terms: 4,
            max_halvings: 30,
            hints: &[],
        };
        let sample = |points: &[Dual<0>], items: &[usize]| {
            Ok(points
                .iter()
                .flat_map(|x| items.iter().map(|&item| f(item, x.value).into()))
                .collect())
        };
        let pieces = cover
            .run(sample, |_, piece| piece.size_and_error(0).1 < 1e-8)
            .unwrap();
        let mut covered = [0.0; 2];
        for (item, piece) in &pieces {
            covered[*item] += piece.width().value;
            let x = piece.lo + piece.width() * 0.37;
            assert!((piece.series(0).at(x).value - f(*item, x.value)).abs() < 1e-7);
        }
        assert!((covered[0] - 9.0).abs() < 1e-12 && (covered[1] - 3.0).abs() < 1e-12);
    }
}
