//! Figures as SVG: the layout of titles, legend, panels and axes.
//!
//! The drawing has no ids and no style sheet, so any number of them can sit in one web page.

mod marks;
mod pen;

use super::axis::Axis;
use super::lettering::{shorten, wrap};
use super::scene::Scene;
use super::style::{self, Style};
use super::{Figure, Panel};
use pen::{Align, Font, Frame, INK, Pen};

const WIDTH: f64 = 680.0;
const MARGIN: f64 = 14.0;
/// The height of a panel of height 1.
const PANEL_HEIGHT: f64 = 320.0;
const LINE: f64 = 17.0;
const TICK: f64 = 4.0;
const TITLE: Font = Font(15.0);
const LABEL: Font = Font(12.5);
const SMALL: Font = Font(11.0);

impl Figure {
    pub fn to_svg(&self) -> String {
        let mut pen = Pen::default();
        let bottom = self
            .sections()
            .fold(0.0, |top, section| section.draw(&mut pen, top + MARGIN));
        pen.finish([WIDTH, (bottom + 4.0).ceil()], &self.title)
    }

    /// Draws this section alone, and returns its foot.
    fn draw(&self, pen: &mut Pen, mut top: f64) -> f64 {
        let styles = style::assign(self);
        let layout = Layout::new(self);
        let left = layout.frame_left(0);
        for line in wrap(&self.title, WIDTH - MARGIN - left, 3, TITLE.measure()) {
            pen.text([left, top + 7.0], &line, TITLE, Align::Start, INK);
            top += 22.0;
        }
        top = legend(pen, &self.legend(&styles), left, top);
        layout.draw(pen, &styles, top + 6.0)
    }
}

/// Draws the legend in rows above the panels, where it can hide nothing, and returns its foot.
fn legend(pen: &mut Pen, entries: &[(&str, Style)], left: f64, top: f64) -> f64 {
    let (mut x, mut y) = (left, top + 7.0);
    let indent = marks::SWATCH + 6.0;
    for &(label, style) in entries {
        let label = shorten(label, WIDTH - MARGIN - left - indent, SMALL.measure());
        let width = indent + SMALL.width(&label);
        if x > left && x + width > WIDTH - MARGIN {
            (x, y) = (left, y + LINE);
        }
        marks::swatch(pen, [x, y], style);
        pen.text([x + indent, y], &label, SMALL, Align::Start, INK);
        x += width + 16.0;
    }
    if entries.is_empty() { top } else { y + 14.0 }
}

/// The widths that all panels share, so that their axes line up.
struct Layout<'a> {
    figure: &'a Figure,
    y_axes: Vec<Axis>,
    /// The width of the y axes' names.
    names: f64,
    /// The width of the y axes' ticks and numbers.
    numbers: f64,
}

impl<'a> Layout<'a> {
    fn new(figure: &'a Figure) -> Self {
        let mut layout = Self {
            figure,
            y_axes: Vec::new(),
            names: 0.0,
            numbers: 0.0,
        };
        for panel in &figure.panels {
            let steps = (layout.height(panel) / 34.0) as usize;
            let mut axis = figure.axis(panel, 1, steps.min(7));
            for tick in &mut axis.ticks {
                let room = 180.0 / figure.columns as f64 + 30.0;
                tick.label = shorten(&pen::with_minus(&tick.label), room, SMALL.measure());
                layout.numbers = layout.numbers.max(SMALL.width(&tick.label) + TICK + 6.0);
            }
            let lines = y_name(&panel.y_label, layout.name_room(panel)).len();
            layout.names = layout.names.max(lines as f64 * LINE);
            layout.y_axes.push(axis);
        }
        layout
    }

    fn height(&self, panel: &Panel) -> f64 {
        let figure = self.figure;
        match panel.categories().len() {
            0 if figure.shared_y => panel.height * PANEL_HEIGHT,
            0 if figure.panels.len() > 1 => panel.height * PANEL_HEIGHT * 0.8,
            0 => panel.height * PANEL_HEIGHT,
            rows => (rows as f64 * 34.0).max(90.0),
        }
    }

    /// The length that the name of a y axis may run to.
    fn name_room(&self, panel: &Panel) -> f64 {
        let rows = if self.figure.shared_y {
            self.figure.rows()
        } else {
            1
        };
        self.height(panel) * rows as f64 + 12.0
    }

    /// The space on the left of every column but the first.
    fn gutter(&self) -> f64 {
        if self.figure.shared_y {
            30.0
        } else {
            self.names + self.numbers + 20.0
        }
    }

    fn frame_width(&self) -> f64 {
        let columns = self.figure.columns as f64;
        let room = WIDTH - 2.0 * MARGIN - 8.0 - self.names - self.numbers;
        ((room - (columns - 1.0) * self.gutter()) / columns).max(10.0)
    }

