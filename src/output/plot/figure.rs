//! Figures and their panels.

use super::Layer;
use super::layer::Mark;

/// The most panels that a series puts in one column.
const SERIES_ROWS: usize = 8;

/// A picture: panels that run down one column, then down the next.
#[derive(Clone, Debug)]
pub struct Figure {
    pub(super) title: String,
    pub(super) panels: Vec<Panel>,
    pub(super) columns: usize,
    pub(super) shared_x: bool,
    pub(super) shared_y: bool,
    /// Further sections, each with a layout and a legend of its own.
    pub(super) below: Vec<Figure>,
}

impl Figure {
    /// Panels with axes of their own, in `columns` columns.
    pub fn grid(panels: impl IntoIterator<Item = Panel>, columns: usize) -> Self {
        let mut panels: Vec<Panel> = panels.into_iter().collect();
        if panels.is_empty() {
            panels.push(Panel::new("", ""));
        }
        Self {
            title: String::new(),
            columns: columns.clamp(1, panels.len()),
            panels,
            shared_x: false,
            shared_y: false,
            below: Vec::new(),
        }
    }

    /// Panels above one x axis, which the last of them names.
    pub fn column(panels: impl IntoIterator<Item = Panel>) -> Self {
        Self {
            shared_x: true,
            ..Self::grid(panels, 1)
        }
    }

    /// Small panels on the same two scales, such as the dates of a projection.
    pub fn series(panels: impl IntoIterator<Item = Panel>) -> Self {
        let mut figure = Self::column(panels);
        figure.shared_y = true;
        figure.columns = figure.panels.len().div_ceil(SERIES_ROWS).min(4);
        let height = (1.4 / figure.rows() as f64).clamp(0.22, 1.0);
        for panel in &mut figure.panels {
            panel.height = height;
        }
        figure
    }

    /// `sections`, one above another.
    pub fn stack(sections: impl IntoIterator<Item = Figure>) -> Self {
        let mut sections = sections.into_iter();
        let mut first = sections.next().unwrap_or_else(|| Self::column([]));
        first.below.extend(sections);
        first
    }

    /// Itself, and those below it.
    pub(super) fn sections(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(&self.below)
    }

    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Adds `layer` to the last of the tallest panels.
    pub fn with(mut self, layer: Layer) -> Self {
        self.panels
            .iter_mut()
            .max_by(|a, b| a.height.total_cmp(&b.height))
            .into_iter()
            .for_each(|panel| panel.layers.push(layer.clone()));
        self
    }

    /// Renames every x axis.
    pub fn x_label(mut self, label: &str) -> Self {
        for panel in &mut self.panels {
            panel.x_label = label.to_owned();
        }
        self
    }

    /// Renames the y axis of the tallest panel, or of all if they share a scale.
    pub fn y_label(mut self, label: &str) -> Self {
        let tallest = self.panels.iter().map(|p| p.height).fold(0.0, f64::max);
        let count = if self.shared_y { usize::MAX } else { 1 };
        let main = self.panels.iter_mut().filter(|p| p.height == tallest);
        for panel in main.take(count) {
            panel.y_label = label.to_owned();
        }
        self
    }

    /// Fixes the ends of every x axis.
    pub fn x_limits(mut self, low: f64, high: f64) -> Self {
        let panels = self.panels.into_iter();
        self.panels = panels.map(|panel| panel.x_limits(low, high)).collect();
        self
    }

    /// Whether no layer has anything to draw.
    pub fn is_blank(&self) -> bool {
        let mut layers = self.panels.iter().flat_map(|panel| &panel.layers);
        layers.all(|layer| layer.is_annotation() || layer.range(0)[0] > layer.range(0)[1])
    }

    pub(super) fn rows(&self) -> usize {
        self.panels.len().div_ceil(self.columns)
    }
}

impl From<Panel> for Figure {
    fn from(panel: Panel) -> Self {
        Self::column([panel])
    }
}

/// One pair of axes, and the layers drawn on them from back to front.
#[derive(Clone, Debug)]
pub struct Panel {
    pub(super) title: String,
    pub(super) x_label: String,
    pub(super) y_label: String,
    pub(super) height: f64,
    /// For x and y, the limits that were asked for. One that is not finite follows the data.
    pub(super) limits: [[f64; 2]; 2],
    pub(super) layers: Vec<Layer>,
}

impl Panel {
    pub fn new(x_label: impl Into<String>, y_label: impl Into<String>) -> Self {
        Self {
            title: String::new(),
            x_label: x_label.into(),
            y_label: y_label.into(),
            height: 1.0,
            limits: [[f64::NEG_INFINITY, f64::INFINITY]; 2],
            layers: Vec::new(),
        }
    }

    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// The height, where 1 suits a panel that stands alone and 0.35 a strip of residuals.
    pub fn height(mut self, height: f64) -> Self {
        if height.is_finite() {
            self.height = height.clamp(0.15, 3.0);
        }
        self
    }

    /// Fixes the ends of the x axis and clips to them. An infinite end follows the data.
    pub fn x_limits(mut self, low: f64, high: f64) -> Self {
        self.limits[0] = [low, high];
        self
    }

    /// Fixes the ends of the y axis and clips to them. An infinite end follows the data.
    pub fn y_limits(mut self, low: f64, high: f64) -> Self {
        self.limits[1] = [low, high];
        self
    }

    pub fn with(self, layer: Layer) -> Self {
        self.with_all([layer])
    }

    pub fn with_all(mut self, layers: impl IntoIterator<Item = Layer>) -> Self {
        self.layers.extend(layers);
        self
    }

    pub(super) fn sets_of_estimates(&self) -> usize {
        let is_set = |layer: &&Layer| matches!(layer.mark, Mark::Estimates(_));
        self.layers.iter().filter(is_set).count()
    }

    /// The names that take the place of numbers on the y axis, from the top down.
    pub(super) fn categories(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for layer in &self.layers {
            if let Mark::Estimates(estimates) = &layer.mark {
                for estimate in estimates {
                    if !names.contains(&estimate.name.as_str()) {
                        names.push(estimate.name.as_str());
                    }
                }
            }
        }
        names
    }
}
