//! What every renderer needs of a figure: axes, shapes in the unit square, tags and a legend.

use super::axis::{self, Axis};
use super::contour::Contour;
use super::layer::{Bar, Bars, Estimate, Mark};
use super::lettering::{AROUND, LEFT_OR_RIGHT, ON, OVER_OR_UNDER, Tag};
use super::shape::{self, Shape};
use super::style::{Colour, Kind, Style};
use super::{Figure, Panel, Point};

/// More tags than this could not be read, and would be slow to place.
const MOST_TAGS: usize = 80;

/// One panel, ready to draw.
pub struct Scene {
    pub x: Axis,
    pub y: Axis,
    pub shapes: Vec<(Shape, Style)>,
    pub tags: Vec<Tag>,
}

impl Figure {
    /// The axis `dimension` (0 for x, 1 for y) of a panel, with room for `steps` steps.
    pub(super) fn axis(&self, panel: &Panel, dimension: usize, steps: usize) -> Axis {
        let names = panel.categories();
        if dimension == 1 && !names.is_empty() {
            return Axis::named(&names);
        }
        let shared = [self.shared_x, self.shared_y][dimension];
        let panels = if shared {
            &self.panels
        } else {
            std::slice::from_ref(panel)
        };
        let layers = || panels.iter().flat_map(|panel| &panel.layers);
        let any = |test: fn(&Mark) -> bool| layers().any(|layer| test(&layer.mark));
        let mut range = axis::range(layers().flat_map(|layer| layer.range(dimension)));
        let is_map = any(|mark| matches!(mark, Mark::Contours(..) | Mark::Bubbles(_)));
        if dimension == 1 && any(|mark| matches!(mark, Mark::Bars(_, Bars::Signed))) {
            let reach = range[1].max(-range[0]);
            range = [-reach, reach];
        }
        let has_symbols = any(|mark| matches!(mark, Mark::Points(_) | Mark::Estimates(_)));
        if dimension == 0 && has_symbols || any(|mark| matches!(mark, Mark::Bubbles(_))) {
            range = padded(range);
        }
        let limit = |end: usize| {
            let mut limits = panels.iter().map(|panel| panel.limits[dimension][end]);
            limits.find(|limit| limit.is_finite())
        };
        let range = axis::range([0, 1].map(|end| limit(end).unwrap_or(range[end])));
        let loose = [0, 1].map(|end| dimension == 1 && !is_map && limit(end).is_none());
        Axis::new(range, steps, loose)
    }

    /// The labels and styles that the legend shows, each once.
    pub(super) fn legend(&self, styles: &[Vec<Style>]) -> Vec<(&str, Style)> {
        let layers = self.panels.iter().flat_map(|panel| &panel.layers);
        let mut entries = Vec::new();
        for (layer, &style) in layers.zip(styles.iter().flatten()) {
            let entry = (layer.label.as_str(), style);
            if !layer.is_annotation() && !layer.label.is_empty() && !entries.contains(&entry) {
                entries.push(entry);
            }
        }
        entries
    }
}

/// Leaves room for symbols at the ends, without taking sizes below zero.
fn padded(range: [f64; 2]) -> [f64; 2] {
    let [low, high] = axis::widen(range);
    let pad = high * 0.03 - low * 0.03;
    let floor = if low >= 0.0 { 0.0 } else { f64::MIN };
    [(low - pad).max(floor), (high + pad).min(f64::MAX)]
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
                    for run in slices.split(|slice| !slice.is_finite()) {
                        scene.add([Shape::Band(scene.unit_bars(run))], style);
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
        let scale = |bar: &Bar| {
            let [[left, base], [right, top]] = bar.corners().map(|corner| self.unit(corner));
            Bar {
                left,
                right,
                base,
                top,
            }
        };
        shape::bars(&bars.iter().map(scale).collect::<Vec<_>>())
    }

    fn add(&mut self, shapes: impl IntoIterator<Item = Shape>, style: Style) {
        self.shapes
            .extend(shapes.into_iter().map(|shape| (shape, style)));
    }

    fn tag(&mut self, text: &str, style: Style, anchors: Vec<Point>, sides: &'static [Point]) {
        if !text.is_empty() {
            let (text, colour) = (text.to_owned(), style.colour);
            self.tags.push(Tag {
                text,
                colour,
                anchors,
                sides,
            });
        }
    }

    fn add_bars(&mut self, bars: &[Bar], style: Style) {
        self.add([Shape::Bars(self.unit_bars(bars))], style);
        if style.kind == Kind::Bars(Bars::Signed) {
            let zero = self.y.unit(0.0);
            let rule = shape::clip([[0.0, zero], [1.0, zero]]).map(Shape::Rule);
            self.add(
                rule,
                Style {
                    colour: Colour::Grey,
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
            let [low, value, high] =
                [estimate.low, estimate.value, estimate.high].map(|x| self.unit([x, y]));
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
