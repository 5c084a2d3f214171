//! One section on the page: where each panel goes, and the words around it.

use super::axes::{X_NUMBERS, YAxis, draw_x_axis, x_axis};
use super::legend::Legend;
use super::marks;
use super::pen::{Align, Block, Frame, LABEL, Pen, SMALL};
use super::shares::{self, Heights};
use crate::output::plot::scale::Scale;
use crate::output::plot::scene::Scene;
use crate::output::plot::section::{Cell, Flow, Section};
use crate::output::plot::style::{self, Style};
use crate::output::plot::{Point, X, Y};

/// Room on the right of a panel for half of its last number, and then before the next column.
const OVERHANG: f64 = 11.0;
const GUTTER: f64 = 7.0;
/// Room above a panel for half of its top number.
const HEADROOM: f64 = 7.0;
const BETWEEN_ROWS: f64 = 7.0;
const ABOVE_STRIP: f64 = 14.0;
const BESIDE_NAME: f64 = 3.0;

/// How far the name of a y axis may run past the axis. That of a strip has the numbers' row too.
const NAME_OVERRUN: f64 = 10.0;

/// The share of a cell's width that the names of its rows may take.
const ROW_NAMES: f64 = 0.45;
const NARROWEST_FRAME: f64 = 45.0;

/// Lines and symbols have their full weight in a panel this wide, and never less than this share.
const FULL_WEIGHT_WIDTH: f64 = 480.0;
const LEAST_WEIGHT: f64 = 0.7;

pub struct Grid<'a> {
    section: &'a Section,
    styles: Vec<Vec<Style>>,
    scales: [Vec<Scale<'a>>; 2],
    cells: Vec<Cell>,
    /// The column and row of each cell.
    places: Vec<[usize; 2]>,
    pub columns: usize,
    width: f64,
    heights: Heights,
    legend: Legend,
    /// The rest follows from the heights. These are for each panel,
    y_axes: Vec<(YAxis, Block)>,
    /// for each column, as the widths of the y axes' names and numbers,
    margins: Vec<[f64; 2]>,
    /// and for each cell.
    words: Vec<Words>,
}

/// What is written above and below a cell.
struct Words {
    heading: Block,
    legend: Legend,
    /// `None` if the x axis of a cell below serves for this one.
    x_name: Option<Block>,
}

impl<'a> Grid<'a> {
    /// `height` is that of the page, if this grid is to fill it.
    pub fn new(section: &'a Section, width: f64, height: Option<f64>) -> Self {
        let places = section.places(shares::columns(section, width, height));
        let columns = 1 + places.iter().map(|[column, _]| *column).max().unwrap_or(0);
        let styles = style::assign(&section.panels);
        let mut grid = Self {
            section,
            scales: [X, Y].map(|dimension| section.scales(dimension)),
            cells: section.cells(),
            columns,
            width,
            heights: Heights::new(section, &places, width, columns),
            legend: Legend::new(&section.legends(&styles).0, width),
            styles,
            places,
            y_axes: Vec::new(),
            margins: Vec::new(),
            words: Vec::new(),
        };
        grid.stretch(1.0);
        grid
    }

    /// Multiplies the heights of the panels, and sets all words afresh.
    pub fn stretch(&mut self, factor: f64) {
        self.heights.stretch(factor);
        (self.y_axes, self.margins) = (Vec::new(), vec![[0.0; 2]; self.columns]);
        let is_series = self.section.flow == Flow::Series;
        for (cell, &[column, row]) in self.cells.iter().zip(&self.places) {
            for (index, height) in cell.clone().zip(self.frame_heights(cell, row)) {
                let room = ROW_NAMES * self.width / self.columns as f64;
                let axis = YAxis::new(&self.scales[Y][index], height, room);
                let length = match index > cell.start {
                    _ if is_series => self.elastic(),
                    true => height + X_NUMBERS,
                    false => height,
                };
                let name = &self.section.panels[index].y_label;
                let name = Block::new(name, LABEL, length + NAME_OVERRUN, 3);
                if column == 0 || !is_series {
                    let [names, numbers] = &mut self.margins[column];
                    *names = names.max(name.height() + BESIDE_NAME);
                    *numbers = numbers.max(axis.width());
                }
                self.y_axes.push((axis, name));
            }
        }
        let (legends, headings) = (
            self.section.legends(&self.styles).1,
            self.section.headings(),
        );
        let words = |(place, &[column, row]): (usize, &[usize; 2])| {
            let (frame, margin) = (self.frame_width(), self.margin(column));
            let is_last = !self.places.contains(&[column, row + 1]);
            let name = &self.section.panels[self.cells[place].end - 1].x_label;
            // A name that is centred under its axis can run as far to the left as to the right.
            let name = || Block::new(name, LABEL, frame + 2.0 * OVERHANG, 3);
            Words {
                heading: match is_series {
                    true => Block::new(&headings[place], SMALL, frame + OVERHANG, 2),
                    false => Block::new(&headings[place], LABEL, margin + frame + OVERHANG, 3),
                },
                legend: Legend::new(&legends[place], margin + frame + OVERHANG),
                x_name: (is_last || !self.section.shares(X)).then(name),
            }
        };
        self.words = self.places.iter().enumerate().map(words).collect();
    }

    /// The heights of a cell's panels. One with no strip fills the room that its neighbours' take.
    fn frame_heights(&self, cell: &Cell, row: usize) -> Vec<f64> {
        let [main, strip] = self.heights.of_row(row);
        match cell.len() {
            1 => vec![self.body(row)],
            count => [vec![main], vec![strip / (count - 1) as f64; count - 1]].concat(),
        }
    }

