//! Words in a picture: making them safe, making them fit, and finding them a clear place.

use super::Point;
use super::style::Style;

/// Text that means only itself in HTML or XML.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\n' | '\t' => escaped.push(letter),
            // XML forbids these even when they are escaped.
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => {}
            _ => escaped.push(letter),
        }
    }
    escaped
}

/// `text` on one line that measures at most `room`, with an ellipsis if it had to be cut.
pub fn shorten(text: &str, room: f64, measure: impl Fn(&str) -> f64) -> String {
    const LONGEST: usize = 400;
    let printable = |letter: char| if letter.is_control() { ' ' } else { letter };
    let mut line: String = text.chars().take(LONGEST).map(printable).collect();
    if measure(&line) > room {
        while line.pop().is_some() && measure(&line) + measure("…") > room {}
        line.truncate(line.trim_end().len());
        line.push('…');
    }
    line
}

/// `text` broken between words into at most `most` lines.
pub fn wrap(text: &str, room: f64, most: usize, measure: impl Fn(&str) -> f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        let is_last = lines.len() == most;
        match lines.last_mut() {
            Some(line) if is_last || measure(&format!("{line} {word}")) <= room => {
                line.push(' ');
                line.push_str(word);
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines
        .iter()
        .map(|line| shorten(line, room, &measure))
        .collect()
}

// The ways in which a tag may stand off from its anchor, the best first.
pub const ON: &[Point] = &[[0.0, 0.0]];
pub const LEFT_OR_RIGHT: &[Point] = &[[1.0, 0.0], [-1.0, 0.0]];
pub const OVER_OR_UNDER: &[Point] = &[[0.0, 1.0], [0.0, -1.0]];
pub const AROUND: &[Point] = &[
    [0.0, 1.0],
    [1.0, 1.0],
    [1.0, 0.0],
    [-1.0, 1.0],
    [-1.0, 0.0],
    [0.0, -1.0],
    [1.0, -1.0],
    [-1.0, -1.0],
];

/// Words to write inside a panel.
#[derive(Clone, Debug)]
pub struct Tag {
    pub text: String,
    pub style: Style,
    /// Places in the unit square that it may label, the best first.
    pub anchors: Vec<Point>,
    pub sides: &'static [Point],
}

#[derive(Clone, Copy, Debug)]
pub struct Rect {
    pub low: Point,
    pub high: Point,
}

impl Rect {
    pub fn contains(&self, point: Point) -> bool {
        (0..2).all(|d| (self.low[d]..=self.high[d]).contains(&point[d]))
    }

    fn overlaps(&self, other: &Self) -> bool {
        (0..2).all(|d| self.low[d] < other.high[d] && other.low[d] < self.high[d])
    }
}

/// Finds places for tags in a panel, in a renderer's own units with y upwards.
pub struct Placer {
    size: Point,
    gap: Point,
    taken: Vec<Rect>,
}

impl Placer {
    /// `gap` is how far a tag stands from its anchor.
    pub fn new(size: Point, gap: Point) -> Self {
        Self {
            size,
            gap,
            taken: Vec::new(),
        }
    }

    /// The box of size `extent` that hides the least `ink`, among those that lie in the panel and
    /// clear of earlier tags. `locate` turns an anchor into the renderer's units.
    pub fn place(
        &mut self,
        tag: &Tag,
        extent: Point,
        locate: impl Fn(Point) -> Point,
        ink: impl Fn(&Rect) -> usize,
    ) -> Option<Rect> {
        let beside = |anchor: Point, side: &Point| {
            let low = [0, 1].map(|d| {
                let low = anchor[d] + side[d] * (self.gap[d] + extent[d] / 2.0) - extent[d] / 2.0;
                // A tag that is centred on its anchor may slide along to stay in the panel.
                if side[d] == 0.0 {
                    low.min(self.size[d] - extent[d]).max(0.0)
                } else {
                    low
                }
            });
            Rect {
                low,
                high: [0, 1].map(|d| low[d] + extent[d]),
            }
        };
        let panel = Rect {
            low: [0.0; 2],
            high: self.size,
        };
        let best = (tag.anchors.iter())
            .flat_map(|&anchor| tag.sides.iter().map(move |side| (anchor, side)))
            .map(|(anchor, side)| beside(locate(anchor), side))
            .filter(|rect| panel.contains(rect.low) && panel.contains(rect.high))
            .filter(|rect| !self.taken.iter().any(|other| rect.overlaps(other)))
            .min_by_key(ink)?;
        self.taken.push(best);
        Some(best)
    }
}
