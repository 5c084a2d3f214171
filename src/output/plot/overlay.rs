//! Several figures on the same axes. Colour tells the figures apart, and patterns the series in each.

use super::layer::{Bars, Mark};
use super::palette::Colour;
use super::section::Section;
use super::style::{self, Kind, Style};
use super::{Figure, Layer, Panel, X, Y};
use crate::diagnostic::wording::counted;
use crate::diagnostic::{Error, Result, codes};

impl Figure {
    /// With no `labels`, the figures go by their titles, or by number if those do not differ.
    /// Sections after the first are left out unless every figure has their like.
    pub fn overlay(figures: &[Figure], labels: &[String]) -> Result<Figure> {
        let first = check(figures, labels)?;
        let names = match labels {
            [] => Vec::from_iter((0..figures.len()).map(|index| default_name(figures, index))),
            given => given.to_vec(),
        };
        let section = |place: usize| {
            let all = figures.iter().map(|figure| figure.sections.get(place));
            let all: Vec<&Section> = all.collect::<Option<_>>()?;
            let is_alike = |other: &&Section| difference(other, all[0]).is_none();
            all.iter().all(is_alike).then(|| merged(&all, &names))
        };
        let has_one_title = figures.iter().all(|figure| figure.title == first.title);
        Ok(Self {
            title: if has_one_title {
                first.title.clone()
            } else {
                String::new()
            },
            sections: (0..first.sections.len()).filter_map(section).collect(),
            page: first.page,
        })
    }

    /// Refuses `labels` unless there are none, or one for each of `count` figures.
    pub fn check_labels(labels: &[String], count: usize) -> Result<()> {
        if labels.is_empty() || labels.len() == count {
            return Ok(());
        }
        let (given, needed) = (counted(labels.len(), "label"), counted(count, "plot"));
        let message = format!("`labels` has {given} for {needed}");
        let help = "give one label for each item in the list";
        Err(Error::new(&codes::BAD_ARGUMENT, message, help))
    }
}

fn merged(sections: &[&Section], names: &[String]) -> Section {
    let mut merged = sections[0].clone();
    let styles = Vec::from_iter(
        sections
            .iter()
            .map(|section| style::assign(&section.panels)),
    );
    for (place, panel) in merged.panels.iter_mut().enumerate() {
        let sources = Vec::from_iter(sections.iter().map(|section| &section.panels[place]));
        panel.layers.clear();
        merge_axes(panel, &sources);
        for (index, source) in sources.iter().enumerate() {
            let part = Part {
                index,
                count: sections.len(),
                name: &names[index],
                siblings: &styles[index][place],
            };
            for (layer, &style) in source.layers.iter().zip(part.siblings) {
                if !is_common_background(layer, &sources) {
                    panel.layers.push(part.restyle(layer, style));
                } else if index == 0 {
                    panel.layers.push(layer.clone());
                }
            }
        }
    }
    merged
}

fn check<'a>(figures: &'a [Figure], labels: &[String]) -> Result<&'a Figure> {
    let Some(first) = figures.first() else {
        let help = "put at least one result in the list";
        return Err(Error::new(
            &codes::BAD_ARGUMENT,
            "there is nothing to plot",
            help,
        ));
    };
    Figure::check_labels(labels, figures.len())?;
    for (figure, item) in figures.iter().zip(1..) {
        if let Some(cause) = difference(&figure.sections[0], &first.sections[0]) {
            let message = format!("item {item} cannot be drawn over item 1: {cause}");
            let help = "overlay results of one kind, or set these side by side with `columns`, as in plot([a, b], columns = 2)";
            return Err(Error::new(&codes::CANNOT_OVERLAY, message, help));
        }
    }
    Ok(first)
}

/// Why `section` cannot be drawn over `first`, if it cannot.
fn difference(section: &Section, first: &Section) -> Option<String> {
    let has_names = |own: &Section| own.panels.iter().any(|p| !p.categories().is_empty());
    let [found, wanted] = [section, first].map(|own| own.cells().len());
    match section.panels.len() == first.panels.len() {
        false if found == wanted => Some("only one of them has residuals".to_owned()),
        false => Some(format!("it has {}, not {wanted}", counted(found, "panel"))),
        true => (has_names(section) != has_names(first))
            .then(|| "one has names on its y axis and the other numbers".to_owned()),
    }
}

/// Whether every figure has this same grey layer, as two fits to one sample do. It is drawn once.
fn is_common_background(layer: &Layer, sources: &[&Panel]) -> bool {
    let in_all = || sources.iter().all(|source| source.layers.contains(layer));
    sources.len() > 1 && layer.colour == Some(Colour::Grey) && in_all()
}

fn default_name(figures: &[Figure], index: usize) -> String {
    let title = &figures[index].title;
    let namesakes = figures.iter().filter(|figure| figure.title == *title);
    if title.is_empty() || namesakes.count() > 1 {
        (index + 1).to_string()
    } else {
        title.clone()
    }
}

/// One figure's share of a panel.
struct Part<'a> {
    index: usize,
    count: usize,
    name: &'a str,
    siblings: &'a [Style],
}

impl Part<'_> {
    fn restyle(&self, layer: &Layer, style: Style) -> Layer {
        let mut layer = layer.clone();
        let siblings = || self.siblings.iter();
        let data = siblings()
            .filter(|s| !matches!(s.kind, Kind::Annotation | Kind::Band))
            .count();
        layer.label = match (layer.label.as_str(), style.kind) {
            ("", Kind::Annotation) => return layer,
            (_, Kind::Band) | ("", Kind::Bars(Bars::Signed)) => String::new(),
            (label, Kind::Annotation) => format!("{label} ({})", self.name),
            (label, _) if data == 1 || label.is_empty() => self.name.to_owned(),
            (label, _) => format!("{}: {label}", self.name),
        };
        if self.count == 1 {
            return layer;
        }
        let rivals = || siblings().filter(|s| s.kind == style.kind);
        let lowest = rivals().map(|s| s.pattern).min().unwrap_or(0);
        let own = style.pattern - lowest;
        layer.pattern = Some(own * self.count + self.index);
        layer.colour = Some(Colour::Series(self.index));
        match &mut layer.mark {
            Mark::Bars(bars, Bars::Signed) => {
                for bar in bars {
                    let width = (bar.right - bar.left) / self.count as f64;
                    bar.left += width * self.index as f64;
                    bar.right = bar.left + width;
                }
            }
            Mark::Bars(bars, kind) => {
                // Without its fill, a part of a stack would be misread unless it stood on zero.
                *kind = Bars::Outline;
                for bar in bars {
                    (bar.base, bar.top) = (0.0, bar.top - bar.base);
                }
            }
            _ => {}
        }
        layer
    }
}

/// Names each axis for all that it now measures, and widens it to the loosest limits.
fn merge_axes(panel: &mut Panel, sources: &[&Panel]) {
    let joined = |text: fn(&Panel) -> &str| {
        let mut distinct: Vec<&str> = Vec::new();
        for text in sources.iter().map(|source| text(source)) {
            if !text.is_empty() && !distinct.contains(&text) {
                distinct.push(text);
            }
        }
        distinct.join("; ")
    };
    panel.title = joined(|p| &p.title);
    panel.x_label = joined(|p| &p.x_label);
    panel.y_label = joined(|p| &p.y_label);
    panel.log = [X, Y].map(|dimension| sources.iter().all(|source| source.log[dimension]));
    for source in sources {
        for (limits, [low, high]) in panel.limits.iter_mut().zip(source.limits) {
            *limits = [limits[0].min(low), limits[1].max(high)];
        }
    }
}
