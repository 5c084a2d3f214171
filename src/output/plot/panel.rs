//! Panels.

use super::layer::Mark;
use super::{Layer, Palette};

const STRIP_HEIGHT: f64 = 0.35;

/// One pair of axes, and the layers drawn on them from back to front.
#[derive(Clone, Debug)]
pub struct Panel {
    pub(super) title: String,
    pub(super) x_label: String,
    pub(super) y_label: String,
    pub(super) height: f64,
    /// For x and y, the limits that were asked for. One that is not finite follows the data.
    pub(super) limits: [[f64; 2]; 2],
    /// For x and y, whether the scale is logarithmic.
    pub(super) log: [bool; 2],
    pub(super) role: Role,
    pub(super) palette: Palette,
    pub(super) layers: Vec<Layer>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    Main,
    /// Residuals on the x axis of the panel before. Users count the two as one panel.
    Strip,
    /// Residuals in a panel of their own.
    Residuals,
}

impl Panel {
    pub fn new(x_label: impl Into<String>, y_label: impl Into<String>) -> Self {
        Self {
            title: String::new(),
            x_label: x_label.into(),
            y_label: y_label.into(),
            height: 1.0,
            limits: [[f64::NEG_INFINITY, f64::INFINITY]; 2],
            log: [false; 2],
            role: Role::Main,
            palette: Palette::Usual,
            layers: Vec::new(),
        }
    }

    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// The height, where 1 suits a panel that stands alone.
    pub fn height(mut self, height: f64) -> Self {
        if height.is_finite() {
            self.height = height.clamp(0.15, 3.0);
        }
        self
    }

    /// Makes it a strip of residuals, under the panel that comes before it.
    pub fn strip(mut self) -> Self {
        self.role = Role::Strip;
        self.height(STRIP_HEIGHT)
    }

    /// Marks it as one that goes when residuals are not wanted.
    pub fn of_residuals(mut self) -> Self {
        self.role = Role::Residuals;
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
