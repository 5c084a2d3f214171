//! Reasons not to trust a fit, each as a sentence that says what would help.

mod combinations;
mod influence;
mod misfit;
mod sense;

use crate::diagnostic::Note;
use crate::diagnostic::wording::{first_few, listed, number, significant};
use crate::model::Form;
use crate::numeric::sort_on;

use super::{Choice, Ending, Fit, Problem, Role, Term, unkeyed};
pub use sense::unit_warnings;

const STRONG_CORRELATION: f64 = 0.95;
const VAGUE_SHARE: f64 = 0.1;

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
    let (infinite, why): (Vec<Vec<usize>>, Vec<String>) = without_limit(fit).into_iter().unzip();
    let infinite = infinite.concat();
    warnings.extend(
        why.into_iter()
            .chain(combinations::undetermined(fit, &infinite)),
    );
    let mut explained = Vec::new();
    for (parameters, why) in sense::vanished_errors(fit)
        .into_iter()
        .chain(without_spread(fit))
    {
        explained.extend(parameters);
        warnings.push(why);
    }
    let others: Vec<usize> = (0..fit.estimates.len())
        .filter(|index| !explained.contains(index) && fit.bounds[*index].is_some())
        .collect();
    let is_alike = |&a: &usize, &b: &usize| {
        fit.bounds[a] == fit.bounds[b]
            && unkeyed(&fit.problem.free[a].name) == unkeyed(&fit.problem.free[b].name)
    };
    warnings.extend(
        others
            .chunk_by(is_alike)
            .filter_map(|alike| at_bound(fit, alike, fits_badly)),
    );
    warnings.extend(vague(fit, &infinite));
    warnings.extend(blurred_classes(fit));
    warnings.extend(correlated(fit));
    warnings.extend(grouped(influence::dominant_records(fit), &fit.problem));
    warnings.extend(grouped(sense::empty_first_bins(fit), &fit.problem));
    warnings.extend(rival(fit));
    let excused = (fit.problem).excused_fault(&[&fit.estimates[..], &fit.modes].concat());
    warnings.extend(excused.map(|note| note.message));
    warnings.extend(fit.doubt.map(|change| {
        format!(
            "the likelihood could not be worked out accurately: nll still changed by {} at the finest resolution, so the estimates and their standard errors are rough; smoother rules, or some `error_sd`, would help",
            significant(change, 2)
        )
    }));
    warnings
}

/// Warnings of one kind, each with its term. Of many, the first stands for the rest.
fn grouped(mut warnings: Vec<(usize, String)>, problem: &Problem) -> Vec<String> {
    const MOST_APART: usize = 3;
    if warnings.len() > MOST_APART {
        let others = Vec::from_iter(warnings.drain(1..).map(|(term, _)| term));
        warnings[0].1 += &format!(". The same goes for {}", data_names(problem, &others));
    }
    warnings.into_iter().map(|(_, warning)| warning).collect()
}

/// The dispersions that have grown so large as to change nothing, in groups, each with its warning.
fn without_limit(fit: &Fit) -> Vec<(Vec<usize>, String)> {
    /// Beyond this many times the largest count, a dispersion widens no standard error by over 0.5%.
    const LARGE: f64 = 100.0;
    let largest = |term: &Term| match term.data.rows() {
        Some(rows)
            if rows
                .observation
                .dispersions
                .iter()
                .all(|(_, form)| *form == Form::Normal) =>
        {
            LARGE
        }
        Some(rows) => rows.columns[0]
            .iter()
            .chain(
                rows.observation
                    .trials
                    .iter()
                    .flat_map(|n| rows.columns[1 + n].iter()),
            )
            .copied()
            .fold(LARGE, f64::max),
        None => term.data.n(),
    };
    let most = fit.problem.terms.iter().map(largest).fold(0.0, f64::max);
    let mut all = fit.problem.dispersions();
    all.retain(|&(i, form)| {
        fit.converged
            && (fit.estimates[i] > LARGE * most
                || (form.is_some() && fit.undetermined[i] && fit.estimates[i] > LARGE))
    });
    let warning = |alike: &[(usize, Option<Form>)]| {
        let names = fit.problem.names_of(alike.iter().map(|&(i, _)| i));
        let text = match alike[0].1.map(Form::name) {
            Some(form) => format!(
                "the data scatter no more than `{form}` allows, so {names} grew without limit: use `{form}`"
            ),
            None => format!(
                "the counts vary no more than chance allows, so {names} grew without limit: leave `concentration` out"
            ),
        };
        (
            alike.iter().map(|(i, _)| *i).collect(),
            text + ", and the other estimates stay as they are",
        )
    };
    all.chunk_by(|a, b| a.1 == b.1).map(warning).collect()
}

