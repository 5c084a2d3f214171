//! Figures as text for a terminal: the layout of titles, legend, panels and axes.

mod canvas;
mod marks;

use unicode_width::UnicodeWidthStr;

use super::axis::Axis;
use super::layer::Bars::{Histogram, Stacked};
use super::lettering::{shorten, wrap};
use super::scene::Scene;
use super::style::{self, Kind, Style};
use super::{Figure, Panel};
use canvas::{Canvas, paint};
use marks::Look;

const NARROWEST: usize = 20;
/// A plot any wider would be too flat to read.
const WIDEST: usize = 140;
const NARROWEST_COLUMN: usize = 24;
const GUTTER: usize = 2;
/// The rows in a panel of height 1.
const PANEL_ROWS: f64 = 15.0;

fn measure(text: &str) -> f64 {
    text.width() as f64
}

fn spaces(count: usize) -> String {
    " ".repeat(count)
}

impl Figure {
    /// Lines of at most `width` characters (or 20, if that is more), each ending in a newline.
    /// There are ANSI escapes only if `coloured`.
    pub fn to_text(&self, width: usize, coloured: bool) -> String {
        let sections = self
            .sections()
            .map(|section| section.section_text(width, coloured));
        sections.collect::<Vec<_>>().join("\n")
    }

    fn section_text(&self, width: usize, coloured: bool) -> String {
        let width = width.clamp(NARROWEST, WIDEST);
        let styles = style::assign(self);
        let layout = Layout::new(self, width, Look::of(&styles), coloured);
        let mut lines = wrap(&self.title, width as f64, 3, measure);
        lines.extend(layout.legend(&self.legend(&styles), width));
        if !lines.is_empty() {
            lines.push(String::new());
        }
        if self.shared_y {
            lines.extend(wrap(&self.panels[0].y_label, width as f64, 2, measure));
        }
        lines.extend(layout.panels(&styles));
        lines
            .iter()
            .flat_map(|line| [line.trim_end(), "\n"])
            .collect()
    }
}

/// What all panels share, so that their axes line up.
struct Layout<'a> {
    figure: &'a Figure,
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
    fn new(figure: &'a Figure, width: usize, look: Look, coloured: bool) -> Self {
        let columns = figure
            .columns
            .min((width + GUTTER) / (NARROWEST_COLUMN + GUTTER))
            .max(1);
        let width = (width + GUTTER) / columns - GUTTER;
        let y_axis = |panel: &Panel| {
            let mut axis = figure.axis(panel, 1, (rows(figure, panel) / 2.0) as usize);
            for tick in &mut axis.ticks {
                tick.label = shorten(&tick.label, (width / 3).max(11) as f64, measure);
            }
            axis
        };
        let y_axes: Vec<Axis> = figure.panels.iter().map(y_axis).collect();
        let labels = y_axes.iter().flat_map(|axis| &axis.ticks);
        let margin = labels.map(|tick| tick.label.width()).max().unwrap_or(0) + 1;
        Self {
            figure,
            y_axes,
            columns,
            width,
            margin,
            look,
            coloured,
        }
    }

    fn legend(&self, entries: &[(&str, Style)], width: usize) -> Vec<String> {
        let mut lines: Vec<String> = Vec::new();
        let mut used = 0;
        for &(label, style) in entries {
            let label = shorten(label, (width - 4) as f64, measure);
            let swatch = paint(
                &self.look.swatch(style),
                self.coloured.then_some(style.colour),
            );
            used += 7 + label.width();
            match lines.last_mut() {
                Some(line) if used <= width => *line += &format!("   {swatch} {label}"),
                _ => {
                    lines.push(format!("{swatch} {label}"));
                    used = 4 + label.width();
                }
            }
        }
        lines
    }

    /// Every panel, with the columns side by side.
    fn panels(&self, styles: &[Vec<Style>]) -> Vec<String> {
        let indices: Vec<usize> = (0..styles.len()).collect();
        let mut lines: Vec<String> = Vec::new();
        for (column, indices) in indices
            .chunks(styles.len().div_ceil(self.columns))
            .enumerate()
        {
            let block = indices.iter().flat_map(|&index| {
                self.panel(index, &styles[index], Some(&index) == indices.last())
            });
            for (row, line) in block.enumerate() {
                if row == lines.len() {
                    lines.push(spaces(column * (self.width + GUTTER)));
                }
                lines[row] += &(line + &spaces(GUTTER));
            }
        }
        lines
    }

    /// The lines of one panel, each exactly as wide as its column.
    fn panel(&self, index: usize, styles: &[Style], is_last: bool) -> Vec<String> {
        let (figure, panel) = (self.figure, &self.figure.panels[index]);
        let columns = self.width - self.margin - 1;
        let y = self.y_axes[index].clone();
        let mut canvas = Canvas::new(columns, span(figure, panel, &y, styles));
        let scene = Scene::new(panel, styles, x_axis(figure, panel, columns), y);
        self.look.draw(&mut canvas, &scene);

        let mut lines = Vec::new();
        if figure.shared_y {
            let indent = spaces(self.margin + 2);
            let title = wrap(&panel.title, (columns - 1) as f64, 1, measure);
            lines.extend(
                title
                    .iter()
                    .map(|title| self.padded(&format!("{indent}{title}"))),
            );
        } else {
            for text in [&panel.title, &panel.y_label] {
                let wrapped = wrap(text, self.width as f64, 2, measure);
                lines.extend(wrapped.iter().map(|line| self.padded(line)));
            }
        }
        lines.extend(self.body(&canvas, &scene.y));
        if is_last || !figure.shared_y {
            lines.push(self.x_rule(&canvas, &scene.x));
        }
        if is_last || !figure.shared_x {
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
fn rows(figure: &Figure, panel: &Panel) -> f64 {
    let crowding = if figure.panels.len() > 1 { 0.8 } else { 1.0 };
    (panel.height * PANEL_ROWS * crowding).max(3.0)
}

/// The heights in dots of the ends of the y axis, chosen to put ticks a whole number of rows apart.
fn span(figure: &Figure, panel: &Panel, axis: &Axis, styles: &[Style]) -> [f64; 2] {
    let sets = panel.sets_of_estimates();
    if !panel.categories().is_empty() {
        return [0.0, (4 * (sets + 1) * axis.ticks.len()) as f64];
    }
    let rows = rows(figure, panel);
    let step = match axis.ticks.as_slice() {
        [first, second, ..] => axis.unit(second.value) - axis.unit(first.value),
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
fn x_axis(figure: &Figure, panel: &Panel, columns: usize) -> Axis {
    let axis = figure.axis(panel, 0, (columns / 7).clamp(3, 10));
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
        figure.axis(panel, 0, fitting.saturating_sub(1))
    }
}
