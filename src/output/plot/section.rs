//! Sections: panels that share a grid, and mostly a legend.

use std::ops::Range;

use super::Panel;
use super::panel::Role;
use super::style::Style;

/// The most panels that a series puts in one column, if there is room for another.
const SERIES_ROWS: usize = 8;
const MOST_SERIES_COLUMNS: usize = 4;

/// The height of all the rows of a series, and the least of one, where a lone panel has 1.
const SERIES_HEIGHT: f64 = 1.4;
const LOWEST_IN_SERIES: f64 = 0.22;

/// A panel and any strip beneath it, as indices of a section's panels.
pub type Cell = Range<usize>;

/// A label in a legend, and what it stands for.
pub type Entry<'a> = (&'a str, Style);

#[derive(Clone, Debug)]
pub struct Section {
    /// Never empty.
    pub panels: Vec<Panel>,
    pub flow: Flow,
    /// Chosen to suit the width, unless it is set.
    pub columns: Option<usize>,
    pub is_lettered: bool,
    pub shows_legend: bool,
    /// One colour may mean different things in different cells, so each needs its own legend.
    pub is_mixed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flow {
    /// Across each row, with axes of their own.
    Grid,
    /// On one x scale.
    Column,
    /// Down each column, on the same two scales.
    Series,
}

impl Section {
    pub fn new(panels: impl IntoIterator<Item = Panel>, flow: Flow) -> Self {
        let mut panels = Vec::from_iter(panels);
        if panels.is_empty() {
            panels.push(Panel::new("", ""));
        }
        Self {
            panels,
            flow,
            columns: None,
            is_lettered: false,
            shows_legend: true,
            is_mixed: false,
        }
    }

    /// Whether all panels have one scale in this dimension.
    pub fn shares(&self, dimension: usize) -> bool {
        [self.flow != Flow::Grid, self.flow == Flow::Series][dimension]
    }

    pub fn cells(&self) -> Vec<Cell> {
        let mut end = 0;
        let runs = self.panels.chunk_by(|_, next| next.role == Role::Strip);
        runs.map(|run| {
            end += run.len();
            end - run.len()..end
        })
        .collect()
    }

    /// The columns that leave the grid full and near to square, when `most` would fit.
    pub fn usual_columns(&self, most: usize) -> usize {
        let count = self.cells().len();
        let columns = match self.flow {
            Flow::Column => 1,
            Flow::Series => count.div_ceil(SERIES_ROWS).min(MOST_SERIES_COLUMNS),
            Flow::Grid if count <= most.min(3) => count,
            // Two and one would leave a gap, and make three panels smaller than they need be.
            Flow::Grid if count == 3 => 1,
            Flow::Grid => (count as f64).sqrt().ceil() as usize,
        };
        columns.min(most).max(1)
    }

    /// The column and row of each cell.
    pub fn places(&self, columns: usize) -> Vec<[usize; 2]> {
        let count = self.cells().len();
        let rows = count.div_ceil(columns);
        let place = |cell: usize| match self.flow {
            Flow::Series => [cell / rows, cell % rows],
            _ => [cell % columns, cell / columns],
        };
        (0..count).map(place).collect()
    }

    /// The height of a panel when there are this many columns, where a lone panel has 1.
    pub fn height(&self, panel: &Panel, columns: usize) -> f64 {
        let rows = self.panels.len().div_ceil(columns);
        match self.flow {
            Flow::Series => (SERIES_HEIGHT / rows as f64).clamp(LOWEST_IN_SERIES, 1.0),
            _ => panel.height,
        }
    }

    /// What is written above each cell.
    pub fn headings(&self) -> Vec<String> {
        let cells = self.cells();
        let heading = |(place, cell): (usize, &Cell)| {
            let title = &self.panels[cell.start].title;
            match ('a'..='z').nth(place) {
                _ if !self.is_lettered || cells.len() == 1 => title.clone(),
                Some(letter) => format!("({letter}) {title}"),
                None => format!("({}) {title}", place + 1),
            }
        };
        cells.iter().enumerate().map(heading).collect()
    }

    /// The legend of the whole section, and that of each cell. One or the other is empty.
    pub fn legends(&self, styles: &[Vec<Style>]) -> (Vec<Entry<'_>>, Vec<Vec<Entry<'_>>>) {
        let of = |panels: Cell, is_wanted: bool| match is_wanted && self.shows_legend {
            true => self.entries(panels, styles),
            false => Vec::new(),
        };
        let cells = self.cells();
        // A lone panel's title comes before its legend.
        let is_apart = self.is_mixed || cells.len() == 1 && !self.panels[0].title.is_empty();
        let own = cells.into_iter().map(|cell| of(cell, is_apart));
        (of(0..self.panels.len(), !is_apart), own.collect())
    }

    /// The labels and styles in some of the panels, each once.
    pub fn entries(&self, panels: Range<usize>, styles: &[Vec<Style>]) -> Vec<Entry<'_>> {
        let layers = self.panels[panels.clone()].iter().flat_map(|p| &p.layers);
        let mut entries = Vec::new();
        for (layer, &style) in layers.zip(styles[panels].iter().flatten()) {
            let entry = (layer.label.as_str(), style);
            if !layer.is_annotation() && !layer.label.is_empty() && !entries.contains(&entry) {
                entries.push(entry);
            }
        }
        entries
    }
}
