//! What goes inside a panel, in characters: shapes and tags.
//!
//! Dashes of braille are hard to tell apart, so each line after the first carries a symbol instead.

use super::canvas::{Canvas, measure};
use crate::output::plot::Point;
use crate::output::plot::layer::{Bar, Bars};
use crate::output::plot::lettering::{ON, OVER_OR_UNDER, Placer, Rect, shorten};
use crate::output::plot::palette::Colour;
use crate::output::plot::scene::Scene;
use crate::output::plot::shape::{self, Shape};
use crate::output::plot::style::{Kind, Style};

const SYMBOLS: [char; 9] = ['•', '×', 'o', '+', '□', '*', '△', '#', '◇'];
const SHADES: [char; 7] = ['█', '░', '▓', '▒', '#', '/', '='];
const EIGHTHS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
const SOLID: [usize; 2] = [1, 1];
const DASHED: [usize; 2] = [3, 6];
const DOTTED: [usize; 2] = [1, 3];
/// More points than this go behind the lines, which they would otherwise bury.
const FEW_POINTS: usize = 120;

/// What else is in a figure decides how some things are drawn, in panel and legend alike.
#[derive(Clone, Copy)]
pub struct Look {
    /// Solid bars would swamp a curve that runs through them.
    faint_bars: bool,
    /// Shading would let a band hide another, or drown the points in it.
    hollow_bands: bool,
    /// Lines must then be told from the outlines of histograms as well as from each other.
    outlines: usize,
}

impl Look {
    pub fn of(styles: &[Vec<Style>]) -> Self {
        let count = |panel: &[Style], kind| panel.iter().filter(|s| s.kind == kind).count();
        let most = |kind| {
            styles
                .iter()
                .map(|panel| count(panel, kind))
                .max()
                .unwrap_or(0)
        };
        let curve_on_bars = |panel: &Vec<Style>| {
            count(panel, Kind::Line) > 0 && count(panel, Kind::Bars(Bars::Histogram)) > 0
        };
        Self {
            faint_bars: styles.iter().any(curve_on_bars),
            hollow_bands: most(Kind::Band) > 1 || most(Kind::Points) > 0,
            outlines: most(Kind::Bars(Bars::Outline)),
        }
    }

    /// The sample of a style for the legend, three characters wide.
    pub fn swatch(self, style: Style) -> String {
        let stroke = match style.kind {
            Kind::Points => return format!("  {}", symbol(style.pattern)),
            Kind::Band if self.hollow_bands => return "⠉ ⣀".to_owned(),
            Kind::Band => return "░░░".to_owned(),
            Kind::Bars(Bars::Signed) => return "⣿⣿⣿".to_owned(),
            Kind::Bars(Bars::Outline) => ['⡖', '⠒', '⢲'],
            Kind::Bars(_) => return self.shade(style).to_string().repeat(3),
            _ if style.dashed => ['⠒', ' ', '⠒'],
            _ => ['⠒'; 3],
        };
        String::from_iter([stroke[0], self.badge(style).unwrap_or(stroke[1]), stroke[2]])
    }

    fn shade(self, style: Style) -> char {
        match style.kind {
            Kind::Bars(Bars::Histogram) if self.faint_bars => '░',
            Kind::Bars(Bars::Histogram) => '█',
            _ => SHADES[style.pattern % SHADES.len()],
        }
    }

    /// The symbol that a line carries, if any.
    fn badge(self, style: Style) -> Option<char> {
        let index = style.pattern
            + if style.kind == Kind::Line {
                self.outlines
            } else {
                0
            };
        (index > usize::from(style.dashed)).then(|| symbol(1 + (index - 1) % (SYMBOLS.len() - 1)))
    }

    pub fn draw(self, canvas: &mut Canvas, scene: &Scene) {
        for (shape, style) in &scene.shapes {
            self.draw_shape(canvas, shape, *style);
        }
        draw_tags(canvas, scene);
    }

    fn draw_shape(self, canvas: &mut Canvas, shape: &Shape, style: Style) {
        match (shape, style.kind) {
            (Shape::Path(points), _) => self.draw_path(canvas, points, style),
            (Shape::Bubbles(all), _) => {
                // A terminal has one size of dot, so only the larger half show.
                let large = all
                    .iter()
                    .filter(|(_, area)| *area >= 0.5)
                    .map(|(point, _)| *point);
                draw_dots(canvas, &Vec::from_iter(large), style);
            }
            (Shape::Dots(points), _) => draw_dots(canvas, points, style),
            (Shape::Bars(bars), Kind::Bars(Bars::Outline)) => {
                self.draw_path(canvas, &shape::skyline(bars), style);
            }
            (Shape::Bars(bars), Kind::Bars(Bars::Signed)) => draw_signed(canvas, bars, style),
            (Shape::Bars(bars), _) => draw_bars(canvas, bars, self.shade(style), style),
            (Shape::Band(slices), _) => self.draw_band(canvas, slices, style.colour),
            (Shape::Rule(ends), _) => draw_rule(canvas, *ends, style),
            (Shape::Marker(point), _) => {
                canvas.symbol(canvas.cell(*point), '●', accent(style.colour))
            }
        }
    }

    fn draw_path(self, canvas: &mut Canvas, points: &[Point], style: Style) {
        canvas.line(
            points,
            style.colour,
            if style.dashed { DASHED } else { SOLID },
        );
        if let Some(badge) = self.badge(style) {
            // Each line starts its symbols at its own offset, so that lines that coincide all show.
            let places = shape::spaced(points, 0.04);
            let first = (1 + 2 * style.pattern) % 5 % places.len().max(1);
            for &place in places.iter().skip(first).step_by(5) {
                canvas.symbol(canvas.cell(place), badge, Some(style.colour));
            }
        }
    }