/// For each `random` whose spread ended at 0, the parameters that took it there and the warning.
fn without_spread(fit: &Fit) -> Vec<(Vec<usize>, String)> {
    let warning = |(name, causes): (&str, Vec<usize>)| {
        let cause = &fit.problem.free[*causes.first().filter(|_| fit.converged)?].name;
        let text = format!(
            "the spread of `{name}` went to 0, with {cause} at its bound: the data show no variation among its values, so they all equal their mean, and the standard errors take that as known; profile(f, \"{cause}\") tells how large it could be, and a prior would keep it above 0"
        );
        Some((causes, text))
    };
    fit.problem
        .without_spread(&fit.estimates)
        .into_iter()
        .filter_map(warning)
        .collect()
}

/// What a user may not expect about the parameters that are left alone.
pub fn held_notes(problem: &Problem, choice: &Choice) -> Vec<Note> {
    let held = problem.held_values();
    let params = || held.iter().filter(|held| held.is_param);
    let mut notes = Vec::new();
    if let Choice::AllBut(_) = choice {
        let idle = params().filter(|held| !held.used && !choice.lists(&held.name));
        let names = first_few(idle.map(|held| held.name.clone()).collect());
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
    if problem.free.is_empty() && problem.random.is_empty() {
        notes.push("nothing is estimated: to estimate a value, declare it as in `param K = 0.3 in 0..` and keep it out of `fix`".to_owned());
    }
    notes.into_iter().map(Note::info).collect()
}

/// What scattered starts found, unless they all agree.
pub fn start_notes(fit: &Fit, starts: usize) -> Vec<Note> {
    let failed = starts
        - fit
            .optima
            .iter()
            .map(|optimum| optimum.starts)
            .sum::<usize>();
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
            "the best fit lies on a corner of the likelihood, as when an asymptote equals one animal's size or a `log_density` has an `abs`, so the standard errors are rough: `profile` gives a truer interval"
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

/// The warning on `alike`, which are one parameter or several of its keys at one bound.
fn at_bound(fit: &Fit, alike: &[usize], fits_badly: bool) -> Option<String> {
    let (index, parameter) = (alike[0], &fit.problem.free[alike[0]]);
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
        "{}{} ended at its {which} bound, {}, and has no standard error: {advice}",
        if alike.len() > 1 { "each of " } else { "" },
        fit.problem.names_of(alike.iter().copied()),
        number(bound)
    ))
}

/// Estimates that their standard errors dwarf.
fn vague(fit: &Fit, explained: &[usize]) -> Option<String> {
    let described = fit
        .problem
        .free
        .iter()
        .enumerate()
        .filter(|(index, _)| !explained.contains(index))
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
    let described = first_few(described.collect());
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
    let names = fit.problem.names_of(shares);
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

/// "the tags", or "data set 2 (tags)" if there are several.
fn data_name(problem: &Problem, term: usize) -> String {
    let noun = problem.terms[term].data.noun();
    match problem.terms.len() {
        1 if problem.is_table(term) => "the table".to_owned(),
        1 => format!("the {noun}"),
        _ => format!("data set {} ({noun})", term + 1),
    }
}

/// The same for several, as in "data sets 2, 5 and 9".
fn data_names(problem: &Problem, terms: &[usize]) -> String {
    match terms.len() {
        ..=2 => listed(terms.iter().map(|&term| data_name(problem, term))),
        _ => format!(
            "data sets {}",
            first_few(terms.iter().map(|term| (term + 1).to_string()).collect())
        ),
    }
}