    fn frame_left(&self, column: usize) -> f64 {
        MARGIN + self.names + self.numbers + column as f64 * (self.frame_width() + self.gutter())
    }

    /// Draws every panel, and returns the foot of the longest column.
    fn draw(&self, pen: &mut Pen, styles: &[Vec<Style>], start: f64) -> f64 {
        let (figure, rows) = (self.figure, self.figure.rows());
        let width = self.frame_width();
        let (mut top, mut foot) = (start, start);
        for (index, panel) in figure.panels.iter().enumerate() {
            let (column, row) = (index / rows, index % rows);
            let left = self.frame_left(column);
            if row == 0 {
                top = start;
            }
            for line in wrap(&panel.title, width, 1, SMALL.measure()) {
                pen.text([left + 6.0, top + 3.0], &line, SMALL, Align::Start, INK);
                top += 13.0;
            }
            let frame = Frame {
                left,
                top,
                width,
                height: self.height(panel),
            };
            let x = x_axis(figure, panel, width);
            let scene = Scene::new(panel, &styles[index], x, self.y_axes[index].clone());
            let is_last = row + 1 == rows || index + 1 == figure.panels.len();
            marks::draw(pen, &scene, frame);
            draw_y_axis(pen, &scene.y, frame, column == 0 || !figure.shared_y);
            let x_name = (is_last || !figure.shared_x).then_some(panel.x_label.as_str());
            top = draw_x_axis(pen, &scene.x, frame, x_name) + 14.0;
            foot = foot.max(top - 6.0);
            if !figure.shared_y {
                self.draw_y_name(pen, panel, left, frame.top + frame.height / 2.0);
            } else if is_last && column == 0 {
                self.draw_y_name(pen, panel, left, (start + frame.bottom()) / 2.0);
            }
        }
        foot
    }

    fn draw_y_name(&self, pen: &mut Pen, panel: &Panel, frame_left: f64, middle: f64) {
        let mut x = frame_left - self.numbers - self.names + 4.0;
        for line in y_name(&panel.y_label, self.name_room(panel)) {
            pen.text([x, middle], &line, LABEL, Align::Upwards, INK);
            x += LINE - 2.0;
        }
    }
}

fn y_name(label: &str, room: f64) -> Vec<String> {
    wrap(label, room, 3, LABEL.measure())
}

/// The x axis with the most ticks whose numbers stay well apart.
fn x_axis(figure: &Figure, panel: &Panel, width: f64) -> Axis {
    let axis = figure.axis(panel, 0, ((width / 45.0) as usize).clamp(3, 9));
    let widest = axis
        .ticks
        .iter()
        .map(|tick| SMALL.width(&tick.label))
        .fold(0.0, f64::max);
    let fitting = (width / (widest + 14.0)) as usize;
    if axis.ticks.len() <= fitting {
        axis
    } else {
        figure.axis(panel, 0, fitting.saturating_sub(1))
    }
}

fn draw_y_axis(pen: &mut Pen, axis: &Axis, frame: Frame, numbered: bool) {
    pen.axis_line([frame.at([0.0, 0.0]), frame.at([0.0, 1.0])]);
    for tick in &axis.ticks {
        let [x, y] = frame.at([0.0, axis.unit(tick.value)]);
        pen.axis_line([[x - TICK, y], [x, y]]);
        if numbered {
            pen.text([x - TICK - 3.0, y], &tick.label, SMALL, Align::End, INK);
        }
    }
}

/// Draws the axis, with numbers only if it has a `name`, and returns its foot.
fn draw_x_axis(pen: &mut Pen, axis: &Axis, frame: Frame, name: Option<&str>) -> f64 {
    pen.axis_line([frame.at([0.0, 0.0]), frame.at([1.0, 0.0])]);
    let mut free = 0.0;
    for tick in &axis.ticks {
        let [x, y] = frame.at([axis.unit(tick.value), 0.0]);
        pen.axis_line([[x, y], [x, y + TICK]]);
        let half = SMALL.width(&tick.label) / 2.0;
        let x = x.min(WIDTH - half - 2.0);
        if name.is_some() && x - half >= free {
            let label = pen::with_minus(&tick.label);
            pen.text([x, y + TICK + 9.0], &label, SMALL, Align::Middle, INK);
            free = x + half + 4.0;
        }
    }
    let Some(name) = name else {
        return frame.bottom() + TICK;
    };
    let mut foot = frame.bottom() + 22.0;
    for line in wrap(name, frame.width + 12.0, 2, LABEL.measure()) {
        let middle = frame.left + frame.width / 2.0;
        pen.text([middle, foot + 10.0], &line, LABEL, Align::Middle, INK);
        foot += LINE;
    }
    foot
}
