//! Writing SVG elements.

use unicode_width::UnicodeWidthChar;

use crate::output::plot::{Point, escape};

pub const INK: &str = "#222222";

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
            'a'..='z' | '0'..='9' => 0.635,
            _ => [0.0, 0.8, 1.1][letter.width().unwrap_or(0).min(2)],
        };
        self.0 * text.chars().map(ems).sum::<f64>()
    }

    pub fn measure(self) -> impl Fn(&str) -> f64 {
        move |text| self.width(text)
    }
}

/// A negative number with a true minus sign in place of the hyphen.
pub fn with_minus(label: &str) -> String {
    match label.parse::<f64>() {
        Ok(_) => label.replace('-', "−"),
        Err(_) => label.to_owned(),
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
    pub fn text(&mut self, [x, y]: Point, text: &str, Font(size): Font, align: Align, fill: &str) {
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

    pub fn finish(self, [width, height]: Point, title: &str) -> String {
        let title = escape(if title.is_empty() { "Plot" } else { title });
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{title}\" fill=\"none\" \
             font-family=\"Helvetica, Arial, 'DejaVu Sans', sans-serif\" stroke-linejoin=\"round\">\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"#ffffff\"/>\n{}</svg>\n",
            self.body
        )
    }
}