    /// From the top of a row's panels to the x axis at their foot.
    fn body(&self, row: usize) -> f64 {
        let [main, strip] = self.heights.of_row(row);
        main + if strip > 0.0 {
            ABOVE_STRIP + strip
        } else {
            0.0
        }
    }

    fn margin(&self, column: usize) -> f64 {
        self.margins[column].iter().sum()
    }

    /// From its left edge to its first y axis.
    pub fn indent(&self) -> f64 {
        self.margin(0)
    }

    fn room_for_frame(&self) -> f64 {
        let margins: f64 = self.margins.iter().flatten().sum();
        (self.width - margins + GUTTER) / self.columns as f64 - OVERHANG - GUTTER
    }

    fn frame_width(&self) -> f64 {
        self.room_for_frame().max(1.0)
    }

    pub fn lacks_width(&self) -> bool {
        self.room_for_frame() < NARROWEST_FRAME
    }

    pub fn is_lowest(&self) -> bool {
        self.heights.is_lowest()
    }

    /// The part of its height that stretches.
    pub fn elastic(&self) -> f64 {
        self.heights.total()
    }

    /// The room that a row needs for its headings, for its legends, and under its panels.
    fn around(&self, row: usize) -> [f64; 3] {
        let is_last = row + 1 == self.heights.rows();
        let most = |height: &dyn Fn(&Words) -> f64| {
            let cells = self.places.iter().zip(&self.words);
            let own = cells.filter(|([_, own], _)| *own == row);
            own.map(|(_, words)| height(words)).fold(0.0, f64::max)
        };
        let foot = |words: &Words| match &words.x_name {
            // The axis of a short column has the empty cell below it.
            Some(name) if is_last || !self.section.shares(X) => X_NUMBERS + name.height(),
            _ => 0.0,
        };
        let heading = most(&|words| words.heading.height());
        // The titles of a series stand inside the axis, so the top number can be level with them.
        let headroom = if self.section.flow == Flow::Series && heading > 0.0 {
            0.0
        } else {
            HEADROOM
        };
        [
            heading,
            most(&|words| words.legend.height) + headroom,
            most(&foot) + if is_last { 0.0 } else { BETWEEN_ROWS },
        ]
    }

    /// How far down a row starts. The row after the last starts at the foot.
    fn top_of(&self, row: usize) -> f64 {
        let rows = (0..row).map(|row| self.around(row).iter().sum::<f64>() + self.body(row));
        self.legend.height + rows.sum::<f64>()
    }

    pub fn height(&self) -> f64 {
        self.top_of(self.heights.rows())
    }

    pub fn draw(&self, pen: &mut Pen, [left, top]: Point) {
        let width = self.frame_width();
        pen.weight = (width / FULL_WEIGHT_WIDTH).sqrt().clamp(LEAST_WEIGHT, 1.0);
        self.legend.draw(pen, [left, top], self.indent());
        for (place, &[column, row]) in self.places.iter().enumerate() {
            let before = (0..column).map(|own| self.margin(own) + width + OVERHANG + GUTTER);
            self.draw_cell(
                pen,
                place,
                [left + before.sum::<f64>(), top + self.top_of(row)],
            );
        }
        if self.section.flow == Flow::Series {
            let foot = self.height() - self.around(self.heights.rows() - 1)[2];
            let middle = top + foot.midpoint(self.legend.height + self.around(0)[0]);
            pen.block([left, middle], &self.y_axes[0].1, Align::Upwards);
        }
    }

    fn draw_cell(&self, pen: &mut Pen, place: usize, [left, top]: Point) {
        let (cell, words, [column, row]) =
            (&self.cells[place], &self.words[place], self.places[place]);
        let (margin, [heading, legend, _]) = (self.margin(column), self.around(row));
        let is_series = self.section.flow == Flow::Series;
        let indent = if is_series { margin + BESIDE_NAME } else { 0.0 };
        pen.block([left + indent, top], &words.heading, Align::Start);
        words.legend.draw(pen, [left, top + heading], margin);

        let mut frame = Frame {
            left: left + margin,
            top: top + heading + legend,
            width: self.frame_width(),
            height: 0.0,
        };
        let x = x_axis(&self.scales[X][cell.start], frame.width);
        let stretch = [
            left.min(frame.left - GUTTER),
            frame.left + frame.width + OVERHANG,
        ];
        for (index, height) in cell.clone().zip(self.frame_heights(cell, row)) {
            let is_strip = index > cell.start;
            if is_strip {
                frame.top = frame.bottom() + ABOVE_STRIP;
            }
            frame.height = height;
            let (panel, (y, name)) = (&self.section.panels[index], &self.y_axes[index]);
            let scene = Scene::new(panel, &self.styles[index], x.clone(), y.axis.clone());
            marks::draw(pen, &scene, frame);
            y.draw(pen, frame, column == 0 || !is_series);
            let is_numbered = index + 1 == cell.end && words.x_name.is_some();
            draw_x_axis(pen, &x, frame, is_numbered.then_some(stretch));
            if !is_series {
                let overrun = (name.width() - height - NAME_OVERRUN).max(0.0);
                let middle = frame.top + (height + overrun) / 2.0;
                pen.block([left, middle], name, Align::Upwards);
            }
        }
        if let Some(name) = &words.x_name {
            let place = [frame.left + frame.width / 2.0, frame.bottom() + X_NUMBERS];
            pen.block(place, name, Align::Middle);
        }
    }
}
