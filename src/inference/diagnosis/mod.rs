//! Reasons not to trust a fit, each as a sentence that says what would help.

mod combinations;
mod influence;
mod misfit;
mod sense;

use crate::diagnostic::Note;
use crate::diagnostic::wording::{listed, number, significant};
use crate::numeric::sort_on;

use super::{Choice, Ending, Fit, Problem, Role};
pub use sense::unit_warnings;

const STRONG_CORRELATION: f64 = 0.95;
const VAGUE_SHARE: f64 = 0.1;
const MOST_LISTED: usize = 5;

/// Another optimum this close in nll fits about as well as the best.
const RIVAL: f64 = 2.0;

pub fn warnings(fit: &Fit) -> Vec<String> {
    let mut warnings = unit_warnings(&fit.problem);
    warnings.extend(ending(fit));
    warnings.extend(sense::implausible_growth(fit));
    warnings.extend(sense::beyond_the_asymptote(fit));
    warnings.extend(sense::ages_taken_as_random(fit));
    let (misfits, fits_badly) = misfit::warnings(fit);
    warnings.extend(misfits);
    warnings.extend(combinations::undetermined(fit));
    let (vanished, why) = sense::vanished_errors(fit).unzip();
    warnings.extend(why);
    let others = (0..fit.estimates.len())
        .filter(|index| !vanished.iter().flatten().any(|error| error == index));
    warnings.extend(others.filter_map(|index| at_bound(fit, index, fits_badly)));
    warnings.extend(vague(fit));
    warnings.extend(blurred_classes(fit));
    warnings.extend(correlated(fit));
    warnings.extend(influence::dominant_records(fit));
    warnings.extend(sense::empty_first_bins(fit));
    warnings.extend(rival(fit));
    warnings.extend(fit.doubt.map(|change| {
        format!(
            "the likelihood could not be worked out accurately: nll still changed by {} at the finest resolution, so the estimates and their standard errors are rough; smoother rules, or some `error_sd`, would help",
            significant(change, 2)
        )
    }));
    warnings
}

/// What a user may not expect about the parameters that are left alone.
pub fn held_notes(problem: &Problem, choice: &Choice) -> Vec<Note> {
    let held = problem.held_values();
    let params = || held.iter().filter(|held| held.is_param);
    let mut notes = Vec::new();
    if let Choice::AllBut(fixed) = choice {
        let idle = params().filter(|held| !held.used && !fixed.contains(&held.name));
        let names = listed(idle.map(|held| &held.name));
        if !names.is_empty() {
            notes.push(format!(
                "these data do not depend on {names}, which the fit leaves unestimated"
            ));
        }
    }
    for held in params().filter(|held| held.used && held.value().is_none()) {
        let (name, values) = (&held.name, listed(held.values.iter().map(|&x| number(x))));
        notes.push(format!(
            "{name} is held at different values, {values}: each model keeps its own, and the fit passes none on"
        ));
    }
    if problem.free.is_empty() {
        notes.push("nothing is estimated: to estimate a value, declare it as in `param K = 0.3 in 0..` and keep it out of `fix`".to_owned());
    }
    notes.into_iter().map(Note::info).collect()
}

/// What scattered starts found, unless they all agree.
pub fn start_notes(fit: &Fit, starts: usize) -> Vec<Note> {
    let failed = starts - fit.optima.iter().map(|valley| valley.starts).sum::<usize>();
    let failures = (starts > 1 && failed > 0).then(|| {
        Note::info(format!(
            "{failed} of the {starts} starts failed or did not converge"
        ))
    });
    optima_note(fit).into_iter().chain(failures).collect()
}

fn optima_note(fit: &Fit) -> Option<Note> {
    let [best, next, ..] = &fit.optima[..] else {
        return None;
    };
    let missed = if best.first == 0 {
        ""
    } else {
        ", and the model's own start missed the best"
    };
    Some(Note::info(format!(
        "the starts reached {} optima{missed}; the next best has nll higher by {}, and the field `optima` lists them all",
        fit.optima.len(),
        significant(next.objective - best.objective, 3)
    )))
}

fn rival(fit: &Fit) -> Option<String> {
    let gap = fit.optima.get(1)?.objective - fit.optima[0].objective;
    (gap < RIVAL).then(|| {
        format!(
            "another optimum fits about as well, with nll higher by only {}: the standard errors do not allow for it; see the field `optima`",
            significant(gap, 2)
        )
    })
}

