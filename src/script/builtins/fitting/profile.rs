//! `profile`, and its result as a value of the language.

use crate::data::Column;
use crate::data::Table;
use crate::diagnostic::wording::{counted, first_few, nearest, number, significant};
use crate::diagnostic::{Error, Result, codes};
use crate::inference::{Fit, Profile, unkeyed};
use crate::output::block::Block;
use crate::script::builtins::Call;
use crate::script::{Object, Record, Value};

use super::intervals::{of_every_estimate, profiles};
use super::{level, with_data};

pub struct Profiled {
    pub profile: Profile,
    record: Record,
}

impl Object for Profiled {
    fn kind(&self) -> &'static str {
        "a profile"
    }

    fn blocks(&self) -> Vec<Block> {
        let profile = &self.profile;
        let [lower, upper, estimate] =
            [profile.lower, profile.upper, profile.estimate].map(|x| significant(x, 5));
        let (level, name) = (number(100.0 * profile.level), &profile.name);
        let points = counted(profile.curve.len(), "point");
        vec![
            Block::Prose(format!(
                "{level}% interval for {name}: {lower} to {upper} (estimate {estimate})"
            )),
            Block::Prose(format!(
                "The profile has {points}: plot it, or see its `curve`."
            )),
        ]
    }

    fn record(&self) -> Option<Record> {
        Some(self.record.clone())
    }
}

pub fn profile(call: &Call) -> Result<Value> {
    let fit = with_data(call)?;
    let (name, level) = (call.optional::<String>("name")?, level(call)?);
    let Some(name) = name else {
        return of_every_estimate(call, fit, level).map(Value::from);
    };
    let is_its_own = |own: &str| own != name && unkeyed(own) == name;
    let keyed: Vec<usize> = fit
        .names()
        .enumerate()
        .filter(|(_, own)| is_its_own(own))
        .map(|(index, _)| index)
        .collect();
    if !keyed.is_empty() {
        return of_every_key(call, fit, &keyed, level);
    }
    let index = estimated(fit, &name)?;
    let profile = call.noting(|notes| Profile::new(fit, index, level, notes))?;
    let curve = Table::new([
        ("value", Column::of(&profile.curve, |point| point.0)),
        ("delta_nll", Column::of(&profile.curve, |point| point.1)),
    ])?;
    let record = Record::new([
        ("name", Value::from(profile.name.as_str())),
        ("estimate", profile.estimate.into()),
        ("lower", profile.lower.into()),
        ("upper", profile.upper.into()),
        ("level", profile.level.into()),
        ("curve", curve.into()),
    ]);
    Ok(Value::object(Profiled { profile, record }))
}

/// A table of the intervals of the estimates at `places`.
fn of_every_key(call: &Call, fit: &Fit, places: &[usize], level: f64) -> Result<Value> {
    let (profiles, notes) = profiles(call, fit, places, level)?;
    notes.into_iter().for_each(|note| call.note(note));
    let table = Table::new([
        (
            "name",
            profiles
                .iter()
                .map(|profile| profile.name.as_str())
                .collect(),
        ),
        (
            "estimate",
            Column::of(&profiles, |profile| profile.estimate),
        ),
        ("lower", Column::of(&profiles, |profile| profile.lower)),
        ("upper", Column::of(&profiles, |profile| profile.upper)),
    ])?;
    Ok(table.into())
}

/// The place of `name` among the estimates.
fn estimated(fit: &Fit, name: &str) -> Result<usize> {
    let index = fit.names().position(|known| known == name).ok_or_else(|| {
        let is_held = fit.problem.held.iter().any(|held| held.name == name);
        let is_random = fit.problem.random.names().any(|own| unkeyed(own) == unkeyed(name));
        let help = match nearest(name, fit.names()) {
            _ if is_random => format!("it is `random`, and is integrated out: its standard errors are in f.se.{}, and `derive` gives intervals", unkeyed(name)),
            Some(near) if !is_held => format!("did you mean `{near}`?"),
            _ if fit.estimates.is_empty() => "it estimates nothing".to_owned(),
            _ => format!("it estimates {}", first_few(fit.names().map(str::to_owned).collect())),
        };
        let message = format!("this fit does not estimate `{name}`, so there is no profile of it");
        Error::new(&codes::BAD_PARAMETERS, message, help)
    })?;
    if fit.problem.free_shares() == [index] {
        let message = format!("`{name}` is the only free share, so it cannot vary");
        return Err(Error::new(
            &codes::BAD_PARAMETERS,
            message,
            "the shares sum to 1: free another",
        ));
    }
    Ok(index)
}
