//! Figures as JSON: the numbers behind each layer, for a program that would draw them itself.

use serde_json::{Value, json};

use super::layer::{Bar, Mark};
use super::{Estimate, Figure, Layer, Panel, Point};

/// How a number is written, since JSON has no form of its own for those that are not finite.
type Number = fn(f64) -> Value;

impl Figure {
    pub fn to_json(&self, number: Number) -> Value {
        let panel = |panel: &Panel| {
            let layers = panel.layers.iter().map(|layer| layer.to_json(number));
            json!({
                "title": panel.title,
                "x": panel.x_label,
                "y": panel.y_label,
                "layers": Value::from_iter(layers),
            })
        };
        json!({ "title": self.title, "panels": Value::from_iter(self.panels().map(panel)) })
    }
}

impl Layer {
    fn to_json(&self, number: Number) -> Value {
        let along = |points: &[Point], axis: usize| {
            Value::from_iter(points.iter().map(|point| number(point[axis])))
        };
        let points = |points: &[Point]| vec![("x", along(points, 0)), ("y", along(points, 1))];
        let of_bars = |bars: &[Bar], part: fn(&Bar) -> f64| {
            Value::from_iter(bars.iter().map(part).map(number))
        };
        let (kind, columns) = match &self.mark {
            Mark::Line(all) => ("line", points(all)),
            Mark::Points(all) => ("points", points(all)),
            Mark::Bubbles(all) => {
                let (centres, areas): (Vec<Point>, Vec<f64>) = all.iter().copied().unzip();
                (
                    "bubbles",
                    [
                        points(&centres),
                        vec![("area", areas.into_iter().map(number).collect())],
                    ]
                    .concat(),
                )
            }
            Mark::Marker(point) => ("points", points(&[*point])),
            Mark::Vertical(x) => ("vertical", vec![("x", number(*x))]),
            Mark::Horizontal(y) => ("horizontal", vec![("y", number(*y))]),
            Mark::Bars(bars, _) => (
                "bars",
                vec![
                    ("lower", of_bars(bars, |bar| bar.left)),
                    ("upper", of_bars(bars, |bar| bar.right)),
                    ("y", of_bars(bars, |bar| bar.top - bar.base)),
                ],
            ),
            Mark::Band(bars) => (
                "band",
                vec![
                    ("x", of_bars(bars, |bar| bar.left)),
                    ("low", of_bars(bars, |bar| bar.base)),
                    ("high", of_bars(bars, |bar| bar.top)),
                ],
            ),
            Mark::Estimates(all) => {
                let of =
                    |part: fn(&Estimate) -> f64| Value::from_iter(all.iter().map(part).map(number));
                (
                    "estimates",
                    vec![
                        (
                            "name",
                            all.iter().map(|estimate| estimate.name.as_str()).collect(),
                        ),
                        ("x", of(|estimate| estimate.value)),
                        ("low", of(|estimate| estimate.low)),
                        ("high", of(|estimate| estimate.high)),
                    ],
                )
            }
            Mark::Contours(contours, _) => {
                let lines = contours.iter().map(|contour| {
                    json!({ "label": contour.label, "x": along(&contour.points, 0), "y": along(&contour.points, 1) })
                });
                ("contours", vec![("lines", lines.collect())])
            }
        };
        let heading = [("kind", kind.into()), ("label", self.label.as_str().into())];
        heading.into_iter().chain(columns).collect()
    }
}
