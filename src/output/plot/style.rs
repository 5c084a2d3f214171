//! Which colour and pattern each layer gets. The pattern is a second cue for when colour is lost:
//! the dashes of a line, the symbol of a point or the shading of a bar.

use super::layer::{Bars, Mark};
use super::palette::{Colour, Rgb};
use super::{Layer, Panel};

/// What a layer looks like, as far as a legend can show it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Line,
    Points,
    Bars(Bars),
    Band,
    Annotation,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Style {
    pub kind: Kind,
    pub colour: Colour,
    pub pattern: usize,
    pub dashed: bool,
    /// The colour in the panel's palette.
    pub rgb: Rgb,
    /// The opacity of a band, or of a part of a stack.
    pub shade: f64,
}

/// What makes layers in different panels one series: a label, or failing that a position among
/// the unlabelled layers of their kind.
type Series<'a> = (Kind, &'a str, usize);

/// The style of each layer of each panel.
pub fn assign(panels: &[Panel]) -> Vec<Vec<Style>> {
    let mut known: Vec<(Series, Style)> = Vec::new();
    let mut all = Vec::new();
    for panel in panels {
        let mut styles: Vec<Style> = Vec::new();
        for layer in &panel.layers {
            let kind = kind(layer, panel);
            let alike = |(other, style): &(&Layer, &Style)| {
                layer.label.is_empty() && other.label.is_empty() && style.kind == kind
            };
            let position = panel.layers.iter().zip(&styles).filter(alike).count();
            let series = (kind, layer.label.as_str(), position);
            let earlier = known.iter().find(|(other, _)| *other == series);
            let usual = earlier.map(|&(_, style)| style);
            let usual = usual.unwrap_or_else(|| unused(series, layer.dashed, &known));
            let style = Style {
                colour: layer.colour.unwrap_or(usual.colour),
                pattern: layer.pattern.unwrap_or(usual.pattern),
                dashed: layer.dashed,
                ..usual
            };
            if earlier.is_none() && !layer.is_annotation() {
                known.push((series, style));
            }
            styles.push(style);
        }
        match_bands_to_lines(panel, &mut styles);
        for style in &mut styles {
            (style.rgb, style.shade) = match style.kind {
                Kind::Bars(Bars::Stacked) => panel.palette.of_stack(style.colour, style.pattern),
                _ => (panel.palette.rgb(style.colour), panel.palette.of_band()),
            };
        }
        all.push(styles);
    }
    all
}

fn kind(layer: &Layer, panel: &Panel) -> Kind {
    let is_histogram = |layer: &&Layer| matches!(layer.mark, Mark::Bars(_, Bars::Histogram));
    match layer.mark {
        Mark::Line(_) | Mark::Contours(..) => Kind::Line,
        Mark::Points(_) | Mark::Bubbles(_) | Mark::Estimates(_) => Kind::Points,
        Mark::Bars(_, Bars::Histogram) if panel.layers.iter().filter(is_histogram).count() > 1 => {
            Kind::Bars(Bars::Outline)
        }
        Mark::Bars(_, bars) => Kind::Bars(bars),
        Mark::Band(_) => Kind::Band,
        Mark::Vertical(_) | Mark::Horizontal(_) | Mark::Marker(_) => Kind::Annotation,
    }
}

/// The first colour and pattern that are free. A label keeps its colour from kind to kind.
fn unused((kind, label, _): Series, dashed: bool, known: &[(Series, Style)]) -> Style {
    let styles = || known.iter().map(|(_, style)| style);
    let solid = || styles().filter(|style| style.kind != Kind::Band);
    let namesake = known
        .iter()
        .find(|(other, _)| !label.is_empty() && other.1 == label);
    let free = (0..).map(Colour::Series);
    let colour = (namesake.map(|(_, style)| style.colour).into_iter())
        .chain(free.filter(|&colour| solid().all(|style| style.colour != colour)))
        .next();
    let is_free = |&pattern: &usize| styles().all(|s| (s.kind, s.pattern) != (kind, pattern));
    Style {
        kind,
        colour: colour.unwrap_or(Colour::Grey),
        pattern: (usize::from(dashed)..).find(is_free).unwrap_or(0),
        dashed,
        rgb: Rgb(0),
        shade: 1.0,
    }
}

fn match_bands_to_lines(panel: &Panel, styles: &mut [Style]) {
    let mut next_line = None;
    for (layer, style) in panel.layers.iter().zip(styles).rev() {
        match style.kind {
            Kind::Line => next_line = Some(style.colour),
            Kind::Band => style.colour = layer.colour.or(next_line).unwrap_or(style.colour),
            _ => {}
        }
    }
}
