//! Fitting, and what a fit says.

use std::fmt;
use std::sync::Arc;

use super::{Data, Model, Note, call, unexpected};
use crate::diagnostic::Error;
use crate::diagnostic::codes;
use crate::inference::{self, Summary};
use crate::script::{Object, Value};

/// The joint maximum likelihood fit of each data set to its model, starting at the models' values.
///
/// It estimates every `param` that the data depend on, except those named in `fix`. A name that
/// several models have is one parameter. A search that fails to converge is no error: see
/// [`Fit::converged`] and [`Fit::notes`].
pub fn fit(pairs: &[(&Data, &Model)], fix: &[&str]) -> Result<Fit, Error> {
    let terms = pairs.iter().map(|(data, model)| {
        let pair = (data.value.clone(), model.inner.clone().into());
        ("", Value::Pair(Arc::new(pair)))
    });
    let names: Vec<_> = fix.iter().map(|&name| name.to_owned()).collect();
    let held = (!names.is_empty()).then(|| ("fix", names.into()));
    let (result, own_notes) = call("fit", terms.chain(held))?;
    let found = result.downcast::<inference::Fit>();
    let summary = found.ok_or_else(|| unexpected("fit", &result))?.summary();
    let estimates = summary.estimates.iter().map(|estimate| Estimate {
        name: estimate.name.clone(),
        value: estimate.value,
        se: estimate.se,
    });
    let data_notes = pairs.iter().flat_map(|(data, _)| data.notes());
    Ok(Fit {
        estimates: estimates.collect(),
        notes: data_notes.cloned().chain(own_notes).collect(),
        summary: summary.clone(),
    })
}

/// The result of [`fit`]. It displays as the table that a script would show.
#[derive(Clone)]
pub struct Fit {
    summary: Summary,
    estimates: Vec<Estimate>,
    notes: Vec<Note>,
}

/// One estimated parameter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// Its name in the model.
    pub name: String,
    /// Its value at the optimum.
    pub value: f64,
    /// Its standard error, unless it ended at a bound or the data do not determine it.
    pub se: Option<f64>,
}

impl Fit {
    /// The estimates, in the order declared.
    pub fn estimates(&self) -> &[Estimate] {
        &self.estimates
    }

    /// The estimate with this name, if it was estimated.
    pub fn estimate(&self, name: &str) -> Option<&Estimate> {
        self.estimates.iter().find(|estimate| estimate.name == name)
    }

    /// The negative log-likelihood at the estimates, without the penalty of any priors.
    pub fn nll(&self) -> f64 {
        self.summary.nll
    }

    /// Whether the search ended at an optimum.
    pub fn converged(&self) -> bool {
        self.summary.converged
    }

    /// The notes on the data, and then those on the fit. Its warnings say how far to trust it.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }
}

impl fmt::Display for Fit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.summary.text())
    }
}

impl fmt::Debug for Fit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fit")
            .field("estimates", &self.estimates)
            .field("nll", &self.nll())
            .field("converged", &self.converged())
            .field("notes", &self.notes)
            .finish()
    }
}

impl Model {
    /// A copy with the estimates and held parameters of a fit, like `m(a_fit)` in a script.
    /// It is an error if the fit has none of this model's.
    pub fn with_fit(&self, fit: &Fit) -> Result<Self, Error> {
        let offered = Object::values(&fit.summary);
        let offered = offered.iter().flat_map(|record| record.fields());
        let shared: Vec<_> = offered
            .filter_map(|(name, value)| match value {
                Value::Number(x) => self.inner.model.index_of(name).map(|_| (name, *x)),
                _ => None,
            })
            .collect();
        if shared.is_empty() {
            let message = format!("the fit has no value for `{}`", self.inner.model.name());
            let help = "give it a fit of this model, or of one with the same names";
            return Err(Error::new(&codes::BAD_OVERRIDE, message, help));
        }
        self.with(shared)
    }
}
