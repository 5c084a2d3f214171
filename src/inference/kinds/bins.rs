//! Counts in size bins: samples of sizes, and of age classes.
//!
//! New counts are drawn straight from the model's shares, which are worked out only once.

use super::classes::pearson;
use super::{Classes, FALSE_ALARMS, Fitted, Kind, Maker, Residual, Stratum, whole};
use crate::data::{DataSet, PulseData, SizeData, check_bin_count, tidy};
use crate::diagnostic::wording::number;
use crate::diagnostic::{Note, Result};
use crate::inference::likelihood::overdispersion::{
    concentration, concentration_of, with_effective_size,
};
use crate::inference::likelihood::sizes::{self, Grid};
use crate::inference::likelihood::{AGE_RULES, Mixture, Order, Scores};
use crate::inference::simulate::{Random, dirichlet, multinomial};
use crate::model::{Animal, Model, Rule};
use crate::numeric::{Dual, constants, values};
use crate::population::tally::SELECTED;
use crate::population::{Resolution, excused_fault, is_solved_by_size};

pub struct Bins<'d> {
    pub data: &'d DataSet,
    pub sizes: &'d SizeData,
}

/// Whether two data sets under one model are better worked out from one solution.
pub fn go_together(a: &DataSet, b: &DataSet) -> bool {
    matches!((a, b), (DataSet::Sizes(a), DataSet::Sizes(b)) if sizes::share_bins(a, b))
}

/// The scores of samples that [`go_together`], whose edges and dates are `grid`.
pub fn scores<const N: usize>(
    samples: &[&SizeData],
    grid: &Grid,
    mut animal: Animal<N>,
    order: Order,
    resolution: Resolution,
) -> Result<Vec<Scores<N>>> {
    let shares = sizes::shares_of_all(samples, grid, &mut animal, resolution).map_err(|error| {
        samples[0]
            .catch
            .iter()
            .fold(error, |error, catch| catch.explain(error))
    })?;
    let scores = |(sample, shares): (&&SizeData, Vec<_>)| {
        let concentration = concentration(sample, &mut animal)?;
        Ok(sizes::scores(sample, &shares, concentration, order))
    };
    samples.iter().zip(shares).map(scores).collect()
}

/// `extras` are the shares of the pulses, and then their shifts.
pub fn pulse_scores<const N: usize>(
    pulses: &PulseData,
    mut animal: Animal<N>,
    extras: &[Dual<N>],
    order: Order,
    resolution: Resolution,
) -> Result<Scores<N>> {
    let concentration = concentration(&pulses.sizes, &mut animal)?;
    let shares = Mixture::new(pulses, animal, extras, resolution)?.shares();
    Ok(sizes::scores(&pulses.sizes, &shares, concentration, order))
}

