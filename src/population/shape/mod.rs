//! The shape of a model's steady size distribution, and the reason for it.
//!
//! Numbers rise with size where growth slows faster than animals die, that is where −g′ exceeds D,
//! and fall where it does not (Barry and Tegner 1990). The kind of shape follows from that balance
//! for an average animal. The modes are those of the whole population, with its traits.

mod balance;
mod explanation;
mod landmarks;
mod outline;

use crate::diagnostic::{Error, Result, codes};
use crate::graph::Input;
use crate::model::{Animal, Law, Model, Rule};

use super::{Settled, check_steady_recruitment, depends_on_size_alone, varying_traits};
pub use balance::Balance;
pub use explanation::sizes_in_words;
pub use landmarks::{Kind, Landmarks, Trend, turns};
pub use outline::Outline;

const RATES: &[Rule] = &[Rule::Growth, Rule::Mortality, Rule::Fishing];

pub struct ModelShape {
    pub landmarks: Landmarks,
    pub explanation: String,
    /// A delay model has none, since its classes need not follow a growth curve.
    pub balance: Option<Balance>,
    pub outline: Outline,
}

pub fn of_model(model: &Model, stage: Option<&str>) -> Result<Settled<ModelShape>> {
    check_steady_recruitment(model)?;
    let index = stage.map(|name| model.stage_named(name)).transpose()?;
    if model.is_delay() {
        return of_classes(model, index).map(Settled::exact);
    }
    let rules = model.stage_for(stage, RATES)?;
    for &rule in RATES {
        check_by_size(
            rules.need(rule)?,
            "use steady(m) or project(m, times) to see this model's distribution",
        )?;
    }
    let reach = outline::reach(model)?;
    let balance = Balance::of(model, index.unwrap_or(0), reach)?;
    let has_traits = varying_traits(&mut Animal::plain(model), &[])? > 0;
    let settled = Outline::fine(model, index, reach.max(balance.end.size()))?;
    let outline = &settled.value;
    let average = balance.landmarks();
    let mut landmarks = average.clone();
    if has_traits || model.stages().len() > 1 || !depends_on_size_alone(model, &[]) {
        let whole = outline.landmarks(&balance.jumps);
        // A level stretch that ends in a fall is not a mode.
        let is_level = landmarks.kind == Kind::Flat && whole.kind == Kind::MortalityDominated;
        landmarks.modes = if is_level { Vec::new() } else { whole.modes };
        landmarks.troughs = whole.troughs;
    }
    let mut sentences = explanation::of_balance(&balance, &landmarks);
    if has_traits {
        sentences.push(explanation::of_variation(
            &average,
            &landmarks,
            outline.size[0],
        ));
    }
    sentences.extend(explanation::caveats(model, stage));
    Ok(settled.map(|outline| ModelShape {
        landmarks,
        explanation: sentences.join(" "),
        balance: Some(balance),
        outline,
    }))
}

/// A delay model has no traits, so the numbers in its classes give its shape directly.
fn of_classes(model: &Model, stage: Option<usize>) -> Result<ModelShape> {
    let outline = Outline::of_classes(model, stage)?;
    let landmarks = outline.landmarks(&[]);
    Ok(ModelShape {
        explanation: explanation::of_classes(&landmarks),
        landmarks,
        balance: None,
        outline,
    })
}

/// Refuses a law that has no one value at each size.
pub fn check_by_size(law: &Law, help: &str) -> Result<()> {
    if !law.uses_clock() {
        return Ok(());
    }
    let clock = if law.uses(Input::Time) {
        "the date `t`"
    } else {
        "`age`"
    };
    let message = format!(
        "{} depends on {clock}, but this needs its rate at each size",
        law.title
    );
    Err(Error::new(&codes::NOT_BY_SIZE, message, help))
}
