//! The numbers that a fit may estimate, as its models and its data sets name them.

use crate::data::DataSet;
use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};
use crate::model::{Model, PriorSpec, ValueKind, ValueSpec};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Param,
    Const,
    Random,
    /// An age class's share of a sample of pulses.
    Share,
    /// An age class's shift from the growth curve.
    Shift,
}

/// A number that the models or the data sets name. Those of one name are one.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    pub role: Role,
    pub start: f64,
    pub lower: f64,
    pub upper: f64,
    /// Whether any data set's likelihood reads it.
    pub used: bool,
    pub prior: Option<PriorSpec>,
}

/// `F`, for `F[2005]` or `F` itself.
pub fn unkeyed(name: &str) -> &str {
    name.split_once('[').map_or(name, |(name, _)| name)
}

impl Parameter {
    /// The nearest value within its bounds.
    pub(super) fn bounded(&self, value: f64) -> f64 {
        value.clamp(self.lower, self.upper)
    }

    pub(super) fn merge(&mut self, other: &Self) -> Result<()> {
        let name = &self.name;
        if self.role != other.role {
            let has = |role| [self.role, other.role].contains(&role);
            let [first, second] = match has(Role::Random) {
                true => ["random", if has(Role::Const) { "const" } else { "param" }],
                false => ["param", "const"],
            };
            let message = format!(
                "`{name}` is a `{first}` in one model of this fit and a `{second}` in another"
            );
            return Err(Error::new(
                &codes::BAD_PARAMETERS,
                message,
                "declare it the same way in both, or rename one if they are different things",
            ));
        }
        (self.lower, self.upper) = (self.lower.max(other.lower), self.upper.min(other.upper));
        if self.lower > self.upper {
            let message = format!("the bounds that the models put on `{name}` do not overlap");
            return Err(Error::new(
                &codes::BAD_PARAMETERS,
                message,
                "parameters of one name are one in a fit: widen the bounds, or rename one",
            ));
        }
        self.used |= other.used;
        self.prior = self.prior.take().or_else(|| other.prior.clone());
        Ok(())
    }
}

/// A term's numbers, of which none is yet known to be used.
pub(super) fn parameters_of(data: &DataSet, model: &Model) -> Result<Vec<Parameter>> {
    let parameter = |(value, &start): (&ValueSpec, &f64)| Parameter {
        name: value.name.clone(),
        role: match value.kind {
            ValueKind::Param => Role::Param,
            ValueKind::Const => Role::Const,
            ValueKind::Random => Role::Random,
        },
        start,
        lower: value.lower,
        upper: value.upper,
        used: false,
        prior: None,
    };
    let mut parameters: Vec<_> = model
        .declared()
        .iter()
        .zip(model.values())
        .map(parameter)
        .collect();
    for prior in model.priors() {
        parameters[prior.value].prior = Some(prior.clone());
    }
    if let DataSet::Pulses(pulses) = data {
        let extra = |name, role, start, lower| Parameter {
            name,
            role,
            start,
            lower,
            upper: f64::INFINITY,
            used: true,
            prior: None,
        };
        let even = 1.0 / pulses.ages.len() as f64;
        let shares = pulses
            .ages
            .iter()
            .map(|&age| extra(format!("share_{}", number(age)), Role::Share, even, 0.0));
        let shifts = pulses.shifts.iter().map(|&age| {
            extra(
                format!("shift_{}", number(age)),
                Role::Shift,
                0.0,
                f64::NEG_INFINITY,
            )
        });
        for extra in shares.chain(shifts) {
            if model.index_of(&extra.name).is_some() {
                let message = format!(
                    "pulse_data adds `{}`, but model `{}` has that name already",
                    extra.name,
                    model.name()
                );
                return Err(Error::new(
                    &codes::BAD_PARAMETERS,
                    message,
                    "rename it in the model",
                ));
            }
            parameters.push(extra);
        }
    }
    Ok(parameters)
}
