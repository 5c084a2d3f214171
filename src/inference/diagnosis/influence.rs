//! Single observations that dominate a fit.
//!
//! One is named if it both moves an estimate by a standard error or more, and lies further out than
//! a sample of that size should reach. Either alone is common in clean data.

use std::collections::HashMap;

use nalgebra::DVector;

use crate::diagnostic::wording::significant;
use crate::inference::Fit;
use crate::inference::kinds::{self, Stratum};
use crate::inference::likelihood::Order;
use crate::numeric::sort_on;

use super::{data_name, first_few};

/// How one animal moves the estimate that it moves most.
struct Pull {
    /// The animal's row or bin.
    place: usize,
    parameter: usize,
    /// In standard errors.
    size: f64,
}

pub fn dominant_records(fit: &Fit) -> Vec<(usize, String)> {
    (0..fit.problem.terms.len())
        .filter_map(|term| Some((term, warning(fit, term)?)))
        .collect()
}

fn warning(fit: &Fit, term: usize) -> Option<String> {
    let kind = kinds::of(&fit.problem.terms[term].data);
    let far_out = || {
        kind.far_out(
            &fit.fitted(term),
            &fit.evaluation.shares[term],
            fit.estimates.len(),
        )
    };
    // Of the two tests, the one that needs no new work comes first.
    let mut pulls = if fit.problem.is_table(term) {
        pulls_of_rows(fit, term, &far_out()?)?
    } else {
        let scores = &fit.evaluation.scores[fit.problem.bindings[term].first_stratum];
        let moves = fit.covariance.select_columns(&scores.rows) * &scores.matrix;
        let of_place = |place: usize| {
            Pull::of(
                fit,
                place,
                &(moves.column(place) / kind.animals(place).max(1.0)),
            )
        };
        let pulls = Vec::from_iter((0..moves.ncols()).filter_map(of_place));
        let far_out = pulls.first().and_then(|_| far_out())?;
        pulls
            .into_iter()
            .filter(|pull| far_out[pull.place])
            .collect()
    };
    sort_on(&mut pulls, |pull| -pull.size);
    let strongest = pulls.first()?;
    let (verb, subject) = if pulls.len() == 1 {
        ("dominates", "it")
    } else {
        ("dominate", "the first")
    };
    Some(format!(
        "in {}, {} {verb} the fit: {subject} is far from what the model expects, and alone moves {} by about {} times its standard error; check for a typing error, or {}",
        data_name(&fit.problem, term),
        first_few(
            pulls
                .iter()
                .map(|pull| kind.described(pull.place))
                .collect()
        ),
        fit.problem.free[strongest.parameter].name,
        significant(strongest.size, 2),
        kind.remedy(),
    ))
}

impl Pull {
    /// Leaving an animal out `moves` the estimates by about the covariance times its score.
    fn of(fit: &Fit, place: usize, moves: &DVector<f64>) -> Option<Self> {
        let pulls = (0..moves.len()).filter_map(|parameter| {
            let size = moves[parameter].abs() / fit.se(parameter).filter(|&se| se > 0.0)?;
            (size >= 1.0).then_some(Self {
                place,
                parameter,
                size,
            })
        });
        pulls.max_by(|a, b| a.size.total_cmp(&b.size))
    }
}

/// A table's scores are kept only as sums, so those of the rows that are far out are worked out here.
fn pulls_of_rows(fit: &Fit, term: usize, far_out: &[bool]) -> Option<Vec<Pull>> {
    const MOST: usize = 1000;
    let alone = fit.problem.bindings[term]
        .strata
        .iter()
        .flat_map(|Stratum { used, rows }| {
            rows.iter()
                .filter(|&&row| far_out[row as usize])
                .map(|&row| Stratum {
                    used: used.clone(),
                    rows: vec![row],
                })
        });
    let alone = Some(Vec::from_iter(alone.take(MOST))).filter(|alone| !alone.is_empty())?;
    let sums = fit
        .problem
        .sums_of_rows(
            term,
            &alone,
            &fit.unknowns(),
            Order::Gradient,
            fit.resolution,
        )
        .ok()?;
    let (free, linked) = (
        fit.estimates.len(),
        Vec::from_iter(
            fit.evaluation
                .marginal
                .iter()
                .flat_map(|marginal| marginal.linked()),
        ),
    );
    let follows = linked.iter().flat_map(|own| {
        own.places
            .iter()
            .enumerate()
            .map(move |(i, place)| (free + place, own.slopes.row(i)))
    });
    let follows: HashMap<_, _> = follows.collect();
    let pull = |(stratum, sums): (&Stratum, kinds::rows::Sums)| {
        let mut score = DVector::zeros(free);
        for (&unknown, &slope) in sums.unknowns.iter().zip(&sums.gradient) {
            match follows.get(&unknown) {
                Some(slopes) => score += slopes.transpose() * slope,
                None => score[unknown] += slope,
            }
        }
        Pull::of(fit, stratum.rows[0] as usize, &(&fit.covariance * score))
    };
    Some(alone.iter().zip(sums).filter_map(pull).collect())
}
