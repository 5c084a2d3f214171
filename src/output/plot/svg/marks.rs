//! What goes inside a panel, in SVG: shapes and tags.

use super::pen::{Align, Frame, INK, Pen, SMALL, through};
use crate::output::plot::layer::{Bar, Bars};
use crate::output::plot::lettering::{LEFT_OR_RIGHT, ON, Placer, Rect, Tag, shorten};
use crate::output::plot::palette::Colour;
use crate::output::plot::scene::Scene;
use crate::output::plot::shape::{self, Shape};
use crate::output::plot::style::{Kind, Style};
use crate::output::plot::{Point, Rgb};

/// The width of a sample in the legend.
pub const SWATCH: f64 = 26.0;
const LARGEST_BUBBLE: f64 = 6.5;
/// In a panel narrower than this, bubbles shrink with it so as not to run together.
const ROOM_FOR_BUBBLES: f64 = 480.0;
const MOST_CONTOURS_HIDDEN: usize = 2;
/// Seven, so that colour and dashes repeat together only after 56 series.
const DASHES: [&str; 7] = [
    "none",
    "7 3.5",
    "1.8 2.8",
    "9 3 2 3",
    "13 4",
    "4 4",
    "8 2.5 2 2.5 2 2.5",
];

pub fn draw(pen: &mut Pen, scene: &Scene, frame: Frame) {
    for (shape, style) in &scene.shapes {
        draw_shape(pen, shape, *style, frame);
    }
    if !scene.tags.is_empty() {
        draw_tags(pen, scene, frame);
    }
}

/// Draws a sample of a style, to the right of a point.
pub fn swatch(pen: &mut Pen, [left, middle]: Point, style: Style) {
    let frame = Frame {
        left,
        top: middle - 5.0,
        width: SWATCH,
        height: 10.0,
    };
    let bar = |left, right| Bar {
        left,
        right,
        base: 0.0,
        top: 1.0,
    };
    let shape = match style.kind {
        Kind::Line | Kind::Annotation => Shape::Path(vec![[0.0, 0.5], [1.0, 0.5]]),
        Kind::Points => Shape::Dots(vec![[0.7, 0.5]]),
        Kind::Bars(_) => Shape::Bars(vec![bar(0.2, 1.0)]),
        Kind::Band => Shape::Band(vec![bar(0.2, 0.2), bar(1.0, 1.0)]),
    };
    draw_shape(pen, &shape, style, frame);
}