impl Kind for Bins<'_> {
    fn strata(&self, model: &Model) -> Result<Vec<Stratum>> {
        use Rule::*;
        if let DataSet::Pulses(_) = self.data {
            let stage = model.stage_for(self.sizes.stage.as_deref(), AGE_RULES)?;
            let laws = AGE_RULES
                .iter()
                .chain([&Concentration])
                .filter_map(|&rule| stage.law(rule));
            return Ok(whole(model, laws.map(|law| &**law).collect(), None));
        }
        let mut rules = vec![
            Selectivity,
            ErrorSd,
            RecruitSize,
            MaxAge,
            Share,
            Transit,
            TransitVar,
            Concentration,
        ];
        if model.declares(MaxAge) || model.rates_and(&[Selectivity]).any(|law| law.uses_clock()) {
            rules.push(RecruitAge);
        }
        if self.sizes.time.is_some() {
            rules.extend([Recruitment, PulseTime]);
        }
        Ok(whole(
            model,
            model.rates_and(&rules).map(|law| &**law).collect(),
            self.sizes.time,
        ))
    }

    fn is_slow(&self, model: &Model) -> bool {
        let when = sizes::when::<0>(self.sizes.time.as_slice());
        matches!(self.data, DataSet::Sizes(_))
            && (model.is_delay() || !is_solved_by_size(model, &[Rule::Selectivity], &when))
    }

    fn excused_fault(&self, model: &Model) -> Option<Note> {
        let is_sample = matches!(self.data, DataSet::Sizes(_));
        is_sample.then(|| excused_fault(model, &[SELECTED], self.sizes.time))?
    }

    fn residuals(&self, fitted: &Fitted, _: &mut Random) -> Result<Vec<Residual>> {
        let (sizes, shares) = (
            with_effective_size(self.sizes, &fitted.model)?,
            bin_shares(self.data, self.sizes, fitted)?,
        );
        let (n, edges) = (sizes.n(), sizes.drawn_edges());
        let effective = sizes.effective_size() / n;
        let residual = |((edges, &observed), share): ((&[f64], &f64), f64)| {
            let expected = n * share.max(0.0);
            Residual {
                at: 0.5 * (edges[0] + edges[1]),
                observed,
                expected,
                residual: pearson(observed * effective, expected * effective),
            }
        };
        Ok(edges
            .windows(2)
            .zip(&sizes.counts)
            .zip(shares)
            .map(residual)
            .collect())
    }

    fn classes(&self, fitted: &Fitted, _: &mut Random) -> Result<Classes> {
        let (sizes, shares) = (
            with_effective_size(self.sizes, &fitted.model)?,
            bin_shares(self.data, self.sizes, fitted)?,
        );
        Ok(Classes::of_bins(
            &sizes,
            &shares,
            concentration_of(self.sizes, &fitted.model)?,
        ))
    }

    fn quick_chi_square(&self, fitted: &Fitted, shares: &[f64]) -> Option<(f64, f64)> {
        Some(
            Classes::of_bins(
                &with_effective_size(self.sizes, &fitted.model).ok()?,
                shares,
                f64::INFINITY,
            )
            .with_freedom(),
        )
    }

    /// As many independent animals as the sample is worth, scaled up to its total.
    fn maker(&self, fitted: Fitted) -> Result<Maker> {
        let (edges, shares) = open_ended(self.data, self.sizes, &fitted)?;
        let (data, design) = (self.data.clone(), self.sizes.clone());
        let concentration = concentration_of(&design, &fitted.model)?;
        Ok(Box::new(move |random| {
            let animals = design.effective_size().round().max(1.0);
            let mut counts = multinomial(
                animals as u64,
                &dirichlet(&shares, concentration, random),
                random,
            );
            let used = counts
                .iter()
                .rposition(|&count| count > 0.0)
                .map_or(0, |last| last + 1);
            counts.truncate(used.max(design.counts.len()));
            let scale = design.n() / animals;
            let sizes = SizeData {
                edges: edges[..=counts.len()].to_vec(),
                counts: counts.iter().map(|count| count * scale).collect(),
                ..design.clone()
            };
            Ok(match &data {
                DataSet::Pulses(pulses) => DataSet::Pulses(PulseData {
                    sizes,
                    ..pulses.clone()
                }),
                _ => DataSet::Sizes(sizes),
            })
        }))
    }

    /// The bins at or beyond which the model expects hardly any animal.
    fn far_out(&self, _: &Fitted, shares: &[f64], _: usize) -> Option<Vec<bool>> {
        let (n, mut below) = (self.sizes.n(), 0.0);
        let far = |&share: &f64| {
            let tail = f64::min(below + share, 1.0 - below);
            below += share;
            n * tail < FALSE_ALARMS
        };
        Some(shares.iter().map(far).collect())
    }

    fn animals(&self, place: usize) -> f64 {
        self.sizes.counts[place]
    }

    fn described(&self, place: usize) -> String {
        let SizeData { counts, edges, .. } = self.sizes;
        let [count, lower, upper] = [counts[place], edges[place], edges[place + 1]].map(number);
        format!("the count of {count} at sizes {lower} to {upper}")
    }

    fn remedy(&self) -> &'static str {
        "fit again without"
    }
}

/// The model's share in each bin of `sizes`, which stand in for those of `data`, and last the share above them.
fn bin_shares(data: &DataSet, sizes: &SizeData, fitted: &Fitted) -> Result<Vec<f64>> {
    let mut animal = Animal::plain(&fitted.model);
    Ok(values(&match data {
        DataSet::Pulses(pulses) => {
            let pulses = PulseData {
                sizes: sizes.clone(),
                ..pulses.clone()
            };
            Mixture::new(
                &pulses,
                animal,
                &constants(&fitted.extras),
                fitted.resolution,
            )?
            .shares()
        }
        _ => sizes::expected_shares(sizes, &mut animal, fitted.resolution)?,
    }))
}

/// The edges of a sample, with more like its last bin for larger animals than it had, and the shares.
pub fn open_ended(
    data: &DataSet,
    sizes: &SizeData,
    fitted: &Fitted,
) -> Result<(Vec<f64>, Vec<f64>)> {
    /// Bins are added until less than this share of a sample lies above them.
    const BEYOND: f64 = 1e-7;
    let (mut sizes, mut bins) = (sizes.clone(), sizes.counts.len());
    let width = sizes.edges[bins] - sizes.edges[bins - 1];
    loop {
        let mut shares = bin_shares(data, &sizes, fitted)?;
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
