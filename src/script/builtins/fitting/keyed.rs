//! A fit's values by name, with those that have keys gathered into keyed lists.

use std::collections::HashMap;

use indexmap::IndexMap;

use crate::inference::{Held, KeyedName, Summary, unkeyed};
use crate::script::value::FromValue;
use crate::script::{List, Record, Value};

/// A record of `entries`, which are named as `K` or `F[2005]`. A key with no entry gets what `missing`
/// gives for its name. If they `are_values`, a `random` has its mean outside its keys.
pub fn record<'a>(
    keyed: &[KeyedName],
    entries: impl Iterator<Item = (&'a str, Value)>,
    missing: impl Fn(&str) -> f64,
    are_values: bool,
) -> Record {
    let entries: IndexMap<&str, Value> = entries.collect();
    let mut fields = IndexMap::<&str, Value>::new();
    for (&name, value) in &entries {
        let Some(own) = keyed
            .iter()
            .find(|own| name != own.name && unkeyed(name) == own.name)
        else {
            fields.insert(name, value.clone());
            continue;
        };
        fields.entry(&own.name).or_insert_with(|| {
            let number = |name: String| {
                entries.get(&*name).map_or_else(
                    || missing(&name),
                    |value| f64::from_value(value).unwrap_or(f64::NAN),
                )
            };
            let outside = own
                .outside
                .map(|mean| if are_values { mean } else { f64::NAN });
            List::by_key(
                &own.keys,
                &Vec::from_iter(own.keys.names(&own.name).map(number)),
                outside,
            )
            .into()
        });
    }
    Record::new(fields)
}

/// The value or the text of a held number, unless the models differ in it.
pub fn held_entry(held: &Held) -> Option<(&str, Value)> {
    let value = match &held.texts[..] {
        [only] => Value::from(only.as_str()),
        _ => held.value()?.into(),
    };
    Some((&held.name, value))
}

/// The held value of each name that the data depend on.
pub fn held_numbers(fit: &Summary) -> HashMap<&str, f64> {
    let used = fit.held.iter().filter(|held| held.used);
    used.filter_map(|held| Some((held.name.as_str(), held.value()?)))
        .collect()
}

/// The number that `record` has for a name such as `K` or `F[2005]`. One number serves for every key.
pub fn number_in(record: &Record, name: &str) -> Option<f64> {
    match record.get(name).or_else(|| record.get(unkeyed(name)))? {
        Value::Number(x) => Some(*x),
        Value::List(list) => {
            let position = list
                .keyed()?
                .keys
                .names(unkeyed(name))
                .position(|own| own == name)?;
            f64::from_value(&list.item(position))
        }
        _ => None,
    }
}
