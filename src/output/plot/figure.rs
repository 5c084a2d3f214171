//! Figures.

use super::panel::Role;
use super::section::{Flow, Section};
use super::{Layer, Palette, Panel, X};

/// A picture: one section of panels, or several from the top down.
#[derive(Clone, Debug)]
pub struct Figure {
    pub(super) title: String,
    /// Never empty.
    pub(super) sections: Vec<Section>,
    pub page: Page,
}

/// The size in print, as far as it was asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Page {
    /// In millimetres.
    pub width: Option<f64>,
    /// In millimetres.
    pub height: Option<f64>,
    /// That of the axes' names, in points.
    pub font_size: Option<f64>,
}

impl Figure {
    fn new(panels: impl IntoIterator<Item = Panel>, flow: Flow) -> Self {
        Self {
            title: String::new(),
            sections: vec![Section::new(panels, flow)],
            page: Page::default(),
        }
    }

    /// Panels with axes of their own.
    pub fn grid(panels: impl IntoIterator<Item = Panel>) -> Self {
        Self::new(panels, Flow::Grid)
    }

    /// Panels above one x axis, which the last of them names.
    pub fn column(panels: impl IntoIterator<Item = Panel>) -> Self {
        Self::new(panels, Flow::Column)
    }

    /// Small panels on the same two scales, such as the dates of a projection.
    pub fn series(panels: impl IntoIterator<Item = Panel>) -> Self {
        Self::new(panels, Flow::Series)
    }

    /// The sections of `figures`, one above another.
    pub fn stack(figures: impl IntoIterator<Item = Figure>) -> Self {
        let mut figures = figures.into_iter();
        let mut first = figures.next().unwrap_or_else(|| Self::column([]));
        first
            .sections
            .extend(figures.flat_map(|more| more.sections));
        // Letters would start again in each section.
        if first.sections.len() > 1 {
            first.each_section(|section| section.is_lettered = false);
        }
        first
    }

    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Puts (a), (b) and so on before the titles of its panels.
    pub fn lettered(mut self) -> Self {
        self.sections[0].is_lettered = true;
        self
    }

    /// Adds `layer` to the last of the tallest panels of the first section.
    pub fn with(mut self, layer: Layer) -> Self {
        let panels = self.sections[0].panels.iter_mut();
        if let Some(panel) = panels.max_by(|a, b| a.height.total_cmp(&b.height)) {
            panel.layers.push(layer);
        }
        self
    }

    pub fn set_columns(&mut self, columns: usize) {
        self.each_section(|section| section.columns = Some(columns));
    }

    pub fn set_palette(&mut self, palette: &Palette) {
        self.each_panel(|panel| panel.palette = palette.clone());
    }

    pub fn set_legend(&mut self, is_shown: bool) {
        self.each_section(|section| section.shows_legend = is_shown);
    }

    /// Whether no layer has anything to draw.
    pub fn is_blank(&self) -> bool {
        let mut layers = self.panels().flat_map(|panel| &panel.layers);
        layers.all(|layer| layer.is_annotation() || layer.values(X).next().is_none())
    }

    pub fn has_residuals(&self) -> bool {
        self.panels().any(|panel| panel.role != Role::Main)
    }

    /// The panels as users count them, which is without their strips of residuals.
    pub fn panel_count(&self) -> usize {
        self.main_panels().count()
    }

    /// The title of each panel, and the names of its y and x axes.
    pub fn panel_names(&self) -> Vec<[&str; 3]> {
        self.main_panels()
            .map(|panel| [&*panel.title, &panel.y_label, &panel.x_label])
            .collect()
    }

    /// For each panel, whether the axis `dimension` is logarithmic.
    pub fn log_axes(&self, dimension: usize) -> Vec<bool> {
        self.main_panels()
            .map(|panel| panel.log[dimension])
            .collect()
    }

    /// Whether some panel has numbers on its y axis, and not names.
    pub fn has_y_scale(&self) -> bool {
        self.panels().any(|panel| panel.categories().is_empty())
    }

    pub(super) fn panels(&self) -> impl Iterator<Item = &Panel> {
        self.sections.iter().flat_map(|section| &section.panels)
    }

    pub(super) fn main_panels(&self) -> impl Iterator<Item = &Panel> {
        self.panels().filter(|panel| panel.role != Role::Strip)
    }

    pub(super) fn each_section(&mut self, change: impl FnMut(&mut Section)) {
        self.sections.iter_mut().for_each(change);
    }

    pub(super) fn each_panel(&mut self, mut change: impl FnMut(&mut Panel)) {
        self.each_section(|section| section.panels.iter_mut().for_each(&mut change));
    }
}

impl From<Panel> for Figure {
    fn from(panel: Panel) -> Self {
        Self::column([panel])
    }
}
