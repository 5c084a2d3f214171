//! Legends, in rows above the panels, where they can hide nothing.

use super::marks::{SWATCH, swatch};
use super::pen::{Align, Block, Pen, SMALL};
use crate::output::plot::Point;
use crate::output::plot::section::Entry;
use crate::output::plot::style::Style;

const INDENT: f64 = SWATCH + 5.0;
const BETWEEN_ENTRIES: f64 = 10.0;
const BETWEEN_ROWS: f64 = 3.0;

pub struct Legend {
    /// Each with the place of its top left corner.
    entries: Vec<(Point, Block, Style)>,
    width: f64,
    pub height: f64,
    room: f64,
}

impl Legend {
    pub fn new(entries: &[Entry], room: f64) -> Self {
        let mut legend = Self {
            entries: Vec::new(),
            width: 0.0,
            height: 0.0,
            room,
        };
        let [mut x, mut y] = [0.0; 2];
        for &(label, style) in entries {
            let label = Block::new(label, SMALL, room - INDENT, 3);
            let width = INDENT + label.width();
            if x > 0.0 && x + width > room {
                [x, y] = [0.0, legend.height];
            }
            legend.width = legend.width.max(x + width);
            legend.height = legend.height.max(y + label.height() + BETWEEN_ROWS);
            legend.entries.push(([x, y], label, style));
            x += width + BETWEEN_ENTRIES;
        }
        legend
    }

    /// Draws it as near to `indent` from the left as its room allows.
    pub fn draw(&self, pen: &mut Pen, [left, top]: Point, indent: f64) {
        let left = left + indent.min(self.room - self.width);
        for ([x, y], label, style) in &self.entries {
            swatch(pen, [left + x, top + y + SMALL.line() / 2.0], *style);
            pen.block([left + x + INDENT, top + y], label, Align::Start);
        }
    }
}
