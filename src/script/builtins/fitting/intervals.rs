//! `profile` with no name: all of a fit's estimates with their intervals, as one table.

use std::borrow::Cow;

use rayon::prelude::*;

use crate::data::Column;
use crate::data::Table;
use crate::diagnostic::wording::listed;
use crate::diagnostic::{Note, Result};
use crate::inference::{Estimate, Fit, Profile, Summary, unkeyed};
use crate::numeric::special::normal_quantile;
use crate::script::builtins::Call;
use crate::script::builtins::replicating::showing_progress;

use super::fields::se_or_missing;
use super::show;

/// How often all the profiles start again from a better fit. A ridge may offer one for ever.
const MOST_RESTARTS: usize = 2;

struct Row {
    estimate: Estimate,
    ends: [f64; 2],
    method: &'static str,
    /// Notes are not saved with a table, so each row has its own.
    remarks: Vec<String>,
}

/// The profiles of the estimates at `places`, and the notes on them.
pub fn profiles(
    call: &Call,
    fit: &Fit,
    places: &[usize],
    level: f64,
) -> Result<(Vec<Profile>, Vec<Note>)> {
    let all = showing_progress(call, places.len() as u64, |advance| {
        let one = |&index: &usize| {
            let mut notes = Vec::new();
            let profile = Profile::new(fit, index, level, &mut notes)?;
            advance();
            Ok((profile, notes))
        };
        places.par_iter().map(one).collect::<Result<Vec<_>>>()
    });
    let (profiles, notes): (Vec<_>, Vec<_>) = all?.into_iter().unzip();
    Ok((profiles, notes.concat()))
}

pub fn of_every_estimate(call: &Call, fit: &Fit, level: f64) -> Result<Table> {
    let (fit, profiles) = about_one_optimum(call, fit, level)?;
    let fit = fit.summary();
    let (parameters, random) = fit.estimates.split_at(fit.parameters().len());
    let parameters = parameters.iter().map(|estimate| {
        let profile = profiles.iter().find(|own| own.name == estimate.name);
        Row::of_parameter(fit, estimate, profile)
    });
    let rows = Vec::from_iter(
        parameters.chain(
            random
                .iter()
                .map(|estimate| Row::of_random(fit, estimate, level)),
        ),
    );
    if !random.is_empty() {
        let mut names =
            Vec::from_iter(random.iter().map(|own| format!("`{}`", unkeyed(&own.name))));
        names.dedup();
        call.note(Note::info(format!(
            "the intervals of {} come from standard errors and are not profiles, since `random` values are integrated out",
            listed(names)
        )));
    }
    let remarks = Vec::from_iter(rows.iter().map(|row| row.remarks.join("; ")));
    Table::new([
        ("name", rows.iter().map(|row| &*row.estimate.name).collect()),
        ("estimate", Column::of(&rows, |row| row.estimate.value)),
        ("se", Column::of(&rows, |row| se_or_missing(&row.estimate))),
        ("lower", Column::of(&rows, |row| row.ends[0])),
        ("upper", Column::of(&rows, |row| row.ends[1])),
        ("method", rows.iter().map(|row| row.method).collect()),
        ("remark", remarks.iter().map(String::as_str).collect()),
    ])
}

/// If one profile finds a better fit, the others are about the wrong one, so all are taken again.
fn about_one_optimum<'f>(
    call: &Call,
    fit: &'f Fit,
    level: f64,
) -> Result<(Cow<'f, Fit>, Vec<Profile>)> {
    let can_vary = |&index: &usize| fit.problem.free_shares() != [index];
    let places = Vec::from_iter((0..fit.estimates.len()).filter(can_vary));
    let objective = |fit: &Fit| fit.evaluation.objective;
    let (mut best, mut restarts) = (Cow::Borrowed(fit), 0);
    loop {
        let (profiles, notes) = profiles(call, &best, &places, level)?;
        let found = profiles.iter().filter_map(|own| own.better.as_deref());
        match found.min_by(|a, b| objective(a).total_cmp(&objective(b))) {
            Some(better) if restarts < MOST_RESTARTS => {
                (best, restarts) = (Cow::Owned(better.clone()), restarts + 1);
            }
            _ => {
                let moved = (restarts > 0).then(|| Profile::better_optimum(fit, &best));
                moved
                    .into_iter()
                    .chain(notes)
                    .for_each(|note| call.note(note));
                return Ok((best, profiles));
            }
        }
    }
}

impl Row {
    fn bare(fit: &Summary, estimate: &Estimate) -> Self {
        Self {
            estimate: estimate.clone(),
            ends: [f64::NAN; 2],
            method: "none",
            remarks: Vec::from_iter(show::remark(fit, estimate).map(str::to_owned)),
        }
    }

    fn of_parameter(fit: &Summary, estimate: &Estimate, profile: Option<&Profile>) -> Self {
        let mut row = Self::bare(fit, estimate);
        let Some(profile) = profile else {
            row.remarks.push("the only free share".to_owned());
            return row;
        };
        row.ends = [profile.lower, profile.upper];
        row.method = fit.penalty.map_or("profile", |_| "profile with priors");
        // An estimate at a bound has said already that its interval reaches that.
        let is_said = |remark: &&String| {
            let bound = remark.strip_prefix("reaches ");
            bound.is_some_and(|bound| row.remarks.iter().any(|own| own.ends_with(bound)))
        };
        let more = Vec::from_iter(profile.remarks.iter().filter(|own| !is_said(own)).cloned());
        row.remarks.extend(more);
        if profile.better.is_some() {
            (row.estimate.value, row.estimate.se) = (profile.estimate, None);
            row.remarks
                .push("from a better fit than the other rows".to_owned());
        }
        row
    }

    /// A value that must be positive has its interval on the scale of its logarithm.
    fn of_random(fit: &Summary, estimate: &Estimate, level: f64) -> Self {
        let (mut row, value) = (Self::bare(fit, estimate), estimate.value);
        if let Some(se) = estimate.se {
            let steps = [-se, se].map(|se| se * normal_quantile(0.5 + 0.5 * level));
            (row.ends, row.method) = match estimate.lower == 0.0 {
                true => (
                    steps.map(|step| value * (step / value).exp()),
                    "Wald on log scale",
                ),
                false => (steps.map(|step| value + step), "Wald"),
            };
        }
        row
    }
}
