//! Figures as text for a terminal: the layout of titles, legend, panels and axes.

mod canvas;
mod marks;

use unicode_width::UnicodeWidthStr;

use super::axis::Axis;
use super::layer::Bars::{Histogram, Stacked};
use super::lettering::{shorten, wrap};
use super::scale::Scale;
use super::scene::Scene;
use super::section::{Cell, Entry, Flow, Section};
use super::style::{self, Kind, Style};
use super::{Figure, Panel, X, Y};
use canvas::{Canvas, measure, paint};
use marks::Look;

const NARROWEST: usize = 20;
/// A plot any wider would be too flat to read.
const WIDEST: usize = 140;
const NARROWEST_COLUMN: usize = 24;
/// A panel with axes of its own needs more, and a fit with its residuals the whole width.
const USUAL_COLUMN: usize = 36;
const GUTTER: usize = 2;
/// The rows in a panel of height 1.
const PANEL_ROWS: f64 = 15.0;

fn spaces(count: usize) -> String {
    " ".repeat(count)
}

impl Figure {
    /// Lines of at most `width` characters (or 20, if that is more), each ending in a newline.
    /// There are ANSI escapes only if `coloured`.
    pub fn to_text(&self, width: usize, coloured: bool) -> String {
        let width = width.clamp(NARROWEST, WIDEST);
        let titles = std::iter::once(&*self.title).chain(std::iter::repeat(""));
        let sections = self.sections.iter().zip(titles);
        let texts = sections.map(|(section, title)| section_text(section, title, width, coloured));
        texts.collect::<Vec<_>>().join("\n")
    }
}

fn section_text(section: &Section, title: &str, width: usize, coloured: bool) -> String {
    let styles = style::assign(&section.panels);
    let layout = Layout::new(section, width, Look::of(&styles), coloured);
    let (legend, own_legends) = section.legends(&styles);
    let mut lines = wrap(title, width as f64, 3, measure);
    lines.extend(layout.legend(&legend, width));
    if !lines.is_empty() {
        lines.push(String::new());
    }
    if section.shares(Y) {
        lines.extend(wrap(&section.panels[0].y_label, width as f64, 2, measure));
    }
    lines.extend(layout.cells(&styles, &own_legends));
    lines
        .iter()
        .flat_map(|line| [line.trim_end(), "\n"])
        .collect()
}

/// What all panels share, so that their axes line up.
struct Layout<'a> {
    section: &'a Section,
    x_scales: Vec<Scale<'a>>,
    y_axes: Vec<Axis>,
    columns: usize,
    /// The width of a column of panels.
    width: usize,
    /// The width of the numbers on the y axes, with a space after them.
    margin: usize,
    look: Look,
    coloured: bool,
}

impl<'a> Layout<'a> {
    fn new(section: &'a Section, width: usize, look: Look, coloured: bool) -> Self {
        let (count, fitting) = (section.cells().len(), |each| {
            (width + GUTTER) / (each + GUTTER)
        });
        let usual = section.usual_columns(match section.flow {
            Flow::Series => fitting(NARROWEST_COLUMN),
            _ if count < section.panels.len() => 1,
            _ => fitting(USUAL_COLUMN),
        });
        let columns = section.columns.unwrap_or(usual);
        let columns = columns.min(count).min(fitting(NARROWEST_COLUMN)).max(1);
        let width = (width + GUTTER) / columns - GUTTER;
        let y_axis = |(panel, scale): (&Panel, Scale)| {
            let mut axis = scale.axis((rows(section, panel, columns) / 2.0) as usize);
            for tick in &mut axis.ticks {
                tick.label = shorten(&tick.label, (width / 3).max(11) as f64, measure);
            }
            axis
        };
        let y_axes = Vec::from_iter(section.panels.iter().zip(section.scales(Y)).map(y_axis));
        let labels = y_axes.iter().flat_map(|axis| &axis.ticks);
        let margin = labels.map(|tick| tick.label.width()).max().unwrap_or(0) + 1;
        Self {
            section,
            x_scales: section.scales(X),
            y_axes,
            columns,
            width,
            margin,
            look,
            coloured,
        }
    }

    /// Lines that are exactly `width` wide.
    fn legend(&self, entries: &[Entry], width: usize) -> Vec<String> {
        let mut lines: Vec<(String, usize)> = Vec::new();
        for &(label, style) in entries {
            let label = shorten(label, (width - 4) as f64, measure);
            let swatch = paint(
                &self.look.swatch(style),
                self.coloured.then_some(style.colour),
            );
            match lines.last_mut() {
                Some((line, used)) if *used + 7 + label.width() <= width => {
                    *line += &format!("   {swatch} {label}");
                    *used += 7 + label.width();
                }
                _ => lines.push((format!("{swatch} {label}"), 4 + label.width())),
            }
        }
        let padded = |(line, used): (String, usize)| line + &spaces(width.saturating_sub(used));
        lines.into_iter().map(padded).collect()
    }

    /// Every cell, with the columns side by side.
    fn cells(&self, styles: &[Vec<Style>], legends: &[Vec<Entry>]) -> Vec<String> {
        let (section, places) = (self.section, self.section.places(self.columns));
        let (cells, headings) = (section.cells(), section.headings());
        let (mut columns, mut top) = (vec![Vec::new(); self.columns], 0);
        for (place, &[column, row]) in places.iter().enumerate() {
            // The panels of a series are all alike, so only other rows need levelling.
            if section.flow != Flow::Series {
                if column == 0 {
                    top = columns.iter().map(Vec::len).max().unwrap_or(0);
                }
                columns[column].resize(top, spaces(self.width));
            }
            let is_last = !places.contains(&[column, row + 1]);
            columns[column].extend(self.heading(&headings[place]));
            columns[column].extend(self.legend(&legends[place], self.width));
            let Cell { start, end } = cells[place];
            for (index, styles) in (start..end).zip(&styles[start..]) {
                let is_numbered = index + 1 == end && (is_last || !section.shares(X));
                columns[column].extend(self.panel(index, styles, is_numbered));
            }
        }
        let (blank, length) = (spaces(self.width), columns.iter().map(Vec::len).max());
        let line = |row| {
            let parts = columns.iter().map(|lines| lines.get(row).unwrap_or(&blank));
            Vec::from_iter(parts.map(String::as_str)).join(&spaces(GUTTER))
        };
        (0..length.unwrap_or(0)).map(line).collect()
    }

