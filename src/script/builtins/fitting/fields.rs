//! A fit as a script's value: its fields, its JSON and what it gives to a model.

use crate::data::{Column, Table};
use crate::diagnostic::Result;
use crate::inference::{Estimate, Fit, Summary};
use crate::output::block::Block;
use crate::script::{Interpreter, Object, Record, Value};

use super::{keyed, show, summary_of};

type Field = fn(&Summary) -> Option<Value>;

const FIELDS: &[(&str, Field)] = &[
    ("estimate", |fit| {
        let held = keyed::held_numbers(fit);
        let entries = fit
            .estimates
            .iter()
            .map(|estimate| (estimate.name.as_str(), estimate.value.into()));
        Some(
            keyed::record(
                &fit.keyed,
                entries,
                |name| held.get(name).copied().unwrap_or(f64::NAN),
                true,
            )
            .into(),
        )
    }),
    ("se", |fit| {
        let entries = fit
            .estimates
            .iter()
            .map(|estimate| (estimate.name.as_str(), se_or_missing(estimate).into()));
        Some(keyed::record(&fit.keyed, entries, |_| f64::NAN, false).into())
    }),
    ("correlation", |fit| {
        Some(Value::object(Correlations::of(fit)))
    }),
    ("nll", |fit| Some(fit.nll.into())),
    ("penalty", |fit| Some(fit.penalty.unwrap_or(0.0).into())),
    ("aic", |fit| Some(fit.aic().into())),
    ("converged", |fit| Some(fit.converged.into())),
    ("undetermined", |fit| {
        Some(names_where(fit, |estimate| estimate.undetermined))
    }),
    ("at_bound", |fit| {
        Some(names_where(fit, |estimate| {
            estimate.at_bound && !estimate.is_share
        }))
    }),
    ("warnings", |fit| Some(fit.warnings.clone().into())),
    ("held", |fit| {
        let entries = fit
            .held
            .iter()
            .filter(|held| held.used)
            .filter_map(keyed::held_entry);
        Some(keyed::record(&fit.keyed, entries, |_| f64::NAN, true).into())
    }),
    ("data", |fit| parts(fit).ok().map(Value::from)),
    ("q", |fit| {
        Some(Vec::from_iter(fit.parts.iter().filter_map(|part| part.q)))
            .filter(|all| !all.is_empty())
            .map(Value::from)
    }),
    ("classes", |fit| fit.classes.clone().map(Value::from)),
    ("optima", |fit| fit.optima.clone().map(Value::from)),
];

fn fields(fit: &Summary) -> Record {
    Record::new(
        FIELDS
            .iter()
            .filter_map(|(name, field)| Some((*name, field(fit)?))),
    )
}

pub fn se_or_missing(estimate: &Estimate) -> f64 {
    estimate.se.unwrap_or(f64::NAN)
}

fn names_where(fit: &Summary, test: fn(&Estimate) -> bool) -> Value {
    let chosen = fit.estimates.iter().filter(|estimate| test(estimate));
    Column::from_iter(chosen.map(|estimate| estimate.name.as_str())).into()
}

fn parts(fit: &Summary) -> Result<Table> {
    let parts = &fit.parts;
    Table::new([
        (
            "model",
            parts.iter().map(|part| part.model.as_str()).collect(),
        ),
        ("n", Column::of(parts, |part| part.n)),
        ("nll", Column::of(parts, |part| part.nll)),
        (
            "summary",
            parts.iter().map(|part| part.data.as_str()).collect(),
        ),
    ])
}

/// The table that a fit, or its correlations, is saved as in CSV.
pub fn as_table(value: &Value) -> Option<Result<Table>> {
    if let Some(correlations) = value.downcast::<Correlations>() {
        return Some(correlations.table(|correlation| correlation));
    }
    let fit = summary_of(value)?;
    let estimates = &fit.estimates;
    let remarks = estimates
        .iter()
        .map(|estimate| show::remark(fit, estimate).unwrap_or_default());
    Some(Table::new([
        (
            "name",
            estimates
                .iter()
                .map(|estimate| estimate.name.as_str())
                .collect(),
        ),
        ("estimate", Column::of(estimates, |estimate| estimate.value)),
        ("se", Column::of(estimates, se_or_missing)),
        ("remark", remarks.collect()),
    ]))
}

impl Object for Fit {
    fn kind(&self) -> &'static str {
        "a fit"
    }

    fn blocks(&self) -> Vec<Block> {
        self.summary().blocks()
    }

    fn json(&self) -> serde_json::Value {
        self.summary().json()
    }

    fn field_names(&self) -> Vec<String> {
        self.summary().field_names()
    }

    fn field(&self, name: &str, interpreter: &Interpreter) -> Result<Option<Value>> {
        self.summary().field(name, interpreter)
    }

    fn values(&self) -> Option<Record> {
        self.summary().values()
    }
}

impl Object for Summary {
    fn kind(&self) -> &'static str {
        "a saved fit without its data"
    }

    fn blocks(&self) -> Vec<Block> {
        show::fit(self)
    }

    fn record(&self) -> Option<Record> {
        Some(fields(self))
    }

    fn field(&self, name: &str, _: &Interpreter) -> Result<Option<Value>> {
        let known = FIELDS.iter().find(|(known, _)| *known == name);
        Ok(known.and_then(|(_, field)| field(self)))
    }

    fn values(&self) -> Option<Record> {
        let estimates = self
            .estimates
            .iter()
            .map(|estimate| (estimate.name.as_str(), Value::from(estimate.value)));
        // A `const` left as declared says nothing about another model's, such as its level of fishing.
        let chosen = self
            .held
            .iter()
            .filter(|held| held.used && (held.is_param || held.changed));
        let chosen = chosen.filter_map(keyed::held_entry);
        Some(Record::new(estimates.chain(chosen)))
    }
}

/// A matrix that is shown as one, and read as a record of records.
struct Correlations {
    names: Vec<String>,
    rows: Vec<Vec<f64>>,
}

impl Correlations {
    fn of(fit: &Summary) -> Self {
        let all = || 0..fit.parameters().len();
        let row = |a| {
            all()
                .map(|b| fit.correlation(a, b).unwrap_or(f64::NAN))
                .collect()
        };
        Self {
            names: fit
                .parameters()
                .iter()
                .map(|estimate| estimate.name.clone())
                .collect(),
            rows: all().map(row).collect(),
        }
    }

    fn fields(&self) -> Record {
        let names = || self.names.iter().map(String::as_str);
        let rows = self
            .rows
            .iter()
            .map(|row| Record::new(names().zip(row.iter().copied())));
        Record::new(names().zip(rows))
    }

    fn table(&self, shown: fn(f64) -> f64) -> Result<Table> {
        let names = || self.names.iter().map(String::as_str);
        let columns = self.rows.iter().map(|row| Column::of(row, |&x| shown(x)));
        Table::new(
            [("name", names().collect())]
                .into_iter()
                .chain(names().zip(columns)),
        )
    }
}

impl Object for Correlations {
    fn kind(&self) -> &'static str {
        "a matrix of correlations"
    }

    fn blocks(&self) -> Vec<Block> {
        let rounded = self.table(|correlation| (1e3 * correlation).round() / 1e3);
        rounded.into_iter().map(Block::Table).collect()
    }

    fn record(&self) -> Option<Record> {
        Some(self.fields())
    }
}
