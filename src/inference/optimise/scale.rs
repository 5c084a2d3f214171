//! The scale on which the optimiser moves each parameter.
//!
//! Rates and sizes are best moved by ratios, but a logarithm never reaches its bound, and an SD or
//! a share may truly be 0. So the scale is a logarithm that turns linear close to the bound.

use crate::inference::{Parameter, Role};

/// The scale turns linear at this share of the start's distance from the bound.
const KNEE: f64 = 0.02;

#[derive(Clone, Copy, Debug)]
pub enum Scale {
    /// ln(1 + distance from `bound` / `knee`); the knee is negative for an upper bound.
    FromBound {
        bound: f64,
        knee: f64,
    },
    /// asinh(x / `unit`), for a parameter with no bound and a start to go by.
    Signed {
        unit: f64,
    },
    Plain,
}

impl Scale {
    pub fn of(parameter: &Parameter) -> Self {
        let Parameter {
            start,
            lower,
            upper,
            ..
        } = *parameter;
        let (bound, side) = match (lower.is_finite(), upper.is_finite()) {
            // Shares enter the likelihood linearly.
            _ if parameter.role == Role::Share => return Self::Plain,
            (true, _) => (lower, 1.0),
            (_, true) => (upper, -1.0),
            _ if start != 0.0 => {
                return Self::Signed {
                    unit: 0.5 * start.abs(),
                };
            }
            _ => return Self::Plain,
        };
        let distance = [
            (start - bound).abs(),
            0.1 * (upper - lower),
            0.1 * bound.abs(),
        ]
        .into_iter()
        .find(|x| x.is_normal());
        distance.map_or(Self::Plain, |distance| Self::FromBound {
            bound,
            knee: KNEE * side * distance,
        })
    }

    pub fn position(self, value: f64) -> f64 {
        match self {
            Self::FromBound { bound, knee } => ((value - bound) / knee).ln_1p() * knee.signum(),
            Self::Signed { unit } => (value / unit).asinh(),
            Self::Plain => value,
        }
    }

    pub fn value(self, position: f64) -> f64 {
        match self {
            Self::FromBound { bound, knee } => bound + knee * (position * knee.signum()).exp_m1(),
            Self::Signed { unit } => unit * position.sinh(),
            Self::Plain => position,
        }
    }

    /// The change in value per unit of position, at `value`.
    pub fn slope(self, value: f64) -> f64 {
        match self {
            Self::FromBound { bound, knee } => (value - bound + knee).abs(),
            Self::Signed { unit } => value.hypot(unit),
            Self::Plain => 1.0,
        }
    }

    /// A change that is large for a parameter at `value`; infinite if nothing says what is large.
    pub fn size(self, value: f64) -> f64 {
        match self {
            Self::FromBound { knee, .. } => self.slope(value).max(knee.abs() / KNEE),
            Self::Signed { .. } => self.slope(value),
            Self::Plain => f64::INFINITY,
        }
    }

    /// Whether a unit of position is a ratio, and so means the same whatever the parameter's unit.
    pub fn is_relative(self) -> bool {
        !matches!(self, Self::Plain)
    }
}
