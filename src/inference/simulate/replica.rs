//! New data from a fitted model, with the design of the data that it was fitted to.
//!
//! Counts in bins are drawn straight from the fitted shares, which are worked out only once
//! unless there are random values.

use std::sync::Arc;

use nalgebra::DVector;
use rand::RngExt;

use super::random::{Purpose, Random, dirichlet, multinomial, normal, stream};
use super::records::{draw_ages, draw_tags};
use crate::data::{DataSet, PulseData, SizeData, check_bin_count, tidy};
use crate::diagnostic::{Error, Result, codes};
use crate::inference::likelihood::overdispersion::concentration_of;
use crate::inference::likelihood::{Mixture, expected_shares};
use crate::inference::{Fit, Problem};
use crate::model::{Animal, Model};
use crate::numeric::constants;
use crate::population::Resolution;

/// Bins are added until less than this share of a sample lies above them.
const BEYOND: f64 = 1e-7;
const MOST_AGED: f64 = 1e7;

pub struct Replica {
    /// It starts from the estimates.
    problem: Problem,
    makers: Vec<Maker>,
    resolution: Resolution,
}

/// What makes one data set.
struct Maker {
    model: Model,
    /// For sizes: the sample's edges with more above them, and the share in each bin.
    edges: Vec<f64>,
    shares: Vec<f64>,
}

impl Replica {
    pub fn of(fit: &Fit) -> Result<Self> {
        let mut problem = fit.problem.starting_from(&fit.estimates);
        problem.random.start.fill(None);
        Ok(Self {
            makers: Maker::all(&problem, &fit.unknowns(), fit.resolution)?,
            resolution: fit.resolution,
            problem,
        })
    }

    /// The same problem with new data, made from new random values if it has any.
    pub fn draw(&self, seed: u64) -> Result<Problem> {
        let (mut problem, mut random) = (
            self.problem.clone(),
            stream(seed, Purpose::Bootstrap, [0; 2]),
        );
        let mut new = None;
        if !problem.random.is_empty() {
            let scores = DVector::from_fn(problem.random.len(), |_, _| normal(&mut random));
            new = Some(Maker::all(
                &problem,
                &problem.unknowns_at(&problem.start(), &scores)?,
                self.resolution,
            )?);
        }
        for (term, maker) in problem
            .terms
            .iter_mut()
            .zip(new.as_ref().unwrap_or(&self.makers))
        {
            term.data = Arc::new(maker.draw(&term.data, &mut random)?);
        }
        Ok(problem)
    }
}

impl Maker {
    /// One for each term, with the unknowns at `values`.
    fn all(problem: &Problem, values: &[f64], resolution: Resolution) -> Result<Vec<Self>> {
        let maker = |term: usize| {
            let (data, (model, extras)) =
                (&*problem.terms[term].data, problem.term_at(term, values));
            if matches!(data, DataSet::Ages(ages) if ages.n() > MOST_AGED) {
                let message =
                    format!("more than {MOST_AGED} aged animals are too many to simulate");
                return Err(Error::new(&codes::OVER_LIMIT, message, "check the counts"));
            }
            let (edges, shares) = open_ended(data, &model, &extras, resolution)?;
            Ok(Self {
                model,
                edges,
                shares,
            })
        };
        (0..problem.terms.len()).map(maker).collect()
    }

    fn draw(&self, design: &DataSet, random: &mut Random) -> Result<DataSet> {
        Ok(match design {
            DataSet::Tags(tags) => DataSet::Tags(draw_tags(&self.model, tags, random.random())?),
            DataSet::Ages(ages) => DataSet::Ages(draw_ages(&self.model, ages, random.random())?),
            DataSet::Sizes(sizes) | DataSet::Pulses(PulseData { sizes, .. }) => with_sizes(
                design,
                self.draw_counts(sizes, concentration_of(sizes, &self.model)?, random),
            ),
        })
    }

    /// As many independent animals as the sample is worth, scaled up to its total.
    fn draw_counts(&self, design: &SizeData, concentration: f64, random: &mut Random) -> SizeData {
        let animals = design.effective_size().round().max(1.0);
        let mut counts = multinomial(
            animals as u64,
            &dirichlet(&self.shares, concentration, random),
            random,
        );
        let used = counts
            .iter()
            .rposition(|&count| count > 0.0)
            .map_or(0, |last| last + 1);
        counts.truncate(used.max(design.counts.len()));
        let scale = design.n() / animals;
        SizeData {
            edges: self.edges[..=counts.len()].to_vec(),
            counts: counts.iter().map(|count| count * scale).collect(),
            ..design.clone()
        }
    }
}

fn with_sizes(design: &DataSet, sizes: SizeData) -> DataSet {
    match design {
        DataSet::Pulses(pulses) => DataSet::Pulses(PulseData {
            sizes,
            ..pulses.clone()
        }),
        _ => DataSet::Sizes(sizes),
    }
}

/// The model's share in each bin of a sample, and last the share above them. Tags and ages have none.
pub fn bin_shares(
    data: &DataSet,
    model: &Model,
    extras: &[f64],
    resolution: Resolution,
) -> Result<Vec<f64>> {
    let mut animal = Animal::plain(model);
    let shares = match data {
        DataSet::Sizes(sizes) => expected_shares(sizes, &mut animal, resolution)?,
        DataSet::Pulses(pulses) => {
            Mixture::new(pulses, animal, &constants(extras), resolution)?.shares()
        }
        DataSet::Tags(_) | DataSet::Ages(_) => Vec::new(),
    };
    Ok(shares.iter().map(|share| share.value).collect())
}

/// The edges of a sample, with more like its last bin for larger animals than it had, and the shares.
pub(super) fn open_ended(
    data: &DataSet,
    model: &Model,
    extras: &[f64],
    resolution: Resolution,
) -> Result<(Vec<f64>, Vec<f64>)> {
    let (DataSet::Sizes(sizes) | DataSet::Pulses(PulseData { sizes, .. })) = data else {
        return Ok(Default::default());
    };
    let (mut sizes, mut bins) = (sizes.clone(), sizes.counts.len());
    let width = sizes.edges[bins] - sizes.edges[bins - 1];
    loop {
        let mut shares = bin_shares(&with_sizes(data, sizes.clone()), model, extras, resolution)?;
        if shares.pop().is_none_or(|above| above < BEYOND) {
            return Ok((sizes.edges, shares));
        }
        let (top, more) = (sizes.edges[bins], bins / 2 + 8);
        bins = check_bin_count((bins + more) as f64, width, top + more as f64 * width)?;
        sizes
            .edges
            .extend((1..=more).map(|k| tidy(top + k as f64 * width)));
        sizes.counts.resize(bins, 0.0);
    }
}
