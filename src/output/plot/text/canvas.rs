//! A grid of character cells, each of which holds a character or two by four braille dots.

use crate::output::plot::Point;
use crate::output::plot::palette::Colour;
use crate::output::plot::shape;
use unicode_width::UnicodeWidthStr;

/// The bit for each dot of a braille character, by column and then by row from the bottom.
const DOTS: [[u32; 4]; 2] = [[0x40, 0x04, 0x02, 0x01], [0x80, 0x20, 0x10, 0x08]];
const BRAILLE: u32 = 0x2800;
/// Fills the cell that a wide character spills into.
const SPILL: char = '\0';

#[derive(Clone, Copy, Default)]
struct Cell {
    /// Lies behind the dots.
    shade: Option<char>,
    dots: u32,
    /// Lies in front of the dots.
    symbol: Option<char>,
    colour: Option<Colour>,
}

impl Cell {
    fn letter(&self) -> char {
        let dots = char::from_u32(BRAILLE + self.dots).filter(|_| self.dots != 0);
        self.symbol.or(dots).or(self.shade).unwrap_or(' ')
    }
}

/// Cells are counted from the bottom left.
pub struct Canvas {
    pub columns: usize,
    pub rows: usize,
    /// The heights, in dots, of the bottom and top of the unit square.
    span: [f64; 2],
    cells: Vec<Cell>,
}

impl Canvas {
    pub fn new(columns: usize, span: [f64; 2]) -> Self {
        let rows = span[1].round() as usize / 4 + 1;
        Self {
            columns,
            rows,
            span,
            cells: vec![Cell::default(); columns * rows],
        }
    }

    /// Where a point of the unit square falls, in dots.
    pub fn dots(&self, [x, y]: Point) -> Point {
        let [bottom, top] = self.span;
        [
            x * (2 * self.columns - 1) as f64,
            bottom + y * (top - bottom),
        ]
    }

    /// The column and row that hold a point of the unit square.
    pub fn cell(&self, point: Point) -> [usize; 2] {
        let [x, y] = self.dots(point).map(|dots| dots.round() as usize);
        [(x / 2).min(self.columns - 1), (y / 4).min(self.rows - 1)]
    }

    fn at(&mut self, [column, row]: [usize; 2]) -> Option<&mut Cell> {
        let index = (column < self.columns).then_some(row * self.columns + column)?;
        self.cells.get_mut(index)
    }

    /// Sets the dot nearest to a place given in dots.
    pub fn dot(&mut self, place: Point, colour: Colour) {
        let [x, y] = place.map(|dots| dots.round() as usize);
        if let Some(cell) = self.at([x / 2, y / 4]) {
            cell.dots |= DOTS[x % 2][y % 4];
            if cell.symbol.is_none() {
                cell.colour = Some(colour);
            }
        }
    }

    /// Draws a line in the unit square, `on` dots in every `period`.
    pub fn line(&mut self, path: &[Point], colour: Colour, [on, period]: [usize; 2]) {
        let path: Vec<Point> = path.iter().map(|&point| self.dots(point)).collect();
        for (step, place) in shape::spaced(&path, 1.0).into_iter().enumerate() {
            if step % period < on {
                self.dot(place, colour);
            }
        }
    }

    pub fn shade(&mut self, place: [usize; 2], shade: char, colour: Colour) {
        if let Some(cell) = self.at(place) {
            cell.shade = Some(shade);
            if cell.dots == 0 && cell.symbol.is_none() {
                cell.colour = Some(colour);
            }
        }
    }

    pub fn symbol(&mut self, place: [usize; 2], symbol: char, colour: Option<Colour>) {
        if let Some(cell) = self.at(place) {
            (cell.symbol, cell.colour) = (Some(symbol), colour);
        }
    }

    pub fn write(&mut self, [mut column, row]: [usize; 2], text: &str, colour: Option<Colour>) {
        for letter in text.chars() {
            for part in 0..unicode_width::UnicodeWidthChar::width(letter).unwrap_or(0) {
                self.symbol(
                    [column, row],
                    if part == 0 { letter } else { SPILL },
                    colour,
                );
                column += 1;
            }
        }
    }

    /// How much would be lost by writing over a cell.
    pub fn ink(&self, [column, row]: [usize; 2]) -> usize {
        match self.cells.get(row * self.columns + column) {
            Some(cell) if cell.symbol.is_some() => 12,
            Some(cell) if cell.dots != 0 => 2,
            Some(cell) => usize::from(cell.shade.is_some()),
            None => 0,
        }
    }

    pub fn row(&self, row: usize, coloured: bool) -> String {
        let cells = &self.cells[row * self.columns..][..self.columns];
        let mut text = String::new();
        for run in cells.chunk_by(|a, b| !coloured || a.colour == b.colour) {
            let letters: String = run
                .iter()
                .map(Cell::letter)
                .filter(|&c| c != SPILL)
                .collect();
            text += &paint(&letters, run[0].colour.filter(|_| coloured));
        }
        text
    }
}

pub fn paint(text: &str, colour: Option<Colour>) -> String {
    match colour {
        Some(colour) => format!("\x1b[38;5;{}m{text}\x1b[0m", colour.ansi()),
        None => text.to_owned(),
    }
}

pub fn measure(text: &str) -> f64 {
    text.width() as f64
}
