//! When there is no posterior, and reasons not to trust the draws of one.

use nalgebra::DVector;
use statrs::statistics::Statistics;

use super::{Marginal, Posterior, Prior};
use crate::diagnostic::wording::{first_few, number, significant};
use crate::diagnostic::{Error, Note, Result, codes};
use crate::inference::{Fit, Parameter, Role, unkeyed};
use crate::numeric::special::normal_quantile;

/// The limits of Vehtari and others (2021).
const MOST_RHAT: f64 = 1.01;
const LEAST_ESS: f64 = 400.0;

/// Whether nothing but the data keeps it finite.
fn is_open(parameter: &Parameter) -> bool {
    parameter.role != Role::Share && Prior::of(parameter).is_none()
}

fn needs_prior(message: String, example: &Parameter) -> Error {
    let (name, mean) = (
        unkeyed(&example.name),
        if example.start == 0.0 {
            1.0
        } else {
            example.start
        },
    );
    let family = if example.lower >= 0.0 {
        "lognormal"
    } else {
        "normal"
    };
    let help = format!(
        "say what is known from elsewhere, as in `prior {name} ~ {family}({}, {})`; or give two bounds, or use `fix`",
        number(mean),
        number(0.5 * mean.abs())
    );
    Error::new(&codes::NO_POSTERIOR, message, help)
}

/// Refuses a fit that is level in some direction along which only open parameters move.
pub fn check_proper(fit: &Fit) -> Result<()> {
    let (free, mut flat) = (&fit.problem.free, fit.flat.clone());
    // Gaussian elimination leaves the directions in which no other parameter moves.
    for closed in (0..free.len()).filter(|&i| !is_open(&free[i])) {
        let Some(pivot) = flat
            .iter()
            .position(|direction| direction[closed] != 0.0)
            .map(|position| flat.swap_remove(position))
        else {
            continue;
        };
        for direction in &mut flat {
            let taken: DVector<f64> = &pivot * (direction[closed] / pivot[closed]);
            direction.zip_apply(&taken, |own, taken| {
                *own = if (*own - taken).abs() < 1e-3 * taken.abs() {
                    0.0
                } else {
                    *own - taken
                }
            });
        }
    }
    let loose = Vec::from_iter(
        (0..free.len())
            .filter(|&i| flat.iter().any(|direction| direction[i] != 0.0))
            .map(|i| &free[i]),
    );
    let Some(first) = loose.first() else {
        return Ok(());
    };
    let names = first_few(
        loose
            .iter()
            .map(|parameter| parameter.name.clone())
            .collect(),
    );
    Err(needs_prior(
        format!(
            "there is no posterior: the data do not determine {names}, and there is no prior to do it"
        ),
        first,
    ))
}

/// How far each open parameter may go from its estimate.
pub struct Limits<'f>(Vec<(usize, &'f Parameter, [f64; 2])>);

impl<'f> Limits<'f> {
    pub fn of(fit: &'f Fit) -> Self {
        /// No posterior with a mean and an SD puts a draw this many times their size away.
        const FAR: f64 = 1e4;
        let limit = |(i, parameter): (usize, &'f Parameter)| {
            let size = fit.estimates[i]
                .abs()
                .max(parameter.start.abs())
                .max(fit.se(i).unwrap_or(1.0));
            (i, parameter, [fit.estimates[i], FAR * size])
        };
        Self(
            fit.problem
                .free
                .iter()
                .enumerate()
                .filter(|(_, parameter)| is_open(parameter))
                .map(limit)
                .collect(),
        )
    }

    /// The likelihood may have a peak and still level off beyond it.
    pub fn check(&self, draw: &[f64]) -> Result<()> {
        match self
            .0
            .iter()
            .find(|&&(i, _, [estimate, reach])| (draw[i] - estimate).abs() > reach)
        {
            Some(&(i, parameter, _)) => {
                let message = format!(
                    "there is no posterior: the draws of {} ran off to {}, since the data set it no limit and it has no prior",
                    parameter.name,
                    significant(draw[i], 2)
                );
                Err(needs_prior(message, parameter))
            }
            None => Ok(()),
        }
    }
}