fn draw_shape(pen: &mut Pen, shape: &Shape, style: Style, frame: Frame) {
    let (colour, weight) = (style.rgb, pen.weight);
    let line = |points: &[Point]| through(points.iter().map(|&point| frame.at(point)));
    match shape {
        Shape::Path(points) if points.iter().all(|point| *point == points[0]) => {
            draw_dots(pen, &points[..points.len().min(1)], style, frame);
        }
        Shape::Path(points) => pen.path(&line(points), &stroke(style, 1.8 * weight)),
        Shape::Dots(points) => draw_dots(pen, points, style, frame),
        Shape::Bubbles(all) => {
            let look = fill(style, 0.7);
            let largest = LARGEST_BUBBLE * (frame.width / ROOM_FOR_BUBBLES).clamp(0.4, 1.0);
            for &(point, area) in all {
                let radius = largest * area.sqrt();
                pen.path(&symbol(frame.at(point), radius, style.pattern), &look);
            }
        }
        Shape::Bars(bars) => draw_bars(pen, bars, style, frame),
        Shape::Band(slices) => {
            let upper = slices.iter().map(|slice| [slice.left, slice.top]);
            let lower = slices.iter().rev().map(|slice| [slice.left, slice.base]);
            let outline: Vec<Point> = upper.chain(lower).collect();
            pen.path(&line(&outline), &fill(style, style.shade));
        }
        Shape::Rule(ends) => {
            let look = match style.kind {
                Kind::Annotation => r#"stroke-width="0.9" stroke-dasharray="4 3""#,
                Kind::Points => r#"stroke-width="1.6""#,
                _ => r#"stroke-width="0.8""#,
            };
            pen.path(&line(ends), &format!(r#"stroke="{colour}" {look}"#));
        }
        Shape::Marker(point) => {
            let look = format!(r##"fill="{}" stroke="#ffffff""##, dark(style));
            pen.path(&symbol(frame.at(*point), 4.5 * weight, 0), &look);
        }
    }
}

/// The colour for things that must stand out, for which grey is too faint.
fn dark(style: Style) -> Rgb {
    match style.colour {
        Colour::Grey => INK,
        Colour::Series(_) => style.rgb,
    }
}

fn stroke(style: Style, width: f64) -> String {
    let pattern = (style.pattern % DASHES.len()).max(usize::from(style.dashed));
    let (colour, dashes) = (style.rgb, DASHES[pattern]);
    format!(r#"stroke="{colour}" stroke-width="{width:.2}" stroke-dasharray="{dashes}""#)
}

fn fill(style: Style, opacity: f64) -> String {
    format!(r#"fill="{}" fill-opacity="{opacity}""#, style.rgb)
}

/// The more points there are, the smaller and fainter, so that their density shows.
fn draw_dots(pen: &mut Pen, points: &[Point], style: Style, frame: Frame) {
    let (radius, opacity) = match points.len() {
        0..=40 => (3.3, 1.0),
        41..=1000 => (2.4, 0.6),
        _ => (1.7, 0.45),
    };
    let (look, radius) = (fill(style, opacity), radius * pen.weight);
    for &point in points {
        pen.path(&symbol(frame.at(point), radius, style.pattern), &look);
    }
}

/// A circle, triangle, square, diamond or inverted triangle, all of much the same area.
fn symbol([x, y]: Point, radius: f64, pattern: usize) -> String {
    let corners: &[Point] = match pattern % 5 {
        0 => {
            let radius = (radius * 100.0).round() / 100.0;
            let (left, across) = (x - radius, 2.0 * radius);
            let arc = format!("a{radius} {radius} 0 1 0");
            return format!("M{left:.2} {y:.2}{arc} {across} 0{arc} -{across} 0Z");
        }
        1 => &[[0.0, -1.4], [1.25, 0.8], [-1.25, 0.8]],
        2 => &[[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]],
        3 => &[[0.0, -1.3], [1.3, 0.0], [0.0, 1.3], [-1.3, 0.0]],
        _ => &[[0.0, 1.4], [1.25, -0.8], [-1.25, -0.8]],
    };
    through(
        corners
            .iter()
            .map(|[dx, dy]| [x + radius * dx, y + radius * dy]),
    ) + "Z"
}

fn draw_bars(pen: &mut Pen, bars: &[Bar], style: Style, frame: Frame) {
    let is_outline = style.kind == Kind::Bars(Bars::Outline);
    let rectangle = |bar: &Bar| {
        let [[left, base], [right, top]] = bar.corners().map(|corner| frame.at(corner));
        // Bars that are wide enough get a sliver of white between them.
        let gap = if right - left > 6.0 && !is_outline {
            0.4
        } else {
            0.0
        };
        let (left, right) = (left + gap, right - gap);
        through([[left, base], [left, top], [right, top], [right, base]]) + "Z"
    };
    let opacity = match (style.kind, style.colour) {
        (Kind::Bars(Bars::Outline), _) => 0.1,
        (Kind::Bars(Bars::Stacked), _) => style.shade,
        (Kind::Bars(Bars::Signed), _) => 0.7,
        (_, Colour::Grey) => 0.33,
        _ => 0.55,
    };
    pen.path(
        &bars.iter().map(rectangle).collect::<String>(),
        &fill(style, opacity),
    );
    if is_outline {
        let skyline = shape::skyline(bars)
            .into_iter()
            .map(|point| frame.at(point));
        pen.path(&through(skyline), &stroke(style, 1.2 * pen.weight));
    }
}

fn draw_tags(pen: &mut Pen, scene: &Scene, frame: Frame) {
    let size = [frame.width, frame.height];
    let locate = |[x, y]: Point| [x * size[0], y * size[1]];
    let of_shape = |(index, (shape, _)): (usize, &(Shape, Style))| {
        ink(shape)
            .into_iter()
            .map(move |point| (index, locate(point)))
    };
    let ink = Vec::from_iter(scene.shapes.iter().enumerate().flat_map(of_shape));
    // A sample is enough to find the emptier places in a crowded panel.
    let stride = 1 + ink.len() / 20_000;
    let mut placer = Placer::new(size, [4.0, 4.0]);
    for tag in &scene.tags {
        let text = shorten(&tag.text, frame.width * 0.9, SMALL.measure());
        let is_on_line = tag.sides == ON;
        let hidden = |rect: &Rect| {
            let under = ink
                .iter()
                .step_by(stride)
                .filter(|(_, point)| rect.contains(*point));
            let mut shapes = Vec::from_iter(under.map(|(shape, _)| shape));
            // A contour's label must hide a little of its own line, but should spare the next.
            if is_on_line {
                shapes.dedup();
            }
            shapes.len()
        };
        let extent = [SMALL.width(&text) + 3.0, SMALL.line()];
        // With no room beside its line, a label may lie across it.
        let across = || Tag {
            sides: ON,
            ..tag.clone()
        };
        let place = placer.place(tag, extent, locate, hidden).or_else(|| {
            (tag.sides == LEFT_OR_RIGHT).then(|| placer.place(&across(), extent, locate, hidden))?
        });
        // A label across several contours could belong to any. Without it, its neighbours still tell.
        let place = place.filter(|rect| !is_on_line || hidden(rect) <= MOST_CONTOURS_HIDDEN);
        if !is_on_line && (place.is_none() || text != tag.text) {
            pen.cut.push(tag.text.clone());
        }
        let Some(Rect { low, high }) = place else {
            continue;
        };
        let at = |[x, y]: Point| [frame.left + x, frame.bottom() - y];
        let backing = [low, [low[0], high[1]], high, [high[0], low[1]]].map(at);
        let opacity = if is_on_line { 1.0 } else { 0.85 };
        pen.path(
            &through(backing),
            &format!(r##"fill="#ffffff" fill-opacity="{opacity}""##),
        );
        let centre = at([0, 1].map(|d| (low[d] + high[d]) / 2.0));
        pen.text(centre, &text, SMALL, Align::Middle, dark(tag.style));
    }
}

/// Points on the parts of a shape that a tag should keep off.
fn ink(shape: &Shape) -> Vec<Point> {
    const GAP: f64 = 0.008;
    match shape {
        Shape::Path(points) => shape::spaced(points, GAP),
        Shape::Rule(ends) => shape::spaced(ends, GAP),
        Shape::Bars(bars) => shape::spaced(&shape::skyline(bars), GAP),
        Shape::Dots(points) => points.clone(),
        Shape::Bubbles(all) => all.iter().map(|(point, _)| *point).collect(),
        Shape::Marker(point) => vec![*point; 20],
        Shape::Band(_) => Vec::new(),
    }
}
