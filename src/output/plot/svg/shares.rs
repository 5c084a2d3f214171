//! How a section shares out its room: the number of columns, and the height of each row.

use super::pen::SMALL;
use crate::output::plot::Panel;
use crate::output::plot::panel::Role;
use crate::output::plot::section::{Flow, Section};

/// The width that a panel with its axes should have; and what will do in a grid of many, or a series.
const ROOMY_CELL: f64 = 200.0;
const TIGHT_CELL: f64 = 150.0;
const SERIES_CELL: f64 = 100.0;

/// Up to this many panels get roomy cells, even if they must then stand in one column.
const FEW_PANELS: usize = 3;

/// The width over the height that suits a cell on a page of fixed shape.
const BEST_SHAPE: f64 = 1.25;

/// A lone panel of this width has this height. Narrower ones are more nearly square, by this power.
const FULL_SIZE: [f64; 2] = [656.0, 320.0];
const SQUARING: f64 = 0.7;

/// The share of their height that panels keep when they stand above one another.
const STACKED: f64 = 0.8;

// The least height that each thing has by itself, and the least to which it can be squeezed.
const PANEL: [f64; 2] = [84.0, 40.0];
const STRIP: [f64; 2] = [44.0, 26.0];
const IN_SERIES: [f64; 2] = [40.0, 20.0];
const NAMED_ROW: [f64; 2] = [26.0, SMALL.0 + 1.0];

/// `height` is that of the page, if the section is to fill it.
pub fn columns(section: &Section, width: f64, height: Option<f64>) -> usize {
    let count = section.cells().len();
    let fitting = |each: f64| ((width / each) as usize).clamp(1, count);
    match (section.columns, section.flow, height) {
        (Some(columns), ..) => columns.clamp(1, count),
        (_, Flow::Series, _) => section.usual_columns(fitting(SERIES_CELL)),
        (_, Flow::Grid, Some(height)) => {
            let flaw = |columns: usize| {
                let rows = count.div_ceil(columns);
                let shape = (width / columns as f64) / (height / rows as f64);
                let gaps = (columns * rows) as f64 / count as f64;
                (shape / BEST_SHAPE).ln().abs() + 2.0 * gaps.ln()
            };
            let all = 1..=fitting(TIGHT_CELL);
            all.min_by(|&a, &b| flaw(a).total_cmp(&flaw(b)))
                .unwrap_or(1)
        }
        _ => {
            let roomy = fitting(ROOMY_CELL);
            let is_crowded = count > FEW_PANELS * roomy;
            section.usual_columns(if is_crowded {
                fitting(TIGHT_CELL)
            } else {
                roomy
            })
        }
    }
}

/// For each row, the heights of its panels and of their strips.
pub struct Heights {
    natural: Vec<[f64; 2]>,
    stretch: f64,
    least_stretch: f64,
}

impl Heights {
    pub fn new(section: &Section, places: &[[usize; 2]], width: f64, columns: usize) -> Self {
        let rows = 1 + places.iter().map(|[_, row]| *row).max().unwrap_or(0);
        let lone = |width: f64| FULL_SIZE[1] * (width / FULL_SIZE[0]).powf(SQUARING);
        let unit = match columns {
            _ if section.flow == Flow::Series => {
                lone(width).min(lone(width / columns as f64) * rows as f64)
            }
            1 if section.panels.len() > 1 => STACKED * lone(width),
            _ => lone(width / columns as f64),
        };
        let of = |panel: &Panel| {
            let height = unit * section.height(panel, columns);
            let (wanted, [usual, least]) = match panel.categories().len() {
                0 if panel.role == Role::Strip => (height, STRIP),
                0 if section.flow == Flow::Series => (height, IN_SERIES),
                // Side by side, panels are small enough already.
                0 if columns > 1 => (unit, PANEL),
                0 => (height, PANEL),
                names => (PANEL[0], NAMED_ROW.map(|each| each * names as f64)),
            };
            (wanted.max(usual), least.max(IN_SERIES[1]))
        };
        let (mut natural, mut least) = (vec![[0.0_f64; 2]; rows], vec![[0.0_f64; 2]; rows]);
        for (cell, &[_, row]) in section.cells().into_iter().zip(places) {
            for (place, panel) in section.panels[cell].iter().enumerate() {
                let ((wanted, needed), part) = (of(panel), place.min(1));
                natural[row][part] = natural[row][part].max(wanted);
                least[row][part] = least[row][part].max(needed);
            }
        }
        let pairs = least.iter().flatten().zip(natural.iter().flatten());
        let squeezes = pairs
            .filter(|(least, _)| **least > 0.0)
            .map(|(least, own)| least / own);
        Self {
            least_stretch: squeezes.fold(0.0, f64::max),
            natural,
            stretch: 1.0,
        }
    }

    pub fn stretch(&mut self, factor: f64) {
        self.stretch = (self.stretch * factor).max(self.least_stretch);
    }

    pub fn is_lowest(&self) -> bool {
        self.stretch <= self.least_stretch
    }

    pub fn rows(&self) -> usize {
        self.natural.len()
    }

    pub fn of_row(&self, row: usize) -> [f64; 2] {
        self.natural[row].map(|height| height * self.stretch)
    }

    pub fn total(&self) -> f64 {
        self.stretch * self.natural.iter().flatten().sum::<f64>()
    }
}