    fn draw_band(self, canvas: &mut Canvas, slices: &[Bar], colour: Colour) {
        if self.hollow_bands {
            for side in 0..2 {
                let edge: Vec<Point> = slices.iter().map(|slice| slice.corners()[side]).collect();
                canvas.line(&edge, colour, DASHED);
            }
            return;
        }
        for pair in slices.windows(2) {
            let [from, to] = [pair[0], pair[1]].map(|slice| canvas.cell([slice.left, 0.0])[0]);
            for column in from.min(to)..=from.max(to) {
                let share = column.abs_diff(from) as f64 / from.abs_diff(to).max(1) as f64;
                let row = |a: f64, b: f64| canvas.cell([0.0, a + share * (b - a)])[1];
                let (low, high) = (
                    row(pair[0].base, pair[1].base),
                    row(pair[0].top, pair[1].top),
                );
                for row in low.min(high)..=low.max(high) {
                    canvas.shade([column, row], '░', colour);
                }
            }
        }
    }
}

fn symbol(pattern: usize) -> char {
    SYMBOLS[pattern % SYMBOLS.len()]
}

/// Things that must stand out take the terminal's own colour in place of grey.
fn accent(colour: Colour) -> Option<Colour> {
    (colour != Colour::Grey).then_some(colour)
}

fn draw_dots(canvas: &mut Canvas, points: &[Point], style: Style) {
    for &point in points {
        if points.len() > FEW_POINTS {
            canvas.shade(canvas.cell(point), symbol(style.pattern), style.colour);
        } else {
            canvas.symbol(
                canvas.cell(point),
                symbol(style.pattern),
                Some(style.colour),
            );
        }
    }
}

fn draw_rule(canvas: &mut Canvas, ends: [Point; 2], style: Style) {
    let [from, to] = ends.map(|end| canvas.cell(end));
    match style.kind {
        Kind::Points => {
            (from[0]..=to[0]).for_each(|column| canvas.shade([column, from[1]], '─', style.colour));
        }
        Kind::Annotation if from[0] == to[0] => {
            (from[1]..=to[1]).for_each(|row| canvas.shade([from[0], row], '┊', style.colour));
        }
        Kind::Annotation => canvas.line(&ends, style.colour, DOTTED),
        _ => canvas.line(&ends, style.colour, SOLID),
    }
}

fn draw_signed(canvas: &mut Canvas, bars: &[Bar], style: Style) {
    for bar in bars {
        let [[left, base], [right, top]] = bar.corners().map(|c| canvas.dots(c).map(f64::round));
        // The last column of dots is left clear, to part the bar from the next.
        for x in left as usize..=(right - 2.0).max(left) as usize {
            for y in base.min(top) as usize..=base.max(top) as usize {
                canvas.dot([x as f64, y as f64], style.colour);
            }
        }
    }
}

/// Each column shows the tallest of the bars that fall in it, so that no peak is lost.
fn draw_bars(canvas: &mut Canvas, bars: &[Bar], shade: char, style: Style) {
    let mut tallest: Vec<Option<&Bar>> = vec![None; canvas.columns];
    for bar in bars {
        let [left, right] =
            [bar.left, bar.right].map(|x| (x * canvas.columns as f64).round() as usize);
        let left = left.min(canvas.columns - 1);
        for slot in &mut tallest[left..right.max(left + 1)] {
            if slot.is_none_or(|other| other.top < bar.top) {
                *slot = Some(bar);
            }
        }
    }
    let is_smooth = shade == '█' && style.kind == Kind::Bars(Bars::Histogram);
    for (column, bar) in tallest.into_iter().enumerate() {
        let Some(bar) = bar else { continue };
        let [base, top] = bar.corners().map(|corner| canvas.dots(corner)[1] / 4.0);
        let (low, high) = (base.min(top), base.max(top));
        for row in low.round() as usize..high.ceil() as usize {
            let eighths = ((high - row as f64) * 8.0).round().min(8.0) as usize;
            match eighths {
                1.. if is_smooth => canvas.shade([column, row], EIGHTHS[eighths - 1], style.colour),
                4.. => canvas.shade([column, row], shade, style.colour),
                // A bar too low for a whole cell must still differ from no bar.
                1.. if row == 0 && low < high => canvas.shade([column, row], '▁', style.colour),
                _ => {}
            }
        }
    }
}

fn draw_tags(canvas: &mut Canvas, scene: &Scene) {
    let size = [canvas.columns as f64, canvas.rows as f64];
    let mut placer = Placer::new(size, [0.5, 0.5]);
    for mut tag in scene.tags.iter().cloned() {
        // A row is so tall that a label above a line would seem to belong to another value.
        if tag.sides == OVER_OR_UNDER {
            tag.sides = ON;
        }
        let text = shorten(&tag.text, (size[0] / 2.0).floor(), measure);
        let width = measure(&text);
        let start = |rect: &Rect| rect.low.map(|cells| cells as usize);
        let locate = |anchor| canvas.cell(anchor).map(|cells| cells as f64 + 0.5);
        let hidden = |rect: &Rect| {
            let [column, row] = start(rect);
            let cells = column.saturating_sub(1)..=column + width as usize;
            let ink: usize = cells.map(|column| canvas.ink([column, row])).sum();
            // A label on a line must hide a little of it.
            if tag.sides == ON { ink / 12 } else { ink }
        };
        if let Some(rect) = placer.place(&tag, [width, 1.0], locate, hidden) {
            canvas.write(start(&rect), &text, accent(tag.style.colour));
        }
    }
}
