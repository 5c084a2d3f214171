//! Brief events in rules of date or age, such as a moult or a short fishery.
//!
//! A path's steps are as long as its rules seem smooth, so one could pass over such an event unseen.
//! These are moments inside the events, at which steps must end.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use crate::graph::Input;
use crate::model::{Animal, Function, Law};
use crate::numeric::sort_on;
use crate::sync::locked;

use super::timeline::{OUTLINE, Span, Timeline};

/// Rules of date or age are outlined at these shares of the range of sizes.
pub const PROBES: [f64; 4] = [0.02, 0.15, 0.4, 0.7];

/// Events are looked for in blocks of time. The shortest has this length, and others are longer by powers of the ratio.
const BLOCK: f64 = 4.0;
const RATIO: f64 = 8.0;

/// A piece of a rule's timeline is brief if it is under this share of the longest.
const BRIEF: f64 = 1.0 / 3.0;

/// A block, by its clock, its length, and its place by date and by age among those of that length.
type Block = (usize, i32, [i64; 2]);

/// Its copies share what has been found.
#[derive(Clone, Default)]
pub struct BriefEvents {
    found: Arc<Mutex<HashMap<Block, Arc<[f64]>>>>,
}

impl BriefEvents {
    /// Ascending dates, and ages, that cover `time` from a date and an age. Each call must give the same
    /// `laws`, which are read at a few `sizes`.
    pub fn within<const N: usize>(
        &self,
        animal: &mut Animal<N>,
        (laws, sizes): (&[&Law], &[f64]),
        start: [f64; 2],
        time: f64,
    ) -> [Arc<[f64]>; 2] {
        let power = (time / BLOCK).log(RATIO).ceil().max(0.0) as i32;
        let length = BLOCK * RATIO.powi(power);
        let clocks = [Input::Time, Input::Age];
        let is_used = clocks.map(|clock| laws.iter().any(|law| law.uses(clock)));
        let corner =
            [0, 1].map(|clock| (start[clock] / length).floor() * f64::from(is_used[clock]));
        [0, 1].map(|clock| {
            let along = clocks[clock];
            let find = || {
                let [date, age] = corner.map(|corner| corner * length);
                let (lo, mut moments) = ([date, age][clock], Vec::new());
                for law in laws.iter().filter(|law| law.uses(along)) {
                    let probes = if law.uses(Input::Size) {
                        sizes.len()
                    } else {
                        1
                    };
                    for &size in &sizes[..probes] {
                        let span = Span {
                            along,
                            lo,
                            hi: lo + 2.0 * length,
                            place: [size, date + length, age + 1.0],
                        };
                        moments.extend(inside_events(animal, law, span));
                    }
                }
                sort_on(&mut moments, |&moment| moment);
                moments.dedup();
                moments.into()
            };
            let block = (clock, power, corner.map(|corner| corner as i64));
            Arc::clone(locked(&self.found).entry(block).or_insert_with(find))
        })
    }
}

/// Sizes at which to read growth, for animals like one of `size`.
pub fn sizes_about(size: f64) -> [f64; 2] {
    [0.5 * size, 1.5 * size]
}

/// The middle of each piece of `law` that a step could miss. One that swings too often to outline has none.
pub fn inside_events<const N: usize>(
    animal: &mut Animal<N>,
    law: &Function,
    span: Span,
) -> Vec<f64> {
    // A guard that is a straight line in time cannot change and change back.
    let guards = animal.model.sharp_guards([law]);
    let may_recur = (guards.list.iter()).any(|guard| !guard.function.is_linear_in(span.along));
    if !may_recur && law.is_straight_in(span.along) {
        return Vec::new();
    }
    let Ok(timeline) = Timeline::new(animal, law, span, OUTLINE) else {
        return Vec::new();
    };
    // Where each animal has a season of its own, no step may span more of its guard than one piece of that.
    let own = (guards.list.iter()).filter(|guard| guard.slides_in_curves(span.along));
    let own = own.filter_map(|guard| Timeline::new(animal, &guard.function, span, OUTLINE).ok());
    let bends = Vec::from_iter(own.flat_map(|own| own.bends).map(|bend| bend.0));
    let starts = timeline.integral.starts().iter().map(|start| start.value);
    let ends = Vec::from_iter(starts.chain([span.hi]));
    let pieces = ends.windows(2).map(|pair| (pair[0], pair[1] - pair[0]));
    let longest = pieces.clone().fold(0.0, |most, piece| piece.1.max(most));
    let has_jumps = may_recur && !timeline.breakpoints.is_empty();
    let brief = pieces.filter(|(_, length)| has_jumps || *length < BRIEF * longest);
    let middles = brief.map(|(start, length)| start + 0.5 * length);
    middles.chain(bends).collect()
}