pub fn notes(fit: &Fit, posterior: &Posterior, marginals: &[Marginal]) -> Vec<Note> {
    let is_flat = |parameter: &&Parameter| parameter.prior.is_none();
    let flat = first_few(
        fit.problem
            .free
            .iter()
            .filter(is_flat)
            .map(|parameter| parameter.name.clone())
            .collect(),
    );
    let mut notes = Vec::from_iter((!flat.is_empty()).then(|| Note::info(format!("with no `prior` for {flat}, every value within the bounds is taken to be as likely as another"))));
    let those = |measure: &dyn Fn(&Marginal) -> Option<String>| {
        let named = posterior
            .names
            .iter()
            .zip(marginals)
            .filter_map(|(name, own)| Some(format!("{name} ({})", measure(own)?)));
        Some(first_few(named.collect())).filter(|names| !names.is_empty())
    };
    let apart = those(&|own| (own.rhat > MOST_RHAT).then(|| format!("rhat {:.3}", own.rhat)));
    let few = those(&|own| (own.ess < LEAST_ESS).then(|| number(own.ess.round())));
    let is_stuck = marginals.iter().all(|own| own.sd == 0.0);
    let rival = fit
        .optima
        .get(1)
        .map(|next| next.objective - fit.optima[0].objective)
        .filter(|&gap| gap < 5.0);
    let warnings = [
        is_stuck.then(|| "the chains never moved, so these draws say nothing: check that the model is valid on both sides of the estimates".to_owned()),
        apart.map(|names| format!("the chains disagree about {names}, so the draws do not yet describe the posterior: look at plot(p, kind = \"traces\"), and take more `draws` or tighten the priors")),
        few.map(|names| format!("there are few effective draws of {names}, so the ends of the intervals are rough: take more `draws`, until `ess` is {LEAST_ESS} or more")),
        (posterior.divergent > 0).then(|| format!(
            "{} of the {} draws diverged: the sampler met a cliff in the posterior, or values where the model is not valid, and may have missed what lies near them; add bounds or tighter priors, or smooth a rule that a parameter moves",
            posterior.divergent,
            posterior.len()
        )),
        rival.map(|gap| format!("the fit has another optimum, with nll higher by only {}: the chains start at the best, and may never reach that one", significant(gap, 2))),
        conflicts(fit, posterior),
    ];
    notes.extend(
        warnings
            .into_iter()
            .flatten()
            .filter(|_| posterior.has_data)
            .map(Note::warning),
    );
    notes
}

/// On the scale where a prior is a standard normal, a posterior with mean m and variance v means that the
/// data alone lie m / √(1 − v) SDs from what the prior led one to expect (Evans and Moshonov 2006).
fn conflicts(fit: &Fit, posterior: &Posterior) -> Option<String> {
    const FALSE_ALARMS: f64 = 0.003;
    /// Where the data narrow a prior by less than this, v is too uncertain to divide by.
    const LEAST_NARROWING: f64 = 0.2;
    let stated = Vec::from_iter(
        fit.problem
            .free
            .iter()
            .zip(&posterior.draws)
            .filter(|(parameter, _)| parameter.prior.is_some()),
    );
    let limit = -normal_quantile(0.5 * FALSE_ALARMS / stated.len() as f64);
    let conflict = |&(parameter, draws): &(&Parameter, &Vec<f64>)| {
        let prior = Prior::of(parameter)?;
        let scores = Vec::from_iter(
            draws
                .iter()
                .map(|&x| normal_quantile(prior.below(x).clamp(1e-15, 1.0 - 1e-15))),
        );
        let gap =
            scores.iter().mean() / (1.0 - scores.iter().variance()).max(LEAST_NARROWING).sqrt();
        (gap.abs() > limit).then(|| {
            format!(
                "{} (the data want it {})",
                parameter.name,
                if gap > 0.0 { "higher" } else { "lower" }
            )
        })
    };
    let names = first_few(stated.iter().filter_map(conflict).collect());
    (!names.is_empty()).then(|| format!("the data conflict with the prior for {names}, so the posterior is a compromise that may suit neither: check the prior, its units and the model"))
}
