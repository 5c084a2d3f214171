//! Figures as SVG: the page, and how its height is shared out.
//!
//! Text has the same size on any page, so only the panels grow and shrink. The drawing has no ids
//! and no style sheet, so any number of them can sit in one web page.

mod axes;
mod grid;
mod legend;
mod marks;
mod pen;
mod shares;

use super::{Figure, Page, Point};
use crate::diagnostic::wording::{counted, number};
use crate::diagnostic::{Error, Result, codes};
use grid::Grid;
use pen::{Align, Block, LABEL, Pen, TITLE};

const UNITS_PER_MM: f64 = 96.0 / 25.4;
const POINTS_PER_UNIT: f64 = 0.75;
const USUAL_WIDTH: f64 = 680.0;

/// What a journal's page can hold, in millimetres. A figure with a `width` keeps within it if it can.
const JOURNAL_PAGE: Point = [190.0, 230.0];

/// A figure on a screen stands clear of its neighbours, and one in print needs all its room.
const SCREEN_MARGIN: f64 = 12.0;
const PRINT_MARGIN: f64 = 3.0;
const BETWEEN_SECTIONS: f64 = 14.0;
const UNDER_TITLE: f64 = 4.0;

/// Lower panels wrap their names, which narrows them and may wrap their titles. This soon settles.
const MOST_PASSES: usize = 6;

impl Figure {
    pub fn to_svg(&self) -> String {
        let sheet = Sheet::new(self);
        let millimetres = sheet.size.map(|side| side / sheet.units_per_mm);
        let millimetres = (self.page != Page::default()).then_some(millimetres);
        sheet.draw().finish(sheet.size, millimetres, &self.title)
    }

    /// The texts that an image cuts short or leaves out, for want of room.
    pub fn crowded_out(&self) -> Vec<String> {
        let cut = Sheet::new(self).draw().cut;
        Vec::from_iter(indexmap::IndexSet::<String>::from_iter(cut))
    }

    /// Refuses a page on which the panels would be too small to read.
    pub fn check_room(&self) -> Result<()> {
        let sheet = Sheet::new(self);
        let in_mm = |length: f64| length / sheet.units_per_mm;
        let refusal = |message, help: String| Err(Error::new(&codes::NO_ROOM, message, help));
        if let Some(grid) = sheet.grids.iter().find(|grid| grid.lacks_width()) {
            let message = format!(
                "a width of {} mm is too narrow for {} of panels",
                number(in_mm(sheet.size[0]).round()),
                counted(grid.columns, "column")
            );
            let fewer = if grid.columns > 1 {
                "fewer `columns`, "
            } else {
                ""
            };
            return refusal(
                message,
                format!("give {fewer}a larger `width` or a smaller `font_size`"),
            );
        }
        match self.page.height {
            Some(height) if sheet.drawn_height() > sheet.size[1] + 1.0 => refusal(
                format!(
                    "a height of {} mm is too low for {}",
                    number(height),
                    counted(self.panel_count(), "panel")
                ),
                format!(
                    "make `height` {} or more, or leave it out; fewer `panels`, more `columns` or `residuals = false` also save room",
                    number(in_mm(sheet.drawn_height()).ceil())
                ),
            ),
            _ => Ok(()),
        }
    }
}

/// A figure with everything measured.
struct Sheet<'a> {
    size: Point,
    units_per_mm: f64,
    margin: f64,
    title: Block,
    grids: Vec<Grid<'a>>,
}

impl<'a> Sheet<'a> {
    fn new(figure: &'a Figure) -> Self {
        let page = figure.page;
        let zoom = (page.font_size).map_or(1.0, |points| points / (LABEL.0 * POINTS_PER_UNIT));
        let units_per_mm = UNITS_PER_MM / zoom;
        let width = page
            .width
            .map_or(USUAL_WIDTH / zoom, |mm| mm * units_per_mm);
        let height = page.height.map(|mm| mm * units_per_mm);
        let margin = if page.width.is_some() {
            PRINT_MARGIN
        } else {
            SCREEN_MARGIN
        };
        let room = width - 2.0 * margin;
        // A lone grid can take the shape of its page.
        let shape = height.filter(|_| figure.sections.len() == 1);
        let grids = figure
            .sections
            .iter()
            .map(|own| Grid::new(own, room, shape));
        let mut sheet = Self {
            size: [width, 0.0],
            units_per_mm,
            margin,
            title: Block::new(&figure.title, TITLE, room, 3),
            grids: grids.collect(),
        };
        match height {
            Some(height) => sheet.fit(height),
            None if let Some(width) = page.width => {
                // A figure that is wider than the page is for a larger one, such as a poster.
                let tallest = JOURNAL_PAGE[1] * (width / JOURNAL_PAGE[0]).max(1.0) * units_per_mm;
                if sheet.drawn_height() > tallest {
                    sheet.fit(tallest);
                }
            }
            None => {}
        }
        sheet.size[1] = height.unwrap_or_else(|| (sheet.drawn_height() + 0.01).floor());
        sheet
    }

    /// Stretches or squeezes the panels to fill `height`, but not below what can be read.
    fn fit(&mut self, height: f64) {
        for pass in 0..MOST_PASSES {
            let spare = height - self.drawn_height();
            // Text that wraps one way and then the other ends with a little room to spare.
            if spare.abs() < 0.01 || spare > 0.0 && pass >= MOST_PASSES / 2 {
                break;
            }
            let gives = |grid: &Grid| spare > 0.0 || !grid.is_lowest();
            let elastic = self
                .grids
                .iter()
                .filter(|grid| gives(grid))
                .map(Grid::elastic);
            let factor = 1.0 + spare / elastic.sum::<f64>();
            for grid in self.grids.iter_mut().filter(|grid| gives(grid)) {
                grid.stretch(factor);
            }
        }
    }

    fn top(&self) -> f64 {
        let under = if self.title.lines.is_empty() {
            0.0
        } else {
            UNDER_TITLE
        };
        self.margin + self.title.height() + under
    }

    fn drawn_height(&self) -> f64 {
        let sections = self
            .grids
            .iter()
            .map(|grid| grid.height() + BETWEEN_SECTIONS);
        self.top() + sections.sum::<f64>() - BETWEEN_SECTIONS + self.margin
    }

    fn draw(&self) -> Pen {
        let mut pen = Pen::default();
        let spare = self.size[0] - 2.0 * self.margin - self.title.width();
        let left = self.margin + self.grids[0].indent().min(spare);
        pen.block([left, self.margin], &self.title, Align::Start);
        let mut top = self.top();
        for grid in &self.grids {
            grid.draw(&mut pen, [self.margin, top]);
            top += grid.height() + BETWEEN_SECTIONS;
        }
        pen
    }
}