    fn heading(&self, text: &str) -> Vec<String> {
        let (indent, most) = match self.section.flow {
            Flow::Series => (self.margin + 2, 1),
            _ => (0, 2),
        };
        let lines = wrap(text, (self.width - indent) as f64, most, measure).into_iter();
        Vec::from_iter(lines.map(|line| self.padded(&(spaces(indent) + &line))))
    }

    /// The lines of one panel, each exactly as wide as its column.
    fn panel(&self, index: usize, styles: &[Style], is_numbered: bool) -> Vec<String> {
        let (section, panel) = (self.section, &self.section.panels[index]);
        let columns = self.width - self.margin - 1;
        let (y, rows) = (
            self.y_axes[index].clone(),
            rows(section, panel, self.columns),
        );
        let mut canvas = Canvas::new(columns, span(panel, rows, &y, styles));
        let scene = Scene::new(panel, styles, x_axis(&self.x_scales[index], columns), y);
        self.look.draw(&mut canvas, &scene);

        let mut lines = Vec::new();
        if !section.shares(Y) {
            lines.extend(self.heading(&panel.y_label));
        }
        lines.extend(self.body(&canvas, &scene.y));
        if is_numbered || !section.shares(Y) {
            lines.push(self.x_rule(&canvas, &scene.x));
        }
        if is_numbered {
            lines.push(self.x_numbers(&canvas, &scene.x));
            for line in wrap(&panel.x_label, columns as f64, 2, measure) {
                let indent = spaces(self.margin + 1 + (columns - line.width()) / 2);
                lines.push(self.padded(&(indent + &line)));
            }
        }
        lines
    }

    fn padded(&self, line: &str) -> String {
        format!("{line}{}", spaces(self.width.saturating_sub(line.width())))
    }

    /// The rows of the canvas from the top down, with the y axis on their left.
    fn body(&self, canvas: &Canvas, axis: &Axis) -> Vec<String> {
        let mut labels = vec![None; canvas.rows];
        for tick in &axis.ticks {
            labels[canvas.cell([0.0, axis.unit(tick.value)])[1]] = Some(&tick.label);
        }
        let line = |row: usize| {
            let edge = match labels[row] {
                Some(label) => format!("{}{label} ┤", spaces(self.margin - 1 - label.width())),
                None => spaces(self.margin) + "│",
            };
            edge + &canvas.row(row, self.coloured)
        };
        (0..canvas.rows).rev().map(line).collect()
    }

    fn x_rule(&self, canvas: &Canvas, axis: &Axis) -> String {
        let mut rule = vec!['─'; canvas.columns];
        for tick in &axis.ticks {
            rule[canvas.cell([axis.unit(tick.value), 0.0])[0]] = '┬';
        }
        format!("{}└{}", spaces(self.margin), String::from_iter(rule))
    }

    fn x_numbers(&self, canvas: &Canvas, axis: &Axis) -> String {
        let mut line = String::new();
        for tick in &axis.ticks {
            let centre = self.margin + 1 + canvas.cell([axis.unit(tick.value), 0.0])[0];
            let length = tick.label.len();
            let start = centre
                .saturating_sub((length - 1) / 2)
                .min(self.width.saturating_sub(length));
            if line.is_empty() || start > line.len() {
                line += &(spaces(start - line.len()) + &tick.label);
            }
        }
        self.padded(&line)
    }
}

/// About how many rows a panel should have.
fn rows(section: &Section, panel: &Panel, columns: usize) -> f64 {
    let crowding = if section.panels.len() > 1 { 0.8 } else { 1.0 };
    (section.height(panel, columns) * PANEL_ROWS * crowding).max(3.0)
}

/// The heights in dots of the ends of the y axis, chosen to put ticks a whole number of rows apart.
fn span(panel: &Panel, rows: f64, axis: &Axis, styles: &[Style]) -> [f64; 2] {
    let sets = panel.sets_of_estimates();
    if !panel.categories().is_empty() {
        return [0.0, (4 * (sets + 1) * axis.ticks.len()) as f64];
    }
    let step = match axis.ticks.as_slice() {
        [first, second, ..] if !axis.is_log => axis.unit(second.value) - axis.unit(first.value),
        _ => 1.0,
    };
    let height = 4.0 * (rows * step).round().max(1.0) / step;
    // Block characters stand on the floor of a cell; all else is best centred on the ticks.
    let has_blocks = |style: &Style| matches!(style.kind, Kind::Bars(Histogram | Stacked));
    let floor = if styles.iter().any(has_blocks) {
        0.0
    } else {
        2.0
    };
    [floor, floor + height]
}

/// The x axis with the most ticks whose numbers stay well apart.
fn x_axis(scale: &Scale, columns: usize) -> Axis {
    let axis = scale.axis((columns / 7).clamp(3, 10));
    let widest = axis
        .ticks
        .iter()
        .map(|tick| tick.label.len())
        .max()
        .unwrap_or(0);
    let fitting = columns / (widest + 2);
    if axis.ticks.len() <= fitting {
        axis
    } else {
        scale.axis(fitting.saturating_sub(1))
    }
}
