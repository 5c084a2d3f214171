//! What every renderer needs of a panel: axes, shapes in the unit square, and tags.

use super::axis::Axis;
use super::contour::Contour;
use super::layer::{Bar, Bars, Estimate, Mark};
use super::lettering::{AROUND, LEFT_OR_RIGHT, ON, OVER_OR_UNDER, Tag};
use super::palette::Colour;
use super::shape::{self, Shape};
use super::style::{Kind, Style};
use super::{Palette, Panel, Point};

/// More tags than this could not be read, and would be slow to place.
const MOST_TAGS: usize = 80;

/// One panel, ready to draw.
pub struct Scene {
    pub x: Axis,
    pub y: Axis,
    pub shapes: Vec<(Shape, Style)>,
    pub tags: Vec<Tag>,
}

impl Scene {
    pub fn new(panel: &Panel, styles: &[Style], x: Axis, y: Axis) -> Self {
        let mut scene = Self {
            x,
            y,
            shapes: Vec::new(),
            tags: Vec::new(),
        };
        let sets = panel.sets_of_estimates() as f64;
        let mut set = 0.0;
        for (layer, &style) in panel.layers.iter().zip(styles) {
            match &layer.mark {
                Mark::Line(points) => {
                    let paths = shape::paths(&scene.units(points));
                    scene.add(paths.into_iter().map(Shape::Path), style);
                }
                Mark::Points(points) => {
                    scene.add([Shape::Dots(shape::dots(scene.units(points)))], style);
                }
                Mark::Bubbles(all) => {
                    let placed = all
                        .iter()
                        .map(|&(point, area)| (scene.unit(point), area.min(1.0)));
                    scene.add(
                        [Shape::Bubbles(
                            placed
                                .filter(|(point, _)| shape::is_inside(point))
                                .collect(),
                        )],
                        style,
                    );
                }
                Mark::Bars(bars, _) => scene.add_bars(bars, style),
                Mark::Band(slices) => {
                    for run in scene.unit_bars(slices).split(|slice| !slice.is_finite()) {
                        scene.add([Shape::Band(shape::band(run))], style);
                    }
                }
                Mark::Vertical(at) => scene.add_reference(0, *at, &layer.label, style),
                Mark::Horizontal(at) => scene.add_reference(1, *at, &layer.label, style),
                Mark::Marker(point) => scene.add_marker(*point, &layer.label, style),
                Mark::Estimates(estimates) => {
                    let shift = (0.5 * (sets - 1.0) - set) / (sets + 1.0);
                    scene.add_estimates(estimates, &panel.categories(), shift, style);
                    set += 1.0;
                }
                Mark::Contours(contours, _) => scene.add_contours(contours, style),
            }
        }
        // Markers have the fewest places to choose from, so they choose first.
        scene
            .tags
            .sort_by_key(|tag| (tag.sides == ON, tag.anchors.len() > 1));
        scene.tags.truncate(MOST_TAGS);
        scene
    }

    fn unit(&self, [x, y]: Point) -> Point {
        [self.x.unit(x), self.y.unit(y)]
    }

    fn units(&self, points: &[Point]) -> Vec<Point> {
        points.iter().map(|&point| self.unit(point)).collect()
    }

    fn unit_bars(&self, bars: &[Bar]) -> Vec<Bar> {
        let scale = |bar: &Bar| Bar {
            left: self.x.unit(bar.left),
            right: self.x.unit(bar.right),
            base: self.y.reach(bar.base),
            top: self.y.reach(bar.top),
        };
        bars.iter().map(scale).collect()
    }

    fn add(&mut self, shapes: impl IntoIterator<Item = Shape>, style: Style) {
        self.shapes
            .extend(shapes.into_iter().map(|shape| (shape, style)));
    }

    fn tag(&mut self, text: &str, style: Style, anchors: Vec<Point>, sides: &'static [Point]) {
        if !text.is_empty() {
            self.tags.push(Tag {
                text: text.to_owned(),
                style,
                anchors,
                sides,
            });
        }
    }

    fn add_bars(&mut self, bars: &[Bar], style: Style) {
        self.add([Shape::Bars(shape::bars(&self.unit_bars(bars)))], style);
        if style.kind == Kind::Bars(Bars::Signed) {
            let zero = self.y.unit(0.0);
            let rule = shape::clip([[0.0, zero], [1.0, zero]]).map(Shape::Rule);
            self.add(
                rule,
                Style {
                    colour: Colour::Grey,
                    rgb: Palette::Usual.rgb(Colour::Grey),
                    ..style
                },
            );
        }
    }

    /// A line right across the panel, where the axis `dimension` reads `at`.
    fn add_reference(&mut self, dimension: usize, at: f64, label: &str, style: Style) {
        let mut start = [0.0; 2];
        start[dimension] = [&self.x, &self.y][dimension].unit(at);
        let along = |share: f64| [0, 1].map(|d| if d == dimension { start[d] } else { share });
        if shape::is_inside(&start) {
            self.add([Shape::Rule([start, along(1.0)])], style);
            let anchors = (0..14).map(|step| along(1.0 - f64::from(step) / 14.0));
            let sides = [LEFT_OR_RIGHT, OVER_OR_UNDER][dimension];
            self.tag(label, style, anchors.collect(), sides);
        }
    }

    fn add_marker(&mut self, point: Point, label: &str, style: Style) {
        let point = self.unit(point);
        if shape::is_inside(&point) {
            self.add([Shape::Marker(point)], style);
            self.tag(label, style, vec![point], AROUND);
        }
    }

    /// `shift` moves this set off the middle of each row, to make way for others.
    fn add_estimates(&mut self, estimates: &[Estimate], names: &[&str], shift: f64, style: Style) {
        for estimate in estimates {
            let row = names.iter().position(|name| *name == estimate.name);
            let y = shift - row.unwrap_or(0) as f64;
            let [low, value, high] = [estimate.low, estimate.value, estimate.high]
                .map(|x| [self.x.reach(x), self.y.unit(y)]);
            self.add(shape::clip([low, high]).map(Shape::Rule), style);
            self.add([Shape::Dots(shape::dots(vec![value]))], style);
        }
    }

    fn add_contours(&mut self, contours: &[Contour], style: Style) {
        for contour in contours {
            for path in shape::paths(&self.units(&contour.points)) {
                let mut anchors: Vec<_> =
                    shape::spaced(&path, 0.04).into_iter().enumerate().collect();
                let middle = anchors.len() / 2;
                anchors.sort_by_key(|(index, _)| index.abs_diff(middle));
                // A label would blot out a very short stretch.
                if anchors.len() > 4 {
                    let anchors = anchors.into_iter().map(|(_, point)| point).take(30);
                    self.tag(&contour.label, style, anchors.collect(), ON);
                }
                self.add([Shape::Path(path)], style);
            }
        }
    }
}
