//! The steady density of the whole population, finely enough to find its modes.

use crate::diagnostic::{Error, Result, codes};
use crate::model::{Animal, Model};
use crate::population::checks::settle_sweep;
use crate::population::distribution::{good_edges, of_stages};
use crate::population::histogram::{View, binned};
use crate::population::recruits::Recruits;
use crate::population::resolution::change_in_parts;
use crate::population::{Settled, When, delay, depends_on_size_alone};

use super::{Landmarks, Trend, turns};

const BINS: usize = 400;

/// Following cohorts costs far more for each bin.
const BINS_BY_COHORT: usize = 120;

/// Smaller wiggles than this share of the height may be the solver's own.
const LEAST_MOVE: f64 = 1e-3;

/// Nothing is read into densities below this share of the greatest.
const LEAST_HEIGHT: f64 = 1e-9;

/// Number per unit of true size, at evenly spaced sizes.
pub struct Outline {
    pub size: Vec<f64>,
    pub density: Vec<f64>,
    /// The size at which recruits enter, where each point is the middle of a bin of a smooth curve.
    smooth_from: Option<f64>,
}

/// The size that very few animals pass.
pub fn reach(model: &Model) -> Result<f64> {
    let edges = good_edges(model, &When::Steady, 40)?;
    Ok(edges[edges.len() - 1])
}

impl Outline {
    /// From recruitment to well past `end`, since traits carry some animals beyond it.
    pub fn fine(model: &Model, stage: Option<usize>, end: f64) -> Result<Settled<Self>> {
        let recruits = Recruits::all(&mut Animal::plain(model))?;
        let start = (recruits.iter().map(|recruits| recruits.size.value)).fold(end, f64::min);
        let bins = match depends_on_size_alone(model, &[]) {
            true => BINS,
            false => BINS_BY_COHORT,
        };
        let width = 1.25 * (end - start) / bins as f64;
        let edges: Vec<f64> = (0..=bins).map(|k| start + width * k as f64).collect();
        Ok(densities(model, stage, &edges)?.map(|density| Self {
            size: edges[..bins].iter().map(|l| l + 0.5 * width).collect(),
            density,
            smooth_from: Some(start),
        }))
    }

    /// The classes of a delay model, from the first that holds animals to the last.
    pub fn of_classes(model: &Model, stage: Option<usize>) -> Result<Self> {
        let edges = delay::edges(model, usize::MAX)?;
        let density = densities(model, stage, &edges)?.value;
        let first = density.iter().position(|&n| n > 0.0).unwrap_or(0);
        let last = density.iter().rposition(|&n| n > 0.0).unwrap_or(0);
        Ok(Self {
            size: edges[first..=last].to_vec(),
            density: density[first..=last].to_vec(),
            smooth_from: None,
        })
    }

    /// A mode or trough beside one of `jumps` is at that jump.
    pub fn landmarks(&self, jumps: &[f64]) -> Landmarks {
        let floor = LEAST_HEIGHT * self.density.iter().copied().fold(0.0, f64::max);
        let heights: Vec<f64> = self.density.iter().map(|n| n.max(floor)).collect();
        let mut runs = turns(&heights, LEAST_MOVE);
        if let Some((first, _)) = runs.first_mut() {
            *first = 0;
        }
        let runs: Vec<(f64, Trend)> = runs
            .into_iter()
            .map(|(point, trend)| (self.extreme_near(point, jumps), trend))
            .collect();
        Landmarks::of_runs(&runs, self.size[self.size.len() - 1])
    }

    /// The tip of the parabola through a highest or lowest point and its neighbours.
    fn extreme_near(&self, point: usize, jumps: &[f64]) -> f64 {
        let Some(start) = self.smooth_from else {
            return self.size[point];
        };
        let Some(&[before, here, after]) = self.density.get(point.wrapping_sub(1)..point + 2)
        else {
            return start;
        };
        let width = self.size[1] - self.size[0];
        let is_beside = |jump: &&f64| (*jump - self.size[point]).abs() < 2.0 * width;
        if let Some(&jump) = jumps.iter().find(is_beside) {
            return jump;
        }
        let shift = 0.5 * (before - after) / (before - 2.0 * here + after);
        match shift.abs() <= 0.5 {
            true => self.size[point] + shift * width,
            false => self.size[point],
        }
    }
}

/// The mean density between each of the evenly spaced `edges` and the next.
fn densities(model: &Model, stage: Option<usize>, edges: &[f64]) -> Result<Settled<Vec<f64>>> {
    let width = edges[1] - edges[0];
    let find = |animal: &mut Animal<0>, resolution| {
        let numbers = binned(animal, (edges, &[]), View::True, &When::Steady, resolution)?;
        let cells = of_stages(&numbers, edges.len() + 1, stage);
        Ok(Vec::from_iter(
            cells[1..edges.len()].iter().map(|n| n.value / width),
        ))
    };
    let change = |a: &Vec<f64>, b: &Vec<f64>| change_in_parts(a, b);
    let densities = settle_sweep(&mut Animal::plain(model), &[], &When::Steady, find, change)?;
    if densities.value.iter().any(|&density| density > 0.0) {
        return Ok(densities);
    }
    Err(Error::new(
        &codes::NOTHING_SAMPLED,
        format!("no animal of `{}` ever enters this stage", model.name()),
        "give the stage a `share` of the recruits, or a switch into it",
    ))
}
