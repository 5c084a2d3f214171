//! Distributions as values.

use super::{Object, Value};
use crate::diagnostic::Result;
use crate::model::Density;
use crate::output::block::Block;
use crate::script::limits;

const MOST_PARTS: usize = 100;

pub fn checked_density(density: Density<Value>) -> Result<Value> {
    if density.parts().len() > MOST_PARTS {
        let message = format!("this distribution is made of more than {MOST_PARTS} others");
        return Err(limits::exceeded(
            message,
            "use one distribution, whose arguments are chosen by `if` or by key",
        ));
    }
    Ok(Value::object(density))
}

/// With a `share` that is true or false, this is also a choice between the two.
pub fn mixture(share: Value, parts: [&Density<Value>; 2]) -> Result<Value> {
    checked_density(Density::Mixture(share, Box::new(parts.map(Density::clone))))
}

impl Object for Density<Value> {
    fn kind(&self) -> &'static str {
        "a distribution"
    }

    fn blocks(&self) -> Vec<Block> {
        let own = Vec::from_iter(self.own_arguments().iter().map(Value::brief)).join(", ");
        vec![Block::Code(match self {
            Self::Simple(form, _) => format!("{}({own})", form.name()),
            Self::Mixture(_, parts) => {
                format!("mixture({own}, {}, {})", parts[0].text(), parts[1].text())
            }
            Self::Truncated(inner, _) => format!("truncated({}, {own})", inner.text()),
            Self::Censored(inner, _) => format!("censored({}, {own})", inner.text()),
            Self::Formula(_) => format!("log_density({own})"),
        })]
    }

    fn json(&self) -> serde_json::Value {
        serde_json::json!({ "distribution": self.text() })
    }
}
