//! Many fits to simulated data, on all cores. A replicate depends only on the seed and its own number.

use rayon::prelude::*;

use super::Fit;
use super::simulate::replicate_seed;
use crate::diagnostic::wording::counted;
use crate::diagnostic::{Error, Note, Result, codes, interrupt};

/// Which replicates to run.
#[derive(Clone, Copy)]
pub struct Plan<'a> {
    pub seed: u64,
    /// The number of the first, where a whole run counts from 1.
    pub first: u64,
    pub count: usize,
    /// Called as each one ends.
    pub progress: &'a (dyn Fn() + Sync),
}

pub struct Replicate<T> {
    pub number: u64,
    pub seed: u64,
    /// `None` if its fit did not converge.
    pub outcome: Result<Option<T>>,
}

/// All the replicates of a plan, of which at least one has a result.
pub struct Replicates<T>(pub Vec<Replicate<T>>);

/// What is kept of a replicate's fit.
pub struct Estimates(Vec<Estimate>);

pub struct Estimate {
    pub name: String,
    /// `None` if the data did not determine it.
    pub value: Option<f64>,
    pub se: Option<f64>,
}

impl Plan<'_> {
    /// Calls `trial` with each replicate's seed. An error that stops every one is the error of the run.
    pub fn run<T: Send>(
        &self,
        trial: &(dyn Fn(u64) -> Result<Option<T>> + Sync),
    ) -> Result<Replicates<T>> {
        let replicate = |index: usize| {
            interrupt::check().ok()?;
            let number = self.first + index as u64;
            let seed = replicate_seed(self.seed, number);
            let outcome = trial(seed);
            (self.progress)();
            Some(Replicate {
                number,
                seed,
                outcome,
            })
        };
        let all: Option<Vec<_>> = (0..self.count)
            .into_par_iter()
            .with_max_len(4)
            .map(replicate)
            .collect();
        interrupt::check()?;
        let all = Replicates(all.unwrap_or_default());
        if all.results().next().is_some() {
            return Ok(all);
        }
        Err(match all.errors().next() {
            Some((_, error)) => error.clone(),
            None => Error::new(
                &codes::NO_REPLICATES,
                format!("no fit converged in {}", counted(self.count, "replicate")),
                "look at one such fit alone; fix a parameter, or simulate more data",
            ),
        })
    }
}

impl<T> Replicate<T> {
    pub fn result(&self) -> Option<&T> {
        self.outcome.as_ref().ok()?.as_ref()
    }
}

impl<T> Replicates<T> {
    pub fn results(&self) -> impl Iterator<Item = &T> {
        self.0.iter().filter_map(Replicate::result)
    }

    fn errors(&self) -> impl Iterator<Item = (&Replicate<T>, &Error)> {
        self.0
            .iter()
            .filter_map(|one| Some((one, one.outcome.as_ref().err()?)))
    }

    /// Says how many failed and why, if any did.
    pub fn warning(&self) -> Option<Note> {
        let first = self.0.iter().find(|one| one.result().is_none())?;
        let (failed, errors) = (self.0.len() - self.results().count(), self.errors().count());
        let unconverged =
            (failed > errors).then(|| format!("{} did not converge", failed - errors));
        let stopped = self.errors().next().map(|(one, error)| {
            format!(
                "{errors} stopped with an error (replicate {}: {})",
                one.number,
                error.message()
            )
        });
        let causes: Vec<_> = unconverged.into_iter().chain(stopped).collect();
        Some(Note::warning(format!(
            "{failed} of {} replicates failed and are left out, which may flatter the results: {}. The first had the seed {}",
            self.0.len(),
            causes.join(", and "),
            first.seed
        )))
    }
}

impl Replicates<Estimates> {
    /// Every parameter that any replicate estimated, in the order declared.
    pub fn names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for estimate in self.results().flat_map(|estimates| &estimates.0) {
            if !names.contains(&estimate.name.as_str()) {
                names.push(estimate.name.as_str());
            }
        }
        names
    }

    /// Each replicate's estimate of one parameter.
    pub fn of<'a>(&'a self, name: &'a str) -> impl Iterator<Item = Option<&'a Estimate>> {
        let find = move |estimates: &'a Estimates| estimates.0.iter().find(|one| one.name == name);
        self.0.iter().map(move |one| one.result().and_then(find))
    }

    /// The estimates of one parameter that count.
    pub fn values(&self, name: &str) -> Vec<f64> {
        self.of(name)
            .filter_map(|estimate| estimate?.value)
            .collect()
    }
}

impl Estimates {
    /// `None` if the fit did not converge.
    pub fn of(fit: &Fit) -> Option<Self> {
        let estimate = |(index, name): (usize, &str)| Estimate {
            name: name.to_owned(),
            value: (!fit.undetermined[index]).then_some(fit.estimates[index]),
            se: fit.se(index),
        };
        fit.converged
            .then(|| Self(fit.names().enumerate().map(estimate).collect()))
    }
}
