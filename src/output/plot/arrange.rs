//! Choosing among the panels of a figure, and gathering those of several.

use super::panel::Role;
use super::section::{Flow, Section};
use super::{Figure, Panel, style};

/// One cell that is on its way to another grid: its section, and its place there.
type Source<'a> = (&'a Section, usize);

impl Figure {
    /// Only these panels, in this order. They count from 0, and there must be at least one.
    pub fn only(mut self, chosen: &[usize]) -> Self {
        let all = self.sources();
        let sources = Vec::from_iter(chosen.iter().map(|&place| all[place]));
        let (first, cells) = (sources[0].0, sources[0].0.cells());
        let mut section = match sources.iter().all(|(own, _)| std::ptr::eq(*own, first)) {
            true => Section {
                panels: (sources.iter())
                    .flat_map(|&(_, place)| first.panels[cells[place].clone()].to_vec())
                    .collect(),
                ..first.clone()
            },
            false => gathered(&sources),
        };
        if let [_] = chosen {
            section.panels[0].height = 1.0;
        }
        self.sections = vec![section];
        self
    }

    /// A figure that has nothing but residuals keeps them.
    pub fn without_residuals(mut self) -> Self {
        if self.panels().any(|panel| panel.role == Role::Main) {
            self.each_section(|section| section.panels.retain(|panel| panel.role == Role::Main));
            self.sections.retain(|section| !section.panels.is_empty());
        }
        self
    }

    /// The panels of all `figures` in one grid. Each figure's title goes to its panels.
    pub fn gather(mut figures: Vec<Figure>) -> Self {
        for figure in &mut figures {
            let (name, is_alone) = (figure.title.clone(), figure.panel_count() == 1);
            figure.each_panel(|panel| {
                panel.title = match panel.title.as_str() {
                    own if name.is_empty() || panel.role == Role::Strip => own.to_owned(),
                    own if own.is_empty() || is_alone => name.clone(),
                    own => format!("{name}: {own}"),
                }
            });
        }
        let sources = Vec::from_iter(figures.iter().flat_map(Self::sources));
        Self {
            sections: vec![gathered(&sources)],
            ..Self::grid([])
        }
    }

    fn sources(&self) -> Vec<Source<'_>> {
        let sections = self.sections.iter();
        sections
            .flat_map(|section| (0..section.cells().len()).map(move |place| (section, place)))
            .collect()
    }
}

/// A grid in which each cell looks as it did in its own section.
fn gathered(sources: &[Source]) -> Section {
    let (mut panels, mut legends) = (Vec::new(), Vec::new());
    for run in sources.chunk_by(|a, b| std::ptr::eq(a.0, b.0)) {
        let section = run[0].0;
        let (styles, cells) = (style::assign(&section.panels), section.cells());
        let (whole, own) = section.legends(&styles);
        legends.push([whole, own.concat()].concat());
        for index in run.iter().flat_map(|&(_, place)| cells[place].clone()) {
            let mut panel: Panel = section.panels[index].clone();
            if panel.role != Role::Strip {
                panel.height = 1.0;
            }
            for (layer, style) in panel.layers.iter_mut().zip(&styles[index]) {
                (layer.colour, layer.pattern) = (Some(style.colour), Some(style.pattern));
                if !section.shows_legend && !layer.is_annotation() {
                    layer.label.clear();
                }
            }
            panels.push(panel);
        }
    }
    Section {
        is_lettered: true,
        is_mixed: sources.iter().any(|(section, _)| section.is_mixed)
            || legends.iter().any(|legend| *legend != legends[0]),
        ..Section::new(panels, Flow::Grid)
    }
}
