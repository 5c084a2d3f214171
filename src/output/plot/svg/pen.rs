//! Writing SVG elements.

use unicode_width::UnicodeWidthChar;

use crate::output::plot::lettering::wrap;
use crate::output::plot::{Point, Rgb, escape};

pub const INK: Rgb = Rgb(0x222222);

// At the usual size a unit is 3/4 of a point, so these are 11, 9 and 8 points.
pub const TITLE: Font = Font(14.67);
pub const LABEL: Font = Font(12.0);
pub const SMALL: Font = Font(10.67);

/// A size of type.
#[derive(Clone, Copy)]
pub struct Font(pub f64);

impl Font {
    /// A generous estimate, since the reader's font is unknown: DejaVu Sans is among the widest.
    pub fn width(self, text: &str) -> f64 {
        let ems = |letter: char| match letter {
            'i' | 'j' | 'l' | 'I' | ' ' | '.' | ',' | ':' | ';' | '\'' | '|' => 0.32,
            'f' | 'r' | 't' | '(' | ')' | '-' | '/' => 0.41,
            'm' | 'w' | 'M' | 'W' | '%' | '@' | '…' | '—' => 1.0,
            'a'..='z' | '0'..='9' | '_' => 0.635,
            '⁰'..='⁻' | '¹' | '²' | '³' => 0.45,
            _ => [0.0, 0.8, 1.1][letter.width().unwrap_or(0).min(2)],
        };
        self.0 * text.chars().map(ems).sum::<f64>()
    }

    /// The distance from one line to the next.
    pub fn line(self) -> f64 {
        1.25 * self.0
    }

    pub fn measure(self) -> impl Fn(&str) -> f64 {
        move |text| self.width(text)
    }
}

/// A number as it is printed: with a true minus sign, and any power of ten raised.
pub fn typeset(number: &str, is_log: bool) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |digit: char| {
        digit
            .to_digit(10)
            .map_or('⁻', |digit| RAISED[digit as usize])
    };
    let raised = |power: &str| String::from_iter(power.chars().map(raise));
    let text = match number.split_once('e') {
        Some(("1", power)) if is_log => format!("10{}", raised(power)),
        Some((digits, power)) => format!("{digits}×10{}", raised(power)),
        None => number.to_owned(),
    };
    text.replace('-', "−")
}

/// Text broken into lines.
#[derive(Clone)]
pub struct Block {
    pub lines: Vec<String>,
    font: Font,
    /// The whole text, if the lines do not hold it all.
    cut: Option<String>,
}

impl Block {
    /// At most `most` lines, each within `room`.
    pub fn new(text: &str, font: Font, room: f64, most: usize) -> Self {
        let lines = wrap(text, room, most, font.measure());
        let kept = lines.iter().flat_map(|line| line.split_whitespace());
        let cut = (!kept.eq(text.split_whitespace())).then(|| text.to_owned());
        Self { lines, font, cut }
    }

    pub fn width(&self) -> f64 {
        let widths = self.lines.iter().map(|line| self.font.width(line));
        widths.fold(0.0, f64::max)
    }

    pub fn height(&self) -> f64 {
        self.lines.len() as f64 * self.font.line()
    }
}

#[derive(Clone, Copy)]
pub enum Align {
    Start,
    Middle,
    End,
    /// Centred, and reading from bottom to top.
    Upwards,
}

/// The rectangle that a panel's axes enclose.
#[derive(Clone, Copy)]
pub struct Frame {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Frame {
    pub fn bottom(self) -> f64 {
        self.top + self.height
    }

    /// Where a point of the unit square falls.
    pub fn at(self, [x, y]: Point) -> Point {
        [self.left + x * self.width, self.bottom() - y * self.height]
    }
}

/// Path data for a line through `points`.
pub fn through(points: impl IntoIterator<Item = Point>) -> String {
    let commands = std::iter::once('M').chain(std::iter::repeat('L'));
    let step = |(command, [x, y]): (char, Point)| format!("{command}{x:.2} {y:.2}");
    commands.zip(points).map(step).collect()
}

#[derive(Default)]
pub struct Pen {
    body: String,
    /// Scales lines and symbols, which are finer in small panels.
    pub weight: f64,
    /// The texts for which there was too little room.
    pub cut: Vec<String>,
}

impl Pen {
    pub fn path(&mut self, data: &str, attributes: &str) {
        if !data.is_empty() {
            self.body += &format!("<path d=\"{data}\" {attributes}/>\n");
        }
    }

    pub fn axis_line(&mut self, ends: [Point; 2]) {
        let stroke = format!(r#"stroke="{INK}" stroke-width="0.8" stroke-linecap="square""#);
        self.path(&through(ends), &stroke);
    }

    /// Writes a line of text whose middle, from top to bottom, is at `y`.
    pub fn text(&mut self, [x, y]: Point, text: &str, Font(size): Font, align: Align, fill: Rgb) {
        let (anchor, turn) = match align {
            Align::Start => ("start", String::new()),
            Align::Middle => ("middle", String::new()),
            Align::End => ("end", String::new()),
            Align::Upwards => (
                "middle",
                format!(r#" transform="rotate(-90 {x:.1} {y:.1})""#),
            ),
        };
        let (baseline, text) = (y + 0.35 * size, escape(text));
        self.body += &format!(
            "<text x=\"{x:.1}\" y=\"{baseline:.1}\" font-size=\"{size}\" text-anchor=\"{anchor}\" \
             fill=\"{fill}\"{turn}>{text}</text>\n"
        );
    }

    /// Writes a block from its top down, or from its left if it reads upwards.
    pub fn block(&mut self, [x, y]: Point, block: &Block, align: Align) {
        for (row, line) in block.lines.iter().enumerate() {
            let shift = (row as f64 + 0.5) * block.font.line();
            let place = match align {
                Align::Upwards => [x + shift, y],
                _ => [x, y + shift],
            };
            self.text(place, line, block.font, align, INK);
        }
        self.cut.extend(block.cut.clone());
    }

    /// The document, with its size in millimetres if it is meant for print.
    pub fn finish(self, size: Point, millimetres: Option<Point>, title: &str) -> String {
        let rounded = |length: f64| (length * 1e3).round() / 1e3;
        let [width, height] = size.map(rounded);
        let [across, down] = match millimetres {
            Some(sides) => sides.map(|side| format!("{}mm", rounded(side))),
            None => [width, height].map(|side| side.to_string()),
        };
        let title = escape(if title.is_empty() { "Plot" } else { title });
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{across}\" height=\"{down}\" \
             viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{title}\" fill=\"none\" \
             font-family=\"Helvetica, Arial, 'DejaVu Sans', sans-serif\" stroke-linejoin=\"round\">\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"#ffffff\"/>\n{}</svg>\n",
            self.body
        )
    }
}
