//! Changes to the titles and axes of a finished figure.

use super::panel::Role;
use super::section::{Flow, Section};
use super::{Figure, Panel, X, Y};

/// Each but the title starts with the dimension of its axis.
#[derive(Clone, Debug, PartialEq)]
pub enum Setting {
    Title(String),
    Name(usize, String),
    /// The low end (0) or the high end (1). One that is not finite follows the data.
    Limit(usize, usize, f64),
    Log(usize, bool),
}

impl Setting {
    fn dimension(&self) -> Option<usize> {
        match *self {
            Self::Title(_) => None,
            Self::Name(dimension, _) | Self::Limit(dimension, ..) | Self::Log(dimension, _) => {
                Some(dimension)
            }
        }
    }

    fn apply(&self, panel: &mut Panel) {
        let dimension = self.dimension();
        match *self {
            _ if panel.role == Role::Strip && dimension != Some(X) => {}
            Self::Title(ref title) => panel.title = title.clone(),
            Self::Name(X, ref name) => panel.x_label = name.clone(),
            Self::Name(_, ref name) => panel.y_label = name.clone(),
            _ if dimension == Some(Y) && !panel.categories().is_empty() => {}
            Self::Limit(dimension, end, limit) => panel.limits[dimension][end] = limit,
            Self::Log(dimension, is_log) => panel.log[dimension] = is_log,
        }
    }
}

impl Figure {
    /// Takes a setting for each panel, or else one. That is for the first section only, since the
    /// others measure other things.
    pub fn set(&mut self, settings: &[Setting]) {
        if let Some(Setting::Title(_)) = settings.first() {
            self.each_section(|section| section.is_lettered = false);
        }
        match settings {
            [title @ Setting::Title(_)] => self.each_panel(|panel| title.apply(panel)),
            [setting] => self.sections[0].set_all(setting),
            _ => {
                let mut rest = settings;
                self.each_section(|section| {
                    let own;
                    (own, rest) = rest.split_at(section.cells().len().min(rest.len()));
                    section.set_each(own);
                });
            }
        }
    }
}

impl Section {
    fn set_all(&mut self, setting: &Setting) {
        // One name cannot suit y axes that measure different things, so it goes to the main one.
        let tallest = (self.panels.iter().rev()).max_by(|a, b| a.height.total_cmp(&b.height));
        let main = tallest.map(|panel| panel.y_label.clone());
        for panel in &mut self.panels {
            if !matches!(setting, Setting::Name(Y, _)) || Some(&panel.y_label) == main.as_ref() {
                setting.apply(panel);
            }
        }
    }

    fn set_each(&mut self, settings: &[Setting]) {
        for (cell, setting) in self.cells().into_iter().zip(settings) {
            (self.panels[cell].iter_mut()).for_each(|panel| setting.apply(panel));
            if *setting != settings[0] && setting.dimension().is_some_and(|own| self.shares(own)) {
                self.flow = Flow::Grid;
            }
        }
    }
}
