//! The numbers that a fit leaves alone, and the values that it really used for them.

use super::{Parameter, Problem, Role, Term};

#[derive(Clone, Debug)]
pub struct Held {
    pub name: String,
    pub is_param: bool,
    /// Whether the data depend on it.
    pub used: bool,
    /// Whether any model had it at another value than it declares.
    pub changed: bool,
    /// Its distinct values: in the models whose data depend on it or, if none do, in all.
    pub values: Vec<f64>,
    /// The same in place of those, if it is text.
    pub texts: Vec<String>,
}

impl Held {
    /// Its value, unless the models differ in it or it is text.
    pub fn value(&self) -> Option<f64> {
        match self.values[..] {
            [only] => Some(only),
            _ => None,
        }
    }
}

impl Problem {
    pub fn held_values(&self) -> Vec<Held> {
        self.held
            .iter()
            .map(|parameter| self.held_value(parameter))
            .collect()
    }

    fn held_value(&self, parameter: &Parameter) -> Held {
        let (mut read, mut all, mut changed) = (Vec::new(), Vec::new(), false);
        for (Term { model, .. }, binding) in self.terms.iter().zip(&self.bindings) {
            let Some(index) = model.index_of(&parameter.name) else {
                continue;
            };
            let own = (model.values()[index], model.text(index));
            // A `random` that follows its mean was given nothing.
            changed |=
                own.0 != model.declared()[index].start && !model.is_ungiven(model.place_of(index));
            let known = if binding.used.binary_search(&index).is_ok() {
                &mut read
            } else {
                &mut all
            };
            if !known.contains(&own) {
                known.push(own);
            }
        }
        let found = if read.is_empty() { all } else { read };
        let texts: Vec<String> = found
            .iter()
            .filter_map(|(_, text)| Some(text.as_ref()?.to_string()))
            .collect();
        let values = match &found[..] {
            // A share or a shift belongs to no model.
            [] => vec![parameter.start],
            _ => found
                .iter()
                .filter(|(_, text)| text.is_none())
                .map(|(value, _)| *value)
                .collect(),
        };
        Held {
            name: parameter.name.clone(),
            is_param: parameter.role == Role::Param,
            used: parameter.used,
            changed,
            values,
            texts,
        }
    }
}
