//! The file format of a saved fit, which docs/fitting.md describes.
//!
//! Every version must open for ever. So this layout is spelt out here, apart from the fields that
//! scripts see; a key added later must be optional, and any other change needs a new version.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use serde_json::{Value as Json, json};

use crate::data::{self, Missing, Table};
use crate::diagnostic::{Error, Result, codes};
use crate::graph::Keys;
use crate::inference::{Estimate, Held, KeyedName, Linked, Part, Summary};
use crate::script::{List, Value};

const FORMAT: &str = "sfm-fit";

/// Version 2 adds keys, text and random values. A fit with none of those is written as version 1.
const VERSION: usize = 2;

pub fn to_json(fit: &Summary) -> Json {
    let number = |x: f64| Value::from(x).json();
    let numbers = |xs: &[f64]| Value::from(xs.to_vec()).json();
    let table = |table: &Option<Table>| table.clone().map(|table| Value::from(table).json());
    let parameter = |estimate: &Estimate| {
        json!({
            "name": estimate.name,
            "estimate": estimate.value,
            "se": estimate.se,
            "lower": number(estimate.lower),
            "upper": number(estimate.upper),
            "at_bound": estimate.at_bound,
            "undetermined": estimate.undetermined,
            "share": estimate.is_share,
        })
    };
    let held = |held: &Held| {
        let mut json = json!({ "name": held.name, "param": held.is_param, "used": held.used, "changed": held.changed, "values": numbers(&held.values) });
        if !held.texts.is_empty() {
            json["texts"] = json!(held.texts);
        }
        json
    };
    let columns = |matrix: &DMatrix<f64>| {
        Json::from_iter(
            matrix
                .column_iter()
                .map(|column| numbers(column.as_slice())),
        )
    };
    let keyed = |own: &KeyedName| json!({ "name": own.name, "keys": Value::from(List::of_keys(&own.keys)).json(), "outside": own.outside });
    let linked = |own: &Linked| json!({ "values": own.places, "covariance": columns(&own.covariance), "slopes": columns(&own.slopes) });
    let is_plain = fit.keyed.is_empty() && fit.held.iter().all(|held| held.texts.is_empty());
    let part = |part: &Part| {
        let mut json = json!({
            "summary": part.data,
            "model": part.model,
            "n": part.n,
            "nll": part.nll,
            "fingerprint": format!("{:016x}", part.fingerprint),
        });
        part.q.into_iter().for_each(|q| json["q"] = json!(q));
        json
    };
    let mut json = json!({
        "format": FORMAT,
        "version": if is_plain { 1 } else { VERSION },
        "converged": fit.converged,
        "nll": fit.nll,
        "penalty": fit.penalty,
        "parameter_count": fit.parameter_count,
        "parameters": Json::from_iter(fit.parameters().iter().map(parameter)),
        "covariance": columns(&fit.covariance),
        "flat": Json::from_iter(fit.flat.iter().map(|direction| numbers(direction.as_slice()))),
        "held": Json::from_iter(fit.held.iter().map(held)),
        "data": Json::from_iter(fit.parts.iter().map(part)),
        "warnings": fit.warnings,
        "classes": table(&fit.classes),
        "optima": table(&fit.optima),
    });
    if !is_plain {
        json["keyed"] = fit.keyed.iter().map(keyed).collect();
        json["random"] = fit.estimates[fit.parameters().len()..]
            .iter()
            .map(parameter)
            .collect();
        json["blocks"] = fit.random.iter().map(linked).collect();
    }
    json
}

pub fn is_fit(json: &Json) -> bool {
    json["format"] == FORMAT
}

pub fn from_json(json: &Json, file: &str) -> Result<Summary> {
    let top = Entry {
        json,
        key: "",
        file,
    };
    let version = top.at("version").count()?;
    if version > VERSION {
        let message = format!(
            "{file} is a fit saved in version {version} of the format, but this sfm reads only up to version {VERSION}"
        );
        return Err(Error::new(
            &codes::BAD_SAVED_FIT,
            message,
            "install a newer sfm, or run the fit again with this one",
        ));
    }
    top.at("version").valid((version > 0).then_some(()))?;
    let mut estimates = top.at("parameters").each(estimate)?;
    let (count, mut keyed, mut random) = (estimates.len(), Vec::new(), Vec::new());
    if version >= 2 {
        keyed = top.at("keyed").each(keyed_name)?;
        estimates.extend(top.at("random").each(estimate)?);
        random = top
            .at("blocks")
            .each(|entry| linked(entry, count, estimates.len() - count))?;
    }
    Ok(Summary {
        estimates,
        covariance: top.at("covariance").matrix(count, count)?,
        random,
        keyed,
        flat: top.at("flat").each(|entry| entry.vector(count))?,
        held: top.at("held").each(held)?,
        parts: top.at("data").each(part)?,
        nll: top.at("nll").finite()?,
        penalty: top.at("penalty").unless_null(Entry::finite)?,
        parameter_count: top.at("parameter_count").count()?,
        converged: top.at("converged").truth()?,
        warnings: top.at("warnings").each(Entry::text)?,
        classes: top.at("classes").unless_null(Entry::table)?,
        optima: top.at("optima").unless_null(Entry::table)?,
    })
}