fn ending(fit: &Fit) -> Option<String> {
    let text = match &fit.ending {
        Ending::Ordinary if fit.converged => return None,
        Ending::Ordinary => {
            "the fit did not converge, so the values are not estimates and have no standard errors: try other starting values or starts = 20, add bounds, or fix a parameter"
        }
        Ending::OnKink => {
            "the best fit lies on a corner of the likelihood, as when an asymptote equals one animal's size, so the standard errors are rough: `profile` gives a truer interval"
        }
        Ending::WrongSlope => {
            "the fit did not converge: the likelihood has a jump near where the search ended; let the rule that a parameter moves change smoothly, as with `logistic` for `knife_edge`, or add an `error_sd`"
        }
        Ending::RanOff(parameters) => {
            let reached = |&i: &usize| {
                format!(
                    "{} ran off to {}",
                    fit.problem.free[i].name,
                    significant(fit.estimates[i], 2)
                )
            };
            return Some(format!(
                "the fit did not converge: {}, and the data set no limit; add a bound or a prior, or use `fix`",
                listed(parameters.iter().map(reached))
            ));
        }
    };
    Some(text.to_owned())
}

fn at_bound(fit: &Fit, index: usize, fits_badly: bool) -> Option<String> {
    let parameter = &fit.problem.free[index];
    let bound = fit.bounds[index].filter(|_| fit.converged && parameter.role != Role::Share)?;
    let which = if bound == parameter.lower {
        "lower"
    } else {
        "upper"
    };
    let advice = match bound == 0.0 {
        _ if fits_badly => {
            "as the model fits badly, that may be a fault of its form, and says little of the parameter"
        }
        true => "the data show no need for it, and `profile` tells how far from 0 it could be",
        false => "the data would take it further, so widen the bound if that makes sense",
    };
    Some(format!(
        "{} ended at its {which} bound, {}, and has no standard error: {advice}",
        parameter.name,
        number(bound)
    ))
}

/// Estimates that their standard errors dwarf.
fn vague(fit: &Fit) -> Option<String> {
    let described = fit
        .problem
        .free
        .iter()
        .enumerate()
        .filter_map(|(index, parameter)| {
            let (value, se) = (fit.estimates[index], fit.se(index)?);
            let too_wide = match parameter.role {
                Role::Share | Role::Shift => false,
                _ if parameter.lower >= 0.0 => se > value,
                // One that may have either sign can be well known and yet near 0.
                _ => parameter.start != 0.0 && se > 2.0 * value.abs().max(parameter.start.abs()),
            };
            let (value, se) = (significant(value, 3), significant(se, 3));
            too_wide.then(|| format!("{} ({value}, standard error {se})", parameter.name))
        });
    let described = listed(described);
    (!described.is_empty()).then(|| {
        format!("the data say little about {described}: `profile` gives a truer interval, and a prior or more data would help")
    })
}

/// Shares that could lie almost anywhere, as against those that are only small.
fn blurred_classes(fit: &Fit) -> Option<String> {
    let blurred = |&index: &usize| {
        fit.se(index)
            .is_some_and(|se| se > fit.estimates[index].max(VAGUE_SHARE))
    };
    let shares = fit.problem.free_shares().into_iter().filter(blurred);
    let names = first_few(
        shares
            .map(|index| fit.problem.free[index].name.clone())
            .collect(),
    );
    (!names.is_empty()).then(|| {
        format!("the data say little about {names}: these age classes overlap, so read only their sum, which `derive` gives with its standard error")
    })
}

fn correlated(fit: &Fit) -> Option<String> {
    let free = &fit.problem.free;
    let pairs = (0..free.len()).flat_map(|a| (a + 1..free.len()).map(move |b| (a, b)));
    // Shares sum to 1, so they trade against each other in any fit.
    let mut strong: Vec<_> = pairs
        .filter(|&(a, b)| free[a].role != Role::Share || free[b].role != Role::Share)
        .filter_map(|(a, b)| Some((a, b, fit.correlation(a, b)?)))
        .filter(|pair| pair.2.abs() > STRONG_CORRELATION)
        .collect();
    sort_on(&mut strong, |pair| -pair.2.abs());
    let described = strong.iter().map(|&(a, b, correlation)| {
        format!("{} with {} ({correlation:.3})", free[a].name, free[b].name)
    });
    (!strong.is_empty()).then(|| {
        format!(
            "strong correlation of {}: the data hardly tell them apart, so use these estimates together and not one by one",
            first_few(described.collect())
        )
    })
}

fn first_few(mut items: Vec<String>) -> String {
    if items.len() > MOST_LISTED + 1 {
        let rest = items.split_off(MOST_LISTED).len();
        items.push(format!("{rest} more"));
    }
    listed(items)
}

/// "the tags", or "data set 2 (tags)" if there are several.
fn data_name(problem: &Problem, term: usize) -> String {
    let noun = problem.terms[term].data.noun();
    match problem.terms.len() {
        1 => format!("the {noun}"),
        _ => format!("data set {} ({noun})", term + 1),
    }
}
