//! The numbers that a fit leaves alone, and the values that it really used for them.

use super::{Parameter, Problem, Role, Term, likelihood};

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
}

impl Held {
    /// Its value, unless the models differ in it.
    pub fn value(&self) -> Option<f64> {
        match self.values[..] {
            [only] => Some(only),
            _ => None,
        }
    }
}

impl Problem {
    pub fn held_values(&self) -> Vec<Held> {
        let used: Vec<_> = self.terms.iter().map(used_values).collect();
        let held = |parameter: &Parameter| {
            let mut values = Vec::new();
            for (Term { model, .. }, used) in self.terms.iter().zip(&used) {
                if let Some(index) = model.index_of(&parameter.name)
                    && (used[index] || !parameter.used)
                    && !values.contains(&model.values()[index])
                {
                    values.push(model.values()[index]);
                }
            }
            // A share or a shift belongs to no model.
            if values.is_empty() {
                values.push(parameter.start);
            }
            Held {
                name: parameter.name.clone(),
                is_param: parameter.role == Role::Param,
                used: parameter.used,
                changed: self.terms.iter().any(|Term { model, .. }| {
                    model
                        .index_of(&parameter.name)
                        .is_some_and(|index| model.values()[index] != model.declared()[index].start)
                }),
                values,
            }
        };
        self.held.iter().map(held).collect()
    }
}

fn used_values(Term { data, model }: &Term) -> Vec<bool> {
    model.values_behind(likelihood::formulas(data, model).unwrap_or_default())
}