fn estimate(entry: Entry) -> Result<Estimate> {
    let (lower, upper) = (entry.at("lower").number()?, entry.at("upper").number()?);
    let (value, se) = (entry.at("estimate"), entry.at("se"));
    Ok(Estimate {
        name: entry.at("name").text()?,
        value: value.valid(Some(value.finite()?).filter(|x| (lower..=upper).contains(x)))?,
        se: se.unless_null(|se| se.valid(Some(se.finite()?).filter(|&se| se >= 0.0)))?,
        lower,
        upper,
        at_bound: entry.at("at_bound").truth()?,
        undetermined: entry.at("undetermined").truth()?,
        is_share: entry.at("share").truth()?,
    })
}

fn keyed_name(entry: Entry) -> Result<KeyedName> {
    let own = entry.at("keys");
    let keys = match (own.each(Entry::finite), own.each(Entry::text)) {
        (Ok(numbers), _) => (!numbers.is_empty() && numbers.is_sorted_by(|a, b| a < b))
            .then(|| Keys::of_numbers(numbers)),
        (_, texts) => Some(Keys::of_texts(texts?.into_iter().map(Arc::from).collect())),
    };
    Ok(KeyedName {
        name: entry.at("name").text()?,
        keys: Arc::new(own.valid(keys)?),
        outside: entry.at("outside").unless_null(Entry::finite)?,
    })
}

fn linked(entry: Entry, parameters: usize, values: usize) -> Result<Linked> {
    let places = entry
        .at("values")
        .each(|place| place.valid(Some(place.count()?).filter(|&place| place < values)))?;
    Ok(Linked {
        covariance: entry.at("covariance").matrix(places.len(), places.len())?,
        slopes: entry.at("slopes").matrix(places.len(), parameters)?,
        places,
    })
}

fn held(entry: Entry) -> Result<Held> {
    Ok(Held {
        name: entry.at("name").text()?,
        is_param: entry.at("param").truth()?,
        changed: entry.at("changed").truth().unwrap_or(false),
        used: entry.at("used").truth()?,
        values: entry.at("values").each(Entry::number)?,
        texts: entry
            .at("texts")
            .unless_null(|texts| texts.each(Entry::text))?
            .unwrap_or_default(),
    })
}

fn part(entry: Entry) -> Result<Part> {
    let fingerprint = entry.at("fingerprint");
    Ok(Part {
        q: entry.at("q").unless_null(Entry::finite)?,
        data: entry.at("summary").text()?,
        model: entry.at("model").text()?,
        n: entry.at("n").finite()?,
        nll: entry.at("nll").finite()?,
        fingerprint: fingerprint.valid(u64::from_str_radix(&fingerprint.text()?, 16).ok())?,
    })
}

/// A place in the file, which knows what to say if it does not hold what it should.
#[derive(Clone, Copy)]
struct Entry<'a> {
    json: &'a Json,
    key: &'static str,
    file: &'a str,
}

impl Entry<'_> {
    fn at(self, key: &'static str) -> Self {
        Self {
            json: &self.json[key],
            key,
            ..self
        }
    }

    fn valid<T>(self, found: Option<T>) -> Result<T> {
        found.ok_or_else(|| {
            let message = format!(
                "the saved fit in {} is damaged: `{}` is missing or not valid",
                self.file, self.key
            );
            Error::new(
                &codes::BAD_SAVED_FIT,
                message,
                "run the fit again, and save it anew",
            )
        })
    }

    fn each<T>(self, read: impl Fn(Self) -> Result<T>) -> Result<Vec<T>> {
        let items = self.valid(self.json.as_array())?;
        items
            .iter()
            .map(|json| read(Self { json, ..self }))
            .collect()
    }

    fn unless_null<T>(self, read: impl Fn(Self) -> Result<T>) -> Result<Option<T>> {
        (!self.json.is_null()).then(|| read(self)).transpose()
    }

    fn number(self) -> Result<f64> {
        self.valid(data::json::number(self.json, &Missing::default()).filter(|x| !x.is_nan()))
    }

    fn finite(self) -> Result<f64> {
        self.valid(self.json.as_f64())
    }

    fn vector(self, length: usize) -> Result<DVector<f64>> {
        let numbers = self.each(Entry::finite)?;
        self.valid((numbers.len() == length).then(|| DVector::from_vec(numbers)))
    }

    /// From a list of its columns.
    fn matrix(self, rows: usize, columns: usize) -> Result<DMatrix<f64>> {
        let all = self.each(|column| column.vector(rows))?;
        self.valid(
            (all.len() == columns)
                .then(|| DMatrix::from_fn(rows, columns, |row, column| all[column][row])),
        )
    }

    fn count(self) -> Result<usize> {
        self.valid(self.json.as_u64().and_then(|count| count.try_into().ok()))
    }

    fn truth(self) -> Result<bool> {
        self.valid(self.json.as_bool())
    }

    fn text(self) -> Result<String> {
        self.valid(self.json.as_str().map(str::to_owned))
    }

    /// Made anew from its columns, so that it is shown as a result and not as a data file.
    fn table(self) -> Result<Table> {
        let table = self.valid(data::json::table(self.json, self.file, &Missing::default()))?;
        Table::new(table.columns().map(|(name, column)| (name, column.clone())))
    }
}
