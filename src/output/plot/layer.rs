//! The things that can be drawn on a panel.
//!
//! Values that are not finite are left out, and lists of unequal length are cut to the shortest.

use std::iter::{empty, once};

use super::axis::range;
use super::contour::{self, Contour};
use super::is_finite;
use super::palette::Colour;
use super::{Point, X, Y};

#[derive(Clone, Debug, PartialEq)]
pub struct Layer {
    pub(super) mark: Mark,
    pub(super) label: String,
    /// Chosen when the figure is drawn, unless it is set.
    pub(super) colour: Option<Colour>,
    pub(super) pattern: Option<usize>,
    pub(super) dashed: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Mark {
    Line(Vec<Point>),
    Points(Vec<Point>),
    /// Points, each with the share of the largest area that its circle has.
    Bubbles(Vec<(Point, f64)>),
    Bars(Vec<Bar>, Bars),
    /// Bars of no width, joined up.
    Band(Vec<Bar>),
    Vertical(f64),
    Horizontal(f64),
    Marker(Point),
    Estimates(Vec<Estimate>),
    /// With two opposite corners of their grid.
    Contours(Vec<Contour>, [Point; 2]),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Bars {
    Histogram,
    Stacked,
    Signed,
    /// Only the skyline, so that what lies behind stays in view.
    Outline,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Bar {
    pub left: f64,
    pub right: f64,
    pub base: f64,
    pub top: f64,
}

impl Bar {
    pub fn corners(&self) -> [Point; 2] {
        [[self.left, self.base], [self.right, self.top]]
    }

    pub fn is_finite(&self) -> bool {
        self.corners().iter().all(is_finite)
    }
}

/// A named value, with an error bar from `low` to `high`.
#[derive(Clone, Debug, PartialEq)]
pub struct Estimate {
    pub name: String,
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

impl Layer {
    fn new(mark: Mark) -> Self {
        Self {
            mark,
            label: String::new(),
            colour: None,
            pattern: None,
            dashed: false,
        }
    }

    /// A line, with a gap wherever a value is not finite.
    pub fn line(x: &[f64], y: &[f64]) -> Self {
        Self::new(Mark::Line(pairs(x, y)))
    }

    pub fn points(x: &[f64], y: &[f64]) -> Self {
        Self::new(Mark::Points(pairs(x, y)))
    }

    /// Circles, whose areas are the shares `areas` of the largest that fits.
    pub fn bubbles(x: &[f64], y: &[f64], areas: &[f64]) -> Self {
        let all = pairs(x, y).into_iter().zip(areas.iter().copied());
        Self::new(Mark::Bubbles(
            all.filter(|(point, area)| is_finite(point) && area.is_finite())
                .collect(),
        ))
    }

    /// Bars between rising `edges`, of which there is one more than of `heights`.
    pub fn histogram(edges: &[f64], heights: &[f64]) -> Self {
        Self::new(Mark::Bars(bars(edges, heights), Bars::Histogram))
    }

    /// Bars above and below zero.
    pub fn residuals(edges: &[f64], values: &[f64]) -> Self {
        Self::new(Mark::Bars(bars(edges, values), Bars::Signed)).grey()
    }

    /// Labelled histograms, each standing on those before it.
    pub fn stack<'a>(
        edges: &[f64],
        parts: impl IntoIterator<Item = (&'a str, &'a [f64])>,
    ) -> Vec<Self> {
        let mut totals = vec![0.0; edges.len()];
        let raise = |(label, heights)| {
            let mut bars = bars(edges, heights);
            for (bar, total) in bars.iter_mut().zip(&mut totals) {
                bar.base = *total;
                bar.top += *total;
                if bar.top.is_finite() {
                    *total = bar.top;
                }
            }
            Self::new(Mark::Bars(bars, Bars::Stacked)).label(label)
        };
        parts.into_iter().map(raise).collect()
    }

    /// The area between two curves. It takes the colour of the next line in its panel.
    pub fn band(x: &[f64], low: &[f64], high: &[f64]) -> Self {
        let slice = |(&x, [base, top]): (&f64, Point)| Bar {
            left: x,
            right: x,
            base,
            top,
        };
        let slices = x.iter().zip(pairs(low, high)).map(slice);
        Self::new(Mark::Band(slices.collect()))
    }

    /// A reference line, whose label is written beside it.
    pub fn vertical(x: f64) -> Self {
        Self::new(Mark::Vertical(x)).grey()
    }

    /// A reference line, whose label is written beside it.
    pub fn horizontal(y: f64) -> Self {
        Self::new(Mark::Horizontal(y)).grey()
    }

    /// One point of note, whose label is written beside it.
    pub fn marker(x: f64, y: f64) -> Self {
        Self::new(Mark::Marker([x, y])).grey()
    }

    /// A row for each name, with the values along the x axis.
    pub fn estimates(estimates: impl IntoIterator<Item = Estimate>) -> Self {
        Self::new(Mark::Estimates(estimates.into_iter().collect()))
    }

    /// Labelled contours of `z`, whose value at `x[i]`, `y[j]` is `z[i * y.len() + j]`.
    /// With no `levels`, round ones are chosen.
    pub fn contours(x: &[f64], y: &[f64], z: &[f64], levels: &[f64]) -> Self {
        let [across, up] = [x, y].map(|values| range(values.iter().copied()));
        let corners = [[across[0], up[0]], [across[1], up[1]]];
        Self::new(Mark::Contours(contour::trace(x, y, z, levels), corners))
    }

    /// Names the layer in the legend. Layers with one label look alike in every panel.
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.label = label.into();
        self
    }

    pub fn dashed(mut self) -> Self {
        self.dashed = true;
        self
    }

    /// Draws it in grey, as suits observations behind a fitted curve.
    pub fn grey(mut self) -> Self {
        self.colour = Some(Colour::Grey);
        self
    }

    /// Whether the layer only points something out, and so stays out of the legend.
    pub(super) fn is_annotation(&self) -> bool {
        matches!(
            self.mark,
            Mark::Vertical(_) | Mark::Horizontal(_) | Mark::Marker(_)
        )
    }

    /// The finite values that the axis `dimension` must cover.
    pub(super) fn values(&self, dimension: usize) -> impl Iterator<Item = f64> {
        let points: Box<dyn Iterator<Item = Point>> = match (&self.mark, dimension) {
            (Mark::Line(points) | Mark::Points(points), _) => Box::new(points.iter().copied()),
            (Mark::Bars(bars, _) | Mark::Band(bars), _) => {
                let drawn = bars.iter().filter(|bar| bar.is_finite());
                Box::new(drawn.flat_map(Bar::corners))
            }
            (Mark::Bubbles(all), _) => Box::new(all.iter().map(|(point, _)| *point)),
            (Mark::Marker(point), _) => Box::new(once(*point)),
            (Mark::Contours(_, corners), _) => Box::new(corners.iter().copied()),
            (Mark::Vertical(at), X) | (Mark::Horizontal(at), Y) => Box::new(once([*at; 2])),
            (Mark::Estimates(all), X) => {
                let ends = all.iter().flat_map(|own| [own.low, own.value, own.high]);
                Box::new(ends.map(|at| [at; 2]))
            }
            _ => Box::new(empty()),
        };
        points.filter(is_finite).map(move |point| point[dimension])
    }
}

fn pairs(x: &[f64], y: &[f64]) -> Vec<Point> {
    x.iter().zip(y).map(|(&x, &y)| [x, y]).collect()
}

fn bars(edges: &[f64], heights: &[f64]) -> Vec<Bar> {
    let bar = |(ends, &top): (&[f64], &f64)| Bar {
        left: ends[0],
        right: ends[1],
        base: 0.0,
        top,
    };
    edges.windows(2).zip(heights).map(bar).collect()
}
