//! The axes of a panel, with as many numbers as there is room for.

use super::pen::{Align, Block, Frame, INK, Pen, SMALL, typeset};
use crate::output::plot::axis::Axis;
use crate::output::plot::scale::Scale;

const TICK: f64 = 4.0;
const MINOR_TICK: f64 = 2.0;
/// From a tick to its number.
const GAP: f64 = 3.0;
/// The height of the ticks and numbers under an x axis.
pub const X_NUMBERS: f64 = 19.0;

/// The least room for a step along x and along y, and the most steps that are of use.
const STEP: [f64; 2] = [36.0, 22.0];
const MOST_STEPS: [usize; 2] = [9, 7];
/// The least white space between two numbers on an x axis.
const BETWEEN_NUMBERS: f64 = 7.0;

fn typeset_axis(scale: &Scale, steps: usize) -> Axis {
    let mut axis = scale.axis(steps);
    if !matches!(scale, Scale::Named(_)) {
        (axis.ticks.iter_mut()).for_each(|tick| tick.label = typeset(&tick.label, axis.is_log));
    }
    axis
}

/// The x axis with the most ticks whose numbers stay well apart.
pub fn x_axis(scale: &Scale, width: f64) -> Axis {
    let is_clear = |axis: &Axis| {
        axis.ticks.windows(2).all(|pair| {
            let apart = width * (axis.unit(pair[1].value) - axis.unit(pair[0].value));
            let needed = SMALL
                .width(&pair[0].label)
                .midpoint(SMALL.width(&pair[1].label));
            apart >= needed + BETWEEN_NUMBERS
        })
    };
    let most = ((width / STEP[0]) as usize).clamp(3, MOST_STEPS[0]);
    let mut choices = (2..=most).rev().map(|steps| typeset_axis(scale, steps));
    choices
        .find(is_clear)
        .unwrap_or_else(|| typeset_axis(scale, 1))
}

/// A y axis, with its numbers or names set.
pub struct YAxis {
    pub axis: Axis,
    labels: Vec<Block>,
}

impl YAxis {
    /// Names, but never numbers, are wrapped or cut to fit `room`.
    pub fn new(scale: &Scale, height: f64, room: f64) -> Self {
        // One step would leave up to half of the axis empty, so two may stand a little closer.
        let least = if height >= 2.0 * SMALL.line() { 2 } else { 1 };
        let axis = typeset_axis(
            scale,
            ((height / STEP[1]) as usize).clamp(least, MOST_STEPS[1]),
        );
        let lines = (height / axis.ticks.len() as f64 / SMALL.line()) as usize;
        let room = if matches!(scale, Scale::Named(_)) {
            room
        } else {
            f64::INFINITY
        };
        let ticks = axis.ticks.iter();
        let labels = ticks.map(|tick| Block::new(&tick.label, SMALL, room, lines.clamp(1, 3)));
        Self {
            labels: labels.collect(),
            axis,
        }
    }

    pub fn width(&self) -> f64 {
        TICK + GAP + self.labels.iter().map(Block::width).fold(0.0, f64::max)
    }

    pub fn draw(&self, pen: &mut Pen, frame: Frame, is_numbered: bool) {
        let height = |value| frame.at([0.0, self.axis.unit(value)])[1];
        let (x, mut free) = (frame.left, f64::INFINITY);
        pen.axis_line([[x, frame.bottom()], [x, frame.top]]);
        for y in self.axis.minor.iter().copied().map(height) {
            pen.axis_line([[x - MINOR_TICK, y], [x, y]]);
        }
        for (tick, label) in self.axis.ticks.iter().zip(&self.labels) {
            let y = height(tick.value);
            pen.axis_line([[x - TICK, y], [x, y]]);
            if is_numbered && (y - free).abs() >= SMALL.0 {
                pen.block(
                    [x - TICK - GAP, y - label.height() / 2.0],
                    label,
                    Align::End,
                );
                free = y;
            }
        }
    }
}

/// Draws the axis. It has numbers if it is given the stretch of the page that they may take.
pub fn draw_x_axis(pen: &mut Pen, axis: &Axis, frame: Frame, stretch: Option<[f64; 2]>) {
    let (across, y) = (|value| frame.at([axis.unit(value), 0.0])[0], frame.bottom());
    pen.axis_line([[frame.left, y], [frame.left + frame.width, y]]);
    for x in axis.minor.iter().copied().map(across) {
        pen.axis_line([[x, y], [x, y + MINOR_TICK]]);
    }
    let [mut free, end] = stretch.unwrap_or([f64::INFINITY; 2]);
    for tick in &axis.ticks {
        let (x, half) = (across(tick.value), SMALL.width(&tick.label) / 2.0);
        pen.axis_line([[x, y], [x, y + TICK]]);
        let x = x.min(end - half);
        if x - half >= free {
            let middle = y + TICK + GAP + SMALL.0 / 2.0;
            pen.text([x, middle], &tick.label, SMALL, Align::Middle, INK);
            free = x + half + GAP;
        }
    }
}
